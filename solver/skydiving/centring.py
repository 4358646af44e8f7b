"""Centring at fixed parameters, until a point is near enough to the path for a Hessian.

Each pass factorises the Newton system, and measures the step that it asks for at the point's own
μ. If that is small, the factorisation is kept for the derivatives. If not, `centring_step` moves
the point, and the next pass begins.
"""

from collections.abc import Callable
from dataclasses import dataclass

from flint import fmpq

from ..exact import log2
from ..sdp.centring import centring_step
from ..sdp.factors import Conditioning, Plan
from ..sdp.newton import NewtonSystem
from ..sdp.problem import SDP, Point, State
from ..sdp.scaled import Scaled, Trial

_ACCURACY, _GROWTH = 48, 12  # in bits; the second is of log₂ cond, from one step to the next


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
        point = centring_step(system, mu)[0].taken_from(system.state.point)
    return None
