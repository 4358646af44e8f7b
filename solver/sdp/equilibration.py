"""Equilibration: the sizes that the data give to each constraint, each variable and the objective.

The columns of (c B) are scaled by alternating least squares of the entries' logarithms. Rescaling
a row, a block, a variable or the objective rescales its size alike, so what is measured relative
to the sizes stays the same. All sizes here are logarithms to base 2, and −∞ stands for 0.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, islice
from math import inf

from ..linalg.kernel import Indices, Matrices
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


class Equilibration:
    """The table T = (c B) holds one row for each constraint, and one column for each z = (1, y).

    `z` makes |T_pi|·z_i as even along each row as it can be, by least squares of the logarithms
    (Curtis and Reid, 1972). `rows` is then the largest term of each, and `objective` that of b·y.
    """

    def __init__(self, c: Matrices, B: Matrices, columns: Indices, b: Matrices, team: Team) -> None:
        self._team, self._B, self._width = team, B, b.shapes[0][0] + 1
        self._c, self._names = sizes(c), [[i + 1 for i in own] for own in columns]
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
        terms = self._B.largest_terms([[z[i] for i in own] for own in self._names])
        return [max(t, c + z[0]) for t, c in zip(chain(*terms), self._c, strict=True)]

    def column_terms(self, x: Sizes) -> Sizes:
        """For each column i, the largest |T_pi·x_p| in the whole team."""
        terms, rest = [largest(self._c, x)] + [-inf] * (self._width - 1), iter(x)
        own = self._B.T.largest_terms([list(islice(rest, rows)) for rows, _ in self._B.shapes])
        for i, term in zip(chain(*self._names), chain(*own), strict=True):
            terms[i] = max(terms[i], term)
        return self._team.maxima(terms)

    def _patterns(self) -> dict[tuple[int, ...], Sizes]:
        """For each set of columns, the sums of the sizes in the rows that have just those."""
        patterns, B, first = defaultdict[tuple[int, ...], Sizes](list), self._B, 0
        for names, groups, sums in zip(
            self._names, B.T.column_groups(), B.size_sums(), strict=True
        ):
            for columns, rows in groups:
                without = tuple(names[i] for i in columns)
                found: tuple[Sizes, Sizes] = [], []
                for r in rows:
                    c = self._c[first + r]
                    found[c > -inf].append(sums[r] + (c if c > -inf else 0))
                patterns[without] += found[0]
                patterns[(0, *without)] += found[1]
            first += len(sums)
        return {pattern: rows for pattern, rows in patterns.items() if pattern and rows}

    def _balanced(self) -> Sizes:
        """Each sweep moves z_i by the mean excess of column i's terms over their rows' means."""
        counts, fixed, patterns = [0.0] * self._width, [0.0] * self._width, self._patterns()
        fixed[0] = sum(size for size in self._c if size > -inf)
        for i, own in zip(chain(*self._names), chain(*self._B.T.size_sums()), strict=True):
            fixed[i] += own
        for pattern, rows in patterns.items():
            means = sum(_on_grid(row / len(pattern)) for row in rows)
            for i in pattern:
                counts[i] += len(rows)
                fixed[i] -= means
        counts = self._total(counts)
        z = [0.0] * self._width
        for _ in range(_SWEEPS):
            excess = fixed.copy()
            for pattern, rows in patterns.items():
                mean = _on_grid(sum(z[i] for i in pattern) / len(pattern))
                for i in pattern:
                    excess[i] += len(rows) * (z[i] - mean)
            moves = [
                _on_grid(e / max(n, 1)) for e, n in zip(self._total(excess), counts, strict=True)
            ]
            z = [z_i - move for z_i, move in zip(z, moves, strict=True)]
            if max(map(abs, moves)) <= 2 / _GRAIN:
                break
        return [round(z_i - z[0]) for z_i in z]

    def _total(self, values: Sizes) -> Sizes:
        return [sum(column) for column in zip(*self._team.gather(values), strict=True)]


def _on_grid(value: float) -> float:
    return round(value * _GRAIN) / _GRAIN
