"""The particles' part of a step: tumble, move, sense and deposit."""

from numba import prange

from plankton_hpc.arrays import Floats
from plankton_hpc.kernels.field.windows import Windows
from plankton_hpc.kernels.particles.blocks import (
    Block,
    Blocks,
    ParticleScratch,
    ThreadWork,
    deposit,
    open_block,
)
from plankton_hpc.kernels.particles.light import Lighting, dim_secretion
from plankton_hpc.kernels.particles.memory import remember
from plankton_hpc.kernels.particles.motion import Bounds, move
from plankton_hpc.kernels.particles.rotational_diffusion import diffuse_headings
from plankton_hpc.kernels.particles.secretion import CONSTANT, Secretion, secrete
from plankton_hpc.kernels.particles.stencils import BATCH, VALUES, interpolate, locate
from plankton_hpc.kernels.particles.tumbling import Behaviour, Motility, TumbleCursor, tumble
from plankton_hpc.kernels.particles.turning import TurnDistribution
from plankton_hpc.kernels.support.claims import TAKEN, claim, reopen
from plankton_hpc.kernels.support.jit import helper, inline, parallel_kernel, signed


@helper
def _swim_block(
    swarm: Floats,
    work: ThreadWork,
    index: int,
    bounds: Bounds,
    behaviour: Behaviour,
    secretion: Secretion,
    step: int,
) -> None:
    block = open_block(work, index)
    tumbled = TumbleCursor(0, block.first - 1)
    for start in range(block.first, block.last, BATCH):
        stop = min(start + BATCH, block.last)
        tumbled = tumble_and_move(swarm, start, stop, block, bounds, behaviour, step, tumbled)
        _sense(swarm, start, stop, block, behaviour, secretion)
        deposit(swarm, start, stop, block)


@inline
def tumble_and_move(
    swarm: Floats,
    start: int,
    stop: int,
    block: Block,
    bounds: Bounds,
    behaviour: Behaviour,
    step: int,
    tumbled: TumbleCursor,
) -> TumbleCursor:
    while tumbled.candidate < stop:
        tumbled = tumble(swarm, block, behaviour, step, tumbled)
    if behaviour.motility.rotation_cosine < 1:
        cos, key = behaviour.motility.rotation_cosine, behaviour.motility.key
        counter = start - block.first, block.number, step
        diffuse_headings(swarm, start, stop, behaviour.aspect, cos, key, counter)
    move(swarm, start, stop, bounds)
    return tumbled


@inline
def _sense(
    swarm: Floats, start: int, stop: int, block: Block, behaviour: Behaviour, secretion: Secretion
) -> None:
    """Leave in the stencils what each particle secretes."""
    numbers, memory_rate = block.stencils.numbers, behaviour.motility.memory_rate
    values = numbers[VALUES : VALUES + stop - start]
    locate(swarm, start, stop, block.field, block.origin, block.stencils)
    if secretion.form != CONSTANT or memory_rate:
        interpolate(block.field, block.stencils, len(values))
    if memory_rate:
        remember(swarm, start, block.field.ndim, values, memory_rate)
    secrete(secretion, values)
    if behaviour.light.dark_secretion != 1:
        up = behaviour.motility.up
        dim_secretion(behaviour.light, block.shade, up, swarm[up, start:stop], block.stencils)


@parallel_kernel
def swim(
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
                work = ThreadWork(blocks, windows, field, shade, scratch, signed(thread))
                behaviour = Behaviour(motility, turns, light, bounds.aspect)
                _swim_block(swarm, work, index, bounds, behaviour, secretion, step)


@helper
def _weigh_block(swarm: Floats, work: ThreadWork, index: int) -> None:
    block = open_block(work, index)
    for i in range(BATCH):
        block.stencils.numbers[VALUES + i] = 1.0
    for start in range(block.first, block.last, BATCH):
        stop = min(start + BATCH, block.last)
        locate(swarm, start, stop, block.field, block.origin, block.stencils)
        deposit(swarm, start, stop, block)


@parallel_kernel
def weigh(
    swarm: Floats, blocks: Blocks, windows: Windows, field: Floats, scratch: ParticleScratch
) -> None:
    """Leave in `windows` one unit for each particle, where it stands."""
    threads = len(scratch.picks)
    for thread in prange(threads):
        for index in range(signed(thread), len(blocks.claims), threads):
            work = ThreadWork(blocks, windows, field, field[:0], scratch, signed(thread))
            _weigh_block(swarm, work, index)
