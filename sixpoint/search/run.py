"""The loop under every call: solve, raise the precision, impose the levels that fail, go on."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from flint import fmpq

from ..methods.program import Added, Checked, Method, Violations
from ..solver.exact import decimal
from ..solver.linalg.kernel import MAX_PRECISION
from ..solver.sdp.interior_point import Iteration, Outcome, Reason, optimise
from ..solver.sdp.newton import NewtonSystem
from ..solver.sdp.problem import SDP, Point, State
from ..solver.sdp.settings import Settings
from ..statement import F0Squared, Statement
from .carrying import feasible_point, joining_point
from .context import Context
from .pace import Pace

Verdict = Literal["excluded", "not excluded", "undecided"]
Family = Callable[[fmpq], Statement]

_MAX_ITERATIONS = 300
_MAX_TIGHTENINGS = 20
_MAX_RAISES = 6  # of the precision, by half each
_NEGLIGIBLE = fmpq(1, 10**15)  # a residue, relative to the objective
_TRAIL_RATIO = 3  # in μ, between the iterates that are kept
_WARM_TRIAL_STEPS = 3
_ROOM_SHARE = 16


@dataclass(frozen=True)
class Probe:
    """`distance` is t/t′, Newton's estimate of how far the value lies above the edge."""

    value: fmpq
    verdict: Verdict | Literal["unconfirmed"]
    distance: fmpq | None = None
    cause: str = ""  # of `undecided`


@dataclass(frozen=True)
class Found:
    """A checked functional for the statement at `value`, and the point that it came from."""

    value: fmpq
    checked: Checked
    point: Point


@dataclass(frozen=True)
class Waystation:
    """An iterate, with its Lagrangian and its Tr(XY) in the program that it belongs to."""

    point: Point
    lagrangian: fmpq
    slack: fmpq

    @staticmethod
    def of(sdp: SDP, state: State) -> "Waystation":
        lagrangian = state.dual_objective + sdp.dot(state.point.x, state.delta)
        point = state.point.with_precision(sdp.precision)
        return Waystation(point, lagrangian, state.mu * sdp.dimension)


class Run:
    """Solves the statements of a family one after another, each from the iterates of the last.

    The program is made for values up to `top`. `best` belongs to the lowest value so far.
    """

    def __init__(
        self,
        family: Family,
        top: fmpq,
        method: Method,
        context: Context,
        objective: F0Squared | None = None,
    ) -> None:
        self.family, self.method, self.context, self.objective = family, method, context, objective
        self.best: Found | None = None
        self.probes: list[Probe] = []
        self.trail: list[Waystation] = []  # by falling slack
        self.save: Callable[[bool], None] = lambda _: None  # True saves at once, False if due
        self._pace = Pace(method.usual_steps())
        self.rebuild(top, method.bits(family(top), objective), ())

    def rebuild(self, top: fmpq, precision: int, added: Added) -> None:
        self.top, team = top, self.context.ranks
        self.program = self.method.program(self.family(top), self.objective, precision, team, added)

    def check(self, value: fmpq, point: Point) -> Found | Violations:
        """All that a claim needs. An exclusion must also be positive on φ exchange."""
        statement, point = self.family(value), point.with_precision(self.program.precision)
        checked = self.program.check(statement, point)
        if isinstance(checked, Violations):
            return checked
        if statement.correlator is not None and not self.objective:
            exchange = statement.correlator.exchange(self.method.Lambda)
            if not exchange.is_positive(checked.coefficients):
                return Violations()
        return Found(value, checked, point)

    def count(self, message: str) -> None:
        self.context.iterations += 1
        self.context.report(message + self._pace.after(self.context.iterations))
        self.save(False)

    def settle(self, begin: Callable[[], "Attempt"]) -> Probe:
        """Make attempts until one has a verdict, and record it."""
        raises = tightenings = 0
        while True:
            attempt = begin()
            outcome, value, found = attempt.solve(), attempt.value, attempt.found
            if probe := attempt.verdict(outcome):
                if isinstance(found, Found) and (self.best is None or value <= self.best.value):
                    self.best = found
                self.probes.append(probe)
                self.save(True)
                return probe
            if isinstance(found, Violations) and found.levels:
                tightenings += 1
                self.context.report(f"{attempt.name}: the functional fails a level; imposing more")
                if tightenings > _MAX_TIGHTENINGS or not self._tighten(attempt, found, outcome):
                    return Probe(value, "undecided", cause="some levels still fail; raise nTrunc")
            elif attempt.stalled_warm:
                del self.trail[max(attempt.first_station - 3, 0) :]
            elif raises < _MAX_RAISES and self._raise_precision(outcome):
                raises += 1
            else:
                cause = outcome.detail or f"{outcome.reason} at {self.program.precision} bits"
                return Probe(value, "undecided", cause=cause)

    def _tighten(self, attempt: "Attempt", violations: Violations, outcome: Outcome) -> bool:
        """Also bring one iterate into the new program, which spares most of a new solve."""
        old, state = self.program, outcome.state
        if (new := old.refined(attempt.statement, violations, state.point)) is None:
            return False
        roomy = [station for station in self.trail if station.slack > attempt.room(state)]
        roomy = roomy or self.trail[:1]  # after an earlier tightening, the trail starts late
        self.program, self.trail = new, []
        if not roomy:
            return True
        threads, statement = self.context.threads, attempt.statement
        point = feasible_point(
            attempt.sdp,
            roomy[-1].point,
            threads,
            lambda: self.count(f"{attempt.name}, making room for new levels"),
        )
        state = State.of(attempt.sdp, point)
        fresh = joining_point(new.newcomers(statement, old), attempt.sdp, state, threads)
        sdp = new.sdp(statement)
        self.trail = [Waystation.of(sdp, State.of(sdp, new.carried_over(old, point, fresh)))]
        return True

    def _raise_precision(self, outcome: Outcome) -> bool:
        """Residues that rounding keeps up also end in the iteration limit, so that counts too."""
        bits = self.program.precision
        if bits >= MAX_PRECISION or (outcome.reason is not Reason.PRECISION_LOST and bits >= 768):
            return False
        bits = min(64 * math.ceil(1.5 * bits / 64), MAX_PRECISION)
        self.rebuild(self.top, bits, self.program.added)
        del self.trail[-2 if outcome.reason is Reason.PRECISION_LOST else 0 :]
        self.context.report(f"raising the precision to {bits} bits")
        return True


class Attempt:
    """One run of the solver. A subclass says when to stop, and what the end means."""

    quantity = "t"

    def __init__(self, run: Run, value: fmpq) -> None:
        self.run, self.value, self.statement = run, value, run.family(value)
        self.name = f"{'gap ' * (value == self.statement.gap)}{decimal(value)}"
        self.sdp = run.program.sdp(self.statement)
        self.settings = Settings(
            threads=run.context.threads, max_iterations=_MAX_ITERATIONS, duality_gap_threshold=0
        )
        self.found: Found | Violations | None = None
        self.stalled_warm = False
        self.first_station = self._shorten_trail()
        self.steps: list[float] = []  # their lengths
        self.system: NewtonSystem | None = None  # of the last step, while `is_over` is asked
        self._doubted: fmpq | None = None  # the dual error of the last point that was checked

    def is_over(self, state: State) -> bool:
        raise NotImplementedError

    def verdict(self, outcome: Outcome) -> Probe | None:
        raise NotImplementedError

    def room(self, state: State) -> fmpq:
        """The slack that an iterate needs to take in new levels."""
        return 10 * abs(state.dual_objective)

    def least_mu(self, state: State) -> fmpq | None:
        """Below which μ need not fall."""
        return None

    def solve(self) -> Outcome:
        def stop(state: State) -> Reason | None:
            if self.first_station and len(self.steps) == _WARM_TRIAL_STEPS:
                self.stalled_warm = sum(self.steps) < 0.5
            is_over, self.system = self.is_over(state), None
            return Reason.STOPPED if is_over or self.stalled_warm else None

        trail = self.run.trail
        start = trail[-1].point if trail else self.run.program.start(self.statement)
        return optimise(
            self.sdp,
            self.settings,
            start,
            stop=stop,
            on_step=self._on_step,
            adaptive_precision=True,
            least_mu=self.least_mu,
        )

    def is_worth_checking(self, state: State) -> bool:
        """Whether the residue is small in the cone's metric, or has fallen far.

        This only spares checks that would fail; no verdict rests on it.
        """
        if self._doubted is not None and 100 * state.dual_error > self._doubted:
            return False
        if system := self.system:
            delta = state.delta.with_precision(system.sdp.precision)
            # The last step has shrunk the cone's thinnest directions as it has μ.
            room = state.mu * min(state.mu / system.state.mu, fmpq(1))
            if _ROOM_SHARE * system.square(delta, system.sdp.b * 0) < room:
                return True
        return bool(state.dual_error < _NEGLIGIBLE * abs(state.dual_objective))

    def check(self, state: State) -> None:
        self.found, self._doubted = self.run.check(self.value, state.point), state.dual_error

    def _shorten_trail(self) -> int:
        """Go back to an iterate that is far enough from the cone's edge to absorb the change."""
        trail = self.run.trail
        while trail:
            point = trail[-1].point.with_precision(self.sdp.precision)
            if abs(self.sdp.lagrangian(point) - trail[-1].lagrangian) < trail[-1].slack:
                break
            trail.pop()
        return len(trail)

    def _on_step(self, iteration: Iteration) -> None:
        trail, state, step = self.run.trail, iteration.system.state, iteration.step
        self.system = iteration.system
        self.steps.append(float(min(step.primal, step.dual)))
        slack = state.mu * self.sdp.dimension
        if len(self.steps) > 2:  # The first iterates still have the residues of their start.
            while trail and slack > trail[-1].slack:
                trail.pop()
            if not trail or slack * _TRAIL_RATIO < trail[-1].slack:
                trail.append(Waystation.of(self.sdp, state))
        bounds = ", ".join(decimal(t, 3) for t in (state.dual_objective, state.primal_objective))
        self.run.count(f"{self.name}, step {len(self.steps)}: {self.quantity} in [{bounds}]")
