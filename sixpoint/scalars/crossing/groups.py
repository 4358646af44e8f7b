"""Symmetry groups, and the tensor structures of four-point functions under O(N), exactly.

A field of rank k is contracted with k copies of a null vector y, so an invariant tensor is a
polynomial in the products y_i·y_j. N enters only through the inner products of these monomials.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, product
from math import comb, prod
from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx

from ...solver.errors import InputError

_PAIRS = list(combinations(range(4), 2))
_RING = fmpq_mpoly_ctx.get([*(f"y{i}{j}" for i, j in _PAIRS), "u", "v"], "lex")
_LETTERS = {(0, 0): "S", (1, 0): "V", (2, 0): "T", (1, 1): "A"}
MAX_N = 10**9

Ranks = tuple[int, ...]


class Representation(NamedTuple):
    """The two rows of an O(N) Young diagram, and whether it is odd under Z₂."""

    first: int = 0
    second: int = 0
    odd: bool = False


@dataclass(frozen=True)
class Group:
    """`name` is none, Z2, or O2, O3 and so on. Only the last have N > 1."""

    name: str
    N: int = 1

    @staticmethod
    def named(name: object) -> "Group":
        text = re.sub(r"[\s()_]", "", str(name)).upper().replace("₂", "2")
        if text in ("NONE", "Z2"):
            return Group("Z2" if text == "Z2" else "none")
        if not re.fullmatch("O[0-9]{1,10}", text) or not 2 <= int(text[1:]) <= MAX_N:
            raise InputError(
                f"group: give none, Z2, or O(N) with N ≥ 2, as O3; not {str(name)[:40]!r}"
            )
        return Group(f"O{int(text[1:])}", int(text[1:]))

    def label(self, representation: Representation) -> str:
        first, second, odd = representation
        if self.name == "Z2":
            return "odd" if odd else "even"
        return _LETTERS.get((first, second)) or f"[{first}{f',{second}' * bool(second)}]"

    def external(self, label: str | None) -> Representation:
        """The representation of a field. None is the singlet."""
        ranks = range(3 if self.N > 1 else 1)
        choices = [Representation(k, 0, odd) for k in ranks for odd in {False, self.name == "Z2"}]
        return self.find(label, choices, "a field")

    def find(self, label: str | None, among: Sequence[Representation], what: str) -> Representation:
        known = {self.label(choice): choice for choice in among}
        typed = self.label(Representation()) if label is None else "".join(str(label).split())
        if typed not in known:
            group = "without a symmetry group" if self.name == "none" else f"under {self.name}"
            choice = f"one of {', '.join(known)}" if known.keys() - {"S"} else "the singlet S"
            raise InputError(f"representation: {group}, {what} is in {choice}; not {label!r}")
        return known[typed]


def products(left: Representation, right: Representation) -> Iterator[Representation]:
    """Those in the product for large N, by rising rank."""
    for shared in range(min(left.first, right.first), -1, -1):
        rank = left.first + right.first - 2 * shared
        for second in range(min(left.first, right.first) - shared + 1):
            yield Representation(rank - second, second, left.odd != right.odd)


@cache
def structure(N: int, ranks: Ranks, order: Ranks, first: int, second: int) -> fmpq_mat:
    """The exchange of [first, second] from the places i, j to l, k, where `order` is i, j, k, l.

    It is a column on the `monomials`. Exchanging i and j gives it the sign (−1)^second. A field
    itself is exchanged with the coefficient of the monomial that joins its three points.
    """
    vector = _with_traces(ranks, order, first, second)
    left, right = ([Representation(ranks[p]) for p in half] for half in (order[:2], order[2:]))
    for lower in set(products(*left)) & set(products(*right)):
        if lower.first + lower.second < first + second:
            trace = structure(N, ranks, order, *lower[:2])
            vector -= trace * share(N, ranks, trace, vector)
    return vector


def share(N: int, ranks: Ranks, part: fmpq_mat, whole: fmpq_mat) -> fmpq:
    """The multiple of `part` in `whole`; 0 if the part vanishes at this N."""
    row = part.transpose() * gram(N, ranks)
    norm = (row * part)[0, 0]
    return (row * whole)[0, 0] / norm if norm else fmpq(0)


def free_share(N: int, left: int, right: int, exchanged: Representation) -> fmpq:
    """The multiple of a representation in the identity map of a product; 0 if it is absent."""
    ranks = left, right, right, left
    joined = tuple({(0, 3): left, (1, 2): right}.get(pair, 0) for pair in _PAIRS)
    identity = fmpq_mat([[int(monomial == joined)] for monomial in monomials(ranks)])
    return share(N, ranks, structure(N, ranks, (0, 1, 2, 3), *exchanged[:2]), identity)


@cache
def monomials(ranks: Ranks) -> list[tuple[int, ...]]:
    """The exponents of y₀·y₁, y₀·y₂, …, y₂·y₃."""
    return [
        powers
        for powers in product(range(max(ranks) + 1), repeat=len(_PAIRS))
        if all(
            sum(k for pair, k in zip(_PAIRS, powers, strict=True) if p in pair) == rank
            for p, rank in enumerate(ranks)
        )
    ]


@cache
def gram(N: int, ranks: Ranks) -> fmpq_mat:
    """The inner products of the monomials as tensors. For small N some combinations vanish."""

    def projector(p: int) -> list[tuple[fmpq, list[set[object]]]]:
        """Onto traceless symmetric tensors, as lines between the indices of the two sides."""
        a, b, c, d = ((side, p, index) for side in (0, 1) for index in (0, 1))
        if ranks[p] < 2:
            return [(fmpq(1), [{a, c}] * ranks[p])]
        half = fmpq(1, 2)
        return [(half, [{a, c}, {b, d}]), (half, [{a, d}, {b, c}]), (fmpq(-1, N), [{a, b}, {c, d}])]

    def lines(side: int, powers: tuple[int, ...]) -> list[set[object]]:
        free = [iter(range(rank)) for rank in ranks]
        pairs = (pair for pair, k in zip(_PAIRS, powers, strict=True) for _ in range(k))
        return [{(side, p, next(free[p])) for p in pair} for pair in pairs]

    def inner(left: tuple[int, ...], right: tuple[int, ...]) -> fmpq:
        total = fmpq(0)
        for terms in product(*map(projector, range(4))):
            joined = lines(0, left) + lines(1, right) + [line for _, own in terms for line in own]
            total += prod(weight for weight, _ in terms) * fmpq(N) ** _loops(joined)
        return total

    return fmpq_mat(
        [[inner(left, right) for right in monomials(ranks)] for left in monomials(ranks)]
    )


def _loops(lines: list[set[object]]) -> int:
    loops: list[set[object]] = []
    for line in lines:
        touching = [loop for loop in loops if loop & line]
        loops = [loop for loop in loops if not loop & line] + [line.union(*touching)]
    return len(loops)


def _with_traces(ranks: Ranks, order: Ranks, first: int, second: int) -> fmpq_mat:
    """The exchange under GL(N), which is a matrix element of a representation of GL(2)."""
    *products_of_y, u, v = _RING.gens()
    y = dict(zip(_PAIRS, products_of_y, strict=True))
    y |= {(q, p): x for (p, q), x in y.items()}
    i, j, k, l = order  # noqa: E741
    near, far = ((ranks[p] + ranks[q] - first - second) // 2 for p, q in ((i, j), (l, k)))
    width, of_i, of_l = first - second, ranks[i] - near - second, ranks[l] - far - second
    polynomial = (
        y[i, j] ** near
        * y[l, k] ** far
        * (y[i, l] * y[j, k] - y[i, k] * y[j, l]) ** second
        * (u * v * y[i, l] + u * y[i, k] + v * y[j, l] + y[j, k]) ** width
    )
    scale = comb(width, of_i) * comb(width, of_l)
    return fmpq_mat([[polynomial[(*powers, of_i, of_l)] / scale] for powers in monomials(ranks)])
