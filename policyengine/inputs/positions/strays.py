"""Columns that were not recognised, although what they hold would change the result."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from policyengine.basics.problems import Problem
from policyengine.inputs import hints
from policyengine.inputs.context import ReadingContext, several_sets
from policyengine.inputs.tables.cells import is_blank, quoted, tidy, word_key
from policyengine.inputs.tables.dates import possible_days, with_slashes
from policyengine.inputs.tables.forms import Column, Table
from policyengine.inputs.tables.headings import Headings
from policyengine.inputs.tables.numbers import looks_like_number
from policyengine.inputs.titles import names_reporting_date
from policyengine.inputs.vocabulary import RATE_TYPE_WORDS

_SAMPLE = 200
_NEAR_YEARS = 40
_VAGUE_AMOUNTS = ("amount", "principal", "notional", "notionalamount")
_OUTSTANDING = re.compile(r"(?:cur|curr|current|ledger|book|closing|ending|outstanding|unpaid)+(?:bal|princ).*|upb")
_NOT_THE_ROWS_OWN = re.compile("last|prev|prior|orig|report|base|local|functional|collateral|other|settle")
_OTHER_DATES = re.compile("pay|pmt|instal|coupon|due|review|statement|bill")
_OTHER_NUMBERS = re.compile(
    "zip|post|branch|code|customer|member|account|acct|bal|amount|amt|value|limit|income|price|(?:id|no|nbr|num|number)$"
)


def stray_columns(
    table: Table, named: Mapping[str, Column], others: Sequence[Column], headings: Headings, context: ReadingContext
) -> Iterator[Problem]:
    """Asks about each. Naming the column under `columns`, as ours or as the user's own, is the answer."""
    is_chosen = "balance" in map(headings.our_name, headings.layout.columns)
    is_vague = "balance" in named and not is_chosen and word_key(named["balance"].heading) in _VAGUE_AMOUNTS
    has_floating = bool(others) and _has_floating_rows(named)
    for column in others:
        key, texts = word_key(column.heading[:200]), _sample(column)
        here = table.place.at(table.heading_line, column.index)
        if names_reporting_date(column.heading):
            # With ids, a contract that is there for two dates is refused as a duplicate.
            if context.count_dates(table.place, column.heading, texts) > 1 and "id" not in named:
                yield Problem(here, several_sets(column.heading))
        elif _NOT_THE_ROWS_OWN.search(key):
            continue
        elif is_vague and _OUTSTANDING.fullmatch(key) and any(map(looks_like_number, texts)):
            both = f"{quoted(named['balance'].heading)} and {quoted(column.heading)}"
            yield Problem(here, f"{both} could each be the balance; choose under `columns`")
        elif (name := _likeness(column, texts, context, has_floating)) and name not in named:
            yield Problem(
                here,
                f"{quoted(column.heading)} looks like the {name}, for which there is no column; if it is, say "
                f"`columns: {{{name}: {column.heading[:60]}}}`, and if not, give it a name of your own there",
            )


def _sample(column: Column) -> list[str]:
    """Of its distinct values, so that rows far down a book count as much as the first."""
    values = column.encoded().values[:_SAMPLE].to_pylist()
    return [tidy(str(value)) for value in values if value is not None and not is_blank(str(value))]


def _likeness(column: Column, texts: list[str], context: ReadingContext, has_floating: bool) -> str | None:
    codes = [text for text in texts if text != column.heading]
    if all(context.currency_in(code.upper()) == code.upper() for code in codes):
        return "currency" if {code.upper() for code in codes} - {context.currency} else None
    if _may_be_reset(column.heading, codes, context.as_of, has_floating):
        return "next_reset"
    return "amortisation" if hints.guess_by_content(codes) == "amortisation" else None


def _may_be_reset(heading: str, texts: list[str], as_of: date, has_floating: bool) -> bool:
    """Floating rows with no reset date count as overnight, so beside them any unexplained date to come is suspect."""
    key, guess = word_key(heading[:200]), hints.guess_column(heading)
    if guess != "next_reset" and (not has_floating or _OTHER_DATES.search(key)):
        return False
    numbers = [text for text in texts if looks_like_number(text) and re.search("[1-8]", text)]  # 0s and 9s fill blanks
    if numbers and guess != "next_reset":
        # Amounts and codes spell a date here and there, and dates do so nearly throughout.
        dates = [text for text in numbers if any(abs(day.year - as_of.year) <= _NEAR_YEARS for day in _days(text))]
        is_explained = _OTHER_NUMBERS.search(key) and not re.search("date|dt", key)
        if is_explained or len(dates) < 0.8 * len(numbers):
            return False
    return any(day > as_of for text in texts for day in _days(text))


def _days(text: str) -> set[date]:
    return possible_days(text) | possible_days(with_slashes(text) or "")


def _has_floating_rows(named: Mapping[str, Column]) -> bool:
    words = _sample(named["rate_type"]) if "rate_type" in named else []
    return any(RATE_TYPE_WORDS.get(word_key(word)) == "floating" for word in words)
