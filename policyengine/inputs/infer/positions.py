"""The layout of a table of contracts, and the doubts that its contents raise under any layout."""

import re
from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from policyengine.basics.problems import Problems
from policyengine.basics.text import counted, in_words
from policyengine.inputs import columns
from policyengine.inputs.formats.cells import is_total, quoted, tidy, word_key
from policyengine.inputs.formats.dates import possible_days
from policyengine.inputs.formats.numbers import (
    BASIS_POINTS,
    looks_like_number,
    parse_numbers,
    shown_mark,
    with_ledger_signs,
)
from policyengine.inputs.formats.tables import MANY_VALUES, Column, Table, lines_in_words
from policyengine.inputs.infer import titles, vocabulary
from policyengine.inputs.infer.draft import Draft, InferenceContext
from policyengine.inputs.infer.headings import Headings, translate
from policyengine.inputs.infer.notation import Notation, note_slight_rates
from policyengine.inputs.infer.other_rows import other_rows
from policyengine.inputs.infer.reset_columns import sample
from policyengine.inputs.infer.unmapped_columns import terms_among_others
from policyengine.inputs.read.contract_checks import ContractRows
from policyengine.inputs.read.headings import Columns, bind, is_empty, own_name, reference_to, refuse_missing
from policyengine.inputs.read.positions import (
    DECLARED_COLUMNS,
    POSITION_NAMES,
    RATE_COLUMNS,
    TERM_COLUMNS,
    required_columns,
)
from policyengine.inputs.read.rights import is_priced, parts_of
from policyengine.inputs.read.rows import Rows, line_label, rows_where_all
from policyengine.inputs.read.values import ColumnReader

_PLAIN_WORDS = {"book", "index", "counterparty", "purpose", "intragroup", "reason", "approver", "id"}
#: A payment so many times a period's interest repays principal too.
_BEYOND_INTEREST = 1.1
#: Ledgers write 0, or a row of nines, for no cap.
_NO_CAP_FROM = 0.99
_REPAYS = re.compile(
    r"repayment|amorti[sz]ing|annuit|instal+ment|(?:capital|principal) (?:and|&) interest|\b[pc]&i\b", re.IGNORECASE
)
#: Columns of figures and account numbers have thousands of labels, and this passes over them in bulk.
_MAY_HOLD_A_WORD = "[A-Za-z]{3}|[^ -~]"
_ROW_COUNT = re.compile(
    r"\(?(\d[\d,]*) (?:rows?|records?|row\(s\))(?: (?:affected|selected|exported))?\)?\.?"
    r"|(?:(?:record|row) count|(?:total |number of )(?:records|rows)):? (\d[\d,]*)"
)


def infer_columns(table: Table, draft: Draft[Any], context: InferenceContext, *, is_adjustment: bool = False) -> None:
    """Account for every column in the draft, adding a problem for each that could be read more than one way."""
    headings = Headings(vocabulary.POSITION_HEADINGS, draft.layout)
    table, problems = headings.chosen_rows(table), draft.problems
    found = headings.columns(table, draft)
    refuse_missing(table, draft.layout, headings.names, found, required_columns(is_adjustment=is_adjustment), problems)
    _refuse_near_misses(table, found, draft)
    if "balance" not in found.ours:
        return
    found = _with_our_words(table, found, draft, headings)
    declared = _declared_columns(table, found, draft)
    found.unplaced = [column for column in found.unplaced if column not in declared.values()]
    terms = {} if table.records else terms_among_others(table, found, headings, draft, context)
    unread = [column for column in found.unplaced if column not in terms.values()]
    draft.add("columns", {name: reference_to(column, table) for name, column in (terms | declared).items()})
    draft.add("keep", [reference_to(column, table) for column in found.unplaced])
    codes = {headings.our_name(name): pairs for name, pairs in draft.layout.values.items()}
    for name, column in terms.items():
        if own_name(column, table.place) in codes:
            draft.add("values", {name: codes[own_name(column, table.place)]})
    if terms:
        _with_our_words(table, bind(table, draft.layout, headings.names, Problems()), draft, headings)
    if unread:
        kept = in_words(quoted(reference_to(column, table)) for column in unread[:30])
        context.note(table.place, f"kept for filters and grouping, and not read as contract terms: {kept}")
    dated = draft.layout.columns.get("as_of")
    headings.report_unread(table, found.ours, [column for column in unread if column.heading != dated], context)


def _refuse_near_misses(table: Table, found: Columns, draft: Draft[Any]) -> None:
    """Kept as the user's own, a misspelt column would leave ours at its default."""
    absent = set(vocabulary.POSITION_HEADINGS.values()) - found.named.keys() - _PLAIN_WORDS
    for column in found.unplaced:
        key = word_key(own_name(column, table.place))
        near = get_close_matches(key, absent, n=1, cutoff=0.86)
        if near and key != "repayment":  # a word in its own right, which its values explain
            draft.suspects[reference_to(column, table)] = near[0]
            draft.problems.add(
                table.place.at(table.heading_line),
                f"the heading {quoted(column.heading)} is not one of ours; did you mean '{near[0]}'? "
                "Correct it, or give the column a name under `columns`",
            )


def _with_our_words(table: Table, found: Columns, draft: Draft[Any], headings: Headings) -> Columns:
    """Return the columns once the draft translates the other spellings of our words in them."""
    before = draft.layout
    for name in (name for name in (*columns.CHOICES, *columns.FREQUENCY_COLUMNS, "instrument") if name in found.ours):
        translate(draft, name, found.ours[name], vocabulary.speller(name))
    return found if draft.layout is before else bind(table, draft.layout, headings.names, Problems())


def _declared_columns(table: Table, found: Columns, draft: Draft[Any]) -> dict[str, Column]:
    """Return the columns with a heading such as `balloon` that hold what ours do. Others stay the user's."""
    declared: dict[str, Column] = {}
    for name in columns.OURS_UNLESS_TEXT:
        mapped = next((written for written in found.renamed if word_key(written) == word_key(name)), None)
        headed = [column for column in found.unplaced if word_key(column.heading) == word_key(name)]
        # The price of a call or a put is ours only beside its dates.
        right = next((right for right in (columns.CALL, columns.PUT) if name == right.price), None)
        ours = set(map(word_key, (*declared, *found.ours, *draft.layout.columns)))
        is_alone = right is not None and ours.isdisjoint(map(word_key, (right.dates, right.opens)))
        if mapped and (
            is_alone or (sample(found.renamed[mapped]) and not any(_fits(name, found.renamed[mapped], None)))
        ):
            renamed = {f"own {name}" if key == mapped else key: text for key, text in draft.layout.columns.items()}
            values = {
                f"own {name}" if word_key(key) == word_key(name) else key: codes
                for key, codes in draft.layout.values.items()
            }
            draft.update(columns=renamed, values=values)
        elif not (mapped or is_alone) and len(headed) == 1 and all(_fits(name, headed[0], found.ours["balance"])):
            declared[name] = headed[0]
    return declared


def _fits(name: str, column: Column, balance: Column | None) -> list[bool]:
    """Return, for some of the column's values, whether it could be ours. Flags of 0 and 1 are no amounts."""
    texts = sample(column)
    if name in (columns.CALL.dates, columns.PUT.dates):
        return [all(map(possible_days, parts_of(text))) for text in texts]
    if name in (columns.CALL.price, columns.PUT.price, *columns.MARKET_PRICES):
        return list(map(is_priced, texts))
    if name != "balloon":
        return [bool(possible_days(text)) for text in texts]
    is_flag = "1" in texts and set(texts) <= {"0", "1"}
    fits = [looks_like_number(text) and "%" not in text and not is_flag for text in texts]
    if balance is None or not all(fits):
        return fits
    mark = shown_mark(balance.values) or shown_mark(column.values) or "point"
    balloons, balances = (np.abs(one.by_row(parse_numbers(one.values, mark).values)) for one in (column, balance))
    # A percentage, or a count of months, is far smaller than any balance that it could be part of.
    is_slight = (balloons > 0).any() and not (balloons > 0.01 * balances).any()
    return [not (balloons > balances).any() and not is_slight]


def infer_rows_and_notation(table: Table, draft: Draft[Any], context: InferenceContext) -> None:
    """Add to a draft whose columns are settled the rows that are not contracts, and how the cells are written."""
    table = Headings(vocabulary.POSITION_HEADINGS, draft.layout).chosen_rows(table)
    named, problems = bind(table, draft.layout, POSITION_NAMES, Problems()).ours, draft.problems
    signed = with_ledger_signs(named["balance"].values)
    balance = named["balance"] = named["balance"] if signed is None else replace(named["balance"], values=signed)
    table = replace(
        table, columns=tuple(balance if column.index == balance.index else column for column in table.columns)
    )
    captions = [*table.titles, (table.heading_line, balance.heading)]
    rows = table
    if not table.records:
        others = other_rows(table, named)
        draft.add("totals", map(line_label, others.totals))
        draft.add("skip", map(line_label, others.statistics))
        draft.add("remarks", (line_label(line) for line in others.remarks if line not in others.statistics))
        if others.remarks:
            context.note(
                table.place, f"{lines_in_words(list(others.remarks), 10)}: text with no amount, so no contract"
            )
        captions += others.remarks.items()
        is_contract = ~np.isin(table.lines, [*others.totals, *others.remarks])
        is_contract &= ~rows_where_all(table.columns, len(table), lambda column, text: tidy(text) == column.heading)
        if not is_contract.all():
            named = {name: column.keep(is_contract) for name, column in named.items()}
            rows = replace(table, columns=(), lines=table.lines[is_contract])
        with problems.gathering():
            titles.refuse_other_scale(table.place, draft.layout, captions, context)
        with problems.gathering():
            among_rows = [(line, text) for line, text in others.remarks.items() if len(rows) and line < rows.lines[-1]]
            titles.refuse_other_sections(table.place, among_rows, context)
    reader = ColumnReader(rows, named, draft.layout, context, problems)
    if "currency" not in named or is_empty(named["currency"]):
        _refuse_foreign_names(reader, context)
    notation = Notation(reader, draft)
    notation.decimal_marks(columns.MONEY_COLUMNS, RATE_COLUMNS, TERM_COLUMNS)
    notation.rate_units(RATE_COLUMNS)
    stated = {name: draft.layout.date_orders_of(name) for name in (columns.CALL.dates, columns.PUT.dates)}
    notation.date_orders(columns.DATE_COLUMNS, past=["start"])
    draft.add("date_order", {name: orders for name, orders in stated.items() if orders and name in named})
    for name in (name for name in TERM_COLUMNS if name in named and name not in DECLARED_COLUMNS):
        unit = _unit_in(named[name].heading)
        if unit and not draft.layout.unit_of(name):
            draft.add("units", {name: unit})
            context.note(table.place, f"{quoted(named[name].heading)} is read in {unit}, as its heading says")
    if "cap" in named:
        _blank_cap_fillers(ColumnReader(rows, named, draft.layout, context, Problems()), draft)


def _unit_in(heading: str) -> str | None:
    """Return `days` or `years` if the heading of a column of months says so."""
    key = word_key(heading[:200])
    if re.search("month|mth", key):
        return None
    return "days" if "days" in key else "years" if re.search("years|yrs", key) else None


def _refuse_foreign_names(reader: ColumnReader, context: InferenceContext) -> None:
    """With no currency on any row, another one in a title or a category would be taken for the institution's."""
    table, own = reader.table, context.currency
    for text in (reader.named["balance"].heading, table.place.sheet or "", *(title for _, title in table.titles)):
        if context.currency_in(text) not in (None, own):
            reader.problems.add(
                table.place.at(table.heading_line),
                f"{quoted(text)} names a currency other than {own}, and no row has a currency; give each "
                "one, or in place of the column say `constants: {currency: EUR}`",
            )
    foreign = set(context.fx or ()) - {own}
    if foreign and "category" in reader.named:
        reader.refuse_cells(
            "category",
            reader.named["category"].rows_where(lambda text: foreign & set(re.findall("[A-Z]+", text))),
            ", which names a currency under `fx`, and no row has a currency; give each one, or if all are in "
            f"{own}, say `constants: {{currency: {own}}}`",
        )


def _blank_cap_fillers(reader: ColumnReader, draft: Draft[Any]) -> None:
    """A cap of 0 is real only where every row that has one is already at or below it, and some are below."""
    cap = reader.rates("cap")
    rate = reader.rates("rate") if "rate" in reader.named else np.full(len(cap), np.nan)
    zero = cap == 0
    is_real = (rate[zero] < 0).any() and not (rate[zero] > 0).any()
    fillers = ((zero & ~is_real) | (cap >= _NO_CAP_FROM)) & ~reader.refused.get("cap", np.False_)
    if fillers.any():
        texts = [tidy(text) for text in reader.named["cap"].encoded().keep(fillers).texts()]
        given = {code: "" if word in texts else word for code, word in draft.layout.values.get("cap", {}).items()}
        draft.add("values", {"cap": dict.fromkeys(texts, "") | given})
        rows = counted(int(fillers.sum()), "row")
        reader.context.note(reader.table.place, f"a cap such as {quoted(texts[0])} is read as no cap, on {rows}")


def inspect_contracts(frame: Mapping[str, Any], reader: ColumnReader, rows: Rows, context: InferenceContext) -> None:
    """Raise the doubts that a table's words cast on its reading. They never change what is read."""
    table, layout = reader.table, reader.layout
    captions = [*table.titles, (table.heading_line, reader.named["balance"].heading), *rows.texts.items()]
    titles.doubt_titles(table, layout, captions, context)
    _check_row_count(rows, reader)
    _refuse_totals_among_contracts(frame, reader)
    if layout.strict:
        _refuse_unstated_units(reader)
        note_slight_rates(reader, frame["rate"])
        return
    _doubt_unstated_amortisation(ContractRows(dict(frame), reader))
    with reader.problems.gathering():
        titles.refuse_converting_twice(table.place, captions, frame["currency"].categories, context)


def _refuse_unstated_units(reader: ColumnReader) -> None:
    for name, column in reader.named.items():
        unit = _unit_in(column.heading) if name in TERM_COLUMNS and name not in DECLARED_COLUMNS else None
        unit = "basis_points" if name in RATE_COLUMNS and BASIS_POINTS.search(column.heading) else unit
        if unit and not reader.layout.unit_of(name):
            reader.problems.add(
                reader.table.place.at(reader.table.heading_line, column.index),
                f"{quoted(column.heading)} names a unit that the layout does not; say `units: {{{name}: {unit}}}`",
            )


def _doubt_unstated_amortisation(rows: ContractRows) -> None:
    frame, reader = rows.frame, rows.reader
    is_resetting = rows.being("rate_type", "floating") & rows.given("next_reset")
    unstated = (rows.being("rate_type", "fixed") | is_resetting) & ~rows.given("amortisation")
    unstated &= ~rows.being("side", "receive", "pay", "equity")
    if not unstated.any():
        return
    if "payment" in reader.named:
        interest = np.abs(frame["balance"] * frame["rate"]) * frame["frequency"] / 12
        repays = (np.abs(frame["payment"]) > _BEYOND_INTEREST * interest) & (frame["frequency"] > 0)
        is_last = np.abs(frame["payment"]) >= np.abs(frame["balance"])
        rows.need(unstated & repays & ~is_last, ("amortisation",), "a contract whose payment is more than its interest")
    told = f"{counted(int(unstated.sum()), 'contract')} with no amortisation, taken to repay at maturity"
    named_so = (name for name in frame["category"].categories if _REPAYS.search(name))
    doubted = next((name for name in named_so if (unstated & rows.being("category", name)).any()), "")
    although = f", although some are called {quoted(doubted)}" if doubted else ""
    reader.context.note_or_fail("amortisation", doubted, reader.table.place, told + although, fails=bool(doubted))


def _check_row_count(rows: Rows, reader: ColumnReader) -> None:
    """A footer such as `(1,204 rows affected)` shows whether the file is whole. It may count headings and totals."""
    counts = {line: found for line, text in rows.texts.items() if (found := _ROW_COUNT.fullmatch(text.casefold()))}
    if len(counts) != 1:
        return
    ((line, found),) = counts.items()
    stated, listed = (
        int((found[1] or found[2]).replace(",", "")[:18]),
        len(reader.table) + sum(int(mask.sum()) for mask in rows.left_out.values()),
    )
    if stated not in (listed, listed + 1, listed + rows.totals.sum()):
        fault = f"but the file has {counted(listed, 'row')}; look for missing or repeated rows, or remove this line"
        reader.problems.add(reader.table.place.at(line), f"it says {quoted(rows.texts[line])}, {fault}")


def _refuse_totals_among_contracts(frame: Mapping[str, Any], reader: ColumnReader) -> None:
    """A subtotal may have an account number and terms. `Total Checking` may be a product, so the sum decides."""
    balance = frame["balance"]
    for name, labels in frame.items():
        if not isinstance(labels, pd.Categorical) or name in ("reason", "approver"):
            continue
        texts = labels.categories[:MANY_VALUES]
        worded = np.flatnonzero(texts.str.contains(_MAY_HOLD_A_WORD))
        codes = [code for code, label in zip(worded, texts[worded].tolist(), strict=True) if is_total(label)]
        if not codes or (is_named := np.isin(labels.codes, codes)).sum() > MANY_VALUES:
            continue
        suspects = np.flatnonzero(is_named)
        running = np.concatenate([[0.0], np.cumsum(np.where(is_named, 0.0, np.nan_to_num(balance)))])
        is_sum = np.zeros(len(balance), dtype=bool)
        for number, row in enumerate(suspects):
            sums = running[row] - running[[0, *suspects[:number]]]
            is_sum[row] = balance[row] != 0 and bool((np.abs(sums - balance[row]) < 0.011).any())
        reader.refuse(
            name, is_sum, "is a total's, and the balance is the sum of the rows above; list it under `totals`"
        )
