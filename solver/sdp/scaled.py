"""Trial directions in the Nesterov–Todd scaling, where most of their work needs only doubles.

There X = Y = Λ, a diagonal matrix that is near √μ on the central path. A direction is

    sym(Λ·(dX + dY)) = aim − Λ²,        dX = P + Σ dx_p A_p.

It removes the residuals whatever the matrix `aim` is. So rounding `aim` to doubles only moves the
direction's centring, and more bits are needed just for dx and dy.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from ..exact import dyadic
from ..linalg.doubles import Doubles
from ..linalg.fixed import Fixed
from ..linalg.kernel import Matrices
from .factors import Factors
from .problem import Point, State

Solve = Callable[[Matrices, Matrices], tuple[Matrices, Matrices]]  # as `NewtonSystem.solve`


@dataclass(frozen=True)
class Trial:
    """A direction. `inverse_steps` are as in `NewtonSystem`."""

    aim: Doubles
    dX: Doubles
    dY: Doubles
    inverse_steps: tuple[float, float]
    dx: Matrices
    dy: Matrices
    given: Fixed  # Λ + dX + dY − P
    moved: Fixed  # Σ dx_p A_p


class Scaled:
    """One iterate in its scaling. `mu` is μ in the unit of Λ², which is a power of two."""

    def __init__(self, factors: Factors, state: State) -> None:
        self.factors, self._sdp, self._state = factors, factors.sdp, state
        self.Lambda, self._power = factors.scaling.Lambda, factors.scaling.power
        self.mu = float(state.mu * dyadic(1, -2 * self._power))

    def uniform(self, beta: float) -> Doubles:
        """The aim of the plain Newton step to XY = β·μ."""
        return self.Lambda.affine(0, beta * self.mu)

    def distance(self, trial: Trial) -> float:
        """The largest relative change of X or Y along a direction, with either sign."""
        return max(*trial.inverse_steps, *self.growth(trial))

    def growth(self, trial: Trial) -> tuple[float, float]:
        """The inverse steps of the opposite direction."""
        return self._inverse_steps(trial.dX.affine(-1), trial.dY.affine(-1))

    def size(self, matrices: Doubles) -> float:
        """The largest eigenvalue in magnitude."""
        own = -min(matrices.least_eigenvalue(), matrices.affine(-1).least_eigenvalue())
        return max(self._sdp.team.gather(own))

    def trial(self, aim: Doubles, solve: Solve) -> Trial:
        A, total = self.factors.A, aim.divided(self.Lambda)
        given = self._fixed(total.plus(self._P, -1))
        dx, dy = solve(A.apply(given, self._sdp.precision) - self._state.slack, self._state.rho)
        moved = A.adjoint(dx)
        dX = moved.doubles(-self._power).plus(self._P)
        dY = total.plus(self.Lambda, -1).plus(dX, -1)
        return Trial(aim, dX, dY, self._inverse_steps(dX, dY), dx, dy, given, moved)

    def direction(self, trial: Trial) -> Point:
        """In the original basis, and at the precision of the program."""
        state, precision = self._state, self._sdp.precision
        Y = self._dual(trial.given.exact(precision) - trial.moved.exact(precision))
        dX = state.P + self._sdp.constraints.adjoint(trial.dx)
        return Point(trial.dx, dX, trial.dy, Y - state.point.Y)

    def pulled(self, P: Matrices) -> Matrices:
        """Tr(A_p P) in the scaling."""
        return self.factors.A.apply(self._fixed(self.factors.scaling.primal(P)), P.precision)

    def least_dual(self, delta: Matrices) -> Matrices:
        """The dY with Tr(A dY) = δ that is smallest in the scaling."""
        factors = self.factors
        return self._dual(factors.A.adjoint(factors.S.solve(delta)).exact(delta.precision))

    def _inverse_steps(self, dX: Doubles, dY: Doubles) -> tuple[float, float]:
        own = [-change.least_eigenvalue(self.Lambda) for change in (dX, dY)]
        primal, dual = self._sdp.team.maxima(own)
        return primal, dual

    def _fixed(self, matrices: Doubles) -> Fixed:
        bits = min(self.factors.accuracy - 16, 72)
        return Fixed.of(matrices, self._power, bits, self._sdp.constraints.cone_blocks)

    def _dual(self, matrices: Matrices) -> Matrices:
        return self.factors.scaling.dual(matrices, self.factors.accuracy)

    @cached_property
    def _P(self) -> Doubles:
        return self.factors.scaling.primal(self._state.P)
