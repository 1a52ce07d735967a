"""The fields of one FIRE record. Money there is in minor units, rates in percent and spreads in basis points."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time
from decimal import Decimal
from functools import cache
from typing import Any

from policyengine.inputs.formats.cells import TYPED, quoted
from policyengine.inputs.formats.dates import parse_date

#: A row of positions, as the text of its cells by our names for the columns. Dates are ISO, and so sort as text.
Row = dict[str, str]

USUAL_DIGITS = 2


@cache
def minor_digits(currency: str) -> int | None:
    """Return the decimal places of a currency's minor unit under ISO 4217, or None if that standard gives none."""
    from iso4217 import Currency  # it parses its table on import

    try:
        # FIRE adds the offshore renminbi to the standard's codes.
        return Currency("CNY" if currency == "CNH" else currency).exponent
    except ValueError:
        return None


@dataclass(eq=False)
class Record:
    """One record, and what came of reading it.

    Each reader takes the first of the named fields that is given, and raises `ValueError` if it has the wrong type.
    """

    kind: str
    fields: dict[str, Any]
    line: int | None = None
    currency: str = ""
    """The currency that its amounts are in."""
    cash_flows: list["Record"] = field(default_factory=list)
    asked: set[str] = field(default_factory=set)
    """The fields that have been read."""
    not_followed: set[str] = field(default_factory=set)
    """Fields that were read, and say something that our columns cannot."""
    remarks: list[str] = field(default_factory=list)
    """What was assumed, or why it was left out."""
    doubts: list[str] = field(default_factory=list)
    """Why its row may be wrong."""
    questions: list[str] = field(default_factory=list)
    """What only a setting can settle."""

    def _first(self, names: tuple[str, ...]) -> tuple[str, Any]:
        self.asked.update(names)
        for name in names:
            if self.fields.get(name) not in (None, ""):
                return name, self.fields[name]
        return "", None

    def text(self, *names: str) -> str:
        """Return the field as it is written, or "" if it is not given."""
        name, value = self._first(names)
        if isinstance(value, list | dict):
            raise ValueError(f"{name} is a list or an object; expected text")
        return "" if value is None else printable(value)

    def word(self, *names: str) -> str:
        """Return the field in lower case, as all of the standard's words are."""
        return self.text(*names).strip().lower()

    def number(self, *names: str) -> Decimal | None:
        """Return the field as an exact number, or None if it is not given."""
        name, value = self._first(names)
        if value is None:
            return None
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < math.inf:
            raise ValueError(f"{name} is {quoted(str(value))}; expected a number")
        return Decimal(str(value))

    def money(self, *names: str) -> Decimal | None:
        """Return the field in whole units of the currency, or None if it is not given."""
        amount = self.number(*names)
        if amount is None:
            return None
        if amount != int(amount):
            name = self._first(names)[0]
            raise ValueError(f"{name} is {amount}; expected a whole number of minor units, such as cents")
        digits = minor_digits(self.currency)
        return amount.scaleb(-(USUAL_DIGITS if digits is None else digits))

    def figure(self, unit: str, *names: str) -> str:
        """Return the field as the text of a cell, followed by its unit."""
        return cell(self.number(*names), unit)

    def day(self, *names: str) -> str:
        """Return the field as an ISO date, or "" if it is not given."""
        return _day(self._first(names)[0], self.text(*names))

    def days(self, name: str) -> list[str]:
        """Return a field that lists dates as ISO dates."""
        listed = self.fields.get(name) or []
        return [_day(name, str(value)) for value in (listed if isinstance(listed, list) else [listed])]

    def assume(self, row: Row, column: str, value: str, remark: str) -> None:
        """Give the row this value, with a remark, if it has none in that column."""
        if not row.get(column):
            row[column] = value
            self.remarks.append(remark)


def printable(value: object) -> str:
    """Return a value as text that can be stored. JSON may hold half of a character."""
    return str(value).encode(errors="replace").decode()


def cell(number: Decimal | None, unit: str = "") -> str:
    """Return a number as the text of a cell whose point is known to be a decimal point."""
    return "" if number is None else f"{TYPED}{number:f}{unit}"


def months_apart(earlier: str, later: str) -> float:
    """Return the months between two ISO dates, taking every month to be of the mean length."""
    return (date.fromisoformat(later) - date.fromisoformat(earlier)).days * 12 / 365.25


def _day(name: str, text: str) -> str:
    if not text:
        return ""
    # A day that was written as its midnight in UTC stays that day in any other zone.
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(text)
        if moment.tzinfo and moment.astimezone(UTC).time() == time.min:
            return moment.astimezone(UTC).date().isoformat()
    try:
        day = parse_date(text, "year_first")
    except ValueError:
        raise ValueError(f"{name} is not a date; expected one such as 2026-09-30T00:00:00Z") from None
    return day.isoformat() if day else ""
