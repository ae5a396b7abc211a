"""Cells that have left a rank's slabs: through a periodic end, or to a neighbour."""

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.simulation.layout import Layout
from plankton_hpc.simulation.ranks import Parcel
from plankton_hpc.simulation.swarm import Swarm

_COUNT, _CELLS = 2, 3


def wrapped(heights: Floats, nodes: int) -> Floats:
    inside = heights % nodes
    inside[inside == nodes] = 0  # -1e-17 % n rounds to n.
    return inside


def migrate(swarm: Swarm, ends: Array, layout: Layout) -> list[range]:
    """Wrap the cells and take in the neighbours'. Those that left stay, for the sort to drop.

    Returns the runs of the swarm in the order that they would have on a single rank.
    """
    up, own, rank = layout.box.up, layout.planes, layout.ranks.rank
    heights, runs = swarm[up.name], {rank: range(swarm.count)}
    # No cell strays further than the next slab, so only the two outer ones lose any.
    outer = [(0, ends[1]), (max(ends[1], ends[-2]), ends[-1])]
    top = np.inf if up.closed and own.stop == up.nodes else own.stop
    leavers = np.concatenate(
        [a + np.flatnonzero((heights[a:b] < own.start) | (heights[a:b] >= top)) for a, b in outer]
    )
    routes = np.array([layout.below, layout.above])[(heights[leavers] >= own.start).astype(int)]
    if not up.closed:
        heights[leavers] = wrapped(heights[leavers], up.nodes)
    neighbours = sorted({other for other in (layout.below, layout.above) if other is not None})
    outgoing = {other: swarm.cells.take(leavers[routes == other], axis=1) for other in neighbours}
    for other, cells in _exchanged(outgoing, layout).items():
        runs[other] = range(swarm.count, swarm.count + cells.shape[1])
        swarm.extend(cells.shape[1])[:] = cells
    return [runs[other] for other in sorted(runs)]


def _exchanged(outgoing: dict[int, Floats], layout: Layout) -> dict[int, Floats]:
    def trade(tag: int, sent: dict[int, Array], received: dict[int, Array]) -> None:
        sends, receives = ([Parcel(r, tag, a) for r, a in way.items()] for way in (sent, received))
        layout.ranks.trade(sends, receives)

    shapes = {other: np.zeros(2, dtype=np.int64) for other in outgoing}
    trade(_COUNT, {other: np.array(cells.shape) for other, cells in outgoing.items()}, shapes)
    incoming: dict[int, Floats] = {other: np.empty(shape) for other, shape in shapes.items()}
    trade(_CELLS, outgoing, incoming)
    return incoming
