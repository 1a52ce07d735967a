"""Scenarios as data: how far rates move at each tenor in each currency, how fast, and for which rows."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from policyengine.basics.models import Day, Model, Number, Ratio, Years
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.flows.behaviour import Behaviour
from policyengine.metrics.flows.by_currency import CurrencyMethod
from policyengine.metrics.method import Context
from policyengine.metrics.rates.moves import Move, points, replayed
from policyengine.metrics.rows.columns import column_key
from policyengine.metrics.rows.filters import Where
from policyengine.metrics.rows.pools import Selection
from policyengine.rules.formulas.formula import NumberFormula, RatioFormula
from policyengine.rules.language.assumptions import OTHERWISE, CategoryAssumptions, CurrencyOrOtherwise, ShockSizes
from policyengine.rules.language.measures import Need


class Replay(Model):
    """The change in the period's rate history between two days."""

    first: Day = Field(alias="from")
    last: Day = Field(alias="to")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.first >= self.last:
            raise ValueError("`from` must come before `to`; swap them")
        return self


class Scenario(Model):
    """The move is the sum of whichever parts are given."""

    shift: RatioFormula | None = None
    """The same at every tenor. It may be a table by currency."""
    tenors: dict[Years, RatioFormula] = Field(default_factory=dict)
    """Shifts at tenors, linear between them and flat beyond. Each may be a table by currency."""
    parallel: Number = 0.0
    """A multiple of the currency's parallel shock size."""
    short: Number = 0.0
    """A multiple of the short size, which fades as exp(-t / decay)."""
    long: Number = 0.0
    """A multiple of the long size, which grows as the short one fades."""
    decay: Years | None = None
    replay: Replay | None = None
    largest_fall: RatioFormula | None = None
    """No rate falls by more than this, such as a base rate. If it is negative, none falls."""
    ramp: Years | None = None
    """For earnings: the move builds up evenly over this time."""
    where: Where = Field(default_factory=dict)
    """For earnings: only these rows' rates move."""
    except_: Where = Field(default_factory=dict, alias="except")
    """For earnings: these rows' rates do not move."""
    assumptions: CategoryAssumptions | None = None
    """In place of the policy's, for the categories that they name."""

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if (self.short or self.long) and not self.decay:
            raise ValueError("`short` and `long` need `decay`, the time over which one gives way to the other")
        if self.decay and not (self.short or self.long):
            raise ValueError("`decay` shapes only `short` and `long`; add one of them, or take it out")
        if not (self.model_fields_set & {"shift", "parallel"} or self.is_shaped or self.assumptions):
            raise ValueError("the scenario changes nothing; give it a `shift`, `tenors`, `replay` or `assumptions`")
        if self.assumptions and any(each.segment for each in self.assumptions.deposits.values()):
            raise ValueError("a scenario cannot move deposits to another segment; take `segment` out")
        if self.assumptions and self.assumptions.refinancing:
            raise ValueError("a scenario cannot change `refinancing`; give the measure a `prepayment_multiplier`")
        return self

    @property
    def is_shaped(self) -> bool:
        return bool(self.tenors or self.short or self.long or self.replay)

    @property
    def moves_some_rows(self) -> bool:
        return bool(self.where or self.except_)

    @property
    def changes(self) -> CategoryAssumptions:
        return self.assumptions or CategoryAssumptions()

    @property
    def changes_flows(self) -> bool:
        return bool(self.changes.deposits or self.changes.prepayment or self.changes.early_redemption)


def _as_scenario(written: Any) -> Any:
    return {"shift": written} if isinstance(written, str) else written


def _as_floor(written: Any) -> Any:
    return {"0y": written} if isinstance(written, str) else written


_ScenarioOrShift = Annotated[Scenario, BeforeValidator(_as_scenario, json_schema_input_type=str | Scenario)]
_Floor = Annotated[dict[Years, Ratio], BeforeValidator(_as_floor, json_schema_input_type=str | dict[str, str])]


class Shocked(CurrencyMethod):
    """The settings of every method that moves rates."""

    scenarios: dict[str, _ScenarioOrShift] = Field(min_length=1)
    """By name. A figure or formula alone is a parallel shift."""
    shock_sizes: dict[CurrencyOrOtherwise, ShockSizes] = Field(default_factory=dict)
    """By currency. Those under `otherwise` hold for every currency that is not listed."""
    floor: _Floor | None = None
    """The lowest shocked rate: one figure, or one at each tenor. It never lifts a rate that is already lower."""

    is_stress_loss = True

    @model_validator(mode="after")
    def _behaviour_may_change(self) -> Self:
        if not self.behavioural:
            self.refuse("deposits", "prepayment", "early_redemption", remedy="which needs `behavioural: true`; add it")
        elif self.prescribed:
            kinds = [kind for kind, prescribed in self.prescribed if prescribed]
            self.refuse(*kinds, remedy="which the measure prescribes; put a table by scenario under `prescribed`")
        return self

    def refuse(self, *settings: str, remedy: str) -> None:
        """Raises `ValueError` if a scenario uses one of these settings, or changes one of these assumptions."""
        for name, scenario in self.scenarios.items():
            for setting in settings:
                owner = scenario.changes if setting in CategoryAssumptions.model_fields else scenario
                if getattr(owner, setting):
                    raise ValueError(f"the scenario '{name}' sets `{setting.rstrip('_')}`, {remedy}")

    def refuse_what_value_ignores(self) -> None:
        """Raises `ValueError` if a scenario has a setting that only earnings can follow."""
        self.refuse("ramp", "lag", "pass_through", "rate_floor", remedy="which only earnings can follow; take it out")
        self.refuse("where", "except_", remedy="but a value moves with the whole curve; give the measure a `where`")

    def inputs(self) -> tuple[Need, ...]:
        inputs = list(super().inputs())
        # A method that discounts holds the floor against whatever it discounts at.
        if self.floor and Need.CURVES not in self.needs:
            inputs.append(Need.CURVES)
        if any(scenario.replay for scenario in self.scenarios.values()):
            inputs.append(Need.RATE_HISTORY)
        return tuple(inputs)

    def shocks(self) -> Mapping[str, Scenario]:
        return self.scenarios

    def with_shocks(self, scenarios: Mapping[str, Scenario]) -> Self:
        return self.model_copy(update={"scenarios": dict(scenarios)})

    def fixed_labels(self) -> dict[str, tuple[str, ...]]:
        return super().fixed_labels() | {"scenario": tuple(self.scenarios)}

    def covers(self) -> tuple[str, ...]:
        scenarios = self.scenarios.values()
        columns = {column_key(column) for each in scenarios for column in (*each.where, *each.except_)}
        kinds = {
            "scenarios": True,
            "non_parallel_scenarios": any(
                each.short or each.long or each.replay or len(each.tenors) > 1 for each in scenarios
            ),
            "basis": bool(columns & {"index", "rate_type", "category", "class"}),
            "options": any(each.changes_flows for each in scenarios),
        }
        return (*super().covers(), *(kind for kind, holds in kinds.items() if holds))

    def behaviour_in(self, context: Context, selection: Selection, scenario: str, base: Behaviour) -> Behaviour:
        """Return the behaviour in this scenario before any multiplier, which is `base` if nothing changes it."""
        if not (self.prescribed or self.scenarios[scenario].changes_flows):
            return base
        return self.behaviour(context, selection, self.scenarios[scenario].changes, scenario)

    def move(self, context: Context, scenario: Scenario, currency: str) -> Move:
        labels = {"currency": currency}
        shapes = [points({tenor: context.number(each, labels) for tenor, each in scenario.tenors.items()})]
        if scenario.replay:
            shapes.append(replayed(context, currency, scenario.replay.first, scenario.replay.last))
        parallel, short, long = (
            multiple and multiple * self._size(context, name, currency)
            for name, multiple in (("parallel", scenario.parallel), ("short", scenario.short), ("long", scenario.long))
        )
        return Move(
            currency,
            flat=parallel + (context.number(scenario.shift, labels) if scenario.shift else 0.0),
            shapes=tuple(filter(None, shapes)),
            short=short,
            long=long,
            decay=scenario.decay or 1.0,
            largest_fall=max(context.number(scenario.largest_fall, labels), 0.0) if scenario.largest_fall else np.inf,
            floor=points(self.floor or {}),
        )

    def _size(self, context: Context, name: str, currency: str) -> float:
        """Return a shock size from the measure's table, or failing that from the policy's."""
        for table in (self.shock_sizes, context.assumptions.shock_sizes):
            size: float | None = getattr(table.get(currency, table.get(OTHERWISE)), name, None)
            if size is None:
                continue
            if currency not in table:
                _refuse_misspelt_currency(context, table)
            if table is not self.shock_sizes:
                context.note(f"The shock sizes for {currency} are the policy's own.")
            elif currency not in table:
                context.note(f"The shock sizes for {currency} are those for currencies that the table does not list.")
            return size
        raise NotEvaluableError(
            f"there is no {name} shock size for {currency}; add it to the regime's table, "
            "or to the policy's `shock_sizes`"
        )


def _refuse_misspelt_currency(context: Context, listed: Iterable[str]) -> None:
    """A misspelt code would hand the currency that was meant to `otherwise`, whose shocks may be smaller."""
    try:
        context.book.refuse_slips("currency", [code for code in listed if code != OTHERWISE])
    except NotEvaluableError as slip:
        raise NotEvaluableError(f"in the table of shock sizes, {slip}") from None


class Multiplied(Shocked):
    """What each scenario does to the rates of prepayment and early redemption."""

    prepayment_multiplier: NumberFormula | None = None
    """Usually a table by scenario."""
    early_redemption_multiplier: NumberFormula | None = None

    @model_validator(mode="after")
    def _multiplies_behaviour(self) -> Self:
        self.refuse_unless_behavioural("prepayment_multiplier", "early_redemption_multiplier")
        return self

    def covers(self) -> tuple[str, ...]:
        responds = self.behavioural and (self.prepayment_multiplier or self.early_redemption_multiplier)
        return (*super().covers(), *(("options",) if responds else ()))

    def multiplied(self, context: Context, behaviour: Behaviour, scenario: str) -> Behaviour:
        if not self.behavioural:
            return behaviour
        formulas = self.prepayment_multiplier, self.early_redemption_multiplier
        return behaviour.multiplied(*(multiplier(context, each, scenario) for each in formulas))


def multiplier(context: Context, formula: NumberFormula | None, scenario: str) -> float:
    figure = context.number(formula, {"scenario": scenario}) if formula else 1.0
    if figure < 0:
        raise NotEvaluableError(f"the multiplier '{formula}' is negative; expected zero or more")
    return figure
