"""Whole-process time and memory beside an earlier commit, installed in a folder of its own.

Run: python benchmarks/against_release.py [--commit C] [--only NAME…] [--h H…] [PROGRAM…]

A PROGRAM is a file for `solve`, at 448 bits and to a duality gap of 1e-12.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import venv
from decimal import Decimal
from pathlib import Path

from whole_process import SIXPOINT, timed

CHECKOUT = Path(__file__).resolve().parent.parent
SEARCHES = {
    "banded-3": "gap-max --Lambda 3",
    "banded-4": "gap-max --Lambda 4",
    "squares-7": "gap-max --Lambda 7 --method sos",
    "squares-10": "gap-max --Lambda 10 --method sos",
    "triple-8": "triple-max --Lambda 8 --method sos --correlator fermion",
}
SOLVE = "--precision=448 --dualityGapThreshold=1e-12 --noFinalCheckpoint --verbosity=0"


def installed(commit):
    folder = Path(tempfile.gettempdir(), f"sixpoint-{commit}")
    python = folder / "bin" / "python"
    if not (folder / "bin" / "sixpoint").exists():
        venv.create(folder, with_pip=True)
        source = f"git+{CHECKOUT.as_uri()}@{commit}"
        subprocess.run([python, "-m", "pip", "install", "--quiet", source], check=True)
    return [python, "-I", "-m", "sixpoint"]


def one_round(arguments, release):
    runs = []
    for program in (release, SIXPOINT):
        with tempfile.TemporaryDirectory() as folder:
            output = ["--outDir", "out", "--checkpointDir", "ck"] * (arguments[0] == "solve")
            runs.append(timed([*program, *arguments, *output, "--json"], folder))
    return runs


def compare(name, arguments, key, tolerance, release, count):
    """It reports the round whose ratio of times is the median."""
    rounds = [one_round(arguments, release) for _ in range(count)]
    old, new = runs = sorted(rounds, key=lambda pair: pair[0].seconds / pair[1].seconds)[count // 2]
    answers = [Decimal(str(json.loads(run.out)[key])) for run in runs]
    print(
        f"{name}: {old.seconds:.1f} s → {new.seconds:.1f} s, {old.seconds / new.seconds:.2f}×; "
        f"CPU {old.cpu_seconds:.1f} s → {new.cpu_seconds:.1f} s; "
        f"{old.megabytes:.0f} → {new.megabytes:.0f} MB; {answers[0]:.9} and {answers[1]:.9}",
        flush=True,
    )
    return abs(answers[0] - answers[1]) <= Decimal(tolerance)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs", nargs="*", type=Path)
    parser.add_argument("--commit", default="8e92393", help="the default is release 0.2.0")
    parser.add_argument("--only", nargs="*", choices=SEARCHES, default=list(SEARCHES))
    parser.add_argument("--h", nargs="+", default=["0.1"])
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--python", help="one that has the release; by default it is installed")
    options = parser.parse_args()
    jobs = [
        (path.name, ["solve", path.resolve(), *SOLVE.split()], "dualObjective", "2e-12")
        for path in options.programs
    ]
    jobs += [
        (f"{name} at h = {h}", [*SEARCHES[name].split(), "--h", h], "bound", "2e-6")
        for name in options.only
        for h in options.h
    ]
    python = options.python
    release = [python, "-I", "-m", "sixpoint"] if python else installed(options.commit)
    if differing := [job[0] for job in jobs if not compare(*job, release, options.rounds)]:
        sys.exit(f"the answers differ: {', '.join(differing)}")


if __name__ == "__main__":
    main()
