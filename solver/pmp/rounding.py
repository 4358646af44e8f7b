"""Rounding a point onto the face of the cone on which a program without an interior is feasible.

Such a face lies in linear equations for y, which the solver's y nearly satisfies. They are looked
for in two places: the coefficients of the blocks that nearly vanish, and the small integer
relations among the entries of y. Solving them exactly gives a candidate, and only the exact check
says whether it is feasible.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from flint import fmpq, fmpq_mat, fmpz_mat

from ..exact import decimal, digits_for, dyadic, log2, rational
from ..parallel.team import Team
from .program import PolynomialBlock

_MAX_ENTRIES = 20_000  # of the equations that are solved exactly
_MAX_RELATED = 40  # numbers among which relations are looked for

Equation = list[fmpq]  # its product with (1, y) is to vanish


def points_on_faces(
    blocks: Sequence[PolynomialBlock],
    y: Sequence[fmpq],
    equilibration: Sequence[float],
    bits: int,
    team: Team,
) -> Iterator[list[fmpq]]:
    """Candidates near a y that is feasible to `bits` bits.

    `equilibration` has log₂ of the sizes that the data give to (1, y). The blocks are this rank's,
    without a normalization.
    """
    z = [fmpq(1), *y]
    scales = [max(log2(z_i), size) for z_i, size in zip(z, equilibration, strict=True)]
    # An entry beside a diagonal entry that tends to 0 does so only as its square root.
    for accuracy in (3 * bits // 4, 3 * bits // 8):
        own = list(_vanishing_coefficients(blocks, z, scales, accuracy))
        linear = [equation for part in team.gather(own) for equation in part]
        relations = _integer_relations(z, accuracy) if len(z) <= _MAX_RELATED else []
        for equations in [linear, linear + relations][: 1 + bool(relations)]:
            if 0 < len(equations) * len(z) <= _MAX_ENTRIES and (
                point := _solution(equations, y, digits_for(accuracy))
            ):
                yield point


def _vanishing_coefficients(
    blocks: Iterable[PolynomialBlock], z: Sequence[fmpq], scales: Sequence[float], bits: int
) -> Iterator[Equation]:
    for entry in (entry for block in blocks for entry in block.entries.values()):
        powers: dict[int, dict[int, fmpq]] = defaultdict(dict)
        for i, polynomial in entry.items():
            for power, coefficient in enumerate(polynomial.coeffs()):
                powers[power][i] = coefficient
        for terms in powers.values():
            value = sum((a * z[i] for i, a in terms.items()), fmpq(0))
            if log2(value) < max(log2(a) + scales[i] for i, a in terms.items()) - bits:
                yield [terms.get(i, fmpq(0)) for i in range(len(z))]


def _integer_relations(z: Sequence[fmpq], bits: int) -> list[Equation]:
    """By lattice reduction. Any n numbers have relations of bits/n bits; these have half."""
    n, scale = len(z), dyadic(1, bits) / max(map(abs, z))
    lattice = [[int(i == k) for k in range(n)] + [(z[i] * scale).floor()] for i in range(n)]
    rows = fmpz_mat(lattice).lll().tolist()
    return [list(map(fmpq, row[:n])) for row in rows if max(map(abs, row)) < 2 ** (bits // n // 2)]


def _solution(equations: Sequence[Equation], y: Sequence[fmpq], digits: int) -> list[fmpq] | None:
    """The variables that the equations leave free keep their first digits."""
    reduced, rank = fmpq_mat([[*row[1:], row[0]] for row in equations]).rref()
    point = [*(rational(decimal(y_i, digits)) for y_i in y), fmpq(1)]
    for row in reduced.tolist()[:rank]:
        pivot = next(i for i, a in enumerate(row) if a)
        if pivot == len(y):
            return None
        point[pivot] -= sum((a * value for a, value in zip(row, point, strict=True)), fmpq(0))
    return point[:-1]
