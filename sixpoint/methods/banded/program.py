"""The banded program at the levels imposed so far, shared among a team, and its exact check."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from flint import fmpq

from ...functionals.banded.all_levels import check_all_levels
from ...functionals.banded.decomposition import INFINITY
from ...functionals.banded.positivity import BlockChecker
from ...functionals.squares.face import has_face
from ...solver.continuation.family import Checked, Violations
from ...solver.linalg.kernel import Matrices
from ...solver.parallel.team import Team
from ...solver.pmp.distribution import assign_blocks, share_of
from ...solver.pmp.iterates import gathered, joined, selected
from ...solver.pmp.program import PMP, PolynomialBlock, without_normalization, z_from_y
from ...solver.pmp.sampled import Sampler
from ...solver.rigour import Rigour
from ...solver.sdp.problem import SDP, Point
from ...statement import Statement
from ...verification import Certificate, Isolated, Move, verify
from ..certificates import claim
from ..program import Program
from .blocks import MARGINS, Blocks, Name
from .levels import CHECKED_TO, Levels, x_unit
from .subspace import Subspace
from .traces import block_trace

_SPARE_ISOLATED_LEVELS = 20
_CHECKS = 2000  # At higher Λ the blocks are nearer to singular, and need shorter intervals.
_KEPT_MARGIN = fmpq(1, 2**20)  # of t. Any is enough for a proof; the rest absorbs the residuals.


@dataclass
class BandedProgram(Program):
    """`levels` are those of each part. `by_blocks` picks the normalisation among the `traces`.

    `on_face` restricts the variables to those for which the blocks n = ∞ can be exactly positive.
    """

    like: Blocks
    levels: Sequence[Levels]
    precision: int
    team: Team
    by_blocks: bool
    on_face: bool
    _traces: dict[fmpq, Sequence[fmpq]] = field(default_factory=dict)  # for each h
    # The blocks at one low gap. Another gap only shifts their x.
    _samplers: dict[tuple[fmpq, ...], dict[Name, tuple[Sampler, str]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.accuracy, self.added = fmpq(1, 10**9), [part.added for part in self.levels]

    def sdp(self, statement: Statement) -> SDP:
        return self._sdp(statement, self._shares[self.team.rank])

    def with_precision(self, bits: int) -> Self:
        return replace(self, precision=bits, _samplers={})

    def added_blocks(self, statement: Statement, old: Self) -> SDP:
        return self._sdp(statement, self._new_blocks(old))

    def _new_blocks(self, old: Self) -> list[int]:
        return [j for j in self._shares[self.team.rank] if self._names[j] not in old._names]

    def _sdp(self, statement: Statement, own: list[int]) -> SDP:
        base = min(statement.gap, 9 * statement.h / 5)
        blocks, rise = self._blocks(statement.with_gap(base)), statement.gap - base
        header = self._header(blocks)
        key = (statement.h, base, *statement.isolated, *(header.normalization or ()))
        if key not in self._samplers:
            self._samplers.clear()
        samplers, sampled, names = self._samplers.setdefault(key, {}), [], []
        for j in own:
            part, n = name = self._names[j]
            if name not in samplers or part == MARGINS:
                whole = replace(header, blocks=(self._block(blocks, name),))
                (block,) = without_normalization(whole, self._eliminated).blocks
                samplers[name] = Sampler(block, self.precision, trim=True), block.source
            sampler, source = samplers[name]
            moves = part == 0 and n != INFINITY
            sampled.append(sampler.sampled(rise / x_unit(n, statement.h) if moves else 0))
            names.append(f"block {j} ({source})")
        objective = without_normalization(header, self._eliminated).objective
        return share_of(own, sampled, names, objective, self.precision, self.team).sdp

    def pmp(self) -> PMP:
        return replace(self.like.header(), blocks=tuple(map(self.like.block, self._names)))

    def check(self, statement: Statement, point: Point) -> Checked | Violations:
        z, failing, rigour = self._z(statement, point), {}, Rigour.PROVED
        count, constant = self.like.above.unit_index, bool(self.like.objective)
        if not constant and z[count] >= 0:  # Without t > 0, even α = 0 would pass.
            return Violations()
        most_checks = _CHECKS * max(self.like.Lambda - 3, 1) ** 2
        for part, checker in enumerate(self._checkers(statement, point)):
            shared = self.team.first_failing
            level = check_all_levels(checker, max_checks=most_checks, first_failing=shared).level
            if level in self.levels[part].imposed:
                return Violations()
            # Off the face, block ∞ has a zero at an irrational Δ/n, which rounding moves.
            if level and level > CHECKED_TO and has_face(self.like.Lambda) and not self.on_face:
                rigour = Rigour.NUMERICAL
            elif level is not None:
                failing[part] = level
        return Violations(failing) if failing else Checked(z[constant : constant + count], rigour)

    def certificate(self, statement: Statement, point: Point) -> Certificate | None:
        above, *others = self._checkers(statement, point)
        count = self.like.above.unit_index
        alpha, t = above.values[:count], -above.values[count]
        proof = replace(
            claim(statement, self.like.objective, self.like.Lambda, alpha, t),
            moves=_moves(above),
            isolated=[Isolated(part.gap, moves=_moves(part)) for part in others],
        )
        return proof if verify(proof).valid else None

    def refined(self, statement: Statement, violations: Violations, point: Point) -> Self | None:
        levels, checkers = list(self.levels), self._checkers(statement, point)
        for part, first in violations.left_out.items():
            spare = _SPARE_ISOLATED_LEVELS if part else 0
            levels[part] = levels[part].extended(first, checkers[part].is_positive, spare)
        return None if levels == list(self.levels) else replace(self, levels=levels)

    def carried_over(self, old: Self, point: Point, added: Point) -> Point:
        both = joined([gathered(self.team.gather, old._shares[self.team.rank], point), added])
        names = [*old._names, *(self._names[j] for j in self._new_blocks(old))]
        place = {name: j for j, name in enumerate(names)}
        return selected(both, [place[self._names[j]] for j in self._shares[self.team.rank]])

    def essence(self, point: Point) -> Point:
        return selected(point, [])

    def whole(self, point: Point) -> Point:
        return gathered(self.team.collect, self._shares[self.team.rank], point)

    def own(self, point: Point) -> Point:
        return selected(point, self._shares[self.team.rank])

    def _blocks(self, statement: Statement) -> Blocks:
        return replace(self.like, statement=statement)

    def _header(self, blocks: Blocks) -> PMP:
        h, team = blocks.statement.h, self.team
        if self.by_blocks and h not in self._traces:
            own = replace(self.levels[0], added=()).imposed[team.rank :: team.size]
            self._traces[h] = block_trace(blocks.above, own, blocks.ceiling, team)
        return self._subspace.header(blocks.header(self._traces.get(h)))

    def _block(self, blocks: Blocks, name: Name) -> PolynomialBlock:
        singular = self.on_face and name[1] == INFINITY
        return self._subspace.block(
            blocks.limit_on_face(name[0]) if singular else blocks.block(name)
        )

    @cached_property
    def _subspace(self) -> Subspace:
        conditions = self.like.face_conditions() if self.on_face else []
        return Subspace(conditions, len(self.like.header().objective))

    @property
    def _eliminated(self) -> int | None:
        """The unit form lies in entry (0, 0), as all variables of a trace do, so B stays sparse."""
        return self._subspace.places[self.like.above.unit_index] if self.by_blocks else None

    def _z(self, statement: Statement, point: Point) -> list[fmpq]:
        """The variables to check. A navigator's give up most of t, and the bits that are noise."""
        header = self._header(self._blocks(statement))
        z = list(z_from_y(header, point.y.entries()[0], self._eliminated))
        if not self.like.objective:
            z[self._subspace.places[self.like.above.unit_index]] *= _KEPT_MARGIN
            z = Matrices.vectors([z], max(self.precision // 2 - 32, 64)).entries()[0]
        return self._subspace.expanded(z)

    def _checkers(self, statement: Statement, point: Point) -> list[BlockChecker]:
        return self._blocks(statement).checkers(self._z(statement, point))

    @cached_property
    def _names(self) -> list[Name]:
        names = [(part, n) for part, levels in enumerate(self.levels) for n in levels.imposed]
        return names + [(MARGINS, j) for j in range(len(self.like.margins))]

    @cached_property
    def _shares(self) -> list[list[int]]:
        return assign_blocks(self._costs, self.team.size)

    @cached_property
    def _costs(self) -> list[float]:
        """The head family gives the first blocks a few more columns; n = ∞ has about half."""
        Lambda = self.like.Lambda
        return [
            (0.6 if n == INFINITY else 1.25 if n < Lambda else 1.0) / (Lambda**2 if part else 1)
            for part, n in self._names
        ]


def _moves(checker: BlockChecker) -> dict[Move, fmpq]:
    pairs = zip(checker.decomposition.variables, checker.values, strict=True)
    return {Move(x.j, x.k, *x.powers, x.level): value for x, value in pairs if x.j and value}
