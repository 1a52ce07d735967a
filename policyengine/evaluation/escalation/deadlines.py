"""Deadlines, in an institution's working days."""

from collections.abc import Callable
from datetime import date, timedelta
from functools import lru_cache

from policyengine.basics.dates import add_months
from policyengine.evaluation.escalation.procedure import WorkingDays
from policyengine.rules.language.escalation import TimeAllowed

_SATURDAY_AND_SUNDAY = (5, 6)


@lru_cache(maxsize=4096)
def deadline(start: date, allowed: TimeAllowed, calendar: WorkingDays) -> date:
    """The day of `start` does not count."""
    if allowed.unit == "month":
        return add_months(start, allowed.count)
    if allowed.unit == "day":
        return start + timedelta(days=allowed.count)
    is_working_day = _working_days(calendar)
    day, left = start, allowed.count
    while left:
        day += timedelta(days=1)
        left -= (is_working_day(day) or day in calendar.removed_holidays) and day not in calendar.added_holidays
    return day


def _working_days(calendar: WorkingDays) -> Callable[[date], bool]:
    """Before the institution's own holidays."""
    weekend = calendar.weekend
    if calendar.country is None:
        return lambda day: day.weekday() not in (_SATURDAY_AND_SUNDAY if weekend is None else weekend)
    import holidays  # slow to import, and most checks name no country

    country, _, region = calendar.country.partition("-")
    national = holidays.country_holidays(country, subdiv=region or None)
    if weekend is None:
        return national.is_working_day
    return lambda day: day.weekday() not in weekend and day not in national
