"""Excel 97-2003 workbooks."""

import io
import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import xlrd  # type: ignore[import-untyped]

from policyengine.inputs.formats.cells import ZERO_OR_TEXT, cell_text
from policyengine.inputs.formats.sheets import Sheet, SheetCells, is_percent_format
from policyengine.inputs.formats.tables import Place

#: What LibreOffice gives as the author of every .xls file.
_LIBREOFFICE = "Calc"
# Records and tokens of the format, from [MS-XLS] 2.3 and 2.5.198.
_FORMULA, _SHEET, _SHARED_FORMULA = 0x06, 0x85, 0x4BC
_SHARED, _TEXT, _JUMP, _CHOICE = 0x01, 0x17, 0x19, 0x04
#: What follows a text that is a formula's result: a jump to the end of IF, the call of IFERROR, or nothing.
_AFTER_RESULT = re.compile(rb"\x19\x08|[\x22\x42\x62]\x03\xff\x00|\Z")


def xls_sheets(content: bytes, place: Place) -> list[Sheet]:
    """Return the worksheets of an .xls file, in order."""
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    doubtful = _doubtful_zeros(content) if book.user_name.strip() == _LIBREOFFICE else {}
    return [
        Sheet(
            sheet.name,
            bool(sheet.visibility),
            partial(_cells, book, sheet, place, doubtful.get(sheet.number, [])),
            bool(book.datemode),
        )
        for sheet in book.sheets()
    ]


def _cells(book: Any, sheet: Any, place: Place, doubtful_zeros: list[tuple[int, int]]) -> SheetCells:
    percent_formats = {key for key, style in book.format_map.items() if is_percent_format(style.format_str or "")}

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
        if cell.ctype == xlrd.XL_CELL_DATE:
            with suppress(OverflowError):  # a count of days beyond the calendar stays a number
                return cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return cell_text(bool(cell.value))
        return cell_text(cell.value, is_percent=book.xf_list[cell.xf_index].format_key in percent_formats)

    cells = SheetCells(place, sheet.name)
    for row in range(sheet.nrows):
        for column, value in enumerate(sheet.row_values(row)):
            if value != "":
                cells.put(row, column, text(sheet.cell(row, column)))
    for row, column in doubtful_zeros:
        cells.put(row, column, ZERO_OR_TEXT)
    for first, after, column, _ in sheet.merged_cells:
        cells.merge(first, after - 1, column)
    return cells


def _doubtful_zeros(content: bytes) -> dict[int, list[tuple[int, int]]]:
    """Return the row and column of each zero whose formula can give text, by the position of its sheet.

    LibreOffice stores 0 for such a result, so the blank of `=IF(A1="";"";A1)` would pass for a cap of 0%. xlrd does
    not keep formulas.
    """
    starts: list[int] = []
    found: dict[int, list[tuple[int, int]]] = defaultdict(list)
    shared: dict[tuple[int, bytes], bytes] = {}
    zeros, sheet, cell = [], -1, b""
    for position, kind, record in _records(content):
        if position in starts:
            sheet = starts.index(position)
        if kind == _SHEET and record[5] == 0:  # a worksheet, and not a chart
            starts.append(int.from_bytes(record[:4], "little"))
        elif kind == _SHARED_FORMULA:  # it follows the first cell that uses it
            shared[sheet, cell] = record[10:]
        elif kind == _FORMULA:
            cell = record[:4]
            if not any(record[6:14]):
                zeros.append((sheet, cell, record[22:]))
    for sheet, cell, tokens in zeros:
        if _can_give_text(shared.get((sheet, tokens[1:5]), b"") if tokens[0] == _SHARED else tokens):
            found[sheet].append(struct.unpack("<HH", cell))
    return found


def _records(content: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Yield the position, the kind and the body of each record of a workbook."""
    stream, position = xlrd.compdoc.CompDoc(content, logfile=io.StringIO()).get_named_stream("Workbook") or b"", 0
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, position)
        yield position, kind, stream[position + 4 : position + 4 + size]
        position += 4 + size


def _can_give_text(tokens: bytes) -> bool:
    """Return whether a formula has a text as one of its results, and not only to compare or look up."""
    position = 0
    while position < len(tokens):
        token = tokens[position]
        if token == _TEXT:
            position += 3 + tokens[position + 1] * (1 + tokens[position + 2] % 2)
            if _AFTER_RESULT.match(tokens, position):
                return True
        elif token == _JUMP:
            choices = int.from_bytes(tokens[position + 2 : position + 4], "little") + 1
            position += 4 + (2 * choices if tokens[position + 1] & _CHOICE else 0)
        else:
            size = xlrd.formula.sztab4[token if token < 32 else token % 32 + 32]
            position += size if size > 0 else len(tokens)
    return False
