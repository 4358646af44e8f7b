"""The best bound on F₀²: solve until α(h)[F^φ] is as large as it can be, or shows an exclusion."""

from flint import fmpq

from ..solver.continuation.family import Violations
from ..solver.continuation.runner import Attempt, Found, Probe
from ..solver.sdp.interior_point import Outcome
from ..solver.sdp.problem import Point, State
from .run import Run

_NEARLY = fmpq(1, 10**6)  # how much of the bound we give up to save another solve
# Beside φ exchange, smaller bounds than these are not resolved. A lower bound is often exactly 0.
_LEAST_UPPER, _LEAST_LOWER = fmpq(1, 10**24), fmpq(1, 10**12)
_TRIES_AT_EXCLUSION = 4


def maximise(run: Run) -> Probe:
    """`excluded` if the upper bound is negative, within the error of the correlator or not."""
    return run.settle(lambda: _Best(run, run.top))


class _Best(Attempt[Run]):
    quantity = "the objective"

    def __init__(self, run: Run, value: fmpq) -> None:
        super().__init__(run, value)
        self._exchange = self.parameters.correlator.exchange(run.method.Lambda)
        self._lower = bool(run.objective and run.objective.lower)
        unit = min(max(map(abs, self._exchange.values)), fmpq(1))
        self._least = unit * (_LEAST_LOWER if self._lower else _LEAST_UPPER)
        self._tries = _TRIES_AT_EXCLUSION
        self._path: list[tuple[fmpq, Point]] = []

    def room(self, state: State) -> fmpq:
        return abs(state.dual_objective) / 10

    def is_over(self, state: State) -> bool:
        gain = state.dual_objective
        self._path = [*self._near(gain), (gain, self.runner.family.essence(state.point))]
        if not (self._is_negative(state) or self._is_optimal(state)):
            return False
        if not self.is_worth_checking(state):
            return False
        self.check(state)
        if isinstance(self.found, Found) and self._is_negative(state):
            # α can now grow without end, and may yet outgrow the correlator's error.
            self._tries -= 1
            return not self._tries or self._exchange.is_positive(self.found.checked.coefficients)
        if isinstance(self.found, Violations) and self.found.left_out:
            # Earlier points lie deeper inside the cone, so they may hold where the last fails.
            checks = (self.runner.check(self.value, point) for _, point in self._path[-2::-1])
            self.found = next((found for found in checks if isinstance(found, Found)), self.found)
        return self.found != Violations()

    def verdict(self, outcome: Outcome) -> Probe | None:
        if not isinstance(self.found, Found):
            return None
        negative = not self._lower and self._exchange.value(self.found.checked.coefficients) > 0
        return Probe(self.value, "excluded" if negative else "not excluded")

    def _near(self, gain: fmpq) -> list[tuple[fmpq, Point]]:
        return [pair for pair in self._path if abs(pair[0] - gain) <= _NEARLY * abs(gain)]

    def _is_negative(self, state: State) -> bool:
        return not self._lower and state.dual_objective > 0

    def _is_optimal(self, state: State) -> bool:
        """The gap and Tr(XY) are both small, and so are the primal residuals, each in its units."""
        accuracy, sdp = self.runner.family.accuracy, self.sdp
        gap = max(abs(state.primal_objective - state.dual_objective), state.mu * sdp.dimension)
        return bool(
            gap < max(accuracy * abs(state.dual_objective), self._least)
            and state.rho_error < accuracy * sdp.b.max_abs()
            and state.P_error < accuracy * sdp.max_abs(state.point.X)
        )
