"""Islands by skydiving: an allowed point, the tip in a direction, or the whole boundary."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ...solver.continuation.context import Context, context_of
from ...solver.display import brief
from ...solver.errors import InputError
from ...solver.exact import Real, decimal, fraction, rational
from ...solver.files import PathLike
from ...solver.rigour import Rigour
from ...solver.skydiving.space import Space, listed
from ...text.reals import between
from ..crossing.statement import Statement
from ..program.files import check_outputs
from ..program.other_spins import SpinTest
from ..program.truncation import Truncation, truncation_of
from .dives import Dives
from .outline import in_order
from .tracing import Approach, Tracer

MAX_POINTS = 1000


@brief("status", "parameters", "factorisations", "rigour")
@dataclass(frozen=True, kw_only=True)
class Island:
    """`status` is "found", or else says why not. `parameters` is the point or the last tip.

    `boundary` has the points of the edge, in order round the island. Each is a local extreme, of
    the island or of a slice, up to the tolerance. `spin_test` is of the functional at the last,
    or at the last that failed it. `pole_error` is the most by which the poles that the blocks leave
    out can have moved the navigator at any of them.

    `on_box` names the parameters in which the island reaches its box. The status then says so, and
    the boundary includes the points on the box. `note` tells what changed in an old checkpoint.
    """

    status: str
    names: tuple[str, ...]
    parameters: tuple[Fraction, ...]
    navigator: Fraction | None
    boundary: tuple[tuple[Fraction, ...], ...]
    factorisations: int
    truncation: Truncation
    spin_test: SpinTest | None
    pole_error: Fraction | None = None
    on_box: tuple[str, ...] = ()
    note: str = ""
    rigour: Rigour = Rigour.NUMERICAL


def island(
    family: Callable[..., Statement],
    start: Sequence[Real],
    truncation: Truncation | None = None,
    context: Context | None = None,
    *,
    direction: Sequence[Real] | None = None,
    points: int = 0,
    box: Sequence[tuple[Real | None, Real | None]] | None = None,
    names: Sequence[str] | None = None,
    tol: Real = "1e-8",
    output: PathLike | None = None,
    approach: Approach | None = None,
    first_duality_gap: Real = "0.6",
) -> Island:
    """Dive from `start` to a point at which `family(*parameters)` is not excluded.

    With a `direction`, go on to the tip that lies farthest along it. With a number of `points`,
    find that many round the island, as seen in the plane of the first two parameters: the four
    extents, and then both ends of slices at which the first parameter is fixed. `box` has a pair
    (low, high) for each parameter, and also sets their scales. `tol` is the accuracy of one tip,
    relative to those scales. `output` gets the points as CSV. The context's budget of steps is for
    each point.

    `approach()` gives a better start, and the factorisations that it took. A run that resumes does
    not call it. The parameters first move at the `first_duality_gap`. The navigator is at most 1,
    so a much larger one says nothing. A smaller one saves moves if the start is in the island.
    """
    space, context = Space.of(start, direction, box), context_of(context)
    truncation, count = truncation_of(truncation), len(space.start)
    labels = tuple(map(str, listed(names, "names", count) if names else range(count)))
    tolerance, first_gap = rational(tol, "tol"), rational(first_duality_gap, "first_duality_gap")
    if first_gap <= tolerance:
        raise InputError(f"first_duality_gap must be above tol, not {decimal(first_gap)}")
    if points and (direction is not None or count < 2 or not 3 <= points <= MAX_POINTS):
        raise InputError(
            f"points: give 3 to {MAX_POINTS}, two or more parameters, and no direction"
        )
    between(tolerance, "tol", "1e-15", "0.01")
    with context.running() as own:
        check_outputs(own, truncation.prec, output)
        tracer = Tracer(Dives(family, space, truncation, own, first_gap), labels, output)
        tracer.run(points, tolerance, approach)
    dives, tips = tracer.dives, tracer.tips
    landing, held = dives.landing, sorted({i for tip in tips for i in tip.held})
    last = landing or (tips[-1] if tips else dives.latest)
    on_box = tuple(labels[i] for i in held)
    status = f"the allowed region reaches its box in {' and '.join(on_box)}" if held else "found"
    return Island(
        status=tracer.failure or status,
        names=labels,
        parameters=tuple(map(fraction, last.parameters if last else space.start)),
        navigator=landing.path[-1].navigator if landing and landing.path else None,
        boundary=tuple(tuple(map(fraction, tip.parameters)) for tip in in_order(tips)),
        factorisations=dives.tally.count,
        truncation=dives.family.truncation,
        spin_test=tracer.spin_test,
        pole_error=fraction(max(tip.pole_error for tip in tips)) if tips else None,
        on_box=on_box,
        note=tracer.note,
    )
