"""The bound that a functional gives.

If α(Δ) ⪰ 0 for Δ ≥ Δ₃ and α(Δ₃)[F] ≥ F₀², the sum rule gives F₀² ≤ −3^(Δ₃ − h) α(h)[F^φ].
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import arb, ctx, fmpq

from ..correlators.cache import BITS
from ..correlators.exchange import PhiExchange
from ..solver.errors import InputError
from ..solver.exact import decimal, rational

MAX_TRIPLE = 100


@dataclass(frozen=True)
class Objective:
    """The bound on F₀² as a linear function of the coefficients of α in `basis(Lambda, h)`."""

    h: fmpq
    triple: fmpq
    exchange: PhiExchange

    @cached_property
    def costs(self) -> tuple[fmpq, ...]:
        """What each functional of the basis adds to the bound."""
        return tuple(-self._scale * value for value in self.exchange.values)

    def value(self, coefficients: Sequence[fmpq]) -> fmpq:
        """The bound, if the four-point function is the flow's best estimate."""
        return -self._scale * self.exchange.value(coefficients)

    def error(self, coefficients: Sequence[fmpq]) -> fmpq:
        """The flow's error in `value`."""
        return self._scale * self.exchange.error(coefficients)

    def bound(self, coefficients: Sequence[fmpq]) -> fmpq:
        """The bound with its error added. As F₀² ≥ 0, a negative one excludes the spectrum."""
        return self.value(coefficients) + self.error(coefficients)

    @cached_property
    def _scale(self) -> fmpq:
        return power_above(fmpq(3), self.triple - self.h)


def power_above(base: fmpq, exponent: fmpq) -> fmpq:
    """base^exponent, rounded up."""
    with ctx.workprec(BITS):
        return rational((arb(base) ** arb(exponent)).upper())


def check_triple(h: fmpq, triple: fmpq) -> None:
    """Refuse a Δ₃ at which no functional can be positive, or one past the limit."""
    if triple <= 9 * h / 5:
        raise InputError(
            f"triple: there is no bound at or below 9h/5 = {decimal(9 * h / 5)}, the gap of a "
            f"six-point function without identity; got {decimal(triple)}"
        )
    if triple > MAX_TRIPLE:
        raise InputError(f"triple: at most {MAX_TRIPLE}, not {decimal(triple)}")
