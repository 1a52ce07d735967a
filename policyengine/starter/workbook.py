"""A blank period as one workbook, with drop-downs and a line of help for each column."""

from datetime import date
from io import BytesIO
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_range_abs

from policyengine.authoring.needs import BookForm
from policyengine.inputs import columns
from policyengine.inputs.layout import SCALES
from policyengine.inputs.period_workbook import GUIDE_SHEET, LONGEST_SHEET_NAME
from policyengine.metrics.registry import built_in_methods
from policyengine.rules.compiling.compiler import compile_rulebook
from policyengine.rules.reading.loading import load_policy
from policyengine.rules.rulebook import Rulebook
from policyengine.starter.period import BlankPeriod, BlankTable, blank_period
from policyengine.starter.wording import HELP, optional

_LAST_ROW = 1_048_575
_FX_ROWS = 8
_HELP_WIDTH = 80
_LISTS = "lists"


def period_workbook(
    policy: Path, *, book: BookForm | None = None, as_of: date | None = None, confine_to: Path | None = None
) -> bytes:
    """The .xlsx file of a blank period for this policy, under the rules in force on `as_of` (by default, today).

    Raises `InputError` for a policy with faults. With `confine_to`, it may name no file outside that folder.
    """
    rulebook = compile_rulebook(load_policy(policy, confine_to=confine_to), as_of or date.today(), built_in_methods())
    return workbook_for(rulebook, book, as_of)


def workbook_for(rulebook: Rulebook, book: BookForm | None = None, as_of: date | None = None) -> bytes:
    """Return the .xlsx file of a blank period for these rules."""
    return workbook_bytes(blank_period(rulebook, book, as_of, rulebook.policy.institution.currency))


def workbook_bytes(period: BlankPeriod) -> bytes:
    stream = BytesIO()
    # Users' words stay text, whatever they start with.
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(stream, options) as workbook:
        _Writer(workbook).write(period)
    return stream.getvalue()


class _Writer:
    def __init__(self, workbook: Any) -> None:
        self.workbook = workbook
        self.lists: list[tuple[str, ...]] = []
        entry = {"bg_color": "#FFF8DC", "border": 1, "border_color": "#C9CED6", "valign": "top", "align": "left"}
        self.heading = workbook.add_format(
            {"bold": True, "font_color": "white", "bg_color": "#1F3A5F", "text_wrap": True, "valign": "vcenter"}
        )
        self.name = workbook.add_format({"bold": True, "valign": "top"})
        self.help = workbook.add_format({"font_color": "#444B55", "text_wrap": True, "valign": "top", "indent": 1})
        self.entry = workbook.add_format(entry | {"text_wrap": True})
        self.date_entry = workbook.add_format(entry | {"num_format": "yyyy-mm-dd"})
        self.date = workbook.add_format({"num_format": "yyyy-mm-dd"})
        self.text = workbook.add_format({"num_format": "@"})

    def write(self, period: BlankPeriod) -> None:
        self._guide(period)
        self._settings(period)
        if period.facts:
            sheet = self._form("facts", "fact")
            for row, fact in enumerate(period.facts, 1):
                self._line(sheet, row, fact.name, optional(fact.help, fact.is_needed), "")
        if period.tables or period.exports:
            self._exchange_rates()
        for table in (*period.tables, *period.datasets):
            self._table(table)
        lists = self.workbook.add_worksheet(_LISTS)
        for index, choices in enumerate(self.lists):
            lists.write_column(0, index, choices)
        lists.hide()

    def _sheet(self, name: str, headings: list[str], widths: list[int]) -> Any:
        sheet = self.workbook.add_worksheet(name)
        sheet.write_row(0, 0, headings, self.heading)
        for index, width in enumerate(widths):
            sheet.set_column(index, index, width)
        sheet.freeze_panes(1, 0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def _form(self, name: str, first: str, second: str = "value") -> Any:
        sheet = self._sheet(name, [first, second, "what to enter"], [30, 26, _HELP_WIDTH])
        sheet.hide_gridlines(2)
        return sheet

    def _line(self, sheet: Any, row: int, name: str, described: str, value: str | None = None) -> None:
        """With a `value`, even an empty one, the second cell is for the user to fill in."""
        sheet.write_string(row, 0, name, self.name)
        if value is not None:
            sheet.write(row, 1, value, self.entry)
        sheet.write_string(row, 2, described, self.help)
        sheet.set_row(row, 15 * (1 + len(described) // _HELP_WIDTH) + 4)

    def _guide(self, period: BlankPeriod) -> None:
        sheet = self._sheet(GUIDE_SHEET, ["sheet", "column", "what to enter"], [14, 20, _HELP_WIDTH + 10])
        sheet.hide_gridlines(2)
        lines = [("period", "", "The reporting date, and the scale of the amounts. Fill in the yellow cells.")]
        lines += [("facts", "", HELP["facts"])] if period.facts else []
        lines += [("fx", "", HELP["fx"])] if period.tables or period.exports else []
        for table in (*period.tables, *period.datasets):
            lines.append((table.key, "", optional(table.help, table.is_needed)))
            lines += [("", column.heading, column.described) for column in table.columns if column.help]
        lines += [("Note", "", remark) for remark in period.remarks]
        lines.append(("Then", "", "Save the workbook, and check it against your policy. Keep the sheets' names."))
        for row, (name, column, described) in enumerate(lines, 1):
            self._line(sheet, row, name, described)
            sheet.write(row, 1, column, self.help)

    def _settings(self, period: BlankPeriod) -> None:
        sheet = self._form("period", "setting")
        keys = [*(table.key for table in period.tables), *period.exports]
        lines = [("as_of", "", ()), ("scale", "units", tuple(SCALES))]
        lines += [("curves.quoted_as", "", ("zero", "annual", "par"))] if "curves" in keys else []
        for row, (name, value, choices) in enumerate([*lines, ("commentary", "", ()), ("opinion", "", ())], 1):
            self._line(sheet, row, name, HELP[name], value)
            if choices:
                sheet.data_validation(row, 1, row, 1, self._drop_down(choices, is_closed=True))
        sheet.write(1, 1, period.as_of, self.date_entry)
        sheet.data_validation(1, 1, 1, 1, _only_dates())
        named = [(f"{key}.{name}", path) for key, (files, *_) in period.exports.items() for name, path in files.items()]
        for row, (name, path) in enumerate(named, len(lines) + 3):
            self._line(sheet, row, name, "The path from this workbook's folder.", path)

    def _exchange_rates(self) -> None:
        sheet = self._form("fx", "currency", "rate")
        self._line(sheet, 1, "", HELP["fx"])
        for row in range(1, _FX_ROWS + 1):
            sheet.write_row(row, 0, ["", ""], self.entry)

    def _table(self, table: BlankTable) -> None:
        sheet = self._sheet(table.key[:LONGEST_SHEET_NAME], [column.heading for column in table.columns], [])
        sheet.set_row(0, 32)
        sheet.write_column(1, 0, table.row_labels)
        for index, column in enumerate(table.columns):
            is_date = column.heading in (*columns.DATE_COLUMNS, "date")
            # As text, an id keeps its leading zeros and all of its digits.
            style = self.date if is_date else self.text if column.heading == "id" else None
            sheet.set_column(index, index, 24 if column.heading == "category" else 14, style)
            rule = _only_dates() if is_date else {"validate": "any"}
            if column.choices:
                rule = self._drop_down(column.choices, column.is_closed)
            if column.help:
                rule |= {"input_title": column.heading[:32], "input_message": column.help[:255]}
            if column.help or is_date:
                sheet.data_validation(1, index, _LAST_ROW, index, rule)

    def _drop_down(self, choices: tuple[str, ...], is_closed: bool) -> dict[str, Any]:
        """The choices stand on a hidden sheet, since a list written into the rule can hold no comma."""
        index = len(self.lists)
        self.lists.append(choices)
        source = f"={_LISTS}!{xl_range_abs(0, index, len(choices) - 1, index)}"
        return {"validate": "list", "source": source, "show_error": is_closed, "error_message": "Choose from the list."}


def _only_dates() -> dict[str, Any]:
    return {"validate": "date", "criteria": ">", "value": date(1901, 1, 1), "error_message": "Enter a date."}
