"""The verdict on one gap: solve only as far as the sign of t, starting from earlier iterates."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from flint import fmpq

from ..solver.exact import decimal, dyadic
from ..solver.kernel import MAX_PRECISION
from ..solver.sdp.interior_point import Iteration, Outcome, Reason, optimise
from ..solver.sdp.problem import SDP, Point, State
from ..solver.sdp.settings import Settings
from .navigator import Doubt, Exclusion, Navigator

Verdict = Literal["excluded", "not excluded", "undecided"]

_MAX_ITERATIONS = 300
_MAX_TIGHTENINGS = 20
_MAX_CARRYING = 30
_MAX_HOLDING = 12
_MAX_RAISES = 6  # of the precision, by half each
_NEGLIGIBLE = fmpq(1, 10**15)  # a residue, relative to t
_ZERO = fmpq(1, 10**30)  # an optimum below this is t = 0
_T_ACCURACY = fmpq(1, 10)  # for Newton's step
_TRAIL_RATIO = 3  # in μ, between the iterates that are kept
_WARM_TRIAL_STEPS = 3
_PATIENCE = 2  # steps spent on the residues, once t is known, if it need not be confirmed


@dataclass(frozen=True)
class Probe:
    """`distance` is t/t′, Newton's estimate of how far an excluded gap lies above the edge."""

    gap: fmpq
    verdict: Verdict | Literal["unconfirmed"]
    distance: fmpq | None = None
    cause: str = ""  # of `undecided`


@dataclass(frozen=True)
class Waystation:
    """An iterate, with its Lagrangian and its Tr(XY) in the program that it belongs to."""

    point: Point
    lagrangian: fmpq
    slack: fmpq

    @staticmethod
    def of(sdp: SDP, state: State) -> "Waystation":
        lagrangian = state.dual_objective + sdp.dot(state.point.x, state.delta)
        return Waystation(state.point, lagrangian, state.mu * sdp.dimension)


class Prober:
    """Decides gaps one after another. `best` is the lowest that it has excluded."""

    def __init__(self, navigator: Navigator, report: Callable[[str], None]) -> None:
        self.navigator, self.report = navigator, report
        self.best: Exclusion | None = None
        self.trail: list[Waystation] = []  # by falling slack
        self.iterations = 0
        self.threads: int | None = None
        self.after_step: Callable[[], None] = lambda: None

    def probe(self, gap: fmpq, *, with_distance: bool = True, strict: bool = True) -> Probe:
        """Unless `strict`, t > 0 whose functional fails its check gives an `unconfirmed` probe."""
        raises = tightenings = 0
        while True:
            attempt = _Attempt(self, gap, with_distance, strict)
            outcome = attempt.run()
            found, state = attempt.found, outcome.state
            if attempt.allowed:
                return Probe(gap, "not excluded")
            if isinstance(found, Exclusion) and (self.best is None or gap <= self.best.gap):
                self.best = found
            if isinstance(found, Exclusion) or (found and not strict):
                distance = self._distance(gap, attempt.sdp, state) if with_distance else None
                return Probe(
                    gap, "unconfirmed" if isinstance(found, Doubt) else "excluded", distance
                )
            if found is Doubt.UNIMPOSED:
                tightenings += 1
                self.report(f"gap {decimal(gap)}: the functional fails a level; imposing more")
                if tightenings > _MAX_TIGHTENINGS or not self.navigator.tighten(gap, state.point):
                    return Probe(gap, "undecided", cause="some levels still fail; raise nTrunc")
                self._carry_over(gap, attempt.sdp, state.dual_objective)
            elif attempt.stalled_warm:
                del self.trail[max(attempt.first_station - 3, 0) :]
            elif raises < _MAX_RAISES and self._raise_precision(outcome):
                raises += 1
            else:
                cause = outcome.detail or f"{outcome.reason} at {self.navigator.precision} bits"
                return Probe(gap, "undecided", cause=cause)

    def _carry_over(self, gap: fmpq, old_sdp: SDP, t: fmpq) -> None:
        """Bring one iterate into the tightened program, which halves the cost of solving again.

        The new constraints start far inside their cones. μ is held while their residues fall.
        """
        roomy = [station for station in self.trail if station.slack > 10 * t]
        self.trail = []
        if not roomy:
            return
        sdp = self.navigator.sdp(gap)
        old = State.of(old_sdp, roomy[-1].point.with_precision(sdp.precision))
        size = old_sdp.max_abs(old.point.Y)
        start = self.navigator.carried_over(old.point, sdp.start(old.mu / size, size))
        goal = max(old.dual_error, old.mu / old_sdp.max_abs(old.point.X))
        settings = Settings(
            threads=self.threads, max_iterations=_MAX_CARRYING, infeasible_centering_parameter="0.9"
        )

        def count(iteration: Iteration) -> None:
            self.iterations += 1
            self.report(f"gap {decimal(gap)}, taking in the new levels, step {iteration.number}")

        def stop(state: State) -> Reason | None:
            return Reason.STOPPED if state.dual_error < goal else None

        outcome = optimise(sdp, settings, start, stop=stop, on_step=count)
        if outcome.reason is Reason.STOPPED:
            self.trail = [Waystation.of(sdp, outcome.state)]

    def _raise_precision(self, outcome: Outcome) -> bool:
        """Residues that rounding keeps up also end in the iteration limit, so that counts too."""
        bits = self.navigator.precision
        if bits >= MAX_PRECISION or (outcome.reason is not Reason.PRECISION_LOST and bits >= 768):
            return False
        self.navigator.precision = min(64 * math.ceil(1.5 * bits / 64), MAX_PRECISION)
        del self.trail[-2 if outcome.reason is Reason.PRECISION_LOST else 0 :]
        self.report(f"raising the precision to {self.navigator.precision} bits")
        return True

    def _distance(self, gap: fmpq, sdp: SDP, state: State) -> fmpq | None:
        """At an optimum, t moves with the gap as the Lagrangian does."""
        step, point = gap / 10**12, state.point
        change = self.navigator.sdp(gap + step).lagrangian(point) - sdp.lagrangian(point)
        t = (state.primal_objective + state.dual_objective) / 2
        return t * step / change if change > 0 else None


def is_interior(sdp: SDP, state: State) -> bool:
    """Whether the dual residue is negligible beside Y's least eigenvalue, about μ/|X|."""
    return bool(state.dual_error * sdp.max_abs(state.point.X) < state.mu * dyadic(1, -20))


class _Attempt:
    """One run of the solver."""

    def __init__(self, prober: Prober, gap: fmpq, accurate: bool, strict: bool) -> None:
        self.prober, self.gap, self.accurate, self.strict = prober, gap, accurate, strict
        self._patience = _PATIENCE
        self.sdp = prober.navigator.sdp(gap)
        self.found: Exclusion | Doubt | None = None
        self.allowed = self.stalled_warm = False
        self.first_station = self._shorten_trail()
        self._steps: list[float] = []
        self._doubted: fmpq | None = None  # the dual error of the last point that was not confirmed

    def run(self) -> Outcome:
        prober = self.prober
        start = prober.trail[-1].point if prober.trail else prober.navigator.start(self.gap)
        settings = Settings(
            threads=prober.threads, max_iterations=_MAX_ITERATIONS, duality_gap_threshold=0
        )
        if not self.strict:
            return optimise(self.sdp, settings, start, stop=self._stop, on_step=self._on_step)

        def stop_at_t(state: State) -> Reason | None:
            return self._stop(state) or (Reason.DUAL_FEASIBLE if self._knows_t(state) else None)

        outcome = optimise(self.sdp, settings, start, stop=stop_at_t, on_step=self._on_step)
        # Only the residues are left. Holding μ removes them sooner, and deeper inside the cone.
        holding = replace(settings, infeasible_centering_parameter=1, max_iterations=_MAX_HOLDING)
        for phase, after in ((holding, Reason.DUAL_FEASIBLE), (settings, Reason.MAX_ITERATIONS)):
            if outcome.reason is not after:
                break
            point = outcome.state.point
            outcome = optimise(self.sdp, phase, point, stop=self._stop, on_step=self._on_step)
        return outcome

    def _shorten_trail(self) -> int:
        """Go back to an iterate that is far enough from the cone's edge to absorb the change."""
        trail = self.prober.trail
        while trail:
            point = trail[-1].point.with_precision(self.sdp.precision)
            if abs(self.sdp.lagrangian(point) - trail[-1].lagrangian) < trail[-1].slack:
                break
            trail.pop()
        return len(trail)

    def _on_step(self, iteration: Iteration) -> None:
        prober, state, step = self.prober, iteration.system.state, iteration.step
        prober.iterations += 1
        self._steps.append(float(min(step.primal, step.dual)))
        slack = state.mu * self.sdp.dimension
        while prober.trail and slack > prober.trail[-1].slack:
            prober.trail.pop()
        if len(self._steps) > 2 and (
            not prober.trail or slack * _TRAIL_RATIO < prober.trail[-1].slack
        ):
            prober.trail.append(Waystation.of(self.sdp, state))
        bounds = (decimal(t, 3) for t in (state.dual_objective, state.primal_objective))
        prober.report(
            f"gap {decimal(self.gap)}, step {len(self._steps)}: t in [{', '.join(bounds)}]"
        )
        prober.after_step()

    def _stop(self, state: State) -> Reason | None:
        if self._is_allowed(state):
            self.allowed = True
        elif self._worth_confirming(state):
            self.found = self.prober.navigator.confirm(self.gap, state.point)
            self._doubted = state.dual_error
        if self.first_station and len(self._steps) == _WARM_TRIAL_STEPS:
            self.stalled_warm = sum(self._steps) < 0.5
        going_on = self.found is None or (self.strict and self.found is Doubt.INEXACT)
        decided = self.allowed or not going_on
        return Reason.STOPPED if decided or self.stalled_warm else None

    def _is_allowed(self, state: State) -> bool:
        """The primal objective bounds t, up to the primal residues times (y, Y)."""
        upper = state.primal_objective
        if upper >= _ZERO:
            return False
        size = max(fmpq(1), state.point.y.max_abs(), self.sdp.max_abs(state.point.Y))
        return bool(state.primal_error * size * self.sdp.dimension * 10**4 < max(-upper, _ZERO))

    def _knows_t(self, state: State) -> bool:
        t, accuracy = state.dual_objective, _T_ACCURACY if self.accurate else 1
        gap, slack = state.primal_objective - t, state.mu * self.sdp.dimension
        # The two differ by what the residues add to the objectives, which can be all of t.
        return bool(t > 0 and abs(gap) <= accuracy * t and abs(gap - slack) <= _T_ACCURACY * t)

    def _worth_confirming(self, state: State) -> bool:
        t = state.dual_objective
        if t <= 0 or (self.accurate and not self._knows_t(state)):
            return False
        self._patience -= 1
        if is_interior(self.sdp, state) or (self._patience < 0 and not self.strict):
            return True
        return bool(state.dual_error < min(_NEGLIGIBLE * t, (self._doubted or t) / 100))
