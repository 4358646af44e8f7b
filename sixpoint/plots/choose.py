"""`plot`: read the files, and draw the picture that suits their kind."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from ..scans.kinds import IN_TWO_DIMENSIONS, KINDS
from ..scans.table import scan_in
from ..solver.errors import InputError
from ..solver.files import PathLike
from ..text.csv_table import read_csv_table
from .dive import draw_dives, path_in
from .edges import draw_gap, draw_triple
from .figure import Figure, check_figure, figure
from .flow import draw_flow
from .four_point import draw_four_point
from .scalars import draw_bounds, draw_islands, draw_verdicts, tips_in
from .series import Row, Rows, in_two_dimensions
from .slopes import DEFORMATIONS, draw_slopes

_LARGEST = 10**100


@dataclass(frozen=True)
class Plot:
    """`left_out` counts the points without a result, which failed or are undecided."""

    kind: str  # of scan, "dive" or "island"
    points: int
    left_out: int


def plot(
    files: PathLike | Iterable[PathLike], output: PathLike, *, deformation: str | None = None
) -> Plot:
    """Draw scans of one kind, paths of dives or islands, as the .png, .pdf or .svg file `output`.

    A triple-max scan may also go with a four-point-max scan, as the edge of its map.
    `deformation` picks the panel `phi4` or `phi6` of a perturbation scan.
    """
    paths = [files] if isinstance(files, str | os.PathLike) else list(files)
    if not paths:
        raise InputError("give at least one file to plot")
    check_figure(output)
    if os.path.realpath(output) in (os.path.realpath(path) for path in paths):
        raise InputError(f"{output} is both read and written; choose another name for the picture")
    by_kind: dict[str, dict[str, Rows]] = defaultdict(dict)
    left_out = 0
    for path in dict.fromkeys(os.fspath(path) for path in paths):
        kind, rows = _read(path)
        drawn = by_kind[kind][path] = [row for row in rows if _has_result(row)]
        left_out += len(rows) - len(drawn)
        if not drawn:
            raise InputError(f"{path} has no point with a result; its column note says why")
    kind, draw = _picture(by_kind, deformation)
    with figure(output) as drawing:
        draw(drawing)
    points = sum(len(rows) for found in by_kind.values() for rows in found.values())
    return Plot(kind, points, left_out)


def _read(path: str) -> tuple[str, Rows]:
    table = read_csv_table(path)
    if "dive_version" in table.columns:
        kind, rows = "dive", path_in(table)
    elif "island_version" in table.columns:
        kind, rows = "island", tips_in(table)
    else:
        found = scan_in(table)
        kind, rows = found.kind, found.rows
        rows = [in_two_dimensions(row) for row in rows] if KINDS[kind].command != kind else rows
    for row in filter(_has_result, rows):
        for name, value in row.items():
            too_small = name == "h" and value < Fraction(1, _LARGEST)
            if too_small or not (isinstance(value, str | None) or abs(value) < _LARGEST):
                raise InputError(f"{path}: a value of {name} is beyond 1e±100, too far to draw")
    return kind, rows


def _has_result(row: Row) -> bool:
    if row.get("status") == "undecided":
        return row.get("bound") is not None  # a search that stopped early still has a bound
    return row.get("status") != "failed"


def _picture(
    by_kind: dict[str, dict[str, Rows]], deformation: str | None
) -> tuple[str, Callable[[Figure], None]]:
    merged = {kind: [r for rows in found.values() for r in rows] for kind, found in by_kind.items()}
    edges = merged.pop("triple-max", []) if "four-point-max" in merged else []
    (kind, rows), *others = merged.items()
    if others:
        first, second = (f"{next(iter(by_kind[k]))} ({k})" for k in (kind, others[0][0]))
        raise InputError(f"{first} and {second} do not fit in one picture")
    if deformation is not None and kind != "perturbation":
        raise InputError(f"deformation: this option does not apply to {kind}")
    if deformation not in (None, *DEFORMATIONS):
        raise InputError(f"deformation: give phi4 or phi6, not {deformation!r}")
    panels = [deformation] if deformation else list(DEFORMATIONS)
    pictures: dict[str, Callable[[Figure], None]] = {
        "gap-max": partial(draw_gap, rows=rows),
        "triple-max": partial(draw_triple, rows=rows),
        "four-point-max": partial(draw_four_point, rows=rows, edges=edges),
        "flow": partial(draw_flow, rows=rows),
        "perturbation": partial(draw_slopes, rows=rows, deformations=panels),
        "dive": partial(draw_dives, paths=by_kind[kind]),
        "island": partial(draw_islands, islands=by_kind[kind]),
        "scalars-gap": partial(draw_bounds, rows=rows),
        "scalars-ope": partial(draw_bounds, rows=rows),
        "scalars-ising": partial(draw_verdicts, rows=rows),
    }
    return kind, pictures[kind.removesuffix(IN_TWO_DIMENSIONS)]
