"""Signs that what a population secretes or takes up changes too much within one update."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from plankton_hpc.formulas import leaves
from plankton_hpc.formulas.expressions import (
    ZERO,
    Expression,
    apply,
    column,
    columns_in,
    in_order,
    maximum,
    rewritten,
    substituted,
)
from plankton_hpc.job.members import Case

if TYPE_CHECKING:
    from plankton_hpc.simulation.equations.population import FormulaPopulation

_STIFFEST = 2  # An explicit step oscillates past this.
_UPDATES_IN_REACH = 2
_SECANT = 1.01  # A derivative would miss a jump.
_MOST_MISSED = 0.05  # of the exchange, by reading it only in the middle of each update


def exchange_warnings(case: Case, population: "FormulaPopulation", step: int) -> Iterator[str]:
    """Collective. Each particle tries another concentration, or another time, at random."""
    rules, numerics = population.rules, case.numerics
    advice = f"lower {numerics.coupling_key}, or test it with `converge`"
    gain = numerics.coupling_time * population.cells() / (case.box.volume * case.system.thickness)
    for name in dict.fromkeys([*rules.secretion, *rules.uptake]):
        if not (terms := _steepness(population, name)):
            continue
        fall, gap, size = population.observer(terms)(step).values()
        is_stiff = (gain * fall > _STIFFEST) & (gap <= _UPDATES_IN_REACH * gain * size)
        if population.mean(is_stiff[None].astype(float))[0] > 0:
            yield (
                f"what {rules.name} secretes or takes up changes so steeply with {name} that "
                f"{name} can overshoot at each update, and oscillate; {advice}"
            )
    for formula in (*rules.secretion.values(), *rules.uptake.values()):
        if numerics.couple_every > 1 and (terms := _aliasing(case, formula.expression)):
            missed, size = population.mean(np.array([*population.observer(terms)(step).values()]))
            if missed > _MOST_MISSED * size:
                yield f"{formula.key} varies within an update, and is read once in each; {advice}"


def _steepness(population: "FormulaPopulation", name: str) -> dict[str, Expression]:
    """At a level of up to twice what a cell senses: how fast the exchange falls with the level,
    how far off that level is, and the size of the exchange.

    An uptake in proportion to the chemical does not count as falling, as that is solved exactly.
    """
    parts = population.rules.secretion.get(name), population.rules.uptake.get(name)
    secretion, uptake = (part.expression if part else ZERO for part in parts)
    if leaves.field(name) not in columns_in([secretion, uptake]):
        return {}
    leaf = leaves.field(name)
    level = 2 * leaves.uniform("level") * column(leaf)
    low, high = (
        substituted({"net": secretion - uptake / factor}, {leaf: level * factor})["net"]
        for factor in (1, _SECANT)
    )
    return {
        "fall": (low - high) / ((_SECANT - 1) * level),
        "gap": apply("abs", level - column(leaf)),
        "size": maximum(apply("abs", low), apply("abs", high)),
    }


def _aliasing(case: Case, exchange: Expression) -> dict[str, Expression]:
    """In an earlier update: how far the middle is from the mean of two other times; their size."""
    values = {name: rules.value for name, rules in case.system.chemicals.items() if rules.value}
    imposed = {leaves.field(name): maximum(each.expression, 0) for name, each in values.items()}
    inlined = substituted({"value": exchange}, imposed)
    if not any(part is leaves.TIME for part in in_order(inlined.values())):
        return {}
    span, share = leaves.STEP * case.numerics.couple_every, leaves.uniform("share")
    update = apply("floor", leaves.uniform("update") * leaves.TIME / span)

    def at(share: Expression | float) -> Expression:
        time = (update + share) * span
        return rewritten(inlined, lambda part: time if part is leaves.TIME else part)["value"]

    mean = (at(share) + at(1 - share)) / 2
    return {"missed": apply("abs", mean - at(0.5)), "size": mean}
