"""`python -m plankton_hpc.ensemble JOB` is `plankton-hpc run JOB`."""

import sys

from plankton_hpc.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["run", *sys.argv[1:]]))
