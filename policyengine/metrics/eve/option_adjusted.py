"""Value, loss, duration, convexity and spread, with customers' and issuers' options valued in the Hull-White model."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from policyengine.basics.display import show
from policyengine.basics.models import Ratio
from policyengine.basics.quantities import UnitName
from policyengine.basics.text import in_words
from policyengine.cashflows.arrays import Floats, Integers, Mask, numbers
from policyengine.cashflows.hull_white import BATCHES, HullWhite, standard_errors
from policyengine.cashflows.refinancing import PrepaymentCurve
from policyengine.metrics.eve.discounting import ValuationCase
from policyengine.metrics.eve.economic_value import EconomicValue
from policyengine.metrics.eve.path_values import (
    CurrencyRows,
    PathCase,
    PathRows,
    models_in_words,
    note_path_rows,
    path_rows,
)
from policyengine.metrics.eve.sensitivity import per_unit_of_worth
from policyengine.metrics.figures import Figure, NotEvaluableError, Unknown, by_scope
from policyengine.metrics.flows.behaviour import can_prepay
from policyengine.metrics.flows.by_currency import CurrencyMethod, each_currency
from policyengine.metrics.flows.options import option_rows
from policyengine.metrics.method import Context
from policyengine.metrics.rates.moves import Move
from policyengine.metrics.rates.scenarios import Multiplied, multiplier
from policyengine.metrics.rows.pools import Selection, totals_by
from policyengine.rules.formulas.formula import NumberFormula, RatioFormula
from policyengine.rules.formulas.units import MONEY, UNITS
from policyengine.rules.language.measures import Need

#: A normal volatility above this is far more likely to be a lognormal one.
_HIGHEST_VOLATILITY = 0.1


@dataclass(frozen=True, eq=False)
class Estimates:
    """A valuation by pool. The last axis has each batch's estimate, or one figure if nothing was left to chance."""

    values: Floats
    """By pool and case, signed by side."""
    spreads: Floats
    """By pool, the sum of each balance times its spread."""
    priced_rows: Integers
    lacking: dict[str, str]
    """The reason for each currency that has no value."""
    models: dict[str, HullWhite]
    """For each currency in which the model was used."""


class OptionAdjusted(CurrencyMethod):
    """The settings of every option-adjusted method, and the valuation that they share."""

    volatility: RatioFormula
    """Of the short rate, and normal: 90bp is a standard deviation of 0.9% in a year. It may be a table by currency."""
    mean_reversion: RatioFormula
    """The yearly rate at which the short rate returns to its expected path. It may be a table by currency."""
    paths: int = Field(1000, ge=2 * BATCHES, le=20_000, multiple_of=2 * BATCHES)
    seed: int = Field(0, ge=0)
    """The same seed gives the same paths, in every scenario and on every machine."""
    standard_error: bool = False
    """Give the figure's standard error in its place."""
    behavioural: bool = True
    """Apply the policy's assumptions on deposits, prepayment, refinancing and early redemption."""

    needs = (Need.POSITIONS, Need.CURVES)
    risks: ClassVar[tuple[str, ...]] = ("value", "options")
    follows_calls = True
    #: What an explanation calls the figure, and its unit.
    noun: ClassVar[str]
    unit_name: ClassVar[UnitName] = "money"

    @property
    def adds_up(self) -> bool:  # type: ignore[override]
        return self.unit == MONEY and not self.standard_error

    def refuse_unless_behavioural(self, *settings: str) -> None:
        """It is behavioural unless it says otherwise, so no setting is idle by an oversight."""

    def covers(self) -> tuple[str, ...]:
        return () if self.standard_error else super().covers()

    def model_parameters(self, context: Context) -> Iterator[tuple[str, str, float]]:
        try:
            models, _ = each_currency(self.select(context), partial(self._model, context))
        except NotEvaluableError:
            return
        for currency, model in models.items():
            yield "short_rate_volatility", currency, model.volatility
            yield "mean_reversion", currency, model.mean_reversion

    def estimates(
        self,
        context: Context,
        selection: Selection,
        cases: Sequence[ValuationCase],
        prepayment_multipliers: Sequence[float] = (),
        *,
        non_interest: bool = False,
    ) -> Estimates:
        """Return each pool's value in each case. The first case is today's, in which market prices hold.

        Flows that are the same on every path are discounted on the curve, which is their exact value in the model.
        """
        pools = selection.pools
        on_contract = np.logical_or.reduce([case.behaviour.staying != 0 for case in cases])
        found = path_rows(context, selection, on_contract, *self._prepayment_curves(context, selection))
        rest = EconomicValue(method="economic_value", non_interest=non_interest)
        fixed, lacking = rest.values(context, selection, cases, apart=found.rows)
        apart = selection.narrowed(np.isin(np.arange(len(pools)), pools.of_row[found.rows]))
        batches = BATCHES if (found.curve >= 0).any() else 1
        values, spreads = np.repeat(fixed[..., None], batches, axis=2), np.zeros((len(pools), batches))
        shares = np.array([case.behaviour.staying * pools.sign for case in cases]).T

        def add_currency(currency: str) -> HullWhite:
            model = self._model(context, currency)
            own_cases = [
                PathCase(
                    context.curve(currency),
                    case.move(currency),
                    HullWhite(model.mean_reversion, model.volatility * case.volatility_multiplier),
                    case.behaviour.prepayment,
                    prepayment,
                    case.volatility_multiplier,
                )
                for case, prepayment in zip(cases, prepayment_multipliers or [1.0] * len(cases), strict=True)
            ]
            own = CurrencyRows(context, apart, found, currency).values(own_cases, self.paths, self.seed)
            values[own.pools] += own.values * shares[own.pools, :, None]
            spreads[own.pools] = own.spreads
            return model

        models, failed = each_currency(apart.narrowed(~pools.having("currency", *lacking)), add_currency)
        # Only a currency that lacks a curve or a shock may be left out as immaterial, not one with a faulty row.
        if failed and self.immaterial:
            raise NotEvaluableError(in_words(failed.values()))
        self._note_method(context, selection, found)
        return Estimates(values, spreads, found.rows[found.has_price], lacking | failed, models)

    def _model(self, context: Context, currency: str) -> HullWhite:
        labels = {"currency": currency}
        model = HullWhite(context.number(self.mean_reversion, labels), context.number(self.volatility, labels))
        if not 0 <= model.volatility <= _HIGHEST_VOLATILITY:
            raise NotEvaluableError(
                f"the {currency} `volatility` is {show(model.volatility, 'ratio', '')}; expected a normal volatility "
                f"from 0 to {_HIGHEST_VOLATILITY:.0%}, such as 90bp"
            )
        if not 0 <= model.mean_reversion <= 1:
            raise NotEvaluableError(
                f"the {currency} `mean_reversion` is {show(model.mean_reversion, 'ratio', '')}; expected 0 to 100%"
            )
        return model

    def _prepayment_curves(self, context: Context, selection: Selection) -> tuple[list[PrepaymentCurve], Integers]:
        """Return the policy's distinct curves of prepayment, and each pool's place among them or -1."""
        pools, assumed = selection.pools, context.assumptions.refinancing if self.behavioural else {}
        by_category = {
            category: PrepaymentCurve(own.term, own.margin, *zip(*sorted(own.prepayment.items()), strict=True))
            for category, own in assumed.items()
        }
        curves = list(dict.fromkeys(by_category.values()))
        places = pools.by_category({category: curves.index(curve) + 1 for category, curve in by_category.items()})
        follows = can_prepay(pools)
        if self.prescribed and self.prescribed.prepayment:
            follows &= ~pools.having("category", *context.book.words_in(list(self.prescribed.prepayment)))
        return curves, (places * follows).astype(np.intp) - 1

    def _note_method(self, context: Context, selection: Selection, found: PathRows) -> None:
        note_path_rows(context, found)
        if len(option_rows(context, selection)):
            context.note(
                "Caps, floors and swaptions keep their own volatility in option-adjusted figures, and not the model's."
            )
        pools, assumed = selection.pools, context.assumptions
        unmoved = can_prepay(pools) & (pools.by_category(assumed.prepayment) > 0)
        unmoved &= ~pools.having("category", *assumed.refinancing)
        if self.behavioural and (categories := selection.narrowed(unmoved).categories):
            context.caveat(
                f"With no `refinancing` curve in the policy, prepayment of {in_words(categories)} is the same on "
                "every path."
            )

    def sums(self, context: Context, selection: Selection, estimates: Estimates, amounts: Floats) -> Figure:
        """Return the figure, or its standard error, from amounts by pool, fixed label and batch."""
        scopes, totals, unknown = self.totals(context, selection, amounts, estimates.lacking)
        errors = _errors(totals)
        self.tell_error(context, estimates, np.delete(errors, list(unknown), axis=0))
        return self.figure_of_totals(scopes, errors if self.standard_error else totals.mean(axis=-1), unknown)

    def tell_error(self, context: Context, estimates: Estimates, errors: Floats) -> None:
        """Say, in every finding that rests on the figure, what model gave it and how far chance may have moved it."""
        if not estimates.models:
            context.caveat(
                f"No row has a call, a put, a `refinancing` curve or a price, so the {self.noun} needed no simulation."
            )
            return
        model = f"The {self.noun} is option-adjusted in the Hull-White model ({models_in_words(estimates.models)})"
        if estimates.values.shape[-1] == 1 or not errors.size:
            context.caveat(f"{model}, with no error from sampling.")
            return
        largest = show(float(errors.max()), self.unit_name, context.period.currency, basis_points=True)
        context.caveat(
            f"{model}. On {self.paths:,} paths from seed {self.seed}, its standard error is "
            f"{'at most ' * (errors.size > 1)}{largest}."
        )


def _errors(by_batch: Floats) -> Floats:
    return standard_errors(by_batch) if by_batch.shape[-1] > 1 else np.zeros(by_batch.shape[:-1])


class _Level(OptionAdjusted):
    """A method whose figure rests on the level of value, and not only on a change in it."""

    non_interest: bool = False
    """Add assets and liabilities that bear no interest, at their balances."""


class OptionAdjustedValue(_Level):
    """The mean present value of the chosen rows over paths of rates, in money. What is owed is negative."""

    method: Literal["option_adjusted_value"]

    noun = "value"

    def compute(self, context: Context) -> Figure:
        context.book.require_positions()
        selection = self.select(context)
        cases = [ValuationCase(self.behaviour(context, selection))]
        estimates = self.estimates(context, selection, cases, non_interest=self.non_interest)
        return self.sums(context, selection, estimates, estimates.values)


class OptionAdjustedLoss(Multiplied, OptionAdjusted):
    """Option-adjusted value less that on each scenario's curve, in money. A loss is positive."""

    method: Literal["option_adjusted_loss"]
    volatility_multiplier: NumberFormula | None = None
    """What a scenario does to the model's volatility and to options'. It may be a table by scenario."""
    behavioural: bool = True
    """Apply the policy's assumptions on deposits, prepayment, refinancing and early redemption."""

    noun = "loss"

    @model_validator(mode="after")
    def _scenarios_fit(self) -> Self:
        self.refuse_what_value_ignores()
        return self

    def covers(self) -> tuple[str, ...]:
        return () if self.standard_error else super().covers()

    def loss_sign(self) -> int | None:
        return None if self.standard_error else 1

    def compute(self, context: Context) -> Figure:
        context.book.require_positions()
        selection = self.select(context)
        base = self.behaviour(context, selection)
        cases, speeds = [ValuationCase(base)], [1.0]
        follows_curve = self._prepayment_curves(context, selection)[1] >= 0
        for name, scenario in self.scenarios.items():
            changed = follows_curve & selection.pools.having("category", *scenario.changes.prepayment)
            if categories := selection.narrowed(changed).categories:
                raise NotEvaluableError(
                    f"the scenario '{name}' sets a rate of prepayment for {in_words(categories)}, where the policy "
                    "has a `refinancing` curve; use `prepayment_multiplier`"
                )
            behaviour = self.multiplied(context, self.behaviour_in(context, selection, name, base), name)
            volatility = multiplier(context, self.volatility_multiplier, name)
            cases.append(ValuationCase(behaviour, partial(self.move, context, scenario), volatility))
            speeds.append(multiplier(context, self.prepayment_multiplier, name))
        estimates = self.estimates(context, selection, cases, speeds, non_interest=True)
        return self.sums(context, selection, estimates, estimates.values[:, :1] - estimates.values[:, 1:])


class _Quotient(OptionAdjusted):
    """A method whose figure is one sum over rows divided by another."""

    #: Set on a copy that gives only the numerator or the denominator, in money.
    _part: Literal["numerator", "denominator"] | None = PrivateAttr(None)

    def as_ratio(self) -> tuple[Self, Self] | None:
        numerator, denominator = self.model_copy(), self.model_copy()
        numerator._part, denominator._part = "numerator", "denominator"
        return None if self.chooses_by_amount or self.standard_error else (numerator, denominator)

    def quotient(
        self,
        context: Context,
        selection: Selection,
        estimates: Estimates,
        lines: Sequence[Floats],
        doubt: Callable[[int, Floats], Unknown | None],
    ) -> Figure:
        """Return the first of `lines` over the second, or its standard error. Each is by pool and batch.

        `doubt` is given a scope's place and its total of each line, and says why it has no figure.
        """
        if self._part:
            part = lines[self._part == "denominator"]
            return self.figure_from(context, selection, part.mean(axis=-1), estimates.lacking)
        amounts = np.stack(np.broadcast_arrays(*lines), axis=1)
        scopes, totals, unknown = self.totals(context, selection, amounts, estimates.lacking)
        means = totals.mean(axis=-1)
        for place in range(len(scopes)):
            if reason := unknown.get(place) or doubt(place, means[place]):
                unknown[place], means[place, 1] = reason, 1.0
        figures = means[:, 0] / means[:, 1]
        errors = _errors((totals[:, 0] - figures[:, None] * totals[:, 1]) / means[:, 1:2])
        self.tell_error(context, estimates, np.delete(errors, list(unknown)))
        return Figure(self.by, by_scope(scopes, errors if self.standard_error else figures, unknown))


class _Sensitivity(_Quotient, _Level):
    shift: Annotated[Ratio, Field(gt=0)] = 0.01
    """How far the curve moves each way."""

    def change(self, down: Floats, base: Floats, up: Floats) -> Floats:
        """Return the figure times the value, from the values on the three curves."""
        raise NotImplementedError

    def compute(self, context: Context) -> Figure:
        context.book.require_positions()
        selection = self.select(context)
        behaviour = self.behaviour(context, selection)
        cases = [ValuationCase(behaviour, partial(Move, flat=way * self.shift)) for way in (0, -1, 1)]
        estimates = self.estimates(context, selection, cases, non_interest=self.non_interest)
        base, down, up = estimates.values.swapaxes(0, 1)
        held = np.abs(base) * (selection.pools.sign > 0)[:, None]

        def doubt(_: int, totals: Floats) -> Unknown | None:
            change, worth, gross, assets = totals.tolist()
            figure = per_unit_of_worth(change, worth, gross, assets, self.noun, "limit their loss")
            return figure if isinstance(figure, Unknown) else None

        return self.quotient(context, selection, estimates, [self.change(down, base, up), base, abs(base), held], doubt)


class OptionAdjustedDuration(_Sensitivity):
    """The chosen rows' effective duration, in years. Positive where a rise in rates lowers their value."""

    method: Literal["option_adjusted_duration"]

    unit, unit_name, noun = UNITS["years"], "years", "duration"

    def change(self, down: Floats, base: Floats, up: Floats) -> Floats:
        return (down - up) / (2 * self.shift)


class OptionAdjustedConvexity(_Sensitivity):
    """The chosen rows' effective convexity, as a number of years squared. Options that were sold make it negative."""

    method: Literal["option_adjusted_convexity"]

    unit, unit_name, noun = UNITS["number"], "number", "convexity"

    def change(self, down: Floats, base: Floats, up: Floats) -> Floats:
        return (down + up - 2 * base) / self.shift**2


class OptionAdjustedSpread(_Quotient):
    """The spread over the curve at which rows are worth their market prices (OAS), as a ratio, averaged by balance."""

    method: Literal["option_adjusted_spread"]

    unit, unit_name, noun = UNITS["ratio"], "ratio", "spread"
    risks = ("pricing",)

    def compute(self, context: Context) -> Figure:
        if context.period.is_projected:
            raise NotEvaluableError("a forecast has no market prices to find a spread from")
        contracts, selection = context.book.contracts, self.select(context)
        estimates = self.estimates(context, selection, [ValuationCase(self.behaviour(context, selection))])
        unpriced: Mask = selection.row_mask() & (numbers(contracts, "balance") != 0)
        unpriced[estimates.priced_rows] = False
        rows = np.flatnonzero(unpriced)
        places, pools = selection.scope_of_row()[rows], selection.pools
        first_unpriced = dict(zip(places[::-1].tolist(), rows[::-1].tolist(), strict=True))
        counts = totals_by(pools.of_row[rows], np.ones(len(rows)), len(pools))
        lines = [pools.balance, counts, pools.sign > 0, pools.sign < 0]
        # A currency that is left out may take its scopes with it, and a row's place would then be another's.
        is_placed = not estimates.lacking

        def doubt(place: int, totals: Floats) -> Unknown | None:
            _, balance, lacking, held, owed = totals.tolist()
            if lacking:
                at = f" at {context.book.lines_of(np.array([first_unpriced[place]]))}" if is_placed else ""
                return Unknown(
                    f"a row{at} has no price and schedule to find a spread from; give it a `clean_price` or a "
                    "`dirty_price`, or leave it out with `where`"
                )
            if held and owed:
                return Unknown("it would average what is held with what is owed; choose one `side`")
            return None if balance > 0 else Unknown("its rows have no positive balance to weight the spread by")

        by_pool = [estimates.spreads, *(np.asarray(line, dtype=float)[:, None] for line in lines)]
        return self.quotient(context, selection, estimates, by_pool, doubt)
