"""The audit trail: stored events as an auditor reads them."""

from datetime import date, datetime

from policyengine.basics.text import in_words, with_full_stop
from policyengine.evaluation.records import Record
from policyengine.evaluation.responses import Evidence
from policyengine.ledger.journal import StoredEvent
from policyengine.ledger.register import Register
from policyengine.ledger.states import steps_in
from policyengine.ledger.tables import EVENTS


class Event(Record):
    number: int
    """Its place in the whole ledger, which other institutions may share."""
    kind: str
    subject: str
    """A reporting date, a duty, or the id of a notice, action or exception."""
    by: str
    on: date
    """The day that the writer gave, which deadlines count from."""
    written_at: datetime
    """The writer's clock, in UTC."""
    note: str | None
    """What was done or said, for people to read."""
    evidence: tuple[Evidence, ...]
    hash: str


def events(register: Register, subject: str | None) -> list[Event]:
    about = [EVENTS.c.subject.in_({subject, subject.upper()})] if subject else []
    return [
        Event(
            number=stored.number,
            kind=stored.kind,
            subject=stored.subject,
            by=stored.by,
            on=stored.on,
            written_at=datetime.fromisoformat(stored.written_at),
            note=_note(stored),
            evidence=stored.body.get("evidence", ()),
            hash=stored.hash,
        )
        for stored in register.journal.events(EVENTS.c.institution == register.institution, *about)
    ]


def evidence(register: Register, sha256: str) -> bytes:
    """Only what this institution has given."""
    if not any(sha256 in each.body["documents"] for each in register.events("action_updated", "duty_attested")):
        raise register.refusal(f"there is no evidence with the hash '{sha256}'")
    return register.journal.document(sha256)


def _note(event: StoredEvent) -> str | None:
    body = event.body
    match event.kind:
        case "check_recorded":
            status = body["status"].replace("_", " ") + (" (provisional)" if body.get("provisional") else "")
            said = [f"Version {body['version']}: {status}.", body["note"]]
        case "notice_raised":
            said = [f"To {in_words(body['terms']['to'])}, by {body['terms']['due']}: {body['terms']['subject']}"]
        case "notice_sent":
            said = [f"To {in_words(body['to'])}."]
        case "action_raised":
            by_when = f", by {body['terms']['due']}" if body["terms"]["due"] else ""
            said = [f"For {body['terms']['owner']}{by_when}: {body['terms']['title']}"]
        case "action_updated":
            # In full, since the action itself keeps only the last cause and plan.
            written = {"Root cause": body["changes"].get("root_cause"), "Plan": body["changes"].get("plan")}
            said = [*(f"{name}: {with_full_stop(text)}" for name, text in written.items() if text), *steps_in(event)]
        case "exception_requested":
            terms = body["terms"]
            said = [f"{terms['rule']}, to {terms['shown_ceiling']} until {terms['until']}:", body["note"]]
        case "duty_attested" if body["period_end"]:
            said = [f"For the period to {body['period_end']}:", body["note"]]
        case _:
            said = [body.get("note")]
    return " ".join(filter(None, said)) or None
