"""Islands by skydiving: an allowed point, the tip in a direction, or the whole boundary."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

from flint import fmpq

from ..solver.display import brief
from ..solver.errors import InputError
from ..solver.exact import Real, decimal, dyadic, fraction, rational
from ..solver.files import PathLike, check_writable
from ..solver.kernel import using_threads
from ..solver.sdp.problem import SDP, State
from ..solver.sdp.settings import Settings
from ..solver.skydiving.centring import Tally
from ..solver.skydiving.checkpoint import position_of, position_record
from ..solver.skydiving.dive import Dive, DiveStatus, Landing, Position
from ..solver.skydiving.model import Vector, dot, short
from ..solver.skydiving.options import DiveOptions
from ..solver.skydiving.path import Waypoint
from ..solver.skydiving.space import Space, described, listed, numbers
from .context import Context
from .other_spins import SpinTest, spin_test
from .outline import Tip, next_direction, write_outline
from .program import Program, navigator_of
from .statement import Statement
from .storage import Storage
from .truncation import Truncation

MAX_POINTS = 1000
_FIRST_GAP = "0.6"  # The navigator is at most 1, so it says nothing at a much larger gap.
_CENTRED = "0.4"
# Shares of the duality gap at the first allowed point, which is about the navigator's depth:
_EXTENT_SHARE, _TIP_SHARE = (
    fmpq(1, 300),
    fmpq(1, 30),
)  # the accuracy of the extents, and of the rest
_CAMP_SHARE = fmpq(1, 4)  # the least gap from which a dive can still move far
_EXTENTS = 4

Approach = Callable[[], tuple[Sequence[Real], int]]


@brief("status", "parameters", "factorisations", "rigour")
@dataclass(frozen=True, kw_only=True)
class Island:
    """`status` is "found", or else says why not. `parameters` is the point or the last tip.

    `boundary` has the tips in order round the island. A tip is a local extreme, up to the
    tolerance, and `spin_test` is of the functional at the last.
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
    find that many tips round the island, as seen in the plane of the first two parameters; they
    outline its convex hull. `box` has a pair (low, high) for each parameter, and also sets their
    scales. `tol` is the accuracy of one tip, in those scales. `output` gets the tips as CSV.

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
        survey = _Survey(family, space, truncation, context, labels, output)
        if approach:
            survey.come_nearer(approach)
        if points:
            survey.outline(points, tolerance)
        else:
            survey.single(tolerance)
        return survey.result()


class _Survey:
    """The dives of one call.

    Tips start hot from a camp: the first allowed position, or one on the way to an extent.
    """

    def __init__(
        self,
        family: Callable[..., Statement],
        space: Space,
        truncation: Truncation,
        context: Context,
        names: tuple[str, ...],
        output: PathLike | None,
    ) -> None:
        self._family, self._space, self._context = family, space, context
        self._names, self._output, team = names, output, context.ranks
        like = self._statement(space.start)
        goal = f"the tip along {described(space.direction)}" if space.direction else "an island"
        self._storage = Storage(
            context.checkpoint, f"{goal} from {described(space.start)}", like, truncation, team
        )
        self._program = Program(like, truncation, navigator_of(like), team, context.threads, True)
        context.write_program(self._program, like)
        self._sdp = lru_cache(maxsize=2)(lambda p: self._program.share(self._statement(p)).sdp)
        self._share, facts = self._program.share(like), self._storage.facts
        self._tips = [Tip.of_record(record) for record in facts.get("tips", [])]
        self._tally, self._status, self._label = Tally(self._count), "found", ""
        self._tally.count = facts.get("factorisations", 0)
        stored = zip(
            facts.get("positions", {}).items(), self._storage.points(self._share), strict=True
        )
        self._positions = {key: position_of(record, point) for (key, record), point in stored}
        self._landing: Landing | None = None
        if facts:
            context.report(
                f"resuming from the checkpoint, after {self._tally.count} factorisations"
            )

    def come_nearer(self, approach: Approach) -> None:
        if not self._positions:
            start, factorisations = approach()
            self._space = replace(self._space, start=numbers(start, "approach", len(self._names)))
            self._tally.count += factorisations

    def single(self, tolerance: fmpq) -> None:
        direction = self._space.direction
        self._label = "to the tip" if direction else "to an allowed point"
        landing = self._dive(direction, tolerance, None)
        if direction and self._status == "found":
            self._tips = [self._tip(landing, direction)]
            self._write()

    def outline(self, points: int, tolerance: fmpq) -> None:
        if "inside" not in self._positions:
            self._label = "to an allowed point"
            self._dive(None, tolerance, None)
            if self._status != "found":
                return
            self._positions["inside"] = self._positions.pop("last")
            self._save()
        depth = rational(self._positions["inside"].path[-1].duality_gap)
        rest = (fmpq(0),) * (len(self._space.start) - 2)
        while len(self._tips) < points:
            direction = (*next_direction(self._tips), *rest)
            share = _EXTENT_SHARE if len(self._tips) < _EXTENTS else _TIP_SHARE
            camps = [own for key, own in self._positions.items() if key != "last"]
            camp = max(camps, key=lambda own: dot(direction, own.parameters))
            self._label = f"to tip {len(self._tips) + 1} of {points}"
            accuracy = max(short(share * depth, 16), tolerance)
            landing = self._dive(direction, accuracy, replace(camp, path=()))
            if self._status != "found":
                break
            self._tips.append(self._tip(landing, direction))
            del self._positions["last"]
            self._save()
            self._write()
        self._write()

    def result(self) -> Island:
        landing, test, tips = self._landing, None, self._tips
        if landing and tips and self._status == "found":
            self._context.report("testing the functional on other spins")
            statement = self._statement(landing.parameters)
            alpha = self._program.functional(statement, landing.point.y.entries()[0])
            test = spin_test(self._program, statement, alpha)
        where = landing.parameters if landing else tips[-1].parameters
        height = landing.path[-1].navigator if landing and landing.path else None
        return Island(
            status=self._status,
            names=self._names,
            parameters=tuple(map(fraction, where)),
            navigator=height,
            boundary=tuple(
                tuple(map(fraction, tip.parameters)) for tip in sorted(tips, key=Tip.angle)
            ),
            factorisations=self._tally.count,
            truncation=self._program.truncation,
            spin_test=test,
        )

    def _dive(self, direction: Vector | None, tolerance: fmpq, start: Position | None) -> Landing:
        options = DiveOptions(
            external_param_infinitesimal=dyadic(1, -self._program.truncation.prec // 3),
            duality_gap_upper_limit=_FIRST_GAP,
            centering_r_threshold=_CENTRED,
            find_boundary_obj_threshold=None if direction else 0,
            # The barrier carries a dive through an island's necks. But it falls without bound where
            # the program loses its interior, which would lure a search for the lowest point.
            gradient_with_log_det_x=direction is not None,
            keep_gap_limit=True,
            max_climbing_steps=0 if start else 1,  # Above a camp's μ, the island may vanish.
            tolerance=tolerance,
            max_steps=2000,
        )
        space, settings = (
            replace(self._space, direction=direction),
            Settings(threads=self._context.threads or self._context.ranks.threads),
        )
        start = self._positions.get("last", start)
        resume = start and replace(start, factorisations=self._tally.count + 1)
        landing = Dive(self._sdp, space, options, settings, self._keep, self._tally).run(resume)
        wanted = DiveStatus.CONVERGED if direction else DiveStatus.BELOW_THRESHOLD
        if landing.status is not wanted:
            no_island = landing.status in (DiveStatus.NO_ZERO, DiveStatus.CONVERGED)
            self._status = (
                "no allowed point was found near the start"
                if no_island
                else f"the dive ended: {landing.status}"
            )
            self._status += f"; {landing.detail}" * bool(landing.detail)
        self._landing = landing
        return landing

    def _keep(self, position: Position, waypoint: Waypoint, sdp: SDP) -> None:
        # The path would make each save longer than the last. One row tells the duality gap.
        self._positions["last"] = replace(position, path=(waypoint,))
        inside = self._positions.get("inside")
        if inside and len(self._tips) < _EXTENTS:
            least = _CAMP_SHARE * rational(inside.path[-1].duality_gap)
            if rational(waypoint.duality_gap) >= least:
                self._positions[f"camp {len(self._tips)}"] = self._positions["last"]
        self._save()
        self._context.report(
            f"{self._label}: at {described(position.parameters)}, navigator "
            f"{decimal(waypoint.navigator, 3)}, duality gap {decimal(waypoint.duality_gap, 2)}, "
            f"{self._tally.count} factorisations"
        )

    def _count(self, state: State) -> None:
        if not self._positions:
            self._context.report(
                f"solving at the start: duality gap {decimal(state.duality_gap, 2)}"
            )

    def _save(self) -> None:
        facts: dict[str, Any] = {
            "tips": [tip.record() for tip in self._tips if not self._space.direction],
            "factorisations": self._tally.count,
            "positions": {key: position_record(own) for key, own in self._positions.items()},
        }
        self._storage.save(facts, self._share, [own.point for own in self._positions.values()])

    def _write(self) -> None:
        if self._output is not None and self._tips and self._context.ranks.rank == 0:
            write_outline(self._output, self._names, self._tips, self._program.truncation)

    def _tip(self, landing: Landing, direction: Vector) -> Tip:
        return Tip(
            direction, landing.parameters, rational(landing.path[-1].navigator), self._tally.count
        )

    def _statement(self, parameters: Vector) -> Statement:
        statement = self._family(*map(fraction, parameters))
        if not isinstance(statement, Statement):
            raise InputError(f"the family must return a Statement, not {type(statement).__name__}")
        return statement
