"""A file's own reporting date, in a title or a column, against the period's."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from pathlib import PurePath

from policyengine.basics.dates import add_months, long_date
from policyengine.basics.problems import InputError
from policyengine.inputs import hints
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.cells import quoted, word_key
from policyengine.inputs.formats.dates import date_in_title, possible_days
from policyengine.inputs.formats.numbers import looks_like_number
from policyengine.inputs.formats.tables import Place

#: A file may bear the last business day's date, or that of the day on which it was run.
_NEAR = timedelta(days=7)
_LONG_WEEKEND = timedelta(days=4)
_REPORTING_DATE = re.compile(
    r"(?:data|balance|position)?as(?:of|at|on)(?:date|dt)?|cob(?:date|dt)?|(?:period|month|quarter)end(?:date|dt)?"
    r"|(?:report|reporting|rpt|business|snapshot|position|balance|balancesheet|data|cutoff)(?:date|dt|period|month)"
    r"|stichtag|datedarrete|fechadecorte"
)
_ANY_DATE = re.compile("date|dt|datum|fecha|period|month|quarter")
_ANOTHER_EVENT = re.compile(
    "last|prev|next|open|start|orig|pay|pmt|due|review|updat|modif|creat|approv|enter|post|sign|birth|join|since|expir"
    "|trade|deal|draw|fund|settle|accru|statement|valu|apprais|vintage|cohort|clos|effective|booked|booking"
    "|paid|thru|through|divid|interest|^lst"
)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE_IN_TEXT = re.compile(
    rf"(?<![\d/.])(?:\d\d?(?:st|nd|rd|th)?[- ]?{_MONTH}[-, ]*(?:20)?\d\d|\b{_MONTH} \d\d?,? 20\d\d"
    rf"|\b{_MONTH}[- ]?20\d\d"
    r"|20\d\d[-/. ]?\d\d[-/. ]?\d\d|\d\d?[-/.]\d\d?[-/.](?:20)?\d\d|20\d\d-\d\d)(?!\d)",
    re.IGNORECASE,
)
_DATES_SOMETHING_ELSE = re.compile(
    r"\b(?:prev|prior|last|since|from|compar|against|vs|approv|revis|version|issued|effective|policy|audit|open|matur"
    r"|(?:financial|fiscal) year)",
    re.IGNORECASE,
)
_DATES_THE_RUN = re.compile(r"\b(?:run|print|extract|export|generat|produc)", re.IGNORECASE)
#: A date longer ago than this is more likely that of a form than of its figures.
_STALE_WITHIN = timedelta(days=400)


def note_other_titles(place: Place, titles: Iterable[tuple[int, str]], context: ReadingContext) -> None:
    """A title may be a template's, or may date something else, so it is not refused. The file's names count too."""
    as_of, period = context.as_of, f"but the period is {long_date(context.as_of)}"
    captions = {title: "its title says" for _, title in titles}
    names = {name: "it is named" for name in (place.sheet, PurePath(place.name).stem) if name}
    stated = {title: days for title in captions if (days := date_in_title(title))}
    is_confirmed = any(is_near(days, as_of) for days in stated.values())
    for title, days in stated.items():
        if as_of not in days:
            told = f"its title says {quoted(title)}, {period}"
            context.note_or_fail("reporting-date", title, place, told, fails=not is_confirmed)
    # What the file says of itself outranks its name.
    for texts in () if stated else (captions, names):
        if any(is_near(_days_within(text), as_of) for text in texts):
            return
        if stale := next((text for text in texts if _dates_an_earlier_period(text, as_of)), None):
            context.fail("reporting-date", stale, place, f"{texts[stale]} {quoted(stale)}, {period}")
            return


def _days_within(text: str) -> set[date]:
    return {day for written in _DATE_IN_TEXT.findall(text[:300].replace("_", " ")) for day in days_meant(written)}


def _dates_an_earlier_period(text: str, as_of: date) -> bool:
    """As do `Gap report, March 2026` and `Printed 2 April 2026`, in September."""
    days = _days_within(text)
    if not days or _DATES_SOMETHING_ELSE.search(text) or not as_of - _STALE_WITHIN < max(days) < as_of:
        return False
    return any(map(_ends_a_month, days)) or bool(_DATES_THE_RUN.search(text))


def refuse_other_sections(place: Place, remarks: Iterable[tuple[int, str]], context: ReadingContext) -> None:
    """`remarks` stand among a table's rows. One that is only another date heads that date's figures."""
    for line, text in remarks:
        written = re.sub(r"(?i)^(?:\w+ )?(?:as (?:at|of|on)|reporting date)\b:? *", "", text)
        if is_reporting_day(written) and not is_near(days_meant(written), context.as_of):
            raise InputError.at(
                place.at(line),
                f"{quoted(text)} heads figures for another date than {long_date(context.as_of)}, which would be added "
                "to the rest; keep the period's only",
            )


def holds_reporting_dates(
    heading: str, texts: Sequence[str], as_of: date, *, of_contracts: bool, may_repeat: bool = True
) -> bool:
    """By its heading, or else by its distinct values. Contracts have many dates of their own, and a schedule few.

    `may_repeat` is whether the rows of each value could be the whole book over again.
    """
    key = word_key(heading[:200])
    if _REPORTING_DATE.fullmatch(key):
        return True
    if not texts or _ANOTHER_EVENT.search(key) or hints.guess_column(heading) or not all(map(days_meant, texts)):
        return False
    are_month_ends = all(any(map(_ends_a_month, days_meant(text))) for text in texts)
    has_ours = any(is_near(days_meant(text), as_of) for text in texts)
    if _ANY_DATE.fullmatch(key):
        return not of_contracts or (are_month_ends and (has_ours or len(texts) == 1))
    if of_contracts:
        return may_repeat and has_ours and are_month_ends
    return has_ours or (are_month_ends and not any(map(looks_like_number, texts)))


def dates_fault(place: Place, heading: str, texts: Sequence[str], context: ReadingContext, has_ids: bool) -> str | None:
    """What is wrong with a column of reporting dates. Ids show that no contract is there for two days of one week."""
    days = {text: frozenset(meanings) for text in texts if (meanings := days_meant(text))}
    far = [text for text, meanings in days.items() if not is_near(meanings, context.as_of)]
    is_several = len({days.get(text, word_key(text)) for text in texts}) > 1
    if is_several and (far or not days or not has_ids):
        return several_sets(heading)
    others = far or [text for text, meanings in days.items() if context.as_of not in meanings]
    if not others:
        return None
    told = f"{quoted(heading)} says {quoted(others[0])}, but the period is {long_date(context.as_of)}"
    if far:
        return (
            f"{told}; export it again for that date or correct `as_of`, or if this is no reporting date, "
            "give the column a name of your own under `columns`"
        )
    context.note(place, told)
    return None


def several_sets(heading: str) -> str:
    return (
        f"{quoted(heading)} shows that there are several sets of figures, which would be added together; keep one, "
        "or if they are parts of one book, give the column a name of your own under `columns`"
    )


def is_reporting_day(text: str) -> bool:
    return bool(days_meant(text)) and not looks_like_number(text)


def days_meant(text: str) -> set[date]:
    """What it could mean. A month or a quarter, such as `Jun-26`, `202606` or `Q2 2026`, stands for its last day."""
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
    return any(abs(day - as_of) <= _NEAR for day in days)


def _ends_a_month(day: date) -> bool:
    return day.year < date.max.year and (day + _LONG_WEEKEND).month != day.month
