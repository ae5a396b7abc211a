"""Between the swarm's own units, cells and steps, and the model's."""

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.job.members import Case
from plankton_hpc.model.box import Axis
from plankton_hpc.simulation.initial import Given, starting_cells
from plankton_hpc.simulation.layout import Layout
from plankton_hpc.simulation.migration import wrapped
from plankton_hpc.simulation.ranks import Ranks
from plankton_hpc.simulation.swarm import Swarm, quantities


def starting_swarm(case: Case, count: int, key: Array, given: Given, layout: Layout) -> Swarm:
    """The cells that start in this rank's planes, in their original order."""
    axes, own = case.box.axes, layout.planes
    swarm = Swarm(quantities(case.model), count * len(own) // case.box.up.nodes)
    for identity, fractions, velocities in starting_cells(case, count, key, given):
        places = [_in_cells(axis, part) for axis, part in zip(axes, fractions, strict=True)]
        planes = np.minimum(places[-1], case.box.up.nodes - 1)
        chosen = np.flatnonzero((planes >= own.start) & (planes < own.stop))
        room = swarm.extend(len(chosen))
        for row, (axis, velocity) in enumerate(zip(axes, velocities(chosen), strict=True)):
            room[row] = places[row][chosen]
            room[len(axes) + row] = case.numerics.dt / axis.spacing * velocity
        room[-1] = identity[chosen]
    return swarm


def _in_cells(axis: Axis, fractions: Floats) -> Floats:
    if axis.closed:
        return np.clip(fractions, 0, 1) * axis.nodes + 0.5
    return wrapped(fractions * axis.nodes, axis.nodes)


def positions_of(swarm: Swarm, case: Case, chosen: Array | slice) -> Floats:
    """[particle, axis], inside the box."""
    positions = np.empty((len(swarm["x"][chosen]), case.box.dimension))
    for places, axis in zip(positions.T, case.box.axes, strict=True):  # In place, to spare memory.
        np.subtract(swarm[axis.name][chosen], 0.5 * axis.closed, out=places)
        if not axis.closed:
            strays = np.flatnonzero((places < 0) | (places >= axis.nodes))
            places[strays] = wrapped(places[strays], axis.nodes)
        places *= axis.spacing
        np.minimum(places, axis.length if axis.closed else np.nextafter(axis.length, 0), out=places)
    return positions


def velocities_of(swarm: Swarm, case: Case) -> Floats:
    dt = case.numerics.dt
    return np.column_stack([swarm[f"v{a.name}"] * (a.spacing / dt) for a in case.box.axes])


def in_original_order(ranks: Ranks, identity: Floats, values: Floats) -> Floats:
    """On the leader, the `values` of all ranks' cells, whose identities must run from 0."""
    parts = ranks.gather((identity.astype(np.int64), values))
    ordered = np.empty((sum(len(part) for part, _ in parts), values.shape[1]))
    for places, part in parts:
        ordered[places] = part
    return ordered
