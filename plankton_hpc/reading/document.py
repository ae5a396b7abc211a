"""YAML to plain dicts, lists and strings, with the line of every key.

Scalars stay text, for the schema to read: YAML 1.1 would make 010 eight, `no` false and 1e-3 a
string, and would let a doubled key pass.
"""

import itertools
import re
from collections.abc import Callable
from typing import Any

import yaml

from plankton_hpc.errors import InputError
from plankton_hpc.reading import limits
from plankton_hpc.reading.problems import Key, Problems
from plankton_hpc.reading.text import UNDECODABLE

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_QUOTED_OR_BLANK = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[\t\xa0]""")
_DIGITS = re.compile(r"\d+([eE][+-]?\d+)?")


def parse(text: str, at: Key, problems: Problems, place: Callable[[int], str]) -> Any:
    """The value in `text`, which stands at key `at`. `place` names a line of it."""
    if tabbed := re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE):
        line = text.count("\n", 0, tabbed.start()) + 1
        raise InputError(f"{place(line)}: is indented with a tab; indent with spaces")
    text = _QUOTED_OR_BLANK.sub(lambda match: match[1] or " ", text)
    try:
        _check_depth(text, place)
        root = yaml.compose(text, Loader=_LOADER)
    except yaml.MarkedYAMLError as error:
        opened: Any = error.context_mark
        mark: Any = error.problem_mark or opened
        line = mark.line + 1 if mark else 1
        if "nesting depth" in str(error.problem):  # libyaml's own limit, met while reading ahead
            raise _too_deep(place(line)) from None
        start = f" from line {opened.line + 1}" if opened else ""
        context = f" {error.context}{start}" if error.context else ""
        raise InputError(
            f"{place(line)}: is not valid YAML ({error.problem}{context}); "
            "check the indentation, the brackets, and the space after each colon"
        ) from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError(f"{place(1)}: holds a control character; save it as plain text") from None
    return None if root is None else _Builder(problems, place).build(root, at)


def _check_depth(text: str, place: Callable[[int], str]) -> None:
    """Before composing, which recurses."""
    depth = 0
    for event in yaml.parse(text, Loader=_LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > limits.DEPTH:
            raise _too_deep(place(event.start_mark.line + 1 if event.start_mark else 1))


def _too_deep(place: str) -> InputError:
    return InputError(f"{place}: is nested more than {limits.DEPTH} deep; flatten it")


class _Builder:
    def __init__(self, problems: Problems, place: Callable[[int], str]) -> None:
        self._problems = problems
        self._place = place
        self._values = 0

    def build(self, node: yaml.Node, key: Key, depth: int = 0) -> Any:
        self._values += 1
        self._problems.places.setdefault(key, self._where(node))
        if self._values > limits.VALUES:
            raise InputError(
                f"{self._where(node)}: the job has more than {limits.VALUES:,} values once its "
                "aliases are expanded; use fewer, or a range"
            )
        if depth > limits.DEPTH:
            raise _too_deep(self._where(node))
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            self._check_commas(node, key)
            return [self.build(item, (*key, i), depth + 1) for i, item in enumerate(node.value)]
        is_plain = not getattr(node, "style", None)
        return (
            None if is_plain and node.value.lower() in ("", "~", "null") else self._text(node, key)
        )

    def _where(self, node: yaml.Node) -> str:
        return self._place(node.start_mark.line + 1)

    def _text(self, node: yaml.Node, key: Key) -> str:
        if UNDECODABLE in node.value:
            self._problems.add(key, "holds a character that is not UTF-8; save the file as UTF-8")
        return str(node.value)

    def _mapping(self, node: yaml.MappingNode, key: Key, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for name_node, value_node in node.value:
            if not isinstance(name_node, yaml.ScalarNode):
                raise InputError(f"{self._where(name_node)}: a key must be a plain word")
            name = self._text(name_node, key)
            if name == "<<":
                merged = self._merged(value_node, key, depth) | merged
            elif own and node.flow_style and _DIGITS.fullmatch(name) and value_node.value == "":
                own[list(own)[-1]] = f"{own[list(own)[-1]]},{name}"  # `{gamma: 0,01}`
            else:
                first = self._problems.places.get((*key, name))
                self._problems.places[(*key, name)] = self._where(name_node)
                if name in own:
                    self._problems.add((*key, name), f"is given twice (also at {first}); keep one")
                own[name] = self.build(value_node, (*key, name), depth)
        return merged | own

    def _merged(self, node: yaml.Node, key: Key, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        for part in node.value if isinstance(node, yaml.SequenceNode) else [node]:
            if not isinstance(part, yaml.MappingNode):
                raise InputError(f"{self._where(part)}: `<<` needs a mapping, like `<<: *base`")
            merged = self.build(part, key, depth) | merged
        return merged

    def _check_commas(self, node: yaml.SequenceNode, key: Key) -> None:
        """`[15,75]` is two numbers, but `[0,02]` and `[0,5, 1,5]` may hold decimal commas."""
        pairs = list(itertools.pairwise(node.value))
        tight = [(a, b) for a, b in pairs if b.start_mark.index - a.end_mark.index == 1]
        for a, b in tight:
            looks_decimal = str(a.value).isdigit() and _DIGITS.fullmatch(str(b.value))
            if looks_decimal and (re.match(r"0\d", b.value) or len(tight) < len(pairs)):
                self._problems.add(
                    key,
                    f"the comma in '{a.value},{b.value}' is ambiguous; write {a.value}.{b.value} "
                    "for one number, or put a space after the comma for two",
                )
