"""`fit` with a table of measured values."""

import csv
import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

import plankton_hpc
from plankton_hpc.job.design import sobol_points
from plankton_hpc.job.members import Member
from plankton_hpc.lab.fitting.posterior import Inference
from plankton_hpc.lab.fitting.recorded import Recorded
from plankton_hpc.lab.fitting.tabulated import _GaussianErrors
from plankton_hpc.reading.measured_tables import read_measured_table
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.member import MemberFile
from tests.support import ORGANISM, REPOSITORY, run, small_job

# A wave of dye that fades: c = start (1 + cos(k x) exp(-D k^2 t)) exp(-decay t).
DYE = {
    "model": {
        "length": ["1 mm", "1 mm"],
        "depth": "1 mm",
        "constants": {"D": "500 um^2/s", "start": "2 uM", "side": "1 mm"},
        "chemicals": {
            "dye": {
                "diffusivity": "D",
                "decay": "0.6 /min",
                "initial": "start * (1 + cos(2 * pi * x / side))",
            }
        },
    },
    "numerics": {"grid": [50, 1], "dt": "1 s", "t_end": "1 min", "solver": "spectral"},
    "output": {"directory": "out", "profile": "x", "series_every": "5 s", "rdf": False},
    "ensemble": {"cases": {"weak": {}, "strong": {"model.constants.start": "4 uM"}}},
    "fit": {
        "measured": "table.csv",
        "keys": {"model.constants.D": {"from": "100 um^2/s", "to": "1000 um^2/s"}},
        "trials": 16,
    },
}


def dye(start, x, t, diffusivity=300):
    k = 2 * math.pi / 1000
    return start * (1 + math.cos(k * x) * math.exp(-diffusivity * k * k * t)) * math.exp(-t / 100)


def write(table, **changes):
    Path("job.yaml").write_text(yaml.safe_dump(DYE | changes, sort_keys=False))
    Path("table.csv").write_text(table)


def test_a_fit_to_two_cases_finds_a_closed_forms_constant(cli):
    rows = [
        f"{case};{t / 60};{x};{dye(start, x, t):.5f};0.01\n".replace(".", ",")
        for case, start in (("weak", 2), ("strong", 4))
        for t in (30, 60)
        for x in (0, 400)
    ]
    write("Case;time (min);x (µm);dye (uM);SE\n" + "".join(rows))
    code, out, err = cli("fit", "job.yaml", "--json", "--threads", 1)
    assert code == 0, err
    found = json.loads(out)["keys"]["model.constants.D"]
    sensitivities = [
        (dye(start, x, t, 301) - dye(start, x, t)) / 0.01
        for start in (2, 4)
        for t in (30, 60)
        for x in (0, 400)
    ]
    error = 1 / np.linalg.norm(sensitivities)
    assert found["best"] == pytest.approx(300, abs=error / 2)
    assert 2 * 1.645 * error * 0.9 < np.ptp(found["interval"]) < 2 * 1.645 * error * 2
    with open("out/fit/comparison.csv") as file:
        for row in csv.DictReader(file):
            assert float(row["fitted"]) == pytest.approx(float(row["value"]), abs=0.005)
    best = plankton_hpc.load_job("out/fit/best.yaml")
    assert [case.name for case in best.cases] == ["weak", "strong"]
    assert best.cases[1].system.chemicals["dye"].diffusivity == pytest.approx(300e-12, rel=0.01)

    Path("wrong.csv").write_text("case,time (s),total_dye (pmol),error\nweak,0,3,0.01\n")
    report = json.loads(cli("fit", "job.yaml", "--json", "--measured", "wrong.csv")[1])
    assert not report["looks_like_a_run"]
    assert "no row for the case strong" in report["warnings"][0]


HEAD = "case,time (s),x (um),quantity,value,error,unit\n"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (HEAD + "week,5,0,dye,1,0.1,uM", "table.csv:2: 'week' is not a case of the job; did you"),
        (HEAD + ",5,0,dye,1,0.1,uM", "names no case"),
        (HEAD + "weak,5,0,die,1,0.1,uM", "did you mean `dye`"),
        (HEAD + "weak,5,,dye,1,0.1,uM", "a profile needs a place"),
        (HEAD + "weak,5,0,dye,1,0.1,um", "dye is in um, and should be a quantity in mol/m^3"),
        (HEAD + "weak,5,0,dye,1,0.1,", "dye has no unit"),
        (HEAD + "weak,5,0,dye,1,0,uM", "give one above 0"),
        (HEAD + "weak,5,0,dye,1,,uM", "has no error"),
        (HEAD + "weak,500,0,dye,1,0.1,uM", "is not recorded at t = 500 s"),
        (HEAD + "weak,5,1200,dye,1,0.1,uM", "outside the job's box"),
        (HEAD + "weak,5,0,dye,1,0.1,relative", "the only value of its curve"),
        (HEAD.replace("x (", "y (") + "weak,5,0,dye,1,0.1,uM", "is along y"),
        (HEAD.replace(" (s)", "") + "weak,5,0,dye,1,0.1,uM", "the time has no unit"),
        (HEAD.replace("error", "error (nM)") + "weak,5,0,dye,1,5,uM", "the error is in nM"),
        (HEAD + "weak,7,0,dye,1,0.1,uM", "they are far apart"),
        (HEAD + "weak,5,0,dye,1,0.1,a.u.", "or `relative`"),
        ("case;time (s);total_dye (fmol);se\nweak;5;1.800;50\nweak;9;950;50", "is ambiguous"),
        ("case,time (s),total_dye (mol)\nweak,5,1", "which column is the error"),
        ("time (s),total_dye,range_dye,error\n5,1,1,1", "which column is the quantity"),
    ],
)
def test_a_table_that_cannot_be_compared_is_refused_before_any_run(cli, table, message):
    write(table)
    code, _, err = cli("fit", "job.yaml")
    assert (code, message in err, Path("out").exists()) == (2, True, False), err


@pytest.mark.parametrize(
    ("table", "error", "warning"),
    [
        ("time (s),total_a,error %\n20,1800,5", 90, None),
        ('time,total_a,Std. Error,n,notes\ns,-,-,-,-\n20,1800,5,9,"a\nb"', 5, None),
        ("time (s),total_a,SD,n\n20,1800,6,9", 2, None),
        ("time (s),total_a,SD\n20,1800,6", 6, "add a column `n`"),
        ("time (s),quantity,value,se,drug\n20,total_a,1800,5,yes", 5, "'drug' is not read"),
        ("time (s),total_a,se\n10,,\n20,1800,5", 5, "left out 1 rows"),
    ],
)
def test_errors_are_read_as_they_are_meant(table, error, warning):
    Path("t.csv").write_text(table)
    found = read_measured_table(Path("t.csv"))
    assert (found.time_unit.text, *found.rows[0][2:4], *found.rows[0][5:7]) == (
        "s",
        "total_a",
        20,
        1800,
        error,
    )
    assert [warning in text for text in found.warnings] == [True] * bool(warning)


def test_the_papers_form_gives_its_series_snapshots_and_heights_in_laboratory_units():
    physical = ORGANISM | {"dish_size": "0.2 mm"}
    model = {"delta": 1e-3, "c_bar": 0.01, "deposition": {"kind": "constant", "gamma": 0.01}}
    job = small_job({"physical": physical, "model": model | {"walls": "y"}, "output.tracks": 5})
    results, case = plankton_hpc.run_job(job, threads=1, quiet=True), job.cases[0]
    second, metre = case.settings.physical.time_unit, case.settings.physical.length_unit
    height, end = results.member("height"), case.numerics.t_end * second
    expected = {
        ("", "mean_height", "um"): results.member("series")["mean_height"][-1] * metre * 1e6,
        ("", "msd", "mm^2"): results.member("tracks")["msd"][-1] * metre**2 * 1e6,
        ("", "aggregate_count", ""): results.member("aggregates")["count"][-1],
        (height["height"][3] * metre, "relative_density", ""): height["relative_density"][-1, 3],
    }
    rows = "".join(f"{end},{place},{name},1,1,{unit}\n" for place, name, unit in expected)
    Path("t.csv").write_text("time (s),height (m),quantity,value,error,unit\n" + rows)
    table, file = (
        read_measured_table(Path("t.csv")),
        MemberFile(ResultsFolder(job.directory), Member(case, 0, job.seed)),
    )
    assert np.isnan([*map(Recorded(case, table, None), table.rows)]).all()
    assert [*map(Recorded(case, table, file), table.rows)] == pytest.approx([*expected.values()])


def test_precise_data_on_a_slanting_ridge_get_the_exact_gaussian_intervals():
    """The posterior is far narrower than the spacing of the first points."""
    slopes = 400 * np.array([[1, 1, 0], [1, 0.8, 0], [0, 1, 1], [0, 0, 1.0]])
    shares, truth = sobol_points(64, 3), np.array([0.3, 0.6, 0.5])
    low, median, high = (
        Inference(shares, (shares @ slopes.T)[:, None], _GaussianErrors)
        .posterior((slopes @ truth)[None])
        .quantiles()
    )
    errors = np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes)))
    assert np.abs((median - truth) / errors).max() < 0.2
    assert (high - low) / (2 * 1.645 * errors) == pytest.approx(1.15, abs=0.25)


@pytest.mark.slow
def test_intervals_of_three_constants_hold_the_truth():
    Path("jobs").symlink_to(REPOSITORY / "jobs")
    code, out, err = run(sys.executable, "jobs/fit/calibrate_table.py", "--tables", 60)
    assert code == 0, out + err
    assert int(out.splitlines()[-1].split()[0]) <= 2  # look like no run
