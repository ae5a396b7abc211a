"""How the cells swim, in the form that the kernels take."""

import math

import numpy as np

from plankton_hpc.arrays import Array
from plankton_hpc.kernels.particles.motion import OPEN, WALL, WRAP, Bounds
from plankton_hpc.kernels.particles.tumbling import Habits
from plankton_hpc.kernels.particles.turning import Turns
from plankton_hpc.model.box import Box
from plankton_hpc.model.parameters import Model


def habits_of(model: Model, dt: float, key: Array) -> Habits:
    return Habits(
        key=key,
        skip_scale=1 / math.log1p(-dt) if dt < 1 else 0.0,
        threshold=model.delta * dt,
        gravitaxis=model.gravitaxis,
        forgetting=-math.expm1(-dt / model.memory) if model.memory else 0.0,
        steadiness=math.exp(-model.rotational_diffusion * dt),
    )


def turns_of(model: Model) -> Turns:
    edges, weights = model.turning.histogram()
    cumulative = np.concatenate([[0.0], np.cumsum(weights)])
    edges = np.ascontiguousarray(edges, dtype=float)
    return Turns(edges, cumulative / cumulative[-1], model.turning.kind == "uniform")


def bounds_of(box: Box, wraps_up: bool) -> Bounds:
    ends = [WALL if a.closed else WRAP if wraps_up or a is not box.up else OPEN for a in box.axes]
    spacings = np.array([axis.spacing for axis in box.axes])
    return Bounds(np.array(box.shape[::-1]), np.array(ends), spacings / spacings[0])
