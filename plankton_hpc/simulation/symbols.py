"""What each operator does to a wave along one axis, in the order of `Axis.wave_numbers`."""

from collections.abc import Callable

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.model.box import Axis

Symbol = Callable[[Axis], Floats]


def spline(axis: Axis) -> Floats:
    """Takes a spline's coefficients to its values at the nodes."""
    return (2 + np.cos(axis.wave_numbers * axis.spacing)) / 3


def gaussian(axis: Axis, variance: float) -> Floats:
    """Takes amounts spread by the B-spline to a sum of Gaussians."""
    k = axis.wave_numbers
    return np.exp(-variance * k**2) / np.sinc(k * axis.spacing / (2 * np.pi)) ** 4 / axis.spacing


def second_difference(axis: Axis) -> Floats:
    return -((2 * np.sin(axis.wave_numbers * axis.spacing / 2) / axis.spacing) ** 2)


def second_derivative(axis: Axis) -> Floats:
    return -(axis.wave_numbers**2)


def crank_nicolson(rate: Floats, dt: float) -> tuple[Floats, Floats]:
    """The decay and gain of c_new = decay c + gain S that solves c' = rate c + S over a step."""
    implicit = 1 - dt * rate / 2
    return (1 + dt * rate / 2) / implicit, dt / implicit
