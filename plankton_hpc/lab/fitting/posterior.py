"""The posterior over the keys, each as a share of its range, and its cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from plankton_hpc.arrays import Floats
from plankton_hpc.job.design import sobol_points
from plankton_hpc.lab.fitting.likelihood import Likelihood

LEVEL = 0.9
_QUANTILES = ((1 - LEVEL) / 2, 0.5, (1 + LEVEL) / 2)
_POINTS = {1: 2**10, 2: 2**12, 3: 2**14, 4: 2**15, 5: 2**15}
_MOST_HELD_OUT, _FOLDS = 256, 4
_TEMPERATURES = np.array([1, 1.15, 1.3, 1.5, 1.75, 2, 2.5, 3, 4, 6, 10, 30])
_ENOUGH_POINTS, _FEWEST_POINTS = 200, 20  # effective ones, for the fit and for cross-validation
_REFINEMENTS, _LAID_FOR_EACH = 6, 80
_NEGLIGIBLE = 11  # a fall in the log likelihood


@dataclass(frozen=True)
class Posterior:
    shares: Floats  # [point, key]
    weights: Floats  # They sum to 1.

    def quantiles(self) -> Floats:
        """[3, key]: the interval's start, the median, and its end."""
        return _quantiles(self.shares, self.weights[None])[0]

    def best(self) -> Floats:
        """The medians, unless they lie off a curved ridge: then the nearest point on it."""
        order = np.argsort(self.weights)[::-1]
        likely = self.shares[order[: np.searchsorted(self.weights[order].cumsum(), 0.8) + 1]]
        low, median, high = self.quantiles()
        distance = np.sum(((likely - median) / (high - low + 1e-9)) ** 2, axis=1)
        return np.asarray(median if distance.min() < 0.1**2 else likely[distance.argmin()])

    def samples(self, count: int) -> Floats:
        return np.random.default_rng(0).choice(self.shares, count, p=self.weights)


class CrossValidation(NamedTuple):
    """The trial runs, each observed with random errors and fitted from the other folds."""

    truth: Floats  # [run, key]
    quantiles: Floats  # [run, 3, key]
    misfits: Floats

    @property
    def coverage(self) -> Floats:
        return _coverage(self.truth, self.quantiles)


class Inference:
    """Learnt once from the runs' `values` [run, time, band] at `shares` [run, key]."""

    def __init__(
        self, shares: Floats, values: Floats, learn: Callable[[Floats, Floats], Likelihood]
    ) -> None:
        self.likelihood = learn(shares, values)
        self._points = sobol_points(_POINTS[shares.shape[1]], shares.shape[1])
        generator = np.random.default_rng(0)
        order = generator.permutation(len(shares))[:_MOST_HELD_OUT]
        tried, misfits = [], []
        for fold in np.array_split(order, _FOLDS):
            trained = learn(np.delete(shares, fold, 0), np.delete(values, fold, 0))
            observed = np.array([trained.observe(run, generator) for run in values[fold]])
            for series, first in zip(observed, trained(observed, self._points), strict=True):
                points, logs = self._refined(trained, series, first, _FEWEST_POINTS)
                tried.append(_quantiles(points, softmax(np.outer(1 / _TEMPERATURES, logs), axis=1)))
                misfits.append(trained.predict(series, points[logs.argmax()]).misfit)
        self.temperature, quantiles = self._tempered(shares[order], np.swapaxes(tried, 0, 1))
        self.cross_validation = CrossValidation(shares[order], quantiles, np.array(misfits))

    def posterior(self, observed: Floats) -> Posterior:
        first = self.likelihood(observed[None], self._points)[0]
        points, logs = self._refined(
            self.likelihood, observed, first, _ENOUGH_POINTS, self.temperature
        )
        return Posterior(points, softmax(logs / self.temperature))

    def _refined(
        self,
        likelihood: Likelihood,
        observed: Floats,
        logs: Floats,
        enough: int,
        temperature: float = 1,
    ) -> tuple[Floats, Floats]:
        """Points and their log likelihoods. They are laid again while too few carry the weight."""
        points = self._points
        for _ in range(_REFINEMENTS):
            if 1 / np.sum(softmax(logs / temperature) ** 2) >= enough:
                break
            lowest = min(
                logs.max() - _NEGLIGIBLE * max(temperature, 2), np.sort(logs)[-_FEWEST_POINTS]
            )
            points = _around(points[logs >= lowest], self._points[: _LAID_FOR_EACH * enough])
            logs = likelihood(observed[None], points)[0]
        return points, logs

    def _tempered(self, truth: Floats, tried: Floats) -> tuple[float, Floats]:
        """The scatter is not quite Gaussian, so the likelihood is tempered.

        `tried` has the quantiles at each temperature. It starts where the interval score, which
        weighs width against misses, is least. It then rises until the coverage is within a standard
        error of the nominal one.
        """
        scores = [_interval_score(truth, quantiles) for quantiles in tried]
        enough = LEVEL - np.sqrt(LEVEL * (1 - LEVEL) / len(truth))
        for index in range(np.argmin(scores), len(tried)):
            # An interval that is the whole prior cannot grow, and misses by chance alone.
            is_open = np.mean(tried[index][:, 2] - tried[index][:, 0], axis=0) > 0.9 * LEVEL
            if np.all(is_open | (_coverage(truth, tried[index]) >= enough)):
                break
        return float(_TEMPERATURES[index]), tried[index]


def _around(points: Floats, even: Floats) -> Floats:
    """The `even` points of a unit cube, in a box about these. It lies along any ridge they form."""
    centre = points.mean(axis=0)
    axes = np.linalg.svd(points - centre, full_matrices=False)[2]
    along = (points - centre) @ axes.T
    margin = np.ptp(along, axis=0) * len(points) ** (-1 / len(axes)) / 2
    low, high = along.min(axis=0) - margin, along.max(axis=0) + margin
    laid = centre + (low + (high - low) * even) @ axes
    return np.asarray(laid[((laid >= 0) & (laid <= 1)).all(axis=1)])


def _interval_score(truth: Floats, quantiles: Floats) -> float:
    low, high = quantiles[:, 0], quantiles[:, 2]
    missed_by = np.abs(truth - np.clip(truth, low, high))
    return float(np.mean(high - low + 2 / (1 - LEVEL) * missed_by))


def _coverage(truth: Floats, quantiles: Floats) -> Floats:
    return np.asarray(np.mean((quantiles[:, 0] <= truth) & (truth <= quantiles[:, 2]), axis=0))


def _quantiles(points: Floats, weights: Floats) -> Floats:
    """[series, 3, key], from `weights` [series, point]. `np.quantile` would sort each series."""
    found = np.empty((len(weights), len(_QUANTILES), points.shape[1]))
    for key, values in enumerate(points.T):
        order = np.argsort(values)
        below = weights[:, order].cumsum(axis=1)
        for place, quantile in enumerate(_QUANTILES):
            found[:, place, key] = values[order][np.sum(below < quantile, axis=1)]
    return found
