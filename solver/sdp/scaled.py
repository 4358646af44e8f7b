"""Trial directions in the basis where X = 1, in which nearly all their work needs only doubles.

With X = L·Lᵀ, write dX for L⁻¹·dX·L⁻ᵀ and Y for LᵀYL/μ. Near the central path, Y ≈ 1.
A direction is

    dY = aim − Y − sym(dX·Y),        dX = P + Σ dx_p A_p.

It removes the residues exactly, whatever the matrix `aim` is. So rounding `aim` to doubles only
moves the direction's centring, and the full precision is needed just for dx and dy.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from ..doubles import Doubles
from ..exact import dyadic, log2
from ..kernel import Cholesky, Matrices
from .problem import SDP, Point, State, Transformable

_LEAST_PIVOT = 1e-7  # of Y; below it, doubles cannot tell how far the cone's edge is
_UNSEEN_BITS = 60  # P is left out if it is so far below X

Solve = Callable[[Matrices, Matrices], tuple[Matrices, Matrices]]  # as `NewtonSystem.solve`


@dataclass(frozen=True)
class Trial:
    """A direction. `shrinkage` is as in `NewtonSystem`."""

    aim: Doubles
    dX: Doubles
    dY: Doubles
    shrinkage: tuple[float, float]
    dx: Matrices
    dy: Matrices
    given: Matrices  # aim − sym(P·Y)
    moved: Matrices  # Σ dx_p A_p


class Scaled:
    """One iterate in that basis. `mu` is μ in the unit of Y, which is a power of two."""

    def __init__(self, sdp: SDP, state: State, X: Cholesky) -> None:
        assert isinstance(sdp.constraints, Transformable)
        self._sdp, self._state, self._X = sdp, state, X
        self._power = round(log2(state.mu))
        self.mu = float(state.mu * dyadic(1, -self._power))
        self._Y = (X.factor.T @ state.point.Y).times(X.factor, symmetric=True)
        self.Y = Doubles.of(self._Y, -self._power)
        self._whitener = self.Y.whitener(_LEAST_PIVOT)
        self.is_usable = all(sdp.team.gather(self._whitener is not None))
        self._transform = sdp.constraints.transformed

    def schur(self) -> Matrices:
        self._A = self._transform(self._X.inverse)
        return self._A.schur(self._sdp.identity, self._Y)

    def uniform(self, beta: float) -> Doubles:
        """The aim of the plain Newton step to XY = β·μ."""
        return self.Y.affine(0, beta * self.mu)

    def distance(self, trial: Trial) -> float:
        """The largest relative change of X or Y along a direction, with either sign."""
        X, Y = trial.dX.affine(-1), trial.dY.affine(-1)
        own = -X.least_eigenvalue(), -Y.least_eigenvalue(self._whitener)
        return float(max(*trial.shrinkage, *self._sdp.team.maxima(own)))

    def size(self, matrices: Doubles) -> float:
        """The largest eigenvalue in magnitude."""
        own = -min(matrices.least_eigenvalue(), matrices.affine(-1).least_eigenvalue())
        return max(self._sdp.team.gather(own))

    def trial(self, aim: Doubles, solve: Solve) -> Trial:
        sdp, P = self._sdp, self._P
        given = (aim.plus(P[1], -1) if P else aim).exact(sdp.precision, self._power)
        dx, dy = solve(self._A.apply(given) - self._slack, self._state.rho)
        moved = self._A.adjoint(dx)
        dX = Doubles.of(moved).plus(P[0]) if P else Doubles.of(moved)
        dY = aim.plus(self.Y, -1).plus(dX @ self.Y, -1)
        own = -dX.least_eigenvalue(), -dY.least_eigenvalue(self._whitener)
        primal, dual = sdp.team.maxima(own)
        return Trial(aim, dX, dY, (primal, dual), dx, dy, given, moved)

    def direction(self, trial: Trial) -> Point:
        """In the original basis, and with all bits."""
        state, inverse = self._state, self._X.inverse
        new_Y = trial.given - (trial.moved @ self._Y).symmetrised()
        dY = (inverse.T @ new_Y).times(inverse, symmetric=True) - state.point.Y
        return Point(trial.dx, state.P + self._sdp.constraints.adjoint(trial.dx), trial.dy, dY)

    @cached_property
    def _slack(self) -> Matrices:
        return self._sdp.c - self._sdp.B_times(self._state.point.y)

    @cached_property
    def _P(self) -> tuple[Doubles, Doubles] | None:
        """P and sym(P·Y)."""
        inverse = self._X.inverse
        if log2(self._sdp.max_abs(inverse) ** 2 * self._state.P_error) < -_UNSEEN_BITS:
            return None
        P = Doubles.of((inverse @ self._state.P).times(inverse.T, symmetric=True))
        return P, P @ self.Y
