"""What a file's titles, names and columns say of its scale and its reporting date."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from pathlib import PurePath

from policyengine.basics.dates import long_date
from policyengine.basics.problems import InputError
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.cells import quoted, tidy, word_key
from policyengine.inputs.formats.dates import date_in_title, days_meant, is_near
from policyengine.inputs.formats.numbers import looks_like_number
from policyengine.inputs.formats.tables import Place, Table
from policyengine.inputs.infer import vocabulary
from policyengine.inputs.infer.currencies import says_converted
from policyengine.inputs.infer.draft import InferenceContext
from policyengine.inputs.layout import SCALES, Layout

#: Text that may describe a table, by line.
Titles = Sequence[tuple[int, str]]

_SIGN = r"(?:[$£€¥]|\b(?-i:[A-Z]{3})\b)"
_TIMES = rf"(?:(?:\bx|×) ?{_SIGN}?|\b(?:in|units?:?) (?:units of )?{_SIGN}?|\({_SIGN}) ?"
_ENDS = r"s?(?![,. ]?\d)"
_AMOUNT = re.compile("balance|amount|principal|outstanding|figures", re.IGNORECASE)
_SCALE_WORDS = {
    "lakhs": r"\blakhs?\b",
    "crores": r"\bcrores?\b",
    "cents": r"\bminor units\b|(?:\bin |\(|balance |amount )(?:cents|pence)\b",
    "billions": rf"\bbillions\b|(?:\bin |\(|{_SIGN} ?)(?:billion|bn|bil)\b(?! ?\d)|[$£€¥] ?b\b",
    "millions": rf"\bmillions\b|\bmillionen\b|\bmillones\b|(?:\bin |\(|{_SIGN} ?)(?:million|mill?|mn|mm|mio|mln)\b"
    rf"|{_SIGN} ?['’]?mm?\b|\b(?-i:M(?:EUR|USD|GBP|CHF|SEK|NOK|DKK))\b|(?<![\d,.])000,000"
    rf"|{_TIMES}1[,. ]?000[,. ]?000{_ENDS}",
    "thousands": rf"\bthousands\b|(?:\bin |\(|{_SIGN} ?)(?:thousand|thous|ths|k)\b"
    r"|\btausend\b|\btsd\b|\bmilliers\b|\ben miles\b"
    rf"|{_TIMES}1[,. ]?000{_ENDS}"
    r"|(?<![\w,./:#-])['’]?000(?:['’]?s)?(?![\w,.])"
    rf"|\b(?-i:[A-Z]{{3}})['’]?000\b|{_SIGN} ?k\b|\bk[$£€]|\b(?-i:[TkK](?:EUR|USD|GBP|CHF|SEK|NOK|DKK))\b",
}


def is_units_row(row: Sequence[str]) -> bool:
    """Return True for a row under the headings that gives only their units: `£000`, `%`, `(days)`."""
    filled = [text for text in map(tidy, row) if text]
    unit = r"\(\D+\)|\[\D+\]|(?:in )?(?:[-%$£€¥]|[A-Z]{3}|percent|% p\.?a\.?)"
    return bool(filled) and all(re.fullmatch(unit, text) or _is_only_scale(text) for text in filled)


def _is_only_scale(text: str) -> bool:
    return bool(scale_in_title(text)) and not re.search(r"[1-9]", text) and len(text) < 20


def scale_in_title(title: str) -> str | None:
    """Return the scale that a title or a heading states, such as `thousands`, or None."""
    words = title[:300].replace("_", " ")
    return next((name for name, pattern in _SCALE_WORDS.items() if re.search(pattern, words, re.IGNORECASE)), None)


def _other_scale(layout: Layout, titles: Titles, context: ReadingContext) -> tuple[int, str, str] | None:
    """Return the line, text and scale of a title that contradicts the scale that the file is read in."""
    for line, title in titles:
        said = scale_in_title(title)
        if said and SCALES[said] != context.scale_of(layout):
            return line, title, said
    return None


def _scale_in_words(place: Place, title: str, said: str, context: ReadingContext) -> str:
    ours = next((name for name, size in SCALES.items() if size == context.scale), "another scale")
    return (
        f"{quoted(title)} says that amounts are in {said}, but the period is in {ours}; if so, give this "
        f"file its own scale, as in `{{file: {place.name}, scale: {said}}}`, and the facts stay in {ours}. "
        f"Change the period's `scale` only if the facts are in {said} too"
    )


def refuse_other_scale(place: Place, layout: Layout, titles: Titles, context: ReadingContext) -> None:
    """Raise `InputError` if a title states another scale than the one that the file would be read in.

    A scale of the file's own is the answer to this, and so is not questioned.
    """
    if not layout.scale and (other := _other_scale(layout, titles, context)):
        line, title, said = other
        raise InputError.at(place.at(line), _scale_in_words(place, title, said, context))


def doubt_titles(table: Table, layout: Layout, titles: Titles, context: ReadingContext) -> None:
    """Fail a control where a title gives another date, or a scale that a strict layout does not."""
    note_other_titles(table.place, titles, context)
    # No proposal says `scale: units`, so that is a person's ruling on a title which misleads.
    is_tested = layout.strict and not table.records and layout.scale != "units"
    other = _other_scale(layout, titles, context) if is_tested else None
    if other:
        _, title, said = other
        told = _scale_in_words(table.place, title, said, context)
        if layout.scale:
            told = f"{quoted(title)} says that amounts are in {said}, but the layout says `scale: {layout.scale}`"
        context.fail("scale", said, table.place, told)


def refuse_converting_twice(place: Place, titles: Titles, currencies: Iterable[str], context: InferenceContext) -> None:
    """Raise `InputError` if `fx` would convert amounts that a heading says are converted already."""
    if not (context.fx and set(currencies) - {context.currency}):
        return
    for line, title in titles:
        is_ours = context.currency_in(title) == context.currency and (scale_in_title(title) or _AMOUNT.search(title))
        words = title.replace("_", " ")
        if is_ours or says_converted(words) or re.search(r"equivalent|\blcy\b", words, re.IGNORECASE):
            raise InputError.at(
                place.at(line),
                f"{quoted(title)} suggests that every amount is in {context.currency}, but `fx` would convert some; "
                "say `fx: already_converted`, or reword this if each is in its own currency",
            )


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
MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE_IN_TEXT = re.compile(
    rf"(?<![\d/.])(?:\d\d?(?:st|nd|rd|th)?[- ]?{MONTH}[-, ]*(?:20)?\d\d|\b{MONTH} \d\d?,? 20\d\d"
    rf"|\b{MONTH}[- ]?20\d\d"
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
    """Fail a control where a title or the file's name gives another date.

    It may be a template's, so it is not refused.
    """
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
    """Return True for such as `Gap report, March 2026` and `Printed 2 April 2026`, in September."""
    days = _days_within(text)
    if not days or _DATES_SOMETHING_ELSE.search(text) or not as_of - _STALE_WITHIN < max(days) < as_of:
        return False
    return any(map(_ends_a_month, days)) or bool(_DATES_THE_RUN.search(text))


def refuse_other_sections(place: Place, remarks: Iterable[tuple[int, str]], context: ReadingContext) -> None:
    """Raise `InputError` if a remark among a table's rows is only another date, and so heads that date's figures."""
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
    """Return True if a column's heading, or else its distinct values, show it to hold reporting dates.

    Contracts have many dates of their own, and a schedule few.
    `may_repeat` is whether the rows of each value could be the whole book over again.
    """
    key = word_key(heading[:200])
    if _REPORTING_DATE.fullmatch(key):
        return True
    if not texts or _ANOTHER_EVENT.search(key) or vocabulary.guess_column(heading) or not all(map(days_meant, texts)):
        return False
    are_month_ends = all(any(map(_ends_a_month, days_meant(text))) for text in texts)
    has_ours = any(is_near(days_meant(text), as_of) for text in texts)
    if _ANY_DATE.fullmatch(key):
        return not of_contracts or (are_month_ends and (has_ours or len(texts) == 1))
    if of_contracts:
        return may_repeat and has_ours and are_month_ends
    return has_ours or (are_month_ends and not any(map(looks_like_number, texts)))


def dates_fault(place: Place, heading: str, texts: Sequence[str], context: ReadingContext, has_ids: bool) -> str | None:
    """Return what is wrong with a column of reporting dates, or None. With ids, two days of one week are no fault."""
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
    """Return the message for a column that tells several dates' or scenarios' figures apart."""
    return (
        f"{quoted(heading)} shows that there are several sets of figures, which would be added together; choose one "
        "under `select`, or if they are parts of one book, list the column under `keep`"
    )


def is_reporting_day(text: str) -> bool:
    """Return True for a date, a month or a quarter that could not be an amount."""
    return bool(days_meant(text)) and not looks_like_number(text)


def _ends_a_month(day: date) -> bool:
    return day.year < date.max.year and (day + _LONG_WEEKEND).month != day.month
