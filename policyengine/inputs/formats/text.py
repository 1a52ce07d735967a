"""Text files of separated values: their encoding, their separator, and their rows, parsed in blocks on threads."""

import codecs
import csv
import io
import os
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from policyengine.basics.problems import InputError, Problems
from policyengine.basics.text import marked_encoding
from policyengine.inputs import limits
from policyengine.inputs.formats.cells import tidy
from policyengine.inputs.formats.tables import (
    HEADINGS_WITHIN,
    Area,
    Column,
    Grid,
    Outline,
    Place,
    Surroundings,
    Table,
    code_type,
    lines_in_words,
    refuse_lines,
    text_array,
    too_many_cells,
)

BLOCK_BYTES = 4_000_000
HEAD_BYTES = 200_000
_THREADS = min(os.cpu_count() or 1, 4)

UNCLOSED = 'a quotation mark (") opens here and takes in the rows below; close it or remove it'


def cut_into_blocks(pieces: Iterator[bytes], encoding: str | None, place: Place) -> Iterator[bytes]:
    """UTF-8, cut between rows."""
    first = next(pieces, b"")
    encoding = marked_encoding(first[:4]) or encoding or "utf-8"
    pieces = chain([first.removeprefix(codecs.BOM_UTF8)], pieces)
    if not encoding.startswith("utf-8"):
        pieces = (text.encode() for text in codecs.iterdecode(pieces, encoding))
    left, ends_in_returns = b"", None
    for piece in pieces:
        if ends_in_returns is None:
            ends_in_returns = piece.count(b"\r", 0, HEAD_BYTES) > piece.count(b"\r\n", 0, HEAD_BYTES + 1)
        block = left + piece
        if ends_in_returns:
            block = re.sub(rb"\r+\n|\r(?!\r*\Z)", b"\n", block)
        cut = _last_row_end(block) if len(block) >= BLOCK_BYTES // 2 else 0
        left = block[cut:]
        if len(left) - left.rfind(b"\n") > limits.LINE_BYTES:
            raise InputError.at(place.at(), f"has a line of over {limits.LINE_BYTES:,} bytes; is it a table?")
        if cut:
            yield block[:cut]
    if left := left.rstrip(b"\x1a\0"):
        yield left


def _last_row_end(block: bytes) -> int:
    end = cut = block.rfind(b"\n") + 1
    if b'"' not in block:
        return end
    quotes = block.count(b'"', 0, cut)
    for _ in range(200):  # back over the lines of a quoted cell
        if quotes % 2 == 0:
            return cut or end
        earlier = block.rfind(b"\n", 0, max(cut - 1, 0)) + 1
        quotes, cut = quotes - block.count(b'"', earlier, cut), earlier
    return end


def split_rows(text: str, place: Place) -> tuple[list[list[str]], list[int]]:
    """Each row, and the line on which it starts."""
    reader = csv.reader(io.StringIO(text, newline="\n"), delimiter=place.separator or ",", skipinitialspace=True)
    rows, lines = [], [1]
    try:
        for row in reader:
            rows.append(row)
            lines.append(reader.line_num + 1)
    except csv.Error as error:
        raise InputError.at(
            place.at(), "has a cell too long to read, or a stray line break; look for an unclosed quotation mark"
        ) from error
    return rows, lines[:-1]


def swallowing_lines(text: str, rows: list[list[str]], lines: list[int], place: Place, width: int) -> list[int]:
    """Where a stray quotation mark has made one cell of the rows below it."""
    found = [
        line
        for row, line, following in zip(rows, lines, [*lines[1:], 0], strict=False)
        if following != line + 1
        and any("\n" in cell and cell.count(place.separator or ",") >= max(width - 1, 2) for cell in row)
    ]
    # Both parsers let the end of the text close a cell, whereas a row of several lines has a mark on its last.
    before, _, last_line = text.rstrip().rpartition("\n")
    if before and lines and lines[-1] <= before.count("\n") + 1 and '"' not in last_line and lines[-1] not in found:
        found.append(lines[-1])
    return found


@dataclass
class Part:
    """One block's columns, each an Arrow array or a pair of distinct values and codes. Lines count from its start."""

    columns: list[Any]
    lines: Sequence[int] | None
    """None if every line is a row."""
    line_count: int
    too_long: list[int] = field(default_factory=list)
    too_short: list[int] = field(default_factory=list)
    unclosed: list[int] = field(default_factory=list)


def parse_block(block: bytes, place: Place, width: int, encoded: Mapping[int, bool]) -> Part:
    """Return the columns whose positions `encoded` lists, as codes where it says so. No other is converted."""
    with suppress(pa.ArrowInvalid):
        if part := _parse_regular(block, place.separator or ",", width, encoded):
            return part
    rows, lines = split_rows(text := block.decode(), place)
    part = Part([], lines, block.count(b"\n"), unclosed=swallowing_lines(text, rows, lines, place, width))
    for row, line in zip(rows, lines, strict=True):
        if line in part.unclosed:
            continue
        if len(row) > width and "".join(row[width:]).strip():
            part.too_long.append(line)
        elif 2 < len(row) < width:
            part.too_short.append(line)
    for index, is_encoded in encoded.items():
        values = text_array(row[index] if index < len(row) else "" for row in rows)
        part.columns.append(_compact(pc.dictionary_encode(values)) if is_encoded else values)
    return part


def _parse_regular(block: bytes, separator: str, width: int, encoded: Mapping[int, bool]) -> Part | None:
    has_quotes = b'"' in block
    if has_quotes and (f'{separator} "'.encode() in block or b'\n "' in block or block.startswith(b' "')):
        return None  # Arrow takes a quotation mark after a space for text
    as_codes = pa.dictionary(pa.int32(), pa.large_string())
    types = {str(index): as_codes if is_encoded else pa.large_string() for index, is_encoded in encoded.items()}
    table = pyarrow.csv.read_csv(
        pa.py_buffer(block),
        pyarrow.csv.ReadOptions(
            column_names=list(map(str, range(width))), use_threads=False, block_size=len(block) + 1
        ),
        pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, quote_char=has_quotes and '"'),
        pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=[]),
    )
    if has_quotes and len(table) != block.count(b"\n") + (not block.endswith(b"\n")):
        return None
    arrays = (column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns)
    pairs = zip(arrays, encoded.values(), strict=False)
    columns = [_compact(array) if is_encoded else array for array, is_encoded in pairs]
    return Part(columns, None, len(table))


def _compact(array: Any) -> tuple[Any, NDArray[Any]]:
    return array.dictionary, array.indices.cast(pa.from_numpy_dtype(code_type(len(array.dictionary)))).to_numpy()


def joined_column(heading: str, index: int, parts: list[Any]) -> Column:
    if not (parts and isinstance(parts[0], tuple)):
        return Column(heading, index, pa.chunked_array(parts, pa.large_string()))
    merged = pc.dictionary_encode(pa.concat_arrays([values for values, _ in parts]))
    recoded = merged.indices.to_numpy().astype(code_type(len(merged.dictionary)))
    starts = np.cumsum([0, *(len(values) for values, _ in parts)])
    codes = np.concatenate([recoded[start:].take(codes) for start, (_, codes) in zip(starts, parts, strict=False)])
    return Column(heading, index, merged.dictionary, codes)


def in_parallel(parse: Callable[[bytes], Part], blocks: Iterable[bytes]) -> Iterator[Part]:
    """In order, with only a few blocks in memory at once."""
    with ThreadPoolExecutor(_THREADS) as pool:
        waiting: deque[Future[Part]] = deque()
        for block in blocks:
            waiting.append(pool.submit(parse, block))
            if len(waiting) > _THREADS + 1:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


_SEPARATORS = ",;\t|"

_Form = TypeVar("_Form", Grid, Table)


@dataclass(frozen=True)
class TextFile:
    """`pieces` gives the file's bytes from the start, each time that it is called."""

    place: Place
    pieces: Callable[[], Iterator[bytes]]
    encoding: str | None
    note: Callable[[Place, str], None]

    def grid(self, outline: Outline) -> Grid:
        """Return every row of the file, which must be small."""

        def read(blocks: Iterator[bytes]) -> Grid:
            content = b"".join(blocks)
            if (
                content.count(b"\n") > limits.SMALL_TABLE_ROWS
                or sum(map(content.count, _SEPARATORS.encode())) > limits.SHEET_CELLS
            ):
                most = f"{limits.SMALL_TABLE_ROWS:,} rows or {limits.SHEET_CELLS:,} cells"
                raise InputError.at(
                    self.place.at(), f"has over {most}; if it lists contracts, put it under `positions`"
                )
            place = self._head(content, outline).place
            rows, lines = split_rows(text := content.decode(), place)
            if rows and rows[0] and rows[0][0].lower().startswith("sep="):
                rows[0] = []
            if unclosed := swallowing_lines(text, rows, lines, place, max(map(len, rows), default=0)):
                raise InputError.at(place.at(unclosed[0]), UNCLOSED)
            return Grid(place, rows, lines)

        return self._decoded(read)

    def table(self, outline: Outline) -> Table:
        """Return the table in a file of any size. Most columns are kept as codes for their distinct values."""
        return self._decoded(lambda blocks: self._table(blocks, outline))

    def _decoded(self, read: Callable[[Iterator[bytes]], _Form]) -> _Form:
        try:
            return read(cut_into_blocks(self.pieces(), self.encoding, self.place))
        except UnicodeError as error:
            content = error.object if isinstance(error, UnicodeDecodeError) else b""
            is_partly_unicode = re.search(rb"[\xc3\xc5][\x80-\xbf]|\xe2\x82\xac", content)
            if not (self.encoding or is_partly_unicode or marked_encoding(next(self.pieces(), b"")[:4])):
                with suppress(UnicodeError):
                    result = read(cut_into_blocks(self.pieces(), "cp1252", self.place))
                    self.note(self.place, "not Unicode, so read as Windows-1252; if names look wrong, set `encoding`")
                    return result
            raise InputError.at(
                self.place.at(self._first_undecodable_line()),
                f"is not {self.encoding or 'Unicode'} text throughout; save it as UTF-8, or set the right `encoding`",
            ) from error

    def _first_undecodable_line(self) -> int | None:
        line, encoding = 1, marked_encoding(next(self.pieces(), b"")[:4]) or self.encoding or "utf-8"
        with suppress(UnicodeError):
            for text in codecs.iterdecode(self.pieces(), encoding, "replace"):
                before, fault, _ = text.partition("\ufffd")
                line += before.count("\n")
                if fault:
                    return line
        return None

    def _head(self, content: bytes, outline: Outline) -> Grid:
        """The first rows, under the separator that makes the best headings of one of them."""
        if b"\0\0" in content[:4096].rstrip(b"\0"):
            raise InputError.at(self.place.at(), "is not a table; expected CSV, a workbook, Parquet or JSON")
        declared = re.match(r'"?sep=([ -~\t])', content[:10].decode(errors="ignore"), re.IGNORECASE)
        above = outline.area.first_line - 1 if outline.area else 0
        start = content.split(b"\n", above)[-1][:HEAD_BYTES].decode(errors="ignore")
        text = "".join(islice(io.StringIO(start, newline=""), HEADINGS_WITHIN))
        found = [separator for separator in _SEPARATORS if separator in text] or ","
        grids = []
        for separator in self.place.separator or (declared[1] if declared else found):
            place = replace(self.place, separator=separator)
            rows, lines = split_rows(text, place)
            grids.append(Grid(place, rows, [above + line for line in lines]))
        best = grids[0]
        if len(grids) > 1:
            best = max(grids, key=lambda grid: (grid.find_headings(outline.score)[0], sum(map(len, grid.rows))))
        if max(map(len, best.rows), default=0) > limits.COLUMNS:
            raise InputError.at(self.place.at(), f"has over {limits.COLUMNS:,} columns, the most that a table may have")
        return best

    def _table(self, blocks: Iterator[bytes], outline: Outline) -> Table:
        area, first = outline.area, next(blocks, b"")
        while area and first.count(b"\n") < area.first_line + HEADINGS_WITHIN and (block := next(blocks, b"")):
            first += block
        whole_rows = self._head(first, outline)
        if whole_rows.is_empty and not area:
            raise InputError.at(self.place.at(), "is empty; expected a row of headings and a row for each contract")
        head = whole_rows.within(area)
        headings, heading_row, under = head.headings(outline)
        place, width = head.place, max(map(len, whole_rows.rows[heading_row : max(under, heading_row + 1)]))
        if area:  # it may take in columns that have no heading
            headings += [""] * (max(map(len, head.rows)) - len(headings))
            width = max(width, area.first_column + len(headings))
        lines_above = head.lines[0] - 1
        if under:
            last = min(under, len(head.rows)) - 1
            lines_above = head.lines[last] + sum(cell.count("\n") for cell in whole_rows.rows[last])
        wanted = {
            index: text for index, text in enumerate(headings) if not outline.is_ignored(text, place.letters(index))
        }
        encoded = {place.first_column + index: not outline.is_distinct(text) for index, text in wanted.items()}
        *above, rest = first.split(b"\n", lines_above) if first.count(b"\n") >= lines_above else [first, b""]
        body = _Lines(chain([rest], blocks), area.last_line - lines_above if area and area.last_line else None)
        parsed = in_parallel(lambda block: parse_block(block, place, width, encoded), filter(None, body))
        parts, starts = [], [lines_above]
        for part in parsed:
            parts.append(part)
            starts.append(starts[-1] + part.line_count)

        def placed(pick: Callable[[Part], Any]) -> NDArray[np.int32]:
            lines = (np.asarray(pick(part), np.int32) + start for part, start in zip(parts, starts, strict=False))
            return np.concatenate([np.empty(0, np.int32), *lines])

        problems = Problems()
        refuse_lines(place, placed(lambda part: part.too_long), too_many_cells(width), problems)
        refuse_lines(place, placed(lambda part: part.unclosed), UNCLOSED, problems)
        problems.raise_if_any()
        if len(short := placed(lambda part: part.too_short)):
            self.note(place, f"fewer cells than headings on {lines_in_words(short, 10)}; the last are taken as blank")
        columns = tuple(
            joined_column(heading, index, [part.columns.pop(0) for part in parts]) for index, heading in wanted.items()
        )
        lines = placed(lambda part: np.arange(1, part.line_count + 1) if part.lines is None else part.lines)
        pa.default_memory_pool().release_unused()
        surroundings = _surroundings(place, area, above, body.left_over) if area else Surroundings()
        titles = (*surroundings.titles, *head.titles_above(heading_row))
        return Table(place, columns, lines, head.lines[heading_row], titles, surroundings=surroundings)


class _Lines:
    """The blocks of a file, up to a number of lines. Once they are read, `left_over` is the start of what follows."""

    def __init__(self, blocks: Iterator[bytes], most: int | None) -> None:
        self.blocks, self.most, self.left_over = blocks, most, b""

    def __iter__(self) -> Iterator[bytes]:
        if self.most is None:
            yield from self.blocks
            return
        remaining = self.most
        for block in self.blocks:  # to the end, so that the whole file is hashed
            after = block.split(b"\n", remaining)[-1] if block.count(b"\n") >= remaining else b""
            yield block[: len(block) - len(after)]
            remaining = max(remaining - block.count(b"\n"), 0)
            self.left_over = (self.left_over + after[:HEAD_BYTES])[:HEAD_BYTES]


def _surroundings(place: Place, area: Area, above: Sequence[bytes], below: bytes) -> Surroundings:
    texts = (tidy(line.decode(errors="ignore")).strip(f'"{place.separator}') for line in above[: area.first_line - 1])
    rows = [row[area.columns] for row in split_rows(below.decode(errors="ignore"), place)[0]]
    titles = tuple((line, text) for line, text in enumerate(texts, 1) if text)
    return Surroundings(titles, tuple(rows[0] if rows else ()), any(map(any, rows)))
