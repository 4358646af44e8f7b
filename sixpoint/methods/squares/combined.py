"""The equations of one dimension, as one block from which the functional α is eliminated.

We keep the combinations Z of entries in which every functional cancels, and one more, which reads
off a linear function ν(α). That leaves

    Z·A(Y) + τ·margin = ν(α)·readout.

The rows of Z are made orthonormal as constraints, so the Schur matrix at X = Y = 1 is close to 1.
On a face some combinations read 0 = 0. They are dropped, which keeps it positive definite.

Nearly all work and memory belong to the cones, so those are what the ranks of a team share. Each
adds its terms to A(Y) and to the Schur matrix, which is small, and all then solve the same system.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate

from flint import fmpq

from ...functionals.squares.regions import Region
from ...solver.linalg.fixed import Fixed, Scaling
from ...solver.linalg.kernel import Matrices
from ...solver.parallel.team import Team
from ...solver.pmp.distribution import assign_blocks
from ...solver.sdp.constraints import LowRankConstraints, ScaledLowRank
from ...solver.sdp.problem import SDP, Point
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
        self._parts, self._team = parts, team
        self._precision, self._is_objective = precision, is_objective
        functionals, E = below([p.functionals for p in parts]), below([p.E for p in parts])
        makers = [(j, *maker) for j, part in enumerate(parts) for maker in part.makers()]
        self._shares = assign_blocks([cost for _, cost, _ in makers], team.size)
        self._cones: dict[int, list[Cone]] = defaultdict(list)
        for j, _, make in (makers[k] for k in self._shares[team.rank]):
            self._cones[j].append(make())
        bits = max(
            team.gather(min((own[0].vectors.precision for own in self._cones.values()), default=0))
        )
        # A rank that is left over takes an empty cone.
        self._cones = self._cones or {0: [Cone(Matrices.zeros([(0, 0)], bits), [])]}
        cones, firsts = [], list(accumulate((part.size for part in parts), initial=0))
        for j, own in self._cones.items():
            cones += renumbered(own, {row: firsts[j] + row for row in range(parts[j].size)})
        self._pattern = pattern_of(cones, firsts[-1])
        normal = functionals.gram().cholesky()
        self._fit = normal.solve(functionals.T)  # from entries to the coefficients of α
        self._fitted_E = self._fit @ E
        reader = Matrices.from_rows([[nu]], E.precision) @ self._fit
        Z = below([annihilator(functionals, self._fit), reader])

        constraints = self._constraints(Z.with_precision(bits), self._vectors(regions))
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
        A = self._constraints(self._Z, self._vectors(regions).with_precision(self._precision))
        b, names = Matrices.vectors([[1]], self._precision), ["the sum of squares"]
        return SDP(A, c, column, [[0]], b, block_names=names, team=self._team, shares_cones=True)

    def coefficients(self, regions: Sequence[Region], Y: Matrices, y: Matrices) -> list[fmpq]:
        """Those of the functional nearest to Σ σ(Y) + τ·E."""
        tau, vectors = 1 if self._is_objective else y.entries()[0][0], self._vectors(regions)
        own = LowRankConstraints([self._pattern], vectors).apply(
            Y.with_precision(vectors.precision)
        )
        entries = self._team.total(own)
        fitted = self._fit @ entries.with_precision(self._fit.precision) + self._fitted_E * tau
        return fitted.with_precision(self._precision).entries()[0]

    def whole_cones(self, own: Matrices) -> Matrices:
        places = [k for share in self._shares for k in share]
        held = own.select(range(len(self._shares[self._team.rank])))
        order = sorted(range(len(places)), key=places.__getitem__)
        return Matrices.join(self._team.gather(held)).select(order)

    def whole(self, point: Point) -> Point:
        return replace(point, X=self.whole_cones(point.X), Y=self.whole_cones(point.Y))

    def own(self, point: Point) -> Point:
        share = self._shares[self._team.rank]
        if len(point.X) < sum(map(len, self._shares)):
            return point
        empty = Matrices.zeros([(0, 0)], point.X.precision)
        X, Y = (part.select(share) if share else empty for part in (point.X, point.Y))
        return replace(point, X=X, Y=Y)

    def _vectors(self, regions: Sequence[Region]) -> Matrices:
        return Matrices.join(
            [vectors_of(self._parts, j, cones, regions) for j, cones in self._cones.items()]
        )

    def _constraints(self, Z: Matrices, vectors: Matrices) -> "CombinedConstraints":
        return CombinedConstraints(Z, LowRankConstraints([self._pattern], vectors), self._team)


class CombinedConstraints:
    """The constraints Z·A, for one block of constraints A of which this rank has some cones."""

    def __init__(self, Z: Matrices, own: LowRankConstraints, team: Team) -> None:
        self._Z, self._own, self._team = Z, own, team
        self.cone_sizes, self.cone_blocks = own.cone_sizes, own.cone_blocks

    def with_precision(self, precision: int) -> "CombinedConstraints":
        Z, own = self._Z.with_precision(precision), self._own.with_precision(precision)
        return CombinedConstraints(Z, own, self._team)

    def scaled(
        self, scaling: Scaling, log_conditions: Sequence[int], accuracy: int
    ) -> "_ScaledCombination":
        own = None
        with suppress(OverflowError):
            own = self._own.scaled(scaling, log_conditions, accuracy)
        if not all(self._team.gather(own is not None)) or own is None:
            raise OverflowError("too many bits for fixed point")
        return _ScaledCombination(self._Z, own, self._team, max(log_conditions[0] + accuracy, 64))

    def apply(self, Z: Matrices) -> Matrices:
        return self._Z @ self._team.total(self._own.apply(Z))

    def adjoint(self, x: Matrices) -> Matrices:
        return self._own.adjoint(self._Z.T @ x)

    def schur(self, X_inverse: Matrices, Y: Matrices) -> Matrices:
        half = self._Z @ self._team.total(self._own.schur(X_inverse, Y))
        return half.times(self._Z.T, symmetric=True)


class _ScaledCombination:
    """The same in fixed point. The ranks add up their terms of the Schur matrix in `bits`."""

    def __init__(self, Z: Matrices, own: ScaledLowRank, team: Team, bits: int) -> None:
        self._weights = own.aligned(Z.T, [team.maxima(own.sizes[0])])
        self._own, self._team, self._bits = own, team, bits

    def apply(self, Z: Fixed, precision: int) -> Matrices:
        return self._weights.transposed_times(self._team.total(self._own.apply(Z, precision)))

    def adjoint(self, x: Matrices) -> Fixed:
        return self._own.adjoint(self._weights.times(x))

    def schur(self) -> Fixed:
        team, own = self._team, self._own.schur()
        return self._weights.congruent(team.total(own.exact(self._bits)) if team.size > 1 else own)
