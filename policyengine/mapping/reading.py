"""What a table reads as under a layout: its totals by side and category, its rates or its figures."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd
from pydantic import BaseModel

from policyengine.basics.display import show
from policyengine.basics.problems import Problems
from policyengine.basics.text import capitalised
from policyengine.basics.trees import fields_at
from policyengine.inputs.assembly import PeriodReader
from policyengine.inputs.datasets import read_dataset
from policyengine.inputs.formats.cells import cell_key
from policyengine.inputs.infer.draft import InferenceContext
from policyengine.inputs.layout import CurveLayout, GapLayout, Layout, ReportedLayout
from policyengine.inputs.period import Period
from policyengine.inputs.read.headings import find_columns, translated
from policyengine.inputs.table_reading import outline_for, schedule_in
from policyengine.mapping import words
from policyengine.mapping.export import Export
from policyengine.mapping.holdings import Holding
from policyengine.starter.exports import first_rows, rows_as_read

#: Rates that are all under this are likelier to be fractions than percentages.
_LOWEST_LIKELY_RATE = 0.0025


class Total(BaseModel):
    """The rows of one side, currency and category, as read. The balance is in whole units of that currency."""

    side: str
    currency: str
    category: str
    rows: int
    balance: float
    rate: float | None = None
    """The average by balance, of the rows that have one."""


class Summary(BaseModel):
    """What a table gives a period."""

    totals: list[Total] = []
    currencies: list[str] = []
    """Those of its amounts, or of its rates."""
    figures: int = 0
    """How many rates or reported figures it has."""

    @property
    def by_side(self) -> list[Total]:
        """A total for each side and currency, with no category."""
        sides: dict[tuple[str, str], Total] = {}
        for part in self.totals:
            whole = Total(side=part.side, currency=part.currency, category="", rows=0, balance=0)
            whole = sides.setdefault((part.side, part.currency), whole)
            whole.rows, whole.balance = whole.rows + part.rows, whole.balance + part.balance
        return list(sides.values())


@dataclass(frozen=True)
class Reading:
    """What a table reads as under its layout."""

    summary: Summary
    rows: Sequence[Mapping[str, str]]
    """Its first rows, or its rates or figures."""
    cautions: list[str]
    """What will fail a control."""
    notes: list[str]
    may_be_fractions: bool = False
    """Its rates are so low that they are likelier to be fractions than percentages."""


def reading_of(export: Export, holding: Holding, layout: Layout) -> Reading:
    """Return what the table reads as, with amounts in their own currencies, or raise `InputError`."""
    context, highest_rate = export.context, 0.0
    if holding.table:
        summary, shown = _declared(export, holding, layout, context)
    elif isinstance(layout, ReportedLayout):
        summary, shown = _reported(export, holding, layout, context)
    elif isinstance(layout, CurveLayout):
        summary, shown = _rates(export, holding, layout, context)
    else:
        if holding.shape == "gap" and not isinstance(layout, GapLayout):
            rows = _gap_adjustments(export, GapLayout.model_construct(**dict(layout)), context)
        else:
            rows = rows_as_read(export.folder, layout, context, holding.routes[0][0])
        summary, shown = _summary(rows), first_rows(rows)
        highest_rate = rows["rate"].abs().max() if "rate" in rows and not layout.unit_of("rate") else 0.0
    notes = [note.removeprefix(f"{export.place.name}: ") for note in dict.fromkeys(context.notes)]
    if summary.currencies != [export.currency]:  # with no exchange rates yet, such a sum would mix currencies
        notes = [re.sub(r", with a balance of .*", ".", note) for note in notes]
    filled = {name for row in shown for name, text in row.items() if text}
    return Reading(
        summary,
        [{name: text for name, text in row.items() if name in filled} for row in shown],
        [words.on_the_screen(text) for text in dict.fromkeys(failure.explanation for failure in context.failures)],
        [capitalised(words.on_the_screen(note)) for note in notes],
        may_be_fractions=0 < highest_rate < _LOWEST_LIKELY_RATE,
    )


def _gap_adjustments(export: Export, layout: GapLayout, context: InferenceContext) -> pd.DataFrame:
    grids = export.folder.grids(layout, outline_for(layout, context), export.place.at(), context)
    schedules = [schedule_in(grid, layout, context, adjusting=()) for grid in grids]
    return pd.concat(
        [part.rows.assign(band=[part.bands[band].label for band in part.rows["band"]]) for part in schedules]
    )


def _summary(rows: pd.DataFrame) -> Summary:
    rates = rows["rate"] if "rate" in rows else pd.Series(float("nan"), rows.index)
    parts = rows[["side", "currency", "category", "balance"]].assign(
        rows=1, interest=rates * rows["balance"], bearing=rows["balance"].where(rates.notna())
    )
    sums = parts.groupby(["side", "currency", "category"], observed=True, dropna=False).sum().reset_index()
    totals = [
        Total(
            side=row["side"],
            currency=row["currency"],
            category=row["category"] if isinstance(row["category"], str) else "",
            rows=row["rows"],
            balance=row["balance"],
            rate=row["interest"] / row["bearing"] if row["bearing"] else None,
        )
        for row in sums.to_dict("records")
    ]
    totals.sort(key=lambda total: (list(words.GAP_SIDES).index(total.side), total.currency, -abs(total.balance)))
    others = rows["other_currency"].dropna().unique() if "other_currency" in rows else ()
    return Summary(totals=totals, currencies=list(dict.fromkeys([*(total.currency for total in totals), *others])))


def _reader(export: Export, context: InferenceContext) -> PeriodReader:
    return PeriodReader(fields_at((), export.place.at()), export.folder, context, Problems())


def _rates(
    export: Export, holding: Holding, layout: CurveLayout, context: InferenceContext
) -> tuple[Summary, Sequence[Mapping[str, str]]]:
    """Return the reporting date's quotes, or for past rates alone the span of each currency's."""
    reader, rows = _reader(export, context), list[dict[str, str]]()
    if ("curves",) in holding.routes:
        rows += [
            {"currency": currency, "tenor": quote.label, "rate": f"{quote.rate * 100:.6g}%"}
            for currency, curve in reader.curves([layout]).items()
            for quote in curve.quotes
        ]
    if ("rate_history",) in holding.routes:
        spans = [
            {"currency": currency, "tenors": str(past.shape[1]), "days": f"{len(past):,}"}
            | {"from": f"{past.index[0]:%Y-%m-%d}", "to": f"{past.index[-1]:%Y-%m-%d}"}
            for currency, past in reader.history([layout]).items()
        ]
        rows = rows or spans
    reader.problems.raise_if_any()
    return Summary(currencies=list(dict.fromkeys(row["currency"] for row in rows)), figures=len(rows)), rows


def _reported(
    export: Export, holding: Holding, layout: ReportedLayout, context: InferenceContext
) -> tuple[Summary, Sequence[Mapping[str, str]]]:
    reader = _reader(export, context)
    facts = reader.reported(holding.routes[0][1], [layout])
    reader.problems.raise_if_any()
    currency = layout.constants.get("currency", export.currency).upper()
    rows = [
        {name: capitalised(label.replace("_", " ")) for name, label in fact.scope.items()}
        | {"loss": show(fact.quantity.value, "ratio" if fact.quantity.unit == "ratio" else "money", currency)}
        for fact in facts
    ]
    return Summary(currencies=[currency], figures=len(facts)), rows


def _declared(
    export: Export, holding: Holding, layout: Layout, context: InferenceContext
) -> tuple[Summary, Sequence[Mapping[str, str]]]:
    """Return the rows of one of the rules' own tables, with amounts in their own currencies."""
    assert holding.table is not None
    reader, name, dataset = _reader(export, context), holding.routes[0][1], holding.table.dataset
    supplied = reader.dataset(name, [layout])
    reader.problems.raise_if_any()
    period = Period(export.as_of, export.currency, export.place.at(), datasets={name: supplied}, already_converted=True)
    table = read_dataset(name, dataset, period)
    assert table is not None
    context.notes.extend(table.notes)
    context.failures.extend(table.failures)
    rows = [
        dict(zip(dataset.by, row.labels, strict=True))
        | {column: show(row.figures[column], unit, "").strip() for column, unit in dataset.columns.items()}
        for row in table.rows
    ]
    codes = [layout.constants.get("currency", "")]
    if "money" in dataset.columns.values() and "currency" not in map(cell_key, dataset.by):
        tables = export.tables(layout, is_large=False)
        columns = [column for table in tables for column in find_columns(table, layout.columns.get("currency", "?"))]
        codes += [
            text for column in columns for text in translated(column, layout.values.get("currency", {}), ()).texts()
        ]
    currencies = dict.fromkeys(code.strip().upper() for code in codes if re.fullmatch(r"\s*[A-Za-z]{3}\s*", code))
    return Summary(currencies=list(currencies), figures=len(rows)), rows
