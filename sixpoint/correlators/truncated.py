"""K operators, the first of dimension D1, that solve 2K − 1 odd derivatives of crossing at ½.

Crossing says that z^(−2h) g(z) is even in t = 2z − 1. By the Casimir equation, each Taylor
coefficient of a block is P(c) k + Q(c) k′ with polynomials in c = a(a − 1). Undoing the triangular
matrix Q leaves the equations

    Σ_i C_i² k(a_i) [c_i^j k′(a_i)/k(a_i) + Σ_l T_jl c_i^l] = b_j,     j = 0 … 2K − 2.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from flint import arb, arb_mat, ctx, fmpq, fmpq_poly

from ..solver.errors import ComputationError
from ..solver.exact import decimal
from .sl2 import block_at, powers

# Rough guesses converge here. Every other (h, D1) starts from this one.
_HOME_H, _HOME_D1 = fmpq(1, 10), fmpq(3, 5)
_ROUGH_ORDERS = 5
_MAX_PREDICTOR_ORDER = 12
_MAX_NEWTON_STEPS = 14
# Steps are measured in level spacings. The error after the last one is about its square.
_LONGEST_STEP, _LAST_STEP, _LAST_STEP_ON_THE_WAY = 0.3, 1e-20, 1e-3
_SECANT_BITS = 72
# In this unit of c the equations shrink with j, so pivoting takes them in their natural order.
_CASIMIR_UNIT = 2**20
_SHORTEST_STRIDE = fmpq(1, 4096)


@dataclass(frozen=True)
class Truncated:
    """The dimensions and squared OPE coefficients of K operators."""

    dimensions: tuple[arb, ...]
    ope_squared: tuple[arb, ...]


def precision(operators: int) -> int:
    """Bits that leave 40 digits in the solution with this many operators."""
    return 160 + 11 * operators + operators**2 // 6


def grow(h: fmpq, D1: fmpq, operators: int) -> Iterator[Truncated]:
    """The solutions with 1, 2, …, `operators` operators, each started from those before it."""
    equations = _equations(h, operators)
    at_home = (h, D1) == (_HOME_H, _HOME_D1)
    found: list[Truncated] = []
    for order in range(1, operators + 1):
        with ctx.workprec(precision(order)):
            solution = None
            if at_home or order > _ROUGH_ORDERS:
                solution = _newton(equations, _predict(arb(D1).mid(), found), _LAST_STEP)
            if solution is None and not at_home:
                solution = _follow_from_home(h, D1, order)
        if solution is None:
            raise ComputationError(
                f"no solution of crossing with {order} operators was found at h = {decimal(h)}, "
                f"D1 = {decimal(D1)}; try fewer operators, or a D1 between 2h and 2h + 1"
            )
        found.append(solution)
        yield solution


class _Equations:
    """T and b of the module's equations. Those of fewer operators are the leading part."""

    def __init__(self, h: fmpq, operators: int) -> None:
        size = 2 * operators - 1
        with ctx.workprec(2 * precision(operators)):
            binomial = [arb(1)]  # of (1 + t)^(−2h)
            for m in range(2 * size):
                binomial.append(binomial[-1] * (-2 * h - m) / (m + 1))
            odd = arb_mat(
                [
                    [binomial[m - i] if i <= m else 0 for i in range(2 * size)]
                    for m in range(1, 2 * size, 2)
                ]
            )
            of_value, of_slope = (odd * table for table in _taylor_tables(size))
            identity = [-b for b in binomial[1::2]]
            rows = [[*row, b] for row, b in zip(of_value.tolist(), identity, strict=False)]
            # Reversed, Q is upper triangular, so no pivoting spoils the exact zeros of T.
            upper = arb_mat([row[::-1] for row in of_slope.tolist()[::-1]])
            self._rows = upper.solve(arb_mat(rows[::-1]), algorithm="approx").tolist()[::-1]

    def leading(self, size: int) -> tuple[arb_mat, arb_mat]:
        """Tᵀ and b for the first `size` equations."""
        rows = self._rows[:size]
        table = arb_mat([row[:size] for row in rows]).transpose()
        return table, arb_mat([row[-1:] for row in rows])


_equations = lru_cache(maxsize=4)(_Equations)


@lru_cache(maxsize=8)
def _taylor_tables(size: int) -> tuple[arb_mat, arb_mat]:
    """Entry (m, l) is the coefficient of t^m c^l in the block with (k, k′) = (1, 0) or (0, 1)."""
    casimir = fmpq_poly([0, _CASIMIR_UNIT])
    tables = []
    for value, slope in ((1, 0), (0, fmpq(1, 2))):
        k = [fmpq_poly([value]), fmpq_poly([slope])]
        for m in range(2 * size - 2):  # (1 + t)² [(1 − t) k″ − k′] = 2c k
            total = (2 * casimir + m * (m + 1)) * k[m] - (m * m - 1) * k[m + 1]
            if m:
                total += (m - 1) ** 2 * k[m - 1]
            k.append(total / ((m + 1) * (m + 2)))
        tables.append(arb_mat([[term[power] for power in range(size)] for term in k]))
    return tables[0], tables[1]


def _newton(equations: _Equations, guess: Sequence[arb], last_step: float) -> Truncated | None:
    """Newton's method on the dimensions alone; None unless it ends on the extremal branch.

    Each free operator is split in two close ones. The equations are linear in the weights of all
    of them, and the centre of each pair is its next dimension.
    """
    order, size = len(guess), 2 * len(guess) - 1
    table, identity = equations.leading(size)
    block, split = block_at(fmpq(1, 2)), arb(2) ** -_SECANT_BITS
    dimensions = list(guess)
    for _ in range(_MAX_NEWTON_STEPS):
        spacings = [b - a for a, b in pairwise(dimensions)]
        if not all(spacing > 0 for spacing in spacings):
            return None
        nodes = dimensions + [a + split for a in dimensions[1:]]
        casimirs = [powers(a * (a - 1) / _CASIMIR_UNIT, size) for a in nodes]
        slopes = [block.log_slope(a) for a in nodes]
        sloped = [[slope * c for c in row] for slope, row in zip(slopes, casimirs, strict=True)]
        matrix = (arb_mat(casimirs) * table + arb_mat(sloped)).transpose()
        try:
            parts = matrix.solve(identity, algorithm="approx").entries()
        except ZeroDivisionError:
            return None
        twins = [arb(0), *parts[order:]]
        weights = [part + twin for part, twin in zip(parts, twins, strict=False)]
        steps = [split * twin / weight for twin, weight in zip(twins, weights, strict=True)]
        sizes = (abs(float(s / d)) for s, d in zip(steps[1:], spacings, strict=True))
        longest = max(sizes, default=0.0)
        if not math.isfinite(longest):
            return None
        damping = _LONGEST_STEP / max(longest, _LONGEST_STEP)
        dimensions = [(a + damping * s).mid() for a, s in zip(dimensions, steps, strict=True)]
        if longest < last_step:
            # At low order the weights may all have passed through infinity together.
            if len({weight > 0 for weight in weights}) > 1:
                return None
            ope = ((w / block.value(a)).mid() for w, a in zip(weights, dimensions, strict=True))
            return Truncated(tuple(dimensions), tuple(ope))
    return None


def _predict(D1: arb, found: Sequence[Truncated]) -> list[arb]:
    """A guess at the next order's dimensions.

    The i-th dimension from the bottom is smooth in K, and so is the i-th from the top. The guess
    sets to zero a finite difference that takes p steps of the first kind and q of the second.
    """
    known = len(found)
    if known == 0:
        return [D1]
    if known < _ROUGH_ORDERS - 1:
        last = found[-1].dimensions
        return [D1, *(D1 + 0.92 * (a - D1) for a in last[1:]), last[-1] + 2 + 0.4 * known]
    steps = min(known // 2 + 1, _MAX_PREDICTOR_ORDER)
    guess = [D1]
    for i in range(1, known + 1):
        p = min(known - i, max(steps // 2, steps - i + 1))
        q = min(i - 1, steps - p)
        terms = (
            (-1) ** (a + b) * math.comb(p, a) * math.comb(q, b) * found[-a - b].dimensions[i - b]
            for a in range(p + 1)
            for b in range(q + 1)
            if a + b
        )
        guess.append(-sum(terms, arb(0)).mid())
    return guess


@lru_cache(maxsize=64)
def _home(order: int) -> Truncated:
    *_, last = grow(_HOME_H, _HOME_D1, order)
    return last


def _follow_from_home(h: fmpq, D1: fmpq, order: int) -> Truncated | None:
    """Carry the solution of this order along the straight line from the home point."""
    done, stride = fmpq(0), fmpq(1, 2)
    # Heights above the first dimension, and their rate of change along the line.
    heights = [a - _HOME_D1 for a in _home(order).dimensions[1:]]
    rates = [arb(0)] * len(heights)
    while stride >= _SHORTEST_STRIDE:
        stride = min(stride, 1 - done)
        t = done + stride
        first = arb(_HOME_D1 + t * (D1 - _HOME_D1)).mid()
        guess = [(first + x + stride * rate).mid() for x, rate in zip(heights, rates, strict=True)]
        equations = _Equations(_HOME_H + t * (h - _HOME_H), order)
        last_step = _LAST_STEP if t == 1 else _LAST_STEP_ON_THE_WAY
        solution = _newton(equations, [first, *guess], last_step)
        if solution is None:
            stride /= 4
            continue
        if t == 1:
            return solution
        reached = [a - first for a in solution.dimensions[1:]]
        rates = [(new - old) / stride for new, old in zip(reached, heights, strict=True)]
        heights, done, stride = reached, t, 2 * stride
    return None
