"""Derivative functionals of six-point crossing, in exact arithmetic.

With θ = χ∂χ, every derivative of the crossing equation at χ₁ = χ₂ = χ₃ = 1/3 is a finite sum

    α[G] = Σ f_pqr θ₁^p θ₂^q θ₃^r G,        p ≤ r,  p + q + r ≤ Λ,

as G is symmetric in χ₁ ↔ χ₃. An operator of dimension Δ contributes 3^(−Δ) times the banded form

    α(Δ)[F] = Σ_n w_n Σ_k c_k(Δ, n) F_n F_{n+k},        w_n = 1/(3^n (2Δ)_n n!).

In the symmetric frame read ∂_a, ∂_b, ∂_c for the θ_i, W for G and V for F. With two copies of
sl(2) every index is doubled, and the band (k, l) pairs the levels (n + (−k)₊, n̄ + (−l)₊) and
(n + k₊, n̄ + l₊). It is the same band as (−k, −l).

Throughout, h is the external dimension, and `h=None` keeps it as a symbol. Equation numbers are
those of the paper that introduced the sparse six-point bootstrap.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from math import prod

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly, nmod_mat

from .frames import (
    PAPER,
    Frame,
    change_from,
    compositions,
    crossing,
    halves,
)
from .frames import RING as RING
from .frames import Coefficient as Coefficient
from .frames import Orders as Orders
from .frames import orders as orders

Bands = tuple[fmpq_mpoly, ...]  # c_0, c_1, … for one copy
Band = tuple[int, ...]  # (k,) or (k, l), whose first non-zero entry is positive
Form = dict[Band, fmpq_mpoly]  # the bands that are not zero, for any number of copies

SYMBOLIC_RING = fmpq_mpoly_ctx.get(("Delta", "n", "h"), "lex")


@dataclass(frozen=True)
class Functional:
    """α = Σ f_pqr θ₁^p θ₂^q θ₃^r, where `theta` maps (p, q, r) to the non-zero f_pqr.

    `derivative` is (a, b, c) if α is M^(a,b,c), and None for a combination of several.
    """

    Lambda: int
    h: fmpq | None
    theta: Mapping[Orders, Coefficient]
    derivative: Orders | None = None
    frame: Frame = PAPER

    @cached_property
    def bands(self) -> Bands:
        """c_0 … c_Λ of one copy, as polynomials in (Δ, n), or in (Δ, n, h) for symbolic h."""
        if self.frame == PAPER:
            return bands_of(self.theta, self.Lambda, self.h)
        return tuple(self.form.get((k,), RING.constant(0)) for k in range(self.Lambda + 1))

    @cached_property
    def form(self) -> Form:
        """With two copies it is averaged over their exchange, so that spins J ≥ 0 suffice."""
        if self.frame == PAPER:
            return {(k,): band for k, band in enumerate(self.bands) if band}
        form: Form = {}
        for pqr, value in self.theta.items():
            for band, polynomial in _symmetric_form(pqr, self.frame):
                add_to(form, band, value * polynomial)
        return form


def add_to(form: Form, band: Band, polynomial: fmpq_mpoly) -> None:
    """Add to a band that may be given with either sign."""
    band = max(band, tuple(-k for k in band))
    form[band] = form[band] + polynomial if band in form else polynomial


@lru_cache(maxsize=8)
def derivatives(
    Lambda: int, h: fmpq | None = None, frame: Frame = PAPER
) -> Mapping[Orders, Functional]:
    """M^(a,b,c), the derivative ∂₁^a ∂₂^b ∂₃^c of crossing (2.8), for all a + b + c ≤ Λ.

    The symmetric frame has the even ones, and of two that parity relates only the first.
    """
    sides = crossing(frame, Lambda, h if h is None else h / frame.copies)
    every = orders(Lambda, 3 * frame.copies)
    kept = {pqr: frame.representative(pqr) for pqr in every if frame.keeps(pqr)}
    found = {}
    for abc in kept:
        if halves(abc) != sorted(halves(abc)):
            continue
        theta: dict[Orders, Coefficient] = {}
        for sign, side in zip((1, -1), sides, strict=True):
            terms: list[tuple[Orders, Coefficient]] = [((), sign)]
            for half in halves(abc):
                terms = [(pqr + own, x * y) for pqr, x in terms for own, y in side[half].items()]
            for pqr, value in terms:
                if (key := kept.get(pqr)) is not None:
                    theta[key] = theta.get(key, 0) + value
        theta = {pqr: theta[pqr] for pqr in kept if theta.get(pqr)}
        found[abc] = Functional(Lambda, h, theta, abc, frame)
    return found


@lru_cache(maxsize=8)
def basis(Lambda: int, h: fmpq | None = None, frame: Frame = PAPER) -> tuple[Functional, ...]:
    """A basis of the span of the M^(a,b,c), chosen among them. The choice is the same at every h.

    The terms of M^(a,b,c) with p + q + r = a + b + c do not depend on h. We keep those M whose
    leading terms are independent, so they are independent at every h. They also span: the cyclic
    shift has finite order, so taking leading terms loses no rank.
    """
    chosen: list[Functional] = []
    every = derivatives(Lambda, h, frame)
    for total in range(1, Lambda + 1):
        leading = list(compositions(total, 3 * frame.copies))
        candidates = [every[abc] for abc in leading if abc in every]
        rows = [
            [fmpq_poly(m.theta.get(pqr, 0))[0] for m in candidates]
            for pqr in leading
            if pqr == frame.representative(pqr)
        ]
        chosen += [candidates[column] for column in pivot_columns(fmpq_mat(rows))]
    return tuple(chosen)


def pivot_columns(matrix: fmpq_mat | nmod_mat) -> list[int]:
    """The columns that are independent of those to their left."""
    echelon, rank = matrix.rref()
    columns = iter(range(matrix.ncols()))  # Each row's search goes on from the last pivot.
    return [next(column for column in columns if echelon[row, column]) for row in range(rank)]


def combine(functionals: Sequence[Functional], coefficients: Iterable[fmpq | int]) -> Functional:
    """Σ coefficient · functional, for functionals that share their h and their frame."""
    h, frame = functionals[0].h, functionals[0].frame
    if any((functional.h, functional.frame) != (h, frame) for functional in functionals):
        raise ValueError("cannot combine functionals at different h, or in different frames")
    pairs = zip(coefficients, (functional.theta for functional in functionals), strict=True)
    Lambda = max(functional.Lambda for functional in functionals)
    return _sum(pairs, Lambda, h, frame)


def in_frame(functional: Functional, frame: Frame) -> Functional:
    """The same functional of one copy in the other frame, exactly, up to the constant (9/4)^h."""
    Lambda, h = functional.Lambda, functional.h
    if functional.frame == frame:
        return functional
    if h is None or 2 in (frame.copies, functional.frame.copies):
        raise ValueError("only a functional in one dimension, at a given h, has another frame")
    rule = change_from(functional.frame, Lambda, h)
    return _sum(((value, rule[pqr]) for pqr, value in functional.theta.items()), Lambda, h, frame)


def _sum(
    pairs: Iterable[tuple[Coefficient, Mapping[Orders, Coefficient]]],
    Lambda: int,
    h: fmpq | None,
    frame: Frame,
) -> Functional:
    total: dict[Orders, Coefficient] = {}
    for coefficient, terms in pairs:
        for pqr, value in terms.items():
            total[pqr] = total.get(pqr, 0) + coefficient * value
    theta: dict[Orders, Coefficient] = {}
    for pqr in filter(total.__contains__, orders(Lambda, 3 * frame.copies)):
        key = frame.representative(pqr)
        theta[key] = theta.get(key, 0) + total[pqr]
    return Functional(Lambda, h, {pqr: f for pqr, f in theta.items() if f}, frame=frame)


def bands_of(theta: Mapping[Orders, Coefficient], Lambda: int, h: fmpq | None) -> Bands:
    """The bands c_0 … c_Λ of Σ f_pqr θ₁^p θ₂^q θ₃^r, whether or not it comes from crossing."""
    ring = SYMBOLIC_RING if h is None else RING
    bands = [ring.constant(0)] * (Lambda + 1)
    for (p, q, r), value in theta.items():
        if min(p, q, r) < 0 or p + q + r > Lambda:
            raise ValueError(f"θ^{(p, q, r)} is not a derivative of order at most {Lambda}")
        if h is None:
            value = ring.from_dict({(0, 0, i): c for i, c in enumerate(fmpq_poly(value).coeffs())})
        for k, band in enumerate(_monomial_bands(p, q, r, h)):
            bands[k] = bands[k] + value * band
    return tuple(bands)


@lru_cache(maxsize=8192)
def _symmetric_form(pqr: Orders, frame: Frame) -> tuple[tuple[Band, fmpq_mpoly], ...]:
    """In each copy, ∂_a^p ∂_b^q ∂_c^r turns term m into w_m (Δ + m)^q V_{m+p} V_{m+r}."""
    delta, n = RING.gens()
    terms = []
    for image in (halves(pqr), halves(pqr)[::-1])[: frame.copies]:
        polynomial = frame.ring.constant(fmpq(1, frame.copies))
        for copy, (p, q, r) in enumerate(image):
            own = _weight_ratio(min(p, r), delta, n) * (delta + n - min(p, r)) ** q
            polynomial *= frame.in_copy(own, copy)
        terms.append((tuple(r - p for p, _, r in image), polynomial))
    return tuple(terms)


def _weight_ratio(shift: int, delta: fmpq_mpoly, n: fmpq_mpoly) -> fmpq_mpoly | int:
    """w_m/w_n at m = n − shift."""
    return prod(3 * (n - a) * (n + 2 * delta - 1 - a) for a in range(shift))


@lru_cache(maxsize=4096)
def _monomial_bands(p: int, q: int, r: int, h: fmpq | None) -> Bands:
    """The bands of θ₁^p θ₂^q θ₃^r.

    It turns term m of (2.4) into w_m (Δ + m)^q (θ^p F_m)(θ^r F_m). The product F_{m+i} F_{m+j}
    belongs to band |i − j| at level n = m + min(i, j).
    """
    ring = SYMBOLIC_RING if h is None else RING
    delta, n = ring.gens()[:2]
    bands = [ring.constant(0)] * (max(p, r) + 1)
    for i, j in product(range(p + 1), range(r + 1)):
        shift = min(i, j)
        weight = _weight_ratio(shift, delta, n)
        ends = _theta_power(p, i, shift, h) * _theta_power(r, j, shift, h)
        bands[abs(i - j)] = bands[abs(i - j)] + weight * (delta + n - shift) ** q * ends
    return tuple(bands)


@lru_cache(maxsize=4096)
def _theta_power(p: int, i: int, shift: int, h: fmpq | None) -> fmpq_mpoly:
    """The coefficient of F_{m+i} in θ^p F_m at m = n − shift, by (2.9):

    θF_m = F_{m+1} − (Δ + m − h) F_m.
    """
    ring = SYMBOLIC_RING if h is None else RING
    if not 0 <= i <= p or p == 0:
        return ring.constant(int(i == p))
    diagonal = ring.gen(0) + ring.gen(1) - shift + i - (ring.gen(2) if h is None else h)
    return _theta_power(p - 1, i - 1, shift, h) - diagonal * _theta_power(p - 1, i, shift, h)
