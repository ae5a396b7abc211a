"""`grid: auto` against the eigenvalues with the five-point Laplacian."""

import math
import sys

import numpy as np
import pytest
from scipy.fft import next_fast_len, prev_fast_len

from plankton_hpc.analysis.dispersion import by_matrix
from plankton_hpc.analysis.stability import verdict
from plankton_hpc.model.numerics import MOST_NODES, Numerics
from plankton_hpc.model.resolution import automatic_grid, fastest_wave_number
from tests.analysis.test_stability import BAND, RISING, case_with
from tests.support import run

PAPER = {"model.length": 10}
GAUSSIAN_NODES = 1.5 * 10 / math.sqrt(2 * 3 * 0.02 * 0.1)


def grid_for(changes, **numerics):
    given = Numerics(**{"grid": 8, "dt": 0.02, "t_end": 1, "solver": "fft"} | numerics)
    return automatic_grid(case_with(PAPER | changes).model, given)


@pytest.mark.parametrize(
    "changes",
    [
        {"model.delta": 3e-4},
        {"model.delta": 1e-4, "model.rotational_diffusion": 0.5},
        {"model.dimension": 3, "model.turning": "reverse"},
        {"model.dimension": 3, "model.turning": BAND, "model.delta": 1e-4},
    ],
)
def test_it_is_the_coarsest_fast_grid_with_the_growth_rate_within_a_hundredth(changes):
    case, grid = case_with(changes), grid_for(changes)
    result = verdict(case)

    def error(nodes):
        d1 = case.model.d1 * np.sinc(result.k_u * 10 / nodes / (2 * math.pi)) ** 2
        rate = by_matrix(case.model.model_copy(update={"d1": d1}), np.array([result.k_u]), 60)[0]
        return rate / result.growth_rate - 1

    assert grid == next_fast_len(grid, real=True)
    assert error(grid) <= 0.01 < error(prev_fast_len(grid - 1, real=True))


@pytest.mark.parametrize(
    ("changes", "numerics"),
    [
        ({}, {}),
        ({"model.delta": 1e-4}, {"solver": "spectral"}),
        ({"model.delta": 1e-4}, {"solver": "local"}),
        ({"model.delta": 1}, {}),
        ({"model.delta": 0}, {}),
        ({"model.d2": 0}, {}),
        ({"model.d1": 0}, {"deposit_variance": 0.006}),
    ],
)
def test_otherwise_the_gaussian_decides(changes, numerics):
    assert grid_for(changes, **numerics) == next_fast_len(math.ceil(GAUSSIAN_NODES), real=True)


@pytest.mark.parametrize(
    "changes",
    [
        {"model.dimension": 3, "model.turning": BAND},
        {"model.delta": 1},
        {"model.delta": 1, "model.deposition": RISING},
    ],
)
def test_loading_finds_the_verdicts_wave(changes):
    case = case_with(changes)
    assert fastest_wave_number(case.model) == pytest.approx(verdict(case).k_u, rel=1e-6, abs=0)


def test_each_axis_gets_its_own_count():
    box = {"model.dimension": 3, "model.length": [20, 7, 0.1]}
    assert grid_for(box, solver="spectral") == (288, 96, 4)
    assert grid_for(box, solver="local") == (280, 96, 4)
    assert grid_for(box | {"model.length": [20, 20, 6]}, solver="local") == (280, 280, 83)
    assert grid_for({"model.length": 1e9}) == MOST_NODES


def test_a_seeded_wave_fits():
    assert grid_for({}, initial={"mode": 100, "amplitude": 0.1}) > 200


@pytest.mark.parametrize("dt", [1e-5, 0.004, 0.02, 0.1])
@pytest.mark.parametrize("delta", [0, 1e-4, 1])
def test_a_line_is_fine_but_stable(dt, delta):
    spacing = 10 / grid_for({"model.dimension": 1, "model.delta": delta}, dt=dt)
    assert math.pi * dt / 2 < spacing <= max(0.02, math.pi * dt)


@pytest.mark.slow
def test_it_loads_no_numba():
    script = "import sys, plankton_hpc.model.resolution; sys.exit('numba' in sys.modules)"
    assert run(sys.executable, "-c", script)[0] == 0
