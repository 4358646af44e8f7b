"""A statement as a polynomial matrix program: a family of blocks for each part, joined on α.

The variables are z = (α, −t, the X variables of each part), or with an objective (1, α, the same).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import fmpq, fmpq_poly

from ...functionals.banded import face
from ...functionals.banded.decomposition import INFINITY, Block, Decomposition, FixedDecomposition
from ...functionals.banded.positivity import BlockChecker
from ...solver.exact import decimal, rational
from ...solver.pmp.program import PMP, PolynomialBlock
from ...statement import F0Squared, Statement
from ..program import corner, times_power
from .levels import X_UNIT, level_name, polynomial_block, renumbered
from .traces import band_trace

_STRETCH, _UNSTRETCH = fmpq_poly([0, X_UNIT]), fmpq_poly([0, 1 / X_UNIT])
MARGINS = -1  # the part that stands for the inequalities on φ exchange
Name = tuple[int, int]  # of a block: its part, where the continuum is 0, and its level


@dataclass(frozen=True)
class Blocks:
    """The normalisation and the units look at Δ ≥ `ceiling`, so that they serve all lower gaps."""

    statement: Statement
    objective: F0Squared | None
    ceiling: fmpq
    Lambda: int
    head: int | None
    constant_head: bool

    @cached_property
    def above(self) -> Decomposition:
        return Decomposition(self.Lambda, self.statement.h, constant_head=self.constant_head)

    @cached_property
    def isolated(self) -> list[FixedDecomposition]:
        h = self.statement.h
        return [FixedDecomposition(self.Lambda, h, x, self.head) for x in self.statement.isolated]

    @cached_property
    def places(self) -> list[dict[int, int]]:
        """For each part, where its variables lie in z. With an objective it has no unit form."""
        count = self.above.unit_index
        shared = (
            {i: i + 1 for i in range(count)} if self.objective else {i: i for i in range(count + 1)}
        )
        places, offset = [], 0
        for part in (self.above, *self.isolated):
            own = range(count + 1, len(part.variables))
            places.append(shared | {i: i + offset for i in own})
            offset += len(own)
        return places

    @cached_property
    def margins(self) -> list[list[fmpq]]:
        """The vectors whose products with α must be at least t."""
        if self.objective or self.statement.correlator is None:
            return []
        sizes = band_trace(self.above, self.ceiling)[: self.above.unit_index]
        extremes: list[list[fmpq]] = self.statement.correlator.exchange(self.Lambda).extremes(sizes)
        return extremes

    def header(self, trace: Sequence[fmpq] | None = None) -> PMP:
        """The objective and the normalisation, which is `band_trace` unless another is given."""
        length = 1 + max(i for places in self.places for i in places.values())

        def padded(values: Sequence[fmpq]) -> tuple[fmpq, ...]:
            return (*values, *[fmpq(0)] * (length - len(values)))

        if self.objective:
            scale = times_power(fmpq(1), fmpq(3), rational(self.objective.Delta) - self.statement.h)
            values = self.statement.correlator.exchange(self.Lambda).values
            return PMP(padded([fmpq(0), *(scale * value for value in values)]), ())
        t = padded([*[fmpq(0)] * self.above.unit_index, fmpq(-1)])
        return PMP(t, (), padded(trace or band_trace(self.above, self.ceiling)))

    def block(self, name: Name) -> PolynomialBlock:
        part, n = name
        if part == MARGINS:
            terms = {i: fmpq_poly([x]) for i, x in enumerate([*self.margins[n], fmpq(1)])}
            return PolynomialBlock(1, 0, {(0, 0): terms}, source="φ exchange")
        if part == 0:
            block = polynomial_block(self.above, n, self.statement.gap)
            return renumbered(block, self.places[0]) if self.objective else block
        at, places = self.isolated[part - 1], self.places[part]
        entries = {
            entry: {i: fmpq_poly([x]) for i, x in terms.items()}
            for entry, terms in at.block(n).items()
        }
        if n == 0 and (sign := corner(self.objective, at.Delta)):
            # The constant ∓F₀² takes the place of the unit form.
            entries[0, 0][at.unit_index] = fmpq_poly([-sign * at.f0_squared])
            places = places | {at.unit_index: 0}
        source = f"Δ = {decimal(at.Delta, 8)}, {level_name(n)}"
        return renumbered(PolynomialBlock(self.Lambda + 1, 0, entries, source=source), places)

    def face_conditions(self) -> list[face.Condition]:
        """What the variables must satisfy for the blocks n = ∞ to be positive, if 3 divides Λ."""
        return [
            condition
            for part in range(len(self.places))
            for condition in face.conditions(self.Lambda, self._limit(part), bool(part))
        ]

    def limit_on_face(self, part: int) -> PolynomialBlock:
        """The block n = ∞ without the kernel that those conditions give it."""
        entries = face.reduced(self.Lambda, self._limit(part), bool(part))
        degree = max(p.degree() for terms in entries.values() for p in terms.values())
        entries = {rc: {i: p(_STRETCH) for i, p in terms.items()} for rc, terms in entries.items()}
        return PolynomialBlock(max(entries)[0] + 1, degree, entries, source=level_name(INFINITY))

    def _limit(self, part: int) -> Block:
        entries = self.block((part, INFINITY)).entries
        return {rc: {i: p(_UNSTRETCH) for i, p in terms.items()} for rc, terms in entries.items()}

    def checkers(self, z: Sequence[fmpq]) -> list[BlockChecker]:
        """The exact blocks of each part at z."""

        def values(places: dict[int, int]) -> list[fmpq]:
            count = len(places) + bool(self.objective)
            return [z[places[i]] if i in places else fmpq(0) for i in range(count)]

        above, *others = map(values, self.places)
        return [BlockChecker(self.above, above, self.statement.gap)] + [
            BlockChecker(at, own, f0_squared=-corner(self.objective, at.Delta))
            for at, own in zip(self.isolated, others, strict=True)
        ]


def without_margin(navigator: PMP) -> PMP:
    """The same constraints at t = 0, with no objective."""
    assert navigator.normalization is not None
    unit = navigator.objective.index(fmpq(-1))
    places = {i: i - (i > unit) for i in range(len(navigator.objective)) if i != unit}
    blocks = tuple(renumbered(block, places) for block in navigator.blocks)
    return PMP((fmpq(0),) * len(places), blocks, tuple(navigator.normalization[i] for i in places))
