"""Calendar arithmetic on single dates."""

import calendar
from datetime import date, datetime, timedelta


def day_or_today(day: date | None) -> date:
    """What a caller gave for `today`. A `datetime` passes for a `date`, and cannot be compared with one."""
    if day is not None and not isinstance(day, date):
        raise TypeError(f"today is {day!r}; expected a datetime.date")
    return day.date() if isinstance(day, datetime) else day or date.today()


def month_end(year: int, month: int) -> date:
    return date(year, month, calendar.monthrange(year, month)[1])


def is_month_end(day: date) -> bool:
    return (day + timedelta(days=1)).day == 1


def add_months(anchor: date, months: int) -> date:
    """Keep the day, clamped to the month's length; a month-end steps to month-ends."""
    year, month_index = divmod(anchor.year * 12 + anchor.month - 1 + months, 12)
    last = month_end(year, month_index + 1)
    return last if is_month_end(anchor) else last.replace(day=min(anchor.day, last.day))


def add_term(anchor: date, months: float) -> date:
    """Step by a term in months. One that is no whole number of months, such as a week, steps by days."""
    if abs(months - round(months)) < 1e-6:
        return add_months(anchor, round(months))
    return anchor + timedelta(days=round(months * 365 / 12))


def is_quarter_end(day: date, year_end_month: int) -> bool:
    return is_month_end(day) and (day.month - year_end_month) % 3 == 0


def quarter_end_before(day: date, year_end_month: int) -> date:
    """The institution's latest quarter-end strictly before this day."""
    months_back = (day.month - year_end_month) % 3 or 3
    return add_months(month_end(day.year, day.month), -months_back)


def long_date(day: date) -> str:
    """`30 September 2026`, which reads the same in every country."""
    return f"{day.day} {calendar.month_name[day.month]} {day.year}"
