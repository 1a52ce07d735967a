"""What people's acts on the ledger have in common."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Any, TypeVar

from policyengine.basics.display import show_scope
from policyengine.basics.text import match_key, without_controls
from policyengine.evaluation.escalation.identity import finding_key
from policyengine.evaluation.result import Finding, Result
from policyengine.ledger.register import Register
from policyengine.rules.naming import id_named

LARGEST_EVIDENCE = 25_000_000  # bytes
#: How the `step` of a cause begins, for an action that a person opened.
BY_HAND = "by hand"

Item = TypeVar("Item")


def words(text: str | None) -> str | None:
    """Free text as it is kept: line breaks stay, other control characters go, and blank is none."""
    lines = (text or "").encode(errors="replace").decode().splitlines()
    return "\n".join(map(without_controls, lines)).strip() or None


def required(register: Register, text: str | None, what: str) -> str:
    if not (given := words(text)):
        raise register.refusal(f"{what} is blank; say it in a few words")
    return given


def person_key(name: str) -> str:
    """Case, spacing and punctuation do not make a second person."""
    return re.sub(r"[\W_]", "", match_key(name))


def same_person(first: str, second: str) -> bool:
    return person_key(first) == person_key(second)


def item_id(written: str) -> str:
    return without_controls(words(written) or "").upper()


def the_one(register: Register, found: Mapping[str, Item], noun: str, written: str) -> Item:
    if not found:
        raise register.refusal(f"there is no {noun} '{words(written)}'; look for its id in the list of {noun}s")
    return next(iter(found.values()))


def not_before(register: Register, day: date, what: str) -> None:
    if register.today < day:
        raise register.refusal(f"{what} on {day}, which is after {register.today}; check the date")


def kept_evidence(register: Register, files: Mapping[str, bytes] | None) -> dict[str, Any]:
    """The part of an event's body that names these files."""
    evidence = []
    for name, content in (files or {}).items():
        if not 0 < len(content) <= LARGEST_EVIDENCE:
            raise register.refusal(f"the evidence '{name}' is empty or over {LARGEST_EVIDENCE // 10**6} MB")
        bare = without_controls(words(re.split(r"[\\/]", name)[-1]) or "evidence")
        evidence.append({"name": bare, "sha256": register.journal.keep(content)})
    return {"evidence": evidence, "documents": [each["sha256"] for each in evidence]}


def finding_named(register: Register, result: Result, rule: str, scope: Mapping[str, str] | None) -> Finding:
    """By a breach's id, or by rule and scope."""
    if by_breach := [each for each in result.findings if each.breach_id and each.breach_id.upper() == item_id(rule)]:
        return by_breach[0]
    lineages = {each.rule: each.lineage for each in result.findings}
    rule = id_named(rule, lineages, "rule of the latest check", register.journal.source)
    own = [each for each in result.findings if each.rule == rule]
    for finding in own:
        if finding_key("", finding.scope) == finding_key("", scope or {}):
            return finding
    example = " ".join(f"{name}={label}" for name, label in own[0].scope.items())
    remedy = f"give a scope such as {example}" if example else "give no scope"
    raise register.refusal(f"{rule} has no finding for {show_scope(scope) if scope else 'the whole'}; {remedy}")
