"""What is assumed about a six-point function, and what is asked of it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

from flint import fmpq

from .correlators.choice import correlator_of
from .solver.errors import InputError
from .solver.exact import Real, decimal, rational
from .solver.exports import with_synonyms
from .text.formula import written_in
from .text.reals import between, shortened, whole_number

MIN_H, MAX_H = fmpq(1, 10**30), fmpq(10**4)
MAX_DIMENSION, MAX_ISOLATED, MAX_SPIN = 10**6, 32, 100
# Real spins weaken a bound with a four-point function, and so its lowest spins are whole numbers.
_DISCRETE_SPINS_WITH_CORRELATOR = 4


@dataclass(frozen=True)
class Above:
    """Any number of operators in φ × φ × φ, with dimensions from `gap` on.

    In two dimensions the gap holds at one `spin`, or by default at all. With `twist`, it is a gap
    in the dimension less the spin.
    """

    gap: Real
    spin: int | Literal["all"] | None = None
    twist: bool = False


@dataclass(frozen=True)
class At:
    """Any number of operators in φ × φ × φ, all of the dimension `Delta` and of one `spin`."""

    Delta: Real
    spin: int = 0


@dataclass(frozen=True)
class F0Squared:
    """Asks for the upper, or `lower`, bound on F₀(1/3)² of the operators of dimension `Delta`.

    If several operators share that dimension, the bound is on the sum of their F₀². In two
    dimensions it is on the sum of V² over those of this `spin` and their parity images.
    """

    Delta: Real
    lower: bool = False
    spin: int = 0

    @property
    def sign(self) -> int:
        """The functional must dominate sign·F₀²."""
        return -1 if self.lower else 1


@with_synonyms
@dataclass(frozen=True, init=False, repr=False)
class Statement:
    """A unitary six-point function of a field φ of dimension `h` has only these operators.

    `spectrum` has one `Above` and any number of `At`. With a `correlator`, φ itself is exchanged
    as well, as that four-point function dictates. Without one, φ × φ lacks the identity. It is
    "boson", "fermion", a formula in chi and h, a SymPy expression, or the path of a CSV table.

    With `d=2`, `h` is still the whole dimension of φ, and formulas call it Delta. The correlator
    is "free", "cosine", "ising", or a formula in z, zbar and Delta. There may be several `Above`,
    which all hold, and a search moves the last. What none of them names starts at unitarity.
    Spins from `discrete_spins` on are treated as real numbers, which is valid but weaker. That is
    4 with a correlator and 1 without, and always lies above the spins that an `Above` names.
    """

    h: fmpq
    spectrum: tuple[Above | At, ...]
    correlator: Any
    d: int
    discrete_spins: int

    def __init__(
        self,
        h: Real,
        spectrum: Iterable[Above | At],
        correlator: Any = None,
        d: int = 1,
        discrete_spins: int | None = None,
    ) -> None:
        if isinstance(d, bool) or d not in (1, 2):
            raise InputError(f"d must be 1 or 2, not {repr(d)[:40]}")
        h, d = checked_h(h), int(d)
        parts = list(spectrum) if isinstance(spectrum, Iterable) else [spectrum]
        gaps = [_checked_gap(part, h, d) for part in parts if isinstance(part, Above)]
        points = [checked_point(part, h, d) for part in parts if isinstance(part, At)]
        if not gaps or (d == 1 and len(gaps) > 1) or len(parts) != len(gaps) + len(points):
            many = "one" if d == 1 else "at least one"
            raise InputError(f"spectrum: give a list of {many} Above and any number of At")
        if len(points) > MAX_ISOLATED:
            raise InputError(f"isolated: at most {MAX_ISOLATED} operators, not {len(points)}")
        correlator = None if correlator is None else correlator_of(correlator, h, d)
        if discrete_spins is None:
            discrete_spins = _DISCRETE_SPINS_WITH_CORRELATOR if d == 2 and correlator else 1
        elif d == 1 and discrete_spins != 1:
            raise InputError("discrete_spins: operators have a spin only with d = 2")
        named = [part.spin + 1 for part in gaps if isinstance(part.spin, int)]
        spins = max([whole_number(discrete_spins, "discrete_spins", 1, MAX_SPIN + 1), *named])
        spectrum = (*points, *gaps)
        vars(self).update(h=h, spectrum=spectrum, correlator=correlator, d=d, discrete_spins=spins)

    @property
    def gaps(self) -> tuple[Above, ...]:
        """The `Above`. A search moves the last."""
        return tuple(part for part in self.spectrum if isinstance(part, Above))

    @property
    def gap(self) -> fmpq:
        """Where the continuum starts, or the gap of the last `Above`."""
        return rational(self.gaps[-1].gap)

    @property
    def common_gap(self) -> fmpq:
        """The least dimension that the continuum has at every spin."""
        return _highest(part for part in self.gaps if part.spin is None and not part.twist)

    @property
    def twist(self) -> fmpq:
        """The least twist of the continuum."""
        return _highest(part for part in self.gaps if part.twist)

    def threshold(self, spin: int) -> fmpq:
        """Where the continuum of this spin starts."""
        own = _highest(part for part in self.gaps if part.spin == spin)
        return max(own, self.common_gap, spin + self.twist)

    @property
    def isolated(self) -> tuple[fmpq, ...]:
        """The dimensions of the `At`."""
        return tuple(rational(part.Delta) for part in self.spectrum if isinstance(part, At))

    @property
    def isolated_spins(self) -> tuple[int, ...]:
        """Their spins."""
        return tuple(part.spin for part in self.spectrum if isinstance(part, At))

    @property
    def is_heavy(self) -> bool:
        """Whether all operators but φ lie above 2h, where a functional of Λ = 1 is positive."""
        spins = range(self.discrete_spins + (self.d == 2))
        return all(Delta > 2 * self.h for Delta in (*map(self.threshold, spins), *self.isolated))

    @property
    def is_plain(self) -> bool:
        """Whether a gap is all that is assumed. Then 9h/5 is allowed, and nothing above 2h is.

        A gap among the scalars alone counts if unitarity puts every spin above 2h.
        """
        spin = self.gaps[-1].spin
        covers = spin is None or (spin == 0 and 2 * self.h < 1)
        return self.correlator is None and len(self.spectrum) == 1 and covers

    def with_gap(self, gap: Real) -> Statement:
        """The same statement with another gap."""
        return self.with_spectrum((*self.spectrum[:-1], replace(self.gaps[-1], gap=gap)))

    def with_spectrum(self, spectrum: Iterable[Above | At]) -> Statement:
        """The same statement with other operators."""
        return Statement(self.h, spectrum, self.correlator, self.d, self.discrete_spins)

    def __repr__(self) -> str:
        parts = ", ".join(map(_spelt, self.spectrum))
        given = "" if self.correlator is None else f", {self.correlator!r}"
        plane = f", d=2, discrete_spins={self.discrete_spins}" if self.d == 2 else ""
        return f"Statement({decimal(self.h, 10)}, [{parts}]{given}{plane})"


@dataclass(frozen=True)
class KnownGaps:
    """What is known before any solve, and where a search therefore begins."""

    allowed: fmpq  # by an exact solution of crossing, or by unitarity
    excluded: fmpq  # a plain gap above it is, at Λ = 1; there t is exactly 0
    likely_excluded: fmpq  # whatever else is assumed


def known_gaps(statement: Statement) -> KnownGaps:
    h, spin = statement.h, statement.gaps[-1].spin
    least = fmpq(spin if isinstance(spin, int) else 0)
    return KnownGaps(max(9 * h / 5, least), max(2 * h, 2 * least), 5 * h + 3 + least)


def checked_point(part: At, h: fmpq, d: int, name: str = "isolated") -> At:
    """With an exact dimension, which unitarity allows."""
    Delta, spin = dimension(part.Delta, name, h, d), _checked_spin(part.spin, d)
    _check_unitarity(name, Delta, spin)
    if Delta == spin:
        raise InputError(
            f"{name}: an isolated operator of spin {spin} needs a dimension above {spin}; a "
            "conserved current can only be part of a continuum"
        )
    return At(Delta, spin)


def _checked_gap(part: Above, h: fmpq, d: int) -> Above:
    gap = dimension(part.gap, "gap", h, d)
    if part.twist and d == 1:
        raise InputError("twist: operators have a spin only with d = 2")
    if part.spin is None or part.spin == "all":
        return Above(gap, None, bool(part.twist))
    spin = _checked_spin(part.spin, d)
    if part.twist:
        raise InputError("twist: a gap in twist holds at all spins; at one, give its dimension")
    _check_unitarity("gap", gap, spin)
    return Above(gap, spin if d == 2 else None)


def _checked_spin(spin: Any, d: int) -> int:
    if (whole := whole_number(spin, "spin", 0, MAX_SPIN)) and d == 1:
        raise InputError("spin: operators have a spin only with d = 2")
    return whole


def _check_unitarity(name: str, Delta: fmpq, spin: int) -> None:
    if Delta < spin:
        raise InputError(
            f"{name}: the dimension {decimal(Delta)} is below the unitarity bound, which is "
            f"{spin} at spin {spin}"
        )


def _highest(parts: Iterable[Above]) -> fmpq:
    return max((rational(part.gap) for part in parts), default=fmpq(0))


def _spelt(part: Above | At) -> str:
    if isinstance(part, At):
        return f"At({decimal(part.Delta, 10)}{f', spin={part.spin}' if part.spin else ''})"
    which = ", twist=True" if part.twist else "" if part.spin is None else f", spin={part.spin}"
    return f"Above({decimal(part.gap, 10)}{which})"


def checked_h(h: Real, least: fmpq = MIN_H, name: str = "h") -> fmpq:
    exact = rational(h, name)
    if exact <= 0:
        raise InputError(f"{name} must be positive, not {decimal(exact)}")
    return shortened(between(exact, name, least, MAX_H), name)


def dimension(value: Real, name: str, h: fmpq, d: int = 1) -> fmpq:
    """Text may use the dimension of φ, which is called h, or in two dimensions Delta."""
    exact = written_in(value, name, {"h" if d == 1 else "Delta": h})
    if not 0 < exact <= MAX_DIMENSION:
        raise InputError(
            f"{name} must be positive and at most {MAX_DIMENSION}, not {decimal(exact)}"
        )
    return exact
