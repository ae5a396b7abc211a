"""What a column's heading says that it holds."""

import re
from typing import NamedTuple

from plankton_hpc.reading.text import UNDECODABLE

_BRACKETED = re.compile(r"[(\[]([^)\]]*)[)\]]")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^\W\d_]+")
_UNIT_NAME = (
    rf"(?:[fpnuµμmck{UNDECODABLE}]?(?:m|mol|g|l|s|e)|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|days?|"
    r"deg|degrees?|°|rad|radians?|a\.?u\.?|px|pixels?|microns?|cells?|lux|lx|w|hz|%)"
)
_UNIT = re.compile(rf"[-1]?(?:[\s/*.·]*{_UNIT_NAME}(?![a-z])[\^\-\d²³⁻¹]*){{0,5}}", re.I)


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# They come before the word that matters, as in "mean speed".
_QUALIFIERS = _set(
    "mean average avg median measured observed relative normalised normalized abs absolute "
    "signed swimming position pos centre center bin the"
)
_SPREADS = _set("std sd se sem stdev stddev err error errors var variance deviation ci uncertainty")
_LABELS = _set("id index unnamed row track trajectory particle frame replicate rep sample label")
# What is kept beside a list of angles or speeds, and is no weight.
_OTHER_MEASURES = _set("cell event time t duration x y z speed velocity angle")


class Role(NamedTuple):
    """What one column of a table is for, and the words that head such a column."""

    name: str
    words: frozenset[str]


def role(name: str, synonyms: str = "") -> Role:
    return Role(name, _set(f"{name} {synonyms}"))


class Heading(NamedTuple):
    text: str = ""
    unit_cell: str = ""  # from a row of units

    @property
    def bare(self) -> str:
        """Less its unit."""
        return _BRACKETED.sub(" ", self.text).strip()

    @property
    def words(self) -> list[str]:
        words = [word.lower() for word in _WORD.findall(self.bare)]
        return [word for word in words if word not in _QUALIFIERS] or words

    @property
    def unit(self) -> str:
        """From the row of units, or from brackets, or the last word if it is one."""
        if stated := _BRACKETED.findall(self.unit_cell) or _BRACKETED.findall(self.text):
            return str(stated[-1]).strip()
        last = (re.split(r"[\s_./]+", self.text.strip()) or [""])[-1]
        return self.unit_cell or (last if is_unit(last) else "")

    @property
    def is_spread(self) -> bool:
        return not _SPREADS.isdisjoint(self.words)

    @property
    def is_label(self) -> bool:
        return not _LABELS.isdisjoint(self.words)

    @property
    def is_no_weight(self) -> bool:
        return self.is_label or any(word in _OTHER_MEASURES for word in self.words[:1])

    def hints_at(self, role: Role) -> bool:
        return not role.words.isdisjoint(self.words)

    def names(self, role: Role, roles: tuple[Role, ...]) -> bool:
        """Beyond doubt: it starts with a word for `role`, and has none for another."""
        is_mixed = any(self.hints_at(other) for other in roles if other != role)
        starts = any(word in role.words for word in self.words[:1])
        return starts and not (is_mixed or self.is_spread or self.is_label)


def is_unit(cell: str) -> bool:
    return bool(_BRACKETED.fullmatch(cell) or _UNIT.fullmatch(cell[:40]))
