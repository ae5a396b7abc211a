"""Whole runs: the same bits however they are run, and what they store."""

import copy
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
import yaml

from plankton_hpc import Simulation, load_job, open_results, run_job
from plankton_hpc.kernels.programs import program
from tests.equations.models import POND, changed, job_tree
from tests.support import PLANKTON, REPOSITORY, assert_same_results, datasets, run, small_job

BAND = REPOSITORY / "jobs/equations/band.yaml"
SHORT = {"numerics.t_end": "1 s", "model.species.ecoli.particles": 500, "output.directory": "out"}
BOXES = {
    "plane": {},
    "line": {"numerics.grid": [1, 48]},
    "coupled": {"numerics.couple_every": 4},
    "space": {"model.dimension": 3, "model.length": [4, 2, 8], "model.walls": ["z"]}
    | {"numerics.grid": [8, 4, 48], "output.profile": "x"},
}


def pond(box="plane", **changes):
    return load_job(
        changed(POND, BOXES[box]), {k.replace("__", "."): v for k, v in changes.items()}
    )


@pytest.mark.parametrize(
    "box", [box if box == "plane" else pytest.param(box, marks=pytest.mark.slow) for box in BOXES]
)
def test_bits_do_not_depend_on_threads_or_on_an_extension(box):
    results = run_job(pond(box), quiet=True, threads=1)
    counts = results.member("series")["particles_prey"]
    assert (np.diff(counts) > 0).any()
    assert (np.diff(counts) < -1000).any()  # It was thinned.
    run_job(pond(box, output__directory="other", numerics__t_end=0.34), quiet=True, threads=3)
    run_job(pond(box, output__directory="other"), quiet=True, threads=2)
    assert_same_results("out", "other")


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("box", "ranks"),
    [("plane", 2), *(pytest.param(box, 3, marks=pytest.mark.slow) for box in ("space", "coupled"))],
)
def test_bits_do_not_depend_on_ranks(box, ranks):
    run_job(pond(box), quiet=True, threads=1)
    run_job(pond(box, output__directory="split", numerics__t_end=0.14), quiet=True, threads=1)
    Path("job.yaml").write_text(pond(box).text)
    words = "run", "job.yaml", "--output", "split", "--ranks-per-member", ranks
    code, _, err = run("mpirun", "-n", ranks, *PLANKTON, *words)
    assert (code, f"split over {ranks} ranks" in err) == (0, True), err
    assert_same_results("out", "split")


def test_a_simulation_gives_a_runs_bits_and_can_be_copied():
    stored, running = run_job(pond(), quiet=True).member("snapshots"), Simulation(pond())
    running.step(17)
    twin = copy.deepcopy(running)
    twin.step(23)
    for name in ("food", "waste", "prey", "grazer"):
        np.testing.assert_array_equal(twin.field(name), stored[name][-1])
    cells = twin.cells("prey")
    assert cells.keys() == {"position", "heading", "weight", "m", "size"}
    assert cells["weight"].sum() == pytest.approx(stored["total_prey"][-1])
    assert cells["size"].std() == pytest.approx(stored["spread_size_prey"][-1])
    assert cells["position"][:, 1].mean() == pytest.approx(stored["mean_y_prey"][-1])
    profile = open_results("out").member("profile")["prey"]
    np.testing.assert_allclose(profile[-1], twin.field("prey").mean(axis=1))
    kept = open_results("out").member("particles_prey")["state_m"][-1]
    np.testing.assert_array_equal(kept[np.isfinite(kept)], cells["m"])


def test_the_papers_form_has_named_fields_too():
    running = Simulation(small_job({"numerics.grid": 96}))
    running.step(3)
    before, rough = running.positions, np.random.default_rng(0).random((96, 96))
    running.set_field("chemical", rough)
    np.testing.assert_allclose(running.field("chemical"), rough, atol=1e-12)
    np.testing.assert_array_equal(running.cells("density")["position"], before)
    assert running.time == 0.06


def test_files_hold_si_units_and_say_so():
    results = run_job(load_job(BAND, SHORT), quiet=True)
    with xarray.open_dataset(results.path(), group="profile", engine="h5netcdf") as profile:
        assert profile.aspartate.dims == ("time", "x")
        assert (profile.aspartate.units, profile.ecoli.units, profile.x.units) == (
            "mol/m^3",
            "1/m^3",
            "m",
        )
        assert float(profile.aspartate[0, -1]) == 0.2
        assert float(profile.ecoli[0].mean()) * 0.02 * 0.6e-3 * 20e-6 == pytest.approx(1.25e5)
    with h5py.File("out/summary.h5") as file:
        assert file["base/series/taken_up_oxygen"].attrs["units"] == b"mol"
        assert file.attrs["format_version"] == 3


def test_a_sweep_of_constants_compiles_once_and_resolves_to_itself():
    run_job(load_job(BAND, SHORT | {"output.directory": "first"}), quiet=True)
    compiled = program._compiled.cache_info().misses
    sweep = {"model.constants.lambda": ["1 /s", "120 /min"], "model.constants.gain": [0, 20]}
    sweep["model.species.ecoli.speed"] = {"from": "10 um/s", "to": "20 um/s", "count": 2}
    job = load_job(BAND, SHORT | {"ensemble.sweep": sweep})
    assert run_job(job, quiet=True).cases[-1] == "lambda=2,gain=20,speed=2e-05"
    assert program._compiled.cache_info().misses == compiled
    assert load_job("out").text == job.text


@pytest.mark.parametrize(
    "changes",
    [
        {"ensemble.sweep": {"numerics.dt": ["10 ms", "20 ms"]}, "output.series_every": "1 s"},
        {"ensemble.sweep": {"numerics.spacing": ["20 um", "0.1 mm"]}, "numerics.grid": "auto"},
        {"ensemble.cases": {"a": {}, "b": {"model.species.ecoli.tumble_time": "0.1 s"}}},
        {"ensemble.sweep": {"model.species.ecoli.cells": ["10^5", "10^6"]}},
        {"model.species.ecoli.initial": {"radius": "5 um"}, "output.rdf": {"r_max": "auto"}},
        {
            "ensemble.sobol": {
                "keys": {"model.constants.K": {"from": "1 uM", "to": "2 uM"}},
                "trials": 2,
            }
        },
    ],
)
def test_a_resolved_job_is_the_same_job(changes):
    tree = changed(yaml.safe_load(BAND.read_text()), {"output.series_every": None})
    del tree["output"]["series_every"]
    job = load_job(tree, changes)
    again = load_job(yaml.safe_load(job.text))
    assert again.text == job.text
    assert [case.settings for case in again.cases] == [case.settings for case in job.cases]


def test_a_swept_formula_is_not_read_as_grams():
    sweep = {"model.species.a.speed": ["2 * g", "3 * g"]}
    job = load_job(job_tree({}, constants={"g": 0.5}), {"ensemble.sweep": sweep})
    assert [case.name for case in job.cases] == ["speed=2 * g", "speed=3 * g"]


def test_a_constant_can_be_a_table_in_a_file(cli):
    Path("lamp.csv").write_text("time (h),light (W/m^2)\n0,0\n12,100\n24,0\n")
    changes = {"model.constants.lamp": {"file": "lamp.csv", "repeat": True}}
    changes["model.species.ecoli.define.light"] = "lamp(t + 3600 * 30 * tau)"
    tree = changed(yaml.safe_load(BAND.read_text()), SHORT | changes)
    results = run_job(load_job(tree), quiet=True)
    assert results.member("series")["mean_light_ecoli"][0] == pytest.approx(50)
    Path("lamp.csv").unlink()
    code, out, _ = cli("check", "out", "--json")
    assert (code, json.loads(out)["cases"][0]["chemicals"]["oxygen"]) == (0, {"unit": "mol/m^3"})


def test_format_3_opens_resumes_and_extends(cli):
    """Never make this fixture anew: it stands for what users have on disk."""
    shutil.copytree(REPOSITORY / "tests/fixtures/format_3", "out")
    assert [row["state"] for row in json.loads(cli("status", "out", "--json")[1])] == [
        "done",
        "stopped",
    ]
    with h5py.File(next(Path("out/members/base/1.work").glob("checkpoint-*.h5")), "r+") as file:
        file["restart/series"][1] = 123.0  # Only a run that starts from it can repeat this.
    assert cli("run", "out", "--set", "numerics.t_end=0.8")[0] == 0
    assert cli("run", "out", "--output", "fresh")[0] == 0
    for replica in (0, 1):
        resumed, fresh = (
            datasets(f"{root}/members/base/{replica}.h5") for root in ("out", "fresh")
        )
        assert (resumed["series/range_food"][0] == 123) == (replica == 1)
        for name in (
            "series/total_prey",
            "series/taken_up_food",
            "snapshots/grazer",
            "state/waste",
        ):
            np.testing.assert_allclose(resumed[name], fresh[name], rtol=1e-9, atol=1e-12)
