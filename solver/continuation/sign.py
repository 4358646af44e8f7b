"""The verdict at one value: solve only as far as the sign of the optimum t.

The dual objective of a feasible point bounds t from below, and the primal one from above. So a
value is excluded once a point with a positive dual objective passes the family's check, and is not
excluded once a primal feasible point has a negative objective. At an optimum, t moves with the
value as the Lagrangian does at a fixed point, which gives Newton's step for the price of one SDP.
"""

import math
from typing import Any

from flint import fmpq

from ..linalg.kernel import Matrices
from ..sdp.evidence import has_interior_x
from ..sdp.interior_point import Outcome
from ..sdp.problem import State
from .family import Violations
from .runner import Attempt, Found, Probe, Runner

# μ is held from this duality gap on, in units of t, where one step could take it too low. It is
# held for at most so many steps, and only while they are this long.
_HOLDING_GAP, _MAX_HOLDING, _LEAST_HELD_STEP = fmpq(10), 12, 0.4
# A warm start shows the old t for as long as a block that was slack keeps its new residual. So an
# unchecked t > 0 counts only once no more than this share of the residuals is left.
_TRUSTED_SHARE = 0.05
_PATIENCE = 2  # steps spent on the size of a negative t, which gives a tangent from below
_ZERO = fmpq(1, 10**30)  # α is normalised, so an optimum below this is t = 0
INFINITE = 10**25  # and one above this is t = ∞
_T_ACCURACY = fmpq(1, 5)  # for Newton's step


def probe(
    runner: Runner[Any], value: fmpq, *, for_newton: bool = True, strict: bool = True
) -> Probe:
    """`for_newton` finds t well enough for Newton's step, and not only its sign.

    Unless `strict`, t > 0 gives an `unconfirmed` probe, and its functional is not checked.
    """
    return runner.settle(lambda: _Sign(runner, value, for_newton, strict))


class _Sign(Attempt[Runner[Any]]):
    def __init__(self, runner: Runner[Any], value: fmpq, for_newton: bool, strict: bool) -> None:
        super().__init__(runner, value)
        self._for_newton, self._strict = for_newton, strict
        self._accuracy = _T_ACCURACY if for_newton else fmpq(1)
        self._allowed, self._holding, self._patience = False, 0, _PATIENCE

    def least_mu(self, state: State) -> fmpq | None:
        """Once t is roughly known, only the residuals are left.

        Holding μ removes them sooner, and deeper inside the cone, where fewer levels fail.
        """
        t = min(state.primal_objective, state.dual_objective, key=abs)
        if state.primal_objective * state.dual_objective <= 0 or (t > 0 and not self._strict):
            return None
        if not self._knows_t(state, _HOLDING_GAP, t):
            return None
        if self._holding > _MAX_HOLDING or min(self.steps[-1:], default=1) < _LEAST_HELD_STEP:
            return None
        self._holding += 1
        return abs(t) * self._accuracy * 2 / (3 * self.sdp.dimension)

    def is_over(self, state: State) -> bool:
        upper = state.primal_objective
        is_early = self._for_newton and upper < 0 and not self._knows_t(state, fmpq(1), upper)
        self._patience -= is_early
        if not (is_early and self._patience >= 0) and self._is_allowed(state):
            self._allowed = True
            return True
        t = state.dual_objective
        check_decides = self._strict and not self._for_newton
        if t <= 0 or not (check_decides or t > INFINITE or self._knows_t(state, self._accuracy, t)):
            return False
        if not self._strict:
            is_trusted = math.prod(1 - step for step in self.steps) <= _TRUSTED_SHARE
            self.found = Violations() if is_trusted else None
            return is_trusted
        if self.is_worth_checking(state):
            self.check(state)
        return self.found not in (None, Violations())

    def verdict(self, outcome: Outcome) -> Probe | None:
        state = outcome.state
        if self._allowed:
            self.found = None
            return Probe(self.value, "not excluded", self._distance(state))
        if self.found is None or (self._strict and isinstance(self.found, Violations)):
            return None
        confirmed = isinstance(self.found, Found)
        return Probe(self.value, "excluded" if confirmed else "unconfirmed", self._distance(state))

    def _distance(self, state: State) -> fmpq | None:
        step, point = self.value / 10**12, state.point.with_precision(self.sdp.precision)
        below = self.runner.family.sdp(self.runner.parameters(self.value - step))
        change = self.sdp.lagrangian(point) - below.lagrangian(point)
        t = (state.primal_objective + state.dual_objective) / 2
        return t * step / change if change > 0 else None

    def _is_allowed(self, state: State) -> bool:
        """The primal objective bounds t, up to the primal residuals times (y, Y)."""
        if state.primal_objective >= _ZERO:
            return False
        sdp, point = self.sdp, state.point
        weight = max(fmpq(1), point.y.max_abs(), sdp.max_abs(point.Y)) * sdp.dimension * 10**4

        def bounds(upper: fmpq, error: fmpq) -> bool:
            return bool(upper < _ZERO and error * weight < max(-upper, _ZERO))

        if bounds(state.primal_objective, state.primal_error):
            state = state.within(sdp)
            return bounds(state.primal_objective, state.primal_error)

        def suffices(x: Matrices) -> bool:
            rho = sdp.b - sdp.B_transposed_times(x)
            return bounds(sdp.b0 + sdp.dot(sdp.c, x), rho.max_abs())

        system = self.system if state.primal_objective < 0 else None
        return system is not None and has_interior_x(sdp, state, system, suffices)

    def _knows_t(self, state: State, accuracy: fmpq, t: fmpq) -> bool:
        gap, trace = state.primal_objective - state.dual_objective, state.mu * self.sdp.dimension
        # Tr(XY) and the gap differ by what the residuals add, which can be all of t.
        return bool(max(abs(gap), trace, 2 * abs(gap - trace)) <= accuracy * abs(t))
