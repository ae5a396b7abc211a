"""A species' rules as the outputs of the three programs that the kernel runs at each step."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from plankton_hpc.formulas import leaves
from plankton_hpc.formulas.expressions import (
    ONE,
    ZERO,
    Expression,
    apply,
    column,
    maximum,
    minimum,
    substituted,
    where,
)
from plankton_hpc.formulas.integration import changes, noise_duration
from plankton_hpc.formulas.system import Formula, SpeciesRules
from plankton_hpc.job.members import Case
from plankton_hpc.model.box import Axis
from plankton_hpc.simulation.equations import columns
from plankton_hpc.simulation.equations.chemicals import exchange_name
from plankton_hpc.simulation.equations.faults import is_sound
from plankton_hpc.simulation.equations.smoothing import is_smoothed

PEAKS = ("peak:fault", "peak:speed")
MOST_DIVISIONS = 3  # division_rate dt; a step then makes twenty cells of one, on average
_FASTEST_CLEARANCE = 1e200  # It keeps a sum finite where the concentration is nearly 0.
_DT, _CLOCK = leaves.STEP, column("clock")


class StepOutputs(NamedTuple):
    respond: dict[str, Expression]
    after_tumble: dict[str, Expression]  # empty if a tumble changes only the heading
    move: dict[str, Expression]
    deposits: list[str]  # those outputs of `respond` that go to the grid


def fresh_clock(uniform: Expression) -> Expression:
    """Exponential, and above 0."""
    return 1e-300 - apply("log", 1 - uniform)


def pool_outputs(dimension: int) -> dict[str, Expression]:
    """See `POOL_ROWS`."""
    heading = leaves.direction(dimension, column("side"), column("size"))
    return {"clock": fresh_clock(column("for clock"))} | dict(zip("xyz", heading, strict=False))


def swarm_rows(case: Case, rules: SpeciesRules) -> list[str]:
    """The grid's axes come first. `family` is how many cells a particle's step has left of it."""
    axes = list(dict.fromkeys(axis.name for axis in (*case.grid.axes, *case.box.axes)))
    rows = [*axes, *(f"v{axis}" for axis in axes), "clock", *map(leaves.state, rules.states)]
    rows += ["next_turn"] * (len(rules.turning) > 1) + ["family"] * rules.can_change_in_number
    return [*rows, "identity"]


def step_outputs(case: Case, rules: SpeciesRules) -> StepOutputs:
    deposits = _deposits(case, rules)
    respond = columns.at_particles(case, rules.name, _respond(rules, deposits))
    after_tumble = columns.at_particles(case, rules.name, _after_tumble(rules))
    return StepOutputs(respond, after_tumble, _move(case, rules), list(deposits))


def new_states(rules: SpeciesRules) -> dict[str, Expression]:
    """Of those that change with time, at the end of the step."""
    states = {leaves.state(name): state for name, state in rules.states.items()}
    rates = {name: state.rate.expression for name, state in states.items() if state.rate}
    new = {name: column(name) + change for name, change in changes(rates, _DT).items()}
    for name, state in states.items():
        if state.noise:
            deviation = apply("sqrt", noise_duration(rates.get(name, ZERO), name, _DT))
            kick = state.noise.expression * deviation * leaves.normal(name)
            new[name] = new.get(name, column(name)) + kick
    return new


def _in_mid_step(rules: SpeciesRules, outputs: Mapping[str, Expression]) -> dict[str, Expression]:
    """With each state half way through its change, which makes its lag right to second order."""
    middle = {name: 0.5 * (column(name) + new) for name, new in new_states(rules).items()}
    return substituted(outputs, middle)


def _value(formula: Formula | None) -> Expression:
    return formula.expression if formula else ZERO


def _deposits(case: Case, rules: SpeciesRules) -> dict[str, Expression]:
    found = {
        exchange_name("secretion", name, rules.name): formula.expression
        for name, formula in rules.secretion.items()
    }
    for name, formula in rules.uptake.items():
        # A clearance acts on all the nodes that it is spread over, so it needs their mean.
        present = column(leaves.smoothed(name) if is_smoothed(case) else leaves.field(name))
        clearance = minimum(formula.expression / present, _FASTEST_CLEARANCE)
        found[exchange_name("uptake", name, rules.name)] = where(present > 0, clearance, 0)
    return found


def _respond(rules: SpeciesRules, deposits: Mapping[str, Expression]) -> dict[str, Expression]:
    """A particle with a faulty formula stays put, with a clock that is NaN and the states that
    the formulas saw."""
    wanted = {formula.key: formula.expression for formula in rules.rates()} | dict(deposits)
    wanted |= {"rate": _value(rules.tumble_rate), "pause": _value(rules.tumble_time)}
    wanted |= {"birth": _value(rules.division_rate), "death": _value(rules.death_rate)}
    now, states = _in_mid_step(rules, wanted), new_states(rules)
    rates = [now[formula.key] for formula in rules.rates()]
    rates += [MOST_DIVISIONS - _DT * now["birth"]] * bool(rules.division_rate)
    traits = [column(leaves.state(name)) for name, own in rules.states.items() if not own.rate]
    is_fine = is_sound(rates, [*states.values(), *traits])
    outputs = {}
    for name, new in states.items():
        seen = where(is_sound([], [new]), 0.5 * (column(name) + new), column(name))
        outputs[name] = where(is_fine, new, seen)
    outputs |= {name: now[name] for name in deposits}
    outputs |= {"speed": where(is_fine, now[rules.speed.key], 0), "peak:fault": 1 - is_fine}
    clock = _CLOCK
    if rules.tumble_rate:
        run_down = _CLOCK - _DT * now["rate"]
        is_due, waited = run_down <= 0, run_down
        if rules.tumble_time:
            waited = where(_CLOCK > 0, run_down, _CLOCK + _DT)
            is_due = where(_CLOCK > 0, is_due, waited >= 0)
            outputs["pause"] = now["pause"]
        outputs |= {"rate": now["rate"], "is_due": where(is_fine, is_due, 0)}
        clock = where(is_due, _CLOCK, waited)
    if rules.can_change_in_number:
        outputs["family"] = _family(now["birth"], now["death"])
    return outputs | {"clock": where(is_fine, clock, math.nan)}


def _family(birth: Expression, death: Expression) -> Expression:
    """How many cells a step leaves of one, by the exact law of a linear birth-death process."""
    net = _DT * (birth - death)
    span = _DT * where(apply("abs", net) < 1e-9, 1, apply("expm1", net) / net)
    extinct, ratio = (rate * span / (1 + birth * span) for rate in (death, birth))
    chance = leaves.uniform("family")
    further = ZERO
    if birth is not ZERO:  # Given that any is left, the number is geometric.
        further = apply("log", (1 - chance) / (1 - extinct)) / apply("log", ratio)
        further = where(ratio > 0, apply("floor", further), 0)
    return where(chance < extinct, 0, ONE + further)


def _after_tumble(rules: SpeciesRules) -> dict[str, Expression]:
    """The states that a tumble sets; and the rate and the speed, if they then change."""
    states = {
        leaves.state(name): state.at_tumble.expression
        for name, state in rules.states.items()
        if state.at_tumble
    }
    outputs = dict(states)
    for name, formula in (("rate", rules.tumble_rate), ("speed", rules.speed)):
        new = substituted({name: _value(formula)}, states)[name]
        if new is not _value(formula) or "heading" in leaves.kinds_in([new]):
            # A fault in it is reported at the next step.
            outputs[name] = where(is_sound([new], []), new, 0)
    return outputs if rules.tumble_rate else {}


def _move(case: Case, rules: SpeciesRules) -> dict[str, Expression]:
    speed = where(_CLOCK > 0, column("speed"), 0) if rules.tumble_time else column("speed")
    outputs = {"peak:speed": speed}
    for axis in case.box.axes:
        heading = column(f"v{axis.name}")
        moved = column(axis.name) + heading * speed * (_DT / columns.spacing(axis))
        if axis.closed:
            outputs[axis.name] = _mirrored(moved, axis)
            is_inside = apply("equal", outputs[axis.name], moved)
            outputs[f"v{axis.name}"] = where(is_inside, heading, -heading)
        elif (
            axis == case.grid.split_axis
        ):  # It wraps only at a sort, so a particle stays by its slab.
            outputs[axis.name] = moved
        else:
            outputs[axis.name] = columns.wrapped(moved, columns.nodes(axis))
    return outputs


def _mirrored(moved: Expression, axis: Axis) -> Expression:
    return minimum(maximum(moved, 1 - moved), 2 * columns.nodes(axis) + 1 - moved)
