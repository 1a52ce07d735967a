"""Which of a table's rows are read, and which its layout sets aside: totals, remarks, and rows that are left out."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from policyengine.basics.problems import Problems
from policyengine.inputs.formats.cells import BLANK_WORDS, DASH, TYPED, cell_key, is_blank, quoted, tidy
from policyengine.inputs.formats.numbers import looks_like_number
from policyengine.inputs.formats.tables import MANY_VALUES, Column, Mask, Table, as_mask, text_array

#: As a row's label, this stands for a row with figures and no text. As a value, it stands for an empty cell.
NO_LABEL = "(blank)"
_LINE = re.compile(r"line (\d{1,9})")


def line_label(line: int | None) -> str:
    """Return the label by which a layout names the row on one line of a file."""
    return f"line {line}"


def line_in(label: str) -> int | None:
    """Return the line that a label such as `line 12` names, or None for any other label."""
    parts = _LINE.fullmatch(cell_key(label))
    return int(parts[1]) if parts else None


def value_positions(column: Column, values: Sequence[str]) -> NDArray[np.int32]:
    """Return, for each row, the position in `values` of the one that its cell matches, or -1.

    Case and padding do not count, and `*` stands for any text. An exact value wins, and then the longest pattern.
    """
    keys = ["" if is_blank(value) else cell_key(value) for value in values]
    if len(column.values) <= MANY_VALUES:
        cells = text_array(map(cell_key, column.texts()))
    else:
        cells = pc.utf8_lower(pc.utf8_trim(column.text_values(), f" \t\u00a0{TYPED}"))
    is_empty = pc.is_in(cells, text_array(BLANK_WORDS))
    found = np.array(pc.index_in(pc.if_else(is_empty, "", cells), text_array(keys)).fill_null(-1), dtype=np.int32)
    for pattern in sorted((key for key in keys if "*" in key), key=len, reverse=True):
        like = re.sub(r"([\\%_])", r"\\\1", pattern).replace("*", "%")
        found[(found < 0) & as_mask(pc.match_like(cells, like)) & ~as_mask(is_empty)] = keys.index(pattern)
    return column.by_row(found)


def label_positions(table: Table, labels: Sequence[str]) -> NDArray[np.int32]:
    """Return, for each row, the position in `labels` of one that names it, or -1.

    A label is the text of any of the row's cells, or `line 12`, or `(blank)` for a row with figures and no text.
    """
    found = np.full(len(table), -1, dtype=np.int32)
    lines = {position: line_in(label) for position, label in enumerate(labels)}
    worded = [position for position, line in lines.items() if line is None and not is_blank(labels[position])]
    for column in table.columns if worded else ():
        matches = np.array([*worded, -1])[value_positions(column, [labels[position] for position in worded])]
        found = np.where(found < 0, matches, found)
    for position, line in lines.items():
        if line is not None:
            found[np.searchsorted(table.lines, line) : np.searchsorted(table.lines, line, "right")] = position
        elif is_blank(labels[position]):
            is_bare = rows_where_all(table.columns, len(table), lambda _, text: _is_figure_or_filler(text))
            found[(found < 0) & is_bare] = position
    return found


def is_filler(text: str) -> bool:
    """Return True for a cell that is blank, or that only rules a line across a printed report."""
    return is_blank(text) or bool(DASH.fullmatch(text)) or set(text) <= {*"=_"}


def _is_figure_or_filler(text: str) -> bool:
    return is_filler(text) or looks_like_number(text)


def rows_where_all(columns: Iterable[Column], size: int, test: Callable[[Column, str], bool]) -> Mask:
    """Return the rows whose every cell passes the test. Cheap columns go first, so that a clean book costs little."""
    rows = np.ones(size, dtype=bool)
    for column in sorted(columns, key=lambda column: len(column.values)):
        if not rows.any():
            break
        remaining = (column if rows.all() else column.keep(rows)).encoded()
        rows[rows] = remaining.by_row(np.array([test(column, text) for text in remaining.texts()], dtype=bool))
    return rows


def cells_of(table: Table, rows: Mask) -> Iterator[tuple[str, ...]]:
    """Return the cells of each of these rows, as text."""
    columns = [column.keep(rows) for column in table.columns] if rows.any() else []
    return zip(*(column.by_row(np.array(column.texts(), dtype=object)) for column in columns), strict=True)


def _texts_by_line(table: Table, rows: Mask) -> dict[int, str]:
    """Return all that each of these rows says, by its line."""
    texts = (" ".join(tidy(text) for text in cells if not is_filler(text)) for cells in cells_of(table, rows))
    return dict(zip(table.lines[rows].tolist(), texts, strict=False))


def only_rows(table: Table, rows: Mask) -> Table:
    """Return the table with just these rows."""
    if rows.all():
        return table
    records = table.records and [table.records[row] for row in np.flatnonzero(rows).tolist()]
    columns = tuple(column.keep(rows) for column in table.columns)
    return replace(table, columns=columns, lines=table.lines[rows], records=records)


@dataclass(frozen=True, eq=False)
class Choice:
    """One column under `select`, with the values that are read and those that are left out."""

    column: Column
    include: Sequence[str]
    exclude: Sequence[str]


@dataclass(frozen=True, eq=False)
class Rows:
    """A table's rows by what becomes of them. Blank rows and repeated headings are in none of these."""

    read: Mask
    totals: Mask
    skipped: Mask
    remarks: Mask
    """Rows with no amounts, which the layout lists as remarks or as the headings of sections."""
    left_out: dict[str, Mask]
    """By the heading of the column that `select` excludes them by."""
    texts: dict[int, str]
    """By line, all that each remark or skipped row says."""


def sort_rows(
    table: Table,
    amounts: Sequence[Column],
    *,
    totals: Sequence[str],
    skip: Sequence[str],
    remarks: Sequence[str],
    choices: Sequence[Choice],
    problems: Problems,
) -> Rows:
    """Return the rows by kind, adding a problem for each that has a value which `select` does not list."""
    size = len(table)
    read = ~rows_where_all(table.columns, size, lambda _, text: is_filler(text))
    read &= ~rows_where_all(table.columns, size, _repeats_heading)

    def take(labels: Sequence[str], among: Mask) -> Mask:
        taken = read & among & (label_positions(table, labels) >= 0) if labels else np.zeros(size, dtype=bool)
        read[taken] = False
        return taken

    skipped, summing = take(skip, read), take(totals, read)
    has_no_amount = read
    if remarks:
        has_no_amount = rows_where_all(
            amounts, size, lambda column, text: is_no_amount(text) or _repeats_heading(column, text)
        )
    passed_over = take(remarks, has_no_amount)
    candidates, left_out = read.copy(), {}
    for choice in choices:
        column = choice.column.encoded()
        positions = value_positions(column, [*choice.include, *choice.exclude])
        _refuse_unlisted(table, candidates & (positions < 0), column, problems)
        left_out[column.heading] = read & (positions >= len(choice.include))
        read &= ~left_out[column.heading]
    return Rows(read, summing, skipped, passed_over, left_out, _texts_by_line(table, passed_over | skipped))


def _repeats_heading(column: Column, text: str) -> bool:
    return tidy(text) == column.heading


def is_no_amount(text: str) -> bool:
    """Return True for a cell with no figure, or with a remark that runs on.

    A mistyped amount or an error is neither.
    """
    return not re.search("[1-9#]", text) or len(text.split()) > 3


def _refuse_unlisted(table: Table, rows: Mask, column: Column, problems: Problems) -> None:
    def fault(row: int) -> str:
        text = column.at(row)
        value = f"blank, which `select` does not list; add {NO_LABEL}"
        if not is_blank(text):
            value = f"{quoted(text)}, which `select` does not list; add it"
        return f"{quoted(column.heading)} is {value} to `include` or `exclude`, or if it is a total, to `totals`"

    table.refuse(problems, rows, column, fault)
