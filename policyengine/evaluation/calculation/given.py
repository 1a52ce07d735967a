"""Figures that the period gives outright: facts, and measures reported by the institution's own system."""

from itertools import product

from policyengine.basics.problems import InputError, Problems, suggestion
from policyengine.basics.quantities import UnitName, parse_in_unit
from policyengine.basics.text import in_words, match_key
from policyengine.evaluation.calculation.datasets import datasets_of
from policyengine.inputs.period import Fact, Period
from policyengine.metrics.figures import Figure, Scope, Unknown, Value
from policyengine.metrics.method import method_of, methods_behind
from policyengine.rules.formulas.expressions import Across, Constant, Expression, Name, Operation, Pick
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.formulas.units import CONDITION
from policyengine.rules.language.datasets import DatasetColumn
from policyengine.rules.language.measures import FormulaMeasure
from policyengine.rules.naming import id_named, lineages_of
from policyengine.rules.rulebook import Measure, Rulebook


def given_figures(rulebook: Rulebook, period: Period) -> dict[str, Figure]:
    """By id. Raises `InputError` for a faulty dataset, or a figure in the wrong unit or under an unknown name."""
    problems = Problems()
    figures = {
        name: Figure.single(_typed(name, fact, rulebook.facts[name].unit, period, problems))
        for name, fact in period.facts.items()
        if name in rulebook.facts
    }
    with problems.gathering():
        datasets_of(rulebook, period)
    reportable = reportable_measures(rulebook)
    lineages = lineages_of(rulebook, (measure.id for measure in reportable))
    for name, facts in period.reported.items():
        source = facts[0].source if facts else period.source
        with problems.gathering():
            measure_id = id_named(name, lineages, "measure that can be reported", source)
            if measure_id in figures:
                problems.add(source, f"'{name}' is {measure_id}, which is reported already; keep one")
            figures[measure_id] = _reported(rulebook.measures[measure_id], facts, rulebook, period, problems)
            if period.is_projected:
                reason = f"{rulebook.title_of(measure_id)} is a reported figure, which cannot be projected"
                figures[measure_id] = Figure.failed(figures[measure_id].dimensions, Unknown(reason))
    problems.raise_if_any()
    return figures


def reportable_measures(rulebook: Rulebook) -> list[Measure]:
    """Return the measures that a period may report in place of ours."""
    # A bound or a weight is the rules' to set, so only what is worked out from data can be reported.
    return [
        measure
        for measure in rulebook.measures.values()
        if measure.shape.unit != CONDITION
        and not isinstance(measure.settings, DatasetColumn)
        and (not isinstance(measure.settings, FormulaMeasure) or bool(methods_behind(rulebook, measure.settings)))
    ]


def _loss_sign(measure: Measure, rulebook: Rulebook) -> int | None:
    """Return 1 if a loss is positive in this measure, -1 if a gain is, and None if that cannot be told."""
    if isinstance(measure.settings, FormulaMeasure):
        return _sign_of(measure.settings.formula.expression, measure.settings.formula, rulebook)
    method = method_of(rulebook, measure.id)
    return method.loss_sign() if method else None


def _sign_of(expression: Expression, formula: Formula, rulebook: Rulebook) -> int | None:
    """Return `_loss_sign` for a part of a formula. Adding losses up, choosing among them or scaling them keeps it."""

    def signs(*operands: Expression) -> set[int | None]:
        return {_sign_of(operand, formula, rulebook) for operand in operands if not isinstance(operand, Constant)}

    found: set[int | None] = set()
    match expression:
        case Name(word) if rulebook.meanings[formula][word] in rulebook.measures:
            found = {_loss_sign(rulebook.measures[rulebook.meanings[formula][word]], rulebook)}
        case Pick(operand) | Across("sum" | "min" | "max" | "average" | "cumulative", operand):
            found = signs(operand)
        case Operation("+" | "min" | "max" | "otherwise", operands):
            found = signs(*operands)
        case Operation("negative", operands):
            found = {sign and -sign for sign in signs(*operands)}
        case Operation("*" | "/" as operator, (left, right)):
            factors = [signs(left) - {None}, signs(right) - {None}]
            is_negated = any(_is_negative(operand) for operand in (left, right))
            if not (all(factors) or (operator == "/" and factors[1])):
                found = {sign and (-sign if is_negated else sign) for sign in factors[0] | factors[1]}
    return found.pop() if len(found) == 1 else None


def _is_negative(factor: Expression) -> bool:
    if isinstance(factor, Operation) and factor.operator == "negative":
        return isinstance(factor.operands[0], Constant)
    return isinstance(factor, Constant) and factor.quantity.value < 0


def _typed(name: str, fact: Fact, unit: UnitName, period: Period, problems: Problems) -> float:
    quantity = fact.quantity
    try:
        if unit != "money" or quantity.unit not in ("money", "number"):
            return quantity.value if quantity.unit == unit else parse_in_unit(quantity.text, unit).value
        if period.scale != 1 and quantity.text.split()[-1].endswith(("thousand", "illion")):
            raise ValueError(f"'{quantity}' has a scale of its own, and the period has one too; write the bare number")
        if quantity.currency not in (None, period.currency):
            raise ValueError(f"'{quantity}' is not in the institution's currency; give it in {period.currency}")
    except ValueError as error:
        problems.add(fact.source, f"{name}: {error}")
    return quantity.value * period.scale


def _reported(
    measure: Measure, facts: tuple[Fact, ...], rulebook: Rulebook, period: Period, problems: Problems
) -> Figure:
    dimensions, unit = measure.shape.dimensions, measure.shape.unit.name or "number"
    method = method_of(rulebook, measure.id)
    fixed = method.fixed_labels() if method else {}
    spellings = {dimension: {match_key(label): label for label in fixed.get(dimension, ())} for dimension in dimensions}
    loss_sign = _loss_sign(measure, rulebook)
    if loss_sign is None and (from_table := [fact for fact in facts if fact.is_loss]):
        raise InputError.at(
            from_table[0].source,
            f"a vendor's table gives losses or gains, and {measure.id} ({rulebook.title_of(measure.id)}) is not known "
            "to be either; report a measure of loss from the table, or type this one's figures under `reported`",
        )
    values: dict[Scope, Value] = {}
    for fact in facts:
        if set(fact.scope) != set(dimensions):
            expected = f"a list, each entry with {in_words([*dimensions, 'value'])}" if dimensions else "one figure"
            problems.add(fact.source, f"{measure.id} is not given in that form; expected {expected}")
            continue
        for dimension, labels in fixed.items():
            if match_key(label := fact.scope[dimension]) not in spellings[dimension]:
                problems.add(fact.source, f"{measure.id} has no {dimension} '{label}'{suggestion(label, labels)}")
        scope = tuple(spellings[name].setdefault(match_key(fact.scope[name]), fact.scope[name]) for name in dimensions)
        if scope in values:
            problems.add(fact.source, f"{measure.id} is given twice for {', '.join(scope)}; keep one")
        value = _typed(measure.id, fact, unit, period, problems)
        values[scope] = 0.0 - value if fact.is_loss and loss_sign == -1 else value
    if not values:
        return Figure.failed(dimensions, Unknown(f"{measure.id} is reported empty"))
    # A scenario or band that was left out might have been the worst.
    complete: dict[Scope, Value] = {}
    for given in values:
        choices = [fixed.get(name, (label,)) for name, label in zip(dimensions, given, strict=True)]
        for scope in product(*choices) if given not in complete else ():
            complete[scope] = values.get(scope, Unknown(f"the period reports no {measure.id} for {', '.join(scope)}"))
    return Figure(dimensions, complete)
