"""Turning kernels: how far a tumble turns the heading, left or right with equal chance.

Each gives `moments(n)`, the mean of cos(n turn), for the theory, and `histogram()`, the edges and
weights of a piecewise uniform law of the turn's size, for the simulation to draw from.
"""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_serializer

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.model.values import (
    MOST_POINTS,
    AsWord,
    NonNegative,
    Points,
    Real,
    Section,
    in_order,
    read_angle,
    with_kind,
)


def _read_turn(value: Any) -> float:
    angle = read_angle(value)
    # 3.1416 is pi as people type it.
    if not 0 <= angle <= 3.1416:
        raise ValueError(
            f"{value} is not between 0 and pi; give radians, or write degrees like '70 deg'"
        )
    return angle


Turn = Annotated[float, BeforeValidator(_read_turn)]


class Uniform(Section):
    """The new heading is uniform: the paper's kernel."""

    kind: Literal["uniform"] = "uniform"

    def moments(self, n: Array) -> Floats:
        return np.where(n == 0, 1.0, 0.0)

    def histogram(self) -> tuple[Floats, Floats]:
        return np.array([0, math.pi]), np.ones(1)


class Band(Section):
    """The turn is uniform on mean ± half_width."""

    kind: Literal["band"]
    mean: Turn
    """The mean size of a turn: radians, or like `70 deg` or `pi/2`."""
    half_width: Turn
    """Half the width of the band, in the same units."""

    def moments(self, n: Array) -> Floats:
        return np.cos(n * self.mean) * np.sinc(n * self.half_width / math.pi)

    def histogram(self) -> tuple[Floats, Floats]:
        return np.array([self.mean - self.half_width, self.mean + self.half_width]), np.ones(1)


class VonMises(Section):
    """The turn follows a von Mises law about mean."""

    kind: Literal["von_mises"]
    mean: Turn
    """The most likely size of a turn: radians, or like `70 deg` or `pi/2`."""
    concentration: NonNegative = Field(le=1e8)
    """K: 0 is uniform, and the spread tends to 1 / sqrt(K)."""

    def moments(self, n: Array) -> Floats:
        from scipy.special import ive  # Slow to import, and rarely needed.

        return np.cos(n * self.mean) * ive(n, self.concentration) / ive(0, self.concentration)

    def histogram(self) -> tuple[Floats, Floats]:
        """4,096 bins over 12 standard deviations each way: the moments are right to 1e-6."""
        reach = min(math.pi, 12 / math.sqrt(self.concentration + 1))
        edges = np.linspace(-reach, reach, 4097)
        centres = (edges[1:] + edges[:-1]) / 2
        return self.mean + edges, np.exp(self.concentration * (np.cos(centres) - 1))


class Reverse(Section):
    """Every tumble reverses the heading."""

    kind: Literal["reverse"]

    def moments(self, n: Array) -> Floats:
        return np.where(n % 2 == 0, 1.0, -1.0)

    def histogram(self) -> tuple[Floats, Floats]:
        return np.array([math.pi, math.pi]), np.ones(1)


class TurningTable(Section):
    """Measured turns: a histogram, whose bins meet half way between their centres, or a list."""

    kind: Literal["table"]
    unit: Annotated[Literal["radians", "degrees"], AsWord] = "radians"
    """The unit of the angles."""
    binned: bool = True
    """With `false`, cells turn by the very angles of `points`. A plain list is read so."""
    points: tuple[tuple[Real, NonNegative], ...] = Field(min_length=1, max_length=MOST_POINTS)
    """Pairs [centre of the bin, count], or a plain list of angles. Angles may be signed, or run
    round the whole circle."""

    @field_validator("points")
    @classmethod
    def _in_order(cls, points: Points, info: ValidationInfo) -> Points:
        circle = 360 if info.data.get("unit") == "degrees" else 6.2832
        if max(abs(angle) for angle, _ in points) > circle:
            raise ValueError("an angle is more than a full circle; for degrees add `unit: degrees`")
        if not any(count for _, count in points):
            raise ValueError("every count is 0; give at least one turn")
        if len(points) < 2 and info.data.get("binned"):
            raise ValueError("has one bin, of no known width; give two, or add `binned: false`")
        return in_order(points, "angle")

    @model_serializer(mode="wrap")
    def _as_format_1_has_it(self, write: Any) -> dict[str, Any]:
        written = write(self).items()
        return {key: value for key, value in written if key != "binned" or not self.binned}

    def moments(self, n: Array) -> Floats:
        edges, counts = self.histogram()
        centres, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        order = n[..., None]
        return (
            np.cos(order * centres)
            * np.sinc(order * widths / (2 * math.pi))
            @ counts
            / counts.sum()
        )

    def histogram(self) -> tuple[Floats, Floats]:
        centres, counts = np.transpose(self.points)
        centres = np.radians(centres) if self.unit == "degrees" else centres
        if not self.binned:  # Each angle is a bin of no width, and the gaps have no weight.
            return centres.repeat(2), np.column_stack([counts, 0 * counts]).ravel()[:-1]
        padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
        lowest = 0 if centres[0] >= 0 else -math.inf
        highest = math.pi if centres[-1] <= math.pi else math.inf
        return np.clip((padded[1:] + padded[:-1]) / 2, lowest, highest), counts


ALIASES = {"vonmises": "von_mises"}

Turning = Annotated[
    Uniform | Band | VonMises | Reverse | TurningTable,
    Field(discriminator="kind"),
    BeforeValidator(lambda value: with_kind(value, ALIASES)),
]
