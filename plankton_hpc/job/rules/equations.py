"""Rules on a model written as equations."""

from collections import Counter

from plankton_hpc.dimensions import LENGTH, TIME
from plankton_hpc.formulas import leaves
from plankton_hpc.formulas.expressions import columns_in
from plankton_hpc.job import limits
from plankton_hpc.job.members import Case
from plankton_hpc.job.records import records
from plankton_hpc.job.rules.registry import Rules
from plankton_hpc.job.rules.start import start_problem
from plankton_hpc.job.slabs import filter_radii, longest_move
from plankton_hpc.model.equations import Equations, StoredField
from plankton_hpc.model.quantities import has_unit
from plankton_hpc.model.resolution import grid_of
from plankton_hpc.model.values import AUTO

rule = Rules(Equations)
MODEL = ("model.constants", "model.chemicals", "model.species", "model.length", "model.walls")


@rule("model.species", *MODEL)
def _has_something_to_simulate(case: Case) -> str | None:
    if case.system.species or case.system.chemicals:
        return None
    return "is empty, and so is model.chemicals; give at least one species or chemical"


@rule("model.depth")
def _depth_is_of_a_plane(case: Case) -> str | None:
    model = case.equations
    if model.depth and (model.dimension == 3 or not model.has_units):
        return "is for a 2D box whose length has a unit; remove it"
    if model.depth and not has_unit(model.depth):
        return "needs a unit, like 0.1 mm, as model.length has one"
    return None


@rule("physical")
def _has_its_own_units(case: Case) -> str | None:
    if case.settings.physical:
        return "is for the paper's form; equations take their units in each value, so remove it"
    return None


@rule("numerics.particles", "numerics.initial")
def _species_start_themselves(case: Case) -> str | None:
    if case.numerics.particles or case.numerics.initial:
        return "and numerics.initial are for the paper's form; give them under each species"
    return None


@rule("numerics.spacing", "numerics.deposit_variance", "model.length")
def _has_a_grid(case: Case) -> str | None:
    numerics = case.numerics
    wanted = grid_of(case.model, numerics.spacing) if numerics.spacing else None
    if wanted and numerics.grid not in (AUTO, wanted):
        return "is given beside numerics.grid, and they disagree; keep one"
    if numerics.grid == AUTO and not numerics.spacing and not numerics.deposit_variance:
        return "is needed, or numerics.grid: equations do not say how fine a pattern will be"
    return None


@rule("model.species", *MODEL)
def _records_have_their_own_names(case: Case) -> str | None:
    system = case.system
    names = Counter([*system.chemicals, *system.species, *(name for name, _ in records(case))])
    names.update([f"{name}_sem" for name in names])  # The summary holds each one's error.
    twice = [name for name, count in names.items() if count > 1]
    return f"would record two things as `{twice[0]}`; rename one of them" if twice else None


@rule("model.species", *MODEL)
def _starts_fit(case: Case) -> str | None:
    for name, section in case.equations.species.items():
        particles = case.system.species[name].particles
        if problem := start_problem(section.initial, case.model.box, particles):
            return f"{name}.initial: {problem}"
    return None


@rule("model.chemicals", *MODEL)
def _stored_fields_fit(case: Case) -> str | None:
    for name, section in case.equations.chemicals.items():
        field, wanted = section.initial, case.model.dimension
        if isinstance(field, StoredField) and field.is_at_hand and field.array().ndim != wanted:
            return f"{name}.initial: has the shape {field.array().shape}; give it {wanted} axes"
    return None


@rule("numerics.grid", "numerics.solver", *MODEL)
def _walls_can_hold(case: Case) -> str | None:
    for name, rules in case.system.chemicals.items():
        for axis in (axis for axis in case.box.axes if axis.name in rules.walls):
            if axis.nodes == 1:
                return f"has one node along {axis.name}, whose walls hold {name}; give it more"
    return None


@rule("numerics.grid", *MODEL)
def _mixed_axes_are_even(case: Case) -> str | None:
    """A formula would be read only at the middle of such an axis, and not averaged along it."""
    system, up = case.system, case.box.up
    imposed = {name: rules.value for name, rules in system.chemicals.items() if rules.value}
    at_nodes = [f for rules in system.chemicals.values() for f in (rules.initial, rules.rate) if f]
    in_rates = columns_in(formula.expression for formula in at_nodes)
    at_nodes += [value for name, value in imposed.items() if leaves.field(name) in in_rates]
    anywhere = columns_in(formula.expression for formula in system.formulas())
    integrated = [value for name, value in imposed.items() if leaves.above(name) in anywhere]
    for axis in (axis for axis in case.box.axes if axis.nodes == 1):
        for formula in at_nodes + integrated * (axis == up):
            if leaves.place(axis.name) in columns_in([formula.expression]):
                return (
                    f"has one node along {axis.name}, but {formula.key} varies along it; add more"
                )
    return None


@rule("numerics.solver", "numerics.grid", "numerics.dt", "numerics.couple_every", *MODEL)
def _local_can_serve(case: Case) -> str | None:
    if case.numerics.solver == "local" and (why := why_not_local(case)):
        return f"`local` cannot serve, as {why}; use fft, or leave the key out"
    return None


def why_not_local(case: Case) -> str | None:
    if held := [name for name, rules in case.system.chemicals.items() if rules.walls]:
        return f"walls hold {held[0]} at a value"
    if any(2 * filter_radii(case, axis).heat >= limits.TAPS for axis in case.box.axes):
        return f"a chemical diffuses so far in a step that its filter passes {limits.TAPS} taps"
    return None


@rule("numerics.deposit_variance", "numerics.grid", *MODEL)
def _gaussian_is_short(case: Case) -> str | None:
    if any(2 * filter_radii(case, axis).source >= limits.TAPS for axis in case.box.axes):
        return f"is so wide that its filter passes {limits.TAPS} taps; use a coarser grid"
    return None


@rule("numerics.dt", "numerics.grid", "numerics.solver", "numerics.deposit_variance", *MODEL)
def _step_stays_in_reach(case: Case) -> str | None:
    speed, units = case.known_top_speed, case.units
    if speed * case.numerics.dt > (longest := longest_move(case)):
        return (
            f"takes a cell further than {units.text(longest, LENGTH)} in a step, too far for this "
            f"box; make it less than {units.text(longest / speed, TIME)}"
        )
    return None


@rule("output.profile", "numerics.grid", *MODEL)
def _profile_has_nodes(case: Case) -> str | None:
    resolved = [axis.name for axis in case.box.axes if axis.nodes > 1]
    if case.output.profile and case.output.profile not in resolved:
        return f"needs an axis with more than one node; this grid has [{', '.join(resolved)}]"
    return None
