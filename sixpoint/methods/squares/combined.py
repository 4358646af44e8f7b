"""The equations of one dimension, as one block from which the functional α is eliminated.

We keep the combinations Z of entries in which every functional cancels, and one more, which reads
off a linear function ν(α). That leaves

    Z·A(Y) + τ·margin = ν(α)·readout.

The rows of Z are made orthonormal as constraints, so the Schur matrix at X = Y = 1 is close to 1.
On a face some combinations read 0 = 0. They are dropped, which keeps it positive definite.
"""

from collections.abc import Sequence

from flint import fmpq

from ...functionals.squares.regions import Region
from ...solver.linalg.fixed import Fixed, Scaling
from ...solver.linalg.kernel import Matrices
from ...solver.parallel.team import Team
from ...solver.pmp.distribution import assign_blocks
from ...solver.sdp.constraints import LowRankConstraints, ScaledLowRank
from ...solver.sdp.problem import SDP
from .cones import Cone, Part, pattern_of, renumbered
from .equations import Equations, annihilator, below, too_few_bits, vectors_of


class Combined(Equations):
    """The one variable is t, or ν(α) if that is the objective.

    Z is fixed for the given `regions`, and serves for all other gaps too.
    """

    def __init__(
        self,
        parts: Sequence[Part],
        nu: Sequence[fmpq],
        regions: Sequence[Region],
        *,
        is_objective: bool,
        on_face: bool,
        precision: int,
        team: Team,
    ) -> None:
        self._parts, self._cones = parts, [part.cones() for part in parts]
        self._precision, self._is_objective = precision, is_objective
        functionals, E = below([p.functionals for p in parts]), below([p.E for p in parts])
        cones, count = [], 0
        for part, own in zip(parts, self._cones, strict=True):
            cones += renumbered(own, {row: count + row for row in range(part.size)})
            count += part.size
        self._share = _Share(cones, count, team)
        normal = functionals.gram().cholesky()
        self._fit = normal.solve(functionals.T)  # from entries to the coefficients of α
        self._fitted_E = self._fit @ E
        reader = Matrices.from_rows([[nu]], E.precision) @ self._fit
        Z = below([annihilator(functionals, self._fit), reader])

        bits = cones[0].vectors.precision
        constraints = CombinedConstraints(
            Z.with_precision(bits), self._vectors(regions), self._share
        )
        one = Matrices.identity(constraints.cone_sizes, bits)
        gram = constraints.schur(one, one).cholesky(bits // 2 if on_face else None)
        last, (dropped,) = Z.shapes[0][0] - 1, gram.skipped
        if any(normal.skipped) or last in dropped or (dropped and not on_face):
            raise too_few_bits(precision)
        orthonormal = gram.inverse.take([[row for row in range(last + 1) if row not in dropped]])
        Z = orthonormal.with_precision(Z.precision) @ Z
        self._Z = Z.with_precision(precision)
        self._margin = (Z @ E).with_precision(precision)
        self._readout = orthonormal.take(None, [[last]]).with_precision(precision)

    def sdp(self, regions: Sequence[Region]) -> SDP:
        c, column = self._readout, self._margin
        if self._is_objective:
            c, column = column * -1, c * -1
        vectors = self._vectors(regions).with_precision(self._precision)
        constraints = CombinedConstraints(self._Z, vectors, self._share)
        b = Matrices.vectors([[1]], self._precision)
        return SDP(constraints, c, column, [[0]], b, block_names=["the sum of squares"])

    def coefficients(self, regions: Sequence[Region], Y: Matrices, y: Matrices) -> list[fmpq]:
        """Those of the functional nearest to Σ σ(Y) + τ·E."""
        tau, vectors = 1 if self._is_objective else y.entries()[0][0], self._vectors(regions)
        entries = LowRankConstraints([self._share.whole], vectors).apply(
            Y.with_precision(vectors.precision)
        )
        fitted = self._fit @ entries.with_precision(self._fit.precision) + self._fitted_E * tau
        return fitted.with_precision(self._precision).entries()[0]

    def _vectors(self, regions: Sequence[Region]) -> Matrices:
        return Matrices.join(
            [vectors_of(self._parts, j, cones, regions) for j, cones in enumerate(self._cones)]
        )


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
        self.whole = self.own = pattern_of(cones, count)
        if team.size > 1 and self.cones:
            self.own = pattern_of([cones[j] for j in self.cones], count)
