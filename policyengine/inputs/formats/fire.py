"""JSON in the shape that the FIRE data standard uses: named lists of records, usually under `data`."""

import json
import re
from collections import defaultdict, deque
from contextlib import suppress
from typing import Any, NamedTuple

from policyengine.basics.problems import InputError
from policyengine.basics.text import marked_encoding
from policyengine.inputs.formats.cells import quoted
from policyengine.inputs.formats.tables import Place

_ID = re.compile(r'"id"\s*:\s*(?:"((?:[^"\\\n]|\\.)*)"|(-?\d+))')


class Entry(NamedTuple):
    """One item of a list, which is a record if its value is a `dict`."""

    value: Any
    line: int | None
    """The line of its `id`, or None if it has none."""


def read_lists(content: bytes, place: Place, expected: str) -> dict[str, list[Entry]]:
    """Return the entries of each list by the list's name in lower case, with those of several batches joined.

    Raises `InputError`, ending in the words `expected`, if the content is not JSON; and if an object repeats a key.
    """
    # The parser gives no positions, but it finishes objects in the order of the text, so each takes its id's next line.
    line_of_object: dict[int, int] = {}

    def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = dict(pairs)
        lines = lines_by_id.get(str(fields.get("id")))
        line = lines.popleft() if lines else None
        if len(fields) < len(pairs):
            keys = [key for key, _ in pairs]
            repeated = next(key for key in fields if keys.count(key) > 1)
            raise InputError.at(place.at(line), f"one object gives {quoted(repeated)} twice; keep one")
        if line:
            line_of_object[id(fields)] = line
        return fields

    try:
        text = content.decode(marked_encoding(content[:4]) or "utf-8")
        lines_by_id = _lines_by_id(text)
        document = json.loads(text, object_pairs_hook=as_object)
    except json.JSONDecodeError as error:
        raise InputError.at(place.at(error.lineno), f"is not valid JSON ({error.msg}); {expected}") from error
    except (ValueError, RecursionError) as error:
        raise InputError.at(place.at(), f"cannot be read as JSON in UTF-8; {expected}") from error

    lists: dict[str, list[Entry]] = {}
    for batch in _as_list(document):
        named = batch.get("data", batch) if isinstance(batch, dict) else batch
        if not isinstance(named, dict):
            raise InputError.at(place.at(), f"holds something other than lists with names; {expected}")
        for name, values in named.items():
            entries = (Entry(value, line_of_object.get(id(value))) for value in _as_list(values))
            lists.setdefault(name.lower(), []).extend(entries)
    return lists


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _lines_by_id(text: str) -> dict[str, deque[int]]:
    """Return the lines on which each `id` stands, in order."""
    lines: dict[str, deque[int]] = defaultdict(deque)
    line, done = 1, 0
    for found in _ID.finditer(text):
        line, done = line + text.count("\n", done, found.start()), found.start()
        identifier = found[2] or found[1]
        if "\\" in identifier:
            with suppress(ValueError):  # the parser reports a bad escape, with its line
                identifier = json.loads(f'"{identifier}"')
        lines[identifier].append(line)
    return lines
