"""What the institution is owed less what it owes."""

from typing import Literal

from policyengine.cashflows.arrays import Floats
from policyengine.metrics.balance_sheet.holdings import HoldingsMethod
from policyengine.metrics.figures import Figure, by_scope
from policyengine.metrics.method import Context
from policyengine.metrics.rows.pools import Selection


class CurrencyPosition(HoldingsMethod):
    """Assets and receive legs less liabilities and pay legs in each foreign currency, in money. Long is positive."""

    method: Literal["currency_position"]

    risks = ("currency",)

    def dimensions(self) -> tuple[str, ...]:
        return (*self.by, "currency")

    def compute(self, context: Context) -> Figure:
        book, where = context.book, self.conditions(context)
        selection = book.select(where, self.dimensions(), context.caveat, shared=False, among=book.part)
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
        held = selection.narrowed(foreign & ~equity)
        return Figure(self.dimensions(), by_scope(held.scopes, net_amounts(context, held)), lambda _: 0.0)


def net_amounts(context: Context, selection: Selection) -> Floats:
    """Return what is owed to the institution less what it owes, in each scope."""
    pools = selection.pools
    if (selection.chosen & pools.is_option).any():
        context.caveat("An option's notional is never paid, so net positions leave it out.")
    return selection.totals(pools.balance * pools.sign * ~pools.is_option)
