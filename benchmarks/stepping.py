"""Print the seconds that a step of a job takes. It runs on the first release too, and under MPI.

Arguments: the job as JSON, threads, steps in a round, rounds.
"""

import json
import os
import statistics
import sys
import time

from plankton_hpc.job.loading import load
from plankton_hpc.simulation.stepper import make_stepper


def main(job: str, threads: str, steps: str, rounds: str) -> None:
    ranks = []
    if os.environ.keys() & {"PMI_SIZE", "OMPI_COMM_WORLD_SIZE"}:
        from mpi4py import MPI

        from plankton_hpc.ensemble.messages import MpiRanks

        ranks = [MpiRanks(MPI.COMM_WORLD, range(MPI.COMM_WORLD.size))]
    stepper, times = make_stepper(load(json.loads(job)).members[0], int(threads), *ranks), []
    for _ in range(1 + int(rounds)):  # The first fills the caches.
        started = time.perf_counter()
        stepper.advance(int(steps))
        times.append((time.perf_counter() - started) / int(steps))
    if not ranks or ranks[0].rank == 0:
        print(statistics.median(times[1:]))


if __name__ == "__main__":
    main(*sys.argv[1:])
