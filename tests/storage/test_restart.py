"""However a run is disturbed, the same command ends with the same bits."""

import json
import shutil
import signal
import time
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest

from plankton_hpc import open_results, run_job
from plankton_hpc.ensemble.stopping import parse_walltime
from plankton_hpc.model import shade
from tests.support import (
    ENDLESS,
    LINE,
    PLANKTON,
    REPOSITORY,
    assert_same_results,
    datasets,
    files,
    finish,
    flip_a_bit_of,
    run,
    small_job,
    start,
    wait_for,
    write_job,
)

BUSY = {
    "numerics.t_end": 3,
    "output.snapshots": {"every": 0.5},
    "output.tracks": 3,
    "output.checkpoint_seconds": 0,
    "ensemble.cases": {"fft": {}, "line": LINE},
}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    run_job(
        small_job(BUSY | {"output.directory": str(folder), "output.checkpoint_seconds": 300}),
        quiet=True,
    )
    return folder


def freeze_when(child, pattern):
    """Suspend the child at a moment when a file that matches exists."""
    while True:
        wait_for(lambda: files(pattern), child, nap=0)
        child.send_signal(signal.SIGSTOP)
        wait_for(
            lambda: psutil.Process(child.pid).status() == psutil.STATUS_STOPPED, child, nap=0.001
        )
        if files(pattern):
            return
        child.send_signal(signal.SIGCONT)


def wait_for_step(child, case, step):
    def reached():
        saved = [
            int(path.stem.split("-")[1]) for path in files(f"members/{case}/0.work/checkpoint-*.h5")
        ]
        return max(saved, default=0) >= step or files(f"members/{case}/0.h5")

    wait_for(reached, child, nap=0.002)


WRITES = [
    "members/*/0.work/.checkpoint-*.tmp",
    "members/*/0.work/.snapshot-*.tmp",
    "members/*/.0.h5.*.tmp",
]


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 21))]
)
def test_sigkill_at_any_moment_loses_nothing(cli, undisturbed, seed):
    generator, job = np.random.default_rng(seed), write_job(BUSY)
    child = start(*PLANKTON, "run", job)
    case, steps = ("line", 750) if seed % 4 == 0 else ("fft", 150)
    wait_for_step(child, case, generator.integers(1, 0.4 * steps))
    if seed % 2:
        freeze_when(child, WRITES[seed // 2 % 3])
    else:
        time.sleep(generator.uniform(0, 0.03))
    child.kill()
    assert finish(child)[0] == -signal.SIGKILL
    code, _, err = cli("run", job, "--threads", 1 + seed % 2)
    assert (code, "damaged" in err) == (0, False)
    assert_same_results("out", undisturbed)
    assert {path.name for path in files("members/*/*")} == {"0.h5"}


@pytest.fixture(scope="module")
def half_done_original(tmp_path_factory):
    """A folder whose member `fft` has two checkpoints and some snapshots."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("half"))
        child = start(*PLANKTON, "run", write_job(BUSY))
        wait_for_step(child, "fft", 60)
        child.terminate()
        assert finish(child)[0] == 75
    return folder / "out"


@pytest.fixture
def half_done(half_done_original):
    shutil.copytree(half_done_original, "out")
    write_job(BUSY)
    older, newer = sorted(
        files("members/fft/0.work/checkpoint-*.h5"), key=lambda path: int(path.stem[11:])
    )
    return older, newer


def truncate(path):
    path.write_bytes(path.read_bytes()[:-999])


@pytest.mark.parametrize(
    ("harm", "damaged"),
    [
        (lambda older, newer: flip_a_bit_of(newer, "restart/x"), 1),
        (lambda older, newer: truncate(newer), 1),
        (lambda older, newer: [path.write_bytes(b"") for path in (older, newer)], 2),
        (lambda older, newer: flip_a_bit_of(newer.with_name("snapshot-25.h5"), "rdf/g"), 1),
    ],
)
def test_damaged_work_is_named_kept_and_redone(cli, undisturbed, half_done, harm, damaged):
    harm(*half_done)
    code, _, err = cli("run", "small.yaml")
    assert (code, err.count("is damaged"), len(files("damaged/**/*.h5"))) == (0, damaged, damaged)
    assert_same_results("out", undisturbed)


def test_the_older_checkpoint_is_the_one_used(cli, half_done):
    older, newer = half_done
    truncate(newer)
    with h5py.File(older, "r+") as file:
        file["restart/series"][0] = 123.0  # Only a run that starts from this file can repeat it.
    cli("run", "small.yaml")
    assert open_results("out").member("series", "fft")["total_chemical"][0] == 123


def test_a_moved_folder_resumes_in_its_new_place(cli, undisturbed, half_done):
    Path("out").rename("else where")
    assert "stopped" in cli("status", "else where")[1]
    assert cli("run", "else where/job.yaml")[0] == 0
    assert_same_results("else where", undisturbed)
    assert not Path("out").exists()


@pytest.mark.parametrize("harm", [truncate, lambda path: flip_a_bit_of(path, "snapshots/density")])
def test_a_damaged_member_is_named_kept_and_run_again(cli, undisturbed, harm):
    shutil.copytree(undisturbed, "out")
    harm(path := Path("out/members/fft/0.h5"))
    broken, untouched = path.read_bytes(), Path("out/members/line/0.h5").stat().st_ino
    assert "fft/0 (damaged)" in cli("collect", "out")[2]
    code, _, err = cli("run", "out")
    assert (code, "fft/0 is damaged" in err) == (0, True)
    assert Path("out/damaged/members/fft/0.h5").read_bytes() == broken
    assert Path("out/members/line/0.h5").stat().st_ino == untouched
    assert_same_results("out", undisturbed)


@pytest.mark.parametrize("name", ["SIGUSR1", "SIGTERM", "SIGINT"])
def test_signals_checkpoint_and_exit_75(cli, name):
    child = start(*PLANKTON, "run", write_job(ENDLESS | {"ensemble.replicas": 2}))

    def statuses():
        code, out, _ = cli("status", "out", "--json")
        return json.loads(out) if code == 0 else [{"progress": 0}]

    wait_for(lambda: statuses()[0]["progress"] > 0, child, nap=0.1)
    running = statuses()
    assert [row["state"] for row in running] == ["running", "pending"]
    while child.poll() is None:  # As under scancel, it comes more than once.
        child.send_signal(getattr(signal, name))
        time.sleep(0.002)
    code, _, err = finish(child)
    assert (code, f"stopped by {name}" in err, "Traceback" in err) == (75, True, False)
    assert statuses()[0]["state"] == "stopped"
    assert statuses()[0]["time"] >= running[0]["time"]


def test_a_signal_during_the_slow_imports_is_handled():
    child = start(PLANKTON[0], "-X", "importtime", *PLANKTON[1:], "run", write_job(ENDLESS))
    assert any("numpy" in line for line in iter(child.stderr.readline, ""))
    child.send_signal(signal.SIGUSR1)
    assert finish(child)[0] == 75


def test_walltime_stops_a_run():
    code, _, err = run(*PLANKTON, "run", write_job(ENDLESS), "--walltime", "0:02")
    assert (code, "stopped by --walltime" in err) == (75, True)


def test_slurms_spellings_of_time():
    spellings = ["90", "1:30", "1:30:05", "2-3", "2-3:04", "2-3:04:05", "0", "UNLIMITED"]
    assert [parse_walltime(text) for text in spellings] == [
        5400,
        90,
        5405,
        183600,
        183840,
        183845,
        np.inf,
        np.inf,
    ]


@pytest.mark.parametrize("first_end", [0, 1, 1.32])
def test_a_later_end_carries_on_from_finished_members(cli, undisturbed, first_end):
    job = write_job(BUSY)
    assert cli("run", job, "--set", f"numerics.t_end={first_end}")[0] == 0
    old = Path("out/members/fft/0.h5").read_bytes()
    code, _, err = cli("run", job)
    assert (code, "superseded" in err) == (0, True)
    assert_same_results("out", undisturbed)
    assert Path("out/superseded/members/fft/0.h5").read_bytes() == old


def test_growing_a_job_reuses_all_finished_work(cli):
    first = {
        "ensemble": {"cases": {"a": {}}, "sweep": {"model.d1": [0.2]}},
        "output.snapshots": [0.5],
    }
    cli("run", write_job(first))
    with h5py.File(path := "out/members/a,d1=0.2/0.h5", "r+") as file:
        file["restart/series"][0] = 123.0
    inode = Path(path).stat().st_ino
    grown = first | {
        "ensemble": {"replicas": 2, "cases": {"b": {}, "a": {}}, "sweep": {"model.d1": [0.1, 0.2]}}
    }
    assert "7 of 8 members to run" in cli("run", write_job(grown), "--walltime", "60")[2]
    assert Path(path).stat().st_ino == inode
    later = grown | {"numerics.t_end": 2, "output.snapshots": [0.5, 1, 1.5]}
    assert cli("run", write_job(later), "--shard", "6/8")[0] == 0
    assert datasets(path)["series/total_chemical"][0] == 123
    assert list(datasets(path)["rdf/time"]) == [0.5, 1, 1.5, 2]
    assert not Path("out/summary.h5").exists()


@pytest.mark.parametrize(
    "change",
    [
        "model.d1=0.2",
        "model.deposition.c0=0.013",
        "numerics.t_end=2",
        "numerics.solver=sparse",
        "ensemble.seed=1",
        "output.snapshots=[1]",
        "output.series_every=0.1",
        "output.rdf.bins=9",
        "ensemble.cases={fft: {}}",
    ],
)
@pytest.mark.parametrize("keep_job_file", [True, False])
def test_other_changes_are_refused_by_name(cli, undisturbed, change, keep_job_file):
    shutil.copytree(undisturbed, "out")
    if not keep_job_file:
        Path("out/job.yaml").unlink()
        change = change.replace("ensemble.cases={fft: {}}", "numerics.grid=40")
    before = {path: path.read_bytes() for path in files("**/*") if path.is_file()}
    code, _, err = cli("run", write_job(BUSY), "--set", change)
    assert code == 2
    assert change.partition("=")[0] in err
    assert {path: path.read_bytes() for path in files("**/*") if path.is_file()} == before


def test_a_newer_format_is_refused(cli, half_done):
    with h5py.File(half_done[1], "r+") as file:
        file.attrs["format_version"] = 4
    code, _, err = cli("run", "small.yaml")
    assert (code, "format_version 4" in err, half_done[1].exists()) == (2, True, True)


@pytest.mark.parametrize(("version", "case", "cases"), [(1, "fft", 3), (2, "tank", 2)])
def test_each_format_opens_resumes_and_extends(cli, monkeypatch, version, case, cases):
    """Never make these fixtures anew: they stand for what users have on disk."""
    # The fixtures' cells shaded themselves, so only a run in which they do can repeat them.
    monkeypatch.setattr(shade, "_share_above", lambda up, deviation: np.zeros(up.nodes))
    shutil.copytree(REPOSITORY / f"tests/fixtures/format_{version}", "out")
    statuses = json.loads(cli("status", "out", "--json")[1])
    assert [row["state"] for row in statuses] == ["done", "stopped"] * cases
    stored = open_results("out").member("series", case)["total_chemical"]
    for work in files("members/*/1.work"):  # Only a run that starts from them can repeat it.
        with h5py.File(next(work.glob("checkpoint-*.h5")), "r+") as file:
            file["restart/series"][1] = 123.0
    code, _, err = cli("run", "out", "--set", "numerics.t_end=0.8")
    assert (code, "damaged" in err) == (0, False)
    np.testing.assert_array_equal(
        open_results("out").member("series", case)["total_chemical"][: len(stored)], stored
    )
    assert cli("run", "out", "--output", "fresh")[0] == 0
    for path in files("members/*/*.h5"):
        resumed, fresh = datasets(path), datasets("fresh" / path.relative_to("out"))
        assert (resumed["series/chemical_range"][0] == 123) == (path.stem == "1")
        for name in ("series/total_chemical", "snapshots/density", "state/chemical"):
            # Another processor may round differently from the one that wrote the fixtures.
            np.testing.assert_allclose(resumed[name], fresh[name], rtol=1e-9)
        with h5py.File(path) as file:
            assert file.attrs["format_version"] == version
