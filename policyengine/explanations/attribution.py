"""Attribution: a formula's value in one scope, as a weighted sum of the figures that it rests on.

Signs, chosen branches and denominators are held as they stand in the period, and become the weights.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from policyengine.basics.text import match_key
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.metrics.figures import Figure, Unknown
from policyengine.metrics.method import method_of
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
from policyengine.rules.formulas.units import MONEY
from policyengine.rules.language.measures import FormulaMeasure
from policyengine.rules.rulebook import TOTAL_ASSETS

Labels = Mapping[str, str]


@dataclass(frozen=True, slots=True)
class Term:
    """It adds `weight` times `value` to the formula's value."""

    title: str
    weight: float
    value: float
    labels: Labels
    figure_id: str | None = None
    """None for a constant, a count, or a figure of an earlier period."""


def terms(calculator: Calculator, formula: Formula, labels: Labels) -> list[Term]:
    """Return the terms that add up to the formula's value for these labels, which must be finite."""
    return list(FormulaParts(calculator, formula).terms(formula.expression, labels, 1.0))


def rests_on_rows(calculator: Calculator, figure_id: str) -> bool:
    """Return True if the figure is worked out here from the book, directly or through formulas."""
    rulebook, period = calculator.rulebook, calculator.period
    if figure_id in rulebook.facts:
        return figure_id == TOTAL_ASSETS and figure_id not in period.facts
    if figure_id in calculator.reported:
        return False
    settings = rulebook.measures[figure_id].settings
    if isinstance(settings, FormulaMeasure):
        return any(rests_on_rows(calculator, name) for name in rulebook.meanings[settings.formula].values())
    return method_of(rulebook, figure_id) is not None


@dataclass(frozen=True)
class FormulaParts:
    """One formula, read part by part."""

    calculator: Calculator
    formula: Formula

    def figure(self, expression: Expression) -> Figure:
        cache, key = self.calculator.cache, ("expression", self.formula, id(expression))
        if key not in cache:
            cache[key] = self.calculator.expression(expression, self.formula)
        figure: Figure = cache[key]
        return figure

    def number(self, expression: Expression, labels: Labels) -> float:
        """Return the value of a part of the formula for these labels, or NaN where it is unknown."""
        value = self.figure(expression).labelled(labels)
        return math.nan if isinstance(value, Unknown) else float(value)

    def figure_id(self, name: Name) -> str:
        return self.calculator.rulebook.meanings[self.formula][name.word]

    def members(self, across: Across, labels: Labels) -> list[Labels]:
        """Return the labels of every value that the function runs over to give the one for these labels."""
        figure = self.figure(across.operand)
        kept = [name for name in figure.dimensions if name not in across.dimensions]
        found = [member for member in map(figure.labels, figure.values) if _agree(member, labels, kept)]
        if across.function == "cumulative":
            found = found[
                : 1 + next((at for at, member in enumerate(found) if _agree(member, labels, list(member))), -1)
            ]
        return [{**labels, **member} for member in found]

    def spelling(self, pick: Pick) -> str:
        """Return a picked label as the figure spells it."""
        spellings = self.figure(pick.operand).labels_in(pick.dimension).distinct()
        return next((spelt for spelt in spellings if match_key(spelt) == match_key(pick.label)), pick.label)

    def entry(self, table: Lookup, labels: Labels) -> Expression | None:
        """Return the table's entry for these labels, or None if it has none and no `otherwise`."""
        answers = self.calculator.rulebook.answers
        label = answers[self.formula][table.question] if table.question else labels.get(table.dimension)
        return None if label is None else table.entry(label)

    def terms(self, expression: Expression, labels: Labels, weight: float) -> Iterator[Term]:
        match expression:
            case Constant(quantity):
                yield self._whole(f"{quantity}, written in the rule", expression, labels, weight)
            case Previous():
                yield self._whole("The earlier period's figure", expression, labels, weight)
            case Name():
                yield from self._named(expression, labels, weight)
            case Pick(operand, dimension, label):
                yield from self.terms(operand, {**labels, dimension: label}, weight)
            case Lookup():
                if entry := self.entry(expression, labels):
                    yield from self.terms(entry, labels, weight)
            case Across(function="count"):
                yield self._whole("A count", expression, labels, weight)
            case Across(function, operand):
                members = self.members(expression, labels)
                if function in ("min", "max"):
                    value = self.number(expression, labels)
                    members = [member for member in members if self.number(operand, member) == value][:1]
                for member in members:
                    yield from self.terms(operand, member, weight / (len(members) if function == "average" else 1))
            case Operation():
                if (factors := self._factors(expression, labels)) is None:
                    yield self._whole("A condition", expression, labels, weight)
                for operand, factor in factors or ():
                    yield from self.terms(operand, labels, weight * factor)

    def _named(self, name: Name, labels: Labels, weight: float) -> Iterator[Term]:
        calculator, figure_id = self.calculator, self.figure_id(name)
        measure = calculator.rulebook.measures.get(figure_id)
        if measure and isinstance(measure.settings, FormulaMeasure) and figure_id not in calculator.reported:
            formula = measure.settings.formula
            # A formula over constants alone, such as a parameter, is better known by its own name.
            if calculator.rulebook.meanings[formula]:
                yield from FormulaParts(calculator, formula).terms(formula.expression, labels, weight)
                return
        own = {dimension: labels[dimension] for dimension in self.figure(name).dimensions}
        yield Term(calculator.rulebook.title_of(figure_id), weight, self.number(name, labels), own, figure_id)

    def _whole(self, title: str, expression: Expression, labels: Labels, weight: float) -> Term:
        return Term(title, weight, self.number(expression, labels), {})

    def _factors(self, operation: Operation, labels: Labels) -> list[tuple[Expression, float]] | None:
        """The operands that make up the value, each with what it is multiplied by."""
        operands = operation.operands
        values = [self.number(operand, labels) for operand in operands]
        match operation.operator:
            case "+" | "sum":
                return [(operand, 1.0) for operand in operands]
            case "average":
                return [(operand, 1 / len(operands)) for operand in operands]
            case "-":
                return [(operands[0], 1.0), (operands[1], -1.0)]
            case "negative":
                return [(operands[0], -1.0)]
            case "abs":
                return [(operands[0], -1.0 if values[0] < 0 else 1.0)]
            case "/":
                return [(operands[0], 1 / values[1])]
            case "*":
                carried = int(self._claim(operands[1]) > self._claim(operands[0]))
                return [(operands[carried], values[1 - carried])]
            case "min" | "max":
                return [(operands[values.index(self.number(operation, labels))], 1.0)]
            case "if":
                return [(operands[1 if values[0] else 2], 1.0)]
            case "otherwise":
                return [
                    next(
                        (operand, 1.0) for operand, value in zip(operands, values, strict=True) if not math.isnan(value)
                    )
                ]
        return None

    def _claim(self, factor: Expression) -> tuple[bool, bool, bool]:
        """Of two factors, the one with the stronger claim is broken down, and the other is its weight."""
        names = [self.figure_id(part) for part in parts(factor) if isinstance(part, Name)]
        is_money = self.calculator.shape_of(factor, self.formula).unit == MONEY
        return any(rests_on_rows(self.calculator, name) for name in names), is_money, bool(names)


def _agree(first: Labels, second: Labels, dimensions: list[str]) -> bool:
    return all(
        first[dimension] == second[dimension] or match_key(first[dimension]) == match_key(second[dimension])
        for dimension in dimensions
    )
