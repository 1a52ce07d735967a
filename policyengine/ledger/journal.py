"""Events in a hash chain, and the documents that they name."""

import hashlib
import json
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any, Literal, get_args

from sqlalchemy import ColumnElement, Connection, Select, select

from policyengine.basics.problems import InputError, Source
from policyengine.ledger.tables import DOCUMENTS, EVENTS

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
]


def kinds_about(noun: Literal["notice", "action", "exception", "duty"]) -> tuple[Kind, ...]:
    return tuple(kind for kind in get_args(Kind) if kind.startswith(f"{noun}_"))


#: What the first event follows.
ORIGIN = "0" * 64
_HASHED = ("number", "institution", "kind", "subject", "person", "day", "written_at", "body", "previous")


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
    """Over every other column as stored, so that it does not depend on how a release would write the event."""
    return hashlib.sha256(json.dumps([row[name] for name in _HASHED], default=repr).encode()).hexdigest()


class Journal:
    """The ledger within one transaction. Whatever it reads, it checks against its hash."""

    def __init__(self, connection: Connection, source: Source) -> None:
        self.connection, self.source = connection, source
        last = connection.execute(
            select(EVENTS.c.number, EVENTS.c.hash).order_by(EVENTS.c.number.desc()).limit(1)
        ).first()
        self.length: int = last[0] if last else 0
        self.head: str = last[1] if last else ORIGIN
        self._waiting: list[dict[str, Any]] = []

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

    def events(self, *conditions: ColumnElement[bool]) -> Iterator[StoredEvent]:
        """Oldest first."""
        self.flush()
        # Sorted here: asked to sort, SQLite would rather walk the whole table in order than use the index.
        rows = self.connection.execute(select(EVENTS).where(*conditions)).mappings().all()
        for row in sorted(rows, key=lambda row: row["number"]):
            if hash_of(row) != row["hash"]:
                raise self.damage(f"event {row['number']} has been altered")
            yield StoredEvent(
                number=row["number"],
                kind=row["kind"],
                subject=row["subject"],
                by=row["person"],
                on=date.fromisoformat(row["day"]),
                written_at=row["written_at"],
                body=json.loads(row["body"]),
                hash=row["hash"],
            )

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
        """`None` if it is missing, or is not what its name says."""
        stored = self.connection.execute(select(DOCUMENTS.c.content).where(DOCUMENTS.c.sha256 == sha256)).scalar()
        try:
            content = zlib.decompress(stored or b"")
        except (zlib.error, TypeError):
            return None
        return content if hashlib.sha256(content).hexdigest() == sha256 else None

    def damage(self, fault: str) -> InputError:
        return InputError.at(self.source, f"{fault}; verify the ledger, and restore a backup")
