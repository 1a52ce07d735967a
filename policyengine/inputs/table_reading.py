"""Reads one table of any kind: with a strict layout as it stands, and otherwise with one that inference completes."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from policyengine.basics.bands import Band
from policyengine.inputs.formats.tables import Grid, Outline, Table
from policyengine.inputs.infer import titles
from policyengine.inputs.infer.curves import infer_rates, inspect_rates, refuse_unstated_quoting, score_headings
from policyengine.inputs.infer.draft import Draft, InferenceContext
from policyengine.inputs.infer.headings import Headings
from policyengine.inputs.infer.notation import decimal_mark
from policyengine.inputs.infer.other_rows import doubt_surroundings
from policyengine.inputs.infer.positions import infer_columns, infer_rows_and_notation, inspect_contracts
from policyengine.inputs.infer.vocabulary import CURVE_HEADINGS, POSITION_HEADINGS
from policyengine.inputs.layout import CurveLayout, GapLayout, Layout, ReportedLayout
from policyengine.inputs.period import Fact, GapSchedule
from policyengine.inputs.read.bands import is_band_label, parse_tenor
from policyengine.inputs.read.headings import exact_score, outline_of, strict_table
from policyengine.inputs.read.positions import POSITION_NAMES, read_positions
from policyengine.inputs.read.quotes import CURVE_NAMES, Inspection, Quotes, read_quotes
from policyengine.inputs.read.reported import heading_score, read_reported


def outline_for(layout: Layout, context: InferenceContext) -> Outline:
    """Return how to find the table that a layout is for. Under a strict one, only exact headings count."""
    if isinstance(layout, ReportedLayout):
        return outline_of(layout, heading_score(layout))
    if isinstance(layout, GapLayout):
        from policyengine.inputs.infer.gap.shapes import ScheduleReader
        from policyengine.inputs.read.gap import GAP_NAMES, band_meaning

        exact = exact_score(layout, GAP_NAMES, lambda text: is_band_label(band_meaning(layout, text)))
        return outline_of(layout, exact if layout.strict else ScheduleReader(Draft(layout), context).score)
    if isinstance(layout, CurveLayout):
        exact = exact_score(layout, CURVE_NAMES, parse_tenor)
        return outline_of(layout, exact if layout.strict else partial(score_headings, Headings(CURVE_HEADINGS, layout)))
    if layout.strict:
        return outline_of(layout, exact_score(layout, POSITION_NAMES))
    return outline_of(layout, Headings(POSITION_HEADINGS, layout).score, POSITION_HEADINGS)


def contracts_in(
    table: Table, layout: Layout, context: InferenceContext, *, is_adjustment: bool = False
) -> pd.DataFrame:
    """Return the contracts in a table, or raise `InputError`."""
    draft = Draft(layout)
    if not layout.strict or table.records:  # a standard's records come in our own columns, and in its own words
        infer_columns(table, draft, context, is_adjustment=is_adjustment)
        draft.problems.raise_if_any()
        infer_rows_and_notation(table, draft, context)
    doubt_surroundings(table, layout, context)
    inspect = partial(inspect_contracts, context=context)
    return read_positions(
        table,
        draft.layout,
        context,
        draft.problems,
        inspect=inspect,
        doubted=draft.doubted,
        is_adjustment=is_adjustment,
    )


def schedule_in(
    grid: Grid,
    layout: GapLayout,
    context: InferenceContext,
    *,
    is_one_of_several: bool = False,
    adjusting: Sequence[Band] | None = None,
) -> GapSchedule:
    """Return the gap schedule in a sheet or a small file, or raise `InputError`."""
    # Imported here, as they are slow to import and a book of contracts needs none of them.
    from policyengine.inputs.infer.gap.schedule import infer_gap, inspect_schedule
    from policyengine.inputs.read.gap import read_gap

    draft, inspect = Draft(layout), None
    if layout.strict:
        table = strict_table(grid, layout, outline_for(layout, context).score)
        inspect = partial(inspect_schedule, table=table, layout=layout, context=context)
    else:
        table = infer_gap(grid, draft, context, is_one_of_several=is_one_of_several, adjusting=adjusting)
    doubt_surroundings(table, layout, context)
    return read_gap(table, draft.layout, context, inspect=inspect, adjusting=adjusting)


def quotes_in(
    grid: Grid, layout: CurveLayout, context: InferenceContext, *, wanted: str = "", is_history: bool = False
) -> Quotes:
    """Return the rates in a sheet or a small file, or raise `InputError`.

    `wanted` is the currency it is listed under.
    """
    draft = Draft(layout)
    inspect: Inspection | None
    if layout.strict:
        table = strict_table(grid, layout, outline_for(layout, context).score)
        if not is_history:
            refuse_unstated_quoting(table, layout)
        inspect = inspect_rates
    else:
        table, inspect = infer_rates(grid, draft, context, wanted=wanted, is_history=is_history)
    doubt_surroundings(table, layout, context)
    quotes = read_quotes(table, draft.layout, context, draft.problems, inspect=inspect, doubted=draft.doubted)
    if layout.strict and quotes.rows["date"].isna().all():
        titles.note_other_titles(table.place, table.titles, context)
    return quotes


def reported_in(grid: Grid, layout: ReportedLayout, context: InferenceContext) -> list[Fact]:
    """Return the figures in one row of a vendor's table, or raise `InputError`."""
    table, draft = strict_table(grid, layout, heading_score(layout)), Draft(layout)
    captions = [*table.titles, *((table.heading_line, column.heading) for column in table.columns)]
    if not layout.strict:
        titles.refuse_other_scale(table.place, layout, captions, context)
        cells = [(column.at(row), table.source(row, column)) for column in table.columns for row in range(len(table))]
        decimal_mark(cells, table.place, draft)
    titles.doubt_titles(table, layout, captions, context)
    return read_reported(table, draft.layout, context)
