"""The currency, sign and size of a table's amounts."""

import re
import string
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from policyengine.basics.text import counted
from policyengine.inputs import limits
from policyengine.inputs.columns import MONEY_COLUMNS, SIDES
from policyengine.inputs.formats.cells import cell_key, tidy
from policyengine.inputs.formats.numbers import holds
from policyengine.inputs.formats.tables import Floats, Mask, as_mask, pick
from policyengine.inputs.read.values import ColumnReader, categorical

POUNDS = ("GBP", "IMP", "JEP", "GGP", "GIP", "FKP", "SHP", "EGP", "LBP", "SSP", "SYP")
OTHER_SIDE = {"asset": "liability", "liability": "asset", "equity": "equity", "receive": "pay", "pay": "receive"}
_NUMBERED = (
    "AED 784 AUD 036 BRL 986 CAD 124 CHF 756 CNY 156 CZK 203 DKK 208 EUR 978 GBP 826 HKD 344 HUF 348 ILS 376 INR 356 "
    "ISK 352 JPY 392 KRW 410 MKD 807 MOP 446 MXN 484 MYR 458 NOK 578 NZD 554 PLN 985 RON 946 RSD 941 SAR 682 SEK 752 "
    "SGD 702 THB 764 TRY 949 TWD 901 USD 840 ZAR 710"
)
_CODES = {number: code for code, number in re.findall(r"(\w+) (\d+)", _NUMBERED)}


def currency_numbered(text: str) -> str | None:
    """Return the code of the currency with this ISO 4217 number, whose first 0 a spreadsheet may have dropped."""
    return _CODES.get(text.zfill(3))


def sign_fits(sign: str, currency: str) -> bool:
    """Return True if an amount marked with this sign of money can be in this currency."""
    if re.fullmatch("[A-Z]{3}", sign):
        return sign == currency
    if sign.endswith("$"):
        return currency not in ("EUR", "CHF", "JPY", *POUNDS)
    return {"€": currency == "EUR", "£": currency in POUNDS, "¥": currency in ("JPY", "CNY", "CNH")}.get(sign, True)


def read_currencies(reader: ColumnReader, name: str, signed: str | None = None) -> "pd.Categorical[str]":
    """Return each row's currency. `signed` names a column of amounts whose signs of money must agree."""
    context, size = reader.context, len(reader.table)
    if name in reader.named:
        currencies = reader.labels(name, lambda text: currency_numbered(text) or cell_key(text).upper())
    else:
        currencies = categorical(np.full(size, -1, dtype=np.int8), [])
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


def settle_signs(frame: dict[str, Any], reader: ColumnReader) -> None:
    """Make positive a side that is shown negative throughout, and treat other negative rows as the layout says."""
    balance, side, treatment = frame["balance"], frame["side"], reader.layout.negative_balances
    if not (balance < 0).any():
        return
    if treatment in ("other_side", "positive"):
        rows = (balance < 0) & (side != "equity")
        _turn(frame, rows)
        if treatment == "other_side":
            others = np.array([SIDES.index(OTHER_SIDE[name]) for name in SIDES], dtype=np.int8)
            frame["side"] = categorical(np.where(rows, others[side.codes], side.codes), SIDES)
        fate = "moved to the other side" if treatment == "other_side" else "read as positive"
        reader.context.note(reader.table.place, f"{counted(int(rows.sum()), 'negative row')}, each {fate}")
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
            _turn(frame, rows)
            reader.context.note(reader.table.place, f"its {name} rows are shown negative, and are read as positive")
    reader.refuse_cells(
        "balance",
        (balance < 0) & bears_interest & (side != "equity") & (reader.table.records is None and not treatment),
        "; expected a positive amount, on the other side if it is owed the other way, or else `negative_balances`",
    )
    if deductions := int((balance < 0).sum()):
        reader.context.note(reader.table.place, f"{counted(deductions, 'negative row')}, each deducted from its side")


def _turn(frame: dict[str, Any], rows: Mask) -> None:
    frame["balance"][rows] = 0.0 - frame["balance"][rows]
    for name in frame.keys() & {*MONEY_COLUMNS} - {"balance"}:
        frame[name][rows] = np.abs(frame[name][rows])


def convert_money(frame: dict[str, Any], reader: ColumnReader, scale: float) -> None:
    """Bring every column of money to whole units of the institution's currency."""
    for name in (name for name in MONEY_COLUMNS if name in frame):
        currency = "other_currency" if name == "other_balance" else "currency"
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
