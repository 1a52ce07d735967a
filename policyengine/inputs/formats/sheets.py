"""What the readers of every workbook format share: a sheet's cells, kept without the empty space between them."""

import io
import re
import zipfile
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import IO, Any, NamedTuple
from xml.parsers import expat

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from policyengine.basics.problems import InputError
from policyengine.inputs import limits
from policyengine.inputs.formats.numbers import looks_like_number
from policyengine.inputs.formats.tables import (
    HEADINGS_WITHIN,
    FarCell,
    Grid,
    Place,
    RowsInColumns,
    are_strays,
    text_array,
    widest_grid,
)

#: A cell is far from a table if more empty columns than this lie between them.
_FAR_COLUMNS = 50


class RowBlock(NamedTuple):
    """The numbers of some rows that hold something, and by column an Arrow array of their text. Both count from 0."""

    rows: NDArray[np.int64]
    columns: dict[int, Any]


class SheetCells:
    """The cells of a sheet that hold something. Rows and columns count from 0."""

    def __init__(self, place: Place, sheet: str, earlier_count: int = 0) -> None:
        """`earlier_count` is the number of cells in other sheets that are held at the same time."""
        self.place, self.count = replace(place, sheet=sheet), earlier_count
        self._rows: dict[int, list[str]] = {}
        self._apart: dict[tuple[int, int], str] = {}
        self._merges: list[tuple[int, int, int]] = []
        self._blocks: Sequence[RowBlock] = ()

    def put(self, row: int, column: int, text: str) -> None:
        """Keep a cell, or raise `InputError` if the sheet holds too many."""
        if not text:
            return
        if not (0 <= row < limits.SHEET_ROWS and column >= 0):
            raise ValueError("a cell lies outside its sheet")
        cells = self._rows.setdefault(row, [])
        gap = column - len(cells)
        if gap == 0:
            cells.append(text)
        elif gap < 0:
            cells[column] = text
        elif gap <= _FAR_COLUMNS:
            cells += [""] * gap + [text]
            self.count += gap
        else:
            self._apart[row, column] = text
        self.count += 1
        if self.count > limits.SHEET_CELLS:
            raise self._too_many()

    def put_repeated(self, rows: range, columns: range, text: str) -> None:
        """Keep the same text in each cell of a rectangle, or raise `InputError` if that makes too many."""
        if self.count + len(rows) * len(columns) > limits.SHEET_CELLS:
            raise self._too_many()
        for row in rows:
            for column in columns:
                self.put(row, column, text)

    def put_blocks(self, blocks: Sequence[RowBlock]) -> bool:
        """Keep the whole of a sheet that was read in bulk, or return False if its cells must be put one at a time.

        That is so if they are out of order, or if some may be too far to the right to be part of the table.
        """
        filled = np.concatenate([[-1], *(block.rows for block in blocks)])
        used = sorted({-1}.union(*(block.columns for block in blocks)))
        if self.count or len(used) == 1 or (np.diff(filled) <= 0).any() or np.diff(used).max() > _FAR_COLUMNS:
            return False
        if used[-1] >= widest_grid(len(_rows_shown(filled[1:]))):
            return False
        self._blocks = blocks
        return True

    def _too_many(self) -> InputError:
        most = f"{limits.SHEET_CELLS:,} cells, the most for a workbook"
        return InputError.at(self.place.at(), f"has over {most}; save the table as CSV")

    def merge(self, first_row: int, last_row: int, column: int) -> None:
        """Record that a cell is merged down a column."""
        self._merges.append((first_row, last_row, column))

    def grid(self, counts_from_1904: bool) -> Grid:
        """Return the sheet as rows of one length. Every row that holds anything is among them, however far down."""
        place = replace(self.place, counts_from_1904=counts_from_1904)
        if self._blocks:
            return self._grid_of_blocks(place)
        numbers = _rows_shown(np.array(sorted(self._rows), dtype=np.int64)).tolist()
        width = min(self._width(), widest_grid(len(numbers)))
        far = [FarCell(row + 1, column, text) for (row, column), text in self._apart.items() if column >= width]
        for row, cells in self._rows.items():
            far += [FarCell(row + 1, column, text) for column, text in enumerate(cells[width:], width) if text]
            cells[:] = cells[:width] + [""] * (width - len(cells))
        for (row, column), text in self._apart.items():
            if column < width:
                self._rows[row][column] = text
        self._fill_merged(width)
        blank = [""] * width
        return Grid(
            place,
            [self._rows.get(number, blank) for number in numbers],
            [number + 1 for number in numbers],
            far_cells=tuple(sorted(far)),
        )

    def _grid_of_blocks(self, place: Place) -> Grid:
        filled = np.concatenate([block.rows for block in self._blocks])
        shown = _rows_shown(filled)
        # Each row shown is one of the filled rows, or the blank that is put after them.
        sources = np.full(len(shown), len(filled))
        sources[np.searchsorted(shown, filled)] = np.arange(len(filled))
        columns = []
        for column in range(max(column for block in self._blocks for column in block.columns) + 1):
            parts = [block.columns.pop(column, None) or _blanks(len(block.rows)) for block in self._blocks]
            texts, origins = pa.concat_arrays([*parts, _blanks(1)]), np.arange(len(filled) + 1)
            for first, last in ((first, last) for first, last, merged in self._merges if merged == column):
                below, end = np.searchsorted(filled, [first, last], "right")
                if below and filled[below - 1] == first and _is_label(texts[origins[below - 1]].as_py()):
                    origins[below:end] = origins[below - 1]
            columns.append(texts.take(origins[sources]))
        rows = RowsInColumns(columns, len(shown))
        lines = range(1, len(shown) + 1) if shown[-1] < len(shown) else (shown + 1).tolist()
        return Grid(place, rows if len(rows) > limits.GAP_ROWS else rows[:], lines)

    def _width(self) -> int:
        """Return the number of columns up to the last that holds anything but strays."""
        width = max(map(len, self._rows.values()), default=0)
        for column in sorted({column for _, column in self._apart}):
            if column - width <= _FAR_COLUMNS:
                width = max(width, column + 1)
        beyond = [FarCell(row + 1, column, text) for (row, column), text in self._apart.items() if column >= width]
        if are_strays(beyond):
            return width
        most = widest_grid(len(self._rows))
        return max((cell.column + 1 for cell in beyond if cell.column < most), default=width)

    def _fill_merged(self, width: int) -> None:
        """Give a label that is merged down a column to each of its rows."""
        filled = sorted(self._rows)
        for first, last, column in self._merges:
            label = self._rows[first][column] if first in self._rows and 0 <= column < width else ""
            if _is_label(label):
                for row in filled[bisect_right(filled, first) : bisect_right(filled, last)]:
                    self._rows[row][column] = label


def _rows_shown(filled: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the filled rows and, of each long run of empty ones, only enough to show that there is a gap."""
    following = np.append(0, filled + 1)[:-1]
    gaps = zip(following[following < filled].tolist(), filled[following < filled].tolist(), strict=True)
    empty = (np.arange(start, min(end, start + HEADINGS_WITHIN)) for start, end in gaps)
    return np.sort(np.concatenate([filled, *empty]))


def _blanks(count: int) -> Any:
    return text_array([""]).take(np.zeros(count, dtype=np.intp))


def _is_label(text: str) -> bool:
    return bool(text) and not looks_like_number(text)


@dataclass(frozen=True)
class Sheet:
    """A sheet of a workbook, whose cells are read only when they are asked for."""

    name: str
    is_hidden: bool
    read: Callable[[], SheetCells]
    counts_from_1904: bool = False


def format_symbols(code: str) -> str:
    """Return a number format without what it only shows: quoted text, padding, colours and currencies."""
    return re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", code)


def is_percent_format(code: str) -> bool:
    """Return whether a number format multiplies by a hundred, which a sign in quotation marks does not."""
    return "%" in format_symbols(code)


def open_archive(content: bytes, place: Place) -> zipfile.ZipFile:
    """Return the archive that a workbook is, or raise `InputError` if it would unpack to too much."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_WORKBOOK_BYTES:
        raise InputError.at(
            place.at(), f"unpacks to over {limits.UNPACKED_WORKBOOK_BYTES:,} bytes, the most for a workbook; use CSV"
        )
    return archive


def scan_xml(
    part: IO[bytes],
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    """Tell each element of a part as it streams by, and close it. Names keep whatever prefix the file gave them."""

    def refuse_declarations(*_: object) -> None:
        raise expat.ExpatError("no spreadsheet declares a document type")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_declarations
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    try:
        with part:
            while piece := part.read(1_000_000):
                parser.Parse(piece)
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        if parser.ErrorCode == expat.errors.codes[expat.errors.XML_ERROR_NO_MEMORY]:
            raise MemoryError from error
        raise
