"""Rules on how the cells start."""

import numpy as np

from plankton_hpc.job.members import Case
from plankton_hpc.job.rules.registry import Rules
from plankton_hpc.model.box import Box
from plankton_hpc.model.starts import Drop, Mode, Noise, Positions

rule = Rules()

_ROUND_OFF = 1e-12  # of a conversion of units


@rule("numerics.initial")
def _suits_the_dimension(case: Case) -> str | None:
    start = case.numerics.start(case.paper)
    if not case.model.has_particles and not isinstance(start, Noise | Mode):
        what = start if isinstance(start, str) else "this start"
        return (
            f"{what} is for 2D and 3D; in 1D write {{noise: 1e-12}} or {{mode: 1, amplitude: 0.3}}"
        )
    if case.model.has_particles and isinstance(start, Noise):
        return "noise is for 1D; write random, lattice or {mode: 1, amplitude: 0.3}"
    return None


@rule("numerics.initial", "numerics.grid", "model.length")
def _mode_is_resolved(case: Case) -> str | None:
    start = case.numerics.initial
    if isinstance(start, Mode) and 2 * start.mode >= case.box.axes[0].nodes:
        return f"mode {start.mode} is too short for the grid; keep it under half of numerics.grid"
    return None


@rule("numerics.initial", "numerics.particles", "model.length")
def _start_fits(case: Case) -> str | None:
    return start_problem(case.numerics.initial, case.model.box, case.numerics.particles)


def start_problem(start: object, box: Box, particles: int | None) -> str | None:
    if isinstance(start, Positions) and start.is_at_hand:
        return _positions_problem(start, box, particles)
    return _drop_problem(start, box) if isinstance(start, Drop) else None


def _drop_problem(drop: Drop, box: Box) -> str | None:
    centre = [length / 2 for length in box.lengths] if drop.centre is None else drop.centre
    if len(centre) != box.dimension:
        return f"the centre has {len(centre)} entries; give [{_axes(box)}]"
    room = min(min(at, length - at) for at, length in zip(centre, box.lengths, strict=True))
    if room <= 0:
        return f"the centre is not inside the box, {_extent(box)}; move it"
    if drop.radius > room * (1 + _ROUND_OFF):
        return f"a drop of radius {drop.radius:g} reaches out of the box; make it at most {room:g}"
    return None


def _positions_problem(start: Positions, box: Box, particles: int | None) -> str | None:
    with np.errstate(over="ignore"):
        points = start.coordinates()
    if points.shape[1] != box.dimension:
        return f"has {points.shape[1]} numbers a row; give {_axes(box)}"
    if len(points) != particles:
        return f"has {len(points):,} rows, and numerics.particles is {particles:,}; leave that out"
    is_outside = (points < 0) | (points > np.multiply(box.lengths, 1 + _ROUND_OFF))
    if len(outside := np.flatnonzero(is_outside.any(axis=1))):
        first = ", ".join(f"{value:g}" for value in points[outside[0]])
        return (
            f"{len(outside):,} positions lie outside the box, {_extent(box)}, the first at "
            f"({first}) in row {outside[0] + 1}; shift them, or give their `unit`"
        )
    return None


def _axes(box: Box) -> str:
    return ", ".join(axis.name for axis in box.axes)


def _extent(box: Box) -> str:
    return "which is " + " by ".join(f"0 to {length:g}" for length in box.lengths)
