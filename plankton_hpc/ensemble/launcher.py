"""What the launcher, if there is one, says in the environment. Imports nothing slow."""

import os
import time
from typing import NamedTuple

# SLURM's come last: `mpirun` inside an allocation starts its helpers with `srun`. SLURM_NTASKS is
# no guide, as a batch script has it without being launched that many times.
_VARIABLES = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


class Launch(NamedTuple):
    size: int | None  # None if the launcher does not say
    rank: int


def detect_launch() -> Launch:
    for size, rank in _VARIABLES:
        if os.environ.get(size, "").isdecimal():
            return Launch(int(os.environ[size]), int(os.environ.get(rank, 0)))
    if "PMIX_RANK" in os.environ:
        return Launch(None, int(os.environ["PMIX_RANK"]))
    return Launch(1, 0)


def let_rank_zero_speak() -> None:
    """Call before failing without MPI: launchers end all ranks as soon as one fails."""
    time.sleep(3)
