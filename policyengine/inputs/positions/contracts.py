"""A table of contracts to the frame that `policyengine.inputs.columns` describes."""

from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from policyengine.basics.problems import InputError, Problems, suggestion
from policyengine.basics.text import in_words
from policyengine.inputs import columns, vocabulary
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.cells import quoted, word_key
from policyengine.inputs.formats.numbers import with_ledger_signs
from policyengine.inputs.formats.tables import Column, Table, in_line_order, lines_in_words
from policyengine.inputs.period import UnreadColumn
from policyengine.inputs.positions.balances import convert_money, read_currencies, turn_signs
from policyengine.inputs.positions.checks import check_contracts
from policyengine.inputs.positions.other_rows import SortedRows, sort_rows
from policyengine.inputs.positions.strays import terms_among_others
from policyengine.inputs.positions.terms import TERM_COLUMNS, add_dates_from_terms
from policyengine.inputs.positions.totals import check_row_count, check_totals, refuse_totals_among_contracts
from policyengine.inputs.read.book import refuse_repeated_ids
from policyengine.inputs.reporting_dates import note_other_titles, refuse_other_sections
from policyengine.inputs.tables.column_reader import ColumnReader, categorical
from policyengine.inputs.tables.date_reader import DateReader
from policyengine.inputs.tables.headings import Headings, own_name

REQUIRED = ("side", "category", "balance", "rate_type")
_ALWAYS_PRESENT = (
    *("id", "side", "category", "currency", "balance", "rate", "rate_type"),
    *("maturity", "next_reset", "frequency", "amortisation"),
)
_PLAIN_WORDS = {"book", "index", "counterparty", "purpose", "reason", "approver", "id"}
# Beyond these, a figure with no unit is far more likely to be in basis points or to be a lognormal volatility.
_LIKELY_AT_MOST = {"spread": 0.2, "volatility": 0.1}


def read_contracts(
    table: Table, headings: Headings, context: ReadingContext, *, is_adjustment: bool = False
) -> pd.DataFrame:
    problems = Problems()
    named = _named_columns(table, headings, context, is_adjustment=is_adjustment)
    if (signed := with_ledger_signs(named["balance"].values)) is not None:
        written, named["balance"] = named["balance"], replace(named["balance"], values=signed)
        table = replace(
            table, columns=tuple(named["balance"] if each.index == written.index else each for each in table.columns)
        )
        context.note(table.place, "its amounts marked CR are read as negative")
    sorted_rows = SortedRows() if table.records else sort_rows(table, named)
    contracts, remarks = sorted_rows.is_contract, sorted_rows.remarks
    if remarks:
        context.note(table.place, f"{lines_in_words(list(remarks), 10)}: text with no amount, so no contract")
    titles = [*table.titles, (table.heading_line, named["balance"].heading), *remarks.items()]
    scale = 1.0
    with problems.gathering():
        scale = 1.0 if table.records else context.scale_of(table.place, headings.layout, titles)
    note_other_titles(table.place, titles, context)
    rows = replace(table, columns=(), lines=table.lines if contracts is None else table.lines[contracts])
    del table  # so that a large book's text is not held twice below
    if contracts is not None:
        for name in named:
            named[name] = named[name].keep(contracts)
    if not len(rows) and not is_adjustment:
        raise InputError.at(
            rows.place.at(rows.heading_line), "has headings but no rows; expected one for each contract"
        )

    with problems.gathering():
        among_rows = [(line, text) for line, text in remarks.items() if len(rows) and line < rows.lines[-1]]
        refuse_other_sections(rows.place, among_rows, context)
    reader = ColumnReader(rows, named, headings.layout, context, problems)
    frame = _typed(reader)
    add_dates_from_terms(frame, reader)
    if sorted_rows.totals and "balance" not in reader.refused and not np.isnan(frame["balance"]).any():
        check_totals(sorted_rows.totals, frame, reader)
        context.note(rows.place, "its total rows agree with the other rows, and are not added to them")
    check_row_count(sorted_rows, reader)
    refuse_totals_among_contracts(frame, reader)
    check_contracts(frame, reader, is_adjustment=is_adjustment)
    if not is_adjustment:
        turn_signs(frame, reader)
    with problems.gathering():
        context.refuse_converting_twice(rows.place, titles, frame["currency"].categories)
    convert_money(frame, reader, scale)
    frame |= {"file": categorical(np.zeros(len(rows), dtype=np.int8), [rows.place.label]), "line": rows.lines}
    positions = pd.DataFrame({name: frame[name] for name in (*_ALWAYS_PRESENT, *frame)}, copy=False)
    if problems.found:
        # Otherwise this waits until the book's files are joined.
        refuse_repeated_ids(positions[~reader.refused["id"]] if "id" in reader.refused else positions, problems)
        raise InputError(in_line_order(problems))
    return positions


def _named_columns(
    table: Table, headings: Headings, context: ReadingContext, *, is_adjustment: bool
) -> dict[str, Column]:
    """Every column, under our name for it or else its own."""
    problems = Problems()
    named, others = headings.columns(table, problems)
    here = table.place.at(table.heading_line)
    required = (*REQUIRED, "reason", "approver") if is_adjustment else REQUIRED
    mapped = set(map(headings.our_name, headings.layout.columns))
    if missing := [name for name in required if name not in named and name not in mapped]:
        unplaced = in_words(quoted(column.heading) for column in others[:30])
        problems.add(
            here,
            f"no column for {in_words(missing)}; name the heading under `columns`, or give every row one value under "
            f"`constants`{f' (headings not recognised: {unplaced})' if others else ''}",
        )
    absent = set(vocabulary.POSITION_HEADINGS.values()) - named.keys() - _PLAIN_WORDS
    ours = dict(named)
    for column in others:
        name = own_name(column)
        # Kept as the user's own, a misspelt column would leave ours at its default.
        near = get_close_matches(word_key(name), absent, n=1, cutoff=0.86)
        if near and word_key(name) != "repayment":  # a word in its own right, which its values explain
            problems.add(
                here,
                f"the heading {quoted(column.heading)} is not one of ours; did you mean '{near[0]}'? "
                "Correct it, or give the column a name under `columns`",
            )
        elif name in named or name in vocabulary.POSITION_HEADINGS.values():
            name = f"own {name}"
        if name in named:
            problems.add(here, f"two columns are headed {quoted(column.heading)}; rename one")
        named[name] = column
    if not (problems.found or table.records):
        terms = terms_among_others(table, ours, others, headings, context, problems)
        named |= terms  # and each keeps its own name too, for filters
        others = [column for column in others if column.index not in {term.index for term in terms.values()}]
    problems.raise_if_any()
    if not table.records:
        context.unread_columns.extend(UnreadColumn(table.place.title, each.heading, own_name(each)) for each in others)
        context.unread_columns.extend(
            UnreadColumn(table.place.title, column.heading, taken_for=name)
            for name, column in ours.items()
            if column.index is not None
            and headings.name(column.heading) == name
            and word_key(column.heading) not in headings.known
            and column.heading not in headings.layout.columns.values()
        )
    if others:
        kept = in_words(quoted(column.heading or own_name(column)) for column in others[:30])
        context.note(table.place, f"kept for filters and grouping, and not read as contract terms: {kept}")
    return named


def _typed(reader: ColumnReader) -> dict[str, Any]:
    size, place = len(reader.table), reader.table.place
    frame: dict[str, Any] = {}
    date_reader = DateReader(reader, columns.DATE_COLUMNS)
    # The main rate comes first because it shows the file's unit. A floor or a spread may well be tiny.
    for name in sorted(reader.named, key=lambda name: name != "rate"):
        if name in columns.MONEY_COLUMNS:
            frame[name], is_plain = reader.amounts(name)
            if name == "balance":
                frame["currency"] = read_currencies(reader, "currency", signed=None if is_plain else name)
        elif name in columns.RATE_COLUMNS:
            frame[name] = reader.rates(name, most=_LIKELY_AT_MOST.get(name, 1.0))
        elif name in columns.DATE_COLUMNS:
            frame[name] = date_reader.dates(name, is_past=name == "start")
        elif name in columns.FREQUENCY_COLUMNS:
            frame[name] = reader.choices(name, vocabulary.frequency_in_months, _not_a_frequency)
        elif name == "id":
            frame[name] = pd.array(reader.identifiers(name), dtype="str")
        elif name == "other_currency":
            frame[name] = read_currencies(reader, name)
        elif name == "instrument":
            frame[name] = reader.labels(name, lambda text: vocabulary.INSTRUMENT_WORDS.get(word_key(text), text))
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
    codes_by_word = {word: choices.index(choice) for word, choice in vocabulary.CHOICE_WORDS[name].items()}
    codes = reader.choices(
        name,
        lambda text: codes_by_word.get(word_key(text)),
        lambda text: f"cannot be {quoted(text)}{suggestion(text[:60], choices)} (`values` translates codes)",
    )
    return categorical(codes.astype(np.int8), choices)


def _not_a_frequency(text: str) -> str:
    return (
        f"cannot be {quoted(text)}; expected {', '.join(columns.FREQUENCIES)} or months such as 2M "
        "(`values` translates codes)"
    )
