"""Which cells tumble."""

import math
from typing import NamedTuple

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.particles.blocks import Block
from plankton_hpc.kernels.particles.light import Lighting, phototaxis
from plankton_hpc.kernels.particles.memory import FELT
from plankton_hpc.kernels.particles.random import TUMBLE_STREAM, uniforms
from plankton_hpc.kernels.particles.spline import gradient, prefetch_stencil
from plankton_hpc.kernels.particles.turning import TurnDistribution, turn_in_plane, turn_in_space
from plankton_hpc.kernels.support.jit import helper, inline

CANDIDATES = 32  # So many are drawn and judged together. The number changes no result.


class Motility(NamedTuple):
    """How the cells behave over one step."""

    key: Array
    skip_scale: float  # 1 / log(1 - dt)
    threshold: float  # delta dt: the model's delta, for the change of c over one step
    gravitaxis: float
    up: int  # which of the grid's axes points up
    memory_rate: float  # 1 - exp(-dt / memory); 0 for no memory
    rotation_cosine: float  # of the small turn that stands for rotational diffusion; 1 for none


class Behaviour(NamedTuple):
    """Everything that steers a particle, apart from the grids."""

    motility: Motility
    turns: TurnDistribution
    light: Lighting
    aspect: Floats


class TumbleCursor(NamedTuple):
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
    """The change of c over one step along the heading."""
    x, y, z = gradient(field, origin, swarm, i)
    change = swarm[field.ndim, i] * x + swarm[field.ndim + 1, i] * y
    return change + swarm[5, i] * z if field.ndim == 3 else change


@inline
def _upwardness(swarm: Floats, i: int, aspect: Floats, up: int) -> float:
    """The part of the heading that points up."""
    square = 0.0
    for axis in range(len(aspect)):
        part = swarm[len(aspect) + axis, i] * aspect[axis]
        square += part * part
    return float(swarm[len(aspect) + up, i] * aspect[up] / math.sqrt(square)) if square > 0 else 0.0


@inline
def _tumble_bias(swarm: Floats, i: int, block: Block, behaviour: Behaviour) -> float:
    """The model's s, from -1 (always tumble) to 1 (never tumble)."""
    motility, light = behaviour.motility, behaviour.light
    if motility.memory_rate:
        change = swarm[2 * block.field.ndim + FELT, i]
    else:
        change = _change_ahead(swarm, i, block.field, block.origin)
    if motility.threshold == 0 or not (motility.gravitaxis or light.phototaxis):
        return response(change, motility.threshold)
    upward_bias = motility.gravitaxis
    if light.phototaxis:
        upward_bias += phototaxis(light, block.shade, block.origin, motility.up, swarm, i)
    upwardness = _upwardness(swarm, i, behaviour.aspect, motility.up)
    drive = change / motility.threshold + upward_bias * upwardness
    return response(min(max(drive, -1e100), 1e100), 1.0)


@inline
def _draw_candidates(
    swarm: Floats, block: Block, motility: Motility, step: int, done: TumbleCursor
) -> tuple[int, int]:
    """Skip geometric numbers of particles, so that each is a candidate with chance dt.

    Returns how many lie in the block, and the last one drawn.
    """
    i, picks, chances = done.candidate, block.picks, block.chances
    for j in range(CANDIDATES):
        skip, accept, size, side = uniforms(
            motility.key, done.draws + j, block.number, step, TUMBLE_STREAM
        )
        i += 1 + int(min(math.log(1 - skip) * motility.skip_scale, 2.0**40))
        if i >= block.last:
            return j, i
        picks[j], chances[j, 0], chances[j, 1], chances[j, 2] = i, accept, size, side
        if not motility.memory_rate:
            # The stencil is rarely in the cache; fetch it while the next numbers are drawn.
            prefetch_stencil(block.field, block.origin, swarm, i)
    return CANDIDATES, i


@helper
def tumble(
    swarm: Floats, block: Block, behaviour: Behaviour, step: int, done: TumbleCursor
) -> TumbleCursor:
    """Turn particles with chance dt (1 - s) / 2, as far as the next `CANDIDATES` reach.

    Candidates come with chance dt and are accepted with chance (1 - s) / 2. That is the same law,
    for a fraction dt of the gradients and random numbers.
    """
    count, last = _draw_candidates(swarm, block, behaviour.motility, step, done)
    picks, chances, accepted = block.picks, block.chances, 0
    for j in range(count):
        i, accept, size, side = picks[j], chances[j, 0], chances[j, 1], chances[j, 2]
        # Counted, not branched on: the processor cannot guess the toss of a coin.
        picks[accepted], chances[accepted, 1], chances[accepted, 2] = i, size, side
        accepted += 2 * accept < 1 - _tumble_bias(swarm, i, block, behaviour)
    for j in range(accepted):
        _turn(swarm, picks[j], block.field, behaviour, chances[j, 1], chances[j, 2])
    return TumbleCursor(done.draws + CANDIDATES, last)


@inline
def _turn(
    swarm: Floats, i: int, field: Floats, behaviour: Behaviour, size: float, side: float
) -> None:
    if field.ndim == 2:
        turn_in_plane(swarm, i, behaviour.aspect, behaviour.turns, size, side)
    else:
        turn_in_space(swarm, i, behaviour.aspect, behaviour.turns, size, side)
