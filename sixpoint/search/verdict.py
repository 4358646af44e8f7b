"""The verdict on one statement: solve only as far as the sign of t."""

from dataclasses import replace

from flint import fmpq

from ..methods.program import Doubt
from ..solver.sdp.interior_point import Outcome, Reason
from ..solver.sdp.problem import State
from .run import Attempt, Found, Probe, Run

_MAX_HOLDING = 12
_ZERO = fmpq(1, 10**30)  # α is normalised, so an optimum below this is t = 0
_T_ACCURACY = fmpq(1, 10)  # for Newton's step
_PATIENCE = 2  # steps spent on the residues, once t is known, if it need not be confirmed


def probe(run: Run, value: fmpq, *, with_distance: bool = True, strict: bool = True) -> Probe:
    """Unless `strict`, t > 0 whose functional fails its check gives an `unconfirmed` probe."""
    return run.settle(lambda: _Sign(run, value, with_distance, strict))


class _Sign(Attempt):
    def __init__(self, run: Run, value: fmpq, with_distance: bool, strict: bool) -> None:
        super().__init__(run, value)
        self._with_distance, self._strict = with_distance, strict
        self._patience, self._allowed = _PATIENCE, False

    def solve(self) -> Outcome:
        if not self._strict:
            return super().solve()
        outcome = self.iterate(self.settings, pause=self._knows_t)
        # Only the residues are left. Holding μ removes them sooner, and deeper inside the cone.
        holding = replace(
            self.settings, infeasible_centering_parameter=1, max_iterations=_MAX_HOLDING
        )
        for phase, after in (holding, Reason.DUAL_FEASIBLE), (self.settings, Reason.MAX_ITERATIONS):
            if outcome.reason is not after:
                break
            outcome = self.iterate(phase, outcome.state.point)
        return outcome

    def is_over(self, state: State) -> bool:
        self._allowed = self._is_allowed(state) and self._is_allowed(state.within(self.sdp))
        if not self._allowed and self._is_ripe(state):
            self.check(state)
        return self._allowed or not (self.found is None or (self._strict and self.found == Doubt()))

    def verdict(self, outcome: Outcome) -> Probe | None:
        if self._allowed:
            self.found = None
            return Probe(self.value, "not excluded")
        if self.found is None or (self._strict and isinstance(self.found, Doubt)):
            return None
        distance = self._distance(outcome.state) if self._with_distance else None
        confirmed = isinstance(self.found, Found)
        return Probe(self.value, "excluded" if confirmed else "unconfirmed", distance)

    def _distance(self, state: State) -> fmpq | None:
        """At an optimum, t moves with the value as the Lagrangian does."""
        step, point = self.value / 10**12, state.point
        below = self.run.program.sdp(self.run.family(self.value - step))
        change = self.sdp.lagrangian(point) - below.lagrangian(point)
        t = (state.primal_objective + state.dual_objective) / 2
        return t * step / change if change > 0 else None

    def _is_allowed(self, state: State) -> bool:
        """The primal objective bounds t, up to the primal residues times (y, Y)."""
        upper = state.primal_objective
        if upper >= _ZERO:
            return False
        size = max(fmpq(1), state.point.y.max_abs(), self.sdp.max_abs(state.point.Y))
        return bool(state.primal_error * size * self.sdp.dimension * 10**4 < max(-upper, _ZERO))

    def _knows_t(self, state: State) -> bool:
        t, accuracy = state.dual_objective, _T_ACCURACY if self._with_distance else 1
        gap, slack = state.primal_objective - t, state.mu * self.sdp.dimension
        # The two differ by what the residues add to the objectives, which can be all of t.
        return bool(t > 0 and abs(gap) <= accuracy * t and abs(gap - slack) <= _T_ACCURACY * t)

    def _is_ripe(self, state: State) -> bool:
        if state.dual_objective <= 0 or (self._with_distance and not self._knows_t(state)):
            return False
        self._patience -= 1
        return (self._patience < 0 and not self._strict) or self.is_worth_checking(state)
