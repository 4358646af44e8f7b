"""The extremal solution at (h, D1), held as truncated solutions and weights to sum them with."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flint import arb, arb_mat, ctx, fmpq

from ..solver.errors import ComputationError, InputError
from ..solver.exact import decimal
from . import cache
from .cache import Progress as Progress
from .extrapolation import fits
from .truncated import Truncated

DEFAULT_OPERATORS, MIN_OPERATORS, MAX_OPERATORS = 25, 10, 40
MIN_H, MAX_H = fmpq(1, 1000), fmpq(4)
_PAST_THE_FERMION = fmpq(1, 20)
_NODES, _NODE_SPACING = 6, fmpq(1, 400)


@dataclass(frozen=True)
class Limit:
    """Row 0 of `weights` sums the `solutions` to the best estimate, the others to its rivals."""

    solutions: tuple[Truncated, ...]
    weights: arb_mat
    highest: Truncated | None  # the solution with most operators, if there is one at this D1

    def estimates(self, observe: Callable[[Truncated], Sequence[arb]]) -> list[list[arb]]:
        """For each quantity that `observe` gives, its best estimate and then its rivals."""
        with ctx.workprec(cache.BITS):
            observed = arb_mat([[x.mid() for x in observe(s)] for s in self.solutions])
            rows: list[list[arb]] = (self.weights * observed).mid().transpose().tolist()
            return rows


def check_range(h: fmpq, D1: fmpq, operators: int) -> None:
    """Refuse a point at which the flow is not computed."""
    if not MIN_H <= h <= MAX_H:
        raise InputError(
            f"h: the flow needs {decimal(MIN_H)} ≤ h ≤ {decimal(MAX_H)}, not {decimal(h)}"
        )
    lowest, highest = 2 * h - min(h, fmpq(1)) / 4, 2 * h + 1 + _PAST_THE_FERMION
    if not lowest <= D1 <= highest:
        raise InputError(
            f"D1: at h = {decimal(h)} the flow runs from {decimal(2 * h)} to {decimal(2 * h + 1)} "
            f"and is continued from {decimal(lowest)} to {decimal(highest)}, not to {decimal(D1)}"
        )
    if not isinstance(operators, int) or not MIN_OPERATORS <= operators <= MAX_OPERATORS:
        raise InputError(
            f"operators: give a whole number from {MIN_OPERATORS} to {MAX_OPERATORS}, "
            f"not {operators!r}"
        )


def continuation_notice(h: fmpq, D1: fmpq) -> str:
    if 2 * h + 1 >= D1:
        return ""
    return "past D1 = 2h + 1 the four-point data are a continuation, and no unitary solution"


def limit(h: fmpq, D1: fmpq, operators: int, progress: Progress | None = None) -> Limit:
    """Solve, or read from the cache, every order up to `operators`."""
    check_range(h, D1, operators)
    # No unitary solution has a gap above 2h + 1. There the data are a polynomial in D1.
    beyond = 2 * h + 1 < D1
    nodes = [2 * h + 1 - i * _NODE_SPACING for i in range(_NODES)] if beyond else [D1]
    towers = [cache.solutions(h, node, operators, progress) for node in nodes]
    with ctx.workprec(cache.BITS):
        best, *rivals = fits(operators)
        plans = [(_lagrange(nodes, D1), fit) for fit in (best, *rivals)]
        if beyond:
            plans += [(_lagrange(nodes[:-fewer], D1), best) for fewer in (1, 2)]
        orders = sorted({K for _, fit in plans for K in fit})
        weights = [
            [shares.get(node, 0) * fit.get(K, arb(0)) for node in nodes for K in orders]
            for shares, fit in plans
        ]
    used = tuple(tower[K - 1] for tower in towers for K in orders)
    if not all(solution.ope_squared[0] > 0 for solution in used):
        raise ComputationError(
            f"at h = {decimal(h)}, D1 = {decimal(D1)} the lowest orders of the fit are not "
            "unitary; use more operators"
        )
    return Limit(used, arb_mat(weights), None if beyond else towers[0][-1])


def _lagrange(nodes: Sequence[fmpq], at: fmpq) -> dict[fmpq, fmpq]:
    return {
        node: math.prod(((at - x) / (node - x) for x in nodes if x != node), start=fmpq(1))
        for node in nodes
    }
