"""A chemical in the middle of its next update, for cells that are coupled to it every few steps.

What cells secrete and take up is accurate to second order only if they sense that value. It is
extrapolated from the smaller of the last two changes, or not at all where they differ in sign (the
minmod limiter). So a stiff source is no less stable than it would be with no extrapolation.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from plankton_hpc.arrays import Array
from plankton_hpc.simulation.parts import Chemical, Part
from plankton_hpc.simulation.subdomain import Subdomain

# A node oscillates if so many changes in a row were reversed. With noise alone that is true of
# under 1 in 20,000.
_REVERSALS, _OSCILLATING_SHARE = 24, 2e-4
_FAINTEST_CHANGE = 1e-4  # of the value


class Extrapolation(Part):
    def __init__(self, chemical: Chemical, subdomain: Subdomain) -> None:
        self.chemical, self._subdomain = chemical, subdomain
        self.prefix = f"{chemical.name}.history."
        shape = subdomain.nodes(chemical.grid).shape
        self._history: dict[str, Array] = {
            "change": np.zeros(shape),
            "limited_change": np.zeros(shape),
            "reversals": np.zeros(shape, np.uint8),
        }

    def look_ahead(self) -> None:
        """Collective. Cells sense the extrapolated chemical until `come_back`."""
        self._before = self.chemical.grid.copy()
        nodes = self._subdomain.nodes(self.chemical.grid)
        nodes += 0.5 * np.maximum(self._history["limited_change"], -np.abs(nodes))
        self.chemical.complete()

    def come_back(self) -> None:
        self.chemical.grid[:] = self._before

    def note_the_update(self) -> None:
        now, last = self._subdomain.nodes(self.chemical.grid), self._history["change"]
        change = now - self._subdomain.nodes(self._before)
        is_reversed = (change * last < 0) & (np.abs(change) > _FAINTEST_CHANGE * np.abs(now))
        self._history = {
            "change": change,
            "limited_change": np.clip(change, np.minimum(last, 0), np.maximum(last, 0)),
            "reversals": np.minimum(self._history["reversals"] + 1, _REVERSALS) * is_reversed,
        }

    def forget(self) -> None:
        for values in self._history.values():
            values[:] = 0

    def oscillates(self) -> bool:
        """Collective."""
        own = int(np.count_nonzero(self._history["reversals"] == _REVERSALS))
        count = sum(self._subdomain.comm.allgather(own))
        return count > _OSCILLATING_SHARE * self._subdomain.box.nodes

    def state(self) -> dict[str, Array]:
        return self._history

    def restore(self, step: int, state: Mapping[str, Any]) -> None:
        planes = self._subdomain.planes
        for name, values in self._history.items():
            values[:] = state[name][planes.start : planes.stop]
