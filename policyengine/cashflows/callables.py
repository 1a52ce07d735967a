"""Callable and putable contracts, valued on a lattice on which each party ends the contract when that pays it best.

A call is the borrower's right to repay, and a put is the lender's right to be repaid.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from policyengine.cashflows.arrays import Floats, Integers, add_up, in_order, map_chunks
from policyengine.cashflows.exercise import Rights
from policyengine.cashflows.hull_white import HullWhite, Lattice, lattice_days
from policyengine.cashflows.spreads import Block, Case, Markets, Valued, at_solved_spreads, blocks
from policyengine.cashflows.terms import Terms, log_survival

#: So many contracts' nodes stay in the processor's cache.
_CHUNK_ROWS = 256
#: More days than any contract lasts, to sort by contract and then by day.
_DAYS_A_CONTRACT = 1 << 20


def callable_values(terms: Terms, calls: Rights, puts: Rights, markets: Markets) -> Iterator[Valued]:
    """Yield the values of contracts that are not overnight, each for one unit of balance and from the lender's side."""
    if not len(terms):
        return
    days_left = terms.ends - markets.today
    lattices = {model: Lattice(model, int(days_left.max())) for model in {case.model for case in markets.cases}}
    terms = terms[in_order(days_left)]

    def value_chunk(chunk: slice) -> list[Valued]:
        return [
            at_solved_spreads(block, markets, _Callables(block, calls, puts, lattices).values)
            for block in blocks(terms[chunk], markets.today)
        ]

    for valued in map_chunks(value_chunk, len(terms), _CHUNK_ROWS):
        yield from valued


class _Callables:
    """A block on the lattice. A flow is discounted from its own day, and moves with rates as of the nearest step."""

    def __init__(self, block: Block, calls: Rights, puts: Rights, lattices: Mapping[HullWhite, Lattice]) -> None:
        self.block, self.lattices = block, lattices
        self.calls, self.puts = _Exercises(block, calls), _Exercises(block, puts)

    def values(self, case: Case, spreads: Floats) -> Floats:
        """Return each contract's value in a case, at these spreads."""
        block, lattice, width = self.block, self.lattices[case.model], len(spreads)
        present, steps = block.present_values(case, spreads), lattice.nearest_step(block.days)
        cells = steps * width + np.arange(width)
        flows = add_up(cells, present, (int(steps.max()) + 1) * width).reshape(-1, width)
        earlier = np.cumsum(flows, axis=0) - flows
        most, least = np.full(flows.shape, np.inf), np.full(flows.shape, -np.inf)
        for exercises, table, best in ((self.calls, most, np.minimum), (self.puts, least, np.maximum)):
            places = lattice.nearest_step(exercises.days), exercises.column
            best.at(table, places, exercises.received(case, spreads, present) - earlier[places])
        return lattice.value(flows, most, least)


class _Exercises:
    """Every day on which one kind of right may be used in a block, an element each."""

    def __init__(self, block: Block, rights: Rights) -> None:
        self.block = block
        self.column, self.days, self.prices = _occasions(block, rights)
        schedule, terms, column = block.schedule, block.terms, self.column
        payment_days = (block.days[:-1] + schedule.columns * _DAYS_A_CONTRACT).T.ravel()
        #: How many payments have been made, that day's among them.
        self.paid = np.searchsorted(payment_days, self.days + column * _DAYS_A_CONTRACT, "right")
        self.paid -= column * schedule.lines
        day, reset = self.days + block.today, terms.reprices[column]
        #: From its reset, a balance has been counted as repaid at par, and only its margin is left to end.
        self.has_reset = day >= reset
        begin, end = schedule.dates[self.paid, column], schedule.dates[self.paid + 1, column]
        accruing = np.maximum(day - np.where(self.has_reset, np.maximum(begin, reset), begin), 0)
        self.accrual = schedule.years[self.paid, column] * accruing / np.maximum(end - begin, 1)

    def received(self, case: Case, spreads: Floats, present: Floats) -> Floats:
        """Return the present value of all that the lender gets if the contract ends on each day."""
        block, terms, column = self.block, self.block.terms, self.column
        if not len(column):
            return np.zeros(0)
        prepaid = log_survival(case.prepayment[block.rows], terms.months)[column]
        surviving = np.exp(np.minimum(self.paid, block.prepaying[column]) * prepaid)
        rate = np.where(self.has_reset, (terms.spread - spreads)[column], terms.rate[column])
        settled = block.schedule.balance[self.paid, column] * (self.prices - self.has_reset + rate * self.accrual)
        discounts = case.discounts[self.days] * np.exp(-spreads[column] * self.days / 365)
        before = (np.cumsum(present, axis=0) - present)[self.paid, column] + present[-1, column] * self.has_reset
        received: Floats = before + settled * surviving * discounts
        return received


def _occasions(block: Block, rights: Rights) -> tuple[Integers, Integers, Floats]:
    """Return the contract's column, the days from today and the price of each occasion to use a right.

    A right that is open on any day is tried on each of the lattice's dates and each payment date.
    """
    columns, days, prices = [np.zeros(0, dtype=np.intp)], [np.zeros(0, dtype=np.intp)], [np.zeros(0)]
    days_left = block.terms.ends - block.today
    steps = lattice_days(int(days_left.max()))
    for column, row in enumerate(block.rows.tolist()):
        if row not in rights:
            continue
        right = rights[row]
        listed = tried = right.days - block.today
        if right.is_continuous:
            tried = np.unique(np.concatenate([listed, steps, block.days[:, column]]))
        tried = tried[(tried >= max(listed[0], 1)) & (tried < days_left[column])]
        columns.append(np.full(len(tried), column))
        days.append(tried)
        prices.append(right.prices[np.searchsorted(listed, tried, "right") - 1])
    return np.concatenate(columns), np.concatenate(days), np.concatenate(prices)
