"""Tracing an island's boundary: which dives are made, and where each starts."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from flint import fmpq

from ...solver.continuation.checkpoint import reading_header
from ...solver.exact import Real, decimal, fraction, rational
from ...solver.files import PathLike
from ...solver.skydiving.dive import DiveStatus, Landing, Position
from ...solver.skydiving.model import Vector, dot, plus, short
from ...solver.skydiving.space import Space, described, numbers
from ..crossing.statement import Statement
from ..program.family import Reviewed
from ..program.files import is_outdated
from ..program.other_spins import SpinTest
from ..program.run import CrossingRun, Optimum
from .dives import Dives, Stopped
from .outline import Tip, write_outline
from .slices import planned_levels, start_in_slice

_EXTENTS = (1, 0), (-1, 0), (0, 1), (0, -1)
_AT_A_TIP = DiveStatus.CONVERGED, DiveStatus.ON_BOX
# Shares of the duality gap at the first allowed point, which is about the navigator's depth:
_ACCURACY_SHARE = fmpq(1, 3000)
_SLICE_SHARE = fmpq(1, 30)  # A neck is shallower, so there the gap of the passing dive counts.
# In units of a tip's accuracy:
_RESTART_GAP = 300  # the least duality gap from which a dive can still move far
_SAME_EDGE = 10  # the navigator at an old tip that still counts as 0

Approach = Callable[[], tuple[Sequence[Real], int]]


class _Passed(Exception):
    """A sweep has reached its level."""


class Tracer:
    """Finds the `tips` of one call, or else the `failure` says why not all.

    Its dives keep these positions: "last", of the dive in hand, or "slice" if that is in a slice;
    "inside", the first allowed one; a "restart" point on the way to each extent, from which later
    dives may start; and "behind" and "ahead", the last move of the sweep from slice to slice.
    """

    def __init__(self, dives: Dives, names: tuple[str, ...], output: PathLike | None) -> None:
        self.dives, self._space, self._names, self._output = dives, dives.space, names, output
        dives.facts = self._facts
        self._positions, self.failure, self.note = dives.positions, "", ""
        self.spin_test: SpinTest | None = None
        with reading_header(dives.checkpoint.path):
            self.tips = [Tip.of_record(record) for record in dives.stored.get("tips", [])]
        self._unchecked = is_outdated(dives.checkpoint)

    def run(self, points: int, tolerance: fmpq, approach: Approach | None) -> None:
        dives = self.dives
        if approach and not self._positions:
            start, factorisations = approach()
            self._space = replace(self._space, start=numbers(start, "approach", len(self._names)))
            dives.tally.count += factorisations
        if self._unchecked and self.tips:
            self._check_old_tips(tolerance)
        with dives.checkpoint.saving_on_signals():
            try:
                if points:
                    self._outline(points, tolerance)
                else:
                    self._single(tolerance)
            except Stopped as stop:
                self.failure = str(stop)
            dives.checkpoint.save()
        self._write()

    def _single(self, tolerance: fmpq) -> None:
        direction, old = self._space.direction, self._positions.get("last")
        self.dives.begin("to the tip" if direction else "to an allowed point")
        tip = self._reach(partial(self._dive_on, direction, tolerance), direction, tolerance)
        self.tips = [tip] if direction else []
        if old and self._unchecked:
            move = max(map(abs, plus(tip.parameters, old.parameters, -1)))
            self.note = (
                f"release 0.3.0 had stopped at {described(old.parameters)}; checked again, the "
                f"point has moved by {decimal(move, 2)}"
            )

    def _outline(self, points: int, tolerance: fmpq) -> None:
        dives, positions = self.dives, self._positions
        if "inside" not in positions:
            dives.begin("to an allowed point")
            self._reach(partial(self._dive_on, None, tolerance), None, tolerance)
            positions["inside"] = positions.pop("last")
            positions.pop("restart", None)
        accuracy = self._accuracy(tolerance)
        while len(self.tips) < points:
            dives.checkpoint.save()
            dives.begin(f"to point {len(self.tips) + 1} of {points}")
            if len(self.tips) < len(_EXTENTS):
                direction = self._along(*_EXTENTS[len(self.tips)])
                dive = partial(self._dive_on, direction, accuracy)
            else:
                level, direction = self._next_slice(points)
                dive = partial(self._dive_in_slice, level, direction, accuracy, tolerance)
            self.tips.append(self._reach(dive, direction, accuracy))
            for key in ("last", "slice"):
                positions.pop(key, None)
            self._write()

    def _reach(self, dive: Callable[[], Landing], direction: Vector | None, accuracy: fmpq) -> Tip:
        """Dive, and dive again whenever the review of the landing enlarges the truncation."""
        before = None
        while True:
            landing = dive()
            if landing.status not in (_AT_A_TIP if direction else [DiveStatus.BELOW_THRESHOLD]):
                raise Stopped(_why_not(landing))
            # On the box the navigator may be negative, and then no functional marks an edge.
            is_inside = rational(landing.path[-1].navigator) < -_SAME_EDGE * accuracy
            is_edge = bool(direction) and not (landing.held and is_inside)
            if review := self.dives.review(landing, accuracy, is_edge):
                break
            before = landing
            # These are too near the cone's boundary to take in new constraints.
            self._positions.pop("slice", None)
            if {*self._positions} - {"last"}:
                self._positions.pop("last", None)
        if (test := review.spin_test) and before and direction:
            move = dot(direction, plus(landing.parameters, before.parameters, -1))
            test = replace(test, moved=fraction(abs(move)))
        if test and (test.failures or not (self.spin_test and self.spin_test.failures)):
            self.spin_test = test
        found = landing.parameters, rational(landing.path[-1].navigator), self.dives.tally.count
        return Tip(direction or (), *found, landing.held, review.pole_error)

    def _dive_on(self, direction: Vector | None, accuracy: fmpq) -> Landing:
        """From the last position, or else from the restart point that is farthest ahead."""
        positions = self._positions
        name = f"restart {len(self.tips)}" if "inside" in positions else "restart"

        def on_position(position: Position) -> None:
            positions["last"] = position
            if rational(position.path[-1].duality_gap) >= _RESTART_GAP * accuracy:
                positions[name] = position

        def progress(position: Position) -> fmpq:
            return dot(direction, position.parameters) if direction else fmpq(0)

        centred = [own for own in positions.values() if own.path]
        start = positions.get("last") or max(centred, key=progress, default=None)
        space = replace(self._space, direction=direction)
        return self.dives.dive(space, accuracy, start, on_position)

    def _next_slice(self, points: int) -> tuple[fmpq, Vector]:
        """The level of the first parameter, and which end of the slice there is sought."""
        for key in set(self._positions) - {"inside", "behind", "ahead", "slice"}:
            del self._positions[key]
        others, up = self.tips[len(_EXTENTS) :], self._along(0, 1)
        if others and others[-1].direction == up:
            return others[-1].parameters[0], self._along(0, -1)
        high, low = (tip.parameters[0] for tip in self.tips[:2])
        count, home = (points - len(self.tips) + 1) // 2, self._positions["inside"]
        levels = planned_levels(low, high, [tip.parameters[0] for tip in others], count)
        offsets = {x: x - home.parameters[0] for x in levels}
        return min(levels, key=lambda x: (offsets[x] < 0, abs(offsets[x]))), up

    def _dive_in_slice(
        self, level: fmpq, direction: Vector, accuracy: fmpq, tolerance: fmpq
    ) -> Landing:
        self._sweep_to(level, accuracy)
        behind, ahead = self._positions["behind"], self._positions["ahead"]
        start = start_in_slice(behind, ahead, level)
        if (kept := self._positions.get("slice")) and kept.parameters[0] == level:
            start = replace(kept, parameters=kept.parameters[1:])
        space = Space(self._space.start[1:], direction[1:], self._space.box[1:])
        accuracy = max(min(accuracy, _share(_SLICE_SHARE, ahead)), tolerance)
        keep = partial(self._positions.__setitem__, "slice")
        landing = self.dives.dive(space, accuracy, start, keep, (level,))
        if landing.status is DiveStatus.NO_ZERO:
            place = f"{self._names[0]} = {decimal(level, 10)}"
            raise Stopped(f"no allowed point was found at {place}, so the island may be in pieces")
        return replace(landing, held=tuple(i + 1 for i in landing.held))

    def _sweep_to(self, level: fmpq, accuracy: fmpq) -> None:
        """Dive from the inside towards an extent, until the last move crosses the level."""
        positions = self._positions
        home = positions["inside"]
        side = 1 if level >= home.parameters[0] else -1

        def beyond(position: Position) -> fmpq:
            return side * (position.parameters[0] - level)

        def on_position(position: Position) -> None:
            positions["behind"], positions["ahead"] = positions["ahead"], position
            if beyond(position) >= 0:
                raise _Passed

        is_on_the_way = "ahead" in positions and beyond(positions["ahead"]) >= beyond(home)
        if not is_on_the_way or beyond(positions["behind"]) > 0:
            positions["behind"] = positions["ahead"] = home
        if beyond(positions["ahead"]) < 0:
            space = replace(self._space, direction=self._along(side, 0))
            with suppress(_Passed):
                landing = self.dives.dive(space, accuracy, positions["ahead"], on_position)
                if landing.status not in _AT_A_TIP:
                    raise Stopped(_why_not(landing))

    def _check_old_tips(self, tolerance: fmpq) -> None:
        """Keep those of release 0.3.0 up to the first at which the navigator is no longer 0."""
        dives, accuracy, old = self.dives, self._accuracy(tolerance), self.tips

        def statement(number: fmpq) -> Statement:
            return dives.statement(old[int(number) - 1].parameters)

        steps = len(old) * dives.context.max_steps
        context = replace(dives.context, checkpoint=None, max_steps=steps)
        run, changed = CrossingRun(dives.family, statement, context, "", "old point"), []
        for number, tip in enumerate(old, 1):
            run.best = None
            run.settle(partial(Optimum, run, fmpq(number), fmpq(0), accuracy, tests_spins=True))
            review = run.best and run.best.checked
            if isinstance(review, Reviewed) and abs(review.optimum) < _SAME_EDGE * accuracy:
                old[number - 1] = replace(tip, pole_error=review.pole_error)
            else:
                changed.append(number)
        dives.tally.count += context.iterations
        self.note = f"the {len(old)} points from release 0.3.0 were checked again, and "
        if changed:
            self.tips = old[: changed[0] - 1]
            for key in ("last", "slice"):
                self._positions.pop(key, None)
            places = ", ".join(described(old[number - 1].parameters[:2]) for number in changed)
            self.note += f"these are not on the edge, and have been replaced: {places}"
        else:
            self.note += "all stand"

    def _accuracy(self, tolerance: fmpq) -> fmpq:
        return max(_share(_ACCURACY_SHARE, self._positions["inside"]), tolerance)

    def _along(self, first: int, second: int) -> Vector:
        return (fmpq(first), fmpq(second), *[fmpq(0)] * (len(self._names) - 2))

    def _facts(self) -> dict[str, Any]:
        return {"tips": [tip.record() for tip in self.tips if not self._space.direction]}

    def _write(self) -> None:
        if self._output is not None and self.tips and self.dives.context.ranks.rank == 0:
            write_outline(self._output, self._names, self.tips, self.dives.family.truncation)


def _why_not(landing: Landing) -> str:
    why = f"the dive ended: {landing.status}"
    if landing.status in (DiveStatus.NO_ZERO, *_AT_A_TIP):
        why = "no allowed point was found near the start"
    return why + f"; {landing.detail}" * bool(landing.detail)


def _share(share: fmpq, position: Position) -> fmpq:
    return short(share * rational(position.path[-1].duality_gap), 16)
