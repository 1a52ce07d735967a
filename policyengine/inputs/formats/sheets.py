"""What the readers of every workbook format share: a sheet's cells, kept without the empty space between them."""

import io
import re
import zipfile
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from xml.parsers import expat

from policyengine.basics.problems import InputError
from policyengine.inputs import limits
from policyengine.inputs.formats.numbers import looks_like_number
from policyengine.inputs.formats.tables import HEADINGS_WITHIN, FarCell, Grid, Place, are_strays, widest_grid

#: A cell is far from a table if more empty columns than this lie between them.
_FAR_COLUMNS = 50


class SheetCells:
    """The cells of a sheet that hold something. Rows and columns count from 0."""

    def __init__(self, place: Place, sheet: str, earlier_count: int = 0) -> None:
        """`earlier_count` is the number of cells in other sheets that are held at the same time."""
        self.place, self.count = replace(place, sheet=sheet), earlier_count
        self._rows: dict[int, list[str]] = {}
        self._apart: dict[tuple[int, int], str] = {}
        self._merges: list[tuple[int, int, int]] = []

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

    def _too_many(self) -> InputError:
        most = f"{limits.SHEET_CELLS:,} cells, the most for a workbook"
        return InputError.at(self.place.at(), f"has over {most}; save the table as CSV")

    def merge(self, first_row: int, last_row: int, column: int) -> None:
        """Record that a cell is merged down a column."""
        self._merges.append((first_row, last_row, column))

    def grid(self, counts_from_1904: bool) -> Grid:
        """Return the sheet as rows of one length. Every row that holds anything is among them, however far down."""
        numbers = self._row_numbers()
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
            replace(self.place, counts_from_1904=counts_from_1904),
            [self._rows.get(number, blank) for number in numbers],
            [number + 1 for number in numbers],
            far_cells=tuple(sorted(far)),
        )

    def _row_numbers(self) -> list[int]:
        """Return the rows to show. Of a long run of empty ones, the first are enough to show that there is a gap."""
        numbers: list[int] = []
        following = 0
        for number in sorted(self._rows):
            numbers += range(following, min(number, following + HEADINGS_WITHIN))
            numbers.append(number)
            following = number + 1
        return numbers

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
            if label and not looks_like_number(label):
                for row in filled[bisect_right(filled, first) : bisect_right(filled, last)]:
                    self._rows[row][column] = label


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
    archive: zipfile.ZipFile,
    member: str,
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    """Tell each element of a part as it streams by. Names keep whatever prefix the file gave them."""

    def refuse_declarations(*_: object) -> None:
        raise expat.ExpatError("no spreadsheet declares a document type")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_declarations
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    try:
        with archive.open(member) as stream:
            while piece := stream.read(1_000_000):
                parser.Parse(piece)
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        if parser.ErrorCode == expat.errors.codes[expat.errors.XML_ERROR_NO_MEMORY]:
            raise MemoryError from error
        raise
