"""Running members: who takes which, stopping, resuming, collecting, MPI and SLURM. Internal."""
