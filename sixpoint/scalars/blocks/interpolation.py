"""The diagonal of a block with b = ±a, interpolated in a from values that are made once.

It is an entire function of a, so a short polynomial has far more digits than shifting the poles
keeps. Two fields need no other blocks, and a dive asks for them at hundreds of nearby a.
"""

import math
from functools import lru_cache

from flint import fmpq

from ...solver.exact import rational
from ...solver.linalg.kernel import Matrices
from . import cache
from .diagonal import Order
from .poles import numerators
from .radius import numerators_with_radius

_WIDTH, _NODES = fmpq(1, 16), 12
_OFFSET = fmpq(1, 777)  # of the cells, so that no round number lies on the edge of one
_CHEBYSHEV = [
    rational(f"{(1 - math.cos(math.pi * (k + 0.5) / _NODES)) / 2:.4f}") for k in range(_NODES)
]


def interpolated(order: Order, a: fmpq, b: fmpq, spins: tuple[int, ...]) -> Matrices:
    """`numerators_with_radius` for each spin."""
    place = (a - _OFFSET) / _WIDTH
    cell, total = int(place.floor()), None
    for node, values in zip(_CHEBYSHEV, _at_nodes(order, cell, int(b / a), spins), strict=True):
        others = [x for x in _CHEBYSHEV if x != node]
        term = values * math.prod((place - cell - x) / (node - x) for x in others)
        total = term if total is None else total + term
    assert total is not None
    return total


@lru_cache(maxsize=24)
def _at_nodes(order: Order, cell: int, sign: int, spins: tuple[int, ...]) -> list[Matrices]:
    def made(a: fmpq, spin: int) -> Matrices:
        kind = f"diagonal at a = {a}, b = {sign * a}"
        if (values := cache.load(order, spin, kind)) is None:
            cache.store(order, spin, kind, values := numerators(order, a, sign * a, spin))
        return values

    nodes = (_OFFSET + (cell + node) * _WIDTH for node in _CHEBYSHEV)
    each = (Matrices.join([made(a, spin) for spin in spins]) for a in nodes)
    return [numerators_with_radius(order, spins, N) for N in each]
