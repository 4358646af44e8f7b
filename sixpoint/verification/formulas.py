"""Formulas: their trees, their spelling, and their values in ball arithmetic."""

import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import prod
from typing import Any

from flint import arb, arb_series, ctx, fmpq

from .numbers import CertificateError, read_number, spell

MAX_DEPTH = 100

Formula = Any  # a number, a name, or a tuple (operation, argument, …)
# In one and in two dimensions: the dimension of φ, and then the cross-ratios.
NAMES = {1: ("h", "chi"), 2: ("Delta", "z", "zbar")}
_ELEMENTARY = "sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan"
FUNCTIONS = dict.fromkeys((*_ELEMENTARY, "abs", "gamma"), 1) | {"hyp2f1": 4}  # → its arguments
ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
}


def evaluate(g: Formula, dimension: fmpq, *ratios: arb_series) -> arb_series:
    """g(χ) or g(z, z̄) on power series in balls. It is not finite where the formula is undefined.

    |f| is √(f f̄), where f̄ has z and z̄ exchanged. That continues the modulus to independent z, z̄.
    """
    names, known = NAMES[len(ratios)], dict[tuple[int, int], Any]()

    def value(node: Formula, order: int) -> Any:
        """A fraction as long as it is exact, and then a series. `order` −1 exchanges z and z̄."""
        if isinstance(node, str):
            leaves = dict(zip(names, (dimension, *ratios[::order]), strict=True))
            return arb_series([arb.pi()]) if node == "pi" else leaves[node]
        if not isinstance(node, tuple):
            return node
        if (key := (id(node), order)) not in known:
            operation, *arguments = node[0], *(value(x, order) for x in node[1:])
            if operation == "abs":
                operation, arguments = "sqrt", [arguments[0] * value(node[1], -order)]
            known[key] = _applied(operation, arguments)
        return known[key]

    try:
        return _series(value(g, 1))
    except (ValueError, ZeroDivisionError):
        return arb_series([arb("nan")] * ctx.cap)


def coefficients(series: arb_series, count: int) -> list[arb]:
    """The first ones. Dividing 0 by 0 shortens a series, and what it loses is unknown, not zero."""
    return [series[n] if n < series.prec else arb("nan") for n in range(count)]


def _series(x: Any) -> arb_series:
    return x if isinstance(x, arb_series) else arb_series([x])


def _applied(operation: str, arguments: Sequence[Any]) -> Any:
    if operation == "hyp2f1":
        return _hypergeometric(arguments[:3], _series(arguments[3]))
    if operation in FUNCTIONS:
        return getattr(_series(arguments[0]), operation)()
    left, right = arguments
    if operation != "^":
        exact = isinstance(left, fmpq) and isinstance(right, fmpq)
        return ARITHMETIC[operation](*(arguments if exact else map(_series, arguments)))
    left, right = _series(left), _series(right)
    whole = right[0].unique_fmpz() if right[0].is_exact() and len(right) <= 1 else None
    if whole is None or abs(whole) > 1000:
        return (left.log() * right).exp()
    power = prod([left] * abs(int(whole)), start=_series(1))
    return power if whole >= 0 else 1 / power


def _hypergeometric(parameters: Sequence[Any], x: arb_series) -> arb_series:
    """₂F₁(a, b; c; x), from its Taylor coefficients y_k at x₀, which its equation relates."""
    if any(len(_series(p)) > 1 for p in parameters):
        raise ValueError("the parameters of hyp2f1 must be constants")
    a, b, c = (p if isinstance(p, fmpq) else p[0] for p in parameters)
    # A ball cannot show that a − b or c − a − b is whole, and FLINT must then take a limit.
    ab, abc = (isinstance(p, fmpq) and p.q == 1 for p in (a - b, c - a - b))
    x0, y, factor = x[0], list[arb](), arb(1)
    # FLINT can take seconds on a wide ball, so it gets the midpoint, unless 0 is in the way.
    is_direct = x0.is_exact() or x0.contains(0)
    for k in range(x.prec + 1 if x0.contains(0) and len(x) > 1 else 2):
        point = x0 if is_direct else x0.mid()
        y.append(factor * point.hypgeom_2f1(a + k, b + k, c + k, ab=ab, abc=abc))
        factor = factor * (a + k) * (b + k) / arb((c + k) * (k + 1))
    if not is_direct:  # By Grönwall's inequality, |y| + |y′| grows at this rate at most.
        rate = 1 + (abs(a * b) + abs(c - (a + b + 1) * x0)) / abs(x0 * (1 - x0))
        change = (abs(y[0]) + abs(y[1])) * (rate * x0.rad()).exp() * x0.rad()
        y = [y[0] + change * arb(0, 1), y[1] + rate * change * arb(0, 1)]
    if len(x) <= 1:
        return arb_series(y[:1], prec=x.prec)
    for k in range(len(y), x.prec):
        slope = (1 - 2 * x0) * (k - 2) + c - (a + b + 1) * x0
        top = y[-2] * (a + k - 2) * (b + k - 2) - y[-1] * (k - 1) * slope
        y.append(top / (x0 * (1 - x0) * k * (k - 1)))
    return arb_series(y, prec=x.prec)(arb_series([0, *x.coeffs()[1:]], prec=x.prec))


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
    if g[0] in FUNCTIONS:
        return f"{g[0]}({', '.join(map(spell_formula, g[1:]))})"
    own = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}[g[0]]
    sign = f" {g[0]} " if own == 1 else g[0]
    text = spell_formula(g[1], own + (own == 3)) + sign + spell_formula(g[2], own + 1)
    return f"({text})" if own < binding else text


def read_formula(data: Any, d: int, depth: int = 0) -> Formula:
    if not isinstance(data, list):
        return data if data in (*NAMES[d], "pi") else read_number(data, "a term of the correlator")
    operations = FUNCTIONS | dict.fromkeys(ARITHMETIC, 2)
    if not data or operations.get(str(data[0])) != len(data) - 1 or depth > MAX_DEPTH:
        raise CertificateError(f"correlator: {str(data)[:40]} is not an operation, or is too deep")
    return data[0], *(read_formula(argument, d, depth + 1) for argument in data[1:])
