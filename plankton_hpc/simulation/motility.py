"""How the cells swim, in the form that the kernels take."""

import math

import numpy as np

from plankton_hpc.arrays import Array
from plankton_hpc.kernels.particles.motion import OPEN, WALL, WRAP, Bounds
from plankton_hpc.kernels.particles.tumbling import Motility
from plankton_hpc.kernels.particles.turning import TurnDistribution
from plankton_hpc.model.box import Box
from plankton_hpc.model.parameters import Model
from plankton_hpc.model.turning import Turning


def motility_of(model: Model, grid: Box, dt: float, key: Array) -> Motility:
    return Motility(
        key=key,
        skip_scale=1 / math.log1p(-dt) if dt < 1 else 0.0,
        threshold=model.delta * dt,
        gravitaxis=model.gravitaxis,
        up=[axis.name for axis in grid.axes].index(model.box.up.name),
        memory_rate=-math.expm1(-dt / model.memory) if model.memory else 0.0,
        rotation_cosine=math.exp(-model.rotational_diffusion * dt),
    )


def turns_of(turning: Turning) -> TurnDistribution:
    edges, weights = turning.histogram()
    cumulative = np.concatenate([[0.0], np.cumsum(weights)])
    edges = np.ascontiguousarray(edges, dtype=float)
    return TurnDistribution(edges, cumulative / cumulative[-1], turning.kind == "uniform")


def bounds_of(box: Box, wraps_all: bool) -> Bounds:
    ends = [
        WALL if a.closed else WRAP if wraps_all or a is not box.split_axis else OPEN
        for a in box.axes
    ]
    spacings = np.array([axis.spacing for axis in box.axes])
    return Bounds(np.array(box.shape[::-1]), np.array(ends), spacings / spacings[0])
