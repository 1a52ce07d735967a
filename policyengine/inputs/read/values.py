"""Gives a table's columns their types, naming every cell that has none."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from datetime import date
from typing import Any, cast

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from policyengine.basics.problems import Problems
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats import cells
from policyengine.inputs.formats.cells import cell_key, error_fault, is_error, quoted, tidy
from policyengine.inputs.formats.dates import (
    ORDERS,
    Order,
    date_fault,
    is_serial,
    needs_order,
    parse_date,
    with_slashes,
)
from policyengine.inputs.formats.fingerprints import repeated_fingerprints
from policyengine.inputs.formats.numbers import Mark, Numbers, holds, number_fault, parse_numbers
from policyengine.inputs.formats.tables import MANY_VALUES, Column, Floats, Mask, Table, as_mask, code_type, text_array
from policyengine.inputs.layout import Layout

Dates = NDArray[np.datetime64]

_HIGHEST_RATE = 10.0
_PER_WHOLE = {"percent": 100, "fraction": 1, "basis_points": 10_000}
_UNIX_EPOCH = date(1970, 1, 1).toordinal()
_YEAR_LAST = r"^(?P<first>[0-9]{1,2})[-/.](?P<second>[0-9]{1,2})[-/.](?P<year>[12][0-9]{3})$"


class ColumnReader:
    """Reads columns by our names for them. A cell that was refused reads as blank, and is marked in `refused`."""

    def __init__(
        self,
        table: Table,
        named: Mapping[str, Column],
        layout: Layout,
        context: ReadingContext,
        problems: Problems,
        doubted: Collection[str] = (),
    ) -> None:
        """`doubted` names the columns that the user has been asked about, whose cells need no further complaint."""
        self.table, self.layout, self.context, self.problems = table, layout, context, problems
        self.named = named
        self.refused: dict[str, Mask] = {name: np.ones(len(table), dtype=bool) for name in doubted}
        self.unread: list[Column] = []
        """The user's own columns, which a message about a missing one lists."""

    def refuse(self, name: str, rows: Mask, fault: str | Callable[[str], str]) -> None:
        """Add a problem for each row's cell, once only. `fault` continues a sentence that starts with its column."""
        if not rows.any():
            return
        earlier = self.refused.get(name, np.False_)
        self.refused[name] = rows | earlier
        column = self.named.get(name)
        heading = column.heading if column else name
        title = name if cells.word_key(heading) == cells.word_key(name) else f"{name} ({quoted(heading)})"

        def told(row: int) -> str:
            return f"{title} {fault if isinstance(fault, str) else fault(column.at(row) if column else '')}"

        self.table.refuse(self.problems, rows & ~earlier, column, told)

    def refuse_cells(self, name: str, rows: Mask, fault: str) -> None:
        """Refuse cells and quote each: `fault` continues `balance is '12x'`, from its own comma or semicolon."""
        self.refuse(name, rows, lambda text: f"is {quoted(text)}{fault}")

    def mark(self, name: str) -> Mark:
        """Return the column's decimal mark, which is a point unless the layout says otherwise."""
        return self.layout.decimal_of(name) or "point"

    def numbers(self, name: str) -> Numbers:
        """Return a number for each of the column's distinct values, not yet for each row."""
        column, mark = self.named[name], self.mark(name)
        numbers = parse_numbers(column.values, mark)
        if numbers.unreadable.any():
            self.refuse(name, column.by_row(numbers.unreadable), lambda text: number_fault(text, mark))
        return numbers

    def amounts(self, name: str) -> tuple[Floats, bool]:
        """Return each row's amount as written, NaN if blank, and whether all came with no sign of money."""
        column, numbers = self.named[name], self.numbers(name)
        if numbers.per_whole is not None:
            rows = column.by_row(numbers.per_whole > 0)
            self.refuse_cells(name, rows, ", a rate; expected an amount")
        return column.by_row(numbers.values), numbers.is_plain

    def rates(self, name: str, *, most: float = 1.0) -> Floats:
        """Return each row's rate as a yearly fraction.

        A bare figure above `most` is refused as being in another unit.
        """
        column, numbers = self.named[name], self.numbers(name)
        per_whole = np.zeros(len(numbers.values)) if numbers.per_whole is None else numbers.per_whole
        bare, unit = per_whole == 0, self.layout.unit_of(name) or self.layout.rates_as or "percent"
        if unit not in _PER_WHOLE:
            fault = f"`units` gives {name} in {unit}; expected percent, fraction or basis_points"
            self.problems.add(self.table.place.at(self.table.heading_line), fault)
        bare_per_whole = _PER_WHOLE.get(unit, 100) * 10.0 ** self.layout.implied_decimals.get(name, 0)
        rates = numbers.values / np.where(bare, bare_per_whole, per_whole)
        is_vouched_for = self.layout.rates_as == "percent" and most == 1
        ceiling = _HIGHEST_RATE if is_vouched_for else np.where(bare, most, 1.0)
        if (unlikely := (rates > ceiling) | (rates <= -1)).any():
            expected = "expected one such as 4.5% or 450bp (`rates_as: percent` allows up to 1,000%)"
            self.refuse_cells(name, column.by_row(unlikely), f", which is no likely rate; {expected}")
        is_monthly = self.layout.rates_per == "month" and name != "volatility"
        return column.by_row(rates * 12 if is_monthly else rates)

    def dates(self, name: str, *, is_past: bool = False) -> Dates:
        """Return each row's date, NaT if blank. `is_past` says that the column looks back, as a start date does."""
        column = self.named[name].encoded()
        if (days := iso_dates(column)) is not None:
            return column.by_row(days)
        stated, values = self.layout.date_orders_of(name), column.text_values()
        order, has_day_numbers = next((order for order in ORDERS if order in stated), None), "day_number" in stated
        days, unreadable = _usual_dates(values, order), np.zeros(len(values), dtype=bool)
        seconds, others = days.view(np.int64), np.flatnonzero(np.isnat(days))
        for index, text in zip(others.tolist(), values.take(others).to_pylist(), strict=True):
            try:
                day = self._day(text, order, has_day_numbers, is_past)
            except ValueError:
                unreadable[index] = True
                continue
            if day:
                seconds[index] = (day.toordinal() - _UNIX_EPOCH) * 86_400
        self.refuse(name, column.by_row(unreadable), lambda text: _date_fault(text, order, has_day_numbers))
        return column.by_row(days)

    def listed_day(self, name: str, text: str) -> date:
        """Return one of the dates that a cell lists, which are written as maturities are unless the layout says.

        Raises `ValueError` with words that follow the column's name.
        """
        stated = self.layout.date_orders_of(name) or self.layout.date_orders_of("maturity")
        order, has_day_numbers = next((order for order in ORDERS if order in stated), None), "day_number" in stated
        with suppress(ValueError):
            if day := self._day(text, order, has_day_numbers, is_past=False):
                return day
        raise ValueError(f"{_date_fault(text, order, has_day_numbers)} (`;` goes between dates)")

    def _day(self, text: str, order: Order | None, has_day_numbers: bool, is_past: bool) -> date | None:
        if not has_day_numbers and order:
            text = with_slashes(text) or text
        if (not order and needs_order(text)) or (not has_day_numbers and is_serial(text)):
            raise ValueError(text)
        return parse_date(text, order, is_past=is_past, counts_from_1904=self.table.place.counts_from_1904)

    def choices(self, name: str, choose: Callable[[str], int | None], expected: Callable[[str], str]) -> NDArray[Any]:
        """Return the code that `choose` gives each cell, or -1 if it is blank."""
        if name not in self.named:
            return np.full(len(self.table), -1, dtype=np.int16)
        column = self.named[name].encoded()
        codes = [-1 if says_nothing(text) else choose(tidy(text)) for text in column.texts()]
        if None in codes:
            rows = column.by_row(np.array([code is None for code in codes]))
            self.refuse(name, rows, lambda text: error_fault(text) if is_error(text) else expected(text))
        return column.by_row(np.array([-1 if code is None else code for code in codes], dtype=np.int16))

    def labels(self, name: str, spell: Callable[[str], str] = str) -> "pd.Categorical[str]":
        """Return text in which spellings that differ only in case or padding are one, and a blank is missing."""
        column = self.named[name].encoded()
        values = column.text_values()
        self._refuse_errors(name, column, values)
        if len(values) > MANY_VALUES:
            spellings = pc.utf8_trim_whitespace(values)
            keys = pc.utf8_lower(spellings)
        else:
            texts = [spell(tidy(text)) for text in column.texts()]
            spellings, keys = text_array(texts), text_array(map(cell_key, texts))
        filled = pc.invert(pc.is_in(keys, text_array(cells.BLANK_WORDS)))
        groups = _groups(keys.filter(filled))
        firsts = np.flatnonzero(np.diff(np.maximum.accumulate(groups), prepend=-1))
        codes = np.full(len(values), -1, dtype=code_type(len(firsts)))
        codes[as_mask(filled)] = groups
        return categorical(column.by_row(codes), pd.array(spellings.filter(filled).take(firsts), dtype="str"))

    def identifiers(self, name: str) -> Any:
        """Return an Arrow array of text, with a value for each row."""
        column = self.named[name]
        values = column.text_values()
        if holds(values, " ", "\t", "\u00a0", cells.TYPED):
            values = pc.utf8_trim(values, f" \t\u00a0{cells.TYPED}")
        self._refuse_errors(name, column, values)
        blank = as_mask(pc.is_in(values, text_array(["", "NULL", "null", "N/A", "n/a"])))
        self.refuse(name, column.by_row(blank), "is blank; expected one that no other row has")
        return values if column.codes is None else values.take(column.codes)

    def _refuse_errors(self, name: str, column: Column, values: Any) -> None:
        if holds(values, "#", ":"):
            self.refuse(
                name, column.by_row(as_mask(pc.match_substring_regex(values, cells.ERROR_PATTERN))), error_fault
            )


def _groups(keys: Any) -> NDArray[Any]:
    """Return a code for each key, counting from 0 in the order in which they are first met."""
    if len(keys) > MANY_VALUES and not len(repeated_fingerprints(keys)):
        return np.arange(len(keys))
    return np.asarray(pc.dictionary_encode(keys).indices)


def iso_dates(column: Column) -> Dates | None:
    """Return a date for each of the column's values if all are ISO dates or empty, and otherwise None."""
    values = column.text_values()
    with suppress(pa.ArrowInvalid):
        days = pc.cast(pc.if_else(pc.equal(values, ""), pa.scalar(None, values.type), values), pa.date32())
        return np.asarray(days.to_numpy(zero_copy_only=False).astype("datetime64[s]"))
    return None


def _usual_dates(values: Any, order: Order | None) -> Dates:
    """Return, in bulk, the dates that are written as `30/06/2036` is, and NaT for every other value."""
    dates = np.full(len(values), "NaT", dtype="datetime64[s]")
    if order not in ("day_first", "month_first"):
        return dates
    parts = pc.extract_regex(values, _YEAR_LAST)
    matching = np.flatnonzero(as_mask(parts.is_valid()))
    first, second, year = (np.asarray(pc.struct_field(parts.drop_null(), part).cast(pa.int64())) for part in range(3))
    day, month = (first, second) if order == "day_first" else (second, first)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    exists = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    dates[matching[exists]] = days[exists]
    return dates


def _date_fault(text: str, order: Order | None, has_day_numbers: bool) -> str:
    if is_serial(text) and not has_day_numbers:
        return f"is {quoted(text)}, which is not a date; for a spreadsheet's day numbers, say `date_order: day_number`"
    if needs_order(text) and not order:
        orders = "`day_first`, `month_first` or `year_first`"
        return f"is {quoted(text)}; expected a date such as 2026-09-30, or a `date_order` of {orders}"
    return date_fault(text, order)


def says_nothing(text: str) -> bool:
    """Return True if a cell is blank, or holds a word or a dash that stands for a blank."""
    return cell_key(text) in cells.NO_FIGURE_WORDS or bool(cells.DASH.fullmatch(tidy(text)))


def categorical(codes: NDArray[Any], categories: Any) -> "pd.Categorical[str]":
    """Return labels from their codes, where -1 is a blank, without checking either."""
    # The constructor would turn every category into a Python object, only to see that no two are the same.
    dtype = cast(Any, pd.CategoricalDtype)._from_fastpath(pd.Index(categories, dtype="str"), ordered=False)
    labels: Any = pd.Categorical.from_codes(codes, dtype=dtype, validate=False)
    return cast("pd.Categorical[str]", labels)
