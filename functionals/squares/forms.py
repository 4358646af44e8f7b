"""Sums of squares of operators, and their bands, in exact arithmetic.

For a charge q and a monomial e = (i, u, v), with x^[k] the falling factorial (1 for k ≤ 0),

    (S_e F)_m = Δ^u m^v · m^[−i] · (m + 2Δ + q − 1)^[q − i] · F_{m+i},
    σ(Y)      = Σ_m Σ_ef Y_ef (S_e F)_m (S_f F)_m / (3^m m! (2Δ)_{m+q}).

σ(Y) is non-negative for Y ⪰ 0, and it is a banded form with polynomial bands, like a functional.
With two copies of sl(2), a row of Y is a product of two monomials. In the symmetric frame only
rows whose total shifts have one parity are paired. docs/theory/sums-of-squares.md has the
derivation.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from math import prod
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mpoly

from ..derivatives import Band, Form, add_to
from ..frames import RING, Frame, orders
from .regions import Factor, Region

DELTA, N = RING.gens()


class Monomial(NamedTuple):
    """S_e, which reads F at `shift` levels above m and multiplies it by Δ^u m^v."""

    shift: int
    u: int
    v: int

    def degree(self, charge: int) -> int:
        """The total degree in (Δ, n) of the band of σ for S_e alone."""
        return abs(self.shift) + abs(self.shift - charge) + 2 * (self.u + self.v)


Row = tuple[Monomial, ...]  # one for each copy
Shifts = tuple[int, ...]


@dataclass(frozen=True)
class Square:
    """The rows of one matrix Y. Its σ(Y) is multiplied by the region's `factor`.

    Only the first `free` weights have powers. With a `parity`, the shifts of a row sum to it.
    """

    charges: tuple[int, ...]
    degree: int
    factor: Factor = "one"
    free: int = 1
    parity: int | None = None

    def degree_of(self, row: Row) -> int:
        return sum(e.degree(charge) for e, charge in zip(row, self.charges, strict=True))

    @cached_property
    def rows(self) -> tuple[Row, ...]:
        """In lexicographic order."""
        spare = self.degree - sum(self.charges)
        own = [_monomials(q, q + spare, copy < self.free) for copy, q in enumerate(self.charges)]
        return tuple(
            row
            for row in product(*own)
            if self.parity in (None, sum(shifts_of(row)) % 2) and self.degree_of(row) <= self.degree
        )

    @cached_property
    def by_shifts(self) -> dict[Shifts, list[int]]:
        """The places of the rows that read the same level."""
        places: dict[Shifts, list[int]] = {}
        for place, row in enumerate(self.rows):
            places.setdefault(shifts_of(row), []).append(place)
        return places

    def form(self, entries: Mapping[tuple[int, int], fmpq], region: Region) -> Form:
        """σ(Y) times the factor, on that region. `entries` is Y's upper triangle."""
        frame, gens = region.frame, region.frame.ring.gens()
        shifts, exponents = self._shifts_and_exponents
        sums: dict[tuple[Shifts, Shifts], dict[tuple[int, ...], fmpq]] = {}
        for (e, f), value in entries.items():
            terms = sums.setdefault((shifts[e], shifts[f]), {})
            key = tuple(map(int.__add__, exponents[e], exponents[f]))
            terms[key] = terms.get(key, 0) + (value if e == f else 2 * value)
        form: Form = {}
        factor = region.factor(self.factor, gens[0::2], gens[1::2])
        for (left, right), terms in sums.items():
            lowest = [x for pair in zip(left, right, strict=True) for x in (0, min(pair))]
            at_m = frame.ring.from_dict(terms) * factor
            polynomial = at_m.compose(*(x - i for x, i in zip(gens, lowest, strict=True)))
            for copy, (charge, i, j) in enumerate(zip(self.charges, left, right, strict=True)):
                polynomial *= _ladder_band_in(frame, copy, charge, min(i, j), max(i, j))
            add_to(form, tuple(map(int.__sub__, right, left)), polynomial)
        return {band: region.restricted(polynomial) for band, polynomial in form.items()}

    @cached_property
    def _shifts_and_exponents(self) -> tuple[list[Shifts], list[tuple[int, ...]]]:
        return [*map(shifts_of, self.rows)], [*map(exponents_of, self.rows)]


def shifts_of(row: Row) -> Shifts:
    return tuple(e.shift for e in row)


def exponents_of(row: Row) -> tuple[int, ...]:
    """Of the weight and the level of each copy, in the order of the frame's ring."""
    return tuple(power for e in row for power in (e.u, e.v))


def squares(region: Region, degree: int) -> tuple[Square, ...]:
    """All the matrices of a sum of squares whose bands have degree at most `degree` − |k| − |l|."""
    frame, found = region.frame, []
    factors: tuple[Factor, ...] = ("one", *region.factors)
    for factor in factors:
        own = degree - (factor != "one")
        parities = (0, 1) if frame.symmetric else (None,)
        for charges, parity in product(orders(own, frame.copies), parities):
            found.append(Square(charges, own, factor, region.free, parity))
    return tuple(square for square in found if square.rows)


def bands(frame: Frame, degree: int) -> list[Band]:
    """Those that a form of this degree can have."""
    every = product(range(-degree, degree + 1), repeat=frame.copies)
    return [
        band
        for band in every
        if band >= tuple(-k for k in band)
        and width(band) <= degree
        and not (frame.symmetric and sum(band) % 2)
    ]


def width(band: Band) -> int:
    return sum(map(abs, band))


def falling(x: Any, k: int) -> Any:
    """x (x − 1) … (x − k + 1), and 1 for k ≤ 0."""
    return prod(x - a for a in range(k))


def ladder(charge: int, shift: int, delta: Any, m: Any) -> Any:
    """The coefficient of F_{m+shift} in (S_e F)_m at u = v = 0, for numbers or polynomials."""
    return falling(m, -shift) * falling(m + 2 * delta + charge - 1, charge - shift)


@lru_cache(maxsize=8192)
def ladder_band(charge: int, i: int, j: int) -> fmpq_mpoly:
    """What the product of the monomials (i, 0, 0) and (j, 0, 0), i ≤ j, adds to band j − i.

    It is F_n F_{n+j−i} at n = m + i. The first monomial cancels the denominators of the weight
    of level m over w_n, which leaves the first three factors.
    """
    first = RING.constant(fmpq(3) ** i) * falling(N, i) * falling(N + 2 * DELTA - 1, i - charge)
    band: fmpq_mpoly = first * ladder(charge, j, DELTA, N - i)
    return band


def at_level(form: Form, level: int) -> Form:
    """After the congruence F_n → (n + 2Δ)^level F_n of one copy, which keeps positivity."""
    if not level:
        return form
    base = N + 2 * DELTA
    return {(k,): band * (base * (base + k)) ** level for (k,), band in form.items()}


def unit_form(frame: Frame) -> Form:
    """The form 1 = Σ w_n F_n²."""
    return {(0,) * frame.copies: frame.ring.constant(1)}


@lru_cache(maxsize=8192)
def _ladder_band_in(frame: Frame, copy: int, charge: int, i: int, j: int) -> fmpq_mpoly:
    return frame.in_copy(ladder_band(charge, i, j), copy)


@lru_cache(maxsize=1024)
def _monomials(charge: int, degree: int, has_weight: bool) -> list[Monomial]:
    powers = range((degree - charge) // 2 + 1)
    shifts = range(1 - len(powers), charge + len(powers))
    every = (Monomial(*e) for e in product(shifts, powers if has_weight else (0,), powers))
    return [e for e in every if e.degree(charge) <= degree]
