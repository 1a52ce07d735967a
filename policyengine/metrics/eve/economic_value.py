"""Economic value of equity: its level, its loss under scenarios, and its distance from book value."""

from functools import partial
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from policyengine.cashflows.derivatives import is_option
from policyengine.cashflows.schedules import accrued_interest
from policyengine.metrics.eve.discounting import ValuationCase
from policyengine.metrics.eve.prices import PricedValuation
from policyengine.metrics.eve.valuation import LevelValuation, Valuation
from policyengine.metrics.figures import Figure
from policyengine.metrics.flows.options import option_rows
from policyengine.metrics.method import BASE, Context
from policyengine.metrics.rates.scenarios import Multiplied, multiplier
from policyengine.metrics.rows.pools import totals_by
from policyengine.rules.formulas.formula import NumberFormula
from policyengine.rules.language.measures import Need


class EconomicValue(PricedValuation, LevelValuation):
    """The present value of the chosen rows, in money. What the institution owes is negative."""

    method: Literal["economic_value"]

    def compute(self, context: Context) -> Figure:
        selection = self.select(context)
        discounted, at_prices = self.at_prices(context, selection, [BASE])
        values, lacking = self.values(context, discounted, [ValuationCase(self.behaviour(context, discounted))])
        values = np.where(discounted.chosen[:, None], values, at_prices)
        if context.period.gap:
            context.caveat("With no interest in it, a gap schedule's present value is under its true value.")
        return self.figure_from(context, selection, values, lacking)


class ValueLoss(Multiplied, PricedValuation):
    """Base value less shocked value, in money, for each scenario. A loss is positive."""

    method: Literal["value_loss"]
    volatility_multiplier: NumberFormula | None = None
    """What a scenario does to options' volatility. It may be a table by scenario."""

    @model_validator(mode="after")
    def _scenarios_fit(self) -> Self:
        self.refuse_what_value_ignores()
        return self

    def covers(self) -> tuple[str, ...]:
        return (*super().covers(), *(("options",) if self.volatility_multiplier and self.counts_options else ()))

    def loss_sign(self) -> int | None:
        return 1

    def compute(self, context: Context) -> Figure:
        selection = self.select(context)
        discounted, at_prices = self.at_prices(context, selection, [BASE, *self.scenarios])
        base = self.behaviour(context, discounted)
        cases = [ValuationCase(base)]
        for name, scenario in self.scenarios.items():
            behaviour = self.behaviour_in(context, discounted, name, base)
            cases.append(
                ValuationCase(
                    self.multiplied(context, behaviour, name),
                    partial(self.move, context, scenario),
                    multiplier(context, self.volatility_multiplier, name),
                )
            )
        values, lacking = self.values(context, discounted, cases)
        values = np.where(discounted.chosen[:, None], values, at_prices)
        return self.figure_from(context, selection, values[:, :1] - values[:, 1:], lacking)


class EmbeddedGain(Valuation):
    """Present value less balance and accrued interest, in money. A gain to the institution is positive."""

    method: Literal["embedded_gain"]

    needs = (Need.POSITIONS, Need.CURVES)

    def loss_sign(self) -> int | None:
        return -1

    def compute(self, context: Context) -> Figure:
        contracts, selection = context.book.contracts, self.select(context)
        pools, behaviour = selection.pools, self.behaviour(context, selection)
        values, lacking = self.values(context, selection, [ValuationCase(behaviour)])
        if self.counts_options and is_option(contracts)[option_rows(context, selection)].any():
            context.caveat("Options' premiums are not known, so their whole value counts as an embedded gain or loss.")
        if self.of != "options":
            rows = np.flatnonzero(selection.narrowed(pools.has_flows).row_mask())
            accrued = accrued_interest(contracts, context.period.as_of, rows, liabilities_at_earliest=self.at_earliest)
            book_value = totals_by(pools.of_row[rows], accrued, len(pools)) * behaviour.staying
            is_valued = (behaviour.deposits.is_deposit | ~pools.having("side", "equity")) & ~pools.is_option
            book_value += pools.balance * is_valued
            values[:, 0] -= book_value * pools.sign
        return self.figure_from(context, selection, values, lacking)
