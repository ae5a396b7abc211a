"""The light at a cell, and what it does to its swimming and its secretion."""

import math
from typing import NamedTuple

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.kernels.particles.secretion import over_one_plus_exp
from plankton_hpc.kernels.particles.spline import plane_size
from plankton_hpc.kernels.particles.stencils import BATCH, SPARE, VALUES, Stencils, nearest_below
from plankton_hpc.kernels.support.jit import Unsigned, helper, inline


class Lighting(NamedTuple):
    """The defaults are no light. The cells' own optical depth is a padded grid apart, `shade`."""

    surface: float = 0.0  # the lamp, at this step
    top: float = 0.0  # the height of the surface, in grid spacings
    water: float = 0.0  # optical depth per grid spacing
    is_shaded: bool = False
    half: float = 1.0
    phototaxis: float = 0.0
    per_best: float = 0.0  # 1 / best
    dark_secretion: float = 1.0


@inline
def _stride(grid: Floats, axis: int) -> int:
    """The entries between two neighbours along an axis."""
    return 1 if axis == 0 else grid.shape[-1] if axis == 1 else plane_size(grid)


@inline
def _between(shade: Floats, up: int, entry: Unsigned, fraction: float) -> float:
    """On a straight line from an entry to the one above it."""
    below, above = shade.flat[np.uint64(entry)], shade.flat[np.uint64(entry + _stride(shade, up))]
    return float(below + fraction * (above - below))


@inline
def _shade_at(shade: Floats, origin: int, up: int, swarm: Floats, i: int) -> float:
    """In the nearest column of nodes."""
    entry, below = -origin * plane_size(shade), math.floor(swarm[up, i])
    for axis in range(shade.ndim):
        node = below + 1 if axis == up else math.floor(swarm[axis, i] + 1.5)
        entry += node * _stride(shade, axis)
    return _between(shade, up, entry, swarm[up, i] - below)


@inline
def phototaxis(
    light: Lighting, shade: Floats, origin: int, up: int, swarm: Floats, i: int
) -> float:
    """The light's contribution to the upward bias of particle `i`."""
    depth = light.water * (light.top - swarm[up, i])
    if light.is_shaded:
        depth += _shade_at(shade, origin, up, swarm, i)
    intensity = light.surface * math.exp(-depth)
    glare = intensity * light.per_best
    return light.phototaxis * intensity / (intensity + light.half) * (1 - glare) / (1 + glare)


@helper
def dim_secretion(light: Lighting, shade: Floats, up: int, heights: Floats, at: Stencils) -> None:
    """Scale the values of the located particles by the light that each is in."""
    rates, depths, entries = at.numbers[VALUES:], at.numbers[SPARE:], at.corners[BATCH:]
    # The lookups have a loop to themselves, so that the others vectorise.
    for i in range(np.uint64(len(heights))):
        entries[i] = nearest_below(shade, up, at, i)
        depths[i] = heights[i] - np.floor(heights[i]) if light.is_shaded else 0.0
    for i in range(len(heights) if light.is_shaded else 0):
        depths[i] = _between(shade, up, np.uint64(entries[i]), depths[i])
    dark, dimness = light.dark_secretion, np.log(light.half / light.surface)
    for i in range(len(heights)):
        depth = depths[i] + light.water * (light.top - heights[i])
        rates[i] *= dark + over_one_plus_exp(1 - dark, depth + dimness)
