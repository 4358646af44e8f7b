"""How a process learns that it is one of several ranks."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from places import needs_mpi
from ranks import on_ranks, with_patch

from sixpoint.solver.parallel.launcher import Launch, launch


def test_launchers(monkeypatch):
    step = {"SLURM_STEP_NUM_TASKS": "8", "SLURM_PROCID": "3"}
    for variables, expected in [
        ({"SLURM_NTASKS": "8", "SLURM_PROCID": "0"}, None),
        (step, None),
        (step | {"SLURM_TASK_PID": str(os.getppid())}, None),
        (step | {"SLURM_TASK_PID": str(os.getpid())}, Launch(3, 8)),
        (step | {"SIXPOINT_MPI": "1"}, Launch(3, 8)),
        (step | {"PMIX_RANK": "3"}, Launch(3, 8)),
        ({"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "1"}, Launch(1, 2)),
        (
            {"PMI_SIZE": "1", "PMI_RANK": "0", "SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": "0"},
            None,
        ),
        ({"PMI_SIZE": "2", "PMI_RANK": "0", "SIXPOINT_MPI": "0"}, None),
    ]:
        monkeypatch.setattr(os, "environ", variables)
        assert launch() == expected
        monkeypatch.undo()


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_wrappers_pass_a_rank_on_and_drivers_and_prompts_do_not():
    Path("ask.py").write_text("from sixpoint.solver.parallel.launcher import *; print(launch())")
    ask = f"{sys.executable} ask.py; true"
    Path("wrapper").write_text(ask)
    driver = [sys.executable, "-c", f"import os; os.system({ask!r})"]
    variables = os.environ | {"PMI_SIZE": "4", "PMI_RANK": "1"}
    for command, expected in [
        (["timeout", "60", "sh", "wrapper"], Launch(1, 4)),
        (driver, None),
        (["env", "SIXPOINT_MPI=1", *driver], Launch(1, 4)),
        (["sh"], None),
        (["sh", "-c", f"sh -c 'MPI_LOCALRANKID=1 {ask}'; true"], Launch(1, 4)),
    ]:
        done = subprocess.run(command, input=ask, env=variables, capture_output=True, text=True)
        assert done.stdout == f"{expected}\n", command


def with_variables(variables, *arguments, hide_mpi=False):
    start = "import sys; sys.modules['mpi4py'] = None; " * hide_mpi
    command = [sys.executable, "-c", f"{start}from sixpoint.cli import main; main()", *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)


def test_without_mpi4py_there_is_one_message():
    for rank, lines in ((0, 1), (1, 0)):
        variables = {"PMI_SIZE": "2", "PMI_RANK": str(rank)}
        result = with_variables(variables, "solve", "p.json", hide_mpi=True)
        assert (result.returncode, result.stderr.count("\n")) == (2, lines)
        assert result.stderr.count("pip install 'sixpoint[mpi]'") == lines


@pytest.mark.parametrize("arguments", ["--version", "solve --help", "convert p.json p.xml"])
def test_mpi_is_not_started_where_ranks_share_nothing(arguments):
    step = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}
    done = with_variables(step, *arguments.split(), hide_mpi=True)
    assert (done.returncode, done.stderr, bool(done.stdout)) == (0, "", True)


@pytest.mark.parametrize(
    ("variables", "works"),
    [({"PMIX_RANK": "0"}, True), ({"PMIX_RANK": "1"}, False), ({"PMI_PORT": "node:1"}, False)],
)
def test_without_a_size_and_without_mpi_only_the_first_copy_writes(variables, works):
    done = with_variables(variables, "solve", "p.json", hide_mpi=True)
    assert (done.returncode, os.path.exists("p.json_out")) == (0 if works else 2, works)
    assert works or "several ranks" in done.stderr


@needs_mpi
def test_ranks_that_are_told_no_size_still_share_the_work():
    hide = "from sixpoint.solver.parallel import launcher; launcher._VARIABLES = ()"
    tell = "from sixpoint.solver import current_team; assert current_team().size == 2"
    done = on_ranks(2, *with_patch(f"{hide}; assert launch().size is None; {tell}"))
    assert (done.returncode, done.stdout.count("optimal solution")) == (0, 1), done.stderr
