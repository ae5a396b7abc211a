#!/bin/bash
# A job as a SLURM array. With the environment that has plankton_hpc active:
#     sbatch slurm/array.sbatch jobs/rdf.yaml
# Options after the job go to `plankton-hpc run`. The last task to finish writes the summary.
#SBATCH --job-name=plankton
#SBATCH --array=0-17
#SBATCH --time=00:30:00
#SBATCH --cpus-per-task=1
#SBATCH --mem=1G
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# The size of the whole array above. Leave it alone when you resubmit some: sbatch --array=3,7 ...
SHARDS=18

# `exec`, so that the warning signal reaches Python.
exec python -m plankton_hpc run "$@" --shard "$SLURM_ARRAY_TASK_ID/$SHARDS" --requeue --no-mpi
