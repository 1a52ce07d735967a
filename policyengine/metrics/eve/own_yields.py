"""Each instrument's own yield, and the calendar on which a bond is at par when that equals its rate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from policyengine.basics.text import counted
from policyengine.cashflows.arrays import Floats, Integers, numbers
from policyengine.metrics.method import Context
from policyengine.metrics.rows.pools import Selection
from policyengine.metrics.rows.row_figures import term_between


@dataclass(frozen=True, eq=False)
class OwnYields:
    """For each row of the book."""

    rates: Floats
    payments_a_year: Floats


def own_yields(context: Context, selection: Selection) -> OwnYields:
    contracts = context.book.contracts
    market, rate, chosen = numbers(contracts, "market_yield"), numbers(contracts, "rate"), selection.row_mask()
    if at_rate := int((np.isnan(market) & ~np.isnan(rate) & chosen).sum()):
        context.note(f"With no `market_yield`, the contract's rate is the yield of {counted(at_rate, 'row')}.")
    if (blank := np.isnan(market) & np.isnan(rate) & chosen).any():
        context.note(f"Rows with neither a yield nor a rate are discounted at zero ({context.book.lines_of(blank)}).")
    months = contracts["frequency"].to_numpy()
    return OwnYields(np.nan_to_num(np.where(np.isnan(market), rate, market)), 12 / np.where(months > 0, months, 12))


def calendar_years(context: Context, days: Integers) -> Floats:
    """Whole months are twelfths, whatever their length."""
    codes, distinct = pd.factorize(days)
    today = np.full(len(distinct), np.datetime64(context.period.as_of, "D"))
    return term_between(today, today + distinct)[codes]
