"""Approximate numbers at the edge of the API: mpmath reals, printed to the digits they deserve."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from flint import arb, ctx, fmpq

from ..solver.errors import InputError
from ..solver.exact import PRECISION_LOCK, Real, decimal, fraction, log2, rational

Mpf = Any  # mpmath.mpf, which has no type stubs
MAX_DIGITS = 50
_BITS_OF_A_FRACTION = 256

P = ParamSpec("P")
R = TypeVar("R")


def one_at_a_time(function: Callable[P, R]) -> Callable[P, R]:
    """Make threads take turns. FLINT has one precision for the process, which each would change."""

    @wraps(function)
    def locked(*arguments: P.args, **options: P.kwargs) -> R:
        with PRECISION_LOCK:
            return function(*arguments, **options)

    return locked


def between(value: Real, name: str, least: Real, most: Real) -> fmpq:
    """The exact value, if it lies in this range."""
    if not rational(least) <= (exact := rational(value, name)) <= rational(most):
        limits = f"{decimal(least)} and {decimal(most)}"
        raise InputError(f"{name} must be between {limits}, not {decimal(exact)}")
    return exact


def whole_number(value: Any, name: str, least: int, most: int) -> int:
    """An integer of Python or NumPy, if it lies in this range."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or not least <= value <= most:
        raise InputError(
            f"{name} must be a whole number from {least} to {most}, not {repr(value)[:40]}"
        )
    return int(value)


def shortened(value: Real, name: str) -> fmpq:
    """The exact value, or the nearest fraction with at most 50 digits above and below the line.

    Exact algebra slows down with the length of h. So 1/7 to 80 digits becomes 1/7 again.
    """
    exact, most = rational(value, name), 10**MAX_DIGITS
    if max(abs(exact.p), exact.q) <= most:
        return exact
    if not fmpq(1, most) <= abs(exact) <= most:
        raise InputError(f"{name} must be between 1e-{MAX_DIGITS} and 1e{MAX_DIGITS} in size")
    return rational(fraction(exact).limit_denominator(max(1, most // int(abs(exact).ceil()))))


def mpf(value: arb | fmpq) -> Mpf:
    """A ball's midpoint with all its bits, or a fraction rounded up, whatever `mpmath.mp.prec`."""
    from mpmath.libmp import from_man_exp

    from .._mpf import Approximate

    if isinstance(value, fmpq):
        with ctx.workprec(_BITS_OF_A_FRACTION):
            value = arb(value).upper()
    mantissa, exponent = value.mid().man_exp()
    result = Approximate()
    result._mpf_ = from_man_exp(int(mantissa), int(exponent))
    return result


def with_error(value: Any, error: Any, most_digits: int = 30) -> tuple[str, str]:
    """`value` down to two digits of `error`, and the error, enlarged to cover that rounding."""
    exact, radius = rational(value), rational(error)
    digits = most_digits
    if exact and radius:
        digits = min(digits, max(2, math.ceil(log2(exact / radius) * math.log10(2)) + 2))
    text = decimal(exact, digits)
    return text, decimal(radius + abs(rational(text) - exact), 2, "up")
