"""The least eigenvalue of the band matrix against Δ, with its zeros and dips."""

import math
from typing import TYPE_CHECKING

from ..solver.exact import decimal
from ..solver.files import PathLike
from .figure import COLOURS, GREY, Axes, figure

if TYPE_CHECKING:
    from ..problems.band_spectrum import ExtremalSpectrum

_MOST_GUIDES = 40
_DASHES = {"all": "-", "even": "-", "odd": "--"}


def plot_spectrum(spectrum: "ExtremalSpectrum", path: PathLike, *, candidate: bool = True) -> None:
    """Draw λ(Δ) up to a little beyond its last minimum, as .png, .pdf or .svg."""
    with figure(path) as drawing:
        axes = drawing.subplots()
        last = max((minimum.dimension for minimum in spectrum.minima), default=0)
        end = min(max(1.3 * last, 1.5 * float(spectrum.gap) + 8), spectrum.searched_to)
        if candidate:
            draw_candidate(axes, float(spectrum.h), end)
        draw_curve(axes, spectrum, end, COLOURS[0])
        for parity in spectrum.curves_by_parity:
            axes.plot([], [], _DASHES[parity], c=COLOURS[0], label=f"{parity} levels")
        _annotate(axes, spectrum)
        note = "" if spectrum.converged else f", not converged at {spectrum.rows} rows"
        axes.set_title(
            rf"$\Delta_\phi$ = {decimal(spectrum.h, 8)}, $\Lambda$ = {spectrum.Lambda}, "
            f"gap {decimal(spectrum.gap, 8, 'up')}{note}"
        )
        drawing.legend(loc="outside lower center", ncols=3, columnspacing=1, handletextpad=0.4)


def draw_candidate(axes: Axes, h: float, end: float) -> None:
    """The dimensions in Π |x_ij|^(−2h/5): 9h/5 plus any integer but 1. Too many would blur."""
    count = math.ceil(end - 1.8 * h)
    dimensions = [1.8 * h + k for k in range(count if count <= _MOST_GUIDES else 1) if k != 1]
    label = r"$9\Delta_\phi/5$" + (" + 0, 2, 3, …" if len(dimensions) > 1 else "")
    for i, dimension in enumerate(dimensions):
        axes.axvline(dimension, color=GREY, lw=0.6, ls=":", label=None if i else label)


def draw_curve(
    axes: Axes, spectrum: "ExtremalSpectrum", end: float, colour: str, label: str | None = None
) -> None:
    """log₁₀ λ up to Δ = `end`. If the matrix splits, the odd levels have a dashed curve."""
    for parity, curve in (spectrum.curves_by_parity or {"all": spectrum.curve}).items():
        shown = zip(*(point for point in curve if point[0] <= end), strict=True)
        axes.plot(*shown, _DASHES[parity], c=colour, label=None if parity == "odd" else label)
    axes.set_xlabel(r"$\Delta$")
    axes.set_ylabel(r"$\log_{10}$ of the least eigenvalue of $\alpha(\Delta)$")
    axes.set_xlim(right=end, auto=None)


def _annotate(axes: Axes, spectrum: "ExtremalSpectrum") -> None:
    curves = spectrum.curves_by_parity
    places = {
        m: (m.dimension, dict(curves[m.parity] if m.parity else spectrum.curve)[m.dimension])
        for m in spectrum.minima
    }
    if (zero := spectrum.leading_zero) is not None:
        label, edge = f"sign change at {zero:.7g}", axes.get_xaxis_transform()
        axes.plot(zero, 0, "^", c=COLOURS[1], ms=6, transform=edge, clip_on=False, label=label)
    for kind, fill in (("zero", COLOURS[1]), ("dip", "white")):
        if found := [place for minimum, place in places.items() if minimum.kind == kind]:
            axes.plot(*zip(*found, strict=True), "o", c=COLOURS[1], mfc=fill, label=kind)
    for minimum in spectrum.minima:
        axes.annotate(
            f"{minimum.dimension:.5g}\ndepth {minimum.depth:.2g}",
            places[minimum],
            xytext=(0, -6),
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize=9,
        )
    axes.set_ymargin(0.12)
