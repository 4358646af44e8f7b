"""Whether mpiexec or srun started this process as one of several. MPI itself is not loaded.

A launcher tells each process its rank in environment variables, which all its descendants inherit:
the commands that a driver runs, or that are typed into the shell of `srun --pty`. Those are not
ranks. A script or a container that only wraps the command passes its rank on.
"""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

# The variables for size and rank: Open MPI; MPICH, Intel MPI and srun's PMI-2; MVAPICH.
_VARIABLES = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
)
_SLURM = "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"
# Launches through PMIx, or through a port, may set only these.
_RANK_ALONE = "PMIX_RANK", "PMI_ID", "PMI_RANK"
# One launch within another changes at least one of these.
_MARKS = (*sum(_VARIABLES, _SLURM), *_RANK_ALONE, "PMI_PORT", "MPI_LOCALRANKID", "SLURM_STEP_ID")

# Names of processes.
_LAUNCHER = re.compile("hydra|pmi_proxy|mpi(run|exec|spawn)|orte|prte|slurmstepd|palsd")
_SHELL = re.compile("(|ba|da|k|z|t?c)sh")
_WRAPPER = re.compile("time(out)?|perf|gdb|uv|pixi|starter.*|(?i:singularity|apptainer).*|appinit")


@dataclass(frozen=True)
class Launch:
    """None is what only MPI itself can tell."""

    rank: int | None
    size: int | None


def launch() -> Launch | None:
    """This process's place among several ranks, or None if it is alone.

    SIXPOINT_MPI=0 makes it alone, and SIXPOINT_MPI=1 believes the variables whoever set them.
    """
    choice = os.environ.get("SIXPOINT_MPI")
    place = None if choice == "0" else _place(choice == "1" or _is_slurm_task())
    return place if place and (choice == "1" or not _is_inherited()) else None


def answers_to_launcher() -> bool:
    """Whether only a launcher sees this process's status, and joins it with the other ranks'."""
    return _is_slurm_task() or bool(_LAUNCHER.match(_name(os.getppid())))


def _place(believe_slurm: bool) -> Launch | None:
    ranks = [int(rank) for name in _RANK_ALONE if (rank := os.environ.get(name, "")).isdecimal()]
    offers_mpi = bool(ranks or os.environ.get("PMI_PORT"))
    for names in (*_VARIABLES, _SLURM) if believe_slurm or offers_mpi else _VARIABLES:
        size, rank = (os.environ.get(name, "") for name in names)
        if size.isdecimal() and rank.isdecimal():
            return Launch(int(rank), int(size)) if int(size) > 1 else None
    return Launch(ranks[0] if ranks else None, None) if offers_mpi else None


def _is_slurm_task() -> bool:
    return os.environ.get("SLURM_TASK_PID") == str(os.getpid())


def _is_inherited() -> bool:
    """The launcher is the first ancestor without our variables. Are all before it wrappers?"""
    pid = os.getppid()
    while _marks(dict(word.partition("=")[::2] for word in _words(pid, "environ"))) == _marks(
        os.environ
    ):
        program, *arguments = _words(pid, "cmdline") or [""]
        runs_script = any(not word.startswith("-") for word in arguments)
        is_script = runs_script and _SHELL.fullmatch(os.path.basename(program))
        if not (is_script or _WRAPPER.fullmatch(_name(pid))):
            return True
        pid = int(("".join(_words(pid, "stat")).rpartition(")")[2].split() or ["", "0"])[1])
    return False


def _marks(variables: Mapping[str, str]) -> list[str | None]:
    return [variables.get(name) for name in _MARKS]


def _name(pid: int) -> str:
    return "".join(_words(pid, "comm")).strip()


def _words(pid: int, file: str) -> list[str]:
    """Empty if the process is another user's, as slurmstepd is, or if there is no /proc."""
    try:
        return Path(f"/proc/{pid}/{file}").read_text(errors="replace").rstrip("\0").split("\0")
    except OSError:
        return []
