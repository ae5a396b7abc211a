"""Particles that have left a rank's slabs: through a periodic end, or to a neighbour."""

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.simulation.communicator import Message
from plankton_hpc.simulation.subdomain import Subdomain
from plankton_hpc.simulation.swarm import Swarm

_COUNT, _CELLS = 2, 3


def wrapped(places: Floats, nodes: int) -> Floats:
    inside = places % nodes
    inside[inside == nodes] = 0  # -1e-17 % n rounds to n.
    return inside


def migrate(swarm: Swarm, ends: Array, subdomain: Subdomain) -> list[range]:
    """Wrap the particles and take in the neighbours'. Those that left stay, for the sort to drop.

    Returns the runs of the swarm in the order that they would have on a single rank.
    """
    axis, own, rank = subdomain.box.split_axis, subdomain.planes, subdomain.comm.rank
    places, runs = swarm[axis.name], {rank: range(swarm.count)}
    # No particle gets further than the next slab, so only the two outer ones lose any.
    outer = [(0, ends[1]), (max(ends[1], ends[-2]), ends[-1])]
    top = np.inf if axis.closed and own.stop == axis.nodes else own.stop
    leavers = np.concatenate(
        [a + np.flatnonzero((places[a:b] < own.start) | (places[a:b] >= top)) for a, b in outer]
    )
    routes = np.array([subdomain.below, subdomain.above])[
        (places[leavers] >= own.start).astype(int)
    ]
    if not axis.closed:
        places[leavers] = wrapped(places[leavers], axis.nodes)
    neighbours = sorted(
        {other for other in (subdomain.below, subdomain.above) if other is not None}
    )
    outgoing = {other: swarm.data.take(leavers[routes == other], axis=1) for other in neighbours}
    for other, particles in _exchanged(outgoing, subdomain).items():
        runs[other] = range(swarm.count, swarm.count + particles.shape[1])
        swarm.extend(particles.shape[1])[:] = particles
    return [runs[other] for other in sorted(runs)]


def _exchanged(outgoing: dict[int, Floats], subdomain: Subdomain) -> dict[int, Floats]:
    def exchange(tag: int, sent: dict[int, Array], received: dict[int, Array]) -> None:
        sends, receives = ([Message(r, tag, a) for r, a in way.items()] for way in (sent, received))
        subdomain.comm.exchange(sends, receives)

    shapes = {other: np.zeros(2, dtype=np.int64) for other in outgoing}
    exchange(
        _COUNT, {other: np.array(particles.shape) for other, particles in outgoing.items()}, shapes
    )
    incoming: dict[int, Floats] = {other: np.empty(shape) for other, shape in shapes.items()}
    exchange(_CELLS, outgoing, incoming)
    return incoming
