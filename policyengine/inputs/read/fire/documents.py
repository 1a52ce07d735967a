"""The FIRE data standard's JSON (loans, accounts, securities and derivatives) as a table of contracts."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from policyengine.basics.dates import long_date
from policyengine.basics.problems import InputError, Problems
from policyengine.basics.text import counted, in_words, marked_encoding
from policyengine.inputs import limits
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.cells import quoted
from policyengine.inputs.formats.tables import Column, Place, Table, text_array
from policyengine.inputs.layout import PositionLayout
from policyengine.inputs.read.fire.balance_sheet import balance_sheet_rows
from policyengine.inputs.read.fire.derivatives import derivative_rows
from policyengine.inputs.read.fire.records import Record, Row, Translation
from policyengine.inputs.reporting_dates import days_meant, is_near
from policyengine.inputs.rounding import figure

_KINDS = ("loan", "account", "security", "derivative")
# These detail the contracts of the lists that are read, and so add nothing to the book.
_DETAILS = re.compile("(?:loan|account|security|derivative)_(?:cash_flow|transaction)s?|collateral|agreement|guarantor")
_EXPECTED = "expected FIRE records: lists named loan, account, security or derivative, under `data`"

Lists = dict[str, list[Any]]


def fire_table(content: bytes, place: Place, layout: PositionLayout, context: ReadingContext) -> Table:
    text, lists = _parsed(content, place)
    cash_flows = [fields for fields in lists["derivative_cash_flow"] if isinstance(fields, dict)]
    translation, problems = Translation(context.as_of, layout, cash_flows), Problems()
    lines = _lines_by_id(text)
    placed = list(_rows(translation, lists, lines, place, problems))
    for question, identifiers in translation.questions.items():
        problems.add(place.at(lines.get(identifiers[0], [1])[0]), f"{_touched(lists, identifiers)}: {question}")
    for kind, records in lists.items():
        if kind not in _KINDS and not _DETAILS.fullmatch(kind) and any(map(_has_amount, records)):
            problems.add(place.at(), f"the list {quoted(kind)} holds balances and would not be read; {_EXPECTED}")
    problems.raise_if_any()
    if not placed:
        raise InputError.at(place.at(), f"holds no contracts on the balance sheet and no derivatives; {_EXPECTED}")
    for remark, identifiers in translation.remarks.items():
        context.note(place, f"{remark}: {_touched(lists, identifiers)}")
    if days := sorted(translation.days - {context.as_of.isoformat()}):
        told = f"it has records dated {in_words(days[:5])}, but the period is {long_date(context.as_of)}"
        is_far = not all(is_near(days_meant(day), context.as_of) for day in days)
        context.note_or_fail("reporting-date", days[0], place, told, fails=is_far)
    if context.scale != 1:
        context.note(place, "its amounts are in cents, as its standard says, whatever the period's scale")
    rows, row_lines = zip(*placed, strict=True)
    names = dict.fromkeys(["id", "side", "category", "balance", "rate_type"])
    names |= dict.fromkeys(name for row in rows for name, value in row.items() if value)
    columns = (Column(name, index, text_array(row.get(name, "") for row in rows)) for index, name in enumerate(names))
    identifiers = [row["id"] for row in rows]
    return Table(place, tuple(columns), np.array(row_lines, dtype=np.int32), heading_line=0, records=identifiers)


def _rows(
    translation: Translation, lists: Lists, lines: dict[str, list[int]], place: Place, problems: Problems
) -> Iterator[tuple[Row, int]]:
    """Each with its record's line."""
    for kind in _KINDS:
        for number, fields in enumerate(lists[kind], 1):
            if not _has_id(fields):
                problems.add(place.at(), f"{kind} number {number} has no id; expected a record with one")
                continue
            found = lines.get(str(fields["id"]), [1])
            line = found.pop(0) if len(found) > 1 else found[0]
            try:
                row = translation.common_row(kind, record := Record(fields))
                if kind == "derivative":
                    made = derivative_rows(translation, row, record)
                else:
                    made = balance_sheet_rows(translation, kind, row, record)
            except ValueError as error:
                problems.add(place.at(line), f"{kind} {quoted(str(fields['id']))}: {error}")
            else:
                yield from ((row, line) for row in made)


def _has_id(fields: Any) -> bool:
    return isinstance(fields, dict) and isinstance(fields.get("id"), str | int)


def _has_amount(fields: Any) -> bool:
    return isinstance(fields, dict) and bool(fields.keys() & {"balance", "notional_amount"})


def _touched(lists: Lists, identifiers: list[str]) -> str:
    """The first few records and the amount of them all, so that a reader can judge whether they matter."""
    wanted, cents = set(identifiers), defaultdict[str, float](float)
    for fields in (fields for kind in _KINDS for fields in filter(_has_id, lists[kind])):
        amount = fields.get("balance", fields.get("notional_amount"))
        if str(fields["id"]) in wanted and isinstance(amount, int | float) and abs(amount) < limits.AMOUNT:
            cents[str(fields.get("currency_code") or "")[:3]] += abs(amount)
    named = list(map(quoted, identifiers[:5]))
    if others := len(identifiers) - len(named):
        named.append(counted(others, "other"))
    sums = in_words(f"{currency} {figure(amount / 100)}".strip() for currency, amount in cents.items())
    return f"{in_words(named)} ({sums})" if cents else in_words(named)


def _parsed(content: bytes, place: Place) -> tuple[str, Lists]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = dict(pairs)
        if len(fields) < len(pairs):
            keys = [key for key, _ in pairs]
            repeated = next(key for key in fields if keys.count(key) > 1)
            raise InputError.at(place.at(), f"one object gives {quoted(repeated)} twice; keep one")
        return fields

    try:
        text = content.decode(marked_encoding(content[:4]) or "utf-8")
        document = json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError.at(place.at(error.lineno), f"is not valid JSON ({error.msg}); {_EXPECTED}") from error
    except (ValueError, RecursionError) as error:
        raise InputError.at(place.at(), f"cannot be read as JSON in UTF-8; {_EXPECTED}") from error
    lists: Lists = defaultdict(list)
    for kind, records in _lists(document):
        lists[kind] += records if isinstance(records, list) else [records]
    return text, lists


def _lists(document: Any) -> Iterator[tuple[str, Any]]:
    plurals = {"loans": "loan", "accounts": "account", "securities": "security", "derivatives": "derivative"}
    for batch in document if isinstance(document, list) else [document]:
        data = batch.get("data", batch) if isinstance(batch, dict) else None
        if isinstance(data, dict):
            yield from ((plurals.get(kind.lower(), kind.lower()), records) for kind, records in data.items())


def _lines_by_id(text: str) -> dict[str, list[int]]:
    lines: dict[str, list[int]] = defaultdict(list)
    line, done = 1, 0
    for found in re.finditer(r'"id"\s*:\s*"?([^"\n,}]*)', text):
        line, done = line + text.count("\n", done, found.start()), found.start()
        lines[found[1]].append(line)
    return lines
