"""What every built-in method is given, and what it must supply."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Self

import pandas as pd
from pydantic import Field

from policyengine.basics.models import OneOrMore, Words
from policyengine.inputs.period import Curve, Period
from policyengine.metrics.figures import Figure, NotEvaluableError, Unknown
from policyengine.metrics.rows.book import Book
from policyengine.metrics.rows.columns import column_key
from policyengine.metrics.rows.exclusion import LeaveOut
from policyengine.metrics.rows.filters import Match, Where
from policyengine.metrics.rows.pools import Selection
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.formulas.units import MONEY, Shape, Unit
from policyengine.rules.language.assumptions import Assumptions
from policyengine.rules.language.measures import MeasureSettings, Need, ShapeOf
from policyengine.rules.rulebook import Rulebook

#: In a table by scenario, the label of the prescribed figure that holds with rates as they are.
BASE = "base"


@dataclass
class Context:
    """One measure's view of a check."""

    book: Book
    figure: Callable[[Formula], Figure]
    """Works out a formula from among the measure's settings."""
    notes: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    open_questions: list[tuple[str, str]] = field(default_factory=list)
    rows_interact: bool = False
    """Set by a method that otherwise adds up, when what some rows add depends on the others in this period."""

    @property
    def period(self) -> Period:
        return self.book.period

    @property
    def assumptions(self) -> Assumptions:
        return self.book.policy.assumptions

    def curve(self, currency: str) -> Curve:
        if currency not in self.period.curves:
            raise NotEvaluableError(f"the period has no curve for {currency}; add one under `curves`")
        return self.period.curves[currency]

    def rate_history(self, currency: str) -> pd.DataFrame:
        if currency not in self.period.rate_history:
            raise NotEvaluableError(f"the period has no rate history for {currency}; add one under `rate_history`")
        return self.period.rate_history[currency]

    def note(self, sentence: str) -> None:
        """A default, approximation or exclusion that moved the figure."""
        self.notes.append(sentence)

    def caveat(self, sentence: str) -> None:
        """A note that also ends the explanation of every finding that rests on this measure."""
        self.notes.append(sentence)
        self.caveats.append(sentence)

    def unanswered(self, key: str, sentence: str) -> None:
        """Fail the control `unanswered`: the figure rests on a question that the policy leaves open.

        `key` names the question, and is the same in any period that leaves it open. `sentence` says what to add.
        """
        self.open_questions.append((key, sentence))

    def number(self, formula: Formula, labels: Mapping[str, str] | None = None) -> float:
        """A setting's value for these labels."""
        figure = self.figure(formula)
        if extra := [each for each in figure.dimensions if each not in (labels or {})]:
            raise NotEvaluableError(f"the setting '{formula}' cannot vary by {extra[0]} here")
        value = figure.labelled(labels or {})
        if isinstance(value, Unknown):
            raise NotEvaluableError(value.reason)
        return value


class Method(MeasureSettings):
    """A subclass's fields are its settings in YAML, and its docstring gives its unit and sign."""

    unit: ClassVar[Unit] = MONEY
    risks: ClassVar[tuple[str, ...]] = ()
    #: Whether the figure is the sum of its rows' figures, so that `divided_by` shows what each contributes.
    adds_up: ClassVar[bool] = False

    def dimensions(self) -> tuple[str, ...]:
        return ()

    def compute(self, context: Context) -> Figure:
        """Raises `NotEvaluableError` when an input is absent."""
        raise NotImplementedError

    @property
    def prescribes(self) -> bool:
        """True if it sets behaviour or prices in place of the policy's assumptions."""
        return False

    def loss_sign(self) -> int | None:
        """Return 1 if a loss is positive in its figure, -1 if a gain is, and None if it is no loss or gain."""
        return None

    def fixed_labels(self) -> dict[str, tuple[str, ...]]:
        """The labels that its settings list, by dimension. A figure reported in its place must have them all."""
        return {}

    def shape(self, shape_of: ShapeOf) -> Shape:
        dimensions = self.dimensions()
        if twice := [each for each in dimensions if dimensions.count(each) > 1]:
            raise ValueError(f"it varies by {twice[0]} already; take that out of `by`")
        return Shape(self.unit, dimensions)

    def covers(self) -> tuple[str, ...]:
        return self.risks

    def divided_by(self, column: str) -> Self:
        """Return the method with a further dimension, over which it adds up to the same figure. It must add up."""
        raise NotImplementedError

    @property
    def is_linear(self) -> bool:
        """True if twice the balance in a row adds twice as much to the figure."""
        return False

    def may_read_any(self, context: Context) -> bool:
        """Return False if no row that the context measures could count, whatever its balance."""
        return False


class BookMethod(Method):
    """A method over rows of the book."""

    needs: ClassVar[tuple[Need, ...]] = (Need.BOOK,)
    adds_up = True

    where: Where = Field(default_factory=dict)
    """Chooses rows by any column, or by `class`, `segment`, `remaining_term`, `original_term` or `repricing_term`."""
    by: OneOrMore[Words] = ()
    """Columns, each of whose values gets its own figure. `id` gives one for each contract."""
    leave_out: LeaveOut | None = None
    """Rows that do not count, by a column that the book may lack."""

    def dimensions(self) -> tuple[str, ...]:
        return self.by

    def divided_by(self, column: str) -> Self:
        return self.model_copy(update={"by": (*self.by, column)})

    @property
    def is_linear(self) -> bool:
        return self.adds_up and self.unit == MONEY and not any(map(_is_of_amounts, self.where.values()))

    def may_read_any(self, context: Context) -> bool:
        where = {name: match for name, match in self.where.items() if not _is_of_amounts(match)}
        try:
            return bool(context.book.select(where, (), context.note, among=context.book.part).chosen.any())
        except NotEvaluableError:
            return True

    def reads(self, *columns: str) -> bool:
        """Whether `where` or `by` names any of these."""
        return any(column_key(name) in columns for name in (*self.where, *self.by))

    def conditions(self, context: Context) -> Where:
        """`where`, and what `leave_out` adds to it for this book."""
        return self.leave_out.added_to(self.where, context.book, context.caveat) if self.leave_out else self.where

    def select(self, context: Context) -> Selection:
        """Return the rows that the measure reads, pooled and placed in the scopes of its `by`."""
        return context.book.select(self.conditions(context), self.by, context.caveat, among=context.book.part)


def _is_of_amounts(match: Match) -> bool:
    return any(edge.unit == "money" for edge in match.edges.values())


def methods_among(rulebook: Rulebook, figure_ids: Iterable[str]) -> dict[str, Method]:
    """Return, by id, those of these figures that a method works out. The rest are facts and formulas."""
    measures = {name: rulebook.measures[name].settings for name in figure_ids if name in rulebook.measures}
    return {name: settings for name, settings in measures.items() if isinstance(settings, Method)}
