"""Generalised least squares for the harmonics of the angles, with any law of turns.

The unknowns are in one vector: the rotational diffusion, the noise, and the rate of each turn.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from plankton_hpc.arrays import Floats
from plankton_hpc.lab.tracks.angles import TURNS, Expectation, Motion

# The expectations and the noise model are no truer than this, however many points there are.
_MODEL_ERROR = 3e-4
_HELD_TO = 0.003
_FREEDOM = 8  # About so many unknowns of a free fit end above 0.
_HOPELESS = 15  # in chi-squared, beyond the best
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


class Linear(NamedTuple):
    """Near a fit, `slopes @ values - wanted` are the errors, each with variance 1."""

    slopes: Floats
    wanted: Floats


class Target(NamedTuple):
    expectation: Expectation
    measured: Floats
    weights: Floats
    decay: float | None = None
    """The Gamma to hold the fit to, if any."""

    def errors(self, values: Floats) -> Floats:
        motion = motion_of(values)
        errors: Floats = self.weights @ (self.expectation(motion) - self.measured)
        if self.decay is None:
            return errors
        excess = motion.decay(self.expectation.dimension) / self.decay - 1
        return np.append(errors, excess / _HELD_TO)

    def near(self, values: Floats) -> Linear:
        errors, step = self.errors(values), 1e-7
        nudged = [self.errors(values + nudge) for nudge in step * np.eye(len(values))]
        slopes = (np.array(nudged) - errors).T / step
        return Linear(slopes, slopes @ values - errors)

    def free_fit(self, values: Floats) -> Floats:
        """Gauss-Newton steps from `values`, with nothing negative."""
        for _ in range(20):
            linear, cost = self.near(values), self.cost(values)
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


def linearise(targets: list[Target], start: Floats) -> tuple[list[Linear], float]:
    """Near the free fit of each target that is in the running, and the least misfit.

    That is chi-squared for each degree of freedom. Above 1, it widens the errors.
    """
    fits = [target.free_fit(start) for target in targets]
    costs = np.array([target.cost(fit) for target, fit in zip(targets, fits, strict=True)])
    misfit = float(costs.min() / (len(targets[0].measured) - _FREEDOM))
    widening = max(misfit, 1)
    return [
        target._replace(weights=target.weights / np.sqrt(widening)).near(fit)
        for target, fit, cost in zip(targets, fits, costs, strict=True)
        if cost < costs.min() + _HOPELESS * widening
    ], misfit
