"""A history of totals by category, and reading it from a table with the market's rates."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from policyengine.basics.dates import month_end
from policyengine.basics.display import show
from policyengine.basics.documents import read_document
from policyengine.basics.problems import InputError, Problems, Source
from policyengine.basics.text import in_words, match_key
from policyengine.basics.trees import Fields, as_tree
from policyengine.basics.validation import validate
from policyengine.cashflows.arrays import Floats
from policyengine.inputs.assembly import PeriodReader
from policyengine.inputs.datasets import DatasetRow, rows_in
from policyengine.inputs.formats.cells import quoted
from policyengine.inputs.formats.dates import days_meant, needs_order, parse_date, shown_order
from policyengine.inputs.formats.tables import in_line_order
from policyengine.inputs.frames import Frames
from policyengine.inputs.infer.draft import InferenceContext
from policyengine.inputs.layout import AnyLayout, CurveLayout, Layout
from policyengine.inputs.sources import Folder
from policyengine.loading import FilePath
from policyengine.rules.language.datasets import Dataset

#: A table's path, a DataFrame, or its layout: as a mapping, or as a YAML file that names the table under `file`.
TableSource = FilePath | pd.DataFrame | Mapping[str, Any]

#: What left a category, or came into it, in the month or quarter up to a row's date.
FLOWS = ("scheduled", "prepaid", "redeemed", "opened")
_TABLE = Dataset(
    by=("date", "category", "currency"),
    columns={"balance": "money", "rate": "ratio", **dict.fromkeys(FLOWS, "money")},
)
#: Flows may exceed a balance by this share of it, since each is rounded.
_ROUNDING = 0.001


@dataclass(frozen=True, eq=False)
class Series:
    """One category in one currency. Each column has a figure for each date, and NaN for a blank."""

    category: str
    currency: str
    dates: tuple[date, ...]
    """Month-ends, ascending."""
    columns: Mapping[str, Floats]
    """`balance`, and those of `rate` and the `FLOWS` that have any figure."""
    why_absent: Mapping[str, str] = field(default_factory=dict)
    """By column, a clause to say in place of asking for it in the table."""

    def between(self, first: date, last: date) -> "Series":
        """Return the part from the month of one date to the month of another."""
        kept = np.array([first <= day <= month_of(last) for day in self.dates], dtype=bool)
        dates = tuple(day for day, is_kept in zip(self.dates, kept, strict=True) if is_kept)
        return replace(self, dates=dates, columns={name: column[kept] for name, column in self.columns.items()})


@dataclass(frozen=True, eq=False)
class History:
    """Every category's series, with the market's rates."""

    series: Sequence[Series]
    market: Mapping[str, Mapping[date, float]]
    """By currency and month-end, the market rate at the chosen tenor."""
    source: Source
    notes: Sequence[str] = ()
    files: Mapping[str, str] = field(default_factory=dict)


def month_of(day: date) -> date:
    """Return the last day of a date's month, which stands for the month."""
    return month_end(day.year, day.month)


def read_history(source: TableSource, currency: str, *, confine_to: Path | None = None) -> History:
    """Return a table's series, with no market rates, or raise `InputError` with every fault in it."""
    reader, layout = _reader(source, "history", Layout, currency, confine_to)
    problems, by_series = reader.problems, defaultdict[tuple[str, str], list[tuple[date, DatasetRow]]](list)
    for grid, own_layout in reader.dataset("history", [layout]).parts:
        with problems.gathering():
            optional = ("currency", "rate", *FLOWS)
            rows = list(rows_in(grid, own_layout, _TABLE, reader.context, problems, optional=optional))
            month_meant = _month_reader(rows, own_layout)
            for row in rows:
                with problems.gathering():
                    month = month_meant(row)
                    by_series[match_key(row.labels[1]), _currency_of(row, currency)].append((month, row))
    series = [_series(own_currency, rows, problems) for (_, own_currency), rows in by_series.items()]
    if problems.found:
        raise InputError(in_line_order(problems))
    place = Source(str(reader.origin.path / layout.file))
    if not series:
        raise InputError.at(place, "has no rows; expected one for each category and month, with its date and balance")
    # A history has no one reporting date, so a title that gives one is no fault.
    doubts = [failure.explanation for failure in reader.context.failures if failure.control != "reporting-date"]
    return History(series, {}, place, [*reader.context.notes, *doubts], dict(reader.origin.hashes))


def with_market_rates(
    history: History, sources: Sequence[TableSource], tenor: float, currency: str, *, confine_to: Path | None = None
) -> History:
    """Return the history with each month's last rate at a tenor, from files that are read as a rate history is."""
    market, notes, files = dict(history.market), list(history.notes), dict(history.files)
    problems, given = Problems(), set[str]()
    for source in sources:
        with problems.gathering():
            reader, layout = _reader(source, "rates", CurveLayout, currency, confine_to)
            by_currency = reader.history([layout])
            reader.problems.raise_if_any()
            for code, rates in by_currency.items():
                if code in given:
                    raise InputError.at(Source(layout.file), f"is a second file of {code} rates; give one of them")
                given.add(code)
                market[code] = _month_end_rates(rates, tenor)
                nearest = float(np.clip(tenor, min(rates.columns), max(rates.columns)))
                if not math.isclose(nearest, tenor, abs_tol=1e-6):
                    wanted, used = (show(years, "years", "") for years in (tenor, nearest))
                    notes.append(f"The {code} rates do not reach a tenor of {wanted}, so that of {used} is used.")
            notes += reader.context.notes
            files |= reader.origin.hashes
    problems.raise_if_any()
    return replace(history, market=market, notes=notes, files=files)


def _month_end_rates(rates: pd.DataFrame, tenor: float) -> dict[date, float]:
    """A day counts only if it has the tenors on either side, so that a series never jumps from one to another."""
    tenors = rates.columns.to_numpy(dtype=float)
    weights = np.array([np.interp(tenor, tenors, unit) for unit in np.eye(len(tenors))])
    used = weights > 1e-6
    filled = rates.loc[:, used].dropna()
    figures = (filled.to_numpy(dtype=float) @ weights[used]).tolist()
    return {month_of(day): rate for day, rate in zip(pd.DatetimeIndex(filled.index).date, figures, strict=True)}


def _reader(
    source: TableSource, name: str, kind: type[AnyLayout], currency: str, confine_to: Path | None
) -> tuple[PeriodReader, AnyLayout]:
    """Return a reader for one table, however it was given, and the table's layout."""
    written: Any = dict(source) if isinstance(source, Mapping) else {"file": source}
    table, origin, place = written.get("file"), Folder(Path(), confine_to), Source(name)
    if isinstance(table, pd.DataFrame):
        origin, written["file"] = Frames({name: table}), name
    elif table is not None:
        path = Path(table)
        origin, written["file"], place = Folder(path.parent, confine_to), path.name, Source(str(path))
        written |= {"layout": str(Path(written["layout"]).absolute())} if written.get("layout") else {}
    tree: Fields = as_tree(written, place)
    if str(written.get("file")).lower().endswith((".yaml", ".yml")):
        document = read_document(origin.find(written["file"], place)[0], place.file)
        document.problems.raise_if_any()
        origin.hashes[written.pop("file")] = document.sha256
        tree = document.tree
        tree.update(as_tree(written, place))
    layout = validate(kind, tree)
    context = InferenceContext(date.today(), currency, fx=None)
    return PeriodReader(tree, origin, context, Problems()), layout


def _month_reader(rows: Sequence[DatasetRow], layout: Layout) -> Callable[[DatasetRow], date]:
    """Return what gives a row's month, or raises `InputError`. The order is the layout's, or as the dates prove."""
    stated = next((order for order in layout.date_orders_of("date") if order != "day_number"), None)
    order: Any = stated or shown_order(dict.fromkeys(row.labels[0] for row in rows))[0]

    def month_meant(row: DatasetRow) -> date:
        text = row.labels[0]
        months = set(map(month_of, days_meant(text)))
        if order and needs_order(text):
            months = set()
            with suppress(ValueError):
                months = set(map(month_of, filter(None, [parse_date(text, order, is_past=True)])))
        if len(months) > 1:
            remedy = "write it as 2026-09-30, or say `date_order: day_first` or `month_first` in the file's layout"
            raise InputError.at(row.source, f"date is {quoted(text)}, which could be in either of two months; {remedy}")
        if not months or not 1900 <= min(months).year <= 2200:
            raise InputError.at(row.source, f"date is {quoted(text)}; expected one such as 2026-09-30 or 2026-09")
        return months.pop()

    return month_meant


def _currency_of(row: DatasetRow, default: str) -> str:
    code = row.labels[2].upper() or default
    if not (len(code) == 3 and code.isascii() and code.isalpha()):
        raise InputError.at(row.source, f"currency is {quoted(code)}; expected a three-letter code such as EUR")
    return code


def _series(currency: str, rows: Sequence[tuple[date, DatasetRow]], problems: Problems) -> Series:
    """Return one category's rows as a series, adding a problem for each that repeats a month or cannot be true."""
    by_month: dict[date, DatasetRow] = {}
    category = rows[0][1].labels[1]
    for month, row in rows:
        if by_month.setdefault(month, row) is not row:
            problems.add(
                row.source,
                f"{quoted(category)} already has a row for {month:%B %Y}, on line {by_month[month].source.line}; "
                "give one total for each category, currency and month",
            )
    dates, opening = sorted(by_month), None
    for month in dates:
        for fault in _faults(by_month[month].figures, opening):
            problems.add(by_month[month].source, fault)
        opening = by_month[month].figures["balance"]
    columns = {
        name: np.array([by_month[day].figures.get(name) for day in dates], dtype=float) for name in _TABLE.columns
    }
    filled = {name: column for name, column in columns.items() if name == "balance" or not np.isnan(column).all()}
    return Series(category, currency, tuple(dates), filled)


def _faults(figures: Mapping[str, float | None], opening: float | None) -> list[str]:
    amounts = {name: figures.get(name) or 0.0 for name in ("balance", *FLOWS)}
    faults = []
    if negative := [name for name, amount in amounts.items() if amount < 0]:
        faults.append(f"{in_words(negative)} cannot be negative; write amounts without a sign, whatever their side")
    if abs(figures.get("rate") or 0.0) > 1:
        faults.append("rate is over 100%; if it is in basis points, say `units: {rate: basis_points}` in the layout")
    if figures["balance"] is not None and amounts["opened"] > amounts["balance"] * (1 + _ROUNDING) > 0:
        faults.append("opened is more than the balance; give what the month's new accounts hold at its end")
    if opening and opening > 0 and amounts["prepaid"] > (opening - amounts["scheduled"]) + opening * _ROUNDING > 0:
        faults.append("prepaid is more than was left of the balance before; give the month's own, in the same scale")
    if amounts["prepaid"] and amounts["redeemed"]:
        faults.append("has both prepaid and redeemed; the first is for loans and the second for term deposits")
    return faults
