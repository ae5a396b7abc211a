"""Means over replicas."""

import numpy as np
from scipy import stats

from plankton_hpc.analysis.averages import RunningMean


def test_running_mean_matches_scipy_and_skips_nan():
    values, running = np.random.default_rng(3).normal(5, 1, (7, 4)), RunningMean((4,))
    values[2, 1] = np.nan
    running.add(values[0])
    assert np.isnan(running.standard_error()).all()
    for row in values[1:]:
        running.add(row)
    np.testing.assert_allclose(running.mean(), np.nanmean(values, axis=0))
    np.testing.assert_allclose(running.standard_error(), stats.sem(values, nan_policy="omit"))
