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
_SECANT = 1.01  # A derivative would miss a jump.
_MOST_MISSED = 0.05  # of the exchange, by reading it only in the middle of each update


def exchange_warnings(case: Case, population: "FormulaPopulation", step: int) -> Iterator[str]:
    """Collective. Each particle tries another concentration, or another time, at random."""
    rules, numerics = population.rules, case.numerics
    advice = f"lower {numerics.coupling_key}, or test it with `converge`"
    exchanged = dict.fromkeys([*rules.secretion, *rules.uptake])
    slopes = {name: slope for name in exchanged if (slope := _slope(population, name))}
    density = population.cells() / (case.box.volume * case.system.thickness)
    for name, values in population.observer(slopes)(step).items() if slopes else ():
        is_stiff = -values * density * numerics.coupling_time > _STIFFEST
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


def _slope(population: "FormulaPopulation", name: str) -> Expression | None:
    """Of the explicit part of the exchange, at up to twice the concentration that a cell senses.

    An uptake in proportion to the chemical has none, as that is solved exactly.
    """
    parts = population.rules.secretion.get(name), population.rules.uptake.get(name)
    secretion, uptake = (part.expression if part else ZERO for part in parts)
    if leaves.field(name) not in columns_in([secretion, uptake]):
        return None
    level = 2 * leaves.uniform("level") * column(leaves.field(name))
    low, high = (
        substituted({"net": secretion - uptake / factor}, {leaves.field(name): level * factor})
        for factor in (1, _SECANT)
    )
    return (high["net"] - low["net"]) / ((_SECANT - 1) * level)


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
