"""Finds what a question is about: a rule, a measure or a fact, and one scope of it."""

from collections.abc import Mapping

from policyengine.basics.problems import InputError, Source, suggestion
from policyengine.basics.text import in_words, match_key
from policyengine.metrics.figures import Figure, Scope
from policyengine.rules.naming import id_named, lineages_of
from policyengine.rules.rulebook import LimitRule, Rule, Rulebook


def named(rulebook: Rulebook, name: str) -> Rule | str:
    """A rule, or the id of a measure or fact. The edition may be left off, or given as its family."""
    rules = {rule.id: rule for rule in (*rulebook.limits, *rulebook.requirements, *rulebook.duties)}
    lineages = lineages_of(rulebook, [*rules, *rulebook.measures, *rulebook.facts])
    found = id_named(name, lineages, "rule, measure or fact", Source(rulebook.policy_file), preferred=rules)
    return rules.get(found, found)


def limits_named(rulebook: Rulebook, name: str | None) -> list[LimitRule]:
    """One limit, or with no name all of them."""
    if name is None:
        return list(rulebook.limits)
    lineages = lineages_of(rulebook, (rule.id for rule in rulebook.limits))
    found = id_named(name, lineages, "limit", Source(rulebook.policy_file))
    return [rule for rule in rulebook.limits if rule.id == found]


def scopes_matching(figure: Figure, wanted: Mapping[str, str]) -> list[Scope]:
    """The figure's scopes that have all these labels; or `InputError`, if it has scopes and none does."""
    source, scopes = Source("scope"), list(figure.values)
    for dimension, label in wanted.items():
        if (position := _position(figure, dimension)) is None:
            varies = f"only by {in_words(figure.dimensions)}" if figure.dimensions else "by nothing"
            raise InputError.at(source, f"the figure does not vary by {dimension}; it varies {varies}")
        labels = dict.fromkeys(scope[position] for scope in scopes)
        fitting = {each for each in labels if _key(each) == _key(label)}
        if scopes and not fitting:
            raise InputError.at(source, f"there is no {dimension} '{label}'{suggestion(label, list(labels)[:5000])}")
        scopes = [scope for scope in scopes if scope[position] in fitting]
    return scopes


def _position(figure: Figure, dimension: str) -> int | None:
    return next((at for at, each in enumerate(figure.dimensions) if _key(each) == _key(dimension)), None)


def _key(word: str) -> str:
    # Results show a scenario or a segment with spaces for its underscores.
    return match_key(word.replace("_", " "))
