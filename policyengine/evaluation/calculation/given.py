"""Figures that the period gives outright: facts, and measures reported by the institution's own system."""

from itertools import product

from policyengine.basics.problems import Problems, suggestion
from policyengine.basics.quantities import UnitName, parse_in_unit
from policyengine.basics.text import in_words, match_key
from policyengine.inputs.period import Fact, Period
from policyengine.metrics.figures import Figure, Scope, Unknown, Value
from policyengine.metrics.method import Method
from policyengine.rules.formulas.units import CONDITION
from policyengine.rules.language.measures import FormulaMeasure
from policyengine.rules.naming import id_named, lineages_of
from policyengine.rules.rulebook import Measure, Rulebook


def given_figures(rulebook: Rulebook, period: Period) -> dict[str, Figure]:
    """By id. Raises `InputError` for a figure in the wrong unit, or reported under an unknown name."""
    problems = Problems()
    figures = {
        name: Figure.single(_typed(name, fact, rulebook.facts[name].unit, period, problems))
        for name, fact in period.facts.items()
        if name in rulebook.facts
    }
    # A bound or a weight is the rules' to set, so only what is worked out from data can be reported.
    reportable = [
        measure
        for measure in rulebook.measures.values()
        if measure.shape.unit != CONDITION
        and (not isinstance(measure.settings, FormulaMeasure) or _rests_on_a_method(measure, rulebook))
    ]
    lineages = lineages_of(rulebook, (measure.id for measure in reportable))
    for name, facts in period.reported.items():
        source = facts[0].source if facts else period.source
        with problems.gathering():
            measure_id = id_named(name, lineages, "measure that can be reported", source)
            if measure_id in figures:
                problems.add(source, f"'{name}' is {measure_id}, which is reported already; keep one")
            figures[measure_id] = _reported(rulebook.measures[measure_id], facts, period, problems)
    problems.raise_if_any()
    return figures


def _rests_on_a_method(measure: Measure, rulebook: Rulebook) -> bool:
    behind = [rulebook.measures[each] for each in rulebook.reads(measure.settings) if each in rulebook.measures]
    return any(isinstance(each.settings, Method) for each in behind)


def _typed(name: str, fact: Fact, unit: UnitName, period: Period, problems: Problems) -> Value:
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


def _reported(measure: Measure, facts: tuple[Fact, ...], period: Period, problems: Problems) -> Figure:
    dimensions, unit = measure.shape.dimensions, measure.shape.unit.name or "number"
    fixed = measure.settings.fixed_labels() if isinstance(measure.settings, Method) else {}
    spellings = {dimension: {match_key(label): label for label in fixed.get(dimension, ())} for dimension in dimensions}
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
        values[scope] = _typed(measure.id, fact, unit, period, problems)
    if not values:
        return Figure.failed(dimensions, Unknown(f"{measure.id} is reported empty"))
    # A scenario or band that was left out might have been the worst.
    complete: dict[Scope, Value] = {}
    for given in values:
        choices = [fixed.get(name, (label,)) for name, label in zip(dimensions, given, strict=True)]
        for scope in product(*choices) if given not in complete else ():
            complete[scope] = values.get(scope, Unknown(f"the period reports no {measure.id} for {', '.join(scope)}"))
    return Figure(dimensions, complete)
