"""Excel 97-2003 workbooks."""

import io
from functools import partial
from typing import Any

import xlrd  # type: ignore[import-untyped]

from policyengine.inputs.formats.cells import cell_text
from policyengine.inputs.formats.sheets import Rows, Sheet, fill_merged, is_percent_format, refuse_oversize
from policyengine.inputs.formats.tables import Place


def xls_sheets(content: bytes, place: Place) -> list[Sheet]:
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    return [
        Sheet(sheet.name, bool(sheet.visibility), partial(_rows, book, sheet, place), bool(book.datemode))
        for sheet in book.sheets()
    ]


def _rows(book: Any, sheet: Any, place: Place) -> Rows:
    refuse_oversize(place, sheet.name, sheet.nrows, sheet.ncols)
    percent_formats = {key for key, each in book.format_map.items() if is_percent_format(each.format_str or "")}

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return cell_text(bool(cell.value))
        return cell_text(cell.value, is_percent=book.xf_list[cell.xf_index].format_key in percent_formats)

    rows = [[text(cell) for cell in row] for row in sheet.get_rows()]
    return fill_merged(rows, ((first, after - 1, column) for first, after, column, _ in sheet.merged_cells))
