"""What real films hold beside steady swimmers: pauses, stuck cells and passive particles."""

import json

import numpy as np
import pandas
import pytest

import plankton_hpc
from plankton_hpc.errors import InputError
from plankton_hpc.lab.tracks.selection import Filters, swimmers_among
from tests.lab.tracks.film import FRAME, SPEED, STEP, analyse, as_tracks, pausing, table
from tests.lab.tracks.test_command import FLAGS, save

slow = pytest.mark.slow


@pytest.fixture(scope="module")
def swimmers():
    return pausing(rate=1, pause=0, cells=150, frames=100)


def jiggling(count, frames, step=0.2, current=0.0):
    moves = np.random.default_rng(2).normal([current, 0], step, (count, frames, 2))
    return STEP * moves.cumsum(axis=1)


def together(*groups):
    tables = [table(paths) for paths in groups]
    return pandas.concat(
        rows.assign(cell=rows.cell + 10_000 * at) for at, rows in enumerate(tables)
    )


def kinds(rows, filters=None):
    kept, others = swimmers_among(as_tracks(rows), FRAME, filters or Filters())
    return kept.count, *others.values()


def test_stuck_cells_and_passive_particles_are_counted_apart(cli, swimmers):
    rows = together(swimmers, np.zeros((20, 1000, 2)), jiggling(40, 300))
    code, out, err = cli("tracks", save(rows), *FLAGS, "--json")
    result = json.loads(out)
    counts = [result[name] for name in ("tracks", "stuck_tracks", "passive_tracks")]
    assert (code, counts, result["paused_share"]) == (0, [150, 20, 40], 0)
    assert result["speed"] == pytest.approx(SPEED, rel=0.04)
    assert err.splitlines() == [f"note: {note}" for note in result["notes"]]


@pytest.mark.parametrize(("frames", "count", "length"), [(100, 1300, 100), (30, 35, 1000)])
def test_swimmers_are_found_among_far_more_dirt(swimmers, frames, count, length):
    kept, stuck, passive, _ = kinds(together(swimmers[:, :frames], jiggling(count, length)))
    assert (kept, stuck + passive) == (150, count)
    assert stuck <= count / 100  # By chance a short random walk stays in one place.


def test_passive_particles_in_a_current_do_not_swim():
    blurred = jiggling(600, 800, step=0.06, current=0.004).reshape(600, 80, 10, 2).mean(axis=2)
    with pytest.raises(InputError, match="no swimming"):
        plankton_hpc.tracks(save(table(blurred, noise=0.02)), pixel="2um", fps=1 / FRAME)


def test_tracks_are_filtered_by_duration_and_speed():
    speeds = np.repeat([0.6, 1, 2], [10, 20, 30])[:, None, None]
    turned = np.linspace(0, 100, 60)[:, None] + np.arange(50) / 20
    paths = STEP * speeds * np.stack([np.cos(turned), np.sin(turned)], axis=-1).cumsum(axis=1)
    rows = together(paths, paths[:15, :20])
    assert kinds(rows) == (75, 0, 0, 0)
    assert kinds(rows, Filters.read("3 s", None, None)) == (60, 0, 0, 15)
    assert kinds(rows, Filters.read(None, "80 um/s", "0.15 mm/s")) == (25, 0, 0, 50)
    with pytest.raises(InputError, match="the filters leave no track"):
        kinds(rows, Filters.read("1 min", None, None))


@slow
def test_one_track_says_little_of_the_mean_speed():
    low, high = analyse(table(pausing(1, 0, cells=1, frames=2000)))["speed_interval"]
    assert low < 0.7 * SPEED < 1.3 * SPEED < high


@pytest.mark.parametrize(
    ("rate", "pause", "dimension", "noise"),
    [
        (1, 0.22, 2, 0.05),
        pytest.param(1, 0.14, 3, 0.05, marks=slow),
        pytest.param(0.5, 1, 2, 0.1, marks=slow),
        pytest.param(1, 0.5, 3, 0.15, marks=slow),
    ],
)
def test_the_rate_and_the_pause_come_within_15_per_cent(rate, pause, dimension, noise):
    result = analyse(table(pausing(rate, pause, dimension=dimension), noise))
    found = result["tumbling_rate"] / 2, result["tumble_time"], result["speed"]
    assert found == pytest.approx((rate, pause, SPEED), rel=0.15)


@slow
def test_cells_that_pause_get_a_job_of_equations_that_spreads_as_they_do():
    paths = pausing(1, 0.4)
    result = plankton_hpc.tracks(save(table(paths)), pixel="2um", fps=1 / FRAME)
    job = plankton_hpc.load_job(result["job"], {"model.species.cells.cells": 5000})
    stored = plankton_hpc.run_job(job, threads=1, quiet=True).member("tracks_cells")
    assert stored["time"][1] == pytest.approx(FRAME, rel=1e-3)
    run = np.unwrap(stored["position"], period=job.cases[0].box.lengths[0], axis=0)
    for lag in (3, 30):
        measured = np.mean((paths[:, lag:] - paths[:, :-lag]) ** 2)
        simulated = np.mean((run[15 + lag] - run[15]) ** 2)  # By then the usual share is paused.
        assert simulated == pytest.approx(measured, rel=0.1)


@slow
def test_the_job_runs_for_3d_tracks_with_few_frames_to_a_run():
    paths = pausing(1, 0, cells=150, frames=120, dimension=3)[:, ::4]
    paths *= np.random.default_rng(0).gamma(2, 0.5, (150, 1, 1))
    result = plankton_hpc.tracks(save(table(paths, 0, 0)), pixel="2um", fps=1 / (4 * FRAME))
    job = plankton_hpc.load_job(result["job"], {"numerics.t_end": 1})
    results = plankton_hpc.run_job(job, threads=1, quiet=True)
    assert results.member("tracks")["msd"][-1] > 0
