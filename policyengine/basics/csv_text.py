"""Rows as CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

# Spreadsheets skip leading blanks before deciding that a cell is a formula, and some accept full-width signs.
_FORMULA_START = re.compile(r"[\t\r\n]|[\s\x00-\x1f\ufeff]*[=+\-@＝＋－＠]")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")


def csv_text(rows: Iterable[Mapping[str, object]], columns: Sequence[str]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe; numbers are written as they are.

    Lines end in CR LF, so write the text with `newline=""`. Excel needs the encoding `utf-8-sig`.
    """
    buffer = io.StringIO()
    # Text is always quoted, so that a spreadsheet which splits at semicolons cannot start a cell inside it.
    writer = csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC)
    csv.writer(buffer).writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return buffer.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        return _harmless(str(value))
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, int | float) else _harmless(as_words(value))


@lru_cache(maxsize=256)  # a long list repeats a few words on every row
def _harmless(words: str) -> str:
    text = _CONTROL.sub(" ", words)
    return f"'{text}" if _FORMULA_START.match(text) else text


def as_words(value: object) -> str:
    """A scope or a list as the text of one cell."""
    if isinstance(value, Mapping):
        return "; ".join(f"{name}: {label}" for name, label in value.items())
    if isinstance(value, list | tuple):
        return "; ".join(map(str, value))
    return "" if value is None else str(value)
