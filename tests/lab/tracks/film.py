"""Tracks of the engine's cells, as a microscope would see them: ten frames to a run."""

import numpy as np
import pandas

import plankton_hpc
from plankton_hpc.lab.tracks.estimate import estimate
from plankton_hpc.lab.tracks.points import APART, Trajectories
from plankton_hpc.lab.tracks.reading import Recording
from plankton_hpc.lab.tracks.report import report
from tests.support import F1, small_job

SPEED = 1e-4  # m/s
LAMBDA0 = 2.0  # /s
FRAME = 0.1  # s
STEP = SPEED * FRAME


def swim(cells=1000, frames=200, dt=0.02, **model):
    """[cell, frame, axis] in metres, with no chemotaxis."""
    side = 4
    changes = {f"model.{key}": value for key, value in model.items()} | {
        "model.delta": 1e6,
        "model.length": side,
        "model.deposition": F1,
        "numerics": {"particles": cells, "grid": 8, "dt": dt, "t_end": 1, "solver": "local"},
        "numerics.deposit_variance": 0.2,
    }
    simulation = plankton_hpc.Simulation(small_job(changes), threads=1)
    positions = []
    for _ in range(frames):
        positions.append(simulation.positions)
        simulation.step(round(FRAME * LAMBDA0 / dt))
    return np.unwrap(positions, period=side, axis=0).swapaxes(0, 1) * SPEED / LAMBDA0


def table(paths, noise=0.05, gaps=0.05):
    """With `noise` in steps, and a share `gaps` of the points lost."""
    random = np.random.default_rng(0)
    seen = paths + STEP * np.multiply(noise, random.standard_normal(paths.shape))
    cell, frame = np.indices(paths.shape[:2]).reshape(2, -1)
    axes = dict(zip("xyz", seen.reshape(len(cell), -1).T, strict=False))
    return pandas.DataFrame({"cell": cell, "frame": frame, **axes})[
        random.random(len(cell)) >= gaps
    ]


def as_tracks(rows):
    return Trajectories(
        (rows.cell * 2 * APART + rows.frame).to_numpy(), rows.iloc[:, 2:].to_numpy()
    )


def analyse(rows):
    tracks = as_tracks(rows)
    return report(Recording(tracks, FRAME, "", []), estimate(tracks))


def pausing(rate, pause, cells=400, frames=200, dimension=2, substeps=20):
    """As `swim`, but without the engine: cells stop at `rate`, and set off in any direction."""
    random, dt = np.random.default_rng(1), FRAME / substeps

    def headings(count):
        drawn = random.standard_normal((count, dimension))
        return drawn / np.linalg.norm(drawn, axis=1, keepdims=True)

    speed = SPEED * random.gamma(25, 1 / 25, (cells, 1))
    heading, position, path = headings(cells), np.zeros((cells, dimension)), []
    is_still = random.random(cells) < rate * pause / (1 + rate * pause)
    for step in range(frames * substeps):
        if step % substeps == 0:
            path.append(position.copy())
        position += dt * speed * heading * ~is_still[:, None]
        changes = random.random(cells) < dt * np.where(is_still, 1 / (pause or dt), rate)
        heading[changes] = headings(changes.sum())
        is_still ^= changes & (pause > 0)
    return np.swapaxes(path, 0, 1)
