"""Tables whose columns already have types: Parquet files and DataFrames. Their rows count from 1."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from policyengine.basics.problems import InputError
from policyengine.inputs import limits
from policyengine.inputs.formats.cells import TYPED, cell_text, tidy
from policyengine.inputs.formats.tables import (
    MANY_VALUES,
    Column,
    Grid,
    Outline,
    Place,
    Surroundings,
    Table,
    text_array,
)

PARQUET_MARK = b"PAR1"


def parquet_table(content: bytes, place: Place, outline: Outline) -> Table:
    """Return the table in a Parquet file. Columns that are ignored are not unpacked."""
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
        size, width = file.metadata.num_rows, file.metadata.num_columns
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        if size * width > limits.TYPED_TABLE_CELLS or sum(each.total_byte_size for each in groups) > limits.TEXT_BYTES:
            raise InputError.at(place.at(), f"unpacks to over {limits.TYPED_TABLE_CELLS:,} cells, the most; split it")
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
        return _table(place, names, lambda index: file.read([names[index]]).column(0), size, outline)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError.at(place.at(), "cannot be read as Parquet; it may be damaged, so export it again") from error


def frame_table(frame: pd.DataFrame, place: Place, outline: Outline) -> Table:
    """Return the table in a DataFrame, with any named index among its columns."""
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index.dtype):
        frame = frame.reset_index(drop=set(frame.index.names) <= set(frame.columns))
    names = list(map(cell_text, frame.columns))
    return _table(place, names, lambda index: _as_arrow(frame.iloc[:, index]), len(frame), outline)


def _as_arrow(series: "pd.Series[Any]") -> Any:
    with suppress(pa.ArrowException, OverflowError):
        return pa.chunked_array(pa.array(series, from_pandas=True))
    values = (value.item() if isinstance(value, np.number) else value for value in series)
    return text_array("" if value is pd.NaT or value is pd.NA else cell_text(value) for value in values)


def _table(place: Place, names: Sequence[str], read: Callable[[int], Any], size: int, outline: Outline) -> Table:
    area, positions, last = outline.area, range(len(names)), size
    if outline.heading_rows != 1 or (area and area.first_line > 1):
        whole = _table(place, names, read, size, Outline(outline.score))
        return as_grid(whole).within(area).table(outline)
    if area:  # the headings count as its first line
        positions, last = positions[area.columns], min(size, (area.last_line or size + 1) - 1)
        place = replace(place, first_column=area.first_column)
    columns = [
        _column(tidy(names[position]), index, read(position))
        for index, position in enumerate(positions)
        if not outline.is_ignored(tidy(names[position]), place.letters(index))
    ]
    surroundings = Surroundings()
    if last < size:
        cells = {column.index: column.at(last) for column in columns}
        surroundings = Surroundings((), tuple(cells.get(index, "") for index in range(len(positions))), True)
        columns = [column.keep(np.arange(size) < last) for column in columns]
    return Table(place, tuple(columns), np.arange(1, last + 1, dtype=np.int32), 0, surroundings=surroundings)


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
    except pa.ArrowException:
        texts = text_array(map(cell_text, array.to_pylist()))
    column = Column(heading, index, pc.fill_null(texts, ""))
    is_repetitive = pa.types.is_date(array.type) or len(pc.unique(column.values[:10_000])) <= MANY_VALUES
    return column.encoded() if is_repetitive else column


def as_grid(table: Table) -> Grid:
    if len(table) * len(table.columns) > limits.SHEET_CELLS:
        raise InputError.at(
            table.place.at(), f"has over {limits.SHEET_CELLS:,} cells, the most for a table of this kind"
        )
    columns = []
    for column in table.columns:
        texts = [text if column.is_text or "." not in text else TYPED + text for text in column.texts()]
        columns.append(column.by_row(np.array(texts, dtype=object)))
    rows = [[column.heading for column in table.columns], *map(list, zip(*columns, strict=True))]
    return Grid(table.place, rows, range(len(rows)))
