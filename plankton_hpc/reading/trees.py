"""Nested dicts, reached by key. Changes make copies along the path and share the rest."""

from typing import Any

from plankton_hpc.reading.problems import Key

Tree = dict[Any, Any]


def value_at(tree: Any, key: Key) -> Any:
    for part in key:
        tree = tree.get(part) if isinstance(tree, dict) else None
    return tree


def with_value(tree: Any, key: Key, value: Any) -> Tree:
    """Anything on the way that is no mapping becomes one."""
    tree = tree if isinstance(tree, dict) else {}
    return {**tree, key[0]: with_value(tree.get(key[0]), key[1:], value) if key[1:] else value}


def without(tree: Tree, key: Key) -> Tree:
    parent = value_at(tree, key[:-1])
    if not isinstance(parent, dict):
        return tree
    rest = {name: value for name, value in parent.items() if name != key[-1]}
    return with_value(tree, key[:-1], rest) if key[:-1] else rest


def leaves(tree: Tree, prefix: Key = ()) -> dict[Key, Any]:
    """All that is no mapping, by key."""
    found: dict[Key, Any] = {}
    for name, value in tree.items():
        key = (*prefix, name)
        found |= leaves(value, key) if isinstance(value, dict) else {key: value}
    return found


def flattened(tree: Tree) -> dict[str, Any]:
    """The leaves, by dotted key."""
    return {".".join(map(str, key)): value for key, value in leaves(tree).items()}
