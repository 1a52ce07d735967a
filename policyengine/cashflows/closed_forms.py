"""What regular contracts have paid by given days, without visiting their payments.

Between payments the scheduled balance obeys b' = growth × b − instalment, whatever the amortisation, and prepayment
leaves the share s of it each time. So the balance after k payments, and the sum of the balances before them, which
gives the interest, are geometric series. Tables have a line for each day asked about and a column for each contract.
"""

from dataclasses import replace

import numpy as np

from policyengine.cashflows.arrays import BLANK_CODE, Floats, Integers, Mask
from policyengine.cashflows.days import PLACES_A_MONTH, day_at
from policyengine.cashflows.terms import ANNUITY, LINEAR, Terms, log_survival
from policyengine.inputs.columns import DAY_COUNTS

TABLES = 4

_THIRTY_DAY_MONTHS = DAY_COUNTS.index("30/360"), DAY_COUNTS.index("30e/360")


def is_regular(terms: Terms, prepayment: Floats) -> Mask:
    """Whether every period is alike, and the series keep eleven digits at each speed (a line of `prepayment`)."""
    thirty = (terms.day_count == _THIRTY_DAY_MONTHS[0]) | (terms.day_count == _THIRTY_DAY_MONTHS[1])
    even = (terms.day_count == BLANK_CODE) | (thirty & (terms.maturity_place % PLACES_A_MONTH < 28))
    regular: Mask = even & (terms.months > 0) & ~terms.overnight
    regular &= terms.start <= day_at(terms.opening_place)

    periodic = terms.periodic_rate
    compounding = periodic * (terms.amortisation == ANNUITY)
    size = np.abs(compounding)
    regular &= (size == 0) | ((size > 1e-6) & (size < 0.5) & (size * terms.count < 300))
    if terms.interest_only is not None:
        regular &= terms.interest_only == 0
    if terms.balloon is not None:
        # Given payments that come down to the balloon early are followed by smaller ones.
        given = np.flatnonzero(regular & (terms.payment != 0) & (terms.balloon != 0))
        regular[given] = _owed_before_last_payment(terms[given]) >= terms.balloon[given]
    if terms.spread.any():
        # A spread is worked out as a multiple of the interest at the contract's own rate, on the schedule alone.
        as_scheduled = (terms.ends == terms.maturity) & (terms.payment == 0) & ~prepayment.any(axis=0)
        regular &= (terms.spread == 0) | (as_scheduled & (np.abs(periodic) > 1e-4))
    for speed in prepayment:
        if speed.any():
            # Where prepayment just offsets compounding, the series' ratio is one and its sum is 0 / 0.
            lost = -np.expm1(log_survival(speed, terms.months))
            regular &= (speed == 0) | (np.abs(lost - compounding * (1 - lost)) > 1e-4 * np.abs(periodic) + 1e-12)
    return regular


def _owed_before_last_payment(terms: Terms) -> Floats:
    """Return the share of each balance that its given payments leave, negative if they would overshoot."""
    rate, paid = terms.periodic_rate, terms.count - 1
    accumulated = np.divide(np.expm1(paid * np.log1p(rate)), rate, out=paid.astype(np.float64), where=rate != 0)
    return 1 - (terms.payment - rate) * accumulated


class Series:
    """Regular contracts' payments up to some places in the calendar, and never beyond the day they reprice."""

    def __init__(self, terms: Terms, places: Integers, workspace: Floats) -> None:
        """`workspace` has `TABLES` lines to work in: fresh memory for each block would cost as much as the sums."""
        self.terms = terms
        shape = (len(places) + 1, len(terms))
        self.paid, self.repaid, self._principal, self._interest = (
            line[: shape[0] * shape[1]].reshape(shape) for line in workspace
        )
        self.periodic = terms.periodic_rate
        self.compounding = self.periodic * (terms.amortisation == ANNUITY)
        self.compounds = self.compounding != 0
        # So slight a growth makes the annuity's formula give equal parts.
        log_growth = np.where(self.compounds, np.log1p(self.compounding), 2.0**-200)
        growth = np.expm1(log_growth)
        # The share repaid after k payments is scale × ((1 + growth)^k − 1).
        amortises = (terms.amortisation == ANNUITY) | (terms.amortisation == LINEAR)
        scale = amortises / np.expm1(terms.count * log_growth)
        if terms.balloon is not None:
            scale *= 1 - terms.balloon
        #: What is left falls due on this day, and is negative where the last of some given payments overshoots.
        self.last_day = terms.reprices
        if (given := terms.payment != 0).any():
            scale = np.where(given, (terms.payment - self.compounding) / growth, scale)
            with np.errstate(divide="ignore", invalid="ignore"):
                needed = np.ceil(np.log1p(1 / scale) / log_growth)
            needed = np.where(given & (needed > 0) & (needed < terms.count), needed, terms.count).astype(np.intp)
            self.last_day = np.minimum(terms.reprices, day_at(terms.opening_place + needed * terms.step))
        self.instalment = terms.balance * (scale * growth + self.compounding)

        stop = terms.payments_by(self.last_day)
        # The half keeps a payment that falls on the very day clear of rounding.
        np.subtract(places[:, None].astype(np.float64), terms.opening_place - 0.5, out=self.paid[:-1])
        self.paid[:-1] *= 1 / terms.step
        self.paid[-1] = stop
        np.minimum(np.floor(self.paid, out=self.paid), stop.astype(np.float64), out=self.paid)
        if self.paid[0].min() < 0:  # a contract that has yet to start
            np.maximum(self.paid, 0.0, out=self.paid)
        np.expm1(np.multiply(self.paid, log_growth, out=self.repaid), out=self.repaid)
        self.repaid *= scale * terms.balance

        begin = day_at(terms.opening_place + stop * terms.step)
        end = day_at(terms.opening_place + (stop + 1) * terms.step)
        self.last_interest = self.periodic * (self.last_day - begin) / (end - begin)

    def totals(self, prepayment: Floats) -> tuple[Floats, Floats]:
        """Principal and interest paid by each place and, on one more line, by `last_day`. The next call spoils them."""
        if not prepayment.any():
            return self.repaid, self._contractual_interest(self._interest)
        log_share = log_survival(prepayment, self.terms.months)
        prepays = log_share != 0
        lost = np.where(prepays, -np.expm1(log_share), 1.0)
        # The share that has survived prepayment, less one.
        change = np.expm1(np.multiply(self.paid, log_share, out=self._interest), out=self._interest)
        principal = np.subtract(self.repaid, self.terms.balance, out=self._principal)
        principal *= change
        principal += self.repaid
        interest = np.multiply(change, self.instalment * (1 - lost) / lost, out=self._interest)
        interest += principal
        interest *= self.periodic / (lost - self.compounding * (1 - lost))
        if not prepays.all():
            np.copyto(interest, self._contractual_interest(np.empty_like(interest)), where=~prepays)
        return principal, interest

    def _contractual_interest(self, table: Floats) -> Floats:
        """Level payments less principal, or else the rate on the mean of balances that fall in a straight line."""
        on_mean = np.where(self.compounds, 0.0, self.periodic)
        np.multiply(self.repaid, -on_mean / 2, out=table)
        table += np.where(self.compounds, self.instalment, on_mean * (self.terms.balance + self.instalment / 2))
        table *= self.paid
        return np.subtract(table, self.repaid, out=table, where=self.compounds) if self.compounds.any() else table


def spread_paid(terms: Terms, places: Integers, workspace: Floats) -> Floats:
    """The spread paid by each place and, on one more line, by maturity: what accrues of it after the reset."""
    at_spread, no_prepayment = replace(terms, balance=terms.balance * terms.spread / terms.rate), np.zeros(len(terms))
    to_reset = Series(at_spread, places[:0], workspace)
    (repaid,), (interest,) = to_reset.totals(no_prepayment)
    accrued_by_reset = interest + (at_spread.balance - repaid) * to_reset.last_interest
    to_maturity = Series(replace(at_spread, reprices=terms.maturity), places, workspace)
    _, running = to_maturity.totals(no_prepayment)
    return np.where(to_maturity.paid > terms.payments_by(terms.reprices), running - accrued_by_reset, 0.0)
