"""Each line's currency, from its columns, its headings or its titles. Two currencies must never be netted unseen."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from policyengine.basics.problems import InputError, Problems, Source
from policyengine.basics.text import in_words
from policyengine.inputs.formats.cells import quoted, word_key
from policyengine.inputs.formats.tables import Place
from policyengine.inputs.group import INTRAGROUP
from policyengine.inputs.infer import vocabulary
from policyengine.inputs.infer.currencies import (
    codes_in,
    currencies_of_item,
    declares,
    heads_currencies,
    says_converted,
    without_asides,
)
from policyengine.inputs.infer.draft import Draft, InferenceContext
from policyengine.inputs.infer.gap.shapes import PrintedSchedule
from policyengine.inputs.infer.titles import dates_fault, holds_reporting_dates, scale_in_title, several_sets
from policyengine.inputs.layout import GapLayout
from policyengine.inputs.period import UnreadColumn
from policyengine.inputs.read.balances import sign_fits
from policyengine.inputs.read.gap import check_currencies
from policyengine.inputs.read.gap_figures import Entry, Line, Role
from policyengine.inputs.read.headings import reference_to

_PAGE_OR_KIND = re.compile(
    r"\b(?:page|continued|cont'd|interest|rate|sensitive|fixed|floating|variable|balance sheet)\b", re.IGNORECASE
)


@dataclass
class _Block:
    """The currency that holds under a heading, and the sides that its items have had so far."""

    currency: str
    sides: set[str] = field(default_factory=set)
    last_sides: tuple[str, ...] = ()

    def is_started_again_by(self, item: Entry) -> bool:
        has_both = {"asset", "liability"} <= self.sides
        return has_both and item.role.sides in (("asset",), ("liability",)) and item.role.sides != self.last_sides


def with_currencies(
    entries: list[Entry],
    schedule: PrintedSchedule,
    context: InferenceContext,
    is_one_of_several: bool,
    problems: Problems,
) -> list[Entry]:
    """Return the entries, each in its own currency, else that of the heading above it, else the sheet's."""
    place, first = schedule.table.place, _sheet_currency(schedule, entries, context, problems)
    items = [entry for entry in entries if entry.role.kind == "item"]
    if is_one_of_several and not (first or any(item.line.currency for item in items)):
        context.note(place, f"it names no currency, and is taken to be in {context.currency}")
    named = {item.line.currency for item in items}
    if "" in named and named - {"", context.currency}:
        context.note(place, f"rows with no currency are taken to be in {first or context.currency}")
        _refuse_written_once(items, problems)
    placed, block = [], _Block(first)
    headings: list[Entry] = []
    for entry in entries:
        line = entry.line
        if entry.role.kind in ("nothing", "section"):
            headings.append(entry)
        elif not line.currency and entry.role.kind not in ("derived", "remark"):
            block = _block_under(headings, entry, block, schedule, context, problems)
            headings = []
        elif entry.role.kind == "item":
            if len(named) == 1 and block.is_started_again_by(entry) and not _speak_of_currency(headings, context):
                _refuse_second_schedule(headings, entry, schedule, problems)
            headings = []
        currency = line.currency or block.currency
        if entry.role.kind in ("item", "unsure"):
            currency = currency or context.currency
        if entry.role.kind == "item":
            block.sides.update(entry.role.sides)
            block.last_sides = entry.role.sides
        placed.append(replace(entry, currency=context.currency_called(currency) or currency))
    if not first and "" in named:
        _check_unspecified_title(schedule, placed, context, is_one_of_several, problems)
    _check_items([entry for entry in placed if entry.role.kind == "item"], context, problems)
    return placed


def _block_under(
    headings: Sequence[Entry],
    entry: Entry,
    block: _Block,
    schedule: PrintedSchedule,
    context: InferenceContext,
    problems: Problems,
) -> _Block:
    """Return the block that a line is in, given the lines without figures that stand right above it."""
    is_item = entry.role.kind == "item"
    starts_again = is_item and block.is_started_again_by(entry)
    current = block.currency or context.currency
    named: dict[str, bool] = {}
    for heading in headings:
        text = without_asides(_heading_text(heading.line))
        if currency := context.currency_of_heading(text):
            is_plain = heading.role.kind == "section" or bool(context.currency_called(text))
            is_first = not block.sides and (
                currency == current or declares(text, currency, context.currency, context.currencies)
            )
            if is_plain or starts_again or is_first or heading.line.repeats_headings:
                named[currency] = named.get(currency, False) or not re.search("000|[$£€¥]", text)
            elif currency != current and is_item:
                problems.add(heading.line.source, _not_placed(text, currency, current))
        elif is_item and (context.is_unspecified_currency(text) or len(codes_in(text, context.currencies)) > 1):
            problems.add(heading.line.source, _unspecified(text, context))
            return _Block(block.currency)
    # The institution's own sign may be only the unit of another currency's amounts, repeated on each page.
    if named.get(context.currency) is False and (len(named) > 1 or (block.sides and not starts_again)):
        del named[context.currency]
    if len(named) > 1:
        problems.add(headings[0].line.source, _unspecified(" and ".join(named), context))
    if others := [code for code in named if code != current]:
        return _Block(others[0])
    if starts_again and not any(named.values()) and _refuse_second_schedule(headings, entry, schedule, problems):
        return _Block(block.currency)
    return replace(block, currency=current) if named else block


def _heading_text(line: Line) -> str:
    if line.label and "side" in line.details and not line.repeats_headings:
        return ""  # an item with no amounts
    return " - ".join(filter(None, [line.label, *line.details.values()]))


def _speak_of_currency(headings: Sequence[Entry], context: InferenceContext) -> bool:
    texts = [each.line.label for each in headings]
    return any(context.currency_of_heading(text) or context.is_unspecified_currency(text) for text in texts)


def _refuse_second_schedule(
    headings: Sequence[Entry], item: Entry, schedule: PrintedSchedule, problems: Problems
) -> bool:
    """Add a problem and return True if a second schedule starts at this item."""
    if source := _second_schedule(headings, item, schedule):
        problems.add(
            source,
            "a second schedule seems to start here, and would be added to the first; delete it if it is a summary or "
            "another date's, head it with its code, such as USD, if it is another currency's, and if it is more of "
            "the same book, delete the lines between the two",
        )
    return source is not None


def _second_schedule(headings: Sequence[Entry], item: Entry, schedule: PrintedSchedule) -> Source | None:
    """Return where one starts, going by a heading that nothing explains and by the bands' own headings over again."""
    titles = {word_key(title) for _, title in schedule.table.titles}
    remarks = [each.line for each in headings if each.role.kind == "nothing" and not each.line.repeats_headings]
    remarks = [
        replace(line, details={**line.details, "currency": ""}) if item.line.currency else line for line in remarks
    ]
    texts = {line.source: text for line in remarks if word_key(text := _heading_text(line))}
    if any(_PAGE_OR_KIND.search(text) for text in texts.values()):
        return None
    unexplained = [source for source, text in texts.items() if word_key(text) not in titles]
    repeats = [each.line.source for each in headings if each.line.repeats_headings]
    is_listed = "side" in item.line.details  # its sides may come in any order, page after page
    if (unexplained and repeats) or (not is_listed and (unexplained or repeats)):
        return [*unexplained, *repeats][0]
    return None


def _refuse_written_once(items: list[Entry], problems: Problems) -> None:
    """As a pivot table writes it, above the rest of its rows. Elsewhere a blank is the institution's currency."""
    written = [item.line.currency for item in items]
    codes = list(filter(None, written))
    heads_blanks = all(not after for code, after in pairwise([*written, "end"]) if code)
    if written[0] and heads_blanks and len(codes) == len(set(codes)) > 1:
        fault = f"currency is blank, and could be {written[0]} as above; write each row's currency"
        problems.add(items[1].line.source, fault)


def _check_items(items: list[Entry], context: InferenceContext, problems: Problems) -> None:
    check_currencies(items, context, problems)
    labels = {item.line.label for item in items if not item.line.currency}
    named_by = {label: currencies_of_item(label, context.currency, context.fx or ()) for label in labels}
    for item in items:
        line, currency = item.line, item.currency
        named = set() if line.currency else named_by[line.label]
        if named and currency not in named and any(item.amounts.values()):
            problems.add(line.source, _not_placed(line.label, min(named), currency))


def _not_placed(text: str, named: str, current: str) -> str:
    return (
        f"{quoted(text)} names {named} among rows that would be read as {current}; add a `currency` column, "
        f"{_or_one_for_all(current)}"
    )


def _sheet_currency(
    schedule: PrintedSchedule, entries: Sequence[Entry], context: InferenceContext, problems: Problems
) -> str:
    """Return the currency that the sheet or its titles give, or blank. One that is only mentioned is asked about."""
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
    """Return the nearest title first, but one that gives a unit such as `£000` after any that does not."""
    texts = [*(title for _, title in reversed(schedule.table.titles)), *schedule.captions]
    return sorted(texts, key=lambda text: bool(re.search("000|[$£€¥]", text)))


def _check_unspecified_title(
    schedule: PrintedSchedule,
    placed: list[Entry],
    context: InferenceContext,
    is_one_of_several: bool,
    problems: Problems,
) -> None:
    place = schedule.table.place
    if title := next(filter(context.is_unspecified_currency, [place.sheet or "", *_texts(schedule)]), None):
        if is_one_of_several or len({entry.currency for entry in placed} - {""}) > 1:
            problems.add(place.at(schedule.table.heading_line), _unspecified(title, context))
        else:
            context.note(
                place, f"{quoted(title)} names no one currency, so its rows are taken to be in {context.currency}"
            )


def refuse_converted_amounts(
    items: Sequence[Entry], titles: Sequence[tuple[int, str]], place: Place, context: InferenceContext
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


def _names_own(text: str, foreign: set[str], context: InferenceContext) -> bool:
    """A sign that the other currencies share, as dollars do, names neither."""
    own = context.currency
    for sign in re.findall("[$£€¥]", text):
        if all(sign_fits(sign, code) for code in foreign):
            text = text.replace(sign, " ")
    signs = re.findall("(?<![A-Za-z])[$£€¥]", text)
    is_named = own in codes_in(text, (own,)) or declares(text, own, own, context.currencies)
    return is_named or any(context.currency_called(sign) == own for sign in signs)


def _or_one_for_all(currency: str) -> str:
    return f"or if every row is in {currency}, say so under `constants`, as `{{currency: {currency}}}`"


def _unspecified(text: str, context: InferenceContext) -> str:
    return (
        f"{quoted(text)} does not say which currency its rows are in; head them with one code, such as USD, "
        f"{_or_one_for_all(context.currency)}"
    )


_NOT_THE_ROWS_OWN = re.compile("report|base|local|functional|collateral|other|settle|orig|hedg|index")
_OF_SETS = ("scenario", "shock", "version")
_THE_BOOK = re.compile("(?:actuals?|current|this|base)(?:case|line|period|year|quarter|month)?")
_ANOTHER_BOOK = re.compile(
    r"(?:budget|forecast|plan|prior|previous|last|stress|shock)(?:ed|case|period|year|quarter|month)?"
    r"|(?:parallel)?(?:up|down)\d*(?:bps?)?"
)


def _items(schedule: PrintedSchedule, roles: list[Role]) -> list[Line]:
    return [line for line, role in zip(schedule.lines, roles, strict=True) if role.kind == "item"]


def _distinct_texts(items: list[Line], name: str) -> list[str]:
    return list(dict.fromkeys(text for line in items if (text := line.text(name))))


def with_currency_column(
    schedule: PrintedSchedule, roles: list[Role], context: InferenceContext, problems: Problems
) -> PrintedSchedule:
    """Return the schedule with any column that holds only currencies read as the currency, if no heading says so."""
    table, items = schedule.table, _items(schedule, roles)
    if any("currency" in line.details for line in items):
        return schedule
    found: list[str] = []
    for name, heading in schedule.other_columns.items():
        texts = _distinct_texts(items, name)
        called = list(map(context.currency_called, texts))
        codes = set(called)
        if codes <= {context.currency}:
            continue
        likely = sum(
            code is not None or context.is_unspecified_currency(text) for code, text in zip(called, texts, strict=True)
        )
        is_headed_so = heads_currencies(heading) or (vocabulary.guess_column(heading) == "currency" and len(texts) > 1)
        if None not in codes and not found and not _NOT_THE_ROWS_OWN.search(word_key(heading)):
            found.append(name)
        elif None not in codes or is_headed_so or (name != "category" and likely * 2 >= len(texts)):
            problems.add(
                table.place.at(table.heading_line),
                f"{quoted(heading)} looks like the currency; if it is, say `columns: {{currency: {heading[:60]}}}` and "
                "translate any that is no code under `values`, and if not, give it a name of your own there",
            )
    if not found:
        return _with_currencies_in_labels(schedule, items, context)
    name, others = found[0], dict(schedule.other_columns)
    context.note(table.place, f"{quoted(others.pop(name))} is read as the currency")
    lines = [_with_currency(line, line.text(name), context) for line in schedule.lines]
    return replace(
        schedule, lines=lines, other_columns=others, columns={**schedule.columns, "currency": schedule.columns[name]}
    )


def _with_currencies_in_labels(
    schedule: PrintedSchedule, items: list[Line], context: InferenceContext
) -> PrintedSchedule:
    """Where every item names one, as `Assets (EUR)` and `Assets (USD)` do."""
    named = {line.label: codes_in(line.label, context.currencies) for line in schedule.lines}
    of_items = [named[line.label] for line in items]
    if any(len(codes) != 1 for codes in of_items) or len(set().union(*of_items)) < 2:
        return schedule
    context.note(schedule.table.place, "each item is read in the currency that its name gives")
    lines = [_with_currency(line, " ".join(named[line.label]), context) for line in schedule.lines]
    return replace(schedule, lines=lines)


def _with_currency(line: Line, text: str, context: InferenceContext) -> Line:
    currency = text if word_key(text) == "total" else context.currency_called(text)
    return replace(line, details={**line.details, "currency": currency}) if currency else line


def check_other_columns(
    schedule: PrintedSchedule, roles: list[Role], draft: Draft[GapLayout], context: InferenceContext
) -> None:
    """Rows for another date or scenario are refused. Rows told apart in any other way are parts of one book."""
    table, items, kept = schedule.table, _items(schedule, roles), []
    for name, heading in schedule.other_columns.items():
        texts, fault = _distinct_texts(items, name), None
        keys, reference = set(map(word_key, texts)), reference_to(schedule.columns[name], table)
        has_two_books = any(map(_THE_BOOK.fullmatch, keys)) and any(map(_ANOTHER_BOOK.fullmatch, keys))
        if holds_reporting_dates(heading, texts, context.as_of, of_contracts=False):
            fault = dates_fault(table.place, heading, texts, context, has_ids=False)
            draft.update(columns={"as_of": reference, **draft.layout.columns})
        elif (word_key(heading) in _OF_SETS and len(keys) > 1) or (has_two_books and name != "category"):
            fault = several_sets(heading)
        elif name != "category" and len(keys) > 1:
            kept.append(quoted(heading or name))
        if name not in ("category", INTRAGROUP) and draft.layout.columns.get("as_of") != reference:
            context.unread_columns.append(UnreadColumn(table.place.title, reference, name))
        if fault:
            draft.suspects[reference] = None
            draft.problems.add(table.place.at(table.heading_line), fault)
    if kept:
        context.note(
            table.place, f"kept for filters and grouping, with all their rows added together: {in_words(kept)}"
        )
