"""`verify` on a published certificate, beside release 0.3.0 on its own one of the same order.

Run: python benchmarks/verify_speed.py [--Lambda N] [--python PYTHON_OF_THE_RELEASE]
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

from against_release import CHECKOUT, installed
from whole_process import SIXPOINT, timed

RELEASE = "328911c"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--Lambda", type=int, default=14)
    parser.add_argument("--python", help="one that has the release; by default it is installed")
    options = parser.parse_args()
    release = [options.python, "-I", "-m", "sixpoint"] if options.python else installed(RELEASE)
    name = f"data/certificates/h0.1_Lambda{options.Lambda}.json"
    (new,) = CHECKOUT.glob(f"{name}*")
    show = ["git", "-C", CHECKOUT, "show", f"{RELEASE}:{name}" + ".gz" * (options.Lambda == 14)]
    with tempfile.TemporaryDirectory() as folder:
        old = Path(folder, "old.json")
        old.write_bytes(subprocess.run(show, capture_output=True, check=True).stdout)
        for title, program, file in (
            ("the release, on its certificate", release, old),
            ("this checkout, on that certificate", SIXPOINT, old),
            ("this checkout, on its own", SIXPOINT, new),
        ):
            run = timed([*program, "verify", file], folder)
            verdict = run.out.splitlines()[0]
            print(f"{title}: {run.seconds:.1f} s, {run.megabytes:.0f} MB, {verdict}", flush=True)


if __name__ == "__main__":
    main()
