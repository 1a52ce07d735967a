"""What every built-in method is given, and what it must supply."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import pandas as pd
from pydantic import Field

from policyengine.basics.models import OneOrMore, Words
from policyengine.basics.quantities import UnitName
from policyengine.basics.text import match_key
from policyengine.inputs.period import Curve, Period
from policyengine.metrics.figures import Figure, NotEvaluableError, Scope, Unknown, Value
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

if TYPE_CHECKING:
    from policyengine.metrics.backtests.records import Comparison, Expectation
    from policyengine.metrics.flows.deposits import DepositCaps
    from policyengine.metrics.rates.scenarios import Scenario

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
    kept_on: Callable[[date], Mapping[str, "Expectation"] | None] = lambda _: None
    """Gives what the check of an earlier date kept for back-tests, or None if that check is not at hand."""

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
        if extra := [dimension for dimension in figure.dimensions if dimension not in (labels or {})]:
            raise NotEvaluableError(f"the setting '{formula}' cannot vary by {extra[0]} here")
        value = figure.labelled(labels or {})
        if isinstance(value, Unknown):
            raise NotEvaluableError(value.reason)
        return value


@dataclass(frozen=True)
class BandLine:
    """A line that a schedule shows, band by band, to explain a measure."""

    kind: Literal["part", "weight", "weighted"]
    title: str
    unit: UnitName
    values: dict[str, float]


class Method(MeasureSettings):
    """A way to work out a measure. A subclass's fields are its settings in YAML; its docstring gives unit and sign.

    A subclass must supply `compute`. All else here is a question that other packages put to a method, with the answer
    for a method that has nothing to say. Nothing outside `metrics` tests which class a method is.
    """

    unit: ClassVar[Unit] = MONEY
    #: What a period must hold, and the kinds of risk that it measures, unless the settings say otherwise.
    needs: ClassVar[tuple[Need, ...]] = ()
    risks: ClassVar[tuple[str, ...]] = ()
    reads_rows: ClassVar[bool] = False
    #: Whether the figure is the sum of its rows' figures, so that `divided_by` shows what each contributes.
    adds_up: ClassVar[bool] = False
    #: Whether the figure is a loss in adverse conditions, on which only an upper bound makes sense.
    is_stress_loss: ClassVar[bool] = False

    def compute(self, context: Context) -> Figure:
        """Return the figure. Raises `NotEvaluableError` when an input is absent."""
        raise NotImplementedError

    # What the figure is.

    def dimensions(self) -> tuple[str, ...]:
        """Return what the figure varies by."""
        return ()

    def fixed_labels(self) -> dict[str, tuple[str, ...]]:
        """Return the labels that its settings list, by dimension. A figure reported in its place must have them all."""
        return {}

    def shape(self, shape_of: ShapeOf) -> Shape:
        dimensions = self.dimensions()
        if twice := [name for name in dimensions if dimensions.count(name) > 1]:
            raise ValueError(f"it varies by {twice[0]} already; take that out of `by`")
        return Shape(self.unit, dimensions)

    def covers(self) -> tuple[str, ...]:
        return self.risks

    def loss_sign(self) -> int | None:
        """Return 1 if a loss is positive in its figure, -1 if a gain is, and None if it is no loss or gain."""
        return None

    def ranking(self) -> tuple[str, int] | None:
        """Return the dimension of which it keeps only the largest few, and how many, or None if it keeps all."""
        return None

    # What it reads.

    def inputs(self) -> tuple[Need, ...]:
        """Return what a period must hold for it, under these settings."""
        return self.needs

    def columns_read(self) -> tuple[str, ...]:
        """Return the book's columns that it groups by or takes figures of. `conditions_in` finds those it tests."""
        return ()

    def grouped_by(self) -> tuple[str, ...]:
        """Return those of its dimensions that its `by` names."""
        return ()

    def rows_left_out(self) -> LeaveOut | None:
        """Return the setting that leaves rows out by a column that the book may lack."""
        return None

    @property
    def reads_assumptions(self) -> bool:
        """True if the policy's assumptions are among a limit's terms. Ledgers store digests that rest on this."""
        return False

    @property
    def applies_behaviour(self) -> bool:
        """True if deposits, prepayment and early redemption depart from the contracts' terms."""
        return False

    @property
    def prescribes(self) -> bool:
        """True if it sets behaviour or prices in place of the policy's assumptions."""
        return False

    def prescriptions(self, context: Context) -> Iterator[tuple[str, Formula, Selection]]:
        """Yield the kind of each figure that it prescribes, its formula, and its rows by category and currency."""
        yield from ()

    def model_parameters(self, context: Context) -> Iterator[tuple[str, str, float]]:
        """Yield the kind, currency and value of each parameter of its model of rates, for a report's assumptions."""
        yield from ()

    def caps_on_deposits(self) -> "DepositCaps | None":
        """Return the caps that it holds the policy's assumptions on non-maturity deposits (NMDs) to."""
        return None

    def labels_omitted(self, context: Context, dimension: str, given: set[str], measure_id: str) -> list[str]:
        """Return the labels that the book holds and a reported figure lacks. `given` has the match keys of its own."""
        return []

    # How it divides among rows and bands.

    def divided_by(self, column: str) -> Self:
        """Return the method with a further dimension, over which it adds up to the same figure. It must add up."""
        raise NotImplementedError

    @property
    def is_linear(self) -> bool:
        """True if twice the balance in a row adds twice as much to the figure."""
        return False

    def as_ratio(self) -> "tuple[Method, Method] | None":
        """Return a numerator and a denominator that are linear and can be `divided_by`, if it is such a ratio."""
        return None

    def may_read_any(self, context: Context) -> bool:
        """Return False if no row that the context measures could count, whatever its balance."""
        return False

    def by_band(self, figure_of: Callable[["Method"], Figure]) -> dict[Scope, Value]:
        """Return its values with the band of each flow as a last label, or none if it puts no flows in bands."""
        return {}

    def gap_settings(self) -> dict[str, Any] | None:
        """Return the settings of a plain gap that shares its bands and its projection, or None if it has no bands."""
        return None

    def adds_across_bands(self, *, negated: bool = False) -> bool:
        """Return True if a schedule should total its bands, when it shows them as they are or `negated`."""
        return False

    def band_lines(self, context: Context) -> Iterator[BandLine]:
        """Yield the lines that show, in a schedule by band, how it comes about. May raise `NotEvaluableError`."""
        yield from ()

    # What it compares with an earlier check.

    def looks_back_to(self, as_of: date) -> date | None:
        """Return the earlier reporting date whose result it reads, if there is one."""
        return None

    def to_keep(self, context: Context) -> dict[str, "Expectation"]:
        """Return, by name, what this period's result must keep so that a later check can work the measure out."""
        return {}

    def comparisons(self, context: Context) -> Iterator["Comparison"]:
        """Yield what was expected and what happened, for a report. Each says why if a figure is missing."""
        yield from ()

    # How rates move in it.

    def shocks(self) -> Mapping[str, "Scenario"]:
        """Return its scenarios by name."""
        return {}

    def with_shocks(self, scenarios: Mapping[str, "Scenario"]) -> Self:
        """Return the method with these scenarios in place of its own. It must have some."""
        raise NotImplementedError

    def why_shock_is_fixed(self) -> str | None:
        """Return a clause that says why it tells nothing of any shock but its own, if that is so."""
        return None


class BookMethod(Method):
    """A method over rows of the book."""

    needs: ClassVar[tuple[Need, ...]] = (Need.BOOK,)
    reads_rows = True
    adds_up = True

    where: Where = Field(default_factory=dict)
    """Chooses rows by any column, or by `class`, `segment`, `remaining_term`, `original_term` or `repricing_term`."""
    by: OneOrMore[Words] = ()
    """Columns, each of whose values gets its own figure. `id` gives one for each contract."""
    leave_out: LeaveOut | None = None
    """Rows that do not count, by a column that the book may lack."""

    def dimensions(self) -> tuple[str, ...]:
        return self.by

    def grouped_by(self) -> tuple[str, ...]:
        return self.by

    def columns_read(self) -> tuple[str, ...]:
        return self.by

    def rows_left_out(self) -> LeaveOut | None:
        return self.leave_out

    @property
    def reads_assumptions(self) -> bool:
        return self.reads("segment")

    def labels_omitted(self, context: Context, dimension: str, given: set[str], measure_id: str) -> list[str]:
        """The labels are those of the rows that it would have read; of the whole book, where those cannot be told."""
        book, key = context.book, column_key(dimension)
        if key != "currency" and dimension not in self.by:
            return []
        try:
            selection = self.select(Context(book, context.figure))
            if key == "currency":
                held = selection.currencies
            else:
                held = sorted(selection.scopes.columns[self.by.index(dimension)].distinct())
        except NotEvaluableError:
            # The book may lack a column, which can be why the figure is reported.
            held = sorted(book.labels_present(key)) if key in book.whole.coded else []
        return [label for label in held if match_key(label) not in given]

    def divided_by(self, column: str) -> Self:
        return self.model_copy(update={"by": (*self.by, column)})

    @property
    def is_linear(self) -> bool:
        return self.adds_up and self.unit == MONEY and not self.chooses_by_amount

    @property
    def chooses_by_amount(self) -> bool:
        return any(map(_is_of_amounts, self.where.values()))

    def may_read_any(self, context: Context) -> bool:
        where = {name: match for name, match in self.where.items() if not _is_of_amounts(match)}
        try:
            return bool(context.book.select(where, (), context.note, among=context.book.part).chosen.any())
        except NotEvaluableError:
            return True

    def reads(self, *columns: str) -> bool:
        """Return True if `where` or `by` names any of these."""
        return any(column_key(name) in columns for name in (*self.where, *self.by))

    def conditions(self, context: Context) -> Where:
        """`where`, and what `leave_out` adds to it for this book."""
        return self.leave_out.added_to(self.where, context.book, context.caveat) if self.leave_out else self.where

    def select(self, context: Context) -> Selection:
        """Return the rows that the measure reads, pooled and placed in the scopes of its `by`."""
        return context.book.select(self.conditions(context), self.by, context.caveat, among=context.book.part)


def _is_of_amounts(match: Match) -> bool:
    return any(edge.unit == "money" for edge in match.edges.values())


def methods_among(rulebook: Rulebook, figure_ids: Iterable[str] | None = None) -> dict[str, Method]:
    """Return, by id, those of these figures, or of all, that a method works out. The rest are facts and formulas."""
    figure_ids = rulebook.measures if figure_ids is None else figure_ids
    measures = {name: rulebook.measures[name].settings for name in figure_ids if name in rulebook.measures}
    return {name: settings for name, settings in measures.items() if isinstance(settings, Method)}


def method_of(rulebook: Rulebook, figure_id: str) -> Method | None:
    """Return the method that works out a figure, or None for a fact or a formula."""
    return methods_among(rulebook, [figure_id]).get(figure_id)


def methods_behind(rulebook: Rulebook, settings: object) -> dict[str, Method]:
    """Return, by id, the methods that these formulas or settings rest on, nearest first."""
    return methods_among(rulebook, rulebook.reads(settings))


def methods_by_importance(rulebook: Rulebook) -> dict[str, Method]:
    """Return every method by id, first those that an applying limit rests on."""
    limited = [name for rule in rulebook.limits if not rule.exemption for name in rulebook.reads(rule.value)]
    return methods_among(rulebook, [*limited, *rulebook.measures])
