"""Bounds and islands of the four-point bootstrap of scalars."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import cycle
from typing import NamedTuple

from ..scalars.islands.outline import COLUMNS, DIRECTION_PREFIX, ON_BOX, VERSION, place_on_edge
from ..scans.scalar_points import is_unchecked
from ..solver.errors import InputError
from ..solver.skydiving.path import PARAMETER_PREFIX
from ..text.csv_table import CsvTable
from .figure import COLOURS, Axes, Figure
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

_SHARED = "d", "group", "Lambda"
_EXTENTS, _OUTLINE = 4, 6  # numbers of points; the second has both ends of a slice
_MARGIN = 0.15  # of the picture's size, within which a known theory is brought into view


class Known(NamedTuple):
    """A theory, with the dimension of a field and of the lightest singlet in its square."""

    name: str
    d: int
    groups: tuple[str, ...]
    field: float
    singlet: float


# In three dimensions, the values of arXiv:1603.04436, 1912.03324 and 2011.14647.
KNOWN = (
    Known("2d Ising", 2, ("none", "Z2"), 1 / 8, 1),
    Known(r"tricritical Ising, $\sigma$", 2, ("none", "Z2"), 3 / 40, 1 / 5),
    Known(r"tricritical Ising, $\epsilon$", 2, ("none", "Z2"), 1 / 5, 6 / 5),
    Known("3d Ising", 3, ("none", "Z2"), 0.5181489, 1.412625),
    Known("O(2) model", 3, ("O2",), 0.519088, 1.51136),
    Known("O(3) model", 3, ("O3",), 0.518942, 1.59489),
    Known("free field", 3, ("none", "Z2", "O2", "O3"), 1 / 2, 1),
)


def tips_in(table: CsvTable) -> Rows:
    table.require(COLUMNS)
    is_convex = table.check_version("island_version", VERSION) == {1}
    parameters = [name for name in table.columns if name.startswith(PARAMETER_PREFIX)][:2]
    if len(parameters) < 2 or not table.rows:
        raise InputError(f"{table.path} needs two parameter columns and a tip, to be drawn")
    names = ["lambda", *parameters]
    directions = [DIRECTION_PREFIX + name.removeprefix(PARAMETER_PREFIX) for name in parameters]
    held = [int(bool(row.get(ON_BOX))) for _, row in table.rows]
    read = names if is_convex else [*names, *directions]
    table.require(tuple(read))
    rows = table.numbers(read)
    x, y = parameters
    middle = {name: sum(row[name] for row in rows) / len(rows) for name in parameters}

    def place(row: Mapping[str, Fraction]) -> tuple[float, ...]:
        if is_convex:
            return (math.atan2(row[y] - middle[y], row[x] - middle[x]),)
        return place_on_edge([row[name] for name in directions], row[x])

    # A spreadsheet may have sorted the rows.
    pairs = sorted(zip(rows, held, strict=True), key=lambda pair: place(pair[0]))
    return [{name: row[name] for name in names} | {ON_BOX: own} for row, own in pairs]


def draw_islands(figure: Figure, islands: Mapping[str, Rows]) -> None:
    """The outside is not shaded as excluded, since the boundary bulges between the points.

    The four extents alone give only a box around the island, which may be a thin diagonal in it.
    """
    figure.set_size_inches(5.5, 4)
    axes = figure.subplots()
    orders = [tips[0]["lambda"] for tips in islands.values()]
    by_order = sorted(islands.items(), key=lambda item: item[1][0]["lambda"])
    for i, (file, tips) in enumerate(by_order):
        _, *names, _ = tips[0]
        x, y = (column(tips, name) for name in names)
        colour = COLOURS[i % len(COLOURS)]
        label = describe({"Lambda": tips[0]["lambda"]}, ["Lambda"])
        label += f" ({literal(file)})" * (orders.count(tips[0]["lambda"]) > 1)
        if len(tips) >= _OUTLINE:
            axes.fill(x, y, facecolor=(colour, 0.25), edgecolor=colour, label=label)
        elif len(tips) >= _EXTENTS:
            left, right, low, high = min(x), max(x), min(y), max(y)
            corners = [left, right, right, left, left], [low, low, high, high, low]
            axes.plot(*corners, "--", color=colour, label=f"{label}: extents")
        axes.plot(x, y, ".", color=colour, label=label if len(tips) < _EXTENTS else None)
        if held := [tip for tip in tips if tip[ON_BOX]]:
            places = (column(held, name) for name in names)
            axes.plot(*places, "s", color=colour, fillstyle="none", label="on the search's box")
        axes.set(xlabel=_label(names[0]), ylabel=_label(names[1]))
    if names == [f"{PARAMETER_PREFIX}{name}" for name in ("sigma", "epsilon")]:
        _mark(axes, KNOWN)
    axes.locator_params(axis="x", nbins=5)
    legend_beside(axes)


def draw_bounds(figure: Figure, rows: Rows) -> None:
    """Of a gap, of c_T if every point has it, or else of λ²."""
    figure.set_size_inches(6, 4)
    axes = figure.subplots()
    names = [name for name in ("dimension", "gap", "operator", *_SHARED) if name in rows[0]]
    names += [name for name in ("rep", "spin") if any(row[name] for row in rows)]
    x = next((name for name in names if name in SYMBOLS and varies(rows, name)), "dimension")
    height, title = "bound", r"upper bound on $\lambda^2$"
    if rows[0]["kind"] == "scalars-gap":
        title = r"upper bound on $\Delta$"
    elif all(row["central_charge"] for row in rows):
        height, title = "central_charge", r"lower bound on $c_T / c_{\rm free}$"
    groups, shared = curves(rows, x, [name for name in names if name != x])
    for label, style in styles(groups).items():
        axes.plot(column(groups[label], x), column(groups[label], height), label=label, **style)
    if rows[0]["kind"] == "scalars-gap" and x == "dimension":
        singlets = (row for row in rows if row["spin"] == 0 and row["rep"] in (None, "S", "even"))
        drawn = {(row["d"], row["group"]) for row in singlets}
        _mark(axes, (own for own in KNOWN if any((own.d, g) in drawn for g in own.groups)))
    label_x(axes, rows, x)
    axes.set(ylabel=title, title=shared + _caveat(rows))
    legend_beside(axes)


def draw_verdicts(figure: Figure, rows: Rows) -> None:
    figure.set_size_inches(6, 4)
    axes = figure.subplots()
    for verdict, marker, colour in ("not excluded", "o", COLOURS[0]), ("excluded", "x", COLOURS[1]):
        if own := [row for row in rows if row["verdict"] == verdict]:
            axes.plot(
                column(own, "sigma"), column(own, "epsilon"), marker, color=colour, label=verdict
            )
    same = [name for name in (*_SHARED, "ope") if not varies(rows, name)]
    axes.set(xlabel=_label("sigma"), ylabel=_label("epsilon"))
    axes.set_title(describe(rows[0], same) + _caveat(rows))
    legend_beside(axes)


def _mark(axes: Axes, theories: Iterable[Known]) -> None:
    """Those that lie in the picture, or nearly so."""
    limits, markers = (axes.get_xlim(), axes.get_ylim()), cycle("*PXD")
    for theory in theories:
        point = theory.field, theory.singlet
        shares = ((x - low) / (high - low) for x, (low, high) in zip(point, limits, strict=True))
        if all(-_MARGIN < share < 1 + _MARGIN for share in shares):
            axes.plot(*point, next(markers), color="black", label=theory.name, zorder=5)


def _caveat(rows: Rows) -> str:
    unchecked = sum(map(is_unchecked, rows))
    words = f"\n{unchecked} points are from release 0.3.0; scan again to check them"
    return words if unchecked else ""


def _label(column_name: str) -> str:
    name = column_name.removeprefix(PARAMETER_PREFIX)
    return f"${SYMBOLS[name]}$" if name in SYMBOLS else literal(name)
