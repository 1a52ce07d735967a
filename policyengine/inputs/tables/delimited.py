"""Text files of separated values: their encoding, their separator and their headings."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from policyengine.basics.problems import InputError, Problems
from policyengine.basics.text import marked_encoding
from policyengine.inputs import limits
from policyengine.inputs.tables.blocks import (
    HEAD_BYTES,
    UNCLOSED,
    Part,
    cut_into_blocks,
    in_parallel,
    joined_column,
    parse_block,
    split_rows,
    swallowing_lines,
)
from policyengine.inputs.tables.cells import tidy
from policyengine.inputs.tables.forms import (
    HEADINGS_WITHIN,
    Grid,
    HeadingScore,
    Place,
    Table,
    lines_in_words,
    refuse_lines,
    too_many_cells,
)

_SEPARATORS = ",;\t|"

_Form = TypeVar("_Form", Grid, Table)


@dataclass(frozen=True)
class TextFile:
    """`pieces` gives the file's bytes from the start, each time that it is called."""

    place: Place
    pieces: Callable[[], Iterator[bytes]]
    encoding: str | None
    note: Callable[[Place, str], None]

    def grid(self, score: HeadingScore) -> Grid:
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
            place = self._head(content, score).place
            rows, lines = split_rows(text := content.decode(), place)
            if rows and rows[0] and rows[0][0].lower().startswith("sep="):
                rows[0] = []
            if unclosed := swallowing_lines(text, rows, lines, place, max(map(len, rows), default=0)):
                raise InputError.at(place.at(unclosed[0]), UNCLOSED)
            return Grid(place, rows, lines)

        return self._decoded(read)

    def table(self, score: HeadingScore, is_distinct: Callable[[str], bool]) -> Table:
        """Columns are kept as codes, but for those whose heading says that most rows differ."""
        return self._decoded(lambda blocks: self._table(blocks, score, is_distinct))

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

    def _head(self, content: bytes, score: HeadingScore) -> Grid:
        """The first rows, under the separator that makes the best headings of one of them."""
        if b"\0\0" in content[:4096].rstrip(b"\0"):
            raise InputError.at(self.place.at(), "is not a table; expected CSV, a workbook, Parquet or JSON")
        text = "".join(islice(io.StringIO(content[:HEAD_BYTES].decode(errors="ignore"), newline=""), HEADINGS_WITHIN))
        declared = re.match(r'"?sep=([ -~\t])', text, re.IGNORECASE)
        separators = declared[1] if declared else [each for each in _SEPARATORS if each in text] or ","
        grids = []
        for separator in separators:
            place = replace(self.place, separator=separator)
            grids.append(Grid(place, *split_rows(text, place)))
        best = grids[0]
        if len(grids) > 1:
            best = max(grids, key=lambda grid: (grid.find_headings(score)[0], sum(map(len, grid.rows))))
        if max(map(len, best.rows), default=0) > limits.COLUMNS:
            raise InputError.at(self.place.at(), f"has over {limits.COLUMNS:,} columns, the most that a table may have")
        return best

    def _table(self, blocks: Iterator[bytes], score: HeadingScore, is_distinct: Callable[[str], bool]) -> Table:
        first = next(blocks, b"")
        head = self._head(first, score)
        if head.is_empty:
            raise InputError.at(self.place.at(), "is empty; expected a row of headings and a row for each contract")
        heading_row = head.find_headings(score)[1]
        headings, place = [tidy(text) for text in head.rows[heading_row]], head.place
        lines_above = head.lines[heading_row] + sum(cell.count("\n") for cell in head.rows[heading_row])
        rest = b"".join(first.split(b"\n", lines_above)[lines_above:])
        encoded = [not is_distinct(heading) for heading in headings]
        parsed = in_parallel(lambda block: parse_block(block, place, encoded), filter(None, chain([rest], blocks)))
        parts, starts = [], [lines_above]
        for part in parsed:
            parts.append(part)
            starts.append(starts[-1] + part.line_count)

        def placed(pick: Callable[[Part], Any]) -> NDArray[np.int32]:
            lines = (np.asarray(pick(part), np.int32) + start for part, start in zip(parts, starts, strict=False))
            return np.concatenate([np.empty(0, np.int32), *lines])

        problems = Problems()
        refuse_lines(place, placed(lambda part: part.too_long), too_many_cells(len(headings)), problems)
        refuse_lines(place, placed(lambda part: part.unclosed), UNCLOSED, problems)
        problems.raise_if_any()
        if len(short := placed(lambda part: part.too_short)):
            self.note(place, f"fewer cells than headings on {lines_in_words(short, 10)}; the last are taken as blank")
        columns = tuple(
            joined_column(heading, index, [part.columns.pop(0) for part in parts])
            for index, heading in enumerate(headings)
        )
        lines = placed(lambda part: np.arange(1, part.line_count + 1) if part.lines is None else part.lines)
        pa.default_memory_pool().release_unused()
        return Table(place, columns, lines, head.lines[heading_row], head.titles_above(heading_row))
