"""Checks the total rows and the count of rows that a book states. They are never added to it."""

import re
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from policyengine.basics.text import counted
from policyengine.inputs.formats.cells import (
    is_total,
    quoted,
)
from policyengine.inputs.formats.numbers import parse_number
from policyengine.inputs.formats.tables import MANY_VALUES, Floats
from policyengine.inputs.positions.other_rows import SortedRows, TotalRow
from policyengine.inputs.rounding import agrees, figure, rounding_step
from policyengine.inputs.tables.column_reader import ColumnReader

_ROW_COUNT = re.compile(
    r"\(?(\d[\d,]*) (?:rows?|records?|row\(s\))(?: (?:affected|selected|exported))?\)?\.?"
    r"|(?:(?:record|row) count|(?:total |number of )(?:records|rows)):? (\d[\d,]*)"
)


def check_totals(totals: list[TotalRow], frame: Mapping[str, Any], reader: ColumnReader) -> None:
    """A total must be the sum, as written, of a run of rows beside it, or of one side, category or currency."""
    amounts, mark, problems = frame["balance"], reader.mark("balance"), reader.problems
    running = np.concatenate([[0.0], np.cumsum(amounts)])
    edges = [0, *np.searchsorted(reader.table.lines, [total.line for total in totals]).tolist(), len(amounts)]
    groups, wholes = _group_sums(amounts, frame)
    step = rounding_step(amounts[:1000])
    for number, total in enumerate(totals, 1):
        try:
            stated = parse_number(total.amount, mark)[0]
        except ValueError:
            problems.add(total.source, f"the total {quoted(total.amount)} is not written as the rows' amounts are")
            continue
        sums = ((running[end] - running[start], end - start) for start, end in _runs(edges, number))
        nearest, shown = next(sums), max(step, rounding_step([stated]))
        readings = chain([nearest], wholes, groups if total.names_a_part else (), sums)
        if not any(agrees(abs(stated), abs(found), parts, shown) for found, parts in readings):
            what = quoted(total.label) if total.label else "a row with nothing but an amount, taken for a total,"
            problems.add(
                total.source,
                f"{what} is {figure(stated)}, but the rows add up to {figure(nearest[0])}, a difference of "
                f"{figure(abs(stated - nearest[0]))}; look for a missing or repeated row, or correct the total",
            )


def _runs(edges: list[int], number: int) -> Iterator[tuple[int, int]]:
    """The runs of rows that end at this total, shortest first; for a total over its rows, those that start at it."""
    here = edges[number]
    yield from ((edges[earlier], here) for earlier in reversed(range(number)) if edges[earlier] < here)
    if edges[1] == 0:
        yield from ((here, edges[later]) for later in range(number + 1, len(edges)))


def _group_sums(amounts: Floats, frame: Mapping[str, Any]) -> tuple[list[tuple[float, int]], list[tuple[float, int]]]:
    """Each sum with its count of rows: those of the book's parts, and those that could be called its total."""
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


def check_row_count(rows: SortedRows, reader: ColumnReader) -> None:
    """A footer such as `(1,204 rows affected)` shows whether the file is whole. It may count headings and totals."""
    counts = {line: found for line, text in rows.remarks.items() if (found := _ROW_COUNT.fullmatch(text.casefold()))}
    if len(counts) != 1:
        return
    ((line, found),) = counts.items()
    stated, contracts = int((found[1] or found[2]).replace(",", "")[:18]), len(reader.table)
    if stated not in (contracts, contracts + 1, contracts + len(rows.totals)):
        fault = f"but the file has {counted(contracts, 'row')}; look for missing or repeated rows, or remove this line"
        reader.problems.add(reader.table.place.at(line), f"it says {quoted(rows.remarks[line])}, {fault}")


def refuse_totals_among_contracts(frame: Mapping[str, Any], reader: ColumnReader) -> None:
    """A subtotal may have an account number and terms. `Total Checking` may be a product, so the sum decides."""
    balance = frame["balance"]
    for name, labels in frame.items():
        if not isinstance(labels, pd.Categorical) or name in ("reason", "approver"):
            continue
        codes = [code for code, label in enumerate(labels.categories[:MANY_VALUES]) if is_total(label)]
        if not codes or (is_named := np.isin(labels.codes, codes)).sum() > MANY_VALUES:
            continue
        suspects = np.flatnonzero(is_named)
        running = np.concatenate([[0.0], np.cumsum(np.where(is_named, 0.0, np.nan_to_num(balance)))])
        is_sum = np.zeros(len(balance), dtype=bool)
        for number, row in enumerate(suspects):
            sums = running[row] - running[[0, *suspects[:number]]]
            is_sum[row] = balance[row] != 0 and bool((np.abs(sums - balance[row]) < 0.011).any())
        reader.refuse(name, is_sum, "is a total's, and the balance is the sum of the rows above; remove the row")
