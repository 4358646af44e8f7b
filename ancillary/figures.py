"""Draw our versions of the paper's figures from the scans in data/, or compute those scans.

python ancillary/figures.py                          # every figure, into docs/images/
python ancillary/figures.py 4 --recompute --data new # Figure 4 from nothing; it resumes
"""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import sixpoint

CHECKOUT = Path(__file__).resolve().parent.parent

GAP_H, SLOPE_H, PLANE = "0.01:10:25:log", "0.01:1:25:log", "0.01:0.45:15:log"
SQUARES = {"Lambda": 4, "method": "sos"}
EDGE = {"D1": "2h:2h+1:25", "tol": "1e-4", **SQUARES}

Scans = Callable[[Path], list[dict[str, Any]]]


def wedge(h: str) -> Scans:
    """At each D1, 25 values of triple from 3h to just below the edge; and the free fermion."""

    def scans(data: Path) -> list[dict[str, Any]]:
        edges = sixpoint.read_scan(data / f"triple_h{h}.csv").rows
        columns = [(row["D1"], f"3h:{float(row['not_excluded']) - 1e-3:.4f}:25") for row in edges]
        places = [*columns, ("2h+1", "3h+3")]
        return [{"h": h, "D1": D1, "triple": triple, "head": 4, **SQUARES} for D1, triple in places]

    return scans


def fixed(*scans: dict[str, Any]) -> Scans:
    return lambda _: list(scans)


# For each file: its kind, and the options of each scan that adds to it, given the data so far.
SCANS: dict[str, tuple[str, Scans]] = {
    "flow.csv": ("flow", fixed({"h": "0.1", "D1": "2h:2h+1:50"})),
    "gap_sos.csv": ("gap-max", fixed({"h": GAP_H, "Lambda": "2:7", "method": "sos"})),
    "gap_banded.csv": ("gap-max", fixed({"h": GAP_H, "Lambda": "2:4"})),
    "gap_2d.csv": ("gap-max", fixed({"d": 2, "dimension": PLANE, "Lambda": "2:5", "tol": "1e-4"})),
    "triple_h0.1.csv": ("triple-max", fixed({"h": "0.1", **EDGE})),
    "triple_h0.01.csv": ("triple-max", fixed({"h": "0.01", **EDGE})),
    "four_point_h0.1.csv": ("four-point-max", wedge("0.1")),
    "four_point_h0.01.csv": ("four-point-max", wedge("0.01")),
    "slopes.csv": ("perturbation", fixed({"h": SLOPE_H, "Lambda": "4,5"})),
}

# For each figure: its files, and the options of `plot`.
FIGURES: dict[str, tuple[list[str], dict[str, str]]] = {
    "flow": (["flow.csv"], {}),
    "2": (["gap_sos.csv", "gap_banded.csv"], {}),
    "gap_2d": (["gap_2d.csv"], {}),
    "4": (["triple_h0.1.csv", "four_point_h0.1.csv"], {}),
    "6": (["slopes.csv"], {"deformation": "phi6"}),
    "8": (["slopes.csv"], {"deformation": "phi4"}),
    "3": (["triple_h0.01.csv", "four_point_h0.01.csv"], {}),
}


def report(message: str, done: int, total: int) -> None:
    print(f"{done}/{total} {message}", file=sys.stderr)


def make(name: str, options: argparse.Namespace) -> int:
    """Draw one figure, and return how many of its points have no result."""
    files, choices = FIGURES[name]
    if options.recompute:
        options.data.mkdir(parents=True, exist_ok=True)
        for file in files:
            kind, scans = SCANS[file]
            for grid in scans(options.data):
                path = options.data / file
                sixpoint.scan(kind, path, **grid, threads=options.threads, progress=report)
    options.output.mkdir(parents=True, exist_ok=True)
    picture = options.output / f"{'figure' * name.isdigit()}{name}.{options.format}"
    drawn = sixpoint.plot([options.data / file for file in files], picture, **choices)
    print(f"{picture}: {drawn.points} points, and {drawn.left_out} without a result")
    return drawn.left_out


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("figures", nargs="*", help=f"any of {', '.join(FIGURES)}; default: all")
    parser.add_argument("--recompute", action="store_true", help="compute what --data lacks")
    parser.add_argument("--data", type=Path, default=CHECKOUT / "data", help="folder of the scans")
    parser.add_argument("--output", "-o", type=Path, default=CHECKOUT / "docs" / "images")
    parser.add_argument("--format", choices=("png", "pdf", "svg"), default="png")
    parser.add_argument("--threads", type=int, help="cores to use; default: all")
    options = parser.parse_args()
    if unknown := [name for name in options.figures if name not in FIGURES]:
        parser.exit(2, f"{parser.prog}: no figure {unknown[0]}; give any of {', '.join(FIGURES)}\n")
    try:
        left_out = sum(make(name, options) for name in options.figures or FIGURES)
    except (sixpoint.InputError, OSError) as error:
        parser.exit(2, f"{parser.prog}: {error}\n")
    except KeyboardInterrupt:
        parser.exit(130, f"{parser.prog}: interrupted; run the same command to resume\n")
    sys.exit(1 if left_out else 0)


if __name__ == "__main__":
    main()
