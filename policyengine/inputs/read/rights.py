"""Reads and checks the columns for calls, puts and market prices."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from policyengine.inputs.columns import CALL, LIST_SEPARATOR, MARKET_PRICES, PUT, RightColumns
from policyengine.inputs.formats.cells import quoted, tidy
from policyengine.inputs.read.contract_checks import ContractRows
from policyengine.inputs.read.values import ColumnReader, says_nothing

#: A price for 100 of balance lies between these. Below, it was written as a share; above, as an amount.
_LOWEST_PRICE, _HIGHEST_PRICE = 2, 1000
_PRICE = re.compile(r"[$€£¥]? ?(\d+(?:[.,]\d+)?) ?%?")


def parts_of(text: str) -> list[str]:
    """Return the entries of a cell that lists several, between semicolons or bars. A blank has none."""
    return [] if says_nothing(text) else [part for part in map(tidy, re.split("[;|]", text)) if part]


def is_priced(text: str) -> bool:
    """Return True if a cell holds nothing but prices, or only their sign, as a row of units does."""
    if text in ("$", "€", "£", "¥", "%"):
        return True
    try:
        return all(map(price_in, parts_of(text)))
    except ValueError:
        return False


def price_in(text: str) -> float:
    """Return a price for 100 of balance, or raise `ValueError` with words that follow the column's name."""
    found = _PRICE.fullmatch(text)
    price = float(found[1].replace(",", ".")) if found else 0.0
    if not _LOWEST_PRICE < price < _HIGHEST_PRICE:
        raise ValueError(
            f"has {quoted(text)}; expected a price for each 100 of balance, such as 101.5, or a blank for none"
        )
    return price


def read_list_or_price(reader: ColumnReader, name: str) -> Any:
    """Return a column of market prices as figures, or one of a right's dates or prices as text in our own form."""
    if name in MARKET_PRICES:
        return _by_row(reader, name, _market_price, np.nan).astype(np.float64)

    def prices(parts: list[str]) -> str:
        return LIST_SEPARATOR.join(f"{price_in(part):.15g}" for part in parts)

    def dates(parts: list[str]) -> str:
        days = [reader.listed_day(name, part) for part in parts]
        if days != sorted(set(days)):
            raise ValueError("has dates that repeat or are out of order; list each once, earliest first")
        return LIST_SEPARATOR.join(day.isoformat() for day in days)

    return pd.array(_by_row(reader, name, dates if name in (CALL.dates, PUT.dates) else prices, None), dtype="str")


def _market_price(parts: list[str]) -> float:
    if len(parts) > 1:
        raise ValueError("has several prices; expected one")
    return price_in(parts[0])


def _by_row(reader: ColumnReader, name: str, read: Callable[[list[str]], object], blank: object) -> Any:
    """Return what `read` makes of each cell's entries. A cell for which it raises `ValueError` is refused."""
    column = reader.named[name].encoded()
    texts, faults = column.texts(), {}
    values = np.full(len(texts), blank, dtype=object)
    for index, text in enumerate(texts):
        try:
            values[index] = read(parts) if (parts := parts_of(text)) else blank
        except ValueError as fault:
            faults[tidy(text)] = str(fault)
    if faults:
        is_faulty = np.array([tidy(text) in faults for text in texts])
        reader.refuse(name, column.by_row(is_faulty), lambda text: faults.get(tidy(text), "cannot be read"))
    return column.by_row(values)


def check_rights(frame: dict[str, Any], reader: ColumnReader) -> None:
    """Refuse each row whose call, put or price contradicts itself or the row's other terms."""
    rows = ContractRows(frame, reader)
    clean, dirty = MARKET_PRICES
    reader.refuse(dirty, rows.given(clean) & rows.given(dirty), f"is given as well as a {clean}; keep one of them")
    for columns in (CALL, PUT):
        if any(name in frame for name in columns):
            _check_right(rows, columns)


def _check_right(rows: ContractRows, columns: RightColumns) -> None:
    frame, reader = rows.frame, rows.reader
    dates, prices = (
        pd.Series(frame.get(name), range(len(rows.none)), "str") for name in (columns.dates, columns.price)
    )
    is_listed, is_open, has_price = map(rows.given, columns)
    is_unread = reader.refused.get(columns.dates, rows.none) | reader.refused.get(columns.opens, rows.none)
    reader.refuse(
        columns.price,
        has_price & ~is_listed & ~is_open & ~is_unread,
        f"is given with no date; fill in {columns.dates} or {columns.opens}, or leave it blank",
    )
    date_count, price_count = (texts.str.count(LIST_SEPARATOR).fillna(0).to_numpy() + 1 for texts in (dates, prices))
    reader.refuse_cells(
        columns.price,
        (price_count > 1) & (price_count != date_count) & ~is_unread,
        f"; expected one price, or one for each of the {columns.dates}",
    )
    first, last = (dates.str[part].fillna("NaT").to_numpy("datetime64[D]") for part in (slice(10), slice(-10, None)))
    opens = frame.get(columns.opens, np.datetime64("NaT"))
    reader.refuse(
        columns.opens,
        is_open & is_listed & (opens != first),
        f"is not the first of the {columns.dates}; make it so if the right is open on any day, or else leave it blank",
    )
    for name, begins, ends in ((columns.dates, first, last), (columns.opens, opens, opens)):
        reader.refuse(name, ends > frame["maturity"], "has a date after the maturity; correct one of them")
        if "start" in frame:
            reader.refuse(name, begins < frame["start"], "has a date before the start; correct one of them")
    if count := int(((is_listed | is_open) & ~has_price & ~reader.refused.get(columns.price, rows.none)).sum()):
        reader.context.note(reader.table.place, f"{columns.price} is taken as 100 where it is blank ({count:,} in all)")
