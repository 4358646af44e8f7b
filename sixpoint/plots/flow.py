"""The lowest operators of φ × φ along the flow."""

from ..scans.kinds import FLOW_OPERATORS
from .figure import COLOURS, FREE_THEORIES, Axes, Figure
from .series import Rows, column, curves, label_x, varies

_DASHES = ("-", "--", "-.", ":")
_FEW_POINTS = 15


def draw_flow(figure: Figure, rows: Rows) -> None:
    figure.set_size_inches(8, 3.8)
    left, right = figure.subplots(1, 2)
    x = "D1" if varies(rows, "D1", "h") or not varies(rows, "h") else "h"
    groups, title = curves(rows, x, ["h"] if x == "D1" else [])
    for i, (label, curve) in enumerate(groups.items()):
        dashes = _DASHES[i % len(_DASHES)]
        _draw_operators(left, curve, x, "dimension", dashes)
        _draw_operators(right, curve, x, "ope_squared", dashes)
        if label:
            left.plot([], [], ls=dashes, color="black", label=label)
    if x == "D1":
        _mark_free_spectra(left, rows)
    for axes in left, right:
        label_x(axes, rows, x)
    left.set_ylabel(r"dimensions in $\phi \times \phi$")
    right.set(ylabel="squared OPE coefficients", yscale="log")
    handles, labels = left.get_legend_handles_labels()
    if labels:
        figure.legend(handles, labels, loc="outside lower center", ncols=min(len(labels), 5))
    figure.suptitle(f"The extremal flow{title and ', '}{title}", fontsize=11)


def _draw_operators(axes: Axes, rows: Rows, x: str, quantity: str, dashes: str) -> None:
    import numpy

    marker = "o" if len(rows) < _FEW_POINTS else ""
    for n in range(1, FLOW_OPERATORS + 1):
        value = numpy.array(column(rows, f"{quantity}_{n}"))
        error = numpy.array(column(rows, f"{quantity}_error_{n}"))
        colour = COLOURS[n - 1]
        axes.plot(column(rows, x), value, ls=dashes, marker=marker, color=colour)
        low = numpy.maximum(value - error, value / 10)  # the axis may be logarithmic
        axes.fill_between(column(rows, x), low, value + error, color=colour, alpha=0.25, lw=0)


def _mark_free_spectra(axes: Axes, rows: Rows) -> None:
    """2h + 2n for the boson, and 2h + 1 + 2n for the fermion."""
    count = sum(any(r[f"dimension_{n + 1}"] for r in rows) for n in range(FLOW_OPERATORS))
    for shift, (name, style) in enumerate(FREE_THEORIES.items()):
        gaps = [2 * h + shift for h in sorted(set(column(rows, "h")))]
        places = [(gap, gap + 2 * n) for gap in gaps for n in range(count)]
        axes.plot(*zip(*places, strict=True), **style, label=name)
