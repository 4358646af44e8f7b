"""The four-point block k_a(z) = z^a ₂F₁(a, a; 2a; z), at FLINT's current precision."""

import math
from functools import lru_cache

from flint import arb, arb_poly, ctx, fmpq


class BlockAt:
    """k_a and k_a′ at one point 0 < z ≤ 2/3, as functions of a > 0. Not enclosures.

    With ρ = z/(1 + √(1 − z))² and w = ρ²/(ρ² − 1),

        k_a = (4ρ)^a ₂F₁(½, ½; a + ½; w)/√(1 − ρ²).

    Each term is smaller than |w| times the last, whatever a is. So the series can be cut once,
    and put over its common denominator, as a polynomial in a.
    """

    def __init__(self, z: fmpq) -> None:
        root = arb(1 - z).sqrt()
        self._rho = z / (1 + root) ** 2
        self._log_rho_slope = 1 / (z * root)
        self._w = w = self._rho**2 / (self._rho**2 - 1)
        self._series, self._w_derivative, self._denominator = (arb_poly([x]) for x in (1, 0, 1))
        coefficient = arb(1)
        for m in range(math.ceil(ctx.prec / -math.log2(-float(w)))):
            coefficient *= w * fmpq((2 * m + 1) ** 2, 4 * (m + 1))
            factor = arb_poly([m + fmpq(1, 2), 1])
            self._series = self._series * factor + coefficient
            self._w_derivative = self._w_derivative * factor + (m + 1) * coefficient
            self._denominator *= factor

    def value(self, a: arb) -> arb:
        """k_a(z)."""
        series: arb = self._series(a) / self._denominator(a)
        return (4 * self._rho) ** a * (1 - self._w).sqrt() * series

    def log_slope(self, a: arb) -> arb:
        """k_a′(z)/k_a(z)."""
        ratio: arb = self._w_derivative(a) / self._series(a)
        return self._log_rho_slope * (a - self._w + 2 * (1 - self._w) * ratio)


def block_at(z: fmpq) -> BlockAt:
    """The block at z, built once for each precision."""
    return _block_at(z, ctx.prec)


@lru_cache(maxsize=64)
def _block_at(z: fmpq, precision: int) -> BlockAt:
    return BlockAt(z)


def powers(x: arb, count: int) -> list[arb]:
    """1, x, …, x^(count − 1)."""
    result = [arb(1)]
    for _ in range(count - 1):
        result.append(result[-1] * x)
    return result
