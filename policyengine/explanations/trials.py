"""Trials of a change to a period, each of which works out only what the change reaches.

A method that adds up gives the book's figure plus the notional times a unit swap's, so the book is projected once
however many swaps are tried. The same goes for a ratio of two such figures, like a duration. Any other method that sees
the swap is run on the book with the swap in it.
"""

import math
from collections import ChainMap, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial, reduce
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
class _Linear:
    """An amount that moves in step with a swap's notional."""

    start: Figure
    per_unit: Mapping[Scope, Floats]
    """By scope, what a notional of one adds for each swap; NaN where that is unknown."""

    def at(self, scope: Scope, swaps: Integers | int, notionals: Floats | float) -> Any:
        """Return the amount with these swaps added, one at a time; NaN where it is unknown."""
        start = self.start.at(scope)
        if isinstance(start, Unknown):
            return math.nan
        return start + self.per_unit[scope][swaps] * notionals if scope in self.per_unit else start


@dataclass(frozen=True)
class _Effect:
    """How swaps move one measure."""

    parts: tuple[_Linear, ...] = ()
    """The measure itself, or its numerator and denominator. There are none if it is neither linear nor such a ratio."""
    is_exact: bool = False
    """False if they only estimate, since a swap can change how the book's other rows are treated."""

    @cached_property
    def scopes(self) -> list[Scope]:
        """Those in which some swap moves it."""
        return list(dict.fromkeys(scope for part in self.parts for scope in part.per_unit))

    def moves(self, scope: Scope, swap: int) -> bool:
        return any(scope in part.per_unit and part.per_unit[scope][swap] != 0 for part in self.parts)

    def at(self, scope: Scope, swaps: Integers | int, notionals: Floats | float) -> Any:
        """Return the measure with these swaps added, one at a time; NaN where the parts do not tell."""
        amount = self.parts[0].at(scope, swaps, notionals)
        if len(self.parts) == 1:
            return amount
        before, after = (self.parts[1].at(scope, swaps, size) for size in (0.0, notionals))
        # Only the method can say what its ratio means once the denominator has changed sign.
        return amount / np.where(before * after > 0, after, np.nan)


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
                found[measure_id] = _Effect()
        return found

    def with_swap(self, terms: SwapTerms, notional: float, rules: Iterable[LimitRule], *, exactly: bool) -> Trial:
        """Return a calculator for these limits with one swap added. Unless `exactly`, it may estimate."""
        effects = {measure_id: effect for rule in rules for measure_id, effect in self.effects_on(rule).items()}

        @cache
        def on_the_book() -> Calculator:
            row = self._rows.iloc[[self.places[terms]]].drop(columns=TRIAL).reset_index(drop=True)
            return self._with_rows(row.assign(balance=notional))

        def figure_of(measure_id: str) -> Figure:
            effect, figure, swap = effects[measure_id], self.base.figure(measure_id), self.places[terms]
            if effect.parts and (effect.is_exact or not exactly) and not figure.failure:
                moved = [scope for scope in effect.scopes if effect.moves(scope, swap)]
                values = {scope: float(effect.at(scope, swap, notional)) for scope in moved}
                if not any(map(math.isnan, values.values())):
                    return _with_values(figure, values)
            return on_the_book().figure(measure_id)

        return Trial(self.base, effects, figure_of=figure_of)

    def in_step(self, rule: LimitRule) -> "SwapsInStep | None":
        """Return a way to try many swaps at once, or None unless each measure is linear or a ratio of such."""
        effects = self.effects_on(rule)
        return SwapsInStep(self, rule, effects) if all(effect.parts for effect in effects.values()) else None

    def _effect(self, measure_id: str, method: Method) -> _Effect | None:
        base, beside = self.base, self._beside_the_book
        if not method.may_read_any(Context(beside.book, base.formula)):
            return None
        linear = [method] if method.is_linear else method.as_ratio()
        if linear is None:
            before = base.figure(measure_id)
            is_moved = any(not _same(before, changed.method(method)[0]) for changed in self._with_one_side)
            return _Effect() if is_moved else None
        places, is_exact = {terms.label: place for terms, place in self.places.items()}, base.is_sum_of_rows(measure_id)
        found = []
        for part in linear:
            figure, context = beside.method(part.divided_by(TRIAL))
            if figure.failure:
                return _Effect()
            at = figure.dimensions.index(TRIAL)
            per_unit: dict[Scope, Floats] = defaultdict(lambda: np.zeros(len(places)))
            for scope, value in figure.values.items():
                if value != 0:
                    unit = math.nan if isinstance(value, Unknown) else value
                    per_unit[(*scope[:at], *scope[at + 1 :])][places[scope[at]]] = unit
            found.append(_Linear(base.figure(measure_id) if part is method else base.method(part)[0], dict(per_unit)))
            is_exact &= not context.rows_interact
        # A method may refuse a ratio over an amount that is not positive, which its parts would not show.
        is_exact &= all((denominator.start.array.numbers > 0).all() for denominator in found[1:])
        effect = _Effect(tuple(found), is_exact)
        return effect if effect.scopes or not is_exact else None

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


def _with_values(figure: Figure, values: Mapping[Scope, Value]) -> Figure:
    if figure.failure or not values:
        return figure
    return Figure(figure.dimensions, {**dict(figure.values.items()), **values}, figure.elsewhere)


def _same(first: Figure, second: Figure) -> bool:
    pairs = ((value, second.at(scope)) for scope, value in first.values.items())
    return all(is_equal(a, b) if isinstance(a, float) and isinstance(b, float) else a == b for a, b in pairs)


class SwapsInStep:
    """One limit's formulas over many trials at once, with an array in place of each value that a swap moves.

    NaN stands for no figure. A search only proposes with these: its answer is checked as a period would be.
    """

    def __init__(self, trials: SwapTrials, rule: LimitRule, effects: Mapping[str, _Effect]) -> None:
        self.rule, self._places, self._effects = rule, trials.places, effects

        def with_every_scope(measure_id: str) -> Figure:
            figure = trials.base.figure(measure_id)
            return _with_values(figure, {scope: figure.at(scope) for scope in effects[measure_id].scopes})

        self._unmoved = Trial(trials.base, effects, figure_of=with_every_scope)
        self._steps: dict[tuple[object, ...], _Step] = {}

    def moves(self, terms: SwapTerms) -> bool:
        """Return True if this swap changes any measure behind the limit."""
        return bool(self._moving[self._places[terms]])

    @cached_property
    def _moving(self) -> Mask:
        moving = np.zeros(len(self._places), dtype=bool)
        for part in (part for effect in self._effects.values() for part in effect.parts):
            for units in part.per_unit.values():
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
                    return partial(self._effects[measure_id].at, scope)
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
