"""The settings that every method of value shares, and the valuation of each pool."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from policyengine.basics.display import show
from policyengine.basics.text import counted
from policyengine.cashflows.arrays import Floats, Integers
from policyengine.metrics.eve.discounting import Discounter, ValuationCase
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.flows.banded import BandedMethod
from policyengine.metrics.flows.behaviour import Behaviour
from policyengine.metrics.flows.by_currency import CurrencyMethod, each_currency
from policyengine.metrics.flows.dated import has_dated_flows
from policyengine.metrics.flows.options import option_rows
from policyengine.metrics.method import BASE, Context
from policyengine.metrics.rates.moves import Move
from policyengine.metrics.rows.pools import Selection, totals_by
from policyengine.rules.language.assumptions import CategoryAssumptions
from policyengine.rules.language.measures import Need


class Valuation(BandedMethod, CurrencyMethod):
    timing: Literal["midpoints", "exact_dates"] | None = None
    """When flows are taken to fall. By default at midpoints if the measure has bands, else on their dates."""
    discount_at: Literal["curve", "own_yield"] = "curve"
    """`own_yield` is each row's `market_yield`, else its `rate`."""
    compounding: Literal["continuous", "annual"] | None = None
    """Of the rate that a shift is added to. By default a curve's is continuous, and a yield's is by payment."""
    of: Literal["whole", "flows", "options"] = "whole"
    """Principal and interest, the options on them, or both."""
    with_equity: bool = False
    """Count equity as a liability that falls due at the policy's `equity_term`."""
    minimum_tenors: int | None = Field(None, ge=1)
    """A curve with fewer tenors earns a note."""

    needs = (Need.BOOK, Need.CURVES)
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
        """They cancel from a change in value, unless a scenario gives them a term: the change is then from par."""
        return True

    @property
    def counts_options(self) -> bool:
        return self.of != "flows"

    def inputs(self) -> tuple[Need, ...]:
        if self.discount_at == "own_yield":
            return (Need.POSITIONS, Need.CURVES_FOR_OPTIONS) if self.counts_options else (Need.POSITIONS,)
        if self.of == "options":
            return Need.POSITIONS, Need.CURVES_FOR_OPTIONS
        return self.needs if self._is_exact else super().inputs()

    def covers(self) -> tuple[str, ...]:
        return ("options",) if self.of == "options" else super().covers()

    def behaviour(
        self, context: Context, selection: Selection, changes: CategoryAssumptions | None = None, scenario: str = BASE
    ) -> Behaviour:
        behaviour, term = super().behaviour(context, selection, changes, scenario), context.assumptions.equity_term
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
        self, context: Context, selection: Selection, cases: Sequence[ValuationCase], apart: Integers | None = None
    ) -> tuple[Floats, dict[str, str]]:
        """Return each pool's value to the institution in each case, and the reason for each currency that has none.

        The contractual flows and the options of the rows `apart` are left for the caller to add. It needs exact dates.
        """
        whole, selection = selection, selection if apart is None else context.book.without(selection, apart)
        pools = selection.pools
        if self.discount_at == "own_yield" and context.book.has_schedule:
            raise NotEvaluableError("a gap schedule has no yields to discount at; give the period `positions`")
        options = np.zeros(len(pools), dtype=bool)
        options[pools.of_row[option_rows(context, selection)]] = self.counts_options
        behaviours, by_band = [case.behaviour for case in cases], None
        if self.of == "options":
            if context.book.has_schedule:
                raise NotEvaluableError("a gap schedule does not show options; give the period `positions`")
            flowing = np.zeros(len(pools), dtype=bool)
        elif self._is_exact and not context.period.gap:
            flowing = has_dated_flows(context, whole, behaviours)
        else:
            by_band = self.flows_at_midpoints(context, selection, behaviours)
            if self.timing == "exact_dates":
                context.caveat("A gap schedule has no dates, so its amounts are valued at their bands' midpoints.")
            flowing = np.any([flows.any(axis=1) for flows in by_band[1]], axis=0)

        def moves_in(currency: str) -> list[Move]:
            if self.discount_at == "curve" or (options & selection.in_currency(currency)).any():
                context.curve(currency)
            return [case.move(currency) for case in cases]

        moves, lacking = each_currency(selection.narrowed(flowing | options), moves_in)
        valued = selection.narrowed(flowing & ~pools.having("currency", *lacking))
        discounter = Discounter(context, cases, moves, self.compounding, self.at_earliest)
        if by_band:
            values = discounter.banded(valued, *by_band)
        elif valued.chosen.any():
            values = discounter.dated(valued, at_own_yields=self.discount_at == "own_yield")
        else:
            values = np.zeros((len(pools), len(cases)))
        if self.counts_non_interest and self.of != "options":
            at_book = _non_interest(context, selection)
            for index, case in enumerate(cases):
                values[:, index] += at_book * ~case.behaviour.deposits.is_deposit * (case.weighting == "value")
        values *= pools.sign[:, None]
        if options.any():
            values += discounter.options(selection.narrowed(options))
        self._note_coarse_curves(context, selection)
        return values, lacking

    def _note_coarse_curves(self, context: Context, selection: Selection) -> None:
        for currency in selection.currencies:
            curve = context.period.curves.get(currency)
            if curve and self.minimum_tenors and curve.quoted_tenors < self.minimum_tenors:
                context.note(
                    f"The {currency} curve has {counted(curve.quoted_tenors, 'tenor')}, "
                    f"where at least {self.minimum_tenors} are expected."
                )


class LevelValuation(Valuation):
    """A method whose figure rests on the level of value, and not only on a change in it."""

    non_interest: bool = False
    """Add assets and liabilities that bear no interest, at their balances."""

    @property
    def counts_non_interest(self) -> bool:
        return self.non_interest


def _non_interest(context: Context, selection: Selection) -> Floats:
    """Each pool's balance that bears no interest, equity apart."""
    pools = selection.pools
    held = pools.balance * pools.is_insensitive
    if schedule := context.period.gap:
        in_band = np.array([band.kind == "non_interest" for band in schedule.bands])[schedule.rows["band"].to_numpy()]
        held = totals_by(pools.of_row, schedule.rows["balance"].to_numpy() * in_band, len(pools))
    return held * ~pools.having("side", "equity")
