"""Time and memory of reading a program, for each format, at two file sizes.

    python benchmarks/reading.py [MEGABYTES ...] [--file PROGRAM] [--against PYTHON]

The programs are shaped like those of the six-point bootstrap: 6×6 blocks of degree 4 in 200
variables, where one polynomial in 40 is not zero and has 140-digit coefficients. The two zips
are converted programs, with their blocks in JSON and in binary.

With --file, it times reading and sampling that program at 768 bits, on one thread. --against names
the interpreter of another installation, and adds the median of three ratios to it.
"""

import argparse
import random
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from flint import fmpq, fmpq_poly

from sixpoint.solver import write_sdp
from sixpoint.solver.exact import decimal
from sixpoint.solver.formats import write_pmp
from sixpoint.solver.pmp.program import PMP, PolynomialBlock

SIZE, DEGREE, WIDTH, NON_ZERO, DIGITS = 6, 4, 200, 5, 140
READER = """
import resource, sys, time
from sixpoint.solver import read_pmp, read_sdp
start = time.process_time()
if sys.argv[1].endswith(".zip"):
    program = read_sdp(sys.argv[1])
    for block in program.blocks(range(len(program.sizes)), 448):
        pass
else:
    read_pmp(sys.argv[1])
print(time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""
SAMPLER = """
import resource, sys, time
from sixpoint.solver.driver import job, sources
start = time.process_time()
with job.using_threads(1):
    source = sources.source_of(sys.argv[1])
    source.share(768, True, job.Team())
    source.fingerprint()
print(time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def random_block(generator: random.Random) -> PolynomialBlock:
    def polynomial() -> fmpq_poly:
        return fmpq_poly([generator.randrange(10**DIGITS) for _ in range(DEGREE + 1)], 10**DIGITS)

    entries = {
        (r, c): {i: polynomial() for i in generator.sample(range(WIDTH), NON_ZERO)}
        for c in range(SIZE)
        for r in range(c + 1)
    }
    return PolynomialBlock(SIZE, DEGREE, entries)


def mathematica(pmp: PMP) -> Iterator[str]:
    def listed(items: Iterator[str]) -> str:
        return "{" + ", ".join(items) + "}"

    def number(value: fmpq) -> str:
        mantissa, _, exponent = decimal(value, DIGITS).partition("e")
        return f"{mantissa}`{DIGITS}." + (f"*^{exponent}" if exponent else "")

    def entry(polynomials: dict[int, fmpq_poly]) -> str:
        terms = {
            i: " + ".join(f"{number(c)}*x^{k}" for k, c in enumerate(p.coeffs()))
            for i, p in polynomials.items()
        }
        return listed(terms.get(i, "0") for i in range(WIDTH))

    yield f"SDP[{listed(map(str, pmp.objective))}, {{}}, {{"
    for j, block in enumerate(pmp.blocks):
        rows = (
            listed(entry(dict(block.entries[min(r, c), max(r, c)])) for c in range(SIZE))
            for r in range(SIZE)
        )
        prefactor = "DampedRational[1, {}, 0.25, x]"
        yield f"{',' if j else ''}\nPositiveMatrixWithPrefactor[{prefactor}, {listed(rows)}]"
    yield "}]\n"


def write(path: Path, blocks: int) -> float:
    """Write a program of this many blocks, and give its size in megabytes."""
    generator = random.Random(0)
    pmp = PMP((fmpq(1),) * WIDTH, tuple(random_block(generator) for _ in range(blocks)))
    if path.suffix == ".m":
        with path.open("w") as stream:
            stream.writelines(mathematica(pmp))
    elif path.suffix == ".zip":
        write_sdp(pmp, path, precision=448, output_format=path.suffixes[0][1:], zip=True)
    else:
        write_pmp(pmp, path, precision=464)
    return path.stat().st_size / 1e6


def report(name: str, script: str, path: Path, against: str | None) -> None:
    def measured(*python: str) -> list[float]:
        output = subprocess.check_output([*python, "-c", script, path], cwd=path.parent)
        return [float(word) for word in output.split()]

    runs, ratios = [], []
    for _ in range(3 if against else 1):
        runs.append(measured(sys.executable))
        ratios += [measured(against, "-I")[0] / runs[-1][0]] if against else []
    (seconds, peak), size = sorted(runs)[len(runs) // 2], path.stat().st_size / 1e6
    peak /= 1e6 if sys.platform == "darwin" else 1e3
    ratio = f" {statistics.median(ratios):7.1f}×" if ratios else ""
    print(
        f"{name:8} {size:7.1f} {seconds:7.2f} {size / seconds:7.1f} {peak:9.0f}{ratio}", flush=True
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=float, default=[10, 100])
    parser.add_argument("--formats", nargs="+", default=["xml", "json", "m", "json.zip", "bin.zip"])
    parser.add_argument("--file", type=Path)
    parser.add_argument("--against", metavar="PYTHON")
    options = parser.parse_args()
    print("format        MB   CPU s    MB/s   peak MB")
    if options.file:
        return report("sampled", SAMPLER, options.file.resolve(), options.against)
    with tempfile.TemporaryDirectory() as folder:
        for suffix in options.formats:
            path = Path(folder, f"program.{suffix}")
            per_block = write(path, 4) / 4
            for size in options.sizes:
                write(path, max(1, round(size / per_block)))
                report(suffix, READER, path, options.against)
    return None


if __name__ == "__main__":
    main()
