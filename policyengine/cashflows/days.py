"""Calendar arithmetic on arrays. A day is a count from 1 January 1970.

A day's *place* is its number in a calendar whose months all have 31 days, a month-end always being the 31st. Stepping
by months is then plain addition, and keeps the day, the clamping and the month-end rule.
"""

from datetime import date
from functools import cache

import numpy as np
from numpy.typing import NDArray

from policyengine.cashflows.arrays import Floats, Integers
from policyengine.inputs.columns import DAY_COUNTS

PLACES_A_MONTH = 31
#: A blank date, earlier than any real one.
NO_DAY = -(2**40)

_EPOCH = date(1970, 1, 1)
_MONTHS = np.arange("0000-01", "10200-01", dtype="datetime64[M]")
_FIRST_DAY = _MONTHS.astype("datetime64[D]").astype(np.intp)
_LENGTH = np.diff(_FIRST_DAY)
_MEAN_MONTH = 365.2425 / 12
#: The table of places covers 1970 to 2149, and is not made for a handful of days.
_DAYS_TABULATED, _FEWEST_LOOKED_UP = 65_536, 256


def day_number(day: date) -> int:
    return (day - _EPOCH).days


def day_numbers(moments: NDArray[np.datetime64]) -> Integers:
    """From `datetime64[s]`; NaT becomes `NO_DAY`."""
    return np.maximum(moments.view(np.int64) // 86_400, NO_DAY)


def months_between(begin: Integers, end: Integers) -> Integers:
    """To the nearest whole month."""
    return np.rint((end - begin) / _MEAN_MONTH).astype(np.intp)


def _month_and_day(days: Integers) -> tuple[Integers, Integers]:
    """Months since the year 0, and days since the month's first."""
    # No month starts 15 days from where mean months would put it, so this is the right month or the one before.
    month = ((days - (_FIRST_DAY[0] + 15)) / _MEAN_MONTH).astype(np.intp)
    month += days >= _FIRST_DAY[1:].take(month)
    return month, days - _FIRST_DAY.take(month)


def place_of(days: Integers) -> Integers:
    """Return each day's place. Looking it up is several times quicker than working it out."""
    if days.size >= _FEWEST_LOOKED_UP and days.min() >= 0 and days.max() < _DAYS_TABULATED:
        return _places().take(days)
    return _place_of(days)


@cache
def _places() -> Integers:
    return _place_of(np.arange(_DAYS_TABULATED))


def _place_of(days: Integers) -> Integers:
    month, day = _month_and_day(days)
    return month * PLACES_A_MONTH + np.where(day + 1 == _LENGTH.take(month), PLACES_A_MONTH - 1, day)


def day_at(places: Integers) -> Integers:
    month = places // PLACES_A_MONTH
    last = _LENGTH.take(month, mode="clip") - 1
    days: Integers = _FIRST_DAY.take(month, mode="clip") + np.minimum(places - month * PLACES_A_MONTH, last)
    return days


def years_between(begin: Integers, end: Integers, day_count: str) -> Floats:
    """Return each period's length in years.

    `30/360` is the bond basis, `30/365` counts days as `30e/360` does, and `act/act` counts each calendar year's days
    by that year's length.
    """
    match day_count:
        case "act/360":
            return (end - begin) / 360
        case "act/365":
            return (end - begin) / 365
        case "act/act":
            (begin_year, begin_share), (end_year, end_share) = _year_and_share(begin), _year_and_share(end)
            return (end_year - begin_year) + (end_share - begin_share)
        case "30/360" | "30e/360" | "30/365":
            (begin_month, begin_day), (end_month, end_day) = _month_and_day(begin), _month_and_day(end)
            thirtieth = 29
            begin_day = np.minimum(begin_day, thirtieth)
            shortened = (begin_day == thirtieth) | (day_count != "30/360")
            end_day = np.where(shortened, np.minimum(end_day, thirtieth), end_day)
            return (30 * (end_month - begin_month) + end_day - begin_day) / (365 if day_count == "30/365" else 360)
    raise ValueError(f"unknown day count '{day_count}'; expected one of: {', '.join(DAY_COUNTS)}")


def _year_and_share(days: Integers) -> tuple[Integers, Floats]:
    year = _month_and_day(days)[0] // 12
    first = _FIRST_DAY.take(year * 12)
    return year, (days - first) / (_FIRST_DAY.take(year * 12 + 12) - first)
