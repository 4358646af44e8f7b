"""The conformal frames, and Taylor series of the changes of variables between and within them.

The paper's frame expands G in t_i = log 3χ_i, so that ∂/∂t_i is θ_i = χ_i ∂/∂χ_i. The symmetric
frame puts three fields at −1, 0, 1, and expands W = (4χ₁χ₃)^(−h) G in (a, b, c), where

    a = 1 − 2χ₃/(1 − χ₂),        c = 1 − 2χ₁/(1 − χ₂),        e^b = 12χ₁χ₂χ₃/(1 − χ₂)².

There the shift by three points is the sign (a, c) → −(a, c). Two dimensions have two copies of the
variables, each with h = Δφ/2. docs/theory/symmetric-frame.md has the derivation.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import factorial, prod
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

Orders = tuple[Any, ...]  # of the derivatives: three whole numbers for each copy
Coefficient = Any  # fmpq for a given h, fmpq_poly in h otherwise
# For each derivative of f·G(x₁, x₂, x₃), its coefficients on the derivatives of G.
ChainRule = dict[Orders, dict[Orders, Coefficient]]

RING = fmpq_mpoly_ctx.get(("Delta", "n"), "lex")
_RING_OF_TWO = fmpq_mpoly_ctx.get(("H", "n", "K", "nbar"), "lex")
# Each variable is e·u_i, so that the power of e counts derivatives.
_SERIES = fmpq_mpoly_ctx.get(("e", "u1", "u2", "u3", "h"), "lex")


@dataclass(frozen=True)
class Frame:
    """The variables in which crossing is expanded, for one or two `copies` of sl(2)."""

    symmetric: bool
    copies: int = 1

    @property
    def ring(self) -> fmpq_mpoly_ctx:
        """Polynomials in the weight and the level of each copy."""
        return RING if self.copies == 1 else _RING_OF_TWO

    def in_copy(self, polynomial: fmpq_mpoly, copy: int) -> fmpq_mpoly:
        """A polynomial in (Δ, n), in the variables of that copy."""
        if self.copies == 1:
            return polynomial
        return polynomial.compose(*self.ring.gens()[2 * copy : 2 * copy + 2], ctx=self.ring)

    def keeps(self, orders: Orders) -> bool:
        """False if the derivative vanishes because W is even."""
        return not (self.symmetric and sum(orders[0::3] + orders[2::3]) % 2)

    def representative(self, orders: Orders) -> Orders:
        """One of the derivatives that the mirror and the exchange of the copies make equal."""
        own = halves(orders)
        mirrored = [half[::-1] for half in own]
        return min(sum(image, ()) for image in (own, own[::-1], mirrored, mirrored[::-1]))


PAPER, SYMMETRIC, TWO_COPIES = Frame(False), Frame(True), Frame(True, 2)


def halves(orders: Orders) -> list[Orders]:
    """The three orders of each copy."""
    return [orders[first : first + 3] for first in range(0, len(orders), 3)]


def compositions(total: int, parts: int) -> Iterator[Orders]:
    """All tuples of that many whole numbers with this sum, in lexicographic order."""
    if parts == 1:
        yield (total,)
        return
    for first in range(total + 1):
        yield from ((first, *rest) for rest in compositions(total - first, parts - 1))


def orders(Lambda: int, parts: int = 3) -> list[Orders]:
    """All tuples with sum at most Λ, by increasing sum."""
    return [own for total in range(Lambda + 1) for own in compositions(total, parts)]


def crossing(frame: Frame, Lambda: int, h: fmpq | None) -> tuple[ChainRule, ChainRule]:
    """The derivatives of both sides of crossing, for one copy with the weight h.

    In the paper's frame they are taken in the χ_i, as in its (2.8).
    """
    series = _Series(Lambda)
    if frame.symmetric:
        chi1, chi2, chi3 = series.cross_ratios()
    else:
        chi1, chi2, chi3 = (fmpq(1, 3) + x for x in series.variables)
    # (2.7): χ₄ = S/(χ₁ + χ₂ − 1) and G = (χ₁²χ₂χ₃/S²)^h G(χ₂, χ₃, χ₄), with S = −1/9 at the centre.
    log_s = series.log(-9 * (chi1 + chi2 + chi3 - series.times(chi1, chi3) - 1))
    t1, t2, t3 = (series.log(3 * chi) for chi in (chi1, chi2, chi3))
    t4 = log_s - series.log(-3 * (chi1 + chi2 - 1))
    log_ratio = 2 * t1 + t2 + t3 - 2 * log_s
    direct, crossed = (t1, t2, t3), (t2, t3, t4)
    if frame.symmetric:
        direct, crossed = series.variables, series.symmetric_variables(t2, t3, t4)
        log_ratio += t2 + t4 - t1 - t3
    ratio = series.exp((_SERIES.gen(4) if h is None else h) * log_ratio)
    wanted = frame.keeps if frame.copies == 1 else lambda _: True
    return (
        series.chain_rule(series.one, direct, wanted, h is None),
        series.chain_rule(ratio, crossed, wanted, h is None),
    )


@lru_cache(maxsize=2)
def change_from(frame: Frame, Lambda: int, h: fmpq) -> ChainRule:
    """The derivatives of this frame in terms of those of the other, for one copy.

    The constant (9/4)^h between W and G is left out.
    """
    series = _Series(Lambda)
    if frame.symmetric:
        t1, t2, t3 = (series.log(3 * chi) for chi in series.cross_ratios())
        return series.chain_rule(series.exp(-h * (t1 + t3)), (t1, t2, t3), lambda _: True)
    t1, t2, t3 = series.variables
    inner = series.symmetric_variables(t1, t2, t3)
    return series.chain_rule(series.exp(h * (t1 + t3)), inner, lambda _: True)


class _Series:
    """Power series in three variables, cut after the total order Λ."""

    def __init__(self, Lambda: int) -> None:
        e, *units, _ = _SERIES.gens()
        self._Lambda, self._cuts = Lambda, [e ** (order + 1) for order in range(Lambda + 1)]
        self.one, self.variables = _SERIES.constant(1), (e * units[0], e * units[1], e * units[2])

    def times(self, x: fmpq_mpoly, y: fmpq_mpoly, lowest: int = 0) -> fmpq_mpoly:
        """It is quicker if x is known to begin at the order `lowest`."""
        return x * (y % self._cuts[self._Lambda - lowest]) % self._cuts[-1]

    def log(self, x: fmpq_mpoly) -> fmpq_mpoly:
        return sum((-term / i for i, term in enumerate(self._powers(1 - x)) if i), 0 * x)

    def exp(self, x: fmpq_mpoly) -> fmpq_mpoly:
        return sum((term / factorial(i) for i, term in enumerate(self._powers(x))), 0 * x)

    def cross_ratios(self) -> tuple[fmpq_mpoly, fmpq_mpoly, fmpq_mpoly]:
        """The χ_i, if the variables are (a, b, c)."""
        a, b, c = self.variables
        chi2 = self.exp(b - self.log(1 - a) - self.log(1 - c)) / 3
        return self.times(1 - c, 1 - chi2) / 2, chi2, self.times(1 - a, 1 - chi2) / 2

    def symmetric_variables(
        self, t1: fmpq_mpoly, t2: fmpq_mpoly, t3: fmpq_mpoly
    ) -> tuple[fmpq_mpoly, fmpq_mpoly, fmpq_mpoly]:
        """(a, b, c) at t_i = log 3χ_i."""
        rest = self.log((3 - self.exp(t2)) / 2)
        return 1 - self.exp(t3 - rest), t1 + t2 + t3 - 2 * rest, 1 - self.exp(t1 - rest)

    def chain_rule(
        self,
        factor: fmpq_mpoly,
        x: Sequence[fmpq_mpoly],
        wanted: Callable[[Orders], bool],
        symbolic: bool = False,
    ) -> ChainRule:
        """By Taylor's theorem, f·G(x) = Σ f x₁^p x₂^q x₃^r/(p! q! r!) · ∂₁^p ∂₂^q ∂₃^r G."""
        rule: ChainRule = {abc: {} for abc in orders(self._Lambda)}
        factorials = {abc: prod(map(factorial, abc)) for abc in rule}
        for p, first in enumerate(self._powers(x[0], factor)):
            for r, outer in enumerate(self._powers(x[2], first, p)):
                if not wanted((p, 0, r)):
                    continue
                for q, term in enumerate(self._powers(x[1], outer, p + r)):
                    for (_, a, b, c, power), value in (term / factorials[p, q, r]).terms():
                        row, value = rule[a, b, c], value * factorials[a, b, c]
                        if symbolic:
                            value = row.get((p, q, r), 0) + fmpq_poly([0] * int(power) + [value])
                        row[p, q, r] = value
        return rule

    def _powers(
        self, x: fmpq_mpoly, factor: fmpq_mpoly | None = None, lowest: int = 0
    ) -> list[fmpq_mpoly]:
        """factor·x^k, for an x without constant term and a factor that begins at `lowest`."""
        result = [self.one if factor is None else factor]
        for order in range(lowest, self._Lambda):
            result.append(self.times(result[-1], x, order))
        return result
