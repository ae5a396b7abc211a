"""Tumbling and swimming."""

import math
from typing import NamedTuple

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.particles.random import TUMBLE_STREAM, uniforms
from plankton_hpc.kernels.particles.secretion import interval_of
from plankton_hpc.kernels.particles.spline import gradient
from plankton_hpc.kernels.support.jit import helper, inline
from plankton_hpc.kernels.support.vector import prefetch

CANDIDATES = 32  # So many are drawn and judged together. The number changes no result.


class Swarm(NamedTuple):
    """Positions in cells, and velocities in cells per step."""

    x: Floats
    y: Floats
    vx: Floats
    vy: Floats


class Tumbling(NamedTuple):
    key: Array
    skip_scale: float  # 1 / log(1 - dt)
    threshold: float  # delta dt: the model's delta, for the change of c over one step
    turn_sizes: Floats  # edges of a histogram of the size of a turn
    turn_cdf: Floats  # the chance of a turn smaller than each edge


@inline
def response(change: float, threshold: float) -> float:
    """g / sqrt(g^2 + delta^2), which is the sign of g where delta = 0."""
    size = math.sqrt(change * change + threshold * threshold)
    return change / size if size > 0 else 0.0


@inline
def _turn_size(rule: Tumbling, chance: float) -> float:
    sizes, cdf = rule.turn_sizes, rule.turn_cdf
    i = interval_of(cdf, len(cdf), chance)
    return sizes[i] + (sizes[i + 1] - sizes[i]) * (chance - cdf[i]) / (cdf[i + 1] - cdf[i])


class Progress(NamedTuple):
    """How far a block has come through its random numbers and its particles, in one step."""

    block: int
    step: int
    draws: int
    candidate: int  # the last one drawn
    stop: int  # the end of the block


@inline
def _prefetch_stencil(field: Floats, x: float, y: float) -> None:
    for row in range(4):
        start = (int(y) + row) * field.shape[1] + int(x)
        prefetch(field, start)
        prefetch(field, start + 3)


@inline
def _draw_candidates(
    swarm: Swarm, done: Progress, field: Floats, rule: Tumbling, picks: Array, chances: Floats
) -> tuple[int, int]:
    """Skip geometric numbers of particles, so that each is a candidate with chance dt.

    Returns how many lie in the block, and the last one drawn.
    """
    i = done.candidate
    for j in range(CANDIDATES):
        skip, accept, size, side = uniforms(
            rule.key, done.draws + j, done.block, done.step, TUMBLE_STREAM
        )
        i += 1 + int(min(math.log(1 - skip) * rule.skip_scale, 2.0**40))
        if i >= done.stop:
            return j, i
        picks[j], chances[j, 0], chances[j, 1], chances[j, 2] = i, accept, size, side
        # The stencil is rarely in the cache; fetch it while the next numbers are drawn.
        _prefetch_stencil(field, swarm.x[i], swarm.y[i])
    return CANDIDATES, i


@helper
def tumble(
    swarm: Swarm, done: Progress, field: Floats, rule: Tumbling, picks: Array, chances: Floats
) -> Progress:
    """Turn particles with chance dt (1 - s) / 2, as far as the next `CANDIDATES` reach.

    Candidates come with chance dt and are accepted with chance (1 - s) / 2. That is the same law,
    for a fraction dt of the gradients and random numbers. `picks` and `chances` are scratch.
    """
    count, last = _draw_candidates(swarm, done, field, rule, picks, chances)
    accepted = 0
    for j in range(count):
        i, accept, size, side = picks[j], chances[j, 0], chances[j, 1], chances[j, 2]
        vx, vy = swarm.vx[i], swarm.vy[i]
        slope_x, slope_y = gradient(field, swarm.x[i], swarm.y[i])
        # Counted, not branched on: the processor cannot guess the toss of a coin.
        picks[accepted], chances[accepted, 1], chances[accepted, 2] = i, size, side
        accepted += 2 * accept < 1 - response(vx * slope_x + vy * slope_y, rule.threshold)
    for j in range(accepted):
        i, size, side = picks[j], chances[j, 1], chances[j, 2]
        turn = math.copysign(1.0, side - 0.5) * _turn_size(rule, size)
        vx, vy, cos, sin = swarm.vx[i], swarm.vy[i], math.cos(turn), math.sin(turn)
        swarm.vx[i], swarm.vy[i] = cos * vx - sin * vy, sin * vx + cos * vy
    return Progress(done.block, done.step, done.draws + CANDIDATES, last, done.stop)


@helper
def move(position: Floats, velocity: Floats, n: int) -> None:
    """Advance one coordinate by a step of at most n cells, and wrap it into [0, n)."""
    side = float(n)
    for i in range(len(position)):
        moved = position[i] + velocity[i]
        moved += side if moved < 0 else 0.0
        # Not an `else`: -1e-17 + n rounds to n.
        position[i] = moved - (side if moved >= side else 0.0)
