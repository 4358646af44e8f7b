"""The six-point comb block and its derivatives, in ball arithmetic.

    G = Σ_n F_n^a(χ₁) χ₂^(Δ+n)/((2Δ)_n n!) F_n^a′(χ₃),
    F_n^a(χ) = χ^a (a + Δ − h)_n ₂F₁(a, a + Δ − h + n; 2a; χ).

docs/theory/comb-blocks.md derives the recursions and the bound on the tail.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType

from flint import arb, arb_mat, ctx, fmpq

from .functionals.derivatives import Orders, orders
from .solver.display import brief
from .solver.errors import ComputationError, InputError
from .solver.exact import Real, decimal, log2, rational
from .solver.exports import with_synonyms
from .text.formula import written_in_h
from .text.reals import Mpf, mpf, one_at_a_time

MAX_ORDER, MAX_DIGITS, MAX_DIMENSION, MAX_TERMS = 30, 2000, 10_000, 200_000
_GUARD_BITS = (64, 512, 4096, 32768)
_TERMS_AT_ONCE = 64


@brief("value", "error", "derivatives")
@dataclass(frozen=True)
class CombBlock:
    """`derivatives[p, q, r]` is ∂₁^p ∂₂^q ∂₃^r G, proved to be within `errors[p, q, r]`."""

    derivatives: Mapping[Orders, Mpf]
    errors: Mapping[Orders, Mpf]
    terms: int  # of the sum over n

    @property
    def value(self) -> Mpf:
        """The block itself."""
        return self.derivatives[0, 0, 0]

    @property
    def error(self) -> Mpf:
        """A bound on the error of `value`."""
        return self.errors[0, 0, 0]

    def __post_init__(self) -> None:
        for name in "derivatives", "errors":
            object.__setattr__(self, name, MappingProxyType(getattr(self, name)))

    def __reduce__(self) -> tuple[object, ...]:
        return CombBlock, (dict(self.derivatives), dict(self.errors), self.terms)


@dataclass(frozen=True)
class _Kinematics:
    h: fmpq
    exchanged: tuple[fmpq, fmpq, fmpq]
    chi: tuple[fmpq, fmpq, fmpq]

    @property
    def ratio(self) -> fmpq:
        """The limit of the ratio of successive terms."""
        return self.chi[1] / ((1 - self.chi[0]) * (1 - self.chi[2]))


@with_synonyms
@one_at_a_time
def comb_block(
    h: Real,
    exchanged: Iterable[Real],
    chi: Iterable[Real] = ("1/3", "1/3", "1/3"),
    *,
    order: int = 0,
    digits: int = 30,
) -> CombBlock:
    """The block that exchanges the dimensions (a, Δ, a′), at the cross-ratios (χ₁, χ₂, χ₃).

    Gives every derivative of total order up to `order`, each to `digits` significant digits.
    An outer dimension of 0 is the identity.
    """
    h = rational(h, "h")
    point = _Kinematics(h, _three(exchanged, "exchanged", h), _three(chi, "chi", h))
    _check(point, order, digits)
    for guard in _GUARD_BITS:
        with ctx.workprec(math.ceil(digits * math.log2(10)) + guard):
            balls, terms = _sum(point, order, digits)
            if _accurate(balls, digits):
                return CombBlock(
                    {pqr: mpf(ball) for pqr, ball in balls.items()},
                    {pqr: mpf(ball.rad()) for pqr, ball in balls.items()},
                    terms,
                )
    raise ComputationError(f"the block's terms cancel too far to give {digits} digits")


def _three(values: Iterable[Real], name: str, h: fmpq) -> tuple[fmpq, fmpq, fmpq]:
    given = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    if len(given) != 3:
        raise InputError(f"{name}: give three numbers, with a point for decimals")
    first, second, third = (written_in_h(value, name, h) for value in given)
    return first, second, third


def _check(point: _Kinematics, order: int, digits: int) -> None:
    for name, value, low, high in ("order", order, 0, MAX_ORDER), ("digits", digits, 1, MAX_DIGITS):
        if not isinstance(value, int) or not low <= value <= high:
            raise InputError(f"{name}: give a whole number from {low} to {high}, not {value!r}")
    if not 0 < point.h <= MAX_DIMENSION:
        raise InputError(f"h must be positive and at most {MAX_DIMENSION}, not {decimal(point.h)}")
    for place, dimension in enumerate(point.exchanged):
        if abs(dimension) > MAX_DIMENSION:
            raise InputError(f"exchanged: {decimal(dimension)} is beyond ±{MAX_DIMENSION}")
        if (2 * dimension).q == 1 and (dimension < 0 or (dimension == 0 and place == 1)):
            which = ("first", "middle", "last")[place]
            raise InputError(
                f"exchanged: the block has a pole where the {which} dimension is "
                f"{decimal(dimension)}"
            )
    shown = ", ".join(decimal(x, 10) for x in point.chi)
    if not all(0 < x < 1 for x in point.chi) or point.ratio >= 1:
        raise InputError(
            f"chi: ({shown}) is outside the region of convergence, "
            "0 < χ₁, χ₃ < 1 and 0 < χ₂ < (1 − χ₁)(1 − χ₃)"
        )
    bits_to_fall = 4 * (digits + 2 * order) + 2 * float(sum(map(abs, point.exchanged)))
    if bits_to_fall > -log2(point.ratio) * MAX_TERMS:
        raise _too_slow(point)


def _too_slow(point: _Kinematics) -> InputError:
    return InputError(
        f"chi: the sum needs more than {MAX_TERMS} terms at χ₂/((1 − χ₁)(1 − χ₃)) = "
        f"{decimal(point.ratio, 10, 'down')}; move away from the edge of the region of convergence"
    )


class _End:
    """F_n and θF_n at one end of the comb, for n = 0, 1, … in turn. Here s = Δ − h + n."""

    def __init__(self, a: fmpq, s: fmpq, chi: fmpq, ratio: fmpq) -> None:
        self._s, self._chi, self._casimir = s, chi, a * (a - 1)
        # A little above the true growth rate 1/(1 − χ), but not so far that the tail diverges.
        self.gamma = (1 + (1 - ratio) / 8) / (1 - chi)
        self._f, self._theta_f = arb(1), arb(0)
        if a:
            power = arb(chi) ** arb(a)
            self._f = power * _hypergeometric(a, a + s, 2 * a, chi)
            slope = _hypergeometric(a + 1, a + s + 1, 2 * a + 1, chi) * ((a + s) / 2)
            self._theta_f = a * self._f + chi * power * slope

    def take(self, count: int, order: int) -> list[list[arb]]:
        """Row p holds χ^p ∂^p F_n for the next `count` levels, and may run on."""
        f, theta_f, s = [self._f], [self._theta_f], self._s
        for i in range(count + order):
            f.append(theta_f[i] + (s + i) * f[i])
            theta_f.append(((s + i + 1) * theta_f[i] + self._casimir * f[i]) / (1 - self._chi))
        rows = [f, theta_f]
        for p in range(1, order):
            row = rows[p]
            rows.append([row[i + 1] - (s + i + p) * row[i] for i in range(len(row) - 1)])
        self._f, self._theta_f, self._s = f[count], theta_f[count], s + count
        return rows

    def majorants(self, order: int) -> tuple[list[arb], fmpq]:
        """Bounds on χ^p ∂^p F_n at the next level, and σ: each grows by ≤ γ(σ + p) a level."""
        excess = self.gamma - 1
        sigma = self._s + abs(self._casimir) / (excess * (self._s + 1))
        size = max(self._f.abs_upper(), (self._theta_f / (excess * self._s)).abs_upper())
        bounds = [size]
        for p in range(order):
            bounds.append(bounds[-1] * ((1 + self.gamma) * (sigma + p)))
        return bounds, sigma

    @property
    def is_finite(self) -> bool:
        return bool(self._f.is_finite() and self._theta_f.is_finite())


def _hypergeometric(a: fmpq, b: fmpq, c: fmpq, x: fmpq) -> arb:
    # A ball cannot show that a difference of parameters is a whole number, so we say it.
    differences = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
    whole = {name: difference.q == 1 for name, difference in differences.items()}
    return arb(x).hypgeom_2f1(arb(a), arb(b), arb(c), **whole)


def _sum(point: _Kinematics, order: int, digits: int) -> tuple[dict[Orders, arb], int]:
    """Every derivative as a ball, summed until the tail no longer matters; and the terms taken."""
    (a, Delta, a_prime), (chi1, chi2, chi3) = point.exchanged, point.chi
    left = _End(a, Delta - point.h, chi1, point.ratio)
    right = _End(a_prime, Delta - point.h, chi3, point.ratio)
    if not (left.is_finite and right.is_finite):
        return {(0, 0, 0): arb.nan()}, 0
    pairs = [(p, q) for p in range(order + 1) for q in range(order + 1 - p)]
    total, weight = arb_mat(len(pairs), order + 1), arb(chi2) ** arb(Delta)
    for start in range(0, MAX_TERMS, _TERMS_AT_ONCE):
        middle = []
        for n in range(start, start + _TERMS_AT_ONCE):
            middle.append(_falling(weight, Delta + n, order))
            weight *= chi2 / ((2 * Delta + n) * (n + 1))
        first, last = left.take(len(middle), order), right.take(len(middle), order)
        rows = [[f * m[q] for f, m in zip(first[p], middle, strict=False)] for p, q in pairs]
        columns = [row[: len(middle)] for row in last[: order + 1]]
        total += arb_mat(rows) * arb_mat(columns).transpose()
        terms = start + _TERMS_AT_ONCE
        tails = _tails(point, left, right, weight, terms, order)
        sums = {(p, q, r): total[i, r] for i, (p, q) in enumerate(pairs) for r in range(order + 1)}
        if tails and all(_negligible(tails[pqr], sums[pqr], digits) for pqr in tails):
            return {
                (p, q, r): (sums[p, q, r] + arb(0, tail)) / (chi1**p * chi2**q * chi3**r)
                for (p, q, r), tail in tails.items()
            }, terms
    raise _too_slow(point)


def _falling(first: arb, x: fmpq, order: int) -> list[arb]:
    """first · x(x − 1)…(x − q + 1) for q ≤ order."""
    products = [first]
    for q in range(order):
        products.append(products[-1] * (x - q))
    return products


def _tails(
    point: _Kinematics, left: _End, right: _End, weight: arb, n: int, order: int
) -> dict[Orders, arb] | None:
    """Bounds on the terms from n on, by a geometric series; None if n is too small for that."""
    Delta = point.exchanged[1]
    if min(Delta - point.h, 2 * Delta, Delta - order) + n <= 0:
        return None
    (first, sigma), (last, tau) = left.majorants(order), right.majorants(order)
    # Each fraction is monotonic in n and tends to 1, so it never exceeds max(1, its value now).
    fractions = (
        (sigma + order) / (2 * Delta + n),
        (tau + order) / (n + 1),
        (Delta + n + 1) / (Delta + n + 1 - order),
    )
    rate = point.chi[1] * left.gamma * right.gamma * math.prod(max(x, fmpq(1)) for x in fractions)
    if rate >= 1:
        return None
    middle = _falling(weight / (1 - rate), Delta + n, order)
    # Every derivative of the identity's F_n vanishes.
    a, _, a_prime = point.exchanged
    return {
        (p, q, r): (first[p] * middle[q] * last[r]).abs_upper()
        * int(not ((p and not a) or (r and not a_prime)))
        for p, q, r in orders(order)
    }


def _negligible(tail: arb, total: arb, digits: int) -> bool:
    return bool(tail <= total.abs_upper() * arb(10) ** (-digits - 2))


def _accurate(balls: Mapping[Orders, arb], digits: int) -> bool:
    """Whether each ball has its digits, or is zero to twice as many beside the largest."""
    if not all(ball.is_finite() for ball in balls.values()):
        return False
    unit = arb(10) ** (-digits - 1)
    floor = max(ball.abs_lower() for ball in balls.values()) * unit**2
    return all(
        ball.rad() <= (floor if ball.contains(0) else ball.abs_lower() * unit)
        for ball in balls.values()
    )
