"""The navigator of the banded method."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal

from flint import fmpq

from ...functionals.banded.all_levels import check_all_levels
from ...functionals.banded.decomposition import INFINITY, Decomposition
from ...functionals.banded.positivity import BlockChecker
from ...search.navigator import Doubt, Exclusion, Navigator
from ...solver.kernel import Matrices
from ...solver.parallel.team import Team
from ...solver.pmp.distribution import assign_blocks, distributed_sdp
from ...solver.pmp.program import PMP, PolynomialBlock, z_from_y
from ...solver.sdp.problem import SDP, Point
from .export import margin_objective
from .levels import CHECKED_TO, Levels, polynomial_block
from .traces import band_trace, block_trace

Trace = Literal["blocks", "bands"]


class BandedNavigator(Navigator):
    """Maximise t such that the blocks of α − t·1 are positive for Δ ≥ gap, and N(α − t·1) = 1.

    N is one of the `traces`, and the same for every gap up to `ceiling`. If t > 0, α excludes the
    gap. `further` blocks come after those of the levels.
    """

    def __init__(
        self,
        decomposition: Decomposition,
        levels: Levels,
        ceiling: fmpq,
        precision: int,
        team: Team | None = None,
        *,
        trace: Trace,
        further: Sequence[PolynomialBlock] = (),
    ) -> None:
        self.decomposition, self.levels, self.precision = decomposition, levels, precision
        self.added, self._team, self._further = levels.added, team or Team(), further
        self._before = self._names(), self._shares()  # the last tightening
        if trace == "blocks":
            own = levels.initial[self._team.rank :: self._team.size]
            N = block_trace(decomposition, own, ceiling, self._team)
        else:
            N = band_trace(decomposition, ceiling)
        self._header = PMP(margin_objective(decomposition), (), N)
        # The unit form lies in entry (0, 0), as all variables of a trace do, so B stays sparse.
        self._eliminated = decomposition.unit_index if trace == "blocks" else None

    def sdp(self, gap: fmpq) -> SDP:
        imposed = self.levels.imposed

        def block(j: int) -> PolynomialBlock:
            if j >= len(imposed):
                return self._further[j - len(imposed)]
            return polynomial_block(self.decomposition, imposed[j], gap)

        return distributed_sdp(
            self._header,
            block,
            self._costs(),
            self.precision,
            trim=True,
            team=self._team,
            eliminated=self._eliminated,
        ).sdp

    def confirm(self, gap: fmpq, point: Point) -> Exclusion | Doubt:
        """Check the blocks of α itself, without the margin t, in exact arithmetic."""
        checker = BlockChecker(self.decomposition, self._values(point), gap)
        reach = check_all_levels(checker).level
        # When 3 divides Λ the block n = ∞ has a zero at an irrational Δ/n, which rounding moves.
        if reach is None or (self.decomposition.Lambda % 3 == 0 and reach > CHECKED_TO):
            levels = "every level n" + (f" < 1e{len(str(reach)) - 1}" if reach else "")
            evidence = f"proved positive in exact arithmetic for all Δ ≥ the gap, at {levels}"
            return Exclusion(gap, checker.functional, evidence, point)
        return Doubt.INEXACT if reach in self.levels.imposed else Doubt.UNIMPOSED

    def tighten(self, gap: fmpq, point: Point) -> bool:
        checker = BlockChecker(self.decomposition, self._values(point), gap)
        first = check_all_levels(checker).level or 0
        self._before = self._names(), self._shares()
        later = [n for n in self.levels.checked if n > first and n not in self._before[0]]
        return self.levels.add(checker.failing_levels([first, *later]))

    def carried_over(self, point: Point, fresh: Point) -> Point:
        old_names, old_shares = self._before
        old = self._joined(point, old_shares, self._team.gather)
        both = Point(
            Matrices.join([old.x, fresh.x]),
            Matrices.join([old.X, fresh.X]),
            point.y,
            Matrices.join([old.Y, fresh.Y]),
        )
        place = {n: j for j, n in enumerate(old_names)}
        own = [self._names()[j] for j in self._shares()[self._team.rank]]
        return _blocks(both, [place.get(n, len(place) + i) for i, n in enumerate(own)])

    def essence(self, point: Point) -> Point:
        return _blocks(point, [])

    def whole(self, point: Point) -> Point:
        return self._joined(point, self._shares(), self._team.collect)

    def own(self, point: Point) -> Point:
        return _blocks(point, self._shares()[self._team.rank])

    def _joined(
        self, point: Point, shares: list[list[int]], fetch: Callable[[Any], list[Any]]
    ) -> Point:
        """All members' blocks in the order of the levels, where `fetch` gives them."""
        if self._team.size == 1:
            return point
        members = fetch([(part.shapes, part.to_bytes()) for part in (point.x, point.X, point.Y)])
        if not members:
            return point
        x, X, Y = (
            Matrices.join(
                [Matrices.from_bytes(shapes, data, point.y.precision) for shapes, data in kind]
            )
            for kind in zip(*members, strict=True)
        )
        owned = [j for share in shares for j in share]
        return _blocks(Point(x, X, point.y, Y), sorted(range(len(owned)), key=owned.__getitem__))

    def _values(self, point: Point) -> list[fmpq]:
        """The variables at t = 0. Half their bits are noise, and would only slow the check."""
        exact = z_from_y(self._header, point.y.entries()[0], self._eliminated)
        values = Matrices.vectors([exact], max(self.precision // 2 - 32, 64)).entries()[0]
        values[self.decomposition.unit_index] = fmpq(0)
        return values

    def _names(self) -> list[int | str]:
        """For each block, a name that it keeps when levels are added."""
        return [*self.levels.imposed, *map(str, range(len(self._further)))]

    def _shares(self) -> list[list[int]]:
        return assign_blocks(self._costs(), self._team.size)

    def _costs(self) -> list[float]:
        """The head family gives the first blocks a few more columns; n = ∞ has about half."""
        head, imposed = self.decomposition.head, self.levels.imposed
        costs = [0.6 if n == INFINITY else 1.25 if n < head else 1.0 for n in imposed]
        return costs + [0.0] * len(self._further)


def memory_needed(Lambda: int, blocks: int, precision: int, ranks: int) -> float:
    """About the most bytes that one rank holds: B of two programs, and a few copies of Q."""
    moves = sum((Lambda - d) * math.comb(Lambda - d + 2, 2) for d in range(Lambda))
    columns = math.comb(Lambda + 3, 3) / 2 + moves
    rows = math.comb(Lambda + 2, 2) * (5 * Lambda / 4 + 2)
    entries = blocks / ranks * rows * (2.4 * columns + 3 * rows) + 6 * (2.5 * columns) ** 2
    return entries * (precision / 8 + 16)


def _blocks(point: Point, blocks: list[int]) -> Point:
    cones = [2 * j + parity for j in blocks for parity in (0, 1)]
    return Point(point.x.select(blocks), point.X.select(cones), point.y, point.Y.select(cones))
