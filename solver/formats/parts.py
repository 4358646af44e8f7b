"""What the readers share: numbers, polynomials and symmetric matrices."""

import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from flint import fmpq, fmpq_poly, fmpz

from ..errors import InputError, place
from ..exact import rational
from ..pmp.program import MAX_DEGREE, MAX_SIZE, PolynomialBlock

PLAIN_DECIMAL = re.compile(r"(-?\d+)\.?(\d*)(?:[eE]([+-]?\d{1,4}))?", re.ASCII)
_INFINITIES = {"inf": 1, "+inf": 1, "-inf": -1}


@dataclass
class Part:
    """The content of one file. Each block comes with its number of polynomials per entry."""

    objective: tuple[fmpq, ...] | None = None
    normalization: tuple[fmpq, ...] | None = None
    blocks: list[tuple[PolynomialBlock, int]] = field(default_factory=list)
    minimises: bool = False


@dataclass
class RawEntry:
    """One matrix entry before its numbers are parsed. Zero polynomials may be left out."""

    width: int
    polynomials: dict[int, Any]
    degree: int = 0  # of those left out


def number(text: Any, name: str) -> fmpq:
    """The exact value of a number's text. As in SDPB, inf is the largest double."""
    if not isinstance(text, str):
        raise InputError(f"{name}: expected a number, found {described(text)}")
    if sign := _INFINITIES.get(text.strip()):
        import logging

        logging.getLogger("sixpoint").warning("note: %s is read as ±1.8e308", text.strip())
        return fmpq(sign * int(sys.float_info.max))
    return rational(text, name)


def numbers(texts: Any, name: str) -> tuple[fmpq, ...]:
    """A list of numbers."""
    return tuple(number(text, f"{name}[{i}]") for i, text in enumerate(as_list(texts, name)))


def integer(text: Any, name: str) -> int:
    """A whole number."""
    value = number(text, name)
    if value.q != 1 or abs(value) > 2**63:
        raise InputError(f"{name}: expected a whole number, found {described(text)}")
    return int(value.p)


def as_list(value: Any, name: str) -> list[Any]:
    """`value`, which must be a list."""
    if not isinstance(value, list):
        raise InputError(f"{name}: expected a list, found {described(value)}")
    return value


def described(value: Any) -> str:
    """A few words for something that stands in the wrong place."""
    if isinstance(value, str):
        return repr(value if len(value) <= 40 else value[:37] + "...")
    if isinstance(value, bool) or value is None:
        return "null" if value is None else str(value).lower()
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    return str(value)


def polynomial(texts: Any) -> tuple[fmpq_poly, int]:
    """The polynomial with these coefficients, constant first, and its degree as written."""
    if not as_list(texts, "coefficients"):
        raise InputError("it has no coefficients; write zero as one coefficient 0")
    if len(texts) > MAX_DEGREE + 1:
        raise InputError(f"its degree is {len(texts) - 1}; the limit is {MAX_DEGREE}")
    # Over one power of ten, a polynomial costs one reduction instead of one per coefficient.
    terms = []
    for text in texts:
        match = PLAIN_DECIMAL.fullmatch(text) if isinstance(text, str) else None
        if match is None:
            exact = [number(text, f"coefficient {k}") for k, text in enumerate(texts)]
            return fmpq_poly(exact), len(texts) - 1
        whole, decimals, power = match.groups()
        terms.append((fmpz(whole + decimals), len(decimals) - int(power or 0)))
    places = max(0, *(shift for _, shift in terms))
    scaled = [mantissa * _power_of_ten(places - shift) for mantissa, shift in terms]
    return fmpq_poly(scaled, _power_of_ten(places)), len(texts) - 1


def basis(polynomials: Any, name: str) -> tuple[fmpq_poly, ...]:
    """A list of polynomials, each a list of coefficients."""
    result = []
    for i, texts in enumerate(as_list(polynomials, name)):
        with place(f"{name}[{i}]"):
            result.append(polynomial(texts)[0])
    return tuple(result)


def raw_rows(matrix: Any, zero: Any) -> list[list[RawEntry]]:
    """Nested lists [row][column][i] as rows of entries, less the polynomials equal to `zero`."""
    rows: list[list[RawEntry]] = []
    for r, row in enumerate(as_list(matrix, "polynomials")):
        rows.append([])
        for c, entry in enumerate(as_list(row, f"row {r}")):
            items = enumerate(as_list(entry, f"entry ({r},{c})"))
            rows[r].append(RawEntry(len(entry), {i: item for i, item in items if item != zero}))
    return rows


def symmetric_block(
    rows: Sequence[Sequence[RawEntry]], parse: Callable[[Any], tuple[fmpq_poly, int]] = polynomial
) -> tuple[PolynomialBlock, int]:
    """The block with these entries and default sampling, and its polynomials per entry."""
    width = _common_width(rows)
    entries, degree = {}, 0
    for r, row in enumerate(rows):
        for c in range(r, len(rows)):
            upper, written = _parsed(row[c], parse, r, c)
            if rows[c][r] != row[c]:
                lower, written_below = _parsed(rows[c][r], parse, c, r)
                written = max(written, written_below)
                check_mirrored(r, c, upper, lower)
            degree = max(degree, written)
            if upper:
                entries[r, c] = upper
    return PolynomialBlock(len(rows), degree, entries), width


def check_size(size: int) -> None:
    if not 0 < size <= MAX_SIZE:
        raise InputError(f"the matrix has {size} rows; it must have 1 to {MAX_SIZE}")


def check_mirrored(r: int, c: int, one: dict[int, fmpq_poly], other: dict[int, fmpq_poly]) -> None:
    """Refuse entries (r, c) and (c, r) that differ."""
    if different := [i for i in one | other if one.get(i, 0) != other.get(i, 0)]:
        raise InputError(
            f"entries ({r},{c}) and ({c},{r}) differ in polynomial {min(different)}; "
            "the matrix must be symmetric"
        )


def _common_width(rows: Sequence[Sequence[RawEntry]]) -> int:
    check_size(len(rows))
    for r, row in enumerate(rows):
        if len(row) != len(rows):
            raise InputError(f"row {r} has {len(row)} entries, but there are {len(rows)} rows")
        for c, entry in enumerate(row):
            if entry.width != rows[0][0].width:
                raise InputError(
                    f"entry ({r},{c}) has {entry.width} polynomials, "
                    f"but entry (0,0) has {rows[0][0].width}"
                )
    return rows[0][0].width


def _parsed(
    entry: RawEntry, parse: Callable[[Any], tuple[fmpq_poly, int]], r: int, c: int
) -> tuple[dict[int, fmpq_poly], int]:
    result, degree = {}, entry.degree
    for i, raw in entry.polynomials.items():
        try:
            value, written = parse(raw)
        except InputError as error:
            raise InputError(f"entry ({r},{c}), polynomial {i}: {error}") from None
        degree = max(degree, written)
        if value:
            result[i] = value
    return result, degree


@lru_cache(maxsize=1024)
def _power_of_ten(exponent: int) -> fmpz:
    return fmpz(10) ** exponent
