"""Many members, many snapshots."""

import os
import sys
from collections import Counter

import pytest

from plankton_hpc import run_job
from plankton_hpc.ensemble.run import EnsembleRun
from plankton_hpc.ensemble.stopping import StopRequest
from plankton_hpc.ensemble.team import Team
from tests.support import LINE, PLANKTON, datasets, files, run, small_job, write_job

PEAK_OF_CHILD = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


@pytest.mark.slow
def test_peak_memory_is_flat_with_ten_times_the_steps_and_snapshots():
    run_job(small_job({"output.directory": "compiled"}), quiet=True)
    job, peaks = write_job({"numerics.grid": 256, "output.snapshots": {"every": 0.2}}), []
    for t_end in (2, 20):  # The longer run's snapshots come to 100 MB.
        _, out, _ = run(
            sys.executable,
            "-c",
            PEAK_OF_CHILD,
            *PLANKTON,
            "run",
            job,
            "--set",
            f"numerics.t_end={t_end}",
            "--output",
            t_end,
        )
        peaks.append(int(out.split()[-1]))
    assert os.path.getsize("20/members/base/0.h5") > 1e8
    assert peaks[1] < 1.05 * peaks[0]


@pytest.mark.slow
def test_2500_members_each_run_once_through_1000_shards():
    tiny = LINE | {"numerics.grid": 8, "numerics.t_end": 0.004}
    job = small_job(tiny | {"ensemble": {"replicas": 500, "sweep": {"model.d1": [1, 2, 3, 4, 5]}}})
    reports = [
        EnsembleRun(job, Team(), StopRequest(), (index, 1000), quiet=True).run(1)
        for index in range(1000)
    ]
    assert Counter(name for report in reports for name in report.ran) == Counter(
        member.name for member in job.members
    )
    assert sum(report.steps for report in reports) == len(files("members/*/*.h5")) == 2500
    assert [report.collected for report in reports] == [False] * 999 + [True]
    assert len(datasets("out/summary.h5")["d1=5/series/time"]) == 2
