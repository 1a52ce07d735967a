"""Judges a check's controls against the ledger, and again whenever a check before it comes, goes or is restated."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date

from sqlalchemy import or_, select

from policyengine.evaluation.controls.comparisons import COMPARING_CONTROLS
from policyengine.evaluation.controls.judging import with_controls
from policyengine.evaluation.controls.records import BookSummary
from policyengine.evaluation.result import Result
from policyengine.ledger.register import Register
from policyengine.ledger.tables import EVENTS

#: True of the events that record a check from its files, and not those that only judge its controls again.
FROM_FILES = ~EVENTS.c.body.contains('"judged_again":true')

_REASON = "The same figures, with their controls judged again after a change in an earlier check."


@dataclass(frozen=True)
class RecordedBefore:
    """The checks that stand in a ledger before a reporting date."""

    register: Register
    as_of: date

    def latest_first(self) -> Iterator[Result]:
        day = self.register.date_before(self.as_of)
        while day:
            yield self._result_of(day)
            day = self.register.date_before(day)

    def sharing(self, book: BookSummary) -> Iterator[Result]:
        days = [day for day in _dates_sharing(self.register, book) if day < self.as_of]
        return map(self._result_of, sorted(days, reverse=True))

    def _result_of(self, day: date) -> Result:
        return self.register.measured(self.register.check(day).result)


def outcome_of(result: Result) -> object:
    """Return what a result's controls found. Two versions of a check that differ in this are not the same check."""
    judgement = result.judgement
    found = {(failure.control, key) for failure in judgement.failures for key in failure.keys}
    statuses = {(control.name, control.status, control.accepted_because) for control in judgement.controls}
    return found, {status for status in statuses if status[1] != "passed"}, judgement.cautions


def has_same_basis(recorded: Result, now: Result) -> bool:
    """Return whether two versions of a check have the same book and exchange rates, which later checks compare with."""
    if recorded.evidence is None or now.evidence is None:
        return True
    old, new = (
        (evidence.book and evidence.book.digest, evidence.exchange_rates)
        for evidence in (recorded.evidence, now.evidence)
    )
    return old == new


def control_fields(result: Result) -> dict[str, object]:
    """Return what the event that records a check says of its controls."""
    book = result.evidence.book if result.evidence else None
    return {"status": result.status, "provisional": result.provisional, "book": book.digest if book else None}


def judge_again(register: Register, changed: Collection[date], after: date, before: date | None = None) -> list[date]:
    """Record a new version of each check between two dates whose controls now find otherwise, and return their dates.

    `changed` has the earlier dates that have just been recorded, restated or withdrawn.
    """
    days = register.dates(after=after, before=before) if changed else []
    sharing: set[date] = set()
    for version in register.versions(changed) if days else ():
        evidence = register.measured(version.result).evidence
        sharing |= _dates_sharing(register, evidence.book) if evidence and evidence.book else set()
    judged, is_reached = [], True
    for day in days:
        if not is_reached and day not in sharing:
            continue
        check = register.check(day)
        old = register.measured(check.result)
        new = with_controls(old, RecordedBefore(register, day))
        has_changed = outcome_of(new) != outcome_of(old)
        if has_changed:
            sha256 = register.journal.keep(new.model_dump_json().encode())
            register.append(
                "check_recorded",
                day,
                **check.model_dump(mode="json", include={"policy", "period", "files", "earlier", "rules", "procedure"}),
                **control_fields(new),
                version=check.version + 1,
                note=_REASON,
                judged_again=True,
                result=sha256,
                documents=[sha256, check.rules, check.procedure],
            )
            judged.append(day)
        # Later checks compare with a sound one, and look no further back.
        is_reached = has_changed or any(name in COMPARING_CONTROLS for name in new.judgement.failed)
    return judged


def _dates_sharing(register: Register, book: BookSummary) -> set[date]:
    """Return the dates of the standing checks of which some version has this book's digest, or one of its files."""
    marks = [EVENTS.c.body.contains(mark) for mark in (book.digest, *book.files[:1]) if mark]
    query = select(EVENTS.c.subject).distinct().where(*register.where_recorded(), or_(*marks))
    return set(map(date.fromisoformat, register.journal.values(query)))
