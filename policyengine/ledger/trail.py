"""The audit trail: stored events as an auditor reads them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from itertools import pairwise
from typing import get_args

from sqlalchemy import select

from policyengine.basics.csv_text import csv_text
from policyengine.basics.problems import InputError, Source, suggestion
from policyengine.evaluation.records import Record
from policyengine.evaluation.responses import Evidence
from policyengine.ledger.acts import same_person
from policyengine.ledger.events import ActionUpdated, ControlsConfirmed, DutyAttested, PolicyApproved, typed_event
from policyengine.ledger.institution import InstitutionLedger
from policyengine.ledger.journal import Kind, StoredEvent
from policyengine.ledger.tables import EVENTS

#: In the trail, it takes the place of a person's name for what no person did.
ENGINE = "policyengine"


class Event(Record):
    """One line of the audit trail."""

    number: int
    """Its place in the whole ledger, which other institutions may share."""
    kind: str
    subject: str
    """A reporting date, a duty, the holder of a role, or the id of a notice, action, exception or version."""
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


@dataclass(frozen=True)
class EventFilter:
    """Which events to keep. What is left out keeps all."""

    by: str | None = None
    kind: str | None = None
    """A kind, such as `notice_sent`, or its first word."""
    since: date | None = None
    until: date | None = None
    """With `since`, the first and the last day."""
    containing: str | None = None
    """Words in the subject, the note or the name of a piece of evidence, in any case."""

    def __post_init__(self) -> None:
        kinds = sorted({*get_args(Kind), *TOPICS})
        if self.kind and self.kind not in kinds:
            raise InputError.at(Source(""), f"no event is of the kind '{self.kind}'{suggestion(self.kind, TOPICS)}")
        if self.since and self.until and self.until < self.since:
            raise InputError.at(Source(""), f"{self.since} to {self.until} runs backwards; swap the dates")

    def keeps(self, event: Event) -> bool:
        """Return whether the event meets every condition."""
        if self.by and not same_person(self.by, event.by):
            return False
        if self.kind and self.kind not in (event.kind, topic_of(event.kind)):
            return False
        if self.containing:
            text = " ".join([event.subject, event.note or "", *(file.name for file in event.evidence)]).casefold()
            if not all(word in text for word in self.containing.casefold().split()):
                return False
        return (self.since or date.min) <= event.on <= (self.until or date.max)


@dataclass(frozen=True)
class Gap:
    """A run of numbers that the institution's trail passes over. Each is in exactly one of the three counts."""

    first: int
    last: int
    of_others: int
    """Events of other institutions that share the ledger."""
    altered: int
    """Its own, which no longer match their hashes."""
    missing: int
    """Not in the ledger at all."""


@dataclass(frozen=True)
class Trail:
    """All of an institution's events that can be trusted, oldest first, and an account of every other number."""

    events: list[Event]
    gaps: list[Gap]


def topic_of(kind: str) -> str:
    """Return what a kind of event is about, which is one of `TOPICS`."""
    return "check" if kind == ControlsConfirmed.kind else kind.partition("_")[0]


TOPICS = tuple(dict.fromkeys(map(topic_of, get_args(Kind))))


def events(ledger: InstitutionLedger, subject: str | None) -> list[Event]:
    """Return the institution's events, oldest first: all of them, or those of one subject."""
    about = [EVENTS.c.subject.in_({subject, subject.upper()})] if subject else []
    return list(map(_line, ledger.journal.events(EVENTS.c.institution == ledger.institution, *about)))


def whole_trail(ledger: InstitutionLedger) -> Trail:
    """Return the trail with its gaps explained. Unlike `events`, it reads on past an event that has been altered."""
    journal = ledger.journal
    own = dict(journal.events_by_number(EVENTS.c.institution == ledger.institution))
    sound = [_line(stored) for stored in own.values() if stored]
    present = sorted(journal.values(select(EVENTS.c.number)))
    altered = [number for number, stored in own.items() if stored is None]
    gaps = []
    for before, after in pairwise(
        [0, *(event.number for event in sound), max(journal.length, journal.last_written) + 1]
    ):
        if after - before > 1:
            held, spoilt = (bisect_left(found, after) - bisect_right(found, before) for found in (present, altered))
            gaps.append(Gap(before + 1, after - 1, held - spoilt, spoilt, after - before - 1 - held))
    return Trail(sound, gaps)


def as_csv(listed: Iterable[Event]) -> bytes:
    """Return events as a file that is safe to open in a spreadsheet."""
    rows = (
        event.model_dump(mode="json") | {"evidence": [f"{file.name} {file.sha256}" for file in event.evidence]}
        for event in listed
    )
    return csv_text(rows, list(Event.model_fields)).encode("utf-8-sig")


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
