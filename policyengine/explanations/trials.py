"""Trials of a change to a period, each of which works out only what the change reaches.

A method that adds up gives the book's figure plus the notional times a unit swap's, so the book is projected once
however many swaps are tried. Any other method that sees the swap is run on the book with the swap in it.
"""

import math
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd

from policyengine.cashflows.arrays import Floats, Integers, Mask
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.explanations.attribution import FormulaParts, Labels
from policyengine.explanations.periods import with_contracts
from policyengine.explanations.swaps import TRIAL, SwapTerms, unit_swaps
from policyengine.inputs.period import Period
from policyengine.metrics.figures import TOLERANCE, Figure, Scope, Unknown, Value, is_equal
from policyengine.metrics.method import Context, Method, methods_behind
from policyengine.metrics.rows.book import Book
from policyengine.rules.formulas.expressions import Across, Expression, Lookup, Name, Operation, Pick, parts
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.language.limits import BOUND_SIDES
from policyengine.rules.language.measures import FormulaMeasure
from policyengine.rules.rulebook import LimitRule, Rulebook

#: Swaps to try, each with its notional.
Sized = Sequence[tuple[SwapTerms, float]]
#: Takes the places of swaps and their notionals to a value for each, or to one value for all.
_Step = Callable[[Integers, Floats], Any]


class Trial(Calculator):
    """A calculator for the same book, which takes from another every figure that does not rest on a changed one."""

    def __init__(
        self,
        base: Calculator,
        changed: Iterable[str],
        *,
        rulebook: Rulebook | None = None,
        period: Period | None = None,
        figure_of: Callable[[str], Figure] | None = None,
    ) -> None:
        """`changed` has the ids of measures and facts. `figure_of` gives those measures, in place of their methods."""
        rulebook, period = rulebook or base.rulebook, period or base.period
        super().__init__(rulebook, period, list(base.history.values()), book=base.book.under(rulebook.policy, period))
        self.base, self.changed, self._figure_of = base, set(changed), figure_of
        self.caveats = ChainMap(self.caveats, base.caveats)

    def reaches(self, settings: object) -> bool:
        """Return True if these formulas or settings rest on anything that has changed."""
        return not self.changed.isdisjoint(self.rulebook.reads(settings))

    def _measure(self, measure_id: str) -> Figure:
        if measure_id in self.changed:
            return self._figure_of(measure_id) if self._figure_of else super()._measure(measure_id)
        if self.reaches(self.rulebook.measures[measure_id].settings):
            return super()._measure(measure_id)
        return self.base.figure(measure_id)


@dataclass(frozen=True)
class _Effect:
    """How swaps move one measure."""

    per_unit: Mapping[Scope, Floats] | None
    """By scope, what a notional of one adds for each swap; NaN where that is unknown. None if it is not in step."""
    is_exact: bool
    """False if it only estimates, since a swap can change how the book's other rows are treated."""


class SwapTrials:
    """Tries any of some swaps, at any notional up to `size`, on the book of a calculator."""

    def __init__(self, base: Calculator, swaps: Sequence[SwapTerms], booked: Mapping[str, str], size: float) -> None:
        self.base, self.swaps, self.booked, self.size = base, swaps, booked, size
        self.places = {terms: place for place, terms in enumerate(swaps)}
        self._effects: dict[str, _Effect | None] = {}

    def effects_on(self, rule: LimitRule) -> dict[str, _Effect]:
        """Return the effect on each measure behind the limit that some swap moves."""
        rulebook = self.base.rulebook
        methods = methods_behind(rulebook, [rule.value, rule.limit])
        found = {}
        for measure_id, method in methods.items():
            if measure_id not in self._effects:
                self._effects[measure_id] = (
                    None if measure_id in self.base.reported else self._effect(measure_id, method)
                )
            effect = self._effects[measure_id]
            if effect:
                found[measure_id] = effect
        # A setting that reads a moved measure, such as a shock that follows the gap, moves the whole book's figure.
        for measure_id, method in methods.items():
            if found.keys() & set(rulebook.reads(method)) and measure_id not in self.base.reported:
                found[measure_id] = _Effect(None, is_exact=False)
        return found

    def with_swap(self, terms: SwapTerms, notional: float, rules: Iterable[LimitRule], *, exactly: bool) -> Trial:
        """Return a calculator for these limits with one swap added. Unless `exactly`, it may estimate."""
        effects = {measure_id: effect for rule in rules for measure_id, effect in self.effects_on(rule).items()}

        @cache
        def on_the_book() -> Calculator:
            row = self._rows.iloc[[self.places[terms]]].drop(columns=TRIAL).reset_index(drop=True)
            return self._with_rows(row.assign(balance=notional))

        def figure_of(measure_id: str) -> Figure:
            per_unit = effects[measure_id].per_unit
            if per_unit is not None and (effects[measure_id].is_exact or not exactly):
                added = {scope: float(units[self.places[terms]]) * notional for scope, units in per_unit.items()}
                if not any(map(math.isnan, added.values())):
                    return _plus(self.base.figure(measure_id), {at: amount for at, amount in added.items() if amount})
            return on_the_book().figure(measure_id)

        return Trial(self.base, effects, figure_of=figure_of)

    def in_step(self, rule: LimitRule) -> "SwapsInStep | None":
        """Return a way to try many swaps at once, or None unless each measure moves in step with the notional."""
        effects = self.effects_on(rule)
        per_unit = {name: effect.per_unit for name, effect in effects.items() if effect.per_unit is not None}
        return SwapsInStep(self, rule, per_unit) if len(per_unit) == len(effects) else None

    def _effect(self, measure_id: str, method: Method) -> _Effect | None:
        beside = self._beside_the_book
        if not method.may_read_any(Context(beside.book, self.base.formula)):
            return None
        if not method.is_linear:
            before = self.base.figure(measure_id)
            is_moved = any(not _same(before, changed.method(method)[0]) for changed in self._with_one_side)
            return _Effect(None, is_exact=False) if is_moved else None
        figure, context = beside.method(method.divided_by(TRIAL))
        if figure.failure:
            return _Effect(None, is_exact=False)
        at, places = figure.dimensions.index(TRIAL), {terms.label: place for terms, place in self.places.items()}
        per_unit: dict[Scope, Floats] = {}
        for scope, value in figure.values.items():
            if value != 0:
                units = per_unit.setdefault((*scope[:at], *scope[at + 1 :]), np.zeros(len(places)))
                units[places[scope[at]]] = math.nan if isinstance(value, Unknown) else value
        is_exact = not context.rows_interact and self.base.is_sum_of_rows(measure_id)
        return _Effect(per_unit, is_exact) if per_unit or not is_exact else None

    @cached_property
    def _rows(self) -> pd.DataFrame:
        return unit_swaps(self.base.period, self.swaps, self.booked)

    def _with_rows(self, rows: pd.DataFrame) -> Calculator:
        base = self.base
        return Calculator(base.rulebook, with_contracts(base.period, rows), list(base.history.values()))

    @cached_property
    def _beside_the_book(self) -> Calculator:
        """Measures the swaps alone, under the caps and shares that the whole book gives."""
        book = Book(with_contracts(self.base.period, self._rows), self.base.rulebook.policy)
        return self.base.on(book.limited_to(book.rows[TRIAL].notna().to_numpy()))

    @cached_property
    def _with_one_side(self) -> list[Calculator]:
        """Large swaps that do not offset one another, to show whether a method sees swaps at all."""
        sides = (self._rows[self._rows["side"] == side].reset_index(drop=True) for side in ("pay", "receive"))
        return [self._with_rows(rows.assign(balance=self.size)) for rows in sides]


def _plus(figure: Figure, added: Mapping[Scope, float]) -> Figure:
    if figure.failure or not added:
        return figure
    sums: dict[Scope, Value] = {}
    for scope, amount in added.items():
        value = figure.at(scope)
        sums[scope] = value if isinstance(value, Unknown) else value + amount
    return Figure(figure.dimensions, dict(figure.values.items()) | sums, figure.elsewhere)


def _same(first: Figure, second: Figure) -> bool:
    pairs = ((value, second.at(scope)) for scope, value in first.values.items())
    return all(is_equal(a, b) if isinstance(a, float) and isinstance(b, float) else a == b for a, b in pairs)


class SwapsInStep:
    """One limit's formulas over many trials at once, with an array in place of each value that a swap moves.

    NaN stands for no figure. A search only proposes with these: its answer is checked as a period would be.
    """

    def __init__(self, trials: SwapTrials, rule: LimitRule, per_unit: Mapping[str, Mapping[Scope, Floats]]) -> None:
        self.rule, self._places, self._per_unit = rule, trials.places, per_unit

        def with_every_scope(measure_id: str) -> Figure:
            return _plus(trials.base.figure(measure_id), dict.fromkeys(per_unit[measure_id], 0.0))

        self._unmoved = Trial(trials.base, per_unit, figure_of=with_every_scope)
        self._steps: dict[tuple[object, ...], _Step] = {}

    def moves(self, terms: SwapTerms) -> bool:
        """Return True if this swap changes any measure behind the limit."""
        return bool(self._moving[self._places[terms]])

    @cached_property
    def _moving(self) -> Mask:
        moving = np.zeros(len(self._places), dtype=bool)
        for per_unit in self._per_unit.values():
            for units in per_unit.values():
                moving |= units != 0
        return moving

    def scopes(self) -> list[Labels]:
        """Return the labels of each of the limit's findings."""
        figure = self._unmoved.formula(self.rule.value)
        return list(map(figure.labels, figure.values))

    def excess(self, labels: Labels, trials: Sized) -> tuple[Mask, Floats]:
        """Return for each trial whether the finding is no breach, and how far beyond its bound it is."""
        limit = self.rule.limit
        swaps = np.array([self._places[terms] for terms, _ in trials])
        notionals = np.array([notional for _, notional in trials])

        def values(formula: Formula) -> Floats:
            with np.errstate(all="ignore"):
                return np.broadcast_to(self._step(formula, formula.expression, labels)(swaps, notionals), len(trials))

        value, excess = values(self.rule.value), np.full(len(trials), -np.inf)
        passes = np.ones(len(trials), dtype=bool)
        for word, formula in limit.bounds.items():
            bound = values(formula)
            beyond = value - bound if BOUND_SIDES[word] == "upper" else bound - value
            blur = TOLERANCE * np.abs(bound)
            passes &= beyond <= blur if word in ("at_most", "at_least") else beyond < -blur
            excess = np.maximum(excess, beyond)
        if limit.unless:
            passes |= (values(limit.unless) == 1) & ~np.isnan(excess)
        if limit.only_where:
            passes |= values(limit.only_where) == 0
        return passes, excess

    def _step(self, formula: Formula, expression: Expression, labels: Labels) -> _Step:
        """Return the function from swaps and notionals to a part of a formula, which is put together only once."""
        key = (formula, id(expression), *sorted(labels.items()))
        if key not in self._steps:
            self._steps[key] = self._new_step(FormulaParts(self._unmoved, formula), expression, labels)
        return self._steps[key]

    def _new_step(self, formula_parts: FormulaParts, expression: Expression, labels: Labels) -> _Step:
        formula, measures = formula_parts.formula, self._unmoved.rulebook.measures
        if self._is_moved(formula_parts, expression):
            match expression:
                case Name():
                    measure_id = formula_parts.figure_id(expression)
                    settings = measures[measure_id].settings
                    if isinstance(settings, FormulaMeasure):
                        return self._step(settings.formula, settings.formula.expression, labels)
                    scope = tuple(labels[dimension] for dimension in formula_parts.figure(expression).dimensions)
                    start, units = formula_parts.number(expression, labels), self._per_unit[measure_id].get(scope)
                    if units is not None:
                        return lambda swaps, notionals: start + units[swaps] * notionals
                case Pick(operand, dimension):
                    return self._step(formula, operand, {**labels, dimension: formula_parts.spelling(expression)})
                case Lookup() if entry := formula_parts.entry(expression, labels):
                    return self._step(formula, entry, labels)
                case Across(function, operand) if members := formula_parts.members(expression, labels):
                    return _applied(function, [self._step(formula, operand, member) for member in members])
                case Operation(symbol, operands):
                    symbol = "over" if symbol == "/" and self._unmoved.is_base(operands[1], formula) else symbol
                    return _applied(symbol, [self._step(formula, operand, labels) for operand in operands])
        number = formula_parts.number(expression, labels)
        return lambda swaps, notionals: number

    def _is_moved(self, formula_parts: FormulaParts, expression: Expression) -> bool:
        trial, measures = self._unmoved, self._unmoved.rulebook.measures
        read = [formula_parts.figure_id(part) for part in parts(expression) if isinstance(part, Name)]
        return any(
            name in trial.changed or (name in measures and trial.reaches(measures[name].settings))
            for name in read
            if name not in trial.reported
        )


def _condition(test: Callable[..., Any]) -> Callable[..., Any]:
    """Return the test as 1 or 0, and NaN where an operand is."""
    return lambda *operands: np.where(np.isnan(sum(operands)), np.nan, test(*operands))


def _total(*terms: Any) -> Any:
    return sum(terms)


_ON_ARRAYS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("+", "sum", "cumulative", "count"), _total),
    "average": lambda *terms: sum(terms) / len(terms),
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    # A ratio over negative capital meets no limit.
    "over": lambda amount, base: np.where(base < 0, np.nan, np.divide(amount, base)),
    "min": lambda *terms: reduce(np.minimum, terms),
    "max": lambda *terms: reduce(np.maximum, terms),
    "abs": np.abs,
    "negative": np.negative,
    "if": lambda test, then, otherwise: np.where(np.isnan(test), np.nan, np.where(test, then, otherwise)),
    "otherwise": lambda first, second: np.where(np.isnan(first), second, first),
    "and": lambda *tests: np.where(reduce(np.fmin, tests) == 0, 0.0, reduce(np.minimum, tests)),
    "or": lambda *tests: np.where(reduce(np.fmax, tests) == 1, 1.0, reduce(np.maximum, tests)),
    "not": _condition(np.logical_not),
    "<": _condition(np.less),
    "<=": _condition(np.less_equal),
    ">": _condition(np.greater),
    ">=": _condition(np.greater_equal),
    "==": _condition(np.equal),
    "!=": _condition(np.not_equal),
}


def _applied(symbol: str, steps: Sequence[_Step]) -> _Step:
    operation = _ON_ARRAYS[symbol]
    return lambda swaps, notionals: operation(*(step(swaps, notionals) for step in steps))
