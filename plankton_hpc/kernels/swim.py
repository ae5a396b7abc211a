"""The particles' part of the 2D step: tumble, move, sense and deposit, block by block.

The swarm is sorted into strips of rows and cut into equal blocks, whose number depends on the job
alone. Each block has its own random stream and deposits into its own window of grid rows, and the
windows are summed in order. So the threads never meet, carry equal loads however the swarm
clusters, and give the same bits however many they are.
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.claims import TAKEN, claim, reopen
from plankton_hpc.kernels.jit import helper, inline, parallel_kernel, share
from plankton_hpc.kernels.motion import Swarm, Tumbling, candidate_after, move, tumble
from plankton_hpc.kernels.secretion import CONSTANT, Secretion, secrete
from plankton_hpc.kernels.spline import BATCH, STENCIL_SIZE, interpolate, locate, spread
from plankton_hpc.kernels.vector import prefetch

STAND_STILL = -1
WORKSPACE_SIZE = STENCIL_SIZE + BATCH


class Blocks(NamedTuple):
    n: int  # nodes a side
    threads: int
    claims: Array  # [block]
    rows: Array  # [block, 2]: bounds on its lowest and highest row at the last sort
    offsets: Array  # [block]: where its window starts in `windows`
    windows: Floats  # [row, padded column]
    corners: Array  # [block, BATCH]
    workspace: Floats  # [block, WORKSPACE_SIZE]


@inline
def _window_of(blocks: Blocks, block: int, reach: int) -> tuple[int, int]:
    """The first grid row and the height of all that a block can touch, `reach` rows from home."""
    lowest, highest = blocks.rows[block, 0] - reach, blocks.rows[block, 1] + reach
    return lowest % blocks.n, min(highest - lowest + 1, blocks.n) + 3


@helper
def _clear(window: Floats) -> None:
    for row in range(len(window)):
        for column in range(window.shape[1]):
            window[row, column] = 0.0


@helper
def _swim_block(
    swarm: Swarm,
    blocks: Blocks,
    block: int,
    reach: int,
    field: Floats,
    rule: Tumbling,
    secretion: Secretion,
    step: int,
) -> None:
    first, last = share(len(swarm.x), block, len(blocks.rows))
    origin, height = _window_of(blocks, block, reach)
    window = blocks.windows[blocks.offsets[block] : blocks.offsets[block] + height]
    corners, stencils = blocks.corners[block], blocks.workspace[block]
    _clear(window)
    candidate = candidate_after(first - 1, 0, rule, block, step)
    for start in range(first, last, BATCH):
        stop = min(start + BATCH, last)
        x, y = swarm.x[start:stop], swarm.y[start:stop]
        amounts = stencils[STENCIL_SIZE : STENCIL_SIZE + stop - start]
        if step != STAND_STILL:
            candidate = tumble(swarm, candidate, stop, field, rule, block, step)
            move(x, swarm.vx[start:stop], blocks.n)
            move(y, swarm.vy[start:stop], blocks.n)
        locate(x, y, field.shape[1], corners, stencils)
        if secretion.form != CONSTANT:
            interpolate(field, corners, stencils, amounts)
        secrete(secretion, amounts)
        for i in range(0, stop - start, 8):
            # Fetch the next batch a cache line at a time, behind the arithmetic of this one.
            for values in swarm:
                prefetch(values, stop + i)
            for j in range(i, min(i + 8, stop - start)):
                spread(
                    window, origin, blocks.n, corners, stencils, np.uint64(j), amounts[np.uint64(j)]
                )


@helper
def _sum_windows(blocks: Blocks, reach: int, first: int, last: int, source: Floats) -> None:
    """Write rows `first` to `last` of `source`, with the ghost columns folded in."""
    n = blocks.n
    _clear(source[first : last if last < n else len(source)])
    for block in range(len(blocks.rows)):
        origin, height = _window_of(blocks, block, reach)
        for local in range(height):
            row = origin + local
            while row >= n:
                row -= n
            if first <= row < last:
                target, part = source[row], blocks.windows[blocks.offsets[block] + local]
                for column in range(np.uint64(n)):
                    target[column] += part[column]
                for column in range(3):
                    target[column] += part[n + column]


@parallel_kernel
def swim(
    swarm: Swarm,
    blocks: Blocks,
    reach: int,
    field: Floats,
    rule: Tumbling,
    secretion: Secretion,
    step: int,
    source: Floats,
) -> None:
    """Take the swarm through step number `step`, and write what it secretes to `source`.

    With `step = STAND_STILL` it only secretes. No particle may end up more than `reach` rows from
    where it was sorted. `source` may be `field` itself, which is not read after the particles.
    """
    count = len(blocks.rows)
    reopen(blocks.claims)
    for thread in prange(blocks.threads):
        for turn in range(count):
            block = claim(blocks.claims, turn, thread, blocks.threads)
            if block != TAKEN:
                _swim_block(swarm, blocks, block, reach, field, rule, secretion, step)
    reopen(blocks.claims)
    for thread in prange(blocks.threads):
        for turn in range(count):
            part = claim(blocks.claims, turn, thread, blocks.threads)
            if part != TAKEN:
                first, last = share(blocks.n, part, count)
                _sum_windows(blocks, reach, first, last, source)
