"""How many bits each step works in. Early steps need far fewer than the last.

A Newton step of length a leaves (1 − a) of each residual, and what it leaves besides is rounding
error. After every step it is measured in the cone's metric and in the gap, and kept negligible.
Near the end the point gets the full precision, and what rounding has piled up is removed.

    OPENING ──first step──▶ REDUCED ──near the end, or `use_all`──▶ FINAL          PLAIN
"""

import math
from dataclasses import replace
from enum import Enum, auto

from flint import fmpq

from ..exact import dyadic, log2, rational
from .evidence import verdict_accuracy
from .factors import Plan
from .newton import NewtonSystem, PrecisionLost
from .problem import SDP, Point, State
from .settings import Settings
from .strategies import Step, is_feasible
from .transposed import newton_system

_LEAST_BITS, _LEAST_ACCURACY = 128, 36
_CONE_BITS, _GAP_BITS = 20, 14  # between the rounding error and the cone's edge; and the gap
_SPARE_BITS = 32
_P_INTERVAL = 4  # steps at reduced precision between two evaluations of the residual P


class Phase(Enum):
    OPENING = auto()  # The program has all its bits, until a step has shown how many it needs.
    REDUCED = auto()  # It has those of its condition number and the accuracy. They only rise.
    FINAL = auto()  # It has all again, and steps are accurate enough for a verdict.
    PLAIN = auto()  # There is no scaling, so all work takes all bits.


class Bits:
    """`sdp` is the program at the present precision. Without `adaptive_precision`, FINAL begins."""

    def __init__(
        self, sdp: SDP, settings: Settings, adaptive_precision: bool, start: State
    ) -> None:
        self.sdp = self._full = sdp
        self._settings = settings
        scales = settings.strategy == "adaptive" and sdp.is_scalable
        self.phase = Phase.OPENING if scales else Phase.PLAIN
        self.plan, self._log_condition, self._steps = Plan(_LEAST_ACCURACY), 0, 0
        # Without rounding, the residuals would be these shares of those of `_origin`.
        self._origin, self._shares = start, (fmpq(1), fmpq(1))
        if not adaptive_precision:
            self.use_all()

    @property
    def reduced_precision(self) -> bool:
        return self.phase in (Phase.OPENING, Phase.REDUCED)

    def use_all(self) -> None:
        if self.phase is not Phase.PLAIN:
            self._finalise(self._full.precision - self._log_condition)

    def factorised(self, state: State) -> NewtonSystem:
        plan = None if self.phase is Phase.PLAIN else self.plan
        try:
            return newton_system(self.sdp, state.within(self.sdp), plan)
        except PrecisionLost:
            if self.sdp is self._full:
                raise
        self.use_all()
        return self.factorised(state)

    def after(self, system: NewtonSystem, step: Step) -> State:
        """Take the step, and choose the bits for the next."""
        old, self._steps = system.state, self._steps + 1
        point = old.point.moved(step.direction, step.primal, step.dual)
        # dX is computed from dx, so only the rounding of X and x keeps P from its share.
        is_known = step.is_newton and system.sdp is not self._full and self._steps % _P_INTERVAL
        state = State.of(system.sdp, point, old.P * (1 - step.primal) if is_known else None)
        if self.phase is Phase.PLAIN or not step.is_newton:
            self._origin, self._shares = state, (fmpq(1), fmpq(1))
            return state
        self._shares = self._shares[0] * (1 - step.primal), self._shares[1] * (1 - step.dual)
        fall = math.ceil(min(max(log2(old.mu) - log2(state.mu), 0), 64))
        self._expect(system, fall)
        if self.phase is Phase.FINAL:
            return state if is_feasible(self._settings, state) else self._mended(system, state)
        if self._may_end_soon(state, fall):
            self._finalise(final_accuracy(self._full, self._settings))
        else:
            self._keep_up(_excess_bits(system, step, state) + fall, bool(system.scaled))
        return state

    def _expect(self, system: NewtonSystem, fall: int) -> None:
        """The condition number of S grows as 1/μ², where μ has just fallen by so many bits."""
        if system.scaled:
            expected = system.scaled.factors.log_conditions.raised(2 * fall + 4)
            own = max([*expected.X, (max(expected.S, default=0) + expected.Q) // 2])
            self.plan = Plan(self.plan.accuracy, expected)
            self._log_condition = max(self.sdp.team.gather(own))

    def _keep_up(self, excess: float, by_accuracy: bool) -> None:
        """To REDUCED, with `excess` more bits in the steps or else in the program."""
        precision = self._full.precision
        if by_accuracy:
            self._raise_accuracy(self.plan.accuracy + max(excess, 0))
        needed = self._log_condition + self.plan.accuracy + _SPARE_BITS / 2
        if not by_accuracy:
            needed = max(needed, self.sdp.precision + excess + _SPARE_BITS)
        bits = math.ceil(min(max(needed, _LEAST_BITS), precision) / 64) * 64
        if bits > self.sdp.precision or self.phase is Phase.OPENING:
            self.sdp = self._full if bits >= precision else self._full.with_precision(bits)
        self.phase = Phase.REDUCED

    def _finalise(self, accuracy: int) -> None:
        self.phase, self.sdp = Phase.FINAL, self._full
        self._raise_accuracy(max(accuracy, verdict_accuracy(self._full)))

    def _raise_accuracy(self, bits: float) -> None:
        accuracy = max(self.plan.accuracy, math.ceil(min(bits, self._full.precision)))
        self.plan = Plan(accuracy, self.plan.expected)

    def _mended(self, system: NewtonSystem, state: State) -> State:
        """Without what rounding has added to the residuals, if that is far within the cone."""
        origin, (primal, dual), precision = self._origin, self._shares, self.sdp.precision
        self._finalise(min(self.plan.accuracy + _SPARE_BITS, precision - self._log_condition))
        if system.sdp is not self.sdp or not system.scaled:
            return state
        drift = replace(
            state,
            P=state.P - origin.P.with_precision(precision) * primal,
            rho=state.rho - origin.rho.with_precision(precision) * primal,
            delta=state.delta - origin.delta.with_precision(precision) * dual,
        )
        if system.square(drift.delta, drift.rho) > state.mu * dyadic(1, -_CONE_BITS):
            return state
        (dx, dX), point = system.primal_repair(drift), state.point
        Y = point.Y + system.dual_repair(drift)
        return State.of(self.sdp, Point(point.x + dx, point.X + dX, point.y, Y))

    def _may_end_soon(self, state: State, fall: int) -> bool:
        """Whether a step that gains as much as the last would end the run, but for rounding."""
        settings, origin, gain = self._settings, self._origin, dyadic(1, -fall)
        primal = settings.is_primal_feasible(origin.primal_error * self._shares[0] * gain)
        dual = settings.is_dual_feasible(origin.dual_error * self._shares[1] * gain)
        closed = state.duality_gap * gain < rational(settings.duality_gap_threshold)
        return bool(
            (primal and dual and closed)
            or (primal and settings.find_primal_feasible)
            or (dual and settings.find_dual_feasible)
        )


def final_accuracy(sdp: SDP, settings: Settings) -> int:
    """Of steps whose rounding should leave the residuals below their thresholds."""
    thresholds = map(rational, (settings.primal_error_threshold, settings.dual_error_threshold))
    return int(min(_SPARE_BITS - log2(min(thresholds)), sdp.precision))


def _excess_bits(system: NewtonSystem, step: Step, state: State) -> float:
    """By how many bits the rounding error in the new residuals is above what is allowed."""
    old = system.state
    delta = state.delta - old.delta * (1 - step.dual)
    rho = state.rho - old.rho * (1 - step.primal)
    # Without an interior x grows for ever. The cone then has room for errors that spoil the gap.
    in_gap = abs(rho.dot(state.point.y)) + abs(system.sdp.dot(delta, state.point.x))
    in_cone = log2(system.square(delta, rho) / state.mu) / 2
    return max(in_cone + _CONE_BITS, log2(in_gap / (state.mu * system.sdp.dimension)) + _GAP_BITS)
