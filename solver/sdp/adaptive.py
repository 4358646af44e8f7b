"""The default strategy: a start scaled to the data, and then long steps.

The first Newton step solves the linear constraints by least squares. It is not taken: X and Y are
made larger than its solution instead. Each later step aims at XY = β·μ, with `correctors`. There
is no predictor, since the last step's length tells what β can be reached. If the steps stay short,
the iterate was too small for the optimum, and X and Y are enlarged.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from statistics import fmean

from flint import fmpq

from ..exact import dyadic, rational
from . import heuristics
from .correctors import corrected_step
from .newton import NewtonSystem
from .problem import SDP, Point, State
from .settings import Settings, chosen
from .start import equilibrated_start
from .strategies import Step, is_feasible, step_length


class Adaptive:
    def __init__(self, settings: Settings, least_mu: Callable[[State], fmpq | None]) -> None:
        self.settings, self._least_mu = settings, least_mu
        self._scales = settings.initial_matrix_scale_primal, settings.initial_matrix_scale_dual
        self._unscaled = False
        self._beta, self._room = heuristics.FIRST_BETA, heuristics.FIRST_ROOM
        self._holds, self._has_landed = heuristics.HELD_STEPS, (False, False)  # after full steps
        self._mu_limit: fmpq | None = None
        self._lengths: deque[float] = deque(maxlen=heuristics.STALL_STEPS)

    def start(self, sdp: SDP) -> Point:
        self._unscaled = None in self._scales
        if sdp.sampled and self._scales == (None, None):
            return equilibrated_start(sdp)
        return sdp.start(*(chosen(scale, 1) for scale in self._scales))

    def diverges(self, state: State) -> bool:
        if self._unscaled:
            return False
        if self._mu_limit is None:  # Growth that leaves the bits no room is divergence.
            growth = dyadic(1, max(state.point.y.precision, heuristics.LEAST_GROWTH))
            self._mu_limit = chosen(self.settings.max_complementarity, state.mu * growth)
        return bool(state.mu > self._mu_limit)

    def step(self, system: NewtonSystem) -> Step:
        if self._unscaled:
            self._unscaled = False
            return self._scale_to_data(system)
        if self._has_stalled(system.state):
            return self._make_room(system)
        step = corrected_step(system, self._target(system), self._length)
        shorter = min(step.primal, step.dual)
        self._lengths.append(float(shorter))
        self._beta = heuristics.next_beta(self._beta, float(shorter))
        # Unequal steps would let one residual outrun μ, and X or Y grow to make up for it.
        if system.state.is_near_optimum:
            step = replace(step, primal=shorter, dual=shorter)
        primal, dual = self._has_landed
        self._has_landed = primal or step.primal == 1, dual or step.dual == 1
        return step

    def _target(self, system: NewtonSystem) -> fmpq:
        settings, state = self.settings, system.state
        least = settings.infeasible_centering_parameter
        if is_feasible(settings, state):
            least = settings.feasible_centering_parameter
        elif self._holds and not all(self._has_landed):
            self._hold(system.sdp, state)
        beta = max(rational(self._beta), chosen(least, 0))
        if least_mu := self._least_mu(state):
            beta = max(beta, min(least_mu / state.mu, fmpq(1)))
        return beta

    def _hold(self, sdp: SDP, state: State) -> None:
        """Aim no lower than the gap needs. Then a full step can remove the residuals at once."""
        if threshold := rational(self.settings.duality_gap_threshold):
            size = abs(state.primal_objective) + abs(state.dual_objective)
            size = max(size, dyadic(1, min(int(sdp.equilibration.objective), 0)))
            enough = heuristics.HELD_GAP * threshold * size / max(sdp.dimension, 1)
            if enough > rational(self._beta) * state.mu > 0:
                self._beta, self._holds = float(min(enough / state.mu, fmpq(1))), self._holds - 1

    def _length(self, inverse_step: float) -> fmpq:
        reduction = 1 - heuristics.margin(self._beta, inverse_step)
        return step_length(inverse_step, chosen(self.settings.step_length_reduction, reduction))

    def _scale_to_data(self, system: NewtonSystem) -> Step:
        bits = (round(math.log2(min(max(size, 1), 1e300))) for size in _reaches(system))
        factors = (
            dyadic(int(scale is None), own + heuristics.START_MARGIN)
            for scale, own in zip(self._scales, bits, strict=True)
        )
        return _enlargement(system.state.point, *factors)

    def _make_room(self, system: NewtonSystem) -> Step:
        """Enlarge X and Y in the shapes that they have found, and move them towards the centre."""
        point, mu, factor = system.state.point, system.state.mu, dyadic(1, self._room)
        X, Y = point.X + system.Y.inverse.gram() * mu, point.Y + system.X_inverse * mu
        self._lengths.clear()
        self._room = int(self._room * heuristics.ROOM_GROWTH)
        return _enlargement(Point(point.x * 0, X, point.y * 0, Y), factor, factor)

    def _has_stalled(self, state: State) -> bool:
        lengths = self._lengths
        short = len(lengths) == lengths.maxlen and fmean(lengths) < heuristics.STALL_LENGTH
        # A feasible point near the optimum is large enough, whatever holds it up.
        return short and not (is_feasible(self.settings, state) and state.is_near_optimum)


def _reaches(system: NewtonSystem) -> Iterator[float]:
    """The largest relative change of X, and of Y, along the Newton step to μ = 0."""
    if scaled := system.scaled:
        with suppress(OverflowError):
            trial = scaled.trial(scaled.uniform(0), system.solve)
            return map(max, trial.inverse_steps, scaled.growth(trial))
    change = system.direction(fmpq(0))
    opposite = replace(change, X=change.X * -1, Y=change.Y * -1)
    return map(max, system.inverse_steps(change), system.inverse_steps(opposite))


def _enlargement(shape: Point, primal: fmpq, dual: fmpq) -> Step:
    """Add these multiples of `shape`, as half a step: a whole one would signal feasibility."""
    direction = Point(shape.x * (2 * primal), shape.X * (2 * primal), shape.y, shape.Y * (2 * dual))
    return Step(direction, fmpq(1, 2), fmpq(1, 2), fmpq(1), is_newton=False)
