"""Dates as people and their programs write them. Day or month first is decided for a whole column."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, timedelta
from typing import Literal

from policyengine.basics.dates import add_months
from policyengine.inputs.formats.cells import DASH, NO_FIGURE_WORDS, error_fault, is_error, quoted, tidy, word_key

Order = Literal["day_first", "month_first", "year_first"]
ORDERS: tuple[Order, ...] = ("day_first", "month_first", "year_first")

_MONTH_NAMES = (
    "january januar janvier janv enero ene janeiro gennaio gen januari",
    "february februar fevrier fevr fev febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril avr abril abr aprile",
    "may mai mayo maio maggio mag mei",
    "june juni juin junio junho giugno giu",
    "july juli juillet juil julio julho luglio lug",
    "august aout agosto ago augustus",
    "september sept septembre septiembre setembro settembre set",
    "october oktober okt octobre octubre outubro out ottobre ott",
    "november novembre noviembre novembro",
    "december dezember dez decembre diciembre dic dezembro dicembre",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in (names[:3], *names.split())}
_TIME = re.compile(
    r"(?:[T :_]|, )\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)? ?(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?$"
    r"|[- ]\d\d\.\d\d\.\d\d(?:\.\d+)?(?: [ap]m)?$|(?<=^\d{8})(?:\d{6}|T\d{6}Z?|\.0+)$",
    re.IGNORECASE,
)
_TIME_BEFORE_YEAR = re.compile(r" \d\d:\d\d:\d\d(?: [A-Z]{3,4})?(?= \d{4}$)")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})[-/._ 年] ?(\d\d?)[-/._ 月] ?(\d\d?)[日.]?|((?:19|2\d|99)\d\d)(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d{4}|\d\d)\.?")
_SHORT_YEAR = re.compile(r"\d\d?[-/. ] ?\w+[-/. ] ?\d\d\.?")  # at one end or the other
_PACKED = re.compile(r"(\d\d?)(\d\d)(\d{4})")
_PACKED_YEAR_LAST = re.compile(r"(\d\d?)(\d\d)(?:19|20)\d\d")  # with the year first, its month would be 19 or 20
_SHORT_PACKED = re.compile(r"(\d\d?)(\d\d)(\d\d)(?:\.0+)?")
_NAME, _DAY, _YEAR = r"(?P<name>[^\W\d_]{3,10})", r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?", r"(?P<year>\d{4}|\d\d)"
_NAMED = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_DAY}(?: of | de |[-/. ]*){_NAME}(?: de |[-/., ']*){_YEAR}",
        rf"{_NAME}[-/. ]*{_DAY}[-/., ]+{_YEAR}",
        rf"(?P<year>\d{{4}})[-/. ]*{_NAME}[-/. ]*{_DAY}",
    )
]
_SERIAL = re.compile(r"([2-9]\d{4})(?:[.,]\d+)?")
_NO_DATE = re.compile(r"0+(?:[-/.]0+){0,2}|[-/. ]+")
_LAST_CENTURY_FROM = 60
#: A file may bear the last business day's date, or that of the day on which it was run.
_NEAR = timedelta(days=7)


def _bare(text: str) -> str:
    text = tidy(text[:200])
    return _WEEKDAY.sub("", _TIME.sub("", _TIME_BEFORE_YEAR.sub("", text))) if len(text) > 9 else text


def is_serial(text: str) -> bool:
    """A spreadsheet's count of days, left where a date's format was lost."""
    return bool(_SERIAL.fullmatch(tidy(text)))


def serial_date(text: str, *, counts_from_1904: bool) -> date | None:
    """None for anything but a spreadsheet's count of days."""
    if not (parts := _SERIAL.fullmatch(tidy(text))):
        return None
    return (date(1904, 1, 1) if counts_from_1904 else date(1899, 12, 30)) + timedelta(days=int(parts[1]))


def with_slashes(text: str) -> str | None:
    """`63036` as `6/30/36`. None for anything but a whole number of five or six digits."""
    parts = _SHORT_PACKED.fullmatch(tidy(text))
    return "/".join(parts.groups()) if parts and int(parts[0].partition(".")[0]) else None


def needs_order(text: str) -> bool:
    """Return True for a date whose reading depends on an order, such as `30/06/2036` or `30-Jun-36`."""
    text = _bare(text)
    if _NO_DATE.fullmatch(text):
        return False
    if _YEAR_LAST.fullmatch(text) or _PACKED_YEAR_LAST.fullmatch(text):
        return True
    return any(len(parts["year"]) == 2 for pattern in _NAMED if (parts := pattern.fullmatch(text)))


def parse_date(text: str, order: Order | None, *, is_past: bool = False, counts_from_1904: bool = False) -> date | None:
    """The date, None if blank, or `ValueError`. A two-digit year is 20yy, unless the column looks back."""
    text = _bare(text)
    if text.casefold() in NO_FIGURE_WORDS or DASH.fullmatch(text) or _NO_DATE.fullmatch(text):
        return None
    if parts := _YEAR_FIRST.fullmatch(text):
        try:
            return date(*(int(part) for part in parts.groups() if part))
        except ValueError:
            if not (order and text.isdigit()):
                raise
    if parts := _YEAR_LAST.fullmatch(text) or (order and _PACKED.fullmatch(text)):
        first, second, year = parts.groups()
        if order == "year_first":
            return date(_full_year(first, is_past), int(second), int(year))
        day, month = (second, first) if order == "month_first" else (first, second)
        return date(_full_year(year, is_past), int(month), int(day))
    for pattern in _NAMED:
        if (parts := pattern.fullmatch(text)) and (number := _MONTHS.get(word_key(parts["name"]))):
            is_turned = order == "year_first" and _SHORT_YEAR.fullmatch(text)
            year, day = (parts["day"], parts["year"]) if is_turned else (parts["year"], parts["day"])
            return date(_full_year(year, is_past), number, int(day))
    if counted := serial_date(text, counts_from_1904=counts_from_1904):
        return counted
    raise ValueError(text)


def _full_year(digits: str, is_past: bool) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (1900 if is_past and year >= _LAST_CENTURY_FROM else 2000)


def shown_order(texts: Iterable[str]) -> tuple[Order | None, str | None]:
    """The order that these dates prove, and one that needs an order to be read."""
    votes: Counter[Order] = Counter()
    doubtful = None
    for text in texts:
        if text[4:5] == "-" == text[7:8] or not (
            parts := _YEAR_LAST.fullmatch(bare := _bare(text)) or _PACKED_YEAR_LAST.fullmatch(bare)
        ):
            continue
        first, second = int(parts[1]), int(parts[2])
        if second <= 12 < first <= 31:
            votes["day_first"] += 1
        elif first <= 12 < second <= 31:
            votes["month_first"] += 1
        elif first != second and 0 < first <= 12 and 0 < second <= 12:
            doubtful = doubtful or text
        if votes.total() > 200:
            break
    return votes.most_common(1)[0][0] if votes else None, doubtful


def date_fault(text: str, order: Order | None) -> str:
    if is_error(text):
        return error_fault(text)
    if order and shown_order([text])[0] not in (None, order):
        return f"is {quoted(text)}, but the column is read {order.replace('_', ' ')}; write it so, or set `date_order`"
    if not possible_days(text) and days_meant(tidy(text)):
        return f"is {quoted(text)}, which is not a date, as it names no day; export the whole date, such as 2026-09-30"
    return f"is {quoted(text)}, which is not a date; expected one such as 2026-09-30, or list it under `blank`"


def date_in_title(title: str) -> set[date]:
    """The days that a title such as `As at 30 September 2026` could mean."""
    said = re.search(r"\b(?:as (?:at|of|on)|reporting date)\b:? *(.{6,30}?\d{4}|\d{4}.\d\d.\d\d)", title, re.IGNORECASE)
    return possible_days(said[1]) if said else set()


def possible_days(text: str) -> set[date]:
    """What a date could mean, with no column to show its order."""
    orders: tuple[Order, ...] = ("day_first", "month_first")
    days = set()
    for order in orders:
        with suppress(ValueError):
            if day := parse_date(text, order):
                days.add(day)
    return days


def days_meant(text: str) -> set[date]:
    """Return the days that a text could mean. A month or quarter, such as `Jun-26` or `Q2 2026`, is its last day."""
    if days := possible_days(text):
        return days
    if quarter := re.fullmatch(r"(?:(20\d\d)\W*)?q([1-4])(?:\W*(?:20)?(\d\d))?", text, re.IGNORECASE):
        year = quarter[1] or (quarter[3] and f"20{quarter[3]}")
        firsts = {date(int(year), int(quarter[2]) * 3, 1)} if year else set()
    elif month := re.fullmatch(r"(20\d\d)[-/.M]?(\d\d)", text):
        firsts = possible_days(f"{month[1]}-{month[2]}-01")
    elif month := re.fullmatch(r"(\d\d?)[-/](20\d\d)", text):
        firsts = possible_days(f"{month[2]}-{month[1]}-01")
    else:
        firsts = possible_days(f"1 {text}") if text[:1].isalpha() else set()
    return {add_months(first, 1) - timedelta(days=1) for first in firsts if first.year < date.max.year}


def is_near(days: Iterable[date], as_of: date) -> bool:
    """Return True if any of the days is within a week of the reporting date."""
    return any(abs(day - as_of) <= _NEAR for day in days)


def may_be_year_first(texts: Sequence[str], order: Order | None, as_of: date) -> str | None:
    """A date such as `27-02-15` that is long past, among dates that would all be to come if the year were first."""
    example, long_ago = None, as_of - timedelta(days=366)
    for text in texts:
        if not _SHORT_YEAR.fullmatch(_bare(text)):
            continue
        try:
            usual, turned = parse_date(text, order), parse_date(text, "year_first")
        except ValueError:
            return None
        if turned and turned < long_ago:
            return None
        if usual and usual < long_ago:
            example = example or text
    return example
