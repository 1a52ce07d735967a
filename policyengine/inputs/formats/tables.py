"""A file's cells in two forms: a `Grid` of rows as they lie, and a `Table` of compact columns under their headings."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from policyengine.basics.problems import InputError, Problem, Problems, Source
from policyengine.inputs import limits
from policyengine.inputs.formats.cells import quoted, tidy
from policyengine.inputs.formats.threads import in_parallel

Mask = NDArray[np.bool_]
Floats = NDArray[np.float64]
#: How much a row looks like the headings of the table that is wanted; zero if not at all.
HeadingScore = Callable[[Sequence[str]], float]

HEADINGS_WITHIN = 60
#: Beyond this many distinct values, a column is handled in bulk and not a value at a time.
MANY_VALUES = 5_000
_SLICE = 65_536
_ROWS_MADE_AT_ONCE = 512
_ROWS_TOLD_SINGLY = 25
_MOST_STRAYS = 10
_MOST_LINE_RANGES = 300


@dataclass(frozen=True)
class Place:
    """Where cells came from. Messages use `file`; notes use `name`, which stays the same when the folder moves."""

    file: str
    name: str
    sheet: str | None = None
    separator: str | None = None
    counts_from_1904: bool = False
    """The workbook counts its days from 1904, as Excel once did on the Macintosh, and not from 1900."""
    first_column: int = 0
    """How many of the file's columns lie to the left of the table's range."""

    @property
    def title(self) -> str:
        """What a note calls the file or sheet."""
        return f"{self.name}[{self.sheet}]" if self.sheet else self.name

    @property
    def label(self) -> str:
        """What the `file` column of a book's rows says."""
        return f"{self.file}[{self.sheet}]" if self.sheet else self.file

    def at(self, line: int | None = None, column: int | None = None) -> Source:
        """Return the source for a message: the file, a line of it, or a sheet's cell in one of the table's columns."""
        if not self.sheet:
            return Source(self.file, line or None)
        return Source(self.file, line, f"{self.sheet}!{self.letters(column or 0)}{line}" if line else self.sheet)

    def letters(self, column: int) -> str:
        """Return the letters by which a spreadsheet knows one of the table's columns."""
        return column_letters(self.first_column + column)


def column_letters(index: int) -> str:
    """Return the letters of the column at this position, from 0."""
    before, last = divmod(index, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def column_index(letters: str) -> int:
    """Return the position, from 0, of the column with these capital letters."""
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters[:8]))) - 1


@dataclass(frozen=True)
class Area:
    """A rectangle of cells. Lines count from 1 and columns from 0, and both ends are inside it."""

    first_line: int
    last_line: int | None
    first_column: int
    last_column: int

    @classmethod
    def parse(cls, written: str) -> "Area":
        """Return the area that `A3:J40` or `A3:J` stands for, or raise `ValueError`."""
        parts = re.fullmatch(
            r"([A-Z]{1,3})([1-9]\d{0,9})?:([A-Z]{1,3})([1-9]\d{0,9})?", re.sub(r"[$\s]", "", written.upper())
        )
        if parts:
            area = cls(int(parts[2] or 1), int(parts[4]) if parts[4] else None, *map(column_index, parts.group(1, 3)))
            if area.first_column <= area.last_column and area.first_line <= (area.last_line or area.first_line):
                return area
        raise ValueError(f"'{written}' is not a range; expected its first and last cells, as in A3:J40, or A3:J")

    def __str__(self) -> str:
        first, last = column_letters(self.first_column), column_letters(self.last_column)
        return f"{first}{self.first_line}:{last}{self.last_line or ''}"

    @property
    def columns(self) -> slice:
        """The part of a row that lies in the area."""
        return slice(self.first_column, self.last_column + 1)


@dataclass(frozen=True)
class Outline:
    """Where a table lies in its file, and which of its columns are wanted."""

    score: HeadingScore
    area: Area | None = None
    heading_rows: int = 1
    """With any number but 1, the headings are not sought: they start at the top."""
    is_ignored: Callable[[str, str], bool] = lambda heading, letters: False
    is_distinct: Callable[[str], bool] = lambda heading: False
    """Whether most rows differ under this heading, so that storing each distinct value once would save nothing."""


@dataclass(frozen=True)
class Surroundings:
    """What a file holds outside the range of its table."""

    titles: tuple[tuple[int, str], ...] = ()
    """The text above the range, by line."""
    next_row: tuple[str, ...] = ()
    """The cells right below the range."""
    has_rows_below: bool = False


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table.

    `values` is an Arrow array of text (or of floats, from a typed file) with a value for each row; or, where there
    are `codes`, the distinct values that they point to, so that each is read once however many rows hold it.
    """

    heading: str
    index: int | None
    values: Any
    codes: NDArray[Any] | None = None

    @property
    def is_text(self) -> bool:
        """False if the values are floats from a typed file."""
        return not pa.types.is_floating(self.values.type)

    def text_values(self) -> Any:
        """Return `values` as an Arrow array of text, in which a missing number is blank."""
        return self.values if self.is_text else pc.fill_null(pc.cast(self.values, pa.large_string()), "")

    def texts(self) -> list[str]:
        """Return `values` as a list of text."""
        return list(self.text_values().to_pylist())

    def by_row(self, for_each_value: NDArray[Any]) -> NDArray[Any]:
        """Return an item for each row, given one for each of `values`."""
        return for_each_value if self.codes is None else pick(for_each_value, self.codes)

    def rows_where(self, test: Callable[[str], object]) -> Mask:
        """Return which rows pass a test, which is asked once for each distinct text."""
        column = self.encoded()
        return column.by_row(np.array([bool(test(text)) for text in column.texts()], dtype=bool))

    def at(self, row: int) -> str:
        """Return the text in one row, counted from 0."""
        value = self.values[int(row if self.codes is None else self.codes[row])].as_py()
        return "" if value is None else str(value)

    def encoded(self) -> "Column":
        """Return the same column as distinct values and codes."""
        if self.codes is not None:
            return self
        values = self.values.combine_chunks() if isinstance(self.values, pa.ChunkedArray) else self.values
        encoded = pc.dictionary_encode(values, null_encoding="encode")
        codes = encoded.indices.to_numpy().astype(code_type(len(encoded.dictionary)))
        return replace(self, values=encoded.dictionary, codes=codes)

    def keep(self, rows: Mask) -> "Column":
        """Return the column with only these rows, and only the values that they hold."""
        if self.codes is None:
            return replace(self, values=self.values.filter(pa.array(rows)))
        codes = self.codes[rows]
        used = np.zeros(len(self.values), dtype=bool)
        used[codes] = True
        if not used.all():
            codes = (np.cumsum(used) - 1).astype(codes.dtype)[codes]
        return replace(self, values=self.values.filter(pa.array(used)), codes=codes)


def pick(values: NDArray[Any], codes: NDArray[Any]) -> NDArray[Any]:
    """Return `values[codes]`, worked out a slice at a time because NumPy widens every code to eight bytes first."""
    picked = np.empty(len(codes), dtype=values.dtype)
    for start in range(0, len(codes), _SLICE):
        values.take(codes[start : start + _SLICE], out=picked[start : start + _SLICE], mode="wrap")
    return picked


def code_type(distinct: int) -> type[np.signedinteger[Any]]:
    """Return the smallest integer type that has a code for each of so many values."""
    return np.int8 if distinct < 127 else np.int16 if distinct < 32_767 else np.int32


def text_array(texts: Iterable[str]) -> Any:
    """Return the texts as an Arrow array."""
    return pa.array(list(texts), pa.large_string())


def byte_ranges(content: bytes, starts: NDArray[np.intp], ends: NDArray[np.intp]) -> Any:
    """Return an Arrow array of the bytes from each start to its end. The ranges are in order and do not overlap."""
    edges = np.append(np.column_stack([starts, ends]), len(content)).astype(np.int64, copy=False)
    pieces = pa.Array.from_buffers(pa.large_binary(), len(edges) - 1, [None, *map(pa.py_buffer, (edges, content))])
    return pieces.take(np.arange(0, len(pieces), 2))


def as_mask(arrow_booleans: Any) -> Mask:
    """Return Arrow's booleans as NumPy's, with a missing one as false."""
    return np.asarray(pc.fill_null(arrow_booleans, False), dtype=bool)


@dataclass(frozen=True, eq=False)
class Table:
    """The columns under a row of headings, and the line on which each row starts."""

    place: Place
    columns: tuple[Column, ...]
    lines: NDArray[np.int32]
    heading_line: int = 1
    titles: tuple[tuple[int, str], ...] = ()
    """The text above the headings, by line."""
    records: Sequence[str] | None = None
    """Where rows were made from a data standard's records, the id of each. Such amounts are unscaled and signed."""
    surroundings: Surroundings = Surroundings()

    def __len__(self) -> int:
        return len(self.lines)

    def source(self, row: int, column: Column | None = None) -> Source:
        """Return where a row, or one of its cells, stands in the file."""
        return self.place.at(int(self.lines[row]), column.index if column else None)

    def refuse(self, problems: Problems, rows: Mask, column: Column | None, fault: str | Callable[[int], str]) -> None:
        """Name every row that has this fault: the first few singly, the rest by their lines."""
        if not rows.any():
            return
        found = np.flatnonzero(rows)

        def told(row: int) -> str:
            text = fault(row) if callable(fault) else fault
            return f"{quoted(self.records[row])}: {text}" if self.records else text

        for row in found[:_ROWS_TOLD_SINGLY]:
            problems.add(self.source(row, column), told(row))
        if len(rest := found[_ROWS_TOLD_SINGLY:]):
            others = f" (and {len(rest) - 1:,} more like it: {lines_in_words(self.lines[rest[1:]])})"
            problems.add(self.source(rest[0], column), told(rest[0]) + (others if len(rest) > 1 else ""))


def refuse_lines(place: Place, lines: NDArray[np.int32], fault: str | Callable[[int], str], problems: Problems) -> None:
    """Name every line that has this fault, as `Table.refuse` does, where there is no table yet."""
    Table(place, (), lines).refuse(problems, np.ones(len(lines), dtype=bool), None, fault)


def in_line_order(problems: Problems) -> list[Problem]:
    """Return a table's faults as its user will meet them, although they were found a column at a time."""
    return sorted(problems.found, key=lambda problem: problem.source.line or 0)


def too_many_cells(width: int) -> str:
    """Return the fault of a row that is longer than its headings."""
    return f"has more cells than the {width} headings; put quotation marks round any value that holds the separator"


def lines_in_words(lines: Sequence[int] | NDArray[Any], most: int = _MOST_LINE_RANGES) -> str:
    """Return words such as `lines 4-9, 12`, with at most `most` runs of lines."""
    numbers = np.unique(lines)
    firsts = np.flatnonzero(np.diff(numbers, prepend=-9) != 1)
    lasts = np.append(firsts[1:], len(numbers)) - 1
    pairs = zip(numbers[firsts[:most]], numbers[lasts[:most]], strict=True)
    ranges = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in pairs)
    ending = f" and others up to {numbers[-1]}" if len(firsts) > most else ""
    return f"{'line' if len(numbers) == 1 else 'lines'} {ranges}{ending}"


class FarCell(NamedTuple):
    """A cell too far to the right of a sheet's table to be held in its rows. Its column counts from 0."""

    line: int
    column: int
    text: str

    def __str__(self) -> str:
        return f"{column_letters(self.column)}{self.line} ({quoted(self.text)})"


def are_strays(cells: Sequence[FarCell]) -> bool:
    """Return whether the cells are few and share no row or column, so that they can be neither a record nor a field."""
    return len({cell.line for cell in cells}) == len({cell.column for cell in cells}) == len(cells) <= _MOST_STRAYS


def widest_grid(height: int) -> int:
    """Return the most columns that a grid with this many rows may have."""
    return min(limits.COLUMNS, limits.SHEET_CELLS // max(height, 1))


def nothing_in_range(place: Place, area: Area) -> InputError:
    """Return the error for a range that misses every cell of its file."""
    return InputError.at(place.at(), f"has nothing in the range {area}; correct `range`")


class RowsInColumns(Sequence[Sequence[str]]):
    """The rows of a large sheet, held as an Arrow array of text for each column and made only when asked for."""

    def __init__(self, columns: Sequence[Any], size: int) -> None:
        self.columns, self._size = columns, size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, chosen: Any) -> Any:
        numbers = range(self._size)[chosen]
        if isinstance(numbers, int):
            return [column[numbers].as_py() for column in self.columns]
        cells = [column[chosen].to_pylist() for column in self.columns]
        return list(map(list, zip(*cells, strict=True))) if cells else [[] for _ in numbers]

    def __iter__(self) -> Iterator[Sequence[str]]:
        for start in range(0, self._size, _ROWS_MADE_AT_ONCE):
            yield from self[start : start + _ROWS_MADE_AT_ONCE]


def _part(rows: Sequence[Sequence[str]], start: int, end: int, columns: slice) -> Sequence[Sequence[str]]:
    """Return a rectangle of the cells in these rows."""
    if isinstance(rows, RowsInColumns):
        return RowsInColumns([column[start:end] for column in rows.columns[columns]], len(range(len(rows))[start:end]))
    return [row[columns] for row in rows[start:end]]


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows of a sheet or a small file as they lie, with their lines. Rows may differ in length; lines may skip."""

    place: Place
    rows: Sequence[Sequence[str]]
    lines: Sequence[int]
    surroundings: Surroundings = Surroundings()
    far_cells: tuple[FarCell, ...] = ()
    """The cells that are not in `rows`. Whoever reads the grid must call `report_far_cells`."""

    @property
    def is_empty(self) -> bool:
        """True if no cell holds anything."""
        return not (self.far_cells or any(map(any, self.rows)))

    def report_far_cells(self, note: Callable[[Place, str], None]) -> None:
        """Name any stray cells in a note, or raise `InputError` if the far cells could be part of the table."""
        if not self.far_cells:
            return
        if are_strays(self.far_cells):
            note(self.place, f"not read, being far from the table: {', '.join(map(str, self.far_cells))}")
            return
        first, count = self.far_cells[0], len(self.far_cells)
        raise InputError.at(
            self.place.at(first.line, first.column - self.place.first_column),
            f"{quoted(first.text)} is the first of {count:,} cells too far to the right to be read with the rest; "
            "clear them, say where the table is under `range`, as in A3:J, or save the table as CSV",
        )

    def find_headings(self, score: HeadingScore) -> tuple[float, int]:
        """Return the best score among the first rows, and the first row that has it."""
        scores = [score(row) for row in self.rows[:HEADINGS_WITHIN]] or [0]
        return max(scores), scores.index(max(scores))

    def titles_above(self, heading_row: int) -> tuple[tuple[int, str], ...]:
        """Return the line and the text of each row above this one that holds anything."""
        joint = "," if self.place.separator == "," else " "
        titles = (tidy(joint.join(filter(None, row))) for row in self.rows[:heading_row])
        within = ((line, title) for line, title in zip(self.lines, titles, strict=False) if title)
        return (*self.surroundings.titles, *within)

    def within(self, area: Area | None) -> "Grid":
        """Return the cells in an area, or raise `InputError` if it has none. Lines and letters stay the file's."""
        if area is None:
            return self
        shift = 1 if self.lines and self.lines[0] == 0 else 0  # a typed table numbers its headings 0
        start = bisect_left(self.lines, area.first_line - shift)
        end = len(self.rows) if area.last_line is None else bisect_right(self.lines, area.last_line - shift)
        rows, lines = _part(self.rows, start, end, area.columns), self.lines[start:end]
        in_columns = [cell for cell in self.far_cells if area.first_column <= cell.column <= area.last_column]
        far = [cell for cell in in_columns if area.first_line <= cell.line <= (area.last_line or cell.line)]
        if far and max(cell.column for cell in far) - area.first_column < widest_grid(len(rows)):
            rows, far = _with_far_cells(rows, lines, far, area.first_column), []
        if not (far or any(map(any, rows))):
            raise nothing_in_range(self.place, area)
        below = _part(self.rows, end, len(self.rows), area.columns)
        far_below = [cell for cell in in_columns if cell.line > (area.last_line or cell.line)]
        if far_below and max(cell.column for cell in far_below) - area.first_column < widest_grid(len(below)):
            below = _with_far_cells(below, self.lines[end:], far_below, area.first_column)
        # Lines skip where a sheet has a long run of empty rows, and where a cell of a text file has several lines.
        is_next = bool(below) and (not self.place.sheet or self.lines[end] - 1 == area.last_line)
        surroundings = Surroundings(
            self.titles_above(start), tuple(below[0]) if is_next else (), bool(far_below) or any(map(any, below))
        )
        return Grid(replace(self.place, first_column=area.first_column), rows, lines, surroundings, tuple(far))

    def headings(self, outline: Outline) -> tuple[list[str], int, int]:
        """Return the table's headings, the row in which they start, and the first row under them."""
        first = self.find_headings(outline.score)[1] if outline.heading_rows == 1 else 0
        after = first + outline.heading_rows
        if not outline.heading_rows:
            return [""] * max(map(len, self.rows)), first, after
        parts = zip_longest(*self.rows[first:after], fillvalue="")
        return [tidy(" ".join(dict.fromkeys(texts))) for texts in parts], first, after

    def table(self, outline: Outline) -> Table:
        """Return the columns under the headings, without those that are ignored. The grid is already cut to size."""
        headings, first, after = self.headings(outline)
        cells: Iterable[tuple[str, Any]]
        if isinstance(self.rows, RowsInColumns):
            cells = zip(headings, (column[after:] for column in self.rows.columns), strict=True)
        else:
            by_column = zip_longest(headings, *self.rows[after:], fillvalue="")
            cells = ((texts[0], text_array(texts[1:])) for texts in by_column)
        columns: Iterable[Column] = (
            Column(heading, index, values)
            for index, (heading, values) in enumerate(cells)
            if not outline.is_ignored(heading, self.place.letters(index))
        )
        if isinstance(self.rows, RowsInColumns):
            columns = in_parallel(lambda column: _compacted(column, outline), columns)
        lines = np.array(self.lines[after:], dtype=np.int32)
        titles = self.titles_above(first)
        return Table(self.place, tuple(columns), lines, self.lines[first], titles, surroundings=self.surroundings)


def _compacted(column: Column, outline: Outline) -> Column:
    return column if outline.is_distinct(column.heading) else column.encoded()


def _with_far_cells(
    rows: Sequence[Sequence[str]], lines: Sequence[int], cells: Sequence[FarCell], first_column: int
) -> list[Sequence[str]]:
    """Return the rows of a range that starts at `first_column`, widened to hold these cells."""
    width = max(cell.column for cell in cells) + 1 - first_column
    widened = [[*row, *[""] * (width - len(row))] for row in rows]
    for cell in cells:
        widened[bisect_left(lines, cell.line)][cell.column - first_column] = cell.text
    return list(widened)
