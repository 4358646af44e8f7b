"""One run of the loop under supervision: signals, timed checkpoints, and starts that stall."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

from flint import fmpq

from ..continuation.rules import PATIENT_STEPS, is_stalled
from ..continuation.signals import Signals
from ..exact import dyadic, rational
from ..parallel.team import Team
from ..sdp.interior_point import Iteration, Outcome, Reason, optimise
from ..sdp.polish import needs_polish, polished
from ..sdp.problem import SDP, Point, State
from ..sdp.settings import Settings
from ..sdp.strategies import is_feasible
from .diagnosis import Diagnosis, History, rounding_noise

_RETREAT = 3  # steps back to a point that a loss of precision has not spoilt
_NOISY_STEPS = 5
_FAILURES = (Reason.STOPPED, Reason.UNCONFIRMED, Reason.PRECISION_LOST, Reason.MAX_COMPLEMENTARITY)


@dataclass(frozen=True)
class Hooks:
    note: Callable[[str], None]
    record: Callable[[int, Iteration], None]
    checkpoint: Callable[[Point, "Supervisor"], None]
    interval: fmpq | None  # seconds between checkpoints


class Supervisor:
    """The clock for `settings.max_runtime` has run since `began`."""

    def __init__(self, team: Team, settings: Settings, hooks: Hooks, began: float) -> None:
        self._team, self._settings, self._hooks, self._began = team, settings, hooks, began
        self.can_raise_precision = False
        self.steps = 0
        self.doubtful = False
        self.history = History()
        self.signals, self._precision = Signals(team), 0
        self._fresh_points = 0  # still to come before the strategy's own start has its size
        self._off_centre = self._reduced_precision = False
        self._saved = (time.monotonic(), 0)
        self._recent: deque[tuple[fmpq, fmpq]] = deque(maxlen=PATIENT_STEPS)
        self._points: deque[Point] = deque(maxlen=_RETREAT + 1)
        self._trend: deque[tuple[fmpq, fmpq, fmpq]] = deque(maxlen=_NOISY_STEPS)

    def optimise(
        self, sdp: SDP, start: Point | None, doubtful: bool, diagnosis: Diagnosis
    ) -> Outcome:
        """From a doubtful start that leads nowhere, the strategy's own start is tried as well."""
        self.doubtful = doubtful
        outcome = self._from(sdp, start, diagnosis)
        if self.doubtful and outcome.reason in _FAILURES:
            self._hooks.note(f"the warm start stalled after {self.steps} steps; starting afresh")
            self.doubtful = False
            outcome = self._from(sdp, None, diagnosis)
        sound = None if self.can_raise_precision else self.sound_point()
        # A step that took few of the bits may be to blame, and not the precision.
        if outcome.reason is Reason.PRECISION_LOST and sound and sound.y.precision < sdp.precision:
            outcome = self._from(sdp, sound, diagnosis, adaptive_precision=False)
        if outcome.reason is Reason.OPTIMAL and self._off_centre and not self.interruption():
            steps = self._settings.max_iterations - self.steps
            state = polished(sdp, self._settings, outcome, steps, self._at_step)
            outcome = replace(outcome, state=state)
        return replace(outcome, iterations=self.steps)

    def sound_point(self) -> Point | None:
        """Where to go on from with more bits. None if the run failed at its start."""
        return self._points[0] if len(self._points) > _RETREAT else None

    def interruption(self) -> Reason | None:
        """A signal on any rank, or the end of the time allowed."""
        if self.signals.is_pending():
            return Reason.SIGNAL
        limit = self._settings.max_runtime
        return Reason.MAX_RUNTIME if limit is not None and self._time_left() == 0 else None

    def _from(
        self, sdp: SDP, start: Point | None, diagnosis: Diagnosis, adaptive_precision: bool = True
    ) -> Outcome:
        self._precision = sdp.precision
        if start is None:
            diagnosis.begin()
        self.history.noise, self._fresh_points = "", 2 if start is None else 0
        for record in (self._recent, self._points, self._trend):
            record.clear()
        settings = replace(
            self._settings,
            max_iterations=self._settings.max_iterations - self.steps,
            max_runtime=self._time_left(),
        )
        return optimise(
            sdp,
            settings,
            start,
            stop=lambda state: self._at_point(state) or diagnosis.watch(state),
            confirm=diagnosis.confirm,
            on_step=self._at_step,
            adaptive_precision=adaptive_precision,
        )

    def _time_left(self) -> fmpq | None:
        if (limit := self._settings.max_runtime) is None:
            return None
        return max(rational(limit) - self._seconds_since(self._began), fmpq(0))

    def _seconds_since(self, moment: float) -> fmpq:
        return rational(max(self._team.gather(time.monotonic() - moment)))

    def _at_step(self, iteration: Iteration) -> None:
        self.steps, self._reduced_precision = self.steps + 1, iteration.reduced_precision
        if iteration.step.is_newton:
            self._recent.append((iteration.step.primal, iteration.step.dual))
        self._off_centre = self._settings.strategy == "adaptive" and needs_polish(iteration)
        self._hooks.record(self.steps, iteration)

    def _at_point(self, state: State) -> Reason | None:
        self._observe(state)
        if self.signals.is_pending():
            return Reason.SIGNAL
        interval, (then, steps_then) = self._hooks.interval, self._saved
        if (
            interval is not None
            and self.steps > steps_then
            and self._seconds_since(then) >= interval
        ):
            self._hooks.checkpoint(state.point.with_precision(self._precision), self)
            self._saved = (time.monotonic(), self.steps)
        if self.can_raise_precision and self._is_held_by_rounding():
            self.history.noise = self.history.noise or "rounding holds up the errors"
            return Reason.PRECISION_LOST
        lengths = [float(min(steps)) for steps in self._recent]
        return Reason.STOPPED if self.doubtful and is_stalled(lengths) else None

    def _observe(self, state: State) -> None:
        settings, history = self._settings, self.history
        if self._fresh_points or not history.first_mu:
            history.first_mu, self._fresh_points = state.mu, max(self._fresh_points - 1, 0)
        if not self._fresh_points:
            self._points.append(state.point)
        if not self._recent or self._reduced_precision:
            return
        self._trend.append((state.mu, state.primal_error, state.dual_error))
        if is_feasible(settings, state):
            history.noise = ""
            self.doubtful &= is_stalled([float(min(self._recent[-1]))], 1)
        elif max(self._recent[-1]) == 1:
            history.noise = rounding_noise(settings, state, *self._recent[-1])

    def _is_held_by_rounding(self) -> bool:
        """Long steps have lowered μ, but not an error that is above its threshold."""
        lengths = [float(min(steps)) for steps in self._recent][-_NOISY_STEPS:]
        if len(self._trend) < _NOISY_STEPS or min(lengths) < 0.5:
            return False
        (old_mu, *old), (mu, *errors) = self._trend[0], self._trend[-1]
        settings = self._settings
        thresholds = map(rational, (settings.primal_error_threshold, settings.dual_error_threshold))
        # A threshold beyond the precision is how SDPB's users switch a test off.
        unreachable = dyadic(1, -self._precision)
        held = (
            2 * error > before and error >= threshold > unreachable
            for error, before, threshold in zip(errors, old, thresholds, strict=True)
        )
        return bool(2 * mu < old_mu and any(held))
