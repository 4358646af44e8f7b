"""Centring an optimal point, for the sake of y.

On the central path, y is as near to its limit as the gap is to 0. Off the path, where long steps
end, it may be only as near as the gap's square root.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from flint import fmpq

from ..exact import log2, rational
from ..linalg.kernel import Matrices
from .bits import final_accuracy
from .factors import Conditioning, Plan
from .interior_point import Iteration
from .newton import NewtonSystem, PrecisionLost
from .problem import SDP, Point, State
from .settings import Settings, chosen
from .strategies import Step, is_feasible, step_length
from .transposed import newton_system

_MAX_STEPS = 6
_CORRECTORS = 4
_GAP_BITS_FOR_DOUBLES = 80
_SETTLED_BITS = 7  # by which a change of y may exceed the gap and yet count as none


def needs_polish(iteration: Iteration) -> bool:
    """Whether this last step moved y by about √gap.

    After much less, y is accurate already. After much more, the optimum does not determine it.
    """
    state = iteration.system.state
    moved, gap = _bits_moved(state, iteration.step.direction.y.max_abs()), log2(state.duality_gap)
    return 0.8 * gap < moved < 0.25 * gap


def polished(
    sdp: SDP, settings: Settings, state: State, steps: int, on_step: Callable[[Iteration], None]
) -> State:
    """After at most `steps` steps at the same μ, the last point that is still optimal."""
    log_conditions = None
    for number in range(1, min(steps, _MAX_STEPS) + 1):
        try:
            system = newton_system(sdp, state, _plan(sdp, settings, state, log_conditions))
        except PrecisionLost:
            break
        step, settled = _centring_step(system, chosen(settings.step_length_reduction, "0.9"))
        on_step(Iteration(number, system, step))
        log_conditions = system.scaled.factors.log_conditions.raised(8) if system.scaled else None
        del system
        new = State.of(sdp, state.point.moved(step.direction, step.primal, step.dual))
        closed = new.duality_gap < rational(settings.duality_gap_threshold)
        if not (closed and is_feasible(settings, new)):
            break
        state = new
        if settled:
            break
    return state


def _plan(
    sdp: SDP, settings: Settings, state: State, log_conditions: Conditioning | None
) -> Plan | None:
    """Doubles centre to about 2^-40, which serves y if √gap is not below that."""
    if log2(state.duality_gap) < -_GAP_BITS_FOR_DOUBLES:
        return None
    return Plan(final_accuracy(sdp, settings), log_conditions)


def _centring_step(system: NewtonSystem, reduction: fmpq) -> tuple[Step, bool]:
    """Feed dX·dY back while that converges. Also says if y has then stopped changing."""
    state, candidates = system.state, _candidates(system)
    dy, inverse_step, direction = next(candidates)
    change, length = dy.max_abs(), step_length(inverse_step, reduction)

    def is_settled() -> bool:
        return _bits_moved(state, change) < log2(state.duality_gap) + _SETTLED_BITS

    for _ in range(_CORRECTORS):
        if is_settled():
            break
        new_dy, inverse_step, corrected = next(candidates)
        new_change, new_length = (new_dy - dy).max_abs(), step_length(inverse_step, reduction)
        if new_change >= change or new_length < length:
            break
        dy, direction, change, length = new_dy, corrected, new_change, new_length
    return Step(direction(), length, length, fmpq(1)), length == 1 and is_settled()


def _candidates(system: NewtonSystem) -> Iterator[tuple[Matrices, float, Callable[[], Point]]]:
    """Directions to the central path, each corrected by the last: dy, inverse step, whole."""
    if scaled := system.scaled:
        aim = scaled.uniform(1)
        while True:
            trial = scaled.trial(aim, system.solve)
            yield trial.dy, max(trial.inverse_steps), partial(scaled.direction, trial)
            aim = scaled.uniform(1).plus(trial.dX @ trial.dY, -1)
    correction = None
    while True:
        change = system.direction(system.state.mu, correction)
        yield change.y, max(system.inverse_steps(change)), partial(replace, change)
        correction = change.X @ change.Y


def _bits_moved(state: State, change: fmpq) -> float:
    return log2(change / (state.point.y.max_abs() or 1))
