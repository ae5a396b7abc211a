"""The inference, on spectra from a formula in place of runs."""

from functools import partial

import numpy as np
import pytest

from plankton_hpc.job.design import sobol_points
from plankton_hpc.job.fit import Fit
from plankton_hpc.lab.fitting.frames import time_bins
from plankton_hpc.lab.fitting.likelihood import SpectrumLikelihood
from plankton_hpc.lab.fitting.posterior import Inference
from plankton_hpc.lab.fitting.result import FitResult

K, TIMES = np.geomspace(2, 12, 6), np.array([[0], [1], [2]])
WAVES = 8 * K**2
SECTION = Fit.model_validate(
    {"measured": "m", "keys": {f"model.{name}": {"from": 0, "to": 1} for name in ("a", "idle")}}
)


def power(growth, generator):
    """A bump that grows at a rate. Each band is a mean of squared Gaussian waves."""
    mean = np.exp(TIMES * growth * np.exp(-(np.log(K / 5) ** 2)) - 0.01 * K**2)
    return mean * generator.chisquare(WAVES, mean.shape) / WAVES


def photographed(growth, generator):
    pattern = power(growth, generator) * np.exp(-generator.uniform(0, 0.01) * K**2)
    return np.log(pattern + generator.uniform(0, 0.1)) + generator.normal(0, 10)


def trained(growth_of):
    generator, shares = np.random.default_rng(0), sobol_points(64, 2)
    runs = [power(growth_of(share), generator) for share in shares]
    return Inference(shares, np.log(runs), partial(SpectrumLikelihood, k=K, waves=WAVES))


@pytest.fixture(scope="module")
def inference():
    return trained(lambda share: share[0])


def warnings(inference, observed):
    return "\n".join(FitResult.of(SECTION, inference, observed).warnings())


@pytest.mark.slow
def test_intervals_hold_the_truth_whatever_the_contrast_blur_and_noise(inference):
    generator = np.random.default_rng(1)
    truth = generator.random(50)
    results = [
        FitResult.of(SECTION, inference, photographed(growth, generator)) for growth in truth
    ]
    low, high = np.transpose([found.keys()["model.a"]["interval"] for found in results])
    assert np.mean((low <= truth) & (truth <= high)) >= 0.8
    assert np.mean(high - low) < 0.5
    assert all(found.looks_like_a_run for found in results)


def test_only_the_idle_key_is_named(inference):
    told = warnings(inference, photographed(0.5, np.random.default_rng(2)))
    assert told.startswith("the data do not constrain model.idle")
    assert "\n" not in told


@pytest.mark.parametrize(("growth", "side"), [(-0.1, "lower"), (1.2, "upper")])
def test_a_truth_beyond_the_range_shows_at_its_edge(inference, growth, side):
    told = warnings(inference, photographed(growth, np.random.default_rng(3)))
    assert f"model.a lies at the {side} edge" in told


def test_a_film_run_backward_looks_like_no_run(inference):
    assert "like no run" in warnings(inference, photographed(0.8, np.random.default_rng(4))[::-1])


def test_keys_that_act_only_together_trade_off_and_the_best_is_on_their_ridge():
    inference = trained(sum)
    found = FitResult.of(SECTION, inference, photographed(1, np.random.default_rng(5)))
    assert "model.a and model.idle trade off" in "\n".join(found.warnings())
    assert found.posterior.best().sum() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("count", [1, 10, 11, 37, 64])
def test_every_frame_is_in_one_time_bin(count):
    assert [frame for time_bin in time_bins(count) for frame in time_bin] == list(range(count))
    assert all(time_bins(count))
