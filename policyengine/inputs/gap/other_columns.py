"""A schedule's columns of text that have none of our headings. Each is read, asked about, or kept with a note."""

import re
from dataclasses import replace

from policyengine.basics.problems import Problems
from policyengine.basics.text import in_words
from policyengine.inputs import hints
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.currencies import codes_in, heads_currencies
from policyengine.inputs.formats.cells import quoted, word_key
from policyengine.inputs.gap.lines import Line, PrintedSchedule
from policyengine.inputs.gap.roles import Role
from policyengine.inputs.reporting_dates import dates_fault, holds_reporting_dates, several_sets

_NOT_THE_ROWS_OWN = re.compile("report|base|local|functional|collateral|other|settle|orig|hedg|index")
_OF_SETS = ("scenario", "shock", "version")
_THE_BOOK = re.compile("(?:actuals?|current|this|base)(?:case|line|period|year|quarter|month)?")
_ANOTHER_BOOK = re.compile(
    r"(?:budget|forecast|plan|prior|previous|last|stress|shock)(?:ed|case|period|year|quarter|month)?"
    r"|(?:parallel)?(?:up|down)\d*(?:bps?)?"
)


def _items(schedule: PrintedSchedule, roles: list[Role]) -> list[Line]:
    return [line for line, role in zip(schedule.lines, roles, strict=True) if role.kind == "item"]


def _texts(items: list[Line], name: str) -> list[str]:
    return list(dict.fromkeys(text for line in items if (text := line.text(name))))


def with_currency_column(
    schedule: PrintedSchedule, roles: list[Role], context: ReadingContext, problems: Problems
) -> PrintedSchedule:
    """Where no heading is known to be the currency's, a column is known by what its items hold."""
    table, items = schedule.table, _items(schedule, roles)
    if any("currency" in line.details for line in items):
        return schedule
    found: list[str] = []
    for name, heading in schedule.other_columns.items():
        texts = _texts(items, name)
        called = list(map(context.currency_called, texts))
        codes = set(called)
        if codes <= {context.currency}:
            continue
        likely = sum(
            code is not None or context.is_unspecified_currency(text) for code, text in zip(called, texts, strict=True)
        )
        is_headed_so = heads_currencies(heading) or (hints.guess_column(heading) == "currency" and len(texts) > 1)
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
    return replace(schedule, lines=lines, other_columns=others)


def _with_currencies_in_labels(
    schedule: PrintedSchedule, items: list[Line], context: ReadingContext
) -> PrintedSchedule:
    """Where every item names one, as `Assets (EUR)` and `Assets (USD)` do."""
    named = {line.label: codes_in(line.label, context.currencies) for line in schedule.lines}
    of_items = [named[line.label] for line in items]
    if any(len(codes) != 1 for codes in of_items) or len(set().union(*of_items)) < 2:
        return schedule
    context.note(schedule.table.place, "each item is read in the currency that its name gives")
    lines = [_with_currency(line, " ".join(named[line.label]), context) for line in schedule.lines]
    return replace(schedule, lines=lines)


def _with_currency(line: Line, text: str, context: ReadingContext) -> Line:
    currency = text if word_key(text) == "total" else context.currency_called(text)
    return replace(line, details={**line.details, "currency": currency}) if currency else line


def check_other_columns(
    schedule: PrintedSchedule, roles: list[Role], context: ReadingContext, problems: Problems
) -> None:
    """Rows for another date or scenario are refused. Rows told apart in any other way are parts of one book."""
    table, items, kept = schedule.table, _items(schedule, roles), []
    for name, heading in schedule.other_columns.items():
        texts, fault = _texts(items, name), None
        keys = set(map(word_key, texts))
        has_two_books = any(map(_THE_BOOK.fullmatch, keys)) and any(map(_ANOTHER_BOOK.fullmatch, keys))
        if holds_reporting_dates(heading, texts, context.as_of, of_contracts=False):
            fault = dates_fault(table.place, heading, texts, context, has_ids=False)
        elif (word_key(heading) in _OF_SETS and len(keys) > 1) or (has_two_books and name != "category"):
            fault = several_sets(heading)
        elif name != "category" and len(keys) > 1:
            kept.append(quoted(heading or name))
        if fault:
            problems.add(table.place.at(table.heading_line), fault)
    if kept:
        context.note(
            table.place, f"kept for filters and grouping, with all their rows added together: {in_words(kept)}"
        )
