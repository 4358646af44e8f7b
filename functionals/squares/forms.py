"""Sums of squares of operators, and their bands, in exact arithmetic.

For a charge q and a monomial e = (i, u, v), with x^[k] the falling factorial (1 for k ≤ 0),

    (S_e F)_m = Δ^u m^v · m^[−i] · (m + 2Δ + q − 1)^[q − i] · F_{m+i},
    σ(Y)      = Σ_m Σ_ef Y_ef (S_e F)_m (S_f F)_m / (3^m m! (2Δ)_{m+q}).

σ(Y) is non-negative for Y ⪰ 0, and it is a banded form with polynomial bands, like a functional.
docs/theory/sums-of-squares.md has the derivation.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import prod
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mpoly

from ..derivatives import RING, Bands

DELTA, N = RING.gens()


class Monomial(NamedTuple):
    """S_e, which reads F at `shift` levels above m and multiplies it by Δ^u m^v."""

    shift: int
    u: int
    v: int


@dataclass(frozen=True)
class Square:
    """The monomials of one matrix Y. If `localised`, σ(Y) carries the factor Δ − Δ*.

    At a `fixed_dimension` the powers of Δ are numbers and are left out; the factor is then m − m₀.
    """

    charge: int
    degree: int
    localised: bool = False
    fixed_dimension: bool = False

    def degree_of(self, e: Monomial) -> int:
        """The total degree in (Δ, n) of the band of σ for S_e alone."""
        return abs(e.shift) + abs(e.shift - self.charge) + 2 * (e.u + e.v)

    @cached_property
    def monomials(self) -> tuple[Monomial, ...]:
        """The rows of Y, in lexicographic order."""
        powers = range(self.degree // 2 + 1)
        candidates = (
            Monomial(shift, u, v)
            for shift in range(-self.degree, self.degree + 1)
            for u in ((0,) if self.fixed_dimension else powers)
            for v in powers
        )
        return tuple(e for e in candidates if self.degree_of(e) <= self.degree)

    def coefficient(self, e: Monomial, delta: Any, m: Any) -> Any:
        """The coefficient of F_{m+shift} in (S_e F)_m, for numbers or polynomials Δ and m."""
        ladder = falling(m, -e.shift) * falling(
            m + 2 * delta + self.charge - 1, self.charge - e.shift
        )
        return delta**e.u * m**e.v * ladder

    def bands(self, entries: Mapping[tuple[int, int], fmpq], gap: fmpq) -> Bands:
        """The bands of σ(Y), whose factor vanishes at `gap`. `entries` is Y's upper triangle."""
        powers: dict[tuple[int, int], dict[tuple[int, ...], fmpq]] = {}
        for (row, column), value in entries.items():
            e, f = self.monomials[row], self.monomials[column]
            terms = powers.setdefault((e.shift, f.shift), {})
            key = (e.u + f.u, e.v + f.v)
            terms[key] = terms.get(key, fmpq(0)) + (value if row == column else 2 * value)
        bands = [RING.constant(0)] * (self.degree + self.localised + 1)
        factor = (N if self.fixed_dimension else DELTA) - gap if self.localised else 1
        for (i, j), terms in powers.items():
            polynomial = (RING.from_dict(terms) * factor).compose(DELTA, N - i)
            bands[j - i] = bands[j - i] + polynomial * ladder_band(self.charge, i, j)
        return tuple(bands)


def squares(degree: int, fixed_dimension: bool = False) -> tuple[Square, ...]:
    """All the matrices of a sum of squares whose bands c_k have degree at most `degree` − k."""
    return tuple(
        Square(charge, degree - localised, localised, fixed_dimension)
        for localised in (False, True)
        for charge in range(degree - localised + 1)
    )


def falling(x: Any, k: int) -> Any:
    """x (x − 1) … (x − k + 1), and 1 for k ≤ 0."""
    return prod(x - a for a in range(k))


@lru_cache(maxsize=8192)
def ladder_band(charge: int, i: int, j: int) -> fmpq_mpoly:
    """What the product of the monomials (i, 0, 0) and (j, 0, 0), i ≤ j, adds to band j − i.

    It is F_n F_{n+j−i} at n = m + i. The first monomial cancels the denominators of the weight
    of level m over w_n, which leaves the first three factors.
    """
    first = fmpq(3) ** i * falling(N, i) * falling(N + 2 * DELTA - 1, i - charge)
    second = Square(charge, 0).coefficient(Monomial(j, 0, 0), DELTA, N - i)
    band: fmpq_mpoly = first * second
    return band


def at_level(bands: Bands, level: int) -> Bands:
    """The bands after the congruence F_n → (n + 2Δ)^level F_n, which keeps positivity."""
    base = N + 2 * DELTA
    raised = (band * (base * (base + k)) ** level for k, band in enumerate(bands))
    return (*raised, *[RING.constant(0)] * (2 * level))


def unit_form(Lambda: int) -> Bands:
    """The form 1 = Σ w_n F_n², with as many bands as a functional of order Λ."""
    return (RING.constant(1), *[RING.constant(0)] * Lambda)


def add_bands(forms: Iterable[Bands]) -> Bands:
    """The sum of forms with equally many bands."""
    return tuple(sum(bands, RING.constant(0)) for bands in zip(*forms, strict=True))
