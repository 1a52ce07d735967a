"""The list of breaches, past and present."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Literal

from policyengine.basics.dates import add_months
from policyengine.evaluation.escalation.breaches import RECURS_WITHIN_MONTHS, Breach, opened
from policyengine.evaluation.escalation.cures import doubted_cures
from policyengine.evaluation.escalation.identity import Findings
from policyengine.evaluation.records import Record
from policyengine.ledger.register import Register
from policyengine.ledger.restatements import restatements

BreachState = Literal["open", "cured", "limit_changed", "restated", "withdrawn"]


class RecordedBreach(Record):
    """One unbroken stretch in breach."""

    breach_id: str
    rule: str
    title: str
    scope: dict[str, str]
    since: date
    """The reporting date on which it opened."""
    recurring: bool
    state: BreachState
    """`limit_changed` where other rules or bands may have ended it; `restated` or `withdrawn` where its check was."""
    ended_on: date | None
    """The first reporting date on which it was no breach."""


def breaches(register: Register) -> list[RecordedBreach]:
    """Those of the checks that stand, and those that only a restated or withdrawn check found."""
    stretches = _standing(register)
    for breach, state in _taken_back(register):
        day, own = breach.since, stretches[breach.breach_id]
        if any(each.since <= day < (each.ended_on or date.max) for each in own.values() if each.state != "withdrawn"):
            continue  # the checks that stand have it in breach on that date
        ending = [each for each in own.values() if each.since < day == each.ended_on]
        if ending and state != "withdrawn":
            own[ending[0].since] = ending[0].model_copy(update={"state": state})
        else:
            lately = add_months(day, -RECURS_WITHIN_MONTHS)
            recurring = any(lately <= each.ended_on < day for each in own.values() if each.ended_on)
            ended_on = None if state == "withdrawn" else day
            own[day] = _listed(breach.model_copy(update={"cured_on": ended_on, "is_recurrence": recurring}), state)
    found = [each for own in stretches.values() for each in own.values()]
    return sorted(found, key=lambda each: (each.since, each.rule, *each.scope.values()))


def _standing(register: Register) -> dict[str, dict[date, RecordedBreach]]:
    """By id, and by the date on which each opened."""
    stretches: dict[str, dict[date, RecordedBreach]] = defaultdict(dict)
    for day, review in register.reviews():
        doubted = {}
        if any(breach.cured_on == day for breach in review.breaches.values()):
            now = register.findings(register.check(day))
            doubted = doubted_cures(now, review.breaches, register.findings_before(day))
        for key, breach in review.breaches.items():
            if breach.cured_on is None:
                stretches[breach.breach_id][breach.since] = _listed(breach, "open")
            elif breach.cured_on == day:
                state: BreachState = "limit_changed" if key in doubted else "cured"
                stretches[breach.breach_id][breach.since] = _listed(breach, state)
    return stretches


def _taken_back(register: Register) -> Iterator[tuple[Breach, BreachState]]:
    """Each as if it had opened on its check's date, in the order in which they were taken back."""

    def of(findings: Findings, key: str) -> Breach:
        return opened(key, findings.by_key[key], findings.result, is_recurrence=False)

    found: list[tuple[int, Breach, BreachState]] = []
    for restated in restatements(register):
        for key in restated.erased():
            state: BreachState = "limit_changed" if restated.is_by_limit(key) else "restated"
            found.append((restated.check.number, of(restated.before, key), state))
    for event in register.events("check_withdrawn"):
        last = [check for check in register.versions([event.subject]) if check.number < event.number][-1]
        findings = register.findings(last)
        keys = [key for key, finding in findings.by_key.items() if finding.status == "breach"]
        found += [(event.number, of(findings, key), "withdrawn") for key in keys]
    return ((breach, state) for _, breach, state in sorted(found, key=lambda each: each[0]))


def _listed(breach: Breach, state: BreachState) -> RecordedBreach:
    return RecordedBreach(
        **breach.model_dump(include={"breach_id", "rule", "title", "scope", "since"}),
        recurring=breach.is_recurrence,
        state=state,
        ended_on=breach.cured_on,
    )
