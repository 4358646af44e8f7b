"""How many bits each step works in. Early steps need far fewer than the last.

A Newton step of length a leaves (1 − a) of each residue, and what it leaves besides is rounding
error. After every step it is measured in the cone's metric and in the gap, and kept negligible.
The next step removes it. The last steps, and every verdict, have the full precision.
"""

from flint import fmpq

from ..exact import log2, rational
from .newton import NewtonSystem, PrecisionLost
from .problem import SDP, State
from .settings import Settings
from .strategies import Step

_LEAST_BITS = 128
_SPARE_BITS = 32  # between the rounding error and the cone's edge
_FINAL_BITS = 20  # of the gap above its threshold, from which all bits are used


class Bits:
    """`sdp` is the program at the present precision. It falls once, and then only rises."""

    def __init__(self, sdp: SDP, settings: Settings, frugal: bool) -> None:
        self.sdp = self._full = sdp
        self._settings = settings
        self._may_fall = frugal and sdp.sampled and settings.strategy == "adaptive"

    @property
    def is_reduced(self) -> bool:
        return self.sdp is not self._full

    def use_all(self) -> None:
        self.sdp, self._may_fall = self._full, False

    def factorised(self, state: State) -> NewtonSystem:
        scale = self._settings.strategy == "adaptive"
        try:
            return NewtonSystem(self.sdp, state.within(self.sdp), scale)
        except PrecisionLost:
            if not self.is_reduced:
                raise
        self.use_all()
        return NewtonSystem(self.sdp, state.within(self.sdp), scale)

    def review(self, system: NewtonSystem, step: Step, state: State) -> None:
        """Choose the bits for the next step, after `step` has led from `system` to `state`."""
        if not (self._may_fall or self.is_reduced) or not step.is_newton:
            return
        if self._may_end_soon(step, state):
            return self.use_all()
        # The error grows as μ falls, by about the square of the factor.
        ahead = 2 * max(log2(system.state.mu / state.mu), 0)
        needed = self.sdp.precision + _error_bits(system, step, state) + ahead + _SPARE_BITS
        bits = -(-int(max(needed, _LEAST_BITS)) // 64) * 64
        if bits >= self._full.precision:
            self.use_all()
        elif self._may_fall or bits > self.sdp.precision:
            self.sdp, self._may_fall = self._full.with_precision(bits), False

    def _may_end_soon(self, step: Step, state: State) -> bool:
        settings = self._settings
        return bool(
            state.duality_gap < rational(settings.duality_gap_threshold) * 2**_FINAL_BITS
            or (settings.find_primal_feasible and step.primal == 1)
            or (settings.find_dual_feasible and step.dual == 1)
        )


def _error_bits(system: NewtonSystem, step: Step, state: State) -> float:
    """log₂ of the rounding error in the new residues, where 1 would reach the cone's edge."""
    old = system.state
    delta = state.delta - old.delta * (1 - step.dual)
    rho = state.rho - old.rho * (1 - step.primal)
    square = system.sdp.dot(delta, system.S.solve(delta)) + rho.dot(system.Q.solve(rho))
    # Without an interior x grows for ever. The cone then has room for errors that spoil the gap.
    in_gap = abs(rho.dot(state.point.y)) + abs(system.sdp.dot(delta, state.point.x))
    in_cone = log2(max(square, fmpq(0)) / state.mu) / 2
    return max(in_cone, log2(in_gap / state.mu) - _SPARE_BITS / 2)
