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
from ..reals import one_at_a_time
from ..solver.exact import dyadic, log2, rational
from .cache import BITS
from .extrapolation import SAFETY
from .free import free_sign, free_tower
from .limit import DEFAULT_OPERATORS, Progress, limit
from .sl2 import block_at, powers
from .truncated import Truncated

# The sum over n is cut where its terms have fallen by this many digits.
_FREE_DIGITS, _FLOW_DIGITS = 80, 28


@dataclass(frozen=True)
class PhiExchange:
    """α(h)[F^φ] for each α in `basis(Lambda, h)`, without the factor 3^(−h).

    `rivals` holds the same vector from the other fits of the flow. It is empty at the free
    theories, where the values have 70 digits.
    """

    values: tuple[fmpq, ...]
    rivals: tuple[tuple[fmpq, ...], ...] = ()

    def value(self, coefficients: Sequence[fmpq]) -> fmpq:
        """α(h)[F^φ] for the α with these coefficients in the basis."""
        return _dot(coefficients, self.values)

    def error(self, coefficients: Sequence[fmpq]) -> fmpq:
        """The flow's error in `value`. The errors of the entries largely cancel in it."""
        best = self.value(coefficients)
        distances = (abs(_dot(coefficients, rival) - best) for rival in self.rivals)
        return SAFETY * max(distances, default=fmpq(0))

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
def phi_exchange(
    h: fmpq,
    D1: fmpq,
    Lambda: int,
    *,
    operators: int = DEFAULT_OPERATORS,
    progress: Progress | None = None,
) -> PhiExchange:
    """The φ-exchange vector: from the exact correlator at the two ends, else from the flow."""
    if sign := free_sign(h, D1):
        with ctx.workprec(BITS):
            action = _Action(h, Lambda, _FREE_DIGITS)
            return PhiExchange(tuple(map(rational, action(free_tower(h, sign, action.length)))))
    if progress:
        limit(h, D1, operators, progress)
    return _along_the_flow(h, D1, Lambda, operators)


@lru_cache(maxsize=64)
def _along_the_flow(h: fmpq, D1: fmpq, Lambda: int, operators: int) -> PhiExchange:
    solution = limit(h, D1, operators)
    with ctx.workprec(BITS):
        action = _Action(h, Lambda, _FLOW_DIGITS)
        estimates = solution.estimates(lambda s: action(tower(h, s, action.length)))
    best, *rivals = (tuple(map(rational, column)) for column in zip(*estimates, strict=True))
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

    def __init__(self, h: fmpq, Lambda: int, digits: int) -> None:
        levels = _levels(float(2 * h) + Lambda, digits)
        self.length = levels + Lambda
        self._bands = range(Lambda + 1)
        rows, weight = [], arb(1)
        for n in range(levels):
            rows.append([weight * power for power in powers(arb(n), Lambda + 1)])
            weight /= 3 * (n + 1) * (2 * h + n)
        self._weighted_powers = arb_mat(rows)
        at_h = [[c.subs({"Delta": h}).to_dict() for c in f.bands] for f in basis(Lambda, h)]
        self._coefficients = arb_mat(
            [[band.get((0, j), 0) for band in bands for j in self._bands] for bands in at_h]
        )

    def __call__(self, F: Sequence[arb]) -> list[arb]:
        levels = range(self._weighted_powers.nrows())
        products = arb_mat([[F[n] * F[n + k] for n in levels] for k in self._bands])
        moments = (products * self._weighted_powers).entries()
        values: list[arb] = (self._coefficients * arb_mat([[m] for m in moments])).entries()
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
