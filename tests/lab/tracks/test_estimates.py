"""The estimates, on the engine's tracks."""

import numpy as np
import pytest
from scipy.special import i0, i1

from plankton_hpc.errors import InputError
from plankton_hpc.lab.tracks import angles
from tests.lab.tracks.film import LAMBDA0, SPEED, STEP, analyse, as_tracks, swim, table

SWIMMING = {"rotational_diffusion": 0.1, "speeds": {"kind": "gamma", "spread": 0.3}}
TRUTH = {
    "speed": SPEED,
    "speed_spread": 0.3,
    "tumbling_rate": LAMBDA0,
    "rotational_diffusion": 0.1 * LAMBDA0,
}
# Each with its mean cosine.
TURNS = {
    "uniform": ("uniform", 0),
    "reverse": ("reverse", -1),
    "band": ({"kind": "band", "mean": 1, "half_width": 0.75}, np.cos(1) * np.sin(0.75) / 0.75),
    "sideways": (
        {"kind": "von_mises", "mean": 1.22, "concentration": 4},
        np.cos(1.22) * i1(4) / i0(4),
    ),
    "backward": (
        {"kind": "von_mises", "mean": 2.1, "concentration": 3},
        np.cos(2.1) * i1(3) / i0(3),
    ),
}


@pytest.fixture(scope="module")
def paths():
    return swim(**SWIMMING)


def assert_recovered(result, mean_cosine=0):
    assert {name: result[name] for name in TRUTH} == pytest.approx(TRUTH, rel=0.1)
    # A cosine may be 0; it acts through 1 - cosine.
    assert 1 - result["mean_cosine"] == pytest.approx(1 - mean_cosine, rel=0.1)
    assert result["unfixed"] == []


def test_each_value_is_recovered_through_noise_and_gaps(paths):
    result = analyse(table(paths, noise=0.1))
    assert_recovered(result)
    assert result["position_noise"] == pytest.approx(0.1 * STEP, rel=0.1)
    assert [note.split(" are ")[0] for note in result["notes"]] == ["tumbles too small to see"]


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("name", TURNS)
def test_any_law_of_turns(name, dimension):
    turning, mean_cosine = TURNS[name]
    paths = swim(2000, dimension=dimension, turning=turning, **SWIMMING)
    assert_recovered(analyse(table(paths)), mean_cosine)


@pytest.mark.slow
@pytest.mark.parametrize("dt", [0.05, 0.1, 0.2])
def test_tracks_from_a_run_with_few_steps_to_a_frame(dt):
    assert_recovered(analyse(table(swim(dt=dt, **SWIMMING))))


@pytest.mark.slow
def test_whole_pixels_do_not_pass_for_tumbles(paths):
    pixel = STEP / 3
    assert_recovered(analyse(table(np.round(paths / pixel) * pixel, noise=0)))


@pytest.mark.slow
def test_an_unsure_z_does_not_pass_for_tumbles():
    result = analyse(table(swim(500, dimension=3, **SWIMMING), noise=[0.05, 0.05, 0.2]))
    assert_recovered(result)
    assert "less sure along one axis" in result["notes"][0]


@pytest.mark.slow
def test_intervals_hold_the_truth():
    truth = TRUTH | {"mean_cosine": 0}
    results = [analyse(table(part)) for part in np.split(swim(3200, 100, **SWIMMING), 16)]
    for name, value in truth.items():
        low, high = np.transpose([result[f"{name}_interval"] for result in results])
        # Of sixteen 95% intervals, four or more miss once in 140 tries.
        assert np.sum((low <= value + 1e-9) & (value - 1e-9 <= high)) >= 13, name


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_expected_harmonics_are_those_of_a_run(dimension):
    rows = table(
        swim(2000, 60, dimension=dimension, turning="reverse", rotational_diffusion=0.1), 0.2
    )
    pairs = angles.ChordPairs(span=2, gaps=(1, 3))
    measured = angles.means(angles.measure(as_tracks(rows), pairs).sum(axis=0))
    motion = angles.Motion(0.1 * (np.pi == angles.TURNS), diffusion=0.02, noise=2 * 0.2**2 / 2**2)
    expected = angles.HarmonicModel(dimension, pairs, np.ones(1))(motion)
    # A mean of 1e5 overlapping pairs has an error of up to 0.004.
    np.testing.assert_allclose(measured, expected, atol=0.012)


def test_a_few_short_tracks_cannot_fix_the_turns(paths):
    result = analyse(table(paths[:12, :30], noise=0.1))
    assert {"tumbling_rate", "rotational_diffusion"} <= set(result["unfixed"])
    assert any("cannot fix" in note for note in result["notes"])


def test_cells_that_change_speed_are_fitted_to_their_displacement(paths):
    pace = 1 + 0.6 * np.sin(np.arange(99) / 5 + np.arange(200)[:, None])
    unsteady = np.cumsum(np.diff(paths[:200, :100], axis=1) * pace[..., None], axis=1)
    result = analyse(table(unsteady))
    assert "do not swim as the model's do" in result["notes"][0]
    assert "tumbling_rate" in result["unfixed"]
    np.testing.assert_allclose(result["msd"]["model"], result["msd"]["measured"], rtol=0.15)


@pytest.mark.slow
def test_a_current_is_pointed_out(paths):
    carried = paths[:100, :100] + np.outer(np.arange(100), [0.3 * STEP, 0])
    assert any("drift at" in note for note in analyse(table(carried))["notes"])


def test_tracks_that_tell_nothing_are_refused(paths):
    jiggling = np.random.default_rng(0).normal(0, STEP, (100, 50, 2)).cumsum(axis=1)
    for rows, message in [
        (table(jiggling), "no swimming"),
        (table(0 * jiggling), "no swimming"),
        (table(0 * jiggling, noise=0), "do not move"),
        (table(paths[:, :3]), "too few or too short"),
    ]:
        with pytest.raises(InputError, match=message):
            analyse(rows)
