"""What the institution is owed less what it owes."""

from typing import Literal

from policyengine.metrics.balance_sheet.holdings import HoldingsMethod, by_scope
from policyengine.metrics.figures import Figure, Scope, Value
from policyengine.metrics.method import Context
from policyengine.metrics.rows.pools import Selection, totals_by


class CurrencyPosition(HoldingsMethod):
    """Assets and receive legs less liabilities and pay legs in each foreign currency, in money. Long is positive."""

    method: Literal["currency_position"]

    risks = ("currency",)

    def dimensions(self) -> tuple[str, ...]:
        return (*self.by, "currency")

    def compute(self, context: Context) -> Figure:
        selection = context.book.select(self.conditions(context), self.dimensions(), context.caveat, shared=False)
        # Before narrowing: an instrument that we do not know may hide a foreign leg under the home currency.
        context.book.refuse_unknown_instruments(selection)
        pools = selection.pools
        foreign, equity = ~pools.having("currency", context.period.currency), pools.having("side", "equity")
        if (selection.chosen & foreign & equity).any():
            context.note(
                "Equity in a foreign currency is owed to nobody, so it does not offset that currency's assets."
            )
        if not (selection.chosen & foreign).any():
            context.caveat("No row is in a foreign currency.")
        return Figure(self.dimensions(), net_amounts(context, selection.narrowed(foreign & ~equity)), lambda _: 0.0)


def net_amounts(context: Context, selection: Selection) -> dict[Scope, Value]:
    pools = selection.pools
    if (selection.chosen & pools.is_option).any():
        context.caveat("An option's notional is never paid, so net positions leave it out.")
    totals = totals_by(selection.scope_of_pool, pools.balance * pools.sign * ~pools.is_option, len(selection.scopes))
    return by_scope(selection.scopes, totals, {})
