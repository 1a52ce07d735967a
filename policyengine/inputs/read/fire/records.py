"""The fields of one FIRE record. Money there is in cents, rates in percent, spreads in basis points."""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import Any

from policyengine.inputs.formats.cells import TYPED, quoted
from policyengine.inputs.formats.dates import parse_date
from policyengine.inputs.layout import PositionLayout

Row = dict[str, str]

DAY_COUNTS = {"act_360": "act/360", "act_365": "act/365", "act_act": "act/act", "std_30_360": "30/360"}


@dataclass(frozen=True)
class Record:
    """Each reader takes the first of the fields that is given, and raises `ValueError` for the wrong type."""

    fields: dict[str, Any]

    def _first(self, names: tuple[str, ...]) -> tuple[str, Any]:
        return next(
            ((name, self.fields[name]) for name in names if self.fields.get(name) not in (None, "")), ("", None)
        )

    def text(self, *names: str) -> str:
        name, value = self._first(names)
        if isinstance(value, list | dict):
            raise ValueError(f"{name} is a list or an object; expected text")
        return "" if value is None else str(value).encode(errors="replace").decode()  # JSON may hold half a character

    def word(self, *names: str) -> str:
        """One of the standard's words, which are all in lower case."""
        return self.text(*names).strip().lower()

    def number(self, *names: str) -> Decimal | None:
        name, value = self._first(names)
        if value is None:
            return None
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < math.inf:
            raise ValueError(f"{name} is {quoted(str(value))}; expected a number")
        return Decimal(str(value))

    def cents(self, *names: str) -> Decimal | None:
        if (amount := self.number(*names)) is not None and amount != int(amount):
            raise ValueError(f"{self._first(names)[0]} is {amount}; expected a whole number of cents")
        return amount

    def figure(self, unit: str, *names: str) -> str:
        return "" if (number := self.number(*names)) is None else f"{TYPED}{number:f}{unit}"

    def day(self, *names: str) -> str:
        """In ISO form. A day that was written as its midnight in UTC stays that day in any other zone."""
        text = self.text(*names)
        with suppress(ValueError, OverflowError):
            moment = datetime.fromisoformat(text)
            if moment.tzinfo and moment.astimezone(UTC).time() == time.min:
                return moment.astimezone(UTC).date().isoformat()
        try:
            day = parse_date(text, "year_first")
        except ValueError:
            name = self._first(names)[0]
            raise ValueError(f"{name} is not a date; expected one such as 2026-09-30T00:00:00Z") from None
        return day.isoformat() if day else ""


def money(cents: Decimal | None) -> str:
    return "" if cents is None else f"{TYPED}{cents.scaleb(-2):f}"


class Translation:
    """What the records of one file share. `remarks` holds, for each assumption, the ids that it touched."""

    def __init__(self, as_of: date, layout: PositionLayout, cash_flows: list[dict[str, Any]]) -> None:
        self.as_of, self.layout = as_of, layout
        self.remarks: dict[str, list[str]] = defaultdict(list)
        self.questions: dict[str, list[str]] = defaultdict(list)
        """Likewise for what only a setting can settle."""
        self.days: set[str] = set()
        self.cash_flows: dict[str, list[Record]] = defaultdict(list)
        for fields in cash_flows:
            self.cash_flows[str(fields.get("derivative_id"))].append(Record(fields))

    def assume(self, row: Row, name: str, value: str, remark: str) -> None:
        if not row.get(name):
            row[name] = value
            self.remarks[remark].append(row["id"])

    def common_row(self, kind: str, record: Record) -> Row:
        """The columns that every kind of record gives in the same way."""
        self.days.add(record.day("date") or self.as_of.isoformat())
        day_count = record.word("day_count_convention")
        return {
            "id": record.text("id"),
            "category": record.text("type") or kind,
            "currency": record.text("currency_code"),
            "start": record.day("start_date"),
            "maturity": record.day("end_date", "maturity_date"),
            "spread": record.figure("bp", "spread"),
            "index": record.text("underlying_index", "base_rate"),
            "day_count": DAY_COUNTS.get(day_count, day_count),
            "book": record.word("regulatory_book").removesuffix("_book"),
            "counterparty": record.text("customer_id", "issuer_id"),
            "purpose": record.text("purpose"),
        }
