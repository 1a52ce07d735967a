"""Earnings of contracts that are left to run off. Until they mature, their rates still reset."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from policyengine.cashflows.arrays import Floats, add_up
from policyengine.cashflows.earnings.outlook import Income, Outlook
from policyengine.cashflows.earnings.pricing import Pricing
from policyengine.cashflows.schedules import DatedFlows, dated_flows
from policyengine.cashflows.terms import Terms

#: Contracts whose months are laid out together.
BLOCK_ROWS = 4096


def run_off_income(terms: Terms, pricing: Pricing, outlook: Outlook) -> Iterator[Income]:
    to_maturity = replace(terms, row=np.arange(len(terms)), reprices=terms.maturity)
    for first in range(0, len(terms), BLOCK_ROWS):
        for flows in dated_flows(to_maturity[first : first + BLOCK_ROWS], outlook.timeline.last_day):
            yield _income(flows, terms[flows.terms.row], pricing[flows.terms.row], outlook)


def _income(flows: DatedFlows, terms: Terms, pricing: Pricing, outlook: Outlook) -> Income:
    """Tables have a line for each month and a column for each contract."""
    timeline = outlook.timeline
    month, left = timeline.locate(flows.days)
    cells = month * len(terms) + np.arange(len(terms))

    def by_month(amounts: Floats) -> Floats:
        return add_up(cells, amounts, (timeline.months + 1) * len(terms)).reshape(-1, len(terms))[:-1]

    first_reset, after_reset = timeline.locate(
        np.maximum(np.where(terms.overnight, timeline.today, terms.reprices), terms.start)
    )
    resets = np.flatnonzero((terms.reprices < terms.maturity) & (first_reset < timeline.months))
    # The month in which the rate in force was set, from the month before the first.
    since = np.arange(-1, timeline.months)[:, None] - first_reset[resets]
    term = np.maximum(pricing.term[resets], 1)
    set_in = np.where(since < 0, -1, first_reset[resets] + since // term * term)
    waiting = 1 - timeline.share_after(terms.start) if terms.start.max() > timeline.today else 0.0

    amounts = np.empty((outlook.scenario_count, timeline.months, len(terms)))
    for alike in outlook.speeds(range(outlook.scenario_count), pricing.pool):
        principal = flows.principal(outlook.prepayment[alike[0], pricing.pool])
        closing = terms.balance - by_month(principal).cumsum(axis=0)
        # What is repaid in a month earns for the part of the month before it is repaid.
        average = closing + by_month(principal * (1 - left)) - terms.balance * waiting
        amounts[alike] = average * terms.rate
        if len(resets):
            at_new_rate = (closing * after_reset + by_month(principal * np.maximum(after_reset - left, 0.0)))[:, resets]
            for scenario in alike:
                change = pricing[resets].change(outlook, scenario, set_in)
                amounts[scenario][:, resets] += average[:, resets] * change[:-1] + at_new_rate * np.diff(change, axis=0)
    amounts *= (1 - outlook.early_redemption[:, None, pricing.pool]) / 12
    return Income.of(pricing.pool, amounts)
