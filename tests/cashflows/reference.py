"""The manual's conventions in plain Python, one payment at a time, with QuantLib's day counts."""

import math
from datetime import timedelta
from decimal import Decimal

import QuantLib as ql

from policyengine.basics.dates import add_months

DAY_COUNTERS = {
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30e/360": ql.Thirty360(ql.Thirty360.European),
    "30/365": ql.Thirty365(),
    "act/360": ql.Actual360(),
    "act/365": ql.Actual365Fixed(),
    "act/act": ql.ActualActual(ql.ActualActual.ISDA),
}


def ql_date(day):
    return ql.Date(day.day, day.month, day.year)


def periods(row, as_of):
    """(begin, end, years) of each remaining period."""
    months, maturity, start, day_count = row["frequency"], row["maturity"], row.get("start"), row.get("day_count")
    if months == 0:
        return [(start, maturity, DAY_COUNTERS[day_count or "act/365"].yearFraction(ql_date(start), ql_date(maturity)))]
    found = []
    while (end := add_months(maturity, -months * len(found))) > max(as_of, start or as_of):
        full = add_months(maturity, -months * (len(found) + 1))
        begin = max(full, start or full)
        if day_count:
            years = DAY_COUNTERS[day_count].yearFraction(ql_date(begin), ql_date(end))
        else:
            years = months / 12 * (end - begin).days / (end - full).days
        found.append((begin, end, years))
    return found[::-1]


def scheduled(row, as_of):
    """(begin, end, years, opening balance, closing balance) of each remaining period, worked to 28 digits."""
    remaining = periods(row, as_of)
    balance, rate = Decimal(row["balance"]), Decimal(row["rate"])
    balloon = abs(Decimal(row.get("balloon") or 0)).copy_sign(balance)
    until = row.get("interest_only_until") or as_of
    repaying = [period for period in remaining if period[1] > until] or remaining[-1:]
    amortising = balance - balloon
    discount, annuity = Decimal(1), Decimal(0)
    for _, _, years in repaying:
        discount /= 1 + rate * Decimal(years)
        annuity += discount
    for begin, end, years in remaining:
        if end == row["maturity"]:
            principal = balance
        elif row["amortisation"] == "bullet" or end <= until:
            principal = 0
        elif row["amortisation"] == "linear":
            principal = amortising / len(repaying)
        elif row.get("payment"):
            principal = Decimal(row["payment"]) - balance * rate * Decimal(years)
            if (balance - principal - balloon) * Decimal(row["balance"]) < 0:
                principal = balance - balloon
        else:
            principal = amortising / annuity - (balance - balloon) * rate * Decimal(years)
        yield begin, end, years, float(balance), float(balance - principal)
        balance -= principal


def is_overnight(row, as_of):
    reset = row.get("next_reset")
    undated = row["rate_type"] == "managed" or (row["rate_type"] == "floating" and not reset)
    return undated or min(row["maturity"], reset or row["maturity"]) <= as_of


def flows(row, as_of, prepayment=0.0, at_earliest=False):
    """(date, principal, interest)."""
    ends = min(row["maturity"], (at_earliest and row.get("earliest")) or row["maturity"])
    if is_overnight(row, as_of) or ends <= as_of:
        return [(as_of + timedelta(days=1), row["balance"], 0.0)]
    reprices = min(ends, row.get("next_reset") or ends)
    found, surviving, repriced = [], 1.0, False
    for begin, end, years, opening, closing in scheduled(row, as_of):
        daily = opening * surviving * years / (end - begin).days
        if end <= reprices:
            prepaid = closing * surviving * (1 - (1 - prepayment) ** (row["frequency"] / 12))
            found.append((end, (opening - closing) * surviving + prepaid, opening * surviving * years * row["rate"]))
            surviving *= (1 - prepayment) ** (row["frequency"] / 12)
            continue
        if not repriced:
            found.append((reprices, opening * surviving, daily * max((reprices - begin).days, 0) * row["rate"]))
            repriced = True
        days = (min(end, ends) - max(begin, reprices)).days
        if days > 0 and row.get("spread"):
            found.append((min(end, ends), 0.0, daily * days * row["spread"]))
    return found


def embedded_option(row, as_of, zero_rate, volatility, at_earliest=False):
    """What a floating row's floor, less its cap, is worth to the lender, one period at a time."""
    ends = min(row["maturity"], (at_earliest and row.get("earliest")) or row["maturity"])
    first_day = as_of if is_overnight(row, as_of) or ends <= as_of else row["next_reset"]
    ends, worth = max(ends, as_of + timedelta(days=1)), 0.0

    def discount(day):
        return math.exp(-zero_rate((day - as_of).days / 365) * (day - as_of).days / 365)

    for begin, end, years, opening, _ in scheduled(row, as_of):
        fixing, paid = max(begin, first_day), min(end, ends)
        accrual = years * (paid - fixing).days / (end - begin).days
        if accrual <= 0:
            continue
        rate = (discount(fixing) / discount(paid) - 1) / accrual + (row.get("spread") or 0)
        deviation = volatility * math.sqrt((fixing - as_of).days / 365)
        for bound, kind, sign in (("floor", ql.Option.Put, 1), ("cap", ql.Option.Call, -1)):
            if row.get(bound) is not None:
                payoff = ql.bachelierBlackFormula(kind, row[bound], rate, deviation)
                worth += sign * opening * accrual * discount(paid) * payoff
    return worth
