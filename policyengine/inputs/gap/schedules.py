"""Gap schedules, as printed or as listed, to a `GapSchedule`."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from policyengine.basics.bands import Band
from policyengine.basics.problems import InputError, Problems
from policyengine.basics.text import in_words, match_key
from policyengine.inputs import limits
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.cells import quoted
from policyengine.inputs.formats.numbers import Mark
from policyengine.inputs.formats.tables import Grid
from policyengine.inputs.gap import double_counts
from policyengine.inputs.gap.confirmations import refuse_unconfirmed_sides
from policyengine.inputs.gap.currencies import with_currencies
from policyengine.inputs.gap.derivatives import refuse_unexplained_derivatives, with_net_positions_found
from policyengine.inputs.gap.entries import Entry, decimal_mark, read_entries
from policyengine.inputs.gap.figures import Figures, insensitive_labels
from policyengine.inputs.gap.layouts import ScheduleReader
from policyengine.inputs.gap.lines import TOTAL, PrintedSchedule
from policyengine.inputs.gap.notes import note_reading
from policyengine.inputs.gap.other_columns import check_other_columns, with_currency_column
from policyengine.inputs.gap.roles import Role, assign_roles, is_two_sided
from policyengine.inputs.gap.rows import refuse_negatives, schedule_rows
from policyengine.inputs.gap.subtotals import with_all_currencies_found, with_subtotals_found
from policyengine.inputs.gap.title_currencies import refuse_converted_amounts
from policyengine.inputs.gap.totals import check_totals
from policyengine.inputs.gap.unsure import settled_roles
from policyengine.inputs.layout import GapLayout
from policyengine.inputs.period import GapSchedule
from policyengine.inputs.read.bands import BandError, in_order, parse_bands
from policyengine.inputs.read.book import concatenate
from policyengine.inputs.reporting_dates import note_other_titles, refuse_other_sections

_EQUITY_WORDS = re.compile(r"\b(equity|capital|surplus|retained|undivided|net worth)\b", re.IGNORECASE)
_BEFORE_A_DATE = re.compile(r"^.*\b(?:assets|liabilities|equity)\W+(?:as )?(?:at|of|on) ", re.IGNORECASE)
_WITHOUT_AMOUNTS = ("nothing", "section")


def read_schedule(
    grid: Grid,
    reader: ScheduleReader,
    context: ReadingContext,
    *,
    is_one_of_several: bool = False,
    adjusting: Sequence[Band] | None = None,
) -> GapSchedule:
    """For a file of adjustments, `adjusting` holds the book's bands, whose labels keep their meaning there."""
    is_adjustment = adjusting is not None
    layout, place, problems = reader.headings.layout, grid.place, Problems()
    net = layout.net if isinstance(layout, GapLayout) else None
    schedule = reader.read(grid)
    if net and is_two_sided(schedule.lines):
        context.note(place, "it shows both assets and liabilities, so `net` is not used")
        net = None
    # The items show which column is the currency, and the currency shows which totals have items behind them.
    schedule = with_currency_column(
        schedule, assign_roles(schedule.lines, net is not None, Problems()), context, problems
    )
    roles = assign_roles(schedule.lines, net is not None, problems)
    bands = _bands(schedule, reader, adjusting or (), problems)
    mark = decimal_mark(schedule, roles, reader)
    if bands and any(role.kind == "unsure" or role.placed_by for role in roles):
        roles = settled_roles(_first_reading(schedule, roles, bands, mark, context), problems)
    if not is_adjustment:
        check_other_columns(schedule, roles, context, problems)
    titles, scale = _titles(schedule, roles), context.scale
    with problems.gathering():
        scale = context.scale_of(place, layout, titles)
    note_other_titles(place, schedule.table.titles, context)
    with problems.gathering():
        refuse_other_sections(place, _remarks_above_items(schedule, roles), context)
    entries = read_entries(schedule, roles, mark, problems)
    entries = with_currencies(entries, schedule, context, is_one_of_several, problems)
    problems.raise_if_any()

    insensitive = insensitive_labels(bands)
    figures = Figures([_as_equity(entry, insensitive) for entry in entries], bands)
    if not is_adjustment:
        if not any(amount for item in figures.items for amount in item.amounts.values()):
            fault = "has no amounts; expected the book's principal in each band"
            raise InputError.at(place.at(schedule.table.heading_line), fault)
        figures = _counted_once(figures.with_signs_found(), schedule, context, problems)
        refuse_unconfirmed_sides(figures, schedule, problems)
        if net is None:
            figures = with_net_positions_found(figures, problems)
            refuse_unexplained_derivatives(figures, problems)
    check_totals(figures, problems)
    context.refuse_converting_twice(place, titles, (item.currency for item in figures.items))
    refuse_converted_amounts(figures.items, titles, place, context)
    note_reading(figures, place, context)
    if is_adjustment:
        _check_approvals(figures, problems)
    else:
        refuse_negatives(figures, problems)
    problems.raise_if_any()
    return GapSchedule(
        schedule_rows(figures, place, replace(context, scale=scale), net),
        figures.ordered_bands,
        is_net=net is not None and any(item.side == "net" for item in figures.items),
    )


def _first_reading(
    schedule: PrintedSchedule, roles: list[Role], bands: dict[str, Band], mark: Mark, context: ReadingContext
) -> Figures:
    """With no word of any fault, since that depends on what each line turns out to be."""
    entries = read_entries(schedule, roles, mark, Problems())
    entries = with_currencies(entries, schedule, replace(context, notes=[]), False, Problems())
    return Figures([_as_equity(entry, insensitive_labels(bands)) for entry in entries], bands).with_signs_found()


def _titles(schedule: PrintedSchedule, roles: list[Role]) -> list[tuple[int, str]]:
    """All the text, by line, that may state a scale or a currency."""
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


def _check_approvals(figures: Figures, problems: Problems) -> None:
    for item in figures.items:
        if not item.line.details.keys() >= {"reason", "approver"}:
            problems.add(item.line.source, "the reason or the approver is missing; every adjustment needs both")


def _counted_once(figures: Figures, schedule: PrintedSchedule, context: ReadingContext, problems: Problems) -> Figures:
    if wide := double_counts.subtotal_bands(figures, schedule, problems):
        listed = in_words(map(quoted, sorted(wide)))
        context.note(schedule.table.place, f"columns that add up others, so not added: {listed}")
        figures = figures.without_bands(wide)
    double_counts.refuse_running_totals(figures, schedule, problems)
    double_counts.refuse_second_schedule(figures, problems)
    problems.raise_if_any()
    return with_subtotals_found(with_all_currencies_found(figures), problems)


def join_schedules(schedules: Sequence[GapSchedule], layouts: Sequence[GapLayout]) -> GapSchedule:
    """Labels that mean the same band are one band, under the first of them."""
    first: dict[Band, Band] = {}
    for band in (band for schedule in schedules for band in schedule.bands):
        first.setdefault(replace(band, label=""), band)
    bands = in_order(first.values())
    frames = []
    for schedule in schedules:
        moved = np.array([bands.index(first[replace(band, label="")]) for band in schedule.bands], dtype=np.int64)
        frames.append(schedule.rows.assign(band=moved[schedule.rows["band"].to_numpy()]))
    ends = next((layout.last_band_ends for layout in layouts if layout.last_band_ends is not None), None)
    return GapSchedule(
        concatenate(frames),
        bands,
        spread_wide_bands=any(layout.spread_wide_bands for layout in layouts),
        last_band_ends=None if ends is None else ends * 12,
        is_net=any(schedule.is_net for schedule in schedules),
    )


def _bands(
    schedule: PrintedSchedule, reader: ScheduleReader, book: Sequence[Band], problems: Problems
) -> dict[str, Band]:
    if len(schedule.bands) > limits.BANDS:
        raise InputError.at(schedule.table.place.at(), f"has over {limits.BANDS:,} bands; is it a gap schedule?")
    known = {match_key(band.label): band for band in book}
    meant = {
        label: known[match_key(label)] for label in map(reader.meaning, schedule.bands) if match_key(label) in known
    }
    try:
        meant |= parse_bands(label for label in map(reader.meaning, schedule.bands) if label not in meant)
    except BandError as error:
        for label, source in schedule.bands.items():
            if fault := error.faults.get(reader.meaning(label)):
                problems.add(source, fault)
        return {}
    return {label: replace(meant[reader.meaning(label)], label=label) for label in schedule.bands}


def _as_equity(entry: Entry, insensitive: set[str]) -> Entry:
    """Under `Total liabilities and equity`, a line is equity if its name says so and none of it reprices."""
    if entry.role != Role("item", ("liability",)) or "side" in entry.line.details:
        return entry
    reprices = any(amount and cell.band not in (TOTAL, *insensitive) for cell, amount in entry.amounts.items())
    is_equity = _EQUITY_WORDS.search(entry.line.label) and "liabilit" not in entry.line.label.lower() and not reprices
    return replace(entry, role=replace(entry.role, sides=("equity",))) if is_equity else entry
