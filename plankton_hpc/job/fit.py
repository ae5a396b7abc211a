"""The `fit` section of a job."""

from typing import Annotated

from pydantic import Field, field_validator

from plankton_hpc.job import limits
from plankton_hpc.job.design import Design, Span
from plankton_hpc.model.values import AsCount

MOST_KEYS = 5
FEWEST_TRIALS = 16


class Fit(Design):
    """Parameters to find from measured data. Each of the job's cases is then run at every trial."""

    measured: Annotated[str, Field(min_length=1)]
    """A table of measured values, or the folder that `measure` wrote, from the working
    directory. Only `fit` reads it."""
    keys: dict[str, Span] = Field(min_length=1, max_length=MOST_KEYS)
    """Up to five numbers of `model` or `physical`, like `model.constants.K`, or
    `numerics.particles`, each with its range. The prior is even over the ranges."""
    trials: Annotated[int, Field(ge=FEWEST_TRIALS, le=limits.MEMBERS), AsCount] = 256
    """How many runs, spread by a Sobol design. Raising it keeps the earlier ones."""

    @field_validator("keys")
    @classmethod
    def _are_parameters(cls, keys: dict[str, Span]) -> dict[str, Span]:
        for key in keys:
            if not key.startswith(("model.", "physical.")) and key != "numerics.particles":
                raise ValueError(
                    f"{key[:60]!r} is not a parameter of the cells or the chemical; name a key of "
                    "`model` or `physical` in full, like model.delta"
                )
        return keys
