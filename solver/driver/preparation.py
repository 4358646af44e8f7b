"""A program made ready for the loop at one precision: sampled, shared out, and presolved."""

from collections.abc import Callable
from dataclasses import replace

from ..parallel.team import Team
from ..pmp.presolve import (
    dependences,
    impossible_entry,
    listed,
    nearly_dependent,
    restricted,
    unused,
)
from ..pmp.program import data_bits, without_normalization
from ..pmp.sampled import Trim, block_name
from ..sdp.problem import SDP, Point
from .sources import Source


class Prepared:
    """`share` has all the variables; `sdp` lacks those that presolve has fixed at 0."""

    def __init__(
        self, source: Source, precision: int, trim: Trim, team: Team, note: Callable[[str], None]
    ) -> None:
        self.source, self.pmp, self._trim, self._team = source, source.pmp, trim, team
        self.share = share = source.share(precision, trim, team)
        own = zip(share.indices, share.layouts, share.sdp.block_names or (), strict=True)
        lacking = [(j, name) for j, layout, name in own if -1 in layout.degrees]
        if padded := sorted(block for part in team.gather(lacking) for block in part):
            more = f" and of {len(padded) - 1} more" if padded[1:] else ""
            note(f"the zero rows of {padded[0][1]}{more} are left out")
        self._presolve(note)
        self.sdp = self._restricted(share.sdp)

    def resample(self, precision: int) -> None:
        self.share = self.source.share(precision, self._trim, self._team)
        self.sdp = self._restricted(self.share.sdp)

    def at(self, precision: int) -> SDP:
        """`sdp` with other bits, for a run beside the main one."""
        return self._restricted(self.source.share(precision, self._trim, self._team).sdp)

    def data_bits(self) -> int:
        """The length of the longest number in the blocks; 0 if they are known only by samples."""
        blocks = [self.pmp.blocks[j] for j in self.share.indices] if self.pmp else []
        return max(self._team.gather(max(map(data_bits, blocks), default=0)))

    def impossibility(self) -> str:
        """A reason, visible in the data, why no y is feasible."""
        for j, block in enumerate(without_normalization(self.pmp).blocks if self.pmp else ()):
            if entry := impossible_entry(block):
                return f"entry {entry} of {block_name(j, block)} is not 0, beside a zero diagonal"
        return ""

    def with_all_variables(self, point: Point) -> Point:
        return replace(point, y=point.y.scatter((self.share.sdp.variables, 1), [self.kept], [[0]]))

    def _presolve(self, note: Callable[[str], None]) -> None:
        sdp = self.share.sdp
        suspects = nearly_dependent(sdp)
        found = [] if not suspects else dependences(self.pmp) if self.pmp else unused(sdp)
        fixed = [dependence.variable for dependence in found]
        self.kept = sorted(set(range(sdp.variables)) - set(fixed))
        self.suspects = sorted(set(suspects) - set(fixed))
        rows = sum(self._team.gather(sum(length for length, _ in sdp.c.shapes)))
        if sdp.variables > rows:
            note(f"there are more variables ({sdp.variables}) than constraints ({rows})")
        if found:
            note(f"{found[0]}; fixing {listed(fixed)} at 0")
        self.free_line = next((dependence for dependence in found if dependence.pays), None)
        if self.free_line:
            note("no block bounds the objective; looking for a feasible point")

    def _restricted(self, sdp: SDP) -> SDP:
        sdp = restricted(sdp, self.kept)
        # On a free line no x solves Bᵀx = b, so all that is left to ask for is a feasible y.
        return replace(sdp, b=sdp.b * 0) if self.free_line else sdp
