"""One institution's part of the ledger: its events, and the checks that they record."""

import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, exists, func, select

from policyengine.basics.problems import InputError
from policyengine.evaluation.escalation.identity import Findings
from policyengine.evaluation.escalation.procedure import Procedure
from policyengine.evaluation.records import Record
from policyengine.evaluation.responses import Signature
from policyengine.evaluation.result import Result
from policyengine.ledger.checks import RecordedCheck, Review, StoredCheck
from policyengine.ledger.journal import Journal, Kind, StoredEvent
from policyengine.ledger.tables import EVENTS

_SUBJECTS_A_QUERY = 500
_DOCUMENTS_HELD = 24
_LATER = EVENTS.alias("later")


Document = TypeVar("Document", bound=Record)


@dataclass(frozen=True)
class Register:
    """As on `today`. With `up_to`, as it stood after that event."""

    journal: Journal
    institution: str
    today: date
    by: str = ""
    up_to: int | None = None
    _documents: dict[str, Any] = field(default_factory=dict)

    def as_after(self, event: StoredEvent) -> "Register":
        return replace(self, today=event.on, up_to=event.number)

    def refusal(self, message: str) -> InputError:
        return InputError.at(self.journal.source, message)

    def append(self, kind: Kind, subject: object, /, **body: Any) -> None:
        self.journal.append(self.institution, kind, str(subject), self.by, self.today, body)

    def where(self, *kinds: Kind) -> list[ColumnElement[bool]]:
        conditions = [EVENTS.c.institution == self.institution, EVENTS.c.kind.in_(kinds)]
        return conditions if self.up_to is None else [*conditions, EVENTS.c.number <= self.up_to]

    def where_recorded(self) -> list[ColumnElement[bool]]:
        """The events that record a check, other than one since withdrawn."""
        withdrawal = exists().where(
            _LATER.c.institution == self.institution,
            _LATER.c.kind == "check_withdrawn",
            _LATER.c.subject == EVENTS.c.subject,
            _LATER.c.number.between(EVENTS.c.number, self.up_to or self.journal.length),
        )
        return [*self.where("check_recorded"), ~withdrawal]

    def events(self, *kinds: Kind, about: Collection[object] | None = None) -> Iterator[StoredEvent]:
        """Those of each subject come oldest first."""
        if about is None:
            yield from self.journal.coherent_events(*self.where(*kinds))
            return
        subjects = sorted(set(map(str, about)))
        for start in range(0, len(subjects), _SUBJECTS_A_QUERY):
            some = subjects[start : start + _SUBJECTS_A_QUERY]
            yield from self.journal.coherent_events(*self.where(*kinds), EVENTS.c.subject.in_(some))

    def count(self, kind: Kind) -> int:
        return int(self.journal.values(select(func.count()).select_from(EVENTS).where(*self.where(kind)))[0])

    def last_number(self, kind: Kind, *conditions: ColumnElement[bool]) -> int:
        query = select(func.max(EVENTS.c.number)).where(*self.where(kind), *conditions)
        return int(self.journal.values(query)[0] or 0)

    def dates(self, *, after: date | None = None, before: date | None = None, last: int | None = None) -> list[date]:
        """The reporting dates that have a check, in order; or only the `last` so many."""
        query = select(EVENTS.c.subject).distinct().where(*self.where_recorded())
        if after:
            query = query.where(EVENTS.c.subject > str(after))
        if before:
            query = query.where(EVENTS.c.subject < str(before))
        return sorted(map(date.fromisoformat, self.journal.values(query.order_by(EVENTS.c.subject.desc()).limit(last))))

    def date_before(self, day: date) -> date | None:
        return max(self.dates(before=day, last=1), default=None)

    def recorded_date(self, as_of: date | None = None) -> date:
        """The latest, or else the one given; refused if there is no such check."""
        if as_of is None:
            return self.dates(last=1)[0]  # the only check is never withdrawn
        if not self.checks([as_of]):
            raise self.no_check(as_of)
        return as_of

    def no_check(self, as_of: date) -> InputError:
        if (versions := self.versions([as_of])) and (withdrawn := versions[-1].withdrawn):
            return self.refusal(f"the check as of {as_of} was withdrawn by {withdrawn.by} on {withdrawn.on}")
        nearest = self.date_before(as_of) or self.dates(after=as_of)[0]
        return self.refusal(f"no check is recorded as of {as_of}; did you mean {nearest}?")

    def versions(self, days: Collection[object] | None = None) -> list[StoredCheck]:
        """Withdrawn ones too. Those of each date come oldest first."""
        found: list[StoredCheck] = []
        for event in self.events("check_recorded", "check_withdrawn", about=days):
            as_of = date.fromisoformat(event.subject)
            if event.kind == "check_recorded":
                stamp = {"as_of": as_of, "by": event.by, "on": event.on, "number": event.number}
                found.append(StoredCheck(**stamp, reason=event.body["note"], **event.body))
                continue
            withdrawn = {"withdrawn": signature(event)}
            found = [
                check.model_copy(update=withdrawn) if check.as_of == as_of and not check.withdrawn else check
                for check in found
            ]
        return found

    def recorded_checks(self, days: Collection[date] | None = None) -> list[RecordedCheck]:
        in_order = sorted(self.versions(days), key=lambda check: (check.as_of, check.version))
        return [RecordedCheck(**check.model_dump()) for check in in_order]

    def checks(self, days: Collection[date]) -> dict[date, StoredCheck]:
        """The version that stands, for those of these dates that have one."""
        return {check.as_of: check for check in self.versions(days) if not check.withdrawn}

    def check(self, as_of: date | None = None) -> StoredCheck:
        """By default the latest."""
        day = as_of or self.recorded_date()
        if (check := self.checks([day]).get(day)) is None:
            raise self.no_check(day)
        return check

    def keep(self, document: Record) -> str:
        """Its SHA-256. The order of keys does not count, so that the same again is known for it."""
        return self.journal.keep(json.dumps(document.model_dump(mode="json"), sort_keys=True).encode())

    def document(self, model: type[Document], sha256: str) -> Document:
        """Holds those last used, since one act reads a few of them many times."""
        found: Document = self._documents.pop(sha256, None) or model.model_validate_json(self.journal.document(sha256))
        self._documents[sha256] = found
        if len(self._documents) > _DOCUMENTS_HELD:
            del self._documents[next(iter(self._documents))]
        return found

    def measured(self, sha256: str) -> Result:
        """A check's figures and findings, before escalation."""
        return self.document(Result, sha256)

    def result(self, check: StoredCheck) -> Result:
        """As measured, with the terms that it was measured by."""
        return self.measured(check.result).model_copy(update={"terms": self.procedure(check).terms})

    def measured_on(self, days: Collection[date]) -> list[Result]:
        return [self.result(check) for _, check in sorted(self.checks(days).items())]

    def latest(self) -> Result:
        return self.result(self.check())

    def findings(self, check: StoredCheck) -> Findings:
        return Findings(self.result(check))

    def findings_before(self, day: date) -> Iterator[Findings]:
        """Latest first, each read only when it is asked for."""
        while earlier := self.date_before(day):
            yield self.findings(self.check(day := earlier))

    def procedure(self, check: StoredCheck | None = None) -> Procedure:
        """By default the latest check's."""
        return self.document(Procedure, (check or self.check()).procedure)

    def review(self, day: date | None) -> Review | None:
        events = list(self.events("check_reviewed", "check_withdrawn", about=[day])) if day else []
        if not events or events[-1].kind == "check_withdrawn":
            return None
        return self.document(Review, events[-1].body["documents"][0])

    def reviews(self) -> Iterator[tuple[date, Review]]:
        """Of every date that has a check, in order."""
        kept: dict[str, str] = {}
        for event in self.events("check_reviewed", "check_withdrawn"):
            kept[event.subject] = event.body["documents"][0]
            if event.kind == "check_withdrawn":
                del kept[event.subject]
        return ((date.fromisoformat(day), self.document(Review, sha256)) for day, sha256 in sorted(kept.items()))

    def keep_review(self, day: date, review: Review) -> None:
        self.append("check_reviewed", day, documents=[self.keep(review)])


def signature(event: StoredEvent) -> Signature:
    return Signature(by=event.by, on=event.on, note=event.body.get("note"))


def institutions(journal: Journal) -> list[str]:
    return sorted(journal.values(select(EVENTS.c.institution).distinct()))
