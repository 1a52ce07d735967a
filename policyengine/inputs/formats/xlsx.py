"""Excel workbooks.

Calamine reads the values quickly, but gives an error or an uncalculated formula as a blank and knows no formats, so
one pass over the sheet's XML finds those.
"""

import io
import posixpath
import zipfile
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property, lru_cache, partial

from python_calamine import CalamineWorkbook

from policyengine.inputs.formats.cells import UNCALCULATED, cell_text, is_error
from policyengine.inputs.formats.sheets import Rows, Sheet, fill_merged, is_percent_format, refuse_oversize, scan_xml
from policyengine.inputs.formats.tables import Place, column_index

_BUILT_IN_PERCENT_FORMATS = {"9", "10"}


def xlsx_sheets(content: bytes, archive: zipfile.ZipFile, place: Place) -> list[Sheet]:
    return _ExcelFile(content, archive, place).sheets()


class _ExcelFile:
    def __init__(self, content: bytes, archive: zipfile.ZipFile, place: Place) -> None:
        self.content, self.archive, self.place = content, archive, place
        self.settings = self._elements("xl/workbook.xml")
        # A program that writes formulas without calculating them stores zero, and asks for this.
        self.awaits_calculation = any(each.get("fullCalcOnLoad") in ("1", "true") for each in self.settings["calcPr"])

    def _elements(self, member: str) -> dict[str, list[dict[str, str]]]:
        found: dict[str, list[dict[str, str]]] = defaultdict(list)

        def start(name: str, attributes: dict[str, str]) -> None:
            name = name.rpartition(":")[2]
            if name == "cellXfs":
                found["xf"].clear()  # those before it are named styles, which cells do not point to
            if name != "numFmt" or not found["dxfs"]:
                found[name].append({key.rpartition(":")[2]: value for key, value in attributes.items()})

        if member in self.archive.namelist():
            scan_xml(self.archive, member, start)
        return found

    def sheets(self) -> list[Sheet]:
        links = self._elements("xl/_rels/workbook.xml.rels")["Relationship"]
        members = {
            link["Id"]: posixpath.normpath(posixpath.join("/xl", link["Target"])).lstrip("/")
            for link in links
            if link["Type"].endswith("/worksheet")
        }
        return [
            Sheet(
                sheet["name"],
                sheet.get("state") in ("hidden", "veryHidden"),
                partial(self._rows, sheet["name"], members[sheet["id"]]),
                any(each.get("date1904") in ("1", "true") for each in self.settings["workbookPr"]),
            )
            for sheet in self.settings["sheet"]
            if sheet["id"] in members
        ]

    @cached_property
    def _values(self) -> CalamineWorkbook:
        return CalamineWorkbook.from_filelike(io.BytesIO(self.content))

    @cached_property
    def _percent_styles(self) -> set[str]:
        styles = self._elements("xl/styles.xml")
        own = {each["numFmtId"]: each["formatCode"] for each in styles["numFmt"]}
        percent = {number for number, code in own.items() if is_percent_format(code)}
        percent |= _BUILT_IN_PERCENT_FORMATS - own.keys()
        return {str(index) for index, style in enumerate(styles["xf"]) if style.get("numFmtId") in percent}

    def _rows(self, name: str, member: str) -> Rows:
        scan = _SheetScan(self._percent_styles, self.awaits_calculation, partial(refuse_oversize, self.place, name))
        scan_xml(self.archive, member, scan.start, None, scan.text)
        scan.finish_cell()
        scan.check_size(scan.height, scan.width)
        if not scan.height:
            return []
        sheet = self._values.get_sheet_by_name(name)
        values = sheet.to_python(skip_empty_area=False)
        rows = [[cell_text(value) for value in row] for row in values]
        for row, column in scan.percents:
            if row < len(values) and column < len(values[row]):
                rows[row][column] = cell_text(values[row][column], is_percent=True)
        for (row, column), fault in scan.faults.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = fault
        return fill_merged(rows, ((first[0], last[0], first[1]) for first, last in sheet.merged_cell_ranges or ()))


_column_index = lru_cache(maxsize=4096)(column_index)


class _SheetScan:
    """Finds a sheet's extent, its percentages and its cells with no value to trust. Rows and columns count from 0."""

    def __init__(
        self, percent_styles: set[str], awaits_calculation: bool, check_size: Callable[[int, int], None]
    ) -> None:
        self.check_size = check_size
        self.percent_styles, self.awaits_calculation = percent_styles, awaits_calculation
        self.percents: list[tuple[int, int]] = []
        self.faults: dict[tuple[int, int], str] = {}
        self.height = self.width = 0
        self.row = self.column = -1
        self.cell: dict[str, str] = {}
        self.inside = self.value = ""
        self.has_formula = self.has_value = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self.inside = name = name.rpartition(":")[2]
        if name == "c":
            self.finish_cell()
            self.cell = attributes
            letters = (reference := attributes.get("r", "")).rstrip("0123456789")
            self.column = _column_index(letters) if letters else self.column + 1
            self.row = int(reference[len(letters) :]) - 1 if letters else self.row
        elif name in ("v", "is"):
            self.has_value = True
        elif name == "f" and self.cell:
            self.has_formula = True
        elif name == "row":
            self.finish_cell()
            self.check_size(self.height, self.width)
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1

    def text(self, text: str) -> None:
        if self.inside == "v":
            self.value += text.strip()

    def finish_cell(self) -> None:
        if self.has_value or self.has_formula:
            here, kind = (self.row, self.column), self.cell.get("t")
            self.height, self.width = max(self.height, self.row + 1), max(self.width, self.column + 1)
            is_calculated = self.value or (self.has_value and kind in ("str", "inlineStr"))
            if kind == "e":
                self.faults[here] = self.value if is_error(self.value) else "#VALUE!"
            elif self.has_formula and (not is_calculated or (self.awaits_calculation and self.value == "0")):
                self.faults[here] = UNCALCULATED
            elif self.cell.get("s", "0") in self.percent_styles:
                self.percents.append(here)
        self.cell, self.value, self.has_formula, self.has_value = {}, "", False, False
