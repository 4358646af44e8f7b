"""SDPB 3's default sample points for a prefactor β^x / Π(x − p) (arXiv:2509.14307).

The K points are the quantiles F(x_k) = k + ½ of a density on [0, e]. With L = −ln β and
r_p = √(−p/(e − p)), the end e solves Σ_p (1 − r_p) + L·e/2 = K. For n poles and x = e·τ²/(1 + τ²),

    (π/2)·F = Σ_p arg(r_p + iτ) + (K − n)·arctan τ + (L·e/2)·τ/(1 + τ²).

Each root is bracketed in doubles, then refined by Newton's method at doubling precision.
"""

import math
from collections.abc import Callable, Sequence

from flint import acb, acb_poly, arb, fmpq

from ..exact import working_precision

AT_ORIGIN = fmpq(1, 10**10)  # a pole this near counts as being at x = 0
_SEED_BITS = 24


def default_points(count: int, base: fmpq, poles: Sequence[fmpq], precision: int) -> list[arb]:
    """`count` ≥ 2 increasing points, good to `precision` bits. Needs 0 < base < 1, poles ≤ 0."""
    guard = 64 + len(poles)  # Π(r_p + iτ), expanded, cancels up to half a bit per pole
    crowded = min(count, sum(-pole <= AT_ORIGIN for pole in poles))
    with working_precision(precision + guard):
        rate = arb(1 / base - 1).log1p()
        distances = [arb(-pole) for pole in poles]
        end = _right_end(count, rate, distances, precision, guard)
        phase = _Phase(count, rate * end / 2, [(d / (end + d)).sqrt() for d in distances])
        tangents = [phase.quantile(k, precision, guard) for k in range(crowded, count)]
        points = [end * t * t / (1 + t * t) for t in tangents]
        first = points[0] if points else end
        return [first * k / crowded for k in range(crowded)] + points


def _right_end(count: int, rate: arb, distances: list[arb], precision: int, guard: int) -> arb:
    def excess(end: arb) -> tuple[arb, arb]:
        value, slope = rate * end / 2 + (len(distances) - count), rate / 2
        for distance in distances:
            ratio = (distance / (end + distance)).sqrt()
            value -= ratio
            slope += ratio / (end + distance) / 2
        return value, slope

    def rough(end: float) -> tuple[float, float]:
        value, slope = excess(arb(end))
        return float(value), float(slope)

    widest = 2 * count / rate
    if not distances or rough(float(AT_ORIGIN))[0] >= 0:
        # K poles at the origin leave the equation without a root; any spread then serves.
        return widest
    with working_precision(guard):
        seed = _bracketed_root(rough, float(AT_ORIGIN), 2 * float(widest))
    return _refined_root(excess, seed, precision, guard)


class _Phase:
    """(π/2)·F as a function of τ."""

    def __init__(self, count: int, damping: arb, ratios: list[arb]) -> None:
        self._winding = count - len(ratios)
        self._damping = damping
        self._rough_ratios = [float(ratio) for ratio in ratios]
        self._product = acb_poly([1])
        for ratio in ratios:
            self._product *= acb_poly([acb(ratio), acb(0, 1)])
        self._derivative = self._product.derivative()

    def quantile(self, k: int, precision: int, guard: int) -> arb:
        """The τ at which F = k + ½."""
        seed = _bracketed_root(lambda t: self._rough(t, k), 1e-100, 1e20)
        return _refined_root(lambda t: self._fine(t, k), seed, precision, guard)

    def _rough(self, t: float, k: int) -> tuple[float, float]:
        damping, square = float(self._damping), 1 + t * t
        value = self._winding * math.atan(t) + damping * t / square - math.pi * (2 * k + 1) / 4
        slope = (self._winding + damping * (2 - square) / square) / square
        for ratio in self._rough_ratios:
            value += math.atan2(t, ratio)
            slope += ratio / (ratio * ratio + t * t)
        return value, slope

    def _fine(self, t: arb, k: int) -> tuple[arb, arb]:
        # One arctangent serves all the poles: near the root, the branch is the one closest to 0.
        square, product = 1 + t * t, self._product(acb(t))
        turn = acb(0, self._damping * t / square - arb.pi() * (2 * k + 1) / 4).exp()
        value = (product * acb(1, t) ** self._winding * turn).mid().arg()
        slope = (self._winding + self._damping * (2 - square) / square) / square
        return value, slope + (self._derivative(acb(t)) / product).imag


def _bracketed_root(f: Callable[[float], tuple[float, float]], low: float, high: float) -> float:
    """The root of an increasing function, given with its slope, between two positive bounds."""
    x = 1.0 if low < 1 < high else math.sqrt(low * high)
    last_step = math.inf
    while high > low * (1 + 1e-13):
        value, slope = f(x)
        low, high = (x, high) if value < 0 else (low, x)
        step = value / slope if slope > 0 else math.inf
        if abs(step) < 1e-11 * x:
            return x - step
        if low < x - step < high and abs(step) < last_step / 2:
            x, last_step = x - step, abs(step)
        else:
            x, last_step = math.sqrt(low * high), math.inf
    return x


def _refined_root(f: Callable[[arb], tuple[arb, arb]], seed: float, bits: int, guard: int) -> arb:
    ladder = [bits + 16]
    while ladder[-1] > 2 * _SEED_BITS:
        ladder.append(ladder[-1] // 2 + 4)
    x = arb(seed)
    for accuracy in reversed(ladder):
        with working_precision(accuracy + guard):
            value, slope = f(x)
            x = (x - value.mid() / slope.mid()).mid()
    return x
