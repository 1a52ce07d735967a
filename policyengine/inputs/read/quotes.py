"""A table of rates and its layout, to a list of rates by currency, date and tenor."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from policyengine.basics.problems import InputError, Problems, Source
from policyengine.basics.text import in_words
from policyengine.inputs import limits
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.cells import DASH, cell_key, is_blank, quoted, tidy
from policyengine.inputs.formats.dates import possible_days
from policyengine.inputs.formats.tables import Column, Floats, Place, Table, in_line_order, text_array
from policyengine.inputs.layout import CurveLayout, Layout
from policyengine.inputs.read.bands import parse_tenor
from policyengine.inputs.read.headings import (
    Columns,
    Names,
    bind,
    headings_not_read,
    is_empty,
    refuse_unplaced,
    rows_of,
)
from policyengine.inputs.read.totals import note_rows_set_aside
from policyengine.inputs.read.values import ColumnReader, Dates

CURVE_NAMES = Names(("currency", "date", "tenor", "rate"))
EXPECTED = "expected the columns currency, tenor and rate, or a row for each date and a column for each tenor"

#: Looks over the rates, read as one column, and the currency of each. It may only add problems and notes.
Inspection = Callable[[ColumnReader, Floats, NDArray[Any]], None]


@dataclass(frozen=True, eq=False)
class Quotes:
    """One file's rates.

    `rows` has `currency` (blank if the file names none), `date` (NaT likewise), `tenor` in years, `key` (the tenor as
    written), `rate` as a fraction, and `line`.
    """

    place: Place
    rows: pd.DataFrame
    quoted_as: str


def read_quotes(
    table: Table,
    layout: CurveLayout,
    context: ReadingContext,
    problems: Problems,
    *,
    inspect: Inspection | None = None,
    doubted: Collection[str] = (),
) -> Quotes:
    """Return the table's rates, or raise `InputError` with these `problems` and every other, in line order."""
    reader, rates = rate_columns(table, layout, context, problems, doubted)
    named, size, repeats = reader.named, len(reader.table), len(rates)
    dates = np.tile(_listed_dates(reader), repeats)
    currencies = np.tile(_listed_currencies(reader), repeats)
    headings = np.repeat([column.heading for column in rates], size)
    if "tenor" in named:
        keys = np.tile([named["tenor"].at(row) for row in range(size)], repeats)
        tenors = np.tile(_listed_tenors(reader), repeats)
    else:
        keys, tenors = headings, np.repeat([_tenor(column.heading, layout) or 0.0 for column in rates], size)
    if "tenor" in named and "rate" not in named:
        if not _is_currency(rates[0].heading):
            dates = np.repeat(_listed_dates(heading_dates(reader, rates, doubted)), size)
        elif "currency" not in named:
            currencies = headings.astype(object)
    stack = stacked(reader, rates, doubted)
    values = stack.rates("rate")
    if inspect:
        inspect(stack, values, currencies)
    if "rate" in named and "date" not in named:
        stack.refuse("rate", np.isnan(values), "is blank; give the rate, or remove the row")
    if problems.found:
        raise InputError(in_line_order(problems))
    if empty := [quoted(column.heading) for column in rates if is_empty(column)]:
        context.note(table.place, f"columns with no rates: {in_words(empty)}")
    rows = {
        "currency": currencies,
        "date": dates,
        "tenor": tenors,
        "rate": values,
        "line": stack.table.lines,
        "key": keys,
    }
    return Quotes(table.place, pd.DataFrame(rows).dropna(subset="rate"), layout.quoted_as or "zero")


def rate_columns(
    table: Table, layout: Layout, context: ReadingContext, problems: Problems, doubted: Collection[str] = ()
) -> tuple[ColumnReader, list[Column]]:
    """Return a reader of the chosen rows, and the columns of rates, each headed by its tenor, currency or date."""
    misfits = Problems()
    bound = bind(table, layout, CURVE_NAMES, misfits)
    rates = _columns_of_rates(bound, layout)
    refuse_unplaced(table, bound.unplaced, misfits)
    if not rates:
        unread = headings_not_read([*bound.unplaced, *bound.kept.values()])
        misfits.add(table.place.at(table.heading_line), f"the headings are not those of rates; {EXPECTED}{unread}")
    if misfits.found:
        raise InputError([*problems.found, *misfits.found])
    rows = rows_of(table, layout, CURVE_NAMES, rates, problems)
    note_rows_set_aside(rows, ColumnReader(table, bound.ours, layout, context, problems), ())
    chosen = replace(table, columns=(), lines=table.lines[rows.read])
    named = {name: column.keep(rows.read) for name, column in bound.ours.items()}
    reader = ColumnReader(chosen, named, layout, context, problems, set(doubted) & named.keys())
    return reader, [column.keep(rows.read) for column in rates]


def _columns_of_rates(bound: Columns, layout: Layout) -> list[Column]:
    """Return the columns of rates, taking them from among the unplaced ones."""
    if "rate" in bound.ours:
        return [bound.ours["rate"]] if "tenor" in bound.ours else []
    renamed = [replace(column, heading=name.upper()) for name, column in bound.renamed.items()]
    if "tenor" not in bound.ours:
        rates = [column for column in (*renamed, *bound.unplaced) if _tenor(column.heading, layout) is not None]
    else:
        rates = [column for column in renamed if _is_currency(column.heading)]
        rates = rates or [
            column for column in bound.unplaced if "date" not in bound.ours and possible_days(column.heading)
        ]
    bound.unplaced = [column for column in bound.unplaced if column not in rates]
    return sorted(rates, key=lambda column: column.index or 0)


def _is_currency(name: str) -> bool:
    return bool(re.fullmatch("[A-Z]{3}", name))


def _tenor(text: str, layout: Layout) -> float | None:
    unit = layout.unit_of("tenor")
    return parse_tenor(text, unit[0] if unit in ("days", "months", "years") else None)


class _StackedTable(Table):
    """Its columns one under another, each cell still named by its own column."""

    def source(self, row: int, column: Column | None = None) -> Source:
        return super().source(row, self.columns[row * len(self.columns) // len(self.lines)])


def stacked(reader: ColumnReader, rates: Sequence[Column], doubted: Collection[str] = ()) -> ColumnReader:
    """Return a reader of all the rates as the one column `rate`, so that they share a decimal mark and a unit."""
    table = _StackedTable(reader.table.place, tuple(rates), np.tile(reader.table.lines, len(rates)))
    texts = (column.text_values().take(column.by_row(np.arange(len(column.values)))) for column in rates)
    column = Column("rate", 0, pa.concat_arrays(list(texts))).encoded()
    column = replace(column, values=text_array("" if DASH.fullmatch(tidy(text)) else text for text in column.texts()))
    return ColumnReader(
        table, {"rate": column}, reader.layout, reader.context, reader.problems, set(doubted) & {"rate"}
    )


def heading_dates(reader: ColumnReader, rates: Sequence[Column], doubted: Collection[str] = ()) -> ColumnReader:
    """Return a reader of the headings as the one column `date`, so that they share an order of day and month."""
    column = Column("date", 0, text_array(column.heading for column in rates))
    across = Table(reader.table.place, (column,), np.full(len(rates), reader.table.heading_line, dtype=np.int32))
    return ColumnReader(
        across, {"date": column}, reader.layout, reader.context, reader.problems, set(doubted) & {"date"}
    )


def _listed_dates(reader: ColumnReader) -> Dates:
    if "date" not in reader.named:
        return np.full(len(reader.table), "NaT", dtype="datetime64[s]")
    dates = reader.dates("date", is_past=True)
    reader.refuse("date", np.isnat(dates), "is blank; every row needs one")
    return dates


def _listed_currencies(reader: ColumnReader) -> NDArray[Any]:
    if "currency" not in reader.named or is_empty(reader.named["currency"]):
        return np.full(len(reader.table), "", dtype=object)
    column = reader.named["currency"].encoded()
    is_no_code = column.rows_where(lambda text: not _is_currency(cell_key(text).upper()))
    reader.refuse_cells("currency", is_no_code, "; expected a code such as EUR")
    return column.by_row(np.array([cell_key(text).upper() for text in column.texts()], dtype=object))


def _listed_tenors(reader: ColumnReader) -> Floats:
    column = reader.named["tenor"].encoded()
    found = [None if is_blank(text) else _tenor(text, reader.layout) for text in column.texts()]
    tenors = column.by_row(np.array([np.nan if tenor is None else tenor for tenor in found], dtype=np.float64))
    expected = f"expected one with its unit, such as 3M or 10Y, up to {limits.TERM_YEARS} years"
    reader.refuse_cells("tenor", ~(tenors <= limits.TERM_YEARS), f"; {expected} (or say `units: {{tenor: years}}`)")
    return tenors
