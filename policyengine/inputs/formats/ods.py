"""OpenDocument spreadsheets, whose XML says outright which cells are percentages, dates and errors."""

import zipfile
from decimal import Decimal

from policyengine.inputs.formats.cells import UNCALCULATED, cell_text, is_error
from policyengine.inputs.formats.sheets import Sheet, SheetCells, scan_xml
from policyengine.inputs.formats.tables import Place

_CELLS = ("table:table-cell", "table:covered-table-cell")
_SPACES = ("text:p", "text:s", "text:tab", "text:line-break")


def ods_sheets(archive: zipfile.ZipFile, place: Place) -> list[Sheet]:
    """Return the sheets of an .ods file, in order."""
    scan = _ContentScan(place)
    scan_xml(archive.open("content.xml"), scan.start, scan.end, scan.text)
    return scan.sheets


class _ContentScan:
    """Gathers the cells of every sheet, since one part holds them all. Rows and columns count from 0."""

    def __init__(self, place: Place) -> None:
        self.place = place
        self.sheets: list[Sheet] = []
        self.hidden_styles: set[str] = set()
        self.style = ""
        self.in_comment = self.is_calculated = False
        self.cells = SheetCells(place, "")
        self.cell: dict[str, str] | None = None
        self.shown: list[str] = []
        self.row = self.column = 0
        self.row_repeats = 1

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name in _CELLS:
            self.cell, self.shown = attributes, []
        elif name == "table:table-row":
            self.column = 0
            self.row_repeats = int(attributes.get("table:number-rows-repeated", 1))
        elif name == "table:table":
            cells = SheetCells(self.place, attributes["table:name"], self.cells.count)
            is_hidden = attributes.get("table:style-name") in self.hidden_styles
            self.sheets.append(Sheet(attributes["table:name"], is_hidden, lambda: cells))
            self.cells, self.row = cells, 0
        elif name in _SPACES:
            self.text(" ")
        elif name == "office:annotation":
            self.in_comment = True
        elif name == "office:document-content":
            self.is_calculated = "xmlns:calcext" in attributes  # LibreOffice saved it
        elif name == "style:style":
            self.style = attributes.get("style:name", "")
        elif attributes.get("table:display") == "false":
            self.hidden_styles.add(self.style)

    def text(self, text: str) -> None:
        if self.cell is not None and not self.in_comment:
            self.shown.append(text)

    def end(self, name: str) -> None:
        if name in _CELLS and self.cell is not None:
            repeats = int(self.cell.get("table:number-columns-repeated", 1))
            text = _cell_text(self.cell, "".join(self.shown), self.is_calculated)
            if text:
                rows = range(self.row, self.row + self.row_repeats)
                self.cells.put_repeated(rows, range(self.column, self.column + repeats), text)
                if "table:number-rows-spanned" in self.cell:
                    self.cells.merge(self.row, self.row + int(self.cell["table:number-rows-spanned"]) - 1, self.column)
            self.cell, self.column = None, self.column + repeats
        elif name == "table:table-row":
            self.row += self.row_repeats
        elif name == "office:annotation":
            self.in_comment = False


def _cell_text(cell: dict[str, str], content: str, is_calculated: bool) -> str:
    """Return a cell's text. Its `content` has a space for each paragraph, so an empty result differs from none."""
    kind, shown = cell.get("office:value-type"), content.strip()
    if cell.get("calcext:value-type") == "error" or ("table:formula" in cell and is_error(shown)):
        return shown if is_error(shown) else "#VALUE!"
    if kind in ("float", "currency", "percentage") and "office:value" in cell:
        return cell_text(Decimal(cell["office:value"]), is_percent=kind == "percentage")
    if kind == "date" and "office:date-value" in cell:
        return cell["office:date-value"][:10]
    has_result = shown or (content and is_calculated) or kind == "string" or "calcext:value-type" in cell
    if "table:formula" in cell and not has_result:
        return UNCALCULATED
    return shown or cell.get("office:string-value", "")
