"""What a formula's leaves stand for, in terms of the arrays that the engine holds."""

import math
from collections.abc import Iterator, Mapping

from plankton_hpc.formulas import leaves
from plankton_hpc.formulas.algebra import derivative
from plankton_hpc.formulas.expressions import (
    ONE,
    ZERO,
    Expression,
    apply,
    column,
    columns_in,
    maximum,
    parameter,
    substituted,
    total,
    where,
)
from plankton_hpc.job.members import Case
from plankton_hpc.model.box import Axis
from plankton_hpc.simulation.equations.smoothing import smoothing_taps

NODE_VOLUME = parameter("box:node_volume")


def spacing(axis: Axis) -> Expression:
    return parameter(f"box:spacing:{axis.name}")


def nodes(axis: Axis) -> Expression:
    return parameter(f"box:nodes:{axis.name}")


def weight(species: str) -> Expression:
    return parameter(f"weight:{species}")


def decay(chemical: str) -> Expression:
    return parameter(f"decay:{chemical}")


def _tap(axis: Axis, distance: int) -> Expression:
    return parameter(f"box:tap:{axis.name}:{distance}")


def box_parameters(case: Case) -> Iterator[tuple[str, float]]:
    yield NODE_VOLUME.label, case.box.node_volume * case.system.thickness
    for axis in case.box.axes:
        yield spacing(axis).label, axis.spacing
        yield nodes(axis).label, axis.nodes
        taps = smoothing_taps(case, axis)
        for distance, tap in zip(range(4), [*taps[len(taps) // 2 :], 0, 0, 0], strict=False):
            yield _tap(axis, distance).label, tap


def at_nodes(case: Case, outputs: Mapping[str, Expression]) -> dict[str, Expression]:
    """In terms of places, and of the fields that have a grid."""
    meanings = {}
    for name in columns_in(outputs.values()):
        if leaves.kind_of(name) in ("field", "above"):
            meanings[name] = _field(case, name, None)
    return substituted(outputs, meanings)


def at_particles(
    case: Case, species: str, outputs: Mapping[str, Expression]
) -> dict[str, Expression]:
    """In terms of the swarm's rows, and of the sensed values and slopes of the fields."""
    meanings = {}
    for name in columns_in(outputs.values()):
        if leaves.kind_of(name) in ("field", "above"):
            meanings[name] = _field(case, name, species)
        elif leaves.kind_of(name) == "slope":
            meanings[name] = _slope(case, name)
    rows = {leaves.heading(axis.name): column(f"v{axis.name}") for axis in case.box.axes}
    for axis in case.box.axes:
        place = column(axis.name) - 0.5 * axis.closed
        if axis == case.grid.split_axis and not axis.closed:  # It wraps only at a sort.
            place = wrapped(place, nodes(axis))
        rows[leaves.place(axis.name)] = place * spacing(axis)
    return substituted(substituted(outputs, meanings), rows)


def wrapped(place: Expression, period: Expression) -> Expression:
    inside = maximum(place - period * apply("floor", place / period), 0)
    return where(inside < period, inside, 0)


def _imposed(case: Case, name: str) -> Expression | None:
    rules = case.system.chemicals.get(name)
    return rules.value.expression if rules and rules.value else None


def _field(case: Case, leaf: str, observer: str | None) -> Expression:
    """Never negative. A particle of the `observer` does not count itself in its own density."""
    name, up = leaves.owner_of(leaf), case.box.up
    own = _own_density(case, name) if name == observer else {}
    across = math.prod((own[a] for a in own if a != up.name), start=weight(name) / NODE_VOLUME)
    if leaves.kind_of(leaf) == "field":
        value = _imposed(case, name) or column(leaf)
        return maximum(value - across * own.get(up.name, ONE) if name == observer else value, 0)
    if up.nodes == 1:
        depth = spacing(up) - column(leaves.place(up.name))
        return depth * _field(case, leaves.field(name), observer)
    return maximum(column(leaf) - (0.5 * spacing(up) * across if name == observer else ZERO), 0)


def _own_density(case: Case, species: str) -> dict[str, Expression]:
    """By axis, the share of its own deposit that a particle senses, away from any wall."""
    shares = {}
    for axis in case.box.axes:
        t = column(axis.name) - apply("floor", column(axis.name))
        s = 1 - t
        w = [s**3 / 6, 2 / 3 - t * t * (1 - t / 2), 2 / 3 - s * s * (1 - s / 2), t**3 / 6]
        if axis.nodes > 1:
            shares[axis.name] = total(
                (2 if gap else 1)
                * _tap(axis, gap)
                * total(a * b for a, b in zip(w, w[gap:], strict=False))
                for gap in range(4)
            )
    return shares


def _slope(case: Case, leaf: str) -> Expression:
    _, name, along = leaf.split(":")
    if value := _imposed(case, name):
        return where(value < 0, 0, derivative(value, leaves.place(along)))
    axis = next(axis for axis in case.box.axes if axis.name == along)
    return column(leaf) / spacing(axis) if axis.nodes > 1 else ZERO
