"""A file of FIRE records as a table of positions, with a note of all that was assumed, left out or not read."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from policyengine.basics.dates import long_date
from policyengine.basics.problems import InputError, Problems
from policyengine.basics.text import counted, in_words, match_key
from policyengine.inputs import limits
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.cells import quoted
from policyengine.inputs.formats.dates import days_meant, is_near
from policyengine.inputs.formats.fire import Entry, read_lists
from policyengine.inputs.formats.tables import Column, Place, Table, text_array
from policyengine.inputs.layout import PositionLayout
from policyengine.inputs.period import UnreadColumn
from policyengine.inputs.read.fire.contracts import has_ended, rows_of
from policyengine.inputs.read.fire.records import Record, Row, cell, minor_digits, printable
from policyengine.inputs.read.fire.unread import unread_fields
from policyengine.inputs.read.totals import figure

_PLURALS = {"loans": "loan", "accounts": "account", "securities": "security", "derivatives": "derivative"}
_KINDS = tuple(_PLURALS.values())
_CASH_FLOWS = tuple(f"{kind}_cash_flow" for kind in _KINDS)
_SINGULAR = _PLURALS | {f"{name}s": name for name in _CASH_FLOWS}
# These detail the contracts of the lists that are read, and so add nothing to the book.
_DETAILS = re.compile("(?:loan|account|security|derivative)_(?:cash_flow|transaction)s?|collateral|agreement|guarantor")
_EXPECTED = "expected FIRE records: lists named loan, account, security or derivative, under `data`"
_MOST_NAMED = 5

Lists = dict[str, list[Entry]]


def fire_table(content: bytes, place: Place, layout: PositionLayout, context: ReadingContext) -> Table:
    """Return the file's contracts in our own columns, with amounts in whole units of their currencies.

    Each field that the layout names under `keep` or `select` is a column too. Notes, failures and unread fields are
    added to the context. Raises `InputError` with every record that cannot be read.
    """
    problems = Problems()
    lists = _lists(content, place, layout, problems)
    records = _records(lists, place, layout, context, problems)
    unread = _attach_cash_flows(records, lists)
    placed: list[tuple[Row, Record]] = []
    chosen: list[Record] = []
    ended: list[Record] = []
    days: set[str] = set()
    for record in records:
        rows, fault = [], None
        try:
            days.add(record.day("date"))
            is_over = has_ended(record, context.as_of)
            rows = [] if is_over else rows_of(record, layout, context.as_of)
        except (ValueError, OverflowError) as error:
            is_over, fault = False, error
        carried = _carried_fields(record, layout)
        if _is_excluded(carried | (rows[0] if rows else {}), layout):
            # The table's reader leaves it out and counts it, so nothing else about it matters.
            rows = rows or [_bare_row(record)]
        elif fault:
            problems.add(place.at(record.line), f"{record.kind} {quoted(record.text('id'))}: {fault}")
        else:
            chosen.append(record)
            if is_over:
                ended.append(record)
            elif rows and _amount(record) != 0:
                unread |= unread_fields(record, rows, context.as_of)
        placed += [(carried | row, record) for row in rows]

    for question, asked in _grouped(chosen, lambda record: record.questions).items():
        problems.add(place.at(asked[0].line), f"{_described(asked)}: {question}")
    problems.raise_if_any()
    if not placed:
        but = f" but {counted(len(ended), 'record')} cancelled, closed or redeemed" if ended else ""
        raise InputError.at(place.at(), f"holds no contracts on the balance sheet and no derivatives{but}; {_EXPECTED}")
    _report(chosen, ended, place, context)
    _check_dates(days, place, context)
    named = set(map(match_key, (*layout.keep, *layout.select)))
    context.unread_columns.extend(
        UnreadColumn(place.title, printable(name)) for name in sorted(unread) if match_key(name) not in named
    )
    return _table(placed, place, layout)


def _lists(content: bytes, place: Place, layout: PositionLayout, problems: Problems) -> Lists:
    """Return the file's lists by the standard's names, less the fields and other lists that the layout ignores."""
    ignored = set(map(match_key, layout.ignore)) - {"id"}
    ignored_lists = {_SINGULAR.get(name, name) for name in ignored} - set(_KINDS)
    lists: Lists = defaultdict(list)
    for written, entries in read_lists(content, place, _EXPECTED).items():
        name = _SINGULAR.get(written, written)
        if name in ignored_lists:
            continue
        lists[name] += [_without(ignored, entry) for entry in entries] if ignored else entries
        if name not in _KINDS and not _DETAILS.fullmatch(name) and any(map(_has_amount, entries)):
            problems.add(place.at(), f"the list {quoted(name)} holds balances and would not be read; {_EXPECTED}")
    return lists


def _without(names: set[str], entry: Entry) -> Entry:
    if not isinstance(entry.value, dict):
        return entry
    return Entry({name: value for name, value in entry.value.items() if name.casefold() not in names}, entry.line)


def _has_amount(entry: Entry) -> bool:
    return isinstance(entry.value, dict) and bool(entry.value.keys() & {"balance", "notional_amount"})


def _records(
    lists: Lists, place: Place, layout: PositionLayout, context: ReadingContext, problems: Problems
) -> list[Record]:
    """Return the contracts' records, each knowing the currency of its amounts."""
    constants = {match_key(name): value for name, value in layout.constants.items()}
    codes = {
        match_key(code): meaning
        for name, meanings in layout.values.items()
        if match_key(name) == "currency"
        for code, meaning in meanings.items()
    }
    records = []
    for kind in _KINDS:
        for number, (fields, line) in enumerate(lists[kind], 1):
            if not (isinstance(fields, dict) and isinstance(fields.get("id"), str | int)):
                problems.add(place.at(line), f"{kind} number {number} has no id; expected a record with one")
                continue
            written = printable(fields.get("currency_code") or constants.get("currency", context.currency)).strip()
            # Amounts that come converted are in the institution's currency, whatever the contract's is.
            currency = context.currency if context.fx is None else codes.get(written.casefold(), written)
            records.append(Record(kind, fields, line, currency.upper()))
    return records


def _attach_cash_flows(records: Sequence[Record], lists: Lists) -> set[str]:
    """Give each record its listed cash flows, and return the names of the lists with a flow of no record's."""
    unread = set()
    for kind, name in zip(_KINDS, _CASH_FLOWS, strict=True):
        owners = _grouped((record for record in records if record.kind == kind), lambda record: [record.text("id")])
        for fields, line in lists[name]:
            legs = owners.get(printable(fields.get(f"{kind}_id")), []) if isinstance(fields, dict) else []
            if len(legs) > 1:  # a derivative's two legs with one id
                position = {"receive": "long", "pay": "short"}.get(str(fields.get("leg")).lower())
                legs = [leg for leg in legs if position in (None, str(leg.fields.get("position")).lower())]
            if not legs:
                unread.add(name)
            for record in legs:
                record.cash_flows.append(Record(name, fields, line, record.currency))
    return unread


def _carried_fields(record: Record, layout: PositionLayout) -> Row:
    """Return the text of the fields that the layout keeps or selects by, under the layout's spelling of their names."""
    if not (layout.keep or layout.select):
        return {}
    values = {name.casefold(): value for name, value in record.fields.items()}
    return {name: _as_text(values.get(name.casefold())) for name in (*layout.keep, *layout.select)}


def _as_text(value: Any) -> str:
    return "" if value is None else printable(value if isinstance(value, str) else json.dumps(value))


def _is_excluded(row: Row, layout: PositionLayout) -> bool:
    return any(match_key(row[name]) in map(match_key, choice.exclude) for name, choice in layout.select.items())


def _bare_row(record: Record) -> Row:
    """Return as much of a row as is needed to count a record that `select` leaves out."""
    return {
        "id": record.text("id"),
        "side": _as_text(record.fields.get("asset_liability")),
        "currency": _as_text(record.fields.get("currency_code")),
        "balance": cell(_amount(record)),
    }


def _amount(record: Record) -> Decimal | None:
    """Return the record's size in whole units of its currency, or None if that cannot be read."""
    names = ("balance", "notional_amount") if record.kind in ("loan", "account") else ("notional_amount", "balance")
    try:
        amounts = [amount for amount in map(record.money, names) if amount is not None]
    except ValueError:
        return None
    if record.kind != "loan":  # a loan's notional is what was lent, and says nothing of what is left
        amounts.sort(key=lambda amount: amount == 0)
    return amounts[0] if amounts and abs(amounts[0]) < limits.AMOUNT else None


def _grouped(records: Iterable[Record], keys_of: Callable[[Record], Iterable[str]]) -> dict[str, list[Record]]:
    groups: dict[str, list[Record]] = {}
    for record in records:
        for key in keys_of(record):
            groups.setdefault(key, []).append(record)
    return groups


def _described(records: Sequence[Record]) -> str:
    """Return the first few ids and the amount of them all, so that a reader can judge whether they matter."""
    totals: dict[str, Decimal] = defaultdict(Decimal)
    for record in records:
        amount = _amount(record)
        if amount is not None:
            totals[record.currency[:3]] += abs(amount)
    named = [quoted(record.text("id")) for record in records[:_MOST_NAMED]]
    if len(records) > _MOST_NAMED:
        named.append(counted(len(records) - _MOST_NAMED, "other"))
    sums = in_words(f"{currency} {figure(float(total))}" for currency, total in totals.items())
    return f"{in_words(named)} ({sums})" if totals else in_words(named)


def _report(records: Sequence[Record], ended: Sequence[Record], place: Place, context: ReadingContext) -> None:
    """Add to the context what was left out, assumed and doubted."""
    if ended:
        count = counted(len(ended), "record")
        context.note(place, f"{count} cancelled, closed or redeemed, and left out: {_described(ended)}")
    for remark, touched in _grouped(records, lambda record: record.remarks).items():
        context.note(place, f"{remark}: {_described(touched)}")
    for doubt, touched in _grouped(records, lambda record: record.doubts).items():
        context.fail("terms", doubt.partition(",")[0], place, f"{_described(touched)}: {doubt}")
    for currency, touched in _grouped(records, lambda record: [record.currency]).items():
        if minor_digits(currency) is None:
            told = f"ISO 4217 lists no minor unit for {quoted(currency)}, so amounts are taken to be in hundredths"
            context.note(place, f"{told}: {_described(touched)}")
    if context.scale != 1:
        context.note(place, "its amounts are in minor units, as its standard says, whatever the period's scale")


def _check_dates(days: set[str], place: Place, context: ReadingContext) -> None:
    others = sorted(days - {"", context.as_of.isoformat()})
    if others:
        told = f"it has records dated {in_words(others[:_MOST_NAMED])}, but the period is {long_date(context.as_of)}"
        is_far = not all(is_near(days_meant(day), context.as_of) for day in others)
        context.note_or_fail("reporting-date", others[0], place, told, fails=is_far)


def _table(placed: Sequence[tuple[Row, Record]], place: Place, layout: PositionLayout) -> Table:
    rows = [row for row, _ in placed]
    names = dict.fromkeys(["id", "side", "category", "balance", "rate_type"])
    names |= dict.fromkeys(name for row in rows for name, value in row.items() if value)
    names |= dict.fromkeys([*layout.keep, *layout.select])
    columns = (Column(name, index, text_array(row.get(name, "") for row in rows)) for index, name in enumerate(names))
    lines = np.array([record.line or 1 for _, record in placed], dtype=np.int32)
    return Table(place, tuple(columns), lines, heading_line=0, records=[row["id"] for row in rows])
