"""How the cells differ in speed. Each keeps its own, and the mean is 1.

Each kind gives `quantiles(chances)`, for the simulation to draw from, `fastest` and `mean_square`.
"""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

from plankton_hpc.arrays import Floats
from plankton_hpc.model.values import MOST_POINTS, NonNegative, Points, Section, with_kind

# The fastest cell sets how often the swarm is sorted, so this share of the tail is held back.
_TAIL = 1e-6


class GammaSpeeds(Section):
    """A gamma law. One cell in a million is slowed to the speed of the next fastest."""

    kind: Literal["gamma"]
    spread: NonNegative = Field(le=2)
    """The standard deviation, relative to the mean."""

    def quantiles(self, chances: Floats) -> Floats:
        from scipy.special import gammaincinv  # Slow to import, and rarely needed.

        if self.spread < 1e-6:
            return np.ones_like(chances)
        speeds: Floats = gammaincinv(self.spread**-2, np.minimum(chances, 1 - _TAIL))
        return speeds * self.spread**2

    @property
    def fastest(self) -> float:
        return float(self.quantiles(np.ones(1))[0])

    @property
    def mean_square(self) -> float:
        return 1 + self.spread**2


class SpeedTable(Section):
    """Measured speeds, in any unit. Each cell gets one of them, with a chance by its count."""

    kind: Literal["table"]
    points: tuple[tuple[NonNegative, NonNegative], ...] = Field(
        min_length=1, max_length=MOST_POINTS
    )
    """Pairs [speed, count], or a plain list of speeds."""

    @field_validator("points")
    @classmethod
    def _some_cell_swims(cls, points: Points) -> Points:
        if not any(speed * count for speed, count in points):
            raise ValueError("has no cell that swims; give a speed above 0 with a count above 0")
        return tuple(sorted(points))

    def _law(self) -> tuple[Floats, Floats]:
        speeds, counts = np.transpose([point for point in self.points if point[1]])
        return speeds / np.average(speeds, weights=counts), counts / counts.sum()

    def quantiles(self, chances: Floats) -> Floats:
        speeds, shares = self._law()
        return speeds[np.searchsorted(np.cumsum(shares)[:-1], chances, side="right")]

    @property
    def fastest(self) -> float:
        return float(self._law()[0][-1])

    @property
    def mean_square(self) -> float:
        speeds, shares = self._law()
        return float(speeds**2 @ shares)


def _with_kind(value: Any) -> Any:
    """A spread alone is a gamma law, so that `model.speeds.spread` can be set in any job."""
    is_spread = isinstance(value, dict) and "spread" in value
    return with_kind({"kind": "gamma"} | value if is_spread else value, {})


Speeds = Annotated[
    GammaSpeeds | SpeedTable,
    Field(discriminator="kind"),
    BeforeValidator(_with_kind),
]
