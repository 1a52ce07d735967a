"""The policy's assumption on deposits as a figure, so that a regime can limit it."""

from typing import Literal

from policyengine.metrics.figures import Figure
from policyengine.metrics.flows.deposits import Statistic, deposit_statistics
from policyengine.metrics.method import BookMethod, Context
from policyengine.rules.formulas.units import RATIO, YEARS, Shape
from policyengine.rules.language.measures import ShapeOf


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
        values = {scope: each[self.of] for scope, each in statistics.items()}
        # With nothing assumed to stay, every deposit is overnight.
        return Figure(self.by, values) if values or self.by else Figure.single(0.0)
