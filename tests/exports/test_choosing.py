"""Which members `export` takes."""

import pytest

from plankton_hpc import InputError, export, run_job
from tests.support import small_job


def test_a_replica_that_the_job_lacks_is_not_called_unfinished():
    results = run_job(small_job({"numerics.t_end": 0}), threads=1, quiet=True)
    with pytest.raises(InputError, match="replica: is 1; the job's are from 0 to 0"):
        export(results, "vtk", replica=1)
    assert [path.name for path in export(results, "vtk", replica=0)] == ["0.pvd"]
