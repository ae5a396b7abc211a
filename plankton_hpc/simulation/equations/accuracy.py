"""Signs, in a running population, that its step or its particles are too coarse."""

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from plankton_hpc.formulas import leaves
from plankton_hpc.formulas.expressions import (
    Expression,
    column,
    columns_in,
    maximum,
    minimum,
    total,
)
from plankton_hpc.formulas.integration import pace
from plankton_hpc.formulas.system import SpeciesRules
from plankton_hpc.job.accuracy import SKIPPED_DEPOSITS, longest_uncoupled_travel
from plankton_hpc.job.members import Case
from plankton_hpc.simulation.equations import columns

if TYPE_CHECKING:
    from plankton_hpc.simulation.equations.population import FormulaPopulation

# Limits on the mean over the cells of dt times a rate. At the first, diffusion is 5% too fast.
_TUMBLES, _DIVISIONS = 0.8, 0.2
_FARTHEST = 1.5  # grid spacings in a step
_FEWEST_NEIGHBOURS = 5  # particles that make up the density at a particle
_LOWER_DT = "lower numerics.dt, or test it with `converge`"


def population_warnings(
    case: Case, population: "FormulaPopulation", step: int, fastest: float
) -> Iterator[str]:
    """Collective."""
    rules = population.rules
    # Each is 1 at its limit, and is capped so that a few extreme cells do not decide the mean.
    signs = {text: minimum(sign, 2) for text, sign in _signs(case, rules)}
    if signs:
        means = population.mean(np.array([*population.observer(signs)(step).values()]))
        yield from (text for text, mean in zip(signs, means, strict=True) if mean > 1)
    half = min((axis.length for axis in case.box.axes if not axis.closed), default=math.inf) / 2
    if case.output.tracks and fastest * case.schedule.row_interval * case.numerics.dt >= half:
        yield (
            f"{rules.name} can cross half of a periodic axis between rows of the series, so its "
            "tracks' displacements may be too short; lower output.series_every"
        )


def _signs(case: Case, rules: SpeciesRules) -> Iterator[tuple[str, Expression]]:
    dt, key = leaves.STEP, f"model.species.{rules.name}"
    if rules.tumble_rate:
        text = (
            f"{key}.tumble_rate makes a run about as short as a step, so the cells spread too fast"
        )
        yield f"{text}; {_LOWER_DT}", dt * rules.tumble_rate.expression / _TUMBLES
    fates = [each.expression for each in (rules.division_rate, rules.death_rate) if each]
    if leaves.kinds_in(fates):  # Constant rates are followed exactly.
        text = f"{key} divides or dies within a few steps, faster than its rates are updated"
        yield f"{text}; {_LOWER_DT}", dt * total(fates) / _DIVISIONS
    changing = {name: state.rate for name, state in rules.states.items() if state.rate}
    rates = {leaves.state(name): rate.expression for name, rate in changing.items()}
    for name, rate in changing.items():
        text = f"{rate.key} changes {name} too fast for the step; that stays stable, but its course"
        yield f"{text} is not followed; {_LOWER_DT}", pace(rates, leaves.state(name), dt)
        if case.numerics.couple_every > 1 and _fields_in([rate.expression]) & _evolving(case):
            text = f"{rate.key} lets {name} follow a chemical faster than that is updated"
            span = dt * case.numerics.couple_every
            yield f"{text}; lower numerics.couple_every", pace(rates, leaves.state(name), span)
    yield from _about_the_grid(case, rules)


def _fields_in(expressions: Iterable[Expression]) -> set[str]:
    read = columns_in(expressions)
    return {leaves.owner_of(x) for x in read if leaves.kind_of(x) in ("field", "slope", "above")}


def _evolving(case: Case) -> set[str]:
    return {name for name, each in case.system.chemicals.items() if not each.value}


def _about_the_grid(case: Case, rules: SpeciesRules) -> Iterator[tuple[str, Expression]]:
    all_read = columns_in(formula.expression for formula in rules.formulas())
    evolving, read = _evolving(case), _fields_in(each.expression for each in rules.formulas())
    resolved = [axis for axis in case.box.axes if axis.nodes > 1]
    if resolved and (read & {*evolving, *case.system.species} or rules.uptake or rules.secretion):
        finest = columns.spacing(min(resolved, key=lambda axis: axis.spacing))
        text = f"{rules.speed.key} takes the cells past several nodes in a step, which they miss"
        move = leaves.STEP * rules.speed.expression
        yield f"{text}; {_LOWER_DT}", move / (_FARTHEST * finest)
        if case.numerics.couple_every > 1 and (rules.uptake or rules.secretion):
            longest = maximum(_FARTHEST * finest, longest_uncoupled_travel(case))
            yield SKIPPED_DEPOSITS, case.numerics.couple_every * move / longest
    width = math.sqrt(8 * math.pi * case.variance)
    nodes = math.prod(min(width / axis.spacing, axis.nodes) for axis in resolved)
    for name in case.system.species:
        if leaves.field(name) in all_read or leaves.slope(name, "x") in all_read:
            neighbours = (
                column(leaves.field(name)) * nodes * columns.NODE_VOLUME / columns.weight(name)
            )
            yield (
                f"{rules.name} reads density({name}) from only a few particles, so it is "
                "mostly noise and depends on the grid; add particles, or set "
                "numerics.deposit_variance",
                2 * (neighbours < _FEWEST_NEIGHBOURS),
            )
