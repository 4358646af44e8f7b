"""Newton's search against skydiving, for the gap and for Δφ³ at the fermion, at h = 0.1.

Run: python benchmarks/searches.py [gap|triple] [Λ …]
"""

import sys
import time
from functools import partial

from sixpoint.problems.gap import gap_max
from sixpoint.problems.triple import triple_max

PROBLEMS = {"gap": partial(gap_max, "0.1"), "triple": partial(triple_max, "0.1", "1.2")}


def main(name="gap", *orders):
    for Lambda in map(int, orders or (2, 4)):
        for search in ("newton", "skydive"):
            began = time.process_time()
            result = PROBLEMS[name](Lambda=Lambda, search=search, threads=1)
            seconds, bound = time.process_time() - began, result.bound and float(result.bound)
            print(
                f"{name} Λ = {Lambda} {search:8} {result.verdict} {bound} "
                f"{result.iterations:4} factorisations {seconds:6.1f} s",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
