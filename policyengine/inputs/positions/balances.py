"""The currency, sign and size of a table's amounts."""

import re
import string
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from policyengine.basics.text import counted
from policyengine.inputs import limits
from policyengine.inputs.columns import MONEY_COLUMNS
from policyengine.inputs.currencies import POUNDS
from policyengine.inputs.formats.cells import cell_key, quoted, tidy
from policyengine.inputs.formats.numbers import holds
from policyengine.inputs.formats.tables import Floats, as_mask, pick
from policyengine.inputs.positions.currency_numbers import currency_numbered
from policyengine.inputs.tables.column_reader import ColumnReader, categorical


def sign_fits(sign: str, currency: str) -> bool:
    """Whether an amount marked with this sign of money can be in this currency."""
    if re.fullmatch("[A-Z]{3}", sign):
        return sign == currency
    if sign.endswith("$"):
        return currency not in ("EUR", "CHF", "JPY", *POUNDS)
    return {"€": currency == "EUR", "£": currency in POUNDS, "¥": currency in ("JPY", "CNY", "CNH")}.get(sign, True)


def read_currencies(reader: ColumnReader, name: str, signed: str | None = None) -> "pd.Categorical[str]":
    """`signed` names a column of amounts whose signs of money must agree."""
    context, size = reader.context, len(reader.table)
    if name in reader.named:
        currencies = reader.labels(name, lambda text: currency_numbered(text) or cell_key(text).upper())
    else:
        currencies = categorical(np.full(size, -1, dtype=np.int8), [])
    if name == "currency" and currencies.categories.empty:
        _refuse_foreign_titles(reader)
        _refuse_foreign_categories(reader)
    for code, currency in enumerate(currencies.categories):
        if not re.fullmatch("[A-Z]{3}", currency):
            reader.refuse_cells(name, currencies.codes == code, "; expected a code such as EUR")
        elif context.exchange_rate(currency) is None:
            first = np.arange(size) == (currencies.codes == code).argmax()
            reader.refuse(name, first, context.no_exchange_rate(currency))
    if name == "currency" and (blank := currencies.codes < 0).any():
        if set(currencies.categories) - {context.currency}:
            rows = counted(int(blank.sum()), "row")
            context.note(reader.table.place, f"{rows} with no currency, taken to be in {context.currency}")
        if context.currency not in currencies.categories:
            currencies = currencies.add_categories([context.currency])
        currencies[blank] = context.currency
    if signed and context.fx is not None:
        _check_signs(reader, signed, currencies)
    return currencies


def _refuse_foreign_titles(reader: ColumnReader) -> None:
    table, context = reader.table, reader.context
    for text in (reader.named["balance"].heading, table.place.sheet or "", *(title for _, title in table.titles)):
        if context.currency_in(text) not in (None, context.currency):
            reader.problems.add(
                table.place.at(table.heading_line),
                f"{quoted(text)} names a currency other than {context.currency}, and no row has a currency; give each "
                "one, or in place of the column say `constants: {currency: EUR}`",
            )


def _refuse_foreign_categories(reader: ColumnReader) -> None:
    if foreign := set(reader.context.fx or ()) - {reader.context.currency}:
        reader.refuse_cells(
            "category",
            reader.named["category"].rows_where(lambda text: foreign & set(re.findall("[A-Z]+", text))),
            ", which names a currency under `fx`, and no row has a currency; give each one, or if all are in "
            f"{reader.context.currency}, say `constants: {{currency: {reader.context.currency}}}`",
        )


def _check_signs(reader: ColumnReader, name: str, currencies: "pd.Categorical[str]") -> None:
    column = reader.named[name]
    signs = [sign for sign in "$£€¥" if holds(column.values, sign)]
    if holds(column.values, *string.ascii_uppercase):
        codes = pc.extract_regex(column.values, r"(?P<code>[A-Z]{3})\s*(?:[-(\d]|$)")
        signs += [tidy(code) for code in pc.unique(pc.struct_field(codes.drop_null(), 0)).to_pylist()[:200]]
    for sign in signs:
        wrong = np.array([not sign_fits(sign, currency) for currency in currencies.categories])
        if wrong.any():
            rows = wrong[currencies.codes] & column.by_row(as_mask(pc.match_substring(column.values, sign)))
            reader.refuse_cells(name, rows, ", which is not in the row's currency; correct the one or the other")


def turn_signs(frame: dict[str, Any], reader: ColumnReader) -> None:
    """Make positive a side that is shown negative throughout, and refuse any other negative contract."""
    balance, side = frame["balance"], frame["side"]
    if not (balance < 0).any():
        return
    bears_interest = frame["rate_type"] != "non_interest"
    for name in ("liability", "pay"):
        rows = side == name
        # A provision or the like stands against its side's sign, so rows that bear interest decide.
        deciding = balance[rows & bears_interest] if (rows & bears_interest).any() else balance[rows]
        if (deciding < 0).any() and not (deciding > 0).any():
            if name == "liability" and balance[side == "equity"].sum() < 0:
                rows |= side == "equity"
            if balance[rows & ~bears_interest & (side == name)].sum() > 0:
                rows &= bears_interest | (side != name)
            balance[rows] = 0.0 - balance[rows]
            for other in frame.keys() & {"payment", "balloon", "other_balance"}:
                frame[other][rows] = np.abs(frame[other][rows])
            reader.context.note(reader.table.place, f"its {name} rows are shown negative, and are read as positive")
    reader.refuse_cells(
        "balance",
        (balance < 0) & bears_interest & (side != "equity") & (reader.table.records is None),
        "; expected a positive amount, on the other side if it is owed the other way",
    )
    if deductions := int((balance < 0).sum()):
        rows_told = counted(deductions, "negative row")
        reader.context.note(reader.table.place, f"{rows_told}, each deducted from its side")


def convert_money(frame: dict[str, Any], reader: ColumnReader, scale: float) -> None:
    """To whole units of the institution's currency."""
    for name in MONEY_COLUMNS:
        currency = "other_currency" if name == "other_balance" else "currency"
        if name not in frame:
            continue
        amounts: Floats = frame[name]
        if name != "balance":
            reader.refuse(name, amounts < 0, "is negative; expected a positive amount")
        too_large = (amounts > limits.AMOUNT) | (amounts < -limits.AMOUNT)
        reader.refuse_cells(name, too_large, ", too large to be an amount")
        if currency in frame and not too_large.any():
            rates = [reader.context.exchange_rate(each) or 1.0 for each in frame[currency].categories]
            factors = np.array([*rates, 1.0]) * scale
            if (factors != 1).any():
                amounts *= pick(factors, frame[currency].codes)
