"""How far a contract's rate, or its replacement's, moves when it is next set."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from policyengine.cashflows.arrays import Floats, Integers, Mask, numbers
from policyengine.cashflows.days import NO_DAY, months_between
from policyengine.cashflows.earnings.outlook import Outlook
from policyengine.cashflows.terms import BULLET, FIXED, FLOATING, ContractColumns, Terms


@dataclass(frozen=True, slots=True)
class Pricing:
    """An element for each contract, or for each set of contracts that are alike in all of this."""

    #: The months for which a new rate holds; zero for overnight.
    term: Integers
    pool: Integers
    #: A replacement is repaid evenly over its term, rather than at the end.
    amortises: Mask
    managed: Mask
    #: The most that the floor and the cap let the rate fall (negative) and rise.
    least: Floats
    most: Floats
    #: How far index and spread lie beyond the floor (negative) or cap at which the rate stands.
    overshoot: Floats

    def __len__(self) -> int:
        return len(self.pool)

    def __getitem__(self, chosen: Integers | Mask | slice) -> "Pricing":
        return Pricing(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def change(self, outlook: Outlook, scenario: int, months: Integers) -> Floats:
        """The change in a rate that is set in these months: a table with a column for each element."""
        lag = outlook.lag[self.pool] * self.managed
        followed = np.where(self.managed, outlook.pass_through[self.pool], 1.0)
        shift = outlook.shift(scenario, self.pool, months - lag, self.term / 12)
        change: Floats = np.clip(shift * followed + self.overshoot, self.least, self.most)
        return change

    def distinct(self) -> tuple["Pricing", Integers]:
        """The distinct elements, shortest term first, and which of them each element is."""
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        kinds = np.asarray(pd.DataFrame(columns).groupby(list(columns), dropna=False).ngroup(), dtype=np.intp)
        examples = np.empty(kinds.max() + 1, dtype=np.intp)
        examples[kinds] = np.arange(len(kinds))
        return self[examples], kinds


def pricing_of(contracts: pd.DataFrame, columns: ContractColumns, terms: Terms, outlook: Outlook) -> Pricing:
    rows, pool = terms.row, outlook.pools[terms.row]
    rate_type = columns.rate_type[rows]
    floating = rate_type == FLOATING
    # A fixed rate is replaced for its original term, or with no start for the term that it has left.
    began = np.where(terms.start == NO_DAY, columns.today, terms.start)
    began = np.where(floating, np.maximum(began, columns.today), began)
    term = np.maximum(months_between(began, terms.reprices), np.maximum(terms.months * floating, 1))
    term = term * ~terms.overnight

    least = np.fmax(numbers(contracts, "floor")[rows] - terms.rate, -np.inf).clip(max=0.0)
    most = np.fmin(numbers(contracts, "cap")[rows] - terms.rate, np.inf).clip(min=0.0)
    overshoot = np.zeros(len(terms))
    if len(held := np.flatnonzero(floating & ((least == 0) | (most == 0)))):
        unbounded = outlook.market_rate(pool[held], term[held] / 12) + columns.spread[rows[held]] - terms.rate[held]
        overshoot[held] = np.where(least[held] == 0, np.fmin(unbounded, 0.0), np.fmax(unbounded, 0.0))

    amortises = (rate_type == FIXED) & (terms.amortisation != BULLET) & (terms.reprices == terms.maturity)
    managed = ~floating & (rate_type != FIXED)
    return Pricing(term, pool, amortises & (terms.months > 0), managed, least, most, overshoot)
