"""The steps between two couplings, in which particles tumble and move but deposit nothing."""

from typing import NamedTuple

from numba import prange

from plankton_hpc.arrays import Floats
from plankton_hpc.kernels.field.windows import Windows
from plankton_hpc.kernels.particles.blocks import (
    Block,
    Blocks,
    ParticleScratch,
    ThreadWork,
    open_block,
)
from plankton_hpc.kernels.particles.light import Lighting
from plankton_hpc.kernels.particles.memory import remember
from plankton_hpc.kernels.particles.motion import Bounds
from plankton_hpc.kernels.particles.stencils import BATCH, VALUES, interpolate, locate
from plankton_hpc.kernels.particles.swim import tumble_and_move
from plankton_hpc.kernels.particles.tumbling import Behaviour, Motility, TumbleCursor
from plankton_hpc.kernels.particles.turning import TurnDistribution
from plankton_hpc.kernels.support.claims import TAKEN, claim, reopen
from plankton_hpc.kernels.support.jit import helper, inline, parallel_kernel, signed
from plankton_hpc.kernels.support.vector import prefetch

# So many particles take all their steps while they are in the second cache. Part of format 3.
CHUNK = 16 * BATCH


class _Steps(NamedTuple):
    first: int
    number: int


@inline
def _ending_at(block: Block, last: int) -> Block:
    number, first, _, field, shade, origin, window, shift, period, picks, chances, stencils = block
    return Block(
        number, first, last, field, shade, origin, window, shift, period, picks, chances, stencils
    )


@inline
def _feel(swarm: Floats, start: int, stop: int, block: Block, memory_rate: float) -> None:
    locate(swarm, start, stop, block.field, block.origin, block.stencils)
    interpolate(block.field, block.stencils, stop - start)
    values = block.stencils.numbers[VALUES : VALUES + stop - start]
    remember(swarm, start, block.field.ndim, values, memory_rate)


@helper
def _swim_chunk(
    swarm: Floats, first: int, block: Block, bounds: Bounds, behaviour: Behaviour, steps: _Steps
) -> None:
    """From particle `first` to the end of `block`."""
    for step in range(steps.first, steps.first + steps.number):
        # A chunk draws fewer numbers than twice its size, so no two chunks share any.
        tumbled = TumbleCursor(2 * (first - block.first), first - 1)
        for start in range(first, block.last, BATCH):
            stop = min(start + BATCH, block.last)
            tumbled = tumble_and_move(swarm, start, stop, block, bounds, behaviour, step, tumbled)
            if behaviour.motility.memory_rate:
                _feel(swarm, start, stop, block, behaviour.motility.memory_rate)
            # Each step fetches its share of the next chunk.
            for quantity in range(step - steps.first, 2 * block.field.ndim, steps.number):
                for ahead in range(start + CHUNK, stop + CHUNK, 8):
                    prefetch(swarm, quantity * swarm.shape[1] + ahead)


@helper
def _swim_block(
    swarm: Floats, work: ThreadWork, index: int, bounds: Bounds, behaviour: Behaviour, steps: _Steps
) -> None:
    block = open_block(work, index)
    for first in range(block.first, block.last, CHUNK):
        chunk = _ending_at(block, min(first + CHUNK, block.last))
        _swim_chunk(swarm, first, chunk, bounds, behaviour, steps)


@parallel_kernel
def swim_uncoupled(
    swarm: Floats,
    blocks: Blocks,
    windows: Windows,
    field: Floats,
    shade: Floats,
    scratch: ParticleScratch,
    bounds: Bounds,
    motility: Motility,
    turns: TurnDistribution,
    light: Lighting,
    step: int,
    count: int,
) -> None:
    """Take `count` steps from number `step` on, with the same bits as one at a time."""
    threads = len(scratch.picks)
    reopen(blocks.claims)
    for thread in prange(threads):
        for turn in range(len(blocks.claims)):
            index = claim(blocks.claims, turn, thread, threads)
            if index != TAKEN:
                work = ThreadWork(blocks, windows, field, shade, scratch, signed(thread))
                behaviour = Behaviour(motility, turns, light, bounds.aspect)
                _swim_block(swarm, work, index, bounds, behaviour, _Steps(step, count))
