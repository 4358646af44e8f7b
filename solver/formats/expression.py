"""Polynomials written as text, as Mathematica or Python would: `1.5`20*^-3 x^2 - (x + 1)/5`."""

import re

from flint import fmpq, fmpq_poly

from ..errors import InputError
from ..exact import rational
from ..pmp.program import MAX_DEGREE
from .parts import described

MAX_PARENTHESES = 50
_MAX_POWER_BITS = 400_000
_TOKEN = re.compile(
    r"""(\d+\.?\d*|\.\d+)
        (?: ``(?:-?\d+\.?\d*)? | `\d*\.?\d* )?    # an accuracy or precision mark
        (?: (?:\s*\*\^\s*|[eE])([+-]?\d+) )?
      | ([A-Za-z]\w*|\*\*|\S)""",
    re.VERBOSE | re.ASCII,
)
_END = ""

# A polynomial with its degree as written: 0*x^3 has degree 3, as a list with trailing zeros has.
Written = tuple[fmpq_poly, int]


def parse_polynomial(text: str, variable: str = "x") -> Written:
    """The polynomial that `text` spells, and its degree as written."""
    parser = _Parser(text.replace("−", "-"), variable)
    result = parser.sum(0)
    parser.expect(_END)
    return result


def parse_constant(text: str) -> fmpq:
    """The number that `text` spells."""
    value, degree = parse_polynomial(text)
    if degree:
        raise InputError(f"expected a number, found {described(text)}")
    return value[0]


class _Parser:
    def __init__(self, text: str, variable: str) -> None:
        self._text, self._variable = text, variable
        self._matches = _TOKEN.finditer(text)
        self._advance()

    def sum(self, depth: int) -> Written:
        total, degree = self._product(depth)
        while self._symbol in ("+", "-"):
            term, term_degree = self._product(depth)
            total, degree = total + term, max(degree, term_degree)
        return total, degree

    def expect(self, symbol: str) -> None:
        if self._symbol != symbol:
            # SDPB reads "1.5 3" as 1.53 and Mathematica as 4.5, so neither is assumed.
            raise self._error("an operator is missing" if self._symbol is None else "")
        self._advance()

    def _product(self, depth: int) -> Written:
        value, degree = self._signed_power(depth)
        while (operator := self._symbol) in ("*", "/", "(", self._variable):
            if operator in ("*", "/"):
                self._advance()
            factor, factor_degree = self._signed_power(depth)
            if operator != "/":
                value, degree = value * factor, self._within_limit(degree + factor_degree)
            elif factor_degree or not factor:
                raise self._error("only a non-zero number can divide")
            else:
                value = value / factor[0]
        return value, degree

    def _signed_power(self, depth: int) -> Written:
        sign = self._sign()
        value, degree = self._atom(depth)
        if self._symbol in ("^", "**"):
            self._advance()
            value, degree = self._power(value, degree, self._sign(), self._atom(depth))
        return (value if sign > 0 else -value), degree

    def _power(self, base: fmpq_poly, degree: int, sign: int, power: Written) -> Written:
        if power[1] or power[0][0].q != 1:
            raise self._error("a power must be a whole number")
        exponent = sign * int(power[0][0].p)
        if exponent < 0 and (degree or not base):
            raise self._error("only a non-zero number can have a negative power")
        bits = max(base.numer().height_bits(), base.denom().bit_length())
        if abs(exponent) * bits > _MAX_POWER_BITS:
            raise self._error("the power is too large")
        degree = self._within_limit(degree * exponent)
        return (base**exponent if exponent >= 0 else fmpq_poly([base[0] ** exponent])), degree

    def _atom(self, depth: int) -> Written:
        if self._match and self._symbol is None:
            digits, power, _ = self._match.groups()
            self._advance()
            return fmpq_poly([rational(f"{digits}e{power}" if power else digits)]), 0
        if self._symbol == self._variable:
            self._advance()
            return fmpq_poly([0, 1]), 1
        if depth == MAX_PARENTHESES:
            raise self._error(f"more than {MAX_PARENTHESES} nested parentheses")
        self.expect("(")
        result = self.sum(depth + 1)
        self.expect(")")
        return result

    def _sign(self) -> int:
        sign = 1
        while self._symbol in ("+", "-"):
            sign = -sign if self._symbol == "-" else sign
            self._advance()
        return sign

    def _advance(self) -> None:
        self._match = next(self._matches, None)
        self._symbol: str | None = self._match[3] if self._match else _END  # None for a number

    def _within_limit(self, degree: int) -> int:
        if degree > MAX_DEGREE:
            raise self._error(f"the degree is above the limit of {MAX_DEGREE}")
        return degree

    def _error(self, cause: str) -> InputError:
        if not self._text.strip():
            return InputError("it is empty")
        if not cause and self._symbol and self._symbol[0].isalpha():
            cause = f"{described(self._symbol)} is neither a real number nor {self._variable}"
        cause = cause or (f"unexpected {self._symbol!r}" if self._symbol else "it ends too early")
        position = self._match.start() if self._match else len(self._text)
        return InputError(f"{cause}, near {self._text[max(0, position - 20) : position + 20]!r}")
