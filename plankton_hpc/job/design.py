"""Trials spread evenly over several keys at once, by a Sobol sequence."""

import math
import re
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from plankton_hpc.arrays import Floats
from plankton_hpc.job import limits
from plankton_hpc.model.values import AsCount, Section, read_number

_WITH_UNIT = re.compile(r"(.*?[\d.])\s*((?![eE][-+]?\d)(?:[^\W\d_]|/|(?<=\s)1/).*)")
_COUNTS = ("numerics.particles", "numerics.grid")
_BITS = 30
# The roots of these shift the sequence, whose first point would be a corner.
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)
# Few enough that the last bit of a machine's exp does not reach a value.
_DIGITS = 7


def _split(end: Any) -> tuple[float, str]:
    """The number and the unit, which may be empty."""
    match = _WITH_UNIT.fullmatch(str(end).strip())
    return (read_number(match[1]), match[2]) if match else (read_number(end), "")


def _read_end(end: Any) -> float | str:
    number, unit = _split(end)
    return f"{number!r} {unit}" if unit else number


End = Annotated[float | str, BeforeValidator(_read_end)]


class Span(Section):
    """The values that a key may take."""

    start: End = Field(alias="from")
    """The lowest, with its unit if the key has one."""
    to: End
    """The highest, in the same unit."""
    log: bool = False
    """Spread the trials evenly in the logarithm."""

    @model_validator(mode="after")
    def _is_a_range(self) -> "Span":
        low, high = self.ends
        if _split(self.to)[1] != self.unit:
            raise ValueError("has `from` and `to` in different units; write both in the same one")
        if not high - low > 1e-4 * abs(high):
            raise ValueError(f"runs from {low:g} to {high:g}; make `to` clearly more than `from`")
        if self.log and low <= 0:
            raise ValueError("a log range needs `from` above 0")
        return self

    @property
    def ends(self) -> tuple[float, float]:
        return _split(self.start)[0], _split(self.to)[0]

    @property
    def unit(self) -> str:
        return _split(self.start)[1]

    def at(self, share: Any) -> Any:
        """The number that lies this share of the way along."""
        low, high = self.ends
        return low * (high / low) ** share if self.log else low + (high - low) * share

    def written(self, key: str, share: float) -> float | str:
        """The same, as a job gives it for `key`."""
        number = float(f"{self.at(share):.{_DIGITS}g}")
        if self.unit:
            return f"{number!r} {self.unit}"
        return round(number) if key in _COUNTS else number


class Design(Section):
    """Trials that cover several ranges at once. Raising `trials` keeps the earlier ones."""

    keys: dict[str, Span] = Field(min_length=1, max_length=len(_PRIMES))
    """Keys of the job, like `model.delta`, each with its range."""
    trials: Annotated[int, Field(ge=1, le=limits.MEMBERS), AsCount]
    """How many. A power of two covers the ranges most evenly."""

    def shares(self) -> Floats:
        """[trial, key]: how far along each range. The order in which keys are written is idle."""
        ranks = [sorted(self.keys).index(key) for key in self.keys]
        return sobol_points(self.trials, len(ranks))[:, ranks]

    def values(self, shares: Floats) -> dict[str, float | str]:
        pairs = zip(self.keys.items(), shares, strict=True)
        return {key: span.written(key, float(share)) for (key, span), share in pairs}

    def points(self) -> dict[str, dict[str, float | str]]:
        """Each trial's label, and its value of each key."""
        return {f"trial={index}": self.values(row) for index, row in enumerate(self.shares())}


def sobol_points(count: int, dimension: int) -> Floats:
    """The first points of one fixed sequence in the unit cube.

    SciPy's scrambling has changed between versions, and its plain sequence has not. Flipping
    fixed bits of that keeps it as even.
    """
    from scipy.stats import qmc  # Slow to import, and few jobs need it.

    sequence = qmc.Sobol(dimension, scramble=False, bits=_BITS)
    plain = sequence.random_base2((count - 1).bit_length())[:count]
    flips = [math.isqrt(prime << 2 * _BITS) % 2**_BITS for prime in _PRIMES[:dimension]]
    return ((plain * 2**_BITS).astype(np.int64) ^ flips) / 2**_BITS
