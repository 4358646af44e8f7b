"""What is assumed about a six-point function, and what is asked of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from .correlators.choice import correlator_of
from .solver.errors import InputError
from .solver.exact import Real, decimal, rational
from .text.formula import written_in_h
from .text.reals import shortened

MIN_H, MAX_H = fmpq(1, 10**30), fmpq(10**4)
MAX_DIMENSION, MAX_ISOLATED = 10**6, 32


@dataclass(frozen=True)
class Above:
    """Any number of operators in φ × φ × φ, with dimensions from `gap` on."""

    gap: Real


@dataclass(frozen=True)
class At:
    """Any number of operators in φ × φ × φ, all of the dimension `Delta`."""

    Delta: Real


@dataclass(frozen=True)
class F0Squared:
    """Asks for the upper, or `lower`, bound on F₀(1/3)² of the operators of dimension `Delta`.

    If several operators share that dimension, the bound is on the sum of their F₀².
    """

    Delta: Real
    lower: bool = False

    @property
    def sign(self) -> int:
        """The functional must dominate sign·F₀²."""
        return -1 if self.lower else 1


@dataclass(frozen=True, init=False, repr=False)
class Statement:
    """A unitary six-point function of a field φ of dimension `h` has only these operators.

    `spectrum` has one `Above` and any number of `At`. With a `correlator`, φ itself is exchanged
    as well, as that four-point function dictates. Without one, φ × φ lacks the identity. It is
    "boson", "fermion", a formula in chi and h, a SymPy expression, or the path of a CSV table.
    """

    h: fmpq
    spectrum: tuple[Above | At, ...]
    correlator: Any

    def __init__(self, h: Real, spectrum: Iterable[Above | At], correlator: Any = None) -> None:
        h = checked_h(h)
        parts = list(spectrum) if isinstance(spectrum, Iterable) else [spectrum]
        gaps = [Above(dimension(p.gap, "gap", h)) for p in parts if isinstance(p, Above)]
        points = [At(dimension(p.Delta, "isolated", h)) for p in parts if isinstance(p, At)]
        if len(gaps) != 1 or len(parts) != 1 + len(points):
            raise InputError("spectrum: give a list of one Above and any number of At")
        if len(points) > MAX_ISOLATED:
            raise InputError(f"isolated: at most {MAX_ISOLATED} operators, not {len(points)}")
        correlator = None if correlator is None else correlator_of(correlator, h)
        for name, value in ("h", h), ("spectrum", (*points, *gaps)), ("correlator", correlator):
            object.__setattr__(self, name, value)

    @property
    def gap(self) -> fmpq:
        """Where the continuum starts."""
        return next(rational(part.gap) for part in self.spectrum if isinstance(part, Above))

    @property
    def isolated(self) -> tuple[fmpq, ...]:
        """The dimensions of the `At`."""
        return tuple(rational(part.Delta) for part in self.spectrum if isinstance(part, At))

    @property
    def is_plain(self) -> bool:
        """Whether a gap is all that is assumed. Then 9h/5 is allowed, and nothing above 2h is."""
        return self.correlator is None and len(self.spectrum) == 1

    def with_gap(self, gap: Real) -> "Statement":
        """The same statement with another gap."""
        return Statement(self.h, (*self.spectrum[:-1], Above(gap)), self.correlator)

    def __repr__(self) -> str:
        parts = [
            *(f"At({decimal(x, 10)})" for x in self.isolated),
            f"Above({decimal(self.gap, 10)})",
        ]
        given = "" if self.correlator is None else f", {self.correlator!r}"
        return f"Statement({decimal(self.h, 10)}, [{', '.join(parts)}]{given})"


@dataclass(frozen=True)
class KnownGaps:
    """What is known before any solve, and where a search therefore begins."""

    allowed: fmpq  # by an exact solution of crossing
    excluded: fmpq  # a plain gap above it is, at Λ = 1; there t is exactly 0
    likely_excluded: fmpq  # whatever else is assumed


def known_gaps(statement: Statement) -> KnownGaps:
    h = statement.h
    return KnownGaps(9 * h / 5, 2 * h, 5 * h + 3)


def checked_h(h: Real, least: fmpq = MIN_H) -> fmpq:
    exact = rational(h, "h")
    if exact <= 0:
        raise InputError(f"h must be positive, not {decimal(exact)}")
    if not least <= exact <= MAX_H:
        raise InputError(f"h must be between {decimal(least)} and {MAX_H}, not {decimal(exact)}")
    return shortened(exact, "h")


def dimension(value: Real, name: str, h: fmpq) -> fmpq:
    exact = written_in_h(value, name, h)
    if not 0 < exact <= MAX_DIMENSION:
        raise InputError(
            f"{name} must be positive and at most {MAX_DIMENSION}, not {decimal(exact)}"
        )
    return exact
