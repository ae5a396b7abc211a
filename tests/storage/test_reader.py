"""`Results`, and the warnings and units that stay with the results."""

import copy
import csv
import json
import os
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np
import pytest

from plankton_hpc import InputError, open_results, run_job
from tests.support import F1, REPOSITORY, small_job, write_job

# Nodes 3 apart, under a Gaussian 0.1 wide.
TOO_COARSE = {"model.length": 100, "numerics.particles": 20, "model.deposition": F1}


def summary_rows():
    with open("out/summary.csv", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    changes = {"output.directory": str(folder), "ensemble.replicas": 2, "numerics.t_end": 0.1}
    run_job(small_job(changes), quiet=True)
    return folder


def test_results_survive_pickling_threads_and_a_change_of_folder(finished):
    shutil.copytree(finished, "out")
    results = open_results("out")
    expected, copies = (
        results.mean("rdf"),
        [pickle.loads(pickle.dumps(results)), copy.copy(results)],
    )
    os.chdir("out/members")
    with ThreadPoolExecutor(4) as pool:
        for mean in pool.map(lambda each: each.mean("rdf"), [results, *copies] * 3):
            np.testing.assert_equal(mean, expected)
    assert results.path().is_file()


def test_other_spellings_of_an_argument_are_understood(finished, monkeypatch):
    monkeypatch.setenv("HOME", str(finished.parent))
    results = open_results(finished)
    for directory in (os.fsencode(finished), f"~/{finished.name}", results):
        assert open_results(directory).directory == finished
    for replica in (1.0, np.int8(1), np.float32(1)):
        assert results.path(np.str_("base"), replica).name == "1.h5"


@pytest.mark.parametrize(
    "bad", [None, -1, 0.5, np.nan, np.inf, "", "a\0b", "x" * 5000, [], np.eye(2)]
)
def test_any_other_argument_gets_an_input_error(finished, bad):
    results = open_results(finished)
    calls = [open_results, results.member, results.mean, lambda bad: results.path(replica=bad)]
    for call in calls if bad is None else [*calls, results.path, results.warnings]:
        with pytest.raises(InputError):
            call(bad)


def test_warnings_stay_with_the_results(cli):
    job = write_job({"ensemble.cases": {"coarse": TOO_COARSE, "fine": {}}})
    code, _, log = cli("run", job)
    warnings = open_results("out").warnings("coarse")
    assert code == 0
    for topic in ("Gaussian", "negative", "bins"):
        assert any(topic in text for text in warnings), topic
    assert open_results("out").warnings("fine") == []
    with h5py.File("out/members/coarse/0.h5") as member, h5py.File("out/summary.h5") as summary:
        for item in (member, summary["coarse"]):
            assert json.loads(item.attrs["warnings"]) == warnings
    assert [row["warnings"] for row in summary_rows()] == [" | ".join(warnings), ""]
    statuses = json.loads(cli("status", "out", "--json")[1])
    assert [status["warnings"] for status in statuses] == [warnings, []]
    for text in (log, cli("status", "out")[1], cli("collect", "out")[2]):
        assert all(warning in text for warning in warnings)


def test_a_warning_from_before_a_checkpoint_is_carried_on():
    results = run_job(small_job({"numerics.t_end": 0.1}), quiet=True)
    with h5py.File(results.path(), "r+") as file:
        file["restart"].attrs["warnings"] = np.bytes_('["seen early on"]')
    assert run_job(small_job({"numerics.t_end": 0.2}), quiet=True).warnings() == ["seen early on"]


def test_a_checkpoint_holds_the_warnings_so_far():
    results = run_job(small_job(TOO_COARSE), quiet=True)
    with h5py.File(results.path()) as file:
        assert "negative" in json.loads(file["restart"].attrs["warnings"])[0]


def test_members_of_the_first_release_get_the_warnings_of_their_job(cli):
    shutil.copytree(REPOSITORY / "tests/fixtures/format_1", "out")
    assert any("bins" in text for text in open_results("out").warnings("fft"))
    assert json.loads(cli("status", "out", "--json")[1])[0]["warnings"]


def test_the_table_has_columns_in_si_units(cli):
    Path("job.yaml").write_text(
        """
        physical: {diffusivity: 5e-10 m^2/s, decay_rate: 8 /s, tumbling_rate: 2 /s,
                   speed: 100 um/s, dish_size: 0.1 mm}
        model: {delta: 1e-3, c_bar: 0.01, deposition: {kind: constant, gamma: 0.01}}
        numerics: {particles: 2000, grid: 32, dt: 0.02, t_end: 1, solver: fft}
        output: {directory: out, rdf: {bins: 10}, aggregate_threshold: 1.01}
        ensemble: {replicas: 2}
        """
    )
    assert cli("run", "job.yaml")[0] == 0
    (row,) = summary_rows()
    for plain, in_si, unit in [
        ("time", "time_seconds", 0.5),
        ("coarsening_length", "coarsening_length_metres", 50e-6),
        ("coarsening_length_sem", "coarsening_length_metres_sem", 50e-6),
        ("aggregate_mean_size", "aggregate_mean_size_square_metres", 2500e-12),
    ]:
        assert float(row[in_si]) == pytest.approx(float(row[plain]) * unit, rel=1e-12, abs=0)
        assert float(row[plain]) > 0
    assert "g_near_metres" not in row


def test_the_summary_holds_parameters_of_any_form():
    lamp = {"peak": 1.0, "period": 8.0}
    light = {"model.walls": ["y"], "model.light": {"surface": lamp, "half": 0.1, "phototaxis": 1}}
    run_job(small_job(light | {"numerics.t_end": 0}), quiet=True)
    with h5py.File("out/summary.h5") as file:
        assert file["base"].attrs["model.light.surface.period"] == 8
        assert "model.light.best" not in file["base"].attrs
        assert json.loads(file["base"].attrs["model.walls"]) == ["y"]
    assert summary_rows()[0]["lamp"] == "0.0"


def test_paths_stay_as_they_were_named_until_the_working_folder_changes():
    results = run_job(small_job(), quiet=True)
    assert (results.directory, results.path()) == (Path("out"), Path("out/members/base/0.h5"))
    os.chdir("out")
    assert results.path() == Path("members/base/0.h5").absolute()
