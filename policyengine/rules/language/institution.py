"""Who a policy is for."""

import calendar
import re
from collections.abc import Sequence
from typing import Annotated

from pydantic import AfterValidator, Field

from policyengine.basics.models import Currency, Day, Model, OneOrMore, Words, from_text
from policyengine.basics.problems import suggestion


def _place_among(names: Sequence[str], text: str, noun: str) -> int:
    """From zero. The first three letters are enough."""
    for place, name in enumerate(names):
        if text.casefold() in (name.casefold(), name[:3].casefold()):
            return place
    raise ValueError(f"'{text}' is not a {noun}{suggestion(text, names)}")


def _month(text: str) -> int:
    if re.fullmatch("0?[1-9]|1[0-2]", text):
        return int(text)
    return _place_among(calendar.month_name[1:], text, "month") + 1


def _weekday(text: str) -> int:
    return _place_among(calendar.day_name[:], text, "day of the week")


def _some_day_left(weekend: tuple[int, ...]) -> tuple[int, ...]:
    if len(set(weekend)) == len(calendar.day_name):
        raise ValueError("this leaves no working day; list only the days off")
    return weekend


def _country(text: str) -> str:
    import holidays  # slow to import, and most checks name no country

    country, _, region = text.strip().upper().partition("-")
    try:
        holidays.country_holidays(country, subdiv=region or None)
    except (NotImplementedError, TypeError):
        raise ValueError(
            f"no holiday calendar for '{text}'; expected a code such as DE, or CA-ON for a region"
        ) from None
    return text.strip().upper()


Weekend = Annotated[OneOrMore[Annotated[int, from_text(_weekday, "a day of the week")]], AfterValidator(_some_day_left)]


class Holidays(Model):
    add: tuple[Day, ...] = ()
    remove: tuple[Day, ...] = ()


class Institution(Model):
    id: Words
    name: Words
    currency: Currency
    """Every result is in this currency."""
    country: Annotated[str, from_text(_country, "a country code")] | None = None
    """Gives the weekend and public holidays. Without it, only Saturday and Sunday are days off."""
    weekend: Weekend | None = None
    """The days off in each week, where they are not the country's."""
    holidays: Holidays = Field(default_factory=Holidays)
    """Days off to add to the country's, or to remove."""
    year_end: Annotated[int, from_text(_month, "a month")] = 12
    """The month that fixes the quarter-ends."""
    profile: dict[str, Words] = Field(default_factory=dict)
    """Answers that a rule's `applies_to` reads."""
