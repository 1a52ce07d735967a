"""Balances as they stand: amounts outstanding, net positions, and what the policy assumes of deposits."""

from typing import Literal

from policyengine.cashflows.arrays import Floats
from policyengine.metrics.balance_sheet.holdings import HoldingsMethod
from policyengine.metrics.figures import Figure, by_scope
from policyengine.metrics.flows.deposits import Statistic, deposit_statistics
from policyengine.metrics.method import BookMethod, Context
from policyengine.metrics.rows.pools import Selection, totals_by
from policyengine.rules.formulas.units import RATIO, YEARS, Shape
from policyengine.rules.language.measures import ShapeOf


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


class DepositStatistic(BookMethod):
    """What the policy assumes of deposits with no maturity, before any cap: a ratio, or a time in years."""

    method: Literal["deposit_assumption"]
    of: Statistic
    """The core share weighted by balance, its maturity weighted by core balance, or the maturity of the whole."""

    adds_up = False

    def shape(self, shape_of: ShapeOf) -> Shape:
        return Shape(RATIO if self.of == "core_share" else YEARS, super().shape(shape_of).dimensions)

    @property
    def reads_assumptions(self) -> bool:
        return True

    def may_read_any(self, context: Context) -> bool:
        selection = context.book.select({}, (), context.note, among=context.book.part)
        return bool(selection.pools.having("side", "liability").any())

    def compute(self, context: Context) -> Figure:
        assumed = context.assumptions.deposits
        if assumed:
            context.book.check_categories(assumed, context.note)
        statistics = deposit_statistics(context, self.select(context), self.by) if assumed else {}
        values = {scope: statistic[self.of] for scope, statistic in statistics.items()}
        # With nothing assumed to stay, every deposit is overnight.
        return Figure(self.by, values) if values or self.by else Figure.single(0.0)
