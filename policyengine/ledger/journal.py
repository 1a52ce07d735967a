"""Events in a hash chain, and the documents that they name."""

import hashlib
import json
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from itertools import chain
from typing import Any, Literal, get_args

from sqlalchemy import ColumnElement, Connection, LargeBinary, RowMapping, Select, Table, exists, func, select, tuple_

from policyengine.basics.problems import InputError, Source
from policyengine.ledger.tables import DOCUMENTS, EVENTS, VERSION_TABLE

Kind = Literal[
    "check_recorded",
    "check_reviewed",
    "check_withdrawn",
    "notice_raised",
    "notice_released",
    "notice_sent",
    "notice_not_sent",
    "notice_acknowledged",
    "notice_corrected",
    "notice_voided",
    "action_raised",
    "action_updated",
    "action_closed",
    "exception_requested",
    "exception_approved",
    "exception_declined",
    "exception_withdrawn",
    "duty_started",
    "duty_attested",
    "controls_confirmed",
    "policy_proposed",
    "policy_approved",
    "policy_declined",
    "role_granted",
    "role_revoked",
    "group_joined",
    "group_left",
]


#: The kinds that bring an item into being, and those that mean nothing without one of them.
_BEGINNINGS = ("check_recorded", "notice_raised", "action_raised", "exception_requested", "policy_proposed")
_SEQUELS = [
    kind
    for kind in get_args(Kind)
    if kind.startswith(("check_", "notice_", "action_", "exception_", "policy_")) and kind not in _BEGINNINGS
]

#: What the first event follows.
ORIGIN = "0" * 64
_HASHED = ("number", "institution", "kind", "subject", "person", "day", "written_at", "body", "previous")
_ROWS_A_QUERY, _DOCUMENTS_A_QUERY = 2000, 8  # a document may be tens of megabytes
_LAST_EVENT = select(EVENTS).order_by(EVENTS.c.number.desc()).limit(1)
# Apart, each is answered from an index. Together, SQLite would visit every row.
_COUNT_AND_FIRST = select(
    select(func.count()).select_from(EVENTS).scalar_subquery(), select(func.min(EVENTS.c.number)).scalar_subquery()
)


@dataclass(frozen=True, slots=True)
class StoredEvent:
    number: int
    kind: str
    subject: str
    by: str
    on: date
    written_at: str
    body: dict[str, Any]
    """Any words for people are under `note`. Under `documents` it lists those that it relies on."""
    hash: str


def hash_of(row: Mapping[Any, Any]) -> str:
    """Return the SHA-256 of an event's other columns as stored, which no later release's way of writing can change."""
    return hashlib.sha256(json.dumps([row[name] for name in _HASHED], default=repr).encode()).hexdigest()


def _stored(row: RowMapping) -> StoredEvent:
    return StoredEvent(
        number=row["number"],
        kind=row["kind"],
        subject=row["subject"],
        by=row["person"],
        on=date.fromisoformat(row["day"]),
        written_at=row["written_at"],
        body=json.loads(row["body"]),
        hash=row["hash"],
    )


class Journal:
    """The ledger within one transaction. Whatever it reads, it checks against its hash.

    `fault` says how the chain is broken, as far as opening it can tell: an event is missing, or the last is altered.
    Only `verify` reads every event.
    """

    def __init__(self, connection: Connection, source: Source, revision: str) -> None:
        self.connection, self.source, self.revision = connection, source, revision
        self._waiting: list[dict[str, Any]] = []
        last = connection.execute(_LAST_EVENT).mappings().first()
        self.length: int = last["number"] if last else 0
        self.head: str = last["hash"] if last else ORIGIN
        # A ledger that has not been upgraded has no such column.
        noted = connection.exec_driver_sql(f"SELECT * FROM {VERSION_TABLE}").mappings().one()
        self.last_written: int = noted.get("last_event", 0)
        self.fault = self._fault(last)

    def _fault(self, last: RowMapping | None) -> str | None:
        if last and hash_of(last) != last["hash"]:
            return f"event {last['number']} has been altered"
        count, first = self.connection.execute(_COUNT_AND_FIRST).one()
        if last and first < 1:
            return f"event {first} is out of place"
        missing = max(self.length, self.last_written) - count
        if missing <= 0:
            return None
        numbers = set(self.values(select(EVENTS.c.number)))
        first_missing = next(number for number in range(1, count + 2) if number not in numbers)
        if missing == 1:
            return f"event {first_missing} is missing"
        return f"{missing:,} events are missing, the first of them event {first_missing}"

    def first_alteration(self) -> str | None:
        """Return a phrase that names the first altered event, or None. It reads every event."""
        rows = chain.from_iterable(self.batches(EVENTS))
        return next((f"event {row['number']} has been altered" for row in rows if hash_of(row) != row["hash"]), None)

    @property
    def caution(self) -> str | None:
        """What every reader must be told while the chain is broken, or None while it is whole."""
        if not self.fault:
            return None
        return (
            f"The ledger's chain of events is broken: {self.fault}. What it shows may be incomplete, and nothing more "
            "can be recorded. Verify the ledger, and restore a backup."
        )

    def append(self, institution: str, kind: Kind, subject: str, by: str, on: date, body: Mapping[str, Any]) -> None:
        self.length += 1
        row = {
            "number": self.length,
            "institution": institution,
            "kind": kind,
            "subject": subject,
            "person": by,
            "day": on.isoformat(),
            "written_at": datetime.now(UTC).isoformat(timespec="seconds"),
            "body": json.dumps(body, separators=(",", ":"), allow_nan=False),
            "previous": self.head,
        }
        row["hash"] = self.head = hash_of(row)
        self._waiting.append(row)

    def flush(self) -> None:
        if self._waiting:
            self.connection.execute(EVENTS.insert(), self._waiting)
            self._waiting = []

    def values(self, query: Select[Any]) -> Sequence[Any]:
        self.flush()
        return self.connection.execute(query).scalars().all()

    def batches(self, table: Table) -> Iterator[Sequence[RowMapping]]:
        """Yield all of a table's rows as stored, unchecked, in the order of its key and a few at a time."""
        self.flush()
        key = list(table.primary_key)
        is_bulky = any(isinstance(column.type, LargeBinary) for column in table.columns)
        query = first = select(table).order_by(*key).limit(_DOCUMENTS_A_QUERY if is_bulky else _ROWS_A_QUERY)
        while True:
            rows = self.connection.execute(query).mappings().all()
            if not rows:
                return
            yield rows
            query = first.where(tuple_(*key) > tuple(rows[-1][column.name] for column in key))

    def events(self, *conditions: ColumnElement[bool]) -> Iterator[StoredEvent]:
        """Yield the events that meet the conditions, oldest first. One that has been altered raises an error."""
        for number, event in self.events_by_number(*conditions):
            if event is None:
                raise self.damage(f"event {number} has been altered")
            yield event

    def events_by_number(self, *conditions: ColumnElement[bool]) -> Iterator[tuple[int, StoredEvent | None]]:
        """Yield each number that meets the conditions, in order, with its event or with None if that was altered."""
        self.flush()
        # Sorted here: asked to sort, SQLite would rather walk the whole table in order than use the index.
        rows = self.connection.execute(select(EVENTS).where(*conditions)).mappings().all()
        for row in sorted(rows, key=lambda row: row["number"]):
            yield row["number"], _stored(row) if hash_of(row) == row["hash"] else None

    def coherent_events(self, *conditions: ColumnElement[bool]) -> Iterator[StoredEvent]:
        """Yield as `events` does, less those about an item whose first event a broken chain has lost."""
        if not self.fault:
            return self.events(*conditions)
        first = EVENTS.alias("first_event")
        is_begun = exists().where(
            first.c.institution == EVENTS.c.institution,
            first.c.kind.in_(_BEGINNINGS),
            first.c.subject == EVENTS.c.subject,
            first.c.number <= EVENTS.c.number,
        )
        return self.events(*conditions, is_begun | EVENTS.c.kind.not_in(_SEQUELS))

    def keep(self, content: bytes) -> str:
        """Stores a document, once however often it is given, and returns its SHA-256."""
        sha256 = hashlib.sha256(content).hexdigest()
        if not self.connection.execute(select(DOCUMENTS.c.sha256).where(DOCUMENTS.c.sha256 == sha256)).first():
            self.connection.execute(DOCUMENTS.insert(), {"sha256": sha256, "content": zlib.compress(content)})
        return sha256

    def document(self, sha256: str) -> bytes:
        if (content := self.sound_document(sha256)) is None:
            raise self.damage(f"document {sha256[:12]} is missing or has been altered")
        return content

    def sound_document(self, sha256: str) -> bytes | None:
        """Return a document's content, or None if it is missing or does not match its hash."""
        stored = self.connection.execute(select(DOCUMENTS.c.content).where(DOCUMENTS.c.sha256 == sha256)).scalar()
        try:
            content = zlib.decompress(stored or b"")
        except (zlib.error, TypeError):
            return None
        return content if hashlib.sha256(content).hexdigest() == sha256 else None

    def damage(self, fault: str) -> InputError:
        """Return the error for a damaged ledger, for the caller to raise."""
        return InputError.at(self.source, f"{fault}; verify the ledger, and restore a backup")
