"""The report as a workbook: a sheet for each section, with real numbers and dates, and never a formula."""

import io
import math
import re
from collections.abc import Sequence
from datetime import date, datetime, time
from typing import Any

import xlsxwriter

from policyengine.basics.text import without_controls
from policyengine.evaluation.result import Result
from policyengine.reports.document import Block, Cell, Charts, Paragraph, Points, Report, Row, Section, Table, Verdict
from policyengine.reports.sections.listings import listings
from policyengine.reports.svg import ACCENT, COLOURS, MUTED

_NUMBER_FORMATS = {"money": "#,##0", "ratio": "0.00%", "years": '0.00" years"', "number": "#,##0.0##"}
_WIDTHS = {"text": 32, "short": 18, "figure": 17}
_LONGEST_TEXT = 32_000
_MOST_ROWS = 1_000_000
_A4 = 9  # Excel's code for it


def workbook_bytes(report: Report, result: Result) -> bytes:
    """The report's sections, then every one of the result's findings, measures, actions and notices."""
    opening = f"{report.heading}, as of {report.as_of}. Money is in whole {result.currency}."
    if result.members:
        opening = f"{opening.removesuffix('.')}, and a member's in its own currency."
    return sheets_bytes(report, opening, listings(result))


def sheets_bytes(report: Report, opening: str, lists: Sequence[Section] = ()) -> bytes:
    """Return a workbook with a sheet for each section, headed by `opening`, then one with a filter for each list."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"title": report.title, "created": datetime.combine(report.checked_on, time())})
        formats: dict[object, Any] = {}
        names: list[str] = []
        for place, section in enumerate((*report.sections, *lists)):
            if section.blocks:
                names.append(_sheet_name(section.sheet, names))
                _Sheet(book, names[-1], formats).fill(section, opening, is_listing=place >= len(report.sections))
    return buffer.getvalue()


def _sheet_name(wanted: str, taken: Sequence[str]) -> str:
    name = re.sub(r"[\[\]:*?/\\']", " ", without_controls(wanted))[:27].strip()
    used = {each.casefold() for each in taken}
    choices = (f"{name} {number}" if number > 1 else name for number in range(1, len(taken) + 2))
    return next(each for each in choices if each.casefold() not in used)


class _Sheet:
    def __init__(self, book: Any, name: str, formats: dict[object, Any]) -> None:
        self.book, self.sheet, self.formats = book, book.add_worksheet(name), formats
        self.line = 0
        self.widths: list[float] = []

    def fill(self, section: Section, opening: str, *, is_listing: bool) -> None:
        self._set_widths([each for each in section.blocks if isinstance(each, Table)])
        self.sheet.hide_gridlines(2)
        self.sheet.set_landscape()
        self.sheet.set_paper(_A4)
        self.sheet.fit_to_pages(1, 0)
        self._words(section.title, bold=True, font_size=14)
        self._words(opening, font_color=MUTED)
        for block in section.blocks:
            if not _is_pictorial(block):
                self.line += 1
                self._block(block)
        if is_listing:
            self.sheet.freeze_panes(4, 0)
            self.sheet.autofilter(3, 0, self.line - 1, len(self.widths) - 1)

    def _set_widths(self, tables: Sequence[Table]) -> None:
        widths: dict[int, float] = {}
        for table in tables:
            for place, column in enumerate(each for each in table.columns if each.kind != "chart"):
                widths[place] = max(widths.get(place, 0), _WIDTHS[column.kind] * min(column.share, 1.3))
        self.widths = [*widths.values()] if len(widths) > 1 else [80, 20]
        for place, width in enumerate(self.widths):
            self.sheet.set_column(place, place, width)

    def _block(self, block: Block) -> None:
        if isinstance(block, Table | Points | Paragraph) and block.title:
            self._words(block.title, bold=True, font_color=ACCENT)
        match block:
            case Table():
                self._table(block)
            case Points():
                for number, item in enumerate(block.items, 1):
                    self._words(f"{number}. {item}" if block.numbered else item)
            case Paragraph():
                for lines in block.paragraphs:
                    self._words("\n".join(lines))
            case Verdict():
                self._words(block.sentence, bold=True, font_color=COLOURS[block.status])
                for count in block.counts:
                    self._text(0, count.label, self._format())
                    self.sheet.write_number(self.line, 1, count.number, self._format(align="left"))
                    self.line += 1

    def _table(self, table: Table) -> None:
        if table.lead:
            self._words(table.lead)
        kept = [place for place, column in enumerate(table.columns) if column.kind != "chart"]
        aligns = ["right" if table.columns[place].kind == "figure" else "left" for place in kept]
        headings = [table.columns[place].heading for place in kept]
        for place, heading in enumerate(headings):
            style = self._format(
                bold=True,
                font_color="#ffffff",
                bg_color=ACCENT,
                align=aligns[place],
                indent=int(place > 0 and aligns[place] == "left"),
            )
            self._text(place, heading, style)
        self._end_line(headings)
        for row in table.rows[:_MOST_ROWS]:
            if row.kind == "heading":
                self._words(_all_text(row.cells[0]), bold=True)
            else:
                self._row(Row(tuple(row.cells[place] for place in kept), row.kind), aligns)
        if len(table.rows) > _MOST_ROWS:
            self._words("A sheet has no room for the rest, which are in result.json.", bold=True)
        if table.note:
            self._words(table.note, font_color=MUTED)

    def _row(self, row: Row, aligns: Sequence[str]) -> None:
        for place, cell in enumerate(row.cells):
            style: dict[str, object] = {"align": aligns[place], "bottom": 1, "bottom_color": "#d5dbe1"}
            if row.kind == "total" or cell.status:
                style["bold"] = True
            if cell.status:
                style["font_color"] = COLOURS[cell.status]
            if aligns[place] == "left" and (place or row.kind == "part"):
                style["indent"] = 1
            if cell.value is None:
                self._text(place, _all_text(cell), self._format(**style))
            elif isinstance(cell.value, date):
                self.sheet.write_datetime(self.line, place, cell.value, self._format(**style, num_format="d mmm yyyy"))
            else:
                self.sheet.write_number(self.line, place, cell.value, self._format(**style, num_format=_digits(cell)))
        # A number's cell has no room for words, so what a page shows beneath a figure goes after its row.
        if remarks := [", ".join(cell.details) for cell in row.cells if isinstance(cell.value, float) and cell.details]:
            self._text(len(row.cells), "; ".join(remarks), self._format(font_color=MUTED, text_wrap=False, indent=1))
        self._end_line([_all_text(each) if each.value is None else "" for each in row.cells])

    def _words(self, text: str, **style: object) -> None:
        """Across the sheet's first columns."""
        span = min(len(self.widths), 7)
        self.sheet.merge_range(self.line, 0, self.line, span - 1, "", self._format(**style))
        self._text(0, text, self._format(**style))
        self._end_line([text], [sum(self.widths[:span])], 20 if "font_size" in style else 15)

    def _text(self, place: int, text: str, style: Any) -> None:
        text = "\n".join(map(without_controls, text.splitlines()))
        if len(text) > _LONGEST_TEXT:
            text = f"{text[:_LONGEST_TEXT]}… (cut to fit a cell)"
        # XlsxWriter takes text of this shape for its own rich-text XML.
        text += " " if text.startswith("<r>") and text.endswith("</r>") else ""
        if text:
            self.sheet.write_string(self.line, place, text, style)
        else:
            self.sheet.write_blank(self.line, place, None, style)

    def _end_line(self, texts: Sequence[str], widths: Sequence[float] = (), height: int = 15) -> None:
        lines = [
            sum(math.ceil(len(line) * 1.05 / width) or 1 for line in text.splitlines())
            for text, width in zip(texts, widths or self.widths, strict=False)
        ]
        self.sheet.set_row(self.line, min(height * max(1, *lines), 409))
        self.line += 1

    def _format(self, **style: object) -> Any:
        key = tuple(style.items())
        if key not in self.formats:
            self.formats[key] = self.book.add_format({"text_wrap": True, "valign": "top", **style})
        return self.formats[key]


def _is_pictorial(block: Block) -> bool:
    return isinstance(block, Charts) or (isinstance(block, Paragraph) and block.explains_charts)


def _all_text(cell: Cell) -> str:
    return "\n".join(filter(None, (cell.text, *cell.details)))


def _digits(cell: Cell) -> str:
    if cell.number_format:
        return cell.number_format
    digits = _NUMBER_FORMATS[cell.unit or "number"]
    if isinstance(cell.value, float):
        if cell.unit == "ratio" and 0 < abs(cell.value) < 0.01 and round(cell.value, 4) != round(cell.value, 9):
            digits = "0.0000%"
        elif cell.unit == "number" and cell.value.is_integer():
            digits = "#,##0"
    return f'"{cell.prefix} "{digits};"{cell.prefix} "-{digits}' if cell.prefix else digits
