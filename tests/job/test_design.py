"""Sobol designs, in sweeps and fits."""

import numpy as np
import pytest

from plankton_hpc.errors import InputError
from plankton_hpc.job.design import sobol_points
from plankton_hpc.job.identity import job_conflicts
from plankton_hpc.job.loading import load_text
from tests.support import small_job

KEYS = {
    "model.delta": {"from": "1e-4", "to": 0.01, "log": True},
    "model.deposition.c0": {"from": 0.012, "to": 0.02},
}
SECTIONS = {"fit": {"measured": "m"}, "ensemble.sobol": {}}


def designed(section, keys=KEYS, trials=16):
    return small_job({section: SECTIONS[section] | {"keys": keys, "trials": trials}})


def test_the_sequence_never_changes():
    """Stored trials depend on it. The first point is the fractions of sqrt 2 and sqrt 3."""
    plain = np.array([[0, 0], [4, 4], [6, 2], [2, 6], [3, 3], [7, 7], [5, 1], [1, 5]])
    points = sobol_points(8, 2)
    assert np.array_equal(np.floor(8 * points), plain ^ [3, 5])
    assert points[0] == pytest.approx(np.sqrt([2, 3]) - 1, abs=1e-9)


def test_each_key_has_one_trial_in_each_equal_part_of_its_range():
    parts = np.sort(np.floor(64 * sobol_points(64, 12)), axis=0)
    assert (np.arange(64) == parts.T).all()


@pytest.mark.parametrize("section", SECTIONS)
def test_trials_cover_the_ranges_and_survive_more_trials_and_reloading(section, tmp_path):
    job = designed(section)
    deltas = np.log10([case.model.delta for case in job.cases])
    assert sorted(np.floor((deltas + 4) * 8)) == list(range(16))
    assert all(0.012 < case.model.deposition.c0 < 0.02 for case in job.cases)
    assert job_conflicts(job, designed(section, dict(reversed(KEYS.items())), 23)) == []
    again = load_text(job.text, tmp_path / "job.yaml")
    assert [case.model for case in again.cases] == [case.model for case in job.cases]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model.d2": {"from": 2, "to": 1}}, "more than `from`"),
        ({"model.d2": {"from": 0, "to": 1, "log": True}}, "above 0"),
        ({"physical.speed": {"from": "1 um/s", "to": "2 mm/s"}}, "different units"),
        ({"delta": {"from": 1, "to": 2}}, "like model.delta"),
        ({"model.detla": {"from": 1, "to": 2}}, "did you mean `delta`"),
        ({f"model.k{index}": {"from": 1, "to": 2} for index in range(6)}, "at most 5"),
    ],
)
def test_a_faulty_range_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        designed("fit", keys)
