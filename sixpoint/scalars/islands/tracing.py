"""The dives that find an island, with their checkpoint."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from flint import fmpq

from ...solver.errors import InputError
from ...solver.exact import Real, decimal, dyadic, fraction, rational
from ...solver.files import PathLike
from ...solver.sdp.problem import SDP, State
from ...solver.sdp.settings import Settings
from ...solver.skydiving.centring import Tally
from ...solver.skydiving.checkpoint import position_of, position_record
from ...solver.skydiving.dive import Dive, DiveStatus, Landing, Position
from ...solver.skydiving.model import Vector, dot, short
from ...solver.skydiving.options import DiveOptions
from ...solver.skydiving.path import Waypoint
from ...solver.skydiving.space import Space, described, numbers
from ..crossing.statement import Statement
from ..program.assembly import Program, navigator_of
from ..program.context import Context
from ..program.other_spins import SpinTest, spin_test
from ..program.storage import Storage
from ..program.truncation import Truncation
from .outline import Tip, write_outline
from .slices import planned_levels, start_in_slice

_FIRST_GAP = "0.6"  # The navigator is at most 1, so it says nothing at a much larger gap.
_CENTRED = "0.4"
_EXTENTS = (1, 0), (-1, 0), (0, 1), (0, -1)
# Shares of the duality gap at the first allowed point, which is about the navigator's depth:
_ACCURACY_SHARE = fmpq(1, 3000)
_CAMP_SHARE = fmpq(1, 4)  # the least gap from which a dive can still move far
_SLICE_SHARE = fmpq(1, 30)  # A neck is shallower, so there the gap of the passing dive counts.

Approach = Callable[[], tuple[Sequence[Real], int]]


class _Passed(Exception):
    """A sweep has reached its level."""


class Survey:
    """The dives of one call.

    It keeps these positions: "last", of the dive in hand, or "slice" if that is in a slice;
    "inside", the first allowed one; a "camp" on the way to each extent, from which the next may
    start; and "behind" and "ahead", the last move of the sweep from slice to slice.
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
        self.program = Program(like, truncation, navigator_of(like), team, context.threads, True)
        context.write_program(self.program, like)
        self._share, facts = self.program.share(like), self._storage.facts
        self.tips = [Tip.of_record(record) for record in facts.get("tips", [])]
        self.tally, self.status, self._label = Tally(self._count), "found", ""
        self.tally.count = facts.get("factorisations", 0)
        stored = zip(
            facts.get("positions", {}).items(), self._storage.points(self._share), strict=True
        )
        self._positions = {key: position_of(record, point) for (key, record), point in stored}
        self.landing: Landing | None = None
        if facts:
            context.report(f"resuming from the checkpoint, after {self.tally.count} factorisations")

    def come_nearer(self, approach: Approach) -> None:
        if not self._positions:
            start, factorisations = approach()
            self._space = replace(self._space, start=numbers(start, "approach", len(self._names)))
            self.tally.count += factorisations

    def single(self, tolerance: fmpq) -> None:
        direction = self._space.direction
        self._label = "to the tip" if direction else "to an allowed point"
        landing = self._to_tip(direction, tolerance, None)
        if direction and self.status == "found":
            self.tips = [self._tip(landing, direction)]
            self._write()

    def outline(self, points: int, tolerance: fmpq) -> None:
        if "inside" not in self._positions:
            self._label = "to an allowed point"
            self._to_tip(None, tolerance, None)
            if self.status != "found":
                return
            self._positions["inside"] = self._positions.pop("last")
            self._save()
        accuracy = max(_accuracy(_ACCURACY_SHARE, self._positions["inside"]), tolerance)
        while len(self.tips) < points and self.status == "found":
            self._label = f"to point {len(self.tips) + 1} of {points}"
            if len(self.tips) < len(_EXTENTS):
                self._add_extent(accuracy)
            else:
                self._add_end_of_slice(points, accuracy, tolerance)
            self._write()
        self._write()

    def test_spins(self) -> SpinTest | None:
        """Of the functional at the last tip, if this run found one."""
        if not (self.landing and self.tips and self.status == "found"):
            return None
        self._context.report("testing the functional on other spins")
        statement = self._statement(self.landing.parameters)
        alpha = self.program.functional(statement, self.landing.point.y.entries()[0])
        return spin_test(self.program, statement, alpha)

    def _add_extent(self, accuracy: fmpq) -> None:
        direction = self._along(*_EXTENTS[len(self.tips)])
        camps = [own for key, own in self._positions.items() if key != "last"]
        camp = max(camps, key=lambda own: dot(direction, own.parameters))
        self._add(self._to_tip(direction, accuracy, replace(camp, path=())), direction)

    def _add_end_of_slice(self, points: int, accuracy: fmpq, tolerance: fmpq) -> None:
        for key in set(self._positions) - {"inside", "behind", "ahead", "slice"}:
            del self._positions[key]
        others, up = self.tips[len(_EXTENTS) :], self._along(0, 1)
        if others and others[-1].direction == up:
            level, direction = others[-1].parameters[0], self._along(0, -1)
        else:
            high, low = (tip.parameters[0] for tip in self.tips[:2])
            count, home = (points - len(self.tips) + 1) // 2, self._positions["inside"]
            levels = planned_levels(low, high, [tip.parameters[0] for tip in others], count)
            offsets = {x: x - home.parameters[0] for x in levels}
            level, direction = min(levels, key=lambda x: (offsets[x] < 0, abs(offsets[x]))), up
        self._sweep_to(level, accuracy)
        if self.status != "found":
            return
        behind, ahead = self._positions["behind"], self._positions["ahead"]
        start = start_in_slice(behind, ahead, level)
        if (kept := self._positions.get("slice")) and kept.parameters[0] == level:
            start = replace(kept, parameters=kept.parameters[1:])
        space = Space(self._space.start[1:], direction[1:], self._space.box[1:])
        accuracy = max(min(accuracy, _accuracy(_SLICE_SHARE, ahead)), tolerance)
        landing = self._dive(space, accuracy, start, partial(self._keep, "slice"), (level,))
        if landing.status is DiveStatus.NO_ZERO:
            place = f"{self._names[0]} = {decimal(level, 10)}"
            self.status = f"no allowed point was found at {place}, so the island may be in pieces"
        self._add(landing, direction)

    def _sweep_to(self, level: fmpq, accuracy: fmpq) -> None:
        """Dive from the inside towards an extent, until the last move crosses the level."""
        positions = self._positions
        home = positions["inside"]
        side = 1 if level >= home.parameters[0] else -1

        def beyond(position: Position) -> fmpq:
            return side * (position.parameters[0] - level)

        def keep(position: Position, waypoint: Waypoint) -> None:
            positions["behind"] = positions["ahead"]
            self._keep("ahead", position, waypoint)
            if beyond(position) >= 0:
                raise _Passed

        is_on_the_way = "ahead" in positions and beyond(positions["ahead"]) >= beyond(home)
        if not is_on_the_way or beyond(positions["behind"]) > 0:
            positions["behind"] = positions["ahead"] = home
        if beyond(positions["ahead"]) < 0:
            space = replace(self._space, direction=self._along(side, 0))
            with suppress(_Passed):
                self._dive(space, accuracy, replace(positions["ahead"], path=()), keep)

    def _to_tip(self, direction: Vector | None, tolerance: fmpq, camp: Position | None) -> Landing:
        def keep(position: Position, waypoint: Waypoint) -> None:
            if inside := self._positions.get("inside"):
                least = _CAMP_SHARE * rational(inside.path[-1].duality_gap)
                if rational(waypoint.duality_gap) >= least:
                    self._positions[f"camp {len(self.tips)}"] = replace(position, path=(waypoint,))
            self._keep("last", position, waypoint)

        space = replace(self._space, direction=direction)
        return self._dive(space, tolerance, self._positions.get("last", camp), keep)

    def _dive(
        self,
        space: Space,
        tolerance: fmpq,
        start: Position | None,
        keep: Callable[[Position, Waypoint], None],
        fixed: Vector = (),
    ) -> Landing:
        """`space` and `start` lack the first parameters, which are `fixed`."""
        options = DiveOptions(
            external_param_infinitesimal=dyadic(1, -self.program.truncation.prec // 3),
            duality_gap_upper_limit=_FIRST_GAP,
            centering_r_threshold=_CENTRED,
            find_boundary_obj_threshold=None if space.direction else 0,
            # The barrier carries a dive through an island's necks. But it falls without bound where
            # the program loses its interior, which would lure a search for the lowest point.
            gradient_with_log_det_x=space.direction is not None,
            keep_gap_limit=True,
            # Above a camp's μ, the island may vanish.
            max_climbing_steps=0 if "inside" in self._positions else 1,
            tolerance=tolerance,
            max_steps=2000,
        )

        def on_step(position: Position, waypoint: Waypoint, sdp: SDP) -> None:
            keep(replace(position, parameters=(*fixed, *position.parameters)), waypoint)

        settings = Settings(threads=self._context.threads or self._context.ranks.threads)
        resume = start and replace(start, factorisations=self.tally.count + 1)
        dive = Dive(
            self.program,
            lambda p: self._statement((*fixed, *p)),
            space,
            options,
            settings,
            on_step,
            self.tally,
        )
        landing = dive.run(resume)
        wanted = DiveStatus.CONVERGED if space.direction else DiveStatus.BELOW_THRESHOLD
        if landing.status is not wanted:
            no_island = landing.status in (DiveStatus.NO_ZERO, DiveStatus.CONVERGED)
            self.status = (
                "no allowed point was found near the start"
                if no_island
                else f"the dive ended: {landing.status}"
            )
            self.status += f"; {landing.detail}" * bool(landing.detail)
        self.landing = replace(landing, parameters=(*fixed, *landing.parameters))
        return self.landing

    def _keep(self, key: str, position: Position, waypoint: Waypoint) -> None:
        # The path would make each save longer than the last. One row tells the duality gap.
        self._positions[key] = replace(position, path=(waypoint,))
        self._save()
        self._context.report(
            f"{self._label}: at {described(position.parameters)}, navigator "
            f"{decimal(waypoint.navigator, 3)}, duality gap {decimal(waypoint.duality_gap, 2)}, "
            f"{self.tally.count} factorisations"
        )

    def _add(self, landing: Landing, direction: Vector) -> None:
        if self.status == "found":
            self.tips.append(self._tip(landing, direction))
            for key in ("last", "slice"):
                self._positions.pop(key, None)
            self._save()

    def _along(self, first: int, second: int) -> Vector:
        return (fmpq(first), fmpq(second), *[fmpq(0)] * (len(self._names) - 2))

    def _count(self, state: State) -> None:
        if not self._positions:
            self._context.report(
                f"solving at the start: duality gap {decimal(state.duality_gap, 2)}"
            )

    def _save(self) -> None:
        facts: dict[str, Any] = {
            "tips": [tip.record() for tip in self.tips if not self._space.direction],
            "factorisations": self.tally.count,
            "positions": {key: position_record(own) for key, own in self._positions.items()},
        }
        self._storage.save(facts, self._share, [own.point for own in self._positions.values()])

    def _write(self) -> None:
        if self._output is not None and self.tips and self._context.ranks.rank == 0:
            write_outline(self._output, self._names, self.tips, self.program.truncation)

    def _tip(self, landing: Landing, direction: Vector) -> Tip:
        return Tip(
            direction, landing.parameters, rational(landing.path[-1].navigator), self.tally.count
        )

    def _statement(self, parameters: Vector) -> Statement:
        statement = self._family(*map(fraction, parameters))
        if not isinstance(statement, Statement):
            raise InputError(f"the family must return a Statement, not {type(statement).__name__}")
        return statement


def _accuracy(share: fmpq, position: Position) -> fmpq:
    return short(share * rational(position.path[-1].duality_gap), 16)
