"""Time and memory of reading a program, for each format, at two file sizes.

    python benchmarks/reading.py [MEGABYTES ...]

The programs are shaped like those of the six-point bootstrap: 6×6 blocks of degree 4 in 200
variables, where one polynomial in 40 is not zero and has 140-digit coefficients. The two zips
are converted programs, with their blocks in JSON and in binary.
"""

import random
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
    list(program.blocks(range(len(program.sizes)), 448))
else:
    read_pmp(sys.argv[1])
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


def main(sizes: list[float]) -> None:
    print("format        MB   CPU s    MB/s   peak MB")
    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("xml", "json", "m", "json.zip", "bin.zip"):
            path = Path(folder, f"program.{suffix}")
            per_block = write(path, 4) / 4
            for size in sizes:
                megabytes = write(path, max(1, round(size / per_block)))
                command = [sys.executable, "-c", READER, str(path)]
                seconds, peak = map(float, subprocess.check_output(command, cwd=folder).split())
                peak /= 1e6 if sys.platform == "darwin" else 1e3
                rate = megabytes / seconds
                print(f"{suffix:8} {megabytes:7.1f} {seconds:7.2f} {rate:7.1f} {peak:9.0f}")


if __name__ == "__main__":
    main([float(argument) for argument in sys.argv[1:]] or [10, 100])
