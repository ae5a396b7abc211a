"""What a run leaves on disk, and the commands and API that read it."""

import csv
import json
import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from scipy import stats

import plankton_hpc
from plankton_hpc import InputError, Simulation, open_results, run_job
from plankton_hpc.model.angular import free_msd
from tests.support import (
    F1,
    LINE,
    PLANKTON,
    REPOSITORY,
    assert_same_results,
    datasets,
    files,
    run,
    small_job,
    write_job,
)

EVERYTHING = {
    "output.snapshots": [0, 0.5, 9],
    "output.tracks": 5,
    "output.particles": True,
    "numerics.t_end": 1.1,
}


def test_a_member_holds_what_stepping_by_hand_gives():
    job = small_job(EVERYTHING | {"ensemble.replicas": 2})
    results, simulation = run_job(job, quiet=True), Simulation(job, replica=1)
    stored = datasets(results.path(replica=1))
    assert list(stored["series/time"]) == [0, 0.2, 0.4, 0.6, 0.8, 1, 1.1]
    assert list(stored["snapshots/time"]) == list(stored["rdf/time"]) == [0, 0.5, 1.1]
    start = simulation.positions
    simulation.step(25)
    np.testing.assert_array_equal(stored["snapshots/chemical"][1], simulation.chemical)
    np.testing.assert_array_equal(stored["snapshots/density"][1], simulation.density)
    np.testing.assert_array_equal(stored["particles/position"][1], simulation.positions)
    simulation.step(30)
    assert simulation.time == 1.1
    np.testing.assert_array_equal(stored["state/position"], simulation.positions)
    np.testing.assert_array_equal(
        stored["tracks/position"][[0, -1]], [start[:5], simulation.positions[:5]]
    )
    assert stored["series/total_chemical"][-1] == pytest.approx(4 * simulation.chemical.mean())
    assert stored["series/chemical_range"][-1] == np.ptp(simulation.chemical)
    r, g = plankton_hpc.radial_distribution(simulation.positions, 2, bins=10)
    np.testing.assert_array_equal([stored["rdf/r"], stored["rdf/g"][-1]], [r, g])
    assert not np.array_equal(stored["state/position"], results.member("state")["position"])
    with h5py.File(results.path()) as file:
        assert [file.attrs[name] for name in ("format_version", "case", "replica", "job")] == [
            1,
            "base",
            0,
            job.text,
        ]
        assert file.attrs["numpy_version"] == np.__version__
    assert [path.name for path in files("members/base/*")] == ["0.h5", "1.h5"]


def test_tracks_cross_the_edge_and_follow_the_closed_form():
    job = small_job({"model.delta": 1e9, "output.tracks": 6000, "numerics.t_end": 8})
    tracks = run_job(job, quiet=True).member("tracks")
    assert tracks["msd"][-1] > 20  # The box is only 2 wide.
    np.testing.assert_allclose(
        tracks["msd"], free_msd(job.cases[0].model, tracks["time"]), rtol=0.05
    )


@pytest.mark.parametrize(
    ("changes", "axes"), [(EVERYTHING, ("time", "y", "x")), (LINE, ("time", "x"))]
)
def test_every_group_opens_in_xarray_with_named_axes(changes, axes):
    path = run_job(small_job(changes), quiet=True).path()
    for name, prefix in ((path, "/"), ("out/summary.h5", "/base/")):
        with h5py.File(name) as file:
            groups = set(file[prefix]) - {"restart"}
        for group in groups:
            with xarray.open_dataset(name, group=prefix + group, engine="h5netcdf") as data:
                assert set(data.dims) == set(data.coords)
    with xarray.open_dataset(path, group="snapshots", engine="h5netcdf") as data:
        assert data.chemical.dims == axes


def test_the_summary_is_the_mean_and_standard_error(cli):
    cases = {"=a b,$x^{": {}, "f1": {"model.deposition": F1}}
    job = write_job(
        {
            "ensemble": {"replicas": 3, "cases": cases, "sweep": {"model.d1": [0.1, 0.2]}},
            "output.snapshots": [0.5],
        }
    )
    assert cli("run", job)[:2] == (0, "results: out\n")
    name = "=a b,$x^{,d1=0.2"
    members, summary = (
        [datasets(f"out/members/{name}/{i}.h5") for i in range(3)],
        datasets("out/summary.h5"),
    )
    for key in ("series/total_chemical", "series/chemical_range", "rdf/g", "structure/factor"):
        values = [member[key] for member in members]
        np.testing.assert_allclose(summary[f"{name}/{key}"], np.mean(values, axis=0), rtol=1e-13)
        np.testing.assert_allclose(summary[f"{name}/{key}_sem"], stats.sem(values), atol=1e-12)
    with h5py.File("out/summary.h5") as file:
        assert (
            file.attrs["complete"],
            file[name].attrs["replicas"],
            file[name].attrs["model.d1"],
        ) == (1, 3, 0.2)
    with open("out/summary.csv") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 8
    assert [rows[3][key] for key in ("case", "model.d1", "time", "complete")] == [
        f"'{name}",
        "0.2",
        "1.0",
        "true",
    ]
    assert float(rows[3]["total_chemical"]) == summary[f"{name}/series/total_chemical"][-1]
    np.testing.assert_array_equal(
        open_results("out").mean("rdf", name)["g"], summary[f"{name}/rdf/g"]
    )


def test_a_member_does_not_depend_on_its_neighbours():
    run_job(small_job({"ensemble.cases": {"b": {}}, "output.directory": "alone"}), quiet=True)
    run_job(small_job({"ensemble": {"cases": {"a": {}, "b": {}}, "replicas": 2}}), quiet=True)
    alone, b, a = (
        datasets(f"{path}/0.h5")["state/position"]
        for path in ("alone/members/b", "out/members/b", "out/members/a")
    )
    np.testing.assert_array_equal(alone, b)
    assert not np.array_equal(a, b)


def test_a_partial_ensemble_is_never_passed_off_as_whole(cli):
    job = write_job({"ensemble.replicas": 3})
    assert cli("run", job, "--shard", "0/2")[0] == 0
    assert not Path("out/summary.h5").exists()
    assert [row["state"] for row in json.loads(cli("status", "out", "--json")[1])] == [
        "done",
        "pending",
        "done",
    ]
    code, _, err = cli("collect", "out")
    assert code == 1
    assert "base/1" in err
    with h5py.File("out/summary.h5") as file:
        assert (file.attrs["complete"], file["base"].attrs["replicas"]) == (0, 2)
    assert Path("out/summary.csv").read_text().endswith(",false\n")
    with pytest.raises(InputError, match="lacks base/1"):
        open_results("out").mean("series")
    assert cli("run", job, "--shard", "1/2")[0] == 0
    assert Path("out/summary.csv").read_text().endswith(",true\n")


def test_the_resolved_job_runs_again_as_it_is(cli):
    cli("run", write_job(EVERYTHING), "--set", "model.d1=0.2")
    shutil.copy("out/job.yaml", "again.yaml")
    assert cli("run", "again.yaml")[0] == 0
    assert_same_results("out", "results/again")


def test_results_record_the_physical_scales(cli):
    cli(
        "run",
        REPOSITORY / "jobs/examples/physical.yaml",
        "--set",
        "numerics.t_end=0.1",
        "--output",
        "out",
    )
    with h5py.File("out/members/base/0.h5") as member, h5py.File("out/summary.h5") as summary:
        for attributes in (member.attrs, summary["base"].attrs):
            assert (attributes["time_unit_seconds"], attributes["length_unit_metres"]) == (
                0.5,
                5e-5,
            )


def test_check_describes_a_job_and_writes_nothing(cli):
    cases = {
        "calm": {"model.delta": 1},
        "fine": {"model.d1": 1e-4, "numerics.deposit_variance": 0.01},
    }
    code, out, _ = cli("check", write_job({"ensemble.cases": cases}), "--json")
    report = json.loads(out)
    assert (code, report["members"]) == (0, ["calm/0", "fine/0"])
    assert min(report[name] for name in ("memory_bytes", "disk_bytes", "core_seconds")) > 0
    assert "calm: the box is linearly stable" in report["warnings"][0]
    assert "fine: the grid cannot resolve" in report["warnings"][1]
    assert "6.074" in cli("check", write_job())[1]
    assert not Path("out").exists()


def test_new_writes_a_job_once(cli):
    assert cli("new", "a b/mine.yaml")[0] == 0
    assert cli("check", "a b/mine.yaml")[::2] == (0, "")
    Path("a b/mine.yaml").write_text("edited")
    assert cli("new", "a b/mine.yaml")[0] == 2
    assert Path("a b/mine.yaml").read_text() == "edited"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "absent.yaml"], "absent.yaml: cannot be read"),
        (["run", "small.yaml", "--shard", "2/2"], "0/4"),
        (["run", "small.yaml", "--walltime", "1h"], "1:30:00"),
        (["run", "small.yaml", "--threads", "0"], "at least 1"),
        (["run", "small.yaml", "--set", "numerics.dt"], "has no value"),
        (["run", "small.yaml", "--set", "numerics=null"], "serves only `stability`"),
        (["run", "small.yaml", "--output", "small.yaml/x"], "cannot be written"),
        (
            [
                "run",
                "small.yaml",
                "--set",
                "numerics.grid=32768",
                "--set",
                "numerics.particles=2e9",
            ],
            "needs about",
        ),
        *[([command, "absent"], "no job.yaml") for command in ("status", "collect", "plot")],
        (["submit", "small.yaml", "--dry-run", "--sbatch=--qos long"], "one word"),
        (["submit", "small.yaml", "--dry-run", "--sbatch=--time=1"], "use --time"),
        (["verify", "--only", "nothing"], "choose from"),
    ],
)
def test_bad_arguments_exit_2(cli, words, message):
    write_job()
    code, _, err = cli(*words)
    assert code == 2
    assert message in err


def test_help_loads_nothing_slow_and_a_lone_run_no_mpi():
    imports = [sys.executable, "-X", "importtime", *PLANKTON[1:]]
    code, out, err = run(*imports, "--help")
    assert (code, "stability" in out, "numpy" in err) == (0, True, False)
    code, _, err = run(*imports, "run", write_job())
    assert (code, "numba" in err, "mpi4py" in err, "matplotlib" in err) == (0, True, False, False)
