"""How value answers a small move in rates: duration and PV01."""

from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from policyengine.basics.display import show
from policyengine.basics.models import OneOrMore, Ratio, Years
from policyengine.metrics.eve.discounting import ValuationCase
from policyengine.metrics.eve.valuation import LevelValuation, Valuation
from policyengine.metrics.figures import TOLERANCE, Figure, NotEvaluableError, Unknown, Value
from policyengine.metrics.flows.options import option_rows
from policyengine.metrics.method import Context
from policyengine.metrics.rates.moves import Move, points
from policyengine.rules.formulas.units import YEARS

BASIS_POINT = 1e-4


class Duration(LevelValuation):
    """The chosen rows' duration, in years: of equity, for the whole book. Positive where a rise lowers their value."""

    method: Literal["duration"]
    kind: Literal["macaulay", "modified", "effective"] = "effective"
    shift: Annotated[Ratio, Field(gt=0)] = 0.01
    """For effective duration: how far rates move each way."""

    unit = YEARS
    adds_up = False
    #: Set on a copy that gives only the numerator or the denominator, in money.
    _part: Literal["timed", "worth"] | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _kind_agrees(self) -> Self:
        if self.kind != "effective" and "shift" in self.model_fields_set:
            raise ValueError(f"{self.kind} duration moves no rates; take `shift` out, or use `kind: effective`")
        if self.kind != "effective" and self.of == "options":
            raise ValueError(f"options have no {self.kind} duration; use `kind: effective`")
        return self

    def as_ratio(self) -> tuple[Self, Self] | None:
        timed, worth = self.model_copy(), self.model_copy()
        timed._part, worth._part = "timed", "worth"
        return None if self.chooses_by_amount else (timed, worth)

    def compute(self, context: Context) -> Figure:
        selection = self.select(context)
        behaviour = self.behaviour(context, selection)
        if self.kind == "effective":
            moved = [ValuationCase(behaviour, partial(Move, flat=way * self.shift)) for way in (-1, 1)]
        elif self.counts_options and len(rows := option_rows(context, selection.narrowed(behaviour.staying != 0))):
            raise NotEvaluableError(
                f"the option at {context.book.lines_of(rows)} has no {self.kind} duration; use `kind: effective`, "
                "or `of: flows` to leave options out"
            )
        else:
            moved = [ValuationCase(behaviour, weighting="time" if self.kind == "macaulay" else "slope")]
        values, lacking = self.values(context, selection, [ValuationCase(behaviour), *moved])
        worth = values[:, 0]
        timed = (values[:, 1] - values[:, 2]) / (2 * self.shift) if self.kind == "effective" else values[:, 1]
        if self._part:
            return self.figure_from(context, selection, timed if self._part == "timed" else worth, lacking)
        lines = np.column_stack([timed, worth, np.abs(worth), np.abs(worth) * (selection.pools.sign > 0)])
        scopes, totals, unknown = self.totals(context, selection, lines, lacking)
        durations = {
            scope: unknown.get(place) or per_unit_of_worth(*totals[place].tolist())
            for place, scope in enumerate(scopes)
        }
        return Figure(self.by, durations)


def per_unit_of_worth(
    timed: float, worth: float, gross: float, held: float, noun: str = "duration", remedy: str = "limit their pv01"
) -> Value:
    """Return `timed` over the rows' net worth, or why that means nothing. `held` is the assets' part of `gross`."""
    if abs(worth) <= gross * TOLERANCE:
        return Unknown(f"the rows are worth nothing together, so they have no {noun}; {remedy}")
    # Dividing by a negative net worth would turn the sign, and an upper limit would pass the worst of books.
    if worth < 0 < held:
        return Unknown(f"the rows owe more than they hold, so they have no {noun}; {remedy}")
    return timed / worth


class Pv01(Valuation):
    """The value lost when rates rise by one basis point, in money. A loss is positive."""

    method: Literal["pv01"]
    tenors: OneOrMore[Years] = ()
    """A figure for each: the rise is whole at that tenor and fades to nothing at its neighbours."""

    @model_validator(mode="after")
    def _tenors_ascend(self) -> Self:
        labels = self.fixed_labels().get("tenor", ())
        if list(self.tenors) != sorted(self.tenors) or len(set(labels)) < len(labels):
            raise ValueError("`tenors` must each be later than the last; put them in order")
        return self

    def fixed_labels(self) -> dict[str, tuple[str, ...]]:
        return {"tenor": tuple(map(_tenor_label, self.tenors))} if self.tenors else {}

    def covers(self) -> tuple[str, ...]:
        return (*super().covers(), *(("non_parallel_scenarios",) if len(self.tenors) > 1 else ()))

    def loss_sign(self) -> int | None:
        return 1

    def compute(self, context: Context) -> Figure:
        selection, tenors = self.select(context), self.tenors or (0.0,)
        behaviour = self.behaviour(context, selection)
        shapes = [
            points({other: way * BASIS_POINT * (other == tenor) for other in tenors})
            for tenor in tenors
            for way in (-1, 1)
        ]
        cases = [ValuationCase(behaviour, partial(Move, shapes=(shape,))) for shape in shapes]
        values, lacking = self.values(context, selection, cases)
        # Half the difference between a fall and a rise has no convexity in it, so the tenors add up to the whole.
        return self.figure_from(context, selection, (values[:, ::2] - values[:, 1::2]) / 2, lacking)


def _tenor_label(years: float) -> str:
    months = round(years * 12, 2)
    return show(years, "years", "") if years >= 1 else f"{months:g} month{'' if months == 1 else 's'}"
