"""Where the particles start."""

import math

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.model.starts import Mode, Noise


def starting_positions(
    start: str | Noise | Mode, count: int, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """x and y as fractions of the box."""
    if start == "lattice":
        return _lattice(count)
    x, y = generator.random(count), generator.random(count)
    if isinstance(start, Mode):
        _thin_to_mode(x, start, generator)
    return x, y


def _lattice(count: int) -> tuple[Floats, Floats]:
    """A square lattice. If `count` is no square, rows differ by one and keep the density even."""
    rows = round(math.sqrt(count))
    ends = np.arange(rows + 1) * count // rows
    x = np.concatenate([(np.arange(size) + 0.5) / size for size in np.diff(ends)])
    return x, np.repeat((ends[1:] + ends[:-1]) / (2 * count), np.diff(ends))


def _thin_to_mode(x: Floats, start: Mode, generator: np.random.Generator) -> None:
    """Give uniform `x` the mode's density, by moving some points half a wave: trough to crest."""
    wave = start.amplitude * np.cos(2 * np.pi * start.mode * x)
    x[generator.random(len(x)) < -wave] += 0.5 / start.mode
    x %= 1
