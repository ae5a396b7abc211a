"""The synthetic likelihood: how well runs at given values of the keys explain the data."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy import linalg

from plankton_hpc.arrays import Floats
from plankton_hpc.lab.fitting.camera import Camera, cameras, through_a_camera
from plankton_hpc.lab.fitting.emulator import Emulator


class Prediction(NamedTuple):
    """What runs give at the fit, through the likeliest camera if there is one."""

    misfit: float  # chi^2 for each number compared
    expected: Floats
    spread: Floats


class Likelihood(Protocol):
    """Made from the `shares` [run, key] and the values [run, time, band] of some trials."""

    def __call__(self, observed: Floats, shares: Floats) -> Floats:
        """The logarithm, [series, point], of `observed` [series, time, band] at `shares`."""

    def predict(self, observed: Floats, share: Floats) -> Prediction:
        """Of one series, at one point."""

    def observe(self, run: Floats, generator: np.random.Generator) -> Floats:
        """A run's values, as an experiment might measure them."""


class _CameraGaussian(NamedTuple):
    camera: Camera
    whiten: Floats
    log_scale: float


class SpectrumLikelihood:
    """A `Likelihood`: a Gaussian in the log power, summed over the cameras."""

    def __init__(self, shares: Floats, power: Floats, k: Floats, waves: Floats) -> None:
        self.emulator, typical = Emulator(shares, power), power.mean(axis=0)
        self._gaussians, self._bands = [], (k, waves)
        for camera in cameras(k, waves):
            root = np.linalg.cholesky(camera.covariance(typical, self.emulator.scatter))
            whiten = linalg.solve_triangular(root, np.eye(len(root)), lower=True).T
            self._gaussians.append(_CameraGaussian(camera, whiten, np.log(np.diag(root)).sum()))

    def __call__(self, observed: Floats, shares: Floats) -> Floats:
        patterns = self.emulator(shares).astype(np.float32)
        observed = (observed - observed.mean(axis=(1, 2), keepdims=True)).reshape(len(observed), -1)
        # A running log-sum-exp, since the terms of all cameras at once take much memory.
        top = np.full((len(observed), len(shares)), -np.inf, dtype=np.float32)
        total: Floats = np.zeros_like(top)
        for camera, whiten, log_scale in self._gaussians:
            expected = camera.expected_power(patterns).reshape(len(shares), -1)
            centre = expected.mean(axis=0)  # Differences from it keep their digits in float32.
            predicted = (expected - centre) @ whiten.astype(np.float32)
            measured = ((observed - centre) @ whiten).astype(np.float32)
            term = measured @ predicted.T - np.sum(predicted**2, axis=1) / 2
            term -= np.sum(measured**2, axis=1, keepdims=True) / 2 + np.float32(log_scale)
            higher = np.maximum(top, term)
            total = total * _floored_exp(top - higher) + _floored_exp(term - higher)
            top = higher
        return np.asarray(top + np.log(total), dtype=float)

    def predict(self, observed: Floats, share: Floats) -> Prediction:
        """With the camera, contrast and blur that suit it best."""
        pattern, centred = self.emulator(share[None])[0], observed - observed.mean()

        def chi_squared(gaussian: _CameraGaussian) -> float:
            errors = centred - gaussian.camera.expected_power(pattern)
            return float(np.sum((errors.ravel() @ gaussian.whiten) ** 2))

        likeliest = min(self._gaussians, key=lambda one: chi_squared(one) / 2 + one.log_scale)
        camera, misfit = likeliest.camera, chi_squared(likeliest) / observed.size
        expected, noise = camera.expected_power(pattern), camera.noise_share(pattern)
        variance = np.diag(self.emulator.scatter).reshape(observed.shape) * (1 - noise) ** 2
        spread = np.sqrt(variance + camera.noise_scatter(noise))
        lines = np.stack([np.ones_like(observed), camera.rise * np.ones_like(observed)], axis=-1)
        weighted = (lines / spread[..., None]).reshape(-1, 2)
        amounts = np.linalg.lstsq(weighted, ((observed - expected) / spread).ravel())[0]
        return Prediction(misfit, expected + lines @ amounts, spread)

    def observe(self, run: Floats, generator: np.random.Generator) -> Floats:
        return through_a_camera(run, *self._bands, generator)


def _floored_exp(exponent: Floats) -> Floats:
    return np.exp(np.maximum(exponent, -60))  # Numbers near underflow are slow.
