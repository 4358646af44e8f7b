"""CPU time of `sixpoint solve` beside SDPA-GMP, each a whole process on one core.

Run: pip install sdpa-multiprecision; python benchmarks/against_sdpa.py FILE.dat-s…

Both get the same precision and thresholds. SDPA-GMP's Python interface takes and gives doubles, so
the optima are compared to 12 digits.
"""

import argparse
import json
import statistics
import sys
import tempfile
from pathlib import Path

from whole_process import SIXPOINT, timed

PEER = """
import json, sys, sdpap
path, precision, threshold = sys.argv[1], int(sys.argv[2]), float(sys.argv[3])
options = {"mpfPrecision": precision, "epsilonStar": threshold, "epsilonDash": threshold}
options |= {"maxIteration": 500, "lambdaStar": 1e4, "numThreads": 1, "print": "no"}
*_, info = sdpap.solve(*sdpap.importsdpa(path), options)
print(json.dumps([info["phasevalue"], info["iteration"], -info["primalObj"]]))
"""


def compare(path, options, folder):
    flags = [f"--precision={options.precision}", "--threads=1", "--json", "--verbosity=0"]
    flags += [
        f"--{name}Threshold={options.threshold}"
        for name in ("dualityGap", "primalError", "dualError")
    ]
    ours = timed([*SIXPOINT, "solve", path, *flags, "-o", "out", "-c", ""], folder)
    command = [sys.executable, "-c", PEER, path, str(options.precision), options.threshold]
    theirs = timed(command, folder)
    record, (phase, steps, optimum) = json.loads(ours.out), json.loads(theirs.out.splitlines()[-1])
    print(
        f"{path.stem:10} sixpoint {ours.cpu_seconds:7.2f} s {record['iterations']:3} steps "
        f"{record['objective'][:22]}   SDPA-GMP {theirs.cpu_seconds:7.2f} s {steps:3} steps "
        f"{optimum!r} {phase}",
        flush=True,
    )
    if record["status"] != "optimal" or abs(float(record["objective"]) / optimum - 1) > 1e-12:
        sys.exit("the optima differ")
    return theirs.cpu_seconds / ours.cpu_seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=lambda name: Path(name).resolve())
    parser.add_argument("--precision", type=int, default=448)
    parser.add_argument("--threshold", default="1e-30", help="for the gap and both errors")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    for path in options.files:
        with tempfile.TemporaryDirectory() as folder:
            ratios = [compare(path, options, folder) for _ in range(options.repeats)]
        print(f"{path.stem:10} speed-up {statistics.median(ratios):.1f}×", flush=True)


if __name__ == "__main__":
    main()
