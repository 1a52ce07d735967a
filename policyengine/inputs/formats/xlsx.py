"""Excel workbooks, read in one pass over each sheet's XML. `xlsx_bulk` makes that pass for most large sheets.

The fast libraries give an error or an uncalculated formula as a blank, and know no percent format, so this pass is
needed in any case. They also allocate the whole rectangle up to the farthest cell, and end the process if they cannot.
"""

import io
import math
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property, lru_cache, partial
from typing import IO, Literal
from xml.parsers.expat import ExpatError

from policyengine.inputs.formats.cells import UNCALCULATED, cell_text, is_error
from policyengine.inputs.formats.sheets import Sheet, SheetCells, format_symbols, is_percent_format, scan_xml
from policyengine.inputs.formats.tables import Place, column_index, text_array
from policyengine.inputs.formats.xlsx_bulk import CellForm, CellMeanings, UnusualXmlError, read_in_bulk, tag_prefix

BULK_FROM_BYTES = 500_000

#: The formats that a file may use without defining them (ECMA-376 part 1, 18.8.30), less those that show plain numbers.
_BUILT_IN_FORMATS = {
    "9": "0%",
    "10": "0.00%",
    **dict.fromkeys(map(str, (*range(14, 23), *range(27, 37), 45, 47, *range(50, 59))), "yyyy-mm-dd hh:mm:ss"),
    "46": "[h]:mm:ss",
}
_ELAPSED_TIME = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)
_ESCAPED_CHARACTER = re.compile(r"_x(00[0-9A-Fa-f]{2})_")
#: After any of these the XML parser reads the sheet, and finds for itself whether it is damaged.
_NOT_PLAIN = (UnusualXmlError, ExpatError, SyntaxError, ValueError, IndexError)
_BREAK = "\U0010fffd"  # for private use
_IN_UTF_8 = re.compile(rb'(?:\xef\xbb\xbf)?<\?xml version="1.0" encoding="(?i:utf-8)"')
_MISTAKEN_FOR_BREAKS = re.compile(rb"<!\[CDATA\[|&#(?:0*1114109|x0*10[Ff]{3}[Dd]);")
_TRUE = ("1", "true")
_MILLISECONDS_A_DAY = 86_400_000

#: Gives the text for a number, as a cell's format would have it understood.
_NumberReader = Callable[[float], str]

_column_index = lru_cache(maxsize=4096)(column_index)


def xlsx_sheets(archive: zipfile.ZipFile, place: Place) -> list[Sheet]:
    """Return the worksheets of an .xlsx or .xlsm file, in order."""
    return _ExcelFile(archive, place).sheets()


class _ExcelFile:
    def __init__(self, archive: zipfile.ZipFile, place: Place) -> None:
        self.archive, self.place = archive, place
        self.settings = self._elements("xl/workbook.xml")
        self.links = self._elements("xl/_rels/workbook.xml.rels")["Relationship"]
        # A program that writes formulas without calculating them stores zero, and asks for this.
        self.awaits_calculation = any(element.get("fullCalcOnLoad") in _TRUE for element in self.settings["calcPr"])
        self.counts_from_1904 = any(element.get("date1904") in _TRUE for element in self.settings["workbookPr"])

    def _member(self, path: str) -> str | None:
        """Return the archive's name for a part, which some programs write in another case or with backslashes."""
        names = self.archive.namelist()
        return next((name for name in names if name.replace("\\", "/").lower() == path.lower()), None)

    def _linked(self, kind: str) -> dict[str, str]:
        """Return the path of each part of this kind, by the id of its link."""
        return {
            link["Id"]: posixpath.normpath(posixpath.join("/xl", link["Target"])).lstrip("/")
            for link in self.links
            if link["Type"].endswith(f"/{kind}")
        }

    def _elements(self, path: str) -> dict[str, list[dict[str, str]]]:
        """Return the attributes of each element of a small part, by the element's name."""
        found: dict[str, list[dict[str, str]]] = defaultdict(list)

        def start(name: str, attributes: dict[str, str]) -> None:
            name = name.rpartition(":")[2]
            if name == "cellXfs":
                found["xf"].clear()  # those before it are named styles, which cells do not point to
            if name != "numFmt" or not found["dxfs"]:
                found[name].append({key.rpartition(":")[2]: value for key, value in attributes.items()})

        if member := self._member(path):
            scan_xml(self.archive.open(member), start)
        return found

    def _path_of(self, kind: str) -> str:
        return next(iter(self._linked(kind).values()), f"xl/{kind}.xml")

    def sheets(self) -> list[Sheet]:
        paths = self._linked("worksheet")
        return [
            Sheet(
                sheet["name"],
                sheet.get("state") in ("hidden", "veryHidden"),
                partial(self._cells, sheet["name"], paths[sheet["id"]]),
                self.counts_from_1904,
            )
            for sheet in self.settings["sheet"]
            if sheet["id"] in paths
        ]

    @cached_property
    def _shared_texts(self) -> list[str]:
        member = self._member(self._path_of("sharedStrings"))
        return _SharedTextScan().texts_in(self.archive.read(member)) if member else []

    @cached_property
    def _number_readers(self) -> dict[str, _NumberReader]:
        """Return the reader for each style, by the style's position."""
        styles = self._elements(self._path_of("styles"))
        codes = _BUILT_IN_FORMATS | {element["numFmtId"]: element["formatCode"] for element in styles["numFmt"]}
        readers = {number: _number_reader(code, self.counts_from_1904) for number, code in codes.items()}
        return {
            str(index): readers.get(style.get("numFmtId", ""), cell_text) for index, style in enumerate(styles["xf"])
        }

    def _cells(self, name: str, path: str) -> SheetCells:
        member = self._member(path) or path
        values = _CellValues(self._shared_texts, self._number_readers, self.awaits_calculation)
        if self.archive.getinfo(member).file_size > BULK_FROM_BYTES:
            with suppress(*_NOT_PLAIN), self.archive.open(member) as stream:
                meanings = CellMeanings(values.text_of, values.shortcut_for, text_array(self._shared_texts))
                blocks, around = read_in_bulk(stream, meanings)
                cells = self._scanned(name, io.BytesIO(around), values)
                if cells.put_blocks(blocks):
                    return cells
        return self._scanned(name, self.archive.open(member), values)

    def _scanned(self, name: str, part: IO[bytes], values: "_CellValues") -> SheetCells:
        scan = _SheetScan(SheetCells(self.place, name), values)
        scan_xml(part, scan.start, scan.end, scan.text)
        return scan.cells


def _number_reader(code: str, counts_from_1904: bool) -> _NumberReader:
    symbols = format_symbols(code).partition(";")[0]
    if _ELAPSED_TIME.search(code):
        return _duration_text
    if re.search("[dmyhs]", symbols, re.IGNORECASE):
        return lru_cache(maxsize=65_536)(partial(_date_text, counts_from_1904=counts_from_1904))
    return partial(cell_text, is_percent=True) if is_percent_format(code) else cell_text


def _duration_text(days: float) -> str:
    with suppress(OverflowError):
        return str(timedelta(milliseconds=round(days * _MILLISECONDS_A_DAY)))
    return cell_text(days)


def _date_text(days: float, *, counts_from_1904: bool) -> str:
    """Return the date for a count of days, or the time for under one. A count beyond the calendar stays a number."""
    start = datetime(1904, 1, 1) if counts_from_1904 else datetime(1899, 12, 30)
    if 1 <= days < 60 and not counts_from_1904:
        days += 1  # Excel counts a 29 February 1900, which there never was
    with suppress(OverflowError):
        moment = start + timedelta(milliseconds=round(days * _MILLISECONDS_A_DAY))
        return cell_text(moment.time() if 0 <= days < 1 else moment)
    return cell_text(days)


def _unescaped(text: str) -> str:
    return _ESCAPED_CHARACTER.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text


def _position(reference: str) -> tuple[int, int]:
    """Return the row and the column, from 0, of a cell such as `B3`."""
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]) - 1, _column_index(letters.upper())


class _TextScan:
    """Gathers the text of a cell, which may come in runs, without the phonetic guides of Japanese."""

    def __init__(self) -> None:
        self.value = ""
        self.in_value = self.in_guide = False

    def text(self, text: str) -> None:
        if self.in_value and not self.in_guide:
            self.value += text


class _SharedTextScan(_TextScan):
    def __init__(self) -> None:
        super().__init__()
        self.texts: list[str] = []
        self.has_breaks = False

    def texts_in(self, xml: bytes) -> list[str]:
        """Return the texts of a workbook's shared part, in order."""
        # Each tag costs a call into Python, so one character takes the place of the four between two plain texts.
        self.has_breaks = bool(_IN_UTF_8.match(xml)) and not (
            _BREAK.encode() in xml or _MISTAKEN_FOR_BREAKS.search(xml)
        )
        if self.has_breaks:
            xml = xml.replace(b"</%bt></%bsi><%bsi><%bt>" % ((tag_prefix(xml),) * 4), _BREAK.encode())
        scan_xml(io.BytesIO(xml), self.start, self.end, self.text)
        return self.texts

    def text(self, text: str) -> None:
        if self.has_breaks and _BREAK in text:
            if not self.in_value or self.in_guide:
                raise ValueError("a shared text ends before it has begun")
            *ended, self.value = (self.value + text).split(_BREAK)
            self.texts += map(_unescaped, ended)
        else:
            super().text(text)

    def start(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        self.in_value = name == "t"
        self.in_guide |= name == "rPh"

    def end(self, name: str) -> None:
        name, self.in_value = name.rpartition(":")[2], False
        if name == "si":
            self.texts.append(_unescaped(self.value))
            self.value = ""
        elif name == "rPh":
            self.in_guide = False


class _SheetScan(_TextScan):
    """Puts each cell of a sheet into `cells`. Rows and columns count from 0."""

    def __init__(self, cells: SheetCells, values: "_CellValues") -> None:
        super().__init__()
        self.cells, self.values = cells, values
        self.row = self.column = -1
        self.cell: dict[str, str] = {}
        self.has_formula = self.has_value = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if ":" in name:
            name = name.rpartition(":")[2]
        if name == "c":
            self.cell, self.value, self.has_formula, self.has_value = attributes, "", False, False
            self.row, self.column = _position(attributes["r"]) if "r" in attributes else (self.row, self.column + 1)
        elif name == "v" or name == "t":
            self.in_value = self.has_value = True
        elif name == "is":
            self.value, self.has_value = "", True
        elif name == "f":
            self.has_formula = True
        elif name == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        elif name == "rPh":
            self.in_guide = True
        elif name == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            row, column = _position(first)
            self.cells.merge(row, _position(last or first)[0], column)

    def end(self, name: str) -> None:
        self.in_value = False
        if ":" in name:
            name = name.rpartition(":")[2]
        if name == "c" and (self.has_value or self.has_formula):
            form = CellForm(self.cell.get("t"), self.cell.get("s", "0"), self.has_formula, self.has_value)
            self.cells.put(self.row, self.column, self.values.text_of(form, self.value))
        elif name == "rPh":
            self.in_guide = False


@dataclass(frozen=True)
class _CellValues:
    """Turns what a workbook stores for a cell into text."""

    shared_texts: Sequence[str]
    number_readers: Mapping[str, _NumberReader]
    awaits_calculation: bool

    def shortcut_for(self, form: CellForm) -> Literal["shared", "text", "number"] | None:
        """Return what `text_of` makes of the ordinary values of a form, if that can be done in bulk."""
        if form.kind == "s" and not form.has_formula:
            return "shared"
        if form.kind in ("str", "inlineStr") and form.has_value:
            return "text"
        is_plain = form.kind in (None, "n") and self.number_readers.get(form.style, cell_text) is cell_text
        return "number" if is_plain else None

    def text_of(self, form: CellForm, stored: str) -> str:
        """Return a cell's text, or raise `ValueError` or `IndexError` if it points to no shared text."""
        kind, value = form.kind, stored.strip()
        if kind == "e":
            return value if is_error(value) else "#VALUE!"
        is_text = kind in ("str", "inlineStr")
        if form.has_formula:
            is_calculated = value or (form.has_value and is_text)
            if not is_calculated or (self.awaits_calculation and value == "0"):
                return UNCALCULATED
        if is_text:
            return _unescaped(stored)
        if not value:
            return ""
        if kind == "s":
            if not value.isdecimal():
                raise ValueError("a cell points to no shared text")
            return self.shared_texts[int(value)]
        if kind == "b":
            return cell_text(value not in ("0", "false"))
        if kind == "d":
            return value.partition("T")[0] or value
        try:
            number = float(value)
        except ValueError:
            return value
        return self.number_readers.get(form.style, cell_text)(number) if math.isfinite(number) else value
