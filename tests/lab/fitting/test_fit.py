"""`fit`, with real trial runs."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
import yaml

import plankton_hpc
from plankton_hpc.lab.fitting.command import fit
from plankton_hpc.lab.fitting.summary import SpectrumSummary
from plankton_hpc.lab.measuring.command import measured_from
from plankton_hpc.lab.measuring.options import Options
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.measured import write_measured
from tests.support import F1, ORGANISM, PLANKTON, run, small_job, tree_with

LAB = {
    "physical": ORGANISM | {"dish_size": "0.2 mm", "speed": "100 µm/s"},
    "model": {"delta": 1e-3, "c_bar": 0.01, "deposition": F1},
    "numerics": {"particles": 4000, "grid": 56, "dt": 0.02, "t_end": "1 s", "solver": "fft"},
    "output": {"directory": "out", "snapshots": [0, "0.5 s"], "rdf": False},
}
KEYS = {
    "model.delta": {"from": 1e-3, "to": 0.1, "log": True},
    "physical.tumbling_rate": {"from": "1.6 /s", "to": "2.4 /s"},
}
FIT = LAB | {"fit": {"measured": "m", "keys": KEYS, "trials": 16}}


def film(changes, **options):
    """Measure a run's density, filmed as dark cells."""
    job = small_job(changes | {"output.directory": "hidden"})
    density = plankton_hpc.run_job(job, threads=1, quiet=True).member("snapshots")["density"]
    density = density.mean(axis=1) if density.ndim == 4 else density
    tifffile.imwrite("a.tif", np.exp(-density / density.mean()), photometric="minisblack")
    measured = measured_from([Path("a.tif")], Path("m"), Options(cells="dark", **options))[0]
    Path("m").mkdir(exist_ok=True)
    write_measured(measured)
    return job, measured


def in_the_lab(**options):
    Path("fit.yaml").write_text(yaml.safe_dump(tree_with(FIT), sort_keys=False))
    return film(LAB, **{"pixel": f"{200 / 56} um", "every": "0.5 s"} | options)


DEEP = {"model.dimension": 3, "model.length": [4, 4, 1], "numerics.solver": "local"}


@pytest.mark.parametrize(
    "changes", [{}, {"output.coarsen": 2}, pytest.param(DEEP, marks=pytest.mark.slow)]
)
def test_a_run_and_its_own_film_give_the_same_numbers(changes):
    changes = LAB | changes if "model.length" not in changes else changes | {"output.rdf": False}
    changes |= {"numerics.grid": 112 if "output.coarsen" in changes else 56}
    given = {"pixel": f"{200 / 56} um", "every": "0.5 s"}
    job, measured = film(
        changes, **given if "physical" in changes else {"pixel": 4 / 56, "start": 1}
    )
    summary = SpectrumSummary(job, measured)
    ratio = summary.of_run(ResultsFolder(job.directory), job.members[0])
    ratio -= summary.of_data(measured)
    assert np.ptp(ratio) < 1e-6


def test_a_run_is_seen_through_the_region_of_its_film():
    job, measured = in_the_lab(mask="28,28,28")
    summary = SpectrumSummary(job, measured)
    ratio = summary.of_run(ResultsFolder(job.directory), job.members[0])
    assert np.ptp(ratio - summary.of_data(measured)) < 1e-6
    assert measured.inside.mean() < 0.8


@pytest.mark.slow
def test_a_fit_gives_a_job_that_runs_and_reuses_its_trials(cli):
    in_the_lab()
    code, out, err = cli("fit", "fit.yaml", "--json", "--threads", 1)
    report = json.loads(out)
    assert (code, report) == (0, json.loads(Path("out/fit/fit.json").read_text()))
    assert "warning: the data do not constrain physical.tumbling_rate" in err
    rates = np.loadtxt("out/fit/posterior.csv", delimiter=",", skiprows=1)[:, 1]
    interval = report["keys"]["physical.tumbling_rate"]["interval"]
    assert np.quantile(rates, [0.05, 0.95]) == pytest.approx(interval, rel=0.02)
    best = plankton_hpc.load_job(report["best_job"]).cases[0]
    assert "100 µm/s" in Path(report["best_job"]).read_text(encoding="utf-8")
    assert best.model.delta == pytest.approx(report["keys"]["model.delta"]["best"], rel=1e-6)
    assert best.numerics.t_end * best.settings.physical.time_unit == pytest.approx(1, abs=0.01)
    assert cli("run", report["best_job"])[0] == 0


@pytest.mark.slow
@pytest.mark.mpi
def test_ranks_share_the_trials_and_more_can_be_added():
    in_the_lab()
    code, out, err = run("mpirun", "-n", 2, *PLANKTON, "fit", "fit.yaml", "--json")
    assert code == 0, err
    assert fit(plankton_hpc.load_job("out"), quiet=True)["keys"] == json.loads(out)["keys"]
    written = {path: path.stat().st_mtime_ns for path in Path("out").glob("members/*/0.h5")}
    assert fit(plankton_hpc.load_job("out", {"fit.trials": 20}), quiet=True)["trials"] == 20
    assert len(written) == 16
    assert all(path.stat().st_mtime_ns == time for path, time in written.items())
    assert Path("out/superseded/fit/best.yaml").exists()


@pytest.mark.parametrize(
    ("options", "words", "message"),
    [
        ({}, ["--measured", "nowhere"], "not a measured folder"),
        ({"pixel": None}, [], "lengths in pixels"),
        ({"every": None}, [], "has no times"),
        ({"every": "7 s"}, [], "`snapshots: [0 s, 7 s, 14 s]` and `t_end: 14 s`"),
        ({"pixel": "1 mm"}, [], "too few sizes of wave"),
    ],
)
def test_data_that_cannot_be_compared_are_refused_before_any_run(cli, options, words, message):
    in_the_lab(**options)
    code, _, err = cli("fit", "fit.yaml", *words)
    assert (code, message in err, Path("out").exists()) == (2, True, False), err
