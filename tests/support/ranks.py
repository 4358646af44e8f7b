"""Running a small program on several ranks, with faults at chosen steps."""

import subprocess
import sys

from places import MPIEXEC
from planted import planted

PLANT = planted(1, [3, 1, 2], 4, uneven=True)
SOLVE = ["-m", "sixpoint", "solve", "p.json"]


def on_ranks(ranks, *arguments):
    command = [MPIEXEC, "-n", str(ranks), sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)


def with_patch(patch):
    """The arguments for `sixpoint solve p.json` after some Python, which knows its `rank`."""
    start = "import os; from sixpoint.solver.parallel.launcher import launch; rank = launch().rank"
    end = "from sixpoint.cli import main; main()"
    return "-c", "\n".join([start, patch, end]), "solve", "p.json"


def at_step(number, rank, action):
    return with_patch(f"""
from sixpoint.solver.driver.supervisor import Supervisor
usual = Supervisor._at_step
def at_step(run, iteration):
    if (run.steps + 1, rank) == ({number}, {rank}):
        {action}
    usual(run, iteration)
Supervisor._at_step = at_step""")
