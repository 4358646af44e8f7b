"""One program on one and on two single-threaded ranks: time, memory, and the time of each phase.

    python benchmarks/mpi.py FILE [--precision 448] [--threshold 1e-15] [--ranks 1 2] [--rounds 1]

For the figures in docs/performance.md, FILE is the gap navigator at Λ = 4, as `gap-max --export`
writes it. Nothing else should be running. The rounds alternate between the numbers of ranks, so
that a change in the machine's speed affects them alike.
"""

import argparse
import json
import os
import resource
import shutil
import statistics
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

PHASES = ("start", "blocks", "Q factor", "Q solves", "exchange")


class Clock:
    """Charges the time to the innermost phase that is running."""

    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()
        self._phase, self._since = "start", time.perf_counter()

    def switch(self, phase: str) -> str:
        now, previous = time.perf_counter(), self._phase
        self.seconds[previous] += now - self._since
        self._phase, self._since = phase, now
        return previous

    def charge(self, owner: object, name: str, phase: str, when=lambda *_: True) -> None:
        function = getattr(owner, name)

        def timed(*arguments, **keywords):
            if not when(*arguments):
                return function(*arguments, **keywords)
            previous = self.switch(phase)
            try:
                return function(*arguments, **keywords)
            finally:
                self.switch(previous)

        setattr(owner, name, timed)


def rank_main(options: argparse.Namespace) -> None:
    clock = Clock()
    from sixpoint.solver.driver import job as solving
    from sixpoint.solver.driver import supervisor as run
    from sixpoint.solver.linalg import fixed, kernel
    from sixpoint.solver.parallel import mpi

    team = mpi.current_team()
    variables = []  # Q is the only list of one matrix with as many rows as there are variables

    def is_Q(matrices: kernel.Matrices) -> bool:
        return len(matrices) == 1 and [matrices.shapes[0][0]] == variables

    def starts(sdp, *_) -> bool:
        variables[:] = [sdp.variables]
        return True

    clock.charge(run, "optimise", "blocks", starts)
    clock.charge(
        fixed.InverseCholesky, "__init__", "Q factor", lambda _, A, *__: type(A) is kernel.Matrices
    )
    clock.charge(fixed.InverseCholesky, "solve", "Q solves", lambda factor, vector: is_Q(vector))
    for name in ("gather", "total", "lower_total"):
        clock.charge(mpi.MpiTeam, name, "exchange", lambda *_: bool(variables))
    solution = solving.solve(
        options.file,
        team=team,
        threads=1,
        precision=options.precision,
        max_iterations=options.max_iterations,
        duality_gap_threshold=options.threshold,
        primal_error_threshold=options.threshold,
        dual_error_threshold=options.threshold,
    )
    clock.switch("start")
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    ranks = team.collect({"MB": kilobytes / 1024, **clock.seconds})
    if ranks:
        ending = {"iterations": solution.iterations, "objective": float(solution.dual_objective)}
        print(json.dumps({"ranks": ranks, "variables": len(solution.y), **ending}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--precision", type=int, default=448)
    parser.add_argument("--threshold", default="1e-15")
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--max-iterations", type=int, default=500)
    parser.add_argument("--as-rank", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.as_rank:
        rank_main(options)
        return
    mpiexec = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    if mpiexec is None:
        sys.exit("mpiexec is absent; `pip install mpich` supplies one")
    first, times = None, {count: [] for count in options.ranks}
    for count in options.ranks * options.rounds:
        command = [mpiexec, "-n", str(count), sys.executable, __file__, *sys.argv[1:], "--as-rank"]
        began = time.perf_counter()
        result = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
        result["seconds"] = time.perf_counter() - began
        first = first or result
        if abs(result["objective"] - first["objective"]) > 1e-12 * abs(first["objective"]):
            sys.exit(f"the objectives differ: {first['objective']} and {result['objective']}")
        times[count].append(result["seconds"])
        print(
            f"{count} ranks: {result['seconds']:.1f} s, {result['iterations']} iterations, "
            f"{result['variables']} variables"
        )
        for rank, own in enumerate(result["ranks"]):
            phases = ", ".join(f"{phase} {own.get(phase, 0):.2f} s" for phase in PHASES)
            print(f"  rank {rank}: {own['MB']:.0f} MB; {phases}", flush=True)
    medians = {count: statistics.median(seconds) for count, seconds in times.items()}
    for count, median in medians.items():
        gain = medians[options.ranks[0]] / median
        print(f"{count} ranks: median {median:.1f} s, {gain:.2f}× as fast")


if __name__ == "__main__":
    main()
