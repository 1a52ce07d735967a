"""The manual's earnings simulation in plain Python: one contract, and one tranche of it, at a time.

Time is in months from the reporting date. A tranche is an amount written at one time and one rate.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass
from datetime import timedelta
from fractions import Fraction
from functools import cache

from policyengine.basics.dates import add_months
from tests.cashflows import reference
from tests.cashflows.books import AS_OF

MONTH_ENDS = [add_months(AS_OF, month) for month in range(500)]


@dataclass(frozen=True)
class Assumed:
    """What is assumed of one contract in one scenario. `shift` takes a month, from 1, and a tenor in years."""

    shift: object
    market_rate: float
    run_off: bool = False
    growth: float = 0.0
    pass_through: float = 1.0
    lag: int = 0
    rate_floor: float = math.nan
    core_share: float = 0.0
    core_months: int = 0
    core_evenly: bool = False
    prepayment: float = 0.0
    early_redemption: float = 0.0


@cache
def moment(day):
    """(month, time). A month-end belongs to the month that it ends, and the reporting date to the first."""
    if day <= AS_OF:
        return 1, Fraction(0)
    month = bisect_left(MONTH_ENDS, day)
    return month, month - Fraction((MONTH_ENDS[month] - day).days, (MONTH_ENDS[month] - MONTH_ENDS[month - 1]).days)


class Contract:
    def __init__(self, row, assumed, horizon):
        self.row, self.assumed, self.horizon = row, assumed, horizon
        self.income = [0.0] * horizon
        self.start = max(row.get("start") or AS_OF, AS_OF)
        self.is_overnight = reference.is_overnight(row, AS_OF)
        self.reprices = min(row["maturity"], row.get("next_reset") or row["maturity"])

    def earn(self, amount, rate, begin, end):
        begin, end = float(begin), float(min(end, self.horizon))
        for month in range(math.floor(begin), math.ceil(end)):
            self.income[month] += amount * rate / 12 * max(min(end, month + 1) - max(begin, month), 0)

    def term(self):
        """The months for which a new rate holds; zero for overnight."""
        if self.is_overnight:
            return 0
        began, is_floating = self.row.get("start") or AS_OF, self.row["rate_type"] == "floating"
        days = (self.reprices - (max(began, AS_OF) if is_floating else began)).days
        return max(round(days * 12 / 365.2425), self.row["frequency"] if is_floating else 0, 1)

    def new_rate(self, month, term, is_core=False):
        row, assumed, rate = self.row, self.assumed, self.row["rate"]
        if is_core or row["rate_type"] == "managed":
            move = assumed.pass_through * assumed.shift(month - assumed.lag, term / 12) if month > assumed.lag else 0
        else:
            move = assumed.shift(month, term / 12)
        floor = max(row.get("floor", -1), -1 if math.isnan(assumed.rate_floor) else assumed.rate_floor)
        floor, cap = min(floor, rate), max(row.get("cap", 1), rate)
        if row["rate_type"] == "floating" and row.get("spread") and rate in (floor, cap):
            unbounded = assumed.market_rate + row["spread"]
            rate = min(rate, unbounded) if rate == floor else max(rate, unbounded)
        return min(max(rate + move, floor), cap)

    def renew(self, freed, term, left_after, is_core=False):
        """`freed` is today's balance by the day on which it comes back. All of it is written again."""
        start = AS_OF if is_core else self.start
        growth, balance = 1 + self.assumed.growth * (start == AS_OF), sum(amount for _, amount in freed)
        to_write = defaultdict(lambda: defaultdict(float))
        for day, amount in freed:
            month, time = moment(max(day, start))
            self.earn(amount, self.row["rate"], moment(start)[1], time)
            to_write[month][time] += amount
        for month in range(1, self.horizon + 1):
            grown = balance * (growth ** (month / 12) - growth ** ((month - 1) / 12))
            to_write[month][month - Fraction(1, 2)] += grown
            rate = self.new_rate(month, term, is_core)
            # A core deposit that reprices within its lag keeps its rate until the lag ends.
            waits = self.assumed.lag if is_core and month <= self.assumed.lag else 0
            later_rate = self.new_rate(waits + 1, term, is_core) if waits else rate
            for time, amount in to_write[month].items():
                for age in range(min(max(term, 1), self.horizon + 1 - month)):
                    self.earn(amount * left_after(age), rate, time + age, time + age + 1)
                    self.earn(amount * left_after(age), later_rate - rate, max(time + age, waits), time + age + 1)
                    to_write[month + age + 1][time + age + 1] += amount * (left_after(age) - left_after(age + 1))

    def core(self, share):
        balance, months = self.row["balance"] * share, self.assumed.core_months
        due = range(1, months + 1) if self.assumed.core_evenly else [months]
        freed = [(MONTH_ENDS[month], balance / len(due)) for month in due]
        self.renew(freed, due[-1], lambda age: float(age < due[-1]), is_core=True)

    def replaced(self, share):
        row, assumed, term = self.row, self.assumed, self.term()
        staying = 0 if self.is_overnight else share * (1 - assumed.early_redemption)

        def freed_by(part):
            flows = reference.flows(part, AS_OF, assumed.prepayment)
            early = (AS_OF, part["balance"] * (share - staying))
            return [*((day, principal * staying) for day, principal, _ in flows), early]

        amortises = row["rate_type"] == "fixed" and row["amortisation"] != "bullet" and row["frequency"]
        amortises = amortises and self.reprices == row["maturity"]
        amortises = amortises and (row.get("interest_only_until") or AS_OF) < row["maturity"]

        def left_after(age, amortises=amortises):
            scheduled = max(1 - age / max(term, 1), 0) if amortises else age < max(term, 1)
            return scheduled * (1 - assumed.prepayment) ** (age / 12)

        freed = freed_by(row)
        if amortises and row.get("balloon"):
            amount = math.copysign(row["balloon"], row["balance"])
            balloon = freed_by(row | {"balance": amount, "amortisation": "bullet"})
            self.renew(balloon, term, lambda age: left_after(age, amortises=False))
            freed = [(day, whole - part) for (day, whole), (_, part) in zip(freed, balloon, strict=True)]
        self.renew(freed, term, left_after)

    def run_off(self, share):
        row, term = self.row, self.term()
        rates = [(moment(self.start)[1], row["rate"])]
        if (AS_OF + timedelta(days=1) if self.is_overnight else self.reprices) < row["maturity"]:
            month, time = moment(self.start if self.is_overnight else max(self.reprices, self.start))
            resets = range(0, self.horizon + 1 - month, max(term, 1))
            rates += [(time + later, self.new_rate(month + later, term)) for later in resets]
        ends = [*(time for time, _ in rates[1:]), self.horizon]
        to_maturity = row | {"rate_type": "fixed", "next_reset": None}
        for day, principal, _ in reference.flows(to_maturity, AS_OF, self.assumed.prepayment):
            for (begin, rate), end in zip(rates, ends, strict=True):
                self.earn(
                    principal * share * (1 - self.assumed.early_redemption), rate, begin, min(end, moment(day)[1])
                )


def monthly_income(row, assumed, horizon):
    contract = Contract(row, assumed, horizon)
    if assumed.core_share:
        contract.core(assumed.core_share)
    (contract.run_off if assumed.run_off else contract.replaced)(1 - assumed.core_share)
    weight = (1 if row["side"] == "asset" else -1) * {"act/360": 365 / 360, "30/365": 360 / 365}.get(
        row.get("day_count"), 1
    )
    return [weight * each for each in contract.income]
