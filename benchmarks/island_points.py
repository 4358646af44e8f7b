"""How far the points in an island's file lie from the edge, at today's default truncation.

    python benchmarks/island_points.py data/ising_island_Lambda19.csv [THREADS]

It solves the navigator N at each point, each time from the iterates of the last, which costs a
small part of tracing the island again. For the parameter p in which the point lies farthest, it
also gives −N/(∂N/∂p), the distance to the edge if N were linear. An extent can move by more than
that, since the other parameters are held fixed.
"""

import csv
import sys
from functools import partial

from flint import fmpq

from sixpoint.scalars import Context, Truncation, ising
from sixpoint.scalars.program.assembly import navigator_of
from sixpoint.scalars.program.family import CrossingFamily
from sixpoint.scalars.program.run import CrossingRun, Optimum
from sixpoint.solver.exact import decimal, rational

ACCURACY, STEP = fmpq(1, 10**9), fmpq(1, 10**25)


def main(path, threads="1"):
    with open(path, newline="") as stream:
        rows = list(csv.DictReader(stream))
    names = [name[2:] for name in rows[0] if name.startswith("p_")]
    points = [[rational(row[f"p_{name}"]) for name in names] for row in rows]
    with Context(threads=int(threads), progress=partial(print, file=sys.stderr)).running() as own:
        like, truncation = ising(*points[0]), Truncation(int(rows[0]["Lambda"]))
        family = CrossingFamily(like, truncation, navigator_of(like), own.ranks)
        run = CrossingRun(family, lambda number: ising(*points[int(number) - 1]), own, "", "point")
        for number, (row, point) in enumerate(zip(rows, points, strict=True), 1):
            run.best = None
            run.settle(partial(Optimum, run, fmpq(number), fmpq(0), ACCURACY, tests_spins=True))
            review, iterate = run.best.checked, run.best.point
            i = next(i for i, name in enumerate(names) if float(row[f"direction_{name}"]))
            moved = [x + STEP * int(j == i) for j, x in enumerate(point)]
            here, there = (run.family.sdp(ising(*p)).lagrangian(iterate) for p in (point, moved))
            print(
                f"{names[i]} = {decimal(point[i], 12)}: N = {decimal(here, 3)}, with a zero about "
                f"{decimal(-here * STEP / (there - here), 2)} from here; pole error "
                f"{decimal(review.pole_error, 1)}; {run.family.truncation}; {review.spin_test}",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
