"""Gap schedules, as printed or as listed, to a `GapSchedule`."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from policyengine.basics.bands import Band
from policyengine.basics.problems import InputError, Problems
from policyengine.basics.text import in_words, match_key
from policyengine.inputs import limits
from policyengine.inputs.band_labels import BandError, in_order, parse_bands
from policyengine.inputs.book import concatenate
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.gap import double_counts
from policyengine.inputs.gap.currencies import with_currencies
from policyengine.inputs.gap.entries import Entry, decimal_mark, read_entries
from policyengine.inputs.gap.figures import Figures, insensitive_labels
from policyengine.inputs.gap.layouts import ScheduleReader
from policyengine.inputs.gap.lines import TOTAL, PrintedSchedule
from policyengine.inputs.gap.other_columns import check_other_columns, with_currency_column
from policyengine.inputs.gap.ratios import follows_from_items
from policyengine.inputs.gap.roles import Role, assign_roles
from policyengine.inputs.gap.rows import refuse_negatives, schedule_rows
from policyengine.inputs.gap.subtotals import with_all_currencies_found, with_subtotals_found
from policyengine.inputs.gap.totals import check_totals
from policyengine.inputs.period import GapSchedule
from policyengine.inputs.period_file import GapLayout
from policyengine.inputs.reporting_dates import note_other_titles, refuse_other_sections
from policyengine.inputs.tables.cells import quoted
from policyengine.inputs.tables.forms import Grid, Place

_EQUITY_WORDS = re.compile(r"\b(equity|capital|surplus|retained|undivided|net worth)\b", re.IGNORECASE)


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
    # The items show which column is the currency, and the currency shows which totals have items behind them.
    schedule = with_currency_column(
        schedule, assign_roles(schedule.lines, net is not None, Problems()), context, problems
    )
    roles = assign_roles(schedule.lines, net is not None, problems)
    if not is_adjustment:
        check_other_columns(schedule, roles, context, problems)
    titles, scale = _titles(schedule, roles), context.scale
    with problems.gathering():
        scale = context.scale_of(place, layout, titles)
    note_other_titles(place, schedule.table.titles, context)
    with problems.gathering():
        refuse_other_sections(place, _remarks_above_items(schedule, roles), context)
    bands = _bands(schedule, reader, adjusting or (), problems)
    entries = read_entries(schedule, roles, decimal_mark(schedule, roles, reader), problems)
    entries = with_currencies(entries, schedule, context, is_one_of_several, problems)
    problems.raise_if_any()

    insensitive = insensitive_labels(bands)
    figures = Figures([_as_equity(entry, insensitive) for entry in entries], bands)
    if not is_adjustment:
        if not any(amount for item in figures.items for amount in item.amounts.values()):
            fault = "has no amounts; expected the book's principal in each band"
            raise InputError.at(place.at(schedule.table.heading_line), fault)
        figures = _counted_once(replace(figures, turned=_shown_negative(figures.items)), schedule, context, problems)
    check_totals(figures, problems)
    context.refuse_converting_twice(place, titles, (item.currency for item in figures.items))
    _note_reading(figures, place, context)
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


def _titles(schedule: PrintedSchedule, roles: list[Role]) -> list[tuple[int, str]]:
    """All the text, by line, that may state a scale or a currency."""
    table = schedule.table
    remarks = [line for line, role in zip(schedule.lines, roles, strict=True) if role.kind in ("nothing", "section")]
    return [
        *table.titles,
        *((table.heading_line, caption) for caption in schedule.captions),
        *((line.source.line or 0, " ".join([line.label, *line.details.values()])) for line in remarks),
    ]


def _remarks_above_items(schedule: PrintedSchedule, roles: list[Role]) -> list[tuple[int, str]]:
    last = max((index for index, role in enumerate(roles) if role.kind == "item"), default=0)
    remarks = (line for line, role in zip(schedule.lines[:last], roles, strict=False) if role.kind == "nothing")
    return [(line.source.line or 0, line.label or line.details.get("side", "")) for line in remarks]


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
    return replace(entry, role=Role("item", ("equity",))) if is_equity else entry


def _shown_negative(items: list[Entry]) -> frozenset[str]:
    def amounts(side: str) -> list[float]:
        return [each for item in items if item.side == side for each in item.amounts.values() if each]

    turned = frozenset(side for side in ("liability", "pay") if amounts(side) and max(amounts(side)) < 0)
    return turned | {"equity"} if "liability" in turned and sum(amounts("equity")) < 0 else turned


def _note_reading(figures: Figures, place: Place, context: ReadingContext) -> None:
    if turned := sorted(figures.turned):
        context.note(place, f"its {in_words(turned)} amounts are shown negative, and are read as positive")
    checked, unchecked = list[str](), list[str]()
    for entry in [each for each in figures.entries if each.role.kind not in ("item", "section", "nothing")]:
        is_unchecked = entry.role.kind == "derived" and not follows_from_items(entry, figures)
        (unchecked if is_unchecked else checked).append(quoted(entry.line.label or "Total"))
    for what, labels in (
        ("checked and not added", checked),
        ("neither principal nor a ratio that follows from the items, so not read", unchecked),
    ):
        if labels:
            context.note(place, f"{what}: {in_words(dict.fromkeys(labels))}")
