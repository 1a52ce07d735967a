"""Works out a rulebook's figures for one period, each once and only when asked."""

from collections.abc import Callable, Hashable, Iterable, Mapping, MutableMapping, Sequence
from copy import copy
from dataclasses import replace
from datetime import date
from difflib import get_close_matches
from functools import cached_property, partial
from typing import Any

from policyengine.basics.bands import NON_INTEREST
from policyengine.basics.log import log
from policyengine.basics.problems import suggestion
from policyengine.basics.quantities import Quantity
from policyengine.basics.text import capitalised, match_key
from policyengine.evaluation.calculation.alignment import across, combined, looked_up, picked
from policyengine.evaluation.calculation.arithmetic import OverNegative, apply, divide_by_base, finite
from policyengine.evaluation.calculation.datasets import column_figure
from policyengine.evaluation.calculation.given import given_figures
from policyengine.evaluation.calculation.omissions import with_omissions_unknown
from policyengine.evaluation.result import MeasureValue, Result
from policyengine.inputs.period import Period
from policyengine.metrics.backtests.records import Expectation
from policyengine.metrics.figures import Figure, NotEvaluableError, Scope, Unknown, Value
from policyengine.metrics.method import BASE, Context, Method, method_of, methods_among
from policyengine.metrics.rows.book import Book
from policyengine.rules.formulas.expressions import (
    Across,
    Constant,
    Expression,
    Lookup,
    Name,
    Operation,
    Pick,
    Previous,
    parts,
)
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.formulas.shapes import shape_of
from policyengine.rules.formulas.units import MONEY, UNITS, Shape
from policyengine.rules.language.datasets import DatasetColumn
from policyengine.rules.language.measures import FormulaMeasure
from policyengine.rules.rulebook import TOTAL_ASSETS, Rulebook


class Calculator:
    """Raises `InputError` at once if the period's facts do not fit the rules."""

    def __init__(
        self, rulebook: Rulebook, period: Period, history: Sequence[Result] = (), *, book: Book | None = None
    ) -> None:
        """`book` is another calculator's, whose projections this one is to share."""
        self.rulebook, self.period = rulebook, period
        self.book = book or Book(period, rulebook.policy)
        self.cache: dict[Hashable, Any] = {}
        """For whatever else is worked out from its figures."""
        self._interacting: set[str] = set()
        self.history = {result.as_of: result for result in history}
        self.notes: list[str] = []
        self.caveats: MutableMapping[str, list[str]] = {}
        #: What the figures so far rest on and the policy leaves open, as (key, sentence). See `Context.unanswered`.
        self.open_questions: list[tuple[str, str]] = []
        self._figures = given_figures(rulebook, period)
        self._past_figures: dict[tuple[str, date], Figure] = {}
        self.reported = [figure_id for figure_id in self._figures if figure_id in rulebook.measures]
        for measure_id in self.reported:
            if period.rows is not None:
                figure, context = self._figures[measure_id], Context(self.book, self.formula, self.notes)
                self._figures[measure_id] = with_omissions_unknown(figure, measure_id, rulebook, context)
            title = capitalised(rulebook.title_of(measure_id))
            self.caveats[measure_id] = [f"{title} is as reported by the institution's own system."]
            self.notes += self.caveats[measure_id]

    @cached_property
    def from_book(self) -> "_FromBook":
        """A calculator that works out the reported measures too, wherever the period's data lets it."""
        return _FromBook(self)

    def branch(self, rulebook: Rulebook, history: Sequence[Result]) -> "Calculator":
        """Return a calculator for rules that add measures to these. It starts from the figures worked out so far."""
        branch = Calculator(rulebook, self.period, history, book=self.book)
        branch._figures = dict(self._figures)
        return branch

    def on(self, book: Book) -> "Calculator":
        """Return a calculator that runs methods on a view of the book. Figures that they read are still this one's."""
        viewing = copy(self)
        viewing.book, viewing.figure = book, self.figure  # type: ignore[method-assign]
        return viewing

    def reported_behind(self, settings: object) -> list[str]:
        """Return the ids of the reported measures that these formulas or settings rest on."""
        return [name for name in self.rulebook.reads(settings) if name in self.reported] if self.reported else []

    def can_be_worked_out(self, measure_id: str) -> bool:
        """Return whether the period's data gives any figure of its own for a reported measure."""
        return self.period.rows is not None and self.from_book.has_own_figure(measure_id)

    def has_figure_from_book(self, reported: Sequence[str]) -> bool:
        """Return whether what rests on these reported measures can be worked out from the book as well."""
        return any(map(self.can_be_worked_out, reported)) and not any(map(self.from_book.is_lacking, reported))

    def figure(self, figure_id: str) -> Figure:
        if figure_id not in self._figures:
            self._figures[figure_id] = (
                self._fact(figure_id) if figure_id in self.rulebook.facts else self._measure(figure_id)
            )
        return self._figures[figure_id]

    def is_sum_of_rows(self, measure_id: str) -> bool:
        """Return False if what some rows add to a method's figure depends, in this period, on the other rows."""
        self.figure(measure_id)
        return measure_id not in self._interacting

    def formula(self, formula: Formula) -> Figure:
        return self.expression(formula.expression, formula)

    def expression(self, expression: Expression, formula: Formula, on: date | None = None) -> Figure:
        """A part of `formula`, in this period or in an earlier result."""
        inner = partial(self.expression, formula=formula, on=on)
        match expression:
            case Constant(quantity):
                return Figure.single(self._constant(quantity))
            case Name(word):
                figure_id = self.rulebook.meanings[formula][word]
                return self._past_figure(figure_id, on) if on else self.figure(figure_id)
            case Across(function, operand, dimensions):
                return across(function, inner(operand), dimensions)
            case Pick(operand, dimension, label):
                return picked(inner(operand), dimension, label)
            case Lookup(question=str(question)):
                answer = self.rulebook.answers[formula][question]
                chosen = expression.entry(answer) if answer else None
                if chosen is None:
                    reason = Unknown(f"it depends on {self.rulebook.left_open(question)}")
                    return Figure.failed(self.shape_of(expression, formula).dimensions, reason)
                return inner(chosen)
            case Lookup(dimension, entries, otherwise):
                rows = {label: inner(entry) for label, entry in entries}
                if otherwise and (misspelt := self._misspelt_label(dimension, rows)):
                    return looked_up(dimension, rows, Figure.single(misspelt))
                return looked_up(dimension, rows, inner(otherwise) if otherwise else None)
            case Previous(operand):
                earlier = expression.day_before(on or self.period.as_of, self.rulebook.policy.institution.year_end)
                return self.expression(operand, formula, earlier)
            case Operation():
                return self._operation(expression, formula, inner)

    def method(self, method: Method) -> tuple[Figure, Context]:
        """A method's figure under any settings, with the notes that it made."""
        context = Context(self.book, self.formula, kept_on=self.kept_on)
        try:
            figure = method.compute(context)
        except NotEvaluableError as reason:
            return Figure.failed(method.dimensions(), Unknown(str(reason))), Context(self.book, self.formula)
        if not figure.is_finite:
            figure = Figure.failed(
                figure.dimensions, Unknown("it comes to no finite figure; check the rates and curves")
            )
        return figure, context

    def kept_on(self, day: date) -> Mapping[str, Expectation] | None:
        """Return what an earlier check kept for back-tests, or None if that check is not at hand."""
        return self.history[day].expectations if day in self.history else None

    def expectations(self) -> dict[str, Expectation]:
        """Return what this period's result must keep for later checks' back-tests. A projected one keeps nothing."""
        kept: dict[str, Expectation] = {}
        for method in () if self.period.is_projected else methods_among(self.rulebook).values():
            kept |= method.to_keep(Context(self.book, self.formula))
        return kept

    def keep_back_tests_of(self, actual: "Calculator") -> None:
        """Take the back-tests' figures from the period as it really is, since no supposed deal changes the past."""
        for measure_id, method in methods_among(actual.rulebook).items():
            if method.looks_back_to(self.period.as_of):
                self._figures[measure_id] = actual.figure(measure_id)
                self.caveats[measure_id] = actual.caveats.get(measure_id, [])

    def shape(self, figure_id: str) -> Shape:
        facts = self.rulebook.facts
        return Shape(UNITS[facts[figure_id].unit]) if figure_id in facts else self.rulebook.measures[figure_id].shape

    def shape_of(self, expression: Expression, formula: Formula) -> Shape:
        return shape_of(expression, lambda word: self.shape(self.rulebook.meanings[formula][word]))

    def record(self, figure_id: str, scope: Scope | None) -> MeasureValue:
        """One value as a result shows it. With no scope, the record of a figure that failed as a whole."""
        figure = self.figure(figure_id)
        value = figure.failure if scope is None else figure.at(scope)
        number = finite(value)
        reason = value.reason if isinstance(value, Unknown) else "it divides by zero"
        measure, ours = self.rulebook.measures.get(figure_id), None
        is_reported = figure_id in self.reported
        reported_behind = [figure_id] if is_reported else self.reported_behind(measure.settings if measure else ())
        if scope is not None and self.has_figure_from_book(reported_behind):
            worked_out = self.from_book.worked_out(figure_id) if is_reported else self.from_book.figure(figure_id)
            ours = finite(worked_out.listed_at(scope))
        return MeasureValue(
            name=figure_id,
            title=self.rulebook.title_of(figure_id),
            scope=figure.labels(scope) if scope else {},
            value=number,
            unit=self.shape(figure_id).unit.name or "number",
            reason=reason if number is None else None,
            reported=is_reported,
            rests_on_reported=bool(reported_behind),
            ours=ours,
        )

    def _operation(self, operation: Operation, formula: Formula, inner: Callable[[Expression], Figure]) -> Figure:
        symbol, figures = operation.operator, [inner(operand) for operand in operation.operands]
        if symbol == "/" and self.is_base(operation.operands[1], formula):
            return combined(figures, lambda values: divide_by_base(*values), symbol)
        if symbol in ("+", "-", "max"):
            # An amount that only a dataset has, such as an undrawn commitment, must not be lost from a total.
            figures = [
                replace(figure, is_table=False)
                if figure.is_table and self._is_supplied_amount(operand, formula)
                else figure
                for operand, figure in zip(operation.operands, figures, strict=True)
            ]
        if symbol == "otherwise":
            lacking = [figures[0].failure, *figures[0].values.values()]
            if unknown := next((each for each in lacking if isinstance(each, Unknown)), None):
                self.notes.append(f"The rules' fallback was used, since {unknown.reason.removesuffix('?')}.")
        if symbol in ("otherwise", "if"):
            # A figure that is not chosen may fail without harm, so long as another gives the scopes.
            sound = {dimension for each in figures if each.values for dimension in each.dimensions}
            figures = [
                Figure.single(each.failure) if each.failure and sound.issuperset(each.dimensions) else each
                for each in figures
            ]
        return combined(figures, partial(apply, symbol), symbol)

    def is_base(self, divisor: Expression, formula: Formula) -> bool:
        """Money, or anything that rests on the period's data, such as capital given as a share of assets."""
        if self.shape_of(divisor, formula).unit == MONEY:
            return True
        measures = map(self.rulebook.measures.get, self._behind(divisor, formula))
        return any(measure is None or not isinstance(measure.settings, FormulaMeasure) for measure in measures)

    def _is_supplied_amount(self, expression: Expression, formula: Formula) -> bool:
        measures = filter(None, map(self.rulebook.measures.get, self._behind(expression, formula)))
        return any(isinstance(measure.settings, DatasetColumn) and measure.shape.unit == MONEY for measure in measures)

    def _behind(self, expression: Expression, formula: Formula) -> list[str]:
        """Return the ids of every fact and measure that a part of a formula rests on."""
        rulebook = self.rulebook
        ids = [rulebook.meanings[formula][part.word] for part in parts(expression) if isinstance(part, Name)]
        return ids + rulebook.reads([rulebook.measures[name].settings for name in ids if name in rulebook.measures])

    def _misspelt_label(self, dimension: str, labels: Iterable[str]) -> Unknown | None:
        """A misspelt label in a table would hand the one that was meant to `otherwise`."""
        methods = methods_among(self.rulebook).values()
        listed = [method.fixed_labels().get(dimension, ()) for method in methods if dimension in method.dimensions()]
        known = {match_key(label): label for own in listed for label in own}
        if dimension == "scenario" and any(method.prescribes for method in methods):
            known[BASE] = BASE
        if dimension == "band":
            known[match_key(NON_INTEREST.label)] = NON_INTEREST.label
        if listed and all(listed) and (unknown := [label for label in labels if match_key(label) not in known]):
            remedy = suggestion(unknown[0], known.values()) or "; correct it or remove it"
            return Unknown(f"the rules' table names the {dimension} '{unknown[0]}', which no measure has{remedy}")
        if self.period.rows is not None and not any(listed):
            try:
                self.book.refuse_slips(dimension, list(labels))
            except NotEvaluableError as slip:
                return Unknown(f"in the rules' table by {dimension}, {slip}")
        return None

    def _constant(self, quantity: Quantity) -> Value:
        if quantity.currency in (None, self.period.currency):
            return quantity.value
        if (rate := self.period.fx.get(str(quantity.currency))) is None:
            return Unknown(
                f"the rules name {quantity}, and the period has no rate for it; add {quantity.currency} to `fx`"
            )
        return quantity.value * rate

    def _fact(self, name: str) -> Figure:
        is_net = self.period.gap is not None and self.period.gap.is_net
        if name == TOTAL_ASSETS and self.period.rows is not None and not is_net:
            pools = self.book.whole
            return Figure.single(float(pools.balance[pools.having("side", "asset")].sum()))
        title = self.rulebook.facts[name].title
        near = get_close_matches(name, self.period.facts.keys() - self.rulebook.facts.keys(), n=1)
        remedy = f"is '{near[0]}' meant for it?" if near else "add it under `facts`"
        return Figure.single(Unknown(f"the period does not give {name}{f' ({title})' if title else ''}; {remedy}"))

    def _measure(self, measure_id: str) -> Figure:
        settings = self.rulebook.measures[measure_id].settings
        if isinstance(settings, FormulaMeasure):
            return self.formula(settings.formula)
        if isinstance(settings, DatasetColumn):
            return column_figure(settings, self.rulebook, self.period)
        figure, context = self.method(methods_among(self.rulebook, [measure_id])[measure_id])
        self.notes += context.notes
        self.caveats[measure_id] = context.caveats
        if context.rows_interact:
            self._interacting.add(measure_id)
        self.open_questions += context.open_questions
        log("measured", measure=measure_id, scopes=len(figure.values))
        return figure

    def _past_figure(self, figure_id: str, day: date) -> Figure:
        """A result does not say which ratios were over a negative amount, so a formula's parts are asked again."""
        if (figure_id, day) not in self._past_figures:
            figure, measure = self._recorded_figure(figure_id, day), self.rulebook.measures.get(figure_id)
            if figure.values and measure and isinstance(measure.settings, FormulaMeasure):
                formula, notes = measure.settings.formula, list(self.notes)
                again = self.expression(formula.expression, formula, day)
                self.notes = notes
                suspects = {
                    scope: value for scope in figure.values if isinstance(value := again.at(scope), OverNegative)
                }
                figure = Figure(figure.dimensions, {**figure.values, **suspects})
            self._past_figures[figure_id, day] = figure
        return self._past_figures[figure_id, day]

    def _recorded_figure(self, figure_id: str, day: date) -> Figure:
        dimensions = self.shape(figure_id).dimensions
        if day not in self.history:
            reason = f"it needs the figures of {day}; check that period too, or use a ledger that holds it"
            return Figure.failed(dimensions, Unknown(reason))
        values: dict[Scope, Value] = {
            tuple(record.scope[dimension] for dimension in dimensions): (
                Unknown(f"on {day}, {record.reason}") if record.value is None else record.value
            )
            for record in self.history[day].measures
            if record.name == figure_id and set(record.scope) == set(dimensions)
        }
        if not values:
            return Figure.failed(dimensions, Unknown(f"the check of {day} has no figure for {figure_id}"))
        return Figure(dimensions, values)


class _FromBook(Calculator):
    """Takes a reported figure only where the period's data gives none, as for a currency that has no curve."""

    def __init__(self, reporting: Calculator) -> None:
        super().__init__(reporting.rulebook, replace(reporting.period, reported={}), list(reporting.history.values()))
        self.book = reporting.book
        self._as_reported = {measure_id: reporting.figure(measure_id) for measure_id in reporting.reported}
        self._worked_out: dict[str, Figure] = {}
        self._has_own_figure: dict[str, bool] = {}
        self._values: dict[Formula, Figure] = {}

    def value_of(self, formula: Formula) -> Figure:
        """Return a formula's figure, which is worked out once however many findings ask for it."""
        if formula not in self._values:
            self._values[formula] = self.formula(formula)
        return self._values[formula]

    def worked_out(self, measure_id: str) -> Figure:
        """Return a measure as its own method or formula gives it."""
        if measure_id not in self._worked_out:
            self._worked_out[measure_id] = super()._measure(measure_id)
        return self._worked_out[measure_id]

    def has_own_figure(self, measure_id: str) -> bool:
        """Return whether a measure has a value that is more than arithmetic on other reported figures."""
        if measure_id not in self._has_own_figure:
            behind = self.rulebook.reads(self.rulebook.measures[measure_id].settings)
            self._has_own_figure[measure_id] = not any(map(self.is_lacking, behind)) and any(
                finite(value) is not None for value in self.worked_out(measure_id).values.values()
            )
        return self._has_own_figure[measure_id]

    def is_lacking(self, figure_id: str) -> bool:
        """Return whether this is a measure of the book that is known only as reported. The size of a shock is not."""
        if figure_id not in self._as_reported:
            return False
        method = method_of(self.rulebook, figure_id)
        is_formula = isinstance(self.rulebook.measures[figure_id].settings, FormulaMeasure)
        return (method.reads_rows if method else is_formula) and not self.has_own_figure(figure_id)

    def _measure(self, measure_id: str) -> Figure:
        ours, theirs = self.worked_out(measure_id), self._as_reported.get(measure_id)
        if theirs is None or not self.has_own_figure(measure_id):
            return theirs or ours
        lacking = {scope: theirs.at(scope) for scope, value in ours.values.items() if isinstance(value, Unknown)}
        return replace(ours, values={**ours.values, **lacking})
