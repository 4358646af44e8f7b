"""The default strategy: a start scaled to the data, long steps, and an iterated corrector."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from statistics import fmean

from flint import fmpq

from ..exact import dyadic, rational
from .correctors import corrected_step
from .newton import NewtonSystem
from .problem import SDP, Point, State
from .settings import Settings, chosen
from .start import unit_point
from .strategies import Step, is_feasible, step_length

_START_MARGIN = 4  # bits by which the start exceeds the least-squares solution
_LEAST_GROWTH = 333  # bits of μ that count as divergence
_STALL_WINDOW, _STALL_LENGTH = 4, 1 / 12  # steps, and their mean length
_FIRST_ROOM = 12  # bits that a stalled iterate is enlarged by; half as many again each time


class Adaptive:
    """Aims lower after each long step, and higher after a short one."""

    def __init__(self, settings: Settings, least_mu: Callable[[State], fmpq | None]) -> None:
        self.settings, self._least_mu = settings, least_mu
        self._scales = settings.initial_matrix_scale_primal, settings.initial_matrix_scale_dual
        self._unscaled = False
        self._beta = 0.1
        self._mu_limit: fmpq | None = None
        self._room = _FIRST_ROOM
        self._recent: deque[tuple[float, fmpq]] = deque(maxlen=2 * _STALL_WINDOW)

    def start(self, sdp: SDP) -> Point:
        self._unscaled = None in self._scales
        if sdp.sampled and self._scales == (None, None):
            return unit_point(sdp)
        return sdp.start(*(chosen(scale, 1) for scale in self._scales))

    def diverges(self, state: State) -> bool:
        if self._unscaled:
            return False
        if self._mu_limit is None:  # Growth that leaves the bits no room is divergence.
            default = state.mu * dyadic(1, max(state.point.y.precision, _LEAST_GROWTH))
            self._mu_limit = chosen(self.settings.max_complementarity, default)
        return bool(state.mu > self._mu_limit)

    def step(self, system: NewtonSystem) -> Step:
        if self._unscaled:
            self._unscaled = False
            return self._scale_to_data(system)
        if self._has_stalled(system):
            return self._make_room(system)
        step = self._corrected_step(system)
        shorter = float(min(step.primal, step.dual))
        self._recent.append((shorter, system.state.mu))
        self._beta = _next_beta(self._beta, shorter)
        if system.state.is_near_optimum:
            # Unequal steps would let one residual outrun μ, and X or Y grow to make up for it.
            length = min(step.primal, step.dual)
            return replace(step, primal=length, dual=length)
        return step

    def _corrected_step(self, system: NewtonSystem) -> Step:
        settings, state = self.settings, system.state
        least_beta = settings.infeasible_centering_parameter
        if is_feasible(settings, state):
            least_beta = settings.feasible_centering_parameter
        beta = max(rational(self._beta), chosen(least_beta, 0))
        if least_mu := self._least_mu(state):
            beta = max(beta, min(least_mu / state.mu, fmpq(1)))
        return corrected_step(system, beta, self._length)

    def _length(self, inverse_step: float) -> fmpq:
        # A full step onto the central path comes within beta of the edge, and is let through.
        margin = min(0.1, max(self._beta / 4, 3 * (inverse_step - 1)))
        return step_length(inverse_step, chosen(self.settings.step_length_reduction, 1 - margin))

    def _scale_to_data(self, system: NewtonSystem) -> Step:
        """From the start, the Newton step solves the linear constraints by least squares."""
        sizes = _reaches(system)
        factors = (
            dyadic(int(scale is None), round(math.log2(min(max(size, 1), 1e300))) + _START_MARGIN)
            for scale, size in zip(self._scales, sizes, strict=True)
        )
        return _enlargement(system.state.point, *factors)

    def _make_room(self, system: NewtonSystem) -> Step:
        """Enlarge X and Y in the shapes that they have found, and move them towards the centre."""
        point, mu, factor = system.state.point, system.state.mu, dyadic(1, self._room)
        X, Y = point.X + system.Y.inverse.gram() * mu, point.Y + system.X_inverse * mu
        self._recent.clear()
        self._beta, self._room = 0.3, self._room * 3 // 2
        return _enlargement(Point(point.x * 0, X, point.y * 0, Y), factor, factor)

    def _has_stalled(self, system: NewtonSystem) -> bool:
        """Short steps: the start was too small, or too near the cone's edge.

        While μ grows, the iterate may yet reach the size that it needs, and gets twice as long.
        """
        recent, state = list(self._recent), system.state
        window = _STALL_WINDOW
        if len(recent) >= window and state.mu >= 4 * recent[-window][1]:
            window *= 2
        if len(recent) < window or fmean(length for length, _ in recent[-window:]) >= _STALL_LENGTH:
            return False
        return not (is_feasible(self.settings, state) and state.is_near_optimum)


def _reaches(system: NewtonSystem) -> Iterator[float]:
    """The largest relative change of X, and of Y, along the Newton step to μ = 0."""
    if scaled := system.scaled:
        with suppress(OverflowError):
            trial = scaled.trial(scaled.uniform(0), system.solve)
            return map(max, trial.inverse_steps, scaled.growth(trial))
    change = system.direction(fmpq(0))
    opposite = replace(change, X=change.X * -1, Y=change.Y * -1)
    return map(max, system.inverse_steps(change), system.inverse_steps(opposite))


def _next_beta(beta: float, step: float) -> float:
    """The factor on μ to aim at, after a step of this length that aimed at `beta`."""
    if step == 1:
        return max(beta * min(0.4, math.sqrt(beta)), 1e-6)
    if step > max(0.8, 1 - 3.5 * beta):  # Only the distance kept from the edge cut it short.
        return max(beta / 2, 1e-6)
    if step < 0.3:
        return min(max(2 * beta, 0.3), 0.7)
    if step < 0.6:
        return min(max(2 * beta, math.sqrt(beta) / 3), 0.3)
    return min(max(beta, (1 - step) / 3), 0.12)


def _enlargement(shape: Point, primal: fmpq, dual: fmpq) -> Step:
    """Add these multiples of `shape`, as half a step: a whole one would signal feasibility."""
    direction = Point(shape.x * (2 * primal), shape.X * (2 * primal), shape.y, shape.Y * (2 * dual))
    return Step(direction, fmpq(1, 2), fmpq(1, 2), fmpq(1), is_newton=False)
