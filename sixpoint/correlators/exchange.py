"""What the exchange of φ itself, in φ × φ × φ, contributes to each six-point functional.

The double sum (4.6) over comb blocks factorises: it is the term of (2.4) with Δ = h and
F_n = (θ)_n g, where g is the four-point function and θ = χ∂χ. `verification.exchange` has the
same tower in the symmetric frame, and encloses the sums over it if g has a formula.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from flint import arb, arb_mat, arb_poly, ctx, fmpq

from ..solver.exact import dyadic, log2, rational
from ..text.reals import one_at_a_time
from ..verification import Orders, TowerSums
from .cache import BITS
from .extrapolation import SAFETY
from .sl2 import block_at
from .truncated import Truncated

_DIGITS = 28  # by which the terms of an approximate sum over n have fallen where it is cut
# At s = 0: y, the argument z of the blocks, dy/ds and dz/dy.
_PAPER = fmpq(3), fmpq(2, 3), fmpq(-3), fmpq(1, 9)
_SYMMETRIC = fmpq(1, 2), fmpq(1, 2), fmpq(1, 2), fmpq(-1)


@dataclass(frozen=True)
class PhiExchange:
    """α(h)[F^φ] for each α of a basis, without the factor 3^(−h).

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


@dataclass(frozen=True)
class Towers:
    """The sums over φ's tower: `enclosed` in balls, or else approximations, the best one first.

    With `weights`, each row of that matrix combines the sums to one approximation.
    """

    sums: Sequence[TowerSums]
    enclosed: bool = False
    weights: arb_mat | None = None

    @classmethod
    def of_spectra(
        cls,
        h: fmpq,
        spectra: Sequence[Truncated],
        Lambda: int,
        symmetric: bool,
        weights: arb_mat | None = None,
    ) -> "Towers":
        levels = _levels(float(2 * h) + Lambda, math.log(3 if symmetric else 4 / 3))
        with ctx.workprec(BITS):
            towers = (tower(h, s, levels + Lambda, symmetric) for s in spectra)
            return cls([TowerSums([F], h, Lambda, levels) for F in towers], weights=weights)

    @one_at_a_time
    def on(self, functionals: Sequence[Mapping[Orders, fmpq]]) -> PhiExchange:
        """Each functional has the coefficients of some of the sums."""
        orders = sorted(set[Orders]().union(*functionals))
        with ctx.workprec(max(BITS, self.sums[0].bits)):
            values = arb_mat([[sums[x] for x in orders] for sums in self.sums])
            values *= arb_mat([[f.get(x, 0) for f in functionals] for x in orders])
            if self.weights is not None:
                values = self.weights * values.mid()
        with ctx.workprec(BITS):
            balls = [[+x for x in row] for row in values.tolist()]
        best, *rivals = (tuple(map(rational, row)) for row in balls)
        radii = [rational(x.rad()) for x in balls[0]] if self.enclosed else []
        return PhiExchange(best, tuple(rivals), tuple(radii))


def tower(h: fmpq, solution: Truncated, count: int, symmetric: bool = False) -> list[arb]:
    """F_n, or V_n, for n < count: the n-th derivative of a function of y in a variable s.

    F_n comes from g(1/y) at y = 3 − 3s. Large n probes χ → 1, so we sum the crossed channel,
    (y − 1)^(−2h) g(1 − 1/y). V_n comes from (2 − 2y)^(−2h) g(1 − y) at y = (1 + s)/2.
    """
    y, z, y_slope, z_slope = _SYMMETRIC if symmetric else _PAPER
    block, series = block_at(z), [arb(0)] * count
    centre, twice, square = arb(y), arb(2 * (y - 1)), arb((y - 1) ** 2)
    for a, ope in zip(solution.dimensions, solution.ope_squared, strict=True):
        # Either block obeys (y − 1)² m = a(a − 1) k with m = (y k′)′. Expand it in y.
        k = ope * block.value(a)
        following, casimir = k * block.log_slope(a) * z_slope, a * (a - 1)
        m = previous = arb(0)
        for n in range(count):
            series[n] += k
            m, previous = ((casimir * k - previous - twice * m) / square).mid(), m
            k, following = following, ((m / (n + 1) - (n + 1) * following) / (n + 2) / centre).mid()
    prefactor = [arb(1) if symmetric else arb(2) ** arb(-2 * h)]
    for n in range(count):
        prefactor.append(prefactor[-1] * ((-2 * h - n) / ((y - 1) * (n + 1))))
    g = (arb_poly(series) + 1) * arb_poly(prefactor)
    return [g[n] * (y_slope**n * math.factorial(n)) for n in range(count)]


def _levels(power: float, rate: float) -> int:
    """Where n^power e^(−rate·n), the size of the terms, is `_DIGITS` digits below its peak."""
    n = peak = math.ceil(power / rate)
    while rate * (n - peak) - power * math.log(n / peak) < _DIGITS * math.log(10):
        n += 1
    return n


def _dot(left: Sequence[fmpq], right: Sequence[fmpq]) -> fmpq:
    return sum((x * y for x, y in zip(left, right, strict=True)), fmpq(0))
