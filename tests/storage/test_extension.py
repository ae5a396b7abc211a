"""A later `t_end` never hides what was finished, wherever the folders lie and whatever fails."""

import errno
import json
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest

from plankton_hpc import InputError, open_results, run_job
from plankton_hpc.analysis import measurements
from tests.support import assert_same_results, datasets, files, flip_a_bit_of, small_job, write_job

JOB = {
    "numerics.particles": 300,
    "numerics.grid": 16,
    "output.rdf.method": "exact",
    "numerics.t_end": 0.2,
    "ensemble.replicas": 2,
    "output.snapshots": [0.1],
    "output.checkpoint_seconds": 0,
}
LATER = ("--set", "numerics.t_end=0.4")


@pytest.fixture(scope="module")
def straight(tmp_path_factory):
    """Undisturbed runs to each end."""
    folders = {end: tmp_path_factory.mktemp("straight") for end in (0.2, 0.4)}
    for end, folder in folders.items():
        changes = {"numerics.t_end": end, "output.directory": str(folder)}
        run_job(small_job(JOB | changes), quiet=True)
    return folders


@pytest.fixture
def job(straight):
    """Its results are in `out`."""
    shutil.copytree(straight[0.2], "out")
    return write_job(JOB)


@pytest.fixture
def link_elsewhere():
    """Moves a folder to another file system, and leaves a link to it."""
    if not os.access("/dev/shm", os.W_OK) or os.stat("/dev/shm").st_dev == os.stat(".").st_dev:
        pytest.skip("there is no second file system")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as elsewhere:

        def link(name):
            Path(name).mkdir(exist_ok=True)
            Path(name).symlink_to(shutil.move(name, elsewhere))

        yield link


@pytest.mark.parametrize("linked", ["members", "superseded"])
def test_an_extension_crosses_file_systems(cli, straight, job, link_elsewhere, linked):
    link_elsewhere(f"out/{linked}")
    assert cli("run", job, *LATER)[0] == 0
    assert_same_results("out", straight[0.4])
    assert_same_results("out/superseded", straight[0.2])


def test_a_damaged_member_is_kept_across_file_systems(cli, straight, job, link_elsewhere):
    link_elsewhere("out/members")
    flip_a_bit_of(path := Path("out/members/base/0.h5"), "rdf/g")
    broken = path.read_bytes()
    assert cli("run", job)[0] == 0
    assert Path("out/damaged/members/base/0.h5").read_bytes() == broken
    assert_same_results("out", straight[0.2])


def test_old_members_stay_on_their_disk_if_the_other_is_full(
    cli, straight, job, link_elsewhere, monkeypatch
):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    link_elsewhere("out/members")
    opened_before = open_results("out")
    monkeypatch.setattr(shutil, "copyfile", full)
    assert cli("run", job, *LATER)[0] == 0
    assert_same_results("out", straight[0.4])
    assert opened_before.path() == Path("out/members/base/superseded/0.h5")


def extend_and_fail(cli, job, monkeypatch, spared=0):
    """All but the first `spared` members break down at t = 0.4, after many checkpoints."""
    take, finished = measurements.snapshot, []

    def snapshot(*arguments):
        if len(finished) == spared:
            raise FloatingPointError("broke down")
        finished.append(arguments)
        return take(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(measurements, "snapshot", snapshot)
        assert cli("run", job, *LATER)[0] == 1


@pytest.mark.parametrize("spared", [0, 1])
def test_the_new_job_shows_the_finished_results_and_says_where_they_end(
    cli, straight, job, monkeypatch, spared
):
    extend_and_fail(cli, job, monkeypatch, spared)
    results, before = open_results("out"), open_results(straight[0.2])
    with pytest.warns(UserWarning, match=r"base/1: these results end at t = 0.2"):
        np.testing.assert_equal(results.member("rdf", replica=1), before.member("rdf", replica=1))
    with pytest.warns(UserWarning, match=r"2 of 2 replicas: these results end at t = 0.2"):
        np.testing.assert_equal(results.mean("rdf"), before.mean("rdf"))
    assert "extension to t = 0.4 is unfinished" in results.warnings()[0]
    assert json.loads(cli("status", "out", "--json")[1])[1]["state"] == "failed"
    assert cli("collect", "out")[0] == 1
    assert cli("run", "out")[0] == 0
    assert_same_results("out", straight[0.4])


def test_the_old_job_takes_its_folder_back_and_spares_the_later_work(
    cli, straight, job, monkeypatch
):
    extend_and_fail(cli, job, monkeypatch)
    later_work = files("members/base/*.work/checkpoint-*.h5")
    assert cli("run", job)[0] == 0
    assert_same_results("out", straight[0.2])
    assert open_results("out").mean("series")["time"][-1] == 0.2
    assert files("members/base/*.work/checkpoint-*.h5") == later_work != []
    assert cli("run", job, *LATER)[0] == 0
    assert_same_results("out", straight[0.4])


def test_a_folder_that_cannot_keep_its_old_job_is_left_as_it_was(cli, straight, job):
    Path("out/superseded").write_text("in the way")
    assert cli("run", job, *LATER)[0] == 2
    assert_same_results("out", straight[0.2])
    assert open_results("out").mean("series")["time"][-1] == 0.2


def test_results_opened_before_an_extension_keep_their_end(cli, straight, job):
    results = open_results("out")
    assert cli("run", job, *LATER)[0] == 0
    expected = datasets(straight[0.2] / "summary.h5")["base/rdf/g"]
    np.testing.assert_array_equal(results.mean("rdf")["g"], expected)
    shutil.rmtree("out/superseded")
    with pytest.raises(InputError, match=r"t_end was 0\.4"):
        results.member("rdf")
