"""Value at risk."""

import math
from collections.abc import Callable
from functools import partial
from typing import Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from policyengine.basics.models import Share
from policyengine.basics.text import counted, in_words
from policyengine.cashflows.arrays import Floats, Mask
from policyengine.cashflows.options import ZeroRates
from policyengine.metrics.figures import Figure, NotEvaluableError, Unknown, Value
from policyengine.metrics.flows.banded import BandedMethod
from policyengine.metrics.flows.by_currency import CurrencyMethod, each_currency
from policyengine.metrics.flows.options import OptionCase, option_rows, option_worth
from policyengine.metrics.method import Context
from policyengine.metrics.rows.pools import Selection
from policyengine.metrics.value_at_risk.changes import Window, daily_changes, rates_in_window, require_tail
from policyengine.metrics.value_at_risk.losses import CurrencyExposure, drawn_moves, normal_loss, percentile_loss
from policyengine.rules.language.measures import Need

#: Fewer simulated losses than this beyond the confidence would leave the figure to the seed.
FEWEST_IN_TAIL = 10


class ValueAtRisk(BandedMethod, CurrencyMethod):
    """The loss of economic value that is not exceeded at some confidence, in money. A loss is positive."""

    method: Literal["value_at_risk"]
    approach: Literal["historical", "variance_covariance", "monte_carlo"]
    confidence: Share
    holding_days: int = Field(ge=1, le=2_500)
    """Trading days. Daily changes in rates are multiplied by the square root of this."""
    window: Window
    """How far back from the reporting date to look."""
    simulations: int = Field(10_000, ge=1, le=1_000_000)
    """For `monte_carlo`."""
    seed: int = Field(0, ge=0)
    """For `monte_carlo`. The same seed and inputs give the same figure."""

    needs = (Need.BOOK, Need.CURVES, Need.RATE_HISTORY)
    adds_up = False
    is_stress_loss = True
    risks = ("value",)

    @model_validator(mode="after")
    def _tail_can_be_seen(self) -> Self:
        if not 0.5 < self.confidence < 1:
            raise ValueError("`confidence` must be above 50% and below 100%, such as 99%")
        if self.approach != "monte_carlo" and (idle := sorted(self.model_fields_set & {"simulations", "seed"})):
            raise ValueError(f"only `approach: monte_carlo` draws at random; take `{idle[0]}` out")
        needed = math.ceil(FEWEST_IN_TAIL / (1 - self.confidence) - 1e-6)
        if self.approach == "monte_carlo" and self.simulations < needed:
            raise ValueError(f"that confidence needs at least {needed:,} `simulations`; raise them")
        return self

    def loss_sign(self) -> int | None:
        return 1

    def compute(self, context: Context) -> Figure:
        selection = self.select(context)
        pools, currencies = selection.pools, selection.pools.labels["currency"]
        years, (unsigned,) = self.flows_at_midpoints(context, selection, [self.behaviour(context, selection)])
        flows = unsigned * pools.sign[:, None]
        exposed = selection.chosen & flows.any(axis=1)
        exposed[pools.of_row[option_rows(context, selection)]] = True
        histories, lacking = each_currency(selection.narrowed(exposed), partial(self._history, context))
        left_out = self.left_out(context, selection.narrowed(exposed), lacking)
        selection = selection.narrowed(~pools.having("currency", *left_out))
        moves: dict[tuple[str, ...], list[Floats]] = {}

        def exposure(currency: str, own: Mask) -> CurrencyExposure:
            if currency in lacking:
                raise NotEvaluableError(lacking[currency])
            options = self._options(context, selection.narrowed(own))
            tenors, curve = histories[currency].columns.to_numpy(dtype=float), context.period.curves[currency]
            return CurrencyExposure(curve, tenors, years, flows[own].sum(axis=0), options)

        def at_risk(own: Mask) -> Value:
            if not (held := tuple(sorted(set(currencies[own])))):
                return 0.0
            loss = normal_loss if self.approach == "variance_covariance" else percentile_loss
            try:
                exposures = [exposure(currency, own & (currencies == currency)) for currency in held]
                if held not in moves:
                    moves[held] = self._moves(context, {currency: histories[currency] for currency in held})
                return max(loss(exposures, moves[held], self.confidence), 0.0) + 0.0
            except NotEvaluableError as reason:
                return Unknown(str(reason))

        scope_of_pool = selection.scope_of_pool
        values = {scope: at_risk(exposed & (scope_of_pool == place)) for place, scope in enumerate(selection.scopes)}
        return Figure(self.by, values, lambda _: 0.0)

    def _history(self, context: Context, currency: str) -> pd.DataFrame:
        """Raises `NotEvaluableError` if it cannot be used, or there is no curve for it to move."""
        history = rates_in_window(context, currency, self.window)
        context.curve(currency)
        if len(history.columns) == 1:
            context.caveat(f"The {currency} rate history has one tenor, so only parallel moves are seen.")
        return history

    def _options(self, context: Context, selection: Selection) -> Callable[[ZeroRates], float] | None:
        if not len(rows := option_rows(context, selection)):
            return None
        if self.approach == "variance_covariance":
            raise NotEvaluableError(
                f"the options at {context.book.lines_of(rows)} are not linear in rates; "
                "use the approach historical or monte_carlo"
            )
        behaviour = self.behaviour(context, selection)
        (currency,) = selection.currencies

        def worth(rates: ZeroRates) -> float:
            case = OptionCase(behaviour, {currency: rates})
            return float(option_worth(context, selection, [case], at_earliest=self.at_earliest).sum())

        return worth

    def _moves(self, context: Context, histories: dict[str, pd.DataFrame]) -> list[Floats]:
        daily = daily_changes(context, histories, self.window).values()
        moves = [changes.to_numpy(dtype=float) * math.sqrt(self.holding_days) for changes in daily]
        if self.approach == "historical":
            require_tail(len(moves[0]), 1 - self.confidence)
        context.note(f"Value at risk in {in_words(histories)} rests on {counted(len(moves[0]), 'daily change')}.")
        return drawn_moves(moves, self.simulations, self.seed) if self.approach == "monte_carlo" else moves
