"""Finds what a question is about: a rule, a measure or a fact, and one scope of it."""

from collections.abc import Iterable, Mapping

from policyengine.basics.problems import InputError, Source, suggestion
from policyengine.basics.text import in_words, match_key
from policyengine.metrics.figures import Figure, Scope
from policyengine.rules.rulebook import LimitRule, Rule, Rulebook


def named(rulebook: Rulebook, name: str) -> Rule | str:
    """A rule, or the id of a measure or fact. The edition may be left off, or given as its family."""
    rules: list[Rule] = [*rulebook.limits, *rulebook.requirements, *rulebook.duties]
    figures = [*rulebook.measures, *rulebook.facts]
    if found := _matching(rulebook, name, [rule.id for rule in rules]):
        return next(rule for rule in rules if rule.id == found)
    if found := _matching(rulebook, name, figures):
        return found
    hint = _hint(name, [*(rule.id for rule in rules), *figures]) or _hint(name, [rule.id for rule in rulebook.limits])
    raise InputError.at(Source(rulebook.policy_file), f"no rule, measure or fact is called '{name}'{hint}")


def limits_named(rulebook: Rulebook, name: str | None) -> list[LimitRule]:
    """One limit, or with no name all of them."""
    if name is None:
        return list(rulebook.limits)
    ids = [rule.id for rule in rulebook.limits]
    if not (found := _matching(rulebook, name, ids)):
        raise InputError.at(Source(rulebook.policy_file), f"no limit is called '{name}'{_hint(name, ids)}")
    return [rule for rule in rulebook.limits if rule.id == found]


def lineage_of(rulebook: Rulebook, full_id: str) -> str:
    """The id with the family in place of the edition."""
    owner, slash, name = full_id.partition("/")
    family = next((regime.family for regime in rulebook.regimes if regime.id == owner), None)
    return f"{family or owner}{slash}{name}"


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


def _matching(rulebook: Rulebook, name: str, ids: list[str]) -> str | None:
    if name in ids:
        return name
    found = [each for each in ids if match_key(name) in map(match_key, _spellings(rulebook, each))]
    if len(found) > 1:
        raise InputError.at(
            Source(rulebook.policy_file), f"'{name}' could be {in_words(found, 'or')}; name one in full"
        )
    return found[0] if found else None


def _spellings(rulebook: Rulebook, full_id: str) -> tuple[str, ...]:
    return full_id, lineage_of(rulebook, full_id), full_id.rpartition("/")[2]


def _hint(name: str, ids: Iterable[str]) -> str:
    return suggestion(name, ids if "/" in name else (each.rpartition("/")[2] for each in ids))
