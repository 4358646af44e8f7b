"""CPU time of the sums of squares at h = 1/10: python benchmarks/squares_speed.py [Λ ...]"""

import resource
import sys
import time

from flint import fmpq

from sixpoint.methods.squares.method import Squares
from sixpoint.solver.linalg.kernel import using_threads
from sixpoint.solver.parallel.team import Team
from sixpoint.solver.sdp.interior_point import optimise
from sixpoint.solver.sdp.settings import Settings
from sixpoint.statement import Above, Statement

H, GAP, ITERATIONS = fmpq(1, 10), fmpq(19, 100), 2


def measure(Lambda):
    began = time.process_time()
    method, statement = Squares(Lambda), Statement(H, [Above(GAP)])
    program = method.program(statement, None, method.bits(statement, None), Team())
    sdp, start = program.sdp(statement), program.start(statement)
    ready = time.process_time()
    optimise(sdp, Settings(threads=1, max_iterations=ITERATIONS), start)
    each = (time.process_time() - ready) / ITERATIONS
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"Λ = {Lambda}: {sdp.c.shapes[0][0]} equations, "
        f"up to {max(sdp.constraints.cone_sizes)} rows, {program.precision} bits, "
        f"set-up {ready - began:.1f} s, iteration {each:.2f} s, peak {megabytes:.0f} MB",
        flush=True,
    )


if __name__ == "__main__":
    with using_threads(1):
        for Lambda in map(int, sys.argv[1:] or ["5", "7", "10"]):
            measure(Lambda)
