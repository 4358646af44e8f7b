"""`scalars gap` on a grid of d, Δφ and Λ, to see that every search ends, and in how many steps.

    python benchmarks/scalars_gap.py SCAN.csv > benchmarks/scalars_gap.md

The points are kept in SCAN.csv, so a run that is stopped goes on from there.
"""

import sys
from fractions import Fraction

from sixpoint import scan

ORDERS = 5, 9
ABOVE_UNITARITY = "0.001", "0.1", "1", "3"
HEAVIEST = 10


def cell(row):
    if row["status"] == "done":
        answer = f"{float(row['bound']):.4f}" + " (some spins fail)" * (
            row["failing_spins"] != "[]"
        )
    else:
        answer = "no bound" if row["note"].startswith("no bound at this order") else row["note"]
    return f"{answer}; {row['iterations']}"


def main(path):
    print("# The bound on the lightest scalar, and the solver's steps\n")
    print("Made by `scalars_gap.py`, with the default truncation and `--tol 1e-4`.")
    print("Each cell has the bound and, after the semicolon, the number of steps.\n")
    print("| d | Δφ |", *(f"Λ = {order} |" for order in ORDERS))
    print("|---" * (2 + len(ORDERS)) + "|")
    for d in 2, 3, 4:
        bound = Fraction(d, 2) - 1
        for dimension in [*(bound + Fraction(x) for x in ABOVE_UNITARITY), HEAVIEST]:
            options = {"d": d, "dimension": dimension, "Lambda": ORDERS, "tol": "1e-4"}
            rows = scan("scalars-gap", path, **options, workers=1, threads=1).rows
            print(
                f"| {d} | {float(dimension):g} |", *(f"{cell(row)} |" for row in rows), flush=True
            )


if __name__ == "__main__":
    main(sys.argv[1])
