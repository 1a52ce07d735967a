"""Contracts' flows discounted at a spread over the curve, and the option-adjusted spread (OAS) that meets a price.

Amounts are for one unit of balance, and from the lender's side.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from policyengine.cashflows.arrays import Floats, Integers, map_chunks
from policyengine.cashflows.hull_white import HullWhite
from policyengine.cashflows.options import ZeroRates
from policyengine.cashflows.schedules import DatedFlows, PaymentSchedule, schedules
from policyengine.cashflows.terms import Terms, log_survival

#: No spread is sought outside these.
LOWEST_SPREAD, HIGHEST_SPREAD = -0.25, 2.0
#: A spread is found once the value is within this share of the price.
_TOLERANCE = 1e-11
_MOST_TRIALS = 80
_FIRST_TRIAL = 0.01


@dataclass(frozen=True, eq=False)
class Case:
    """One valuation of some rows in one currency. Arrays by row are read at `Terms.row`."""

    curve: ZeroRates
    model: HullWhite
    discounts: Floats
    """The curve's discount factor for each day from today."""
    prepayment: Floats
    """By row, an annual rate that does not depend on the path."""
    prepayment_multiplier: float
    """Of the rates that do depend on it."""
    bounds: Floats
    """By row, the present value of its cap and floor if nothing is prepaid."""


@dataclass(frozen=True, eq=False)
class Markets:
    """The cases in which rows are valued, and the prices that fix their spreads."""

    today: int
    cases: Sequence[Case]
    prices: Floats
    """By row, with accrued interest. A row with NaN has no spread."""
    priced_in: int = 0
    """The case in which the prices hold."""


@dataclass(frozen=True, eq=False)
class Valued:
    """Some rows' values by case and row, and their spreads, which are NaN where no spread meets the price."""

    rows: Integers
    values: Floats
    spreads: Floats


class Block:
    """A schedule's flows. Tables have a column for each contract, and a last line for the day that it reprices."""

    def __init__(self, schedule: PaymentSchedule, today: int) -> None:
        self.schedule, self.terms, self.today = schedule, schedule.terms, today
        self.rows, self.flows = schedule.terms.row, DatedFlows(schedule)
        self.days: Integers = self.flows.days - today
        self.years: Floats = self.days / 365
        #: How many payments come before the reset, and so may be followed by a prepayment.
        self.prepaying: Integers = np.minimum(self.terms.payments_by(self.terms.reprices), schedule.lines)
        #: Interest at 100% from the reset to maturity. A balance is worth par at its reset only if it pays the spread.
        self.after_reset = np.zeros(self.days.shape)
        if (self.terms.reprices < self.terms.ends).any():
            accruals = schedule.accruals(self.terms.reprices, self.terms.ends)
            self.after_reset[: len(accruals)] = accruals

    def discounts(self, case: Case, spreads: Floats) -> Floats:
        """Return the worth of one unit on each line."""
        discounts: Floats = case.discounts.take(self.days)
        return discounts * np.exp(-spreads * self.years) if spreads.any() else discounts

    def payable(self, case: Case, amounts: Floats, spreads: Floats, surviving: Floats | float = 1.0) -> Floats:
        """Return principal and interest with any cap and floor added at the reset, and the spread charged after it."""
        payable = amounts - self.after_reset * (spreads * surviving) if spreads.any() else amounts.copy()
        payable[-1] += case.bounds[self.rows] * surviving / case.discounts[self.days[-1]]
        return payable

    def present_values(self, case: Case, spreads: Floats) -> Floats:
        """Return what each flow is worth today, at the case's fixed rates of prepayment."""
        speed = case.prepayment[self.rows]
        surviving = np.exp(self.prepaying * log_survival(speed, self.terms.months))
        amounts = np.add(*self.flows.amounts(speed))
        return self.payable(case, amounts, spreads, surviving) * self.discounts(case, spreads)


def blocks(terms: Terms, today: int) -> Iterator[Block]:
    """Yield contracts that are not overnight, each with a balance of one."""
    for schedule in schedules(replace(terms, balance=np.ones(len(terms))), terms.ends):
        yield Block(schedule, today)


def solved_spreads(value_at: Callable[[Floats], Floats], prices: Floats) -> Floats:
    """Return the spread at which each value meets its price: zero if it has no price, and NaN if none does.

    This is the secant method on the value's logarithm, which is nearly straight. A step that would leave the range
    known to hold the answer halves that range instead.
    """
    spreads, is_open = np.zeros(len(prices)), ~np.isnan(prices)
    if not is_open.any():
        return spreads
    lowest, highest = np.full(len(prices), LOWEST_SPREAD), np.full(len(prices), HIGHEST_SPREAD)
    last_spreads, last_excess = spreads, spreads
    for trial in range(_MOST_TRIALS):
        with np.errstate(divide="ignore", invalid="ignore"):
            excess = np.log(np.maximum(value_at(spreads), 0) / prices)
            secant = spreads - excess * (spreads - last_spreads) / (excess - last_excess)
        is_open &= ~(np.abs(excess) < _TOLERANCE)
        if not is_open.any():
            break
        lowest, highest = np.where(excess > 0, spreads, lowest), np.where(excess > 0, highest, spreads)
        guess = secant if trial else np.sign(excess) * _FIRST_TRIAL
        guess = np.where((lowest < guess) & (guess < highest), guess, (lowest + highest) / 2)
        last_spreads, last_excess, spreads = spreads, excess, np.where(is_open, guess, spreads)
    return np.where(is_open, np.nan, spreads)


def at_solved_spreads(block: Block, markets: Markets, value: Callable[[Case, Floats], Floats]) -> Valued:
    """Return the block's `value` in every case, at the spreads that meet its prices."""
    priced_in = markets.cases[markets.priced_in]
    spreads = solved_spreads(lambda trial: value(priced_in, trial), markets.prices[block.rows])
    return Valued(block.rows, np.array([value(case, np.nan_to_num(spreads)) for case in markets.cases]), spreads)


def plain_values(terms: Terms, markets: Markets) -> Iterator[Valued]:
    """Yield the values of contracts whose flows are the same on every path."""

    def value_block(block: Block) -> Valued:
        return at_solved_spreads(block, markets, lambda case, spreads: block.present_values(case, spreads).sum(axis=0))

    for valued in map_chunks(lambda chunk: list(map(value_block, blocks(terms[chunk], markets.today))), len(terms)):
        yield from valued
