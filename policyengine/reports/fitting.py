"""Cuts a table to fit a page. The workbook takes it whole."""

import math
from dataclasses import replace

from policyengine.reports.document import Row, Table, row

MOST_ROWS = 60
_ATTENTION = ("breach", "not_evaluated")
#: How many characters of figures fit across the page, beside a column of names.
_ROOM = 116


def for_pages(table: Table) -> list[Table]:
    has_money = any(cell.unit == "money" for each in table.rows for cell in each.cells)
    return [_shortened(each) for each in _narrowed(replace(table, scaled=table.scaled and has_money))]


def _shortened(table: Table) -> Table:
    if table.whole or len(table.rows) <= MOST_ROWS:
        return table
    # Totals and rows that call for attention are kept, wherever they stand.
    kept = [
        each
        for place, each in enumerate(table.rows)
        if place < MOST_ROWS or each.kind == "total" or any(cell.status in _ATTENTION for cell in each.cells)
    ]
    if left_out := len(table.rows) - len(kept):
        kept.append(row(f"{left_out:,} more rows are in the workbook.", kind="heading"))
    return replace(table, rows=tuple(kept))


def _width(table: Table, place: int) -> int:
    """Of a column, in characters. Headings wrap, and so do long cells."""
    words = [*table.columns[place].heading.replace("-", " ").split(), *(each.cells[place].text for each in table.rows)]
    return 2 + min(max(map(len, words), default=0), 14)


def _narrowed(table: Table) -> list[Table]:
    """A grid too wide for the page is cut into several, each with the first column."""
    if table.stacks or any(each.kind == "heading" for each in table.rows):
        return [table]
    figures = len(table.columns) - 1
    pieces = math.ceil(sum(_width(table, place) for place in range(1, figures + 1)) / _ROOM)
    if pieces < 2:
        return [table]
    size = math.ceil(figures / pieces)
    return [
        replace(
            table,
            columns=(table.columns[0], *table.columns[start : start + size]),
            rows=tuple(Row((each.cells[0], *each.cells[start : start + size]), each.kind) for each in table.rows),
            title=table.title if start == 1 else f"{table.title}, continued" if table.title else "Continued",
            lead=table.lead if start == 1 else "",
            note=table.note if start + size > figures else "",
        )
        for start in range(1, figures + 1, size)
    ]
