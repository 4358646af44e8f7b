"""The bound on ⟨φφφφ³⟩²: a map over (Δφ², Δφ³), as in the paper's Figures 3 and 4, or curves."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise

from ..solver.errors import InputError
from .edges import abscissa, mark_free_theories, shade_above
from .figure import COLOURS, FREE_THEORIES, GREY, Axes, Figure
from .series import (
    ASSUMPTIONS,
    SYMBOLS,
    Row,
    Rows,
    column,
    curves,
    describe,
    label_x,
    legend_below,
    legend_beside,
    method_of,
    split,
    styles,
    varies,
)

MAX_MAPS = 8
_SLICES = 5
_MAX_DOTS = 150  # more would hide the colours


def draw_four_point(figure: Figure, rows: Rows, edges: Rows) -> None:
    """`edges` are rows of triple-max, to draw on the maps with their h."""
    ordered = sorted(rows, key=lambda row: [row[n] or 0 for n in ("h", "Lambda", "D1", "triple")])
    planes = split(ordered, lambda row: describe(row, ("h", "Lambda", "method", *ASSUMPTIONS)))
    is_on_the_flow = all(row["D1"] for row in [*rows, *edges])
    if not (is_on_the_flow and any(map(_fills_an_area, planes.values()))):
        if edges:
            raise InputError("triple-max is drawn only on a scan over both D1 and triple")
        figure.set_size_inches(7, 4)
        _draw_curves(figure.subplots(), ordered)
        return
    if len(planes) > MAX_MAPS:
        raise InputError(
            f"these are {len(planes)} maps, one for each h, Λ and method; a figure holds {MAX_MAPS}"
        )
    if not {edge["h"] for edge in edges} <= {row["h"] for row in rows}:
        raise InputError("the triple-max scan has an h that the four-point-max scan lacks")
    figure.set_size_inches(8, 4.4 * len(planes))
    panels = figure.subplots(len(planes), 2, squeeze=False, width_ratios=(5, 4))
    for (left, right), (title, plane) in zip(panels, planes.items(), strict=True):
        _draw_map(figure, left, plane, [edge for edge in edges if edge["h"] == plane[0]["h"]])
        left.set_title(title)
        _draw_slices(right, plane)


def _fills_an_area(plane: Rows) -> bool:
    if varies(plane, "gap", "D1", "triple"):
        return False
    return sum(varies(same, "triple") for same in split(plane, lambda r: r["D1"]).values()) > 1


def _draw_map(figure: Figure, axes: Axes, plane: Rows, edges: Rows) -> None:
    from matplotlib.colors import LogNorm
    from matplotlib.tri import Triangulation

    bounded = [row for row in plane if row["bound"]]
    if bounded:
        x, y, z = (column(bounded, name) for name in ("D1", "triple", "bound"))
        low = math.floor(4 * math.log10(min(z)))
        high = math.floor(4 * math.log10(max(z))) + 1
        scale = LogNorm(10 ** (low / 4), 10 ** (high / 4))
        if triangles := list(_triangles(bounded)):
            # The bound spans decades, so its logarithm is what is interpolated.
            levels = [quarter / 4 for quarter in range(low, high + 1)]
            axes.tricontourf(Triangulation(x, y, triangles), list(map(math.log10, z)), levels)
        few = len(bounded) <= _MAX_DOTS or not triangles
        dots = axes.scatter(x, y, 7 * few, z, norm=scale, edgecolors="black", linewidths=0.3 * few)
        figure.colorbar(dots, ax=axes, label=_label(plane))
    excluded = _excluded(plane)
    axes.plot(column(excluded, "D1"), column(excluded, "triple"), "x", color=GREY, mew=0.8)
    names = ["method", "Lambda"]
    groups, shared = curves(edges, "D1", names) if edges else ({}, "")
    for i, (own, edge) in enumerate(groups.items()):
        label = ", ".join(filter(None, ("edge", shared, own)))
        colour = COLOURS[(i + 1) % len(COLOURS)]
        axes.plot(column(edge, "D1"), column(edge, "bound"), ".-", color=colour, label=label)
    mark_free_theories(axes, float(plane[0]["h"]))
    axes.use_sticky_edges = False
    axes.margins(0.04)
    if limits := _least_excluded(plane, edges):
        shade_above(axes, list(limits), list(limits.values()))
    axes.set(xlabel=f"${SYMBOLS['D1']}$", ylabel=f"${SYMBOLS['triple']}$")
    legend_below(axes, 2)


def _least_excluded(plane: Rows, edges: Rows) -> dict[float, float]:
    """For each D1, by the edge that has the map's own method and assumptions, or by its points."""

    def kind(row: Row) -> tuple[str, str]:
        return describe(row, ("Lambda", *ASSUMPTIONS)), method_of(row)

    if not _triple_is_the_gap(plane):
        return {}
    places = [(row["D1"], row["triple"]) for row in _excluded(plane)]
    places += [(row["D1"], row["bound"]) for row in edges if kind(row) == kind(plane[0])]
    least = {float(D1): float(triple) for D1, triple in sorted(places, reverse=True)}
    columns = sorted({*least, *column(plane, "D1")}) if least else []
    return {D1: least.get(D1, math.nan) for D1 in columns}


def _triangles(rows: Rows) -> Iterator[tuple[int, int, int]]:
    """Zip up neighbouring columns of equal D1. A convex hull would cover excluded points."""
    sizes = [len(same) for same in split(rows, lambda row: row["D1"]).values()]
    columns = [range(start, end) for start, end in pairwise(accumulate(sizes, initial=0))]
    for left, right in pairwise(columns):
        i, j = 0, 0
        while i < len(left) - 1 or j < len(right) - 1:
            if (i + 1) * (len(right) - 1) <= (j + 1) * (len(left) - 1) and i < len(left) - 1:
                yield left[i], right[j], left[i + 1]
                i += 1
            else:
                yield left[i], right[j], right[j + 1]
                j += 1


def _draw_slices(axes: Axes, plane: Rows) -> None:
    columns = list(split(plane, lambda row: row["D1"]).values())
    chosen = sorted({round(i * (len(columns) - 1) / (_SLICES - 1)) for i in range(_SLICES)})
    groups = {describe(columns[i][0], ["D1"]): columns[i] for i in chosen}
    _draw_bounds(axes, groups, "triple")
    axes.set_title("slices")
    axes.yaxis.set_label_position("right")
    axes.tick_params(which="both", labelleft=False, labelright=True)
    legend_below(axes, 2)


def _draw_curves(axes: Axes, rows: Rows) -> None:
    if all(row["gap"] for row in rows) and varies(rows, "gap", "h", "D1", "triple"):
        x, names = "gap", ["h", "D1", "triple", "Lambda"]
    elif varies(rows, "triple", "h", "D1"):
        x, names = "triple", ["h", "D1", "Lambda"]
    else:
        x, names = abscissa(rows)
    names += [n for n in ("D1", "triple", "gap") if n not in (x, *names) and not varies(rows, n)]
    groups, title = curves(rows, x, [*names, "method"])
    _draw_bounds(axes, groups, x)
    axes.set_title(title)
    legend_beside(axes)


def _draw_bounds(axes: Axes, groups: dict[str, list[Row]], x: str) -> None:
    everything = [row for rows in groups.values() for row in rows]
    for label, style in styles(groups).items():
        rows = groups[label]
        axes.plot(column(rows, x), column(rows, "bound"), label=label, **style)
        # An excluded point has no bound, so it is a line across all heights.
        for place in column(_first_excluded(rows, x), x):
            axes.axvline(place, color=style["color"], ls=":", lw=1)
    if _excluded(everything):
        axes.plot([], [], ":", lw=1, color=GREY, label="excluded")
    for shift, (name, style) in enumerate(FREE_THEORIES.items()):
        if free := [row for row in everything if _is_free(row, shift)]:
            exact = [_free_value(row["h"], shift) for row in free]
            axes.plot(column(free, x), exact, **style, label=name)
    if any(row["bound"] for row in everything):
        axes.set_yscale("log")
        axes.margins(y=0.15)
    elif not any(_is_free(row, shift) for row in everything for shift in (0, 1)):
        axes.set_yticks([])
    label_x(axes, everything, x)
    axes.set_ylabel(_label(everything))


def _label(rows: Rows) -> str:
    side = "" if varies(rows, "lower") else "lower " if rows[0]["lower"] else "upper "
    return f"{side}bound on ${'V' if 'space' in rows[0] else 'F_0(1/3)'}^2$"


def _excluded(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if row["verdict"] == "excluded"]


def _first_excluded(rows: Sequence[Row], x: str) -> list[Row]:
    """A gap that is excluded excludes all larger ones."""
    is_gap = x == "gap" or (x == "triple" and _triple_is_the_gap(rows))
    return _excluded(rows)[: 1 if is_gap else None]


def _triple_is_the_gap(rows: Rows) -> bool:
    """Below a gap of its own, φ³ may be excluded for being too light, and allowed higher up."""
    return all(row["gap"] in (None, row["triple"]) for row in rows)


def _is_free(row: Row, shift: int) -> bool:
    """Whether the point is the free boson, for the shift 0, or the free fermion, for 1."""
    h, name = row["h"], ("[boson]", "[fermion]")[shift]
    is_its_correlator = row["D1"] == 2 * h + shift or row["correlator"] == name
    return bool(is_its_correlator and row["triple"] == 3 * h + 3 * shift)


def _free_value(h: Fraction, shift: int) -> float:
    """F₀(1/3)² of that theory."""
    return float(18 * h**2 * (2 * h + 1) / 16 if shift else 6) * math.pow(16, -h)
