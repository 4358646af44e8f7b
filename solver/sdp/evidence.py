"""What a point shows about its program, by tests that no rescaling of the program changes.

A small residual shows nothing: an infeasible program can have points with residuals below any
given threshold. A side is feasible if its residuals can be removed without leaving the cone.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from enum import StrEnum
from functools import cached_property

from flint import fmpq

from ..exact import dyadic
from ..linalg.kernel import Matrices
from .boundary import (
    dual_holds,
    is_descent,
    primal_holds,
    solves_dual_equations,
    solves_primal_equations,
)
from .factors import Plan
from .newton import NewtonSystem, PrecisionLost
from .problem import SDP, State
from .transposed import newton_system

# Without an interior, the fewest bits to which each equation must hold, relative to its own terms.
_OPTIMUM_BITS, VERDICT_BITS = 64, 200
_REFINEMENTS = 4


class Support(StrEnum):
    """What the reason for stopping rests on."""

    NONE = "none"
    THRESHOLDS = "thresholds"  # as in SDPB
    INTERIOR = "interior"  # a point that solves the equations strictly inside the cone
    BOUNDARY = "boundary"  # a point that solves them if the data change in their far digits


def verdict_accuracy(sdp: SDP) -> int:
    """Of a factorisation whose repairs solve the equations to a quarter of the precision."""
    return sdp.precision // 4 + 32


def has_interior_x(
    sdp: SDP,
    state: State,
    system: NewtonSystem,
    suffices: Callable[[Matrices], bool],
    room: int = 1,
) -> bool:
    """Whether the least repair of x, refined until it `suffices`, stays inside the cone.

    `system` may have fewer bits than `sdp`. The cone must have `room` for so many such repairs.
    """
    point, bits = state.point.with_precision(sdp.precision), system.sdp.precision
    x, (dx, _) = point.x, system.primal_repair(state.within(system.sdp))
    for _ in range(_REFINEMENTS):
        x += dx.with_precision(sdp.precision)
        if suffices(x):
            return _absorbs(sdp, point.X, sdp.constraints.adjoint(x) - point.X, room)
        dx, _ = system.solve(dx * 0, (sdp.b - sdp.B_transposed_times(x)).with_precision(bits))
    return False


def _absorbs(sdp: SDP, cone: Matrices, repair: Matrices, room: int) -> bool:
    """More than one repair is tried with either sign, since the residual may be rounding error."""
    skipped = (any((cone + repair * k).cholesky().skipped) for k in (room, -room)[:room])
    return not any(sdp.team.gather(any(skipped)))


class Evidence:
    """The tests of one point. `system` may be that of the step before; else one is factorised."""

    def __init__(self, sdp: SDP, state: State, system: NewtonSystem | None = None) -> None:
        self.sdp, self.state, self._given = sdp, state, system

    def optimal(self, threshold: fmpq) -> Support | None:
        sdp, state = self.sdp, self.state
        if not sdp.b.max_abs():  # Every feasible y is optimal.
            return self.dual_feasible()
        primal, dual = state.primal_objective, state.dual_objective
        # The residuals add to the gap with either sign, so it can vanish while Tr(XY) does not.
        gap = max(abs(primal - dual), state.mu * sdp.dimension)
        if gap >= threshold * max(
            abs(primal) + abs(dual), dyadic(1, int(sdp.equilibration.objective))
        ):
            return None
        first = self.dual_feasible(_OPTIMUM_BITS)
        second = first and self.primal_feasible(_OPTIMUM_BITS)
        return second if second is not Support.INTERIOR else first

    def dual_feasible(self, bits: int = VERDICT_BITS) -> Support | None:
        """Some Y solves Tr(A Y) + By = c, at this very y."""
        if self.is_dual_interior:
            return Support.INTERIOR
        return Support.BOUNDARY if dual_holds(self.sdp, self.state, bits) else None

    def primal_feasible(self, bits: int = VERDICT_BITS) -> Support | None:
        """Some x nearby solves Bᵀx = b with Σ x_p A_p ⪰ 0.

        If b = 0, then x = 0 would do. What is asked for is a ray, c·x < 0, which rules out all y.
        """
        sdp, state = self.sdp, self.state
        is_ray = not sdp.b.max_abs()
        if is_ray and not is_descent(sdp, state.point.x, sdp.precision // 2):
            return None

        def is_solved(x: Matrices) -> bool:
            # A factorisation that has run out of bits can give a small repair that repairs nothing.
            descends = not is_ray or 2 * sdp.dot(sdp.c, x) < state.primal_objective - sdp.b0
            bits, scales = sdp.precision // 4, sdp.interior_sizes(x)
            return bool(descends) and solves_primal_equations(sdp, x, bits, scales)

        if (system := self._system) and has_interior_x(sdp, state, system, is_solved, 2):
            return Support.INTERIOR
        return Support.BOUNDARY if primal_holds(sdp, state, bits) else None

    @cached_property
    def is_dual_interior(self) -> bool:
        system, state = self._system, self.state
        if system is None:
            return False
        sdp, dY = self.sdp, system.dual_repair(state)
        repaired = replace(state.point, Y=state.point.Y + dY)
        solved = solves_dual_equations(sdp, repaired, sdp.precision // 4)
        return solved and _absorbs(sdp, state.point.Y, dY, 2)

    @cached_property
    def _system(self) -> NewtonSystem | None:
        given, accuracy = self._given, verdict_accuracy(self.sdp)
        is_coarse = given and given.scaled and given.scaled.factors.accuracy < accuracy
        if given and given.sdp is self.sdp and not is_coarse:
            return given
        with suppress(PrecisionLost):
            return newton_system(self.sdp, self.state, Plan(accuracy))
        return None
