"""One institution's part of the ledger: its events, and the checks that they record."""

import json
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from sqlalchemy import ColumnElement, func, select

from policyengine.basics.problems import InputError
from policyengine.evaluation.breaches import Spell
from policyengine.evaluation.docket import Cause
from policyengine.evaluation.procedure import Procedure
from policyengine.evaluation.records import Record
from policyengine.evaluation.result import Result, Status
from policyengine.ledger.journal import Journal, Kind, StoredEvent
from policyengine.ledger.tables import EVENTS

_SUBJECTS_A_QUERY = 500
_RESULTS_HELD = 16


class RecordedCheck(Record):
    """One version of a reporting date's check."""

    as_of: date
    version: int
    """1, and one more for each restatement."""
    status: Status
    """Of its limits and requirements."""
    by: str
    on: date
    reason: str | None
    """Why it replaced the version before."""
    policy: str
    period: str
    """With `policy`, the files as they were named."""
    files: dict[str, str]
    """The SHA-256 of every file read."""


class StoredCheck(RecordedCheck):
    """With what the ledger keeps of it."""

    result: str
    rules: str
    procedure: str
    """With `result` and `rules`, the SHA-256 of a document."""
    earlier: dict[date, str]
    """The results whose figures its formulas read."""


class Review(Record):
    """What one check hands on to the next."""

    spells: dict[str, Spell]
    standing: dict[str, Cause]


@dataclass(frozen=True)
class Register:
    """As on `today`. With `up_to`, as it stood after that event."""

    journal: Journal
    institution: str
    today: date
    by: str = ""
    up_to: int | None = None
    _results: dict[str, Result] = field(default_factory=dict)
    _procedures: dict[str, Procedure] = field(default_factory=dict)

    def as_after(self, event: StoredEvent) -> "Register":
        return replace(self, today=event.on, up_to=event.number)

    def refusal(self, message: str) -> InputError:
        return InputError.at(self.journal.source, message)

    def append(self, kind: Kind, subject: object, /, **body: Any) -> None:
        self.journal.append(self.institution, kind, str(subject), self.by, self.today, body)

    def where(self, *kinds: Kind) -> list[ColumnElement[bool]]:
        conditions = [EVENTS.c.institution == self.institution, EVENTS.c.kind.in_(kinds)]
        return conditions if self.up_to is None else [*conditions, EVENTS.c.number <= self.up_to]

    def events(self, *kinds: Kind, about: Collection[object] | None = None) -> Iterator[StoredEvent]:
        """Those of each subject come oldest first."""
        if about is None:
            yield from self.journal.events(*self.where(*kinds))
            return
        subjects = sorted(set(map(str, about)))
        for start in range(0, len(subjects), _SUBJECTS_A_QUERY):
            some = subjects[start : start + _SUBJECTS_A_QUERY]
            yield from self.journal.events(*self.where(*kinds), EVENTS.c.subject.in_(some))

    def count(self, kind: Kind) -> int:
        return int(self.journal.values(select(func.count()).select_from(EVENTS).where(*self.where(kind)))[0])

    def dates(self, *, after: date | None = None, before: date | None = None, last: int | None = None) -> list[date]:
        """The reporting dates recorded, in order; or only the `last` so many."""
        query = select(EVENTS.c.subject).distinct().where(*self.where("check_recorded"))
        if after:
            query = query.where(EVENTS.c.subject > str(after))
        if before:
            query = query.where(EVENTS.c.subject < str(before))
        return sorted(map(date.fromisoformat, self.journal.values(query.order_by(EVENTS.c.subject.desc()).limit(last))))

    def recorded_date(self, as_of: date | None = None) -> date:
        """The latest, or else the one given; refused if there is no such check."""
        if as_of and self.checks([as_of]):
            return as_of
        if not (latest := self.dates(last=1)):
            raise self.refusal(f"no check is recorded for '{self.institution}'")
        if as_of is None:
            return latest[0]
        nearest = self.dates(before=as_of, last=1) or self.dates(after=as_of)
        raise self.refusal(f"no check is recorded as of {as_of}; did you mean {nearest[0]}?")

    def versions(self, days: Collection[date] | None = None) -> Iterator[StoredCheck]:
        for event in self.events("check_recorded", about=days):
            yield StoredCheck(as_of=date.fromisoformat(event.subject), by=event.by, on=event.on, **event.body)

    def checks(self, days: Collection[date]) -> dict[date, StoredCheck]:
        """The version that stands, for those of these dates that have one."""
        return {check.as_of: check for check in self.versions(days)}

    def check(self, as_of: date | None = None) -> StoredCheck:
        """By default the latest."""
        (check,) = self.checks([self.recorded_date(as_of)]).values()
        return check

    def recorded_checks(self) -> list[RecordedCheck]:
        in_order = sorted(self.versions(), key=lambda check: (check.as_of, check.version))
        return [RecordedCheck(**check.model_dump()) for check in in_order]

    def measured(self, sha256: str) -> Result:
        """A check's figures and findings, before escalation."""
        result = self._results.pop(sha256, None) or Result.model_validate_json(self.journal.document(sha256))
        self._results[sha256] = result
        if len(self._results) > _RESULTS_HELD:
            del self._results[next(iter(self._results))]
        return result

    def measured_on(self, days: Iterable[date]) -> list[Result]:
        return [self.measured(check.result) for _, check in sorted(self.checks(list(days)).items())]

    def latest(self) -> Result:
        return self.measured(self.check().result)

    def procedure(self, check: StoredCheck | None = None) -> Procedure:
        """By default the latest check's."""
        check = check or self.check()
        if check.procedure not in self._procedures:
            self._procedures[check.procedure] = Procedure.model_validate_json(self.journal.document(check.procedure))
        return self._procedures[check.procedure]

    def review(self, day: date | None) -> Review | None:
        events = list(self.events("check_reviewed", about=[day])) if day else []
        return Review.model_validate_json(self.journal.document(events[-1].body["documents"][0])) if events else None

    def keep_review(self, day: date, review: Review) -> None:
        content = json.dumps(review.model_dump(mode="json"), sort_keys=True).encode()
        self.append("check_reviewed", day, documents=[self.journal.keep(content)])


def institutions(journal: Journal) -> list[str]:
    return sorted(journal.values(select(EVENTS.c.institution).distinct()))
