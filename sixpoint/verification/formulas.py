"""Formulas: their trees, their spelling, and their values in ball arithmetic."""

import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import prod
from typing import Any

from flint import (
    arb,
    arb_series,
    ctx,
    fmpq,
)

from .numbers import CertificateError, read_number, spell

MAX_DEPTH = 100

Formula = Any  # a number, "chi", "h", "pi", or a tuple (operation, argument, …)
FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan")
ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
}


def evaluate(g: Formula, h: fmpq, chi: arb_series) -> arb_series:
    """The formula on a power series in balls. It is not finite where the formula is undefined."""

    def value(node: Formula) -> arb_series:
        if not isinstance(node, tuple):
            leaf: Any = {"h": h, "pi": arb.pi()}.get(node, node)
            return chi if node == "chi" else arb_series([leaf])
        operation, first, *rest = node
        if not rest:
            return getattr(value(first), operation)()  # type: ignore[no-any-return]
        left, right = value(first), value(rest[0])
        whole = right[0].unique_fmpz() if right[0].is_exact() and len(right) <= 1 else None
        if operation == "^" and (whole is None or abs(whole) > 1000):
            return (left.log() * right).exp()
        if operation == "^":
            power = prod([left] * abs(int(whole or 0)), start=chi * 0 + 1)
            return power if right[0] >= 0 else 1 / power
        return ARITHMETIC[operation](left, right)  # type: ignore[no-any-return]

    try:
        return value(g)
    except (ValueError, ZeroDivisionError):
        return arb_series([arb("nan")] * chi.prec)


@contextmanager
def series_precision(bits: int, terms: int) -> Iterator[None]:
    before, ctx.cap = ctx.cap, terms
    try:
        with ctx.workprec(bits):
            yield
    finally:
        ctx.cap = before


def spell_formula(g: Formula, binding: int = 0) -> str:
    """The formula as it would be typed, in brackets if it binds less than `binding`."""
    if isinstance(g, str):
        return g
    if not isinstance(g, tuple):
        text = spell(g)
        return f"({text})" if binding and (g < 0 or "/" in text) else text
    if len(g) == 2:
        return f"{g[0]}({spell_formula(g[1])})"
    own = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}[g[0]]
    sign = f" {g[0]} " if own == 1 else g[0]
    text = spell_formula(g[1], own + (own == 3)) + sign + spell_formula(g[2], own + 1)
    return f"({text})" if own < binding else text


def read_formula(data: Any, depth: int = 0) -> Formula:
    if not isinstance(data, list):
        return data if data in ("chi", "h", "pi") else read_number(data, "a term of the correlator")
    known = {2: FUNCTIONS, 3: tuple(ARITHMETIC)}.get(len(data), ())
    if not known or data[0] not in known or depth > MAX_DEPTH:
        raise CertificateError(f"correlator: {str(data)[:40]} is not an operation, or is too deep")
    return data[0], *(read_formula(argument, depth + 1) for argument in data[1:])
