"""Tables whose columns already have types: Parquet files and DataFrames. Their rows count from 1."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from policyengine.basics.problems import InputError
from policyengine.inputs import limits
from policyengine.inputs.formats.cells import TYPED, cell_text, tidy
from policyengine.inputs.formats.tables import (
    HEADINGS_WITHIN,
    MANY_VALUES,
    Area,
    Column,
    Grid,
    Outline,
    Place,
    Surroundings,
    Table,
    nothing_in_range,
    text_array,
)

PARQUET_MARK = b"PAR1"

_UNREADABLE = (pa.ArrowException, OSError, UnicodeError, OverflowError)
_UNCONVERTIBLE = (pa.ArrowInvalid, pa.ArrowTypeError, pa.ArrowNotImplementedError, OverflowError)
#: Arrow's Parquet reader passes on some failures to allocate as an `OSError`, with these words.
_NO_MEMORY = re.compile("out of memory|bad_alloc|alloc of size|allocation error|not enough memory", re.IGNORECASE)


def parquet_table(content: bytes, place: Place, outline: Outline) -> Table:
    """Return the table in a Parquet file. Columns that are ignored are not unpacked."""
    import pyarrow.parquet

    try:
        # In nanoseconds, which is the default, a placeholder such as 9999-12-31 wraps round to a plausible date.
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content), coerce_int96_timestamp_unit="ms")
        size, width = file.metadata.num_rows, file.metadata.num_columns
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        unpacked_bytes = sum(group.total_byte_size for group in groups)
        if size * width > limits.TYPED_TABLE_CELLS or unpacked_bytes > limits.TEXT_BYTES:
            raise InputError.at(place.at(), f"unpacks to over {limits.TYPED_TABLE_CELLS:,} cells, the most; split it")
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]

        def read(position: int) -> Any:
            name = names[position]
            found = file.read([name], use_threads=False)
            array = found.column(found.schema.get_all_field_indices(name)[names[:position].count(name)])
            array.validate(full=True)  # Arrow takes a file's word that its text is UTF-8
            return array

        return _table(place, _Columns(names, read, size), outline)
    except MemoryError:  # Arrow's is an `ArrowException` too
        raise
    except _UNREADABLE as error:
        if _NO_MEMORY.search(str(error)):
            raise MemoryError from error
        raise InputError.at(place.at(), "cannot be read as Parquet; it may be damaged, so export it again") from error


def frame_table(frame: pd.DataFrame, place: Place, outline: Outline) -> Table:
    """Return the table in a DataFrame, with any named index among its columns."""
    frame = _with_index(frame)
    names = list(map(cell_text, frame.columns))
    return _table(place, _Columns(names, lambda position: _as_arrow(frame.iloc[:, position]), len(frame)), outline)


def frame_as_parquet(frame: pd.DataFrame) -> bytes:
    """Return a Parquet file from which `frame_from_parquet` gives a frame that reads as this one does."""
    import pyarrow.parquet

    frame, file = _with_index(frame), pa.BufferOutputStream()
    columns = [_as_arrow(frame.iloc[:, position]) for position in range(frame.shape[1])]
    # Parquet cannot hold every nested type, and such a column is only ever read as text.
    columns = [
        text_array(map(cell_text, column.to_pylist())) if pa.types.is_nested(column.type) else column
        for column in columns
    ]
    pyarrow.parquet.write_table(pa.table(columns, names=list(map(cell_text, frame.columns))), file)
    return bytes(file.getvalue())


def frame_from_parquet(content: bytes) -> pd.DataFrame:
    """Return the frame that `frame_as_parquet` saved, with Arrow's types so that no blank changes a column's type."""
    import pyarrow.parquet

    table = pyarrow.parquet.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
    frame = pd.DataFrame(dict(enumerate(map(pd.arrays.ArrowExtensionArray, table.columns))))
    return frame.set_axis(table.column_names, axis="columns")


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index.dtype):
        return frame.reset_index(drop=set(frame.index.names) <= set(frame.columns))
    return frame


def _as_arrow(series: "pd.Series[Any]") -> Any:
    with suppress(*_UNCONVERTIBLE):
        return pa.chunked_array(pa.array(series, from_pandas=True))
    values = (value.item() if isinstance(value, np.number) else value for value in series)
    return text_array("" if value is pd.NaT or value is pd.NA else cell_text(value) for value in values)


@dataclass(frozen=True)
class _Columns:
    """Named columns of `size` rows, each of which `read` gives as an Arrow array. Row 0 is their names."""

    names: Sequence[str]
    read: Callable[[int], Any]
    size: int

    def texts(self, position: int, rows: range) -> list[str]:
        """Return some rows of a column as a grid would hold them."""
        values = _column("", 0, self.read(position)[max(rows.start - 1, 0) : rows.stop - 1])
        return [tidy(self.names[position])] * (0 in rows) + _cell_texts(values)

    def preview(self, place: Place, positions: range, rows: range) -> Grid:
        """Return a few rows to look for headings in. A column that cannot be read is blank, as it may be ignored."""
        columns = []
        for position in positions:
            try:
                columns.append(self.texts(position, rows))
            except MemoryError:
                raise
            except _UNREADABLE:
                columns.append([tidy(self.names[position]) if row == 0 else "" for row in rows])
        return Grid(place, list(zip(*columns, strict=True)), rows)


def _table(place: Place, source: _Columns, outline: Outline) -> Table:
    """Return the table in typed columns. A range counts their names as its first line, and so row 1 as its second."""
    area, every_position = outline.area or Area(1, None, 0, len(source.names) - 1), range(len(source.names))
    positions, place = every_position[area.columns], replace(place, first_column=area.first_column)
    rows = range(source.size + 1)[area.first_line - 1 : area.last_line]
    if outline.area and not (rows and positions):
        raise nothing_in_range(place, area)
    above = range(rows.start)[:HEADINGS_WITHIN]
    titles = source.preview(place, every_position, above).titles_above(len(above)) if above else ()
    if not outline.heading_rows or not positions:
        head = Grid(place, [[""] * len(positions)], rows)
    elif outline.heading_rows == 1 and 0 in rows:
        head = Grid(place, [[source.names[position] for position in positions]], rows)
    else:
        head = source.preview(place, positions, rows[: max(HEADINGS_WITHIN, outline.heading_rows)])
    headings, heading_row, under = head.headings(outline)
    body, last = rows[under:], rows[-1]

    columns, next_row, has_rows_below = [], [""] * len(positions), False
    for index, (position, heading) in enumerate(zip(positions, headings, strict=True)):
        if outline.is_ignored(heading, place.letters(index)):
            continue
        array = source.read(position)
        if 0 in body:  # the names are the first record, as when pandas has read a file that has no headings
            columns.append(Column(heading, index, text_array(source.texts(position, body))))
        else:
            columns.append(_column(heading, index, array[body.start - 1 : last]))
        if last < source.size:
            next_row[index] = _cell_texts(_column(heading, index, array[last : last + 1]))[0]
            below = _column(heading, index, array[last:]).text_values()
            has_rows_below = has_rows_below or bool(pc.any(pc.not_equal(below, "")).as_py())
    return Table(
        place,
        tuple(columns),
        np.arange(body.start, last + 1, dtype=np.int32),
        rows[heading_row],
        (*titles, *head.titles_above(heading_row)),
        surroundings=Surroundings(titles, tuple(next_row) if last < source.size else (), has_rows_below),
    )


def _column(heading: str, index: int, array: Any) -> Column:
    if pa.types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    if pa.types.is_timestamp(array.type):
        array = (pc.local_timestamp(array) if array.type.tz else array).cast(pa.date32(), safe=False)
    if pa.types.is_float32(array.type) or pa.types.is_decimal(array.type):
        array = array.cast(pa.string()).cast(pa.float64())  # by way of its digits, so that 4.1 stays 4.1
    if pa.types.is_floating(array.type):
        array = array.cast(pa.float64())
        return Column(heading, index, pc.if_else(pc.is_nan(array), None, array))
    try:
        texts = array.cast(pa.large_string())
    except _UNCONVERTIBLE:
        texts = text_array(map(cell_text, array.to_pylist()))
    column = Column(heading, index, pc.fill_null(texts, ""))
    is_repetitive = pa.types.is_date(array.type) or len(pc.unique(column.values[:10_000])) <= MANY_VALUES
    return column.encoded() if is_repetitive else column


def _cell_texts(column: Column) -> list[str]:
    """Return the text in each row, with a typed number marked as one."""
    texts = [text if column.is_text or "." not in text else TYPED + text for text in column.texts()]
    return list(column.by_row(np.array(texts, dtype=object)))


def as_grid(table: Table) -> Grid:
    """Return a small typed table as rows under a row of headings, or raise `InputError` if it is not small."""
    if len(table) * len(table.columns) > limits.SHEET_CELLS:
        raise InputError.at(
            table.place.at(), f"has over {limits.SHEET_CELLS:,} cells, the most for a table of this kind"
        )
    columns = map(_cell_texts, table.columns)
    rows = [[column.heading for column in table.columns], *map(list, zip(*columns, strict=True))]
    return Grid(table.place, rows, [table.heading_line, *table.lines.tolist()], table.surroundings)
