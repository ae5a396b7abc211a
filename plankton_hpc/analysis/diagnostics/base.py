"""What a diagnostic tells the rest of the program."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from plankton_hpc.arrays import Floats, Group, Groups
from plankton_hpc.job.members import Case
from plankton_hpc.simulation.crew import Crew


class Column(NamedTuple):
    """A column of the summary's table, from a variable with one number for each snapshot."""

    name: str
    group: str
    variable: str
    length: int = 0  # the power of length in its unit
    time: int = 0


@dataclass(frozen=True)
class Scene:
    """A member at one step, as its leading rank sees it."""

    crew: Crew
    case: Case
    pause: Callable[[], None] = lambda: None  # may raise, to give a measure up
    warn: Callable[[str], None] = lambda text: None


class Diagnostic:
    """Fills its group at each snapshot, or some numbers in each row of the series, or both."""

    group: str
    is_framed = True  # its group has a frame for each snapshot
    is_averaged = True
    not_averaged: tuple[str, ...] = ()  # what depends on where a replica's pattern happens to sit

    def applies(self, case: Case) -> bool:
        return True

    def frame(self, scene: Scene) -> Group:
        return {}

    def columns(self, case: Case) -> list[Column]:
        return []

    def row_width(self, case: Case) -> int:
        return 0

    def row(self, scene: Scene) -> Sequence[float] | Floats:
        return ()

    def series(self, rows: Floats, case: Case) -> Groups:
        """Its own part of the stacked rows, as variables along `time`."""
        return {}

    def findings(self, case: Case) -> list[str]:
        """Warnings about what the settings keep it from measuring."""
        return []

    def warm_up(self, case: Case) -> None:
        """Compile its kernels."""
