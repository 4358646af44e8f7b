"""Estimates of the gap bound at Λ = ∞, in units of h, from data/gap_h0.1.csv. They prove nothing.

Run: python ancillary/extrapolation.py
"""

import csv
from pathlib import Path

import numpy as np

TABLE = Path(__file__).resolve().parent.parent / "data" / "gap_h0.1.csv"
LOWEST_ORDERS, POWERS = (7, 9), (1, 2)


def main():
    with open(TABLE, encoding="utf-8") as table:
        rows = [row for row in csv.DictReader(table) if row["method"] == "sos"]
    bounds = {int(row["Lambda"]): float(row["bound"]) / float(row["h"]) for row in rows}
    for power in POWERS:
        for lowest in LOWEST_ORDERS:
            orders = np.array([Lambda for Lambda in bounds if Lambda >= lowest])
            x, y = 1 / orders**power, np.array([bounds[Lambda] for Lambda in orders])
            slope, limit = np.polyfit(x, y, 1)
            miss = np.abs(limit + slope * x - y).max()
            print(
                f"a + b/Λ^{power} from Λ = {lowest}: a = {limit:.4f}, largest residual {miss:.4f}"
            )


if __name__ == "__main__":
    main()
