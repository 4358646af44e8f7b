"""A job of our pmp2sdp, sdpb and spectrum, beside Debian's sdpb 1.0 on the solve alone.

Run: python benchmarks/three_stages.py

The program is the navigator of one scalar in three dimensions, at Λ = 11. SDPB 1.0 has neither a
converter nor `spectrum`, and reads the XML file itself.
"""

import re
import sys
import tempfile
from decimal import Decimal
from pathlib import Path

from whole_process import timed

from sixpoint import sdpb_tools
from sixpoint.scalars import Truncation, one_scalar, program_of
from sixpoint.solver import write_pmp

STAGES = (
    "pmp2sdp --precision=448 -i p.xml -o sdp",
    "sdpb --precision=448 -s sdp -o out --noFinalCheckpoint",
    "spectrum --precision=448 -i sdp/pmp_info.json --solution out --threshold=1e-10 -o zeros.json",
)
PEER = "sdpb --precision=448 -s p.xml --noFinalCheckpoint --maxThreads=2"


def objective(run):
    return Decimal(re.search(r"dualObjective *= (\S+)", run.out)[1])


def main():
    with tempfile.TemporaryDirectory() as name:
        folder, statement = Path(name), one_scalar(3, "0.5181489", gap="1.42")
        write_pmp(
            program_of(statement, Truncation(11, 12, "0:20")), folder / "p.xml", precision=448
        )
        sdpb_tools(folder / "bin")
        runs = [
            timed([folder / "bin" / tool, *flags], folder)
            for tool, *flags in map(str.split, STAGES)
        ]
        peer = timed(PEER.split(), folder)
    total = sum(run.seconds for run in runs)
    print(" + ".join(f"{run.seconds:.1f}" for run in runs), f"= {total:.1f} s")
    print(f"SDPB 1.0: {peer.seconds:.1f} s, {peer.seconds / total:.1f}× as long")
    if abs(objective(runs[1]) - objective(peer)) > Decimal("1e-25"):
        sys.exit("the objectives differ")


if __name__ == "__main__":
    main()
