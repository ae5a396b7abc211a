"""`numerics.split_axis`. Its bits on many ranks are tested beside those of other jobs."""

import shutil
from pathlib import Path

import numba
import numpy as np
import pytest
import yaml

from plankton_hpc import InputError, Simulation, load_job, run_job
from plankton_hpc.analysis import coarse
from plankton_hpc.convergence.study import plan_study
from plankton_hpc.job.slabs import most_ranks
from plankton_hpc.kernels.particles.light import phototaxis
from tests.equations.models import POND, changed, job_tree
from tests.simulation.boxes import LIGHT, STRAIGHT, box, stepper_from
from tests.support import REPOSITORY, datasets, small_job, write_job

AXIS, LOCAL = "numerics.split_axis", {"numerics.solver": "local"}
CHANNEL = box([6, 0.5], [48, 4], "y") | LOCAL | {"numerics.deposit_variance": 0.02}
CHANNEL |= {"model.gravitaxis": 1, "numerics.particles": 200, "output.rdf": False}
LIT = {
    "side view": box([2, 1.5], [30, 23], "y") | {"model.light": LIGHT},
    "tank": box([1.1, 1.5, 0.9], [17, 23, 14], "xz") | {"model.light": LIGHT},
}
OTHER_AXES = [("side view", "x"), ("tank", "x"), ("tank", "y")]


@pytest.mark.parametrize(
    ("lengths", "axis", "ranks"),
    [
        ([126, 126, 2], "y", 128),
        ([40, 40, 1], "y", 64),
        ([80, 2], "x", 64),
        ([80, 2, 2], "x", 64),
        ([10, 10, 10], "last", 12),
        ([11, 10], "last", 12),
        ([2, 80], "last", 32),
    ],
)
def test_it_is_the_axis_that_gives_most_slabs(lengths, axis, ranks):
    job = small_job(box(lengths, "auto", "x") | LOCAL | {"numerics.particles": 1e6})
    assert (job.cases[0].numerics.split_axis, most_ranks(job.cases[0])) == (axis, ranks)
    assert ("split_axis" in job.text) == (job.format_version == 3) == (axis != "last")


def assert_same_but_for_round_off(tree, axis):
    found = []
    for name in ("last", axis):
        run_job(load_job(tree, {AXIS: name, "output.directory": name}), quiet=True, threads=1)
        found.append(datasets(f"{name}/members/base/0.h5"))
    assert found[0].keys() == found[1].keys()
    for key in (key for key in found[0] if not key.startswith("restart/")):
        size = np.abs(np.nan_to_num(found[0][key])).max(initial=0)
        np.testing.assert_allclose(found[1][key], found[0][key], atol=1e-9 * size, err_msg=key)


@pytest.mark.parametrize(("name", "axis"), OTHER_AXES)
@pytest.mark.parametrize("solver", ["fft", "local"])
def test_every_result_of_cells_that_swim_straight_is_the_same(name, axis, solver, monkeypatch):
    monkeypatch.setattr(coarse, "planes_at_once", lambda shape: 1)  # So fields come in pieces.
    monkeypatch.setattr(coarse, "_LARGER_ACROSS_THE_SLABS", 2)
    changes = LIT[name] | STRAIGHT | {"numerics.solver": solver, "numerics.t_end": 0.3}
    changes |= {"output.coarsen": 3, "output.tracks": 3, "output.particles": True}
    assert_same_but_for_round_off(small_job(changes), axis)


@pytest.mark.parametrize(
    ("grid", "axis"), [([12, 16], "x"), ([12, 10, 16], "y"), ([12, 1, 16], "x"), ([12, 10, 1], "x")]
)
def test_likewise_for_equations(grid, axis):
    up = "xyz"[len(grid) - 1]
    cells = {"cells": 2000, "speed": "exp(-0.01 * above(density(a))) + 0.1 * along(food)^2"}
    cells |= {"uptake": {"food": "0.01 * food"}, "initial": "2 + cos(x + y)"}
    food = {"diffusivity": 0.05, "initial": "1 + x", "rate": "-0.1 * above(food)"}
    model = {"dimension": len(grid), "length": [4, 3, 5][: len(grid)], "walls": [up]}
    model |= {"chemicals": {"food": food}, "species": {"a": cells}}
    changes = {"model": model, "numerics.grid": grid, "numerics.t_end": 0.2, "output.profile": "x"}
    assert_same_but_for_round_off(changed(POND, changes), axis)


@numba.njit
def bias_of(light, shade, origin, up, swarm, i):
    return phototaxis(light, shade, origin, up, swarm, i)


@pytest.mark.parametrize(("name", "axis"), OTHER_AXES)
def test_each_cell_sees_the_same_light_and_knows_which_way_is_up(name, axis):
    def biases(axis):
        stepper = stepper_from(LIT[name] | LOCAL | {AXIS: axis, "numerics.particles": 300})
        cells, light = stepper.populations[0], stepper.environment.light
        scene = light.lighting(0), light.shade, stepper.subdomain.lowest_plane, cells.motility.up
        order = np.argsort(cells.swarm["identity"])
        return [bias_of(*scene, cells.swarm.data, i) for i in order]

    np.testing.assert_allclose(biases(axis), biases("last"), atol=1e-12)
    changes = LIT[name] | LOCAL | {AXIS: axis, "model.light": None, "model.gravitaxis": 1e9}
    stepper = stepper_from(changes)
    before = stepper.velocities()
    stepper.advance(1)
    has_tumbled = ~np.isclose(abs(stepper.velocities()), abs(before)).all(axis=1)
    assert has_tumbled.sum() > 30
    assert (before[has_tumbled, -1] < 0).all()


def test_python_gets_and_sets_fields_in_the_boxs_order():
    field = np.random.default_rng(0).uniform(size=(4, 48))
    simulation = Simulation(small_job(CHANNEL), chemical=field)
    np.testing.assert_allclose(simulation.chemical, field, atol=1e-13)
    simulation.set_field("chemical", 2 * field)
    np.testing.assert_allclose(simulation.chemical, 2 * field, atol=1e-13)


@pytest.mark.parametrize("source", ["small.yaml", "out"])
def test_a_folder_of_format_2_keeps_its_axis(cli, source):
    """Never make this fixture anew: release 0.2.0 ran it to t = 0.2."""
    shutil.copytree(REPOSITORY / "tests/fixtures/format_2_channel", "out")
    job = write_job(CHANNEL | {"numerics.t_end": 0.2})
    assert load_job(job).text == load_job("out").text == Path("out/job.yaml").read_text()
    later = "--set", "numerics.t_end=0.6"
    assert cli("run", source, *later)[0] == 0
    assert cli("run", job, *later, "--output", "last", "--set", f"{AXIS}=y")[0] == 0
    resumed, fresh = (datasets(f"{each}/members/base/0.h5") for each in ("out", "last"))
    np.testing.assert_allclose(resumed["state/chemical"], fresh["state/chemical"], rtol=1e-9)
    code, _, err = cli("run", job, *later, "--set", f"{AXIS}=x")
    assert (code, "split_axis was unset, is now x" in err) == (2, True)


def test_a_case_that_is_added_to_an_old_folder_keeps_its_axis_and_format():
    shutil.copytree(REPOSITORY / "tests/fixtures/format_2_channel", "out")
    cases = {"base": {}, "added": {"model.gravitaxis": 2}}
    job = small_job(CHANNEL | {"ensemble.cases": cases, "numerics.t_end": 0.2})
    for each in (job, load_job(yaml.safe_load(job.text))):
        assert [case.numerics.split_axis for case in each.cases] == ["last", "last"]
        assert each.format_version == 2


def test_converge_keeps_the_axis():
    study = plan_study(small_job(CHANNEL | {AXIS: "y"}), None, None)
    assert not any(case.numerics.is_reordered for case in study.job.cases)


def test_a_corner_of_two_held_walls_is_the_same():
    chemical = {"diffusivity": 0.1, "initial": 0.3, "walls": {"x": [0, None], "y": [1, None]}}
    tree = job_tree({"define": {"seen": "c"}}, {"c": chemical}, walls="all", length=2)
    assert_same_but_for_round_off(tree, "x")


@pytest.mark.parametrize(
    "ensemble",
    [
        {"sweep": {"numerics.dt": [0.02, 0.01]}},
        {"sweep": {"model.d1": [5, 0.1]}},
        {"sweep": {AXIS: ["auto", "last", "x", "y"]}},
        {"cases": {"wide": {}, "tall": {"model.length": [0.5, 6], "numerics.grid": [4, 48]}}},
    ],
)
def test_a_resolved_job_has_the_same_axes(ensemble):
    job = small_job(CHANNEL | box([3, 1.5], [24, 12], "y") | {"ensemble": ensemble})
    again = load_job(yaml.safe_load(job.text))
    assert [case.grid for case in again.cases] == [case.grid for case in job.cases]
    assert any(case.numerics.is_reordered for case in job.cases)
    assert again.text == job.text


@pytest.mark.parametrize(
    ("changes", "words"), [(CHANNEL | {AXIS: "z"}, r"only along \[x, y\]"), ({AXIS: "x"}, "no use")]
)
def test_an_axis_that_cannot_be_split_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        small_job(changes)
