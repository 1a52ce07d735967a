"""What each category, band, currency or contract adds to a figure. The parts add up to it."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from policyengine.basics.text import capitalised, match_key
from policyengine.evaluation.breakdown.band_parts import BAND, band_parts
from policyengine.evaluation.breakdown.ingredients import Ingredient, Reading, ingredients, rests_on_rows
from policyengine.evaluation.calculation.alignment import projection
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.records import Record
from policyengine.metrics.balance_sheet.balance import Balance
from policyengine.metrics.figures import Figure, Scope
from policyengine.metrics.method import BookMethod
from policyengine.metrics.rates.scenarios import Shocked
from policyengine.metrics.rows.book import COMMON_COLUMNS
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.rulebook import LimitRule

#: A remainder this small beside the parts is what floats make of them.
_ROUNDING = 1e-9

Kind = Literal["rows", "other"]


class Contribution(Record):
    label: str
    """A value of the breakdown's column, or the name of a figure that belongs to no row."""
    value: float
    """In the unit of the figure that it is part of."""
    kind: Kind = "rows"
    """`other` is a fact, a constant, a reported figure, or a measure that cannot be divided this way."""


@dataclass
class Parts:
    total: float
    rows: dict[str, float]
    other: dict[str, float]
    undivided: bool = False
    """Some of `other` does rest on the book, by a measure that is reported or is no sum of its rows."""


def contributions(
    calculator: Calculator, rule: LimitRule, scope: Mapping[str, str], by: str = "category"
) -> list[Contribution]:
    """The parts of a finding's value, largest in size first. There are none if it has no value."""
    return formula_contributions(calculator, rule.value, scope, by)


def formula_contributions(
    calculator: Calculator, formula: Formula, scope: Mapping[str, str], by: str
) -> list[Contribution]:
    """`by` is `band`, a dimension, or any column of the book. Bands keep their own order."""
    if (parts := formula_parts(calculator, formula, scope, by)) is None:
        return []
    kinds: dict[Kind, dict[str, float]] = {"rows": parts.rows, "other": parts.other}
    listed = [(label, amount, kind) for kind, amounts in kinds.items() for label, amount in amounts.items()]
    if by != BAND:
        listed.sort(key=lambda part: -abs(part[1]))
    amounts = adding_up_to(parts.total, [amount for _, amount, _ in listed])
    return [
        Contribution(label=label, value=amount, kind=kind)
        for (label, _, kind), amount in zip(listed, amounts, strict=True)
    ]


def formula_parts(calculator: Calculator, formula: Formula, scope: Mapping[str, str], by: str) -> Parts | None:
    """The same without a record for each part, for a breakdown as long as the book. None if there is no value."""
    figure = Reading(calculator, formula).figure(formula.expression)
    value = figure.labelled(scope) if scope.keys() >= set(figure.dimensions) else None
    if not isinstance(value, float) or not math.isfinite(value):
        return None
    by_figure: dict[str | None, list[Ingredient]] = defaultdict(list)
    for each in ingredients(calculator, formula, scope):
        if not math.isfinite(each.weight * each.value):
            return Parts(value, {}, {formula.text: value}, undivided=True)
        by_figure[each.figure_id].append(each)
    parts = Parts(value, defaultdict(float), defaultdict(float))
    for alike in by_figure.values():
        _add_divided(parts, calculator, alike, by)
    parts.rows, parts.other = (
        {label: amount for label, amount in amounts.items() if amount} for amounts in (parts.rows, parts.other)
    )
    return parts


def adding_up_to(total: float, amounts: Sequence[float]) -> list[float]:
    """The amounts, with what floats lost of their total put into the smallest that it leaves all but unchanged."""
    settled = list(amounts)
    if remainder := math.fsum([total, *(-each for each in settled)]):
        able = [at for at, each in enumerate(settled) if abs(each) * _ROUNDING > abs(remainder)] or range(len(settled))
        if able:
            settled[min(able, key=lambda at: abs(settled[at]))] += remainder
    return settled


def _add_divided(parts: Parts, calculator: Calculator, alike: list[Ingredient], by: str) -> None:
    """`alike` holds one figure's values in different scopes."""
    figure_id = alike[0].figure_id
    if by in alike[0].labels:
        for each in alike:
            parts.rows[each.labels[by]] += each.weight * each.value
        return
    method = _method_of(calculator, figure_id) if figure_id else None
    by_scope = _by_scope(calculator, method, alike, by) if method else {}
    for each in alike:
        own = by_scope.get(tuple(map(match_key, each.labels.values())), {})
        for label, amount in own.items():
            parts.rows[label] += each.weight * amount
        remainder = each.value - math.fsum(own.values())
        if abs(remainder) > _ROUNDING * math.fsum(map(abs, own.values())):
            title = capitalised(each.title)
            if figure_id in calculator.reported:
                title, parts.undivided = f"{title}, as reported", True
            elif figure_id and rests_on_rows(calculator, figure_id):
                title, parts.undivided = f"{title}, not divisible by {by}", True
            parts.other[title] += each.weight * remainder


def _method_of(calculator: Calculator, figure_id: str) -> BookMethod | None:
    """The method whose rows add up to this figure, if there is one."""
    if not rests_on_rows(calculator, figure_id):
        return None
    if figure_id in calculator.rulebook.facts:
        return Balance.model_validate({"method": "balance", "where": {"side": "asset"}})
    settings = calculator.rulebook.measures[figure_id].settings
    return settings if isinstance(settings, BookMethod) and settings.adds_up else None


def _by_scope(
    calculator: Calculator, method: BookMethod, alike: list[Ingredient], by: str
) -> dict[Scope, dict[str, float]]:
    """For each scope of the method's figure, by its match keys, the amount for each label of `by`."""
    scenarios: Scope = ()
    if by not in (*COMMON_COLUMNS, BAND) and isinstance(method, Shocked) and "scenario" in alike[0].labels:
        # These pools need a projection of their own, which is spared the scenarios that play no part.
        wanted = {match_key(each.labels["scenario"]) for each in alike}
        scenarios = tuple(name for name in method.scenarios if match_key(name) in wanted)
        method = method.model_copy(update={"scenarios": {name: method.scenarios[name] for name in scenarios}})
    key = ("contributions", alike[0].figure_id, by, scenarios)
    if key not in calculator.cache:
        if by == BAND:
            figure = band_parts(calculator, method)
        else:
            figure, _ = calculator.method(method.model_copy(update={"by": (*method.by, by)}))
        calculator.cache[key] = _grouped(figure, tuple(alike[0].labels), by)
    parts: dict[Scope, dict[str, float]] = calculator.cache[key]
    return parts


def _grouped(figure: Figure, dimensions: Scope, by: str) -> dict[Scope, dict[str, float]]:
    grouped: dict[Scope, dict[str, float]] = defaultdict(dict)
    own_scope, position = projection(figure.dimensions, dimensions), figure.dimensions.index(by)
    for scope, value in figure.values.items():
        if isinstance(value, float):
            grouped[own_scope(scope)][scope[position]] = value
    return {tuple(map(match_key, scope)): amounts for scope, amounts in grouped.items()}
