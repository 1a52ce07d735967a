"""A period's facts as analysis changes them."""

from collections.abc import Mapping
from dataclasses import replace

from policyengine.basics.quantities import Quantity
from policyengine.evaluation.evaluator import CheckInput
from policyengine.inputs.period import Fact, Period
from policyengine.rules.formulas.expressions import Name, Operation, parts
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.formulas.units import MONEY
from policyengine.rules.language.measures import FormulaMeasure
from policyengine.rules.rulebook import TOTAL_ASSETS, Rulebook


def capital_facts(rulebook: Rulebook, formula: Formula) -> list[str]:
    """The money facts in a denominator of the formula, or of those behind it. Total assets belong to the book."""
    behind = [rulebook.measures[each].settings for each in rulebook.reads(formula) if each in rulebook.measures]
    found = []
    for each in [formula, *(settings.formula for settings in behind if isinstance(settings, FormulaMeasure))]:
        divisors = [
            part.operands[1] for part in parts(each.expression) if isinstance(part, Operation) and part.operator == "/"
        ]
        for name in (part for divisor in divisors for part in parts(divisor) if isinstance(part, Name)):
            figure_id = rulebook.meanings[each][name.word]
            measure = rulebook.measures.get(figure_id)
            found += rulebook.reads(measure.settings) if measure else [figure_id]
    return money_facts(rulebook, found)


def money_facts(rulebook: Rulebook, ids: list[str]) -> list[str]:
    """Those of these ids that are money facts other than total assets."""
    facts = rulebook.facts
    return [
        each for each in dict.fromkeys(ids) if each in facts and facts[each].unit == "money" and each != TOTAL_ASSETS
    ]


def with_money_added(period: Period, name: str, amount: float) -> Period:
    """The amount is in whole units, whatever the period's scale."""
    fact = period.facts[name]
    return replace(period, facts={**period.facts, name: _restated(fact, fact.quantity.value + amount / period.scale)})


def in_whole_units(check_input: CheckInput) -> Period:
    """The period with no scale, so that its facts can stand beside another period's."""
    rulebook, period = check_input.rulebook, check_input.period
    money_measures = {each.id.partition("/")[2] for each in rulebook.measures.values() if each.shape.unit == MONEY}

    def scaled(fact: Fact, is_money: bool) -> Fact:
        return _restated(fact, fact.quantity.value * period.scale) if is_money else fact

    facts: Mapping[str, Fact] = {
        name: scaled(fact, rulebook.facts[name].unit == "money")
        for name, fact in period.facts.items()
        if name in rulebook.facts
    }
    reported = {
        name: tuple(scaled(fact, name.rpartition("/")[2] in money_measures) for fact in figures)
        for name, figures in period.reported.items()
    }
    return replace(period, scale=1.0, facts=facts, reported=reported)


def _restated(fact: Fact, value: float) -> Fact:
    return replace(fact, quantity=Quantity(value, "number", repr(value)))
