"""The size of shock that history shows."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from policyengine.basics.models import OneOrMore, Share, Years
from policyengine.basics.text import counted
from policyengine.metrics.figures import Figure, NotEvaluableError, Scope, Unknown, Value
from policyengine.metrics.method import Context, Method
from policyengine.metrics.value_at_risk.changes import Window, rates_in_window, require_tail
from policyengine.rules.formulas.units import RATIO
from policyengine.rules.language.measures import Need


class HistoricalShock(Method):
    """The largest in size of some percentiles of daily changes in rates, scaled up: a positive ratio, by currency."""

    method: Literal["historical_shock"]
    percentiles: OneOrMore[Share] = Field(min_length=1)
    window: Window
    """How far back from the reporting date to look."""
    holding_days: int = Field(ge=1, le=2_500)
    """Trading days. The daily change is multiplied by the square root of this."""
    tenors: OneOrMore[Years] = ()
    """By default every tenor of the history. The one with the largest shock counts."""

    needs = (Need.RATE_HISTORY,)
    unit = RATIO

    @model_validator(mode="after")
    def _percentiles_are_inside(self) -> Self:
        if not all(0 < share < 1 for share in self.percentiles):
            raise ValueError("each of `percentiles` must be above 0% and below 100%")
        return self

    def dimensions(self) -> tuple[str, ...]:
        return ("currency",)

    def compute(self, context: Context) -> Figure:
        def shock_in(scope: Scope) -> Value:
            try:
                return self._shock(context, scope[0].upper())
            except NotEvaluableError as reason:
                return Unknown(str(reason))

        return Figure(
            self.dimensions(), {(currency,): shock_in((currency,)) for currency in _currencies(context)}, shock_in
        )

    def _shock(self, context: Context, currency: str) -> float:
        changes = rates_in_window(context, currency, self.window, self.tenors).diff().iloc[1:]
        require_tail(len(changes), min(min(share, 1 - share) for share in self.percentiles))
        sizes = np.abs(np.quantile(changes.to_numpy(), self.percentiles, axis=0)).max(axis=0)
        context.note(
            f"The historical shock for {currency} is that of the {changes.columns[sizes.argmax()]:.3g}-year rate, "
            f"from {counted(len(changes), 'daily change')}."
        )
        return float(sizes.max()) * math.sqrt(self.holding_days)


def _currencies(context: Context) -> list[str]:
    """Those that rates could matter in, so that a history's absence shows. With no book, those that have one."""
    period = context.period
    if period.rows is None:
        return sorted(period.rate_history) or [period.currency]
    pools = context.book.whole
    # A deposit that pays nothing may still be given a term.
    is_idle = pools.is_insensitive & pools.having("side", "equity", "asset")
    return sorted(set(pools.labels["currency"][~is_idle])) or [period.currency]
