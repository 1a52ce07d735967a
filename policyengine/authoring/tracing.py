"""What a file's rules read: the classes that they choose rows by, and the figures behind them."""

from policyengine.rules.formulas.expressions import Previous, parts
from policyengine.rules.formulas.formula import formulas_in
from policyengine.rules.rulebook import Rulebook


def limits_by_figure(rulebook: Rulebook) -> dict[str, list[str]]:
    """For each measure and fact, the ids of the rules and of the board's controls that rest on it."""
    resting: dict[str, list[str]] = {}
    for rule in (*rulebook.rules, *rulebook.controls):
        for figure_id in rulebook.reads(rule.formulas):
            resting.setdefault(figure_id, []).append(rule.id)
    return resting


def looks_back(settings: object, rulebook: Rulebook) -> bool:
    """Whether these settings, or any measure behind them, read an earlier period."""
    behind = [rulebook.measures[each].settings for each in rulebook.reads(settings) if each in rulebook.measures]
    formulas = formulas_in([settings, *behind])
    return any(isinstance(part, Previous) for formula in formulas for part in parts(formula.expression))
