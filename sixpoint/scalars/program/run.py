"""The engine's runner for scalars, and an attempt that solves as far as the optimum."""

from collections.abc import Callable
from typing import Any

from flint import fmpq

from ...solver.continuation.checkpoint import Checkpoint, Snapshot, reading_header
from ...solver.continuation.context import Context
from ...solver.continuation.family import NO_BOUND, Verdict, Violations
from ...solver.continuation.runner import Attempt, Found, Probe, Runner
from ...solver.continuation.sign import INFINITE
from ...solver.exact import decimal, rational
from ...solver.sdp.evidence import Evidence
from ...solver.sdp.interior_point import Outcome
from ...solver.sdp.problem import State
from ..crossing.statement import Statement
from ..crossing.vectors import allows_free_fields
from .family import CrossingFamily, Reviewed
from .files import FORMAT, is_outdated, keep, refinement

_UNRESOLVED = fmpq(1, 10**25)  # a duality gap at which to give up
_HOLDING_STEPS = 6
# What the poles may add to a bound on λ²: a share of it, or an amount that is as good as 0.
_SHARE_OF_A_BOUND, _NEGLIGIBLE = fmpq(1, 10**6), fmpq(1, 10**18)
# The shares of the optimum that may be given up, to spare a solve with more spins.
_LOSS_OF_A_BOUND, _LOSS_OF_A_NAVIGATOR = fmpq(1, 10**7), fmpq(1, 10)
_LEAST_ROOM = fmpq(1, 1000)  # New spins can move a navigator by this, even where it is near 0.


class CrossingRun(Runner[CrossingFamily]):
    """Solves `statements(value)`, and keeps the checkpoint of this `stage` of the `question`.

    Reports call it `label`. `earlier` is an interval that held the answer according to a
    checkpoint of release 0.3.0.
    """

    def __init__(
        self,
        family: CrossingFamily,
        statements: Callable[[fmpq], Statement],
        context: Context,
        question: str,
        label: str,
        stage: str = "",
    ) -> None:
        checkpoint = Checkpoint(context, FORMAT, stage)
        self.asked = family.truncation
        family = keep(checkpoint, question, family, self.snapshot)
        super().__init__(family, statements, context, checkpoint)
        self._label = label
        self.earlier: tuple[fmpq, fmpq] | None = None
        if checkpoint.stored and is_outdated(checkpoint):
            context.report("the checkpoint is from release 0.3.0; checking its result again")
            with reading_header(checkpoint.path):
                self.earlier = _earlier_answer(checkpoint.stored.header["facts"])
        else:
            self.resume()

    def name(self, value: fmpq) -> str:
        return f"{self._label} {decimal(value)}" if value else self._label

    def snapshot(self) -> Snapshot:
        """A review needs a whole iterate, so a resumed run finds its functional again."""
        header, points = super().snapshot()
        probes = [
            [value, "unconfirmed" if verdict == "excluded" else verdict, distance]
            for value, verdict, distance in header["probes"]
        ]
        header |= {"best": None, "probes": probes} | refinement(self.family)
        return header, points[: len(header["trail"])]


class Optimum(Attempt[CrossingRun]):
    """Solves until the optimum has one of two accuracies, and there is evidence for its sign.

    With `bound` = 1, minus the optimum bounds λ² from above, so a positive one is infinite, and
    excludes. With −1, the optimum bounds λ² from below. With 0 it is the navigator, whose
    functional is tested on other spins only if it excludes, or with `tests_spins`.
    """

    quantity = "the optimum"

    def __init__(
        self,
        run: CrossingRun,
        value: fmpq,
        relative: fmpq,
        absolute: fmpq,
        bound: int = 0,
        tests_spins: bool = False,
    ) -> None:
        super().__init__(run, value)
        self._relative, self._absolute, self._bound = relative, absolute, bound
        self._tests_spins = tests_spins or bool(bound)
        self._is_known, self._holding = False, _HOLDING_STEPS
        self._probe: Probe | None = None
        self.optimum: fmpq | None = None

    def room(self, state: State) -> fmpq:
        return max(abs(state.dual_objective) / 10, _LEAST_ROOM * (not self._bound))

    def least_mu(self, state: State) -> fmpq | None:
        """The optimum is known, but residuals hide its sign. They fall sooner at a fixed μ."""
        self._holding -= self._is_known
        return state.mu if self._is_known and self._holding >= 0 else None

    def is_over(self, state: State) -> bool:
        low, high = state.dual_objective, state.primal_objective
        gap = max(abs(high - low), state.mu * self.sdp.dimension)
        is_finite = gap < max(self._relative * min(abs(low), abs(high)), self._absolute)
        if not (is_finite or low > INFINITE or high < -INFINITE):
            return False
        self._is_known, state = True, state.within(self.sdp)
        if verdict := self._evidence(state):
            self.optimum = (low + high) / 2 if is_finite else None
            self._conclude(verdict, state)
        elif gap < _UNRESOLVED:
            cause = "no strictly feasible point was found; try a higher order"
            cause = "the optimum is too near 0" if abs(low) < 1000 * _UNRESOLVED else cause
            self._probe = Probe(self.value, "undecided", cause=cause)
        return bool(self._probe or self.found)

    def verdict(self, outcome: Outcome) -> Probe | None:
        return self._probe

    def _evidence(self, state: State) -> Verdict | None:
        """A feasible point of either side bounds the optimum. Small residuals show nothing."""
        low, high = state.dual_objective, state.primal_objective
        evidence = Evidence(self.sdp, state)
        if low > 0 and evidence.dual_feasible():
            return "excluded"
        # The repair of x moves the objective a little.
        margin = high - low if low > -INFINITE else fmpq(0)
        is_negative = high + abs(margin) < 0 and evidence.primal_feasible()
        # If the dual objective is reported as a bound, its point must be feasible too.
        is_shown = is_negative and (not self._bound or low < -INFINITE or evidence.dual_feasible())
        return "not excluded" if is_shown else None

    def _conclude(self, sign: Verdict, state: State) -> None:
        excludes = sign == "excluded" and self._bound >= 0
        probe = Probe(self.value, "excluded" if excludes else "not excluded")
        if self.optimum is None and not excludes:  # No functional has this normalisation.
            self._probe = Probe(self.value, "undecided", cause=NO_BOUND) if self._bound else probe
            return
        review = self._review(state, excludes)
        if isinstance(review, Violations) and self.optimum is not None:
            if not (excludes or self._tests_spins) and allows_free_fields(self.parameters):
                # M lies in the spectrum, and only the tables' error keeps the navigator finite.
                self.optimum, self._probe = None, probe
                return
            review = self._deeper_inside(state, excludes) or review
        if isinstance(review, Violations):
            self.found = review
        else:
            self.found, self._probe = Found(self.value, review, state.point), probe

    def _review(self, state: State, excludes: bool) -> Reviewed | Violations:
        size = abs(state.dual_objective)
        tolerance = max(_SHARE_OF_A_BOUND * size, _NEGLIGIBLE) if self._bound else size
        return self.runner.family.review(
            self.parameters,
            state,
            None if self.optimum is None else tolerance,
            excludes=excludes,
            with_spins=excludes or self._tests_spins,
        )

    def _deeper_inside(self, state: State, excludes: bool) -> Reviewed | None:
        """An earlier functional has more room at every spin, and may make nearly the same claim."""
        last = state.dual_objective
        loss = abs(last) * (_LOSS_OF_A_BOUND if self._bound else _LOSS_OF_A_NAVIGATOR)
        for start in self.runner.starts:
            if start.complementarity < loss:
                earlier = State.of(self.sdp, start.point.with_precision(self.sdp.precision))
                is_near = abs(earlier.dual_objective - last) < loss
                if is_near and Evidence(self.sdp, earlier).dual_feasible():
                    review = self._review(earlier, excludes)
                    return review if isinstance(review, Reviewed) else None
        return None


def _earlier_answer(facts: dict[str, Any]) -> tuple[fmpq, fmpq] | None:
    if "high" in (own := facts["own"]):
        return rational(own.get("low", own["high"])), rational(own["high"])
    if own or not facts["trail"]:
        return None
    optimum, complementarity = map(rational, facts["trail"][-1])
    return optimum - 2 * complementarity, optimum + 2 * complementarity
