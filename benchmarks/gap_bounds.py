"""The gap bound at h = 0.1 against Λ, with the whole command's time and memory, as CSV.

Run: python benchmarks/gap_bounds.py sos 3 4 5 [--certificates DIR]
     python benchmarks/gap_bounds.py banded 2 3 4
"""

import argparse
import json
from pathlib import Path

from whole_process import SIXPOINT, timed

KEYS = ("bound", "not_excluded", "certified_bound", "iterations", "precision")
COMPRESSED_FROM = 14  # where a certificate passes a few MB


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", choices=["banded", "sos"])
    parser.add_argument("orders", nargs="+", type=int)
    parser.add_argument("--certificates", type=Path, help="a folder to write them in")
    options = parser.parse_args()
    print("h", "method", "Lambda", *KEYS, "seconds", "cpu_seconds", "megabytes", sep=",")
    for Lambda in options.orders:
        flags = ["--h=0.1", f"--Lambda={Lambda}", f"--method={options.method}", "--json"]
        if options.certificates:
            name = f"h0.1_Lambda{Lambda}.json{'.gz' * (Lambda >= COMPRESSED_FROM)}"
            flags += [f"--certificate={options.certificates.resolve() / name}"]
        run = timed([*SIXPOINT, "gap-max", *flags], Path(__file__).parent)
        result = json.loads(run.out)
        costs = (f"{cost:.1f}" for cost in (run.seconds, run.cpu_seconds, run.megabytes))
        print(
            "0.1",
            options.method,
            Lambda,
            *(result[key] or "" for key in KEYS),
            *costs,
            sep=",",
            flush=True,
        )


if __name__ == "__main__":
    main()
