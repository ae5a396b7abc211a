"""`python -m plankton_hpc` is `plankton-hpc`."""

import sys

from plankton_hpc.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
