"""R(k): the largest real part of any growth rate of a wave about the uniform state."""

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.job.schema import Stability
from plankton_hpc.model.angular import has_closed_form
from plankton_hpc.model.parameters import Model


def kept_modes(model: Model, options: Stability) -> int:
    """How many angular modes the matrix keeps; 0 where the closed form is used instead."""
    return 0 if options.method == "closed_form" and has_closed_form(model) else options.modes


def growth_rates(model: Model, k: Floats, options: Stability) -> Floats:
    """R(k) by the method that `options` and the turning kernel call for."""
    if np.isinf(model.chi):
        return np.where(k > 0, np.inf, max(float(model.d3), 0.0))
    if model.dimension == 1:
        return by_cubic(model, k)
    if options.uses_closed_form(model):
        return by_closed_form(model, k)
    return by_matrix(model, k, options.modes)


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
    """[k, 4] growth rates in 2D with uniform turning and all angular modes, padded with -1/2.

    With s = z + 1/2 and w = sqrt(s^2 + k^2) - s, the relation is the quartic
    (w^2 - w + k^2)(w^2 + b w - k^2) + 2 chi w^3 = 0, b = 1 + 2 (d3 - d1 k^2).
    Its roots in the half disc |w| < k, Re w > 0 are those with Re z > -1/2.
    """
    b, square = 1 + 2 * (model.d3 - model.d1 * k**2), k**2
    w = _roots(b - 1 + 2 * model.chi, -b, square * (b + 1), -(square**2))
    inside = (np.abs(w) < k[:, None]) & (w.real > 0)
    w = np.where(inside, w, 1)
    return np.where(inside, (square[:, None] / w - w - 1) / 2, -0.5)


def by_closed_form(model: Model, k: Floats) -> Floats:
    rates = closed_form_roots(model, k).real.max(axis=1)
    return np.where(k == 0, max(float(model.d3), 0.0), rates)


def linear_system(model: Model, k: float, modes: int, smoothing: float = 1.0) -> Floats:
    """The matrix for (m, h_0, h_1 / i, ..., h_N / i^N) of a wave with h_-n = h_n: all real.

    `smoothing` is what the deposit's Gaussian leaves of the wave.
    """
    damping = (1 - model.turning.moments(np.arange(modes + 1))) / 2
    matrix = np.diag([float(model.d3) - model.d1 * k**2, *-damping])
    matrix[1:, 1:] += k / 2 * (np.eye(modes + 1, k=-1) - np.eye(modes + 1, k=1))
    matrix[1, 2] = -k
    matrix[0, 1] = smoothing
    matrix[2, 0] = -k * model.chi * damping[1] / 2
    return matrix


def by_matrix(model: Model, k: Floats, modes: int) -> Floats:
    """2D with angular modes -N to N, for any turning kernel."""
    rates = []
    for wave_number in k:
        # The 2 N + 2 eigenvalues are those of the even waves and, with no m or h_0, the odd.
        even = linear_system(model, wave_number, modes)
        rates.append(max(np.linalg.eigvals(part).real.max() for part in (even, even[2:, 2:])))
    return np.array(rates)
