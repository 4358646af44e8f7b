"""Slices of an island: the parts of it at which the first parameter has one value, the level."""

import math
from collections.abc import Sequence
from itertools import pairwise

from flint import fmpq, fmpq_mat

from ...solver.exact import decimal, rational
from ...solver.sdp.problem import Point
from ...solver.skydiving.dive import Position
from ...solver.skydiving.model import plus, short

_DIGITS = 6  # of a level's place between the island's ends


def planned_levels(low: fmpq, high: fmpq, taken: Sequence[fmpq], count: int) -> list[fmpq]:
    """`count` more levels between the ends, as evenly spaced among those `taken` as they can be.

    The spacing is in θ, with level = middle − half cos θ, which is even round any ellipse.
    """
    middle, half = (high + low) / 2, (high - low) / 2
    inner = (math.acos(float((middle - x) / half)) for x in taken if low < x < high)
    gaps = list(pairwise([0, *sorted(inner), math.pi]))
    parts = [1] * len(gaps)
    for _ in range(count):
        parts[max(range(len(gaps)), key=lambda i: (gaps[i][1] - gaps[i][0]) / parts[i])] += 1
    angles = (
        left + (right - left) * i / own
        for (left, right), own in zip(gaps, parts, strict=True)
        for i in range(1, own)
    )
    return [middle - half * rational(decimal(rational(math.cos(x)), _DIGITS)) for x in angles]


def start_in_slice(behind: Position, ahead: Position, level: fmpq) -> Position:
    """Where a dive's move crosses the level, without the first parameter.

    The cones are convex, so the point is inside them, and it is nearly central as both ends are.
    """
    move = plus(ahead.parameters, behind.parameters, -1)
    way = level - behind.parameters[0]
    share = short(way / move[0]) if 0 < way * move[0] < move[0] ** 2 else fmpq(1 if way else 0)
    old, new = behind.point, ahead.point
    change = Point(new.x - old.x, new.X - old.X, new.y - old.y, new.Y - old.Y)
    hessian = ahead.hessian and fmpq_mat([row[1:] for row in ahead.hessian.tolist()[1:]])
    parameters = plus(behind.parameters, move, share)[1:]
    return Position(parameters, old.moved(change, share, share), ahead.reach, hessian)
