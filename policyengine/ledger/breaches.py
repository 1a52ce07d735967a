"""The register of breaches, past and present."""

from datetime import date
from typing import Literal

from policyengine.evaluation.records import Record
from policyengine.ledger.register import Register, Review


class RecordedBreach(Record):
    """One unbroken stretch in breach."""

    breach_id: str
    rule: str
    title: str
    scope: dict[str, str]
    since: date
    recurring: bool
    state: Literal["open", "cured"]
    ended_on: date | None


def breaches(register: Register) -> list[RecordedBreach]:
    documents = {event.subject: event.body["documents"][0] for event in register.events("check_reviewed")}
    found, last = {}, None
    for _, sha256 in sorted(documents.items()):
        if sha256 != last:
            for spell in Review.model_validate_json(register.journal.document(sha256)).spells.values():
                found[spell.since, spell.breach_id] = RecordedBreach(
                    **spell.model_dump(),
                    recurring=spell.is_recurrence,
                    state="cured" if spell.cured_on else "open",
                    ended_on=spell.cured_on,
                )
        last = sha256
    return sorted(found.values(), key=lambda each: (each.since, each.rule, *each.scope.values()))
