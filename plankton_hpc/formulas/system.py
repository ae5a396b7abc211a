"""What a model written as equations means: expressions and numbers, in SI if it has units."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from plankton_hpc.arrays import Floats
from plankton_hpc.dimensions import Dimension, OutputUnits
from plankton_hpc.formulas import leaves
from plankton_hpc.formulas.algebra import constant_value
from plankton_hpc.formulas.expressions import Expression
from plankton_hpc.formulas.scope import Quantity
from plankton_hpc.model.piecewise import PiecewiseLinear
from plankton_hpc.model.turning import Turning


class Formula(NamedTuple):
    key: str  # where the job has it
    text: str
    expression: Expression
    dimension: Dimension
    reads: Mapping[str, Quantity]  # the names in its text


@dataclass(frozen=True)
class ChemicalRules:
    name: str
    dimension: Dimension
    diffusivity: float
    decay: float
    initial: Formula | None
    rate: Formula | None
    value: Formula | None
    walls: Mapping[str, tuple[float | None, float | None]]  # only axes that hold some value


@dataclass(frozen=True)
class StateRules:
    dimension: Dimension
    initial: Formula
    rate: Formula | None
    noise: Formula | None
    at_tumble: Formula | None
    at_birth: Formula | None


@dataclass(frozen=True)
class SpeciesRules:
    name: str
    cells: float
    particles: int
    most_particles: int
    initial: Formula | None  # the relative density, if it is a formula
    defines: Mapping[str, Formula]
    states: Mapping[str, StateRules]  # each after those that its initial value reads
    speed: Formula
    tumble_rate: Formula | None
    tumble_time: Formula | None
    turning: tuple[Turning, ...]
    rotational_diffusion: float
    secretion: Mapping[str, Formula]
    uptake: Mapping[str, Formula]
    division_rate: Formula | None
    death_rate: Formula | None

    @property
    def can_change_in_number(self) -> bool:
        return bool(self.division_rate or self.death_rate)

    @property
    def peak_particles(self) -> int:
        return self.most_particles if self.division_rate else self.particles

    def rates(self) -> list[Formula]:
        """The formulas that may never be negative."""
        own = self.speed, self.tumble_rate, self.tumble_time, self.division_rate, self.death_rate
        return [*filter(None, own), *self.secretion.values(), *self.uptake.values()]

    def formulas(self) -> Iterator[Formula]:
        """All that are worked out at a cell."""
        yield from (*self.rates(), *self.defines.values())
        for state in self.states.values():
            own = state.initial, state.rate, state.noise, state.at_tumble, state.at_birth
            yield from filter(None, own)


@dataclass(frozen=True)
class System:
    chemicals: Mapping[str, ChemicalRules]
    species: Mapping[str, SpeciesRules]
    parameters: Mapping[str, float | Floats]  # an array is a table's entries
    tables: Mapping[str, PiecewiseLinear]  # by the same names
    density: Dimension  # of cells to a volume
    thickness: float  # what turns the box's own volume, in 2D an area, into a volume
    units: OutputUnits  # those that the model was written in

    def constant(self, formula: Formula) -> float | None:
        """Its value, if that is the same everywhere and always."""
        is_constant = not leaves.kinds_in([formula.expression])
        return constant_value(formula.expression, self.parameters) if is_constant else None

    def dimension_of(self, name: str) -> Dimension:
        """Of a chemical, of a species' density, or of a state, named like `ecoli.memory`."""
        if "." in name:
            species, state = name.split(".")
            return self.species[species].states[state].dimension
        return self.chemicals[name].dimension if name in self.chemicals else self.density

    def formulas(self) -> Iterator[Formula]:
        """All that are worked out in the course of a run."""
        for chemical in self.chemicals.values():
            yield from filter(None, (chemical.rate, chemical.value))
        for species in self.species.values():
            yield from species.formulas()
