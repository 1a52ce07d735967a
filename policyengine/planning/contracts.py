"""A book of contracts on its way through a plan. `ageing` says what time does to them, and `new_business` adds more."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from policyengine.basics.text import counted, in_words
from policyengine.cashflows.arrays import Floats, Mask
from policyengine.cashflows.days import NO_DAY, day_number
from policyengine.cashflows.derivatives import is_derivative
from policyengine.inputs.columns import CALL, PUT
from policyengine.inputs.period import Period
from policyengine.metrics.rows.columns import column_key
from policyengine.planning import new_business
from policyengine.planning.ageing import Repricer, after_repayment, by_category, last_days
from policyengine.planning.books import PORTFOLIO, RollingBook, shares, without_working_columns
from policyengine.planning.new_business import KIND
from policyengine.planning.patterns import ON_DEMAND, TERM, days_in, with_patterns
from policyengine.planning.plan import NewBusiness
from policyengine.planning.rates import RatePath
from policyengine.rules.language.assumptions import Assumptions


class ContractBook(RollingBook):
    def __init__(self, period: Period, assumptions: Assumptions, path: RatePath, columns_read: Collection[str]) -> None:
        """`columns_read` are those that any rule chooses or groups rows by."""
        assert period.positions is not None
        super().__init__(period, period.positions)
        self.assumptions, self.repricer = assumptions, Repricer(path, assumptions, period.as_of)
        rows = with_patterns(self.rows, period.as_of, self._has_term())
        self._labels = new_business.labels_kept(rows, columns_read)
        self.rows = self._opening_rows = rows.assign(**{KIND: new_business.kinds_of(rows, self._labels)})
        self._largest = rows["balance"].abs().groupby(rows[PORTFOLIO]).max().to_numpy()
        #: The rows as the quarter began, and what each has since repaid.
        self._before, self._repaid = self.rows, np.zeros(len(rows))
        self._written = 0
        self.notes += self._assumed(columns_read)

    def _has_term(self) -> Mask:
        """Return which rows come to an end. Equity and non-maturity deposits (NMDs) do not, whatever their dates."""
        rows = self.rows
        is_deposit = by_category(rows, dict.fromkeys(self.assumptions.deposits, 1.0)) > 0
        stays = (rows["side"] == "equity").to_numpy() | (is_deposit & (rows["side"] == "liability").to_numpy())
        has_term: Mask = (days_in(rows, "maturity") != NO_DAY) & ~stays
        return has_term

    def _assumed(self, columns_read: Collection[str]) -> Iterator[str]:
        """Yield a note for each thing that has to be assumed of this book."""
        rows, has_balance = self.rows, (self.rows["balance"] != 0).to_numpy()
        has_term = (rows[TERM].to_numpy() > 0) & has_balance
        if overdue := int((has_term & (last_days(rows) <= day_number(self.date))).sum()):
            yield f"What is past its maturity ({counted(overdue, 'row')}) is taken as repaid in the first quarter."
        bears_interest = (rows["rate_type"] != "non_interest").to_numpy() & has_balance & ~is_derivative(rows)
        if unpriced := int((bears_interest & rows["rate"].isna().to_numpy()).sum()):
            yield f"The projected interest leaves out what has no rate ({counted(unpriced, 'row')})."
        rights = rows.columns.intersection([CALL.dates, CALL.opens, PUT.dates, PUT.opens])
        if rows[rights].notna().to_numpy().any():
            yield "No contract is called or put during the plan, and new business cannot be."
        labels = [str(name) for name, kind in rows.dtypes.items() if isinstance(kind, pd.CategoricalDtype)]
        kept = {*self._labels, "side", "category", "currency", "file"}
        if lost := [name for name in labels if column_key(name) in columns_read and name not in kept]:
            yield (
                f"New business is not with today's {in_words(lost, 'or')}: each contract is with a new name, so "
                "concentration on any one name falls as its contracts are repaid."
            )

    def without_start(self) -> Mask:
        rows = self._opening_rows
        lacking = (rows[TERM] > 0) & (rows["rate_type"] == "fixed") & (days_in(rows, "start") == NO_DAY)
        return self.totals(rows, rows["balance"].abs().to_numpy() * lacking.to_numpy()) > 0

    def age(self, day: date) -> None:
        aged = after_repayment(self.rows, self.date, day, self.assumptions)
        left = aged["balance"].to_numpy()
        self._before, self._repaid = self.rows, self.rows["balance"].to_numpy() - left
        remains = (left != 0) | (aged[TERM].to_numpy() == 0)
        self.rows, self.date = self.repricer.after_resets(aged[remains].reset_index(drop=True), day), day

    def renew_offsets(self, chosen: Mask) -> None:
        before = self._before
        is_offset = before["balance"].to_numpy() * self.opening[before[PORTFOLIO]] <= 0
        renewed = self._repaid * (is_offset & chosen[before[PORTFOLIO]])
        self._repaid = self._repaid * ~is_offset
        if renewed.any():
            self._add([new_business.pooled(before, renewed, self._labels)])

    def run_down(self, excess: Floats) -> None:
        on_demand = self.rows[TERM].to_numpy() == 0
        held = self.totals(self.rows, self.rows["balance"].to_numpy() * on_demand)
        self.scale(1 - np.clip(shares(excess, held), 0, 1), among=on_demand)

    def write(self, amounts: Floats, terms: Mapping[int, NewBusiness]) -> None:
        before, opening, rows = self._before, self._opening_rows, self.rows
        like_the_book = amounts * ~np.isin(np.arange(len(amounts)), list(terms))
        # A balance that grew, as unpaid interest was added to it, has not run off.
        repaid = self._repaid * (self._repaid * before["balance"].to_numpy() > 0)
        ran_off = self.totals(before, repaid)
        as_ran_off = shares(like_the_book, ran_off)
        # Where nothing ran off, the portfolio grows in its shape of today.
        as_today = shares(like_the_book * (ran_off == 0), self.opening)
        self.rows = rows.assign(balance=rows["balance"] + rows[ON_DEMAND] * as_today[rows[PORTFOLIO]])
        with_terms = opening["balance"].to_numpy() * (opening[TERM].to_numpy() > 0)
        patterns = [
            (before, repaid * as_ran_off[before[PORTFOLIO]]),
            (opening, with_terms * as_today[opening[PORTFOLIO]]),
        ]
        pools = [new_business.pooled(like, sizes, self._labels) for like, sizes in patterns if sizes.any()]
        if given := {place: own for place, own in terms.items() if amounts[place]}:
            pools.append(new_business.on_terms(opening, amounts, given, self._labels))
        self._add(pools)

    def _add(self, pools: list[pd.DataFrame]) -> None:
        """Write these pools as contracts, on the book's date."""
        if pools:
            pieces = new_business.in_pieces(pd.concat(pools, ignore_index=True), self._largest)
            new = new_business.written_on(pieces, self.date, self._written + 1)
            self._written += len(new)
            self.rows = _appended(self.rows, self.repricer.as_written(new, self.date))

    def as_period(self) -> Period:
        return replace(self.today, as_of=self.date, positions=without_working_columns(self.rows))


def _appended(rows: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Return the rows and then the new ones, each column keeping its type and taking any new labels."""
    joined = {}
    for name in dict.fromkeys([*rows.columns, *new.columns]):
        old = rows[name] if name in rows else pd.Series(None, rows.index, new[name].dtype)
        if isinstance(old.dtype, pd.CategoricalDtype):
            joined[name] = pd.Series(_with_labels(old, new[name]))
        else:
            joined[name] = pd.concat([old, new[name].astype(old.dtype)], ignore_index=True)
    return pd.DataFrame(joined, copy=False)


def _with_labels(old: pd.Series, new: pd.Series) -> "pd.Categorical[str]":
    """A book may have a counterparty for each contract, so the old labels are neither read nor numbered again."""
    known, labels = old.cat.categories, new.astype("category").cat
    places = known.get_indexer(labels.categories)
    unknown = labels.categories[places < 0]
    places[places < 0] = len(known) + np.arange(len(unknown))
    codes = np.concatenate([old.cat.codes.to_numpy(), np.append(places, -1)[labels.codes.to_numpy()]])
    kind: Any = pd.CategoricalDtype(known.append(unknown)) if len(unknown) else old.dtype
    joined: pd.Categorical[Any] = pd.Categorical.from_codes(codes, dtype=kind, validate=False)
    return joined
