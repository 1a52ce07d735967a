"""Rows that are set aside: totals, which are checked and never added, and those that are left out, which are told."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from policyengine.basics.problems import Problems
from policyengine.basics.text import counted, in_words
from policyengine.inputs.formats.cells import cell_key, quoted, tidy, word_key
from policyengine.inputs.formats.numbers import looks_like_number, parse_number, parse_numbers
from policyengine.inputs.formats.tables import Column, Floats, Mask, lines_in_words
from policyengine.inputs.read.balances import currency_numbered
from policyengine.inputs.read.headings import find_columns
from policyengine.inputs.read.rows import Rows, cells_of, is_filler, label_positions, only_rows
from policyengine.inputs.read.values import ColumnReader

#: A sum, with the number of rounded amounts in it.
Sum = tuple[float, int]


def agrees(stated: float, found: float, parts: int, step: float) -> bool:
    """Return True if a printed total is the sum of so many parts, each of them rounded to this step."""
    rounding = step * min((parts + 1) / 2, 2 * math.sqrt(parts)) if parts > 1 else step / 2
    return abs(stated - found) <= rounding + 1e-11 * abs(stated)


def rounding_step(amounts: Iterable[float]) -> float:
    """Return the last digit that these amounts show: 1, 0.1 or 0.01."""
    shown = np.nan_to_num(np.fromiter(amounts, dtype=np.float64))
    return next((step for step in (1.0, 0.1) if np.allclose(shown / step, np.round(shown / step), 0, 1e-6)), 0.01)


def figure(amount: float) -> str:
    """Return an amount to the cent, as a message shows it."""
    return f"{amount:,.2f}".removesuffix(".00")


def note_rows_set_aside(rows: Rows, reader: ColumnReader, amounts: Sequence[Column]) -> None:
    """Note how many rows the layout leaves out, and their balance. `reader` is over the whole table."""
    table, context = reader.table, reader.context
    for heading, left_out in rows.left_out.items():
        if not left_out.any():
            continue
        told = f"{counted(int(left_out.sum()), 'row')}{_balance_in_words(left_out, reader, amounts)}"
        context.note(table.place, f"`select` on {quoted(heading)} leaves out {told}")
    if not reader.layout.strict:
        return  # inference has said why it set each of the others aside
    if rows.skipped.any():
        lines = lines_in_words(table.lines[rows.skipped], 10)
        # A schedule's skipped rows are mostly ratios, whose sum would mean nothing.
        balance = _balance_in_words(rows.skipped, reader, amounts) if "balance" in reader.named else ""
        context.note(table.place, f"`skip` leaves out {lines}{balance}")
    _doubt_missing_totals(rows, reader)


def _doubt_missing_totals(rows: Rows, reader: ColumnReader) -> None:
    """Fail a control where a total that the layout lists has gone, as the last does from an export cut short."""
    table, layout = reader.table, reader.layout
    totals = only_rows(table, rows.totals | rows.skipped)
    labels = [label for label in layout.totals if not find_columns(table, label)]
    gone = [label for label in labels if not (label_positions(totals, [label]) >= 0).any()]
    # The sheets of one workbook share a layout, and each may word its totals in its own way.
    if gone and (len(layout.sheet) < 2 or gone == labels):
        told = (
            f"no row is labelled {in_words(map(quoted, gone), 'or')}, which `totals` lists, so the export may have "
            "been cut short. If it no longer has that total, take it out of the layout"
        )
        reader.context.fail("unread-rows", "totals", table.place, told)


def _balance_in_words(rows: Mask, reader: ColumnReader, amounts: Sequence[Column]) -> str:
    """Return the end of a note, in each row's own currency, since a row that is left out needs no exchange rate."""
    if not (rows.any() and amounts):
        return ""
    context, name = reader.context, "balance" if "balance" in reader.named else "amount"
    balances = sum(_amounts_as_written(column.keep(rows), reader, name) for column in amounts)
    written = pd.Series("", index=range(int(rows.sum())))
    if "currency" in reader.named and context.fx is not None:
        written = pd.Series(_keys(reader.named["currency"].keep(rows)))
    sums = defaultdict[str, float](float)
    for text, balance in pd.Series(balances).groupby(written).sum().items():
        sums[currency_numbered(str(text)) or str(text).upper()[:3] or context.currency] += balance
    scale = 1.0 if reader.table.records else context.scale_of(reader.layout)
    return f", with a balance of {in_words(f'{currency} {figure(total * scale)}' for currency, total in sums.items())}"


def _amounts_as_written(column: Column, reader: ColumnReader, name: str) -> Floats:
    return column.by_row(np.nan_to_num(parse_numbers(column.values, reader.mark(name)).values))


def _keys(column: Column) -> NDArray[Any]:
    encoded = column.encoded()
    return encoded.by_row(np.array([cell_key(text) for text in encoded.texts()], dtype=object))


def check_book_totals(rows: Rows, reader: ColumnReader, frame: Mapping[str, Any]) -> None:
    """Add a problem for each total that no set of contracts adds up to. `reader` is over the whole table."""
    faults = _total_faults(rows.totals, rows.read, reader, frame)
    listed = np.logical_or.reduce([rows.read, *rows.left_out.values()])
    if faults.found and (listed != rows.read).any():  # the file's own totals may count the rows that are left out
        labels = {
            name: _keys(reader.named[name].keep(listed))
            for name in ("side", "category", "currency")
            if name in reader.named
        }
        balances = _amounts_as_written(reader.named["balance"].keep(listed), reader, "balance")
        faults = _total_faults(rows.totals, listed, reader, {"currency": ""} | labels | {"balance": balances})
    reader.problems.found.extend(faults.found)
    reader.context.note(reader.table.place, "its total rows agree with the other rows, and are not added to them")


def _total_faults(totals: Mask, contracts: Mask, reader: ColumnReader, frame: Mapping[str, Any]) -> Problems:
    """A total must be the sum, as written, of a run of rows beside it, or of one side, category or currency."""
    table, balance, amounts, problems = reader.table, reader.named["balance"], frame["balance"], Problems()
    running = np.concatenate([[0.0], np.cumsum(amounts)])
    edges = [0, *np.searchsorted(table.lines[contracts], table.lines[totals]).tolist(), len(amounts)]
    groups, wholes = _group_sums(amounts, frame)
    step = rounding_step(amounts[:1000])
    others = replace(table, columns=tuple(column for column in table.columns if column.index != balance.index))
    labels = (
        [tidy(text) for text in cells if not (is_filler(text) or looks_like_number(text))]
        for cells in cells_of(others, totals)
    )
    for number, row in enumerate(np.flatnonzero(totals).tolist(), 1):
        label, source = " ".join(next(labels, ())), table.source(row, balance)
        try:
            stated = parse_number(balance.at(row), reader.mark("balance"))[0]
        except ValueError:
            problems.add(source, f"the total {quoted(balance.at(row))} is not written as the rows' amounts are")
            continue
        sums = ((running[end] - running[start], end - start) for start, end in _runs(edges, number))
        nearest, shown = next(sums, (0.0, 0)), max(step, rounding_step([stated]))
        names_a_part = word_key(label) not in ("", "total", "totals", "grandtotal")
        readings = chain([nearest], wholes, groups if names_a_part else (), sums)
        if not (math.isnan(stated) or any(agrees(abs(stated), abs(found), parts, shown) for found, parts in readings)):
            what = quoted(label) if label else "a row with nothing but an amount, taken for a total,"
            problems.add(
                source,
                f"{what} is {figure(stated)}, but the rows add up to {figure(nearest[0])}, a difference of "
                f"{figure(abs(stated - nearest[0]))}; look for a missing or repeated row, or correct the total",
            )
    return problems


def _runs(edges: list[int], number: int) -> Iterator[tuple[int, int]]:
    """Return the runs of rows that end at this total, shortest first; for a total over its rows, those after it."""
    here = edges[number]
    yield from ((edges[earlier], here) for earlier in reversed(range(number)) if edges[earlier] < here)
    if edges[1] == 0:
        yield from ((here, edges[later]) for later in range(number + 1, len(edges)))


def _group_sums(amounts: Floats, frame: Mapping[str, Any]) -> tuple[list[Sum], list[Sum]]:
    """Return the sums of the book's parts, and those that could be called its total."""
    rows = pd.DataFrame({name: frame[name] for name in ("side", "category", "currency")} | {"amount": amounts})
    sums = []
    for names in (["side"], ["category"], ["currency"], ["side", "currency"]):
        found = rows.groupby(names, observed=True)["amount"].agg(["sum", "size"])
        sums += [(float(amount), int(size)) for amount, size in zip(found["sum"], found["size"], strict=True)]
    assets, liabilities, equity = (
        abs(amounts[frame["side"] == side].sum()) for side in ("asset", "liability", "equity")
    )
    whole = (liabilities + equity, assets - liabilities, assets - liabilities - equity, amounts.sum())
    return sums, [(float(amount), len(amounts)) for amount in whole]
