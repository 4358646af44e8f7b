"""Remake data/extremal_spectrum.csv and its picture: zeros and dips against Λ, at h = 0.1."""

import argparse
import csv
from collections.abc import Iterator
from pathlib import Path

import sixpoint
from sixpoint.plots.figure import COLOURS, check_figure, figure
from sixpoint.plots.gap_spectrum import draw_candidate, draw_curve
from sixpoint.problems.band_spectrum import ExtremalSpectrum
from sixpoint.solver.errors import InputError
from sixpoint.solver.exact import decimal
from sixpoint.solver.files import atomic_open, check_writable

CHECKOUT = Path(__file__).resolve().parent.parent
H = "0.1"
TOLERANCE = "1e-12"  # so that no dip can be blamed on an unfinished search
COLUMNS = ("h", "method", "Lambda", "bound", "kind", "dimension", "depth", "rows", "converged")


def compute(method: str, Lambda: int) -> ExtremalSpectrum:
    result = sixpoint.gap_max(H, Lambda=Lambda, method=method, tol=TOLERANCE, spectrum=True)
    if result.verdict != "excluded" or result.spectrum is None:
        raise SystemExit(f"{method}, Λ = {Lambda} is undecided: {result.cause}")
    print(f"{method}, Λ = {Lambda}: done", flush=True)
    return result.spectrum


def table_rows(method: str, spectrum: ExtremalSpectrum) -> Iterator[tuple[object, ...]]:
    problem = (H, method, spectrum.Lambda, decimal(spectrum.gap, rounding="up"))
    cut = (spectrum.rows, str(spectrum.converged).lower())
    yield (*problem, "sign change", f"{spectrum.leading_zero:.7g}", "", *cut)
    for minimum in spectrum.minima:
        yield (*problem, minimum.kind, f"{minimum.dimension:.5g}", f"{minimum.depth:.2g}", *cut)


def draw(spectra: list[ExtremalSpectrum], path: Path) -> None:
    with figure(path, (6.5, 4.2)) as drawing:
        axes = drawing.subplots()
        draw_candidate(axes, float(H), 10)
        for spectrum, colour in zip(spectra[-len(COLOURS) :], COLOURS, strict=False):
            draw_curve(axes, spectrum, 10, colour, rf"$\Lambda$ = {spectrum.Lambda}")
        axes.set_title(rf"Sums of squares, $\Delta_\phi$ = {H}")
        drawing.legend(loc="outside lower center", ncols=6, columnspacing=1, handlelength=1.2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--Lambda", type=int, default=8, choices=range(4, 13), help="highest order")
    parser.add_argument("--table", type=Path, default=CHECKOUT / "data/extremal_spectrum.csv")
    parser.add_argument("--plot", type=Path, default=CHECKOUT / "docs/images/extremal_spectrum.png")
    options = parser.parse_args()
    try:
        check_writable(options.table)
        check_figure(options.plot)
    except InputError as error:
        parser.exit(2, f"{parser.prog}: {error}\n")

    banded = compute("banded", 2)
    squares = [compute("sos", Lambda) for Lambda in range(3, options.Lambda + 1)]
    with atomic_open(options.table) as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerows([COLUMNS, *table_rows("banded", banded)])
        for spectrum in squares:
            writer.writerows(table_rows("sos", spectrum))
    draw(squares[1:], options.plot)
    print(f"Wrote {options.table} and {options.plot}.")


if __name__ == "__main__":
    main()
