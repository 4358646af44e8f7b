"""Remake data/extremal_spectrum.csv and its picture: zeros and dips against Λ, at h = 0.1.

The functional of an order is read from its certificate, if the folder --certificates has one, and
is otherwise searched for. The estimates of the main dip at Λ = ∞ prove nothing.
"""

import argparse
import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import sixpoint
from sixpoint.functionals.derivatives import Functional, in_frame
from sixpoint.functionals.frames import PAPER, SYMMETRIC
from sixpoint.plots.figure import COLOURS, check_figure, figure
from sixpoint.plots.gap_spectrum import draw_candidate, draw_curve
from sixpoint.problems.band_spectrum import ExtremalSpectrum, extremal_spectrum
from sixpoint.solver.errors import InputError
from sixpoint.solver.exact import decimal
from sixpoint.solver.files import atomic_open, check_writable
from sixpoint.verification import MAX_DEGREE, SymmetricCertificate, read_certificate

CHECKOUT = Path(__file__).resolve().parent.parent
H = "0.1"
COLUMNS = "h", "method", "Lambda", "bound", "kind", "dimension", "depth", "parity", "rows"
COLUMNS += ("converged",)
DRAWN, LOWEST_FITTED = (5, 7, 10, 14), 7  # orders; the highest is drawn too


def searched(method: str, Lambda: int) -> ExtremalSpectrum:
    result = sixpoint.gap_max(H, Lambda=Lambda, method=method, spectrum=True)
    if result.verdict != "excluded" or result.spectrum is None:
        raise SystemExit(f"{method}, Λ = {Lambda} is undecided: {result.cause}")
    return result.spectrum


def certified(path: Path) -> ExtremalSpectrum:
    """A functional of the paper's frame is first averaged over V_n → (−1)^n V_n."""
    proof = read_certificate(path)
    frame = SYMMETRIC if isinstance(proof, SymmetricCertificate) else PAPER
    alpha = Functional(proof.Lambda, proof.dimension, proof.functional, frame=frame)
    even = {pqr: f for pqr, f in in_frame(alpha, SYMMETRIC).theta.items() if SYMMETRIC.keeps(pqr)}
    return extremal_spectrum(Functional(alpha.Lambda, alpha.h, even, frame=SYMMETRIC), proof.gap)


def certificate(Lambda: int, folder: Path) -> Path | None:
    return next(folder.glob(f"h{H}_Lambda{Lambda}.json*"), None)


def of_squares(Lambda: int, folder: Path) -> ExtremalSpectrum:
    print(f"Λ = {Lambda}", flush=True)
    path = certificate(Lambda, folder)
    return certified(path) if path else searched("sos", Lambda)


def main_dip(spectrum: ExtremalSpectrum) -> float:
    """The deepest of the even levels, to which the exact solution's second operator belongs."""
    even = (minimum for minimum in spectrum.minima if minimum.parity != "odd")
    return min(even, key=lambda minimum: minimum.depth).dimension


def extrapolations(spectra: list[ExtremalSpectrum]) -> Iterator[str]:
    """Straight lines through the main dips, against three measures of the distance from Λ = ∞."""
    orders = np.array([spectrum.Lambda for spectrum in spectra])
    excess = np.array([float(spectrum.gap - 9 * spectrum.h / 5) for spectrum in spectra])
    dips = np.array([main_dip(spectrum) for spectrum in spectra])
    for name, x in ("1/Λ", 1 / orders), ("1/Λ²", 1 / orders**2), ("bound − 9h/5", excess):
        slope, limit = np.polyfit(x, dips, 1)
        miss = np.abs(limit + slope * x - dips).max()
        yield f"main dip against {name}: {limit:.2f} in the limit, largest residual {miss:.2f}"


def table_rows(method: str, spectrum: ExtremalSpectrum) -> Iterator[tuple[object, ...]]:
    problem = (H, method, spectrum.Lambda, decimal(spectrum.gap, rounding="up"))
    cut = (spectrum.rows, str(spectrum.converged).lower())
    yield (*problem, "sign change", f"{spectrum.leading_zero:.7g}", "", "", *cut)
    for minimum in spectrum.minima:
        place = f"{minimum.dimension:.5g}", f"{minimum.depth:.2g}", minimum.parity or ""
        yield (*problem, minimum.kind, *place, *cut)


def draw(spectra: list[ExtremalSpectrum], path: Path) -> None:
    with figure(path, (6.5, 4.2)) as drawing:
        axes = drawing.subplots()
        draw_candidate(axes, float(H), 10)
        for spectrum, colour in zip(spectra[-len(COLOURS) :], COLOURS, strict=False):
            draw_curve(axes, spectrum, 10, colour, rf"$\Lambda$ = {spectrum.Lambda}")
        axes.set_title(rf"Sums of squares, $\Delta_\phi$ = {H}; even levels solid, odd dashed")
        drawing.legend(loc="outside lower center", ncols=6, columnspacing=1, handlelength=1.2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--Lambda", type=int, default=13, help="the highest order to search at")
    parser.add_argument("--certificates", type=Path, default=CHECKOUT / "data/certificates")
    parser.add_argument("--table", type=Path, default=CHECKOUT / "data/extremal_spectrum.csv")
    parser.add_argument("--plot", type=Path, default=CHECKOUT / "docs/images/extremal_spectrum.png")
    options = parser.parse_args()
    try:
        check_writable(options.table)
        check_figure(options.plot)
    except InputError as error:
        parser.exit(2, f"{parser.prog}: {error}\n")

    banded = searched("banded", 2)
    folder = options.certificates
    orders = [n for n in range(3, MAX_DEGREE + 1) if n <= options.Lambda or certificate(n, folder)]
    squares = [of_squares(Lambda, folder) for Lambda in orders]
    with atomic_open(options.table) as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerows([COLUMNS, *table_rows("banded", banded)])
        for spectrum in squares:
            writer.writerows(table_rows("sos", spectrum))
    draw([one for one in squares if one.Lambda in (*DRAWN, orders[-1])], options.plot)
    if len(fitted := [one for one in squares if one.Lambda >= LOWEST_FITTED]) > 2:
        print(*extrapolations(fitted), sep="\n")
    print(f"Wrote {options.table} and {options.plot}.")


if __name__ == "__main__":
    main()
