"""The four-point block k_a(z) = z^a ₂F₁(a, a; 2a; z), at FLINT's current precision."""

from flint import arb


class BlockAt:
    """k_a and k_a′ at one point 0 < z < 1, as functions of a > 0.

    k_a = (4ρ)^a ₂F₁(½, a; a + ½; ρ²) with ρ = z/(1 + √(1 − z))² converges far faster than the
    series in z.
    """

    def __init__(self, z: arb) -> None:
        root = (1 - z).sqrt()
        self._rho = z / (1 + root) ** 2
        self._log_rho_slope = 1 / (z * root)

    def value(self, a: arb) -> arb:
        """k_a(z)."""
        return (4 * self._rho) ** a * self._series(a, 0)

    def log_slope(self, a: arb) -> arb:
        """k_a′(z)/k_a(z)."""
        ratio = self._series(a, 1) / self._series(a, 0)
        return self._log_rho_slope * a * (1 + 2 * self._rho**2 * ratio / (2 * a + 1))

    def _series(self, a: arb, shift: int) -> arb:
        half = arb(1) / 2 + shift
        return (self._rho**2).hypgeom([half, a + shift], [a + half])


def powers(x: arb, count: int) -> list[arb]:
    """1, x, …, x^(count − 1)."""
    result = [arb(1)]
    for _ in range(count - 1):
        result.append(result[-1] * x)
    return result
