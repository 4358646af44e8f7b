"""The path of a dive, and its CSV file."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..display import brief
from ..exact import decimal
from ..files import PathLike, atomic_open

VERSION = 1
COLUMNS = ("dive_version", "step", "mu", "duality_gap", "navigator", "factorisations")
PARAMETER_PREFIX = "p_"  # the columns after COLUMNS are this and a parameter's name
_DIGITS = 30


@brief("step", "navigator", "parameters")
@dataclass(frozen=True)
class Waypoint:
    """Where a dive stood after `step` steps, and the Schur factorisations spent until then."""

    step: int
    mu: Fraction
    duality_gap: Fraction
    navigator: Fraction
    factorisations: int
    parameters: tuple[Fraction, ...]


def write_path(file: PathLike, names: Sequence[str], path: Sequence[Waypoint]) -> None:
    """One header row, and one row for each step."""
    with atomic_open(file) as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow([*COLUMNS, *(PARAMETER_PREFIX + name for name in names)])
        for at in path:
            sizes = decimal(at.mu, 6), decimal(at.duality_gap, 6), decimal(at.navigator, _DIGITS)
            parameters = (decimal(value, _DIGITS) for value in at.parameters)
            writer.writerow([VERSION, at.step, *sizes, at.factorisations, *parameters])
