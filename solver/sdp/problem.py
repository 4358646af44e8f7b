"""The semidefinite program, in SDPB's form and letters (arXiv:1502.02033, §2.2).

    primal: minimise b0 + c·x   with  X = Σ x_p A_p ⪰ 0  and  Bᵀx = b
    dual:   maximise b0 + b·y   with  Tr(A_p Y) + (By)_p = c_p  and  Y ⪰ 0

X and Y are block diagonal; their blocks are called cones here. The constraints p come in blocks
too, and each block acts on cones of its own. A polynomial matrix program is the dual problem.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol, runtime_checkable

from flint import fmpq

from ..exact import dyadic, log2
from ..linalg.columns import Columns
from ..linalg.fixed import Fixed, Scaling
from ..linalg.kernel import Matrices, Scalar
from ..parallel.team import Team
from .coupling import Coupling
from .equilibration import Equilibration, sizes


class Constraints(Protocol):
    """The matrices A_p. Vectors over p have one column per block; X and Y one matrix per cone."""

    @property
    def cone_sizes(self) -> Sequence[int]: ...

    @property
    def cone_blocks(self) -> Sequence[int]:
        """The block that acts on each cone."""

    def apply(self, Z: Matrices) -> Matrices:
        """Tr(A_p Z), for symmetric Z."""

    def adjoint(self, x: Matrices) -> Matrices:
        """Σ x_p A_p."""

    def schur(self, X_inverse: Matrices, Y: Matrices) -> Matrices:
        """S_pq = Tr(A_p X⁻¹ A_q Y), one matrix per block."""


class ScaledConstraints(Protocol):
    """The matrices T·A_p·Tᵀ, in fixed point."""

    def apply(self, Z: Fixed, precision: int) -> Matrices: ...

    def adjoint(self, x: Matrices) -> Fixed: ...

    def schur(self) -> Fixed:
        """Their Gram matrix, one for each block."""


@runtime_checkable
class Transformable(Protocol):
    """Constraints that can change their basis and their bits, which makes steps cheap."""

    def with_precision(self, precision: int) -> Constraints: ...

    def scaled(
        self, scaling: Scaling, log_conditions: Sequence[int], accuracy: int
    ) -> ScaledConstraints:
        """With enough bits for blocks whose Gram matrices have these log_conditions."""


@dataclass(frozen=True)
class Point:
    """An iterate, or a direction in which to move one. y is a single vector."""

    x: Matrices
    X: Matrices
    y: Matrices
    Y: Matrices

    def moved(self, direction: "Point", primal: Scalar, dual: Scalar) -> "Point":
        return Point(
            self.x + direction.x * primal,
            self.X + direction.X * primal,
            self.y + direction.y * dual,
            self.Y + direction.Y * dual,
        )

    def with_precision(self, precision: int) -> "Point":
        return Point(*(part.with_precision(precision) for part in (self.x, self.X, self.y, self.Y)))


@dataclass(frozen=True)
class SDP:
    """Block j of B holds only the columns `columns[j]`; the others are zero in that block.

    In a `team`, each rank holds its own blocks and cones, and all of b and y. If it only
    `shares_cones`, then every rank has all blocks, and the constraints sum over the ranks' cones.
    """

    constraints: Constraints
    c: Matrices
    B: Matrices
    columns: Sequence[Sequence[int]]
    b: Matrices
    b0: fmpq = field(default_factory=fmpq)
    block_names: Sequence[str] | None = None
    team: Team = field(default_factory=Team)
    sampled: bool = False  # each A_p samples one entry of a polynomial matrix at one point
    shares_cones: bool = False

    @property
    def precision(self) -> int:
        return self.b.precision

    @property
    def variables(self) -> int:
        return self.b.shapes[0][0]

    @property
    def is_scalable(self) -> bool:
        """Whether steps can be taken in the Nesterov–Todd scaling, and with fewer bits."""
        return isinstance(self.constraints, Transformable)

    @property
    def block_team(self) -> Team:
        """The ranks over which a sum over all blocks runs."""
        return Team() if self.shares_cones else self.team

    @cached_property
    def dimension(self) -> int:
        """The number of rows of X."""
        return sum(self.team.gather(sum(self.constraints.cone_sizes)))

    @cached_property
    def identity(self) -> Matrices:
        return Matrices.identity(self.constraints.cone_sizes, self.precision)

    @cached_property
    def _sparse_B(self) -> Matrices:
        return self.B.indexed()

    @cached_property
    def placement(self) -> Columns:
        return Columns(self.columns, self.variables)

    @cached_property
    def coupling(self) -> Coupling:
        return Coupling(self._sparse_B, self.columns, self.variables)

    @cached_property
    def equilibration(self) -> Equilibration:
        return Equilibration(self.c, self.B, self.columns, self.b, self.team)

    @cached_property
    def diagonal_samples(self) -> list[int]:
        """The p, counted through this rank's blocks, that sample an entry on the diagonal."""
        traces = sizes(self.constraints.apply(self.identity))
        return [p for p, size in enumerate(traces) if size > -math.inf]

    @cached_property
    def cancellation(self) -> float:
        """The bits by which By can be smaller than its terms, once the rows are equilibrated."""
        rows = iter(self.equilibration.rows)
        weights = [[dyadic(1, -int(next(rows))) for _ in range(n)] for n, _ in self.c.shapes]
        gram = self.coupling.matrix(Matrices.diagonal(weights, self.precision))
        return cancelled_bits(self.block_team.total(gram))

    def with_precision(self, precision: int) -> "SDP":
        """The same program, cut to fewer bits."""
        assert isinstance(self.constraints, Transformable)
        constraints = self.constraints.with_precision(precision)
        c, B, b = (part.with_precision(precision) for part in (self.c, self.B, self.b))
        return replace(self, constraints=constraints, c=c, B=B, b=b)

    def interior_sizes(self, x: Matrices) -> list[float]:
        """log₂ of what a change of each x_p is to be compared with, if X is positive definite."""
        return sizes(x)

    def block_name(self, block: int) -> str:
        return self.block_names[block] if self.block_names else f"block {block}"

    def B_times(self, y: Matrices) -> Matrices:
        return self._sparse_B @ self.restricted(y)

    def B_transposed_times(self, x: Matrices) -> Matrices:
        return self.summed(self._sparse_B.T @ x)

    def restricted(self, y: Matrices) -> Matrices:
        """For each block, the entries of its columns."""
        return self.placement.restricted(y)

    def summed(self, parts: Matrices) -> Matrices:
        """The transpose of `restricted`, over the whole team."""
        return self.block_team.total(self.placement.summed(parts))

    def dot(self, left: Matrices, right: Matrices) -> fmpq:
        """The inner product over all blocks."""
        return self.block_team.sum(left.dot(right))

    def complementarity(self, point: Point) -> fmpq:
        """μ = Tr(XY)/dim X."""
        return self.team.sum(point.X.dot(point.Y)) / max(self.dimension, 1)

    def max_abs(self, blocks: Matrices) -> fmpq:
        return max(self.team.gather(blocks.max_abs()))

    def start(self, primal_scale: Scalar, dual_scale: Scalar) -> Point:
        """x = 0, y = 0, and multiples of the identity for X and Y."""
        x, y = (Matrices.zeros(part.shapes, self.precision) for part in (self.c, self.b))
        return Point(x, self.identity * primal_scale, y, self.identity * dual_scale)

    def lagrangian(self, point: Point) -> fmpq:
        """b0 + b·y + x·δ. At an optimum, it changes with the data as the optimum does."""
        return self.b0 + self.b.dot(point.y) + self.dot(point.x, self.dual_residual(point))

    def dual_residual(self, point: Point) -> Matrices:
        """δ = c − Tr(A Y) − By."""
        return self.c - self.constraints.apply(point.Y) - self.B_times(point.y)


def cancelled_bits(gram: Matrices) -> float:
    """By how much a combination of some columns can be shorter than its terms."""
    factors = gram.cholesky()
    if factors.skipped[0]:
        return math.inf
    own, inverse = (part.diagonals().entries()[0] for part in (gram, factors.inverse.gram()))
    return max((log2(a * b) / 2 for a, b in zip(own, inverse, strict=True)), default=0.0)


@dataclass(frozen=True)
class State:
    """A point with its residuals, and the numbers by which it is judged."""

    point: Point
    P: Matrices  # Σ x_p A_p − X
    rho: Matrices  # b − Bᵀx
    delta: Matrices  # c − Tr(A Y) − By
    primal_objective: fmpq
    dual_objective: fmpq
    P_error: fmpq
    rho_error: fmpq
    dual_error: fmpq
    mu: fmpq  # Tr(XY)/dim X
    slack: Matrices  # c − By

    @staticmethod
    def of(sdp: SDP, point: Point, P: Matrices | None = None) -> "State":
        if P is None:
            P = sdp.constraints.adjoint(point.x) - point.X
        rho = sdp.b - sdp.B_transposed_times(point.x)
        slack = sdp.c - sdp.B_times(point.y)
        delta = slack - sdp.constraints.apply(point.Y)
        objectives = sdp.b0 + sdp.dot(sdp.c, point.x), sdp.b0 + sdp.b.dot(point.y)
        P_error, dual_error = sdp.team.maxima([P.max_abs(), delta.max_abs()])
        mu = sdp.complementarity(point)
        errors = P_error, rho.max_abs(), dual_error
        return State(point, P, rho, delta, *objectives, *errors, mu, slack)

    def within(self, sdp: SDP) -> "State":
        """The same point in the same program, at the precision of `sdp`."""
        if self.point.y.precision == sdp.precision:
            return self
        return State.of(sdp, self.point.with_precision(sdp.precision))

    @property
    def primal_error(self) -> fmpq:
        return max(self.P_error, self.rho_error)

    @property
    def duality_gap(self) -> fmpq:
        size = abs(self.primal_objective) + abs(self.dual_objective)
        return abs(self.primal_objective - self.dual_objective) / max(fmpq(1), size)

    @property
    def is_near_optimum(self) -> bool:
        primal, dual = self.primal_objective, self.dual_objective
        return bool(100 * abs(primal - dual) < abs(primal) + abs(dual))
