"""Turning an approximate sum of squares into an exact identity.

Rounding leaves a small residual in α − t·1 = Σ σ(Y). We pick entries of the Y whose bands are a
basis for the residuals, and move just those. The entries between the monomials (i, 0, 0),
0 ≤ i ≤ q, are such a basis, and a triangular one, so denominators stay small. On a face some of
them are gone; other entries of top degree stand in, and a few coefficients of α.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, islice

from flint import fmpq, fmpq_mat, nmod_mat

from ..derivatives import Bands, basis
from .face import face
from .forms import Square, add_bands, at_level, squares, unit_form

_PRIME = 2**61 - 1

# (cone, row, column) of a matrix Z, or the index of a functional.
_Unknown = tuple[int, int, int] | int


@dataclass(frozen=True)
class Decomposition:
    """The coefficients of α on `basis`, t, and for each square the Z of Y = U Z Uᵀ."""

    coefficients: Sequence[fmpq]
    t: fmpq
    matrices: Sequence[fmpq_mat]


class Repair:
    """The exact identity at one gap, on the rational face.

    At an isolated dimension `Delta`, `gap` is the head's length, and α is left as it is.
    """

    def __init__(
        self, h: fmpq, Lambda: int, level: int, gap: fmpq, Delta: fmpq | None = None
    ) -> None:
        self.h, self.Lambda, self.level, self.gap, self.Delta = h, Lambda, level, gap, Delta
        self._degree = Lambda + 2 * level
        self.squares = squares(self._degree, Delta is not None)
        self.frames = [face(square, Lambda) for square in self.squares]
        self._functionals = [at_level(f.bands, level) for f in basis(Lambda, h)]
        self._unit = at_level(unit_form(Lambda), level)
        self._terms = [
            (k, (a, b))
            for k in range(self._degree + 1)
            for a in range(self._degree - k + 1 if Delta is None else 1)
            for b in range(self._degree - k - a + 1)
        ]
        self._unknowns, columns = self._independent_unknowns()
        self._rows = _pivots(columns)
        self._system = fmpq_mat([[column[row] for column in columns] for row in self._rows])

    def gram_matrices(self, decomposition: Decomposition) -> list[fmpq_mat]:
        """The matrices Y, whose rows are the monomials."""
        pairs = zip(self.frames, decomposition.matrices, strict=True)
        return [frame * matrix * frame.transpose() for frame, matrix in pairs]

    def __call__(self, rounded: Decomposition) -> Decomposition:
        """A neighbour of `rounded` that satisfies the identity exactly."""
        residual = self._residual(rounded)
        steps = self._system.solve(fmpq_mat([[residual[row]] for row in self._rows]))
        coefficients = list(rounded.coefficients)
        matrices = [fmpq_mat(matrix) for matrix in rounded.matrices]
        for unknown, step in zip(self._unknowns, steps.entries(), strict=True):
            if isinstance(unknown, int):
                coefficients[unknown] -= step
            else:
                cone, row, column = unknown
                matrices[cone][row, column] += step
                matrices[cone][column, row] = matrices[cone][row, column]
        return Decomposition(coefficients, rounded.t, matrices)

    def _residual(self, rounded: Decomposition) -> list[fmpq]:
        """α − t·1 − Σ σ(Y)."""
        scaled = [
            (-rounded.t, self._unit),
            *zip(rounded.coefficients, self._functionals, strict=True),
        ]
        forms = [tuple(factor * band for band in bands) for factor, bands in scaled]
        for square, gram in zip(self.squares, self.gram_matrices(rounded), strict=True):
            triangle = combinations_with_replacement(range(gram.nrows()), 2)
            forms.append(square.bands({pair: -gram[pair] for pair in triangle}, self.gap))
        return self._vector(add_bands(forms))

    def _vector(self, bands: Bands) -> list[fmpq]:
        if self.Delta is not None:
            bands = tuple(band.subs({"Delta": self.Delta}) for band in bands)
        return [bands[k][powers] for k, powers in self._terms]

    def _independent_unknowns(self) -> tuple[list[_Unknown], list[list[fmpq]]]:
        """The first candidates whose bands span those of all, and these bands."""
        kept: list[tuple[_Unknown, list[fmpq]]] = []
        candidates = self._candidates()
        while batch := list(islice(candidates, len(self._terms))):
            kept += [(unknown, self._vector(bands)) for unknown, bands in batch]
            rows = list(zip(*(vector for _, vector in kept), strict=True))
            kept = [kept[column] for column in _pivots(rows)]
            if len(kept) == len(self._terms):
                break
        return [unknown for unknown, _ in kept], [vector for _, vector in kept]

    def _candidates(self) -> Iterator[tuple[_Unknown, Bands]]:
        for cone in range(self._degree):  # These alone span all the bands of lower degree.
            yield from self._entries(cone, self.squares[cone].charge)
        by_size = sorted(range(len(self.squares)), key=lambda cone: -self.squares[cone].charge)
        for cone in by_size:
            yield from self._entries(cone, self.squares[cone].degree)
        if self.Delta is None:
            yield from enumerate(self._functionals)

    def _entries(self, cone: int, degree: int) -> Iterator[tuple[_Unknown, Bands]]:
        """The entries of one Z between operators of this degree, and their bands."""
        square = self.squares[cone]
        operators = [
            (index, {row: value for row, value in enumerate(column) if value})
            for index, column in enumerate(self.frames[cone].transpose().tolist())
        ]
        chosen = [pair for pair in operators if _degree(square, pair[1]) == degree]
        for (row, left), (column, right) in combinations_with_replacement(chosen, 2):
            entries: dict[tuple[int, int], fmpq] = {}
            for e, x in left.items():
                for f, y in right.items():
                    # The upper triangle of left·rightᵀ + right·leftᵀ, halved on Z's diagonal.
                    value = x * y * fmpq(1 + (e == f), 1 + (row == column))
                    key = (min(e, f), max(e, f))
                    entries[key] = entries.get(key, fmpq(0)) + value
            yield (cone, row, column), square.bands(entries, self.gap)


def _degree(square: Square, operator: dict[int, fmpq]) -> int:
    return max(square.degree_of(square.monomials[row]) for row in operator)


def _pivots(rows: Sequence[Sequence[fmpq]]) -> list[int]:
    """Columns that are independent of those to their left, found modulo a large prime."""
    integers, _ = fmpq_mat([list(row) for row in rows]).numer_denom()
    echelon, rank = nmod_mat(integers, _PRIME).rref()
    pivots = [-1]
    for row in range(rank):
        later = range(pivots[-1] + 1, echelon.ncols())
        pivots.append(next(column for column in later if echelon[row, column]))
    return pivots[1:]
