"""Amounts outstanding."""

from typing import Literal

from policyengine.metrics.balance_sheet.holdings import HoldingsMethod
from policyengine.metrics.balance_sheet.net_positions import net_amounts
from policyengine.metrics.figures import Figure, by_scope
from policyengine.metrics.method import Context
from policyengine.metrics.rows.pools import totals_by


class Balance(HoldingsMethod):
    """The outstanding principal of the chosen rows, in money. They must be of one side unless `side` is named."""

    method: Literal["balance"]
    net: bool = False
    """Count liabilities, equity and pay legs as negative."""

    def covers(self) -> tuple[str, ...]:
        if self.net:
            return ("currency",) if self.reads("currency") else ()
        return ("mix", *self.kinds_chosen_by())

    def compute(self, context: Context) -> Figure:
        selection = self.select(context)
        doubts = self.unnamed_counterparties(context.book, selection)
        if self.net:
            context.book.refuse_unknown_instruments(selection)
            values = by_scope(selection.scopes, net_amounts(context, selection), doubts)
        else:
            totals = totals_by(selection.scope_of_pool, selection.pools.balance, len(selection.scopes))
            values = by_scope(selection.scopes, totals, self.mixed_sides(context, selection) | doubts)
        return Figure(self.by, values, lambda _: 0.0)
