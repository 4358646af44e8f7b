"""Turning an approximate sum of squares into an exact identity.

Rounding leaves a small residual in α − t·1 = Σ σ(Y). We pick entries of the Y whose bands are a
basis for the residuals, and move just those. The entries between the monomials (i, 0, 0),
0 ≤ i ≤ q, span all bands, and triangularly, so denominators stay small. On a face some of them
are gone; other entries of top degree stand in, and a few coefficients of α.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, islice

from flint import fmpq, fmpq_mat, fmpz_mat, nmod_mat

from ..derivatives import Band, Form, basis, combine, pivot_columns
from ..frames import orders
from .face import face
from .forms import at_level, bands, squares, unit_form, width
from .regions import Region

_PRIME = 2**61 - 1

# (cone, row, column) of a matrix Z, or the index of a functional.
_Unknown = tuple[int, int, int] | int
_Vector = dict[int, fmpq]  # the coefficients of a form's bands, by their places


@dataclass(frozen=True)
class Decomposition:
    """The coefficients of α on `basis`, t, and for each square the Z of Y = U Z Uᵀ."""

    coefficients: Sequence[fmpq]
    t: fmpq
    matrices: Sequence[fmpq_mat]


class Repair:
    """The exact identity on one region, on the rational face. `faces` has the U, or None.

    Only the first region of a spectrum `moves_alpha`. Its zeros imply those of the others.
    """

    def __init__(
        self, h: fmpq, Lambda: int, level: int, region: Region, moves_alpha: bool = True
    ) -> None:
        self.region, self._level, self._moves_alpha = region, level, moves_alpha
        frame, self._degree = region.frame, Lambda + 2 * level
        self._basis = basis(Lambda, h, frame)
        self.squares = squares(region, self._degree)
        self.faces = [face(square, frame, Lambda) for square in self.squares]
        self._places: dict[tuple[Band, tuple[int, ...]], int] = {}
        for band in bands(frame, self._degree):
            for powers in orders(self._degree - width(band), 2 * frame.copies):
                if not any(powers[2 * region.free :: 2]):
                    self._places[band, powers] = len(self._places)
        self._unknowns, columns = self._independent_unknowns()
        self._rows = pivot_columns(self._residues(columns))
        self._system = fmpq_mat([[column.get(row, 0) for column in columns] for row in self._rows])

    def gram_matrices(self, decomposition: Decomposition) -> list[fmpq_mat]:
        """The matrices Y, whose rows are the monomials."""
        pairs = zip(self.faces, decomposition.matrices, strict=True)
        return [Z if U is None else U * Z * U.transpose() for U, Z in pairs]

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
        terms = [
            (fmpq(1), self._left_side(combine(self._basis, rounded.coefficients).form)),
            (-rounded.t, self._left_side(unit_form(self.region.frame))),
        ]
        for square, gram in zip(self.squares, self.gram_matrices(rounded), strict=True):
            triangle = combinations_with_replacement(range(gram.nrows()), 2)
            form = square.form({pair: gram[pair] for pair in triangle}, self.region)
            terms.append((fmpq(-1), self._vector(form)))
        residual = [fmpq(0)] * len(self._places)
        for factor, vector in terms:
            for place, value in vector.items():
                residual[place] += factor * value
        return residual

    def _left_side(self, form: Form) -> _Vector:
        raised = at_level(form, self._level)
        return self._vector({k: self.region.restricted(band) for k, band in raised.items()})

    def _vector(self, form: Form) -> _Vector:
        return {
            self._places[band, powers]: value
            for band, polynomial in form.items()
            for powers, value in polynomial.terms()
        }

    def _residues(self, vectors: Sequence[_Vector]) -> nmod_mat:
        """A row for each vector, modulo a large prime."""
        matrix = fmpz_mat(len(vectors), len(self._places))
        for row, vector in enumerate(vectors):
            for place, value in vector.items():
                matrix[row, place] = value.p * pow(int(value.q), -1, _PRIME)
        return nmod_mat(matrix, _PRIME)

    def _independent_unknowns(self) -> tuple[list[_Unknown], list[_Vector]]:
        """The first candidates whose bands span those of all, and these bands."""
        kept: list[tuple[_Unknown, _Vector]] = []
        candidates, size = self._candidates(), len(self._places)
        while len(kept) < size and (batch := list(islice(candidates, size))):
            kept += batch
            columns = self._residues([vector for _, vector in kept]).transpose()
            kept = [kept[column] for column in pivot_columns(columns)]
        return [unknown for unknown, _ in kept], [vector for _, vector in kept]

    def _candidates(self) -> Iterator[tuple[_Unknown, _Vector]]:
        charges = [sum(square.charges) for square in self.squares]
        for cone, square in enumerate(self.squares):
            if square.factor == "one" and charges[cone] < self._degree:
                yield from self._entries(cone, charges[cone])  # These span all lower degrees.
        for cone in sorted(range(len(charges)), key=lambda cone: -charges[cone]):
            yield from self._entries(cone, self.squares[cone].degree)
        if self._moves_alpha:
            yield from enumerate(self._left_side(functional.form) for functional in self._basis)

    def _entries(self, cone: int, degree: int) -> Iterator[tuple[_Unknown, _Vector]]:
        """The entries of one Z between operators of this degree, and their bands."""
        square, U = self.squares[cone], self.faces[cone]
        operators = [{row: fmpq(1)} for row in range(len(square.rows))]
        if U is not None:
            columns = U.transpose().tolist()
            operators = [{row: x for row, x in enumerate(column) if x} for column in columns]
        chosen = [
            (index, operator)
            for index, operator in enumerate(operators)
            if max(square.degree_of(square.rows[row]) for row in operator) == degree
        ]
        for (row, left), (column, right) in combinations_with_replacement(chosen, 2):
            entries: dict[tuple[int, int], fmpq] = {}
            for e, x in left.items():
                for f, y in right.items():
                    # The upper triangle of left·rightᵀ + right·leftᵀ, halved on Z's diagonal.
                    value = x * y * fmpq(1 + (e == f), 1 + (row == column))
                    key = (min(e, f), max(e, f))
                    entries[key] = entries.get(key, fmpq(0)) + value
            yield (cone, row, column), self._vector(square.form(entries, self.region))
