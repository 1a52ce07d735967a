"""Earnings of derivatives that settle against a market rate: caps, floors, swaptions, FRAs and futures.

Each period's settlement is spread over the period's days. These contracts are not replaced when they end.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from policyengine.cashflows.arrays import Floats, Integers
from policyengine.cashflows.days import months_between
from policyengine.cashflows.earnings.outlook import Income, Outlook
from policyengine.cashflows.options import Options
from policyengine.cashflows.schedules import PaymentSchedule, schedules
from policyengine.cashflows.terms import Terms


def settled_income(terms: Terms, options: Options, outlook: Outlook) -> Iterator[Income]:
    """For terms drawn from `options.columns`."""
    timeline = outlook.timeline
    incomplete = ~options.complete[terms.row]
    if incomplete.any():
        yield Income.of(outlook.pools[terms.row[incomplete]], np.full((1, timeline.months, incomplete.sum()), np.nan))
    terms = terms[~incomplete & (options.columns.maturity[terms.row] > np.datetime64(timeline.today, "D"))]
    for schedule in schedules(terms, np.minimum(terms.maturity, timeline.last_day)):
        rates = _settlement_rates(schedule, options, outlook)
        amounts = np.zeros((outlook.scenario_count, timeline.months, len(schedule.terms)))
        for line, (begin, end) in enumerate(pairwise(schedule.dates)):
            share = timeline.share_after(begin) - timeline.share_after(end)
            amounts += np.where(share > 0, rates[:, line, None] * schedule.balance[line] * share / 12, 0.0)
        yield Income.of(outlook.pools[schedule.terms.row], amounts)


def _settlement_rates(schedule: PaymentSchedule, options: Options, outlook: Outlook) -> Floats:
    """The annual rate that the buyer, or the receiver of a fixed rate, gets: (scenarios, periods, contracts)."""
    terms, rows = schedule.terms, schedule.terms.row
    pools, stand_alone, swaption = outlook.pools[rows], options.stand_alone[rows], options.swaption[rows]
    direction, strike = options.direction(rows), options.strike[rows]
    whole_term = months_between(terms.start, terms.maturity) / 12
    tenor = np.where(terms.months > 0, terms.months / 12, whole_term)
    index = outlook.market_rate(pools, tenor)
    # With no curve, an FRA is taken to be struck at the market: its response to a shift is the same.
    index = np.where(np.isnan(index) & ~stand_alone, terms.rate, index)
    swap_tenor = np.where(swaption, whole_term, tenor)
    swap_rate = outlook.market_rate(pools, swap_tenor)

    def month_of(days: Integers) -> Integers:
        return np.where(days < outlook.timeline.today, -1, outlook.timeline.locate(days)[0])

    rates = np.empty((outlook.scenario_count, *schedule.years.shape))
    for scenario, table in enumerate(rates):
        fixing = index + outlook.shift(scenario, pools, month_of(schedule.dates[:-1]), tenor)
        at_expiry = swap_rate + outlook.shift(scenario, pools, month_of(options.expiry(rows)), swap_tenor)
        advantage = direction * (fixing - strike)
        exercised = direction * (at_expiry - strike) > 0
        payoff = np.where(swaption, advantage * exercised, np.maximum(advantage, 0.0))
        table[:] = np.where(stand_alone, payoff, terms.rate - fixing)
    return rates
