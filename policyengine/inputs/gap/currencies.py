"""Each line's currency. Positions in different currencies must never be netted for want of a known heading."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from policyengine.basics.problems import Problems, Source
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.currencies import codes_in, currencies_of_item, declares, without_asides
from policyengine.inputs.formats.cells import quoted, word_key
from policyengine.inputs.formats.numbers import money_sign
from policyengine.inputs.gap.entries import Entry
from policyengine.inputs.gap.lines import Line, PrintedSchedule
from policyengine.inputs.gap.title_currencies import (
    check_unspecified_title,
    or_one_for_all,
    sheet_currency,
    unspecified,
)
from policyengine.inputs.positions.balances import sign_fits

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
    context: ReadingContext,
    is_one_of_several: bool,
    problems: Problems,
) -> list[Entry]:
    """A line's own currency, else that of the heading above it, else the sheet's. A total may be for all of them."""
    place, first = schedule.table.place, sheet_currency(schedule, entries, context, problems)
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
        check_unspecified_title(schedule, placed, context, is_one_of_several, problems)
    _check_items([entry for entry in placed if entry.role.kind == "item"], context, problems)
    return placed


def _block_under(
    headings: Sequence[Entry],
    entry: Entry,
    block: _Block,
    schedule: PrintedSchedule,
    context: ReadingContext,
    problems: Problems,
) -> _Block:
    """The block that a line is in, given the lines without figures that stand right above it."""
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
            problems.add(heading.line.source, unspecified(text, context))
            return _Block(block.currency)
    # The institution's own sign may be only the unit of another currency's amounts, repeated on each page.
    if named.get(context.currency) is False and (len(named) > 1 or (block.sides and not starts_again)):
        del named[context.currency]
    if len(named) > 1:
        problems.add(headings[0].line.source, unspecified(" and ".join(named), context))
    if others := [code for code in named if code != current]:
        return _Block(others[0])
    if starts_again and not any(named.values()) and _refuse_second_schedule(headings, entry, schedule, problems):
        return _Block(block.currency)
    return replace(block, currency=current) if named else block


def _heading_text(line: Line) -> str:
    if line.label and "side" in line.details and not line.repeats_headings:
        return ""  # an item with no amounts
    return " - ".join(filter(None, [line.label, *line.details.values()]))


def _speak_of_currency(headings: Sequence[Entry], context: ReadingContext) -> bool:
    texts = [each.line.label for each in headings]
    return any(context.currency_of_heading(text) or context.is_unspecified_currency(text) for text in texts)


def _refuse_second_schedule(
    headings: Sequence[Entry], item: Entry, schedule: PrintedSchedule, problems: Problems
) -> bool:
    """Gives whether one starts at this item."""
    if source := _second_schedule(headings, item, schedule):
        problems.add(
            source,
            "a second schedule seems to start here, and would be added to the first; delete it if it is a summary or "
            "another date's, head it with its code, such as USD, if it is another currency's, and if it is more of "
            "the same book, delete the lines between the two",
        )
    return source is not None


def _second_schedule(headings: Sequence[Entry], item: Entry, schedule: PrintedSchedule) -> Source | None:
    """Where one starts, going by a heading that nothing explains and by the bands' own headings over again."""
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


def _check_items(items: list[Entry], context: ReadingContext, problems: Problems) -> None:
    told = set()
    labels = {item.line.label for item in items if not item.line.currency}
    named_by = {label: currencies_of_item(label, context.currency, context.fx or ()) for label in labels}
    for item in items:
        line, currency = item.line, item.currency
        if currency not in told:
            told.add(currency)
            if not re.fullmatch("[A-Z]{3}", currency):
                problems.add(line.source, f"currency is {quoted(currency)}; expected a code such as EUR")
            elif context.exchange_rate(currency) is None:
                problems.add(line.source, context.no_exchange_rate(currency))
        named = set() if line.currency else named_by[line.label]
        if named and currency not in named and any(item.amounts.values()):
            problems.add(line.source, _not_placed(line.label, min(named), currency))
        for cell in item.amounts if context.fx is not None else ():
            if (sign := money_sign(cell.text)) and not sign_fits(sign, currency):
                problems.add(cell.source, f"{quoted(cell.text)} is not in {currency}; give the row its `currency`")


def _not_placed(text: str, named: str, current: str) -> str:
    return (
        f"{quoted(text)} names {named} among rows that would be read as {current}; add a `currency` column, "
        f"{or_one_for_all(current)}"
    )
