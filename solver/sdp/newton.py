"""The Newton system of one iterate: factorised once, then solved for several directions.

A direction removes the residuals P, ρ and δ, and solves the linearisation of XY = μ·1
(arXiv:1502.02033, §2.4). Eliminating dX and dY leaves

    S dx − B dy = r,    Bᵀdx = ρ,    with S_pq = Tr(A_p X⁻¹ A_q Y).

S = LLᵀ has one block for each block of constraints, and Q = (L⁻¹B)ᵀ(L⁻¹B) couples them: dy comes
from Q, and then dx from S. This module does that in floating point, as SDPB does. `factors` and
`scaled` do it in the Nesterov–Todd scaling, in far fewer bits.
"""

from collections.abc import Callable
from functools import cached_property

from flint import fmpq

from ..errors import ComputationError
from ..exact import log2
from ..linalg.kernel import Cholesky, Matrices
from .factors import Factors, Plan
from .problem import SDP, Point, State, Transformable
from .scaled import Scaled


class PrecisionLost(ComputationError):
    """A matrix that should be positive definite is not, in this many bits."""


class NewtonSystem:
    """`scaled` is there if there is a `plan`, and the point is near enough to the central path.

    It then serves `solve` and the repairs.
    `direction` and the factors X, Y, S and Q are always SDPB's, with all bits.
    """

    def __init__(self, sdp: SDP, state: State, plan: Plan | None = None) -> None:
        self.sdp, self.state, self.scaled = sdp, state, None
        if plan and state.mu > 0 and isinstance(sdp.constraints, Transformable):
            factors = Factors.of(sdp, state, plan)
            self.scaled = Scaled(factors, state) if factors else None
        if not self.scaled:
            _ = self.X, self.Y, self.Q  # which must be positive definite

    @cached_property
    def X(self) -> Cholesky:
        return self._factorise(self.state.point.X, self._cone_name("X"))

    @cached_property
    def S(self) -> Cholesky:
        sdp, schur = self.sdp, self.sdp.constraints.schur(self.X_inverse, self.state.point.Y)
        return self._factorise(schur, lambda j: f"the Schur complement of {sdp.block_name(j)}")

    @cached_property
    def Q(self) -> Cholesky:
        Q = self.sdp.block_team.total(self.sdp.coupling.matrix(self.S.inverse), lower_only=True)
        return self._factorise(Q, lambda _: "Q, which couples the variables,")

    @cached_property
    def Y(self) -> Cholesky:
        return self._factorise(self.state.point.Y, self._cone_name("Y"))

    @cached_property
    def X_inverse(self) -> Matrices:
        return self.X.inverse.gram()

    def solve(self, r: Matrices, rho: Matrices) -> tuple[Matrices, Matrices]:
        if self.scaled:
            return self.scaled.factors.solve(r, rho)
        return solve_schur(self.sdp, self.S, self.Q, r, rho)

    def square(self, delta: Matrices, rho: Matrices) -> fmpq:
        """The squared size of two residuals in the cone's metric, where μ reaches the edge."""
        if self.scaled:
            return self.scaled.factors.square(delta, rho)
        u, v = self.S.inverse @ delta, self.Q.inverse @ rho
        return self.sdp.dot(u, u) + v.dot(v)

    def direction(self, target: fmpq, correction: Matrices | None = None) -> Point:
        """Removes the residuals, and solves X dY + dX Y = target·1 − XY − correction."""
        state, A, Y = self.state, self.sdp.constraints, self.state.point.Y
        to_centre = self.X_inverse * target - Y
        if correction is not None:
            to_centre -= (self.X_inverse @ correction).symmetrised()
        r = A.apply(to_centre - self._pulled_P) - state.delta
        dx, dy = solve_schur(self.sdp, self.S, self.Q, r, state.rho)
        dX = state.P + A.adjoint(dx)
        return Point(dx, dX, dy, to_centre - (self.X_inverse @ dX @ Y).symmetrised())

    def primal_repair(self, state: State) -> tuple[Matrices, Matrices]:
        """The least (dx, dX), in this system's metric, that removes the residuals of `state`."""
        A = self.sdp.constraints
        if self.scaled:
            pulled = self.scaled.pulled(state.P)
        else:
            pulled = A.apply((self.X_inverse @ state.P @ self.state.point.Y).symmetrised())
        dx, _ = self.solve(pulled * -1, state.rho)
        return dx, state.P + A.adjoint(dx)

    def dual_repair(self, state: State) -> Matrices:
        """Likewise the least dY, with y held fixed."""
        if self.scaled:
            return self.scaled.least_dual(state.delta)
        weights = self.sdp.constraints.adjoint(self.S.solve(state.delta))
        return (self.X_inverse @ weights @ self.state.point.Y).symmetrised()

    def inverse_steps(self, direction: Point) -> tuple[float, float]:
        """For X and for Y, 1/(the step that reaches the edge of the cone); ≤ 0 if none does."""
        team, cones = self.sdp.team, ((self.X, direction.X), (self.Y, direction.Y))
        # Ranks wait for each other at every exchange, so X and Y share theirs.
        sizes = team.maxima([change.max_abs() for _, change in cones])
        own = [
            _inverse_step(factor, change, scale**2 * size)
            for (factor, change), scale, size in zip(cones, self._scales, sizes, strict=True)
        ]
        primal, dual = team.maxima(own)
        return primal, dual

    @cached_property
    def _scales(self) -> list[fmpq]:
        return self.sdp.team.maxima([self.X.inverse.max_abs(), self.Y.inverse.max_abs()])

    @cached_property
    def _pulled_P(self) -> Matrices:
        return (self.X_inverse @ self.state.P @ self.state.point.Y).symmetrised()

    def _cone_name(self, matrix: str) -> Callable[[int], str]:
        owners = self.sdp.constraints.cone_blocks
        return lambda cone: f"{matrix} of {self.sdp.block_name(owners[cone])}"

    def _factorise(self, matrices: Matrices, name: Callable[[int], str]) -> Cholesky:
        result = matrices.cholesky()
        failure = next((name(i) for i, rows in enumerate(result.skipped) if rows), None)
        if failure := next(filter(None, self.sdp.team.gather(failure)), None):
            raise PrecisionLost(f"{failure} is not positive definite at {matrices.precision} bits")
        return result


def solve_schur(
    sdp: SDP, S: Cholesky, Q: Cholesky, r: Matrices, rho: Matrices
) -> tuple[Matrices, Matrices]:
    """(dx, dy) with S dx − B dy = r and Bᵀdx = ρ."""
    dy = Q.solve(rho - sdp.B_transposed_times(S.solve(r)))
    return S.solve(r + sdp.B_times(dy)), dy


def _inverse_step(factor: Cholesky, change: Matrices, largest_term: fmpq) -> float:
    # Only a double is wanted, so the product needs just the bits that it cancels, and 64 more.
    bits = min(change.precision, 64 + int(max(log2(largest_term), 0)))
    inverse = factor.inverse.with_precision(bits)
    transformed = (inverse @ change.with_precision(bits)).times(inverse.T, symmetric=True)
    return -min(transformed.least_eigenvalues(), default=0.0)
