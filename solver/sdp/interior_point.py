"""The primal-dual interior-point loop, from a start that need not be feasible.

Each pass tests the point against SDPB's thresholds, and ends if `evidence` backs the claim. If not,
it factorises the Newton system, has the strategy choose a direction and two step lengths, and
moves. `bits` chooses the precision of each pass.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum

from flint import fmpq

from ..exact import rational
from ..linalg.kernel import using_threads
from .adaptive import Adaptive
from .bits import Bits
from .evidence import Evidence, Support
from .factors import Conditioning
from .newton import NewtonSystem, PrecisionLost
from .problem import SDP, Point, State
from .settings import PrimalFirst, Settings
from .strategies import Sdpb, Step, Strategy


class Reason(StrEnum):
    """Why a run ended, in SDPB's words where it has them."""

    OPTIMAL = "found primal-dual optimal solution"
    DUAL_FEASIBLE = "found dual feasible solution"
    PRIMAL_FEASIBLE = "found primal feasible solution"
    DUAL_JUMP = "dual feasible jump detected"
    PRIMAL_JUMP = "primal feasible jump detected"
    MAX_ITERATIONS = "maxIterations exceeded"
    MAX_RUNTIME = "maxRuntime exceeded"
    PRIMAL_STEP = "primal step too small"
    DUAL_STEP = "dual step too small"
    MAX_COMPLEMENTARITY = "maxComplementarity exceeded"
    SIGNAL = "SIGTERM signal received"
    STOPPED = "stopped by the caller"
    PRECISION_LOST = "precision exhausted"
    UNCONFIRMED = "no verdict could be confirmed"


@dataclass(frozen=True)
class Iteration:
    """Step `number`, counted from 1, about to be taken from `system.state`."""

    number: int
    system: NewtonSystem
    step: Step
    reduced_precision: bool = False  # it takes fewer bits than the precision has


@dataclass(frozen=True)
class Outcome:
    """The last point. `iterations` counts factorisations; `detail` says where precision ran out."""

    reason: Reason
    state: State
    iterations: int
    detail: str = ""
    support: Support = Support.NONE
    conditioning: Conditioning | None = None  # that to expect at this point


def optimise(
    sdp: SDP,
    settings: Settings,
    start: Point | None = None,
    *,
    stop: Callable[[State], Reason | None] = lambda _: None,
    on_step: Callable[[Iteration], object] = lambda _: None,
    adaptive_precision: bool = False,
    final_residuals: bool = True,
    least_mu: Callable[[State], fmpq | None] = lambda _: None,
    confirm: Callable[[Reason, Support, Evidence], Support | None] = lambda _, found, __: found,
) -> Outcome:
    """Iterate at the precision of `sdp` until the settings, or `stop`, give a reason to end.

    `stop` sees every point first. In a team it must give all ranks the same answer.
    `confirm` may refuse a verdict, and the loop then goes on.
    With `adaptive_precision`, steps take only the bits that they need, as the callbacks will see.
    Without `final_residuals`, so does the caller: the last state is not evaluated with all bits.
    The adaptive strategy aims no lower than `least_mu`, so that the residuals fall faster than μ.
    """
    began = time.monotonic()
    strategy: Strategy = (
        Sdpb(settings) if settings.strategy == "sdpb" else Adaptive(settings, least_mu)
    )
    system, step, steps = None, None, 0
    lengths: list[tuple[fmpq, fmpq]] = []

    def ended(reason: Reason, detail: str = "", support: Support = Support.NONE) -> Outcome:
        last = state.within(sdp) if final_residuals else state
        return Outcome(reason, last, steps, detail, support, bits.plan.expected)

    with using_threads(settings.threads or sdp.team.threads):
        point = strategy.start(sdp) if start is None else start.with_precision(sdp.precision)
        state = State.of(sdp, point)
        bits = Bits(sdp, settings, adaptive_precision, state)
        while True:
            seconds = max(sdp.team.gather(time.monotonic() - began))
            if reason := stop(state):
                return ended(reason)
            for reason in _claims(settings, state, lengths):
                bits.use_all()
                state = state.within(sdp)
                evidence = Evidence(sdp, state, system)
                support = _support(sdp, settings, reason, evidence)
                if support := support and confirm(reason, support, evidence):
                    return ended(reason, support=support)
                del evidence
            if reason := _limit(settings, step, steps, seconds):
                return ended(reason)
            if strategy.diverges(state):
                return ended(Reason.MAX_COMPLEMENTARITY)
            del system
            try:
                system = bits.factorised(state)
                step, steps = strategy.step(system), steps + 1
            except PrecisionLost as failure:
                return ended(Reason.PRECISION_LOST, str(failure))
            on_step(Iteration(steps, system, step, bits.reduced_precision))
            state = bits.after(system, step)
            lengths.append((step.primal, step.dual))


_CLEANING_STEPS = 3
_PRIMAL_FIRST = (
    Reason.OPTIMAL,
    Reason.PRIMAL_FEASIBLE,
    Reason.DUAL_FEASIBLE,
    Reason.PRIMAL_JUMP,
    Reason.DUAL_JUMP,
)


def _claims(settings: Settings, state: State, lengths: list[tuple[fmpq, fmpq]]) -> Iterator[Reason]:
    """The verdicts that SDPB would stop with, in its order, after steps of these lengths."""

    def has_jumped(side: int, is_sought: bool) -> bool:
        # SDPB's whole step leaves a side feasible, and that reason comes first. Ours may have had
        # few bits, so the jump waits for the steps that remove its rounding error.
        age = 1 + _CLEANING_STEPS * (is_sought and settings.strategy == "adaptive")
        return len(lengths) >= age and lengths[-age][side] == 1

    primal_feasible = settings.is_primal_feasible(state.primal_error)
    dual_feasible = settings.is_dual_feasible(state.dual_error)
    closed = state.duality_gap < rational(settings.duality_gap_threshold)
    tests = {
        Reason.OPTIMAL: primal_feasible and dual_feasible and closed,
        Reason.DUAL_FEASIBLE: settings.find_dual_feasible and dual_feasible,
        Reason.PRIMAL_FEASIBLE: settings.find_primal_feasible and primal_feasible,
        Reason.DUAL_JUMP: settings.detect_dual_feasible_jump
        and has_jumped(1, settings.find_dual_feasible),
        Reason.PRIMAL_JUMP: settings.detect_primal_feasible_jump
        and has_jumped(0, settings.find_primal_feasible),
    }
    order = _PRIMAL_FIRST if isinstance(settings, PrimalFirst) else tuple(tests)
    return (reason for reason in order if tests[reason])


def _support(sdp: SDP, settings: Settings, claim: Reason, evidence: Evidence) -> Support | None:
    """SDPB's thresholds suffice only after its start, whose residuals are near 1e20."""
    if settings.strategy == "sdpb":
        return Support.THRESHOLDS
    if claim is Reason.OPTIMAL:
        if settings.find_dual_feasible and not sdp.b.max_abs():
            return None  # The evidence is the same, and scripts look for "dual feasible".
        return evidence.optimal(rational(settings.duality_gap_threshold))
    if claim in (Reason.DUAL_FEASIBLE, Reason.DUAL_JUMP):
        return evidence.dual_feasible()
    return evidence.primal_feasible()


def _limit(settings: Settings, last: Step | None, steps: int, seconds: float) -> Reason | None:
    runtime = settings.max_runtime
    tests = {
        Reason.MAX_ITERATIONS: steps >= settings.max_iterations,
        Reason.MAX_RUNTIME: runtime is not None and rational(seconds) >= rational(runtime),
        Reason.PRIMAL_STEP: last and last.primal < rational(settings.min_primal_step),
        Reason.DUAL_STEP: last and last.dual < rational(settings.min_dual_step),
    }
    return next((reason for reason, holds in tests.items() if holds), None)
