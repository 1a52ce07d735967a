"""How a table writes its numbers, rates and dates. One column's values may show the notation of another's."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import MAXYEAR, date
from typing import Any

import numpy as np

from policyengine.basics.problems import InputError, Source
from policyengine.inputs.formats.cells import quoted, tidy
from policyengine.inputs.formats.dates import (
    ORDERS,
    Order,
    is_serial,
    may_be_year_first,
    needs_order,
    parse_date,
    possible_days,
    shown_order,
    with_slashes,
)
from policyengine.inputs.formats.numbers import BASIS_POINTS, WHICH_MARK, Mark, likely_mark, parse_numbers, shown_mark
from policyengine.inputs.formats.tables import Floats, Place, text_array
from policyengine.inputs.infer.draft import Draft
from policyengine.inputs.read.values import ColumnReader, iso_dates

#: Rates that are all under this could be fractions as well as percentages.
LEAST_SURE_PERCENT = 0.25


class Notation:
    """Each method adds settings to the draft, or asks for one that the values do not show."""

    def __init__(self, reader: ColumnReader, draft: Draft[Any]) -> None:
        self.reader, self.draft, self.named = reader, draft, reader.named

    def _ask(self, name: str, example: str, doubt: str, setting: str) -> None:
        """Add one problem, at the first cell that shows it, for a doubt about the whole column."""
        rows = self.named[name].rows_where(lambda text: text == example)
        if name not in self.draft.doubted:
            self.reader.refuse(name, np.arange(len(rows)) == rows.argmax(), f"is {quoted(example)}, {doubt}")
        self.draft.doubted.add(name)
        self.draft.open_settings.add(setting)

    def _note(self, text: str) -> None:
        self.reader.context.note(self.reader.table.place, text)

    def _present(self, names: Iterable[str]) -> list[str]:
        return [name for name in self.named if name in names]

    def decimal_marks(self, amounts: Iterable[str], rates: Sequence[str], terms: Iterable[str] = ()) -> None:
        """Set the mark of each column. Amounts and rates are witnesses for a column whose own values prove nothing."""
        layout, witnesses = self.draft.layout, self._present([*amounts, *rates])
        if isinstance(layout.decimal, str):
            return
        shown = {name: shown_mark(self.named[name].values, is_rate=name in rates) for name in witnesses}
        proven = set(filter(None, shown.values()))
        marks: dict[str, Mark] = {}
        for name in (*witnesses, *self._present(terms)):
            mark = layout.decimal_of(name) or shown.get(name) or (min(proven) if len(proven) == 1 else None)
            if not mark:
                mark, doubtful = likely_mark(self.named[name].values, self.reader.table.place.separator)
                if doubtful:
                    self._ask(name, doubtful, WHICH_MARK, "decimal")
            marks[name] = mark
        self.draft.update(decimal=marks)

    def rate_units(self, names: Iterable[str]) -> None:
        """Set basis points where a heading says so, and ask about a file whose rates could be fractions."""
        layout = self.draft.layout
        unsettled = [name for name in self._present(names) if not layout.unit_of(name)]
        in_points = [name for name in unsettled if BASIS_POINTS.search(self.named[name].heading)]
        self.draft.add("units", dict.fromkeys(in_points, "basis_points"))
        # The main rate comes first because it shows the file's unit. A floor or a spread may well be tiny.
        for name in sorted(unsettled, key=lambda name: name != "rate"):
            if layout.rates_as or name in in_points:
                continue
            column = self.named[name]
            numbers = parse_numbers(column.values, layout.decimal_of(name) or "point")
            sizes = np.abs(numbers.values if numbers.per_whole is None else numbers.values * (numbers.per_whole == 0))
            largest = np.nanmax(sizes, initial=0)
            if 0 < largest < LEAST_SURE_PERCENT:
                doubt = (
                    f"and no rate without a % sign is higher, so it could mean {largest:g}% or {largest * 100:g}%; "
                    "say `rates_as: percent` or `rates_as: fraction`"
                )
                self._ask(name, column.texts()[int(np.nanargmax(sizes))], doubt, "rates_as")
            if largest > 0:
                return

    def date_orders(self, names: Iterable[str], past: Sequence[str], usual_order: Order | None = None) -> None:
        """Set the form of each column's dates. `usual_order` is a known export's, for when its dates prove none."""
        encoded = {name: self.named[name].encoded() for name in self._present(names)}
        texts = {name: column.texts() for name, column in encoded.items() if iso_dates(column) is None}
        shown = {name: shown_order(texts[name]) for name in texts}
        proven = {order for order, _ in shown.values() if order}
        forms = {}
        for name, (own_order, doubtful) in shown.items():
            stated = self.draft.layout.date_orders_of(name)
            stated_order = next((order for order in ORDERS if order in stated), None)
            order = stated_order or own_order or (min(proven) if len(proven) == 1 else None)
            if doubtful and not order:
                order = self._unproven_order(name, doubtful, usual_order)
            has_day_numbers = "day_number" in stated or self._are_day_numbers(
                name, texts[name], stated_order, name in past
            )
            if not (name in past or stated_order):
                self._doubt_two_digit_years(name, texts[name], order)
            serial = next(filter(is_serial, texts[name]), None) if has_day_numbers else None
            if serial:
                self._note(f"{name} has numbers such as {tidy(serial)}, read as a spreadsheet's day numbers")
            order = order or ("day_first" if any(map(needs_order, texts[name])) else None)
            has_short_numbers = has_day_numbers and (serial or any(map(with_slashes, texts[name])))
            forms[name] = tuple(filter(None, [order, "day_number" if has_short_numbers else None]))
        self.draft.update(date_order=forms)

    def _unproven_order(self, name: str, doubtful: str, usual_order: Order | None) -> Order | None:
        if usual_order:
            self._note(f"dates such as {quoted(doubtful)} are read {usual_order.replace('_', ' ')}, as is usual in it")
        elif re.match(r"\s*\d+\.", doubtful):
            self._note(f"dates with points, such as {quoted(doubtful)}, are read day first")
        else:
            fault = (
                "and no date in the file shows whether the day or the month comes first; "
                "say `date_order: day_first` or `date_order: month_first`"
            )
            self._ask(name, doubtful, fault, "date_order")
        return usual_order

    def _doubt_two_digit_years(self, name: str, texts: list[str], order: Order | None) -> None:
        if text := may_be_year_first(texts, order, self.reader.context.as_of):
            fault = "which is long past unless the year comes first; say `date_order: year_first`, or `day_first`"
            self._ask(name, text, fault, "date_order")

    def _are_day_numbers(self, name: str, texts: list[str], stated_order: Order | None, is_past: bool) -> bool:
        """`63036` is a spreadsheet's day number in 2072, or 6/30/36 without its slashes. Only a setting says which."""
        short = {text: slashed for text in texts if (slashed := with_slashes(text))}
        spelt = {text: _spelt_days(slashed, is_past) for text, slashed in short.items()}
        year = self.reader.context.as_of.year
        years = range(year + 2) if is_past else range(year - 1, MAXYEAR)
        likely = [text for text, days in spelt.items() if any(day.year in years for day in days)]
        # Few day numbers happen to spell a date, whereas a mistyped date or two must not turn a whole column.
        if not (likely and (all(spelt.values()) or len(likely) * 2 > len(short))):
            return True
        if any(possible_days(text) for text in texts if text not in short):
            fault = "which could be a date without its slashes; write it as the column's other dates are, or say"
            self._ask(name, likely[0], f"{fault} `date_order: day_number` if it is a spreadsheet's", "date_order")
        elif stated_order:
            self._note(f"{name} has numbers such as {tidy(likely[0])}, read as {short[likely[0]]}")
        else:
            fault = (
                f"which could be {short[likely[0]]} without its slashes; if so, say `date_order: month_first`, "
                "`day_first` or `year_first`, and for a spreadsheet's day numbers, `date_order: day_number`"
            )
            self._ask(name, likely[0], fault, "date_order")
        return False


def note_slight_rates(reader: ColumnReader, rates: Floats) -> None:
    """Note rates that a strict layout takes for percentages by default, although they could be fractions."""
    layout, largest = reader.layout, np.nanmax(np.abs(rates), initial=0) * 100
    if 0 < largest < LEAST_SURE_PERCENT and not (layout.rates_as or layout.unit_of("rate")):
        told = f"no rate is over {largest:g}, and they are read as percent (`rates_as: fraction` says otherwise)"
        reader.context.note(reader.table.place, told)


def decimal_mark(texts: Sequence[tuple[str, Source]], place: Place, draft: Draft[Any]) -> Mark:
    """Set and return the decimal mark of a small table's amounts, or raise `InputError` if none of them shows it."""
    values = text_array(text for text, _ in texts)
    mark = draft.layout.decimal_of("amount") or draft.layout.decimal_of("figure") or shown_mark(values)
    if not mark:
        mark, doubtful = likely_mark(values, place.separator)
        if doubtful:
            draft.open_settings.add("decimal")
            raise InputError.at(dict(reversed(texts))[doubtful], f"an amount is {quoted(doubtful)}, {WHICH_MARK}")
    draft.update(decimal=mark)
    return mark


def _spelt_days(slashed: str, is_past: bool) -> list[date]:
    """Return what it could mean, in any order. A year that comes first has both of its digits."""
    days = []
    for order in ORDERS if len(slashed) == len("36/06/30") else ORDERS[:2]:
        with suppress(ValueError):
            days.append(parse_date(slashed, order, is_past=is_past))
    return list(filter(None, days))
