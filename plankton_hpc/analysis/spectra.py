"""Fourier measures of the fields."""

import math

import numpy as np

from plankton_hpc.arrays import Floats, Group, Variable, scalar, scale
from plankton_hpc.job.members import Case
from plankton_hpc.model.box import Axis


def highest_mode(mesh: Axis, variance: float) -> int:
    """How far a 2D spectrum is worth keeping: while the Gaussian leaves exp(-4) of a wave."""
    return max(1, min(int(mesh.length / (math.pi * math.sqrt(variance))), mesh.nodes // 4))


def chemical_spectrum(chemical: Floats, mesh: Axis, highest: int) -> Group:
    """E(k): the FFT of c divided by the number of nodes, so that E(0) is the mean of c."""
    amplitudes = np.fft.fftn(chemical, norm="forward")
    modes = np.arange(-highest if chemical.ndim == 2 else 0, highest + 1)
    amplitudes = amplitudes[np.ix_(*[modes] * chemical.ndim)]
    axes = ("ky", "kx") if chemical.ndim == 2 else ("k",)
    group = {name: Variable((name,), 2 * np.pi * modes / mesh.length) for name in axes}
    return group | {
        "real": Variable(axes, amplitudes.real),
        "modulus": Variable(axes, np.abs(amplitudes)),
    }


def structure(
    relative_density: Floats, mesh: Axis, highest: int, variance: float, particles: int
) -> Group:
    """The structure factor in rings one mode wide, and the coarsening length.

    In 2D, S = |sum exp(i k x)|^2 / N, found by dividing the Gaussian out of the density; it is 1
    for random points. In 1D pass no variance and one particle. The length is 2 pi over the mean
    wave number of the density's ring-averaged power, Gaussian included, which tames shot noise.
    """
    power = np.abs(np.fft.fftn(relative_density, norm="forward")) ** 2
    axes = np.meshgrid(*[mesh.wave_numbers] * power.ndim, sparse=True)
    k = np.sqrt(sum(axis**2 for axis in axes))
    ring = np.rint(k * mesh.length / (2 * np.pi)).astype(int)
    kept = (ring >= 1) & (ring <= highest)
    ring, k, power = ring[kept] - 1, k[kept], power[kept]
    sizes = np.bincount(ring)
    mean_k, mean_power = np.bincount(ring, k) / sizes, np.bincount(ring, power) / sizes
    with np.errstate(over="ignore", invalid="ignore"):
        factor = particles * np.bincount(ring, power * np.exp(2 * variance * k**2)) / sizes
    flat = mean_power.sum() < 1e-28  # nothing but round-off
    length = math.nan if flat else 2 * np.pi * mean_power.sum() / (mean_k * mean_power).sum()
    return scale("k", mean_k) | {
        "factor": Variable(("k",), factor),
        "coarsening_length": scalar(length),
    }


def gradient_by_density(chemical: Floats, relative_density: Floats, mesh: Axis) -> Group:
    """The mean and standard deviation of |grad c| over the nodes in each bin of rho / rho_bar."""
    spectrum, k = np.fft.rfft2(chemical), mesh.wave_numbers
    slopes = (k[None, : spectrum.shape[1]], k[:, None])
    size = np.hypot(*(np.fft.irfft2(1j * slope * spectrum, chemical.shape) for slope in slopes))
    bins, top = 100, 10
    nodes, first, second = (
        np.histogram(relative_density, bins, (0, top), weights=size**power)[0] for power in range(3)
    )
    with np.errstate(invalid="ignore"):
        mean = first / nodes
        spread = np.sqrt(np.maximum(second / nodes - mean**2, 0))
    axis = ("relative_density",)
    return scale("relative_density", (np.arange(bins) + 0.5) * top / bins) | {
        "mean": Variable(axis, mean),
        "spread": Variable(axis, spread),
        "reached": Variable(axis, (nodes > 0).astype(float)),
    }


def rings_of(case: Case) -> int:
    if not case.model.has_particles:
        return case.box.up.nodes // 2
    return highest_mode(case.box.up, case.numerics.variance(case.model))
