"""Contracts payment by payment: their periods, their balances, and their flows on exact dates.

Every table here has a line for each period and a column for each contract. Contracts that pay on the same dates under
the same day count share a *calendar*, so dates and year fractions are worked out once for all of them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from policyengine.cashflows.arrays import BLANK_CODE, Codes, Floats, Integers, Mask, chunks, distinct, in_order, moments
from policyengine.cashflows.days import day_at, years_between
from policyengine.cashflows.terms import ANNUITY, LINEAR, ContractColumns, Terms, log_survival
from policyengine.inputs.columns import DAY_COUNTS

#: The most cells in one table, unless a single contract has more payments. A balance follows from the next one, a line
#: at a time, so narrow tables would spend their time in the interpreter, and wide ones waiting for memory.
BLOCK_CELLS = 524_288
#: The most contracts in one table.
BLOCK_ROWS = 8192

#: How a balance is repaid: in equal parts or all at maturity, by level payments that we work out, or by given ones.
_IN_PARTS, _LEVEL_PAYMENTS, _GIVEN_PAYMENTS = range(3)


def schedules(terms: Terms, until: Integers, chosen: Mask | None = None) -> Iterator["PaymentSchedule"]:
    """Yield the chosen contracts in blocks, each with its periods at least as far as its day in `until`.

    The contracts of a block are repaid in the same way, and those with the most payments come first.
    """
    lines = np.minimum(terms.payments_by(until) + 1, terms.count)
    repayment = _repayment(terms)
    for kind in (_IN_PARTS, _LEVEL_PAYMENTS, _GIVEN_PAYMENTS):
        alike = np.flatnonzero(repayment == kind if chosen is None else (repayment == kind) & chosen)
        counts = terms.count[alike]
        order = alike[in_order(counts.max(initial=0) - counts)]
        while len(order):
            cells = np.maximum.accumulate(lines[order[:BLOCK_ROWS]]) * np.arange(1, min(len(order), BLOCK_ROWS) + 1)
            block, order = np.split(order, [max(int(np.searchsorted(cells, BLOCK_CELLS, "right")), 1)])
            yield PaymentSchedule(terms[block], int(lines[block].max()))


def _repayment(terms: Terms) -> Codes:
    # Only an annuity has a given payment.
    repayment: Codes = (terms.amortisation == ANNUITY) * np.int8(_LEVEL_PAYMENTS) + (terms.payment != 0)
    return repayment


class PaymentSchedule:
    """The first `lines` contractual periods of a block. Lines after a contract's last payment have no balance."""

    def __init__(self, terms: Terms, lines: int) -> None:
        self.terms, self.lines = terms, lines
        #: Each contract's calendar, and a contract that has each one.
        self.calendar, self.examples = distinct(terms.opening_place, terms.months, terms.day_count)
        #: (lines + 1, calendars): the day on which a full first period would begin, and each payment date.
        self.calendar_dates, self.calendar_years = self._calendars(0, lines)
        self.columns = np.arange(len(terms))
        opening, first_payment = self.calendar_dates[:2].take(self.calendar, axis=1)
        #: The first period begins no sooner than the contract's `start`.
        self.first_day: Integers = np.where(terms.months == 0, terms.start, np.maximum(opening, terms.start))
        #: Each period's length by the contract's day count.
        self.years: Floats = self.calendar_years.take(self.calendar, axis=1)
        if len(cut := np.flatnonzero(self.first_day != opening)):
            begin, end, months = self.first_day[cut], first_payment[cut], terms.months[cut]
            by_months = months / 12 * (end - begin) / (end - opening[cut])
            day_count = np.where((months == 0) & (terms.day_count[cut] == BLANK_CODE), _ACT_365, terms.day_count[cut])
            self.years[0, cut] = _year_fractions(begin, end, day_count, by_months)
        #: Before the first payment and after each one, so one line longer than the other tables.
        self.balance = self._balances()

    @cached_property
    def dates(self) -> Integers:
        """The day on which the first period begins, and each payment date. Maturity repeats to the table's end."""
        dates: Integers = np.minimum(self.calendar_dates.take(self.calendar, axis=1), self.terms.maturity)
        dates[0] = self.first_day
        return dates

    def line_of(self, days: Integers) -> Integers:
        """Return the period that is running just after each contract's day, or else the table's last."""
        line: Integers = np.minimum(self.terms.payments_by(days), np.minimum(self.terms.count, self.lines) - 1)
        return line

    def period(self, line: Integers) -> tuple[Integers, Integers]:
        """Return the days on which one period of each contract begins and ends."""
        begin = np.where(line == 0, self.first_day, self.calendar_dates[line, self.calendar])
        return begin, self.calendar_dates[line + 1, self.calendar]

    def share_between(self, line: Integers, first_day: Integers, last_day: Integers) -> Floats:
        """Return how much of one period of each contract, by days, lies between two days."""
        begin, end = self.period(line)
        days = np.maximum(np.minimum(end, last_day) - np.maximum(begin, first_day), 0)
        share: Floats = days / np.maximum(end - begin, 1)
        return share

    def accruals(self, first_day: Integers, last_day: Integers) -> Floats:
        """Return each period's interest at a rate of 100%, counting only what accrues between each contract's two days.

        The table stops at the last line that holds anything.
        """
        first, last = self.line_of(first_day), self.line_of(last_day)
        lines = int(last.max()) + 1
        accruals: Floats = self.balance[:lines] * self.years[:lines]
        if first.any():
            accruals[: first.max()] *= np.arange(first.max())[:, None] >= first
        if (last < np.minimum(self.terms.count, lines) - 1).any():
            accruals *= np.arange(lines)[:, None] <= last
        begins_late = (first_day > self.first_day).any()
        if begins_late:
            first_share = self.share_between(first, first_day, last_day)
            accruals[first, self.columns] *= np.where(last == first, 1.0, first_share)
        if begins_late or (last_day < self.terms.maturity).any():
            accruals[last, self.columns] *= self.share_between(last, first_day, last_day)
        return accruals

    def _calendars(self, first_line: int, last_line: int) -> tuple[Integers, Floats]:
        """Return the dates that bound these periods of each calendar, and the periods' lengths in years."""
        terms, examples = self.terms, self.examples
        paid = np.arange(first_line, last_line + 1)[:, None]
        dates = day_at(terms.opening_place[examples] + paid * terms.step[examples])
        return dates, _year_fractions(dates[:-1], dates[1:], terms.day_count[examples], terms.months[examples] / 12)

    def _balances(self) -> Floats:
        terms, repayment = self.terms, _repayment(self.terms)[0]
        if repayment == _GIVEN_PAYMENTS:
            balance = self._on_given_payments()
        else:
            balance = self._on_level_payments() if repayment == _LEVEL_PAYMENTS else self._in_parts()
            if terms.balloon is not None:
                balance += terms.balloon * (terms.balance - balance)
        shortest = int(terms.count[-1])
        balance[shortest:] *= np.arange(shortest, self.lines + 1)[:, None] < terms.count
        return balance

    def _in_parts(self) -> Floats:
        terms = self.terms
        paid, count = np.arange(self.lines + 1.0)[:, None], terms.count
        if terms.interest_only is not None:
            paid, count = np.maximum(paid - terms.interest_only, 0), count - terms.interest_only
        balance: Floats = paid * (terms.balance * (terms.amortisation == LINEAR) / -count)
        balance += terms.balance
        return balance

    def _on_level_payments(self) -> Floats:
        """What is owed is the value of the payments to come. Going backwards subtracts nothing, so loses no digits."""
        terms = self.terms
        value = np.zeros((self.lines + 1, len(terms)))
        value[-1] = self._value_of_later_payments()
        _discount(value, self.years, terms.rate, terms.count)
        if terms.interest_only is not None:
            # Until the interest-only payments end, what is owed stays at the value that the level ones have then.
            last = np.minimum(terms.interest_only, self.lines)
            value = np.take_along_axis(value, np.maximum(np.arange(len(value))[:, None], last), axis=0)
        value *= terms.balance / value[0]
        # Rounding must not leave the opening balance, or one that pays interest only, a hair from the true one.
        level_from = 0 if terms.interest_only is None else terms.interest_only
        unpaid = np.arange(min(np.max(level_from), self.lines) + 1)[:, None] <= level_from
        np.copyto(value[: len(unpaid)], terms.balance, where=unpaid)
        return value

    def _value_of_later_payments(self) -> Floats:
        """Return what the payments beyond the table are worth at its end, for a payment of one."""
        terms = self.terms
        left, rate = np.maximum(terms.count - self.lines, 0), terms.periodic_rate
        value = left.astype(np.float64)
        np.divide(-np.expm1(-left * np.log1p(rate)), rate, out=value, where=rate != 0)
        # Under a day count, periods differ in length and a level payment depends on every one of them.
        if len(uneven := np.flatnonzero((left > 0) & (terms.day_count != BLANK_CODE))):
            left, calendar, rate = left[uneven], self.calendar[uneven], terms.rate[uneven]
            _, years = self._calendars(self.lines, self.lines + int(left[0]))
            table = np.zeros((max(BLOCK_CELLS // 8 // len(uneven), 1) + 1, len(uneven)))
            for first in reversed(range(0, len(years), len(table) - 1)):
                part, width = years[first : first + len(table) - 1], np.count_nonzero(left > first)
                table[len(part)] = table[0]
                part = part.take(calendar[:width], axis=1)
                _discount(table[: len(part) + 1, :width], part, rate[:width], left[:width] - first)
            value[uneven] = table[0]
        return value

    def _on_given_payments(self) -> Floats:
        """A given payment includes the interest on any balloon, and never repays a part of it."""
        terms = self.terms
        growth, least = 1 + terms.rate * self.years, 0.0 if terms.balloon is None else terms.balloon
        owed = np.ones((self.lines + 1, len(terms)))
        for line in range(self.lines):
            np.maximum(owed[line] * growth[line] - terms.payment, least, out=owed[line + 1])
            if terms.interest_only is not None:
                owed[line + 1, line < terms.interest_only] = 1.0
            # A short contract's balance must not go on compounding beside a long one, until it overflows.
            owed[line + 1] *= line < terms.count
        owed *= terms.balance
        return owed


_ACT_365 = DAY_COUNTS.index("act/365")


def _year_fractions(begin: Integers, end: Integers, day_count: Codes, otherwise: Floats) -> Floats:
    """Return periods' lengths by each column's day count, or `otherwise` where it has none."""
    years = np.broadcast_to(otherwise, begin.shape).copy()
    for code in set(day_count.tolist()) - {BLANK_CODE}:
        own = np.flatnonzero(day_count == code)
        years[..., own] = years_between(begin[..., own], end[..., own], DAY_COUNTS[code])
    return years


def _discount(value: Floats, years: Floats, rate: Floats, count: Integers) -> None:
    """Fill each line of `value` from the next, with the worth of `count` payments of one. Counts must descend."""
    growth = years * rate
    growth += 1
    widths = np.searchsorted(-count, -np.arange(len(years))).tolist()
    for line in reversed(range(len(years))):
        width = widths[line]
        worth = np.add(value[line + 1, :width], 1.0, out=value[line, :width])
        worth /= growth[line, :width]


class DatedFlows:
    """A schedule's flows at any speed of prepayment. The last line is the day on which the balance reprices."""

    def __init__(self, schedule: PaymentSchedule) -> None:
        self._schedule = schedule
        self.terms = terms = schedule.terms
        self.days: Integers = np.vstack([np.minimum(schedule.dates[1:], terms.ends), terms.reprices])
        # From the period in which the balance reprices, nothing more is repaid or prepaid.
        stop = np.minimum(terms.payments_by(terms.reprices), schedule.lines)
        self._paid = np.minimum(np.arange(schedule.lines + 1)[:, None], stop)
        self._balance = schedule.balance
        if (stop < np.minimum(terms.count, schedule.lines)).any():
            self._balance = schedule.balance.take(self._paid * len(terms) + schedule.columns)

    def principal(self, prepayment: Floats) -> Floats:
        """Return the principal due on each of `days`, at each contract's annual rate of prepayment."""
        return _falls(self._balance * self._surviving(prepayment))

    def amounts(self, prepayment: Floats) -> tuple[Floats, Floats]:
        """Return principal and interest."""
        surviving = self._surviving(prepayment)
        return _falls(self._balance * surviving), self._contractual_interest * surviving

    def _surviving(self, prepayment: Floats) -> Floats | float:
        return np.exp(self._paid * log_survival(prepayment, self.terms.months)) if prepayment.any() else 1.0

    @cached_property
    def _contractual_interest(self) -> Floats:
        schedule, terms = self._schedule, self.terms
        interest = np.zeros(self.days.shape)
        at_rate = schedule.accruals(schedule.first_day, terms.reprices)
        np.multiply(at_rate, terms.rate, out=interest[: len(at_rate)])
        # The interest of a period that repricing cuts short is paid on the day of repricing.
        cut_short = self._paid[-1], schedule.columns
        interest[-1] = interest[cut_short]
        interest[cut_short] = 0.0
        if terms.spread.any():
            at_spread = schedule.accruals(terms.reprices, terms.ends)
            interest[: len(at_spread)] += at_spread * terms.spread
        return interest


def _falls(balance: Floats) -> Floats:
    """Return what each line takes from the balance, the last taking all that is left."""
    balance[:-1] -= balance[1:]
    return balance


def last_flow(terms: Terms) -> Integers:
    """Return the day after which each contract pays nothing that counts: its repricing, unless a spread goes on."""
    return np.where(terms.spread != 0, terms.ends, terms.reprices)


def dated_flows(terms: Terms, horizon: int | None = None, chosen: Mask | None = None) -> Iterator[DatedFlows]:
    """Yield the flows of contracts that are not overnight, a block at a time. Those after a `horizon` are lumped."""
    until = last_flow(terms) if horizon is None else np.minimum(terms.reprices, horizon)
    return map(DatedFlows, schedules(terms, until, chosen))


@dataclass(frozen=True, slots=True)
class Payments:
    """Flows, an element each, with the sign of the balance whatever the side. Two of a row's may share a date."""

    #: The contract's place in the frame.
    row: Integers
    date: NDArray[np.datetime64]
    principal: Floats
    interest: Floats


def payments(
    contracts: pd.DataFrame,
    as_of: date,
    chosen: Mask | None = None,
    prepayment: Floats | None = None,
    *,
    liabilities_at_earliest: bool = False,
) -> Iterator[Payments]:
    """Yield the flows that `project` adds up, in blocks of bounded size. All of a row's flows are in one block.

    `chosen` marks the rows wanted, by default all. `prepayment` is an annual rate for each row of the frame.
    """
    columns = ContractColumns(contracts, as_of, liabilities_at_earliest=liabilities_at_earliest)

    def block(row: Integers, days: Integers, principal: Floats, interest: Floats) -> Payments:
        return Payments(row, days.view("datetime64[D]"), principal, interest)

    for chunk in chunks(len(contracts)):
        rows = np.arange(chunk.start, chunk.stop)
        terms = columns.terms(rows if chosen is None else rows[chosen[chunk]])
        if len(overnight := terms[terms.overnight]):
            yield block(overnight.row, overnight.reprices, overnight.balance, np.zeros(len(overnight)))
        for flows in dated_flows(terms, chosen=~terms.overnight):
            rows = flows.terms.row
            principal, interest = flows.amounts(np.zeros(len(rows)) if prepayment is None else prepayment[rows])
            due = (principal != 0) | (interest != 0)
            yield block(np.broadcast_to(rows, due.shape)[due], flows.days[due], principal[due], interest[due])


def accrued_interest(
    contracts: pd.DataFrame, as_of: date, rows: Integers, *, liabilities_at_earliest: bool = False
) -> Floats:
    """Return, for each of these rows, the part of its next payment's interest that was earned by the reporting date."""
    columns = ContractColumns(contracts, as_of, liabilities_at_earliest=liabilities_at_earliest)
    accrued = np.zeros(len(contracts))
    for chunk in chunks(len(rows)):
        terms = columns.terms(rows[chunk])
        for schedule in schedules(terms, np.full(len(terms), columns.today), ~terms.overnight):
            (accrual,) = schedule.accruals(schedule.first_day, np.full(len(schedule.terms), columns.today))
            accrued[schedule.terms.row] = accrual * schedule.terms.rate
    return accrued[rows]


def overdue_rows(contracts: pd.DataFrame, as_of: date) -> Integers:
    """Return the rows that are overnight because their maturity or reset is not after the reporting date."""
    today = np.datetime64(as_of, "s")
    rows = np.flatnonzero((moments(contracts, "maturity") <= today) | (moments(contracts, "next_reset") <= today))
    return rows[ContractColumns(contracts, as_of).terms(rows).overdue] if len(rows) else rows
