"""A formula with its numbers filled in, and then the same for each figure that it reads."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from policyengine.basics.display import show
from policyengine.basics.quantities import UnitName
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.result import MeasureValue
from policyengine.explanations.attribution import FormulaParts, Labels
from policyengine.rules.formulas.expressions import (
    Across,
    Constant,
    Expression,
    Lookup,
    Name,
    Operation,
    Pick,
    Previous,
)
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.language.measures import FormulaMeasure

MOST_MEMBERS = 12

_BINDING = {"if": 1, "or": 2, "and": 3, "not": 4, "+": 6, "-": 6, "*": 7, "/": 7, "negative": 8}
_BINDING |= dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), 5)


class WorkingStep(MeasureValue):
    """One figure of the working. Those that it reads follow it, one level deeper."""

    depth: int
    formula: str | None = None
    filled_in: str | None = None
    """The formula with a number in place of each name."""
    method: str | None = None
    """The built-in method that gave it."""
    cite: str | None = None
    source: str | None = None
    """The file and line that define a measure, or give a fact."""


@dataclass(frozen=True)
class _Read:
    figure_id: str
    labels: Labels
    counts: bool
    """False for a figure that was only compared, and not chosen."""


def workings(calculator: Calculator, formula: Formula, labels: Labels) -> tuple[str, list[WorkingStep]]:
    """Return the formula with its numbers filled in, and the steps behind it. Each figure is shown once."""
    filler = _Filler(FormulaParts(calculator, formula))
    filled_in = filler.text(formula.expression, labels)
    seen: set[tuple[str, ...]] = set()
    return filled_in, [step for read in filler.reads for step in _steps(calculator, read, 0, seen)]


def _steps(calculator: Calculator, read: _Read, depth: int, seen: set[tuple[str, ...]]) -> Iterator[WorkingStep]:
    rulebook, figure = calculator.rulebook, calculator.figure(read.figure_id)
    has_scope = not figure.failure and read.labels.keys() >= set(figure.dimensions)
    scope = tuple(read.labels[dimension] for dimension in figure.dimensions) if has_scope else None
    if (key := (read.figure_id, *(scope or ()))) in seen:
        return
    seen.add(key)
    step = WorkingStep(**dict(calculator.record(read.figure_id, scope)), depth=depth)
    measure = rulebook.measures.get(read.figure_id)
    if measure is None:
        fact = calculator.period.facts.get(read.figure_id)
        yield step.model_copy(update={"source": str(fact.source) if fact else None})
        return
    settings = measure.settings
    step = step.model_copy(update={"cite": settings.cite, "source": None if step.reported else str(measure.source)})
    if step.reported or not read.counts:
        yield step
    elif isinstance(settings, FormulaMeasure):
        filler = _Filler(FormulaParts(calculator, settings.formula))
        filled_in = filler.text(settings.formula.expression, read.labels)
        yield step.model_copy(update={"formula": settings.formula.text, "filled_in": filled_in})
        for inner in filler.reads:
            yield from _steps(calculator, inner, depth + 1, seen)
    else:
        yield step.model_copy(update={"method": getattr(settings, "method", None)})


@dataclass(frozen=True)
class _Filler:
    formula_parts: FormulaParts
    reads: list[_Read] = field(default_factory=list)

    def text(self, expression: Expression, labels: Labels, counts: bool = True, inside: int = 0) -> str:
        """Return a part of the formula in numbers. `inside` is how tightly the surrounding operator binds."""
        match expression:
            case Constant(quantity):
                return quantity.text
            case Name():
                self.reads.append(_Read(self.formula_parts.figure_id(expression), labels, counts))
                return self._number(expression, labels, inside)
            case Previous():
                return self._number(expression, labels, inside)
            case Pick(operand, dimension, label):
                return self.text(operand, {**labels, dimension: label}, counts, inside)
            case Lookup():
                entry = self.formula_parts.entry(expression, labels)
                return self.text(entry, labels, counts, inside) if entry else "no figure"
            case Across():
                return self._across(expression, labels, counts)
            case Operation():
                return self._operation(expression, labels, counts, inside)

    def _value(self, expression: Expression, labels: Labels) -> float:
        has_scope = labels.keys() >= set(self.formula_parts.figure(expression).dimensions)
        return self.formula_parts.number(expression, labels) if has_scope else math.nan

    def _number(self, expression: Expression, labels: Labels, inside: int) -> str:
        value = self._value(expression, labels)
        unit: UnitName = (
            self.formula_parts.calculator.shape_of(expression, self.formula_parts.formula).unit.name or "number"
        )
        digits = show(value, unit, "", apart_from=[0.0] if abs(value) > 1e-9 else []).strip()
        return f"({digits})" if value < 0 and inside >= _BINDING["+"] else digits

    def _across(self, across: Across, labels: Labels, counts: bool) -> str:
        operand, function = across.operand, across.function
        figure = self.formula_parts.figure(operand)
        if figure.failure or not labels.keys() >= set(self.formula_parts.figure(across).dimensions):
            return f"{function}({self.text(operand, labels, counts)})"
        members = [(member, self._value(operand, member)) for member in self.formula_parts.members(across, labels)]
        chooses, result = function in ("min", "max"), self._value(across, labels)
        if function in ("sum", "cumulative") and len(members) > 2:
            members = [member for member in members if member[1] != 0] or members[:1]
        # What is unknown or chosen decides the value, so it is never among those left out.
        ranked = sorted(
            range(len(members)),
            key=lambda at: (
                -math.inf if math.isnan(members[at][1]) or members[at][1] == result else -abs(members[at][1])
            ),
        )
        shown = [members[at] for at in sorted(ranked[:MOST_MEMBERS])]
        chosen = next((member for member, value in shown if value == result or math.isnan(value)), None)
        texts = [self.text(operand, member, counts and (member is chosen or not chooses)) for member, _ in shown]
        if len(members) > MOST_MEMBERS:
            texts.append(f"and {len(members) - MOST_MEMBERS:,} more")
        return f"{'sum' if function == 'cumulative' else function}({'; '.join(texts)})"

    def _operation(self, operation: Operation, labels: Labels, counts: bool, inside: int) -> str:
        symbol, operands = operation.operator, operation.operands
        if symbol not in _BINDING:
            return f"{symbol}({'; '.join(self.text(operand, labels, counts) for operand in operands)})"
        binding = _BINDING[symbol]
        first, *rest = (self.text(operand, labels, counts, binding + bool(at)) for at, operand in enumerate(operands))
        if symbol == "if":
            text = f"{rest[0]} if {first} else {rest[1]}"
        elif rest:
            text = f" {symbol} ".join([first, *rest])
        else:
            text = f"-{first}" if symbol == "negative" else f"not {first}"
        return f"({text})" if binding < inside else text
