"""Generalised least squares for the harmonics of the angles, with any law of turns.

The unknowns are in one vector: the rotational diffusion, the noise, and the rate of each turn.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from plankton_hpc.arrays import Floats
from plankton_hpc.lab.tracks.angles import TURNS, HarmonicModel, Motion

# The harmonic and noise models are no more accurate than this, however many points there are.
_MODEL_ERROR = 3e-4
_DECAY_TOLERANCE = 0.003
_FITTED_UNKNOWNS = 8  # About so many unknowns of a free fit end above 0.
_MOST_EXCESS_CHI_SQUARED = 15  # in chi-squared, beyond the best
# Smaller turns act as diffusion does, so a free fit does without them.
_FREE = np.append([True, True], np.radians(15) < TURNS)


def motion_of(values: Floats) -> Motion:
    return Motion(values[2:], float(values[0]), float(values[1]))


def whitening(simulated: Floats, drawn: Floats) -> Floats:
    """The matrix that makes the errors of the measured means independent, with variance 1.

    Their pattern comes from `simulated` sums, as weights from the data would favour blocks with few
    tumbles. Their size comes from the means `drawn` by the bootstrap.
    """
    total = simulated.sum(axis=0)
    errors = (simulated[..., 1:] - simulated[..., :1] * total[:, 1:] / total[:, :1]) / total[:, :1]
    errors = errors.reshape(len(errors), -1)
    variances, patterns = np.linalg.eigh(errors.T @ errors)
    variances = np.maximum(variances, 0) + 1e-4 * variances.mean() + 1e-20
    size = np.mean(np.var(drawn @ patterns, axis=0) / variances)
    matrix: Floats = (patterns / np.sqrt(size * variances + _MODEL_ERROR**2)).T
    return matrix


class Linearisation(NamedTuple):
    """Near a fit, `slopes @ values - wanted` are the errors, each with variance 1."""

    slopes: Floats
    wanted: Floats


class LeastSquares(NamedTuple):
    model: HarmonicModel
    measured: Floats
    weights: Floats
    decay: float | None = None
    """The Gamma that the fit is constrained to have, if any."""
    rate: tuple[float, float] | None = None
    """The rate of tumbles and its standard error, if pauses show it."""

    def errors(self, values: Floats) -> Floats:
        motion = motion_of(values)
        errors: Floats = self.weights @ (self.model(motion) - self.measured)
        if self.rate:
            errors = np.append(errors, (motion.rate - self.rate[0]) / self.rate[1])
        if self.decay is None:
            return errors
        excess = motion.decay(self.model.dimension) / self.decay - 1
        return np.append(errors, excess / _DECAY_TOLERANCE)

    def linearised(self, values: Floats) -> Linearisation:
        errors, step = self.errors(values), 1e-7
        nudged = [self.errors(values + nudge) for nudge in step * np.eye(len(values))]
        slopes = (np.array(nudged) - errors).T / step
        return Linearisation(slopes, slopes @ values - errors)

    def free_fit(self, values: Floats) -> Floats:
        """Gauss-Newton steps from `values`, with nothing negative."""
        for _ in range(20):
            linear, cost = self.linearised(values), self.cost(values)
            aim = np.zeros_like(values)
            aim[_FREE] = nnls(linear.slopes[:, _FREE], linear.wanted, maxiter=10_000)[0]
            values = min(
                (values + (aim - values) * 0.5**k * (k < 8) for k in range(9)), key=self.cost
            )
            if self.cost(values) > 0.99 * cost:
                break
        return values

    def cost(self, values: Floats) -> float:
        return float(np.sum(self.errors(values) ** 2))


def linearise(problems: list[LeastSquares], start: Floats) -> tuple[list[Linearisation], float]:
    """Linearise each problem that fits about as well as the best, and give the least misfit.

    The misfit is chi-squared for each degree of freedom. Above 1, it widens the errors.
    """
    fits = [problem.free_fit(start) for problem in problems]
    costs = np.array([problem.cost(fit) for problem, fit in zip(problems, fits, strict=True)])
    misfit = float(costs.min() / (len(problems[0].measured) - _FITTED_UNKNOWNS))
    widening = max(misfit, 1)
    return [
        problem._replace(weights=problem.weights / np.sqrt(widening)).linearised(fit)
        for problem, fit, cost in zip(problems, fits, costs, strict=True)
        if cost < costs.min() + _MOST_EXCESS_CHI_SQUARED * widening
    ], misfit
