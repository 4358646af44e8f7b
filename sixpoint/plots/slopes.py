"""Slopes at the free boson, predicted and of the bound: the paper's Figures 6 and 8."""

from collections.abc import Sequence

from .figure import Figure
from .series import Rows, column, curves, label_x, legend_below, styles

# The slopes of f, (4.22) and (4.30), grow like 1/h; so h times the slope is drawn.
DEFORMATIONS = {
    "phi6": (r"$\Phi^6$", r"$\Delta_\phi \, \partial_{\Delta_{\phi^3}} f(1/3)$"),
    "phi4": (
        r"$\Phi^4$",
        r"$\Delta_\phi \, (3 \partial_{\Delta_{\phi^3}} + \partial_{\Delta_{\phi^2}}) f(1/3)$",
    ),
}


def draw_slopes(figure: Figure, rows: Rows, deformations: Sequence[str]) -> None:
    figure.set_size_inches(1.5 + 3.75 * len(deformations), 4.3)
    every_h = sorted({row["h"]: row for row in rows}.values(), key=lambda row: row["h"])
    measured = [row for row in rows if row["Lambda"] is not None]
    panels = figure.subplots(1, len(deformations), squeeze=False)[0]
    for axes, name in zip(panels, deformations, strict=True):
        interaction, quantity = DEFORMATIONS[name]
        predicted = _scaled(every_h, f"{name}_f_slope")
        marker = "_" if len(every_h) == 1 else ""
        axes.plot(
            column(every_h, "h"), predicted, f"k{marker}-", ms=20, label="AdS$_2$, first order"
        )
        if measured:
            groups, shared = curves(measured, "h", ["Lambda", "method"])
            for label, style in styles(groups).items():
                curve = groups[label]
                axes.plot(
                    column(curve, "h"), _scaled(curve, f"bound_{name}_f_slope"),
                    label=", ".join(filter(None, ("bound", label, shared))), **style | {"ls": ":"},
                )  # fmt: skip
        label_x(axes, rows, "h")
        axes.set(ylabel=quantity, title=f"{interaction} deformation of the free boson")
        legend_below(axes, 2)


def _scaled(rows: Rows, name: str) -> list[float]:
    return [h * slope for h, slope in zip(column(rows, "h"), column(rows, name), strict=True)]
