"""Why a figure moved between two periods: the earlier one becomes the later, one cause at a time."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from policyengine.basics.problems import InputError
from policyengine.basics.text import in_words
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.evaluator import CheckInput
from policyengine.evaluation.records import Record
from policyengine.evaluation.result import Result
from policyengine.explanations.contributions import adding_up_to
from policyengine.explanations.periods import capital_facts, in_whole_units
from policyengine.groups.levels import under_rules_of
from policyengine.inputs.columns import MONEY_COLUMNS
from policyengine.inputs.period import Period
from policyengine.metrics.figures import Unknown, Value, is_equal
from policyengine.metrics.rows.book import Book
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.rulebook import TOTAL_ASSETS, Rulebook

Cause = Literal["fx", "book", "curves", "assumptions", "capital", "facts", "datasets", "reported", "rules"]

_ALWAYS_SHOWN = ("book", "curves", "assumptions", "capital")
_TITLES: dict[Cause, str] = {
    "fx": "exchange rates",
    "book": "the book",
    "curves": "the curves",
    "assumptions": "assumptions",
    "capital": "capital",
    "facts": "other facts",
    "datasets": "the period's other tables",
    "reported": "reported figures",
    "rules": "the rules",
}


class MovementPart(Record):
    causes: tuple[Cause, ...]
    """One, unless there is no figure with only the first of them changed."""
    title: str
    value: float


class Movement(Record):
    """The parts add up to `change`. Each is measured with those before it already changed."""

    earlier_as_of: date
    earlier: float | None
    later: float | None
    change: float | None
    parts: tuple[MovementPart, ...] = ()
    reason: str | None = None
    """Why there are no parts."""


@dataclass(frozen=True)
class FigureInPeriod:
    """One of the two periods, with the figure's formula under its own rules."""

    check_input: CheckInput
    formula: Formula | None


def movement(
    earlier: FigureInPeriod,
    later: FigureInPeriod,
    labels: Mapping[str, str],
    later_value: float | None,
    history: Sequence[Result],
) -> Movement:
    """Return how much of the change in a figure, for these labels, each cause accounts for."""
    book = Book(earlier.check_input.period, earlier.check_input.rulebook.policy)

    def value_of(check_input: CheckInput) -> Value:
        nonlocal book
        if earlier.formula is None:
            return Unknown("its rules have no such figure")
        # A stage that changes only facts or assumptions starts from the projections of the stage before.
        book = book.under(check_input.rulebook.policy, check_input.period)
        try:
            figure = Calculator(check_input.rulebook, check_input.period, history, book=book).formula(earlier.formula)
        except InputError as error:
            return Unknown(error.problems[0].message)
        if not labels.keys() >= set(figure.dimensions):
            return Unknown(f"the figure varied by {in_words(figure.dimensions)}")
        value = figure.labelled(labels)
        return value if isinstance(value, Unknown) or math.isfinite(value) else Unknown("it divides by zero")

    day, start = earlier.check_input.period.as_of, value_of(earlier.check_input)
    if isinstance(start, Unknown):
        reason = f"there is no figure for {day}, since {start.reason}"
        return Movement(earlier_as_of=day, earlier=None, later=later_value, change=None, reason=reason)
    if later_value is None:
        reason = f"there is no figure for {later.check_input.period.as_of}"
        return Movement(earlier_as_of=day, earlier=start, later=None, change=None, reason=reason)
    sides = [(side.check_input.rulebook, side.formula) for side in (later, earlier) if side.formula]
    capital = {name: rules.title_of(name) for rules, formula in sides for name in capital_facts(rules, formula)}
    steps = list(
        _steps(start, _values(_stages(earlier.check_input, later.check_input, capital), value_of, later_value))
    )
    titles = _TITLES | ({"capital": in_words(capital.values())} if capital else {})
    amounts = adding_up_to(later_value - start, [amount for _, amount in steps])
    parts = tuple(
        MovementPart(causes=causes, title=in_words(titles[cause] for cause in causes), value=amount)
        for (causes, _), amount in zip(steps, amounts, strict=True)
    )
    return Movement(earlier_as_of=day, earlier=start, later=later_value, change=later_value - start, parts=parts)


def _values(
    stages: Iterator[tuple[Cause, CheckInput | None]], value_of: Callable[[CheckInput], Value], end: float
) -> Iterator[tuple[Cause, Value | None]]:
    yield from ((cause, value_of(stage) if stage else None) for cause, stage in stages)
    yield "rules", end


def _steps(start: float, values: Iterator[tuple[Cause, Value | None]]) -> Iterator[tuple[tuple[Cause, ...], float]]:
    """A value of None is a cause that did not change."""
    waiting: list[Cause] = []
    for cause, value in values:
        if value is None:
            if cause in _ALWAYS_SHOWN:
                yield (cause,), 0.0
        elif isinstance(value, Unknown):
            waiting.append(cause)
        else:
            amount = 0.0 if is_equal(value, start) else value - start
            if amount or cause in _ALWAYS_SHOWN or waiting:
                yield (*waiting, cause), amount
            start, waiting = value, []


def _stages(
    earlier: CheckInput, later: CheckInput, capital: Mapping[str, str]
) -> Iterator[tuple[Cause, CheckInput | None]]:
    """Each has one more cause changed, or is None where that cause is the same in both periods."""
    rulebook, old, new = earlier.rulebook, in_whole_units(earlier), in_whole_units(later)
    yield "fx", CheckInput(rulebook, _revalued(old, new.fx)) if old.fx and new.fx else None
    # A currency that is new to the book has only its later curve.
    period = replace(new, curves={**new.curves, **old.curves}, rate_history=old.rate_history, reported=old.reported)
    if later.members:
        # A group's rows are labelled for its members' assumptions, so the later rows are joined under the earlier.
        joined = under_rules_of(later, earlier)
        rulebook = _with_assumptions_of(rulebook, joined.rulebook)
        period = _with_book_of(period, joined.period)
    period = replace(period, facts=_facts_from(old, new, {TOTAL_ASSETS}).facts)
    period = replace(period, datasets=old.datasets, spare_sheets=old.spare_sheets)
    yield "book", CheckInput(rulebook, period)
    period = replace(period, curves=new.curves, rate_history=new.rate_history)
    yield "curves", CheckInput(rulebook, period) if new.curves or old.curves or new.rate_history else None
    assumed = _with_assumptions_of(rulebook, later.rulebook)
    period = _with_book_of(period, new)
    yield "assumptions", CheckInput(assumed, period) if assumed is not rulebook or later.members else None
    period = _facts_from(period, new, set(capital))
    yield "capital", CheckInput(assumed, period) if capital else None
    others = (old.facts.keys() | new.facts.keys()) - {*capital, TOTAL_ASSETS}
    # What only the earlier rules read stays, so that they still give a figure.
    others &= later.rulebook.facts.keys()
    period = _facts_from(period, new, others)
    yield "facts", CheckInput(assumed, period) if others else None
    period = replace(period, datasets=new.datasets, spare_sheets=new.spare_sheets)
    yield "datasets", CheckInput(assumed, period) if rulebook.datasets.keys() & later.rulebook.datasets.keys() else None
    yield (
        "reported",
        CheckInput(assumed, replace(period, reported=new.reported)) if old.reported or new.reported else None,
    )


def _with_book_of(period: Period, other: Period) -> Period:
    return replace(period, positions=other.positions, gap=other.gap, consolidation=other.consolidation)


def _facts_from(period: Period, other: Period, names: set[str]) -> Period:
    kept = {name: fact for name, fact in period.facts.items() if name not in names}
    return replace(period, facts=kept | {name: fact for name, fact in other.facts.items() if name in names})


def _with_assumptions_of(rulebook: Rulebook, other: Rulebook) -> Rulebook:
    wanted = {"assumptions": other.policy.assumptions, "classes": other.policy.classes}
    if all(getattr(rulebook.policy, name) == setting for name, setting in wanted.items()):
        return rulebook
    return replace(rulebook, policy=rulebook.policy.model_copy(update=wanted))


def _revalued(period: Period, fx: Mapping[str, float]) -> Period:
    """The same contracts at other exchange rates."""
    ratios = {code: fx[code] / rate for code, rate in period.fx.items() if code in fx}

    def converted(rows: pd.DataFrame) -> pd.DataFrame:
        amounts = {}
        for name in MONEY_COLUMNS:
            currency = "other_currency" if name == "other_balance" else "currency"
            if name in rows and currency in rows and pd.api.types.is_float_dtype(rows[name]):
                factors = np.array([*(ratios.get(code, 1.0) for code in rows[currency].cat.categories), 1.0])
                amounts[name] = rows[name] * factors[rows[currency].cat.codes.to_numpy()]
        return rows.assign(**amounts)

    return replace(
        period,
        fx={**period.fx, **fx},
        positions=None if period.positions is None else converted(period.positions),
        gap=period.gap and replace(period.gap, rows=converted(period.gap.rows)),
    )
