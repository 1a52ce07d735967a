"""Gives a table's columns of dates their type. One column's dates may show the order of another's."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import MAXYEAR, date
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from policyengine.inputs.formats.cells import quoted, tidy
from policyengine.inputs.formats.dates import (
    Order,
    date_fault,
    is_serial,
    may_be_year_first,
    parse_date,
    possible_days,
    shown_order,
    with_slashes,
)
from policyengine.inputs.tables.column_reader import ColumnReader

Dates = NDArray[np.datetime64]

_UNIX_EPOCH = date(1970, 1, 1).toordinal()
_NO_DAY = np.iinfo(np.int64).min


class DateReader:
    """`names` are all the columns of dates. `usual_order` is that of a known export, for when its dates prove none."""

    def __init__(self, reader: ColumnReader, names: Iterable[str], usual_order: Order | None = None) -> None:
        self.reader, self.usual_order = reader, usual_order
        self.names = [name for name in names if name in reader.named]
        stated = reader.layout.date_order
        self.stated_order: Order | None = None if stated == "day_number" or isinstance(stated, dict) else stated

    def dates(self, name: str, *, is_past: bool = False) -> Dates:
        """NaT where a cell is blank or refused. `is_past` says that the column looks back, as a start date does."""
        reader = self.reader
        column = reader.named[name].encoded()
        values = column.text_values()
        with suppress(pa.ArrowInvalid):
            days = pc.cast(pc.if_else(pc.equal(values, ""), pa.scalar(None, values.type), values), pa.date32())
            return column.by_row(days.to_numpy(zero_copy_only=False).astype("datetime64[s]"))
        order, texts = self._order(name), self._unpacked(name, column.texts(), is_past)
        if not (is_past or self.stated_order) and (text := may_be_year_first(texts, order, reader.context.as_of)):
            fault = "which is long past unless the year comes first; say `date_order: year_first`, or `day_first`"
            reader.ask(name, text, fault, "date_order")
        seconds, unreadable = np.full(len(texts), _NO_DAY), np.zeros(len(texts), dtype=bool)
        counts_from_1904 = reader.table.place.counts_from_1904
        for index, text in enumerate(texts):
            try:
                if day := parse_date(text, order, is_past=is_past, counts_from_1904=counts_from_1904):
                    seconds[index] = (day.toordinal() - _UNIX_EPOCH) * 86_400
            except ValueError:
                unreadable[index] = True
        reader.refuse(name, column.by_row(unreadable), lambda text: date_fault(text, order))
        if serial := next(filter(is_serial, texts), None):
            self._note(f"{name} has numbers such as {tidy(serial)}, read as a spreadsheet's day numbers")
        return column.by_row(seconds.view("datetime64[s]"))

    @cached_property
    def _shown(self) -> dict[str, tuple[Order | None, str | None]]:
        return {name: shown_order(self.reader.named[name].encoded().texts()) for name in self.names}

    def _order(self, name: str) -> Order | None:
        shown, doubtful = self._shown[name]
        others = {order for order, _ in self._shown.values() if order}
        order = self.stated_order or shown or (others.pop() if len(others) == 1 else None)
        if order or not doubtful:
            return order
        if self.usual_order:
            told = self.usual_order.replace("_", " ")
            self._note(f"dates such as {quoted(doubtful)} are read {told}, as is usual in it")
        elif re.match(r"\s*\d+\.", doubtful):
            self._note(f"dates with points, such as {quoted(doubtful)}, are read day first")
        else:
            fault = (
                "and no date in the file shows whether the day or the month comes first; "
                "say `date_order: day_first` or `date_order: month_first`"
            )
            self.reader.ask(name, doubtful, fault, "date_order")
        return self.usual_order

    def _unpacked(self, name: str, texts: list[str], is_past: bool) -> list[str]:
        """`63036` is a spreadsheet's day number in 2072, or 6/30/36 without its slashes. Only a setting says which."""
        short = {text: slashed for text in texts if (slashed := with_slashes(text))}
        spelt = {text: _spelt_days(slashed, is_past) for text, slashed in short.items()}
        year = self.reader.context.as_of.year
        years = range(year + 2) if is_past else range(year - 1, MAXYEAR)
        likely = [text for text, days in spelt.items() if any(day.year in years for day in days)]
        # Few day numbers happen to spell a date, whereas a mistyped date or two must not turn a whole column.
        is_doubtful = likely and (all(spelt.values()) or len(likely) * 2 > len(short))
        if not is_doubtful or self.reader.layout.date_order == "day_number":
            return texts
        if any(possible_days(text) for text in texts if text not in short):
            fault = "which could be a date without its slashes; write it as the column's other dates are, or say"
            self.reader.ask(name, likely[0], f"{fault} `date_order: day_number` if it is a spreadsheet's", "date_order")
        elif self.stated_order:
            self._note(f"{name} has numbers such as {tidy(likely[0])}, read as {short[likely[0]]}")
            return [short.get(text, text) for text in texts]
        else:
            fault = (
                f"which could be {short[likely[0]]} without its slashes; if so, say `date_order: month_first`, "
                "`day_first` or `year_first`, and for a spreadsheet's day numbers, `date_order: day_number`"
            )
            self.reader.ask(name, likely[0], fault, "date_order")
        return ["" if text in short else text for text in texts]

    def _note(self, text: str) -> None:
        self.reader.context.note(self.reader.table.place, text)


def _spelt_days(slashed: str, is_past: bool) -> list[date]:
    """What it could mean, in any order. A year that comes first has both of its digits."""
    orders: list[Order] = ["month_first", "day_first"]
    if len(slashed) == len("36/06/30"):
        orders.append("year_first")
    days = []
    for order in orders:
        with suppress(ValueError):
            days.append(parse_date(slashed, order, is_past=is_past))
    return list(filter(None, days))
