"""Bins of distance, and the share of uniform points' pairs that falls in each."""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.model.box import Axis, Box

_GAUSS_POINTS = 32


@dataclass(frozen=True)
class Bins:
    """From 0 to `r_max`. A bin holds its lower edge."""

    count: int
    r_max: float
    uneven: tuple[float, ...] = ()  # all the edges, if they are not equally spaced

    @property
    def width(self) -> float:
        return self.r_max / self.count

    @property
    def edges(self) -> Floats:
        return np.array(self.uneven) if self.uneven else np.arange(self.count + 1.0) * self.width

    @property
    def centres(self) -> Floats:
        if self.uneven:
            return (self.edges[1:] + self.edges[:-1]) / 2
        return (np.arange(self.count) + 0.5) * self.width


@functools.lru_cache(maxsize=4)
def shell_shares(box: Box, bins: Bins) -> Floats:
    """The chance that two uniform points are a distance apart that lies in each bin.

    It is the shell's part of the box, times the mean share of the shell that lies inside.
    """
    if box.is_periodic_square and not bins.uneven:
        return np.pi * (2 * np.arange(bins.count) + 1) * (bins.width / box.up.length) ** 2
    # With the thinnest axis first, no small integral is the difference of two large ones.
    gaps = sorted(map(_Gap.along, box.axes), key=lambda gap: gap.most)
    within = _within_circle if box.dimension == 2 else _within_sphere
    return np.diff(within(bins.edges, *gaps))


@dataclass(frozen=True)
class _Gap:
    """The gap between two uniform points along an axis has the density `level - slope x`."""

    most: float
    level: float
    slope: float

    @classmethod
    def along(cls, axis: Axis) -> "_Gap":
        if axis.closed:
            return cls(axis.length, 2 / axis.length, 2 / axis.length**2)
        return cls(axis.length / 2, 2 / axis.length, 0.0)


def _other_leg(hypotenuse: Floats, leg: Floats | float) -> Floats:
    return np.sqrt(np.maximum((hypotenuse - leg) * (hypotenuse + leg), 0))


def _within_circle(r: Floats, first: _Gap, second: _Gap) -> Floats:
    """The chance of x^2 + y^2 < r^2, in closed form. Up to x = `start`, any y will do."""

    def integral(x: Floats) -> Floats:
        y = _other_leg(r, x)
        plain = first.level * (x * y + r**2 * np.arctan2(x, y)) / 2 + first.slope * y**3 / 3
        tapered = first.level * x * (r**2 - x**2 / 3) - first.slope * x**2 * (r**2 - x**2 / 2) / 2
        return second.level * plain - second.slope * tapered / 2

    stop = np.minimum(r, first.most)
    start = np.minimum(_other_leg(r, second.most), stop)
    return start * (first.level - first.slope * start / 2) + (integral(stop) - integral(start))


def _within_sphere(r: Floats, first: _Gap, second: _Gap, third: _Gap) -> Floats:
    """Gauss-Legendre over the latitude, in pieces that end where the circle meets an edge."""
    radii = (math.inf, math.hypot(second.most, third.most), third.most, second.most, 0.0)
    heights = [np.minimum(_other_leg(r, radius), first.most) for radius in radii]
    latitudes = [np.arctan2(height, _other_leg(r, height)) for height in heights]
    total = np.zeros_like(r)
    for low, high in itertools.pairwise(latitudes):
        if np.array_equal(low, high):
            continue
        for node, weight in zip(*np.polynomial.legendre.leggauss(_GAUSS_POINTS), strict=True):
            latitude = low + (high - low) * (node + 1) / 2
            radius, density = r * np.cos(latitude), first.level - first.slope * r * np.sin(latitude)
            circle = _within_circle(radius, second, third)
            total += weight * (high - low) / 2 * density * radius * circle
    return total
