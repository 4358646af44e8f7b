"""Debian's SDPB 1.0 and SDPB's own test problems, as independent references."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from sixpoint.solver.exact import rational
from sixpoint.solver.formats import write_pmp
from sixpoint.solver.pmp.sampling import point_count

# A folder with a folder for each of SDPB's end-to-end tests. They are not ours to ship.
CASES = Path(os.environ.get("SIXPOINT_SDPB_CASES") or "/absent")
needs_cases = pytest.mark.skipif(not CASES.is_dir(), reason="SIXPOINT_SDPB_CASES is not set")
needs_sdpb = pytest.mark.skipif(not shutil.which("sdpb"), reason="sdpb is not installed")


def solve_with_sdpb(pmp, folder, precision=448):
    """The optimum of `pmp` according to sdpb; gives .objective, .y and .x (per block)."""
    write_pmp(pmp, folder / "peer.xml", precision=precision)
    flags = ["--noFinalCheckpoint", "--maxThreads=1", f"--precision={precision}"]
    command = ["sdpb", "-s", folder / "peer.xml", *flags]
    subprocess.run(command, check=True, capture_output=True, timeout=120)
    fields = dict(re.findall(r"(\w+) *= *([^;]*);", (folder / "peer.out").read_text()))
    assert "primal-dual optimal" in fields["terminateReason"]
    x, y = ([rational(text) for text in fields[key].strip("{}").split(",")] for key in "xy")
    values = iter(x)
    lengths = [point_count(block) * block.size * (block.size + 1) // 2 for block in pmp.blocks]
    blocks = [[next(values) for _ in range(length)] for length in lengths]
    return SimpleNamespace(objective=rational(fields["dualObjective"]), x=blocks, y=y)
