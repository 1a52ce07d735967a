"""The other names by which exports know our columns and our words. All are compared by `word_key`."""

import re
from collections.abc import Callable, Mapping, Sequence

from policyengine.inputs.formats.cells import word_key
from policyengine.inputs.read import positions


def spellings(others: Mapping[str, str]) -> dict[str, str]:
    """Return our name for each spelling, by that spelling's key."""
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
        "intragroup": "",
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
        "monthly": "month, m",
        "quarterly": "quarter, q",
        "semiannual": "semiannually, half-yearly, six-monthly, semi",
        "annual": "annually, yearly, year",
        "at_maturity": "maturity, on maturity",
    }
)


def speller(name: str) -> Callable[[str], str | None]:
    """Return a function that gives our word for another spelling of it in this column, or None."""
    words = {**CHOICE_WORDS, "instrument": INSTRUMENT_WORDS}.get(name, _FREQUENCY_WORDS)
    return lambda text: words.get(word_key(text))


def frequency_in_months(text: str) -> int | None:
    """Return the months between payments, for a frequency in any spelling that we know; or None."""
    return positions.frequency_in_months(_FREQUENCY_WORDS.get(word_key(text), text))


# What follows is good enough to propose to a user, and never good enough to read a file by.
# The first that fits wins, so `rate type` and `reset date` come before `rate`.
_HEADINGS = {
    "months_to_maturity": "rem.*(term|month|mth)|restlaufzeit",
    "next_reset": "reset|repric|rprc|rprs|revis|rate(chg|change|adj|review)|zinsanpass"
    "|reversion|fix.*(end|expir|until)",
    "maturity": "matur|^mat(dt|date)|enddt|duedate|venc|echeance|falligkeit|scadenza",
    "start": "^(start|orig|open|issue).*(dt|date)$|apertura|beginn",
    "rate_type": "(rate|int|interest)(type|typ|cd|code|ind|flag)|fix.*(var|float)|modalidad|zinsart|typedetaux",
    "frequency": "freq|frec|^periodo|periodic|turnus",
    "payment": "^(pmt|pay|payment|pi|pandi|sched.*)(amt|amount)$",
    "spread": "margin|spread",
    "cap": "ceil|(rate|life|lifetime)cap|maxrate",
    "floor": "floor|minrate",
    "amortisation": "amort|repay.*(type|typ|code)|tilgung",
    "currency": "ccy|currency|currcd|moneda|divisa|devise|wahrung|moeda",
    "side": "^(side|lado|seite|sens)$|assetliab",
    "category": "prod|categor|kategor|(loan|acct|account)type",
    "balance": "bal|princ|outstand|saldo|solde|encours|betrag|importe|montant",
    "rate": "rate|intrt|coupon|^tipo$|tasa|taux|zins|tasso|taxa",
    "id": "(acct|account|loan|deal|contract)(id|no|nbr|num|number)|contrat|vertrag|konto",
}
# These make another figure of it: the original balance, the last reset.
_NOT_CURRENT = "orig|init|prior|prev|last|avg|average|pastdue|arrear|delinq|accr|escrow|limit|avail|balloon|chargeoff"
_CURRENT_ONLY = ("months_to_maturity", "next_reset", "maturity", "balance", "rate", "payment")
_OTHER_WORDS = {
    "side": spellings(
        {
            "asset": "act, activo, actif, aktiva, aktiv, attivo, ativo, ast",
            "liability": "pas, pasivo, passif, passiva, passiv, passivo, lia, lbl",
            "equity": "eq, patrimonio, eigenkapital, capitaux propres",
        }
    ),
    "rate_type": spellings(
        {
            "fixed": "fijo, fixe, fest, fisso, fixo, fxd",
            "floating": "var, flt, variabel, variabile, variavel, arm, adj",
            "managed": "administrado, administre, adm, admin, mgd",
        }
    ),
    "amortisation": spellings(
        {
            "annuity": "frances, ann, annuitat, annuite, francese, amortising, amortizing",
            "linear": "lin, lineal, lineaire",
            "bullet": "in fine, endfallig, blt",
        }
    ),
    "frequency": spellings(
        {
            "monthly": "mensual, mensuel, monatlich, mensile, mth, mthly",
            "quarterly": "trimestral, trimestriel, vierteljahrlich, qtr, qtly",
            "semiannual": "semestral, semestriel, halbjahrlich, s, sa",
            "annual": "anual, annuel, jahrlich, a, y",
        }
    ),
}


def guess_column(heading: str) -> str | None:
    """Return the column of ours that a heading resembles, or None."""
    key = word_key(heading[:200])
    name = next((name for name, pattern in _HEADINGS.items() if re.search(pattern, key)), None)
    is_other = name in _CURRENT_ONLY and re.search(_NOT_CURRENT, key)
    return None if is_other or (name == "next_reset" and "freq" in key) else name


def guess_value(name: str, code: str) -> str | None:
    """Return the word of ours that a code in this column probably stands for, or None."""
    return _OTHER_WORDS.get(name, {}).get(word_key(code))


def guess_by_content(codes: Sequence[str]) -> str | None:
    """Return the column whose words these all are, or None. Single letters could be anything."""
    if not any(len(code) > 1 for code in codes):
        return None
    for name in ("side", "rate_type", "amortisation"):
        if all(word_key(code) in CHOICE_WORDS[name] or guess_value(name, code) for code in codes):
            return name
    is_frequency = all(frequency_in_months(code) is not None or guess_value("frequency", code) for code in codes)
    return "frequency" if is_frequency and any(code.isalpha() for code in codes) else None
