"""Text files of separated values: their encoding, their separator, and where in them the table lies."""

import io
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from policyengine.basics.problems import InputError, Problems
from policyengine.basics.text import marked_encoding
from policyengine.inputs import limits
from policyengine.inputs.formats.tables import (
    HEADINGS_WITHIN,
    Area,
    Column,
    Grid,
    Outline,
    Place,
    Surroundings,
    Table,
    lines_in_words,
    refuse_lines,
    too_many_cells,
)
from policyengine.inputs.formats.text_blocks import (
    BAD_BYTE,
    HEAD_BYTES,
    LineError,
    LongLineError,
    Part,
    RowShape,
    first_undecodable,
    joined_column,
    line_end,
    parse_block,
    row_end,
    split_rows,
    swallowing_lines,
    whole_lines,
    whole_rows,
)
from policyengine.inputs.formats.threads import in_parallel

BLOCK_BYTES = 8_000_000

_SEPARATORS = ",;\t|"
_UNCLOSED = 'a quotation mark (") opens here and takes in the rows below; close it or remove it'
_STRAY_RETURN = "has a line break (a carriage return) inside a cell; remove it, or put quotation marks round the cell"
#: Letters and the euro sign as UTF-8 writes them, which text in a code page hardly ever holds.
_UNICODE_LETTER = re.compile(rb"[\xc3\xc5][\x80-\xbf]|\xe2\x82\xac")

_Form = TypeVar("_Form", Grid, Table)


@dataclass(frozen=True)
class _Start:
    """A file, opened at the first line that may belong to its table."""

    head: Grid
    """The first rows from there, whole, under the file's separator."""
    above: list[tuple[int, bytes]]
    """The lines before it. Of very many, only those at the top and those nearest are kept."""
    skipped: int
    block: bytes
    later_blocks: Iterator[bytes]

    @property
    def separator(self) -> str:
        return self.head.place.separator or ","


@dataclass(frozen=True)
class TextFile:
    """A file of separated values. `pieces` gives its bytes from the start, each time that it is called."""

    place: Place
    pieces: Callable[[], Iterator[bytes]]
    encoding: str | None
    note: Callable[[Place, str], None]

    def grid(self, outline: Outline) -> Grid:
        """Return every row of the file, which must be small. Faults outside the outline's area are passed over."""
        return self._decoded(lambda blocks: self._grid(blocks, outline))

    def table(self, outline: Outline) -> Table:
        """Return the table in a file of any size. Most columns are kept as codes for their distinct values."""
        return self._decoded(lambda blocks: self._table(blocks, outline))

    def _decoded(self, read: Callable[[Iterator[bytes]], _Form]) -> _Form:
        """Return what `read` makes of the file in its declared encoding, or else as UTF-8, or else as Windows-1252."""
        try:
            return read(self._lines(self.encoding))
        except LineError as error:
            if not error.undecodable:
                raise InputError.at(self.place.at(error.line), _STRAY_RETURN) from error
            if self._may_be_code_page(error.undecodable):
                with suppress(LineError):
                    result = read(self._lines("cp1252"))
                    self.note(self.place, "not Unicode, so read as Windows-1252; if names look wrong, set `encoding`")
                    return result
            raise self._not_text(error.line) from error

    def _may_be_code_page(self, content: bytes) -> bool:
        return not (self.encoding or _UNICODE_LETTER.search(content) or marked_encoding(next(self.pieces(), b"")[:4]))

    def _not_text(self, line: int | None) -> InputError:
        return InputError.at(
            self.place.at(line),
            f"is not {self.encoding or 'Unicode'} text throughout; save it as UTF-8, or set the right `encoding`",
        )

    def _lines(self, encoding: str | None) -> Iterator[bytes]:
        try:
            yield from whole_lines(self.pieces(), encoding)
        except UnicodeError as error:
            raise self._not_text(None) from error
        except LongLineError as error:
            line = 1
            with suppress(LongLineError):  # counting lines on the first reading would slow every file
                for block in whole_lines(self.pieces(), encoding):
                    line += block.count(b"\n")
            fault = f"is a line of over {limits.LINE_BYTES:,} bytes; shorten it, or check that the file is a table"
            raise InputError.at(self.place.at(line), fault) from error

    def _start(self, blocks: Iterator[bytes], outline: Outline) -> _Start:
        block = next(blocks, b"")
        if b"\0\0" in block[:4096].rstrip(b"\0"):
            raise InputError.at(self.place.at(), "is not a table; expected CSV, a workbook, Parquet or JSON")
        declared = re.match(r'"?sep=([ -~\t])', block[:10].decode(errors="ignore"), re.IGNORECASE)
        skipped = 1 if declared else 0
        blocks = chain([block[line_end(block, skipped) :]], blocks)
        top: list[tuple[int, bytes]] = []
        nearest: deque[tuple[int, bytes]] = deque(maxlen=HEADINGS_WITHIN)
        to_skip, block = outline.area.first_line - 1 if outline.area else 0, b""
        for following in blocks:
            *lines, rest = following.split(b"\n", max(to_skip - skipped, 0))
            numbered = enumerate(lines, skipped + 1)
            top += islice(numbered, HEADINGS_WITHIN - len(top))
            nearest += numbered
            skipped += len(lines)
            block += rest if skipped >= to_skip else b""
            if len(block) >= HEAD_BYTES:
                break
        head = self._head(block, skipped, self.place.separator or (declared[1] if declared else None), outline)
        return _Start(head, [*top, *nearest], skipped, block, blocks)

    def _head(self, block: bytes, skipped: int, separator: str | None, outline: Outline) -> Grid:
        """Return the first rows, under the separator that makes the best headings of one of them."""
        start = block[: block.find(b"\n", HEAD_BYTES) + 1 or None].decode(errors="ignore")
        text = "".join(islice(io.StringIO(re.sub(r"\r(?!\n)", " ", start), newline="\n"), HEADINGS_WITHIN))
        grids = []
        for candidate in separator or [mark for mark in _SEPARATORS if mark in text] or ",":
            rows, lines = split_rows(text, candidate)
            grids.append(Grid(replace(self.place, separator=candidate), rows, [skipped + line for line in lines]))
        best = grids[0]
        if len(grids) > 1:
            best = max(grids, key=lambda grid: (grid.find_headings(outline.score)[0], sum(map(len, grid.rows))))
        if max(map(len, best.rows), default=0) > limits.COLUMNS:
            raise InputError.at(self.place.at(), f"has over {limits.COLUMNS:,} columns, the most that a table may have")
        return best

    def _grid(self, blocks: Iterator[bytes], outline: Outline) -> Grid:
        content = b"".join(blocks)
        cells = sum(map(content.count, _SEPARATORS.encode()))
        if content.count(b"\n") > limits.SMALL_TABLE_ROWS or cells > limits.SHEET_CELLS:
            most = f"{limits.SMALL_TABLE_ROWS:,} rows or {limits.SHEET_CELLS:,} cells"
            raise InputError.at(self.place.at(), f"has over {most}; if it lists contracts, put it under `positions`")
        start, area = self._start(iter([content]), outline), outline.area
        place, separator, body = start.head.place, start.separator, start.block
        if area and area.last_line:
            body = body[: row_end(body, max(area.last_line - start.skipped, 0), separator)]
        with _counting_from(start.skipped):
            rows, lines = split_rows(body.decode(errors="surrogateescape"), separator)
        unclosed = swallowing_lines(body, rows, lines, separator, max(map(len, rows), default=0))
        inside = Grid(place, rows, [start.skipped + line for line in lines])
        if BAD_BYTE.search(body.decode(errors="surrogateescape")):
            inside = _without_bad_bytes(inside, outline, content)
        if unclosed:
            raise InputError.at(place.at(start.skipped + unclosed[0]), _UNCLOSED)
        self._check_titles(b"\n".join(text for _, text in start.above), content)
        above = _loose_rows(place, start.above)
        below = _loose_rows(place, _numbered(start.block[len(body) :], start.skipped + body.count(b"\n")))
        return Grid(place, [*above.rows, *inside.rows, *below.rows], [*above.lines, *inside.lines, *below.lines])

    def _check_titles(self, titles: bytes, content: bytes) -> None:
        """Raise `LineError` if only a code page explains the titles or headings, where a `£` or an `é` matters."""
        if BAD_BYTE.search(titles.decode(errors="surrogateescape")) and self._may_be_code_page(content):
            with suppress(UnicodeError):
                titles.decode("cp1252")
                raise LineError(1, content)

    def _table(self, blocks: Iterator[bytes], outline: Outline) -> Table:
        start, area = self._start(blocks, outline), outline.area
        if start.head.is_empty and not area:
            raise InputError.at(self.place.at(), "is empty; expected a row of headings and a row for each contract")
        head = start.head.within(area)
        headings, heading_row, under = head.headings(outline)
        place, head_end = head.place, 0
        if under:
            head_end = row_end(start.block, head.lines[:under][-1] - start.skipped, start.separator)
        lines_above = start.skipped + start.block.count(b"\n", 0, head_end)
        self._check_titles(b"\n".join([*(text for _, text in start.above), start.block[:head_end]]), start.block)
        self._refuse_open_heading(start, head_end)

        shape = _row_shape(start, head, outline)
        rows = whole_rows(chain([start.block[head_end:]], start.later_blocks), shape.separator)
        body = _Body(rows, place, area, lines_above)
        parts, lines = self._parse(body, shape, place, lines_above)

        def joined(position: int) -> Column:
            index = position - place.first_column
            heading = headings[index] if index < len(headings) else ""
            return joined_column(heading, index, [part.take(position, shape.encoded[position]) for part in parts])

        present = [
            position
            for position in shape.encoded
            if position - place.first_column < len(headings) or any(position in part.columns for part in parts)
        ]
        columns = list(in_parallel(joined, present) if len(parts) > 1 else map(joined, present))
        pa.default_memory_pool().release_unused()
        above = _loose_rows(place, start.above).titles_above(len(start.above))
        surroundings = Surroundings(above, body.next_row or (), body.has_rows_below)
        titles = (*above, *head.titles_above(heading_row))
        return Table(place, tuple(columns), lines, head.lines[heading_row], titles, surroundings=surroundings)

    def _refuse_open_heading(self, start: _Start, head_end: int) -> None:
        """Raise `InputError` if a quotation mark among the headings has taken in rows, which would then be lost."""
        block, width = start.block[:head_end], len(start.head.rows[0])
        with _counting_from(start.skipped):
            rows, lines = split_rows(block.decode(errors="replace"), start.separator)
        unclosed = swallowing_lines(block, rows, lines, start.separator, max([width, *map(len, rows)]))
        if lines and lines[-1] in unclosed:
            raise InputError.at(self.place.at(start.skipped + lines[-1]), _UNCLOSED)

    def _parse(
        self, body: "_Body", shape: RowShape, place: Place, lines_above: int
    ) -> tuple[list[Part], NDArray[np.int32]]:
        """Return each block parsed and the line of each row, or raise `InputError` for rows of the wrong shape."""
        parts, starts = [], [lines_above]
        try:
            for part in in_parallel(lambda block: parse_block(block, shape), body):
                parts.append(part)
                starts.append(starts[-1] + part.line_count)
        except LineError as error:
            error.line += starts[-1]
            raise

        def in_file(lines_of: Callable[[Part], Any]) -> NDArray[np.int32]:
            lines = (np.asarray(lines_of(part), np.int32) + start for part, start in zip(parts, starts, strict=False))
            return np.concatenate([np.empty(0, np.int32), *lines])

        problems = Problems()
        refuse_lines(place, in_file(lambda part: part.too_long), too_many_cells(shape.width), problems)
        refuse_lines(place, in_file(lambda part: part.unclosed), _UNCLOSED, problems)
        problems.raise_if_any()
        short = in_file(lambda part: part.too_short)
        if len(short):
            self.note(place, f"fewer cells than headings on {lines_in_words(short, 10)}; the last are taken as blank")
        return parts, in_file(lambda part: np.arange(1, part.line_count + 1) if part.lines is None else part.lines)


@contextmanager
def _counting_from(skipped: int) -> Iterator[None]:
    """Give a `LineError` its line in the file, where this many lines lie above its block."""
    try:
        yield
    except LineError as error:
        error.line += skipped
        raise


def _row_shape(start: _Start, head: Grid, outline: Outline) -> RowShape:
    """Return what the rows under the headings should hold. `head` is the start of the file cut to its range."""
    headings, heading_row, under = head.headings(outline)
    width = max(map(len, start.head.rows[heading_row : under or len(head.rows)]))
    first = head.place.first_column
    end = min(outline.area.last_column + 1, limits.COLUMNS) if outline.area else width
    encoded = {
        first + index: not outline.is_distinct(heading)
        for index, heading in enumerate(headings + [""] * (end - first - len(headings)))
        if not outline.is_ignored(heading, head.place.letters(index))
    }
    return RowShape(start.separator, width, max(width, end), encoded)


class _Body:
    """The blocks of a file to the end of its range. Once they are read, it also knows what lies below."""

    def __init__(self, blocks: Iterator[bytes], place: Place, area: Area | None, lines_above: int) -> None:
        self.blocks, self.place, self.area, self.lines_above = blocks, place, area, lines_above
        self.next_row: tuple[str, ...] | None = None
        self.has_rows_below = False

    def __iter__(self) -> Iterator[bytes]:
        if not (self.area and self.area.last_line):
            yield from self.blocks
            return
        remaining = self.area.last_line - self.lines_above
        for block in self.blocks:  # to the end, so that the whole file is hashed
            end = row_end(block, remaining, self.place.separator or ",") if remaining > 0 else 0
            if end:
                yield block[:end]
                remaining -= block.count(b"\n", 0, end)
            for line in io.BytesIO(block[end:]):
                if self.has_rows_below:
                    break
                row = tuple(_loose_row(line, self.place)[self.area.columns])
                self.next_row = row if self.next_row is None else self.next_row
                self.has_rows_below = any(row)


def _numbered(block: bytes, lines_above: int) -> list[tuple[int, bytes]]:
    return list(enumerate(io.BytesIO(block), lines_above + 1))


def _loose_row(line: bytes, place: Place) -> list[str]:
    """Return the cells of a line outside the table's range, which need not be well formed."""
    rows = split_rows(line.decode(errors="ignore").rstrip("\r\n").replace("\r", " "), place.separator or ",")[0]
    return rows[0] if rows else []


def _loose_rows(place: Place, lines: Sequence[tuple[int, bytes]]) -> Grid:
    return Grid(place, [_loose_row(text, place) for _, text in lines], [line for line, _ in lines])


def _without_bad_bytes(grid: Grid, outline: Outline, content: bytes) -> Grid:
    """Return the grid with a mark for each byte that is not text, or raise `LineError` if one is in a cell to read."""
    marked = replace(grid, rows=[[BAD_BYTE.sub("\ufffd", cell) for cell in row] for row in grid.rows])
    table = marked.within(outline.area)
    headings, _, under = table.headings(outline)
    width = max(map(len, table.rows))
    positions = range(table.place.first_column, table.place.first_column + width)
    wanted = [
        positions[index]
        for index, heading in enumerate(headings + [""] * (width - len(headings)))
        if not outline.is_ignored(heading, table.place.letters(index))
    ]
    line = first_undecodable(grid.rows[:under], grid.lines[:under], positions) or first_undecodable(
        grid.rows[under:], grid.lines[under:], wanted
    )
    if line:
        raise LineError(line, content)
    return marked
