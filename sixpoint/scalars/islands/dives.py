"""The dives of one call: their family, the positions that they keep, and their checkpoint."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from flint import fmpq

from ...solver.continuation.checkpoint import Checkpoint, Snapshot, reading_header
from ...solver.continuation.context import Context
from ...solver.continuation.family import Violations
from ...solver.exact import decimal, dyadic, fraction, rational
from ...solver.pmp.iterates import Iterate
from ...solver.pmp.sampled import Layout
from ...solver.sdp.problem import SDP, State
from ...solver.sdp.settings import Settings
from ...solver.skydiving.centring import Tally
from ...solver.skydiving.checkpoint import position_of, position_record
from ...solver.skydiving.dive import Dive, DiveStatus, Landing, Position
from ...solver.skydiving.model import Vector
from ...solver.skydiving.options import DiveOptions
from ...solver.skydiving.path import Waypoint
from ...solver.skydiving.space import Space, described
from ..crossing.statement import Statement, statement_of
from ..program.assembly import navigator_of
from ..program.family import CrossingFamily, Reviewed
from ..program.files import FORMAT, export, is_outdated, keep, refinement
from ..program.truncation import Truncation

_CENTRED, _SHARE_OF_INSIDE = "0.4", fmpq(1, 4)
_USUAL_CENTRING = 3  # factorisations. A longer one, as after spins were added, reports its steps.
DESCENT = "descent"  # the position of a cold start that has not reached the central path


class Stopped(Exception):
    """No more dives can be made, for the reason that it gives."""


class Dives:
    """`positions` are saved by name, with the caller's `facts()`. `stored` has those of a file."""

    def __init__(
        self,
        statements: Callable[..., Statement],
        space: Space,
        truncation: Truncation,
        context: Context,
        first_gap: fmpq,
    ) -> None:
        self._statements, self._first_gap = statements, first_gap
        self.space, self.context = space, context
        self.facts: Callable[[], dict[str, Any]] = dict
        like, self.checkpoint = self.statement(space.start), Checkpoint(context, FORMAT)
        goal = f"the tip along {described(space.direction)}" if space.direction else "an island"
        family = CrossingFamily(like, truncation, navigator_of(like), context.ranks, True)
        question = f"{goal} from {described(space.start)}"
        self.family = keep(self.checkpoint, question, family, self._snapshot)
        export(context, self.family, like, truncation.prec)
        self.tally, self.label = Tally(self._on_factorisation), ""
        self.positions: dict[str, Position] = {}
        self.stored: dict[str, Any] = {}
        self.landing: Landing | None = None
        self._cold_start: Vector | None = None
        self._last_step, self._restarts_left = 0, context.max_restarts
        self._since_centred = 0
        if self.checkpoint.stored:
            with reading_header(self.checkpoint.path):
                self._restore(self.checkpoint.stored.header, self.checkpoint.stored.points)

    @property
    def latest(self) -> Position | None:
        return self.positions.get("last") or self.positions.get(DESCENT)

    def statement(self, parameters: Vector) -> Statement:
        return statement_of(self._statements(*map(fraction, parameters)), "the family's result")

    def begin(self, label: str) -> None:
        """The way to one point, which has the context's budget of steps."""
        self.label, self._last_step = label, self.tally.count + self.context.max_steps

    def dive(
        self,
        space: Space,
        tolerance: fmpq,
        start: Position | None,
        on_position: Callable[[Position], None],
        fixed: Vector = (),
    ) -> Landing:
        """`space` and `start` lack the first parameters, which are `fixed`."""
        # A dive that has passed a neck must climb again, or it creeps. But the island may vanish
        # above the gap at which it was first seen.
        inside, highest_gap = self.positions.get("inside"), self._first_gap
        if inside:
            highest_gap = rational(inside.path[-1].duality_gap) * _SHARE_OF_INSIDE
        options = DiveOptions(
            external_param_infinitesimal=dyadic(1, -self.family.precision // 3),
            duality_gap_upper_limit=highest_gap,
            centering_r_threshold=_CENTRED,
            find_boundary_obj_threshold=None if space.direction else 0,
            # The barrier carries a dive through an island's necks. But it falls without bound where
            # the program loses its interior, which would lure a search for the lowest point.
            gradient_with_log_det_x=space.direction is not None,
            keep_gap_limit=True,
            max_climbing_steps=1,
            tolerance=tolerance,
            max_steps=max(self.context.max_steps, 1),
        )

        def on_step(position: Position, waypoint: Waypoint, sdp: SDP) -> None:
            self.family, self._cold_start = dive.family, None  # type: ignore[assignment]
            self._since_centred = 0
            self.positions.pop(DESCENT, None)
            place = (*fixed, *position.parameters)
            # The path would make each save longer than the last. One row tells the duality gap.
            on_position(replace(position, parameters=place, path=(waypoint,)))
            self.context.report(
                f"{self.label}: at {described(place)}, navigator {decimal(waypoint.navigator, 3)}, "
                f"duality gap {decimal(waypoint.duality_gap, 2)}, {self.tally.count} factorisations"
            )

        def statement(parameters: Vector) -> Statement:
            return self.statement((*fixed, *parameters))

        descent = self.positions.get(DESCENT)
        space = replace(space, start=descent.parameters[len(fixed) :]) if descent else space
        settings = Settings(threads=self.context.threads)
        dive = Dive(self.family, statement, space, options, settings, on_step, self.tally)
        if start and not descent:
            landing = dive.run(replace(start, factorisations=self.tally.count + 1, path=()))
            if not landing.path and landing.status is DiveStatus.CENTRING_FAILED:
                self._restart("the start is too far from the central path; starting cold")
                cold = replace(space, start=start.parameters)
                return self.dive(cold, tolerance, None, on_position, fixed)
        else:
            self._cold_start = (*fixed, *space.start)
            landing = dive.run(start=descent.point if descent else None)
        self.landing = replace(landing, parameters=(*fixed, *landing.parameters))
        return self.landing

    def review(self, landing: Landing, tolerance: fmpq, is_edge: bool) -> Reviewed | None:
        """None if the truncation had to be enlarged. The positions are then those for the new."""
        statement, old = self.statement(landing.parameters), self.family
        self.context.report(f"{self.label}: testing the functional on what was left out")
        state = State.of(old.sdp(statement), landing.point.with_precision(old.precision))
        tolerance = max(tolerance, rational(landing.path[-1].duality_gap))
        review = old.review(statement, state, tolerance, with_spins=is_edge)
        if not isinstance(review, Violations):
            return review
        if (new := old.refined(statement, review, state.point)) is None:
            raise Stopped(review.cause)
        self._restart(f"the functional fails at {review.description}; imposing more")
        points = {key: old.everywhere(own.point) for key, own in self.positions.items()}
        self.family = new
        self._adopt(points, old.truncation)
        return None

    def _restart(self, why: str) -> None:
        self._restarts_left -= 1
        if self._restarts_left < 0:
            raise Stopped(f"the budget of {self.context.max_restarts} restarts is spent")
        self.context.report(f"{self.label}: {why}")

    def _adopt(self, points: dict[str, Iterate], truncation: Truncation) -> None:
        for key, whole in points.items():
            own, threads = self.positions[key], self.context.threads
            point = self.family.adopted(self.statement(own.parameters), whole, truncation, threads)
            self.positions[key] = replace(own, point=point, secant=None, conditioning=None)

    def _on_factorisation(self, state: State) -> None:
        self._since_centred += 1
        if self._cold_start:
            point = state.point.with_precision(self.family.precision)
            self.positions[DESCENT] = Position(self._cold_start, point, fmpq(1))
            gap = decimal(state.duality_gap, 2)
            self.context.report(f"solving at the start: duality gap {gap}")
        elif self._since_centred > _USUAL_CENTRING:
            self.context.report(f"{self.label}: centring, {self.tally.count} factorisations")
        self.checkpoint.after_step()
        if self.tally.count > self._last_step:
            raise Stopped(f"the budget of {self.context.max_steps} steps is spent")

    def _snapshot(self) -> Snapshot:
        records = {key: position_record(own) for key, own in self.positions.items()}
        facts = self.facts() | {"factorisations": self.tally.count, "positions": records}
        points = [self.family.whole(own.point) for own in self.positions.values()]
        return {"facts": facts} | refinement(self.family), points

    def _restore(self, header: dict[str, Any], points: Sequence[Any]) -> None:
        self.stored = facts = header["facts"]
        self.tally.count = int(facts["factorisations"])
        self.context.report(
            f"resuming from the checkpoint, after {self.tally.count} factorisations"
        )
        pairs = zip(facts["positions"].items(), points, strict=True)
        self.positions = {key: position_of(record, point) for (key, record), point in pairs}
        if not is_outdated(self.checkpoint):
            for key, own in self.positions.items():
                self.positions[key] = replace(own, point=self.family.own(own.point))
            return
        layouts = [Layout(count, tuple(degrees)) for count, degrees in header["layouts"]]
        wholes = {key: Iterate(own.point, layouts) for key, own in self.positions.items()}
        self._adopt(wholes, self.family.truncation.but(large_spin_limit=False))
