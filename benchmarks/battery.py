"""`solve` with no flags beside Debian's sdpb 1.0, on programs of unlike kinds. Writes battery.md.

Run: python benchmarks/battery.py
"""

import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "tests" / "support"))
from comparison import BATTERY, compare, shortfall  # noqa: E402

from sixpoint.solver.exact import decimal, log2  # noqa: E402
from sixpoint.solver.files import write_text  # noqa: E402

HEADING = """\
# `solve` beside SDPB 1.0

Written by `python benchmarks/battery.py`. Both solvers read the same XML file with their default
settings; a program without an objective gets `--findPrimalFeasible --findDualFeasible`. The
generators and the meaning of their arguments are in `tests/support/programs.py`. "Digits" counts
those to which the two optima agree, relative to the larger of 1 and the optimum.

| kind | arguments | verdict | optimum | steps | bits | SDPB's verdict | SDPB's steps | digits |
|---|---|---|---|---|---|---|---|---|
"""


def row(kind, arguments, ours, theirs):
    optimum = decimal(ours.objective, 12) if ours.verdict == "optimal" else ""
    digits = ""
    if ours.verdict == theirs.verdict == "optimal":
        error = abs(ours.objective - theirs.objective) / max(1, abs(theirs.objective))
        digits = int(-0.30103 * log2(error)) if error else "all"
    cells = kind, arguments, ours.verdict, optimum, ours.steps, ours.bits
    return "| " + " | ".join(map(str, (*cells, theirs.verdict, theirs.steps, digits))) + " |\n"


def main():
    rows, faults = [], []
    for (kind, arguments), make in BATTERY.items():
        with tempfile.TemporaryDirectory() as folder:
            ours, theirs = compare(make(), Path(folder))
        rows.append(row(kind, arguments, ours, theirs))
        print(rows[-1], end="", flush=True)
        if fault := shortfall(ours, theirs):
            faults.append(f"{kind} ({arguments}): {fault}")
    write_text(HERE / "battery.md", HEADING + "".join(rows))
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
