"""The integral of a field from the top of the box down to each node."""

import math

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.kernels.field.shade import descend
from plankton_hpc.model.box import Axis
from plankton_hpc.simulation.communicator import Message
from plankton_hpc.simulation.subdomain import Subdomain, lead

_DEPTH = 4  # the tag of what passes down the ranks


def integrate_downward(
    subdomain: Subdomain,
    slabs: list[range],
    up: Axis,
    grid: Floats,
    scale: float,
    target: Floats,
    less: tuple[Floats, Floats] | None = None,
) -> None:
    """Between padded grids; collective. Only the slabs' totals wait for other ranks.

    The result is `scale` times the sum, less the product of two arrays that broadcast against this
    rank's padded planes. The first varies only along `up`, and the second only across it.
    """
    along = subdomain.box.names.index(up.name)
    width = math.prod(grid.shape[along + 1 :])
    values, sums = (subdomain.own(each).reshape(-1, width) for each in (grid, target))
    share, across = less or (np.zeros(len(values)), np.zeros(width))
    terms = scale, share.ravel(), across.reshape(-1, width)
    if up != subdomain.box.split_axis:  # Each plane holds whole columns.
        feet = np.arange(0, len(values), grid.shape[along]) + lead(up)
        spans = np.column_stack([feet, feet + up.nodes])
        descend(values, spans, *terms, np.zeros((len(spans), width)), sums, True)
        subdomain.complete(target)
        return
    spans = np.array([(slab.start, slab.stop) for slab in slabs]) - slabs[0].start
    above = np.zeros((len(spans) + 1, width))
    if len(spans) > 1 or subdomain.comm.size > 1:
        descend(values, spans, *terms, above[:-1], sums, False)
        _pass_down(subdomain, above)
    descend(values, spans, *terms, above[1:], sums, True)
    subdomain.fill_halo(target)


def _pass_down(subdomain: Subdomain, depths: Floats) -> None:
    """Turn each slab's own depth into that at its foot; the last row gets that at the top."""
    if subdomain.above is not None:
        subdomain.comm.exchange([], [Message(subdomain.above, _DEPTH, depths[-1])])
    for slab in reversed(range(len(depths) - 1)):
        depths[slab] += depths[slab + 1]
    if subdomain.below is not None:
        subdomain.comm.exchange([Message(subdomain.below, _DEPTH, depths[0])], [])
