"""What a column's heading says that it holds."""

import itertools
import re
import unicodedata
from typing import NamedTuple

from plankton_hpc.reading.text import UNDECODABLE

_BRACKETED = re.compile(r"[(\[]([^)\]]*)[)\]]")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^\W\d_]+")
_UNIT_NAME = (
    rf"(?:[fpnuµμmck{UNDECODABLE}]?(?:m|mol|g|l|s|e)|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|days?|"
    r"deg|degrees?|°|rad|radians?|a\.?u\.?|px|pixels?|microns?|cells?|lux|lx|w|hz|%)"
)
_UNIT = re.compile(rf"[-1]?(?:[\s/*.·]*{_UNIT_NAME}(?![a-z])[\^\-\d²³⁻¹]*){{0,5}}", re.I)
_ENDS_IN_BRACKETS = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_ENDS_IN_LENGTH_OR_TIME = re.compile(
    r"(.+?)(?:[\s_/.,]+|\sin\s)"
    r"([nuμmc]?m|microns?|micromet(?:er|re)s?|px|pix|pixels?|[mu]?s|secs?|seconds?|min|minutes?"
    r"|h|hours?|frames?)\.?",
    re.I,
)

# Units that are beyond doubt wherever they stand in a heading.
_SPELLED_UNIT = re.compile(
    r"(?:time|elapsed)?((?:milli)?seconds|m?secs?|mins?|minutes?|hrs?|hours?|days?|weeks?|deg"
    r"|degrees?|rad|radians?|microns?|(?:micro|milli|centi)?met(?:er|re)s?|[uμmc]m|pixels?)"
)
_DAY_AS_OCCASION = re.compile(
    r"\b(?:(?:of|on|in the|into|since|from|after) (?:the )?day|day time)\b"
)
_NUMBERED_DAY = re.compile(r"day[\s_]*\d+", re.I)
TIME_OF_DAY = "time of day"


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# They come before the word that matters, as in "mean speed".
_QUALIFIERS = _set(
    "mean average avg median measured observed relative normalised normalized abs absolute "
    "signed swimming position pos centre center bin the"
)
_SPREADS = _set("std sd se sem stdev stddev err error errors var variance deviation ci uncertainty")
_LABELS = _set(
    "id index unnamed row rowname rownames track trajectory particle frame replicate rep sample "
    "label"
)
_NUMBER = _set("number no nr")  # "Track number" may be a label or a count.
_DOWNWARD = _set("depth depths deep below")
_RELATIONS = _set("per at vs versus against function by")
_CONNECTIVES = _RELATIONS | {"of"}
# Columns that people keep beside a list of angles or speeds, and that are not its weights.
_OTHER_MEASURES = _set("cell event time t duration speed velocity angle")


class ColumnRole(NamedTuple):
    """What one column of a table is for, and the words that head such a column."""

    name: str
    words: frozenset[str]


def role(name: str, synonyms: str = "") -> ColumnRole:
    return ColumnRole(name, _set(f"{name} {synonyms}"))


class Heading(NamedTuple):
    text: str = ""
    unit_entry: str = ""  # from a row of units
    place: int = 0  # the column's number, from 0

    @property
    def key(self) -> str:
        """In lower case, with no unit, spaces or punctuation: `Position X (um)` is `positionx`."""
        return re.sub(r"\\x[0-9a-f]{2}|[\W_]", "", _split_off_unit(self.text)[0]).lower()

    @property
    def bare(self) -> str:
        """The text without any unit in brackets."""
        return _BRACKETED.sub(" ", _plain(self.text)).strip()

    @property
    def words(self) -> list[str]:
        """The words that name the quantity: of "mean rate of secretion", only "rate"."""
        text = re.sub(r"^(number|no\.?)[ _]of\b", "count of", self.bare, flags=re.I)
        words = [word.lower() for word in _WORD.findall(text)]
        telling = itertools.dropwhile(lambda word: word in _QUALIFIERS | _CONNECTIVES, words)
        return list(itertools.takewhile(lambda word: word not in _CONNECTIVES, telling)) or words

    @property
    def unit(self) -> str:
        """From the row of units, or from brackets, or else from the heading's words."""
        text, entry = _plain(self.text), _plain(self.unit_entry).strip(" -")
        stated = _BRACKETED.findall(entry) or ([entry] if entry else _BRACKETED.findall(text))
        return str(stated[-1] if stated else _unit_in_words(text)).strip(" -").lower()

    @property
    def tracker_unit(self) -> str:
        """Stricter than `unit`, as the row under a tracker's headings may hold other names.

        Only brackets count, and lengths or times. The heading comes before the row under it.
        """
        under = "" if self.unit_entry.lower() == "frame" else self.unit_entry
        return _split_off_unit(self.text)[1] or _split_off_unit(f"name {under}")[1]

    @property
    def is_spread(self) -> bool:
        return not _SPREADS.isdisjoint(self.words)

    @property
    def is_logarithm(self) -> bool:
        return self.words[:1] in (["log"], ["ln"], ["lg"])

    @property
    def is_depth(self) -> bool:
        return not _DOWNWARD.isdisjoint(word.lower() for word in _WORD.findall(self.text))

    @property
    def is_label(self) -> bool:
        return bool(self.words) and (_LABELS.issuperset(self.words) or self.words[-1] == "id")

    @property
    def is_no_weight(self) -> bool:
        return self.is_label or (self.may_be_no_weight and _NUMBER.isdisjoint(self.words))

    @property
    def may_be_no_weight(self) -> bool:
        return any(word in _OTHER_MEASURES | _LABELS for word in self.words[:1])

    def hints_at(self, role: ColumnRole) -> bool:
        return not role.words.isdisjoint(self.words)

    def names(self, role: ColumnRole, roles: tuple[ColumnRole, ...]) -> bool:
        """Whether it starts with a word for `role`, and has no word for any other role."""
        is_mixed = any(self.hints_at(other) for other in roles if other != role)
        starts = any(word in role.words for word in self.words[:1])
        return starts and not (is_mixed or self.is_spread or self.is_label)


def _plain(text: str) -> str:
    """An undecodable byte before m or s is micro, whatever the code page: no unit has another."""
    return re.sub(r"\\x[0-9a-f]{2}(?=[ms]\b)", "μ", unicodedata.normalize("NFKC", text))


def _unit_in_words(text: str) -> str:
    """`hour of day` is in hours. Words that leave a doubt are returned, and convert to nothing."""
    phrase = " ".join(_WORD.findall(_NUMBERED_DAY.sub(" ", text))).lower()
    phrase, occasions = _DAY_AS_OCCASION.subn(" ", phrase)
    last = re.split(r"[\s_./]+", text.strip())[-1]
    if is_unit(last) and last and not (occasions and last.lower() == "day"):
        return last
    words = phrase.split()
    named = [match[1] for word in words if (match := _SPELLED_UNIT.fullmatch(word))]
    named += [word for word in words[1:][-1:] if word in ("h", "s", "ms")]
    return " or ".join(dict.fromkeys(named)) or (TIME_OF_DAY if occasions else "")


def _split_off_unit(heading: str) -> tuple[str, str]:
    text = _plain(heading).strip()
    match = _ENDS_IN_BRACKETS.fullmatch(text) or _ENDS_IN_LENGTH_OR_TIME.fullmatch(text)
    return (match[1], match[2].strip()) if match else (text, "")


def relates(text: str) -> bool:
    """Whether it reads like "f against c", a title that may name the second column first."""
    return not _RELATIONS.isdisjoint(text.lower().split())


def is_unit(entry: str) -> bool:
    return bool(_BRACKETED.fullmatch(_plain(entry)) or _UNIT.fullmatch(entry[:40]))
