"""Whether mpiexec or srun started this process as one of several. MPI itself is not loaded."""

import os
from dataclasses import dataclass

# The variables for size and rank: Open MPI; MPICH and Intel MPI; MVAPICH; srun.
# A batch script has SLURM_NTASKS too, but only a job step has SLURM_STEP_NUM_TASKS.
_VARIABLES = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
# Launches through PMIx, or through a port, may set only these.
_RANK_ALONE = "PMIX_RANK", "PMI_ID", "PMI_RANK"


@dataclass(frozen=True)
class Launch:
    """None is what only MPI itself can tell."""

    rank: int | None
    size: int | None


def launch() -> Launch | None:
    """This process's place among several ranks; None if it is alone, or if SIXPOINT_MPI=0."""
    if os.environ.get("SIXPOINT_MPI") == "0":
        return None
    for names in _VARIABLES:
        size, rank = (os.environ.get(name, "") for name in names)
        if size.isdecimal() and rank.isdecimal():
            return Launch(int(rank), int(size)) if int(size) > 1 else None
    ranks = [int(rank) for name in _RANK_ALONE if (rank := os.environ.get(name, "")).isdecimal()]
    if ranks or os.environ.get("PMI_PORT"):
        return Launch(ranks[0] if ranks else None, None)
    return None
