"""Equilibration: the sizes that the data give to each constraint, each variable and the objective.

The columns of (c B) are scaled by alternating least squares of the entries' logarithms. Rescaling
a row, a block, a variable or the objective rescales its size alike, so what is measured relative
to the sizes stays the same. All sizes here are logarithms to base 2, and −∞ stands for 0.
"""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress, islice
from math import inf
from operator import add

from ..linalg.kernel import Indices, Matrices, Scalar
from ..parallel.team import Team

Sizes = list[float]

_SWEEPS = 100
_GRAIN = 16  # Sizes are multiples of 1/16, so that their sums are exact in any order.


def sizes(matrices: Matrices) -> Sizes:
    """For all entries in one list, the least power of two above the magnitude."""
    return [size // 1 + 1 if size > -inf else size for own in matrices.logarithms() for size in own]


def largest(*factors: Iterable[float]) -> float:
    """The size of the largest of the products, place by place."""
    return max(map(sum, zip(*factors, strict=True)), default=-inf)


def diagonal_matrices(diagonals: Sequence[Sequence[Scalar]], precision: int) -> Matrices:
    positions: list[int] = []
    first = 0
    for size in map(len, diagonals):
        positions.extend(range(first, first + size * size, size + 1))
        first += size * size
    shapes = [(len(diagonal), len(diagonal)) for diagonal in diagonals]
    return Matrices.sparse(shapes, positions, chain.from_iterable(diagonals), precision)


@dataclass
class _Rows:
    """The rows of the table that are not zero in the same columns, with their sizes there."""

    places: list[int] = field(default_factory=list)
    sizes: list["array[float]"] = field(default_factory=list)


class Equilibration:
    """The table T = (c B) holds one row for each constraint, and one column for each z = (1, y).

    `z` makes |T_pi|·z_i as even along each row as it can be, by least squares of the logarithms
    (Curtis and Reid, 1972). `rows` is then the largest term of each, and `objective` that of b·y.
    """

    def __init__(self, c: Matrices, B: Matrices, columns: Indices, b: Matrices, team: Team) -> None:
        self._team, self._groups = team, _grouped(c, B, columns)
        self._height, self._width = sum(rows for rows, _ in c.shapes), b.shapes[0][0] + 1
        self.z = self._balanced()
        self.rows: Sizes = []
        terms = iter(self.row_terms(self.z))
        for count, _ in c.shapes:  # A row without data takes the least size of its block.
            own = list(islice(terms, count))
            least = min((size for size in own if size > -inf), default=0)
            self.rows += [max(size, least) for size in own]
        gain = largest(sizes(b), self.z[1:])
        self.objective = gain if gain > -inf else 0

    def row_terms(self, z: Sizes) -> Sizes:
        """For each constraint p, the largest |T_pi·z_i|."""
        terms = [-inf] * self._height
        for pattern, rows in self._groups.items():
            own = [z[i] for i in pattern]
            for p, row in zip(rows.places, rows.sizes, strict=True):
                terms[p] = max(map(add, row, own))
        return terms

    def column_terms(self, x: Sizes) -> Sizes:
        """For each column i, the largest |T_pi·x_p| in the whole team."""
        terms = [-inf] * self._width
        for pattern, rows in self._groups.items():
            own = [x[p] for p in rows.places]
            for i, column in zip(pattern, zip(*rows.sizes, strict=True), strict=True):
                terms[i] = max(terms[i], max(map(add, column, own)))
        return self._team.maxima(terms)

    def _balanced(self) -> Sizes:
        """Each sweep moves z_i by the mean excess of column i's terms over their rows' means."""
        counts, fixed = [0.0] * self._width, [0.0] * self._width
        for pattern, rows in self._groups.items():
            means = sum(_on_grid(sum(row) / len(row)) for row in rows.sizes)
            for i, column in zip(pattern, zip(*rows.sizes, strict=True), strict=True):
                counts[i] += len(column)
                fixed[i] += sum(column) - means
        counts = self._total(counts)
        z = [0.0] * self._width
        for _ in range(_SWEEPS):
            excess = fixed.copy()
            for pattern, rows in self._groups.items():
                mean = _on_grid(sum(z[i] for i in pattern) / len(pattern))
                for i in pattern:
                    excess[i] += len(rows.places) * (z[i] - mean)
            moves = [
                _on_grid(e / max(n, 1)) for e, n in zip(self._total(excess), counts, strict=True)
            ]
            z = [z_i - move for z_i, move in zip(z, moves, strict=True)]
            if max(map(abs, moves)) <= 2 / _GRAIN:
                break
        return [round(z_i - z[0]) for z_i in z]

    def _total(self, values: Sizes) -> Sizes:
        return [sum(column) for column in zip(*self._team.gather(values), strict=True)]


def _grouped(c: Matrices, B: Matrices, columns: Indices) -> dict[tuple[int, ...], _Rows]:
    groups: dict[tuple[int, ...], _Rows] = defaultdict(_Rows)
    constants = enumerate(sizes(c))
    for j, (height, width) in enumerate(B.shapes):
        table, names = sizes(B.select([j])), (0, *(i + 1 for i in columns[j]))
        for r, (p, constant) in enumerate(islice(constants, height)):
            row = [constant, *table[r * width : (r + 1) * width]]
            present = [size > -inf for size in row]
            if pattern := tuple(compress(names, present)):
                groups[pattern].places.append(p)
                groups[pattern].sizes.append(array("f", compress(row, present)))
    return groups


def _on_grid(value: float) -> float:
    return round(value * _GRAIN) / _GRAIN
