"""A reference spectrum, and the bases of operators that are orthonormal in it.

Monomials in Δ and n differ in size by many orders of magnitude over the states that matter. We
use combinations that are orthonormal over a rough model of those states instead. The model
changes no bound, only the precision and the number of iterations needed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import comb

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpz

from ...functionals.squares.face import face
from ...functionals.squares.forms import DELTA, N, Square, falling, ladder_band
from ...solver.errors import ComputationError
from ...solver.linalg.kernel import Matrices


@dataclass(frozen=True)
class Operators:
    """A square's Y is U WᵀYW Uᵀ on the monomials. U is `face_basis`, and W `inverse_factor`."""

    square: Square
    face_basis: fmpq_mat
    inverse_factor: Matrices


class Reference:
    """Independent distributions of Δ and n, given by their moments. Only c₀ is averaged."""

    def __init__(self, dimensions: Sequence[fmpq], levels: Sequence[fmpq], edge: fmpq) -> None:
        self._dimensions, self._levels = dimensions, levels
        self._edge = edge  # where the factor of a localised square vanishes

    @staticmethod
    def above(lowest: fmpq, degree: int) -> "Reference":
        """Δ − lowest follows a gamma distribution. Correlators converge like 3^−Δ at χ = 1/3."""
        excess = [falling(lowest / 9 + power, power) for power in range(degree + 1)]
        return Reference(_shifted(excess, lowest), _level_moments(lowest, degree), lowest)

    @staticmethod
    def tail(dimension: fmpq, first_level: int, degree: int) -> "Reference":
        """At one dimension, the levels n that only the terms m ≥ `first_level` reach."""
        levels = _shifted(_level_moments(dimension, degree), fmpq(first_level + degree))
        powers = [dimension**power for power in range(degree + 1)]
        return Reference(powers, levels, fmpq(first_level))

    def mean(self, band: fmpq_mpoly) -> fmpq:
        terms = (c * self._dimensions[int(a)] * self._levels[int(b)] for (a, b), c in band.terms())
        return sum(terms, fmpq(0))

    def operators(
        self, squares: Sequence[Square], Lambda: int, precision: int, rational: bool = False
    ) -> list[Operators]:
        """Orthonormal bases on the face, for the squares of which it leaves something."""
        bases = [face(square, Lambda, None if rational else precision) for square in squares]
        return [
            Operators(square, face_basis, self._inverse_factor(square, face_basis, precision))
            for square, face_basis in zip(squares, bases, strict=True)
            if face_basis.ncols()
        ]

    def _inverse_factor(self, square: Square, face_basis: fmpq_mat, precision: int) -> Matrices:
        """W, such that σ has the mean Tr Y."""

        @cache
        def pairing(shift: int, u: int, v: int) -> fmpq:
            m = N - shift
            variable = m if square.fixed_dimension else DELTA
            multiplier = variable - self._edge if square.localised else 1
            return self.mean(
                multiplier * DELTA**u * m**v * ladder_band(square.charge, shift, shift)
            )

        rows = [
            [pairing(i, u + u2, v + v2) if i == j else 0 for j, u2, v2 in square.monomials]
            for i, u, v in square.monomials
        ]
        gram = face_basis.transpose() * fmpq_mat(rows) * face_basis
        cholesky = Matrices.from_rows([gram.tolist()], precision).cholesky()
        if any(cholesky.skipped):
            raise ComputationError("the precision is too low to set up the squares; raise it")
        return cholesky.inverse


def _level_moments(dimension: fmpq, degree: int) -> list[fmpq]:
    """Of a negative binomial distribution, which falls like (3/4)^n as the sum over levels does."""
    factorial_moments = [falling(dimension / 3 + j, j) * 3**j for j in range(degree + 1)]
    return [
        sum((fmpz.stirling_s2(power, j) * factorial_moments[j] for j in range(power + 1)), fmpq(0))
        for power in range(degree + 1)
    ]


def _shifted(moments: Sequence[fmpq], shift: fmpq) -> list[fmpq]:
    return [
        sum((comb(power, j) * shift ** (power - j) * moments[j] for j in range(power + 1)), fmpq(0))
        for power in range(len(moments))
    ]
