"""Small boxes of every kind, and steppers that start from given cells."""

import numpy as np

from plankton_hpc.simulation.initial import InitialState
from plankton_hpc.simulation.stepper import make_stepper
from tests.support import small_job


def box(length, grid, walls=()):
    return {
        "model.dimension": len(length),
        "model.length": length,
        "model.walls": list(walls),
        "numerics.grid": grid,
        "output.rdf": False,
    }


# The spacing is about 0.06, and differs between the axes.
BOXES = {
    "square": box([2, 2], [32, 32]),
    "rectangle": box([2, 1.4], [33, 25]),
    "side view": box([1.5, 2], [26, 35], "y"),
    "channel": box([1.5, 2], [27, 34], "x"),
    "closed": box([2, 1.5], [34, 25], "xy"),
    "long": box([30.5, 0.3], [509, 5]),
    "long and closed": box([62, 0.3], [1030, 5], "x"),
    "cuboid": box([1, 0.8, 1.2], [17, 14, 21]),
    "dish": box([1.2, 1, 0.3], [20, 18, 5], "z"),
    "duct": box([0.9, 1, 1.1], [16, 17, 19], "xy"),
    "tank": box([1, 0.9, 1.3], [18, 15, 22], "xyz"),
}
STRAIGHT = {"model.turning": {"kind": "band", "mean": 0, "half_width": 0}}
BLIND = {"model.delta": 1e9}
LIGHT = {"water": 0.3, "shading": 0.4, "phototaxis": 3, "best": 0.4, "dark_secretion": 0.3}
SWIMMING = {
    "model.rotational_diffusion": 0.3,
    "model.speeds": {"kind": "gamma", "spread": 0.3},
    "model.memory": 0.5,
}


def stepper_from(changes, threads=1, comm=None, **initial):
    if "positions" in initial:
        changes = changes | {"numerics.particles": len(initial["positions"])}
    member = small_job(changes).members[0]
    if np.ndim(initial.get("chemical")):
        initial["chemical"] = member.case.grid.rearranged(initial["chemical"], member.case.box)
    return make_stepper(member, threads, comm, InitialState(**initial))


def in_box(stepper, field):
    return field.transpose([stepper.grid.names.index(name) for name in stepper.box.names])


def random_cells(changes, count, seed=0):
    generator, lengths = np.random.default_rng(seed), changes["model.length"]
    headings = generator.normal(size=(count, len(lengths)))
    return {
        "positions": generator.uniform(0, lengths, (count, len(lengths))),
        "headings": headings / np.linalg.norm(headings, axis=1, keepdims=True),
    }


def gaussians_by_images(positions, amounts, box, variance):
    """The deposit by its definition."""
    factors = []
    for axis, places in zip(box.axes, positions.T, strict=True):
        period = axis.length * (1 + axis.closed)
        sources = np.stack([places, -places] if axis.closed else [places], axis=-1)
        offsets = axis.coordinates[:, None, None] - sources[:, None, :, None]
        shape = np.exp(-((offsets + period * np.arange(-4, 5)) ** 2) / (4 * variance))
        factors.append(shape.sum(axis=(2, 3)) / np.sqrt(4 * np.pi * variance))
    letters = "xyz"[: box.dimension]
    return np.einsum(f"p,p{',p'.join(letters)}->{letters[::-1]}", amounts, *factors, optimize=True)
