"""`tracks` as users call it, and the job that it writes."""

import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import plankton_hpc
from plankton_hpc.job.advice import advice
from tests.lab.tracks.film import FRAME, STEP, swim, table

FLAGS = ("--pixel", "2um", "--fps", 1 / FRAME)


def save(rows):
    """In pixels, and in no order."""
    rows = rows.assign(**{axis: rows[axis] / 2e-6 for axis in rows.columns[2:]})
    rows.sample(frac=1, random_state=0).to_csv("well 1.csv")
    return "well 1.csv"


def assert_the_job_spreads_like(paths, job_file):
    job = plankton_hpc.load_job(job_file)
    assert advice(job) == []
    physical, dt = job.cases[0].settings.physical, job.cases[0].numerics.dt
    simulation, positions = plankton_hpc.Simulation(job, threads=1), []
    for _ in range(21):
        positions.append(simulation.positions[:4000])
        simulation.step(round(FRAME / physical.time_unit / dt))
    run = np.unwrap(positions, period=job.cases[0].model.length, axis=0) * physical.length_unit
    for lag in (2, 20):
        measured = np.mean((paths[:, lag:] - paths[:, :-lag]) ** 2)
        assert np.mean((run[lag] - run[0]) ** 2) == pytest.approx(measured, rel=0.05)


@pytest.mark.parametrize("dimension", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_it_writes_a_job_that_swims_as_the_cells_do(cli, dimension):
    paths = swim(
        300,
        100,
        dimension=dimension,
        rotational_diffusion=0.1,
        speeds={"kind": "table", "points": [[1, 2], [3, 1]]},
        turning={"kind": "band", "mean": 2, "half_width": 0.5},
    )
    code, out, _ = cli("tracks", save(table(paths)), *FLAGS, "--json")
    result = json.loads(out)
    assert (code, result["job"], result["dimension"]) == (0, "well_1-tracks/well_1.yaml", dimension)
    assert result["tumbling_rate_interval"][0] < result["tumbling_rate"]
    assert imread(result["figure"]).std() > 0.05
    assert_the_job_spreads_like(paths, result["job"])


@pytest.mark.slow
def test_cells_that_never_tumble_still_get_a_job(cli):
    heading = (
        np.random.default_rng(0).normal(0, 0.2, (300, 100)).cumsum(axis=1) + np.arange(300)[:, None]
    )
    paths = STEP * np.stack([np.cos(heading), np.sin(heading)], axis=-1).cumsum(axis=1)
    result = plankton_hpc.tracks(save(table(paths)), pixel="2um", fps=1 / FRAME)
    assert result["rotational_diffusion"] == pytest.approx(0.2**2 / 2 / FRAME, rel=0.1)
    assert "tumbling_rate" in result["unfixed"]
    assert_the_job_spreads_like(paths, result["job"])


@pytest.mark.slow
def test_it_repeats_itself_and_never_overwrites(cli):
    words = "tracks", save(table(swim(100, 50))), *FLAGS, "--output", "out"
    first = cli(*words)
    assert first[0] == 0
    assert cli(*words) == first
    Path("out/well_1.yaml").write_text("mine")
    assert "run out/well_1-2.yaml" in cli(*words)[1]
    assert Path("out/well_1.yaml").read_text() == "mine"


def test_bad_input_writes_nothing(cli):
    code, _, error = cli("tracks", "absent.csv", *FLAGS)
    assert (code, "absent.csv: cannot be read" in error, list(Path().iterdir())) == (2, True, [])
    with pytest.raises(plankton_hpc.InputError, match="give a path"):
        plankton_hpc.tracks(3)
