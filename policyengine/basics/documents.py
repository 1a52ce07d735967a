"""YAML files to trees.

Scalars stay text until a model types them, so `NO`, `on`, `4.10` and `010` survive.
"""

import hashlib
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from policyengine.basics.problems import InputError, Problems, Source
from policyengine.basics.text import marked_encoding
from policyengine.basics.trees import Fields, Text, fields_at, items_at, locate, text_at

MAX_BYTES = 2_000_000
MAX_DEPTH = 40
MAX_PARTS = 200_000  # counted with every alias written out

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
NEWLINE = re.compile("\r\n|[\n\r\x85\u2028\u2029]")
_NO_BREAK_AFTER_KEY = re.compile(r"(?m)^([ -]*\w[\w-]*:)[\u00a0\u202f]")  # as text copied from a web page has
_PROSE_KEYS = {"cite", "title", "name", "publication", "requires", "reason", "note", "opinion", "commentary"}


@dataclass(frozen=True)
class Document:
    """`problems` holds faults, such as a repeated key, that left the rest readable."""

    tree: Fields
    sha256: str
    problems: Problems
    notes: tuple[str, ...] = ()
    content: bytes = b""


def read_document(path: Path, shown_as: str | None = None) -> Document:
    """Read a YAML file, or raise `InputError`. Messages call it `shown_as`, by default its path."""
    name = shown_as or str(path)
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError.at(Source(name), f"cannot be opened ({error.strerror}); expected a YAML file") from error
    if len(content) > MAX_BYTES:
        raise InputError.at(
            Source(name), f"is over {MAX_BYTES:,} bytes, the most for a YAML file; is it the right one?"
        )
    return parse_document(content, name, path.name)


def parse_document(content: bytes, name: str, file_name: str) -> Document:
    """Return the YAML in a file's bytes, or raise `InputError`. Problems call it `name`, and notes `file_name`."""
    problems = Problems()
    text, is_guess = decoded(content, name)
    notes = (f"{file_name} is not Unicode text, and was read as Windows-1252; check its accents.",) if is_guess else ()
    return Document(parse_yaml(text, name, problems), hashlib.sha256(content).hexdigest(), problems, notes, content)


def with_plain_spaces(text: str) -> str:
    """Return the text with ordinary spaces where a tab or a no-break space can only have meant them."""
    text = _NO_BREAK_AFTER_KEY.sub(r"\1 ", text)
    if not re.search(r"^ +[^\s#]", text, re.MULTILINE):
        # A tab's width matters only against a line that starts with spaces. Two is the width of a list's dash.
        text = re.sub(r"^\t+", lambda tabs: "  " * len(tabs[0]), text, flags=re.MULTILINE)
    return text


def parse_yaml(text: str, name: str, problems: Problems) -> Fields:
    text = with_plain_spaces(text)
    lines = NEWLINE.split(text)
    try:
        tree = TreeBuilder(name, lines, problems).build(text)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, name, lines) from error
    except yaml.reader.ReaderError as error:
        line = next((number for number, each in enumerate(lines, 1) if chr(error.character) in each), 1)
        raise InputError.at(Source(name, line), "holds a control character; remove it and save as UTF-8") from error
    if not isinstance(tree, Fields):
        raise InputError.at(Source(name, 1), "holds no settings; expected lines of the form `key: value`")
    return tree


def decoded(content: bytes, name: str) -> tuple[str, bool]:
    """The text, and whether its encoding is a guess."""
    encoding = marked_encoding(content[:4])
    try:
        return content.decode(encoding or "utf-8"), False
    except UnicodeDecodeError as error:
        # Western text has an accent here and there. A run of them is another script, whose categories would be garbled.
        if not encoding and not re.search(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]", content):
            with suppress(UnicodeDecodeError):
                return content.decode("cp1252"), True
        line = content[: error.start].count(b"\n") + 1
        raise InputError.at(Source(name, line), "is not Unicode text; save the file as UTF-8") from error


def _syntax_error(error: yaml.MarkedYAMLError, name: str, lines: list[str]) -> InputError:
    mark = error.problem_mark or error.context_mark
    if error.context_mark and error.context and re.search("flow|quoted|simple key", error.context):
        mark = error.context_mark
    index = min(mark.line if mark else 0, len(lines) - 1)
    if re.match(r" *\t", lines[index]):
        remedy = "this line is indented with a tab and others with spaces; use spaces throughout"
    elif re.match(" *[\u00a0\u202f]", lines[index]):
        remedy = "this line is indented with no-break spaces; retype them as ordinary spaces"
    else:
        remedy = f"not valid YAML ({error.problem}); check the indentation and brackets, and quote text that holds ': '"
    return InputError.at(Source(name, index + 1), remedy)


class TreeBuilder:
    """Builds from the parser's events, so that depth and aliases are bounded before they cost anything."""

    def __init__(self, name: str, lines: list[str], problems: Problems) -> None:
        self.name, self.lines, self.problems = name, lines, problems
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.parts = 0

    def build(self, text: str) -> Any:
        self.events = self._events_of(text)
        trees = [self._node(event, 0) for event in self.events if isinstance(event, yaml.NodeEvent)]
        trees = [tree for tree in trees if tree != ""]
        if len(trees) > 1:
            raise InputError.at(trees[1].source, "a second document starts here; remove the `---` line above")
        return trees[0] if trees else None

    def _events_of(self, text: str) -> Iterator[Any]:
        return iter(yaml.parse(text, Loader=_LOADER))

    def _node(self, event: Any, depth: int) -> Any:
        source = Source(self.name, event.start_mark.line + 1)
        if depth > MAX_DEPTH:
            raise InputError.at(source, f"settings are nested over {MAX_DEPTH} deep; flatten them")
        parts_before = self.parts
        node: Any
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError.at(source, f"*{event.anchor} names no earlier anchor; quote text that starts with *")
            node, size = self.anchors[event.anchor]
            self._count(size, source)
            return node
        self._count(1, source)
        if isinstance(event, yaml.ScalarEvent):
            node = text_at(event.value, source)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = items_at((item for item, _ in self._children(depth, event.flow_style)), source)
        else:
            node = self._fields(self._children(depth, event.flow_style), source)
        if event.anchor:
            self.anchors[event.anchor] = node, self.parts - parts_before
        return node

    def _count(self, parts: int, source: Source) -> None:
        self.parts += parts
        if self.parts > MAX_PARTS:
            raise InputError.at(source, f"the file holds over {MAX_PARTS:,} values, aliases included; use fewer")

    def _children(self, depth: int, in_brackets: bool | None) -> list[tuple[Any, Any]]:
        """Each child with its event. Between brackets, the pieces that YAML cuts from one value are joined again."""
        children: list[tuple[Any, Any]] = []
        cut_off = False
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            node = self._node(event, depth + 1)
            if cut_off and node == "" and _is_plain(event):
                cut_off = False  # the blank value that YAML gives a piece which it took for a key
            elif in_brackets and children and (joined := self._rejoined(*children[-1], node, event)):
                children[-1] = joined, event
                cut_off = True
            else:
                children.append((node, event))
                cut_off = False
        return children

    def _rejoined(self, before: Any, before_event: Any, node: Any, event: Any) -> Text | None:
        """`EUR 1,000` and `max(a, b)` are each one value, although a comma ends a value between brackets."""
        if not (_is_plain(before_event) and _is_plain(event) and before and node):
            return None
        touching = event.start_mark.index == before_event.end_mark.index + 1
        if touching and before[-1].isdigit() and node[0].isdigit():
            return text_at(f"{before},{node}", before.source)
        if before.count("(") > before.count(")") and not self._rest_of_line(event).startswith(":"):
            return text_at(f"{before}, {node}", before.source)
        return None

    def _rest_of_line(self, event: Any) -> str:
        mark = event.end_mark
        return self.lines[mark.line][mark.column :] if mark.line < len(self.lines) else ""

    def _fields(self, children: list[tuple[Any, Any]], source: Source) -> Fields:
        fields = fields_at((), source)
        merged: dict[str, Any] = {}
        for (key, _), (value, event) in zip(children[::2], children[1::2], strict=False):
            if not isinstance(key, Text):
                self.problems.add(key.source, "a list or mapping stands where a key belongs; expected `key: value`")
            elif key == "<<" and isinstance(value, Fields):
                merged |= value
            elif key in fields:
                first = locate(fields, key).line
                self.problems.add(key.source, f"'{key}' is given twice (first on line {first}); keep one")
            else:
                fields[key] = self._with_number_sign(value, event) if key in _PROSE_KEYS else value
        fields.update({key: value for key, value in merged.items() if key not in fields})
        return fields

    def _with_number_sign(self, value: Any, event: Any) -> Any:
        """In `cite: Circular #12` the sign is part of the text. A comment's `#` has a space after it."""
        if _is_plain(event) and re.match(r"\s+#[^\s#]", rest := self._rest_of_line(event)):
            return text_at((value + re.split(r"\s+#(?:\s|$)", rest)[0]).strip(), value.source)
        return value


def _is_plain(event: Any) -> bool:
    return isinstance(event, yaml.ScalarEvent) and not event.style
