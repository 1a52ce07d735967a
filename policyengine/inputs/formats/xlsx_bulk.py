"""Reads a large Excel sheet a block of rows at a time, where its XML has the plain form that spreadsheets write.

Each block is first matched, whole, against a pattern for that form. A sheet with anything else in it is left to the XML
parser in `xlsx`, which is ten times slower and has the last word on what a cell means and what is damaged.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import IO, Any, Literal, NamedTuple
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from policyengine.inputs import limits
from policyengine.inputs.formats.cells import TYPED
from policyengine.inputs.formats.sheets import RowBlock
from policyengine.inputs.formats.tables import Mask, as_mask, byte_ranges, column_index, text_array
from policyengine.inputs.formats.threads import in_parallel

BLOCK_BYTES = 4_000_000

_LONGEST_ROW_BYTES = 20_000_000
_ATTRIBUTES = r'(?: [A-Za-z][\w:]*="[^"<>&\x00-\x1f]*")*'
_TEXT = r"(?:[^<&\x00-\x08\x0b\x0c\x0e-\x1f]|&#?\w+;)*"
_FORMULA = rf"<f{_ATTRIBUTES}(?: ?/>|>{_TEXT}</f>)"
_VALUE = rf'<v>{_TEXT}</v>|<v ?/>|<is><t(?: xml:space="preserve")?(?: ?/>|>{_TEXT}</t>)</is>'
_CELL = rf'<c r="[A-Z]{{1,3}}[1-9]\d{{0,6}}"{_ATTRIBUTES}(?: ?/>|>(?:{_FORMULA})?(?:{_VALUE})?</c>)'
_ROWS = rf"^\s*(?:<row{_ATTRIBUTES}(?: ?/>|>\s*(?:{_CELL}\s*)*</row>)\s*)*$"
_HEAD = re.compile(
    rb'(?:\xef\xbb\xbf)?(?:<\?xml version="1.0"(?: encoding="(?i:utf-8)")?(?: standalone="\w+")? ?\?>)?'
    rb"(?:[^<]|<(?![!?]))*?<sheetData>"
)


class UnusualXmlError(Exception):
    """The sheet is not all in the plain form."""


class CellForm(NamedTuple):
    """All that a cell's XML says, apart from its address and its value."""

    kind: str | None
    style: str
    has_formula: bool
    has_value: bool


@dataclass(frozen=True)
class CellMeanings:
    """How a workbook's values become text."""

    text_of: Callable[[CellForm, str], str]
    shortcut_for: Callable[[CellForm], Literal["shared", "text", "number"] | None]
    """Names the forms whose ordinary values `text_of` would only look up, copy or write out as plain numbers."""
    shared_texts: Any


def tag_prefix(xml: bytes) -> bytes:
    """Return what a part's first tag has before its name, as the `x:` of Microsoft's library; usually nothing."""
    found = re.match(rb"[^<]*(?:<\?[^<]*)?<(\w+:)", xml)
    return found[1] if found else b""


def read_in_bulk(stream: IO[bytes], meanings: CellMeanings) -> tuple[list[RowBlock], bytes]:
    """Return a sheet's cells, and its XML without the rows; or raise `UnusualXmlError`."""
    first = stream.read(BLOCK_BYTES)
    prefix = tag_prefix(first)

    def unprefixed(xml: bytes) -> bytes:
        return xml.replace(b"<" + prefix, b"<").replace(b"</" + prefix, b"</") if prefix else xml

    first = unprefixed(first)
    head = _HEAD.match(first)
    if not head:
        raise UnusualXmlError
    around = [head[0]]

    def whole_rows() -> Iterator[bytes]:
        left = first[head.end() :]
        while (piece := stream.read(BLOCK_BYTES)) or b"</row>" in left:
            block = unprefixed(left + piece)
            cut = block.rfind(b"</row>") + len(b"</row>") if b"</row>" in block else 0
            left = block[cut:]
            if len(left) > _LONGEST_ROW_BYTES:
                raise UnusualXmlError
            yield block[:cut]
        around.append(left)

    @lru_cache(maxsize=65_536)
    def text_of(form: CellForm, written: str) -> str:
        is_literal = not ("&" in written or "\r" in written)
        return meanings.text_of(form, written if is_literal else ElementTree.XML(f"<t>{written}</t>").text or "")

    blocks, size = [], 0
    for block in in_parallel(lambda xml: _row_block(xml, meanings, text_of), whole_rows()):
        blocks.append(block)
        size += len(block.rows) * len(block.columns)
        if size > limits.SHEET_CELLS:
            raise UnusualXmlError
    return blocks, b"".join(around)


def _row_block(xml: bytes, meanings: CellMeanings, text_of: Callable[[CellForm, str], str]) -> RowBlock:
    """Return the cells that hold something in the XML of some whole rows."""
    cells = _Cells(xml)
    order, parts = [np.empty(0, np.intp)], []
    for form, members in cells.by_form():
        values = cells.values(members)
        is_ordinary, texts = _ordinary_texts(values, form, meanings)
        others = pc.dictionary_encode(values.filter(~is_ordinary))
        order += [members[is_ordinary], members[~is_ordinary]]
        parts += [texts, text_array(text_of(form, text) for text in others.dictionary.to_pylist()).take(others.indices)]
    texts, listed = pa.concat_arrays([*parts, text_array([""])]), np.concatenate(order)
    blank = len(listed)
    positions = np.full(cells.count, blank)
    positions[listed] = np.arange(len(listed))
    is_filled = np.asarray(pc.binary_length(texts))[positions] > 0
    rows, columns = (numbers[is_filled] for numbers in cells.addresses())
    if (np.diff(rows * 2**16 + columns) <= 0).any():
        raise UnusualXmlError
    is_first = np.diff(rows, prepend=-1) > 0
    is_used = np.bincount(columns) > 0
    if is_used.sum() * is_first.sum() > limits.SHEET_CELLS:
        raise UnusualXmlError
    matrix = np.full((is_used.sum(), is_first.sum()), blank)
    matrix[(np.cumsum(is_used) - 1)[columns], np.cumsum(is_first) - 1] = positions[is_filled]
    return RowBlock(rows[is_first], dict(zip(np.flatnonzero(is_used).tolist(), map(texts.take, matrix), strict=True)))


class _Cells:
    """Where the parts of each cell lie in the XML of some whole rows. In the plain form, every `<` opens a tag."""

    def __init__(self, xml: bytes) -> None:
        whole = pa.array([xml], pa.large_binary())
        whole.cast(pa.large_string())  # which fails unless it is UTF-8
        if not pc.match_substring_regex(whole, _ROWS)[0].as_py():
            raise UnusualXmlError
        self._xml, self._bytes = xml, np.frombuffer(xml, np.uint8)
        tags = np.flatnonzero(self._bytes == ord("<"))
        initials = self._bytes[tags + 1]
        cell_tags = np.flatnonzero(initials == ord("c"))
        self.count = len(cell_tags)
        self._letters = tags[cell_tags] + len('<c r="')
        self._digits = self._past(self._letters, "A", "Z")
        self._address_ends = self._past(self._digits, "0", "9")
        self._next_tags = tags[cell_tags + 1]
        self._has_formula = initials[cell_tags + 1] == ord("f")

        value_tags = np.flatnonzero((initials == ord("v")) | (initials == ord("t")))
        owners = (np.cumsum(initials == ord("c"), dtype=np.int32) - 1)[value_tags]
        opening, closing = tags[value_tags], tags[value_tags + 1]
        has_attribute = (self._bytes[opening + 2] == ord(" ")) & (self._bytes[opening + 3] == ord("x"))
        last_marks = opening + np.where(has_attribute, len('<t xml:space="preserve"'), len("<t"))
        self._has_value = np.zeros(len(cell_tags), dtype=bool)
        self._has_value[owners] = True
        self._value_starts, self._value_ends = self._next_tags.copy(), self._next_tags.copy()
        self._value_starts[owners] = np.where(self._bytes[last_marks] == ord(">"), last_marks + 1, closing)
        self._value_ends[owners] = closing

    def _past(self, starts: NDArray[np.intp], lowest: str, highest: str) -> NDArray[np.intp]:
        """Return the end of the run of such characters at each start."""
        ends = starts.copy()
        while (goes_on := self._bytes[ends] - np.uint8(ord(lowest)) <= ord(highest) - ord(lowest)).any():
            ends += goes_on
        return ends

    def _between(self, starts: NDArray[np.intp], ends: NDArray[np.intp]) -> Any:
        return byte_ranges(self._xml, starts, ends).view(pa.large_string())

    def addresses(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Return the row and the column of each cell, from 0."""
        letters = pc.dictionary_encode(self._between(self._letters, self._digits))
        columns = np.array(list(map(column_index, letters.dictionary.to_pylist())), dtype=np.int64)
        rows = np.asarray(self._between(self._digits, self._address_ends).cast(pa.int64())) - 1
        return rows, columns[np.asarray(letters.indices)]

    def by_form(self) -> Iterator[tuple[CellForm, NDArray[np.intp]]]:
        """Yield each form that has a value or a formula, with the numbers of the cells that have it."""
        tags = pc.dictionary_encode(self._between(self._address_ends + 1, self._next_tags))
        keys = np.asarray(tags.indices) * 4 + self._has_formula * 2 + self._has_value
        for key in np.flatnonzero(np.bincount(keys)).tolist():
            if key % 4:
                attributes = ElementTree.XML(f"<c{tags.dictionary[key // 4].as_py()}</c>").attrib
                if "r" in attributes:  # a second address
                    raise UnusualXmlError
                form = CellForm(attributes.get("t"), attributes.get("s", "0"), bool(key & 2), bool(key & 1))
                yield form, np.flatnonzero(keys == key)

    def values(self, members: NDArray[np.intp]) -> Any:
        """Return these cells' values as they are written, with any escapes."""
        return self._between(self._value_starts[members], self._value_ends[members])


def _ordinary_texts(values: Any, form: CellForm, meanings: CellMeanings) -> tuple[Mask, Any]:
    """Return which values of one form need no look singly, and their text."""
    shortcut = meanings.shortcut_for(form)
    if shortcut == "shared":
        is_ordinary = as_mask(pc.ascii_is_decimal(values))
        return is_ordinary, meanings.shared_texts.take(values.filter(is_ordinary).cast(pa.int64()))
    if shortcut == "text":
        escaped_or_zero = r"[&\r]|_x|^[^!-~]*0[^!-~]*$"
        is_ordinary = ~as_mask(pc.match_substring_regex(values, escaped_or_zero))
        return is_ordinary, values.filter(is_ordinary)
    if shortcut == "number":
        return _number_texts(values)
    return np.zeros(len(values), dtype=bool), text_array([])


def _number_texts(values: Any) -> tuple[Mask, Any]:
    """Return which values are numbers that Arrow writes as `cell_text` does, and their text.

    Zero is not one, since it may stand for a formula that was never calculated.
    """
    is_decimal = pc.match_substring_regex(values, r"^-?\d{1,10}(?:\.\d{1,30})?$")
    numbers = pc.if_else(is_decimal, values, "0").cast(pa.float64())
    sizes = np.abs(np.asarray(numbers))
    is_ordinary = (sizes >= 1e-4) & (sizes < 1e10)
    texts = numbers.filter(is_ordinary).cast(pa.large_string())
    marks = text_array([TYPED, ""]).take((sizes[is_ordinary] % 1 == 0).view(np.int8))
    return is_ordinary, pc.binary_join_element_wise(marks, texts, pa.scalar("", pa.large_string()))
