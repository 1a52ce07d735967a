"""The amounts of each line of a gap schedule."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from policyengine.basics.problems import InputError, Problems
from policyengine.inputs import limits
from policyengine.inputs.formats.cells import quoted
from policyengine.inputs.formats.numbers import (
    WHICH_MARK,
    Mark,
    likely_mark,
    number_fault,
    parse_number,
    shown_mark,
)
from policyengine.inputs.formats.tables import text_array
from policyengine.inputs.gap.layouts import ScheduleReader
from policyengine.inputs.gap.lines import TOTAL, Cell, Line, PrintedSchedule
from policyengine.inputs.gap.roles import Role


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

    @cached_property
    def by_band(self) -> dict[str, float]:
        """Without its total and its zeros."""
        return {cell.band: amount for cell, amount in self.amounts.items() if cell.band != TOTAL and amount}


def decimal_mark(schedule: PrintedSchedule, roles: list[Role], reader: ScheduleReader) -> Mark:
    cells = [
        cell for line, role in zip(schedule.lines, roles, strict=True) for cell in line.cells if role.kind != "nothing"
    ]
    values = text_array(cell.text for cell in cells)
    if mark := reader.headings.layout.decimal_of("amount") or shown_mark(values):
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
        for cell in line.cells if role.kind != "remark" else ():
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
