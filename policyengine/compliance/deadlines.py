"""Deadlines, in an institution's working days."""

import re
from collections.abc import Callable
from datetime import date, timedelta
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import yaml

from policyengine.basics.dates import add_months
from policyengine.compliance.procedure import WorkingDays
from policyengine.rules.language.escalation import TimeAllowed

_SATURDAY_AND_SUNDAY = (5, 6)


@lru_cache(maxsize=4096)
def deadline(start: date, allowed: TimeAllowed, calendar: WorkingDays) -> date:
    """Return the last day of the time allowed. The day of `start` does not count."""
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
    """Return a test of whether banks work on a day, before the institution's own holidays are applied."""
    weekend = calendar.weekend
    if calendar.country is None:
        return lambda day: day.weekday() not in (_SATURDAY_AND_SUNDAY if weekend is None else weekend)
    import holidays  # slow to import, and most checks name no country

    country, _, region = calendar.country.partition("-")
    choices = _bank_holidays()
    known = holidays.country_holidays(country)  # it gives the two-letter code for a three-letter one
    wanted = choices["countries"].get(known.country, choices["usual"])
    categories = [category for category in wanted if category in known.supported_categories]
    national = holidays.country_holidays(country, subdiv=region or None, categories=categories, language="en_US")

    def is_working_day(day: date) -> bool:
        is_holiday = any(not re.search(choices["part_days"], name, re.IGNORECASE) for name in national.get_list(day))
        if weekend is not None:
            return day.weekday() not in weekend and not is_holiday
        # The package knows the weekend days that are worked in exchange for another day.
        return national.is_working_day(day) if national.is_weekend(day) else not is_holiday

    return is_working_day


@cache
def _bank_holidays() -> Any:
    return yaml.safe_load(files("policyengine.basics").joinpath("bank_holidays.yaml").read_text(encoding="utf-8"))
