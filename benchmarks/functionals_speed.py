"""CPU time of the exact algebra at h = 1/10: python benchmarks/functionals_speed.py [Λ ...]"""

import random
import sys
import time

from flint import fmpq

from sixpoint.functionals.banded.all_levels import check_all_levels
from sixpoint.functionals.banded.decomposition import INFINITY, Decomposition
from sixpoint.functionals.banded.positivity import BlockChecker
from sixpoint.functionals.derivatives import RING

H, GAP = fmpq(1, 10), fmpq(18641, 100000)


def timed(work):
    start = time.process_time()
    result = work()
    return result, time.process_time() - start


def positive_checker(decomposition):
    """Dense blocks with random 256-bit coefficients, made positive by a heavy diagonal."""
    generator, Lambda = random.Random(0), decomposition.Lambda
    values = [fmpq(generator.getrandbits(256), 2**256) for _ in decomposition.variables]
    checker = BlockChecker(decomposition, values, GAP)
    delta, n = RING.gens()
    heavy = 2**64 * (delta + n + 1) ** Lambda
    for j in range(Lambda + 1):
        checker.amounts[j, j] += heavy if j else (Lambda + 1) * heavy
    return checker


def measure(Lambda):
    decomposition, basis_time = timed(lambda: Decomposition(Lambda, H))
    _, band_time = timed(lambda: [f.bands for f in decomposition.functionals])
    _, block_time = timed(lambda: [decomposition.block(n, GAP) for n in range(INFINITY, 24)])
    checker = positive_checker(decomposition)
    failing, level_time = timed(lambda: checker.failing_levels(range(200)))
    proof, proof_time = timed(lambda: check_all_levels(checker))
    print(
        f"Λ = {Lambda}: basis and bands {basis_time + band_time:.3f} s,"
        f" 25 blocks {block_time:.3f} s, 200 levels {level_time:.2f} s ({len(failing)} fail),"
        f" all levels {proof_time:.2f} s ({proof.status}, {proof.checks} checks)"
    )


if __name__ == "__main__":
    for order in sys.argv[1:] or (2, 4, 7):
        measure(int(order))
