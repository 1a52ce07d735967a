"""The rules of a check as JSON, with editions chosen, inheritance applied and names resolved."""

import json
import math
from collections.abc import Mapping
from functools import cache
from typing import Any

from pydantic import BaseModel

from policyengine.basics.text import match_key
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.rulebook import Rule, Rulebook, StepRule

_RESOLVED_APART = {"tables", "facts", "measures", "limits", "ratings", "requirements", "duties", "escalation", "roles"}
_ONLY_WORDING = {"title", "cite", "note"}


def resolved_rules(rulebook: Rulebook) -> bytes:
    document: dict[str, object] = {
        "policy": _without(rulebook.policy, _RESOLVED_APART),
        "regimes": [_without(regime, _RESOLVED_APART | {"forms"}) for regime in rulebook.regimes],
        "facts": rulebook.facts,
        "measures": {name: measure.settings for name, measure in rulebook.measures.items()},
        "limits": {rule.id: _rule(rule, rule.limit) for rule in rulebook.limits},
        "requirements": {rule.id: _rule(rule, rule.requirement) for rule in rulebook.requirements},
        "duties": {rule.id: _rule(rule, rule.duty) for rule in rulebook.duties},
        "escalation": [_step(rule) for rule in rulebook.steps],
        "roles": rulebook.roles,
    }
    if rulebook.ratings:  # left out otherwise, so that rules recorded before there were ratings keep their hash
        document["ratings"] = {rule.id: _rule(rule, rule.rating) for rule in rulebook.ratings}
    return json.dumps(_plain(document, is_fingerprint=False), indent=1, allow_nan=False).encode()


def fingerprint_text(settings: object) -> str:
    """The same for settings that work alike: rewording, reordering keys or a release's new default changes nothing."""
    return json.dumps(_plain(settings, is_fingerprint=True), sort_keys=True)


def _rule(rule: Rule, written: BaseModel) -> dict[str, Any]:
    standing = {name: getattr(rule, name) for name in ("title", "cite", "force", "exemption", "declined")}
    return _given(written) | {name: value for name, value in standing.items() if value}


def _step(rule: StepRule) -> dict[str, Any]:
    # Left out unless they are set, so that rules recorded before there were these keys keep their hash.
    unset = {name for name in ("together", "members") if not getattr(rule.step, name)}
    return _without(rule.step, unset) | {"limits": sorted(rule.step.limits if rule.step.members else rule.rules)}


def _given(model: BaseModel) -> dict[str, Any]:
    return {name: value for name, value in model if value not in (None, (), {})}


def _without(model: BaseModel, names: set[str]) -> dict[str, Any]:
    return {name: value for name, value in _given(model).items() if name not in names}


@cache
def _defaults(kind: type[BaseModel]) -> dict[str, Any]:
    return {name: field.get_default(call_default_factory=True) for name, field in kind.model_fields.items()}


def _decisive(model: BaseModel) -> dict[str, Any]:
    defaults = _defaults(type(model))
    return {
        name: value
        for name, value in model
        if name not in _ONLY_WORDING and (name == "method" or value != defaults.get(name))
    }


def _plain(value: object, is_fingerprint: bool) -> object:
    match value:
        case BaseModel():
            return _plain(_decisive(value) if is_fingerprint else _given(value), is_fingerprint)
        case Formula():
            return "".join(value.text.split()) if is_fingerprint else value.text
        case Mapping():
            return {str(key): _plain(each, is_fingerprint) for key, each in value.items()}
        case list() | tuple() if is_fingerprint and all(isinstance(each, str) for each in value):
            return sorted(map(match_key, value))
        case list() | tuple():
            return [_plain(each, is_fingerprint) for each in value]
        case set() | frozenset():
            return sorted(value)
        case float() if not math.isfinite(value):
            return None  # an open end, for which JSON has no number
        case None | bool() | int() | float() | str():
            return value
    return str(value)
