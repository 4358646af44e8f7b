"""Islands by skydiving: an allowed point, the tip in a direction, or the whole boundary."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq

from ...solver.display import brief
from ...solver.errors import InputError
from ...solver.exact import Real, decimal, fraction, rational
from ...solver.files import PathLike, check_writable
from ...solver.linalg.kernel import using_threads
from ...solver.skydiving.space import Space, listed
from ..crossing.statement import Statement
from ..program.context import Context
from ..program.other_spins import SpinTest
from ..program.truncation import Truncation
from .outline import in_order
from .tracing import Approach, Survey

MAX_POINTS = 1000


@brief("status", "parameters", "factorisations", "rigour")
@dataclass(frozen=True, kw_only=True)
class Island:
    """`status` is "found", or else says why not. `parameters` is the point or the last tip.

    `boundary` has the points of the edge, in order round the island. Each is a local extreme, of
    the island or of a slice, up to the tolerance. `spin_test` is of the functional at the last.
    """

    status: str
    names: tuple[str, ...]
    parameters: tuple[Fraction, ...]
    navigator: Fraction | None
    boundary: tuple[tuple[Fraction, ...], ...]
    factorisations: int
    truncation: Truncation
    spin_test: SpinTest | None
    rigour: str = "numerical"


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
) -> Island:
    """Dive from `start` to a point at which `family(*parameters)` is not excluded.

    With a `direction`, go on to the tip that lies farthest along it. With a number of `points`,
    find that many round the island, as seen in the plane of the first two parameters: the four
    extents, and then both ends of slices at which the first parameter is fixed. `box` has a pair
    (low, high) for each parameter, and also sets their scales. `tol` is the accuracy of one tip,
    in those scales. `output` gets the points as CSV.

    `approach()` gives a better start, and the factorisations that it took. A run that resumes does
    not call it.
    """
    space, context = Space.of(start, direction, box), context or Context()
    truncation, count = truncation or Truncation(), len(space.start)
    labels = tuple(map(str, listed(names, "names", count) if names else range(count)))
    tolerance = rational(tol, "tol")
    if points and (direction is not None or count < 2 or not 3 <= points <= MAX_POINTS):
        raise InputError(
            f"points: give 3 to {MAX_POINTS}, two or more parameters, and no direction"
        )
    if not fmpq(1, 10**15) <= tolerance <= fmpq(1, 100):
        raise InputError(f"tol must be between 1e-15 and 0.01, not {decimal(tolerance)}")
    context.check_outputs(truncation.prec, output)
    if output is not None:
        check_writable(output)
    with context.ranks.together(), using_threads(context.threads or context.ranks.threads):
        survey = Survey(family, space, truncation, context, labels, output)
        if approach:
            survey.come_nearer(approach)
        if points:
            survey.outline(points, tolerance)
        else:
            survey.single(tolerance)
        landing, tips = survey.landing, survey.tips
        return Island(
            status=survey.status,
            names=labels,
            parameters=tuple(map(fraction, (landing or tips[-1]).parameters)),
            navigator=landing.path[-1].navigator if landing and landing.path else None,
            boundary=tuple(tuple(map(fraction, tip.parameters)) for tip in in_order(tips)),
            factorisations=survey.tally.count,
            truncation=survey.program.truncation,
            spin_test=survey.test_spins(),
        )
