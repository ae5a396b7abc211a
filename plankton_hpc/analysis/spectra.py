"""Fourier measures of the fields."""

import functools
import itertools
import math

import numpy as np

from plankton_hpc.analysis.fields import Field, as_field
from plankton_hpc.analysis.transforms import Modes, transformed
from plankton_hpc.arrays import Array, Floats, Group, Variable, scalar, scale
from plankton_hpc.dimensions import LENGTH, PER_LENGTH
from plankton_hpc.job.limits import STORED_MODES
from plankton_hpc.model.box import Axis, Box


def _period(axis: Axis) -> float:
    return axis.length * (2 if axis.closed else 1)


def ring_width(box: Box) -> float:
    return min(axis.longest_wave for axis in box.axes)


def ring_count(box: Box, variance: float = 0.0) -> int:
    """How far a spectrum is worth keeping.

    That is while the Gaussian leaves exp(-4) of a wave, and a wave spans four nodes. 1D keeps all.
    """
    if box.dimension == 1:
        return box.up.nodes // 2
    longest = max(map(_period, box.axes))
    resolved = longest / (4 * max(axis.spacing for axis in box.axes)) + 1e-9
    left = longest / (math.pi * math.sqrt(variance)) if variance else math.inf
    return max(1, int(min(resolved, left)))


def chemical_spectrum(chemical: Field, rings: int) -> Group:
    """E(k): the FFT of c divided by the number of nodes, so that E(0) is the mean of c."""
    box = chemical.box
    modes = _stored_modes(box, rings, math.inf if chemical.is_whole_periodic else STORED_MODES)
    chunks = list(transformed(chemical, modes, lambda columns, amplitudes: amplitudes))
    if not chunks:
        return {}
    amplitudes = np.hstack(chunks).reshape([len(each.numbers) for each in modes[::-1]])
    modes.sort(key=lambda each: each.axis.name)  # The grid may have them in another order.
    stored = Box(tuple(each.axis for each in modes))
    amplitudes = stored.rearranged(amplitudes, box)
    axes = tuple(f"k{name}" for name in stored.names) if box.dimension > 1 else ("k",)
    group = {
        name: Variable((name,), 2 * np.pi * each.numbers / _period(each.axis), PER_LENGTH)
        for name, each in zip(axes, modes[::-1], strict=True)
    }
    return group | {
        "real": Variable(axes, amplitudes.real),
        "modulus": Variable(axes, np.abs(amplitudes)),
    }


def _stored_modes(box: Box, rings: int, most: float) -> list[Modes]:
    """At the least stride that leaves at most `most`."""

    def along(axis: Axis, stride: int) -> Modes:
        highest = int(rings * ring_width(box) / axis.longest_wave + 1e-9) // stride
        lowest = 0 if axis.closed or box.dimension == 1 else -highest
        return Modes(axis, np.arange(lowest, highest + 1) * stride)

    choices = ([along(axis, stride) for axis in box.axes] for stride in itertools.count(1))
    return next(modes for modes in choices if math.prod(len(m.numbers) for m in modes) <= most)


def structure(
    relative_density: Floats | Field,
    box: Box,
    rings: int | None = None,
    variance: float = 0.0,
    particles: float = 1,
) -> Group:
    """The structure factor in rings one mode wide, and the coarsening length.

    S = |sum exp(i k x)|^2 / N is found by dividing the Gaussian out of the density; it is 1 for
    random points. With no variance and one particle it is the density's power. The length is 2 pi
    over the mean wave number of the ring-averaged power, Gaussian included, which tames shot noise.
    """
    field = as_field(relative_density, box)
    sums = _ring_sums(field, rings or ring_count(box, variance), variance)
    if field.comm.rank:
        return {}
    sizes, k, power, sharpened = sums
    mean_k, mean_power, factor = k / sizes, power / sizes, particles * sharpened / sizes
    flat = mean_power.sum() < 1e-28  # nothing but round-off
    length = math.nan if flat else 2 * np.pi * mean_power.sum() / (mean_k * mean_power).sum()
    return scale("k", mean_k, PER_LENGTH) | {
        "factor": Variable(("k",), factor),
        "coarsening_length": scalar(length, LENGTH),
    }


def chance_length(k: Floats, variance: float) -> float:
    """The coarsening length of random points, whose power in the rings at `k` is the Gaussian's."""
    power = np.exp(-2 * variance * (k**2 - k[0] ** 2))
    return float(2 * np.pi * power.sum() / (k * power).sum())


def _ring_sums(field: Field, rings: int, variance: float) -> Floats:
    """The modes, k, the power, and the power without the Gaussian, summed over each ring."""
    width = ring_width(field.box)
    modes = _modes_below(field.box, (rings + 0.5) * width, may_halve=not field.is_whole_periodic)
    squares = _by_last_and_column(np.add, [each.k**2 for each in modes])
    copies = _by_last_and_column(np.multiply, [_copies(each) for each in modes])
    # Of a cosine, random points give half the power that they give of a complex wave.
    gains = [np.where(each.axis.closed & (each.numbers > 0), 2.0, 1.0) for each in modes]
    gain = _by_last_and_column(np.multiply, gains)

    def reduce(columns: slice, amplitudes: Array) -> Floats:
        k = np.sqrt(squares[0] + squares[1][columns])
        ring = np.rint(k / width).astype(int)
        kept = (ring >= 1) & (ring <= rings)
        power = (np.abs(amplitudes) ** 2 * (gain[0] * gain[1][columns]))[kept]
        ring, k, weight = ring[kept] - 1, k[kept], (copies[0] * copies[1][columns])[kept]
        with np.errstate(over="ignore", invalid="ignore"):
            terms = (1, k, power, power * np.exp(2 * variance * k**2))
            return np.array([np.bincount(ring, weight * term, minlength=rings) for term in terms])

    return sum(transformed(field, modes, reduce), np.zeros((4, rings)))


def _modes_below(box: Box, limit: float, may_halve: bool) -> list[Modes]:
    """In the transform's order. The first periodic axis is the last to see real values."""
    halved = next((axis for axis in box.axes if may_halve and not axis.closed), None)
    modes = []
    for axis in box.axes:
        k = axis.wave_numbers[: axis.nodes // 2 + 1] if axis == halved else axis.wave_numbers
        modes.append(Modes(axis, np.flatnonzero(np.abs(k) < limit), axis == halved))
    return modes


def _copies(modes: Modes) -> Floats:
    """For how many waves, of k and of -k, each mode stands."""
    has_twin = modes.is_halved & (2 * modes.numbers < modes.axis.nodes) | modes.axis.closed
    return np.where(has_twin & (modes.numbers > 0), 2.0, 1.0)


def _by_last_and_column(combine: np.ufunc, along_each_axis: list[Floats]) -> tuple[Floats, Floats]:
    """Values along each axis, x first, as two arrays that broadcast like a chunk's amplitudes."""
    *others, last = along_each_axis
    columns = functools.reduce(combine.outer, others[::-1], np.array(float(combine.identity)))
    return last[:, None], columns.ravel()
