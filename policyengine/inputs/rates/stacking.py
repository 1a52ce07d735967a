"""A table's columns of rates, one under another, each rate with its currency, date and tenor."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from policyengine.basics.problems import Source
from policyengine.inputs import limits
from policyengine.inputs.formats.cells import DASH, cell_key, is_blank, tidy
from policyengine.inputs.formats.dates import Order
from policyengine.inputs.formats.numbers import BASIS_POINTS
from policyengine.inputs.formats.tables import Column, Floats, Table, text_array
from policyengine.inputs.rates.captions import currency_of, tenor_of, unit_of
from policyengine.inputs.tables.column_reader import LEAST_SURE_PERCENT, ColumnReader
from policyengine.inputs.tables.date_reader import DateReader, Dates

#: Their curves have lain under a quarter of one percent for years on end, at times with no rate below zero.
_LONG_NEAR_ZERO = ("JPY", "CHF")


def stacked_rates(
    reader: ColumnReader, rates: Sequence[Column], *, unit: str | None, usual_order: Order | None, is_published: bool
) -> pd.DataFrame:
    """The rows of `Quotes`, each with its tenor as written under `key`. `unit` is that of tenors in the headings."""
    named, size, repeats = reader.named, len(reader.table), len(rates)
    dates = np.tile(_listed_dates(reader, usual_order), repeats)
    currencies = np.tile(_listed_currencies(reader), repeats)
    if "tenor" in named:
        keys = np.tile([named["tenor"].at(row) for row in range(size)], repeats)
        tenors = np.tile(_listed_tenors(reader), repeats)
    else:
        keys = np.repeat([column.heading for column in rates], size)
        tenors = np.repeat([tenor_of(column.heading, unit) or 0.0 for column in rates], size)
    if "tenor" in named and "rate" not in named:
        if not currency_of(rates[0]):
            dates = np.repeat(_dates_across(reader, rates), size)
        elif "currency" not in named:
            currencies = np.repeat([currency_of(column) or "" for column in rates], size)
    table = _StackedTable(reader.table.place, tuple(rates), np.tile(reader.table.lines, repeats))
    values = _rates(reader, table, currencies, may_ask=not is_published)
    return pd.DataFrame(
        {"currency": currencies, "date": dates, "tenor": tenors, "rate": values, "line": table.lines, "key": keys}
    )


def _rates(reader: ColumnReader, table: Table, currencies: NDArray[Any], *, may_ask: bool) -> Floats:
    """All are read as one column, so that they share a decimal mark and a unit."""
    in_basis_points = all(BASIS_POINTS.search(each.heading) for each in table.columns) or any(
        re.search(rf"(?:\bin |\(){BASIS_POINTS.pattern}", title, re.IGNORECASE) for _, title in reader.table.titles
    )
    heading = "rate (bp)" if in_basis_points and not reader.layout.rates_as else "rate"
    column = Column(heading, 0, pa.concat_arrays([each.values for each in table.columns])).encoded()
    column = replace(column, values=text_array("" if DASH.fullmatch(tidy(text)) else text for text in column.texts()))
    rate_reader = ColumnReader(table, {"rate": column}, reader.layout, reader.context, reader.problems)
    values = rate_reader.rates("rate", may_ask=may_ask)
    if may_ask and heading == "rate" and not reader.layout.rates_as:
        _check_each_currency(rate_reader, values, currencies)
    if "rate" in reader.named and "date" not in reader.named:
        rate_reader.refuse("rate", np.isnan(values), "is blank; give the rate, or remove the row")
    return values


def _check_each_currency(reader: ColumnReader, rates: Floats, currencies: NDArray[Any]) -> None:
    """One currency's rates may have been pasted in as fractions, beside another's in percent."""
    if len(codes := dict.fromkeys(currencies)) < 2:
        return
    is_bare = ~np.isnan(rates) & ~reader.named["rate"].rows_where(lambda text: re.search("%|bp", text, re.IGNORECASE))
    for currency in codes:
        rows = is_bare & (currencies == currency)
        largest = np.abs(rates[rows]).max(initial=0) * 100
        if not 0 < largest < LEAST_SURE_PERCENT:
            continue
        doubt = f"no {currency} rate is over {largest:g}"
        if currency in _LONG_NEAR_ZERO or (rates[rows] < 0).any():
            reader.context.note(reader.table.place, f"{doubt}, and they are read as percent, like the others")
        else:
            reader.refuse_cells(
                "rate",
                np.arange(len(rows)) == rows.argmax(),
                f", and {doubt}, which could mean {largest:g}% or {largest * 100:g}%; write every currency's in "
                "percent, or if they already are, say `rates_as: percent`",
            )


def _listed_dates(reader: ColumnReader, usual_order: Order | None) -> Dates:
    if "date" not in reader.named:
        return np.full(len(reader.table), "NaT", dtype="datetime64[s]")
    dates = DateReader(reader, ["date"], usual_order).dates("date", is_past=True)
    reader.refuse("date", np.isnat(dates), "is blank; every row needs one")
    return dates


def _dates_across(reader: ColumnReader, rates: Sequence[Column]) -> Dates:
    """The headings are read as one column, so that they share an order of day and month."""
    column = Column("date", 0, text_array(each.heading for each in rates))
    across = Table(reader.table.place, (column,), np.full(len(rates), reader.table.heading_line, dtype=np.int32))
    return _listed_dates(ColumnReader(across, {"date": column}, reader.layout, reader.context, reader.problems), None)


def _listed_currencies(reader: ColumnReader) -> NDArray[Any]:
    if "currency" not in reader.named:
        return np.full(len(reader.table), "", dtype=object)
    column = reader.named["currency"].encoded()
    reader.refuse_cells(
        "currency",
        column.rows_where(lambda text: not re.fullmatch("[a-z]{3}", cell_key(text))),
        "; expected a code such as EUR",
    )
    return column.by_row(np.array([cell_key(text).upper() for text in column.texts()], dtype=object))


class _StackedTable(Table):
    """Its columns one under another, each cell still named by its own column."""

    def source(self, row: int, column: Column | None = None) -> Source:
        return super().source(row, self.columns[row * len(self.columns) // len(self.lines)])


def _listed_tenors(reader: ColumnReader) -> Floats:
    column = reader.named["tenor"].encoded()
    texts, unit = column.texts(), unit_of(column.heading)
    # Bare numbers are years where a fraction among them shows it. Whole numbers could as well be months.
    if not unit and any(re.fullmatch(r"\d*[.,]\d*[1-9]\d*", tidy(text)) for text in texts):
        unit = "y"
    found = [None if is_blank(text) else tenor_of(text, unit) for text in texts]
    tenors = column.by_row(np.array([np.nan if tenor is None else tenor for tenor in found], dtype=np.float64))
    expected = f"expected one with its unit, such as 3M or 10Y, up to {limits.TERM_YEARS} years"
    reader.refuse_cells("tenor", ~(tenors <= limits.TERM_YEARS), f"; {expected} (or head the column `years`)")
    return tenors
