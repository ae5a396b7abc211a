"""R(k): the largest real part of any growth rate of a wave about the uniform state."""

import math

import numpy as np
from numpy.polynomial import polynomial

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.job.schema import Stability
from plankton_hpc.model.angular import has_closed_form, rotational_decay_rates, turn_moments
from plankton_hpc.model.growth import coupling
from plankton_hpc.model.parameters import Model

# Taylor series that give sin t and cos t to round-off for |t| up to `_FARTHEST_ANGLE`.
_FARTHEST_ANGLE = 7
_SINE = np.array([(0, 1, 0, -1)[n % 4] / math.factorial(n) for n in range(42)])
_COSINE = np.append(polynomial.polyder(_SINE), 0)


def kept_modes(model: Model, options: Stability) -> int:
    """How many angular modes the matrix keeps; 0 where the closed form is used instead."""
    return 0 if options.method == "closed_form" and has_closed_form(model) else options.modes


def growth_rates(model: Model, k: Floats, options: Stability) -> Floats:
    """R(k) by the method that `options` and the turning kernel call for."""
    if np.isinf(model.chi):
        return np.where(k > 0, np.inf, max(float(model.d3), 0.0))
    if model.dimension == 1:
        return by_cubic(model, k)
    modes = kept_modes(model, options)
    return by_matrix(model, k, modes) if modes else by_closed_form(model, k)


def _roots(*coefficients: Floats | float) -> Array:
    """[k, root] of monic polynomials, given the other coefficients from the highest power."""
    top = -np.column_stack(np.broadcast_arrays(*coefficients))
    companion = np.tile(np.eye(top.shape[1], k=-1), (len(top), 1, 1))
    companion[:, 0] = top
    return np.linalg.eigvals(companion).astype(complex)


def by_cubic(model: Model, k: Floats) -> Floats:
    loss = model.d1 * k**2 - model.d3
    return _roots(loss + 1, loss + k**2, k**2 * (loss - model.chi)).real.max(axis=1)


def closed_form_roots(model: Model, k: Floats) -> Array:
    """[k, root] growth rates with uniform turning and all angular modes, padded with -1/2."""
    if model.dimension == 2:
        return _roots_in_a_plane(model, k)
    roots = np.full((len(k), len(_SINE)), -0.5 + 0j)
    for row in np.flatnonzero(k):
        found = _roots_in_space(model, k[row])
        roots[row, : len(found)] = found
    return roots


def _roots_in_a_plane(model: Model, k: Floats) -> Array:
    """With s = z + 1/2 and w = sqrt(s^2 + k^2) - s, the relation is the quartic
    (w^2 - w + k^2)(w^2 + b w - k^2) + 2 chi w^3 = 0, b = 1 + 2 (d3 - d1 k^2).
    Its roots in the half disc |w| < k, Re w > 0 are those with Re z > -1/2.
    """
    b, square = 1 + 2 * (model.d3 - model.d1 * k**2), k**2
    w = _roots(b - 1 + 2 * model.chi, -b, square * (b + 1), -(square**2))
    inside = (np.abs(w) < k[:, None]) & (w.real > 0)
    w = np.where(inside, w, 1)
    return np.where(inside, (square[:, None] / w - w - 1) / 2, -0.5)


def _roots_in_space(model: Model, k: float) -> Array:
    """With z + 1/2 = k cot t and b = 1/2 + d3 - d1 k^2, the relation has no poles or cuts:
    (2 - t / k)(k cos t - b sin t) = chi (sin t - t cos t).

    Its roots with 0 < Re t < pi / 2 are those with Re z > -1/2. Any that are too far out for the
    series have Re z within 2e-6 k of -1/2.
    """
    b = 0.5 + model.d3 - model.d1 * k**2
    left = np.convolve([2, -1 / k], k * _COSINE - b * _SINE)
    right = model.chi * (np.append(_SINE, 0) - np.append(0, _COSINE))
    series = left - right
    t = polynomial.polyroots(series).astype(complex)
    t = t[np.abs(t) < _FARTHEST_ANGLE]
    for _ in range(2):  # z magnifies the error of a small t, so Newton's method polishes it.
        t -= polynomial.polyval(t, series) / polynomial.polyval(t, polynomial.polyder(series))
    roots: Array = k / np.tan(t[(t.real > 0) & (t.real < np.pi / 2)]) - 0.5
    return roots


def by_closed_form(model: Model, k: Floats) -> Floats:
    rates = closed_form_roots(model, k).real.max(axis=1)
    return np.where(k == 0, max(float(model.d3), 0.0), rates)


def linear_system(model: Model, k: float, modes: int, smoothing: float = 1.0) -> Floats:
    """The matrix for m and the angular modes 0..N that are symmetric about the wave's direction.

    Each mode from the first on is scaled so that all is real. `smoothing` is what the deposit's
    Gaussian leaves of the wave.
    """
    orders = np.arange(modes + 1)
    tumbles = (1 - turn_moments(model.turning, model.dimension, orders)) / 2
    diffusing = rotational_decay_rates(model.rotational_diffusion, model.dimension, orders)
    matrix = np.diag([float(model.d3) - model.d1 * k**2, *-(tumbles + diffusing)])
    upward = [2 * k * coupling(model.dimension, n) for n in range(1, modes + 1)]
    matrix[1:, 1:] += k / 2 * np.eye(modes + 1, k=-1) - np.diag(upward, k=1)
    matrix[0, 1] = smoothing
    matrix[2, 0] = -k * model.chi * tumbles[1] / 2
    return matrix


def by_matrix(model: Model, k: Floats, modes: int) -> Floats:
    """For any turning kernel and rotational diffusion."""
    rates = []
    for wave_number in k:
        even = linear_system(model, wave_number, modes)
        # In 2D the modes -N to N also make odd waves, which have no m or h_0.
        parts = (even, even[2:, 2:]) if model.dimension == 2 else (even,)
        rates.append(max(np.linalg.eigvals(part).real.max() for part in parts))
    return np.array(rates)
