"""What was once public keeps working."""

import os
import sys
from pathlib import Path

from tests.support import REPOSITORY, run


def test_a_program_written_for_the_first_release_still_runs():
    # Inside a SLURM job, `--requeue` would requeue the tests.
    outside = [word for name in os.environ if name.startswith("SLURM_") for word in ("-u", name)]
    program = Path(__file__).with_name("first_release.py")
    code, out, err = run("env", *outside, f"PYTHONPATH={REPOSITORY}", sys.executable, program)
    assert (code, out) == (0, "all is as it was\n"), err
