"""Net interest income (NII) as it was projected, against what was earned."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from policyengine.basics.dates import long_date
from policyengine.basics.display import show
from policyengine.basics.text import counted
from policyengine.cashflows.arrays import numbers
from policyengine.metrics.backtests.backtest import BackTest, key_of, lines_of, market_moves, market_rates
from policyengine.metrics.backtests.records import Comparison, Expectation, Line
from policyengine.metrics.figures import Figure, NotEvaluableError
from policyengine.metrics.method import Context
from policyengine.metrics.nii.by_simulation import Earnings
from policyengine.metrics.nii.paths import Plan, simulated
from policyengine.metrics.rates.moves import Move
from policyengine.metrics.rows.pools import totals_by
from policyengine.rules.formulas.formula import AnyFormula
from policyengine.rules.formulas.units import MONEY, Shape
from policyengine.rules.language.measures import Need, ShapeOf

#: In years. A move of the curve is taken at these tenors, and as linear between them. Stored results rest on them.
KEY_TENORS = np.array([0.0, 0.25, 1.0, 3.0, 10.0])
#: The size of the moves that are simulated: about a quarter's, so that floors and caps bind much as they would.
_TRIAL_MOVE = 0.005


class IncomeBackTest(BackTest):
    """Net interest income earned less that which the earlier check projected, in money. A shortfall is negative."""

    method: Literal["income_backtest"]
    earned: AnyFormula
    """The net interest income earned since the earlier check: usually a fact."""
    of: Literal["difference", "projected", "rates", "volumes", "rest"] = "difference"
    """`rates`, `volumes` and `rest` add up to the difference. The `rest` is what the model does not explain."""

    needs = (Need.POSITIONS, Need.CURVES)

    def shape(self, shape_of: ShapeOf) -> Shape:
        if shape_of(self.earned) != Shape(MONEY):
            raise ValueError("`earned` must be one amount of money; name a fact with `unit: money`")
        return Shape(MONEY)

    @property
    def kept_as(self) -> str:
        return f"income over {self.months}m"

    def expect(self, context: Context) -> Expectation:
        context.book.require_positions()
        earnings = Earnings.model_construct(method="earnings", horizon=self.over, behavioural=True)
        selection = earnings.select(context)
        pools, base = selection.pools, earnings.path(context, selection)
        for currency in selection.narrowed(pools.is_option).currencies:
            context.curve(currency)
        # With one step more than there are months, a move is on average half made, as a steady one is.
        steady = replace(base, moving=selection.chosen, ramp=(self.months + 1) / 12)
        paths = [
            replace(steady, moves={currency: Move(currency, shapes=(shape,)) for currency in selection.currencies})
            for shape in _trial_shapes()
        ]
        by_month, _ = simulated(context, selection, Plan(self.months, False, None, False), [base, *paths])
        income = by_month.sum(axis=2)
        rises, falls = {}, {}
        for currency in selection.narrowed(income.any(axis=0)).currencies:
            changes = (income[1:] - income[0])[:, selection.in_currency(currency)].sum(axis=1) / _TRIAL_MOVE
            rises[currency] = tuple(changes[: len(KEY_TENORS)].tolist())
            falls[currency] = tuple((-changes[len(KEY_TENORS) :]).tolist())
        return Expectation(
            lines=lines_of(context, selection.chosen, income=income[0]),
            market_rates=market_rates(context, KEY_TENORS),
            income_on_rises=rises,
            income_on_falls=falls,
        )

    def compute(self, context: Context) -> Figure:
        before = self.earlier(context)
        projected = _projected(before)
        if self.of == "projected":
            return Figure.single(projected)
        if self.of == "volumes":
            return Figure.single(self._from_volumes(context, before))
        if self.of == "rates":
            return Figure.single(_from_rates(context, before))
        earned = context.number(self.earned)
        found = next(self.comparisons(context))
        if self.of == "rest" and found.reason:
            raise NotEvaluableError(found.reason)
        context.caveat(self._in_words(context, found))
        return Figure.single(found.parts["rest"] if self.of == "rest" else earned - projected)

    def comparisons(self, context: Context) -> Iterator[Comparison]:
        found = Comparison(subject="income", months=self.months)
        try:
            before = self.earlier(context)
            projected = _projected(before)
            found = found.model_copy(update={"expected": projected})
            earned = context.number(self.earned)
            found = found.model_copy(update={"observed": earned})
            parts = {"rates": _from_rates(context, before), "volumes": self._from_volumes(context, before)}
            yield found.model_copy(update={"parts": {**parts, "rest": earned - projected - sum(parts.values())}})
        except NotEvaluableError as reason:
            yield found.model_copy(update={"reason": str(reason)})

    def _from_volumes(self, context: Context, before: Expectation) -> float:
        """Return what the change in balances earned, had it come evenly, at each line's projected yield."""
        context.book.require_positions()
        pools, rows = context.book.whole, context.book.rows
        yearly = totals_by(pools.of_row, np.nan_to_num(numbers(rows, "balance") * numbers(rows, "rate")), len(pools))
        now = lines_of(
            context, np.ones(len(pools), dtype=bool), income=yearly * self.over * pools.sign * pools.has_flows
        )
        return _income_from_growth(before.lines, now)

    def _in_words(self, context: Context, found: Comparison) -> str:
        def money(amount: float | None) -> str:
            return show(amount, "money", context.period.currency)

        said = (
            f"In the {counted(self.months, 'month')} from {long_date(self.looks_back_to(context.period.as_of))}, "
            f"{money(found.observed)} was earned against {money(found.expected)} projected."
        )
        if not found.parts:
            return said
        rates, volumes, rest = (money(found.parts[name]) for name in ("rates", "volumes", "rest"))
        return f"{said} Of the difference, market rates explain {rates} and volumes {volumes}, which leaves {rest}."


def _trial_shapes() -> Iterator[tuple[tuple[float, float], ...]]:
    """Yield a rise at each key tenor alone, and then a fall at each."""
    for size in (_TRIAL_MOVE, -_TRIAL_MOVE):
        for moves in np.eye(len(KEY_TENORS)) * size:
            yield tuple(zip(KEY_TENORS.tolist(), moves.tolist(), strict=True))


def _projected(before: Expectation) -> float:
    return float(sum(line.figures["income"] for line in before.lines))


def _from_rates(context: Context, before: Expectation) -> float:
    """Return what the earlier book would have gained from the market's move, had it come evenly."""
    now, total = market_rates(context, KEY_TENORS), 0.0
    for currency, on_rises in before.income_on_rises.items():
        on_falls = before.income_on_falls[currency]
        if any(on_rises) or any(on_falls):
            moves = market_moves(before, now, currency)
            total += float(moves @ np.where(moves > 0, on_rises, on_falls))
    return total


def _income_from_growth(before: Sequence[Line], now: Sequence[Line]) -> float:
    """A line that had no balance has no projected yield, so it takes its own of today."""
    held = {key_of(line): line for line in before if line.balance}
    balances = {key_of(line): line.balance for line in now}
    grown = sum(line.figures["income"] * (balances.get(key, 0.0) / line.balance - 1) for key, line in held.items())
    return float(grown + sum(line.figures["income"] for line in now if key_of(line) not in held)) / 2
