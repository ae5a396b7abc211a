"""Tumbling and swimming."""

import math
from typing import NamedTuple

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.jit import helper, inline
from plankton_hpc.kernels.random import TUMBLE_STREAM, uniforms
from plankton_hpc.kernels.secretion import interval_of
from plankton_hpc.kernels.spline import gradient
from plankton_hpc.kernels.vector import prefetch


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


class Candidate(NamedTuple):
    """The next particle of a block that may tumble, and the random numbers that decide it."""

    particle: int
    draw: int
    accept: float
    size: float
    side: float


@inline
def candidate_after(particle: int, draw: int, rule: Tumbling, block: int, step: int) -> Candidate:
    """Skip a geometric number of particles, so that each is a candidate with chance dt."""
    skip, accept, size, side = uniforms(rule.key, draw, block, step, TUMBLE_STREAM)
    skipped = int(min(math.log(1 - skip) * rule.skip_scale, 2.0**40))
    return Candidate(particle + 1 + skipped, draw, accept, size, side)


@helper
def tumble(
    swarm: Swarm,
    next_up: Candidate,
    stop: int,
    field: Floats,
    rule: Tumbling,
    block: int,
    step: int,
) -> Candidate:
    """Turn the particles before `stop` with chance dt (1 - s) / 2; return the next candidate.

    Candidates come with chance dt and are accepted with chance (1 - s) / 2. That is the same law,
    for a fraction dt of the gradients and random numbers.
    """
    while next_up.particle < stop:
        i, draw, accept, size, side = next_up
        vx, vy, x, y = swarm.vx[i], swarm.vy[i], swarm.x[i], swarm.y[i]
        # The stencil is rarely in the cache; fetch it while the next numbers are drawn.
        for row in range(4):
            prefetch(field, (int(y) + row) * field.shape[1] + int(x) + 1)
        next_up = candidate_after(i, draw + 1, rule, block, step)
        slope_x, slope_y = gradient(field, x, y)
        if 2 * accept < 1 - response(vx * slope_x + vy * slope_y, rule.threshold):
            turn = math.copysign(1.0, side - 0.5) * _turn_size(rule, size)
            cos, sin = math.cos(turn), math.sin(turn)
            swarm.vx[i], swarm.vy[i] = cos * vx - sin * vy, sin * vx + cos * vy
    return next_up


@helper
def move(position: Floats, velocity: Floats, n: int) -> None:
    """Advance one coordinate by a step of at most n cells, and wrap it into [0, n)."""
    side = float(n)
    for i in range(len(position)):
        moved = position[i] + velocity[i]
        moved += side if moved < 0 else 0.0
        # Not an `else`: -1e-17 + n rounds to n.
        position[i] = moved - (side if moved >= side else 0.0)
