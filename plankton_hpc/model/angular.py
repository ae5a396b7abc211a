"""How tumbles and rotational diffusion even out the headings, one angular mode at a time."""

import functools
import math

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.model.parameters import Model
from plankton_hpc.model.turning import Turning


@functools.lru_cache(maxsize=4)
def _legendre_from_cosines(modes: int) -> Floats:
    """[n, m]: P_n(cos t) = sum over j of w_j w_(n-j) cos((n - 2 j) t), w_j = C(2j, j) / 4^j."""
    w = np.cumprod(np.append(1.0, 1 - 0.5 / np.arange(1, modes + 1)))
    matrix = np.zeros((modes + 1, modes + 1))
    for n in range(modes + 1):
        np.add.at(matrix[n], np.abs(n - 2 * np.arange(n + 1)), w[: n + 1] * w[n::-1])
    return matrix


def turn_moments(turning: Turning, dimension: int, orders: Array) -> Floats:
    """p_n: the mean of cos(n turn) in 2D, and of the Legendre polynomial P_n(cos turn) in 3D.

    `orders` counts from 0 along its first axis.
    """
    cosines = turning.moments(orders)
    if dimension < 3 or turning.kind == "uniform":
        return cosines
    # Taken from 1, so that a kernel that never turns has p_n = 1 exactly.
    return 1 - np.tensordot(_legendre_from_cosines(len(orders) - 1), 1 - cosines, axes=1)


def tumble_rates(model: Model, modes: int) -> Floats:
    """[n - 1, 1, 1] of (1 - p_n) / 2 for n = 1..modes. A map's arrays fill the last two axes."""
    orders = np.arange(modes + 1).reshape(-1, 1, 1)
    return (1 - turn_moments(model.turning, model.dimension, orders)[1:]) / 2


def rotational_decay_rates(diffusion: float, dimension: int, orders: Array) -> Floats:
    """How fast rotational diffusion damps each mode."""
    return diffusion * orders * (orders + dimension - 2.0)


def has_closed_form(model: Model) -> bool:
    return model.turning.kind == "uniform" and not np.any(model.rotational_diffusion)


def mode_rates(model: Model, modes: int) -> Floats:
    """[1, 1, modes + 1]: how strongly tumbles steer, then the decay rates of modes 1 and up.

    With `modes` 0, or in 1D, only the first is there, and stands for the closed form.
    """
    if model.dimension == 1:
        return np.ones((1, 1, 1))
    tumbles = tumble_rates(model, max(modes, 1))
    n = np.arange(1, modes + 1).reshape(-1, 1, 1)
    decay = tumbles[:modes] + rotational_decay_rates(model.rotational_diffusion, model.dimension, n)
    steering = np.broadcast_to(tumbles[:1], (1, *decay.shape[1:]))
    return np.moveaxis(np.concatenate([steering, decay]), 0, -1)


def diffusion_constant(model: Model, dt: float = 0.0) -> float:
    """With no chemotaxis, light or gravitaxis; for `dt` above 0, what steps of that size give."""
    tumbling, rate = map(float, mode_rates(model, 1)[0, 0])
    if rate < 1e-6:
        return math.inf
    persistence = 1 / rate
    if dt:  # The heading's correlation from one step to the next, summed over all steps.
        kept = (1 - dt * tumbling) * math.exp(-dt * (rate - tumbling))
        persistence = dt * (1 + kept) / (2 * (1 - kept))
    return (model.speeds.mean_square if model.speeds else 1.0) * persistence / model.dimension


def free_msd(model: Model, time: Floats) -> Floats:
    """The mean squared displacement with no chemotaxis, light, gravitaxis or walls."""
    rate = mode_rates(model, 1)[0, 0, 1]
    square_speed = model.speeds.mean_square if model.speeds else 1.0
    if rate < 1e-6:
        return square_speed * time**2
    spread: Floats = 2 * (rate * time + np.expm1(-rate * time)) / rate**2
    return square_speed * spread
