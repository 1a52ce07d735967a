"""What a contract passes on to the business that replaces it, kept in working columns beside its own.

A working column's name begins with a space, so that no file can have it. Times are in whole months.
"""

from datetime import date

import numpy as np
import pandas as pd

from policyengine.cashflows.arrays import Floats, Integers, Mask
from policyengine.cashflows.days import NO_DAY, day_number, day_numbers, months_between, place_of
from policyengine.cashflows.derivatives import is_derivative
from policyengine.planning.books import shares

#: A row's rates as they would be at today's market rates. Only a swap on one row has the second.
RATE_TODAY, FLOATING_TODAY, YIELD_TODAY = " rate today", " floating rate today", " yield today"
#: The whole term, and the time between resets. Each is zero for none.
TERM, FIXING = " term", " fixing"
#: The next reset's place in the calendar, which keeps its day of the month through a February.
RESET_PLACE = " reset place"
#: For a derivative that has yet to begin, the time until it does.
WAIT = " wait"
#: For a row with no term, today's balance, by which it shares in its portfolio's growth. Zero for any other.
ON_DEMAND = " on demand"
#: By column of money, the working column that has it as a share of the balance.
AS_SHARES = {"other_balance": " other share", "balloon": " balloon share"}
#: By column of dates, the working column that has the time to it from the start.
AS_OFFSETS = {"earliest": " earliest", "expiry": " expiry", "interest_only_until": " interest only"}

USUAL_RESET_MONTHS = 3


def with_patterns(rows: pd.DataFrame, as_of: date, has_term: Mask) -> pd.DataFrame:
    """Return the rows with their working columns. Those not in `has_term` are never repaid."""
    today, start, reset = day_number(as_of), days_in(rows, "start"), days_in(rows, "next_reset")
    begun = np.where(start == NO_DAY, today, start)
    balance = rows["balance"].to_numpy()
    working = {
        RATE_TODAY: rows["rate"].to_numpy(),
        TERM: _months_to(days_in(rows, "maturity"), begun).clip(1) * has_term,
        FIXING: _months_between_resets(rows, begun, today),
        RESET_PLACE: place_of(np.where(reset == NO_DAY, today, reset)),
        WAIT: _months_to(begun, np.full(len(rows), today)).clip(0) * is_derivative(rows),
        ON_DEMAND: balance * ~has_term,
    }
    for name, base in (("floating_rate", FLOATING_TODAY), ("market_yield", YIELD_TODAY)):
        if name in rows:
            working[base] = rows[name].to_numpy()
    for name, share in AS_SHARES.items():
        if name in rows and pd.api.types.is_float_dtype(rows[name]):
            working[share] = np.where(rows[name].isna(), np.nan, shares(rows[name].to_numpy(), balance))
    for name, offset in AS_OFFSETS.items():
        if name in rows and pd.api.types.is_datetime64_dtype(rows[name]):
            days = days_in(rows, name)
            working[offset] = np.where(days == NO_DAY, np.nan, _months_to(days, begun))
    return rows.assign(**working)


def _months_between_resets(rows: pd.DataFrame, begun: Integers, today: int) -> Integers:
    """Return the time for which each row's rate is set, as the earnings simulation takes it, or zero for no resets.

    A floating rate's is its frequency, or the time to the next reset if that is longer. A fixed one's is its first.
    """
    reset = days_in(rows, "next_reset")
    own_frequency = np.fmax(numbers_in(rows, "floating_frequency"), 0).astype(np.intp)
    frequency = np.where(own_frequency > 0, own_frequency, rows["frequency"].to_numpy())
    frequency = np.where(frequency > 0, frequency, USUAL_RESET_MONTHS)
    floats = (rows["rate_type"] == "floating").to_numpy() | is_whole_swap(rows)
    floating = np.maximum(frequency, _months_to(reset, np.maximum(begun, today)))
    has_reset = (reset != NO_DAY) & rows["rate_type"].isin(["fixed", "floating"]).to_numpy()
    months: Integers = np.where(floats, floating, _months_to(reset, begun).clip(1)) * has_reset
    return months


def _months_to(days: Integers, since: Integers) -> Integers:
    return months_between(since, np.where(days == NO_DAY, since, days))


def is_whole_swap(rows: pd.DataFrame) -> Mask:
    """Return which rows are swaps given on one row, whose `rate` is the fixed leg's."""
    return np.isfinite(numbers_in(rows, "floating_rate")) & is_derivative(rows)


def numbers_in(rows: pd.DataFrame, name: str) -> Floats:
    """Return a column of figures, which is all NaN if the book lacks it."""
    return rows[name].to_numpy(float) if name in rows else np.full(len(rows), np.nan)


def days_in(rows: pd.DataFrame, name: str) -> Integers:
    """Return a column of dates as day numbers, with `NO_DAY` for a blank or if the book lacks it."""
    return day_numbers(rows[name].to_numpy()) if name in rows else np.full(len(rows), NO_DAY)


def as_dates(days: Integers) -> "np.ndarray[tuple[int], np.dtype[np.datetime64]]":
    """Return day numbers as a column of dates."""
    return np.where(days == NO_DAY, np.datetime64("NaT"), days.astype("datetime64[D]")).astype("datetime64[s]")
