"""What is recorded of a running member: rows of the series, snapshots, and the final state."""

import math
from collections.abc import Callable

import numpy as np

from plankton_hpc.analysis import spectra
from plankton_hpc.analysis.rdf import bin_centres, first_crossing, pair_correlation
from plankton_hpc.arrays import Floats, Group, Groups, Variable, scalar, scale
from plankton_hpc.job.members import Case
from plankton_hpc.simulation.mesh import Mesh
from plankton_hpc.simulation.stepper import Stepper

_NEAR = 0.2  # `g_near` is the mean of g over the bins closer than this.


def _total_and_range(chemical: Floats, mesh: Mesh) -> tuple[float, float]:
    with np.errstate(over="ignore", invalid="ignore"):
        total, spread = chemical.sum() * mesh.spacing**chemical.ndim, np.ptp(chemical)
    if not math.isfinite(total + spread):
        raise FloatingPointError("the chemical is no longer finite; try a smaller numerics.dt")
    return float(total), float(spread)


def series_row(stepper: Stepper, case: Case) -> Floats:
    """C, max c - min c, then x and y of each tracked particle."""
    tracked = stepper.positions(case.output.tracks) if case.output.tracks else None
    row = np.array(_total_and_range(stepper.chemical(), stepper.mesh))
    return row if tracked is None else np.concatenate([row, tracked.ravel()])


def series_groups(rows: Floats, time: Floats, length: float) -> Groups:
    """Name the columns of stacked `series_row`s."""
    groups = {
        "series": scale("time", time)
        | {
            "total_chemical": Variable(("time",), rows[:, 0]),
            "chemical_range": Variable(("time",), rows[:, 1]),
        }
    }
    if rows.shape[1] > 2:
        position = rows[:, 2:].reshape(len(rows), -1, 2)
        # Rows are less than half a box apart, so the nearest image is the true one.
        displacement = np.unwrap(position - position[0], period=length, axis=0)
        axes = ("time", "particle", "axis")
        groups["tracks"] = scale("time", time) | _particle_scales(position.shape[1])
        groups["tracks"] |= {
            "position": Variable(axes, position),
            "displacement": Variable(axes, displacement),
            "msd": Variable(("time",), (displacement**2).sum(axis=2).mean(axis=1)),
        }
    return groups


def _particle_scales(count: int) -> Group:
    return scale("particle", np.arange(count, dtype=np.uint32)) | scale("axis", np.arange(2))


def _particles(positions: Floats) -> Group:
    position = Variable(("particle", "axis"), positions)
    return _particle_scales(len(positions)) | {"position": position}


def _fields(mesh: Mesh, **fields: Floats) -> Group:
    axes = ("y", "x")[-fields["chemical"].ndim :]
    group = {axis: Variable((axis,), np.arange(mesh.n) * mesh.spacing) for axis in axes}
    return group | {name: Variable(axes, values) for name, values in fields.items()}


def snapshot(stepper: Stepper, case: Case, pause: Callable[[], None]) -> Groups:
    """Everything measured at a snapshot time. `pause` may raise to give it up."""
    from plankton_hpc.analysis.aggregates import aggregates  # SciPy would delay the first step.

    mesh, chemical = stepper.mesh, stepper.chemical().copy()
    total, spread = _total_and_range(chemical, mesh)
    relative, positions = stepper.relative_density(), stepper.positions()
    variance, highest, count = 0.0, mesh.n // 2, 1
    if positions is not None:
        variance, count = case.numerics.variance(case.model), len(positions)
        highest = spectra.highest_mode(mesh, variance)
    footprint = 4 * math.pi * variance
    groups = {
        "snapshots": _fields(mesh, chemical=chemical, density=relative * case.model.rho_bar)
        | {"total_chemical": scalar(total), "chemical_range": scalar(spread)},
        "spectrum": spectra.chemical_spectrum(chemical, mesh, highest),
        "structure": spectra.structure(relative, mesh, highest, variance, count),
        "aggregates": aggregates(
            relative, mesh.spacing, case.output.aggregate_threshold, footprint
        ),
    }
    if positions is not None:
        groups["gradient"] = spectra.gradient_by_density(chemical, relative, mesh)
        groups["rdf"] = _rdf(positions, case, pause)
        if case.output.particles:
            groups["particles"] = _particles(positions)
    return groups


def _rdf(positions: Floats, case: Case, pause: Callable[[], None]) -> Group:
    options, length = case.output.rdf, case.model.length
    r_max = options.reach(length)
    r = bin_centres(options.bins, r_max)
    g = pair_correlation(positions, length, options.bins, r_max, options.method, pause)
    return scale("r", r) | {
        "g": Variable(("r",), g),
        "g_near": scalar(g[: max(1, np.searchsorted(r, _NEAR))].mean()),
        "aggregate_size": scalar(first_crossing(r, g)),
    }


def final_state(stepper: Stepper, case: Case) -> Group:
    positions = stepper.positions()
    if positions is None:
        density = stepper.relative_density() * case.model.rho_bar
        return _fields(stepper.mesh, chemical=stepper.chemical(), density=density)
    return _fields(stepper.mesh, chemical=stepper.chemical()) | _particles(positions)


def warm_up(case: Case) -> None:
    """Compile now what the first snapshot needs, so that it cannot hold up a checkpoint."""
    if case.model.dimension == 2:
        pair_correlation(np.zeros((2, 2)), 1.0, 1, 0.5, "grid")
