"""The layout of a gap schedule, as printed or as listed."""

import re
from collections.abc import Sequence
from dataclasses import replace

from policyengine.basics.bands import Band
from policyengine.basics.problems import InputError, Problems
from policyengine.basics.text import in_words
from policyengine.inputs.formats.cells import is_total, quoted
from policyengine.inputs.formats.numbers import Mark, looks_like_number
from policyengine.inputs.formats.tables import Grid, Place, Table
from policyengine.inputs.infer.draft import Draft, InferenceContext
from policyengine.inputs.infer.gap import double_counts
from policyengine.inputs.infer.gap.ambiguous_rows import follows_from_items, settled_roles
from policyengine.inputs.infer.gap.confirmations import (
    open_end,
    refuse_unconfirmed_sides,
    refuse_unexplained_derivatives,
    with_net_positions_found,
)
from policyengine.inputs.infer.gap.currencies import (
    check_other_columns,
    refuse_converted_amounts,
    with_currencies,
    with_currency_column,
)
from policyengine.inputs.infer.gap.double_counts import with_all_currencies_found, with_subtotals_found
from policyengine.inputs.infer.gap.labels import names_no_principal
from policyengine.inputs.infer.gap.placing import place_columns, place_lines
from policyengine.inputs.infer.gap.roles import assign_roles, is_two_sided
from policyengine.inputs.infer.gap.shapes import PrintedSchedule, ScheduleReader
from policyengine.inputs.infer.notation import decimal_mark
from policyengine.inputs.infer.titles import (
    doubt_titles,
    note_other_titles,
    refuse_converting_twice,
    refuse_other_scale,
    refuse_other_sections,
)
from policyengine.inputs.layout import GapLayout
from policyengine.inputs.read.gap import NO_AMOUNTS, read_bands, refuse_negative_amounts
from policyengine.inputs.read.gap_figures import (
    TOTAL,
    Entry,
    Figures,
    Role,
    check_totals,
    fits,
    insensitive_labels,
    read_entries,
)
from policyengine.inputs.read.headings import refuse_overflow
from policyengine.inputs.read.rows import Rows

_CHECKED = "checked and not added"
_UNCHECKED = "neither principal nor a ratio that follows from the items, so not read"
_REMARK = "below the end of the schedule, so not read"


_DEDUCTIONS = re.compile(r"\b(less|provisions?|allowances?|impairments?|swaps?|hedg\w+|derivatives?)\b", re.IGNORECASE)
_EQUITY_WORDS = re.compile(r"\b(equity|capital|surplus|retained|undivided|net worth)\b", re.IGNORECASE)
_BEFORE_A_DATE = re.compile(r"^.*\b(?:assets|liabilities|equity)\W+(?:as )?(?:at|of|on) ", re.IGNORECASE)
_WITHOUT_AMOUNTS = ("nothing", "section")


def infer_gap(
    grid: Grid,
    draft: Draft[GapLayout],
    context: InferenceContext,
    *,
    is_one_of_several: bool = False,
    adjusting: Sequence[Band] | None = None,
) -> Table:
    """Complete the draft and return its table, or raise `InputError` with the draft complete as far as its columns.

    For a file of adjustments, `adjusting` holds the book's bands, whose labels keep their meaning there.
    """
    reader, place, problems = ScheduleReader(draft, context), grid.place, draft.problems
    table, units = reader.table(grid.within(draft.layout.area))
    refuse_overflow(grid, table, draft.layout)
    schedule = reader.read(table, units)
    if draft.layout.net and is_two_sided(schedule.lines):
        context.note(place, "it shows both assets and liabilities, so `net` is not used")
        draft.update(net=None)
    is_net = draft.layout.net is not None
    # The items show which column is the currency, and the currency shows which totals have items behind them.
    schedule = with_currency_column(schedule, assign_roles(schedule.lines, is_net, Problems()), context, problems)
    place_columns(schedule, draft, reader.meaning)
    roles = assign_roles(schedule.lines, is_net, problems)
    bands = read_bands(schedule.bands, reader.meaning, adjusting or (), problems)
    lines = (line for line, role in zip(schedule.lines, roles, strict=True) if role.kind != "nothing")
    mark = decimal_mark([(cell.text, cell.source) for line in lines for cell in line.cells], place, draft)
    if bands and any(role.kind == "unsure" or role.placed_by for role in roles):
        roles = settled_roles(_first_reading(schedule, roles, bands, mark, context), problems)
    if adjusting is None:
        check_other_columns(schedule, roles, draft, context)
    titles = _titles(schedule, roles)
    with problems.gathering():
        refuse_other_scale(place, draft.layout, titles, context)
    note_other_titles(place, table.titles, context)
    with problems.gathering():
        refuse_other_sections(place, _remarks_above_items(schedule, roles), context)
    entries = read_entries(schedule.lines, roles, mark, problems)
    entries = with_currencies(entries, schedule, context, is_one_of_several, problems)
    problems.raise_if_any()

    figures = Figures([_as_equity(entry, insensitive_labels(bands)) for entry in entries], bands)
    if adjusting is None:
        figures = _confirmed(figures, schedule, draft, context)
    check_totals(figures, problems)
    refuse_converting_twice(place, titles, (item.currency for item in figures.items), context)
    refuse_converted_amounts(figures.items, titles, place, context)
    _note_reading(figures, place, context)
    problems.raise_if_any()
    place_lines(schedule, figures, draft, context.currency)
    return table


def inspect_schedule(figures: Figures, rows: Rows, table: Table, layout: GapLayout, context: InferenceContext) -> None:
    """Raise the doubts that a schedule's words cast on its reading under a strict layout. They change nothing."""
    captions = [(table.heading_line, column.heading) for column in table.columns]
    doubt_titles(table, layout, [*table.titles, *captions, *rows.texts.items()], context)
    problems = Problems()
    for index, entry in enumerate(figures.entries):
        is_suspect = entry.role.kind == "item" and entry.by_band and is_total(entry.line.label)
        if is_suspect and any(fits(figures, index, Role("total", sides)) for sides in (entry.role.sides, ())):
            fault = "is the sum of other rows, and would be added to them; list it under `totals`"
            problems.add(entry.line.source, f"{quoted(entry.line.label)} {fault}")
    problems.raise_if_any()


def _confirmed(
    figures: Figures, schedule: PrintedSchedule, draft: Draft[GapLayout], context: InferenceContext
) -> Figures:
    """Return the book's figures with each counted once, adding a problem for whatever stays in doubt."""
    problems = draft.problems
    if not any(amount for item in figures.items for amount in item.amounts.values()):
        raise InputError.at(schedule.table.place.at(schedule.table.heading_line), NO_AMOUNTS)
    figures = _counted_once(figures.with_signs_found(), schedule, context, problems)
    refuse_unconfirmed_sides(figures, schedule, problems)
    if draft.layout.net is None:
        figures = with_net_positions_found(figures, problems)
        refuse_unexplained_derivatives(figures, problems)
    deductions = Problems()
    for item in () if draft.layout.negative_balances else figures.items:
        # A row of both signs at the foot of the equity is far more likely to be a gap under a name that we lack.
        is_of_one_sign = len({amount > 0 for amount in item.amounts.values() if amount}) < 2
        is_surely_equity = item.side == "equity" and (is_of_one_sign or "side" in item.line.details)
        if _DEDUCTIONS.search(item.line.label):
            refuse_negative_amounts(item, figures, deductions)
        elif not is_surely_equity:
            refuse_negative_amounts(item, figures, problems)
    if deductions.found:
        draft.update(negative_balances="deducted")
    return figures


def _first_reading(
    schedule: PrintedSchedule, roles: list[Role], bands: dict[str, Band], mark: Mark, context: InferenceContext
) -> Figures:
    """Return the figures with no word of any fault, since that depends on what each line turns out to be."""
    entries = read_entries(schedule.lines, roles, mark, Problems())
    entries = with_currencies(entries, schedule, replace(context, notes=[]), False, Problems())
    return Figures([_as_equity(entry, insensitive_labels(bands)) for entry in entries], bands).with_signs_found()


def _titles(schedule: PrintedSchedule, roles: list[Role]) -> list[tuple[int, str]]:
    """Return all the text, by line, that may state a scale or a currency."""
    table = schedule.table
    remarks = [line for line, role in zip(schedule.lines, roles, strict=True) if role.kind in _WITHOUT_AMOUNTS]
    return [
        *table.titles,
        *((table.heading_line, caption) for caption in schedule.captions),
        *((line.source.line or 0, " ".join([line.label, *line.details.values()])) for line in remarks),
    ]


def _remarks_above_items(schedule: PrintedSchedule, roles: list[Role]) -> list[tuple[int, str]]:
    last = max((index for index, role in enumerate(roles) if role.kind == "item"), default=0)
    remarks = (line for line, role in zip(schedule.lines[:last], roles, strict=False) if role.kind in _WITHOUT_AMOUNTS)
    texts = ((line.source.line or 0, line.label or line.details.get("side", "")) for line in remarks)
    return [(number, _BEFORE_A_DATE.sub("as at ", text)) for number, text in texts]


def _counted_once(
    figures: Figures, schedule: PrintedSchedule, context: InferenceContext, problems: Problems
) -> Figures:
    if wide := double_counts.subtotal_bands(figures, schedule, problems):
        listed = in_words(map(quoted, sorted(wide)))
        context.note(schedule.table.place, f"columns that add up others, so not added: {listed}")
        figures = figures.without_bands(wide)
    double_counts.refuse_running_totals(figures, schedule, problems)
    double_counts.refuse_second_schedule(figures, problems)
    problems.raise_if_any()
    return with_subtotals_found(with_all_currencies_found(figures), problems)


def _as_equity(entry: Entry, insensitive: set[str]) -> Entry:
    """Under `Total liabilities and equity`, a line is equity if its name says so and none of it reprices."""
    if entry.role != Role("item", ("liability",)) or "side" in entry.line.details:
        return entry
    reprices = any(amount and cell.band not in (TOTAL, *insensitive) for cell, amount in entry.amounts.items())
    is_equity = _EQUITY_WORDS.search(entry.line.label) and "liabilit" not in entry.line.label.lower() and not reprices
    return replace(entry, role=replace(entry.role, sides=("equity",))) if is_equity else entry


def _note_reading(figures: Figures, place: Place, context: InferenceContext) -> None:
    """Tell the user where the schedule was taken to end, and name every line that was not added."""
    if figures.items and (last := open_end(figures)):
        context.note(place, f"no total closes its last section, which is read down to {quoted(last.line.label)}")
    left_out: dict[str, list[str]] = {_CHECKED: [], _UNCHECKED: [], _REMARK: []}
    for entry in figures.entries:
        if entry.role.kind not in ("item", "section", "nothing"):
            left_out[_why_left_out(entry, figures)].append(quoted(entry.line.label or "Total"))
    for why, labels in left_out.items():
        if labels:
            is_caution = why == _REMARK and any(map(_looks_like_an_item, figures.entries))
            listed = in_words(dict.fromkeys(labels))
            context.note_or_fail("unread-rows", listed, place, f"{why}: {listed}", fails=is_caution)


def _looks_like_an_item(entry: Entry) -> bool:
    """Only its place says that it is not one."""
    if entry.role.kind != "remark" or names_no_principal(entry.line.label):
        return False
    return sum(cell.band != TOTAL and looks_like_number(cell.text) for cell in entry.line.cells) > 1


def _why_left_out(entry: Entry, figures: Figures) -> str:
    if entry.role.kind == "remark":
        return _REMARK
    return _UNCHECKED if entry.role.kind == "derived" and not follows_from_items(entry, figures) else _CHECKED
