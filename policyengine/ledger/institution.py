"""One institution's part of the ledger: its events, and the checks that they record."""

import hashlib
import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Self, TypeVar, cast

from pydantic import Field
from sqlalchemy import ColumnElement, exists, func, select

from policyengine.basics.problems import InputError
from policyengine.compliance.breaches import Breach
from policyengine.compliance.escalation import Cause
from policyengine.compliance.identity import FindingIndex
from policyengine.compliance.procedure import Procedure, WorkingDays
from policyengine.evaluation.controls.records import MEMBERS_CONTROL, PARTIAL_BOOK
from policyengine.evaluation.records import Record
from policyengine.evaluation.responses import Entry, Signature
from policyengine.evaluation.result import Result
from policyengine.evaluation.status import Status
from policyengine.evaluation.terms import Terms
from policyengine.governance.versions import PolicyHistory, PolicyVersion
from policyengine.groups.results import with_members
from policyengine.ledger.events import (
    CheckRecorded,
    CheckReviewed,
    CheckWithdrawn,
    ControlsConfirmed,
    KeptFile,
    LedgerEvent,
    MemberCheck,
    PolicyApproved,
    PolicyDeclined,
    PolicyProposed,
    typed_event,
)
from policyengine.ledger.journal import Journal, StoredEvent
from policyengine.ledger.tables import EVENTS

_SUBJECTS_A_QUERY = 500
_DOCUMENTS_HELD = 24
_LATER = EVENTS.alias("later")

Document = TypeVar("Document", bound=Record)
Wanted = TypeVar("Wanted", bound=LedgerEvent)


class RecordedCheck(Record):
    """One version of a reporting date's check."""

    as_of: date
    version: int
    """1, and one more for each restatement."""
    status: Status
    """Of its limits and requirements, and any members'."""
    provisional: bool = False
    """A control on its data failed."""
    by: str
    on: date
    reason: str | None
    """Why it replaced the version before."""
    policy: str
    period: str
    """With `policy`, the files as they were named."""
    files: dict[str, str]
    """The SHA-256 of every file read."""
    withdrawn: Signature | None = None
    """Its note is the reason."""
    policy_version: str | None = None
    """The version of the policy that it was checked under, if the institution was governed."""
    members: dict[str, MemberCheck] = Field(default_factory=dict)
    """For a group, by name, the versions of its members' checks that it rests on."""


class StoredCheck(RecordedCheck):
    """A recorded check, with the hashes of the documents that the ledger keeps of it."""

    number: int
    """Of its event."""
    result: str
    rules: str
    procedure: str
    """With the two before it, the SHA-256 of a document."""
    earlier: dict[date, str]
    """The results whose figures its formulas read."""
    judged_again: bool = False
    inputs: tuple[KeptFile, ...] = ()
    beside_governed: tuple[str, ...] | None = None
    outer_names: tuple[str, ...] = ()


class Review(Record):
    """What one check hands on to the next."""

    breaches: dict[str, Breach]
    """By finding key."""
    standing: dict[str, Cause]
    """By the id of a notice or action."""


NOT_REVIEWED = Review.model_construct(breaches={}, standing={})
#: An institution whose policy has been proposed is in the ledger before it has a check.
_BEFORE_ANY_CHECK = Procedure.model_construct(
    year_end=12,
    working_days=WorkingDays.model_construct(),
    roles={},
    steps=(),
    duties=(),
    tightens={},
    terms=Terms.model_construct(),
)


@dataclass(frozen=True)
class InstitutionLedger:
    """An institution's events within one transaction, as on `today` and in the name of `by`.

    With `up_to`, it is the ledger as it stood after the event of that number.
    """

    journal: Journal
    institution: str
    today: date
    by: str = ""
    up_to: int | None = None
    _documents: dict[str, Any] = field(default_factory=dict)
    _policies: dict[int | None, PolicyHistory] = field(default_factory=dict)
    _others: dict[str, "InstitutionLedger"] = field(default_factory=dict)

    def of(self, institution: str) -> "InstitutionLedger":
        """Return another institution's part of the ledger, at the same moment and in the same name."""
        if institution == self.institution:
            return self
        if institution not in self._others:
            self._others[institution] = InstitutionLedger(self.journal, institution, self.today)
        return replace(self._others[institution], today=self.today, by=self.by, up_to=self.up_to)

    def as_after(self, event: LedgerEvent | StoredEvent) -> Self:
        """Return the ledger as it stood just after an event, on that event's day."""
        return replace(self, today=event.on, up_to=event.number)

    def refusal(self, message: str) -> InputError:
        """Return the error for something that this ledger cannot do, for the caller to raise."""
        return InputError.at(self.journal.source, message)

    # Events.

    def append(self, event: LedgerEvent) -> None:
        """Add an event, in the name of `by` and dated `today`."""
        self.journal.append(self.institution, event.kind, event.subject, self.by, self.today, event.body())
        if isinstance(event, PolicyProposed | PolicyApproved | PolicyDeclined):
            self._policies.clear()

    def events(self, *types: type[Wanted], about: Collection[object] | None = None) -> Iterator[Wanted]:
        """Yield the events of these classes, or only those `about` some subjects. Each subject's come oldest first."""
        conditions = self.where(*types)
        if about is None:
            queries = [conditions]
        else:
            subjects = sorted(set(map(str, about)))
            queries = [
                [*conditions, EVENTS.c.subject.in_(subjects[start : start + _SUBJECTS_A_QUERY])]
                for start in range(0, len(subjects), _SUBJECTS_A_QUERY)
            ]
        for query in queries:
            yield from (cast(Wanted, typed_event(stored)) for stored in self.journal.coherent_events(*query))

    def where(self, *types: type[LedgerEvent]) -> list[ColumnElement[bool]]:
        """Return the SQL conditions that select this institution's events of these classes."""
        kinds = [event_type.kind for event_type in types]
        conditions = [EVENTS.c.institution == self.institution, EVENTS.c.kind.in_(kinds)]
        return conditions if self.up_to is None else [*conditions, EVENTS.c.number <= self.up_to]

    def where_recorded(self) -> list[ColumnElement[bool]]:
        """Return the SQL conditions that select the events recording a check, other than one since withdrawn."""
        withdrawal = exists().where(
            _LATER.c.institution == self.institution,
            _LATER.c.kind == CheckWithdrawn.kind,
            _LATER.c.subject == EVENTS.c.subject,
            _LATER.c.number.between(EVENTS.c.number, self.up_to or self.journal.length),
        )
        return [*self.where(CheckRecorded), ~withdrawal]

    def count(self, event_type: type[LedgerEvent]) -> int:
        """Return how many events of a class there are."""
        return int(self.journal.values(select(func.count()).select_from(EVENTS).where(*self.where(event_type)))[0])

    def last_number(self, event_type: type[LedgerEvent], *conditions: ColumnElement[bool]) -> int:
        """Return the number of the last event of a class that meets the conditions, or 0 if there is none."""
        query = select(func.max(EVENTS.c.number)).where(*self.where(event_type), *conditions)
        return int(self.journal.values(query)[0] or 0)

    def subjects_without(self, begun: type[LedgerEvent], ended: type[LedgerEvent]) -> set[str]:
        """Return the subjects that have an event of the first class and none of the second."""
        having, lacking = (select(EVENTS.c.subject).where(*self.where(event_type)) for event_type in (begun, ended))
        return set(self.journal.values(select(having.except_(lacking).subquery())))

    # Versions of the policy.

    def policies(self) -> PolicyHistory:
        """Return every version of the policy. Nothing that is done to a check changes them."""
        if self.up_to not in self._policies:
            versions: dict[str, PolicyVersion] = {}
            for event in self.events(PolicyProposed, PolicyApproved, PolicyDeclined):
                # Put back at the end, since of two versions with one date the later approved is in force.
                versions[event.subject] = _version_after(event, versions.pop(event.subject, None))
            self._policies[self.up_to] = PolicyHistory(tuple(versions.values()))
        return self._policies[self.up_to]

    # Checks.

    def dates(self, *, after: date | None = None, before: date | None = None, last: int | None = None) -> list[date]:
        """Return the reporting dates that have a check, in order; or only the `last` so many."""
        query = select(EVENTS.c.subject).distinct().where(*self.where_recorded())
        if after:
            query = query.where(EVENTS.c.subject > str(after))
        if before:
            query = query.where(EVENTS.c.subject < str(before))
        return sorted(map(date.fromisoformat, self.journal.values(query.order_by(EVENTS.c.subject.desc()).limit(last))))

    def has_a_check(self) -> bool:
        """Return whether a check stands. If none does although other events follow from one, that is damage."""
        if self.dates(last=1):
            return True
        own = self.journal.events(EVENTS.c.institution == self.institution)
        if any(event.kind == CheckReviewed.kind for event in own):
            raise self.journal.damage("the events that record the checks have been altered or removed")
        return False

    def date_before(self, day: date) -> date | None:
        """Return the last reporting date before this day, or None."""
        return max(self.dates(before=day, last=1), default=None)

    def recorded_date(self, as_of: date | None = None) -> date:
        """Return the date given, or by default the latest. A date with no check is refused."""
        if as_of is None:
            latest = self.dates(last=1)
            if not latest:
                raise self.no_check(None)
            return latest[0]
        if not self.checks([as_of]):
            raise self.no_check(as_of)
        return as_of

    def no_check(self, as_of: date | None) -> InputError:
        """Return the error for a date that has no check, for the caller to raise."""
        if not self.has_a_check() or as_of is None:
            return self.refusal(f"no check is recorded for '{self.institution}' yet; record a period first")
        versions = self.versions([as_of])
        withdrawn = versions[-1].withdrawn if versions else None
        if withdrawn:
            return self.refusal(f"the check as of {as_of} was withdrawn by {withdrawn.by} on {withdrawn.on}")
        nearest = self.date_before(as_of) or self.dates(after=as_of)[0]
        return self.refusal(f"no check is recorded as of {as_of}; did you mean {nearest}?")

    def versions(self, days: Collection[object] | None = None) -> list[StoredCheck]:
        """Return every version of these dates' checks, withdrawn ones too. Each date's come oldest first."""
        found: list[StoredCheck] = []
        for event in self.events(CheckRecorded, CheckWithdrawn, about=days):
            as_of = date.fromisoformat(event.subject)
            if isinstance(event, CheckRecorded):
                found.append(StoredCheck(**dict(event), as_of=as_of, reason=event.note))
                continue
            withdrawn = {"withdrawn": event.signature()}
            found = [
                check.model_copy(update=withdrawn) if check.as_of == as_of and not check.withdrawn else check
                for check in found
            ]
        return found

    def recorded_checks(self, days: Collection[date] | None = None) -> list[RecordedCheck]:
        """Return the versions as users see them, in date order."""
        in_order = sorted(self.versions(days), key=lambda check: (check.as_of, check.version))
        return [RecordedCheck(**check.model_dump()) for check in in_order]

    def checks(self, days: Collection[date]) -> dict[date, StoredCheck]:
        """Return the version that stands, for those of these dates that have one."""
        return {check.as_of: check for check in self.versions(days) if not check.withdrawn}

    def check(self, as_of: date | None = None) -> StoredCheck:
        """Return the version that stands for a date, by default the latest. A date with no check is refused."""
        day = as_of or self.recorded_date()
        check = self.checks([day]).get(day)
        if check is None:
            raise self.no_check(day)
        return check

    def ending(self, check: StoredCheck) -> CheckRecorded | CheckWithdrawn | None:
        """Return the event that replaced or withdrew a version, or None while it stands."""
        for event in self.events(CheckRecorded, CheckWithdrawn, about=[check.as_of]):
            if event.number > check.number and isinstance(event, CheckRecorded | CheckWithdrawn):
                return event
        return None

    def when_in_force(self, check: StoredCheck) -> Self:
        """Return the ledger as it was just before a version was replaced or withdrawn; or as it is, if that stands."""
        ending = self.ending(check)
        if ending is None:
            return self
        own = EVENTS.c.institution == self.institution
        query = select(func.max(EVENTS.c.number)).where(own, EVENTS.c.number < ending.number)
        (last,) = self.journal.events(EVENTS.c.number == self.journal.values(query)[0])
        return self.as_after(last)

    def member_checks(self, check: StoredCheck) -> dict[str, tuple["InstitutionLedger", StoredCheck]]:
        """Return by name each member's part of the ledger, and the version of its check that a group's rests on."""
        found = {}
        for name, member in check.members.items():
            own = self.of(member.institution)
            versions = [old for old in own.versions([check.as_of]) if old.version == member.version]
            if not versions or versions[0].result != member.result:
                raise self.journal.damage(f"the check of the member {name} as of {check.as_of} is missing")
            found[name] = own, versions[0]
        return found

    def all_member_checks(
        self, check: StoredCheck
    ) -> Iterator[tuple[tuple[str, ...], "InstitutionLedger", StoredCheck]]:
        """Yield what `member_checks` returns, for members' members too, each after the names that lead to it."""
        for name, (own, version) in self.member_checks(check).items():
            yield (name,), own, version
            yield from (((name, *path), inner, theirs) for path, inner, theirs in own.all_member_checks(version))

    def about(self, check: StoredCheck, member: str | None) -> tuple["InstitutionLedger", StoredCheck] | None:
        """Return the ledger and check that hold the findings of a member, by its id, or with None the check's own.

        The member's is as it was while that version stood. Returns None if the check has no such member.
        """
        if member is None:
            return self, check
        found = ((own, version) for _, own, version in self.all_member_checks(check) if own.institution == member)
        return next(((own.when_in_force(version), version) for own, version in found), None)

    # Documents.

    def keep(self, document: Record) -> str:
        """Store a record and return its SHA-256. The order of keys does not count, so it is stored once."""
        return self.journal.keep(json.dumps(document.model_dump(mode="json"), sort_keys=True).encode())

    def document(self, model: type[Document], sha256: str) -> Document:
        """Return a stored record. Those last used are held, since one command reads a few of them many times."""
        found: Document = self._documents.pop(sha256, None) or model.model_validate_json(self.journal.document(sha256))
        self._documents[sha256] = found
        if len(self._documents) > _DOCUMENTS_HELD:
            del self._documents[next(iter(self._documents))]
        return found

    def measured(self, sha256: str) -> Result:
        """Return a check's figures and findings as they were stored, before escalation."""
        return self.document(Result, sha256)

    def result(self, check: StoredCheck) -> Result:
        """Return a check's figures and findings, with the terms that they were measured by."""
        terms, awaiting = self.document(Procedure, check.procedure).terms, self.unconfirmed(check)
        return self.measured(check.result).model_copy(update={"terms": terms, "awaiting_confirmation": awaiting})

    def whole_result(self, check: StoredCheck) -> Result:
        """Return a check's `result`; for a group, with its members' and the worst status of them all."""
        members = {name: own.whole_result(version) for name, (own, version) in self.member_checks(check).items()}
        return with_members(self.result(check), members)

    def unconfirmed(self, check: StoredCheck) -> tuple[str, ...]:
        """Return the names of all that awaits a second person. `members` stands for anything at a group's members."""
        awaited = {name: member for name, member in check.members.items() if member.awaited_confirmation}
        members = self.member_checks(check.model_copy(update={"members": awaited})).values() if awaited else ()
        at_members = [MEMBERS_CONTROL] if any(own.unconfirmed(version) for own, version in members) else []
        return tuple(dict.fromkeys([*self.awaiting_confirmation(check), *at_members]))

    def to_confirm(self, check: StoredCheck) -> dict[str, str]:
        """Return what a governed check takes on one person's word, each with a digest of the data that it concerns."""
        result = self.measured(check.result)
        if not check.policy_version or not result.evidence:
            return {}
        names = [control.name for control in result.controls if control.status == "accepted"]
        before = self.date_before(check.as_of) if result.evidence.partial_book else None
        if before:
            earlier = self.measured(self.check(before).result).evidence
            names += [] if earlier and earlier.partial_book else [PARTIAL_BOOK]
        files = sorted(file.sha256 for file in check.inputs if file.part == "period")
        digests = {}
        for name in names:
            keys = {key for failure in result.judgement.failures if failure.control == name for key in failure.keys}
            digests[name] = hashlib.sha256(json.dumps([files, sorted(keys)]).encode()).hexdigest()
        return digests

    def awaiting_confirmation(self, check: StoredCheck) -> dict[str, str]:
        """Return the part of `to_confirm` that no second person has confirmed."""
        wanted = self.to_confirm(check)
        events = self.events(ControlsConfirmed, about=[check.as_of]) if wanted else ()
        confirmed = {pair for event in events for pair in event.confirmed.items()}
        return {name: digest for name, digest in wanted.items() if (name, digest) not in confirmed}

    def measured_on(self, days: Collection[date]) -> list[Result]:
        """Return the `whole_result` of those of these dates that have a check, in order."""
        return [self.whole_result(check) for _, check in sorted(self.checks(days).items())]

    def latest(self) -> Result:
        """Return the `whole_result` of the latest date."""
        return self.whole_result(self.check())

    def findings(self, check: StoredCheck) -> FindingIndex:
        """Return a check's findings by key."""
        return FindingIndex(self.result(check))

    def findings_before(self, day: date) -> Iterator[FindingIndex]:
        """Yield the findings of the checks before a date, latest first, reading each only when it is asked for."""
        earlier = self.date_before(day)
        while earlier:
            yield self.findings(self.check(earlier))
            earlier = self.date_before(earlier)

    def procedure(self, check: StoredCheck | None = None) -> Procedure:
        """Return the roles, steps and duties that a check was recorded with, by default the latest check.

        Mail goes where the policy in force today says, so a new address needs no new check.
        """
        days = [] if check else self.dates(last=1)
        if not (check or days):
            return _BEFORE_ANY_CHECK
        procedure = self.document(Procedure, (check or self.check(days[0])).procedure)
        version = self.policies().in_force(self.today)
        if version is None:
            return procedure
        addressed = {
            name: procedure.role(name).model_copy(update={"email": email}) for name, email in version.addresses.items()
        }
        return procedure.model_copy(update={"roles": procedure.roles | addressed})

    def review(self, day: date | None) -> Review | None:
        """Return what a date's check hands on to the next, or None if it has not been reviewed."""
        events = list(self.events(CheckReviewed, CheckWithdrawn, about=[day])) if day else []
        if not events or not isinstance(events[-1], CheckReviewed):
            return None
        return self.document(Review, events[-1].documents[0])

    def reviews(self) -> Iterator[tuple[date, Review]]:
        """Yield each reporting date with its review, in order."""
        kept: dict[str, str] = {}
        for event in self.events(CheckReviewed, CheckWithdrawn):
            if isinstance(event, CheckReviewed):
                kept[event.subject] = event.documents[0]
            else:
                kept.pop(event.subject, None)
        return ((date.fromisoformat(day), self.document(Review, sha256)) for day, sha256 in sorted(kept.items()))


def _version_after(event: LedgerEvent, version: PolicyVersion | None) -> PolicyVersion:
    if isinstance(event, PolicyProposed):
        state = "reworded" if event.same_rules_as else "proposed"
        return PolicyVersion(**dict(event), id=event.subject, state=state, proposed=event.signature())
    assert version is not None
    if isinstance(event, PolicyApproved):
        approval = Entry(**dict(event.signature()), evidence=event.evidence)
        compared = {name: getattr(event, name) for name in ("compared_with", "same_rules_as", "changes")}
        return version.model_copy(update={"state": "approved", "approved": approval, **compared})
    return version.model_copy(update={"state": "declined", "declined": event.signature()})


def institutions(journal: Journal) -> list[str]:
    """Return the id of every institution in the ledger."""
    return sorted(journal.values(select(EVENTS.c.institution).distinct()))
