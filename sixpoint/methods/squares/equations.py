"""The equations Σ σ(Y) + τ·E = α on sampled entries, with the functional α eliminated.

We keep the combinations Z of entries in which every functional cancels, and one more, which reads
off a linear function ν(α). That leaves

    Z·A(Y) + τ·margin = ν(α)·readout.

The rows of Z are made orthonormal as constraints, so the Schur matrix at X = Y = 1 is close to 1.
On a face some combinations read 0 = 0. They are dropped, which keeps it positive definite.
"""

import random
from collections.abc import Sequence

from flint import fmpq

from ...functionals.squares.face import has_face
from ...solver.errors import ComputationError
from ...solver.kernel import MAX_PRECISION, Matrices
from ...solver.sdp.constraints import LowRankConstraints, Pattern, Term
from ...solver.sdp.problem import SDP
from .cones import Cone


def setup_precision(precision: int) -> int:
    """Bits for the set-up, which must tell a dependent equation from an ill-conditioned one."""
    return min(2 * precision, MAX_PRECISION)


class CombinedConstraints:
    """The constraints Z·A, for one block of constraints A."""

    def __init__(self, Z: Matrices, sampled: LowRankConstraints) -> None:
        self.cone_sizes, self.cone_blocks = sampled.cone_sizes, sampled.cone_blocks
        self._Z, self._Z_transposed, self._sampled = Z, Z.T, sampled

    def apply(self, Z: Matrices) -> Matrices:
        return self._Z @ self._sampled.apply(Z)

    def adjoint(self, x: Matrices) -> Matrices:
        return self._sampled.adjoint(self._Z_transposed @ x)

    def schur(self, X_inverse: Matrices, Y: Matrices) -> Matrices:
        half = self._Z @ self._sampled.schur(X_inverse, Y)
        return half.times(self._Z_transposed, symmetric=True)


class Equations:
    """`functionals` has the entries of the basis of α as columns, `E` those of E, and `nu` is ν.

    They come at the set-up precision. Z is fixed at `gap`, and serves every other gap too.
    """

    def __init__(
        self,
        cones: Sequence[Cone],
        functionals: Matrices,
        E: Matrices,
        nu: Sequence[fmpq],
        *,
        gap: fmpq,
        Lambda: int,
        precision: int,
    ) -> None:
        self._cones, self._E, self._precision = cones, E, precision
        self._pattern = _pattern(cones, E.shapes[0][0])
        normal = functionals.gram().cholesky()
        self._fit = normal.solve(functionals.T)  # from entries to the coefficients of α
        reader = Matrices.from_rows([[nu]], E.precision) @ self._fit
        Z = Matrices.join([_annihilator(functionals, self._fit), reader]).stack([[0, 1]])

        sampled = self._sampled(gap, E.precision)
        one = Matrices.identity(sampled.cone_sizes, E.precision)
        gram = CombinedConstraints(Z, sampled).schur(one, one).cholesky(E.precision // 2)
        last, (dropped,) = Z.shapes[0][0] - 1, gram.skipped
        if any(normal.skipped) or last in dropped or (dropped and not has_face(Lambda)):
            raise ComputationError(f"{precision} bits are too few for these squares; raise --prec")
        orthonormal = gram.inverse.take([[row for row in range(last + 1) if row not in dropped]])
        Z = orthonormal @ Z
        self._Z = Z.with_precision(precision)
        self.margin = (Z @ E).with_precision(precision)
        self.readout = orthonormal.take(None, [[last]]).with_precision(precision)

    def sdp(self, gap: fmpq, c: Matrices, column: Matrices) -> SDP:
        """Maximise the one variable y, with Z·A(Y) + y·column = c."""
        constraints = CombinedConstraints(self._Z, self._sampled(gap, self._precision))
        b = Matrices.vectors([[1]], self._precision)
        return SDP(constraints, c, column, [[0]], b, block_names=["the sum of squares"])

    def coefficients(self, gap: fmpq, Y: Matrices, tau: fmpq) -> list[fmpq]:
        """Those of the functional nearest to Σ σ(Y) + τ·E."""
        bits = self._E.precision
        entries = self._sampled(gap, bits).apply(Y.with_precision(bits)) + self._E * tau
        return (self._fit @ entries).with_precision(self._precision).entries()[0]

    def _sampled(self, gap: fmpq, precision: int) -> LowRankConstraints:
        vectors = Matrices.join([cone.matrix(gap) for cone in self._cones])
        return LowRankConstraints([self._pattern], vectors.with_precision(precision))


def _pattern(cones: Sequence[Cone], count: int) -> Pattern:
    equations: list[list[Term]] = [[] for _ in range(count)]
    for index, cone in enumerate(cones):
        for equation, a, b in cone.terms:
            equations[equation].append((index, a, b))
    return Pattern(len(cones), equations)


def _annihilator(functionals: Matrices, fit: Matrices) -> Matrices:
    """A basis of the rows that cancel every functional: generic rows, less their projections.

    Generic rows are well conditioned, and stay so when the last few are dropped.
    """
    ((entries, count),) = functionals.shapes
    generator = random.Random(0)
    numbers = [int(2001 * generator.random()) - 1000 for _ in range((entries - count) * entries)]
    rows = Matrices.of([(entries - count, entries)], numbers, fit.precision)
    return rows - (rows @ functionals) @ fit
