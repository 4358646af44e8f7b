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
from ...solver.linalg.fixed import Fixed, Scaling
from ...solver.linalg.kernel import MAX_PRECISION, Matrices
from ...solver.parallel.team import Team
from ...solver.pmp.distribution import assign_blocks
from ...solver.sdp.constraints import LowRankConstraints, Pattern, ScaledLowRank, Term
from ...solver.sdp.problem import SDP
from .cones import Cone


def setup_precision(precision: int) -> int:
    """Bits for the set-up, which must tell a dependent equation from an ill-conditioned one."""
    return min(2 * precision, MAX_PRECISION)


class CombinedConstraints:
    """The constraints Z·A, for one block of constraints A with these `vectors`.

    Every rank of a team holds the whole SDP. They share the work on its Schur matrix.
    """

    def __init__(self, Z: Matrices, vectors: Matrices, share: "_Share") -> None:
        self._sampled = LowRankConstraints([share.whole], vectors)
        self.cone_sizes, self.cone_blocks = self._sampled.cone_sizes, self._sampled.cone_blocks
        self._Z, self._Z_transposed, self._share = Z, Z.T, share
        self._own, self._vectors = self._sampled, vectors
        if share.team.size > 1 and share.cones:
            self._own = LowRankConstraints([share.own], vectors.select(share.cones))

    def with_precision(self, precision: int) -> "CombinedConstraints":
        Z, vectors = (part.with_precision(precision) for part in (self._Z, self._vectors))
        return CombinedConstraints(Z, vectors, self._share)

    def scaled(
        self, scaling: Scaling, log_conditions: Sequence[int], accuracy: int
    ) -> "_ScaledCombination":
        sampled = self._sampled.scaled(scaling, log_conditions, accuracy)
        return _ScaledCombination(
            self._Z, sampled, self._share, max(log_conditions[0] + accuracy, 64)
        )

    def apply(self, Z: Matrices) -> Matrices:
        return self._Z @ self._sampled.apply(Z)

    def adjoint(self, x: Matrices) -> Matrices:
        return self._sampled.adjoint(self._Z_transposed @ x)

    def schur(self, X_inverse: Matrices, Y: Matrices) -> Matrices:
        team, cones = self._share.team, self._share.cones
        if team.size == 1:
            half = self._Z @ self._sampled.schur(X_inverse, Y)
            return half.times(self._Z_transposed, symmetric=True)
        ((count, entries),) = self._Z.shapes
        part = Matrices.zeros([(entries, entries)], Y.precision)
        if cones:
            part = self._own.schur(X_inverse.select(cones), Y.select(cones))
        rows = [range(team.rank, count, team.size)]
        strip = self._Z.take(rows) @ team.total(part) @ self._Z_transposed
        return team.total(strip.scatter((count, count), rows, [range(count)])).symmetrised()


class _ScaledCombination:
    """The same in fixed point. The ranks add up their shares in `bits`."""

    def __init__(self, Z: Matrices, sampled: ScaledLowRank, share: "_Share", bits: int) -> None:
        self._weights, self._sampled = sampled.aligned(Z.T), sampled
        self._share, self._bits = share, bits

    def apply(self, Z: Fixed, precision: int) -> Matrices:
        return self._weights.transposed_times(self._sampled.apply(Z, precision))

    def adjoint(self, x: Matrices) -> Fixed:
        return self._sampled.adjoint(self._weights.times(x))

    def schur(self) -> Fixed:
        team, own = self._share.team, self._sampled.schur(self._share.cones)
        return self._weights.congruent(team.total(own.exact(self._bits)) if team.size > 1 else own)


class _Share:
    """The pattern of all cones in `count` equations, and that of this rank's `cones`."""

    def __init__(self, cones: Sequence[Cone], count: int, team: Team) -> None:
        costs = [float(len(cone.terms)) ** 2 for cone in cones]
        self.team, self.cones = team, assign_blocks(costs, team.size)[team.rank]
        self.whole = self.own = _pattern(cones, count)
        if team.size > 1 and self.cones:
            self.own = _pattern([cones[j] for j in self.cones], count)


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
        team: Team,
    ) -> None:
        self._cones, self._E, self._precision = cones, E, precision
        self._share = _Share(cones, E.shapes[0][0], team)
        normal = functionals.gram().cholesky()
        self._fit = normal.solve(functionals.T)  # from entries to the coefficients of α
        reader = Matrices.from_rows([[nu]], E.precision) @ self._fit
        Z = Matrices.join([_annihilator(functionals, self._fit), reader]).stack([[0, 1]])

        constraints = self._constraints(Z, gap)
        one = Matrices.identity(constraints.cone_sizes, E.precision)
        gram = constraints.schur(one, one).cholesky(E.precision // 2)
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
        constraints = self._constraints(self._Z, gap)
        b = Matrices.vectors([[1]], self._precision)
        return SDP(constraints, c, column, [[0]], b, block_names=["the sum of squares"])

    def coefficients(self, gap: fmpq, Y: Matrices, tau: fmpq) -> list[fmpq]:
        """Those of the functional nearest to Σ σ(Y) + τ·E."""
        fitted = self._constraints(self._fit, gap).apply(Y.with_precision(self._E.precision))
        return (fitted + self._fit @ self._E * tau).with_precision(self._precision).entries()[0]

    def _constraints(self, Z: Matrices, gap: fmpq) -> CombinedConstraints:
        vectors = Matrices.join([cone.matrix(gap) for cone in self._cones])
        return CombinedConstraints(Z, vectors.with_precision(Z.precision), self._share)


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
