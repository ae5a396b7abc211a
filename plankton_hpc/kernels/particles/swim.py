"""The particles' part of the 2D step: tumble, move, sense and deposit, block by block.

The swarm is sorted into strips of rows and cut into equal blocks, whose number depends on the job
alone. Each block has its own random stream and deposits into its own window of grid rows, and the
solver sums the windows in order. So the threads never meet, carry equal loads however the swarm
clusters, and give the same bits however many they are.
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.field.windows import Windows, clear
from plankton_hpc.kernels.particles.motion import Progress, Swarm, Tumbling, move, tumble
from plankton_hpc.kernels.particles.secretion import CONSTANT, Secretion, secrete
from plankton_hpc.kernels.particles.spline import BATCH, VALUES, interpolate, locate, spread
from plankton_hpc.kernels.support.claims import TAKEN, claim, reopen
from plankton_hpc.kernels.support.jit import helper, inline, parallel_kernel, share
from plankton_hpc.kernels.support.vector import prefetch

STAND_STILL = -1
_LOOK_AHEAD = 2304  # particles; far enough for most of the next candidates to tumble
_ROWS_AHEAD = 8  # a tile's height and a stencil's


class Blocks(NamedTuple):
    n: int  # nodes a side
    claims: Array  # [block]
    rows: Array  # [block, 2]: bounds on its lowest and highest row at the last sort
    picks: Array  # [block, CANDIDATES]
    chances: Floats  # [block, CANDIDATES, 3]
    corners: Array  # [block, BATCH]
    stencils: Floats  # [block, STENCIL_SIZE]


@inline
def _open_window(blocks: Blocks, windows: Windows, block: int, reach: int) -> tuple[Floats, int]:
    """An empty window on all that a block can touch, `reach` rows from home, and its first row."""
    lowest, highest = blocks.rows[block, 0] - reach, blocks.rows[block, 1] + reach
    windows.origins[block] = lowest % blocks.n
    windows.heights[block] = min(highest - lowest + 1, blocks.n) + 3
    window = windows.rows[windows.offsets[block] : windows.offsets[block] + windows.heights[block]]
    clear(window)
    return window, windows.origins[block]


@inline
def _field_ahead(blocks: Blocks, block: int, reach: int, stride: int, done: float) -> int:
    """Where in the field a block is about to break new ground, once a fraction of it is `done`."""
    lowest, highest = blocks.rows[block, 0], blocks.rows[block, 1]
    return int((lowest + done * (highest - lowest) + reach + _ROWS_AHEAD) * stride)


@helper
def _swim_block(
    swarm: Swarm,
    blocks: Blocks,
    windows: Windows,
    block: int,
    reach: int,
    field: Floats,
    rule: Tumbling,
    secretion: Secretion,
    step: int,
) -> None:
    first, last = share(len(swarm.x), block, len(blocks.rows))
    window, origin = _open_window(blocks, windows, block, reach)
    corners, stencils = blocks.corners[block], blocks.stencils[block]
    picks, chances = blocks.picks[block], blocks.chances[block]
    tumbled = Progress(block, step, 0, first - 1, last)
    for start in range(first, last, BATCH):
        stop = min(start + BATCH, last)
        x, y = swarm.x[start:stop], swarm.y[start:stop]
        amounts = stencils[VALUES : VALUES + stop - start]
        if step != STAND_STILL:
            while tumbled.candidate < stop:
                tumbled = tumble(swarm, tumbled, field, rule, picks, chances)
            move(x, swarm.vx[start:stop], blocks.n)
            move(y, swarm.vy[start:stop], blocks.n)
        locate(x, y, field.shape[1], corners, stencils)
        if secretion.form != CONSTANT:
            interpolate(field, corners, stencils, len(amounts))
        secrete(secretion, amounts)
        ahead = _field_ahead(blocks, block, reach, field.shape[1], (start - first) / (last - first))
        for i in range(0, stop - start, 8):
            # Fetch later batches a cache line at a time, behind the arithmetic of this one.
            for values in swarm:
                prefetch(values, start + i + _LOOK_AHEAD)
            prefetch(field, ahead + i)
            for j in range(i, min(i + 8, stop - start)):
                spread(
                    window, origin, blocks.n, corners, stencils, np.uint64(j), amounts[np.uint64(j)]
                )


@parallel_kernel
def swim(
    swarm: Swarm,
    blocks: Blocks,
    windows: Windows,
    reach: int,
    field: Floats,
    rule: Tumbling,
    secretion: Secretion,
    step: int,
    threads: int,
) -> None:
    """Take the swarm through step number `step`, and leave what it secretes in `windows`.

    With `step = STAND_STILL` it only secretes. No particle may end up more than `reach` rows from
    where it was sorted.
    """
    count = len(blocks.rows)
    reopen(blocks.claims)
    for thread in prange(threads):
        for turn in range(count):
            block = claim(blocks.claims, turn, thread, threads)
            if block != TAKEN:
                _swim_block(swarm, blocks, windows, block, reach, field, rule, secretion, step)
