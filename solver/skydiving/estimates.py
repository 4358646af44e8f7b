"""What one solve says about nearby programs: the navigator's gradient, and `approx_objective`.

At an optimum the Lagrangian is stationary in the solver's variables. So to first order the optimum
changes as the Lagrangian does at the fixed solution, and one more Newton solve gives the second.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from ..display import brief
from ..errors import ComputationError, InputError, place
from ..exact import Real, dyadic, fraction, rational
from ..linalg.kernel import using_threads
from ..pmp.program import PMP
from ..sdp.interior_point import Reason, optimise
from ..sdp.newton import NewtonSystem, PrecisionLost
from ..sdp.problem import SDP, Point, State
from ..sdp.scaled import Solve
from ..sdp.settings import Settings
from ..sdp.terms import Terms
from .centring import Tally, centre
from .derivatives import slopes
from .family import Programs, SampledFamily, Template
from .model import short
from .space import Space, listed

_CENTRING_STEPS = 6
_NEAREST = 1e-11  # to the central path that a scaled step can measure


@brief("value", "gradient", "factorisations")
@dataclass(frozen=True)
class NavigatorValue:
    """The optimum of a family's program, and its derivatives by the parameters."""

    value: Fraction
    gradient: tuple[Fraction, ...]
    factorisations: int


@brief("objective", "d_objective", "dd_objective")
@dataclass(frozen=True)
class ObjectiveEstimate:
    """`objective` is the solved program's plus both terms. A linear estimate has no second."""

    objective: Fraction
    d_objective: Fraction
    dd_objective: Fraction | None


def navigator(
    family: Programs, parameters: Sequence[Real], *, settings: Settings | None = None
) -> NavigatorValue:
    """Solve `family(parameters)` once, and read the gradient off the optimal pair by (38).

    Raises a ComputationError if the solve ends without an optimum.
    """
    space, settings = Space.of(parameters), settings or Settings()
    with using_threads(settings.threads):
        sampled = SampledFamily(family, space, settings.precision)
        sdp = sampled.sdp(space.start)
        step = dyadic(1, -sdp.precision // 2)
        sampled.check_smooth(step)
        state = _solved(sdp, settings, tally := Tally())
        steps = space.inwards(space.start, step)
        here = Terms.of(sdp, state.point)
        found = slopes(lambda moved: sampled.terms(moved, state.point), space.start, steps, here)
    gradient = tuple(fraction(short(slope.value, sdp.precision)) for slope in found)
    return NavigatorValue(fraction(state.dual_objective), gradient, tally.count)


def approx_objective(
    pmp: PMP, nearby: Iterable[PMP], *, linear: bool = False, settings: Settings | None = None
) -> list[ObjectiveEstimate]:
    """Solve `pmp`, and estimate the optimum of each program of the same shape in `nearby`.

    The terms are those of SDPB's `approx_objective`, of first and second order in the change of
    the data. Raises a ComputationError if the solve ends without an optimum.
    """
    settings, programs = settings or Settings(), listed(nearby, "nearby")
    if not all(isinstance(program, PMP) for program in (pmp, *programs)):
        raise InputError("approx_objective takes a PMP and a list of PMPs")
    with using_threads(settings.threads):
        template, others = Template(pmp, settings.precision), []
        for i, program in enumerate(programs):
            with place(f"nearby[{i}] has another shape"):
                others.append(template.sample(program))
        sdp = template.share.sdp
        state = _solved(sdp, settings, Tally())
        solve = None if linear else NewtonSystem(sdp, state).solve
        return list(estimates(sdp, state.point, others, solve))


def estimates(
    sdp: SDP, optimum: Point, nearby: Iterable[SDP], solve: Solve | None
) -> Iterator[ObjectiveEstimate]:
    """They are linear without `solve`, the Newton system at the optimum."""
    here, objective = Terms.of(sdp, optimum), fraction(sdp.b0 + sdp.b.dot(optimum.y))
    for other in nearby:
        change = Terms.of(other, optimum).since(here)
        first = fraction(change.value)
        second = fraction(change.along(sdp, change.response(solve)) / 2) if solve else None
        yield ObjectiveEstimate(objective + first + (second or 0), first, second)


def _solved(sdp: SDP, settings: Settings, tally: Tally) -> State:
    """The optimum, on the central path: off it, x and y are only good to √(duality gap)."""
    outcome = optimise(sdp, settings)
    if outcome.reason is not Reason.OPTIMAL:
        raise ComputationError(
            f"the solve ended with '{outcome.detail or outcome.reason}'; check that the program "
            "has an optimum, or raise precision or max_iterations"
        )
    tally.count += outcome.iterations
    threshold = max(float(rational(settings.duality_gap_threshold)) ** 0.5, _NEAREST)
    with suppress(PrecisionLost):
        if centred := centre(sdp, outcome.state.point, threshold, tally, steps=_CENTRING_STEPS):
            return centred.system.state
    return outcome.state  # A program without interior has no central path.
