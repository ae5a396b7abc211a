"""The linear equations of a small wave about the steady state.

The unknowns are each chemical and, for each compartment of a species, angular modes of its density
and of its density times each state's offset. A compartment is the cells that are running, or
pausing, before one of the turns in their list. Only modes that are symmetric about the wave's
direction matter, and mode n is divided by (-i)^n, so that the matrix is real.

A *form* is a quantity as a linear function of the unknowns: an array [k, mode, unknown].
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from plankton_hpc.analysis.theory.linearised import Linearised
from plankton_hpc.analysis.theory.uniform import along, paused_share, state_column
from plankton_hpc.arrays import Floats
from plankton_hpc.formulas import leaves
from plankton_hpc.formulas.system import Formula, SpeciesRules
from plankton_hpc.model.angular import rotational_decay_rates, turn_moments
from plankton_hpc.model.growth import coupling

_DENSITY, _PAUSE = ":density", ":pause"  # The length of a pause is a state that a tumble sets.


class _Compartment(NamedTuple):
    species: str
    turn: int
    is_paused: bool


def unknown_count(linear: Linearised, modes: int) -> int:
    return len(linear.uniform.chemicals) + modes * len(list(_quantities(linear)))


def _quantities(linear: Linearised) -> Iterator[tuple[_Compartment, str]]:
    for name, rules in linear.uniform.system.species.items():
        pause = linear[rules.tumble_time]
        for turn in range(len(rules.turning)):
            for is_paused in (False, True)[: 1 + (pause.value > 0)]:
                own = (
                    _DENSITY,
                    *linear.uniform.states[name],
                    *[_PAUSE] * (is_paused and bool(pause.slopes)),
                )
                yield from ((_Compartment(name, turn, is_paused), each) for each in own)


def matrices(linear: Linearised, k: Floats, modes: int, variance: float = 0.0) -> Floats:
    """[k, unknown, unknown]. The chemicals come first, and then the first species' density.

    The cells' deposits are smoothed by a Gaussian, which leaves exp(-variance k^2) of the wave.
    """
    return _Assembly(linear, k[:, None, None], modes, variance).matrix


class _Assembly:
    def __init__(self, linear: Linearised, k: Floats, modes: int, variance: float) -> None:
        self._linear, self._k, self._left = linear, k, np.exp(-variance * k**2)
        self._system, self._dimension = linear.uniform.system, linear.uniform.model.dimension
        self._orders, size = np.arange(modes), unknown_count(linear, modes)
        self.matrix, self._identity = np.zeros((len(k), size, size)), np.eye(size)
        self._chemicals = {
            name: slice(at, at + 1) for at, name in enumerate(linear.uniform.chemicals)
        }
        starts = range(len(self._chemicals), size, modes)
        self._rows = {
            own: slice(at, at + modes) for own, at in zip(_quantities(linear), starts, strict=True)
        }
        joins = np.sqrt([coupling(self._dimension, n) for n in range(1, modes)])
        self._streaming = k * (np.diag(joins, -1) - np.diag(joins, 1))  # -i k cos(angle)
        self._fields = {name: self._identity[rows] for name, rows in self._chemicals.items()}
        for (cells, quantity), rows in self._rows.items():
            if quantity == _DENSITY:
                share = self._left * self._identity[rows][:1]
                self._fields[cells.species] = self._fields.get(cells.species, 0) + share
        self._react_and_diffuse()
        for cells in dict.fromkeys(cells for cells, _ in self._rows):
            rules = self._system.species[cells.species]
            self._swim_and_adapt(cells, rules)
            (self._end_pause if cells.is_paused else self._tumble)(cells, rules)
            self._divide_and_die(cells, rules)
            self._exchange(cells, rules)

    def _add(self, cells: _Compartment, quantity: str, form: Floats) -> None:
        self.matrix[:, self._rows[cells, quantity]] += form

    def _form(self, cells: _Compartment, quantity: str) -> Floats:
        return self._identity[self._rows[cells, quantity]]

    def _carried(self, cells: _Compartment) -> list[str]:
        return [name for own, name in self._rows if own == cells and name != _DENSITY]

    def _density(self, cells: _Compartment) -> float:
        """At the steady state."""
        rules, linear = self._system.species[cells.species], self._linear
        paused = paused_share(
            *(
                linear[each].value
                for each in (rules.tumble_rate, rules.tumble_time, rules.death_rate)
            )
        )
        share = (paused if cells.is_paused else 1 - paused) / len(rules.turning)
        return share * linear.steady[leaves.field(cells.species)]

    def _through_fields(self, formula: Formula | None, column: str = "field") -> Floats:
        slopes, form = self._linear[formula].slopes, np.zeros_like(self.matrix[:, :1])
        for name, field in self._fields.items():
            form += slopes.get(along(name) if column == "along" else leaves.field(name), 0) * field
        return form

    def _by_heading(self, formula: Formula | None, cells: _Compartment) -> Floats:
        """The part of `_offset` that comes through `along`."""
        slope = -self._streaming[:, :, :1] * self._through_fields(formula, "along")
        return slope * self._density(cells)

    def _offset(self, formula: Formula | None, cells: _Compartment) -> Floats:
        """The compartment's density, times the formula's offset from its steady value."""
        form, slopes = self._by_heading(formula, cells), self._linear[formula].slopes
        form[:, :1] += self._density(cells) * self._through_fields(formula)
        for name in self._linear.uniform.states[cells.species]:
            form += slopes.get(state_column(cells.species, name), 0) * self._form(cells, name)
        return form

    def _flux(self, formula: Formula | None, cells: _Compartment) -> Floats:
        """The offset of the density times the formula."""
        return self._linear[formula].value * self._form(cells, _DENSITY) + self._offset(
            formula, cells
        )

    def _react_and_diffuse(self) -> None:
        for name, rules in self._linear.uniform.chemicals.items():
            loss = (rules.diffusivity * self._k**2 + rules.decay) * self._fields[name]
            self.matrix[:, self._chemicals[name]] += self._through_fields(rules.rate) - loss

    def _swim_and_adapt(self, cells: _Compartment, rules: SpeciesRules) -> None:
        decay = rotational_decay_rates(rules.rotational_diffusion, self._dimension, self._orders)
        speed = 0 if cells.is_paused else self._linear[rules.speed].value
        for name in (_DENSITY, *self._carried(cells)):
            self._add(
                cells, name, (speed * self._streaming - np.diag(decay)) @ self._form(cells, name)
            )
        if not cells.is_paused:
            self._add(cells, _DENSITY, self._streaming @ self._offset(rules.speed, cells))
        for name in self._linear.uniform.states[cells.species]:
            self._add(cells, name, self._offset(rules.states[name].rate, cells))

    def _tumble(self, cells: _Compartment, rules: SpeciesRules) -> None:
        pauses, rate = (
            self._linear[rules.tumble_time].value > 0,
            self._linear[rules.tumble_rate].value,
        )
        after = _Compartment(cells.species, (cells.turn + 1) % len(rules.turning), pauses)
        kept = turn_moments(rules.turning[cells.turn], self._dimension, self._orders)[:, None]
        leaving = self._flux(rules.tumble_rate, cells)
        self._add(cells, _DENSITY, -leaving)
        self._add(after, _DENSITY, kept * leaving)
        for name in self._carried(after):
            if name == _PAUSE:
                self._add(after, name, rate * kept * self._offset(rules.tumble_time, cells))
                continue
            old, formula = self._form(cells, name), rules.states[name].at_tumble
            new = self._offset(formula, cells) if formula else old
            self._add(cells, name, -rate * old)
            # `at_tumble` reads the new heading, so the turn does not blur that part.
            self._add(
                after, name, rate * (kept * new + (1 - kept) * self._by_heading(formula, cells))
            )

    def _end_pause(self, cells: _Compartment, rules: SpeciesRules) -> None:
        rate, running = 1 / self._linear[rules.tumble_time].value, cells._replace(is_paused=False)
        for name in (_DENSITY, *self._carried(cells)):
            leaving = rate * self._form(cells, name)
            if name == _DENSITY and (cells, _PAUSE) in self._rows:
                leaving -= rate**2 * self._form(cells, _PAUSE)
            self._add(cells, name, -leaving)
            if name != _PAUSE:
                self._add(running, name, leaving)

    def _divide_and_die(self, cells: _Compartment, rules: SpeciesRules) -> None:
        """The mother goes on as she was. The daughter runs, with a random heading."""
        birth, death = (
            self._linear[each].value for each in (rules.division_rate, rules.death_rate)
        )
        running, evened = cells._replace(is_paused=False), (self._orders == 0)[:, None]
        self._add(cells, _DENSITY, -self._flux(rules.death_rate, cells))
        self._add(running, _DENSITY, evened * self._flux(rules.division_rate, cells))
        for name in self._carried(cells):
            old = self._form(cells, name)
            self._add(cells, name, -death * old)
            if name != _PAUSE:
                formula = rules.states[name].at_birth
                new = self._offset(formula, cells) if formula else old
                self._add(cells, name, birth * (new - old))
                self._add(running, name, birth * evened * new)

    def _exchange(self, cells: _Compartment, rules: SpeciesRules) -> None:
        for name, formula in rules.secretion.items():
            self.matrix[:, self._chemicals[name]] += self._left * self._flux(formula, cells)[:, :1]
        for name, formula in rules.uptake.items():
            taken = self._left * self._flux(formula, cells)[:, :1]
            if present := self._linear.steady[leaves.field(name)]:
                # A smoothed uptake is a clearance, which acts on the chemical as it is at a node.
                clearance = self._density(cells) * self._linear[formula].value / present
                taken += clearance * (1 - self._left**2) * self._fields[name]
            self.matrix[:, self._chemicals[name]] -= taken
