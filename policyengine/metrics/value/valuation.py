"""The settings that every method of value shares, and the valuation of each pool."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from policyengine.basics.bands import Band
from policyengine.basics.display import show
from policyengine.cashflows.arrays import Floats
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.flows.banded import BandedMethod
from policyengine.metrics.flows.behaviour import Behaviour
from policyengine.metrics.flows.by_currency import CurrencyMethod, each_currency
from policyengine.metrics.flows.dated import has_dated_flows
from policyengine.metrics.flows.options import option_rows
from policyengine.metrics.method import Context
from policyengine.metrics.rates.moves import Move
from policyengine.metrics.rows.pools import Selection, totals_by
from policyengine.metrics.value.discounting import Discounter, ValuationCase
from policyengine.rules.assumptions import CategoryAssumptions


class Valuation(BandedMethod, CurrencyMethod):
    timing: Literal["midpoints", "exact_dates"] | None = None
    """When flows are taken to fall. By default at midpoints if the measure has bands, else on their dates."""
    discount_at: Literal["curve", "own_yield"] = "curve"
    """`own_yield` is each row's `market_yield`, else its `rate`."""
    compounding: Literal["continuous", "annual"] | None = None
    """Of the rate that a shift is added to. By default a curve's is continuous, and a yield's is by payment."""
    of: Literal["whole", "flows", "options"] = "whole"
    """Principal and interest, the options on them, or both."""
    non_interest: bool = False
    """Add assets and liabilities that bear no interest, at their balances. They move only a level or a duration."""
    with_equity: bool = False
    """Count equity as a liability that falls due at the policy's `equity_term`."""

    needs = ("positions or a gap schedule", "a curve for each currency")
    risks = ("value",)

    @model_validator(mode="after")
    def _timing_agrees(self) -> Self:
        if self.discount_at == "own_yield" and not self._is_exact:
            raise ValueError("a band has no yield of its own; with `own_yield`, set `timing: exact_dates`")
        return self

    @property
    def _is_exact(self) -> bool:
        return self.timing == "exact_dates" or not (self.timing or self.bands or self.default_bands)

    @property
    def counts_non_interest(self) -> bool:
        return self.non_interest

    def covers(self) -> tuple[str, ...]:
        kinds = [kind for kind in super().covers() if kind != "options" or self.of != "flows"]
        return ("options",) if self.of == "options" else tuple(kinds)

    def behaviour(
        self, context: Context, selection: Selection, changes: CategoryAssumptions | None = None
    ) -> Behaviour:
        behaviour, term = super().behaviour(context, selection, changes), context.assumptions.equity_term
        if not self.with_equity:
            return behaviour
        if term is None:
            context.caveat("The policy assumes no `equity_term`, so equity is left out of every value.")
            return behaviour
        equity = selection.pools.having("side", "equity")
        if (equity & selection.chosen).any():
            context.note(f"Where equity is counted, it falls due in {show(term, 'years', '')}, as the policy assumes.")
        else:
            context.caveat("The policy's `equity_term` has no effect where there are no equity rows.")
        return behaviour.with_term(equity, term)

    def values(
        self, context: Context, selection: Selection, cases: Sequence[ValuationCase]
    ) -> tuple[Floats, dict[str, str]]:
        """Each pool's value to the institution in each case, and the reason for each currency that has none."""
        pools = selection.pools
        if self.discount_at == "own_yield" and context.period.gap:
            raise NotEvaluableError("a gap schedule has no yields to discount at; give the period `positions`")
        options = np.zeros(len(pools), dtype=bool)
        options[pools.of_row[option_rows(context, selection)]] = self.of != "flows"
        by_band = None
        if self.of == "options":
            if context.period.gap:
                raise NotEvaluableError("a gap schedule does not show options; give the period `positions`")
            flowing = np.zeros(len(pools), dtype=bool)
        elif self._is_exact and not context.period.gap:
            flowing = has_dated_flows(context, selection, [case.behaviour for case in cases])
        else:
            by_band = self._by_band(context, selection, cases)
            flowing = np.any([each.any(axis=1) for each in by_band[1]], axis=0)

        def moves_in(currency: str) -> list[Move]:
            if self.discount_at == "curve" or (options & selection.in_currency(currency)).any():
                context.curve(currency)
            return [case.move(currency) for case in cases]

        moves, lacking = each_currency(selection.narrowed(flowing | options), moves_in)
        valued = selection.narrowed(flowing & ~pools.having("currency", *lacking))
        discounter = Discounter(context, cases, moves, self.compounding)
        if by_band:
            values = discounter.banded(valued, *by_band)
        elif valued.chosen.any():
            values = discounter.dated(valued, self.discount_at == "own_yield", self.liabilities_at == "earliest")
        else:
            values = np.zeros((len(pools), len(cases)))
        if self.counts_non_interest and self.of != "options":
            at_book = _non_interest(context, selection)
            for index, case in enumerate(cases):
                values[:, index] += at_book * ~case.behaviour.deposits.is_deposit * (case.weighting == "value")
        values *= pools.sign[:, None]
        if options.any():
            values += discounter.options(selection.narrowed(options))
        return values, lacking

    def _by_band(
        self, context: Context, selection: Selection, cases: Sequence[ValuationCase]
    ) -> tuple[Floats, list[Floats]]:
        """The midpoints of the bands that hold anything, and each case's flows by pool and band."""
        bands = self.ladder_bands(context)
        ladders = self.ladders(context, selection, bands, [case.behaviour for case in cases])
        held = [(each.principal != 0) | (each.interest != 0) for each in set(ladders)]
        filled = np.flatnonzero(np.any([each[selection.chosen, :-1].any(axis=0) for each in held], axis=0))
        if context.period.gap:
            context.caveat("A gap schedule holds principal only, which understates the loss on long assets.")
            if self.timing == "exact_dates":
                context.caveat("A gap schedule has no dates, so its amounts are valued at their bands' midpoints.")
        flows = {each: each.principal[:, filled] + each.interest[:, filled] for each in set(ladders)}
        return np.array([_midpoint(context, bands[index]) for index in filled]), [flows[each] for each in ladders]


def _non_interest(context: Context, selection: Selection) -> Floats:
    """Each pool's balance that bears no interest, equity apart."""
    pools = selection.pools
    held = pools.balance * pools.is_insensitive
    if schedule := context.period.gap:
        in_band = np.array([band.kind == "non_interest" for band in schedule.bands])[schedule.rows["band"].to_numpy()]
        held = totals_by(pools.of_row, schedule.rows["balance"].to_numpy() * in_band, len(pools))
    return held * ~pools.having("side", "equity")


def _midpoint(context: Context, band: Band) -> float:
    if np.isfinite(band.midpoint):
        return band.midpoint
    schedule = context.period.gap
    if schedule and schedule.last_band_ends and schedule.last_band_ends > band.lower:
        return (band.lower + schedule.last_band_ends) / 24
    remedy = "set `last_band_ends` under `gap`" if schedule else "give it a `midpoint`"
    raise NotEvaluableError(f"the band '{band.label}' has no end, and so no midpoint to discount at; {remedy}")
