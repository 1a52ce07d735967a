"""What a schedule's titles and its sheet's name say of its currency."""

import re
from collections.abc import Sequence
from dataclasses import replace

from policyengine.basics.problems import InputError, Problems
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.currencies import codes_in, declares, says_converted, without_asides
from policyengine.inputs.formats.cells import quoted
from policyengine.inputs.formats.tables import Place
from policyengine.inputs.gap.entries import Entry
from policyengine.inputs.gap.lines import PrintedSchedule
from policyengine.inputs.positions.balances import sign_fits
from policyengine.inputs.titles import scale_in_title


def sheet_currency(
    schedule: PrintedSchedule, entries: Sequence[Entry], context: ReadingContext, problems: Problems
) -> str:
    """Blank if none is given. A title that only mentions another currency is asked about."""
    place, own = schedule.table.place, context.currency
    if currency := context.currency_of_sheet(replace(place, sheet=without_asides(place.sheet or ""))):
        return currency
    texts = list(map(without_asides, _texts(schedule)))
    named = [(text, code) for text in texts if (code := context.currency_of_heading(text) or context.currency_in(text))]
    foreign = [(text, code) for text, code in named if code != own]
    declared = [code for text, code in foreign if declares(text, code, own, context.currencies)]
    if all(entry.line.currency for entry in entries if entry.role.kind == "item"):
        return ""
    if declared:
        context.note(place, f"rows that name no currency are in {declared[0]}, as its title says")
        return declared[0]
    if foreign and not any(code == own and context.currency_called(text) for text, code in named):
        text, code = foreign[0]
        problems.add(
            place.at(schedule.table.heading_line),
            f"{quoted(text)} mentions {code} without saying that the rows are in it; say which they are in under "
            f"`constants`, as `{{currency: {own}}}` or `{{currency: {code}}}`, or add a `currency` column",
        )
    return own if named else ""


def _texts(schedule: PrintedSchedule) -> list[str]:
    """The nearest title first, but one that gives a unit such as `£000` after any that does not."""
    texts = [*(title for _, title in reversed(schedule.table.titles)), *schedule.captions]
    return sorted(texts, key=lambda text: bool(re.search("000|[$£€¥]", text)))


def check_unspecified_title(
    schedule: PrintedSchedule, placed: list[Entry], context: ReadingContext, is_one_of_several: bool, problems: Problems
) -> None:
    place = schedule.table.place
    if title := next(filter(context.is_unspecified_currency, [place.sheet or "", *_texts(schedule)]), None):
        if is_one_of_several or len({entry.currency for entry in placed} - {""}) > 1:
            problems.add(place.at(schedule.table.heading_line), unspecified(title, context))
        else:
            context.note(
                place, f"{quoted(title)} names no one currency, so its rows are taken to be in {context.currency}"
            )


def refuse_converted_amounts(
    items: Sequence[Entry], titles: Sequence[tuple[int, str]], place: Place, context: ReadingContext
) -> None:
    """Another currency's rows under `£'000`, `USD (GBP eq.)` or `Converted at 0.75` must not be converted again."""
    own = context.currency
    foreign = {item.currency for item in items} - {own}
    if not (context.fx and foreign):
        return
    texts = [(line, without_asides(title)) for line, title in titles]
    units = {text: context.currency_of_heading(text) for _, text in texts if scale_in_title(text)}
    has_foreign_unit = any(
        code not in (None, own) and not _names_own(text, foreign, context) for text, code in units.items()
    )
    for line, text in texts:
        is_beside_another = context.currency_of_heading(text) not in (None, own)
        is_the_unit = is_beside_another or (text in units and not has_foreign_unit)
        if says_converted(text) or (is_the_unit and _names_own(text, foreign, context)):
            raise InputError.at(
                place.at(line),
                f"{quoted(text)} suggests that the amounts are already in {own}, but `fx` would convert some; say "
                "`fx: already_converted`, or reword this if each is in its own currency",
            )


def _names_own(text: str, foreign: set[str], context: ReadingContext) -> bool:
    """A sign that the other currencies share, as dollars do, names neither."""
    own = context.currency
    for sign in re.findall("[$£€¥]", text):
        if all(sign_fits(sign, code) for code in foreign):
            text = text.replace(sign, " ")
    signs = re.findall("(?<![A-Za-z])[$£€¥]", text)
    is_named = own in codes_in(text, (own,)) or declares(text, own, own, context.currencies)
    return is_named or any(context.currency_called(sign) == own for sign in signs)


def or_one_for_all(currency: str) -> str:
    return f"or if every row is in {currency}, say so under `constants`, as `{{currency: {currency}}}`"


def unspecified(text: str, context: ReadingContext) -> str:
    return (
        f"{quoted(text)} does not say which currency its rows are in; head them with one code, such as USD, "
        f"{or_one_for_all(context.currency)}"
    )
