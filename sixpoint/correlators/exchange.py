"""What the exchange of φ itself, in φ × φ × φ, contributes to each six-point functional.

The double sum (4.6) over comb blocks factorises: it is the term of (2.4) with Δ = h and
F_n = (θ)_n g, where g is the four-point function and θ = χ∂χ.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from flint import arb, arb_mat, arb_poly, ctx, fmpq

from ..functionals.derivatives import basis
from ..solver.errors import ComputationError
from ..solver.exact import decimal, dyadic, log2, rational
from ..text.reals import one_at_a_time
from ..verification import Formula, exchange_moments
from .cache import BITS
from .extrapolation import SAFETY
from .limit import limit
from .sl2 import block_at, powers
from .truncated import Truncated

_DIGITS = 28  # by which the terms of an approximate sum over n have fallen where it is cut


@dataclass(frozen=True)
class PhiExchange:
    """α(h)[F^φ] for each α in `basis(Lambda, h)`, without the factor 3^(−h).

    An approximate correlator has `rivals`: the same vector from other approximations. A closed
    form has `radii`, within which the true values are proved to lie.
    """

    values: tuple[fmpq, ...]
    rivals: tuple[tuple[fmpq, ...], ...] = ()
    radii: tuple[fmpq, ...] = ()

    def value(self, coefficients: Sequence[fmpq]) -> fmpq:
        """α(h)[F^φ] for the α with these coefficients in the basis."""
        return _dot(coefficients, self.values)

    def error(self, coefficients: Sequence[fmpq]) -> fmpq:
        """The error in `value`. The errors of the entries largely cancel in it."""
        best = self.value(coefficients)
        distances = (abs(_dot(coefficients, rival) - best) for rival in self.rivals)
        radius = _dot([abs(x) for x in coefficients], self.radii) if self.radii else 0
        return SAFETY * max(distances, default=fmpq(0)) + radius

    def is_positive(self, coefficients: Sequence[fmpq]) -> bool:
        """Whether `value` exceeds its error."""
        return bool(self.value(coefficients) > self.error(coefficients))

    def extremes(self, like: Sequence[fmpq]) -> list[list[fmpq]]:
        """Vectors whose least product with α is its value less its error, in some unit.

        φ exchange falls exponentially with h, so the unit makes them about as large as `like`.
        """
        scale = dyadic(1, round(log2(max(map(abs, like)) / max(map(abs, self.values)))))
        moves = [(sign * SAFETY, rival) for rival in self.rivals for sign in (1, -1)]
        return [
            [scale * (x + step * (y - x)) for x, y in zip(self.values, rival, strict=True)]
            for step, rival in moves or [(0, self.values)]
        ]


@one_at_a_time
@lru_cache(maxsize=64)
def of_formula(g: Formula, h: fmpq, Lambda: int) -> PhiExchange:
    """From the balls that the checker of certificates uses."""
    moments = exchange_moments(g, h, Lambda)
    if not moments[0, 0].is_finite():
        raise ComputationError(
            f"the exchange of φ cannot be enclosed at h = {decimal(h)}; h may be too large, or "
            "the correlator singular between 0 and 1"
        )
    with ctx.workprec(max(BITS, *(x.bits() for x in moments.entries()))):
        balls = _on_moments(_band_coefficients(h, Lambda), moments)
    with ctx.workprec(BITS):
        balls = [+ball for ball in balls]
        return PhiExchange(tuple(map(rational, balls)), (), tuple(rational(x.rad()) for x in balls))


@one_at_a_time
@lru_cache(maxsize=64)
def of_flow(h: fmpq, D1: fmpq, Lambda: int, operators: int) -> PhiExchange:
    solution = limit(h, D1, operators)
    with ctx.workprec(BITS):
        action = _Action(h, Lambda)
        estimates = solution.estimates(lambda s: action(tower(h, s, action.length)))
    best, *rivals = (tuple(map(rational, column)) for column in zip(*estimates, strict=True))
    return PhiExchange(best, tuple(rivals))


def of_spectra(h: fmpq, spectra: Sequence[Truncated], Lambda: int) -> PhiExchange:
    """From the first spectrum, with the others as its rivals. Call it at the precision `BITS`."""
    action = _Action(h, Lambda)
    best, *rivals = (tuple(map(rational, action(tower(h, s, action.length)))) for s in spectra)
    return PhiExchange(best, tuple(rivals))


def tower(h: fmpq, solution: Truncated, count: int) -> list[arb]:
    """F_n = (−y)^n ∂_y^n g at y = 1/χ = 3, for n < count.

    Large n probes χ → 1, so we sum the crossed channel, g = (y − 1)^(−2h) g(1 − 1/y).
    """
    block = block_at(fmpq(2, 3))
    series = [arb(1)] + [arb(0)] * count
    for a, ope in zip(solution.dimensions, solution.ope_squared, strict=True):
        # (y − 1)² m = a(a − 1) k with m = (y k′)′, in powers of y − 3.
        k = ope * block.value(a)
        following, casimir = k * block.log_slope(a) / 9, a * (a - 1)
        m, previous = arb(0), arb(0)
        for n in range(count):
            series[n] += k
            m, previous = ((casimir * k - previous) / 4 - m).mid(), m
            k, following = following, ((m / (n + 1) - (n + 1) * following) / (3 * n + 6)).mid()
    prefactor = [arb(2) ** arb(-2 * h)]
    for n in range(count):
        prefactor.append(prefactor[-1] * ((-2 * h - n) / (2 * n + 2)))
    g = arb_poly(series) * arb_poly(prefactor)
    return [g[n] * ((-3) ** n * math.factorial(n)) for n in range(count)]


class _Action:
    """F ↦ Σ_n w_n Σ_k c_k(h, n) F_n F_{n+k} for every functional of the basis."""

    def __init__(self, h: fmpq, Lambda: int) -> None:
        levels = _levels(float(2 * h) + Lambda, _DIGITS)
        self.length = levels + Lambda
        self._bands = range(Lambda + 1)
        rows, weight = [], arb(1)
        for n in range(levels):
            rows.append([weight * power for power in powers(arb(n), Lambda + 1)])
            weight /= 3 * (n + 1) * (2 * h + n)
        self._weighted_powers = arb_mat(rows)
        self._coefficients = _band_coefficients(h, Lambda)

    def __call__(self, F: Sequence[arb]) -> list[arb]:
        levels = range(self._weighted_powers.nrows())
        products = arb_mat([[F[n] * F[n + k] for n in levels] for k in self._bands])
        return _on_moments(self._coefficients, products * self._weighted_powers)


def _band_coefficients(h: fmpq, Lambda: int) -> arb_mat:
    """A row for each functional, with the coefficient of n^b in c_k(h, n) in column (k, b)."""
    at_h = [[c.subs({"Delta": h}).to_dict() for c in f.bands] for f in basis(Lambda, h)]
    return arb_mat(
        [[band.get((0, b), 0) for band in bands for b in range(Lambda + 1)] for bands in at_h]
    )


def _on_moments(coefficients: arb_mat, moments: arb_mat) -> list[arb]:
    values: list[arb] = (coefficients * arb_mat([[m] for m in moments.entries()])).entries()
    return values


def _levels(power: float, digits: int) -> int:
    """Where n^power (3/4)^n, the size of the terms, is `digits` digits below its peak."""
    rate = math.log(4 / 3)
    n = peak = math.ceil(power / rate)
    while rate * (n - peak) - power * math.log(n / peak) < digits * math.log(10):
        n += 1
    return n


def _dot(left: Sequence[fmpq], right: Sequence[fmpq]) -> fmpq:
    return sum((x * y for x, y in zip(left, right, strict=True)), fmpq(0))
