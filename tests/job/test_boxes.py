"""Jobs beyond the paper's box: what is worked out, what is refused, and what is written."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plankton_hpc import InputError, linear_stability
from plankton_hpc.job import estimates
from plankton_hpc.job.accuracy import accuracy_warnings
from plankton_hpc.job.identity import job_conflicts
from plankton_hpc.job.loading import load, load_text
from tests.job.test_units import assert_reloads
from tests.support import LINE, REPOSITORY, small_job, tree_with, write_job

AUTO = {"numerics": {"particles": 6000, "dt": 0.02, "t_end": 1}}
CUBE = AUTO | {"model.dimension": 3}
LIT = {"model.walls": ["y"], "model.light": {"phototaxis": 1}}


def test_a_job_of_format_1_keeps_its_text():
    stored = sorted(REPOSITORY.glob("tests/fixtures/format_1/**/job.yaml"))
    assert stored
    for path in stored:
        assert load(path).text == path.read_text()


@pytest.mark.parametrize(
    ("changes", "version"),
    [
        (AUTO | {"output.rdf.r_max": "auto"}, 1),
        ({"model.length": [2, 2], "numerics.grid": [32, 32], "model.memory": 0}, 1),
        (CUBE, 2),
        ({"model.length": [2, 3]}, 2),
        ({"numerics.solver": "local"}, 2),
        ({"output.coarsen": 2}, 2),
        ({"output.rdf": "off"}, 2),
        ({"model.turning": {"kind": "table", "points": [1, 2]}}, 2),
        ({"numerics.initial": {"radius": 1}}, 2),
        ({"ensemble.sweep": {"model.memory": [0]}}, 2),
        (AUTO | {"ensemble.sweep": {"model.length": [2, 4]}}, 2),
    ],
)
def test_a_job_is_written_in_the_oldest_format_that_holds_it(changes, version):
    job = small_job(changes)
    assert job.text.startswith(f"format_version: {version}\n")
    assert job.format_version == version
    assert_reloads(job)


def test_defaults_follow_the_box():
    flat, cube = small_job(AUTO).cases[0], small_job(CUBE).cases[0]
    assert (flat.numerics.solver, cube.numerics.solver) == ("sparse", "local")
    assert accuracy_warnings(flat) == accuracy_warnings(cube) == []
    slab = CUBE | {"model.length": [8, 6, 1], "model.walls": ["z"]}
    assert small_job(slab).cases[0].rdf_reach == 3
    assert small_job(slab | {"model.walls": "all"}).cases[0].rdf_reach == 4


def test_the_reach_of_the_rdf_can_follow_the_pattern():
    job = small_job(AUTO | {"model.length": 50, "output.rdf.r_max": "auto"})
    wavelength = 2 * np.pi / linear_stability(job)[0].k_u
    assert job.cases[0].rdf_reach == pytest.approx(5 * wavelength, rel=0.05)


def test_the_resolved_job_pins_each_grid_and_the_original_extends_it():
    job = small_job(AUTO | {"ensemble.sweep": {"model.length": [2, 4]}})
    small, large = (case.numerics.grid for case in job.cases)
    assert large > small
    pinned = load_text(job.text.replace(f"grid: {large}", "grid: 77"), Path("job.yaml"))
    assert [case.numerics.grid for case in pinned.cases] == [small, 77]
    more = {"ensemble.sweep": {"model.length": [1, 2, 4]}, "numerics.t_end": 2}
    assert job_conflicts(load_text(job.text, Path("job.yaml")), small_job(AUTO | more)) == []


AXES = {
    "model.dimension": [2, 3],
    "model.length": [2, 3],
    "model.length.y": [2, 4],
    "model.walls": ["none", "all", "x"],
    "model.d1": [0.1, 0.2],
    "model.speeds.spread": [0, 0.3],
    "model.gravitaxis": [0, -1],
    "numerics.grid": ["auto", 24],
    "numerics.solver": ["fft", "local"],
    "output.rdf": ["true", "false"],
    "output.coarsen": [1, 2],
}
bases = st.fixed_dictionaries(
    {},
    optional={
        "model.walls": st.just("all"),
        "output.rdf.r_max": st.just("auto"),
        "ensemble.cases": st.just({"a": {}, "b": {"model.d2": 1, "output.rdf": False}}),
    },
)


@settings(max_examples=30)
@given(bases, st.lists(st.sampled_from(sorted(AXES)), min_size=1, max_size=2, unique=True))
def test_any_sweep_resolves_to_the_same_members(base, keys):
    assert_reloads(small_job(AUTO | base | {"ensemble.sweep": {key: AXES[key] for key in keys}}))


def test_numbers_left_at_their_defaults_can_be_swept_and_mapped():
    sweep = {"model.light.best": [0.2, 0.4], "model.length.y": [3]}
    axes = {"model.rotational_diffusion": [0, 1], "model.light.water": [0, 1]}
    job = small_job(LIT | {"ensemble.sweep": sweep, "stability.map": axes})
    assert [case.name for case in job.cases] == ["best=0.2,y=3", "best=0.4,y=3"]
    assert (job.cases[1].model.light.best, job.cases[1].model.length) == (0.4, (2, 3))


@pytest.mark.parametrize(
    ("changes", "key", "mend"),
    [
        (LINE | {"model.walls": "all"}, "model.walls", "use dimension 2 or 3"),
        (LINE | {"model.light": {}}, "model.light", "use dimension 2 or 3"),
        (LINE | {"model.memory": 1}, "model.memory", "use dimension 2 or 3"),
        (LINE | {"numerics.initial": {"radius": 1}}, "numerics.initial", "in 1D write"),
        ({"model.length": [1, 2, 3]}, "model.length", "or [x, y]"),
        ({"model.dimension": 4, "model.length": [1, 2, 3]}, "model.dimension", "1, 2, 3"),
        ({"numerics.grid": [8, 8, 8]}, "numerics.grid", "or [x, y]"),
        ({"model.walls": ["z"]}, "model.walls", "like [y]"),
        (LIT | {"model.walls": ["x"]}, "model.light", "set model.walls to [x, y]"),
        ({"model.length": [2, 0.03]}, "numerics.dt", "at most 0.015"),
        ({"model.speeds.spread": 1, "numerics.dt": 0.1}, "numerics.dt", "fastest cell"),
        ({"model.length": [2, 4000]}, "numerics.grid", "give a list"),
        ({"numerics.solver": "sparse", "numerics.grid": 3784}, "numerics.grid", "3,783^2"),
        (CUBE | {"numerics.solver": "sparse", "numerics.grid": 41}, "numerics.grid", "40^3"),
        ({"numerics.solver": "local", "numerics.grid": 300}, "numerics.grid", "to spectral"),
        ({"numerics.initial": {"radius": 0.6, "centre": [1, 0.5]}}, "numerics.initial", "most 0.5"),
        ({"numerics.initial": {"radius": 1, "centre": [1]}}, "numerics.initial", "give [x, y]"),
        ({"output.rdf": "never"}, "output.rdf", "write false"),
        ({"ensemble.sweep": {"model.length.z": [1]}}, "model.length.z", "on each axis"),
        (
            {"model.length": [2, 3], "stability.map": {"model.length": [1, 2], "model.d1": [1, 2]}},
            "stability.map.model.length",
            "model.length.x",
        ),
    ],
)
def test_a_bad_combination_gets_its_key_and_mend(changes, key, mend):
    with pytest.raises(InputError) as raised:
        small_job(changes)
    (line,) = str(raised.value).splitlines()
    assert line.startswith(f"job: {key}: ")
    assert mend in line


def test_the_largest_sparse_grid_is_allowed():
    assert small_job({"numerics.solver": "sparse", "numerics.grid": 3783}).cases


def test_the_sign_rule_silences_light_and_the_user_is_told():
    (warning,) = accuracy_warnings(small_job(LIT | {"model.delta": 0}).cases[0])
    assert "no say for model.light.phototaxis" in warning


def test_check_says_what_the_theory_leaves_out(cli):
    job = write_job(LIT | {"model.delta": 1})
    _, out, err = cli("check", job)
    assert "stable without model.light" in out
    assert ("leaves out model.light" in err, "no aggregates" in err) == (True, False)
    (case,) = json.loads(cli("check", job, "--json")[1])["cases"]
    assert (case["omits"], "plain model" in case["note"]) == (["model.light"], True)


def test_check_splits_a_large_dish_over_ranks(cli):
    large = "--set", "physical.dish_size=20 cm"
    found = json.loads(cli("check", REPOSITORY / "jobs/dish.yaml", *large, "--json")[1])
    assert 1 < found["ranks_per_member"] <= found["most_ranks"]
    assert found["memory_bytes_per_rank"] < found["memory_bytes"] / 2


@pytest.mark.parametrize("coarsen", [1, 8])
def test_the_estimate_of_disk_is_near_the_file(cli, coarsen):
    changes = {"model.length": 30, "numerics.grid": 600, "numerics.t_end": 0.02}
    job = write_job(changes | {"output.snapshots": [0], "output.coarsen": coarsen})
    assert cli("run", job)[0] == 0
    size = Path("out/members/base/0.h5").stat().st_size
    assert 1 / 1.5 < estimates.disk_bytes(load(job).cases[0]) / size < 1.5


def test_trials_are_cases():
    fit = {"measured": "m", "keys": {"model.delta": {"from": 1e-4, "to": 1e-2}}, "trials": 16}
    job = small_job(AUTO | {"fit": fit})
    assert [case.name for case in job.cases] == [f"trial={n}" for n in range(16)]
    assert len({case.swept["model.delta"] for case in job.cases}) == 16
    assert_reloads(job)
    assert job_conflicts(job, load(job, {"fit.trials": 32})) == []
    with pytest.raises(InputError, match=r"model\.delta: is swept too"):
        load(tree_with({"fit": fit, "ensemble.sweep": {"model.delta": [1]}}))
