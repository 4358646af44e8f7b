"""The loop under every search: solve, test what was left out, refine, and go on.

`Runner.settle` makes `Attempt`s at one value of a parameter until one has a verdict. An attempt
is one run of the interior-point loop, from a warm start if there is one. If it has no verdict,
the first of these remedies that applies is used, and the solver restarts:

1. Its functional violates constraints that the SDP leaves out: refine the family.
2. Its warm start stalled: go back to an earlier iterate.
3. It failed in any other way: raise the precision.

When no remedy is left, or the budget of steps or of restarts is spent, the verdict is `undecided`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Literal, Self, TypeVar

from flint import fmpq

from ..exact import decimal, rational
from ..formats.point_file import PointFile
from ..sdp.interior_point import Iteration, Outcome, Reason, optimise
from ..sdp.newton import NewtonSystem
from ..sdp.problem import SDP, Point, State
from ..sdp.settings import Settings
from .carrying import feasible_point, joining_point
from .checkpoint import Checkpoint, Snapshot, reading_header
from .context import Context
from .family import Checked, Family, Verdict, Violations
from .pace import Pace
from .rules import TRIAL_STEPS, is_stalled, raised_precision
from .warm_starts import WarmStart, above, extended, usable

F = TypeVar("F", bound=Family[Any])
R = TypeVar("R", bound="Runner[Any]")

_MAX_STEPS_OF_AN_ATTEMPT = 300
_STARTS_SAVED = 12
# Iterates to go back by: a stalled start was much too deep, and the last ones lost their bits.
_BACK_AFTER_STALL, _BACK_AFTER_LOST_PRECISION = 3, 2
# A check is spared until the residual is this share of μ in the cone's metric, or of the objective.
_SHARE_OF_MU, _SHARE_OF_OBJECTIVE = fmpq(1, 16), fmpq(1, 10**15)
_FALL_BETWEEN_CHECKS = 100  # of the residual, before a failed check is repeated


@dataclass(frozen=True)
class Probe:
    """`distance` is t/t′, Newton's estimate of how far the value lies above the edge."""

    value: fmpq
    verdict: Verdict | Literal["unconfirmed"]
    distance: fmpq | None = None
    cause: str = ""  # of `undecided`


@dataclass(frozen=True)
class Found:
    """A checked functional at `value`, and the point that it came from."""

    value: fmpq
    checked: Checked
    point: Point


class Runner(Generic[F]):
    """Solves `family` at `parameters(value)` for one value after another.

    `probes` has each verdict, and `best` the functional of the lowest value that has one.
    """

    def __init__(
        self,
        family: F,
        parameters: Callable[[fmpq], Any],
        context: Context,
        checkpoint: Checkpoint | None = None,
        usual_steps: int = 0,
    ) -> None:
        self.family, self.parameters, self.context = family, parameters, context
        self.checkpoint = checkpoint or Checkpoint.none()
        self.best: Found | None = None
        self.probes: list[Probe] = []
        self.starts: list[WarmStart] = []
        self.attempt: Attempt[Any] | None = None  # the one under way
        self.resumed_at: fmpq | None = None  # the value of the attempt that a checkpoint cut short
        self.steps_left, self._restarts_left = context.max_steps, context.max_restarts
        self._pace = Pace(usual_steps)

    def name(self, value: fmpq) -> str:
        """What reports call this value."""
        return decimal(value)

    def check(self, value: fmpq, point: Point) -> Found | Violations:
        """All that a claim needs."""
        point = point.with_precision(self.family.precision)
        checked = self.family.check(self.parameters(value), point)
        return checked if isinstance(checked, Violations) else Found(value, checked, point)

    def count(self, message: str) -> None:
        """Note one step of the solver. A run that was told to stop ends here."""
        self.context.iterations += 1
        self.steps_left -= 1
        self.context.report(message + self._pace.after(self.context.iterations))
        self.checkpoint.after_step()

    def settle(self, begin: Callable[[], "Attempt[Any]"]) -> Probe:
        """Make attempts until one has a verdict, and record it."""
        with self.checkpoint.saving_on_signals():
            while True:
                attempt = self.attempt = begin()
                outcome = attempt.solve()
                self.attempt = self.resumed_at = None
                if probe := attempt.verdict(outcome):
                    found, best = attempt.found, self.best
                    if isinstance(found, Found) and (best is None or found.value <= best.value):
                        self.best = found
                    self.probes.append(probe)
                    break
                if cause := self._remedy(attempt, outcome):
                    probe = Probe(attempt.value, "undecided", cause=cause)
                    break
            self.checkpoint.save()
        return probe

    def snapshot(self) -> Snapshot:
        """The state of the run, for its checkpoint. Every rank must call it."""
        starts, attempt, best = self.starts, self.attempt, self.best
        if attempt and attempt.state:
            current = WarmStart.of(attempt.sdp, attempt.state)
            starts = [*above(starts, current.complementarity), current]
        starts = starts[-_STARTS_SAVED:]
        header = {
            "probes": [[str(p.value), p.verdict, _short(p.distance)] for p in self.probes],
            "trail": [[_short(s.lagrangian), _short(s.complementarity)] for s in starts],
            "current": attempt and attempt.state and str(attempt.value),
            "best": best and str(best.value),
            "precision": self.family.precision,
            "iterations": self.context.iterations,
        }
        points = [self.family.whole(start.point) for start in starts]
        return header, points + ([self.family.essence(best.point)] if best else [])

    def resume(self) -> Self:
        """Go on from the checkpoint, if it holds anything."""
        if self.checkpoint.stored:
            with reading_header(self.checkpoint.path):
                self.restore(self.checkpoint.stored)
            steps = self.context.iterations
            self.context.report(f"resuming from the checkpoint, after {steps} steps")
        return self

    def restore(self, stored: PointFile) -> None:
        """Go on from a snapshot, once the family has been refined as it was then.

        The functional is checked again, not believed, and only exclusions that it implies stand.
        """
        header, context = stored.header, self.context
        if header["precision"] > self.family.precision:
            self.family = self.family.with_precision(header["precision"])
        context.iterations = max(context.iterations, header["iterations"])
        self.starts = [
            WarmStart(self.family.own(point), *map(rational, sizes))
            for sizes, point in zip(header["trail"], stored.points, strict=False)
        ]
        self.resumed_at = header.get("current") and rational(header["current"])
        if header["best"]:
            found = self.check(rational(header["best"]), stored.points[-1])
            self.best = found if isinstance(found, Found) else None
        self.probes[:] = [
            Probe(rational(value), verdict, distance and rational(distance))
            for value, verdict, distance in header["probes"]
            if verdict != "excluded" or (self.best and rational(value) >= self.best.value)
        ]

    def _remedy(self, attempt: "Attempt[Any]", outcome: Outcome) -> str | None:
        """Prepare a restart, or give the cause why there will be none."""
        found, context = attempt.found, self.context
        violations = found if isinstance(found, Violations) and found.left_out else None
        fails = f"the functional fails at {violations.description}" if violations else ""
        if self.steps_left <= 0:
            return f"the budget of {context.max_steps} steps is spent"
        if self._restarts_left <= 0:
            spent = f"the budget of {context.max_restarts} restarts is spent"
            return f"{spent}, and {fails}" if fails else spent
        self._restarts_left -= 1
        if violations:
            context.report(f"{attempt.name}: {fails}; imposing more")
            is_refined = self._refine(attempt, violations, outcome.state.within(attempt.sdp))
            return None if is_refined else violations.cause or fails
        if attempt.has_stalled:
            self.starts = self.starts[: max(attempt.starts_before - _BACK_AFTER_STALL, 0)]
            return None
        is_lost = outcome.reason is Reason.PRECISION_LOST
        if (bits := raised_precision(self.family.precision, is_lost)) is None:
            return outcome.detail or f"{outcome.reason} at {self.family.precision} bits"
        self.family = self.family.with_precision(bits)
        self.starts = self.starts[:-_BACK_AFTER_LOST_PRECISION] if is_lost else []
        context.report(f"raising the precision to {bits} bits")
        return None

    def _refine(self, attempt: "Attempt[Any]", violations: Violations, state: State) -> bool:
        """Also bring one iterate into the new program, which spares most of a new solve."""
        old, parameters, threads = self.family, attempt.parameters, self.context.threads
        if (new := old.refined(parameters, violations, state.point)) is None:
            return False
        # After an earlier refinement, even the first iterate is a late one.
        roomy, starts = above(self.starts, attempt.room(state)) or self.starts[:1], []
        if roomy and (blocks := new.added_blocks(parameters, old)) is not None:
            message = f"{attempt.name}, making room for new constraints"
            point = feasible_point(
                attempt.sdp, roomy[-1].point, threads, lambda: self.count(message)
            )
            added = joining_point(blocks, point, threads)
            sdp = new.sdp(parameters)
            starts = [WarmStart.of(sdp, State.of(sdp, new.carried_over(old, point, added)))]
        self.family, self.starts = new, starts
        return True


class Attempt(Generic[R]):
    """One run of the solver. A subclass says when to stop, and what the end means."""

    quantity = "t"  # the optimum's name in reports

    def __init__(self, runner: R, value: fmpq) -> None:
        self.runner, self.value, self.name = runner, value, runner.name(value)
        self.parameters = runner.parameters(value)
        self.sdp: SDP = runner.family.sdp(self.parameters)
        runner.starts = usable(runner.starts, self.sdp)
        self.starts_before = len(runner.starts)
        self.found: Found | Violations | None = None
        self.has_stalled = False
        self.steps: list[float] = []  # their lengths
        self.state: State | None = None  # from which the last step was taken
        self.system: NewtonSystem | None = None  # of the last step, while `is_over` is asked
        self._residual_checked: fmpq | None = None

    def is_over(self, state: State) -> bool:
        raise NotImplementedError

    def verdict(self, outcome: Outcome) -> Probe | None:
        """None asks the runner for a remedy."""
        raise NotImplementedError

    def room(self, state: State) -> fmpq:
        """The complementarity that an iterate needs to take in new constraints."""
        return 10 * abs(state.dual_objective)

    def least_mu(self, state: State) -> fmpq | None:
        """Below which μ need not fall."""
        return None

    def solve(self) -> Outcome:
        runner = self.runner
        is_on_trial = bool(runner.starts) and self.value != runner.resumed_at

        def stop(state: State) -> Reason | None:
            if is_on_trial and len(self.steps) == TRIAL_STEPS:
                self.has_stalled = is_stalled(self.steps, TRIAL_STEPS)
            is_over, self.system = self.is_over(state), None
            return Reason.STOPPED if is_over or self.has_stalled or runner.steps_left <= 0 else None

        return optimise(
            self.sdp,
            Settings(
                threads=runner.context.threads,
                max_iterations=_MAX_STEPS_OF_AN_ATTEMPT,
                duality_gap_threshold=0,
            ),
            runner.starts[-1].point if runner.starts else runner.family.start(self.parameters),
            stop=stop,
            on_step=self._on_step,
            adaptive_precision=True,
            final_residuals=False,
            least_mu=self.least_mu,
        )

    def is_worth_checking(self, state: State) -> bool:
        """Whether the dual residual is small in the cone's metric, or has fallen far.

        This only spares checks that would fail; no verdict rests on it.
        """
        last = self._residual_checked
        if last is not None and _FALL_BETWEEN_CHECKS * state.dual_error > last:
            return False
        if system := self.system:
            delta = state.delta.with_precision(system.sdp.precision)
            # The last step has shrunk the cone's thinnest directions as it has μ.
            room = state.mu * min(state.mu / system.state.mu, fmpq(1))
            if system.square(delta, system.sdp.b * 0) < _SHARE_OF_MU * room:
                return True
        return bool(state.dual_error < _SHARE_OF_OBJECTIVE * abs(state.dual_objective))

    def check(self, state: State) -> None:
        self.found = self.runner.check(self.value, state.point)
        self._residual_checked = state.dual_error

    def _on_step(self, iteration: Iteration) -> None:
        runner, state, step = self.runner, iteration.system.state, iteration.step
        self.system, self.state = iteration.system, state
        self.steps.append(float(min(step.primal, step.dual)))
        if len(self.steps) > 2:  # The first iterates still have the residuals of their start.
            runner.starts = extended(runner.starts, self.sdp, state)
        low, high = (decimal(t, 3) for t in (state.dual_objective, state.primal_objective))
        # Until both sides are feasible, the objectives may lie in either order.
        is_ordered = state.dual_objective <= state.primal_objective
        place = f"in [{low}, {high}]" if is_ordered else "is not yet enclosed"
        runner.count(f"{self.name}, step {len(self.steps)}: {self.quantity} {place}")


def _short(value: fmpq | None) -> str | None:
    return None if value is None else decimal(value, 60)
