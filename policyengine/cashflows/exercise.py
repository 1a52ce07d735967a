"""The rights to end a contract early that positions give: on which days, and at what prices."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from policyengine.cashflows.arrays import Floats, Integers, Mask, has_term, moments
from policyengine.cashflows.days import NO_DAY, day_numbers
from policyengine.inputs.columns import CALL, LIST_SEPARATOR, PUT, RightColumns


@dataclass(frozen=True, eq=False)
class Right:
    """A call or a put. Days are day numbers in order, and each has a price as a share of the balance then owed."""

    days: Integers
    prices: Floats
    is_continuous: bool
    """It may be used on any day from the first, and each price holds until the next."""


#: By row.
Rights = Mapping[int, Right]


def rights_of(positions: pd.DataFrame, columns: RightColumns) -> Rights:
    """Return the calls, or the puts, of the rows that have one. Days that have passed are among them."""
    opens = _opening_days(positions, columns)
    dates, prices = (_texts(positions, name) for name in (columns.dates, columns.price))

    @cache
    def right(listed: str, priced: str, opening: int) -> Right:
        days = _days_in(listed)
        shares = np.array(priced.split(LIST_SEPARATOR) if priced else [100], dtype=np.float64) / 100
        if opening != NO_DAY and not len(days):
            days = np.array([opening])
        return Right(days, np.broadcast_to(shares, len(days)), opening != NO_DAY)

    rows = np.flatnonzero((opens != NO_DAY) | (dates != "").to_numpy())
    written = zip(dates.iloc[rows], prices.iloc[rows], opens[rows].tolist(), strict=True)
    return {row: right(*terms) for row, terms in zip(rows.tolist(), written, strict=True)}


def may_end_early(positions: pd.DataFrame, as_of: date) -> Mask:
    """Return which rows have a call or a put that may still be used before they mature."""
    found, today = np.zeros(len(positions), dtype=np.bool_), np.datetime64(as_of, "D").astype(np.intp)
    for columns in (CALL, PUT):
        if not (has_term(positions, columns.dates) or has_term(positions, columns.opens)):
            continue
        opens, maturity = _opening_days(positions, columns), day_numbers(moments(positions, "maturity"))
        codes, lists = pd.factorize(_texts(positions, columns.dates))
        ahead = [next((day for day in _days_in(listed).tolist() if day > today), NO_DAY) for listed in lists]
        first = np.where(opens != NO_DAY, np.maximum(opens, today + 1), np.array(ahead, dtype=np.intp)[codes])
        found |= (first != NO_DAY) & ((first < maturity) | (maturity == NO_DAY))
    return found


def _opening_days(positions: pd.DataFrame, columns: RightColumns) -> Integers:
    if not has_term(positions, columns.opens):
        return np.full(len(positions), NO_DAY)
    return day_numbers(moments(positions, columns.opens))


def _texts(positions: pd.DataFrame, name: str) -> "pd.Series[str]":
    return positions[name].fillna("") if has_term(positions, name) else pd.Series("", positions.index, dtype="str")


def _days_in(listed: str) -> Integers:
    return np.array(listed.split(LIST_SEPARATOR) if listed else [], dtype="datetime64[D]").astype(np.intp)
