"""Positivity by blocks, as in the banded method."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import reduce
from itertools import combinations_with_replacement, pairwise
from math import prod

from flint import fmpq, fmpq_mpoly, fmpq_poly, fmpz, fmpz_poly

from .claims import Certificate, Isolated
from .paper_frame import DELTA, FORMS, ZERO, N, Z

_MAX_SPLITS = 20_000


def block_flaws(
    c: Certificate, part: Certificate | Isolated, form: fmpq_mpoly, corner: int
) -> Iterator[str]:
    """Why `form` is not at least `corner`·F₀². It is a sum of blocks, forms in F_n … F_{n+Λ}."""
    size, r, bands = c.Lambda + 1, (c.Lambda + 1) // 2, _by_power_of_z(form)
    lowest, x = (part.Delta, ZERO) if isinstance(part, Isolated) else (c.gap, DELTA)
    moves: dict[tuple[int, int, int | None], fmpq_mpoly] = defaultdict(lambda: ZERO)
    for (j, k, a, b, level), amount in (part.moves or {}).items():
        moves[j, k, level] += amount * DELTA**a * N**b
    regular = max([c.Lambda, *(level + 1 for _, _, level in moves if level is not None)])

    def entry(j: int, k: int, n: int | None) -> fmpq_mpoly:
        """Of block n, or of every regular block, with row i times Π_{l < max(i, r)} steps[l]."""

        def moved(j: int, k: int, up: int) -> fmpq_mpoly:
            own = ZERO if n is None else moves[j, k, n + up]
            return (moves[j, k, None] + own).compose(Z, DELTA, N + up)

        rows = range(1, size - k if n is None else min(size - k, n + 1))
        amount = moved(j, k, j) if j else bands[k] - sum(moved(i, i + k, 0) for i in rows)
        amount -= corner if (j, k, n) == (0, 0, 0) else 0
        steps = [(2 * DELTA + N + i) * (N + 1 + i) for i in range(min(j, r), max(k, r))]
        scaled: fmpq_mpoly = prod(steps, start=amount) / (3**j * (1 if j == k else 2))
        return scaled

    # With u = 1/n and y = (Δ − lowest)/n, a power of u for each row leaves a polynomial.
    upper, family = list(combinations_with_replacement(range(size), 2)), {}
    for j, k in upper:
        degree, terms = c.Lambda + abs(j - r) + abs(k - r), entry(j, k, None).terms()
        in_u = FORMS.from_dict({(0, a, degree - a - b): v for (_, a, b), v in terms})
        family[j, k] = in_u.compose(Z, lowest * N + x, N)
    top = max(0, *(int(p.degrees()[2]) for p in family.values()))

    def holds_between(first: int, last: int | None) -> bool:
        """Put u = (low + z/first)/(1 + z). It is enough that each power of z has a good block."""
        u, powers = (fmpq(1, last) if last else 0) + Z / first, {}
        for place, p in family.items():
            homogeneous = FORMS.from_dict({(top - i, a, i): v for (_, a, i), v in p.terms()})
            powers[place] = _by_power_of_z(homogeneous.compose(1 + Z, DELTA, u))
        order = sorted(range(top + 1), key=lambda i: abs(2 * i - top))
        return all(_holds_for_all_x({jk: p[i] for jk, p in powers.items()}) for i in order)

    pending: list[tuple[int, int | None]] = [(regular, None), (0, regular - 1)]
    for _ in range(_MAX_SPLITS):
        first, last = pending.pop()
        if last is not None and (first < regular or last - first <= top):
            for n in range(first, last + 1):
                point = Z, lowest + x, ZERO + n
                if not _holds_for_all_x({jk: entry(*jk, n).compose(*point) for jk in upper}):
                    yield f"block {n} is not positive semidefinite"
        elif not holds_between(first, last):
            middle = 2 * first + top if last is None else (first + last) // 2
            pending += [(middle + 1, last), (first, middle)]
        if not pending:
            return
    yield f"the blocks from n = {first} on could not be proved positive"


def _by_power_of_z(form: fmpq_mpoly) -> dict[int, fmpq_mpoly]:
    terms: dict[int, dict[tuple[int, ...], fmpq]] = defaultdict(dict)
    for (k, a, b), value in form.terms():
        terms[int(k)][0, a, b] = value
    return defaultdict(lambda: ZERO, {k: FORMS.from_dict(own) for k, own in terms.items()})


def _holds_for_all_x(upper: Mapping[tuple[int, int], fmpq_mpoly]) -> bool:
    """Whether a matrix is positive semidefinite wherever its one variable is ≥ 0.

    Bareiss's elimination gives the leading principal minors. If none is negative, they are all
    positive on a dense set, where Sylvester's criterion applies. A zero pivot needs a zero row.
    """
    exact = {
        jk: fmpq_poly([p[0, a, 0] for a in range(p.degrees()[1] + 1)]) for jk, p in upper.items()
    }
    common = reduce(fmpz.lcm, (p.denom() for p in exact.values()))
    A, previous = {jk: (p * common).numer() for jk, p in exact.items()}, fmpz_poly([1])
    size = max(A)[0] + 1
    for i in range(size):
        if not _is_never_negative(A[i, i]) or (
            not A[i, i] and any(A[i, k] for k in range(i, size))
        ):
            return False
        if A[i, i]:
            for j, k in combinations_with_replacement(range(i + 1, size), 2):
                A[j, k] = (A[i, i] * A[j, k] - A[i, j] * A[i, k]) // previous
            previous = A[i, i]
    return True


def _is_never_negative(p: fmpz_poly) -> bool:
    """On x ≥ 0. Its factors of odd multiplicity must have no root there (Descartes' rule)."""
    if all(a >= 0 for a in p.coeffs()):
        return True
    content, factors = p.factor_squarefree()
    pending = [f if f[0] else f.right_shift(1) for f, power in factors if power % 2]
    for _ in range(_MAX_SPLITS):
        if not pending:
            return bool(content > 0 and p.leading_coefficient() > 0)
        a = pending.pop().coeffs()
        if a[0] * a[-1] <= 0:
            return False
        if any(left != right for left, right in pairwise(x > 0 for x in a if x)):
            # Bring the mean of the roots to 1, and look on either side of it.
            d = len(a) - 1
            k = round((a[0].bit_length() - a[-1].bit_length()) / d)
            a = [x << (k * i if k > 0 else k * (i - d)) for i, x in enumerate(a)]
            pending += [fmpz_poly(half)(fmpz_poly([1, 1])) for half in (a, a[::-1])]
    return False
