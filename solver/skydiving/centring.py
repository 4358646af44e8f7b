"""Steps at fixed parameters towards the central path, XY = μ·1."""

from collections.abc import Callable
from dataclasses import dataclass

from flint import fmpq

from ..sdp.newton import NewtonSystem
from ..sdp.problem import SDP, Point, State
from ..sdp.strategies import step_length

_CORRECTORS = 5
_REDUCTION = fmpq(4, 5)


class Tally:
    """Counts factorisations, and tells `listener` of each."""

    def __init__(self, listener: Callable[[State], object] = lambda _: None) -> None:
        self.count, self._listener = 0, listener

    def add(self, system: NewtonSystem) -> None:
        self.count += 1
        self._listener(system.state)

    def factorise(self, sdp: SDP, point: Point) -> NewtonSystem:
        self.add(system := NewtonSystem(sdp, State.of(sdp, point)))
        return system


@dataclass(frozen=True)
class Centred:
    """A factorised point near the central path, and the Newton step to the path at its own μ."""

    system: NewtonSystem
    remainder: Point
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
        if abs(float(mu / system.state.mu) - 1) <= threshold:
            remainder = system.direction(system.state.mu)
            backwards = remainder.moved(remainder, -2, -2)
            distance = max(*system.shrinkage(remainder), *system.shrinkage(backwards))
            if distance <= threshold:
                return Centred(system, remainder, distance)
        point = centring_step(system, mu)
    return None


def centring_step(system: NewtonSystem, mu: fmpq) -> Point:
    """Algorithm 1: feed dX·dY back into the step for as long as that lowers XY − μ·1."""
    sdp, direction = system.sdp, system.direction(mu)
    product = direction.X @ direction.Y
    residue = sdp.max_abs(product)
    lengths = _lengths(system, direction)
    for _ in range(_CORRECTORS):
        corrected = system.direction(mu, product * min(lengths))
        new_product, new_lengths = corrected.X @ corrected.Y, _lengths(system, corrected)
        new_residue = sdp.max_abs(new_product - product)
        if min(new_lengths) <= min(lengths) and (min(new_lengths) < 1 or new_residue >= residue):
            break
        direction, product, residue, lengths = corrected, new_product, new_residue, new_lengths
    return system.state.point.moved(direction, *lengths)


def _lengths(system: NewtonSystem, direction: Point) -> tuple[fmpq, fmpq]:
    primal, dual = system.shrinkage(direction)
    return step_length(primal, _REDUCTION), step_length(dual, _REDUCTION)
