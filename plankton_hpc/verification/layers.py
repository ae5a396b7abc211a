"""Light with no chemotaxis: the steady layer about the depth that the cells like best."""

from collections.abc import Iterator

import numpy as np

from plankton_hpc.verification import parameters as paper
from plankton_hpc.verification.check import Check, near
from plankton_hpc.verification.pool import Pool
from plankton_hpc.verification.setups import advance_to, in_column

# By dimension, water and shading: the mean height and its standard deviation.
_LAYERS = {
    (2, 0.3, 0.0): (6.19, 2.24),
    (3, 0.3, 0.0): (6.21, 2.21),
    (2, 0.1, 0.2): (6.85, 2.12),
    (3, 0.1, 0.2): (6.94, 2.06),
}
_TOLERANCE = 0.05  # That of the values. Our standard error is under 0.01, and the step adds 0.015.
_DT = 0.04


def layers(pool: Pool) -> Iterator[Check]:
    found = pool.map(_layer, *zip(*_LAYERS, strict=True))
    for ((dimension, water, shading), values), measured in zip(_LAYERS.items(), found, strict=True):
        name = f"{dimension}D layer, water {water:g}, shading {shading:g}"
        yield near(f"{name}: mean height", values[0], measured[0], _TOLERANCE)
        yield near(f"{name}: spread of height", values[1], measured[1], _TOLERANCE)


def _layer(dimension: int, water: float, shading: float) -> tuple[float, float]:
    light = paper.LIGHT | {"water": water, "shading": shading}
    stepper, heights = in_column(dimension, 10, {"light": light}, 50_000, _DT), []
    for time in range(60, 101, 2):
        advance_to(stepper, time, _DT)
        heights.append(stepper.positions()[:, -1])
    return float(np.mean(heights)), float(np.std(heights))
