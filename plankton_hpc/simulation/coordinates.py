"""Converting between the swarm's units (grid spacings and steps) and the model's."""

from collections.abc import Iterable, Sequence

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.model.box import Axis, Box
from plankton_hpc.simulation.communicator import Communicator
from plankton_hpc.simulation.initial import ParticleChunk
from plankton_hpc.simulation.migration import wrapped
from plankton_hpc.simulation.subdomain import Subdomain
from plankton_hpc.simulation.swarm import Swarm


def starting_swarm(
    names: list[str],
    count: int,
    chunks: Iterable[ParticleChunk],
    box: Box,
    subdomain: Subdomain,
    scales: Sequence[float],
) -> Swarm:
    """Of `count` particles, those that start in this rank's planes, in their original order.

    `scales` multiply the velocity along each axis. Rows other than these and `identity` are 0.
    """
    own, split = subdomain.planes, subdomain.box.split_axis
    swarm = Swarm(names, count * len(own) // split.nodes)
    for identity, fractions, velocities in chunks:
        places = {
            a.name: _in_spacings(a, part) for a, part in zip(box.axes, fractions, strict=True)
        }
        planes = np.minimum(places[split.name], split.nodes - 1)
        chosen = np.flatnonzero((planes >= own.start) & (planes < own.stop))
        room = dict(zip(names, swarm.extend(len(chosen)), strict=True))
        for name, scale, velocity in zip(places, scales, velocities(chosen), strict=True):
            room[name][:], room[f"v{name}"][:] = places[name][chosen], scale * velocity
        room["identity"][:] = identity[chosen]
    return swarm


def _in_spacings(axis: Axis, fractions: Floats) -> Floats:
    if axis.closed:
        return np.clip(fractions, 0, 1) * axis.nodes + 0.5
    return wrapped(fractions * axis.nodes, axis.nodes)


def positions_of(swarm: Swarm, box: Box, chosen: Array | slice) -> Floats:
    """[particle, axis], inside the box."""
    positions = np.empty((len(swarm["x"][chosen]), box.dimension))
    for places, axis in zip(positions.T, box.axes, strict=True):  # In place, to spare memory.
        np.subtract(swarm[axis.name][chosen], 0.5 * axis.closed, out=places)
        if not axis.closed:
            outside = np.flatnonzero((places < 0) | (places >= axis.nodes))
            places[outside] = wrapped(places[outside], axis.nodes)
        places *= axis.spacing
        np.minimum(places, axis.length if axis.closed else np.nextafter(axis.length, 0), out=places)
    return positions


def in_original_order(
    comm: Communicator, identity: Floats, values: Floats, first: int | None = None
) -> Floats:
    """On the leader, the `values` of all ranks' particles, by rising identity.

    With `first`, there is a row for each identity below it, which is NaN if that particle is gone.
    """
    parts = comm.gather((identity.astype(np.int64), values))
    if not parts:
        return values[:0]
    identities, joined = (np.concatenate(each) for each in zip(*parts, strict=True))
    if first is None and identities.max(initial=-1) >= len(joined):
        return joined[np.argsort(identities)]
    ordered = np.full((len(joined) if first is None else first, values.shape[1]), np.nan)
    ordered[identities] = joined
    return ordered
