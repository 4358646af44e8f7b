"""The best bound on F₀²: solve until α(h)[F^φ] is as large as it can be, or shows an exclusion.

An optimum lies on the boundary of the cone. Where it touches the constraints that the program
leaves out, it dips below zero between those that are imposed, however many are added. So a little
of a strictly positive functional is mixed in, and more after each refinement. The constraints are
convex, and an early iterate, which lies deep inside the cone, is such a functional.
"""

from dataclasses import dataclass, replace

from flint import fmpq

from ..solver.continuation.family import Violations
from ..solver.continuation.runner import Attempt, Found, Probe
from ..solver.continuation.warm_starts import WarmStart, above
from ..solver.sdp.interior_point import Outcome
from ..solver.sdp.problem import State
from .run import Run

# The share of the bound that mixing may cost, after 0, 1, 2, … refinements, is 10 to these powers.
_LOSS_EXPONENTS = (-6, -5, -4, -3, -3, -3, -2)
_EARLY = fmpq(1, 100)  # the least complementarity of an early iterate, as a share of the bound
# Beside φ exchange, smaller bounds than these are not resolved. A lower bound is often exactly 0.
_LEAST_UPPER, _LEAST_LOWER = fmpq(1, 10**24), fmpq(1, 10**12)
_TRIES_AT_EXCLUSION = 4


@dataclass
class _Memory:
    """What an attempt leaves to the next."""

    refinements: int = 0
    interior: WarmStart | None = None  # an iterate that passed the check


def maximise(run: Run) -> Probe:
    """`excluded` if the upper bound is negative, within the error of the correlator or not.

    The probe's `distance` is the share of the bound that mixing cost.
    """
    memory = _Memory()
    return run.settle(lambda: _Best(run, memory))


class _Best(Attempt[Run]):
    quantity = "the objective"

    def __init__(self, run: Run, memory: _Memory) -> None:
        super().__init__(run, run.top)
        self._memory, self._loss = memory, fmpq(0)
        self._exchange = run.exchange(run.top)
        self._lower = bool(run.objective and run.objective.lower)
        unit = min(max(map(abs, self._exchange.values)), fmpq(1))
        self._least = unit * (_LEAST_LOWER if self._lower else _LEAST_UPPER)
        self._tries = _TRIES_AT_EXCLUSION

    def room(self, state: State) -> fmpq:
        """An iterate that passed the check needs no room: it obeys the new constraints."""
        interior = self._memory.interior
        return interior.complementarity / 2 if interior else abs(state.dual_objective) / 10

    def is_over(self, state: State) -> bool:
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
            self._mix(state)
            self._memory.refinements += 1
        return self.found != Violations()

    def verdict(self, outcome: Outcome) -> Probe | None:
        if not isinstance(self.found, Found):
            return None
        negative = not self._lower and self._exchange.value(self.found.checked.coefficients) > 0
        return Probe(self.value, "excluded" if negative else "not excluded", self._loss)

    def _mix(self, state: State) -> None:
        """Find the least loss, among the powers of ten that are allowed, that passes the check."""
        memory, gain = self._memory, state.dual_objective
        memory.interior = self._interior(gain) or memory.interior
        if memory.interior is None:
            if memory.refinements:
                self.runner.starts = []  # A cold start goes through the interior again.
            return
        inner_gain, inner = memory.interior.lagrangian, memory.interior.point
        outer = self.runner.family.essence(state.point).with_precision(self.sdp.precision)
        towards = inner.y.with_precision(self.sdp.precision) - outer.y
        most = _LOSS_EXPONENTS[min(memory.refinements, len(_LOSS_EXPONENTS) - 1)]
        for loss in (fmpq(10) ** k for k in range(most, _LOSS_EXPONENTS[0] - 1, -1)):
            share = min(loss * abs(gain) / abs(gain - inner_gain), fmpq(1))
            if self._lower and gain < self._least:  # There is no bound to lose.
                loss, share = fmpq(0), fmpq(1)
            found = self.runner.check(self.value, replace(outer, y=outer.y + towards * share))
            if not isinstance(found, Found):
                return
            self.found, self._loss = found, loss

    def _interior(self, gain: fmpq) -> WarmStart | None:
        """The last of the early iterates that passes the check."""
        for start in reversed(above(self.runner.starts, _EARLY * abs(gain))):
            point = self.runner.family.essence(start.point)
            if start.lagrangian < gain and isinstance(self.runner.check(self.value, point), Found):
                return replace(start, point=point)
        return None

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
