"""Net interest income (NII) by simulation, contract by contract and month by month."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from policyengine.basics.models import Words
from policyengine.basics.text import in_words, match_key
from policyengine.cashflows.arrays import Floats, moments
from policyengine.cashflows.derivatives import instrument_is
from policyengine.metrics.figures import Figure
from policyengine.metrics.flows.bands import Bands, TooCoarseError
from policyengine.metrics.flows.by_currency import CurrencyMethod, each_currency
from policyengine.metrics.flows.ladder import note_overdue
from policyengine.metrics.flows.pass_through import pass_through, rate_floors
from policyengine.metrics.method import BASE, Context
from policyengine.metrics.nii.from_gap import GapEarningsLoss, Horizon
from policyengine.metrics.nii.growth import sizes
from policyengine.metrics.nii.paths import Plan, RatePath, simulated
from policyengine.metrics.rates.moves import Move
from policyengine.metrics.rates.scenario_scope import split_by_scenario
from policyengine.metrics.rates.scenarios import Multiplied
from policyengine.metrics.rows.pools import Selection
from policyengine.rules.formulas.formula import RatioFormula
from policyengine.rules.language.assumptions import CategoryAssumptions
from policyengine.rules.language.measures import Need

_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_LONGEST_HORIZON = 10


class Simulation(CurrencyMethod):
    horizon: Horizon
    """Whole months."""
    per: Literal["month", "quarter", "year"] | None = None
    """A figure for each of these, under a dimension of that name."""
    balance_sheet: Literal["constant", "run_off", "growing"] = "constant"
    growth: RatioFormula | None = None
    """A year, for a growing balance sheet. It may be a table by category, side or currency."""
    funded_by: Words | None = None
    """The category that takes up growth, so that assets less liabilities stay as they are today."""
    base_rates: Literal["unchanged", "forwards"] = "unchanged"
    """With `forwards`, rates follow today's forward curve, and a scenario's move comes on top."""

    needs = (Need.POSITIONS,)
    risks = ("earnings",)

    @model_validator(mode="after")
    def _plan_agrees(self) -> Self:
        if abs(self.horizon * 12 - self.months) > 1e-9 or self.horizon > _LONGEST_HORIZON:
            raise ValueError(f"the horizon must be whole months, up to {_LONGEST_HORIZON} years, such as 12m or 3y")
        if self.per and self.months % _MONTHS_IN[self.per]:
            raise ValueError(f"the horizon is not a whole number of {self.per}s; change it or `per`")
        if (self.balance_sheet == "growing") != bool(self.growth):
            raise ValueError("`growth` and `balance_sheet: growing` go together; give both or neither")
        if self.funded_by and not self.growth:
            raise ValueError("`funded_by` has nothing to fund; add `growth` and `balance_sheet: growing`")
        return self

    @property
    def months(self) -> int:
        return round(self.horizon * 12)

    @property
    def is_linear(self) -> bool:
        # Funding depends on the growth of every other row.
        return super().is_linear and not self.funded_by

    def inputs(self) -> tuple[Need, ...]:
        return (*super().inputs(), Need.CURVES) if self.base_rates == "forwards" else super().inputs()

    def fixed_labels(self) -> dict[str, tuple[str, ...]]:
        if self.per is None:
            return {}
        numbers = range(1, self.months // _MONTHS_IN[self.per] + 1)
        return {self.per: tuple(f"{self.per.capitalize()} {number}" for number in numbers)}

    def path(
        self, context: Context, selection: Selection, changes: CategoryAssumptions | None = None, scenario: str = BASE
    ) -> RatePath:
        """Return the path with no move in rates, under the policy's assumptions or a scenario's."""
        pools, behaviour = selection.pools, self.behaviour(context, selection, changes, scenario)
        assumed = context.assumptions.changed_by(changes) if changes else context.assumptions
        lag = np.floor(pools.by_category(assumed.lag) * 12 + 0.5).astype(np.intp)
        unmoved = np.zeros(len(pools), dtype=bool)
        return RatePath(behaviour, pass_through(pools, assumed), lag, rate_floors(pools, assumed), unmoved)

    def income(self, context: Context, selection: Selection, paths: list[RatePath]) -> Floats:
        """Return the income by path, pool and period."""
        note_overdue(context, selection, paths[0].behaviour)
        self._note_unpriced_forwards(context, selection)
        size = sizes(context, selection, self.months, self.growth, self.funded_by) if self.growth else None
        plan = Plan(self.months, self.balance_sheet == "run_off", size, self.base_rates == "forwards")
        by_month, below_zero = simulated(context, selection, plan, paths)
        _ask_for_floors(context, selection.narrowed(below_zero).categories)
        step = _MONTHS_IN[self.per] if self.per else self.months
        by_period: Floats = np.add.reduceat(by_month, range(0, self.months, step), 2)
        return by_period

    def require_curve(self, context: Context, selection: Selection, currency: str) -> None:
        """Raise `NotEvaluableError` if forward rates or an option call for this currency's curve, and there is none."""
        if self.base_rates == "forwards" or (selection.pools.is_option & selection.in_currency(currency)).any():
            context.curve(currency)

    def _note_unpriced_forwards(self, context: Context, selection: Selection) -> None:
        contracts = context.book.contracts
        if "instrument" in contracts:
            unpriced = selection.narrowed(~selection.pools.having("currency", *context.period.curves)).row_mask()
            if (rows := unpriced & instrument_is(contracts, "fra", "future")).any():
                lines = context.book.lines_of(rows)
                context.note(f"With no curve, FRAs and futures are taken to be struck at the market ({lines}).")


class Earnings(Simulation):
    """Net interest income over the horizon with no shock, in money. Interest paid is negative."""

    method: Literal["earnings"]

    @model_validator(mode="after")
    def _has_no_caps(self) -> Self:
        if self.deposit_caps and self.base_rates == "unchanged":
            raise ValueError("`deposit_caps` has no effect while rates stay as they are; give it to `earnings_loss`")
        return self

    def compute(self, context: Context) -> Figure:
        context.book.require_positions()
        selection = self.select(context)
        base = self.path(context, selection)
        _, lacking = each_currency(_bearing(selection, [base], {}), partial(self.require_curve, context, selection))
        unrated = selection.narrowed(selection.pools.has_flows).row_mask() & context.book.rows["rate"].isna().to_numpy()
        if unrated.any():
            context.caveat(
                f"Rows with no `rate` are taken to earn and cost nothing ({context.book.lines_of(unrated)})."
            )
        income = self.income(context, _bearing(selection, [base], lacking), [base])
        return self.figure_from(context, selection, income[0], lacking)


class EarningsLoss(Multiplied, Simulation):
    """Base income less shocked income over the horizon, in money, for each scenario. A loss is positive."""

    method: Literal["earnings_loss"]
    gap_fallback: bool = False
    """Where the period has only a gap schedule, give `gap_earnings_loss` in its place, with a note."""
    bands: Bands | None = None
    """For the fallback; by default, and where it is too coarse for these, the schedule's own."""

    @model_validator(mode="after")
    def _scenarios_fit(self) -> Self:
        if self.gap_fallback:
            remedy = "which `gap_fallback` cannot follow; take one of them out"
            self.refuse("lag", "pass_through", "rate_floor", remedy=remedy)
            if self.base_rates == "forwards":
                raise ValueError("`gap_fallback` cannot follow forward rates; take it out, or `base_rates`")
            if self.per or self.balance_sheet != "constant":
                raise ValueError("`gap_fallback` gives one figure on a constant balance sheet; take it out")
        elif self.bands:
            raise ValueError("a simulation has no bands; take them out, or set `gap_fallback: true`")
        return self

    def inputs(self) -> tuple[Need, ...]:
        return tuple(Need.BOOK if need == Need.POSITIONS and self.gap_fallback else need for need in super().inputs())

    def loss_sign(self) -> int | None:
        return 1

    def compute(self, context: Context) -> Figure:
        if self.gap_fallback and context.book.has_schedule:
            return self._from_the_gap(context)
        context.book.require_positions()
        selection, moving = split_by_scenario(context, self.select(context), self.scenarios.values())
        paths = [base := self.path(context, selection)]
        for (name, scenario), moves in zip(self.scenarios.items(), moving, strict=True):
            departs = scenario.assumptions or self.prescribed
            path = self.path(context, selection, scenario.assumptions, name) if departs else base
            behaviour = self.multiplied(context, path.behaviour, name)
            paths.append(replace(path, behaviour=behaviour, moving=moves, ramp=scenario.ramp))

        def moves_in(currency: str) -> list[Move]:
            self.require_curve(context, selection, currency)
            if self.floor:
                context.curve(currency)
            return [self.move(context, scenario, currency) for scenario in self.scenarios.values()]

        by_currency, lacking = each_currency(_bearing(selection, paths, {}), moves_in)
        for index, path in enumerate(paths[1:]):
            paths[index + 1] = replace(path, moves={currency: own[index] for currency, own in by_currency.items()})
        bearing = _bearing(selection, paths, lacking)
        self._note_pricing(context, bearing, base)
        self._note_unknown_terms(context, bearing)
        income = self.income(context, bearing, paths)
        return self.figure_from(context, selection, (income[0] - income[1:]).transpose(1, 2, 0), lacking)

    def _note_pricing(self, context: Context, selection: Selection, base: RatePath) -> None:
        pools, assumed = selection.pools, context.assumptions
        named = [*assumed.pass_through, *assumed.lag]
        changed = [name for scenario in self.scenarios.values() for name in scenario.changes.categories]
        context.book.check_categories(dict.fromkeys([*named, *assumed.rate_floor, *changed]), context.note)
        deposits = base.behaviour.deposits.is_deposit
        managed, slowed = pools.having("rate_type", "managed") | deposits, pools.having("category", *named)
        for kept, sentence in (
            (managed & ~slowed, "The rates on {} are taken to follow the market in full and at once."),
            (managed & slowed, "The rates on {} follow the market with the policy's pass-through and lag."),
            (~managed & slowed, "The policy's pass-through and lag do not apply to fixed or floating rates on {}."),
            (deposits & pools.is_insensitive, "As {} leave, they are replaced by funding that follows the market."),
        ):
            if categories := selection.narrowed(kept).categories:
                context.note(sentence.format(in_words(categories)))

    def _note_unknown_terms(self, context: Context, selection: Selection) -> None:
        """A replacement's term matters only where the move differs by tenor or by month."""
        differs = any(scenario.is_shaped or scenario.ramp for scenario in self.scenarios.values())
        if self.balance_sheet != "run_off" and (differs or self.base_rates == "forwards"):
            fixed = selection.narrowed(selection.pools.having("rate_type", "fixed")).row_mask()
            if (fixed & np.isnat(moments(context.book.rows, "start"))).any():
                context.note("A fixed-rate contract with no `start` is replaced for the term that it has left.")

    def _from_the_gap(self, context: Context) -> Figure:
        context.caveat("The period has only a gap schedule, so earnings are estimated from the gap, not simulated.")
        multiplies = self.behavioural and self.early_redemption_multiplier and context.assumptions.early_redemption
        if context.assumptions.pass_through or context.assumptions.lag or multiplies:
            context.note("Earnings from the gap take no account of pass-through, lag or a scenario's multipliers.")
        shared = {name: value for name, value in self if name in GapEarningsLoss.model_fields and name != "method"}
        from_the_gap = GapEarningsLoss.model_construct(method="gap_earnings_loss", **shared)
        try:
            return from_the_gap.compute(context)
        except TooCoarseError:
            context.caveat("The schedule's bands are wider than this measure's, so their own midpoints are used.")
            return from_the_gap.model_copy(update={"bands": None}).compute(context)


def _ask_for_floors(context: Context, categories: list[str]) -> None:
    """Fail the control `unanswered` for liabilities whose rates went below zero, since that flatters the figure."""
    if not categories:
        return
    sentence = (
        f"Earnings are worked out as if the rates paid on {in_words(categories)} fell below zero, so that customers "
        "would pay the institution. Give the lowest that each can go as `rate_floor`, in the policy's assumptions."
    )
    for category in categories:
        context.unanswered(f"rate_floor {match_key(category)}", sentence)


def _bearing(selection: Selection, paths: list[RatePath], lacking: Mapping[str, str]) -> Selection:
    """The pools that can bear interest, in the currencies that lack nothing."""
    pools, deposits = selection.pools, np.any([path.behaviour.deposits.is_deposit for path in paths], axis=0)
    return selection.narrowed((~pools.is_insensitive | deposits) & ~pools.having("currency", *lacking))
