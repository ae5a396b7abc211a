"""What is measured of the runs as a smooth function of the keys, and their scatter about it."""

import copy
import itertools

import numpy as np
from scipy import linalg

from plankton_hpc.arrays import Floats
from plankton_hpc.extras import lab_library

_DEGREES = {1: 10, 2: 8, 3: 7, 4: 6, 5: 5}  # by the number of keys: at most 252 terms
_DECAYS = (1e-4, 0.01, 0.03, 0.1, 0.2, 0.35, 0.6)
_AMPLITUDES = (0.3, 1, 3, 10, 30, 100, 1000, 10_000)
_MOST_DIRECTIONS = 12


class Emulator:
    """Ridge regression on Legendre polynomials, from `shares` [run, key] to [run, time, band].

    The prior variance of a term falls by one factor for each power of each key. Those factors
    are chosen by leaving out one run at a time, so that an idle key drops out.
    """

    def __init__(self, shares: Floats, power: Floats) -> None:
        keys, self._shape = shares.shape[1], power.shape[1:]
        degrees = itertools.product(range(_DEGREES[keys] + 1), repeat=keys)
        self._degrees = np.array([term for term in degrees if sum(term) <= _DEGREES[keys]])
        terms, values = self._terms(shares), power.reshape(len(power), -1)
        self._mean = values.mean(axis=0)
        values = values - self._mean
        weights, errors, freedom = self._tuned(terms, values)
        scatter = _shrunk_covariance(errors.reshape(power.shape))
        to_scores, to_values = _signal(terms @ weights, scatter, freedom)
        self._weights, errors = np.zeros_like(weights), values.copy()
        # Each way in which the power moves gets a smoothness of its own.
        for score, direction in zip((values @ to_scores).T, to_values, strict=True):
            weights, missed, _ = self._tuned(terms, score[:, None])
            self._weights += weights * direction
            errors -= (score[:, None] - missed) * direction
        self.scatter = _shrunk_covariance(errors.reshape(power.shape))

    def __call__(self, shares: Floats) -> Floats:
        values = self._mean + self._terms(shares) @ self._weights
        return np.asarray(values.reshape(-1, *self._shape))

    def transformed(self, matrix: Floats) -> "Emulator":
        """One that gives the flattened values times a square `matrix`, at no further cost."""
        other = copy.copy(self)
        other._mean, other._weights = self._mean @ matrix, self._weights @ matrix
        return other

    def _terms(self, shares: Floats) -> Floats:
        top = self._degrees.max()
        powers = np.polynomial.legendre.legvander(2 * shares.T - 1, top)
        powers *= np.sqrt(2 * np.arange(top + 1) + 1)
        terms = np.ones((len(self._degrees), len(shares)))
        for of_key, degrees in zip(powers, self._degrees.T, strict=True):
            terms *= of_key.T[degrees]
        return terms.T

    def _tuned(self, terms: Floats, values: Floats) -> tuple[Floats, Floats, float]:
        """The weights, each run's error when it is left out, and the degrees of freedom used."""
        gram, moments = terms.T @ terms, terms.T @ values

        def fitted(setting: list[float]) -> tuple[Floats, Floats, float]:
            variances = setting[0] * np.prod(np.power(setting[1:], self._degrees), axis=1)
            inverse = linalg.cho_solve(
                linalg.cho_factor(gram + np.diag(1 / variances)), np.eye(len(gram))
            )
            weights, leverage = inverse @ moments, np.sum(terms @ inverse * terms, axis=1)
            return weights, (values - terms @ weights) / (1 - leverage[:, None]), leverage.sum()

        def loss(setting: list[float]) -> float:
            return float(np.log(np.mean(fitted(setting)[1] ** 2, axis=0) + 1e-12).mean())

        grids = [_AMPLITUDES, *[_DECAYS] * self._degrees.shape[1]]
        best: list[float] = [grid[3] for grid in grids]
        for _, (place, grid) in itertools.product(range(2), enumerate(grids)):
            best = min(([*best[:place], level, *best[place + 1 :]] for level in grid), key=loss)
        return fitted(best)


def _signal(fitted: Floats, scatter: Floats, freedom: float) -> tuple[Floats, Floats]:
    """The matrices to and from the directions in which the fit varies more than by chance.

    The keys move the power in a few ways only. The fit's wiggles in all the others would add up
    to false peaks in the likelihood. The threshold is the largest singular value of pure noise.
    """
    root = np.linalg.cholesky(scatter)
    _, sizes, directions = np.linalg.svd(np.linalg.solve(root, fitted.T).T, full_matrices=False)
    kept = directions[sizes > np.sqrt(freedom) + np.sqrt(len(scatter))][:_MOST_DIRECTIONS]
    return np.linalg.solve(root.T, kept.T), kept @ root.T


def _shrunk_covariance(errors: Floats) -> Floats:
    """Of the flattened errors. Runs are too few to fill it freely.

    A band is like itself at other times, and only weakly like other bands. So each band's block
    is estimated first, and then what is left between them.
    """
    ledoit_wolf = lab_library("sklearn.covariance", "`fit`").ledoit_wolf

    def shrunk(samples: Floats) -> Floats:
        size = np.sqrt(np.mean(samples**2, axis=0) + 1e-12)
        correlation = ledoit_wolf(samples / size, assume_centered=True)[0]
        return np.asarray((correlation + 1e-6 * np.eye(len(size))) * np.outer(size, size))

    runs, times, bands = errors.shape
    root = np.zeros((times * bands, times * bands))
    for band in range(bands):
        root[band::bands, band::bands] = np.linalg.cholesky(shrunk(errors[:, :, band]))
    whitened = np.linalg.solve(root, errors.reshape(runs, -1).T).T
    return np.asarray(root @ shrunk(whitened) @ root.T)
