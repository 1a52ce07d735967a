"""The list of breaches, past and present."""

from datetime import date
from typing import Literal

from policyengine.evaluation.escalation.breaches import Breach
from policyengine.evaluation.records import Record
from policyengine.ledger.checks import Review
from policyengine.ledger.limit_changes import doubted_cures
from policyengine.ledger.register import Register

BreachState = Literal["open", "cured", "limit_changed", "withdrawn"]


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
    """`limit_changed` where a change of the rules may be what ended it; `withdrawn` where its check was."""
    ended_on: date | None
    """The first reporting date on which it was no breach."""


def breaches(register: Register) -> list[RecordedBreach]:
    reviews: dict[date, str] = {}
    found: dict[tuple[date, str], RecordedBreach] = {}
    for event in register.events("check_reviewed", "check_withdrawn"):
        day = date.fromisoformat(event.subject)
        reviews[day] = event.body["documents"][0]
        if event.kind == "check_withdrawn":
            of_its_date = register.document(Review, reviews.pop(day)).breaches.values()
            found |= {(day, each.breach_id): _listed(each, "withdrawn") for each in of_its_date if each.since == day}
    have_limits_changed = len({check.limits for check in register.versions()}) > 1
    last = None
    for day, sha256 in sorted(reviews.items()):
        if sha256 == last:
            continue
        last, known = sha256, register.document(Review, sha256).breaches
        doubted = doubted_cures(register, day, known) if have_limits_changed else {}
        for key, breach in known.items():
            if breach.cured_on is None:
                found[breach.since, breach.breach_id] = _listed(breach, "open")
            elif breach.cured_on == day:
                found[breach.since, breach.breach_id] = _listed(breach, "limit_changed" if key in doubted else "cured")
    return sorted(found.values(), key=lambda each: (each.since, each.rule, *each.scope.values()))


def _listed(breach: Breach, state: BreachState) -> RecordedBreach:
    return RecordedBreach(
        **breach.model_dump(include={"breach_id", "rule", "title", "scope", "since"}),
        recurring=breach.is_recurrence,
        state=state,
        ended_on=breach.cured_on,
    )
