"""Exact numbers, as a certificate spells them."""

import re
from typing import Any

from flint import fmpq, fmpz


class CertificateError(ValueError):
    """The file cannot be read as a certificate, so it is neither valid nor invalid."""


def spell(value: fmpq) -> str:
    """The exact value, as a decimal if it has one, and otherwise as a fraction."""
    places = value.q.bit_length()
    scaled = value * fmpz(10) ** places
    if scaled.q != 1 or not value:
        return str(value)
    sign, padded = "-" * (value < 0), str(abs(scaled))
    digits = padded.rstrip("0")
    point = len(padded) - places  # the number of digits before the point
    if not -3 <= point <= 20:
        return f"{sign}{digits[0]}.{digits[1:]}".rstrip(".") + f"e{point - 1}"
    digits = "0" * (1 - point) + digits.ljust(point, "0")
    return f"{sign}{digits[: max(point, 1)]}.{digits[max(point, 1) :]}".rstrip(".")


def read_number(value: Any, place: str) -> fmpq:
    text = str(value).strip() if isinstance(value, str | int) else ""
    if match := re.fullmatch(r"(-?\d+)/(0*[1-9]\d*)", text, re.ASCII):
        return fmpq(fmpz(match[1]), fmpz(match[2]))
    if match := re.fullmatch(r"(-?\d+)(?:\.(\d+))?(?:[eE]([+-]?\d{1,4}))?", text, re.ASCII):
        whole, decimals, exponent = match.groups("")
        return fmpz(whole + decimals) * fmpq(10) ** (int(exponent or 0) - len(decimals))
    raise CertificateError(f'{place} must be a number like "0.25", "25e-2" or "1/4"')
