"""Which steps of a run are recorded."""

import bisect
from dataclasses import dataclass

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.job.output import Every, Output
from plankton_hpc.model.numerics import Numerics
from plankton_hpc.model.values import tidy


def steps_in(time: float, dt: float) -> int:
    """The nearest whole number of steps; the cap keeps an absurd time from overflowing."""
    return round(min(time / dt, 2.0**62))


@dataclass(frozen=True)
class Schedule:
    dt: float
    last: int
    row_interval: int
    planned: range | tuple[int, ...]  # snapshot steps before the last

    @classmethod
    def of(cls, numerics: Numerics, output: Output) -> "Schedule":
        dt, times = numerics.dt, output.snapshots
        last = steps_in(numerics.t_end, dt)
        planned: range | tuple[int, ...]
        if isinstance(times, Every):
            planned = range(0, last, max(1, steps_in(times.every, dt)))
        else:
            planned = tuple(sorted({step for t in times if (step := steps_in(t, dt)) < last}))
        return cls(dt, last, max(1, steps_in(output.series_every, dt)), planned)

    @property
    def snapshots(self) -> list[int]:
        return [*self.planned, self.last]

    @property
    def rows(self) -> Array:
        return np.append(np.arange(0, self.last, self.row_interval), self.last)

    def rows_before(self, step: int) -> int:
        return -(-step // self.row_interval)

    def is_row(self, step: int) -> bool:
        return step % self.row_interval == 0 or step == self.last

    def next_snapshot(self, step: int) -> int:
        """The first at or after `step`."""
        index = bisect.bisect_left(self.planned, step)
        return self.planned[index] if index < len(self.planned) else self.last

    def next_event(self, step: int) -> int:
        """The first step after `step` at which anything is recorded."""
        return min(self.rows_before(step + 1) * self.row_interval, self.next_snapshot(step + 1))

    def time(self, step: int) -> float:
        return tidy(step * self.dt)

    def times(self, steps: Array | list[int]) -> Floats:
        return np.array([self.time(step) for step in steps])
