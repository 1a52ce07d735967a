"""Rows that a rule values at set prices, instead of by discounting their cash flows."""

from collections.abc import Iterator, Sequence
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from policyengine.basics.text import in_words
from policyengine.cashflows.arrays import Floats
from policyengine.metrics.eve.valuation import Valuation
from policyengine.metrics.flows.behavioural import rows_by_class
from policyengine.metrics.flows.prescribed import ByClass, figures_by_class
from policyengine.metrics.method import Context
from policyengine.metrics.rows.pools import Selection
from policyengine.rules.formulas.formula import Formula

#: A price over this multiple of the balance was written as 99 where 99% was meant.
HIGHEST_PRICE = 10


class PricedValuation(Valuation):
    """A method of value in which a rule may prescribe the price of a class."""

    prices: ByClass = Field(default_factory=dict)
    """For each class, its value as a share of its balance. In a table by scenario, `base` is today's."""

    keyed_by_class: ClassVar[tuple[str, ...]] = ("prices",)

    @model_validator(mode="after")
    def _prices_have_rows(self) -> Self:
        if self.prices and self.of == "options":
            raise ValueError("`prices` are for whole rows, and have no effect on options alone; take them out")
        return self

    @property
    def prescribes(self) -> bool:
        return bool(self.prices) or super().prescribes

    def prescriptions(self, context: Context) -> Iterator[tuple[str, Formula, Selection]]:
        yield from rows_by_class(context, "price", self.prices, self.by_category_and_currency(context))
        yield from super().prescriptions(context)

    def why_shock_is_fixed(self) -> str | None:
        is_fixed = self.prices and self.shocks()
        return "the prescribed prices are for a given shock, so nothing is known of any other" if is_fixed else None

    def at_prices(self, context: Context, selection: Selection, scenarios: Sequence[str]) -> tuple[Selection, Floats]:
        """Return the rows that are left to discount, and the other pools' signed values in each of these scenarios."""
        pools = selection.pools
        priced, prices = np.zeros(len(pools), dtype=bool), np.zeros((len(pools), len(scenarios)))
        for column, scenario in enumerate(scenarios):
            priced, prices[:, column] = figures_by_class(
                context, selection, self.prices, scenario, at_most=HIGHEST_PRICE
            )
        if categories := selection.narrowed(priced).categories:
            context.note(
                f"Where the rules prescribe prices, these replace the cash flows of {in_words(categories)}, "
                "whatever the policy assumes."
            )
        return selection.narrowed(~priced), prices * (pools.balance * pools.sign)[:, None]
