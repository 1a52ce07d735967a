"""Changes a YAML file to hold other settings, touching only the text of the settings that differ.

Comments, order, quoting, anchors, line endings and the encoding all stay. One difference is spliced in at a time, and
the text is read again after each, so what comes back is known to read as what was wanted.
"""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from policyengine.basics.documents import NEWLINE, TreeBuilder, decoded, parse_yaml, with_plain_spaces
from policyengine.basics.problems import InputError, Problems, Source
from policyengine.basics.text import marked_encoding
from policyengine.basics.trees import Text, plain_tree
from policyengine.starter.wording import FILL_IN, double_quoted, inline, scalar, yaml_lines

#: The way to a part of a tree: keys of mappings, and places in lists.
Keys = tuple[str | int, ...]

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def rewritten(content: bytes, wanted: dict[str, Any], name: str) -> bytes:
    """Return the file changed to hold the tree `wanted`. If it holds that already, no byte changes.

    Raises `InputError`, naming the file as `name`, if it cannot be read or cannot be changed safely.
    """
    text, is_legacy = decoded(content, name)
    held = plain_tree(parse_yaml(text, name, Problems()))
    if held == wanted:
        return content
    text = with_plain_spaces(text)
    # Each difference takes a splice or two, and one more for each alias that it must not reach.
    differences = set(leaves(held)) ^ set(leaves(wanted))
    for _ in range((len(differences) + 1) * (len(re.findall(r"(?<![^\s\[{,])\*\S", text)) + 2)):
        try:
            splicer = _Splicer(text)
        except (yaml.YAMLError, InputError):
            break
        if splicer.root.value == wanted:
            return _encoded(text, content, is_legacy=is_legacy)
        changed = splicer.nearer_to(wanted)
        if changed == text:
            break
        text = changed
    message = "is laid out in a way that this form cannot change safely; download it, and change it in a text editor"
    raise InputError.at(Source(name), message)


def leaves(part: Any, path: Keys = ()) -> Iterator[tuple[Keys, str]]:
    """Yield the path and the text of each value in a tree. An empty list or mapping is yielded as its brackets."""
    if isinstance(part, str) or not part:
        yield path, str(part)
    else:
        for step, inner in part.items() if isinstance(part, dict) else enumerate(part):
            yield from leaves(inner, (*path, step))


def _encoded(text: str, original: bytes, *, is_legacy: bool) -> bytes:
    """Return the text in the original's encoding, or in UTF-8 if a legacy one would not read back as this text."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if original.startswith(mark):
            return mark + text.encode(encoding)
    if is_legacy:
        legacy = text.encode("cp1252", "replace")
        try:
            if decoded(legacy, "")[0] == text:
                return legacy
        except InputError:
            pass
    return text.encode(marked_encoding(original[:4]) or "utf-8")


# Where each part of the tree is written


@dataclass
class _Node:
    value: Any
    start: int
    end: int
    """Like `start`, an index into the text. An anchor is within them, and a comment after the value is not."""
    style: str = ""
    """A scalar's quote, or `[` for a list or mapping between brackets."""
    anchor: str | None = None
    alias_of: str | None = None
    children: list["_Node"] = field(default_factory=list)
    """A list's items, or a mapping's keys and values in turn. Keys that `<<` brings in are not among them."""

    def pairs(self) -> list[tuple["_Node", "_Node"]]:
        return list(zip(self.children[::2], self.children[1::2], strict=False))

    def walk(self) -> Iterator["_Node"]:
        yield self
        for child in self.children:
            yield from child.walk()


class _NodeBuilder(TreeBuilder):
    """Reads as every rule file is read, and notes where each part stands."""

    def __init__(self, text: str) -> None:
        super().__init__("", NEWLINE.split(text), Problems())
        self.text = text
        self.line_starts = [0, *(newline.end() for newline in NEWLINE.finditer(text)), len(text)]
        self.nodes: dict[int, _Node] = {}
        """By the identity of the event that began each."""
        self.begun: list[Any] = []
        self.last_event: Any = None
        self.last_children: list[_Node] = []

    def root(self) -> _Node:
        self.build(self.text)
        return next(self.nodes[id(event)] for event in self.begun if isinstance(event, yaml.MappingStartEvent))

    def _index(self, mark: Any) -> int:
        return int(self.line_starts[mark.line] + mark.column)

    def _events_of(self, text: str) -> Iterator[Any]:
        for event in super()._events_of(text):
            self.last_event = event
            yield event

    def _node(self, event: Any, depth: int) -> Any:
        self.begun.append(event)
        tree = super()._node(event, depth)
        node = _Node(plain_tree(tree), self._index(event.start_mark), self._index(self.last_event.end_mark))
        if isinstance(event, yaml.AliasEvent):
            node.alias_of = event.anchor
        elif isinstance(event, yaml.ScalarEvent):
            node.anchor, node.style = event.anchor, event.style or ""
            node.end = node.start + len(self.text[node.start : node.end].rstrip())
        else:
            node.anchor, node.style, node.children = event.anchor, "[" * bool(event.flow_style), self.last_children
            if not event.flow_style:
                node.end = node.children[-1].end
        self.nodes[id(event)] = node
        return tree

    def _children(self, depth: int, in_brackets: bool | None) -> list[tuple[Any, Any]]:
        children = super()._children(depth, in_brackets)
        self.last_children = [self.nodes[id(event)] for _, event in children]
        return children

    def _rejoined(self, before: Any, before_event: Any, node: Any, event: Any) -> Text | None:
        joined = super()._rejoined(before, before_event, node, event)
        if joined:
            whole = self.nodes[id(event)]
            whole.start, whole.value = self.nodes[id(before_event)].start, str(joined)
        return joined

    def _with_number_sign(self, value: Any, event: Any) -> Any:
        whole = super()._with_number_sign(value, event)
        if whole is not value:
            node = self.nodes[id(event)]
            node.end, node.value = node.end + len(whole) - len(value), str(whole)
        return whole


# One change to the text


class _Splicer:
    """Each method returns the whole text, one change nearer to what is wanted."""

    def __init__(self, text: str) -> None:
        self.text, self.root = text, _NodeBuilder(text).root()
        self.newline = "\r\n" if "\r\n" in text else "\r" if "\r" in text and "\n" not in text else "\n"

    def nearer_to(self, wanted: dict[str, Any]) -> str:
        return self._in_mapping(self.root, wanted) or self.text

    def _in_mapping(self, mapping: _Node, wanted: dict[str, Any]) -> str | None:
        """None where the mapping must be written afresh, as when a key that `<<` brings in has to go."""
        pairs = mapping.pairs()
        own = {key.value: (key, value) for key, value in reversed(pairs) if isinstance(key.value, str)}
        for name, part in wanted.items():
            if mapping.value.get(name) != part:
                if name not in own:
                    return self._appended(mapping, {name: part})
                key, value = own[name]
                return self._within(value, part) or self._replaced(mapping, key, value, part)
        name = next(name for name in mapping.value if name not in wanted)
        if name not in own or len(pairs) == 1:
            return None
        return self._removed(mapping, *own[name])

    def _in_list(self, items: _Node, wanted: list[Any]) -> str | None:
        held = items.value
        place = next((place for place, pair in enumerate(zip(held, wanted, strict=False)) if pair[0] != pair[1]), None)
        if place is None and len(held) < len(wanted):
            return self._appended(items, [wanted[len(held)]])
        item = items.children[len(wanted) if place is None else place]
        if len(held) > len(wanted):
            return self._removed(items, item, item)
        return self._within(item, wanted[place or 0]) or self._replaced(items, None, item, wanted[place or 0])

    def _within(self, node: _Node, wanted: Any) -> str | None:
        """None unless the node stays a list or mapping, and can be changed part by part."""
        if not (node.children and wanted and type(node.value) is type(wanted)):
            return None
        return self._in_mapping(node, wanted) if isinstance(wanted, dict) else self._in_list(node, wanted)

    def _replaced(self, parent: _Node, key: _Node | None, node: _Node, wanted: Any) -> str:
        if freed := self._without_aliases_to(node):
            return freed
        end = node.end
        if node.value == "" and (reminder := re.compile(rf" +{FILL_IN}\b").match(self.text, end)):
            end = reminder.end()
        was_block = bool(node.children) and not node.style
        if key and not parent.style and (was_block or (wanted and not isinstance(wanted, str) and not node.children)):
            lines = self._lines(_inner_lines({key.value: wanted}), self._column(key.start))
            return self._spliced(key.start, end, lines.lstrip())
        written = _in_style(wanted, node.style) if isinstance(wanted, str) else inline(wanted)
        if key and node.start == node.end:  # blank, perhaps without even a colon
            return self._spliced(key.end, max(end, key.end), f": {written}")
        return self._spliced(node.start, end, f" {written}" if node.start == node.end else written)

    def _appended(self, parent: _Node, addition: dict[str, Any] | list[Any]) -> str:
        last = parent.children[-1]
        if parent.style:
            return self._spliced(last.end, last.end, f", {inline(addition)[1:-1]}")
        first = parent.children[0].start
        column = self._column(first if isinstance(addition, dict) else self._dash_before(first))
        lines = ["", *yaml_lines(addition)] if parent is self.root else _inner_lines(addition)
        end = self._end_of_comments_within(self._line_end(last.end), column)
        return self._spliced(end, end, self.newline + self._lines(lines, column))

    def _removed(self, parent: _Node, first: _Node, last: _Node) -> str:
        """`first` and `last` are a key and its value, or both one item of a list."""
        if freed := self._without_aliases_to(first) or self._without_aliases_to(last):
            return freed
        if parent.style:
            comma_after = re.compile(r"\s*,[ \t]*").match(self.text, last.end)
            comma_before = re.search(r",\s*\Z", self.text[parent.start : first.start])
            if comma_after or not comma_before:
                return self._spliced(first.start, comma_after.end() if comma_after else last.end, "")
            return self._spliced(parent.start + comma_before.start(), last.end, "")
        start = self._dash_before(first.start) if first is last else first.start
        line_start, end = start - self._column(start), self._line_end(last.end)
        if self.text[line_start:start].strip():  # it shares its line with the dash of a list
            return self._spliced(start - 1, end, "")
        newline = NEWLINE.match(self.text, end)
        if parent is self.root and self.text.endswith(self.newline * 2, 0, line_start):
            line_start -= len(self.newline)
        return self._spliced(line_start, newline.end() if newline else end, "")

    def _without_aliases_to(self, node: _Node) -> str | None:
        """Write out an alias that would lose its anchor with this node. None if there is none."""
        anchors = {inner.anchor for inner in node.walk()} - {None}
        aliases = (other for other in self.root.walk() if other.alias_of in anchors and other.start >= node.end)
        alias = next(aliases, None)
        return self._spliced(alias.start, alias.end, inline(alias.value)) if alias else None

    def _spliced(self, start: int, end: int, written: str) -> str:
        return self.text[:start] + written + self.text[end:]

    def _lines(self, lines: list[str], column: int) -> str:
        return self.newline.join(" " * column + line if line else "" for line in lines)

    def _column(self, index: int) -> int:
        return index - max(self.text.rfind(ending, 0, index) for ending in "\n\r\x85\u2028\u2029") - 1

    def _line_end(self, index: int) -> int:
        newline = NEWLINE.search(self.text, index)
        return newline.start() if newline else len(self.text)

    def _end_of_comments_within(self, line_end: int, column: int) -> int:
        """Return the end of the comments after a line that are indented beyond `column`, and so belong with it."""
        comments = re.compile(rf"(?:(?:{NEWLINE.pattern}) {{{column + 1},}}#[^\r\n]*)*").match(self.text, line_end)
        return comments.end() if comments else line_end

    def _dash_before(self, index: int) -> int:
        """Return the place of the dash that begins the list's item at this index, passing over any comment."""
        while True:
            start = index - self._column(index)
            line = self.text[start:index].partition("#")[0]
            if "-" in line or start == 0:
                return start + max(line.rfind("-"), 0)
            index = start - 1


def _inner_lines(part: dict[str, Any] | list[Any]) -> list[str]:
    """Return the lines of a part as it is written inside a section, but not yet indented."""
    return [line.removeprefix("  ") for line in yaml_lines(part, 1)]


def _in_style(text: str, style: str) -> str:
    """Return a scalar in the quotes that the one before it had, where those can hold it."""
    if style == "'" and text.isprintable():
        return "'" + text.replace("'", "''") + "'"
    return double_quoted(text) if style in ("'", '"') else scalar(text)
