"""Loans whose rate of prepayment (CPR) follows their incentive to refinance, valued over random paths of rates.

What share of a loan survives on a path depends only on its rate and on the months in which it pays. So like loans are
pooled for that alone: shares are simulated for a ladder of rates, and each loan takes those of the two rates beside its
own. Its balances, its interest and the days from which they are discounted stay its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from policyengine.cashflows.arrays import Floats, Integers, distinct, in_order, map_chunks
from policyengine.cashflows.days import day_at
from policyengine.cashflows.hull_white import BATCHES, HullWhite, Paths, batch_means
from policyengine.cashflows.spreads import Block, Case, Markets, blocks, solved_spreads
from policyengine.cashflows.terms import Terms, log_survival

#: Survival is simulated for loans' rates this far apart.
RATE_STEP = 0.00125
_BASIS_POINT = 1e-4

#: The month of a loan's first payment, counted from today, and the months between its payments.
_Timing = tuple[int, int]


@dataclass(frozen=True)
class PrepaymentCurve:
    """The annual rate of prepayment at each incentive: a loan's rate less the path's rate for `term` and `margin`."""

    term: float
    margin: float
    incentives: tuple[float, ...]
    """Ascending. Rates are linear between them, and flat beyond."""
    speeds: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Simulated:
    """What some loans add to their pools. The last axis of each table holds each batch's estimate."""

    pools: Integers
    values: Floats
    """By pool and case, in money and from the lender's side."""
    spreads: Floats
    """By pool, the sum of each balance times its spread."""
    unsolved: Integers
    """The rows whose price no spread meets."""


def refinancing_values(
    terms: Terms, pool_of_row: Integers, curve: PrepaymentCurve, markets: Markets, paths: int, seed: int
) -> Iterator[Simulated]:
    """Yield the values of fixed-rate loans that pay at intervals and prepay by one curve."""
    first_payment = day_at(terms.opening_place + terms.step)
    first_month = np.rint((first_payment - markets.today) * 12 / 365).astype(np.intp)
    counts = terms.payments_by(terms.reprices)
    timing_of, examples = distinct(first_month, terms.months)
    timings = list(zip(first_month[examples].tolist(), terms.months[examples].tolist(), strict=True))
    # Rounded, so that a rate on the ladder is not taken for one just under it.
    place = np.round(terms.rate / RATE_STEP, 9)
    rung = np.floor(place).astype(np.intp)

    group_of, examples = distinct(rung, timing_of)
    groups: dict[int, dict[_Timing, Integers]] = {}
    needed: dict[int, dict[_Timing, int]] = {}
    for members in np.split(in_order(group_of), np.cumsum(np.bincount(group_of))[:-1]):
        lower, timing = int(rung[members[0]]), timings[timing_of[members[0]]]
        groups.setdefault(lower, {})[timing] = members
        for near in (lower, lower + 1) if (place[members] != lower).any() else (lower,):
            lengths = needed.setdefault(near, {})
            lengths[timing] = max(lengths.get(timing, 0), int(counts[members].max()))

    months = int((first_month + counts * terms.months).max())
    survival = _Survival(curve, markets.cases, months, paths, seed)
    rungs = sorted(needed, reverse=True)
    simulated = map_chunks(lambda at: survival.tables(rungs[at.start], needed[rungs[at.start]]), len(rungs), 1)
    balance_of_row = np.zeros(len(pool_of_row))
    balance_of_row[terms.row] = terms.balance
    above: dict[_Timing, Floats] = {}
    for lower, tables in zip(rungs, simulated, strict=True):
        for timing, members in groups.get(lower, {}).items():
            beside = [tables[timing], above[timing]] if (place[members] != lower).any() else [tables[timing]]
            for block in blocks(terms[members], markets.today):
                loans = _Loans(block, beside, np.round(block.terms.rate / RATE_STEP, 9) - lower)
                yield loans.valued(markets, pool_of_row[block.rows], balance_of_row[block.rows])
        above = tables


class _Survival:
    """Simulates the share of a loan that has not been prepaid."""

    def __init__(self, curve: PrepaymentCurve, cases: Sequence[Case], months: int, count: int, seed: int) -> None:
        self.curve, self.cases = curve, cases
        self.paths = {model: Paths(model, months, count, seed) for model in {case.model for case in cases}}
        self.offered = [self.paths[case.model].zero_rates(case.curve, curve.term) + curve.margin for case in cases]
        self.centred = {
            model: paths.deviation - (paths.deviation * paths.weights).mean(axis=1, keepdims=True)
            for model, paths in self.paths.items()
        }

    def tables(self, rung: int, lengths: dict[_Timing, int]) -> dict[_Timing, Floats]:
        """Return, for loans at one rate and with each timing, a table by case, statistic, payments made and batch.

        The first statistic is the mean share that survives, with each path weighted by its discount factor. The second
        is that share's covariance with the short rate, which says how the mean differs for an amount paid later.
        """
        tables = {timing: np.zeros((len(self.cases), 2, count + 1, BATCHES)) for timing, count in lengths.items()}
        months = max(first + count * apart for (first, apart), count in lengths.items())
        for index, (case, offered) in enumerate(zip(self.cases, self.offered, strict=True)):
            speeds = np.interp(rung * RATE_STEP - offered[:months], self.curve.incentives, self.curve.speeds)
            monthly = log_survival(speeds * case.prepayment_multiplier, np.array(1))
            for (first, apart), table in tables.items():
                dates = slice(first, first + lengths[first, apart] * apart, apart)
                weights = self.paths[case.model].weights[dates]
                surviving = np.exp(np.cumsum(monthly[dates], axis=0) * apart)
                mean = (surviving * weights).mean(axis=1, keepdims=True)
                excess = (surviving - mean) * weights
                table[index, 0, 0] = 1.0
                table[index, 0, 1:] = mean + batch_means(excess)
                table[index, 1, 1:] = batch_means(excess * self.centred[case.model][dates])
        return tables


class _Loans:
    """A block of loans with one timing, whose rates lie between the same two rungs."""

    def __init__(self, block: Block, tables: Sequence[Floats], nearness: Floats) -> None:
        """`nearness` is how far each rate has come from the first table's to the second's, if there is a second."""
        self.block, self.length = block, int(block.prepaying.max()) + 1
        self.tables = [table[:, :, : self.length] for table in tables]
        self.shares = [1 - nearness, nearness][: len(tables)]
        principal, interest = block.flows.amounts(np.zeros(len(block.rows)))
        self.amounts = principal + interest
        self.is_prepaying = np.arange(len(principal))[:, None] < block.prepaying
        #: What may be prepaid after each payment.
        self.owed = (1 - np.cumsum(principal, axis=0)) * self.is_prepaying
        self._exposures: dict[HullWhite, Floats] = {}

    @cached_property
    def _years_since_prepayment(self) -> Floats:
        block = self.block
        last = np.minimum(np.arange(len(block.years))[:, None], block.prepaying) - 1
        return np.maximum(block.years - np.take_along_axis(block.years, np.maximum(last, 0), axis=0), 0)

    def weights(self, case: Case, spreads: Floats) -> Floats:
        """Return what each statistic of `_Survival.tables` adds to a value: by statistic, payments made and loan.

        Each payment settles the whole of what had survived until then, and what survives again is lent anew.
        """
        block, discounts = self.block, self.block.discounts(case, spreads)
        if case.model not in self._exposures:
            self._exposures[case.model] = -case.model.exposure(self._years_since_prepayment)
        lent = self.owed * discounts
        weights = np.empty((2, *lent.shape))
        np.add(block.payable(case, self.amounts, spreads) * discounts, lent, out=weights[0])
        np.multiply(weights[0], self._exposures[case.model], out=weights[1])
        if (block.terms.reprices < block.terms.ends).any():
            # Whatever is paid after the last prepayment rests on the share that survived that one.
            later = np.einsum("slc,lc->sc", weights, ~self.is_prepaying)
            weights *= self.is_prepaying
            weights[:, block.prepaying, block.schedule.columns] = later
        weights[0, 1:] -= lent[:-1]
        return weights[:, : self.length]

    def each_loan(self, case: int, weights: Floats, *, by_batch: bool = False) -> Floats:
        """Return each loan's value for one unit of balance, with a first axis for the batches or for their mean."""
        tables = (table[case] if by_batch else table[case].mean(axis=-1, keepdims=True) for table in self.tables)
        values: Floats = np.sum(
            [
                np.einsum("slb,slc->bc", table, weights) * share
                for table, share in zip(tables, self.shares, strict=True)
            ],
            axis=0,
        )
        return values

    def valued(self, markets: Markets, pools: Integers, balances: Floats) -> Simulated:
        """Return what the loans add to their pools."""
        cases, prices, priced_in = markets.cases, markets.prices[self.block.rows], markets.priced_in

        def mean_value(case: int, spreads: Floats) -> Floats:
            value: Floats = self.each_loan(case, self.weights(cases[case], spreads))[0]
            return value

        def slope(case: int) -> Floats:
            return (mean_value(case, spreads + _BASIS_POINT) - mean_value(case, spreads)) / _BASIS_POINT

        solved = solved_spreads(lambda trial: mean_value(priced_in, trial), prices)
        spreads, order = np.nan_to_num(solved), in_order(pools)
        members, firsts = np.unique(pools[order], return_index=True)

        def by_pool(amounts: Floats) -> Floats:
            return np.add.reduceat(amounts.take(order, axis=-1), firsts, axis=-1)

        values = np.zeros((len(members), len(cases), BATCHES))
        for index, case in enumerate(cases):
            weights = self.weights(case, spreads)
            for table, share in zip(self.tables, self.shares, strict=True):
                if len(members) == 1:
                    pooled = np.einsum("slc,c->sl", weights, share * balances)[..., None]
                else:
                    pooled = by_pool(weights * (share * balances))
                values[:, index] += np.einsum("slb,slp->pb", table[index], pooled)

        # A batch alone would have met the price at another spread, which takes most of the error out of its values.
        errors = np.zeros((BATCHES, len(prices)))
        if (has_price := ~np.isnan(prices)).any():
            estimates = self.each_loan(priced_in, self.weights(cases[priced_in], spreads), by_batch=True)
            errors = (estimates.mean(axis=0) - estimates) / slope(priced_in) * has_price
            for index in range(len(cases)):
                values[:, index] += by_pool(errors * slope(index) * balances).T
        return Simulated(members, values, by_pool((spreads + errors) * balances).T, self.block.rows[np.isnan(solved)])
