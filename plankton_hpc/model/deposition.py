"""Deposition functions f(c): how fast one cell secretes at concentration c."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

from plankton_hpc.model.values import (
    MOST_POINTS,
    NonNegative,
    Points,
    Positive,
    Section,
    averaged,
    with_kind,
)


class Constant(Section):
    """f1 = gamma."""

    kind: Literal["constant"]
    gamma: Positive
    """The rate of secretion."""

    def rate(self, c: Any) -> Any:
        return self.gamma + 0 * np.asarray(c)

    def slope(self, c: Any) -> Any:
        return 0 * self.rate(c)


class _Switched(Section):
    """A straight line, times H(c) = (1 + tanh((c0 - c) / width)) / 2."""

    gamma: Positive
    """The scale of the rate of secretion."""
    c0: Positive
    """The concentration at which secretion switches off."""
    width: Positive
    """The range of concentration over which it does so (the paper's T0)."""

    def line(self) -> tuple[float, float]:
        """The intercept and slope of f before it switches off."""
        raise NotImplementedError

    def _switch(self, c: Any) -> Any:
        # The logistic form keeps its digits far into the tail, where 1 + tanh has none.
        return np.exp(-np.logaddexp(0, 2 * (c - self.c0) / self.width))

    def rate(self, c: Any) -> Any:
        intercept, slope = self.line()
        return (intercept + slope * c) * self._switch(c)

    def slope(self, c: Any) -> Any:
        switch = self._switch(c)
        return self.line()[1] * switch - self.rate(c) * (1 - switch) * 2 / self.width


class Switch(_Switched):
    """f2 = gamma H(c), with H(c) = (1 + tanh((c0 - c) / width)) / 2."""

    kind: Literal["switch"]

    def line(self) -> tuple[float, float]:
        return self.gamma, 0.0


class LinearSwitch(_Switched):
    """f3 = gamma (c + 0.2 c0) / c0 H(c)."""

    kind: Literal["linear_switch"]

    def line(self) -> tuple[float, float]:
        return 0.2 * self.gamma, self.gamma / self.c0


class DepositionTable(Section):
    """Measured points, joined by a monotone cubic (PCHIP) and flat beyond the ends."""

    kind: Literal["table"]
    points: tuple[tuple[NonNegative, NonNegative], ...] = Field(
        min_length=1, max_length=MOST_POINTS
    )
    """Pairs [c, f(c)]. Repeated measurements at one c are averaged."""

    @field_validator("points")
    @classmethod
    def _in_order(cls, points: Points) -> Points:
        if len(points := averaged(points)) < 2:
            raise ValueError("has one concentration; give two or more, or use `kind: constant`")
        return points

    def curve(self) -> Any:
        from scipy.interpolate import PchipInterpolator  # Slow to import, and rarely needed.

        return PchipInterpolator(*np.transpose(self.points))

    def _clipped(self, c: Any) -> Any:
        return np.clip(c, self.points[0][0], self.points[-1][0])

    def rate(self, c: Any) -> Any:
        return self.curve()(self._clipped(c))

    def slope(self, c: Any) -> Any:
        return self.curve()(self._clipped(c), 1) * (self._clipped(c) == c)


ALIASES = {"f1": "constant", "f2": "switch", "f3": "linear_switch"}

Deposition = Annotated[
    Constant | Switch | LinearSwitch | DepositionTable,
    Field(discriminator="kind"),
    BeforeValidator(lambda value: with_kind(value, ALIASES)),
]
