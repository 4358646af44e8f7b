"""CPU time of comb blocks, the flow and four-point maximisation, on one thread.

    python benchmarks/flow_speed.py [blocks] [flow] [bounds]

The flow starts from an empty cache.
"""

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

from sixpoint.comb import comb_block
from sixpoint.correlators.flow import flow
from sixpoint.problems.four_point import four_point_max


@contextmanager
def timed(label: str) -> Iterator[None]:
    start = time.process_time()
    yield
    print(f"{time.process_time() - start:8.2f} s  {label}", flush=True)


def blocks() -> None:
    for order, digits in (0, 30), (7, 100), (7, 1000):
        with timed(f"comb block to order {order}, {digits} digits"):
            comb_block("0.1", ("0.6", "2.1", "2.2"), order=order, digits=digits)


def flows() -> None:
    for label in "one point", "the same, from the cache":
        with timed(label):
            flow("0.1", "0.6")
    with timed("one point, 40 operators"):
        flow("0.1", "0.6", operators=40)
    with timed("one point past the fermion"):
        flow("0.01", "1.021")
    with timed("50 points"):
        for step in range(50):
            flow("0.1", Fraction(1, 5) + Fraction(step, 49))


def bounds() -> None:
    for method, Lambda in ("banded", 2), ("banded", 4), ("sos", 4), ("sos", 5):
        with timed(f"the boson's bound, {method}, Λ = {Lambda}"):
            result = four_point_max("0.1", "0.2", "0.3", Lambda=Lambda, method=method, threads=1)
        print(f"{'':12}F₀² ≤ {result.bound}")


if __name__ == "__main__":
    parts = {"blocks": blocks, "flow": flows, "bounds": bounds}
    with tempfile.TemporaryDirectory() as cache:
        os.environ["SIXPOINT_CACHE"] = cache
        for name in sys.argv[1:] or parts:
            parts[name]()
