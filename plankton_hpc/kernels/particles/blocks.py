"""The swarm cut into blocks, and a block's deposit.

The cut depends on the job alone. Each block has its own random streams and deposits into its own
window of planes, and the windows are summed in order. So threads never meet, and the bits are the
same however many threads and ranks there are.
"""

from typing import NamedTuple

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.field.windows import Windows
from plankton_hpc.kernels.particles.spline import plane_size
from plankton_hpc.kernels.particles.stencils import Stencils, spread
from plankton_hpc.kernels.support.jit import helper, inline
from plankton_hpc.kernels.support.lanes import splat_wide
from plankton_hpc.kernels.support.vector import never_inlined, prefetch, store

LOOK_AHEAD = 2304  # particles; far enough for most of the next candidates to tumble
_ROWS_AHEAD = 18  # a window's margin, a tile's height and a stencil's


class Blocks(NamedTuple):
    """This rank's."""

    first_number: int  # among all ranks' blocks
    ends: Array  # [block + 1]: of their particles
    period: int  # after so many planes a window wraps; 0 if it never does
    lowest_plane: int  # of the padded grid, the first that this rank holds
    claims: Array  # [block]


class ParticleScratch(NamedTuple):
    """One of each for every thread."""

    picks: Array  # [thread, CANDIDATES]
    chances: Floats  # [thread, CANDIDATES, 3]
    corners: Array  # [thread, 2 BATCH]
    numbers: Floats  # [thread, STENCIL_SIZE]


class ThreadWork(NamedTuple):
    blocks: Blocks
    windows: Windows
    field: Floats
    shade: Floats  # empty if the cells cast none
    scratch: ParticleScratch
    thread: int


class Block(NamedTuple):
    """One block, while a thread works on it."""

    number: int
    first: int
    last: int
    field: Floats  # from plane `origin` on, which keeps the index of a stencil small
    shade: Floats  # likewise
    origin: int
    window: Floats
    shift: int  # from an index of `field` back to that of `window`
    period: int  # in entries
    picks: Array
    chances: Floats
    stencils: Stencils


@helper
def open_block(work: ThreadWork, index: int) -> Block:
    """With its window emptied."""
    blocks, windows, field, shade, own, thread = work
    window = windows.rows[windows.offsets[index] : windows.offsets[index] + windows.heights[index]]
    origin = 0 if blocks.period else windows.origins[index]
    under = (windows.origins[index] - blocks.lowest_plane) * plane_size(field)
    for at in range(0, window.size, 8):
        store(window, at, splat_wide(0.0))
        if not blocks.period:  # In order, which memory serves far faster than stencils.
            prefetch(field, under + at)
            if len(shade):
                prefetch(shade, under + at)
    return Block(
        blocks.first_number + index,
        blocks.ends[index],
        blocks.ends[index + 1],
        field[origin - blocks.lowest_plane :],
        shade[origin - blocks.lowest_plane :],
        origin,
        window,
        (windows.origins[index] - origin) * plane_size(field),
        blocks.period * plane_size(field),
        own.picks[thread],
        own.chances[thread],
        Stencils(own.corners[thread], own.numbers[thread]),
    )


@inline
def _field_ahead(block: Block, start: int) -> int:
    """Where a block that sweeps its rows in order will break new ground, soon after `start`."""
    done, rows = (start - block.first) / (block.last - block.first), len(block.window)
    return block.shift + int((_ROWS_AHEAD + done * (rows - _ROWS_AHEAD)) * plane_size(block.field))


@helper
def deposit(swarm: Floats, start: int, stop: int, block: Block) -> None:
    """Spread the located particles' values over the window."""
    never_inlined()  # Inside its caller, the inner loop runs out of registers.
    ahead, corners = _field_ahead(block, start), block.stencils.corners
    for i in range(0, stop - start, 8):
        # Fetch later batches a cache line at a time, behind the arithmetic of this one.
        for quantity in range(2 * block.field.ndim):
            prefetch(swarm, quantity * swarm.shape[1] + start + i + LOOK_AHEAD)
        prefetch(block.field, ahead + i)
        for j in range(np.uint64(i), np.uint64(min(i + 8, stop - start))):
            corner = corners[j] - block.shift
            spread(block.window, corner + (block.period if corner < 0 else 0), block.stencils, j)
