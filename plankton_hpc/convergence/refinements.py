"""The numerical choices that are tested, one at a time. A new one joins `REFINEMENTS`."""

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy.fft import next_fast_len

from plankton_hpc.job.members import Case, Job
from plankton_hpc.model.quantities import has_unit
from plankton_hpc.model.resolution import NODES_PER_DEVIATION
from plankton_hpc.model.starts import Positions
from plankton_hpc.reading.trees import Tree, value_at

ORIGINAL, HALF_STEP, FINER_GRID = "original", "half_step", "finer_grid"

_FINER = 1.5  # over sqrt(2), so that half the variance is resolved as well as the whole was
_MORE_PARTICLES = 4  # halves the shot noise


class Refinement(NamedTuple):
    """New values by key, in a copy of the case that `reference` names. They are as stored."""

    name: str
    changes: Tree
    reference: str = ORIGINAL


def _half_step(case: Case, job: Job) -> Refinement | None:
    return Refinement(HALF_STEP, {("numerics", "dt"): case.numerics.dt / 2})


def _coupled_at_each_step(case: Case, job: Job) -> Refinement | None:
    if case.numerics.couple_every == 1:
        return None
    return Refinement("coupled_at_each_step", {("numerics", "couple_every"): 1})


def _finer_grid(case: Case, job: Job) -> Refinement | None:
    if all(axis.nodes == 1 for axis in case.box.axes):
        return None
    counts = [_FINER * axis.nodes if axis.nodes > 1 else 1 for axis in case.box.axes]
    # The narrower Gaussian runs on this grid too, and the paper's form must resolve it.
    if case.model.has_particles and not case.is_equations:
        spacing = math.sqrt(case.variance) / NODES_PER_DEVIATION
        counts = [max(n, side / spacing) for n, side in zip(counts, case.box.lengths, strict=True)]
    grid = [int(next_fast_len(math.ceil(count), real=True)) for count in counts]
    # In 1D a finer grid is stable only with a shorter step.
    reference = ORIGINAL if case.model.has_particles else HALF_STEP
    return Refinement(FINER_GRID, {("numerics", "grid"): grid}, reference)


def _narrower_gaussian(case: Case, job: Job) -> Refinement | None:
    variance = case.numerics.deposit_variance if case.is_equations else case.variance
    if not variance or not _finer_grid(case, job):
        return None
    changes = {("numerics", "deposit_variance"): variance / 2}
    return Refinement("narrower_gaussian", changes, FINER_GRID)


def _more_particles(case: Case, job: Job) -> Refinement | None:
    changes: Tree = {}
    if case.is_equations:
        for name in case.system.species:
            changes |= _more_of_a_species(case, name)
    elif case.model.has_particles and not _why_particles_are_cells(case, job):
        changes["numerics", "particles"] = _MORE_PARTICLES * (case.numerics.particles or 0)
    return Refinement("more_particles", changes) if changes else None


def _more_of_a_species(case: Case, name: str) -> Tree:
    if _why_species_keeps_its_particles(case, name):
        return {}
    rules = case.system.species[name]
    particles = _MORE_PARTICLES * rules.particles
    if rules.particles < rules.cells:  # One for each cell has the true noise, so stop there.
        particles = min(particles, round(rules.cells))
    changes = {"particles": particles}
    if rules.division_rate or case.equations.species[name].most_particles:
        changes["most_particles"] = rules.most_particles * particles // rules.particles
    return {("model", "species", name, key): value for key, value in changes.items()}


# Each gives None where it does not apply, and comes after its reference.
REFINEMENTS: tuple[Callable[[Case, Job], Refinement | None], ...] = (
    _half_step,
    _coupled_at_each_step,
    _finer_grid,
    _narrower_gaussian,
    _more_particles,
)


def notes_on_particles(case: Case, job: Job) -> list[str]:
    """Why their number is not varied, where it is not."""
    if case.is_equations:
        reasons = {n: _why_species_keeps_its_particles(case, n) for n in case.system.species}
        return [
            f"particles and most_particles of {name} are not varied, as {reason}"
            for name, reason in reasons.items()
            if reason
        ]
    taken = "the number of particles is taken as the number of cells, and is not varied"
    return [f"{taken}, as {why}"] if (why := _why_particles_are_cells(case, job)) else []


def _why_species_keeps_its_particles(case: Case, name: str) -> str | None:
    rules = case.system.species[name]
    if isinstance(case.equations.species[name].initial, Positions):
        return "the start gives each particle's position"
    return "it starts with one for each cell" if rules.particles == round(rules.cells) else None


def _why_particles_are_cells(case: Case, job: Job) -> str | None:
    """Why their number is the biology's own, and so no numerical choice; None if it is not."""
    physical = case.settings.physical
    if not case.model.has_particles:
        return None
    if has_unit(value_at(case.typed, ("numerics", "particles"))):
        return "it is given as a density"
    if isinstance(case.numerics.initial, Positions):
        return "the start gives each cell's position"
    if physical and physical.depth is not None:
        return "the job gives physical.depth"
    if physical and "format_version" in job.typed:
        return "a resolved job with `physical` may have had it from a density"
    return None
