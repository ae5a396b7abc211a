"""The kinds of value that parameters have, and how each is read from what people type."""

import itertools
import math
import re
import statistics
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag

_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)(_\d+)*([eE][+-]?\d{1,4})?", re.ASCII)
_PLAIN_DIGITS = {0xFF01 + i: 0x21 + i for i in range(94)} | {0x2212: ord("-")}  # from full width
_MULTIPLE_OF_PI = re.compile(r"(\d+\.?\d*|\.\d+)?\s*\*?\s*pi(?:\s*/\s*([1-9]\d*))?")


class Section(BaseModel):
    """An immutable set of parameters that refuses keys it does not know."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", use_attribute_docstrings=True, defer_build=True
    )


def _read_decimal(value: Any) -> Decimal:
    text = str(value).strip().translate(_PLAIN_DIGITS)
    if _NUMBER.fullmatch(text) and math.isfinite(float(text)):
        return Decimal(text)
    if re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", text):
        raise ValueError(
            f"the comma in {text!r} is ambiguous; write {text.replace(',', '.')} for a "
            "decimal point, or leave it out of a whole number"
        )
    if value is None or value == "":
        raise ValueError("has no value; write a number after the colon")
    raise ValueError(f"{str(value)[:40]!r} is not a finite number; write one like 0.02 or 1e-3")


def read_number(value: Any) -> float:
    return float(_read_decimal(value)) + 0.0  # The sum makes -0 into 0.


def read_count(value: Any) -> int:
    number = _read_decimal(value)
    if number != number.to_integral_value():
        raise ValueError(f"{value} is not a whole number; write one like 400 or 1.6e5")
    return int(number)


def read_angle(value: Any) -> float:
    """Radians, or a multiple of `pi`, or degrees with `deg`."""
    text = str(value).strip().lower()
    if match := _MULTIPLE_OF_PI.fullmatch(text):
        return float(match[1] or 1) * math.pi / int(match[2] or 1)
    if match := re.fullmatch(r"(.*?)\s*(deg|degrees?|°)", text):
        return math.radians(read_number(match[1]))
    match = re.fullmatch(r"(.*?)\s*(rad|radians?)", text)
    return read_number(match[1] if match else value)


def read_word(value: Any) -> Any:
    """`Linear-Switch` and `linear switch` are `linear_switch`."""
    return re.sub(r"[\s-]+", "_", value.strip().lower()) if isinstance(value, str) else value


def with_kind(value: Any, aliases: dict[str, str]) -> Any:
    """Give a mapping's `kind` its usual spelling. A bare word is a kind with no parameters."""
    if isinstance(value, str):
        value = {"kind": value}
    if isinstance(value, dict) and "kind" in value:
        kind = read_word(str(value["kind"]))
        return {**value, "kind": aliases.get(kind, kind)}
    return value


MOST_POINTS = 2000
Points = tuple[tuple[float, float], ...]


def in_order(points: Points, name: str) -> Points:
    """Sort a table by its first column, which must hold no value twice."""
    ordered = tuple(sorted(points))
    for (value, _), (following, _) in itertools.pairwise(ordered):
        if value == following:
            raise ValueError(f"{name} = {value:g} is there twice; give one row for each {name}")
    return ordered


def averaged(points: Any) -> Points:
    """Sort a table by its first column, with the mean of the rows that share a value there."""
    groups = itertools.groupby(sorted(points), key=lambda point: point[0])
    repeats = {value: [row[1] for row in rows] for value, rows in groups}
    return tuple(
        (value, tidy(statistics.mean(found)) if len(found) > 1 else found[0])
        for value, found in repeats.items()
    )


def tidy(number: float) -> float:
    """Drop the round-off of a conversion, so that equal values have equal bits and names."""
    return float(f"{number:.13g}")


Real = Annotated[float, BeforeValidator(read_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(read_number)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(read_number)]
AsCount = BeforeValidator(read_count)
AsWord = BeforeValidator(read_word)
ONE_OR_LIST = Discriminator(
    lambda value: "<list>" if isinstance(value, list | tuple) else "<number>"
)
LIST_OR_MAPPING = Discriminator(
    lambda value: "<mapping>" if isinstance(value, dict | Section) else "<list>"
)
AS_LIST, AS_MAPPING = Tag("<list>"), Tag("<mapping>")

AUTO = "auto"
Auto = Annotated[Literal["auto"], AsWord, Tag("<word>")]


def form_of(value: Any) -> str:
    """The tag of a value that may be `auto`, a number or a list."""
    if isinstance(value, list | tuple):
        return "<list>"
    return "<word>" if read_word(value) == AUTO else "<number>"
