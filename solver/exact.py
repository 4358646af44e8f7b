"""Exact numbers: read from text without passing through a double, and printed as decimals."""

import copyreg
import math
import numbers
import operator
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from typing import Any, Literal

from flint import arb, ctx, fmpq, fmpq_mat, fmpq_poly, fmpz

from .errors import InputError

Real = str | int | float | Fraction | Decimal | fmpq
Rounding = Literal["nearest", "up", "down"]

MAX_EXPONENT = 100_000
_SYMPY_DIGITS = 100
_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,18}))?", re.ASCII)
_MODES = {"nearest": ROUND_HALF_EVEN, "up": ROUND_CEILING, "down": ROUND_FLOOR}

# FLINT has one precision for the whole process, so threads that set it must take turns.
PRECISION_LOCK = threading.RLock()

# Programs and certificates hold these, and FLINT cannot pickle them.
copyreg.pickle(fmpq_poly, lambda p: (fmpq_poly, (p.coeffs(),)))
copyreg.pickle(fmpq_mat, lambda m: (fmpq_mat, (m.nrows(), m.ncols(), m.entries())))


@contextmanager
def working_precision(bits: int, terms: int | None = None) -> Iterator[None]:
    """FLINT's balls have these bits inside the block, and its series these terms, in any thread."""
    with PRECISION_LOCK, ctx.workprec(bits):
        before = ctx.cap
        ctx.cap = terms or before
        try:
            yield
        finally:
            ctx.cap = before


def rational(value: Any, name: str = "number") -> fmpq:
    """The exact value of a string, or of a real of Python, NumPy, SymPy, mpmath or FLINT.

    A float, also NumPy's, means the decimal that it prints as, so 0.1 is 1/10. A ball means its
    midpoint. An irrational SymPy number, such as sqrt(2), is rounded to 100 digits.
    """
    if isinstance(value, fmpq):
        return value
    if isinstance(value, str):
        return _parse(value, name)
    if isinstance(value, arb) and value.is_finite():
        mantissa, exponent = value.mid().man_exp()
        return dyadic(mantissa, int(exponent))
    if hasattr(value, "_mpf_"):
        negative, mantissa, exponent, _ = value._mpf_
        # mpmath codes nan and inf as 0 with an exponent.
        if (mantissa or not exponent) and abs(exponent) <= 4 * MAX_EXPONENT:
            return dyadic(-int(mantissa) if negative else int(mantissa), exponent)
    elif hasattr(value, "denominator") and not isinstance(value, bool):
        return fmpq(operator.index(value.numerator), operator.index(value.denominator))
    elif isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        return _parse(str(value), name)
    elif getattr(value, "is_number", False) and value.is_real:
        return rational(value.evalf(_SYMPY_DIGITS), name)
    elif type(value).__name__ == "ndarray" and not value.shape:
        return rational(value[()], name)
    raise InputError(f"{name}: {_quoted(str(value))} is not a finite real number")


class Exact(Fraction):
    """A Fraction that takes the formats of a float, as all do from Python 3.12 on."""

    __slots__ = ()

    def __repr__(self) -> str:
        return f"Fraction({self.numerator}, {self.denominator})"

    def __format__(self, specification: str, /) -> str:
        return formatted(self, specification)


def formatted(value: Any, specification: str) -> str:
    """`value` in a format for floats, with as many digits as that asks for."""
    if not specification:
        return str(value)
    exact, places = rational(value), re.search(r"\.(\d+)", specification)
    digits = int(places[1]) if places else 6
    size = abs(log2(exact)) if exact else 0
    if digits <= 12 and size < 1000 and (exact < 1000 or specification[-1] not in "fF%"):
        return format(float(exact), specification)
    return format(Decimal(decimal(exact, digits + int(size) + 40)), specification)


def dyadic(mantissa: int | fmpz, exponent: int) -> fmpq:
    """mantissa · 2^exponent."""
    if exponent >= 0:
        return fmpq(fmpz(mantissa) << exponent)
    return fmpq(mantissa, fmpz(1) << -exponent)


def fraction(value: fmpq) -> Fraction:
    """The same number as a standard-library fraction."""
    return Exact(int(value.p), int(value.q))


def log2(value: fmpq) -> float:
    """log₂|value|, also far outside the range of doubles; −inf at 0."""
    return math.log2(abs(int(value.p))) - math.log2(int(value.q)) if value else -math.inf


def digits_for(bits: int) -> int:
    """Decimal digits that tell apart all numbers of this many bits."""
    return math.ceil(bits * math.log10(2)) + 1


def decimal(value: Any, digits: int = 20, rounding: Rounding = "nearest") -> str:
    """`value` to at most `digits` significant digits, in the style of C's %g."""
    exact = rational(value)
    context = Context(prec=digits, rounding=_MODES[rounding], Emin=-(10**9), Emax=10**9)
    rounded = context.divide(Decimal(int(exact.p)), Decimal(int(exact.q))).normalize(context)
    if -4 <= rounded.adjusted() < digits:
        return f"{rounded:f}"
    mantissa, exponent = f"{rounded:e}".split("e")
    return f"{mantissa}e{int(exponent):+03d}"


def _parse(text: str, name: str) -> fmpq:
    top, slash, bottom = text.replace("−", "-").partition("/")
    value = _parse_decimal(top, text, name)
    if not slash:
        return value
    divisor = _parse_decimal(bottom, text, name)
    if not divisor:
        raise InputError(f"{name}: {_quoted(text)} divides by zero")
    return value / divisor


def _parse_decimal(part: str, text: str, name: str) -> fmpq:
    match = _DECIMAL.fullmatch(part.strip())
    if not match:
        hint = "use a point, not a comma" if "," in text else "write it like 0.1, 1e-1 or 1/10"
        raise InputError(f"{name}: {_quoted(text)} is not a number; {hint}")
    sign, whole, decimals, power = match.groups("")
    exponent = int(power or 0)
    if abs(exponent) > MAX_EXPONENT:
        raise InputError(f"{name}: the exponent of {_quoted(text)} is beyond ±{MAX_EXPONENT}")
    mantissa = fmpz(whole + decimals)
    if sign == "-":
        mantissa = -mantissa
    exponent -= len(decimals)
    scale = fmpz(10) ** abs(exponent)
    return fmpq(mantissa * scale) if exponent >= 0 else fmpq(mantissa, scale)


def _quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")
