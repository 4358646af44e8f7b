"""Bounds on a dimension: the gap (the paper's Figure 2), and Δφ³ along the flow."""

from collections.abc import Callable, Mapping

from .figure import FREE_THEORIES, GREY, Axes, Figure
from .series import Row, Rows, column, curves, label_x, legend_beside, split, styles, varies

EXCLUDED = "#DDDDDD"


def draw_gap(figure: Figure, rows: Rows) -> None:
    figure.set_size_inches(7, 4)
    axes = figure.subplots()
    x = "h" if varies(rows, "h") else "Lambda"
    groups, title = curves(rows, x, [n for n in ("h", "Lambda", "method") if n != x])
    _draw_bounds(axes, groups, x, lambda row: float(row["bound"] / row["h"]))
    axes.axhline(9 / 5, color=GREY, ls="--", lw=1, label="9/5, an exact solution")
    label_x(axes, rows, x)
    axes.set(ylabel=r"upper bound on $\Delta_* / \Delta_\phi$", title=title)
    legend_beside(axes)


def draw_triple(figure: Figure, rows: Rows) -> None:
    figure.set_size_inches(7, 4)
    axes = figure.subplots()
    x, names = abscissa(rows)
    groups, title = curves(rows, x, [*names, "method"])
    _draw_bounds(axes, groups, x, lambda row: float(row["bound"]))
    if x == "D1":
        for i, h in enumerate(sorted(set(column(rows, "h")))):
            mark_free_theories(axes, h, named=i == 0)
        if not any(varies(rows, name) for name in ("h", "isolated")):
            by_gap = split(sorted(rows, key=lambda row: row["D1"]), lambda row: float(row["D1"]))
            lowest = [min(column(same, "bound")) for same in by_gap.values()]
            shade_above(axes, list(by_gap), lowest)
    label_x(axes, rows, x)
    quantity = "the gap" if "space" in rows[0] else r"$\Delta_{\phi^3}$"
    axes.set(ylabel=f"upper bound on {quantity}", title=title)
    legend_beside(axes)


def abscissa(rows: Rows) -> tuple[str, list[str]]:
    """What to draw against: D1, h or Λ. With it come the axes that tell the curves apart."""
    if all(row["D1"] for row in rows) and varies(rows, "D1", "h"):
        return "D1", ["h", "Lambda"]
    return ("h", ["Lambda"]) if varies(rows, "h") else ("Lambda", ["h", "D1"])


def mark_free_theories(axes: Axes, h: float, named: bool = True) -> None:
    """In the plane of (Δφ², Δφ³)."""
    for shift, (name, style) in enumerate(FREE_THEORIES.items()):
        axes.plot(2 * h + shift, 3 * h + 3 * shift, **style, label=name if named else None)


def shade_above(axes: Axes, x: list[float], edge: list[float]) -> None:
    """A gap that is excluded excludes every larger one. Call it last: it fixes the frame."""
    bottom, top = axes.get_ylim()
    axes.fill_between(x, edge, top, color=EXCLUDED, lw=0, zorder=0, label="excluded")
    axes.set_ylim(bottom, top)


def _draw_bounds(
    axes: Axes, groups: Mapping[str, Rows], x: str, height: Callable[[Row], float]
) -> None:
    for label, style in styles(groups).items():
        rows = groups[label]
        axes.plot(column(rows, x), [height(row) for row in rows], label=label, **style)
    if loose := [row for rows in groups.values() for row in rows if row["status"] != "done"]:
        axes.plot(
            column(loose, x), [height(row) for row in loose], "o", ms=8, mfc="none", mec="black",
            label="holds, not converged",
        )  # fmt: skip
