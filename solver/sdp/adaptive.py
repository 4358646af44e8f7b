"""The default strategy: a start scaled to the data, long steps, and an iterated corrector."""

import math
from collections import deque
from dataclasses import replace

from flint import fmpq

from ..exact import dyadic, log2, rational
from ..kernel import Matrices
from .newton import NewtonSystem
from .problem import SDP, Point, State
from .settings import Settings, chosen
from .strategies import Step, is_feasible, step_length

_START_MARGIN = 4  # bits by which the start exceeds the least-squares solution
_CORRECTORS = 5
_STALL_WINDOW = 6  # steps


class Adaptive:
    """Aims lower after each full step, and higher after a short one."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._unscaled = False
        self._beta = 0.1
        self._mu_limit: fmpq | None = None
        self._margin = _START_MARGIN
        self._recent: deque[tuple[float, fmpq]] = deque(maxlen=_STALL_WINDOW)

    def start(self, sdp: SDP) -> Point:
        scales = self.settings.initial_matrix_scale_primal, self.settings.initial_matrix_scale_dual
        self._unscaled = None in scales
        return sdp.start(*(chosen(scale, 1) for scale in scales))

    def diverges(self, state: State) -> bool:
        if self._unscaled:
            return False
        if self._mu_limit is None:  # Large data need a large start, which is no divergence.
            default = max(fmpq(10) ** 100, 10**40 * state.mu)
            self._mu_limit = chosen(self.settings.max_complementarity, default)
        return bool(state.mu > self._mu_limit)

    def step(self, system: NewtonSystem) -> Step:
        if self._unscaled:
            self._unscaled = False
            return self._scale_to_data(system)
        if self._has_stalled(system):
            self._recent.clear()
            self._margin *= 3
            point = system.state.point
            return _enlargement(system, *(self._above(system, Z) for Z in (point.X, point.Y)))
        step = self._corrected_step(system)
        shorter = float(min(step.primal, step.dual))
        self._recent.append((shorter, system.state.mu))
        self._beta = _next_beta(self._beta, shorter)
        if _is_near_optimum(system.state):
            # Unequal steps would let one residue outrun μ, and X or Y grow to make up for it.
            length = min(step.primal, step.dual)
            return replace(step, primal=length, dual=length)
        return step

    def _corrected_step(self, system: NewtonSystem) -> Step:
        """Feed dX·dY back into the direction while that lengthens the step (iterated corrector)."""
        settings, state = self.settings, system.state
        least_beta = settings.infeasible_centering_parameter
        if is_feasible(settings, state):
            least_beta = settings.feasible_centering_parameter
        beta = max(rational(self._beta), chosen(least_beta, 0))

        def along(correction: Matrices | None) -> Step:
            direction = system.direction(beta * state.mu, correction)
            primal, dual = map(self._length, system.shrinkage(direction))
            return Step(direction, primal, dual, beta)

        best = along(None)
        for _ in range(_CORRECTORS):
            reach = float(best.primal * best.dual)
            # A step of length a meets its target if the correction is a·dX·dY.
            weight = rational(min(1.0, 1.5 * math.sqrt(reach) + 0.2))
            step = along(best.direction.X @ best.direction.Y * weight)
            if step.primal * step.dual >= best.primal * best.dual:
                best = step
            if step.primal == step.dual == 1 or float(step.primal * step.dual) < 1.05 * reach:
                break
        return best

    def _length(self, shrinkage: float) -> fmpq:
        # A full step onto the central path comes within beta of the edge, and is let through.
        margin = min(0.1, max(self._beta / 4, 3 * (shrinkage - 1)))
        return step_length(shrinkage, chosen(self.settings.step_length_reduction, 1 - margin))

    def _scale_to_data(self, system: NewtonSystem) -> Step:
        """From multiples of 1, the Newton step solves the linear constraints by least squares."""
        solution = system.state.point.moved(system.direction(fmpq(0)), 1, 1)
        given = self.settings.initial_matrix_scale_primal, self.settings.initial_matrix_scale_dual
        sizes = (
            self._above(system, Z) if scale is None else fmpq(0)
            for scale, Z in zip(given, (solution.X, solution.Y), strict=True)
        )
        return _enlargement(system, *sizes)

    def _above(self, system: NewtonSystem, Z: Matrices) -> fmpq:
        return dyadic(1, round(max(log2(system.sdp.max_abs(Z)), 0)) + self._margin)

    def _has_stalled(self, system: NewtonSystem) -> bool:
        """Short steps, with μ not growing: the start was too small, or too near the cone's edge."""
        if len(self._recent) < _STALL_WINDOW or is_feasible(self.settings, system.state):
            return False
        progress = sum(length for length, _ in self._recent)
        return progress < 0.5 and system.state.mu < 4 * self._recent[0][1]


def _is_near_optimum(state: State) -> bool:
    primal, dual = state.primal_objective, state.dual_objective
    return bool(100 * abs(primal - dual) < abs(primal) + abs(dual))


def _next_beta(beta: float, step: float) -> float:
    """The factor on μ to aim at, after a step of this length that aimed at `beta`."""
    if step == 1:
        return max(beta * min(0.4, math.sqrt(beta)), 1e-6)
    if step < 0.3:
        return min(max(2 * beta, 0.3), 0.7)
    if step < 0.6:
        return min(max(2 * beta, math.sqrt(beta) / 3), 0.3)
    return min(max(beta, (1 - step) / 3), 0.12)


def _enlargement(system: NewtonSystem, primal: fmpq, dual: fmpq) -> Step:
    """Add these multiples of 1 to X and Y, as half a step: a whole one would signal feasibility."""
    return Step(system.sdp.start(2 * primal, 2 * dual), fmpq(1, 2), fmpq(1, 2), fmpq(1))
