"""Options that take a date."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from typing import Any

import click

from policyengine.basics.dates import long_date
from policyengine.basics.text import in_words, without_controls

Command = Callable[..., Any]


def date_option(name: str, meaning: str, required: bool = False) -> Callable[[Command], Command]:
    """It takes any spelling that means one day, as a period's `as_of` does."""
    return click.option(name, callback=_day, metavar="DATE", required=required, help=meaning)


def _day(context: click.Context, option: click.Parameter, written: str | None) -> date | None:
    if written is None:
        return None
    days = sorted(_meanings(written))
    if len(days) != 1:
        fault = f"could be {in_words(map(long_date, days), 'or')}" if days else "is not a date"
        example = days[0] if days else "2026-09-30"
        raise click.BadParameter(f"'{without_controls(written)}' {fault}; write it as in {example}")
    if not 1900 <= days[0].year <= 2200:
        raise click.BadParameter("expected a year from 1900 to 2200")
    return days[0]


def _meanings(written: str) -> set[date]:
    with suppress(ValueError):
        return {date.fromisoformat(written)}
    from policyengine.inputs.formats.dates import is_serial, possible_days  # slow to import

    # Which part of 26-10-09 is the year cannot be told, and a deadline rests on it.
    has_whole_year = re.search(r"\d{4}", written)
    return possible_days(written) if has_whole_year and not is_serial(written) else set()
