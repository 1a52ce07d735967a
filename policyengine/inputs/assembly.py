"""Reads everything that a period's settings name, and tells all that is wrong with it at once."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from policyengine.basics.bands import Band
from policyengine.basics.problems import Problems, Source
from policyengine.basics.quantities import Quantity
from policyengine.basics.text import match_key, repeated
from policyengine.basics.trees import Fields, locate
from policyengine.inputs.datasets import heading_score
from policyengine.inputs.formats.tables import Grid, Table
from policyengine.inputs.infer.draft import InferenceContext
from policyengine.inputs.layout import SCALES, AnyLayout, CurveLayout, GapLayout, Layout, ReportedLayout
from policyengine.inputs.period import Adjustment, Curve, Fact, GapSchedule, Period, SuppliedTable
from policyengine.inputs.period_file import PeriodFile, ReportedFigure
from policyengine.inputs.read.book import (
    concatenate,
    doubt_repeated_tables,
    is_empty,
    note_imbalances,
    refuse_repeated_ids,
)
from policyengine.inputs.read.curves import build_curve, build_history, by_currency
from policyengine.inputs.read.headings import outline_of
from policyengine.inputs.read.quotes import Quotes
from policyengine.inputs.read.reported import refuse_incomplete
from policyengine.inputs.sources import Folder
from policyengine.inputs.table_reading import contracts_in, outline_for, quotes_in, reported_in, schedule_in

CurveSetting = Sequence[CurveLayout] | Mapping[str, Sequence[CurveLayout]]


def assemble(settings: PeriodFile, tree: Fields, origin: Folder, currency: str, problems: Problems) -> Period:
    """Return the period in the institution's `currency`, or raise `InputError` with all problems."""
    rates = settings.fx if isinstance(settings.fx, dict) else None
    context = InferenceContext(settings.as_of, currency, SCALES[settings.scale], rates)
    reader = PeriodReader(tree, origin, context, problems)
    if rates and rates.get(currency, 1) != 1:
        problems.add(locate(tree, "fx", currency), f"{currency} is the institution's own currency, so its rate is 1")
    if settings.positions and settings.gap:
        problems.add(locate(tree, "gap"), "a period has `positions` or `gap`, not both; keep one")
    positions, gap, adjusted = None, None, []
    if settings.positions:
        frames = reader.contracts("positions", settings.positions)
        adjusted = reader.contracts("adjustments", settings.adjustments)
        if frames and not problems.found and all(map(is_empty, frames)):
            fault = "the book is empty: no asset, liability or derivative has a balance; expected their principal"
            problems.add(Source(frames[0]["file"].iloc[0], int(frames[0]["line"].iloc[0])), fault)
        if frames:
            doubt_repeated_tables(frames, context)
            positions = concatenate(frames + adjusted)
            del frames
            refuse_repeated_ids(positions, problems)
    elif settings.gap:
        gap, adjusted = reader.gap(settings.gap, settings.adjustments)
    elif settings.adjustments:
        problems.add(locate(tree, "adjustments"), "there is no book to adjust; add `positions` or `gap`")
    curves, history = reader.curves(settings.curves), reader.history(settings.rate_history)
    facts = {name: Fact(quantity, locate(tree, "facts", name)) for name, quantity in settings.facts.items()}
    reported = {name: reader.reported(name, given) for name, given in settings.reported.items()}
    datasets = {name: reader.dataset(name, layouts) for name, layouts in settings.datasets.items() if layouts}
    problems.raise_if_any()
    if gap and gap.is_net:
        context.note(None, "The gap schedule gives net positions only, so the size of each side is not known")
    elif (rows := gap.rows if gap else positions) is not None:
        note_imbalances(rows, context)
    return Period(
        as_of=settings.as_of,
        currency=currency,
        source=Source(tree.source.file),
        scale=context.scale,
        facts={name: _with_code(fact, context) for name, fact in facts.items()},
        reported={name: tuple(_with_code(fact, context) for fact in listed) for name, listed in reported.items()},
        fx=rates or {},
        positions=positions,
        gap=gap,
        curves=curves,
        rate_history=history,
        adjustments=tuple(adjustment for rows in adjusted for adjustment in _adjustments(rows)),
        commentary=settings.commentary or None,
        opinion=settings.opinion or None,
        notes=tuple(dict.fromkeys(context.notes)),
        failures=tuple(dict.fromkeys(context.failures)),
        unread_columns=tuple(dict.fromkeys(context.unread_columns)),
        accepted=settings.accepted,
        partial_book=settings.partial_book,
        files=dict(origin.hashes),
        originals={name: original for name, original in origin.originals.items() if name in origin.hashes},
        already_converted=rates is None,
        layouts=tuple(reader.layouts),
        datasets=datasets,
    )


def headings_of(table: Table) -> frozenset[str]:
    """Return the `match_key` of each of a table's headings."""
    return frozenset(match_key(column.heading) for column in table.columns if column.heading)


class PeriodReader:
    """Each method adds its files' faults to `problems`, and returns what it could read."""

    def __init__(self, tree: Fields, origin: Folder, context: InferenceContext, problems: Problems) -> None:
        self.tree, self.origin, self.context, self.problems = tree, origin, context, problems
        self.layouts: list[tuple[Layout, frozenset[str]]] = []

    def _completed(self, layouts: Sequence[AnyLayout], *path: str) -> list[tuple[AnyLayout, Source]]:
        found: list[tuple[AnyLayout, Source]] = []
        for index, layout in enumerate(layouts):
            named_at = locate(self.tree, *path, index, "file")
            if layout in layouts[:index]:
                self.problems.add(named_at, f"'{layout.file}' is listed twice; keep one")
                continue
            with self.problems.gathering():
                found.append((self.origin.completed(layout, named_at), named_at))
        return found

    def contracts(self, key: str, layouts: Sequence[Layout]) -> list[pd.DataFrame]:
        """Return a frame for each table of the files that the period lists under this key."""
        frames, is_adjustment = [], key == "adjustments"
        for layout, named_at in self._completed(layouts, key):
            tables = []
            with self.problems.gathering():
                tables = self.origin.tables(layout, outline_for(layout, self.context), named_at, self.context)
            if key == "positions":
                self.layouts += [(layout, headings_of(table)) for table in tables]
            while tables:  # each is let go once read, since a large book's text outweighs its frame
                with self.problems.gathering():
                    frames.append(contracts_in(tables.pop(0), layout, self.context, is_adjustment=is_adjustment))
        return frames

    def _grids(self, layout: Layout, named_at: Source) -> list[Grid]:
        with self.problems.gathering():
            return self.origin.grids(layout, outline_for(layout, self.context), named_at, self.context)
        return []

    def gap(
        self, layouts: Sequence[GapLayout], adjustments: Sequence[Layout]
    ) -> tuple[GapSchedule | None, list[pd.DataFrame]]:
        """Return the schedule with its adjustments included, and the rows of each file of adjustments."""
        from policyengine.inputs.read.gap import join_schedules, refuse_repeated_cells

        completed = self._completed(layouts, "gap")
        book = self._schedules(completed, None)
        refuse_repeated_cells(book, self.problems)
        doubt_repeated_tables([schedule.rows for schedule in book], self.context)
        bands = [band for schedule in book for band in schedule.bands]
        changes = self._schedules(self._completed(adjustments, "adjustments"), bands)
        if not book:
            return None, []
        gap = join_schedules(book + changes, [layout for layout, _ in completed])
        last_start = max((band.lower for band in gap.bands if band.is_open), default=0)
        if gap.last_band_ends is not None and gap.last_band_ends <= last_start:
            self.problems.add(
                locate(self.tree, "gap", "last_band_ends"),
                f"last_band_ends is not after the last band starts; expected more than {last_start / 12:g}y",
            )
        return gap, [change.rows for change in changes]

    def _schedules(
        self, layouts: Sequence[tuple[Layout, Source]], adjusting: Sequence[Band] | None
    ) -> list[GapSchedule]:
        from policyengine.inputs.infer.gap.double_counts import refuse_repeated_sheets

        schedules: list[GapSchedule] = []
        for given, named_at in layouts:
            layout = given if isinstance(given, GapLayout) else GapLayout.model_construct(**dict(given))
            grids, sheets = self._grids(layout, named_at), {}
            for grid in grids:
                with self.problems.gathering():
                    sheets[grid.place] = schedule_in(
                        grid, layout, self.context, is_one_of_several=len(grids) > 1, adjusting=adjusting
                    )
            if adjusting is None and len(sheets) > 1:
                refuse_repeated_sheets(sheets, self.problems)
            schedules += sheets.values()
        return schedules

    def quotes(self, key: str, setting: CurveSetting) -> dict[str, list[Quotes]]:
        """Return, by currency, the rates in each file that the period lists under this key."""
        found = defaultdict(list)
        listed = setting.items() if isinstance(setting, Mapping) else [("", setting)]
        for wanted, layouts in listed:
            for layout, named_at in self._completed(layouts, key, wanted):
                with self.problems.gathering():
                    for grid in self._grids(layout, named_at):
                        quotes = quotes_in(grid, layout, self.context, wanted=wanted, is_history=key == "rate_history")
                        for currency, part in by_currency(quotes, wanted, self.context):
                            found[currency].append(part)
        return found

    def curves(self, setting: CurveSetting) -> dict[str, Curve]:
        """Return the reporting date's curve for each currency."""
        curves = {}
        for currency, parts in self.quotes("curves", setting).items():
            with self.problems.gathering():
                curves[currency] = build_curve(currency, parts, self.context)
        return curves

    def history(self, setting: CurveSetting) -> dict[str, pd.DataFrame]:
        """Return the past rates of each currency."""
        histories = {}
        for currency, parts in self.quotes("rate_history", setting).items():
            with self.problems.gathering():
                histories[currency] = build_history(currency, parts)
        return histories

    def dataset(self, name: str, layouts: Sequence[Layout]) -> SuppliedTable:
        """Return the cells of each file that the period lists for one of the rules' tables."""
        parts: list[tuple[Grid, Layout]] = []
        for layout, named_at in self._completed(layouts, "datasets", name):
            with self.problems.gathering():
                grids = self.origin.grids(layout, outline_of(layout, heading_score(layout)), named_at, self.context)
                parts += [(grid, layout) for grid in grids]
        return SuppliedTable(tuple(parts), locate(self.tree, "datasets", name), self.context.scale)

    def reported(self, name: str, given: Quantity | Sequence[ReportedFigure | ReportedLayout]) -> list[Fact]:
        """Return a reported measure's figure for each scope, as typed or from a vendor's tables."""
        if isinstance(given, Quantity):
            return [Fact(given, locate(self.tree, "reported", name))]
        facts: list[Fact] = []
        for index, entry in enumerate(given):
            source = locate(self.tree, "reported", name, index)
            if isinstance(entry, ReportedFigure):
                facts.append(Fact(entry.value, source, dict(entry.model_extra or {})))
                continue
            with self.problems.gathering():
                layout = self.origin.completed(entry, source)
                refuse_incomplete(layout, source)
                for grid in self._grids(layout, source):
                    facts += reported_in(grid, layout, self.context)
        for fact in repeated(facts, lambda fact: frozenset(fact.scope.items())):
            self.problems.add(fact.source, f"{name} is given twice for the same scope; keep one")
        return facts


def _with_code(fact: Fact, context: InferenceContext) -> Fact:
    """Return the fact with a currency's code in place of its sign, as the institution's own currency settles it."""
    written = fact.quantity.currency
    if written and (code := context.currency_called(written)):
        return replace(fact, quantity=replace(fact.quantity, currency=code))
    return fact


def _adjustments(rows: pd.DataFrame) -> Iterator[Adjustment]:
    for row in rows.to_dict("records"):
        source = Source(row["file"], int(row["line"]))
        identifier = row["id"] if isinstance(row.get("id"), str) else f"line {source.line}"
        place = Path(str(source)).name  # the same wherever the folder is
        yield Adjustment(
            identifier, row["side"], row["category"], row["balance"], row["reason"], row["approver"], place
        )
