"""What is assumed about the four-point functions of some scalars."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

from flint import fmpq

from ...solver.errors import InputError
from ...solver.exact import Real, decimal, rational
from ..blocks.diagonal import unitarity
from .groups import Group, Representation, products
from .system import Channel, Pair, System, system_of

MAX_D, MAX_DIMENSION, MAX_FIELDS, MAX_SPIN, MAX_ASSUMPTIONS = 100, 10**4, 6, 1000, 200
Ratios = Mapping[Sequence[str], Real]


@dataclass(frozen=True)
class Field:
    """An external scalar. Its representation is S, V or T under O(N), and even or odd under Z₂."""

    name: str
    dimension: Real
    representation: str | None = None


@dataclass(frozen=True)
class Above:
    """The operators of this representation and spin start at `gap`, and not at unitarity.

    None is the singlet. Besides S, V and T, O(N) has A and the diagrams [3], [2,1], [4], [3,1]
    and [2,2].
    """

    gap: Real
    representation: str | None = None
    spin: int = 0


@dataclass(frozen=True)
class At:
    """Operators of this one dimension. With `ope`, there is only one, with these ratios.

    `ope` maps pairs of the fields' names to numbers. A pair that is left out has 0.
    """

    Delta: Real
    representation: str | None = None
    spin: int = 0
    ope: Ratios | None = None


@dataclass(frozen=True)
class Externals:
    """The fields themselves are exchanged, with OPE coefficients that are symmetric in all three.

    `ope` maps triples of names to numbers, and fixes their ratios.
    """

    ope: Ratios | None = None


@dataclass(frozen=True)
class StressTensor:
    """One singlet of spin 2 and dimension d, whose OPE coefficients are as the dimensions."""


Assumption = Above | At | Externals | StressTensor


class Operator(NamedTuple):
    """`couplings` has for each pair of the channel a row, over the unknown OPE coefficients."""

    channel: Channel
    spin: int
    Delta: fmpq
    couplings: list[list[fmpq]]


@dataclass(frozen=True)
class Statement:
    """A unitary theory in `d` dimensions has these fields, and this spectrum in their products.

    Every representation and spin has a continuum from the unitarity bound on, unless an `Above`
    raises it. `group` is none, Z2, or O2, O3 and so on.
    """

    d: Real
    fields: Sequence[Field]
    spectrum: Sequence[Assumption] = ()
    group: str = "none"
    system: System = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        d, group = checked_d(self.d), Group.named(self.group)
        fields = _listed(self.fields, Field, "fields", 1, MAX_FIELDS)
        if len({x.name for x in fields}) < len(fields):
            raise InputError("fields: each needs a name of its own")
        exact = [
            replace(x, dimension=checked_dimension(x.dimension, x.name, d, 0, True)) for x in fields
        ]
        spectrum = _listed(self.spectrum, Assumption, "spectrum", 0, MAX_ASSUMPTIONS)
        system = system_of(group, tuple(group.external(x.representation) for x in fields))
        own = {"fields": tuple(exact), "spectrum": spectrum, "group": group.name}
        vars(self).update(own, d=d, system=system)
        _ = self.gaps, self.isolated  # which refuse what makes no sense

    @property
    def symmetry(self) -> Group:
        return Group.named(self.group)

    @property
    def dimensions(self) -> list[fmpq]:
        return [rational(x.dimension) for x in self.fields]

    @property
    def representations(self) -> list[Representation]:
        return [self.symmetry.external(x.representation) for x in self.fields]

    @property
    def gaps(self) -> dict[tuple[Channel, int], fmpq]:
        """By channel and spin."""
        gaps = {}
        for part in self.spectrum:
            if isinstance(part, Above):
                key = self.channel(part.representation, part.spin), part.spin
                if key in gaps:
                    raise InputError(f"spectrum: there are two gaps for {self.describe(*key)}")
                gaps[key] = checked_dimension(part.gap, "gap", rational(self.d), part.spin, False)
        return gaps

    @property
    def isolated(self) -> list[list[Operator]]:
        """The operators of each assumption other than a gap, which share their unknowns."""
        return [self.operators(part) for part in self.spectrum if not isinstance(part, Above)]

    def with_assumption(self, assumption: Assumption) -> Statement:
        return replace(self, spectrum=(*self.spectrum, assumption))

    def channel(self, representation: str | None, spin: Any) -> Channel:
        checked_spin(spin)
        present = [channel.representation for channel in self.system.pairs]
        channel = Channel(self.symmetry.find(representation, present, "an operator"), spin % 2)
        if channel not in self.system.pairs:
            raise InputError(f"the fields' products have no {self.describe(channel, spin)}")
        return channel

    def describe(self, channel: Channel, spin: int | None) -> str:
        """None is the limit of large spin."""
        label = self.symmetry.label(channel.representation)
        which = "large spin" if spin is None else f"spin {spin}"
        return which + f" in {label}" * (self.group != "none")

    def operators(self, part: At | Externals | StressTensor) -> list[Operator]:
        if isinstance(part, Externals):
            return list(self._externals(part.ope))
        if isinstance(part, StressTensor):
            ratios = {(x.name, x.name): x.dimension for x in self.fields}
            part = At(self.d, None, 2, ratios)  # type: ignore[arg-type]
        channel, d = self.channel(part.representation, part.spin), rational(self.d)
        Delta = checked_dimension(part.Delta, "an isolated operator", d, part.spin, True)
        kept = pairs = self.system.pairs[channel]
        if part.spin and Delta == unitarity(d, part.spin):
            # A conserved current does not couple to fields of unequal dimensions.
            kept = [(i, j) for i, j in pairs if self.dimensions[i] == self.dimensions[j]]
            if not kept:
                raise InputError(
                    f"a conserved current of {self.describe(channel, part.spin)} couples to no pair"
                )
        rows = self._couplings(kept, part.ope, channel.parity + channel.representation.second)
        nothing = [fmpq(0)] * len(rows[kept[0]])
        return [Operator(channel, part.spin, Delta, [rows.get(p, nothing) for p in pairs])]

    def _externals(self, ope: Ratios | None) -> Iterator[Operator]:
        kinds = self.representations

        def pairs_of(e: int) -> list[Pair]:
            return self.system.pairs.get(Channel(kinds[e], 0), [])

        triples = [
            (i, j, e)
            for i, j, e in combinations_with_replacement(range(len(kinds)), 3)
            if kinds[e] in products(kinds[i], kinds[j]) and (i, j) in pairs_of(e)
        ]
        if not triples:
            raise InputError("spectrum: no field lies in the product of two fields")
        rows = self._couplings(triples, ope, 0)
        for e, Delta in enumerate(self.dimensions):
            if pairs_of(e):
                couplings = [rows[tuple(sorted((*pair, e)))] for pair in pairs_of(e)]
                yield Operator(Channel(kinds[e], 0), 0, Delta, couplings)

    def _couplings(
        self, keys: Sequence[tuple[int, ...]], ope: Ratios | None, swap_power: int
    ) -> dict[tuple[int, ...], list[fmpq]]:
        """Each key has an unknown of its own, or they share one in the ratios `ope`."""
        if ope is None:
            return {key: [fmpq(int(key == other)) for other in keys] for key in keys}
        names, rows = [x.name for x in self.fields], {key: [fmpq(0)] for key in keys}
        for given, value in ope.items() if isinstance(ope, Mapping) else ():
            places = [names.index(name) if name in names else -1 for name in given]
            if (key := tuple(sorted(places))) not in rows or rows[key][0]:
                known = ", ".join(str(tuple(names[i] for i in key)) for key in keys)
                raise InputError(f"ope: give each of {known} at most once; not {given!r}")
            rows[key] = [rational(value, "ope") * (-1) ** (swap_power * (list(key) != places))]
        if not any(value for (value,) in rows.values()):
            raise InputError("ope: give a mapping from names to ratios that are not all 0")
        return rows


def statement_of(given: object, name: str = "statement") -> Statement:
    if not isinstance(given, Statement):
        kind = type(given).__name__
        other = "the six-point sixpoint.Statement" if kind == "Statement" else kind
        raise InputError(f"{name}: give a sixpoint.scalars.Statement, not {other}")
    return given


def _listed(items: Any, kind: Any, name: str, least: int, most: int) -> tuple[Any, ...]:
    listed = tuple(items) if isinstance(items, Iterable) else (items,)
    if not least <= len(listed) <= most or not all(isinstance(item, kind) for item in listed):
        kinds = "Field" if kind is Field else "Above, At, Externals and StressTensor"
        raise InputError(f"{name}: give a list of {least} to {most} of sixpoint.scalars' {kinds}")
    return listed


def checked_d(d: Real) -> fmpq:
    if not 2 <= (exact := rational(d, "d")) <= MAX_D:
        raise InputError(f"d must be from 2 to {MAX_D}, not {decimal(exact)}")
    return exact


def checked_spin(spin: object) -> None:
    if isinstance(spin, bool) or not isinstance(spin, int) or not 0 <= spin <= MAX_SPIN:
        raise InputError(f"spin must be a whole number from 0 to {MAX_SPIN}, not {spin!r}")


def checked_dimension(value: Real, name: str, d: fmpq, spin: int, is_single: bool) -> fmpq:
    """A single scalar cannot sit on the bound, where its block has a pole."""
    exact, bound = rational(value, name), unitarity(d, spin)
    if exact == bound and is_single and not spin:
        what = "the identity" if d == 2 else "a free field"
        raise InputError(
            f"{name}: a scalar of dimension {decimal(exact)} in d = {decimal(d)} is {what}, whose "
            f"block is singular; it must be above {decimal(bound)}, if only by 1e-6"
        )
    if exact < bound:
        how = "above" if is_single and not spin else "at least"
        raise InputError(
            f"{name}: the dimension {decimal(exact)} violates unitarity; for spin {spin} in "
            f"d = {decimal(d)} it must be {how} {decimal(bound)}"
        )
    if exact > MAX_DIMENSION:
        raise InputError(f"{name}: a dimension is at most {MAX_DIMENSION}, not {decimal(exact)}")
    return exact
