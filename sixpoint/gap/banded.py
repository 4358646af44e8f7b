"""The navigator of the banded method."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from flint import fmpq

from ..banded import CHECKED_TO, Levels, polynomial_block
from ..functionals.all_levels import check_all_levels
from ..functionals.decomposition import INFINITY, Decomposition
from ..functionals.positivity import BlockChecker
from ..solver.distribution import assign_blocks, distributed_sdp
from ..solver.kernel import Matrices
from ..solver.pmp import PMP, PolynomialBlock, z_from_y
from ..solver.sdp import SDP, Point
from ..solver.team import Team
from .navigator import Doubt, Exclusion, Navigator


class BandedNavigator(Navigator):
    """Maximise t such that the blocks of α − t·1 are positive for Δ ≥ gap, and N(α − t·1) = 1.

    N averages diagonal entries of the band matrix over some Δ ≥ `ceiling`, so it is a trace that
    is the same for every gap up to there. If t > 0, α excludes the gap.
    """

    def __init__(
        self,
        decomposition: Decomposition,
        levels: Levels,
        ceiling: fmpq,
        precision: int,
        team: Team | None = None,
    ) -> None:
        self.decomposition, self.levels, self.precision = decomposition, levels, precision
        self.added, self._team = levels.added, team or Team()
        self._before = levels.imposed, self._shares()  # the last tightening
        unit, count = decomposition.unit_index, len(decomposition.variables)
        objective = tuple(fmpq(-(i == unit)) for i in range(count))
        trace = [*_traces(decomposition, ceiling), fmpq(1), *[fmpq(0)] * (count - unit - 1)]
        self._header = PMP(objective, (), tuple(trace))

    def pmp(self, gap: fmpq) -> PMP:
        blocks = tuple(polynomial_block(self.decomposition, n, gap) for n in self.levels.imposed)
        return replace(self._header, blocks=blocks)

    def feasibility_pmp(self, gap: fmpq) -> PMP:
        """The same constraints at t = 0, with no objective."""
        pmp, unit = self.pmp(gap), self.decomposition.unit_index
        assert pmp.normalization is not None

        def without_unit(block: PolynomialBlock) -> PolynomialBlock:
            entries = {
                entry: {i - (i > unit): p for i, p in terms.items() if i != unit}
                for entry, terms in block.entries.items()
            }
            return replace(block, entries=entries)

        trace = pmp.normalization[:unit] + pmp.normalization[unit + 1 :]
        return PMP((fmpq(0),) * len(trace), tuple(map(without_unit, pmp.blocks)), trace)

    def sdp(self, gap: fmpq) -> SDP:
        imposed = self.levels.imposed
        return distributed_sdp(
            self._header,
            lambda j: polynomial_block(self.decomposition, imposed[j], gap),
            self._costs(),
            self.precision,
            trim=True,
            team=self._team,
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
        self._before = self.levels.imposed, self._shares()
        later = [n for n in self.levels.checked if n > first and n not in self._before[0]]
        return self.levels.add(checker.failing_levels([first, *later]))

    def carried_over(self, point: Point, fresh: Point) -> Point:
        old_levels, old_shares = self._before
        old = self._joined(point, old_shares, self._team.gather)
        both = Point(
            Matrices.join([old.x, fresh.x]),
            Matrices.join([old.X, fresh.X]),
            point.y,
            Matrices.join([old.Y, fresh.Y]),
        )
        place = {n: j for j, n in enumerate(old_levels)}
        own = [self.levels.imposed[j] for j in self._shares()[self._team.rank]]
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
        exact = z_from_y(self._header, point.y.entries()[0])
        values = Matrices.vectors([exact], max(self.precision // 2 - 32, 64)).entries()[0]
        values[self.decomposition.unit_index] = fmpq(0)
        return values

    def _shares(self) -> list[list[int]]:
        return assign_blocks(self._costs(), self._team.size)

    def _costs(self) -> list[float]:
        """The head family gives the first blocks a few more columns; n = ∞ has about half."""
        head = self.decomposition.head
        return [0.6 if n == INFINITY else 1.25 if n < head else 1.0 for n in self.levels.imposed]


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


def _traces(decomposition: Decomposition, ceiling: fmpq) -> list[fmpq]:
    """N of each functional. The weights add up to N(1) = 1."""
    steps = range(decomposition.Lambda + 1)
    weights = {(ceiling + s, fmpq(n)): fmpq(1, 2 ** (s + n)) for s in steps for n in steps}
    total = sum(weights.values(), fmpq(0))
    return [
        sum((weight * f.bands[0](*place) for place, weight in weights.items()), fmpq(0)) / total
        for f in decomposition.functionals
    ]
