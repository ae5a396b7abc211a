"""Rules on the grid, the step and the solver."""

import math

from plankton_hpc.job import limits
from plankton_hpc.job.members import Case
from plankton_hpc.job.rules.registry import Rules
from plankton_hpc.job.slabs import Slabs, chosen_split_axis, filter_radii
from plankton_hpc.model.numerics import FEWEST_NODES, MOST_NODES
from plankton_hpc.model.starts import Positions

rule = Rules()


@rule("numerics.dt")
def _step_is_a_chance(case: Case) -> str | None:
    return f"is {case.numerics.dt:g}; make it at most 1" if case.numerics.dt > 1 else None


@rule("numerics.deposit_variance")
def _variance_is_positive(case: Case) -> str | None:
    return "is 0; make it more than 0" if case.numerics.deposit_variance == 0 else None


@rule("numerics.couple_every")
def _coupling_is_of_particles(case: Case) -> str | None:
    is_misplaced = case.numerics.couple_every > 1 and not case.model.has_particles
    return "is for particles, and the 1D model has none; remove it" if is_misplaced else None


@rule("numerics.spacing")
def _spacing_is_of_equations(case: Case) -> str | None:
    return (
        "is for a model written as equations; give numerics.grid" if case.numerics.spacing else None
    )


@rule("numerics.particles", "numerics.initial")
def _has_particles(case: Case) -> str | None:
    is_given = case.numerics.particles or isinstance(case.numerics.initial, Positions)
    if case.model.has_particles and not is_given:
        return f"is missing; a {case.model.dimension}D run needs it, like `particles: 1.6e5`"
    return None


@rule("numerics.grid", "model.length", any_form=True)
def _grid_fits(case: Case) -> str | None:
    grid, names = case.numerics.grid, ", ".join(reversed(case.model.box.names))
    if isinstance(grid, tuple) and len(grid) != case.model.dimension:
        return (
            f"has {len(grid)} entries, and model.dimension is {case.model.dimension}; give one "
            f"number, or [{names}]"
        )
    if (fewest := min(case.box.shape)) < FEWEST_NODES and not case.is_equations:
        return f"has {fewest} nodes on an axis; make it at least {FEWEST_NODES}"
    if (most := max(case.box.shape)) > MOST_NODES:
        return f"gives {most:,} nodes on one axis, over {MOST_NODES:,}; lower it, or give a list"
    return None


@rule("numerics.deposit_variance", "model.d1", "numerics.dt")
def _gaussian_has_width(case: Case) -> str | None:
    if case.model.has_particles and case.variance == 0:
        return "is needed when d1 = 0, as its default is 3 dt d1; give one, like 0.006"
    return None


@rule("numerics.dt", "model.length", "model.speeds")
def _step_stays_in_the_box(case: Case) -> str | None:
    longest = min(case.model.box.lengths) / 2 / case.paper.top_speed
    if case.model.has_particles and case.numerics.dt > longest:
        return (
            "takes the fastest cell further than half the box's shortest side; make it at most "
            f"{_rounded_down(longest):.3g}"
        )
    return None


@rule("numerics.dt", "numerics.grid", "model.length")
def _step_is_stable(case: Case) -> str | None:
    dt, limit = case.numerics.dt, case.box.up.length / (math.pi * (case.box.up.nodes // 2))
    if case.model.has_particles or dt < limit:
        return None
    return (
        f"{dt:g} is past the stability limit, dt pi / h < 2; the largest that works on this grid "
        f"is {_rounded_down(limit * (1 - 1e-9)):.3g}"
    )


def _rounded_down(value: float) -> float:
    """To three digits."""
    digit = 10.0 ** (math.floor(math.log10(max(value, 1e-300))) - 2)
    return math.floor(value / digit + 1e-12) * digit


@rule("numerics.t_end", "numerics.dt", any_form=True)
def _steps_can_be_counted(case: Case) -> str | None:
    if case.schedule.last > limits.STEPS:
        return f"needs more than {limits.STEPS:.0e} steps; lower it, or raise numerics.dt"
    return None


@rule("numerics.grid", "numerics.solver", "model.length", any_form=True)
def _can_be_factorised(case: Case) -> str | None:
    dimension, nodes = case.grid.dimension, case.box.nodes
    most = limits.SPARSE_NODES_2D if dimension == 2 else limits.SPARSE_NODES_3D
    if case.numerics.solver == "sparse" and case.model.has_particles and nodes > most:
        side = math.floor(most ** (1 / dimension) + 1e-9)
        return (
            f"has {nodes:,} nodes, and the solver `sparse` factorises at most "
            f"{side:,}^{dimension}; set numerics.solver to fft, which solves the same equations"
        )
    return None


_SLABS_READ = (
    "numerics.solver",
    "numerics.dt",
    "numerics.couple_every",
    "numerics.particles",
    "numerics.deposit_variance",
    "model.length",
    "model.d1",
    "model.speeds",
)


@rule("numerics.grid", *_SLABS_READ)
def _filters_are_short(case: Case) -> str | None:
    if not case.can_split:
        return None
    finest = min(case.box.axes, key=lambda axis: axis.spacing)
    reach = math.sqrt(case.variance + case.paper.d1 * case.numerics.coupling_time)
    # The first test keeps absurd numbers from the second.
    if reach < limits.TAPS * finest.spacing and 2 * max(filter_radii(case, finest)) < limits.TAPS:
        return None
    fewer = "fewer nodes or " if finest.nodes > FEWEST_NODES else ""
    return (
        f"is so fine along {finest.name} that the filters of the solver `local` pass {limits.TAPS} "
        f"taps; use {fewer}a smaller {case.numerics.coupling_key}, or set numerics.solver to "
        "spectral"
    )


@rule("numerics.split_axis", "numerics.grid", "model.length", any_form=True)
def _axis_can_be_split(case: Case) -> str | None:
    name, names = case.numerics.split_axis, [a.name for a in case.box.axes if a.nodes > 1]
    if not case.numerics.is_reordered:
        return None
    if name not in names:
        return f"is {name}, and the grid has nodes only along [{', '.join(names)}]; leave it out"
    if not case.uses_slabs and name != case.box.up.name:
        return "has no use in a periodic square, except with the solver `local`; leave it out"
    return None


@rule("numerics.grid", "numerics.split_axis", *_SLABS_READ)
def _slabs_can_be_indexed(case: Case) -> str | None:
    if not case.model.has_particles or not case.uses_slabs:
        return None
    box = case.grid_split_along(chosen_split_axis(case))
    slabs = Slabs.of(case, box)
    planes = math.ceil(box.split_axis.nodes / slabs.count) + 2 * slabs.reach + 3
    if box.nodes // box.split_axis.nodes * planes >= limits.SLAB_NODES:
        return (
            f"gives a slab of {planes} planes more than {limits.SLAB_NODES:,} nodes; use fewer "
            f"nodes across {box.split_axis.name}"
        )
    return None
