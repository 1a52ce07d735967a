"""What the two forms of book, contracts and a gap schedule, share as a plan rolls them forward."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from policyengine.basics.text import match_key
from policyengine.cashflows.arrays import Floats, Mask
from policyengine.inputs.columns import MONEY_COLUMNS
from policyengine.inputs.period import Period
from policyengine.planning.plan import NewBusiness

#: The column that has each row's place among `RollingBook.portfolios`. Working columns begin with a space.
PORTFOLIO = " portfolio"


@dataclass(frozen=True)
class Portfolio:
    """The rows that share a target: those of one category, on one side, in one currency."""

    category: str
    side: str
    currency: str

    @property
    def is_derivative(self) -> bool:
        return self.side in ("receive", "pay")


class RollingBook:
    """A book on its way through a plan. Each array of amounts has an entry for each portfolio."""

    def __init__(self, period: Period, rows: pd.DataFrame) -> None:
        self.today, self.date = period, period.as_of
        columns = ["category", "side", "currency"]
        grouped = rows.groupby(columns, observed=True, sort=False)
        self.portfolios = [Portfolio(*map(str, labels)) for labels in grouped.size().index]
        self.rows = rows.assign(**{PORTFOLIO: grouped.ngroup().to_numpy()})
        self.opening = self.balances()
        self.notes: list[str] = []

    def balances(self) -> Floats:
        """Return each portfolio's balance as it now stands."""
        return self.totals(self.rows, self.rows["balance"].to_numpy())

    def totals(self, rows: pd.DataFrame, amounts: Floats) -> Floats:
        """Return these rows' amounts added up by portfolio."""
        return np.bincount(rows[PORTFOLIO].to_numpy(), amounts, len(self.portfolios)).astype(float)

    def in_category(self, category: str) -> Mask:
        """Return which portfolios are of this category, whatever its case."""
        wanted = match_key(category)
        return np.array([match_key(portfolio.category) == wanted for portfolio in self.portfolios], dtype=bool)

    def scale(self, factors: Floats, among: Mask | bool = True) -> None:
        """Multiply the money of each portfolio's rows, or of those of them in `among`, by its factor."""
        if (factors != 1).any():
            self.rows = with_money_scaled(self.rows, np.where(among, factors[self.rows[PORTFOLIO].to_numpy()], 1.0))

    def without_start(self) -> Mask:
        """Return which portfolios have fixed-rate contracts whose whole term is not known."""
        return np.zeros(len(self.portfolios), dtype=bool)

    def age(self, day: date) -> None:
        """Move the book to a later day: take out what has been repaid, and reset what is due to reset."""
        raise NotImplementedError

    def renew_offsets(self, chosen: Mask) -> None:
        """Replace, in these portfolios, what ran off of rows that count against the rest, such as a provision."""

    def run_down(self, excess: Floats) -> None:
        """Take up to these amounts from what can leave on demand. What has a term must wait for it."""
        raise NotImplementedError

    def write(self, amounts: Floats, terms: Mapping[int, NewBusiness]) -> None:
        """Add these amounts of business: on a portfolio's own `terms`, or else like what ran off."""
        raise NotImplementedError

    def as_period(self) -> Period:
        """Return today's period with the book as it now stands, and its date."""
        raise NotImplementedError


def with_money_scaled(rows: pd.DataFrame, factors: Floats) -> pd.DataFrame:
    """Return the rows with every amount of money multiplied by the row's factor."""
    amounts = [name for name in MONEY_COLUMNS if name in rows and pd.api.types.is_float_dtype(rows[name])]
    return rows.assign(**{name: rows[name] * factors for name in amounts})


def shares(parts: Floats, wholes: Floats) -> Floats:
    """Return each part over its whole, or zero where the whole is."""
    return np.divide(parts, wholes, out=np.zeros(len(parts)), where=wholes != 0)


def without_working_columns(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows as a period holds them."""
    return rows[[name for name in rows.columns if not name.startswith(" ")]]
