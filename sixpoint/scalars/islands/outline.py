"""The points of an island's edge: their order, and their CSV file."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from ...solver.exact import decimal, rational
from ...solver.files import PathLike, atomic_open
from ...solver.skydiving.model import Vector
from ...solver.skydiving.path import PARAMETER_PREFIX
from ..program.truncation import Truncation

VERSION = 3
COLUMNS = "island_version", "Lambda", "kappa", "spins", "navigator", "factorisations"
ON_BOX, POLE_ERROR = "on_box", "pole_error"  # the last columns, from version 3 on
DIRECTION_PREFIX = "direction_"
_DIGITS = 12


@dataclass(frozen=True)
class Tip:
    """The allowed point that lies farthest along `direction`, in the island or in a slice.

    `held` are the parameters that lie on the box. `pole_error` is that of the navigator.
    """

    direction: Vector
    parameters: Vector
    navigator: fmpq
    factorisations: int
    held: tuple[int, ...] = ()
    pole_error: fmpq = fmpq(0)  # noqa: RUF009

    def record(self) -> list[Any]:
        vectors = ([str(x) for x in own] for own in (self.direction, self.parameters))
        error = decimal(self.pole_error, 2, "up")
        return [*vectors, str(self.navigator), self.factorisations, self.held, error]

    @staticmethod
    def of_record(record: list[Any]) -> "Tip":
        direction, parameters = (tuple(map(rational, own)) for own in record[:2])
        held, error = record[4:] or ((), 0)
        return Tip(
            direction, parameters, rational(record[2]), record[3], tuple(held), rational(error)
        )


def place_on_edge(direction: Sequence[Any], first: Any) -> tuple[int, Any]:
    """From the right end, back along the upper side, and forth along the lower one."""
    x, y, *_ = (*direction, 0)
    if y:
        return (1, -first) if y > 0 else (3, first)
    return 0 if x > 0 else 2, 0


def in_order(tips: Sequence[Tip]) -> list[Tip]:
    return sorted(tips, key=lambda tip: place_on_edge(tip.direction, tip.parameters[0]))


def write_outline(
    path: PathLike, names: Sequence[str], tips: Sequence[Tip], truncation: Truncation
) -> None:
    """A row for each tip, in order round the island."""
    spins = f"[{truncation.spin_list.replace(',', ' ')}]"
    shared = VERSION, truncation.Lambda, truncation.kappa, spins
    with atomic_open(path) as stream:
        writer = csv.writer(stream, lineterminator="\n")
        prefixes = PARAMETER_PREFIX, DIRECTION_PREFIX
        named = (prefix + name for prefix in prefixes for name in names)
        writer.writerow([*COLUMNS, *named, ON_BOX, POLE_ERROR])
        for tip in in_order(tips):
            numbers = (decimal(x, _DIGITS) for x in (*tip.parameters, *tip.direction))
            held = " ".join(PARAMETER_PREFIX + names[i] for i in tip.held)
            found = decimal(tip.navigator, 2), tip.factorisations, *numbers
            writer.writerow([*shared, *found, held, decimal(tip.pole_error, 2, "up")])
