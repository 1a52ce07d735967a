"""What a file's rules read: the classes that they choose rows by, and the figures behind them."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from policyengine.metrics.rows.filters import Match
from policyengine.rules.formulas.expressions import Previous, parts
from policyengine.rules.formulas.formula import formulas_in
from policyengine.rules.rulebook import Rulebook


def classes_in(settings: Any, key: str = "") -> Iterator[str]:
    """Every class that a measure's settings name, however deep."""
    if isinstance(settings, Match):
        yield from (*settings.in_class, *settings.not_in_class)
        yield from (*settings.one_of, *settings.none_of) if key == "class" else ()
    elif isinstance(settings, BaseModel):
        yield from classes_in(settings.__dict__)
    elif isinstance(settings, dict):
        for name, each in settings.items():
            yield from classes_in(each, name)
    elif isinstance(settings, tuple | list):
        for each in settings:
            yield from classes_in(each)


def limits_by_figure(rulebook: Rulebook) -> dict[str, list[str]]:
    """For each measure and fact, the ids of the limits that rest on it."""
    resting: dict[str, list[str]] = {}
    for rule in rulebook.limits:
        for figure_id in rulebook.reads(rule.limit):
            resting.setdefault(figure_id, []).append(rule.id)
    return resting


def looks_back(settings: object, rulebook: Rulebook) -> bool:
    """Whether these settings, or any measure behind them, read an earlier period."""
    behind = [rulebook.measures[each].settings for each in rulebook.reads(settings) if each in rulebook.measures]
    formulas = formulas_in([settings, *behind])
    return any(isinstance(part, Previous) for formula in formulas for part in parts(formula.expression))
