"""A four-point function with a formula, in one or two dimensions, and the checks of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise, product

from flint import arb, arb_mat, arb_series, fmpq

from ..solver.errors import ComputationError, InputError
from ..solver.exact import decimal, working_precision
from ..text.reals import one_at_a_time
from ..verification import (
    NAMES,
    Formula,
    NoEnclosure,
    NotUnitary,
    check_regular,
    enclosed_exchange,
    evaluate,
    spell_formula,
    taylor_rows,
)
from .correlator import Correlator
from .exchange import Towers

CrossRatios = Sequence[fmpq]  # χ, or z and z̄

_BITS = {1: 2048, 2: 768}
_CHI = tuple(fmpq(*ratio) for ratio in ((1, 3), (1, 100), (9, 20), (1, 7), (3, 4)))
_POINTS: dict[int, list[CrossRatios]] = {
    1: [(x,) for x in _CHI],
    2: list(zip(_CHI, (*_CHI[2:], *_CHI[:2]), strict=True)),
}
_CASIMIR_DEGREE = {1: 11, 2: 5}
_ROUNDING = 1e-3  # a relative miss below this may come from a number with too few digits
_CROSSING = {
    1: "g(χ) = (χ/(1 − χ))^(2h) g(1 − χ)",
    2: "g(z, z̄) = |z/(1 − z)|^(2 Delta) g(1 − z, 1 − z̄)",
}


@dataclass(frozen=True, repr=False)
class ClosedForm(Correlator):
    g: Formula
    title: str = ""

    def __post_init__(self) -> None:
        _check(self.g, self.h, self.d)

    @property
    def name(self) -> str:
        return self.title or f"g = {spell_formula(self.g)}"

    @property
    def identity(self) -> str:
        return spell_formula(self.g)

    @property
    def closed_form(self) -> Formula:
        return self.g

    def towers(self, Lambda: int, symmetric: bool) -> Towers:
        """The balls that the checker of certificates uses."""
        try:
            return Towers([enclosed_exchange(self.g, self.h, self.d, symmetric, Lambda)], True)
        except NotUnitary as error:
            raise _not_unitary(error) from None
        except NoEnclosure as error:
            kind = ComputationError if self.d == 1 else InputError  # d = 2 has a stated limit
            raise kind(f"correlator: {error}") from None


@one_at_a_time
@lru_cache(maxsize=64)
def _check(g: Formula, h: fmpq, d: int) -> None:
    try:
        check_regular(g, h, d)
        with working_precision(_BITS[d], 1):
            _check_symmetries(g, h, d)
            _check_identity(g, h, d)
        with working_precision(_BITS[d], 4 * _CASIMIR_DEGREE[d] + 4):
            for point in _POINTS[d]:
                _check_signs(g, h, point)
    except NotUnitary as error:
        raise _not_unitary(error) from None


def _not_unitary(cause: NotUnitary) -> InputError:
    return InputError(f"correlator: no unitary theory has this four-point function, as {cause}")


def _value(g: Formula, h: fmpq, point: Sequence[fmpq | arb]) -> arb:
    value: arb = evaluate(g, h, *(arb_series([x]) for x in point))[0]
    return value


def _place(point: CrossRatios) -> str:
    return f"χ = {point[0]}" if len(point) == 1 else f"z = {point[0]}, z̄ = {point[1]}"


def _check_symmetries(g: Formula, h: fmpq, d: int) -> None:
    def require(law: str, point: CrossRatios, difference: arb, advice: str) -> None:
        if difference.contains(0):
            return
        if abs(difference) < _ROUNDING * abs(_value(g, h, point)):
            advice = "if a number is rounded, write it exactly, such as 1/3 for 0.3333"
        raise InputError(
            f"correlator: at {NAMES[d][0]} = {decimal(h)}, {law} fails by "
            f"{decimal(abs(difference), 2)} at {_place(point)}; {advice}"
        )

    for point in _POINTS[d]:
        crossed = [1 - x for x in point]
        for where in point, crossed:
            if not _value(g, h, where).is_finite():
                raise InputError(f"correlator: the formula is not a real number at {_place(where)}")
        direct = _value(g, h, point)
        if d == 2:
            advice = "φ is a scalar, and the theory must be invariant under parity"
            require("g(z, z̄) = g(z̄, z)", point, direct - _value(g, h, point[::-1]), advice)
        ratio = arb(math.prod(x / (1 - x) for x in point)) ** arb(2 * h / d)
        advice = "check the dimension of φ, and that g begins with 1, the identity"
        require(f"crossing, {_CROSSING[d]},", point, direct - ratio * _value(g, h, crossed), advice)
    # Many formulas have no real value at negative z. Their ball is infinite, and passes.
    for point in _POINTS[d] if d == 2 else ():
        difference = _value(g, h, point) - _value(g, h, [x / (x - 1) for x in point])
        advice = "the product of two identical scalars has only even spins"
        require("g(z, z̄) = g(z/(z − 1), z̄/(z̄ − 1))", point, difference, advice)


def _check_identity(g: Formula, h: fmpq, d: int) -> None:
    """g − 1 falls like an unknown power, so χ falls doubly exponentially while the balls hold."""
    values = (_value(g, h, [arb(2) ** -(4**k)] * d) for k in range(2, 64))
    distances = [abs(x - 1) for x in values if x.is_finite() and x.rad() < 1e-40 * (1 + abs(x))]
    falling = all(near < 0.9 * far for far, near in pairwise(distances[-2:]))
    if distances and not (distances[-1] < 1e-30 or falling):
        size = decimal(distances[-1], 2) if distances[-1] < 1e99 else "more than 1e99"
        raise InputError(f"correlator: g(0) must be 1, the identity, but differs from it by {size}")


def _check_signs(g: Formula, h: fmpq, point: CrossRatios) -> None:
    """Powers of the Casimirs on g − 1 are moments of Σ C²·block, so their matrix is positive."""
    degree = _CASIMIR_DEGREE[len(point)]
    count = 4 * degree + 1
    series = taylor_rows(("-", g, fmpq(1)), h, point, fmpq(1), count)
    moments = arb_mat([row + [0] * (count - len(row)) for row in series])
    moments *= _casimir_powers(point[0], count).transpose()
    if len(point) == 2:
        moments = _casimir_powers(point[1], count) * moments
    powers = product(range(degree + 1), range(degree + 1 if len(point) == 2 else 1))
    monomials = sorted((x for x in powers if sum(x) <= degree), key=sum)
    rows = [[moments[j + j2, i + i2] for i2, j2 in monomials] for i, j in monomials]
    diagonal = [row[i] for i, row in enumerate(rows)]
    for i, row in enumerate(rows):
        if row[i] < 0:
            size = decimal(row[i] / (abs(diagonal[i]) + abs(row[i])).upper(), 2)
            raise NotUnitary(
                f"a squared OPE coefficient is negative; the test of order {i + 1} at "
                f"{_place(point)} gives {size}, on a scale from 0 to 1"
            )
        if not row[i] > 0:
            return
        for j in range(i + 1, len(rows)):
            rows[j] = [x - y * row[j] / row[i] for x, y in zip(rows[j], row, strict=True)]


def _casimir_powers(x: fmpq, count: int) -> arb_mat:
    """Row i gives the value of (χ²∂(1 − χ)∂)^i f at x, from the Taylor coefficients of f there."""
    chi, images = arb_series([x, 1]), []
    for n in range(count):
        image = chi * chi * ((1 - chi) * arb_series([0] * n + [1]).derivative()).derivative()
        images.append([image[k] for k in range(count)])
    casimir, rows = arb_mat(images).transpose(), [arb_mat([[1] + [0] * (count - 1)])]
    for _ in range(count // 2):
        rows.append(rows[-1] * casimir)
    return arb_mat([row.entries() for row in rows])
