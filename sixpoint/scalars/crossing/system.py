"""The crossing equations of some scalars, derived from their representations.

For each order of four fields, Σ_O [T^{ijkl} F∓^{ij,kl} ± T^{kjil} F∓^{kj,il}] = 0, where T is the
tensor structure of O times λ_{ijO} λ_{lkO}.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, product
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from .groups import Group, Representation, free_share, gram, monomials, products, structure

Pair = tuple[int, int]
Four = tuple[int, ...]


class Channel(NamedTuple):
    """The operators of one representation, with even spin (parity 0) or odd spin."""

    representation: Representation
    parity: int


class Function(NamedTuple):
    """F₊ or F₋ of these four fields."""

    fields: Four
    plus: bool


# For each entry (r, c) with r ≤ c of the symmetric matrix between the pairs' OPE coefficients,
# and for each function, its coefficient in each equation.
Matrix = dict[Pair, dict[Function, dict[int, fmpq]]]


@dataclass(frozen=True)
class System:
    """`signs` says for each equation whether it is made of F₊."""

    signs: list[bool]
    pairs: dict[Channel, list[Pair]]
    matrices: dict[Channel, Matrix]


@cache
def system_of(group: Group, fields: tuple[Representation, ...]) -> System:
    pairs: dict[Channel, list[Pair]] = defaultdict(list)
    for i, j in combinations_with_replacement(range(len(fields)), 2):
        for exchanged in products(fields[i], fields[j]):
            if free_share(group.N, fields[i].first, fields[j].first, exchanged):
                for parity in [exchanged.second % 2] if i == j else [0, 1]:
                    pairs[Channel(exchanged, parity)].append((i, j))
    system = System([], dict(sorted(pairs.items())), {channel: {} for channel in sorted(pairs)})
    for four, plus in product(_orders(fields), (False, True)):
        terms = _terms(group, fields, system, four, plus)
        # One equation for each independent component of the tensors.
        columns = fmpq_mat([vector.entries() for vector in terms.values()]).transpose()
        echelon, rank = columns.rref()
        for row in echelon.tolist()[:rank]:
            for (channel, entry, function), value in zip(terms, row, strict=True):
                if value:
                    own = system.matrices[channel].setdefault(entry, {}).setdefault(function, {})
                    own[len(system.signs)] = value
            system.signs.append(plus)
    return system


def _orders(fields: Sequence[Representation]) -> Iterator[Four]:
    """One from each class under rotation and reflection, if the four can make a singlet."""
    for four in product(range(len(fields)), repeat=4):
        turns = [way[k:] + way[:k] for way in (four, four[::-1]) for k in range(4)]
        is_even = sum(fields[i].odd for i in four) % 2 == 0
        if four == min(turns) and is_even and monomials(tuple(fields[i].first for i in four)):
            yield four


def _terms(
    group: Group, fields: Sequence[Representation], system: System, four: Four, plus: bool
) -> dict[tuple[Channel, Pair, Function], fmpq_mat]:
    """The tensor that multiplies each function in each entry, as overlaps with the monomials."""
    ranks = tuple(fields[i].first for i in four)
    terms: dict[tuple[Channel, Pair, Function], fmpq_mat] = {}
    for order, sign in ((0, 1, 2, 3), 1), ((2, 1, 0, 3), -1 if plus else 1):
        i, j, k, l = (four[place] for place in order)  # noqa: E741
        function = Function(min((i, j, k, l), (j, i, l, k), (k, l, i, j), (l, k, j, i)), plus)
        left, right = (min(i, j), max(i, j)), (min(k, l), max(k, l))
        for channel, pairs in system.pairs.items():
            if left not in pairs or right not in pairs:
                continue
            first, second, _ = channel.representation
            r, c = sorted(map(pairs.index, (left, right)))
            swaps = ((i > j) + (l > k)) * (channel.parity + second)
            weight = fmpq(sign * (-1) ** swaps, 1 if r == c else 2)
            tensor = gram(group.N, ranks) * structure(group.N, ranks, order, first, second) * weight
            key = channel, (r, c), function
            terms[key] = terms[key] + tensor if key in terms else tensor
    return terms
