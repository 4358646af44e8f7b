"""From lists and ranges, as typed, to the points of a scan."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from flint import arb, ctx, fmpq

from ..solver.errors import InputError
from ..solver.exact import Real, decimal, rational
from ..text.formula import written_in
from ..text.reals import one_at_a_time, shortened

MAX_POINTS = 100_000
_LOG_DIGITS = 6
AXES = "Lambda", "h", "D1", "d", "dimension", "triple", "gap", "operator", "sigma", "epsilon"
_MAY_USE = {"D1": ("h",), "triple": ("h", "D1", "dimension"), "gap": ("h", "D1", "dimension")}
_IN_FORMULAS = {"dimension": "Delta"}

Values = Real | Iterable[Real]


@dataclass(frozen=True)
class GridPoint:
    """An axis that the kind of scan does not have is None."""

    h: fmpq | None = None
    Lambda: int | None = None
    D1: fmpq | None = None
    triple: fmpq | None = None
    gap: fmpq | None = None
    d: fmpq | None = None
    dimension: fmpq | None = None
    operator: fmpq | None = None
    sigma: fmpq | None = None
    epsilon: fmpq | None = None

    @property
    def coordinates(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    @property
    def order(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) or 0 for name in AXES)

    def __str__(self) -> str:
        return ", ".join(f"{name} = {decimal(x, 8)}" for name, x in self.coordinates.items())


@one_at_a_time
def grid(axes: Mapping[str, Values]) -> list[GridPoint]:
    """Every combination, once each. Λ changes slowest."""
    points: list[dict[str, Any]] = [{}]
    for name in AXES:
        if name not in axes:
            continue
        items, longer = _items(axes[name], name), []
        for known in points:
            for item in items:
                longer += [{**known, name: value} for value in _values(item, name, known)]
                if len(longer) > MAX_POINTS:
                    raise InputError(f"{name}: a scan has at most {MAX_POINTS} points")
        points = longer
    return list(dict.fromkeys(GridPoint(**point) for point in points))


def _items(values: Any, name: str) -> list[Any]:
    items: list[Any] = []
    is_list = isinstance(values, Iterable) and not isinstance(values, str)
    for value in values if is_list else [values]:
        items += value.split(",") if isinstance(value, str) else [value]
        if len(items) > MAX_POINTS:
            raise InputError(f"{name}: a scan has at most {MAX_POINTS} points")
    if not items:
        raise InputError(f"{name}: give at least one value")
    return items


def _values(item: Any, name: str, known: Mapping[str, fmpq]) -> list[Any]:
    if isinstance(item, str) and ":" in item:
        values = _range(item, name, known)
    else:
        values = [_number(item, name, known)]
    if name != "Lambda":
        return [shortened(value, name) for value in values] if name == "h" else values
    if any(value.q != 1 or abs(value) > 1000 for value in values):
        raise InputError(f"Lambda: {item} must give small whole numbers, as 2,4 and 2:7 do")
    return [int(value) for value in values]


def _range(text: str, name: str, known: Mapping[str, fmpq]) -> list[fmpq]:
    first, last, *rest = (part.strip() for part in text.split(":"))
    start, end = _number(first, name, known), _number(last, name, known)
    if not rest and name == "Lambda":
        rest = [decimal(abs(end - start) + 1)]
    if not rest or not re.fullmatch("[0-9]{1,18}", rest[0]) or rest[1:] not in ([], ["log"]):
        raise InputError(
            f"{name}: write the range {text!r} as start:end:count or start:end:count:log, "
            "with a whole number for the count"
        )
    steps = int(rest[0]) - 1
    if steps >= MAX_POINTS:
        raise InputError(f"{name}: a scan has at most {MAX_POINTS} points")
    if steps < (start != end):
        raise InputError(f"{name}: the count in {text!r} is too small to include both ends")
    if not rest[1:]:
        return [start + (end - start) * i / max(steps, 1) for i in range(steps + 1)]
    if min(start, end) <= 0:
        raise InputError(f"{name}: both ends of the logarithmic range {text!r} must be positive")
    with ctx.workprec(128):
        inside = [start * arb(end / start) ** fmpq(i, steps) for i in range(1, steps)]
    return [start, *(rational(decimal(value, _LOG_DIGITS)) for value in inside), end]


def _number(item: Any, name: str, known: Mapping[str, fmpq]) -> fmpq:
    """A number, or a formula such as 3D1-3h+1/2 in the axes that come before this one."""
    usable = {axis: known[axis] for axis in _MAY_USE.get(name, ()) if axis in known}
    return written_in(item, name, {_IN_FORMULAS.get(axis, axis): x for axis, x in usable.items()})
