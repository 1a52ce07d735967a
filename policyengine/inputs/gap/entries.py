"""The amounts and the currency of each line of a gap schedule."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from policyengine.basics.problems import InputError, Problems
from policyengine.inputs import limits
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.gap.layouts import ScheduleReader
from policyengine.inputs.gap.lines import Cell, Line, PrintedSchedule
from policyengine.inputs.gap.roles import Role
from policyengine.inputs.positions.balances import sign_fits
from policyengine.inputs.tables.cells import quoted
from policyengine.inputs.tables.forms import text_array
from policyengine.inputs.tables.numbers import (
    WHICH_MARK,
    Mark,
    likely_mark,
    money_sign,
    number_fault,
    parse_number,
    shown_mark,
)
from policyengine.inputs.titles import currency_called


@dataclass(frozen=True)
class Entry:
    """A line, what it is, and the amount in each of its filled cells, as written."""

    line: Line
    role: Role
    currency: str
    amounts: Mapping[Cell, float]

    @property
    def side(self) -> str:
        return self.role.sides[0]


def decimal_mark(schedule: PrintedSchedule, roles: list[Role], reader: ScheduleReader) -> Mark:
    cells = [
        cell for line, role in zip(schedule.lines, roles, strict=True) for cell in line.cells if role.kind != "nothing"
    ]
    values = text_array(cell.text for cell in cells)
    if mark := reader.headings.layout.decimal or shown_mark(values):
        return mark
    mark, doubtful = likely_mark(values, schedule.table.place.separator)
    if doubtful:
        source = next(cell.source for cell in cells if cell.text == doubtful)
        raise InputError.at(source, f"an amount is {quoted(doubtful)}, {WHICH_MARK}")
    return mark


def read_entries(schedule: PrintedSchedule, roles: list[Role], mark: Mark, problems: Problems) -> list[Entry]:
    entries = []
    for line, role in zip(schedule.lines, roles, strict=True):
        amounts: dict[Cell, float] = {}
        for cell in line.cells:
            try:
                amount, per_whole = parse_number(cell.text, mark)
            except ValueError:
                if role.kind != "derived":
                    problems.add(cell.source, f"the amount in {quoted(cell.band)} {number_fault(cell.text, mark)}")
                continue
            if per_whole and role.kind != "item":
                role = Role("derived")
            if role.kind != "derived" and (per_whole or abs(amount) > limits.AMOUNT):
                problems.add(
                    cell.source, f"{quoted(cell.text)} in {quoted(cell.band)} is not an amount; expected principal"
                )
            elif not math.isnan(amount):
                amounts[cell] = amount
        entries.append(Entry(line, role, "", amounts))
    return entries


def with_currencies(
    entries: list[Entry],
    schedule: PrintedSchedule,
    context: ReadingContext,
    is_one_of_several: bool,
    problems: Problems,
) -> list[Entry]:
    """A line's own currency, else that of the heading above it, else the sheet's. A total may be for all of them."""
    place, current = schedule.table.place, _sheet_currency(schedule, context)
    has_column = any("currency" in entry.line.details for entry in entries)
    if is_one_of_several and not (current or has_column):
        context.note(place, f"it names no currency, and is taken to be in {context.currency}")
    named = {entry.line.currency for entry in entries if entry.role.kind == "item"}
    if "" in named and named - {"", context.currency}:
        context.note(place, f"rows with no currency are taken to be in {current or context.currency}")
    placed, told = [], set()
    for entry in entries:
        line = entry.line
        if entry.role.kind in ("nothing", "section") and not has_column:
            current = _heading_currency(line, context) or current
        currency = line.currency or current or (context.currency if entry.role.kind == "item" else "")
        if entry.role.kind == "item" and currency not in told:
            told.add(currency)
            if not re.fullmatch("[A-Z]{3}", currency):
                problems.add(line.source, f"currency is {quoted(currency)}; expected a code such as EUR")
            elif context.exchange_rate(currency) is None:
                problems.add(line.source, context.no_exchange_rate(currency))
        for cell in entry.amounts if entry.role.kind == "item" and context.fx is not None else ():
            if (sign := money_sign(cell.text)) and not sign_fits(sign, currency):
                problems.add(cell.source, f"{quoted(cell.text)} is not in {currency}; give the row its `currency`")
        placed.append(replace(entry, currency=currency))
    return placed


def _heading_currency(line: Line, context: ReadingContext) -> str | None:
    label = line.label or line.details.get("side", "")
    is_heading = re.fullmatch(r"(?i:currency\W*)?[A-Z]{3}(?i:\W*(?:book|ladder|schedule))?\W*", label)
    return context.currency_in(label) if is_heading else currency_called(label)


def _sheet_currency(schedule: PrintedSchedule, context: ReadingContext) -> str:
    place = schedule.table.place
    if currency := context.currency_of_sheet(place):
        return currency
    texts = (*(title for _, title in reversed(schedule.table.titles)), *schedule.captions)
    found = next(filter(None, map(context.currency_in, texts)), "")
    if found not in ("", context.currency):
        context.note(place, f"rows that name no currency are in {found}, as its title says")
    return found
