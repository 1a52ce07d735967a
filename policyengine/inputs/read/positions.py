"""A table of contracts and its layout, to the frame that `policyengine.inputs.columns` describes."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from policyengine.basics.problems import InputError, Problems, suggestion
from policyengine.basics.text import counted
from policyengine.inputs import columns, limits
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.cells import quoted, word_key
from policyengine.inputs.formats.numbers import with_ledger_signs
from policyengine.inputs.formats.tables import Column, Floats, Mask, Table, in_line_order
from policyengine.inputs.layout import Layout
from policyengine.inputs.read.balances import convert_money, read_currencies, settle_signs
from policyengine.inputs.read.book import refuse_repeated_ids
from policyengine.inputs.read.contract_checks import check_contracts
from policyengine.inputs.read.headings import Names, bind, refuse_missing, refuse_other_dates, refuse_unplaced, rows_of
from policyengine.inputs.read.rights import check_rights, read_list_or_price
from policyengine.inputs.read.rows import Rows
from policyengine.inputs.read.totals import check_book_totals, note_rows_set_aside
from policyengine.inputs.read.values import ColumnReader, Dates, categorical

REQUIRED = ("side", "category", "balance", "rate_type")
#: For each term, the date that it gives and its unit. `original_months` counts from `start`, the rest from today.
TERM_COLUMNS = {
    "months_to_maturity": ("maturity", "months"),
    "months_to_reset": ("next_reset", "months"),
    "original_months": ("maturity", "months"),
    "years_to_maturity": ("maturity", "years"),
    "years_to_reset": ("next_reset", "years"),
}
RATE_COLUMNS = (*columns.RATE_COLUMNS, "index_rate")
#: Files have columns of their own by these names, so only a layout makes them ours.
DECLARED_COLUMNS = ("years_to_maturity", "years_to_reset", "index_rate", "as_of", *columns.OURS_UNLESS_TEXT)
_TEXT_COLUMNS = (
    "book",
    "index",
    "instrument",
    "counterparty",
    "purpose",
    "intragroup",
    "other_currency",
    "reason",
    "approver",
)
_ALWAYS_PRESENT = (
    *("id", "side", "category", "currency", "balance", "rate", "rate_type"),
    *("maturity", "next_reset", "frequency", "amortisation"),
)
_TYPED_COLUMNS = (*columns.MONEY_COLUMNS, *RATE_COLUMNS, *columns.DATE_COLUMNS, *columns.FREQUENCY_COLUMNS)
_ALL = tuple(
    dict.fromkeys(
        [*_ALWAYS_PRESENT, *_TYPED_COLUMNS, *columns.CHOICES, *TERM_COLUMNS, *_TEXT_COLUMNS, *DECLARED_COLUMNS]
    )
)
POSITION_NAMES = Names(_ALL, [name for name in _ALL if name not in DECLARED_COLUMNS])

# Beyond these, a figure with no unit is far more likely to be in basis points or to be a lognormal volatility.
_LIKELY_AT_MOST = {"spread": 0.2, "volatility": 0.1}
_IN_A_YEAR = {"months": 12, "days": 365, "years": 1}
#: For each date, the rate types on which a term of 0 stands for no term, and not for today.
_ZERO_IS_NONE = {"next_reset": ["fixed"], "maturity": ["managed", "non_interest"]}
_FREQUENCY_MONTHS = dict(zip(map(word_key, columns.FREQUENCIES), (1, 3, 6, 12, columns.AT_MATURITY), strict=True))
_INSTRUMENTS = {word_key(name): name for name in (*columns.LINEAR_INSTRUMENTS, *columns.OPTION_INSTRUMENTS)}

#: Looks over the typed columns, with amounts still as written, and the rows set aside. It may only add problems.
Inspection = Callable[[Mapping[str, Any], ColumnReader, Rows], None]


def read_positions(
    table: Table,
    layout: Layout,
    context: ReadingContext,
    problems: Problems,
    *,
    inspect: Inspection,
    doubted: Collection[str] = (),
    is_adjustment: bool = False,
) -> pd.DataFrame:
    """Return the table's contracts, or raise `InputError` with these `problems` and every other, in line order."""
    ours, own, rows = _columns_and_rows(table, layout, context, problems, is_adjustment)
    whole = ColumnReader(table, ours, layout, context, problems)
    note_rows_set_aside(rows, whole, [ours["balance"]])
    if not rows.read.all():
        ours, own = ({name: column.keep(rows.read) for name, column in group.items()} for group in (ours, own))
    contracts = replace(table, columns=(), lines=table.lines[rows.read], records=_records(table, rows.read))
    if not (len(contracts) or is_adjustment):
        problems.add(table.place.at(table.heading_line), "has headings but no rows; expected one for each contract")
        problems.raise_if_any()
    if "as_of" in ours and layout.strict:
        refuse_other_dates(contracts, ours.pop("as_of"), context, problems)

    reader = ColumnReader(contracts, ours, layout, context, problems, doubted)
    reader.unread = list(own.values())
    frame = _typed(reader)
    labels = _own_labels(ColumnReader(contracts, ours | own, layout, context, problems), own)
    _add_dates_from_terms(frame, reader)
    _add_rates_from_index(frame, reader)
    if rows.totals.any() and "balance" not in reader.refused and not np.isnan(frame["balance"]).any():
        check_book_totals(rows, whole, frame)
    inspect(labels | frame, reader, rows)
    check_contracts(frame, reader, is_adjustment=is_adjustment)
    check_rights(frame, reader)
    if not is_adjustment:
        settle_signs(frame, reader)
    convert_money(frame, reader, 1.0 if contracts.records else context.scale_of(layout))
    frame |= labels
    frame |= {
        "file": categorical(np.zeros(len(contracts), dtype=np.int8), [contracts.place.label]),
        "line": contracts.lines,
    }
    positions = pd.DataFrame({name: frame[name] for name in (*_ALWAYS_PRESENT, *frame)}, copy=False)
    if problems.found:
        # Otherwise this waits until the book's files are joined.
        refuse_repeated_ids(positions[~reader.refused["id"]] if "id" in reader.refused else positions, problems)
        raise InputError(in_line_order(problems))
    return positions


def required_columns(*, is_adjustment: bool) -> tuple[str, ...]:
    """Return the columns that a file of contracts, or of adjustments to them, cannot do without."""
    return (*REQUIRED, "reason", "approver") if is_adjustment else REQUIRED


def _columns_and_rows(
    table: Table, layout: Layout, context: ReadingContext, problems: Problems, is_adjustment: bool
) -> tuple[dict[str, Column], dict[str, Column], Rows]:
    """Return our columns, the user's own, and the rows by kind; or raise `InputError` if the layout does not fit."""
    misfits = Problems()
    bound = bind(table, layout, POSITION_NAMES, misfits)
    refuse_unplaced(table, bound.unplaced, misfits)
    refuse_missing(table, layout, POSITION_NAMES, bound, required_columns(is_adjustment=is_adjustment), misfits)
    if misfits.found:
        raise InputError([*problems.found, *misfits.found])
    ours = bound.ours
    rows = rows_of(table, layout, POSITION_NAMES, [ours["balance"]], problems)
    signed = with_ledger_signs(ours["balance"].values)
    if signed is not None:
        ours["balance"] = replace(ours["balance"], values=signed)
        context.note(table.place, "its amounts marked CR are read as negative")
    return ours, {name: column for name, column in bound.named.items() if name not in ours}, rows


def _records(table: Table, rows: Mask) -> list[str] | None:
    return None if table.records is None else [table.records[row] for row in np.flatnonzero(rows).tolist()]


def _own_labels(reader: ColumnReader, own: Mapping[str, Column]) -> dict[str, Any]:
    """Return the user's own columns as text. One that shares a name with a column of ours has it if ours is absent."""
    labels = {}
    for name in own:
        bare = name.removeprefix("own ")
        labels[bare if bare in DECLARED_COLUMNS and bare not in reader.named else name] = reader.labels(name)
    return labels


def _typed(reader: ColumnReader) -> dict[str, Any]:
    size, place = len(reader.table), reader.table.place
    frame: dict[str, Any] = {}
    for name in reader.named:
        if name in columns.MONEY_COLUMNS:
            frame[name], is_plain = reader.amounts(name)
            if name == "balance":
                frame["currency"] = read_currencies(reader, "currency", signed=None if is_plain else name)
        elif name in RATE_COLUMNS:
            frame[name] = reader.rates(name, most=_LIKELY_AT_MOST.get(name, 1.0))
        elif name in columns.DATE_COLUMNS:
            frame[name] = reader.dates(name, is_past=name == "start")
        elif name in columns.RIGHTS_AND_PRICES:
            frame[name] = read_list_or_price(reader, name)
        elif name in columns.FREQUENCY_COLUMNS:
            frame[name] = reader.choices(name, frequency_in_months, _not_a_frequency)
        elif name == "id":
            frame[name] = pd.array(reader.identifiers(name), dtype="str")
        elif name == "other_currency":
            frame[name] = read_currencies(reader, name)
        elif name == "instrument":
            frame[name] = reader.labels(name, lambda text: _INSTRUMENTS.get(word_key(text), text))
        elif name not in (*columns.CHOICES, *TERM_COLUMNS, "currency"):
            frame[name] = reader.labels(name)
    for name in columns.CHOICES:
        if name in reader.named or name in _ALWAYS_PRESENT:
            frame[name] = _choices(reader, name)
    if "id" not in frame:
        lines = pc.cast(pa.array(reader.table.lines), pa.string())
        frame["id"] = pd.array(pc.binary_join_element_wise(place.title, lines, ":"), dtype="str")
        reader.context.note(place, "it has no id column, so a repeated row would not be noticed")
    for name, blank in (("rate", np.nan), ("frequency", np.int16(columns.NO_FREQUENCY))):
        if name not in frame:
            frame[name] = np.full(size, blank)
    for name in {"maturity", "next_reset"} - frame.keys():
        frame[name] = np.full(size, "NaT", dtype="datetime64[s]")
    return frame


def _choices(reader: ColumnReader, name: str) -> "pd.Categorical[str]":
    choices = columns.CHOICES[name]
    codes_by_word = {word_key(choice): code for code, choice in enumerate(choices)}
    codes = reader.choices(
        name,
        lambda text: codes_by_word.get(word_key(text)),
        lambda text: f"cannot be {quoted(text)}{suggestion(text[:60], choices)} (`values` translates codes)",
    )
    return categorical(codes.astype(np.int8), choices)


def frequency_in_months(text: str) -> int | None:
    """Return the months between payments, or None. A bare 12 could be months or times a year, so it is neither."""
    if word_key(text) in _FREQUENCY_MONTHS:
        return _FREQUENCY_MONTHS[word_key(text)]
    term = re.fullmatch(r"(?:p|every )?([1-9]\d{0,2})[ -]?(m|mo|mths?|months?|monthly|y|yrs?|years?)", text.lower())
    months = int(term[1]) * (12 if term[2][0] == "y" else 1) if term else None
    return months if months and months <= limits.TERM_YEARS * 12 else None


def _not_a_frequency(text: str) -> str:
    return (
        f"cannot be {quoted(text)}; expected {', '.join(columns.FREQUENCIES)} or months such as 2M "
        "(`values` translates codes)"
    )


def _add_rates_from_index(frame: dict[str, Any], reader: ColumnReader) -> None:
    """Give a row whose rate is blank or zero its `index_rate` plus its spread, within its floor and cap."""
    if "index_rate" not in frame:
        return
    rates = frame.pop("index_rate") + np.nan_to_num(frame.get("spread", 0.0))
    rates = np.where(
        np.isnan(rates), np.nan, np.fmin(np.fmax(rates, frame.get("floor", -1.0)), frame.get("cap", np.inf))
    )
    wanted = frame["rate_type"].isin(["floating", "managed"]) & (np.nan_to_num(frame["rate"]) == 0) & ~np.isnan(rates)
    frame["rate"] = np.where(wanted, rates, frame["rate"])
    if "index_rate" in reader.refused:
        reader.refused["rate"] = reader.refused["index_rate"] | reader.refused.get("rate", np.False_)
    if wanted.any():
        rows = counted(int(wanted.sum()), "row")
        reader.context.note(reader.table.place, f"the rate of {rows} is the index_rate plus the spread")


def _add_dates_from_terms(frame: dict[str, Any], reader: ColumnReader) -> None:
    """Fill blank dates from terms. A date that the row gives stands."""
    for name, (dated, own_unit) in TERM_COLUMNS.items():
        if name not in reader.named:
            continue
        unit = reader.layout.unit_of(name) or own_unit
        if unit not in _IN_A_YEAR:
            fault = f"`units` gives {name} in {unit}; expected days, months or years"
            reader.problems.add(reader.table.place.at(reader.table.heading_line), fault)
            unit = own_unit
        counts = _without_fillers(name, reader.amounts(name)[0], frame, reader)
        most = limits.TERM_YEARS * _IN_A_YEAR[unit]
        is_whole = own_unit == "years" or unit == "years" or counts % 1 == 0
        unusable = ~np.isnan(counts) & ~((counts >= 0) & (counts <= most) & is_whole)
        wanted = np.isnat(frame[dated]) & ~np.isnan(counts)
        expected = f"expected {'' if 'years' in (unit, own_unit) else 'whole '}{unit}, from 0 to {most:,}"
        reader.refuse_cells(name, wanted & unusable, f"; {expected}")
        anchors = np.full(len(counts), reader.context.as_of, dtype="datetime64[s]")
        if name == "original_months":
            anchors = frame.get("start", np.full(len(counts), "NaT", dtype="datetime64[s]"))
            reader.refuse("start", wanted & np.isnat(anchors), "is blank; original_months counts from it")
        usable = wanted & ~unusable & ~np.isnat(anchors)
        if unit == "days":
            frame[dated][usable] = anchors[usable] + counts[usable].astype("timedelta64[D]")
        else:
            months = counts[usable] * 12 / _IN_A_YEAR[unit]
            frame[dated][usable] = _after_months(anchors[usable], months if own_unit == "years" else np.round(months))
        if name in reader.refused:
            reader.refused[dated] = reader.refused[name] | reader.refused.get(dated, np.False_)


def _without_fillers(name: str, counts: Floats, frame: dict[str, Any], reader: ColumnReader) -> Floats:
    rate_types = [] if name == "original_months" else _ZERO_IS_NONE[TERM_COLUMNS[name][0]]
    fillers = (counts == 0) & frame["rate_type"].isin(rate_types)
    if fillers.any():
        rows = counted(int(fillers.sum()), "row")
        reader.context.note(reader.table.place, f"{name} is 0 on {rows} that need none, and is read as blank there")
    return np.where(fillers, np.nan, counts)


def _after_months(anchors: Dates, months: Floats) -> Dates:
    """Return the dates so many months on, as `add_months` would. A part of a month is counted in days."""
    one_day, one_month, whole = np.timedelta64(1, "D"), np.timedelta64(1, "M"), np.round(months)
    days, first = anchors.astype("datetime64[D]"), anchors.astype("datetime64[M]")
    target = first + whole.astype("timedelta64[M]")
    last = (target + one_month).astype("datetime64[D]") - one_day
    is_month_end = (days + one_day).astype("datetime64[M]") != first
    part = np.round((months - whole) * 365 / 12).astype("timedelta64[D]")
    return np.asarray(np.where(is_month_end, last, np.minimum(target + (days - first), last)) + part)
