"""Finds the rule or figure that a person means by a name that they typed."""

from collections.abc import Collection, Iterable, Mapping

from policyengine.basics.problems import InputError, Source, suggestion
from policyengine.basics.text import in_words, match_key
from policyengine.rules.rulebook import Rulebook


def id_named(name: str, lineages: Mapping[str, str], noun: str, source: Source, preferred: Collection[str] = ()) -> str:
    """The id, among `lineages`' keys, that is meant by an id, a lineage or a bare name; or `InputError`.

    Where several fit, one that is `preferred` is taken, and then one that is written in full.
    """
    key = match_key(name)
    found = [each for each, lineage in lineages.items() if key in map(match_key, (each, lineage, _bare(each)))]
    found = [each for each in found if each in preferred] or found
    if name in found:
        return name
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError.at(source, f"'{name}' could be {in_words(found, 'or')}; write one of those")
    hint = _hint(name, lineages) or _hint(name, [each for each in lineages if each in preferred])
    raise InputError.at(source, f"no {noun} is called '{name}'{hint}")


def lineages_of(rulebook: Rulebook, ids: Iterable[str]) -> dict[str, str]:
    """Each id with the family in place of its edition."""
    families = {regime.id: regime.family for regime in rulebook.regimes}
    parts = {each: each.partition("/") for each in ids}
    return {each: f"{families.get(owner) or owner}{slash}{name}" for each, (owner, slash, name) in parts.items()}


def _bare(full_id: str) -> str:
    return full_id.rpartition("/")[2]


def _hint(name: str, ids: Iterable[str]) -> str:
    return suggestion(name, ids if "/" in name else map(_bare, ids))
