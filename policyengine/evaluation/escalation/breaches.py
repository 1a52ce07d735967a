"""A breach opens, persists, is cured and may recur."""

import hashlib
from collections.abc import Iterable, Mapping
from datetime import date

from policyengine.basics.dates import add_months
from policyengine.evaluation.escalation.held_cures import held_back
from policyengine.evaluation.escalation.identity import Findings
from policyengine.evaluation.result import CuredBreach, Finding, Result
from policyengine.evaluation.status import Status

RECURS_WITHIN_MONTHS = 24
_NO_BREACH = ("warning", "within", "not_applicable")


class Breach(CuredBreach):
    """One unbroken stretch in breach."""

    cured_on: date | None = None
    is_recurrence: bool = False


#: By finding key: each open breach, and each one cured lately. It is all that a check needs of the distant past.
Breaches = Mapping[str, Breach]


def breaches_after(before: Breaches, findings: Findings, earlier: Iterable[Findings]) -> dict[str, Breach]:
    """Return the breaches as this check leaves them. `earlier` has the checks before it, latest first.

    A limit that could not be evaluated, was not checked or rests on doubtful data ends nothing. Not every ending is
    a cure.
    """
    result = findings.result
    forgotten = add_months(result.as_of, -RECURS_WITHIN_MONTHS)
    breaches = {key: breach for key, breach in before.items() if not breach.cured_on or breach.cured_on >= forgotten}
    ending = {key for key, breach in breaches.items() if not breach.cured_on and _shows_no_breach(key, findings)}
    for key in ending - held_back(ending, result, earlier):
        breaches[key] = breaches[key].model_copy(update={"cured_on": result.as_of})
    for key, finding in findings.by_key.items():
        if finding.status == "breach" and (key not in breaches or breaches[key].cured_on):
            breaches[key] = opened(key, finding, result, is_recurrence=key in breaches)
    return breaches


def breaches_through(results: Iterable[Result]) -> Breaches:
    breaches: Breaches = {}
    checks: list[Findings] = []
    for result in sorted(results, key=lambda result: result.as_of):
        findings = Findings(result)
        breaches = breaches_after(breaches, findings, reversed(checks))
        checks.append(findings)
    return breaches


def is_held_open(key: str, findings: Findings, breaches: Breaches) -> bool:
    """Return whether this check showed no breach, and yet did not end it. `breaches` may be a later check's."""
    breach = breaches.get(key)
    was_open = breach is not None and breach.since <= findings.result.as_of < (breach.cured_on or date.max)
    return was_open and _shows_no_breach(key, findings)


def counted_status(key: str, findings: Findings, breaches: Breaches) -> Status | None:
    """Return a finding's status for escalation, in which a check that held its breach open counts as none made."""
    return "not_evaluated" if is_held_open(key, findings, breaches) else findings.status(key)


def _shows_no_breach(key: str, findings: Findings) -> bool:
    return findings.status(key) in _NO_BREACH or findings.is_redrawn(key)


def with_course(finding: Finding, breach: Breach | None, as_of: date) -> Finding:
    if breach is None or breach.cured_on:
        return finding
    course = "continuing" if breach.since < as_of else "recurring" if breach.is_recurrence else "new"
    return finding.model_copy(update={"breach_id": breach.breach_id, "since": breach.since, "course": course})


def cured_on(day: date, breaches: Breaches) -> tuple[CuredBreach, ...]:
    return tuple(
        CuredBreach(**breach.model_dump(include=set(CuredBreach.model_fields)))
        for breach in breaches.values()
        if breach.cured_on == day
    )


def opened(key: str, finding: Finding, result: Result, is_recurrence: bool) -> Breach:
    digest = hashlib.sha256(f"{result.institution}\n{key}".encode()).hexdigest()
    return Breach(
        breach_id=f"B-{digest[:12]}",
        rule=finding.rule,
        lineage=finding.lineage,
        title=finding.title,
        scope=finding.scope,
        since=result.as_of,
        is_recurrence=is_recurrence,
    )
