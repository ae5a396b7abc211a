"""Fields on their way to a file: means over blocks, fetched from the ranks a piece at a time."""

from collections.abc import Iterator

import numpy as np

from plankton_hpc.analysis.context import Context
from plankton_hpc.analysis.fields import Field, Quantity, planes_at_once
from plankton_hpc.arrays import Floats, Group, Streamed, Variable, block_means, scale
from plankton_hpc.dimensions import LENGTH
from plankton_hpc.job.members import Case
from plankton_hpc.simulation.stepper import Stepper

# A piece that lies across all the slabs makes every rank read all its nodes, so those are few.
_LARGER_ACROSS_THE_SLABS = 8


def block_of(case: Case) -> int:
    return case.output.coarsen if case.model.has_particles else 1


def stored_scales(case: Case) -> Group:
    group: Group = {}
    for axis in reversed(case.box.axes):
        group |= scale(axis.name, block_means(axis.coordinates, block_of(case)), LENGTH)
    return group


def stored_field(context: Context, quantity: Quantity) -> Variable:
    """With all the box's axes, those of one node too."""
    case, factor = context.case, 1.0
    if quantity == "density" and not case.is_equations:  # Its stored bits scale the means.
        quantity, factor = "relative_density", float(case.paper.rho_bar)
    up, block = case.box.up, block_of(case)
    shape, everything = tuple(-(-nodes // block) for nodes in case.box.shape), range(up.nodes)
    most = -(-planes_at_once(shape) // block) * block
    if context.ranks.stepper.slabs == [range(case.grid.split_axis.nodes)]:
        most = up.nodes
    elif up != case.grid.split_axis:
        most *= _LARGER_ACROSS_THE_SLABS

    def pieces() -> Iterator[Floats]:
        for first in everything[::most]:
            context.poll()
            window = {up.name: everything[first : first + most]}
            yield context.ranks.call(cut_out, quantity, window, block) * factor

    return Variable(case.box.names, Streamed(shape, np.dtype(float), pieces))


def cut_out(stepper: Stepper, quantity: Quantity, window: dict[str, range], block: int) -> Floats:
    """On the leader, the means over blocks of the nodes in `window`, which may leave out axes."""
    field, own = Field.of(stepper, quantity), []
    planes, *across = (window.get(a.name, range(a.nodes)) for a in reversed(stepper.grid.axes))
    for chunk in field.chunks_within(planes):
        values = field.read(chunk)[:, *(slice(each.start, each.stop) for each in across)]
        # Each plane is coarsened by itself, since a block may lie across two ranks.
        for axis in range(values.ndim - 1, 0, -1):
            values = block_means(values, block, axis)
        own.append(values.copy())
    stacked = field.stacked(own)
    if stepper.comm.rank:
        return stacked
    return stepper.box.rearranged(block_means(stacked, block), stepper.grid)
