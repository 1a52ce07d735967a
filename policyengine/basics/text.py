"""Small helpers for users' words."""

import codecs
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable
from functools import lru_cache
from typing import TypeVar

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
Item = TypeVar("Item")

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def without_controls(text: str) -> str:
    """Users' words with no line break, escape code or change of direction in them."""
    return _CONTROL.sub(" ", text)


@lru_cache(maxsize=16_384)
def match_key(text: str) -> str:
    """The form in which categories and column values are compared: case and padding do not count."""
    return " ".join(unicodedata.normalize("NFKC", text).split()).casefold()


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes show: a byte-order mark, or UTF-16's alternating zeros."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 4 and head[0] and head[2] and not head[1] and not head[3]:
        return "utf-16-le"
    if len(head) >= 4 and head[1] and head[3] and not head[0] and not head[2]:
        return "utf-16-be"
    return None


def repeated(items: Iterable[Item], key: Callable[[Item], Hashable] = lambda item: item) -> list[Item]:
    """Each item that has the key of an earlier one."""
    seen: set[Hashable] = set()
    again = []
    for item in items:
        if key(item) in seen:
            again.append(item)
        seen.add(key(item))
    return again


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the other letters alone."""
    return text[:1].upper() + text[1:]


def with_full_stop(text: str) -> str:
    return text if text.endswith((".", "?", ":")) else f"{text}."


def sentence(words: str) -> str:
    return with_full_stop(capitalised(words))


def in_words(items: Iterable[str], last_joint: str = "and") -> str:
    """`a, b and c`."""
    *first, last = list(items) or [""]
    return f"{', '.join(first)} {last_joint} {last}" if first else last


def counted(number: int, noun: str) -> str:
    """`1 contract`, `2,500 contracts`."""
    ending = "" if number == 1 else "es" if noun.endswith(("ch", "s")) else "s"
    return f"{number:,} {noun}{ending}"
