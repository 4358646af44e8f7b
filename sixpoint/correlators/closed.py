"""A four-point function with a formula, and the checks that it is a unitary one."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from flint import arb, arb_series, fmpq

from ..solver.errors import InputError
from ..solver.exact import decimal, working_precision
from ..text.reals import one_at_a_time
from ..verification import Formula, evaluate, spell_formula
from .correlator import Correlator
from .exchange import PhiExchange, of_formula
from .limit import Progress

_BITS = 2048
_POINTS = tuple(fmpq(*ratio) for ratio in ((1, 3), (1, 100), (9, 20), (1, 7), (3, 4)))
_MOMENTS = 12


@dataclass(frozen=True, repr=False)
class ClosedForm(Correlator):
    g: Formula
    title: str = ""

    def __post_init__(self) -> None:
        _check(self.g, self.h)

    @property
    def name(self) -> str:
        return self.title or f"g = {spell_formula(self.g)}"

    @property
    def identity(self) -> str:
        return spell_formula(self.g)

    @property
    def closed_form(self) -> Formula:
        return self.g

    def exchange(self, Lambda: int, progress: Progress | None = None) -> PhiExchange:
        return of_formula(self.g, self.h, Lambda)


@one_at_a_time
@lru_cache(maxsize=64)
def _check(g: Formula, h: fmpq) -> None:
    with working_precision(_BITS, 1):
        _check_crossing(g, h)
        _check_identity(g, h)
    with working_precision(_BITS, 4 * _MOMENTS):
        for chi in _POINTS:
            _check_signs(g, h, chi)


def _value(g: Formula, h: fmpq, chi: fmpq | arb) -> arb:
    value: arb = evaluate(g, h, arb_series([chi]))[0]
    return value


def _check_crossing(g: Formula, h: fmpq) -> None:
    for chi in _POINTS:
        direct, crossed = _value(g, h, chi), _value(g, h, 1 - chi)
        for x, value in (chi, direct), (1 - chi, crossed):
            if not value.is_finite():
                raise InputError(f"correlator: the formula is not a real number at χ = {x}")
        difference = direct - arb(chi / (1 - chi)) ** arb(2 * h) * crossed
        if not difference.contains(0):
            raise InputError(
                f"correlator: at h = {decimal(h)}, g(χ) = (χ/(1 − χ))^(2h) g(1 − χ) fails by "
                f"{decimal(abs(difference), 2)} at χ = {chi}; write exact numbers, such as 1/3"
            )


def _check_identity(g: Formula, h: fmpq) -> None:
    """g − 1 falls like an unknown power, so χ falls doubly exponentially while the balls hold."""
    values = (_value(g, h, arb(2) ** -(4**k)) for k in range(2, 64))
    distances = [abs(x - 1) for x in values if x.is_finite() and x.rad() < 1e-40 * (1 + abs(x))]
    falling = all(near < 0.9 * far for far, near in pairwise(distances[-2:]))
    if distances and not (distances[-1] < 1e-30 or falling):
        size = decimal(distances[-1], 2) if distances[-1] < 1e99 else "more than 1e99"
        raise InputError(f"correlator: g(0) must be 1, the identity, but differs from it by {size}")


def _check_signs(g: Formula, h: fmpq, point: fmpq) -> None:
    """Powers of the Casimir on g − 1 are moments of Σ C² k_a(χ), so their matrix is positive."""
    chi = arb_series([point, 1])
    term, moments = evaluate(g, h, chi) - 1, []
    for _ in range(2 * _MOMENTS - 1):
        moments.append(term[0])
        term = chi * chi * ((1 - chi) * term.derivative()).derivative()
    rows = [moments[i : i + _MOMENTS] for i in range(_MOMENTS)]
    for i, row in enumerate(rows):
        if row[i] < 0:
            size = decimal(row[i] / (abs(moments[2 * i]) + abs(row[i])).upper(), 2)
            raise InputError(
                "correlator: it is not unitary, as a squared OPE coefficient is negative; the "
                f"test of order {i + 1} at χ = {point} gives {size}, on a scale from 0 to 1"
            )
        if not row[i] > 0:
            return
        for j in range(i + 1, _MOMENTS):
            rows[j] = [x - y * row[j] / row[i] for x, y in zip(rows[j], row, strict=True)]
