"""Which cells tumble."""

import math
from typing import NamedTuple

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.particles.blocks import Block
from plankton_hpc.kernels.particles.light import Lighting, phototaxis
from plankton_hpc.kernels.particles.memory import FELT
from plankton_hpc.kernels.particles.random import TUMBLE_STREAM, uniforms
from plankton_hpc.kernels.particles.spline import gradient, prefetch_stencil
from plankton_hpc.kernels.particles.turning import Turns, turn_in_plane, turn_in_space
from plankton_hpc.kernels.support.jit import helper, inline

CANDIDATES = 32  # So many are drawn and judged together. The number changes no result.


class Habits(NamedTuple):
    """How the cells behave over one step."""

    key: Array
    skip_scale: float  # 1 / log(1 - dt)
    threshold: float  # delta dt: the model's delta, for the change of c over one step
    gravitaxis: float
    forgetting: float  # 1 - exp(-dt / memory); 0 for no memory
    steadiness: float  # the cosine of a wobble; 1 for none


class Nature(NamedTuple):
    """All that a cell answers to, beside the grids."""

    habits: Habits
    turns: Turns
    light: Lighting
    aspect: Floats


class Progress(NamedTuple):
    """How far a block has come through its random numbers and its particles, in one step."""

    draws: int
    candidate: int  # the last one drawn


@inline
def response(change: float, threshold: float) -> float:
    """g / sqrt(g^2 + delta^2), which is the sign of g where delta = 0."""
    size = math.sqrt(change * change + threshold * threshold)
    return change / size if size > 0 else 0.0


@inline
def _change_ahead(swarm: Floats, i: int, field: Floats, origin: int) -> float:
    """Of c, over one step along the heading."""
    x, y, z = gradient(field, origin, swarm, i)
    change = swarm[field.ndim, i] * x + swarm[field.ndim + 1, i] * y
    return change + swarm[5, i] * z if field.ndim == 3 else change


@inline
def _upwardness(swarm: Floats, i: int, aspect: Floats) -> float:
    """The part of the heading that points up."""
    square = part = 0.0
    for axis in range(len(aspect)):
        part = swarm[len(aspect) + axis, i] * aspect[axis]
        square += part * part
    return part / math.sqrt(square) if square > 0 else 0.0


@inline
def _contentment(swarm: Floats, i: int, block: Block, nature: Nature) -> float:
    """s, from -1 to 1."""
    habits, light = nature.habits, nature.light
    if habits.forgetting:
        change = swarm[2 * block.field.ndim + FELT, i]
    else:
        change = _change_ahead(swarm, i, block.field, block.origin)
    if habits.threshold == 0 or not (habits.gravitaxis or light.phototaxis):
        return response(change, habits.threshold)
    urge = habits.gravitaxis
    if light.phototaxis:
        urge += phototaxis(light, block.shade, block.origin, swarm, i)
    drive = change / habits.threshold + urge * _upwardness(swarm, i, nature.aspect)
    return response(min(max(drive, -1e100), 1e100), 1.0)


@inline
def _draw_candidates(
    swarm: Floats, block: Block, habits: Habits, step: int, done: Progress
) -> tuple[int, int]:
    """Skip geometric numbers of particles, so that each is a candidate with chance dt.

    Returns how many lie in the block, and the last one drawn.
    """
    i, picks, chances = done.candidate, block.picks, block.chances
    for j in range(CANDIDATES):
        skip, accept, size, side = uniforms(
            habits.key, done.draws + j, block.number, step, TUMBLE_STREAM
        )
        i += 1 + int(min(math.log(1 - skip) * habits.skip_scale, 2.0**40))
        if i >= block.last:
            return j, i
        picks[j], chances[j, 0], chances[j, 1], chances[j, 2] = i, accept, size, side
        if not habits.forgetting:
            # The stencil is rarely in the cache; fetch it while the next numbers are drawn.
            prefetch_stencil(block.field, block.origin, swarm, i)
    return CANDIDATES, i


@helper
def tumble(swarm: Floats, block: Block, nature: Nature, step: int, done: Progress) -> Progress:
    """Turn particles with chance dt (1 - s) / 2, as far as the next `CANDIDATES` reach.

    Candidates come with chance dt and are accepted with chance (1 - s) / 2. That is the same law,
    for a fraction dt of the gradients and random numbers.
    """
    count, last = _draw_candidates(swarm, block, nature.habits, step, done)
    picks, chances, accepted = block.picks, block.chances, 0
    for j in range(count):
        i, accept, size, side = picks[j], chances[j, 0], chances[j, 1], chances[j, 2]
        # Counted, not branched on: the processor cannot guess the toss of a coin.
        picks[accepted], chances[accepted, 1], chances[accepted, 2] = i, size, side
        accepted += 2 * accept < 1 - _contentment(swarm, i, block, nature)
    for j in range(accepted):
        _turn(swarm, picks[j], block.field, nature, chances[j, 1], chances[j, 2])
    return Progress(done.draws + CANDIDATES, last)


@inline
def _turn(swarm: Floats, i: int, field: Floats, nature: Nature, size: float, side: float) -> None:
    if field.ndim == 2:
        turn_in_plane(swarm, i, nature.aspect, nature.turns, size, side)
    else:
        turn_in_space(swarm, i, nature.aspect, nature.turns, size, side)
