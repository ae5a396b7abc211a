"""The value and the slopes of each formula at the steady state."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from plankton_hpc.analysis.theory.steady import steady_state
from plankton_hpc.analysis.theory.uniform import (
    NoLinearTheory,
    UniformModel,
    along,
    held_values,
    state_column,
)
from plankton_hpc.arrays import Floats
from plankton_hpc.formulas import leaves
from plankton_hpc.formulas.system import Formula
from plankton_hpc.model.equations import Equations

_NUDGE, _NUDGE_FROM_ZERO = 1e-8, 1e-100
_ALIKE = 1e-3


class Tangent(NamedTuple):
    value: float
    slopes: dict[str, float]  # by column; those that are 0 are left out


class Linearised:
    """Raises `NoLinearTheory`. `steady` is by column, and `omits` are keys of the job."""

    def __init__(self, model: Equations) -> None:
        self.uniform = uniform = UniformModel(model)
        self.omits = dict(uniform.omits)
        columns = [variable.column for variable in uniform.variables]
        self.steady = dict(zip(columns, self._steady_between_walls().tolist(), strict=True))
        slopes = {along(each.name): 0.0 for each in uniform.variables if each.is_field}
        self._tangents = dict(self._tangents_at(self.steady | slopes))
        self._check_signs()
        self.omits |= dict.fromkeys([*self._starts_that_last(), *self._events_that_spread_states()])

    def __getitem__(self, formula: Formula | None) -> Tangent:
        return self._tangents[formula.key] if formula else Tangent(0.0, {})

    def _tangents_at(self, point: dict[str, float]) -> Iterator[tuple[str, Tangent]]:
        """At a corner, as of max(0, ...), a wave feels the mean of the slopes on the two sides."""
        centre, count = np.array([*point.values()]), len(point)
        nudges = np.where(centre == 0, _NUDGE_FROM_ZERO, _NUDGE * np.abs(centre))
        points = centre[:, None] + np.hstack(
            [np.diag(nudges), -np.diag(nudges), 0 * nudges[:, None]]
        )
        fields = np.flatnonzero([variable.is_field for variable in self.uniform.variables])
        points[fields] = np.abs(points[fields])
        values, slopes = self.uniform.with_slopes(self.uniform.formulas, list(point))(points)
        for key, value, raw in zip(self.uniform.formulas, values, slopes, strict=True):
            # A saturated switch may overflow inside, which leaves a flat value and no slope.
            slope = np.where(np.isnan(raw) & (value == value[-1]), 0, raw)
            above, below = np.diag(slope), np.diag(slope, count)[:count]
            steepest = np.maximum(np.abs(above), np.abs(below))
            changes = steepest * nudges + 1e-13 * (steepest @ np.abs(centre))  # and round-off
            if not np.isfinite(value).all() or _jumps(value[:-1], changes):
                raise NoLinearTheory(
                    f"{key} jumps, or has no finite slope, at the uniform steady state, so a wave "
                    "has no growth rate; smooth it, as with tanh"
                )
            # At a smooth extremum the slopes differ too, but are as small as the nudge.
            is_felt = steepest * np.abs(centre) > _ALIKE**2 * abs(value[-1])
            is_felt |= (centre == 0) & (steepest > _NUDGE_FROM_ZERO**0.5)
            if (is_felt & (np.abs(above - below) > _ALIKE * steepest)).any():
                self.omits[key] = None
            means = zip(point, ((above + below) / 2).tolist(), strict=True)
            yield key, Tangent(float(value[-1]), {name: mean for name, mean in means if mean})

    def _check_signs(self) -> None:
        for rules in self.uniform.system.species.values():
            for formula in rules.rates():
                if self[formula].value < 0:
                    raise NoLinearTheory(f"{formula.key} is negative at the uniform steady state")

    def _steady_between_walls(self) -> Floats:
        held = {
            name: values
            for name, each in self.uniform.chemicals.items()
            if (values := held_values(each))
        }
        keys = [f"model.chemicals.{name}.walls" for name in held]
        self.omits |= dict.fromkeys(keys)
        if not held:
            return steady_state(self.uniform)
        with suppress(NoLinearTheory):
            steady = steady_state(self.uniform)
            found = dict(zip(self.uniform.chemicals, steady, strict=False))
            if all(np.allclose(held[name], found[name], rtol=1e-6, atol=0) for name in held):
                return steady
        raise NoLinearTheory(
            f"{' and '.join(keys)} impose a gradient, so no steady state is uniform"
        )

    def _starts_that_last(self) -> Iterator[str]:
        """Cells that start with different states stay apart, unless the states relax."""
        rates, steady = self.uniform.rates(), np.array([*self.steady.values()])
        jacobian = np.nan_to_num(
            self.uniform.with_slopes(rates, list(rates))(steady[:, None])[1][..., 0]
        )
        for species, names in self.uniform.states.items():
            own = [list(rates).index(state_column(species, name)) for name in names]
            roots = np.linalg.eigvals(jacobian[np.ix_(own, own)])
            if (roots.real >= -1e-12 * np.abs(roots).max(initial=0)).any():
                starts = (
                    self.uniform.system.species[species].states[name].initial for name in names
                )
                yield from (start.key for start in starts if self._varies(start))

    def _varies(self, start: Formula) -> bool:
        """A start that reads the fields is the same for all cells if those are even."""
        kinds = leaves.kinds_in([start.expression])
        uneven = [each.initial for each in self.uniform.chemicals.values() if each.initial]
        is_even = not leaves.kinds_in(each.expression for each in uneven)
        return bool(kinds - {"state", "time", *["field"] * is_even})

    def _events_that_spread_states(self) -> Iterator[str]:
        """Unless an event draws each cell toward the steady value, the cells come to differ."""
        for species, names in self.uniform.states.items():
            for name in names:
                leaf = state_column(species, name)
                state = self.uniform.system.species[species].states[name]
                for formula in filter(None, (state.at_tumble, state.at_birth)):
                    value, slopes = self[formula]
                    is_kept = np.isclose(value, self.steady[leaf], rtol=1e-6, atol=0)
                    if not is_kept or not -1 < slopes.get(leaf, 0) <= 1:
                        yield formula.key


def _jumps(values: Floats, changes: Floats) -> bool:
    """`values` are just above and then just below; `changes` are what the slopes account for."""
    above, below = np.split(values, 2)
    allowed = 10 * changes + _ALIKE * (np.abs(above) + np.abs(below))
    return not (np.abs(above - below) <= allowed).all() or not np.isfinite(changes).all()
