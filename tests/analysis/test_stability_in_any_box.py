"""Stability in 3D, at walls and with rotational diffusion, and what it says that it leaves out."""

import csv
import itertools
import json
import math

import h5py
import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import eval_legendre

from plankton_hpc import linear_stability
from plankton_hpc.analysis.dispersion import (
    by_closed_form,
    by_matrix,
    closed_form_roots,
    growth_rates,
    linear_system,
)
from plankton_hpc.analysis.stability import verdict
from plankton_hpc.model.angular import free_msd, turn_moments
from tests.analysis.test_stability import BAND, LIGHT, RISING, SPACE, case_with
from tests.support import F1, F2, F3, small_job, write_job

VON_MISES = {"kind": "von_mises", "mean": 2.5, "concentration": 3}
# Signed angles, an empty bin, and bins that straddle 0 and pi.
TABLE = {"kind": "table", "unit": "degrees", "points": [[-40, 2], [5, 0], [60, 3], [200, 1]]}
KERNELS = [
    "uniform",
    "reverse",
    BAND,
    BAND | {"half_width": 0},
    VON_MISES,
    TABLE,
    TABLE | {"binned": False},
]


def random_model(generator, function):
    d1, d2, delta = (10 ** generator.uniform([-2, -1.5, -5], [0.5, 0.7, -1.5])).tolist()
    return {"model.d1": d1, "model.d2": d2, "model.delta": delta, "model.deposition": function}


@pytest.mark.parametrize("turning", KERNELS[1:])
def test_legendre_moments_are_those_of_the_turns_that_cells_draw(turning):
    model = case_with(SPACE | {"model.turning": turning}).model
    edges, weights = model.turning.histogram()
    nodes, shares = np.polynomial.legendre.leggauss(max(2, 200 // len(weights)))
    turns = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    expected = [
        weights @ eval_legendre(n, np.cos(turns)) @ shares / (2 * weights.sum()) for n in range(13)
    ]
    assert turn_moments(model.turning, model.dimension, np.arange(13)) == pytest.approx(
        expected, abs=1e-6
    )


def roots_by_directions(model, k, count):
    """Gauss's directions and then m, with uniform turning: no angular modes at all."""
    mu, weights = np.polynomial.legendre.leggauss(count)
    matrix = np.zeros((count + 1, count + 1), dtype=complex)
    matrix[:-1, :-1] = np.diag(-1j * k * mu - 0.5) + weights / 4
    matrix[:-1, -1] = 0.5j * k * model.chi * mu
    matrix[-1] = *weights / 2, model.d3 - model.d1 * k**2
    return np.linalg.eigvals(matrix)


def test_in_3d_both_methods_match_discrete_directions():
    generator, kinds = np.random.default_rng(0), set()
    for function in [F1, F2, F3, RISING] * 8:
        model = case_with(SPACE | random_model(generator, function)).model
        k = np.array([10 ** generator.uniform(-2, 0.6)])
        closed, full = closed_form_roots(model, k)[0], roots_by_directions(model, k[0], 80)
        # Nearer to -1/2 than this, 80 directions are too few to settle a root.
        settled = -0.5 + max(0.12 * k[0], 0.03)
        for ours, theirs in ((closed, full), (full, closed)):
            for root in ours[ours.real > settled]:
                assert np.abs(theirs - root).min() < 1e-6
                kinds.add("complex" if abs(root.imag) > 1e-6 else "real")
        kinds |= {"d3 > 0"} if model.d3 > 0 else set()
        assert by_matrix(model, k, 79)[0] == pytest.approx(full.real.max(), abs=1e-8)
        assert max(by_closed_form(model, k)[0], settled) == pytest.approx(
            max(full.real.max(), settled), abs=1e-6
        )
    assert kinds == {"real", "complex", "d3 > 0"}


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_search_finds_the_one_maximum_of_the_eigenvalues(dimension):
    generator, growing = np.random.default_rng(dimension), 0
    for turning, wobble, function in itertools.product(KERNELS, [0, 0.3], [F3, RISING]):
        swimming = {"model.turning": turning, "model.rotational_diffusion": wobble}
        options = {"model.dimension": dimension, "stability.modes": 12}
        case = case_with(random_model(generator, function) | swimming | options)
        result = verdict(case)
        k = [result.k_u, 0.999 * result.k_u, 1.001 * result.k_u, *np.geomspace(0.01, 60, 20)]
        rates = growth_rates(case.model, np.array(k), case.settings.stability)
        assert rates[0] == pytest.approx(result.growth_rate, abs=1e-7)
        assert rates.max() <= result.growth_rate + 1e-9
        if result.k_u:
            growing += 1
            roots = np.linalg.eigvals(linear_system(case.model, result.k_u, 12))
            assert np.sum(roots.real > 1e-9) == 1
    assert growing > 8


@pytest.mark.parametrize(
    ("box", "longest"),
    [
        ({"model.length": [0.5, 0.4]}, 4 * math.pi),
        ({"model.length": [0.5, 0.4], "model.walls": ["y"]}, 2.5 * math.pi),
        (SPACE | {"model.length": [0.2, 0.3, 1.25]}, 1.6 * math.pi),
        (SPACE | {"model.length": 0.3, "model.walls": "all"}, math.pi / 0.3),
        (SPACE | {"model.length": [0.2, 0.3, 0.2], "model.walls": ["z"]}, 5 * math.pi),
    ],
)
def test_the_verdicts_follow_the_longest_wave_that_fits(box, longest):
    case = case_with(box)
    result = verdict(case)
    assert result.unstable == (by_closed_form(case.model, np.array([longest]))[0] > 0)
    assert result.unstable_paper == (result.k_u > longest)


def test_walls_let_a_wave_grow_in_a_box_too_small_for_it_otherwise():
    small = {"model.length": 0.3}
    assert [verdict(case_with(small | {"model.walls": w})).unstable for w in ([], ["x"])] == [
        False,
        True,
    ]


def test_free_cells_spread_as_the_matrix_says():
    """A long wave with no chemotaxis fades as 1 - k^2 MSD / (2 dimension)."""
    swimming = {"model.turning": BAND, "model.rotational_diffusion": 0.2, "model.d2": 0}
    k = 1e-3
    for dimension in (2, 3):
        model = case_with(swimming | {"model.dimension": dimension}).model
        left = expm(3 * linear_system(model, k, 6))[1, 1]
        assert free_msd(model, np.array(3.0)) == pytest.approx(
            2 * dimension * (1 - left) / k**2, rel=1e-5
        )


def test_python_names_what_the_theory_leaves_out():
    swimming = {"model.speeds": {"kind": "gamma", "spread": 0.3}, "model.gravitaxis": -1}
    (result,) = linear_stability(small_job(LIGHT | swimming | {"model.rotational_diffusion": 1}))
    assert result.omits == ("model.speeds", "model.gravitaxis", "model.light")


def test_every_output_of_the_command_says_what_is_left_out(cli):
    axes = {"model.d1": [0.1, 1], "model.d2": [1, 2]}
    job = write_job({"ensemble.sweep": {"model.gravitaxis": [0, 2]}, "stability.map": axes})
    code, out, err = cli("stability", job)
    assert (code, out.count("model.gravitaxis"), err.count("out model.gravitaxis")) == (0, 1, 1)
    plain, partial = json.loads(cli("stability", job, "--json")[1])
    assert (plain["omits"], "note" in plain) == ([], False)
    assert (partial["omits"], "may not hold" in partial["note"]) == (["model.gravitaxis"], True)
    expected = {"gravitaxis=0": "", "gravitaxis=2": "model.gravitaxis"}
    with h5py.File("out/stability.h5") as file:
        assert {case: file[case].attrs.get("omits", "") for case in file} == expected
    for table in ("stability", "stability_curve", "stability_map"):
        with open(f"out/{table}.csv") as file:
            assert {row["case"]: row["omits"] for row in csv.DictReader(file)} == expected
