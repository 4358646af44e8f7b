"""Centring an optimal point, for the sake of y.

On the central path, y is as near to its limit as the gap is to 0. Off the path, where long steps
end, it may be only as near as the gap's square root.
"""

from collections.abc import Callable

from ..exact import log2, rational
from .bits import final_accuracy
from .centring import centring_step
from .factors import Plan
from .interior_point import Iteration, Outcome
from .newton import PrecisionLost
from .problem import SDP, State
from .settings import Settings, chosen
from .strategies import is_feasible
from .transposed import newton_system

_MAX_STEPS = 6
_GAP_BITS_FOR_DOUBLES = 80
_SETTLED = 2**7  # the multiple of the gap by which y may change, and yet count as still


def needs_polish(iteration: Iteration) -> bool:
    """Whether this last step moved y by about √gap.

    After much less, y is accurate already. After much more, the optimum does not determine it.
    """
    state = iteration.system.state
    moved = log2(iteration.step.direction.y.max_abs() / (state.point.y.max_abs() or 1))
    return 0.8 * log2(state.duality_gap) < moved < 0.25 * log2(state.duality_gap)


def polished(
    sdp: SDP, settings: Settings, end: Outcome, steps: int, on_step: Callable[[Iteration], None]
) -> State:
    """After at most `steps` steps at the same μ, the last point that is still optimal."""
    state = end.state
    # Doubles centre to about 2^-40, which serves y if √gap is not below that.
    is_scaled = log2(state.duality_gap) >= -_GAP_BITS_FOR_DOUBLES
    plan = Plan(final_accuracy(sdp, settings), end.conditioning) if is_scaled else None
    reduction = chosen(settings.step_length_reduction, "0.9")
    for number in range(1, min(steps, _MAX_STEPS) + 1):
        try:
            system = newton_system(sdp, state, plan)
        except PrecisionLost:
            break
        y_error = _SETTLED * state.duality_gap * (state.point.y.max_abs() or 1)
        step, change = centring_step(system, state.mu, y_error, reduction)
        on_step(Iteration(number, system, step))
        if plan and system.scaled:
            plan = Plan(plan.accuracy, system.scaled.factors.log_conditions.raised(8))
        del system
        new = State.of(sdp, step.taken_from(state.point))
        closed = new.duality_gap < rational(settings.duality_gap_threshold)
        if not (closed and is_feasible(settings, new)):
            break
        state = new
        if min(step.primal, step.dual) == 1 and change < y_error:
            break
    return state
