"""How well the runs at given values of the keys explain a measured power."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.lab.fitting.camera import Camera, cameras
from plankton_hpc.lab.fitting.emulator import Emulator


class Match(NamedTuple):
    """At the likeliest camera. The arrays are [time, band], of log power."""

    misfit: float  # chi^2 for each number compared
    expected: Floats
    spread: Floats


class _Lens(NamedTuple):
    camera: Camera
    whiten: Floats
    log_scale: float


class Likelihood:
    """A Gaussian in the log power, summed over the cameras."""

    def __init__(self, shares: Floats, power: Floats, k: Floats, waves: Floats) -> None:
        self.emulator, typical = Emulator(shares, power), power.mean(axis=0)
        self.cameras = cameras(k, waves)
        self._lenses = []
        for camera in self.cameras:
            root = np.linalg.cholesky(camera.covariance(typical, self.emulator.scatter))
            whiten = linalg.solve_triangular(root, np.eye(len(root)), lower=True).T
            self._lenses.append(_Lens(camera, whiten, np.log(np.diag(root)).sum()))

    def __call__(self, seen: Floats, shares: Floats) -> Floats:
        """The logarithm, [series, point], of `seen` [series, time, band] at `shares`."""
        patterns = self.emulator(shares).astype(np.float32)
        seen = (seen - seen.mean(axis=(1, 2), keepdims=True)).reshape(len(seen), -1)
        top = np.full((len(seen), len(shares)), -np.inf, dtype=np.float32)
        total: Floats = np.zeros_like(top)
        for camera, whiten, log_scale in self._lenses:
            expected = camera.sees(patterns).reshape(len(shares), -1)
            centre = expected.mean(axis=0)  # Differences from it keep their digits in float32.
            theirs = (expected - centre) @ whiten.astype(np.float32)
            ours = ((seen - centre) @ whiten).astype(np.float32)
            term = ours @ theirs.T - np.sum(theirs**2, axis=1) / 2
            term -= np.sum(ours**2, axis=1, keepdims=True) / 2 + np.float32(log_scale)
            higher = np.maximum(top, term)
            total = total * _faded(top - higher) + _faded(term - higher)
            top = higher
        return np.asarray(top + np.log(total), dtype=float)

    def misfits(self, seen: Floats, shares: Floats) -> Floats:
        """Of each series at its own point."""
        squares = self._squares(seen, self.emulator(shares))
        return np.asarray(squares[self._likeliest(squares), np.arange(len(seen))] / seen[0].size)

    def match(self, seen: Floats, share: Floats) -> Match:
        """Of one series at one point, with the contrast and blur that suit it."""
        pattern = self.emulator(share[None])
        squares = self._squares(seen[None], pattern)
        camera = self.cameras[index := self._likeliest(squares)[0]]
        expected, noise = camera.sees(pattern[0]), camera.noise_share(pattern[0])
        variance = np.diag(self.emulator.scatter).reshape(seen.shape) * (1 - noise) ** 2
        spread = np.sqrt(variance + camera.noise_scatter(noise))
        lines = np.stack([np.ones_like(seen), camera.rise * np.ones_like(seen)], axis=-1)
        weighted = (lines / spread[..., None]).reshape(-1, 2)
        amounts = np.linalg.lstsq(weighted, ((seen - expected) / spread).ravel())[0]
        return Match(float(squares[index, 0] / seen.size), expected + lines @ amounts, spread)

    def _squares(self, seen: Floats, patterns: Floats) -> Floats:
        """[camera, series]."""
        seen = seen - seen.mean(axis=(1, 2), keepdims=True)
        return np.array(
            [
                np.sum(((seen - camera.sees(patterns)).reshape(len(seen), -1) @ whiten) ** 2, 1)
                for camera, whiten, _ in self._lenses
            ]
        )

    def _likeliest(self, squares: Floats) -> Array:
        scales = np.array([lens.log_scale for lens in self._lenses])
        return np.asarray(np.argmin(squares / 2 + scales[:, None], axis=0))


def _faded(exponent: Floats) -> Floats:
    return np.exp(np.maximum(exponent, -60))  # Numbers near underflow are slow.
