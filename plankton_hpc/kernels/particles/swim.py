"""The particles' part of a step: tumble, move, sense and deposit."""

from numba import prange

from plankton_hpc.arrays import Floats
from plankton_hpc.kernels.field.windows import Windows
from plankton_hpc.kernels.particles.blocks import (
    Block,
    Blocks,
    Scratch,
    Workplace,
    deposit,
    open_block,
)
from plankton_hpc.kernels.particles.light import Lighting, dim_secretion
from plankton_hpc.kernels.particles.memory import remember
from plankton_hpc.kernels.particles.motion import Bounds, move
from plankton_hpc.kernels.particles.random import WOBBLE_STREAM, words
from plankton_hpc.kernels.particles.secretion import CONSTANT, Secretion, secrete
from plankton_hpc.kernels.particles.stencils import BATCH, VALUES, interpolate, locate
from plankton_hpc.kernels.particles.tumbling import Habits, Nature, Progress, tumble
from plankton_hpc.kernels.particles.turning import Turns
from plankton_hpc.kernels.particles.wobble import wobble
from plankton_hpc.kernels.support.claims import TAKEN, claim, reopen
from plankton_hpc.kernels.support.jit import helper, inline, parallel_kernel, signed


@helper
def _swim_block(
    swarm: Floats,
    work: Workplace,
    index: int,
    bounds: Bounds,
    nature: Nature,
    secretion: Secretion,
    step: int,
) -> None:
    block = open_block(work, index)
    tumbled = Progress(0, block.first - 1)
    for start in range(block.first, block.last, BATCH):
        stop = min(start + BATCH, block.last)
        while tumbled.candidate < stop:
            tumbled = tumble(swarm, block, nature, step, tumbled)
        if nature.habits.steadiness < 1:
            _wobble(swarm, start, stop, block, nature, step)
        move(swarm, start, stop, bounds)
        _sense(swarm, start, stop, block, nature, secretion)
        deposit(swarm, start, stop, block)


@inline
def _wobble(swarm: Floats, start: int, stop: int, block: Block, nature: Nature, step: int) -> None:
    for other in range(1, len(nature.aspect)):
        for one in range(other):
            draw = 4 * (start - block.first) + one + other
            bits = words(nature.habits.key, draw, block.number, step, WOBBLE_STREAM)
            wobble(swarm, start, stop, (one, other), nature.aspect, nature.habits.steadiness, bits)


@inline
def _sense(
    swarm: Floats, start: int, stop: int, block: Block, nature: Nature, secretion: Secretion
) -> None:
    """Leave in the stencils what each particle secretes."""
    numbers, forgetting = block.stencils.numbers, nature.habits.forgetting
    values = numbers[VALUES : VALUES + stop - start]
    locate(swarm, start, stop, block.field, block.origin, block.stencils)
    if secretion.form != CONSTANT or forgetting:
        interpolate(block.field, block.stencils, len(values))
    if forgetting:
        remember(swarm, start, block.field.ndim, values, forgetting)
    secrete(secretion, values)
    if nature.light.dark_secretion != 1:
        heights = swarm[block.field.ndim - 1, start:stop]
        dim_secretion(nature.light, block.shade, heights, block.stencils)


@parallel_kernel
def swim(
    swarm: Floats,
    blocks: Blocks,
    windows: Windows,
    field: Floats,
    shade: Floats,
    scratch: Scratch,
    bounds: Bounds,
    habits: Habits,
    turns: Turns,
    light: Lighting,
    secretion: Secretion,
    step: int,
) -> None:
    """Take the swarm through step number `step`, and leave what it secretes in `windows`."""
    threads = len(scratch.picks)
    reopen(blocks.claims)
    for thread in prange(threads):
        for turn in range(len(blocks.claims)):
            index = claim(blocks.claims, turn, thread, threads)
            if index != TAKEN:
                work = Workplace(blocks, windows, field, shade, scratch, signed(thread))
                nature = Nature(habits, turns, light, bounds.aspect)
                _swim_block(swarm, work, index, bounds, nature, secretion, step)


@helper
def _weigh_block(swarm: Floats, work: Workplace, index: int) -> None:
    block = open_block(work, index)
    for i in range(BATCH):
        block.stencils.numbers[VALUES + i] = 1.0
    for start in range(block.first, block.last, BATCH):
        stop = min(start + BATCH, block.last)
        locate(swarm, start, stop, block.field, block.origin, block.stencils)
        deposit(swarm, start, stop, block)


@parallel_kernel
def weigh(swarm: Floats, blocks: Blocks, windows: Windows, field: Floats, scratch: Scratch) -> None:
    """Leave in `windows` one unit for each particle, where it stands."""
    threads = len(scratch.picks)
    for thread in prange(threads):
        for index in range(signed(thread), len(blocks.claims), threads):
            work = Workplace(blocks, windows, field, field, scratch, signed(thread))
            _weigh_block(swarm, work, index)
