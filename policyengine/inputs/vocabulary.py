"""The other names by which exports know our columns and our words. All are compared by `word_key`."""

import re
from collections.abc import Mapping

from policyengine.inputs.columns import AT_MATURITY
from policyengine.inputs.formats.cells import word_key


def spellings(others: Mapping[str, str]) -> dict[str, str]:
    """From each spelling's key to our name."""
    return {word_key(other): name for name, listed in others.items() for other in (name, *listed.split(",")) if other}


_SIDE = "asset/liability, asset or liability, a/l, balance sheet side, bs side"
_CATEGORY = "product, product type, product name, product category, product group"
_CURRENCY = "ccy, currency code, curr, cur, iso currency"
_ADJUSTMENT = {"reason": "", "approver": "approved by"}

POSITION_HEADINGS = spellings(
    {
        "id": "contract, contract id, contract no, contract number, contract ref, account id, account no,"
        "account number, acct no, loan id, loan no, loan number, deal id, deal no, trade id, position id, reference,"
        "ref, identifier, account #, acct #, loan #",
        "side": _SIDE,
        "category": _CATEGORY,
        "currency": _CURRENCY,
        "balance": "amount, outstanding, outstanding balance, balance outstanding, outstanding principal, principal,"
        "principal balance, principal outstanding, current balance, outstanding amount, notional, notional amount, bal",
        "rate": "interest rate, int rate, current rate, coupon, coupon rate, rate pct, rate percent, annual rate",
        "rate_type": "interest type, interest rate type, fixed/floating, fixed or floating, fixed/variable, fix/float",
        "maturity": "maturity date, matures, mat date, final maturity, end date, date of maturity",
        "next_reset": "next reset date, reset date, next repricing, next repricing date, repricing date, reprice date,"
        "next reprice date, next rate reset, next rate change, next rate change date",
        "frequency": "payment frequency, pay frequency, repayment frequency, coupon frequency, freq, pay freq",
        "amortisation": "amortization, amortisation type, amortization type, repayment type, repayment method, amort",
        "start": "start date, origination date, issue date, value date, open date, effective date",
        "earliest": "earliest date, earliest withdrawal",
        "book": "",
        "day_count": "day count convention, day count basis, day basis",
        "payment": "instalment, installment, payment amount",
        "index": "reference rate, rate index, benchmark",
        "spread": "margin",
        "cap": "rate cap, cap rate",
        "floor": "rate floor, floor rate",
        "instrument": "",
        "counterparty": "",
        "purpose": "",
        "floating_rate": "",
        "floating_frequency": "",
        "other_currency": "",
        "other_balance": "",
        "strike": "strike rate",
        "expiry": "",
        "volatility": "",
        "market_yield": "",
        "months_to_maturity": "remaining months, months remaining, remaining term months",
        "months_to_reset": "months to next reset, months to repricing",
        "original_months": "original term months",
    }
    | _ADJUSTMENT
)
GAP_HEADINGS = spellings(
    {
        "side": _SIDE,
        "category": f"{_CATEGORY}, item, line item, description",
        "currency": _CURRENCY,
        "band": "bucket, time band, time bucket, repricing band, repricing bucket, maturity band, maturity bucket,"
        "repricing period, tenor, term, period, time period, maturity",
        "amount": "balance, principal, value",
        "id": "",
    }
    | _ADJUSTMENT
)
CURVE_HEADINGS = spellings(
    {
        "currency": _CURRENCY,
        "tenor": "term, maturity, years, months, tenor years, maturity years, tenor months, days, tenor days,"
        "data type fm",
        "rate": "yield, zero rate, spot rate, par rate, par yield, zero, spot, interest rate, obs value, value,"
        "mid, mid rate, swap rate",
        "date": "observation date, time period, as of, as of date, as at, curve date, valuation date,"
        "business date, reporting date",
    }
)

SIDE_WORDS = spellings(
    {
        "asset": "assets, a",
        "liability": "liabilities, liab, l",
        "equity": "capital, e",
        "receive": "rec, receive leg",
        "pay": "pay leg",
    }
)
RATE_TYPE_WORDS = spellings(
    {
        "fixed": "fix, fixed rate",
        "floating": "float, floating rate, variable, variable rate, adjustable, tracker, indexed",
        "managed": "administered, managed rate, administered rate, discretionary",
        "non_interest": "non-interest bearing, nib, non-rate sensitive, non-sensitive",
    }
)
AMORTISATION_WORDS = spellings(
    {
        "bullet": "interest only, int only, io, at maturity, bullet repayment",
        "annuity": "level payment, french, repayment, capital repayment, capital and interest, principal and interest,"
        "p&i, c&i, blended, blended payment, equal instalments, equal installments",
        "linear": "equal principal, straight line, constant principal, fixed principal, principal plus interest",
    }
)
DAY_COUNT_WORDS = spellings(
    {
        "30/360": "30u/360, 30/360 us, bond basis",
        "30e/360": "eurobond basis",
        "30/365": "",
        "act/360": "actual/360, a/360",
        "act/365": "actual/365, a/365, act/365f, act/365 fixed, actual/365 fixed",
        "act/act": "actual/actual, a/a, act/act isda, actual/actual isda",
    }
)
INSTRUMENT_WORDS = spellings(
    {
        "swap": "irs, interest rate swap",
        "fra": "forward rate agreement",
        "future": "futures",
        "fx_forward": "",
        "cap": "",
        "floor": "",
        "payer_swaption": "",
        "receiver_swaption": "",
    }
)
#: For each of `columns.CHOICES`.
CHOICE_WORDS = {
    "side": SIDE_WORDS,
    "rate_type": RATE_TYPE_WORDS,
    "amortisation": AMORTISATION_WORDS,
    "day_count": DAY_COUNT_WORDS,
}
_FREQUENCY_WORDS = spellings(
    {
        "1": "monthly, month, m",
        "3": "quarterly, quarter, q",
        "6": "semiannual, semiannually, half-yearly, six-monthly, semi",
        "12": "annual, annually, yearly, year",
        str(AT_MATURITY): "at maturity, maturity, on maturity",
    }
)


def frequency_in_months(text: str) -> int | None:
    """A bare number is refused: 12 could be every twelve months or twelve times a year."""
    key = word_key(text)
    if key in _FREQUENCY_WORDS and not key.isdigit():
        return int(_FREQUENCY_WORDS[key])
    if term := re.fullmatch(
        r"(?:p|every )?([1-9]\d{0,2})[ -]?(m|mo|mths?|months?|monthly|y|yrs?|years?)", text.lower()
    ):
        months = int(term[1]) * (12 if term[2][0] == "y" else 1)
        return months if months <= 1200 else None
    return None
