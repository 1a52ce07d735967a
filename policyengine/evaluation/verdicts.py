"""Holds a limit's value against its bounds and warning levels, scope by scope."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import TypeGuard

import numpy as np

from policyengine.cashflows.arrays import Floats
from policyengine.evaluation.calculation.arithmetic import OverNegative, apply, compare, finite
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.status import Status
from policyengine.metrics.figures import TOLERANCE, Figure, Scope, Unknown, Value, is_equal
from policyengine.metrics.scopes import Scopes
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.language.limits import BOUND_SIDES, BoundWord, Side
from policyengine.rules.rulebook import LimitRule

#: Why a figure beyond a recommended limit is only a warning.
DECLINED = "the board has declined the recommendation"

_WITHIN: dict[BoundWord, str] = {"at_most": "<=", "below": "<", "at_least": ">=", "above": ">"}


@dataclass(frozen=True, slots=True)
class Verdict:
    status: Status
    value: Value
    bounds: dict[BoundWord, float]
    warn_at: tuple[float, ...] = ()
    reason: str | None = None
    spared_by: str | None = None
    """What keeps a value beyond its bound from being a breach."""

    @property
    def headroom(self) -> float | None:
        value = self.value
        if isinstance(value, Unknown | OverNegative) or math.isinf(value) or not self.bounds:
            return None
        return headroom_of(value, self.bounds)


def headroom_of(value: float, bounds: Mapping[BoundWord, float]) -> float:
    """How far the value is inside its nearest bound; negative when beyond it."""
    return min(
        0.0 if is_equal(value, bound) else (bound - value) * (1 if BOUND_SIDES[word] == "upper" else -1)
        for word, bound in bounds.items()
    )


def verdicts_on(rule: LimitRule, figure: Figure, calculator: Calculator) -> Iterator[tuple[Scope, Verdict]]:
    """`figure` is the limit's value. A scope that `only_where` rules out has none."""
    limit = rule.limit
    bounds = {word: calculator.formula(formula) for word, formula in limit.bounds.items()}
    warnings = {side: calculator.formula(formula) for side, formula in limit.warning_levels.items()}
    only_where = calculator.formula(limit.only_where) if limit.only_where else Figure.single(1.0)
    unless = calculator.formula(limit.unless) if limit.unless else Figure.single(0.0)
    for scope, value in figure.values.items():
        labels = figure.labels(scope)
        if (applies := only_where.labelled(labels)) == 0:
            continue
        levels = {word: bound.labelled(labels) for word, bound in bounds.items()}
        warn_at = {side: level.labelled(labels) for side, level in warnings.items()}
        holds = apply("and", [holds_against(word, value, level) for word, level in levels.items()])
        # The warning levels matter only within the bounds, and `unless` only beyond them.
        warns = holds and apply("or", [_reaches(side, value, level) for side, level in warn_at.items()])
        spared = 0.0 if holds else unless.labelled(labels)

        reason = next((each.reason for each in (applies, holds, spared, warns) if isinstance(each, Unknown)), None)
        status: Status
        spared_by = None
        if reason is not None:
            status = "not_evaluated"
        elif holds:
            status = "warning" if warns else "within"
        elif spared:
            status, spared_by = "warning", f"{limit.unless} holds"
        elif rule.declined:
            status, spared_by = "warning", f"{DECLINED} ({rule.declined})"
        else:
            status = "breach"
        known = {word: level for word, level in levels.items() if is_level(level)}
        yield scope, Verdict(status, value, known, tuple(filter(is_level, warn_at.values())), reason, spared_by)


def in_question(rule: LimitRule, figure: Figure, calculator: Calculator) -> tuple[Figure, int]:
    """Return a long figure without the scopes that are plainly within the limit, and how many of those it had.

    The one with least headroom stays. A scope that `only_where` rules out is dropped and not counted.
    """
    if not figure.is_long:
        return figure, 0
    array, limit = figure.array, rule.limit

    def levels(formula: Formula) -> Floats:
        return _levels_for(figure, calculator.formula(formula))

    def room(side: Side, level: Floats) -> Floats:
        """NaN unless the value is inside the level by more than floats can blur."""
        inside = level - array.numbers if side == "upper" else array.numbers - level
        return np.where(inside > 10 * TOLERANCE * np.abs(level), inside, np.nan)

    headroom = reduce(np.minimum, (room(BOUND_SIDES[word], levels(bound)) for word, bound in limit.bounds.items()))
    is_plain = ~np.isnan(headroom)
    for side, level in limit.warning_levels.items():
        is_plain &= ~np.isnan(room(side, levels(level)))
    is_plain[list(array.unknown)] = False
    applies = levels(limit.only_where) if limit.only_where else np.ones(len(array))
    is_plain &= np.abs(applies) > 0
    if is_plain.any():
        is_plain[np.argmin(np.where(is_plain, headroom, np.inf))] = False
    return Figure(figure.dimensions, array.at(np.flatnonzero(~is_plain & (applies != 0)))), int(is_plain.sum())


def _levels_for(figure: Figure, level: Figure) -> Floats:
    """Return the level in each scope of a long figure, or NaN where it is no plain number."""
    scopes = figure.array.scopes
    columns = [scopes.columns[figure.dimensions.index(dimension)] for dimension in level.dimensions]
    own_scopes, places = Scopes.grouping(columns, len(scopes))
    numbers: Floats = np.array([value if is_level(value) else np.nan for value in map(level.at, own_scopes)])[places]
    return numbers


def is_within(word: BoundWord, value: float, bound: float) -> bool:
    return bool(compare(_WITHIN[word], value, bound))


def is_level(level: Value) -> TypeGuard[float]:
    """Return whether a bound has a figure that a value can be held against."""
    return finite(level) is not None and not isinstance(level, OverNegative)


def holds_against(word: BoundWord, value: Value, bound: Value) -> Value:
    """Return 1 if the value is within the bound, 0 if it is beyond it, or else why that is unknown."""
    if isinstance(value, Unknown) or isinstance(bound, Unknown):
        return value if isinstance(value, Unknown) else bound
    if not is_level(bound):
        return Unknown("its bound divides by zero or by a negative amount")
    if isinstance(value, OverNegative) and BOUND_SIDES[word] == "lower":
        # Such a ratio can fail a minimum, and never meet one. Against a floor such as -15%, a loss is written as a
        # negative amount, and so comes out positive here.
        if bound < 0 < value:
            return 0.0
        return compare(_WITHIN[word], float(value), bound) and compare(">", OverNegative(value, False), bound)
    return compare(_WITHIN[word], value, bound)


def _reaches(side: Side, value: Value, level: Value) -> Value:
    if not isinstance(level, Unknown) and not is_level(level):
        return Unknown("its warning level divides by zero or by a negative amount")
    return apply(">=" if side == "upper" else "<=", (value, level))
