"""Solving nearby statements one after another, each from the iterates of the last."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

from flint import fmpq

from ...solver.exact import decimal, rational
from ...solver.pmp.distribution import Share
from ...solver.sdp.evidence import Evidence
from ...solver.sdp.interior_point import Iteration, Reason, optimise
from ...solver.sdp.problem import SDP, Point, State
from ...solver.sdp.settings import Settings
from ..crossing.statement import Statement
from .assembly import Program
from .storage import Storage

Verdict = Literal["excluded", "not excluded", "undecided"]

_MAX_STEPS, _MAX_RAISES = 400, 3
_UNRESOLVED, _UNBOUNDED = fmpq(1, 10**25), 10**25  # sizes of the optimum
_TRAIL_RATIO, _TRAIL_SAVED, _SECONDS_BETWEEN_SAVES = 5, 2, 30
_WARM_TRIAL_STEPS, _HOLDING_STEPS = 4, 6


@dataclass(frozen=True)
class Solved:
    """The optimum lies between `low` and `high`, which are None if it is infinite."""

    verdict: Verdict
    low: fmpq | None
    high: fmpq | None
    share: Share
    point: Point
    cause: str = ""


@dataclass(frozen=True)
class _Station:
    point: Point
    lagrangian: fmpq
    slack: fmpq  # Tr(XY)


class Solver:
    """`facts` belongs to the caller, and is saved with the iterates."""

    def __init__(self, program: Program, storage: Storage, report: Callable[[str], None]) -> None:
        self.program, self._storage, self.report = program, storage, report
        stored = storage.facts
        self.facts: dict[str, Any] = stored.get("own", {})
        self.steps: int = stored.get("steps", 0)
        self._trail: list[_Station] = []
        self._saved = time.monotonic()
        if stored:
            report(f"resuming from the checkpoint, after {self.steps} steps")
            self.program = program.with_precision(max(stored["prec"], program.truncation.prec))
            points = storage.points(self.program.share(program.like))
            for point, sizes in zip(points, stored["trail"], strict=True):
                self._trail.append(_Station(point, *map(rational, sizes)))

    def solve(
        self,
        statement: Statement,
        name: str,
        relative: fmpq,
        absolute: fmpq,
        either_sign: bool = False,
    ) -> Solved:
        """Until the optimum has one of these accuracies, and there is evidence for its sign.

        With `either_sign`, a positive optimum is a bound like any other, and excludes nothing.
        """
        raises = 0
        while True:
            solved, was_warm = self._attempt(
                self.program.share(statement), name, relative, absolute
            )
            if solved.verdict != "undecided" or not solved.cause:
                break
            if was_warm:
                self._trail.clear()
            elif raises < _MAX_RAISES:
                raises, self._trail = raises + 1, self._trail[:-2]
                self.program = self.program.with_precision(3 * self.program.truncation.prec // 2)
                self.report(f"{solved.cause}; going on at {self.program.truncation.prec} bits")
            else:
                break
        if either_sign and solved.verdict == "excluded":
            return replace(solved, verdict="not excluded")
        return solved

    def save(self, share: Share) -> None:
        trail = self._trail[-_TRAIL_SAVED:]
        sizes = [[decimal(x, 60) for x in (own.lagrangian, own.slack)] for own in trail]
        facts = {
            "own": self.facts,
            "steps": self.steps,
            "prec": share.sdp.precision,
            "trail": sizes,
        }
        self._storage.save(
            facts, share, [own.point.with_precision(share.sdp.precision) for own in trail]
        )
        self._saved = time.monotonic()

    def _attempt(
        self, share: Share, name: str, relative: fmpq, absolute: fmpq
    ) -> tuple[Solved, bool]:
        sdp, lengths = share.sdp, list[float]()
        start, found = self._start(sdp), dict[str, Any]()

        def stop(state: State) -> Reason | None:
            low, high = state.dual_objective, state.primal_objective
            gap = max(abs(high - low), state.mu * sdp.dimension)
            if gap < max(relative * min(abs(low), abs(high)), absolute):
                found.update(verdict=_verdict(sdp, state), low=low, high=high)
            elif low > _UNBOUNDED or high < -_UNBOUNDED:
                found.update(verdict=_verdict(sdp, state), low=None, high=None)
            stalled = start and len(lengths) == _WARM_TRIAL_STEPS and sum(lengths) < 0.5
            is_over = found.get("verdict", "undecided") != "undecided" or gap < _UNRESOLVED
            return Reason.MAX_ITERATIONS if stalled else Reason.STOPPED if is_over else None

        def on_step(iteration: Iteration) -> None:
            state, step = iteration.system.state, iteration.step
            lengths.append(float(min(step.primal, step.dual)))
            self.steps += 1
            if len(lengths) > 2:
                self._keep(iteration.system.sdp, state)
            bounds = ", ".join(
                decimal(x, 3) for x in (state.dual_objective, state.primal_objective)
            )
            self.report(f"{name}, step {len(lengths)}: the optimum is in [{bounds}]")
            if sdp.team.gather(time.monotonic() - self._saved)[0] > _SECONDS_BETWEEN_SAVES:
                self.save(share)

        def least_mu(state: State) -> fmpq | None:
            """The optimum is known, but residuals hide its sign. They fall sooner at a fixed μ."""
            return state.mu if found and next(holding, None) is not None else None

        holding = iter(range(_HOLDING_STEPS))
        settings = Settings(
            threads=self.program.threads, max_iterations=_MAX_STEPS, duality_gap_threshold=0
        )
        outcome = optimise(
            sdp,
            settings,
            start,
            stop=stop,
            on_step=on_step,
            adaptive_precision=True,
            least_mu=least_mu,
        )
        cause = "" if outcome.reason is Reason.STOPPED else outcome.detail or str(outcome.reason)
        if cause or not found:
            found.update(verdict="undecided", low=None, high=None)
        return Solved(
            **found, share=share, point=outcome.state.point, cause=cause
        ), start is not None

    def _start(self, sdp: SDP) -> Point | None:
        """The last iterate that is far enough from the cone's edge to absorb the change."""
        while self._trail:
            last = self._trail[-1]
            point = last.point.with_precision(sdp.precision)
            if abs(sdp.lagrangian(point) - last.lagrangian) < last.slack / 3:
                return point
            self._trail.pop()
        return None

    def _keep(self, sdp: SDP, state: State) -> None:
        slack, trail = state.mu * sdp.dimension, self._trail
        while trail and slack > trail[-1].slack:
            trail.pop()
        if not trail or slack * _TRAIL_RATIO < trail[-1].slack:
            lagrangian = state.dual_objective + sdp.dot(state.point.x, state.delta)
            trail.append(_Station(state.point, lagrangian, slack))


def _verdict(sdp: SDP, state: State) -> Verdict:
    """A feasible point of either side bounds the optimum. Small residuals alone show nothing."""
    low, high = state.dual_objective, state.primal_objective
    evidence = Evidence(sdp, state.within(sdp))
    if low > 0 and evidence.dual_feasible():
        return "excluded"
    # The repair of x moves the objective a little.
    margin = high - low if low > -_UNBOUNDED else fmpq(0)
    if high + abs(margin) < 0 and evidence.primal_feasible():
        # The dual objective is reported as a bound, so its point must be feasible too.
        return "not excluded" if low < -_UNBOUNDED or evidence.dual_feasible() else "undecided"
    return "undecided"
