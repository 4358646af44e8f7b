"""Derivative functionals of six-point crossing, in exact arithmetic.

With θ = χ∂χ, every derivative of the crossing equation at χ₁ = χ₂ = χ₃ = 1/3 is a finite sum

    α[G] = Σ f_pqr θ₁^p θ₂^q θ₃^r G,        p ≤ r,  p + q + r ≤ Λ,

as G is symmetric in χ₁ ↔ χ₃. An operator of dimension Δ contributes 3^(−Δ) times the banded form

    α(Δ)[F] = Σ_n w_n Σ_k c_k(Δ, n) F_n F_{n+k},        w_n = 1/(3^n (2Δ)_n n!).

Throughout, h is the external dimension, and `h=None` keeps it as a symbol. Equation numbers are
those of the paper that introduced the sparse six-point bootstrap.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from math import factorial, prod
from typing import Any

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

Orders = tuple[int, int, int]
Coefficient = Any  # fmpq for a given h, fmpq_poly in h otherwise
Bands = tuple[fmpq_mpoly, ...]

RING = fmpq_mpoly_ctx.get(("Delta", "n"), "lex")
SYMBOLIC_RING = fmpq_mpoly_ctx.get(("Delta", "n", "h"), "lex")
# χ_i = 1/3 + e·u_i, so that the power of e counts derivatives.
_SERIES = fmpq_mpoly_ctx.get(("e", "u1", "u2", "u3", "h"), "lex")


@dataclass(frozen=True)
class Functional:
    """α = Σ f_pqr θ₁^p θ₂^q θ₃^r, where `theta` maps (p, q, r) to the non-zero f_pqr.

    `derivative` is (a, b, c) if α is M^(a,b,c), and None for a combination of several.
    """

    Lambda: int
    h: fmpq | None
    theta: Mapping[Orders, Coefficient]
    derivative: Orders | None = None

    @cached_property
    def bands(self) -> Bands:
        """c_0 … c_Λ, as polynomials in (Δ, n), or in (Δ, n, h) for symbolic h."""
        return bands_of(self.theta, self.Lambda, self.h)


def orders(Lambda: int) -> list[Orders]:
    """All triples with sum at most Λ, by increasing sum."""
    return [
        (a, b, total - a - b)
        for total in range(Lambda + 1)
        for a in range(total + 1)
        for b in range(total - a + 1)
    ]


@lru_cache(maxsize=8)
def derivatives(Lambda: int, h: fmpq | None = None) -> Mapping[Orders, Functional]:
    """M^(a,b,c), the derivative ∂₁^a ∂₂^b ∂₃^c of crossing (2.8), for all a + b + c ≤ Λ."""
    thetas: dict[Orders, dict[Orders, Coefficient]] = {abc: {} for abc in orders(Lambda)}
    factorials = {abc: prod(map(factorial, abc)) for abc in thetas}
    for pqr, series in _crossing_series(Lambda, h).items():
        for (_, a, b, c, power), value in series.terms():
            term = value * factorials[a, b, c]
            theta = thetas[a, b, c]
            theta[pqr] = term if h is not None else theta.get(pqr, 0) + _monomial(term, power)
    return {abc: Functional(Lambda, h, theta, abc) for abc, theta in thetas.items()}


@lru_cache(maxsize=8)
def basis(Lambda: int, h: fmpq | None = None) -> tuple[Functional, ...]:
    """A basis of the span of the M^(a,b,c), chosen among them. The choice is the same at every h.

    The terms of M^(a,b,c) with p + q + r = a + b + c do not depend on h. We keep those M whose
    leading terms are independent, so they are independent at every h. They also span: the cyclic
    shift has finite order, so taking leading terms loses no rank.
    """
    chosen: list[Functional] = []
    for total in range(1, Lambda + 1):
        leading = [triple for triple in orders(total) if sum(triple) == total]
        candidates = [derivatives(Lambda, h)[abc] for abc in leading]
        rows = [[fmpq_poly(m.theta.get(pqr, 0))[0] for m in candidates] for pqr in leading]
        chosen += [candidates[column] for column in pivot_columns(fmpq_mat(rows))]
    return tuple(chosen)


def pivot_columns(matrix: fmpq_mat) -> list[int]:
    """The columns that are independent of those to their left."""
    echelon, rank = matrix.rref()
    return [next(c for c in range(r, matrix.ncols()) if echelon[r, c]) for r in range(rank)]


def combine(functionals: Sequence[Functional], coefficients: Iterable[fmpq | int]) -> Functional:
    """Σ coefficient · functional, for functionals that share their h."""
    h = functionals[0].h
    theta: dict[Orders, Coefficient] = {}
    for functional, coefficient in zip(functionals, coefficients, strict=True):
        if functional.h != h:
            raise ValueError("cannot combine functionals at different h")
        for pqr, value in functional.theta.items():
            theta[pqr] = theta.get(pqr, 0) + coefficient * value
    Lambda = max(functional.Lambda for functional in functionals)
    return Functional(Lambda, h, {pqr: theta[pqr] for pqr in orders(Lambda) if theta.get(pqr)})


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


def _crossing_series(Lambda: int, h: fmpq | None) -> dict[Orders, fmpq_mpoly]:
    """The series that multiplies θ₁^p θ₂^q θ₃^r G in G(χ₁, χ₂, χ₃) − ratio · G(χ₂, χ₃, χ₄).

    With t_i = log 3χ_i, Taylor's theorem reads G = Σ t₁^p t₂^q t₃^r/(p! q! r!) · θ₁^p θ₂^q θ₃^r G.
    """
    e, u1, u2, u3, symbol = _SERIES.gens()
    cut = e ** (Lambda + 1)

    def powers(x: fmpq_mpoly) -> list[fmpq_mpoly]:
        result = [_SERIES.constant(1)]
        for _ in range(Lambda):
            result.append(result[-1] * x % cut)
        return result

    def log(x: fmpq_mpoly) -> fmpq_mpoly:
        return sum((-term / i for i, term in enumerate(powers(1 - x)) if i), 0 * e)

    def exp(x: fmpq_mpoly) -> fmpq_mpoly:
        return sum((term / factorial(i) for i, term in enumerate(powers(x))), 0 * e)

    # (2.7): χ₄ = S/(χ₁ + χ₂ − 1) and ratio = (χ₁²χ₂χ₃/S²)^h, where S = −1/9 at the centre.
    chi1, chi2, chi3 = (fmpq(1, 3) + e * u for u in (u1, u2, u3))
    log_s = log(-9 * (chi1 + chi2 + chi3 - chi1 * chi3 - 1))
    t1, t2, t3 = log(3 * chi1), log(3 * chi2), log(3 * chi3)
    t4 = log_s - log(-3 * (chi1 + chi2 - 1))
    ratio = exp((symbol if h is None else h) * (2 * t1 + t2 + t3 - 2 * log_s))

    first, second, third = powers(t1), powers(t2), powers(t3)
    fourth = [ratio * power % cut for power in powers(t4)]
    series: dict[Orders, fmpq_mpoly] = {}
    for p, q, r in orders(Lambda):
        direct = (first[p] * second[q] % cut) * third[r] % cut
        needed = fourth[r] % e ** (Lambda + 1 - p - q)  # t₂^p t₃^q starts at e^(p+q)
        crossed = (second[p] * third[q] % cut) * needed % cut
        key = (min(p, r), q, max(p, r))
        series[key] = series.get(key, 0) + (direct - crossed) / prod(map(factorial, (p, q, r)))
    return series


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
        weight = prod(3 * (n - a) * (n + 2 * delta - 1 - a) for a in range(shift))  # w_m/w_n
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


def _monomial(value: fmpq, power: int) -> fmpq_poly:
    return fmpq_poly([0] * int(power) + [value])
