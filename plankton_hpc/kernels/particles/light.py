"""The light at a cell, and what it does to its swimming and its secretion."""

import math
from typing import NamedTuple

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.kernels.particles.secretion import over_one_plus_exp
from plankton_hpc.kernels.particles.spline import plane_size
from plankton_hpc.kernels.support.jit import helper, inline


class Lighting(NamedTuple):
    """The defaults are no light. The cells' own optical depth is a padded grid apart, `shade`."""

    surface: float = 0.0  # the lamp, at this step
    top: float = 0.0  # where the surface is, in cells
    water: float = 0.0  # optical depth per cell
    is_shaded: bool = False
    half: float = 1.0
    phototaxis: float = 0.0
    per_best: float = 0.0  # 1 / best
    dark_secretion: float = 1.0


@inline
def _shade_at(shade: Floats, origin: int, x: float, y: float, height: float) -> float:
    """Down the nearest column of nodes, and along a straight line between two of them."""
    plane = np.floor(height)
    row = np.floor(y + 1.5) if shade.ndim == 3 else 0.0
    at = int((plane + (1 - origin)) * plane_size(shade) + row * shade.shape[-1] + x + 1.5)
    below, above = shade.flat[np.uint64(at)], shade.flat[np.uint64(at + plane_size(shade))]
    return below + (height - plane) * (above - below)


@inline
def phototaxis(light: Lighting, shade: Floats, origin: int, swarm: Floats, i: int) -> float:
    """Particle `i`'s urge to swim up."""
    height = swarm[shade.ndim - 1, i]
    depth = light.water * (light.top - height)
    if light.is_shaded:
        depth += _shade_at(shade, origin, swarm[0, i], swarm[1, i], height)
    intensity = light.surface * math.exp(-depth)
    glare = intensity * light.per_best
    return light.phototaxis * intensity / (intensity + light.half) * (1 - glare) / (1 + glare)


@helper
def dim_secretion(
    light: Lighting,
    shade: Floats,
    origin: int,
    swarm: Floats,
    start: int,
    rates: Floats,
    spare: Floats,
) -> None:
    """Scale the `rates` of particles `start` on by the light that each is in."""
    x, y, heights = swarm[0, start:], swarm[1, start:], swarm[shade.ndim - 1, start:]
    for i in range(len(rates)):
        spare[i] = _shade_at(shade, origin, x[i], y[i], heights[i]) if light.is_shaded else 0.0
    dark, dimness = light.dark_secretion, np.log(light.half / light.surface)
    for i in range(len(rates)):
        depth = spare[i] + light.water * (light.top - heights[i])
        rates[i] *= dark + over_one_plus_exp(1 - dark, depth + dimness)
