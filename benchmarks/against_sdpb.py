"""Whole-process time and memory of `sixpoint solve` beside SDPB, on the same program.

Run: python benchmarks/against_sdpb.py 2 3 4 [FILE…] [--sdpb FOLDER]

A number is the order Λ of a gap navigator at h = 0.1; `lp` is a random linear program of 1000
constraints in 50 variables; a file is any PMP, and is converted. Both solvers get the same
precision and thresholds, and the same number of cores.

FOLDER holds the executables of any version of SDPB; by default it is that of the `sdpb` on PATH.
Version 1.0 reads the XML on threads. Later ones run under --launcher, and the time of their own
converter counts, as our sampling does. Their memory is that of the largest rank.
"""

import argparse
import json
import random
import re
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from whole_process import SIXPOINT, timed

GAPS = {"2": "0.187", "3": "0.187", "4": "0.1855"}
STABILISATIONS = ("1e-40", "1e-80")  # sdpb's default, and a setting that is often faster
OPTIMAL = "found primal-dual optimal solution"


@dataclass
class Run:
    seconds: float
    megabytes: float
    iterations: int
    reason: str
    objective: Decimal

    def __str__(self):
        each = self.seconds / max(self.iterations, 1)
        return (
            f"{self.seconds:8.2f} s {self.iterations:4} iterations {each:7.3f} s each "
            f"{self.megabytes:6.0f} MB  {self.objective:.20e}  {self.reason}"
        )


def ours(xml, flags, threads):
    run = timed(
        [*SIXPOINT, "solve", xml, *flags, f"--threads={threads}", "--json", "--verbosity=0"],
        xml.parent,
    )
    result = json.loads(run.out)
    objective = Decimal(result["dualObjective"])
    return Run(
        run.seconds, run.megabytes, result["iterations"], result["terminateReason"], objective
    )


def converter(folder, xml, precision):
    """The command that makes the directory `sdp`, or None for version 1.0, which has no need."""
    if (folder / "pmp2sdp").exists():
        return [folder / "pmp2sdp", f"--precision={precision}", f"--input={xml}", "--output=sdp"]
    if (folder / "pvm2sdp").exists():
        return [folder / "pvm2sdp", str(precision), xml, "sdp"]
    return None


def theirs(xml, flags, options):
    command, conversion = [options.sdpb / "sdpb", *flags, "--maxIterations=2000"], 0
    if convert := converter(options.sdpb, xml, options.precision):
        launcher = [*options.launcher.split(), "-n", str(options.cores)]
        conversion = timed([*launcher, *convert], xml.parent).seconds
        command = [*launcher, *command, "-s", "sdp", f"--procsPerNode={options.cores}"]
    else:
        command += ["-s", xml, f"--maxThreads={options.cores}"]
    run = timed(command, xml.parent)
    # A fresh run on several ranks begins with two steps of its own, so the last number counts.
    steps = re.findall(r"^ *(\d+) +[\d:]+ +\S+e[+-]\d", run.out, re.MULTILINE)
    reason = re.findall(r"^-----([^-].*?)-{3,}", run.out, re.MULTILINE)[-1]
    objective = Decimal(re.findall(r"dualObjective *= (\S+)", run.out)[-1])
    return Run(conversion + run.seconds, run.megabytes, int(steps[-1]), reason, objective)


def linear_program(constraints=1000, variables=50):
    """Random half-spaces around the origin, each a constant block."""
    from flint import fmpq, fmpq_poly

    from sixpoint.solver.pmp.program import PMP, PolynomialBlock

    generator = random.Random(1)

    def vector(first):
        return [fmpq(first), *(fmpq(generator.randint(-999, 999), 1000) for _ in range(variables))]

    rows = ({i: fmpq_poly([x]) for i, x in enumerate(vector(1)) if x} for _ in range(constraints))
    return PMP(tuple(vector(0)), tuple(PolynomialBlock(1, 0, {(0, 0): row}) for row in rows))


def write_problem(problem, xml, precision):
    from sixpoint import gap_pmp
    from sixpoint.solver import read_pmp, write_pmp

    if problem in GAPS:
        pmp = gap_pmp("0.1", GAPS[problem], Lambda=int(problem), n_trunc=20, extra_eval="100,-1")
    else:
        pmp = linear_program() if problem == "lp" else read_pmp(problem)
    write_pmp(pmp, xml, precision=precision)


def compare(xml, options):
    flags = [f"--precision={options.precision}", "--noFinalCheckpoint"]
    flags += [
        f"--{name}Threshold={options.threshold}"
        for name in ("dualityGap", "primalError", "dualError")
    ]
    two, one = ours(xml, flags, options.cores), ours(xml, flags, 1)
    print(f"  sixpoint, {options.cores} threads {two}\n  sixpoint, 1 thread  {one}", flush=True)
    print(f"  further cores: {one.seconds / two.seconds:.2f}×")
    best, is_old = None, converter(options.sdpb, xml, options.precision) is None
    for threshold in options.stabilise if is_old else [""]:
        # The second setting is cut off once it has lost.
        seconds = best.seconds if best else options.cut_off * two.seconds
        own = [f"--maxRuntime={int(seconds) + 1}"]
        own += [f"--choleskyStabilizeThreshold={threshold}"] * is_old
        run = theirs(xml, flags + own, options)
        print(f"  sdpb, {threshold:13} {run}", flush=True)
        if run.reason == OPTIMAL and (best is None or run.seconds < best.seconds):
            best = run
    if two.reason != OPTIMAL:
        sys.exit("sixpoint did not converge")
    if best is None:
        print(
            f"  sdpb had not converged after {run.seconds / two.seconds:.1f}× our time", flush=True
        )
        return
    if abs(best.objective - two.objective) > 10 * Decimal(options.threshold) * max(
        1, abs(best.objective)
    ):
        sys.exit("the objectives differ")
    print(f"  the objectives agree; speed-up {best.seconds / two.seconds:.1f}×", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="+")
    parser.add_argument("--precision", type=int, default=448)
    parser.add_argument("--threshold", default="1e-30", help="for the gap and both errors")
    parser.add_argument("--stabilise", nargs="+", default=STABILISATIONS)
    parser.add_argument("--cut-off", type=float, default=1000, help="sdpb's limit, in our times")
    parser.add_argument("--sdpb", type=Path, metavar="FOLDER", help="where its executables are")
    parser.add_argument("--launcher", default="mpirun", help="for SDPB 2 and later")
    parser.add_argument("--cores", type=int, default=2)
    options = parser.parse_args()
    options.sdpb = (options.sdpb or Path(shutil.which("sdpb") or ".").parent).resolve()
    if not (options.sdpb / "sdpb").is_file():
        parser.error(f"there is no sdpb in {options.sdpb}; give its folder as --sdpb")
    for problem in options.problems:
        print(f"Λ = {problem}" if problem in GAPS else problem, flush=True)
        with tempfile.TemporaryDirectory() as folder:
            xml = Path(folder) / "problem.xml"
            # In a process of its own, since a child's peak memory starts from its parent's.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(write_problem, problem, xml, options.precision).result()
            compare(xml, options)


if __name__ == "__main__":
    main()
