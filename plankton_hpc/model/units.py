"""Physical parameters with units, and their non-dimensional form."""

import functools
import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer

from plankton_hpc.model.values import Section, read_number, tidy

_QUANTITY = re.compile(r"([-+\N{MINUS SIGN}]?[\d.,_]+(?:[eE][-+]?\d+)?)\s*(.*)")
# Pint evaluates arithmetic, so it sees only names with one-digit powers.
_UNIT = re.compile(r"1?(\s*[*/·]?\s*[A-Za-zµμ]+(?![A-Za-zµμ])((\^|\*\*)?-?\d|²|⁻¹)?){1,4}")


@functools.cache
def _registry() -> Any:
    import pint  # Slow to import, and a resolved job, which is in SI units, does without it.

    return pint.UnitRegistry()


@functools.cache
def _factor(unit: str, si_unit: str) -> float | None:
    if unit == si_unit:
        return 1.0
    if not _UNIT.fullmatch(unit):
        return None
    expression = re.sub(r"(?<=[A-Za-z])(-?\d)", r"^\1", unit)
    try:
        return float(_registry().Quantity(1, re.sub("^/", "1/", expression)).m_as(si_unit))
    except Exception:  # Pint's parser raises many kinds.
        return None


def _in_units(si_unit: str, example: str) -> BeforeValidator:
    def read(value: Any) -> float:
        match = _QUANTITY.fullmatch(str(value).strip())
        factor = _factor(match[2], si_unit) if match else None
        if not match or factor is None:
            raise ValueError(
                f"{str(value)[:40]!r} is not a number with a unit that converts to {si_unit}; "
                f"write it like {example}"
            )
        return tidy(read_number(match[1]) * factor)

    return BeforeValidator(read, json_schema_input_type=str)


def _written_in(si_unit: str) -> PlainSerializer:
    return PlainSerializer(lambda value: f"{value!r} {si_unit}")


class Physical(Section):
    """The other way to give `model.d1`, `model.d2` and `model.length`."""

    diffusivity: Annotated[
        float, Field(ge=0), _in_units("m^2/s", "1e-5 cm^2/s"), _written_in("m^2/s")
    ]
    """kappa, of the chemical, like `1e-5 cm^2/s`."""
    decay_rate: Annotated[float, Field(ge=0), _in_units("1/s", "8 /s"), _written_in("1/s")]
    """beta, of the chemical, like `8 /s`."""
    tumbling_rate: Annotated[float, Field(gt=0), _in_units("1/s", "2 /s"), _written_in("1/s")]
    """lambda0, like `2 /s`: the rate when swimming straight down a steep gradient."""
    speed: Annotated[float, Field(gt=0), _in_units("m/s", "100 um/s"), _written_in("m/s")]
    """v, of a cell, like `100 um/s`."""
    dish_size: Annotated[float, Field(gt=0), _in_units("m", "0.5 mm"), _written_in("m")]
    """The side of the periodic box, like `0.5 mm`."""

    @property
    def time_unit(self) -> float:
        """In seconds."""
        return 1 / self.tumbling_rate

    @property
    def length_unit(self) -> float:
        """In metres."""
        return self.speed / self.tumbling_rate

    def non_dimensional(self) -> dict[str, float]:
        return {
            "d1": self.diffusivity * self.tumbling_rate / self.speed / self.speed,
            "d2": self.decay_rate / self.tumbling_rate,
            "length": self.dish_size * self.tumbling_rate / self.speed,
        }
