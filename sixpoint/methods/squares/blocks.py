"""The equations of several regions, each a block of its own, with α as the variables.

The regions share nothing else, so the Schur matrix is block diagonal, and the ranks of a team
share the blocks. On a face some equations of a block are sums of the others. They are dropped, and
α is confined to the subspace on which they hold.
"""

from collections.abc import Sequence

from flint import fmpq

from ...functionals.squares.regions import Region
from ...solver.errors import ComputationError
from ...solver.linalg.kernel import Matrices
from ...solver.parallel.team import Team
from ...solver.pmp.distribution import assign_blocks
from ...solver.sdp.constraints import LowRankConstraints
from ...solver.sdp.problem import SDP, Point
from .cones import Part, pattern_of, renumbered
from .equations import Equations, annihilator, below, beside, too_few_bits, vectors_of


class Blocks(Equations):
    """The variables are t and then α with ν(α) = 1; or all of α, if ν is the objective."""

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
        self._team, self._precision, self._is_objective = team, precision, is_objective
        self._shares = assign_blocks([float(part.size) ** 2.5 for part in parts], team.size)
        self._own = self._shares[team.rank]
        self._parts, self._cones = parts, {j: parts[j].cones() for j in self._own}
        self._cone_counts = {
            j: count
            for share in team.gather({j: len(own) for j, own in self._cones.items()})
            for j, count in share.items()
        }
        normal = below([part.functionals for part in parts]).gram().cholesky()
        if any(normal.skipped):
            raise too_few_bits(precision)
        basis = normal.inverse.T  # of α, orthonormal on the entries
        kept = {j: list(range(parts[j].size)) for j in self._own}
        if on_face:
            basis = self._restricted_to_face(basis, kept, regions)
        self._patterns = [pattern_of(self._cones[j], len(kept[j])) for j in self._own]

        reader = Matrices.from_rows([[nu]], basis.precision) @ basis
        if is_objective:
            self._basis, self._origin, b = basis, basis @ reader.T * 0, reader.T
        else:
            self._origin = basis @ reader.T * (1 / reader.dot(reader))
            self._basis = beside([self._origin * 0, basis @ _complement(reader).T])
            b = Matrices.sparse([(self._basis.shapes[0][1], 1)], [0], [1], precision)
        c, B = [], []
        for j in self._own:
            values, E = (own.take([kept[j]]) for own in (parts[j].functionals, parts[j].E))
            columns = values @ self._basis * -1
            c.append(E * -1 if is_objective else values @ self._origin)
            B.append(columns if is_objective else columns + E @ b.T.with_precision(E.precision))
        self._c, self._B = (self._joined(own) for own in (c, B))
        self._b = b.with_precision(precision)

    def sdp(self, regions: Sequence[Region]) -> SDP:
        own = [vectors_of(self._parts, j, self._cones[j], regions) for j in self._own]
        constraints = LowRankConstraints(self._patterns, self._joined(own))
        columns = [range(self._b.shapes[0][0])] * len(own)
        names = [self._parts[j].name for j in self._own]
        return SDP(constraints, self._c, self._B, columns, self._b, fmpq(0), names, self._team)

    def coefficients(self, regions: Sequence[Region], Y: Matrices, y: Matrices) -> list[fmpq]:
        alpha = self._origin + self._basis @ y.with_precision(self._basis.precision)
        return alpha.with_precision(self._precision).entries()[0]

    def whole_cones(self, own: Matrices) -> Matrices:
        return self._whole(own, self._cone_counts)

    def whole(self, point: Point) -> Point:
        x = self._whole(point.x, dict.fromkeys(self._cone_counts, 1))
        return Point(x, self.whole_cones(point.X), point.y, self.whole_cones(point.Y))

    def own(self, point: Point) -> Point:
        if len(point.x) == len(self._own):
            return point
        owners = [j for j in sorted(self._cone_counts) for _ in range(self._cone_counts[j])]
        cones = [cone for cone, j in enumerate(owners) if j in self._own]
        return Point(
            point.x.select(self._own), point.X.select(cones), point.y, point.Y.select(cones)
        )

    def _whole(self, own: Matrices, counts: dict[int, int]) -> Matrices:
        """The matrices of all ranks, in the order of the blocks, which have `counts` of them."""
        if self._team.size == 1:
            return own
        owners = [j for share in self._shares for j in share for _ in range(counts[j])]
        order = sorted(range(len(owners)), key=owners.__getitem__)
        return Matrices.join(self._team.gather(own)).select(order)

    def _joined(self, pieces: Sequence[Matrices]) -> Matrices:
        """At the working precision. A rank may have none."""
        none = Matrices.zeros([], self._precision)
        return Matrices.join([none, *(piece.with_precision(self._precision) for piece in pieces)])

    def _restricted_to_face(
        self, basis: Matrices, kept: dict[int, list[int]], regions: Sequence[Region]
    ) -> Matrices:
        """Drops the dependent equations, and gives the α that obey them."""
        bits, conditions = basis.precision, []
        for j in self._own:
            part, cones = self._parts[j], self._cones[j]
            vectors = vectors_of(self._parts, j, cones, regions)
            gram = LowRankConstraints([pattern_of(cones, part.size)], vectors).gram()
            factors = gram.cholesky(bits // 2)
            (dropped,) = factors.skipped
            kept[j] = [row for row in kept[j] if row not in dropped]
            self._cones[j] = renumbered(cones, {row: new for new, row in enumerate(kept[j])})
            values = part.functionals @ basis
            for row in dropped:
                implied = factors.solve(gram.take(cols=[[row]])).T @ values
                condition = values.take([[row]]) - implied
                if condition.max_abs() > values.max_abs() / 2 ** (bits // 3):
                    conditions.append((j, condition))
        every = sorted(
            (c for own in self._team.gather(conditions) for c in own), key=lambda c: c[0]
        )
        if not every:
            return basis
        free = _complement(below([condition for _, condition in every]))
        if not free.shapes[0][0]:
            raise ComputationError("no functional lies on the face; raise --prec")
        return basis @ free.T


def _complement(rows: Matrices) -> Matrices:
    """Orthonormal rows that span what is orthogonal to these, which may be dependent."""
    independent = _orthonormal(rows)
    return _orthonormal(annihilator(independent.T, independent))


def _orthonormal(rows: Matrices) -> Matrices:
    factors = rows.T.gram().cholesky(rows.precision // 2)
    kept = [row for row in range(rows.shapes[0][0]) if row not in factors.skipped[0]]
    return factors.inverse.take([kept]) @ rows
