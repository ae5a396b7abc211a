"""The units of the axes: seconds and millimetres for a job with `physical`, else the model's."""

from collections.abc import Iterable
from dataclasses import dataclass

from plankton_hpc.job.members import Case

# The powers of length and time in a stored variable, by its name or by "group/name".
_LENGTHS = (
    *("x", "y", "z", "r", "height", "position", "displacement"),
    *("coarsening_length", "aggregate_size", "mean_height", "height_spread"),
    *("height/mean", "height/spread"),
)
_PER_LENGTH = ("k", "kx", "ky", "kz", "gradient/mean", "gradient/spread")
_POWERS = (
    dict.fromkeys(_LENGTHS, (1, 0))
    | dict.fromkeys(_PER_LENGTH, (-1, 0))
    | {"time": (0, 1), "growth_rate": (0, -1), "msd": (2, 0)}
)
_VOLUMES = ("mean_size", "size")
_SUPERSCRIPTS = {1: "", 2: "²", 3: "³"}


@dataclass(frozen=True)
class Units:
    """What one stored unit of length and of time comes to on the axes."""

    length: float = 1.0
    time: float = 1.0
    are_physical: bool = False

    def factor(self, group: str, name: str, dimension: int) -> float:
        """What to multiply a stored variable by. Concentrations keep the model's units."""
        name = name.removesuffix("_sem")
        if name in _VOLUMES:
            return self.length**dimension
        length, time = _POWERS.get(f"{group}/{name}") or _POWERS.get(name, (0, 0))
        return self.length**length * self.time**time

    def label(self, text: str, length: int = 0, time: int = 0) -> str:
        """`text`, with the unit that has that power of length or of time."""
        power, unit = (length, "mm") if length else (time, "s")
        if not (self.are_physical and power):
            return text
        return f"{text} ({'1/' * (power < 0)}{unit}{_SUPERSCRIPTS[abs(power)]})"

    @property
    def time_label(self) -> str:
        return self.label("$t$", time=1)

    def moment(self, time: float) -> str:
        """A time that is already in these units, as a title."""
        return f"$t$ = {time:g}{' s' * self.are_physical}"


def units_of(cases: Iterable[Case]) -> dict[str, Units]:
    """For each case by name. Cases share axes, so either all get physical units or none does."""
    given = {case.name: case.settings.physical for case in cases}
    everywhere = all(given.values())
    return {
        name: Units(1e3 * own.length_unit, own.time_unit, True) if own and everywhere else Units()
        for name, own in given.items()
    }
