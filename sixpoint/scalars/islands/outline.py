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
from ..program.truncation import Truncation, spelt

VERSION = 2
COLUMNS = "island_version", "Lambda", "kappa", "spins", "navigator", "factorisations"
DIRECTION_PREFIX = "direction_"
_DIGITS = 12


@dataclass(frozen=True)
class Tip:
    """The allowed point that lies farthest along `direction`, in the island or in a slice."""

    direction: Vector
    parameters: Vector
    navigator: fmpq
    factorisations: int

    def record(self) -> list[Any]:
        vectors = ([str(x) for x in own] for own in (self.direction, self.parameters))
        return [*vectors, str(self.navigator), self.factorisations]

    @staticmethod
    def of_record(record: list[Any]) -> "Tip":
        direction, parameters = (tuple(map(rational, own)) for own in record[:2])
        return Tip(direction, parameters, rational(record[2]), record[3])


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
    shared = (
        VERSION,
        truncation.Lambda,
        truncation.kappa,
        f"[{spelt(truncation.spins).replace(',', ' ')}]",
    )
    with atomic_open(path) as stream:
        writer = csv.writer(stream, lineterminator="\n")
        prefixes = PARAMETER_PREFIX, DIRECTION_PREFIX
        writer.writerow([*COLUMNS, *(prefix + name for prefix in prefixes for name in names)])
        for tip in in_order(tips):
            numbers = (decimal(x, _DIGITS) for x in (*tip.parameters, *tip.direction))
            writer.writerow([*shared, decimal(tip.navigator, 2), tip.factorisations, *numbers])
