"""The cost of one multiply-add in the kernel, on one core, beside dgemm and python-flint.

Run: python benchmarks/kernel.py
"""

import math
import os
import random
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from flint import arb_mat, ctx

from sixpoint.solver.exact import dyadic
from sixpoint.solver.linalg import _native
from sixpoint.solver.linalg.kernel import Matrices


def best_nanoseconds(operation, seconds=0.5):
    times = []
    while len(times) < 3 or sum(times) < seconds:
        start = time.process_time()
        operation()
        times.append(time.process_time() - start)
    return min(times) * 1e9


def random_entries(count, bits):
    return [dyadic(random.getrandbits(bits) - (1 << bits - 1), -bits) for _ in range(count)]


def report(bits, n, dgemm):
    entries = random_entries(n * n, bits)
    a, b = (Matrices.of([(n, n)], values, bits) for values in (entries, entries[::-1]))
    costs = {}
    for name in _native.instruction_sets():
        _native.use_instruction_set(name)
        costs[name] = best_nanoseconds(lambda: a @ b) / n**3
    positive = a.gram()
    factorise = best_nanoseconds(positive.cholesky) / (n**3 / 3)
    with ctx.workprec(bits):
        balls = arb_mat(n, n, entries)
        flint = best_nanoseconds(lambda: balls * balls) / n**3
    # A multiply-add is one of doubles for each 24-bit prime; the rest is overhead.
    primes = math.ceil((2 * bits + 10 + math.log2(n)) / 24)
    share = primes * dgemm / min(costs.values())
    products = "  ".join(f"{name} {cost:5.1f}" for name, cost in costs.items())
    print(
        f"{bits:4} bits, n = {n:3}: {products}  arb_mat {flint:5.1f}  "
        f"Cholesky with inverse {factorise:5.1f}  share of dgemm {share:.0%}"
    )


def main():
    random.seed(1)
    doubles = np.random.default_rng(1).random((2, 1000, 1000))
    dgemm = best_nanoseconds(lambda: doubles[0] @ doubles[1]) / 1e9
    print(f"dgemm: {2 / dgemm:.0f} GFLOP/s. Below, ns per multiply-add, conversions included.")
    for bits in (256, 448, 1024):
        for n in (40, 300):
            report(bits, n, dgemm)


if __name__ == "__main__":
    main()
