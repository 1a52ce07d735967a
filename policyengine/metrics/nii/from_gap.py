"""Earnings at risk, from the gap."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from policyengine.basics.bands import Band
from policyengine.basics.models import Years
from policyengine.cashflows.arrays import Floats
from policyengine.metrics.figures import Figure
from policyengine.metrics.flows.banded import BandedMethod
from policyengine.metrics.flows.bands import cut_at, is_by
from policyengine.metrics.flows.by_currency import each_currency
from policyengine.metrics.flows.options import note_options
from policyengine.metrics.flows.pass_through import betas, rate_floors
from policyengine.metrics.gap import plain_gap
from policyengine.metrics.method import BandLine, Context
from policyengine.metrics.rates.scenario_scope import split_by_scenario
from policyengine.metrics.rates.scenarios import Scenario, Shocked
from policyengine.metrics.rows.pools import Selection


def _is_a_horizon(years: float) -> float:
    if years < 1 / 365:
        raise ValueError("is too short for anything to be earned; expected a term such as 12m")
    return years


Horizon = Annotated[Years, AfterValidator(_is_a_horizon)]


class GapEarningsLoss(Shocked, BandedMethod):
    """Net interest income lost over the horizon, in money, for each scenario. A loss is positive.

    Each band's net principal earns the move from its midpoint to the horizon.
    """

    method: Literal["gap_earnings_loss"]
    horizon: Horizon
    beta_adjusted: bool = False
    """Weight each category by the policy's `pass_through`."""

    risks = ("earnings",)

    @model_validator(mode="after")
    def _scenarios_fit(self) -> Self:
        self.refuse("lag", "rate_floor", remedy="which a gap cannot follow; use the method earnings_loss")
        if not self.beta_adjusted:
            self.refuse("pass_through", remedy="which needs `beta_adjusted: true`; add it")
        return self

    @property
    def counts_options(self) -> bool:
        return False

    def covers(self) -> tuple[str, ...]:
        return (*super().covers(), *(("basis",) if self.beta_adjusted else ()))

    def loss_sign(self) -> int | None:
        return 1

    def compute(self, context: Context) -> Figure:
        months, scenarios = round(self.horizon * 12, 9), list(self.scenarios.values())
        selection, moving = split_by_scenario(context, self.select(context), scenarios)
        note_options(context, selection)
        _note_bounded_managed_rates(context, selection)
        if not np.isnan(rate_floors(selection.pools, context.assumptions)[selection.chosen]).all():
            context.caveat("Earnings from the gap take no account of the policy's floors on rates.")
        bands = self._bands_to(context, months)
        inside = [index for index, band in enumerate(bands[:-1]) if is_by(band.upper, months)]
        years = np.array([bands[index].midpoint for index in inside])

        usual = self.behaviour(context, selection)
        behaviours = [self.behaviour_in(context, selection, name, usual) for name in self.scenarios]
        gaps = [ladder.principal[:, inside] for ladder in self.ladders(context, selection, bands, behaviours)]
        weights = moving * selection.pools.sign
        if self.beta_adjusted:
            for line, scenario in zip(weights, scenarios, strict=True):
                line *= betas(context, selection, context.assumptions.changed_by(scenario.changes))

        exposed = selection.narrowed(np.any([gap.any(axis=1) for gap in gaps] & moving, axis=0))
        earned, lacking = each_currency(
            exposed, lambda currency: [self._earned(context, scenario, currency, years) for scenario in scenarios]
        )
        losses = np.zeros((len(selection.pools), len(scenarios)))
        for currency, by_scenario in earned.items():
            own = exposed.in_currency(currency)
            for index, per_unit in enumerate(by_scenario):
                losses[own, index] = -(gaps[index][own] @ per_unit) * weights[index, own]
        return self.figure_from(context, selection, losses, lacking)

    def band_lines(self, context: Context) -> Iterator[BandLine]:
        bands, months = self.ladder_bands(context), round(self.horizon * 12, 9)
        if self.by or self.beta_adjusted or cut_at(bands, months) != bands:
            return
        inside = [band for band in bands if band.kind != "non_interest" and is_by(band.upper, months)]
        weights = {band.label: self.horizon - band.midpoint if band in inside else 0.0 for band in bands}
        gaps = plain_gap(self.gap_settings()).lines(context)[()]
        weighted = {label: gaps[label] * weight + 0.0 for label, weight in weights.items()}
        yield BandLine("weight", "Weight (years left)", "number", weights)
        yield BandLine("weighted", "Weighted gap", "money", weighted)

    def _bands_to(self, context: Context, months: float) -> tuple[Band, ...]:
        bands = cut_at(self.ladder_bands(context), months)
        if self.bands and context.period.gap:
            # A schedule may be as coarse as it likes beyond the horizon.
            inside = [band for band in bands[:-1] if is_by(band.upper, months)]
            return (*inside, Band("Beyond the horizon", months, math.inf), bands[-1])
        return bands

    def _earned(self, context: Context, scenario: Scenario, currency: str, years: Floats) -> Floats:
        """The extra income to the horizon on one unit that reprices at each of these times."""
        move = self.move(context, scenario, currency)
        full = move.unbounded(years)
        reached = move.bounded(
            full, years, context.curve(currency).rates_at(years) if self.floor else None, context.note
        )
        if not scenario.ramp:
            return reached * (self.horizon - years)
        # From then on it follows the ramp, which stops early where it meets a floor.
        stops = scenario.ramp * np.divide(reached, full, out=np.zeros(len(years)), where=full != 0)
        stops = np.clip(stops, years, self.horizon)
        earned: Floats = full * (stops**2 - years**2) / (2 * scenario.ramp) + reached * (self.horizon - stops)
        return earned


def _note_bounded_managed_rates(context: Context, selection: Selection) -> None:
    book = context.book
    if bounds := [name for name in ("cap", "floor") if name in book.rows]:
        managed = selection.narrowed(selection.pools.having("rate_type", "managed")).row_mask()
        if (bounded := managed & book.rows[bounds].notna().any(axis="columns").to_numpy()).any():
            context.caveat(
                f"Earnings from the gap take no account of caps and floors on managed rates ({book.lines_of(bounded)})."
            )
