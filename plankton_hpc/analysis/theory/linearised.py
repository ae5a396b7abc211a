"""The value and the slopes of each formula at the steady state."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from plankton_hpc.analysis.theory.steady import steady_state
from plankton_hpc.analysis.theory.uniform import NoLinearTheory, UniformModel, along, state_column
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
        self.steady = dict(zip(columns, steady_state(uniform).tolist(), strict=True))
        slopes = {along(each.name): 0.0 for each in uniform.variables if each.is_field}
        self._tangents = dict(self._tangents_at(self.steady | slopes))
        self._check_signs()
        self._check_walls()
        self.omits |= dict.fromkeys(self._events_that_spread_states())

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
        for key, value, slope in zip(self.uniform.formulas, values, slopes, strict=True):
            above, below = np.diag(slope), np.diag(slope, count)[:count]
            steepest = np.maximum(np.abs(above), np.abs(below))
            if not np.isfinite(value).all() or _jumps(value[:-1], steepest * nudges):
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

    def _check_walls(self) -> None:
        for name, rules in self.uniform.chemicals.items():
            held = [value for pair in rules.walls.values() for value in pair if value is not None]
            key = f"model.chemicals.{name}.walls"
            if not np.allclose(held, self.steady[leaves.field(name)], rtol=1e-6, atol=0):
                raise NoLinearTheory(f"{key} impose a gradient, so no steady state is uniform")
            self.omits |= {key: None} if held else {}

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
