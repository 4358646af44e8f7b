"""The tips of an island: where to look for the next, and their CSV file."""

import csv
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from ..solver.exact import decimal, rational
from ..solver.files import PathLike, atomic_open
from ..solver.skydiving.model import Vector, dot, plus
from ..solver.skydiving.path import PARAMETER_PREFIX
from .truncation import Truncation, spelt

VERSION = 1
COLUMNS = "island_version", "Lambda", "kappa", "spins", "navigator", "factorisations"
_DIGITS = 12


@dataclass(frozen=True)
class Tip:
    """The allowed point that lies farthest along `direction`."""

    direction: Vector
    parameters: Vector
    navigator: fmpq
    factorisations: int

    def angle(self) -> float:
        x, y, *_ = (*self.direction, 0)
        return math.atan2(float(y), float(x)) % math.tau

    def record(self) -> list[Any]:
        vectors = ([str(x) for x in own] for own in (self.direction, self.parameters))
        return [*vectors, str(self.navigator), self.factorisations]

    @staticmethod
    def of_record(record: list[Any]) -> "Tip":
        direction, parameters = (tuple(map(rational, own)) for own in record[:2])
        return Tip(direction, parameters, rational(record[2]), record[3])


def next_direction(tips: Sequence[Tip]) -> Vector:
    """First the extents in the two parameters. Then the normal of the least certain chord.

    Between two neighbouring tips, the boundary lies in the triangle of their chord and their
    tangents. Taking the largest triangle does not depend on the parameters' scales.
    """
    axes = (1, 0), (-1, 0), (0, 1), (0, -1)
    if len(tips) < len(axes):
        return tuple(fmpq(x) for x in axes[len(tips)])
    ordered, candidates = sorted(tips, key=Tip.angle), list[tuple[fmpq, Vector]]()
    for left, right in zip(ordered, [*ordered[1:], ordered[0]], strict=True):
        u, v = left.direction[:2], right.direction[:2]
        chord, turn = plus(right.parameters[:2], left.parameters[:2], -1), u[0] * v[1] - u[1] * v[0]
        # The chord's normal is a·u + b·v. Both are positive unless the tips coincide.
        a, b = dot(v, chord), -dot(u, chord)
        if turn > 0 and a > 0 and b > 0:
            candidates.append((a * b / turn, (chord[1], -chord[0])))
        else:
            candidates.append((-1 / (turn or fmpq(1, 10**99)), plus(u, v)))
    _, normal = max(candidates)
    size = max(map(abs, normal))
    return tuple(rational(decimal(x / size, 8)) for x in normal)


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
        prefixes = PARAMETER_PREFIX, "direction_"
        writer.writerow([*COLUMNS, *(prefix + name for prefix in prefixes for name in names)])
        for tip in sorted(tips, key=Tip.angle):
            numbers = (decimal(x, _DIGITS) for x in (*tip.parameters, *tip.direction))
            writer.writerow([*shared, decimal(tip.navigator, 2), tip.factorisations, *numbers])
