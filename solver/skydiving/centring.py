"""Steps at fixed parameters towards the central path, XY = μ·1.

They are Newton steps that aim at the μ which they start from. Each factorisation serves several
correctors, which feed the second-order term dX·dY back into the right-hand side.
"""

from collections.abc import Callable
from dataclasses import dataclass

from flint import fmpq

from ..exact import log2
from ..linalg.doubles import Doubles
from ..sdp.correctors import corrected, corrected_step
from ..sdp.factors import Conditioning, Plan
from ..sdp.newton import NewtonSystem
from ..sdp.problem import SDP, Point, State
from ..sdp.scaled import Scaled, Solve, Trial
from ..sdp.strategies import step_length

_CORRECTORS = 5
_ACCURACY, _GROWTH = 48, 12  # in bits; the second is of log₂ cond, from one step to the next
_REDUCTION = fmpq(4, 5)
_NEAR = 0.03  # a share of μ by which XY may be missed


class Tally:
    """Counts factorisations, and tells `listener` of each."""

    def __init__(self, listener: Callable[[State], object] = lambda _: None) -> None:
        self.count, self._listener = 0, listener
        # The conditioning that the next factorisation is made for, and that the last one was.
        self.expected: Conditioning | None = None
        self.assumed: Conditioning | None = None

    def add(self, system: NewtonSystem) -> None:
        self.count += 1
        self._listener(system.state)

    def factorise(self, sdp: SDP, point: Point) -> NewtonSystem:
        state = State.of(sdp, point)
        # The terms of a Hessian are of order 1/μ, and cancel.
        depth = log2(max(abs(state.dual_objective), fmpq(1))) - log2(state.mu)
        accuracy = _ACCURACY + int(min(max(depth, 0), sdp.precision))
        self.assumed = self.expected
        self.add(system := NewtonSystem(sdp, state, Plan(accuracy, self.assumed)))
        self.expected = (
            system.scaled.factors.log_conditions.raised(_GROWTH) if system.scaled else None
        )
        return system


@dataclass(frozen=True)
class Centred:
    """A factorised point near the central path, and the Newton step to the path at its own μ."""

    system: NewtonSystem
    scaled: Scaled
    remainder: Trial
    distance: float


def centre(
    sdp: SDP, point: Point, threshold: float, tally: Tally, *, mu: fmpq | None = None, steps: int
) -> Centred | None:
    """Get within `threshold` of the central path at `mu`, or give None after this many steps.

    The paper measures ‖XY − μ·1‖, which depends on the basis and misses the linear constraints.
    Our distance is the largest relative change of X or Y that the Newton step asks for.
    """
    for _ in range(steps + 1):
        system = tally.factorise(sdp, point)
        mu = mu or system.state.mu
        if (scaled := system.scaled) and abs(float(mu / system.state.mu) - 1) <= threshold:
            remainder = scaled.trial(scaled.uniform(1), system.solve)
            if (distance := scaled.distance(remainder)) <= threshold:
                return Centred(system, scaled, remainder, distance)
        point = centring_step(system, mu)
    return None


def centring_step(system: NewtonSystem, mu: fmpq) -> Point:
    """Algorithm 1: feed dX·dY back into the step for as long as that lowers XY − μ·1."""
    beta, scaled = mu / system.state.mu, system.scaled
    if scaled is None:
        step = corrected_step(system, beta, _length)
        return system.state.point.moved(step.direction, step.primal, step.dual)
    plain = scaled.trial(scaled.uniform(float(beta)), system.solve)
    trial = corrected(scaled, plain, float(beta), _length, system.solve)
    if max(trial.inverse_steps) < float(_REDUCTION):
        trial = settled(scaled, plain.aim, trial, system.solve)
    primal, dual = map(_length, trial.inverse_steps)
    return system.state.point.moved(scaled.direction(trial), primal, dual)


def settled(scaled: Scaled, target: Doubles, trial: Trial, solve: Solve) -> Trial:
    """A whole step lands on XY = target if its aim is target − dX·dY. Iterate towards that."""

    def miss(trial: Trial) -> tuple[Doubles, float]:
        aim = target.plus(trial.dX @ trial.dY, -1)
        return aim, scaled.size(aim.plus(trial.aim, -1))

    aim, error = miss(trial)
    for _ in range(_CORRECTORS):
        if error < _NEAR * scaled.size(target):
            break
        new = scaled.trial(aim, solve)
        aim, new_error = miss(new)
        if new_error >= error or max(new.inverse_steps) >= max(1, *trial.inverse_steps):
            break
        trial, error = new, new_error
    return trial


def _length(inverse_step: float) -> fmpq:
    return step_length(inverse_step, _REDUCTION)
