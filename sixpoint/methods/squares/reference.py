"""A reference spectrum, and the bases of operators that are orthonormal in it.

Monomials in Δ and n differ in size by many orders of magnitude over the states that matter. We
use combinations that are orthonormal over a rough model of those states instead. The model
changes no bound, only the precision and the number of iterations needed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import comb, prod

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpz

from ...functionals.derivatives import Form
from ...functionals.squares.face import face
from ...functionals.squares.forms import (
    DELTA,
    N,
    Shifts,
    Square,
    exponents_of,
    falling,
    ladder_band,
)
from ...functionals.squares.regions import Region
from ...solver.errors import ComputationError
from ...solver.linalg.kernel import Matrices


@dataclass(frozen=True)
class Operators:
    """A square's Y is U WᵀYW Uᵀ on the monomials. U is `face`, if any, and W `inverse_factor`."""

    square: Square
    face: fmpq_mat | None
    inverse_factor: Matrices

    @property
    def basis(self) -> Matrices:
        """U Wᵀ."""
        W = self.inverse_factor
        if self.face is None:
            return W.T
        return Matrices.from_rows([self.face.tolist()], W.precision) @ W.T


class Reference:
    """Distributions of the weights and the levels on a region, given by their moments.

    Correlators converge like 3^−Δ at χ = 1/3, so each distance from an edge of the region has a
    gamma distribution. The levels have a negative binomial one. At an isolated operator they
    begin where only the terms from the head on reach. Only the diagonal band is averaged.
    """

    def __init__(self, region: Region, degree: int) -> None:
        self._region, frame = region, region.frame
        odds = fmpq(1, 2) if frame.symmetric else fmpq(3)  # The sums fall like 3^−n or (3/4)^n.
        start = fmpq(region.head + degree, frame.copies) if region.kind == "isolated" else fmpq(0)
        self._levels = [
            _shifted(_level_moments(weight, odds, degree), start) for weight in region.weights()
        ]
        self._weights = _weight_moments(region, degree)
        self._in_weight, self._pairing = cache(self._own_in_weight), cache(self._own_pairing)

    def mean(self, form: Form) -> fmpq:
        frame, total = self._region.frame, fmpq(0)
        if diagonal := form.get((0,) * frame.copies):
            for powers, value in diagonal.terms():
                H, K = (*powers[0::2], 0)[:2]
                levels = zip(self._levels, powers[1::2], strict=True)
                total += prod((own[int(b)] for own, b in levels), start=value * self._weights[H, K])
        return total

    def operators(
        self, squares: Sequence[Square], Lambda: int, precision: int, rational: bool = False
    ) -> list[Operators]:
        """Orthonormal bases on the face, for the squares of which it leaves something."""
        frame, bits = self._region.frame, None if rational else precision
        faces = [face(square, frame, Lambda, bits) for square in squares]
        return [
            Operators(square, U, self._inverse_factor(square, U, precision))
            for square, U in zip(squares, faces, strict=True)
            if U is None or U.ncols()
        ]

    def _inverse_factor(self, square: Square, U: fmpq_mat | None, precision: int) -> Matrices:
        """W, such that σ has the mean Tr Y."""
        ring, size = self._region.frame.ring, len(square.rows)
        factor = ring.constant(1) * self._region.factor(
            square.factor, ring.gens()[0::2], ring.gens()[1::2]
        )
        terms = [(tuple(map(int, powers)), value) for powers, value in factor.terms()]

        @cache
        def mean(shifts: Shifts, exponents: tuple[int, ...]) -> fmpq:
            products = (
                value * self._pairing(square.charges, shifts, _plus(exponents, powers))
                for powers, value in terms
            )
            return sum(products, fmpq(0))

        exponents = [exponents_of(row) for row in square.rows]
        entries = {
            e * size + f: mean(shifts, _plus(exponents[e], exponents[f]))
            for shifts, places in square.by_shifts.items()
            for e in places
            for f in places
        }
        places = sorted(entries)
        gram = Matrices.sparse([(size, size)], places, map(entries.__getitem__, places), precision)
        if U is not None:
            basis = Matrices.from_rows([U.tolist()], precision)
            gram = (basis.T @ gram).times(basis, symmetric=True)
        cholesky = gram.cholesky()
        if any(cholesky.skipped):
            raise ComputationError("the precision is too low to set up the squares; raise it")
        return cholesky.inverse

    def _own_pairing(self, charges: Sequence[int], shifts: Shifts, powers: Sequence[int]) -> fmpq:
        """The mean of the diagonal band for these shifts, times a monomial in the weights and m."""
        own = [
            self._in_weight(copy, charge, shifts[copy], *powers[2 * copy : 2 * copy + 2])
            for copy, charge in enumerate(charges)
        ]
        product = own[0] * self._weights
        return (product * own[1].transpose() if len(own) == 2 else product)[0, 0]

    def _own_in_weight(self, copy: int, charge: int, shift: int, u: int, v: int) -> fmpq_mat:
        """One copy's factor, averaged over its level: the coefficients of its weight's powers."""
        band: fmpq_mpoly = DELTA**u * (N - shift) ** v * ladder_band(charge, shift, shift)
        row = fmpq_mat(1, self._weights.nrows())
        for (a, b), value in band.terms():
            row[0, int(a)] += value * self._levels[copy][int(b)]
        return row


def _weight_moments(region: Region, degree: int) -> fmpq_mat:
    """The mean of H^a K^b in row a and column b, for a + b ≤ degree. One copy has only b = 0."""
    x, y = DELTA, N  # the distances from the edges
    lowest, weights = (
        sum(region.weights()),
        region.weights(x * (region.free > 0), y * (region.free > 1)),
    )
    gamma = [falling(lowest / 9 + power, power) for power in range(degree + 1)]
    moments = fmpq_mat(degree + 1, degree + 1 if len(weights) == 2 else 1)
    for a in range(degree + 1):
        for b in range(min(moments.ncols(), degree + 1 - a)):
            terms = (weights[0] ** a * weights[-1] ** b).terms()
            moments[a, b] = sum(value * gamma[int(i)] * gamma[int(j)] for (i, j), value in terms)
    return moments


def _level_moments(weight: fmpq, odds: fmpq, degree: int) -> list[fmpq]:
    """Of a negative binomial distribution that falls like (odds/(1 + odds))^n."""
    factorial_moments = [falling(weight / 3 + j, j) * odds**j for j in range(degree + 1)]
    return [
        sum((fmpz.stirling_s2(power, j) * factorial_moments[j] for j in range(power + 1)), fmpq(0))
        for power in range(degree + 1)
    ]


def _shifted(moments: Sequence[fmpq], shift: fmpq) -> list[fmpq]:
    return [
        sum((comb(power, j) * shift ** (power - j) * moments[j] for j in range(power + 1)), fmpq(0))
        for power in range(len(moments))
    ]


def _plus(left: Sequence[int], right: Sequence[int]) -> tuple[int, ...]:
    return tuple(map(int.__add__, left, right))
