"""A model's formulas where every field is even, and all cells of a species have the same states."""

import functools
from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.formulas import leaves
from plankton_hpc.formulas.algebra import derivative
from plankton_hpc.formulas.binding import bind, stored_field_scale
from plankton_hpc.formulas.expressions import (
    ZERO,
    Expression,
    column,
    columns_in,
    maximum,
    number,
    parameter,
    rewritten,
    substituted,
)
from plankton_hpc.formulas.system import ChemicalRules, Formula, SpeciesRules
from plankton_hpc.kernels.programs.program import ArrayFunction, Parameters
from plankton_hpc.model.equations import Equations, StoredField

Number = TypeVar("Number", float, Expression)

_PLACES = 4096  # over which a start is averaged
_IRRATIONAL_STEPS = (0.8191725134, 0.6710436067, 0.5497004779)  # They spread those evenly.


class NoLinearTheory(Exception):
    """The text says why the model has no uniform steady state, or cannot be linearised there."""


class Unknown(NamedTuple):
    name: str  # of a chemical, of a species, or like `ecoli.memory`
    column: str
    is_field: bool


def along(name: str) -> str:
    """The column for a field's slope along the heading."""
    return f"along:{name}"


def state_column(species: str, name: str) -> str:
    return leaves.state(f"{species}.{name}")


class UniformModel:
    """`formulas` are by their keys in the job, and read only `variables` and `along` columns.

    `omits` has the keys that had to be simplified for that. States that nothing reads are left out.
    """

    def __init__(self, model: Equations) -> None:
        self.model, self.system = model, bind(model)[0]
        self.omits: dict[str, None] = {}
        self.chemicals = {n: rules for n, rules in self.system.chemicals.items() if not rules.value}
        self.states = {name: _states_read(rules) for name, rules in self.system.species.items()}
        self.variables = list(self._variables())
        decays = {f"decay:{name}": rules.decay for name, rules in self.chemicals.items()}
        self._parameters = Parameters({leaves.TIME.label: 0, **self.system.parameters, **decays})
        self.formulas = {c.rate.key: self._even(c.rate) for c in self.chemicals.values() if c.rate}
        for name, rules in self.system.species.items():
            own = [*rules.rates(), *(f for s in self.states[name] for f in _changing(rules, s))]
            self.formulas |= {formula.key: self._even(formula, name) for formula in own}
            self.omits |= {
                noise.key: None for s in self.states[name] if (noise := rules.states[s].noise)
            }

    def _variables(self) -> Iterator[Unknown]:
        for name in (*self.chemicals, *self.system.species):
            yield Unknown(name, leaves.field(name), True)
        for species, names in self.states.items():
            for name in names:
                yield Unknown(f"{species}.{name}", state_column(species, name), False)

    def _even(self, formula: Formula, species: str = "") -> Expression:
        imposed = self.system.chemicals.keys() - self.chemicals.keys()
        read = {leaves.owner_of(name) for name in columns_in([formula.expression])}
        for each in (
            *(self.system.chemicals[name].value for name in sorted(read & imposed)),
            formula,
        ):
            assert each
            for kind in sorted(leaves.kinds_in([each.expression]) & {"time", "place", "above"}):
                raise NoLinearTheory(
                    f"{each.key} depends on {leaves.KINDS[kind]}, so no state is uniform and steady"
                )
        simplified = self._simplified(formula, species)
        kinds = leaves.kinds_in([simplified])
        if kinds & {"heading", "random"}:
            self.omits[formula.key] = None
        return _typical(simplified)

    def _simplified(self, formula: Formula, species: str) -> Expression:
        def rule(part: Expression) -> Expression:
            leaf = part.args[1] if part.op == "mul" else part
            kind, name, *axis = leaf.label.split(":") if leaf.op == "column" else ("", "")
            value = self.system.chemicals[name].value if name in self.system.chemicals else None
            if part.op == "mul":  # `along` is a sum, over the axes, of a heading times a slope.
                is_kept = axis == ["x"] and not value
                return part if kind != "slope" else column(along(name)) if is_kept else ZERO
            if kind == "state":
                return column(state_column(species, name))
            return maximum(value.expression, 0) if kind == "field" and value else part

        return rewritten({"": formula.expression}, rule)[""]

    def of(self, formula: Formula | None) -> Expression:
        return self.formulas[formula.key] if formula else ZERO

    def rates(self) -> dict[str, Expression]:
        """How fast each variable changes, by its column, while all stays even."""
        rates = {
            leaves.field(name): self.of(rules.rate)
            - parameter(f"decay:{name}") * column(leaves.field(name))
            for name, rules in self.chemicals.items()
        }
        for name, rules in self.system.species.items():
            density, birth = column(leaves.field(name)), self.of(rules.division_rate)
            death, tumbles = self.of(rules.death_rate), self.of(rules.tumble_rate)
            rates[leaves.field(name)] = density * (birth - death)
            for sign, exchanges in ((1, rules.secretion), (-1, rules.uptake)):
                for chemical, formula in exchanges.items():
                    rates[leaves.field(chemical)] += sign * density * self.of(formula)
            tumbles *= 1 - paused_share(tumbles, self.of(rules.tumble_time), death)
            for own in self.states[name]:
                state, leaf = rules.states[own], state_column(name, own)
                rates[leaf] = self.of(state.rate)
                for how_often, new in ((tumbles, state.at_tumble), (2 * birth, state.at_birth)):
                    rates[leaf] += how_often * (self.of(new) - column(leaf)) if new else ZERO
        level = {along(variable.name): ZERO for variable in self.variables}
        return substituted({each.column: rates[each.column] for each in self.variables}, level)

    def start(self) -> Floats:
        """Each variable's mean over the box at t = 0, or the value at which a wall holds it."""
        box, count = self.model.box, np.arange(_PLACES) + 0.5
        known: dict[str, Floats | float] = {
            leaves.place(axis.name): axis.length * (count * step % 1)
            for axis, step in zip(box.axes, _IRRATIONAL_STEPS, strict=False)
        }

        def mean(formula: Formula | None, species: str = "") -> float:
            value = _typical(self._simplified(formula, species)) if formula else ZERO
            function = ArrayFunction({"": value}, self._parameters)
            inputs = {name: known.get(name, 0.0) for name in function.inputs}
            return float(function(inputs, (_PLACES,))[""].mean())

        for name, chemical in self.chemicals.items():
            stored = self.model.chemicals[name].initial
            known[leaves.field(name)] = (
                float(stored.array().mean()) * stored_field_scale(stored)
                if isinstance(stored, StoredField)
                else mean(chemical.initial)
            )
            known |= {leaves.field(name): value for value in held_values(chemical)}
        for name, rules in self.system.species.items():
            known[leaves.field(name)] = rules.cells / (box.volume * self.model.thickness)
        for name, rules in self.system.species.items():
            for own, state in rules.states.items():
                known[state_column(name, own)] = mean(state.initial, name)
        return np.array([known[variable.column] for variable in self.variables], dtype=float)

    def with_slopes(self, formulas: Mapping[str, Expression], columns: list[str]) -> "Derivatives":
        return Derivatives(tuple(formulas.values()), tuple(columns), self._parameters)


class Derivatives:
    """Expressions and their first derivatives, as a function of these columns."""

    def __init__(
        self, expressions: tuple[Expression, ...], columns: tuple[str, ...], parameters: Parameters
    ) -> None:
        self._columns, self._count = columns, len(expressions)
        self._function = ArrayFunction(_with_derivatives(expressions, columns), parameters)

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """From [column, point]: values [expression, point], slopes [expression, column, point]."""
        found = self._function(dict(zip(self._columns, points, strict=True)), points.shape[1:])
        table = np.reshape([*found.values()], (self._count, len(points) + 1, points.shape[1]))
        return table[:, 0], table[:, 1:]


@functools.lru_cache(maxsize=8)
def _with_derivatives(
    expressions: tuple[Expression, ...], columns: tuple[str, ...]
) -> dict[str, Expression]:
    """Kept, because every point of a map has the same expressions."""
    rows = ([each, *(derivative(each, name) for name in columns)] for each in expressions)
    return {str(at): entry for at, entry in enumerate(entry for row in rows for entry in row)}


def paused_share(tumbles: Number, pause: Number, death: Number) -> Number:
    """Of the cells, in a steady population. A daughter is born running."""
    return tumbles * pause / (1 + (tumbles + death) * pause)


def held_values(chemical: ChemicalRules) -> list[float]:
    return [value for pair in chemical.walls.values() for value in pair if value is not None]


def _typical(expression: Expression) -> Expression:
    """With each random number at its median, and no heading outside `along`."""

    def rule(part: Expression) -> Expression:
        kind = leaves.kind_of(part.label) if part.op == "column" else ""
        if kind == "heading" or part.op == "cos_of_turns":  # The second is a factor of normal().
            return ZERO
        return number(0.5) if kind == "random" else part

    return rewritten({"": expression}, rule)[""]


def _changing(rules: SpeciesRules, name: str) -> list[Formula]:
    state = rules.states[name]
    return [each for each in (state.rate, state.at_tumble, state.at_birth) if each]


def _states_read(rules: SpeciesRules) -> list[str]:
    """Those on which what the cells do depends, however indirectly."""
    found: list[str] = []
    formulas = rules.rates()
    for formula in formulas:
        for name in rules.states:
            if name not in found and leaves.state(name) in columns_in([formula.expression]):
                found.append(name)
                formulas += _changing(rules, name)
    return found
