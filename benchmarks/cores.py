"""One command on two threads and on two ranks; or the peak memory of a rank on 1, 2, 4 and 8.

    python benchmarks/cores.py [--rounds 3] [--against PYTHON] [--memory] -- COMMAND…

Times are of the whole process, and need two idle cores. Each run has an empty folder, so name files
by absolute paths, and outputs by relative ones. The serial share is (2·wall − CPU)/CPU on two
threads. --against names the interpreter of another installation, which also runs on two threads.
"""

import argparse
import os
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from whole_process import SIXPOINT, timed

MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")


def run(start, arguments, threads):
    with tempfile.TemporaryDirectory() as folder:
        return timed([*start, *arguments, f"--threads={threads}"], folder)


def on_ranks(count, arguments):
    if MPIEXEC is None:
        sys.exit("mpiexec is absent; `pip install mpich` supplies one")
    return run([MPIEXEC, "-n", str(count), *SIXPOINT], arguments, 1)


def one_round(arguments, other):
    threads, ranks = run(SIXPOINT, arguments, 2), on_ranks(2, arguments)
    figures = {
        "seconds on two threads": threads.seconds,
        "MB": threads.megabytes,
        "serial share in %": 100 * (2 * threads.seconds / threads.cpu_seconds - 1),
        "two ranks over two threads": ranks.seconds / threads.seconds,
    }
    if other:
        theirs = run([other, "-I", "-m", "sixpoint"], arguments, 2)
        figures |= {"speed-up": theirs.seconds / threads.seconds, "other's MB": theirs.megabytes}
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--against")
    parser.add_argument("--memory", action="store_true")
    parser.add_argument("command", nargs="+")
    options = parser.parse_args()
    if options.memory:
        for count in 1, 2, 4, 8:
            print(f"{count} ranks: {on_ranks(count, options.command).megabytes:.0f} MB", flush=True)
        return
    rounds = [one_round(options.command, options.against) for _ in range(options.rounds)]
    for name in rounds[0]:
        values = [figures[name] for figures in rounds]
        print(f"{name}: {statistics.median(values):.2f}", *(f"({value:.2f})" for value in values))


if __name__ == "__main__":
    main()
