"""Text, lists and mappings in which every part remembers the file and line where it was written."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from policyengine.basics.problems import Source


class Text(str):
    source: Source


class Items(list[Any]):
    source: Source


class Fields(dict[str, Any]):
    """A mapping whose keys are `Text`."""

    source: Source


def text_at(value: str, source: Source) -> Text:
    text = Text(value)
    text.source = source
    return text


def fields_at(pairs: Iterable[tuple[str, Any]], source: Source) -> Fields:
    fields = Fields(pairs)
    fields.source = source
    return fields


def items_at(values: Iterable[Any], source: Source) -> Items:
    items = Items(values)
    items.source = source
    return items


def as_tree(value: Any, source: Source, plain: Callable[[Any], Any] = lambda value: value) -> Any:
    """Plain values as if written at `source`. Parts that were written somewhere keep their place.

    `plain` turns each value of any other type into a mapping, a list or text.
    """
    if isinstance(value, Text | Items | Fields):
        return value
    value = plain(value)
    if isinstance(value, Mapping):
        return fields_at(((as_tree(key, source), as_tree(each, source, plain)) for key, each in value.items()), source)
    if isinstance(value, list | tuple):
        return items_at((as_tree(each, source, plain) for each in value), source)
    return text_at(value, source)


def plain_tree(tree: Any) -> Any:
    """Return a copy made of ordinary dicts, lists and text, in which no two parts are one object."""
    if isinstance(tree, dict):
        return {str(key): plain_tree(part) for key, part in tree.items()}
    return [plain_tree(part) for part in tree] if isinstance(tree, list) else str(tree)


def locate(tree: Any, *path: str | int) -> Source:
    """Where the deepest part of this path that exists was written."""
    source: Source = tree.source
    for step in path:
        if isinstance(tree, dict) and step in tree:
            key, tree = next(key for key in tree if key == step), tree[step]
            source = getattr(key, "source", source)
        elif isinstance(tree, list) and isinstance(step, int) and step < len(tree):
            tree = tree[step]
            source = getattr(tree, "source", source)
    return source
