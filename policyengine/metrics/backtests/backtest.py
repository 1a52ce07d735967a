"""What every back-test does: it keeps an expectation in one check's result, and reads it in a later check."""

from collections.abc import Hashable, Mapping
from datetime import date
from typing import Self

import numpy as np
from pydantic import model_validator

from policyengine.basics.dates import add_months
from policyengine.basics.models import Years
from policyengine.basics.text import counted, match_key
from policyengine.cashflows.arrays import Floats, Mask
from policyengine.metrics.backtests.records import Expectation, Line
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.method import Context, Method
from policyengine.metrics.rows.pools import Selection

#: A book with a category for each contract must not swell every result.
MOST_LINES = 2_000
_LONGEST_SPAN = 36


class BackTest(Method):
    """A comparison with the check of `over` ago. A subclass supplies `kept_as`, `expect` and `comparisons`."""

    over: Years = 0.25
    """How far it looks back, in whole months."""

    @model_validator(mode="after")
    def _span_fits(self) -> Self:
        if abs(self.over * 12 - self.months) > 1e-9 or not 1 <= self.months <= _LONGEST_SPAN:
            raise ValueError(f"`over` must be whole months, from 1m to {_LONGEST_SPAN}m, such as 3m")
        return self

    @property
    def months(self) -> int:
        return round(self.over * 12)

    @property
    def kept_as(self) -> str:
        """The name of its expectation in a result. Ledgers store it, so it must never change for the same settings."""
        raise NotImplementedError

    def expect(self, context: Context) -> Expectation:
        """Return what this period's book and assumptions expect of the span ahead, or raise `NotEvaluableError`."""
        raise NotImplementedError

    def looks_back_to(self, as_of: date) -> date:
        return add_months(as_of, -self.months)

    def to_keep(self, context: Context) -> dict[str, Expectation]:
        # Measures that show different parts of one back-test share it. A book is shared under other assumptions too.
        key = ("expectation", self.kept_as, id(context.assumptions))
        if key not in context.book.cache:
            try:
                expectation = self.expect(context)
            except NotEvaluableError as reason:
                expectation = Expectation(reason=str(reason))
            context.book.cache[key] = expectation, context.assumptions  # kept, so that no other can take its id
        return {self.kept_as: context.book.cache[key][0]}

    def earlier(self, context: Context) -> Expectation:
        """Return what the earlier check expected. Raises `NotEvaluableError` if it is not at hand, or kept nothing."""
        if context.period.is_projected:
            raise NotEvaluableError("a back-test compares with what really happened, so it cannot be projected")
        day = self.looks_back_to(context.period.as_of)
        kept = context.kept_on(day)
        if kept is None:
            raise NotEvaluableError(
                f"it needs the figures of {day}; check that period too, or use a ledger that holds it"
            )
        if self.kept_as not in kept:
            raise NotEvaluableError(
                f"the policy had no such back-test when {day} was checked, so nothing was kept to compare with; it "
                f"can be evaluated {counted(self.months, 'month')} after the first check that has it"
            )
        if kept[self.kept_as].reason:
            raise NotEvaluableError(f"on {day}, {kept[self.kept_as].reason}")
        return kept[self.kept_as]


def lines_of(context: Context, chosen: Mask, **figures: Floats) -> tuple[Line, ...]:
    """Return the totals of the chosen pools of the whole book. Each of `figures` has an amount for each pool."""
    pools = context.book.whole
    selection = Selection(pools, chosen, [pools.coded[name] for name in ("side", "category", "currency")])
    if len(selection.scopes) > MOST_LINES:
        raise NotEvaluableError(f"the book has over {MOST_LINES:,} categories and currencies; use fewer categories")
    totals = selection.totals(np.column_stack([pools.balance, *figures.values()]))
    if not np.isfinite(totals).all():
        raise NotEvaluableError("it comes to no finite figure; check the rates and curves")
    return tuple(
        Line(
            side=side,
            category=category,
            currency=currency,
            balance=balance,
            exchange_rate=context.period.fx.get(currency),
            figures=dict(zip(figures, amounts, strict=True)),
        )
        for (side, category, currency), (balance, *amounts) in zip(selection.scopes, totals.tolist(), strict=True)
    )


def key_of(line: Line) -> Hashable:
    """Return what identifies a line from one period to the next."""
    return line.side, match_key(line.category), line.currency


def market_rates(context: Context, tenors: Floats) -> dict[str, tuple[float, ...]]:
    """Return the zero rates at these tenors, for each currency that has a curve."""
    return {currency: tuple(curve.rates_at(tenors).tolist()) for currency, curve in context.period.curves.items()}


def market_moves(before: Expectation, now: Mapping[str, tuple[float, ...]], currency: str) -> Floats:
    """Return how far a currency's rates have moved, or raise `NotEvaluableError` if either period has no curve."""
    if currency not in now or currency not in before.market_rates:
        which = "the period" if currency not in now else "the earlier period"
        raise NotEvaluableError(f"{which} has no curve for {currency}; add one under `curves`")
    moves: Floats = np.array(now[currency]) - np.array(before.market_rates[currency])
    return moves
