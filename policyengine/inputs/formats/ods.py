"""OpenDocument spreadsheets, whose XML says outright which cells are percentages, dates and errors."""

import zipfile
from decimal import Decimal

from policyengine.inputs.formats.cells import UNCALCULATED, cell_text, is_error
from policyengine.inputs.formats.sheets import Rows, Sheet, fill_merged, refuse_oversize, scan_xml
from policyengine.inputs.formats.tables import Place

_CELLS = ("table:table-cell", "table:covered-table-cell")
_SPACES = ("text:p", "text:s", "text:tab", "text:line-break")


def ods_sheets(archive: zipfile.ZipFile, place: Place) -> list[Sheet]:
    scan = _ContentScan(place)
    scan_xml(archive, "content.xml", scan.start, scan.end, scan.text)
    return scan.sheets


class _ContentScan:
    """Empty rows and cells repeat to the sheet's edge, so they are written out only when something follows them."""

    def __init__(self, place: Place) -> None:
        self.place = place
        self.sheets: list[Sheet] = []
        self.hidden_styles: set[str] = set()
        self.style = self.name = ""
        self.is_hidden = self.in_comment = False
        self.rows: Rows = []
        self.row: list[str] = []
        self.merges: list[tuple[int, int, int]] = []
        self.cell: dict[str, str] | None = None
        self.shown: list[str] = []
        self.row_number = self.column = self.width = self.earlier_cells = 0
        self.row_repeats = 1

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name in _CELLS:
            self.cell, self.shown = attributes, []
        elif name == "table:table-row":
            self.row, self.column = [], 0
            self.row_repeats = int(attributes.get("table:number-rows-repeated", 1))
        elif name == "table:table":
            self.name = attributes["table:name"]
            self.is_hidden = attributes.get("table:style-name") in self.hidden_styles
            self.rows, self.merges, self.row_number, self.width = [], [], 0, 0
        elif name in _SPACES:
            self.text(" ")
        elif name == "office:annotation":
            self.in_comment = True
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
            if text := _cell_text(self.cell, "".join(self.shown).strip()):
                self.width = max(self.width, self.column + repeats)
                height = self.row_number + self.row_repeats
                # Every sheet is held at once, so the limit is on them all.
                refuse_oversize(self.place, self.name, height + self.earlier_cells // self.width, self.width)
                self.row += [""] * (self.column - len(self.row)) + [text] * repeats
                if (span := int(self.cell.get("table:number-rows-spanned", 1))) > 1:
                    self.merges.append((self.row_number, self.row_number + span - 1, self.column))
            self.cell, self.column = None, self.column + repeats
        elif name == "table:table-row":
            if self.row:
                self.rows += [[]] * (self.row_number - len(self.rows)) + [self.row] * self.row_repeats
            self.row_number += self.row_repeats
        elif name == "table:table":
            self.earlier_cells += len(self.rows) * self.width
            self.sheets.append(Sheet(self.name, self.is_hidden, fill_merged(self.rows, self.merges).copy))
        elif name == "office:annotation":
            self.in_comment = False


def _cell_text(cell: dict[str, str], shown: str) -> str:
    kind = cell.get("office:value-type")
    if cell.get("calcext:value-type") == "error" or ("table:formula" in cell and is_error(shown)):
        return shown if is_error(shown) else "#VALUE!"
    if kind in ("float", "currency", "percentage") and "office:value" in cell:
        return cell_text(Decimal(cell["office:value"]), is_percent=kind == "percentage")
    if kind == "date" and "office:date-value" in cell:
        return cell["office:date-value"][:10]
    if "table:formula" in cell and not shown and kind != "string" and "calcext:value-type" not in cell:
        return UNCALCULATED
    return shown or cell.get("office:string-value", "")
