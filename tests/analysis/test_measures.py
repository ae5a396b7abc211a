"""Pair statistics, spectra, aggregates and averages."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial import cKDTree

from plankton_hpc import InputError, radial_distribution
from plankton_hpc.analysis import spectra
from plankton_hpc.analysis.aggregates import aggregates, region_sizes
from plankton_hpc.analysis.averages import RunningMean
from plankton_hpc.analysis.rdf import _gridded, first_crossing, pair_correlation
from plankton_hpc.errors import Interrupted
from plankton_hpc.model.box import Axis
from tests.support import small_stepper


@given(st.integers(2, 1500), st.floats(0.02, 1.5), st.integers(1, 40))
def test_exact_counts_match_scipys_tree(count, r_max, bins):
    points = np.random.default_rng(count).uniform(0, 3, (count, 2))
    tree, edges = cKDTree(points, boxsize=3), np.linspace(0, r_max, bins + 1)
    expected = (
        np.diff(tree.count_neighbors(tree, edges))
        * 9
        / (count * (count - 1) * np.pi * np.diff(edges**2))
    )
    _, g = radial_distribution(points, 3, bins=bins, r_max=r_max, method="exact")
    np.testing.assert_allclose(g, expected, rtol=1e-10)


ESTIMATORS = {
    "exact": lambda points, bins: pair_correlation(points, 10.0, bins, 5.0, "exact"),
    "grid": lambda points, bins: pair_correlation(points, 10.0, bins, 5.0, "grid"),
    "grid, with no exact bins": lambda points, bins: _gridded(points, 10.0, bins, 5 / bins),
}


@pytest.mark.parametrize("estimate", ESTIMATORS.values(), ids=ESTIMATORS)
@pytest.mark.parametrize(("count", "frames", "bins"), [(20, 1500, 12), (20_000, 1, 250)])
def test_uniform_points_give_one(estimate, count, frames, bins):
    generator = np.random.default_rng(1)
    g = np.mean(
        [estimate(generator.uniform(0, 10, (count, 2)), bins) for _ in range(frames)], axis=0
    )
    pairs = frames * count * (count - 1) / 2 * np.pi * np.diff(np.linspace(0, 0.5, bins + 1) ** 2)
    assert np.all(np.abs(g - 1) < 4.5 / np.sqrt(pairs))
    assert abs(np.average(g, weights=pairs) - 1) < 4.5 / np.sqrt(pairs.sum())


@pytest.mark.slow
def test_the_methods_agree_on_clusters_at_the_papers_size():
    generator = np.random.default_rng(2)
    centres = generator.uniform(0, 10, (6, 2))[generator.integers(6, size=60_000)]
    points = np.concatenate(
        [generator.normal(centres, 0.4), generator.uniform(0, 10, (100_000, 2))]
    )
    (_, grid), (_, exact) = (
        radial_distribution(points, 10, method=name) for name in ("grid", "exact")
    )
    assert exact[0] > 2
    np.testing.assert_allclose(grid, exact, rtol=0.005)


def test_a_long_count_can_be_given_up():
    def give_up():
        raise Interrupted

    with pytest.raises(Interrupted):
        pair_correlation(np.zeros((9, 2)), 1.0, 5, 0.5, "exact", give_up)


@pytest.mark.parametrize(
    "arguments",
    [
        {"r_max": 0.6},
        {"bins": 0},
        {"method": "fast"},
        {"positions": [[0, np.nan], [0, 0]]},
        {"positions": [1, 2]},
    ],
)
def test_bad_rdf_arguments_are_named(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        radial_distribution(**{"positions": [[0, 0], [0.1, 0]], "length": 1} | arguments)


def test_first_crossing():
    r = np.arange(5.0)
    assert first_crossing(r, np.array([3, 1.5, 0.5, 2, 0])) == 1.5
    assert np.isnan(first_crossing(r, np.full(5, 2.0)))
    assert np.isnan(first_crossing(r, np.full(5, 0.5)))


def test_structure_factor_matches_the_direct_sum():
    stepper = small_stepper({"numerics.grid": 96})
    stepper.advance(100)
    found = spectra.structure(stepper.relative_density(), Axis("x", 2.0, nodes=96), 6, 0.006, 6000)[
        "factor"
    ].values
    modes = np.mgrid[-7:8, -7:8].reshape(2, -1)
    power = np.abs(np.exp(1j * np.pi * stepper.positions() @ modes).sum(axis=0)) ** 2 / 6000
    rings = np.rint(np.hypot(*modes))
    np.testing.assert_allclose(
        found, [power[rings == ring].mean() for ring in range(1, 7)], rtol=1e-3
    )


def test_measures_of_a_single_wave():
    mesh = Axis("x", 8.0, nodes=64)
    phase = 2 * np.pi * 4 * np.arange(64) / 64
    wave = np.tile(np.cos(phase), (64, 1))
    for field in (1 + wave / 2, 1 + wave[0] / 2):
        length = spectra.structure(field, mesh, 10, 0, 1)["coarsening_length"].values
        assert length == pytest.approx(2, rel=0.03)
    spectrum = spectra.chemical_spectrum(3 + np.sin(phase), mesh, 32)
    assert spectrum["k"].values[4] == pytest.approx(np.pi)
    np.testing.assert_allclose(spectrum["modulus"].values[[0, 4, 5]], [3, 0.5, 0], atol=1e-14)
    assert spectrum["real"].values[4] == pytest.approx(0, abs=1e-14)
    gradient = spectra.gradient_by_density(wave, 1.05 + wave, mesh)
    np.testing.assert_allclose(gradient["mean"].values[[10, 20]], [np.pi, 0], atol=1e-12)
    assert gradient["spread"].values[10] == pytest.approx(0, abs=1e-6)
    assert np.isnan(gradient["mean"].values[50])


def test_aggregates_are_joined_across_the_edges():
    density = np.ones((20, 20))
    density[:4, :4] = density[8:10, 8:11] = density[15, 15] = 2
    found = aggregates(np.roll(density, (-2, -2), (0, 1)), 0.5, 1.25, smallest=0.3)
    assert found["count"].values == 2
    assert list(found["size"].values[:3]) == [4, 1.5, 0]
    assert found["mean_size"].values == 2.75
    assert list(region_sizes(np.array([1, 1, 0, 1, 0, 1], dtype=bool))) == [3, 1]
    assert aggregates(np.ones((8, 8)), 1, 1.25, 0)["count"].values == 0


def test_running_mean_matches_scipy_and_skips_nan():
    values, running = np.random.default_rng(3).normal(5, 1, (7, 4)), RunningMean((4,))
    values[2, 1] = np.nan
    running.add(values[0])
    assert np.isnan(running.standard_error()).all()
    for row in values[1:]:
        running.add(row)
    np.testing.assert_allclose(running.mean(), np.nanmean(values, axis=0))
    np.testing.assert_allclose(running.standard_error(), stats.sem(values, nan_policy="omit"))
