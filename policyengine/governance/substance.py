"""The rules of a policy apart from its wording, which decide whether a change needs a second person.

Everything counts as a rule unless it is named here as something else, so a key that the language gains is a rule.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from datetime import date
from pathlib import Path

from pydantic import BaseModel

from policyengine.authoring.rule_file import FileUnderStudy
from policyengine.authoring.timeline import editions_on, turning_points
from policyengine.basics.problems import InputError, Source
from policyengine.basics.quantities import Quantity
from policyengine.basics.text import match_key
from policyengine.rules.formulas.expressions import Lookup, Name
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.language.limits import Limit
from policyengine.rules.language.measures import DESCRIPTION
from policyengine.rules.reading.loading import Policy
from policyengine.rules.rulebook import LimitRule, RatingRule, Rule, Rulebook

#: These are compared as the rulebook resolves them, so that an entry which no rule reads does not count.
_RESOLVED = (
    "tables",
    "facts",
    "measures",
    "limits",
    "ratings",
    "requirements",
    "duties",
    "escalation",
    "roles",
    "declines",
)
_WORDING = {*DESCRIPTION, "ask", "answers"}
_NOT_RULES = ("format", "title", "approved", "schedules", "forms", "regulator", "publication", "notes", "corrections")
#: A regime's words for its questions and classes, and where its entries came from. The rulebook has their effect.
_REGIME_WORDING = ("extends", "drops", "classes", "parameters", "replaced_by")


def under_study(policy: Policy) -> FileUnderStudy:
    """Return a loaded policy in the form that the rule writer's tools take."""
    return FileUnderStudy(Path(policy.tree.source.file), policy)


def days_to_compare(policies: Iterable[Policy], start: date) -> list[date]:
    """Return `start`, then each later day on which a bound or an edition takes over and every policy can govern."""
    files = list(map(under_study, policies))
    later = sorted({day for file in files for day in turning_points(file) if day > start})
    return [start, *(day for day in later if all(editions_on(file, day) is not None for file in files))]


def require_sound(policy: Policy, effective: date) -> None:
    """Raise `InputError` unless the policy can govern a check on its effective date and as its bounds change later."""
    for day in days_to_compare([policy], effective):
        rulebook = under_study(policy).rulebook(day)
        if not rulebook.checks_something:
            message = "there is no limit to check; name a regime under `regimes`, or add one under `limits`"
            raise InputError.at(Source(rulebook.policy_file), message)


def parts_that_differ(old: Policy, new: Policy, start: date) -> list[str]:
    """Return the names of the parts whose rules differ on any day from `start`. Empty if only wording does."""
    differing = {"regimes": None} if _regimes_named(old) != _regimes_named(new) else {}
    for day in days_to_compare([old, new], start):
        before, after = (_substance(under_study(policy).rulebook(day)) for policy in (old, new))
        differing |= dict.fromkeys(part for part in before | after if before.get(part) != after.get(part))
    return list(differing)


def figures_read(rulebook: Rulebook) -> list[str]:
    """Return the ids of the measures and facts that some limit, control, condition or other rule reads."""
    policy = {name: part for name, part in rulebook.policy if name not in (*_RESOLVED, *_NOT_RULES, "controls")}
    del policy["parameters"]  # each is a measure of its regime, and counts if that is read
    return rulebook.reads([[rule.formulas for rule in (*rulebook.rules, *rulebook.controls)], policy])


def method_of(rule: LimitRule, rulebook: Rulebook) -> str:
    """Return text that is the same for two limits whose figures and conditions are worked out alike."""
    limit = rule.limit
    formulas = [rule.value, limit.only_where, limit.unless, limit.applies_when]
    read = [figure for figure in rulebook.reads(formulas) if figure in rulebook.measures]
    behind = sorted(_text([figure.partition("/")[2], rulebook.measures[figure].settings]) for figure in read)
    return _text([formulas, behind])


def _regimes_named(policy: Policy) -> list[str]:
    return sorted(named.family or named.editions[0].model.id for named in policy.regimes)


def _substance(rulebook: Rulebook) -> dict[str, str]:
    policy = rulebook.policy
    parts: dict[str, object] = {
        name: part for name, part in policy if name not in (*_RESOLVED, *_NOT_RULES, "regimes", "controls")
    }
    parts["institution"] = {name: part for name, part in policy.institution if name != "name"}
    parts["control_thresholds"] = policy.thresholds
    parts["on_failed_control"] = policy.on_failed_control == "block"
    parts["regimes"] = {
        regime.id: {name: part for name, part in regime if name not in (*_RESOLVED, *_NOT_RULES, *_REGIME_WORDING)}
        for regime in rulebook.regimes
    }
    parts["limits"] = {rule.id: [_standing(rule), rule.tightens, _limit(rule.limit)] for rule in rulebook.limits}
    parts["ratings"] = {rule.id: [_standing(rule), _rating(rule)] for rule in rulebook.ratings}
    parts["controls"] = {rule.id: [_standing(rule), _limit(rule.limit)] for rule in rulebook.controls}
    parts["requirements"] = {rule.id: [_standing(rule), rule.requirement] for rule in rulebook.requirements}
    parts["duties"] = {rule.id: [_standing(rule), rule.duty] for rule in rulebook.duties}
    parts["measures"] = {
        figure: rulebook.measures[figure].settings if figure in rulebook.measures else rulebook.facts.get(figure)
        for figure in figures_read(rulebook)
    }
    parts["escalation"] = sorted(
        _text(
            [rule.owner, rule.step if rule.step.members else rule.step.model_copy(update={"limits": tuple(rule.rules)})]
        )
        for rule in rulebook.steps
    )
    parts["roles"] = [name for name, role in rulebook.roles.items() if role.outside]
    return {name: _text(part, rulebook.meanings) for name, part in parts.items()}


def _standing(rule: Rule) -> list[object]:
    return [rule.lineage, rule.force, bool(rule.exemption), bool(rule.declined)]


def _rating(rule: RatingRule) -> list[object]:
    """The order of its grades is a rule, as is which of a matrix's two ratings gives the rows."""
    return [rule.rating, [[grade, None] for grade in rule.grades], [[part.id, None] for part in rule.parts]]


def _limit(limit: Limit) -> list[object]:
    """A remedy with no condition is only words. The order of remedies and of dated changes means nothing."""
    conditions = sorted(_text(remedy.when) for remedy in limit.remedies if remedy.when)
    changes = {str(change.starts): change for change in limit.changes}
    return [limit.model_copy(update={"remedies": (), "changes": (), "tightens": None}), conditions, changes]


def _text(part: object, meanings: Mapping[Formula, Mapping[str, str]] | None = None) -> str:
    return json.dumps(_plain(part, meanings or {}, {}), sort_keys=True)


def _plain(part: object, meanings: Mapping[Formula, Mapping[str, str]], words: Mapping[str, str]) -> object:
    """Return the part as JSON values, with each figure by its size and each name in a formula by what it means."""
    match part:
        case BaseModel():
            wording = type(part).model_fields.keys() & _WORDING  # a user's column may be called `note` too
            return {name: _plain(inner, meanings, words) for name, inner in part if name not in wording}
        case Formula():
            return _plain(part.expression, meanings, meanings.get(part, {}))
        case Name(word):
            return {"name": words.get(word, word)}
        case Quantity():
            return [_plain(float(part.value), meanings, words), part.unit, part.currency]
        case Lookup(dimension, entries, otherwise):
            return _plain([dimension, {match_key(label): row for label, row in entries}, otherwise], meanings, words)
        case Mapping():
            return {str(key): _plain(inner, meanings, words) for key, inner in part.items()}
        case list() | tuple() | set() | frozenset() if all(isinstance(inner, str | date) for inner in part):
            return sorted(map(str, part))
        case set() | frozenset():
            return sorted(_text(inner, meanings) for inner in part)
        case list() | tuple():
            return [_plain(inner, meanings, words) for inner in part]
        case float():
            return f"{part:.15g}"
        case None | bool() | int() | str():
            return part
    if is_dataclass(part):
        compared = (field.name for field in fields(part) if field.compare and field.name != "source")
        return [type(part).__name__, *(_plain(getattr(part, name), meanings, words) for name in compared)]
    return str(part)
