"""The audit trail: stored events as an auditor reads them."""

from datetime import date, datetime

from policyengine.evaluation.records import Record
from policyengine.evaluation.responses import Evidence
from policyengine.ledger.events import ActionUpdated, DutyAttested, PolicyApproved, typed_event
from policyengine.ledger.institution import InstitutionLedger
from policyengine.ledger.journal import StoredEvent
from policyengine.ledger.tables import EVENTS

#: In the trail, it takes the place of a person's name for what no person did.
ENGINE = "policyengine"


class Event(Record):
    """One line of the audit trail."""

    number: int
    """Its place in the whole ledger, which other institutions may share."""
    kind: str
    subject: str
    """A reporting date, a duty, or the id of a notice, action or exception."""
    by: str
    """A person, or `policyengine` for what the engine did unasked."""
    on: date
    """The day that the writer gave, which deadlines count from."""
    written_at: datetime
    """The writer's clock, in UTC."""
    note: str | None
    """What was done or said, for people to read."""
    evidence: tuple[Evidence, ...]
    hash: str


def events(ledger: InstitutionLedger, subject: str | None) -> list[Event]:
    """Return the institution's events, oldest first: all of them, or those of one subject."""
    about = [EVENTS.c.subject.in_({subject, subject.upper()})] if subject else []
    return list(map(_line, ledger.journal.events(EVENTS.c.institution == ledger.institution, *about)))


def _line(stored: StoredEvent) -> Event:
    event = typed_event(stored)
    by, note = stored.by, event.description()
    if event.is_automatic:
        by, note = ENGINE, " ".join(filter(None, [note, f"This followed automatically from a command by {by}."]))
    return Event(
        number=stored.number,
        kind=stored.kind,
        subject=stored.subject,
        by=by,
        on=stored.on,
        written_at=datetime.fromisoformat(stored.written_at),
        note=note,
        evidence=stored.body.get("evidence", ()),
        hash=stored.hash,
    )


def evidence(ledger: InstitutionLedger, sha256: str) -> bytes:
    """Return the content of a file that this institution has given as evidence. Any other hash is refused."""
    given = [*ledger.events(ActionUpdated), *ledger.events(DutyAttested), *ledger.events(PolicyApproved)]
    if not any(sha256 in event.body()["documents"] for event in given):
        raise ledger.refusal(f"there is no evidence with the hash '{sha256}'")
    return ledger.journal.document(sha256)
