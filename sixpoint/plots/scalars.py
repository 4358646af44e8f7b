"""Bounds and islands of the four-point bootstrap of scalars."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING

from ..scalars.islands.outline import COLUMNS, DIRECTION_PREFIX, VERSION, place_on_edge
from ..solver.errors import InputError
from ..solver.exact import fraction, rational
from ..solver.skydiving.path import PARAMETER_PREFIX
from ..text.csv_table import Sheet
from .figure import COLOURS
from .series import (
    SYMBOLS,
    Rows,
    column,
    curves,
    describe,
    label_x,
    legend_beside,
    literal,
    styles,
    varies,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHARED = "d", "group", "Lambda"


def tips_in(sheet: Sheet) -> Rows:
    sheet.require(COLUMNS)
    is_convex = sheet.check_version("island_version", VERSION) == {1}
    parameters = [name for name in sheet.columns if name.startswith(PARAMETER_PREFIX)][:2]
    if len(parameters) < 2 or not sheet.rows:
        raise InputError(f"{sheet.path} needs two parameter columns and a tip, to be drawn")
    names = ["lambda", *parameters]
    directions = [DIRECTION_PREFIX + name.removeprefix(PARAMETER_PREFIX) for name in parameters]
    read = names if is_convex else [*names, *directions]
    sheet.require(tuple(read))
    sheet.normalise_numbers(read.__contains__)
    rows = [
        {name: fraction(rational(row[name], sheet.place(line, name))) for name in read}
        for line, row in sheet.rows
    ]
    x, y = parameters
    middle = {name: sum(row[name] for row in rows) / len(rows) for name in parameters}

    def place(row: Mapping[str, Fraction]) -> tuple[float, ...]:
        if is_convex:
            return (math.atan2(row[y] - middle[y], row[x] - middle[x]),)
        return place_on_edge([row[name] for name in directions], row[x])

    # A spreadsheet may have sorted the rows.
    return [{name: row[name] for name in names} for row in sorted(rows, key=place)]


def draw_islands(figure: "Figure", islands: Mapping[str, Rows]) -> None:
    """The outside is not shaded as excluded, since the boundary bulges between the points."""
    figure.set_size_inches(5.5, 4)
    axes = figure.subplots()
    orders = [tips[0]["lambda"] for tips in islands.values()]
    for i, (file, tips) in enumerate(
        sorted(islands.items(), key=lambda item: item[1][0]["lambda"])
    ):
        _, *names = tips[0]
        x, y = (column(tips, name) for name in names)
        colour = COLOURS[i % len(COLOURS)]
        label = describe({"Lambda": tips[0]["lambda"]}, ["Lambda"])
        label += f" ({literal(file)})" * (orders.count(tips[0]["lambda"]) > 1)
        axes.fill(x, y, facecolor=(colour, 0.25), edgecolor=colour, label=label)
        axes.plot(x, y, ".", color=colour)
        axes.set(xlabel=_label(names[0]), ylabel=_label(names[1]))
    axes.locator_params(axis="x", nbins=5)
    legend_beside(axes)


def draw_bounds(figure: "Figure", rows: Rows) -> None:
    """Of a gap, of c_T if every point has it, or else of λ²."""
    figure.set_size_inches(6, 4)
    axes = figure.subplots()
    names = [name for name in ("dimension", "gap", "operator", *_SHARED, "spin") if name in rows[0]]
    x = next((name for name in names if name in SYMBOLS and varies(rows, name)), "dimension")
    height, title = "bound", r"upper bound on $\lambda^2$"
    if rows[0]["kind"] == "scalars-gap":
        title = r"upper bound on $\Delta$"
    elif all(row["central_charge"] for row in rows):
        height, title = "central_charge", r"lower bound on $c_T / c_{\rm free}$"
    groups, shared = curves(rows, x, [name for name in names if name != x])
    for label, style in styles(groups).items():
        axes.plot(column(groups[label], x), column(groups[label], height), label=label, **style)
    label_x(axes, rows, x)
    axes.set(ylabel=title, title=shared)
    legend_beside(axes)


def draw_verdicts(figure: "Figure", rows: Rows) -> None:
    figure.set_size_inches(6, 4)
    axes = figure.subplots()
    for verdict, marker, colour in ("not excluded", "o", COLOURS[0]), ("excluded", "x", COLOURS[1]):
        if own := [row for row in rows if row["verdict"] == verdict]:
            axes.plot(
                column(own, "sigma"), column(own, "epsilon"), marker, color=colour, label=verdict
            )
    same = [name for name in (*_SHARED, "ope") if not varies(rows, name)]
    axes.set(xlabel=_label("sigma"), ylabel=_label("epsilon"), title=describe(rows[0], same))
    legend_beside(axes)


def _label(column_name: str) -> str:
    name = column_name.removeprefix(PARAMETER_PREFIX)
    return f"${SYMBOLS[name]}$" if name in SYMBOLS else literal(name)
