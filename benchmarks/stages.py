"""The particles' stages as separate passes. The real step fuses them, batch by batch."""

from numba import njit, prange

from plankton_hpc.arrays import Floats
from plankton_hpc.kernels.particles.motion import Progress, Swarm, Tumbling, move, tumble
from plankton_hpc.kernels.particles.secretion import CONSTANT, Secretion, secrete
from plankton_hpc.kernels.particles.spline import BATCH, VALUES, interpolate, locate
from plankton_hpc.kernels.particles.swim import Blocks
from plankton_hpc.kernels.support.jit import share, signed


@njit
def _tumble_block(
    swarm: Swarm, blocks: Blocks, done: Progress, field: Floats, rule: Tumbling
) -> None:
    picks, chances = blocks.picks[done.block], blocks.chances[done.block]
    while done.candidate < done.stop:
        done = tumble(swarm, done, field, rule, picks, chances)


@njit(parallel=True)
def tumble_all(swarm: Swarm, blocks: Blocks, field: Floats, rule: Tumbling, step: int) -> None:
    for block in prange(len(blocks.rows)):
        first, last = share(len(swarm.x), block, len(blocks.rows))
        _tumble_block(swarm, blocks, Progress(signed(block), step, 0, first - 1, last), field, rule)


@njit(parallel=True)
def move_all(swarm: Swarm, blocks: int, n: int) -> None:
    for block in prange(blocks):
        first, last = share(len(swarm.x), block, blocks)
        move(swarm.x[first:last], swarm.vx[first:last], n)
        move(swarm.y[first:last], swarm.vy[first:last], n)


@njit(parallel=True)
def sense_all(swarm: Swarm, blocks: Blocks, field: Floats, secretion: Secretion) -> None:
    for block in prange(len(blocks.rows)):
        first, last = share(len(swarm.x), block, len(blocks.rows))
        corners, stencils = blocks.corners[block], blocks.stencils[block]
        for start in range(first, last, BATCH):
            stop = min(start + BATCH, last)
            values = stencils[VALUES : VALUES + stop - start]
            if secretion.form != CONSTANT:
                locate(swarm.x[start:stop], swarm.y[start:stop], field.shape[1], corners, stencils)
                interpolate(field, corners, stencils, len(values))
            secrete(secretion, values)
