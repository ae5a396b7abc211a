"""From the posterior to what the user is told: values, intervals and warnings."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.job.fit import Fit
from plankton_hpc.lab.fitting.likelihood import Prediction
from plankton_hpc.lab.fitting.posterior import CrossValidation, Inference, Posterior

# With no data the interval is 0.9 of the range.
_UNCONSTRAINED_WIDTH = 0.7
# The outer twentieth of a range, if it holds four times its share of the posterior.
_EDGE, _EDGE_WEIGHT = 0.05, 0.2
_TRADE_OFF = 0.85
_MISFIT_MARGIN = 1.25
_TRIALS_PER_KEY = 32


@dataclass(frozen=True)
class FitResult:
    section: Fit
    posterior: Posterior
    cross_validation: CrossValidation
    observed: Floats
    prediction: Prediction

    @classmethod
    def of(cls, section: Fit, inference: Inference, observed: Floats) -> "FitResult":
        posterior = inference.posterior(observed)
        mode = posterior.shares[posterior.weights.argmax()]
        prediction = inference.likelihood.predict(observed, mode)
        return cls(section, posterior, inference.cross_validation, observed, prediction)

    @property
    def misfit_limit(self) -> float:
        return _MISFIT_MARGIN * max(1.0, float(np.quantile(self.cross_validation.misfits, 0.99)))

    @property
    def looks_like_a_run(self) -> bool:
        return self.prediction.misfit <= self.misfit_limit

    def keys(self) -> dict[str, dict[str, Any]]:
        """Numbers are in the unit in which the range is written."""
        low, median, high = self.posterior.quantiles()
        best, found = self.posterior.best(), {}
        for index, (key, span) in enumerate(self.section.keys.items()):
            found[key] = {
                "best": float(span.at(best[index])),
                "median": float(span.at(median[index])),
                "interval": [float(span.at(end[index])) for end in (low, high)],
                "unit": span.unit,
                "share_of_range": float(high[index] - low[index]),
                "constrained": bool(high[index] - low[index] < _UNCONSTRAINED_WIDTH),
                "at_edge": self._edge(index),
                "rehearsed_coverage": float(self.cross_validation.coverage[index]),
            }
        return found

    def _edge(self, index: int) -> str | None:
        shares, weights = self.posterior.shares[:, index], self.posterior.weights
        ends = {"from": weights[shares < _EDGE].sum(), "to": weights[shares > 1 - _EDGE].sum()}
        return next((end for end, weight in ends.items() if weight > _EDGE_WEIGHT), None)

    def warnings(self, advice: str = "") -> Iterator[str]:
        """`advice` is for data that look like no run."""
        if not self.looks_like_a_run:
            yield (
                f"the data look like no run at all (misfit {self.prediction.misfit:.3g}, where "
                f"runs stay under {self.misfit_limit:.3g}), so do not trust these values; {advice}"
            )
        for key, found in self.keys().items():
            if not found["constrained"]:
                yield (
                    f"the data do not constrain {key}: its interval is "
                    f"{found['share_of_range']:.0%} of its range, and would be 90% with no data"
                )
            if end := found["at_edge"]:
                side, verb = ("lower", "lower") if end == "from" else ("upper", "raise")
                yield (
                    f"{key} lies at the {side} edge of its range, and may lie beyond; {verb} "
                    f"`{end}` and fit again, with a new --output"
                )
        yield from self._trade_offs()
        if self.section.trials < (advised := _TRIALS_PER_KEY * len(self.section.keys)):
            yield f"so few trials make the intervals rough; raise fit.trials to {advised} or more"

    def _trade_offs(self) -> Iterator[str]:
        samples, names = self.posterior.samples(2000), list(self.section.keys)
        spread = samples - samples.mean(axis=0)
        spread /= np.linalg.norm(spread, axis=0) + 1e-30
        for one, other in itertools.combinations(range(len(names)), 2):
            if abs(correlation := spread[:, one] @ spread[:, other]) > _TRADE_OFF:
                yield (
                    f"{names[one]} and {names[other]} trade off (correlation {correlation:.2f}): "
                    "the data fix a combination of them better than either"
                )
