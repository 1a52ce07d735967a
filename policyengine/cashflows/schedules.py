"""Contracts payment by payment. Every table here has a line for each payment and a column for each contract."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from policyengine.cashflows.arrays import BLANK_CODE, Floats, Integers, Mask
from policyengine.cashflows.days import day_at, years_between
from policyengine.cashflows.terms import ANNUITY, LINEAR, Terms, log_survival
from policyengine.inputs.columns import DAY_COUNTS

#: The most cells in one table, unless a single contract has more payments.
BLOCK_CELLS = 131_072


@dataclass(frozen=True, slots=True)
class PaymentSchedule:
    """Contractual periods. Lines after a contract's last payment have no length and no balance."""

    terms: Terms
    begin: Integers
    end: Integers
    #: The period's length by the contract's day count.
    years: Floats
    #: Before the first payment and after each one, so one line longer than the others.
    balance: Floats

    def share_before(self, days: Integers) -> Floats:
        """How much of each period, by days, has passed on each contract's day."""
        share: Floats = np.clip((days - self.begin) / np.maximum(self.end - self.begin, 1), 0.0, 1.0)
        return share


def schedules(terms: Terms, until: Integers) -> Iterator[PaymentSchedule]:
    """Blocks of contracts of like length, each with its periods at least as far as its day in `until`."""
    lines = np.minimum(terms.payments_by(until) + 1, terms.count)
    # Where periods differ in length, a level payment depends on every one of them.
    uneven = (terms.amortisation == ANNUITY) & (terms.payment == 0) & (terms.day_count != BLANK_CODE)
    lines = np.where(uneven, terms.count, lines)
    order = np.lexsort((terms.day_count, terms.amortisation, -lines))
    terms, lines = terms[order], lines[order]
    first = 0
    while first < len(terms):
        longest = int(lines[first])
        last = first + max(BLOCK_CELLS // longest, 1)
        yield _schedule(terms[first:last], longest)
        first = last


def _schedule(terms: Terms, lines: int) -> PaymentSchedule:
    paid: Integers = np.minimum(np.arange(lines + 1)[:, None], terms.count)
    dates = day_at(terms.opening_place + paid * terms.step)
    full_first_period = dates[1] - dates[0]
    dates[0] = np.where(terms.months == 0, terms.start, np.maximum(dates[0], terms.start))
    begin, end = dates[:-1], dates[1:]

    years = (end > begin) * (terms.months / 12)
    years[0] *= (end[0] - begin[0]) / full_first_period
    day_count = np.where(
        (terms.months == 0) & (terms.day_count == BLANK_CODE), DAY_COUNTS.index("act/365"), terms.day_count
    )
    for code in np.unique(day_count[day_count != BLANK_CODE]):
        chosen = _columns(day_count == code)
        years[:, chosen] = years_between(begin[:, chosen], end[:, chosen], DAY_COUNTS[code])

    balance = _owed(terms, paid, years) * (paid < terms.count) * terms.balance
    return PaymentSchedule(terms, begin, end, years, balance)


def _owed(terms: Terms, paid: Integers, years: Floats) -> Floats:
    """Return the share of each balance that is still owed after each number of payments in `paid`."""
    is_linear = terms.amortisation == LINEAR
    repaid, count = paid, terms.count
    if terms.interest_only is not None:
        repaid, count = np.maximum(paid - terms.interest_only, 0), count - terms.interest_only
    owed: Floats = 1 - repaid * is_linear / count
    is_level = (terms.amortisation == ANNUITY) & (terms.payment == 0)
    if is_level.any():
        level = _columns(is_level)
        owed[:, level] = _owed_on_level_payments(terms[level], years[:, level])
    if terms.balloon is not None:
        owed += terms.balloon * (1 - owed)
    given = np.flatnonzero(terms.payment)
    if len(given):
        owed[:, given] = _owed_on_given_payments(terms[given], years.take(given, axis=1))
    return owed


def _columns(chosen: Mask) -> Integers | slice:
    """Most blocks are all of a kind, and a slice spares copying their tables."""
    return slice(None) if chosen.all() else np.flatnonzero(chosen)


def _owed_on_level_payments(terms: Terms, years: Floats) -> Floats:
    """What is owed is the value of the payments to come. Working backwards subtracts nothing, so loses no digits."""
    growth, count, periodic_rate = 1 + terms.rate * years, terms.count, terms.periodic_rate
    discount = (np.arange(len(growth))[:, None] < count) / growth
    value = np.zeros((len(growth) + 1, len(count)))
    value[-1] = beyond = np.maximum(count - len(growth), 0)
    np.divide(-np.expm1(-beyond * np.log1p(periodic_rate)), periodic_rate, out=value[-1], where=periodic_rate != 0)
    for line in reversed(range(len(growth))):
        value[line] = (value[line + 1] + 1) * discount[line]
    if terms.interest_only is not None:
        # Until the interest-only payments end, what is owed stays at the value that the level ones have then.
        last = np.minimum(terms.interest_only, len(growth))
        value = np.take_along_axis(value, np.maximum(np.arange(len(value))[:, None], last), axis=0)
    owed: Floats = value / value[0]
    return owed


def _owed_on_given_payments(terms: Terms, years: Floats) -> Floats:
    """A given payment includes the interest on any balloon, and never repays a part of it."""
    growth, least = 1 + terms.rate * years, 0.0 if terms.balloon is None else terms.balloon
    owed = np.ones((len(growth) + 1, len(terms)))
    for line in range(len(growth)):
        owed[line + 1] = np.maximum(owed[line] * growth[line] - terms.payment, least)
        if terms.interest_only is not None:
            owed[line + 1, line < terms.interest_only] = 1.0
    return owed


class DatedFlows:
    """A schedule's flows at any speed of prepayment. The last line is the day on which the balance reprices."""

    def __init__(self, schedule: PaymentSchedule) -> None:
        self._schedule = schedule
        self._interest: Floats | None = None
        self.terms = terms = schedule.terms
        self.days: Integers = np.vstack([np.minimum(schedule.end, terms.ends), terms.reprices])
        # From the period in which the balance reprices, nothing more is repaid or prepaid.
        stop = np.minimum(terms.payments_by(terms.reprices), len(schedule.end))
        self._paid = np.minimum(np.arange(len(schedule.balance))[:, None], stop)
        self._balance = schedule.balance
        if (stop < np.minimum(terms.count, len(schedule.end))).any():
            self._balance = np.take_along_axis(schedule.balance, self._paid, axis=0)

    def principal(self, prepayment: Floats) -> Floats:
        """On each of `days`, at each contract's annual rate of prepayment."""
        return _falls(self._balance * self._surviving(prepayment))

    def amounts(self, prepayment: Floats) -> tuple[Floats, Floats]:
        """Principal and interest."""
        surviving = self._surviving(prepayment)
        return _falls(self._balance * surviving), self._contractual_interest() * surviving

    def _surviving(self, prepayment: Floats) -> Floats | float:
        return np.exp(self._paid * log_survival(prepayment, self.terms.months)) if prepayment.any() else 1.0

    def _contractual_interest(self) -> Floats:
        if self._interest is None:
            schedule, terms = self._schedule, self.terms
            accruing = schedule.balance[:-1] * schedule.years
            at_rate = schedule.share_before(terms.reprices)
            whole = self._paid[1:] > self._paid[:-1]
            interest = accruing * at_rate * terms.rate
            self._interest = np.vstack([interest * whole, (interest * ~whole).sum(axis=0)])
            if terms.spread.any():
                self._interest[:-1] += accruing * (schedule.share_before(terms.ends) - at_rate) * terms.spread
        return self._interest


def _falls(balance: Floats) -> Floats:
    """What each line takes from the balance, the last taking all that is left."""
    balance[:-1] -= balance[1:]
    return balance


def dated_flows(terms: Terms, horizon: int | None = None) -> Iterator[DatedFlows]:
    """The flows of contracts that are not overnight, a block at a time. Those after a `horizon` are lumped."""
    until = np.where(terms.spread != 0, terms.ends, terms.reprices)
    return map(DatedFlows, schedules(terms, until if horizon is None else np.minimum(until, horizon)))
