"""The space of parameters: where a dive starts, what it seeks, and where it may go."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from ..errors import InputError
from ..exact import decimal, rational
from .model import Interval, Vector

Bounds = tuple[fmpq | None, fmpq | None]
MAX_PARAMETERS = 100


@dataclass(frozen=True)
class Space:
    """Without a `direction` v the goal is the minimum; with one, the largest v·p with N ≤ 0."""

    start: Vector
    direction: Vector | None
    box: tuple[Bounds, ...]

    @staticmethod
    def of(start: Any, direction: Any = None, box: Any = None) -> "Space":
        """From a user's numbers, checked."""
        origin = numbers(start, "the parameters")
        if not 1 <= len(origin) <= MAX_PARAMETERS:
            raise InputError(f"give 1 to {MAX_PARAMETERS} parameters, not {len(origin)}")
        goal = None if direction is None else numbers(direction, "direction", len(origin))
        if goal is not None and not any(goal):
            raise InputError("direction is zero; leave it out to minimise the navigator")
        pairs = [(None, None)] * len(origin) if box is None else listed(box, "box", len(origin))
        bounds = (_bounds(pair, f"box[{i}]", origin[i]) for i, pair in enumerate(pairs))
        return Space(origin, goal, tuple(bounds))

    def units(self, parameters: Vector) -> Vector:
        """The size against which moves count: max(1, |p|), or the box's width if that is less."""
        sizes = (max(fmpq(1), abs(p)) for p in parameters)
        return tuple(
            size if low is None or high is None else min(size, high - low)
            for size, (low, high) in zip(sizes, self.box, strict=True)
        )

    def room(self, parameters: Vector, reach: fmpq) -> list[Interval]:
        """The moves of at most `reach` units that stay in the box."""
        rows = zip(parameters, self.units(parameters), self.box, strict=True)
        return [
            (
                -reach * unit if low is None else max(-reach * unit, low - p),
                reach * unit if high is None else min(reach * unit, high - p),
            )
            for p, unit, (low, high) in rows
        ]

    def length(self, parameters: Vector, dp: Vector) -> fmpq:
        """The largest component of a move, in units."""
        return max(abs(x) / unit for x, unit in zip(dp, self.units(parameters), strict=True))

    def inwards(self, parameters: Vector, step: fmpq) -> Vector:
        """±step for each parameter, such that two steps do not pass the upper end of the box."""
        return tuple(
            step if high is None or p + 2 * step <= high else -step
            for p, (_, high) in zip(parameters, self.box, strict=True)
        )

    def contains(self, parameters: Vector) -> bool:
        return all(low <= 0 <= high for low, high in self.room(parameters, fmpq(1)))

    def on_box(self, parameters: Vector) -> list[int]:
        return [i for i, p in enumerate(parameters) if p in self.box[i]]

    def runaways(self, parameters: Vector, distance: fmpq) -> list[int]:
        """The parameters that went this far, relative to their start, towards an open side."""
        return [
            i
            for i, (p, origin) in enumerate(zip(parameters, self.start, strict=True))
            if self.box[i][p > origin] is None
            and abs(p - origin) > distance * max(fmpq(1), abs(origin))
        ]


def listed(values: Any, name: str, length: int | None = None) -> list[Any]:
    if not isinstance(values, Iterable) or isinstance(values, str | set | Mapping):
        raise InputError(f"{name} must be a list, not {values!r}")
    items = list(values)
    if length is not None and len(items) != length:
        raise InputError(f"{name} must have {length} entries, not {len(items)}")
    return items


def numbers(values: Any, name: str, length: int | None = None) -> Vector:
    items = listed(values, name, length)
    return tuple(rational(value, f"{name}, entry {i}") for i, value in enumerate(items))


def described(parameters: Sequence[fmpq]) -> str:
    return f"({', '.join(decimal(p, 10) for p in parameters)})"


def _bounds(pair: Any, name: str, origin: fmpq) -> Bounds:
    low, high = (None if end is None else rational(end, name) for end in listed(pair, name, 2))
    if low is not None and high is not None and low >= high:
        raise InputError(f"{name}: {decimal(low)} is not below {decimal(high)}")
    if (low is not None and origin < low) or (high is not None and origin > high):
        raise InputError(f"{name} does not contain the start, {decimal(origin)}")
    return low, high
