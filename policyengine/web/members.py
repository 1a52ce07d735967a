"""The members of this request's institution: who they are on a date, and what each has recorded."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from flask import g

from policyengine.basics.problems import Problems
from policyengine.groups.members import naming_member
from policyengine.ledger import membership
from policyengine.ledger.access import Access
from policyengine.ledger.audit import kept_input
from policyengine.ledger.events import CheckRecorded, CheckWithdrawn
from policyengine.ledger.institution import InstitutionLedger, RecordedCheck
from policyengine.mapping.members import MemberPeriods, MemberPeriodSummary, summary_of
from policyengine.reports.context import some_of
from policyengine.web.state import institution, ledger_access, today, workbench

_DATES_OFFERED = 6
_MOST_NAMED = 8


@dataclass(frozen=True)
class Roll:
    """A group's members on one date."""

    as_of: date
    members: list[membership.GroupMember]
    check: RecordedCheck | None
    """The group's own that stands for the date."""
    dates: list[date]
    """The latest that the group or any member has recorded, oldest first."""

    @property
    def missing(self) -> list[membership.GroupMember]:
        """Those that the group has no period of."""
        return [member for member in self.members if member.check is None]

    @property
    def changed(self) -> list[membership.GroupMember]:
        """Those whose standing check is not the one that the group's rests on."""
        if self.check is None:
            return []
        return [member for member in self.members if member.joined and not member.is_consolidated]

    @staticmethod
    def names_of(members: Iterable[membership.GroupMember]) -> str:
        """Return the first few in words, each by its own name where the group may know that."""
        return some_of([member.institution_name or member.name for member in members], _MOST_NAMED, ", ")

    def was_consolidated(self, member: membership.GroupMember) -> bool:
        """Return whether the group's check has any version of this member's."""
        return self.check is not None and any(
            used.institution == member.institution for used in self.check.members.values()
        )


def is_group() -> bool:
    """Return whether the ledger knows this request's institution as a group."""
    return workbench().groups.is_group(institution())


def roll_on(as_of: date | None, last_quarter_end: date) -> Roll:
    """Return the members on a date. By default it is the latest recorded, or the next quarter's once that is done."""
    with ledger_access().reading(today()) as record:
        dates = _recent_dates(record)
        if as_of is None:
            as_of = max(dates, default=last_quarter_end)
            as_of = max(as_of, last_quarter_end) if record.checks([as_of]) else as_of
        members = membership.members_on(record, as_of, _listed(record, as_of))
        check = next((check for check in reversed(record.recorded_checks([as_of])) if not check.withdrawn), None)
    return Roll(as_of, members, check, sorted({*dates, as_of}))


def _listed(record: InstitutionLedger, day: date) -> Mapping[str, str]:
    """Return the members' ids by name. Until a version is approved, they are those that a period is checked with."""
    if record.policies().is_governed:
        return membership.members_listed(record, day)
    if record.dates(last=1):
        checked = record.checks([day]).get(day) or record.check()
        return {name: member.institution for name, member in checked.members.items()}
    return next(reversed(membership.members_to_come(record)), {})


def _recent_dates(record: InstitutionLedger) -> list[date]:
    members = membership.members_on(record, record.today, _listed(record, record.today))
    ledgers = [record, *(record.of(member.institution) for member in members if member.joined)]
    return sorted({day for own in ledgers for day in own.dates(last=_DATES_OFFERED)})[-_DATES_OFFERED:]


def _standing(listed: Mapping[str, str], as_of: date) -> list[membership.GroupMember]:
    if not (listed and g.is_in_ledger):
        return [membership.GroupMember(name=name, institution=known, as_of=as_of) for name, known in listed.items()]
    with ledger_access().reading(today()) as record:
        return membership.members_on(record, as_of, listed)


def member_periods(listed: Mapping[str, str], as_of: date) -> MemberPeriods:
    """Return what these members have recorded for a date. Raises `InputError` if a member's files are not kept."""
    recorded, missing, problems, ledger = {}, [], Problems(), workbench().settings.ledger
    for member in _standing(listed, as_of):
        if member.check is None:
            missing.append(member.name)
            continue
        files = tuple(member.check.files.values())
        with naming_member(member.name, problems):
            recorded[member.name] = _summary(ledger, member.institution, as_of, member.check.version, files)
    problems.raise_if_any()
    return MemberPeriods(recorded, tuple(missing))


@lru_cache(maxsize=256)
def _summary(ledger: str, member: str, as_of: date, version: int, files: Hashable) -> MemberPeriodSummary:
    """`files` only keeps the answer apart from that of another ledger which was once in the same place."""
    return summary_of(kept_input(Access(ledger, member), as_of, version))


def member_versions(listed: Mapping[str, str], as_of: date) -> dict[str, int]:
    """Return, by name, the version of each member's check that stands for a date."""
    return {member.name: member.check.version for member in _standing(listed, as_of) if member.check}


def members_basis() -> tuple[Hashable, ...]:
    """Return what changes whenever a member joins or leaves, or records, restates or withdraws a check."""
    if not (g.is_in_ledger and is_group()):
        return ()
    with ledger_access().reading(today()) as record:
        versions = (version.members for version in record.policies().versions)
        listed = {member for members in (_listed(record, today()), *versions) for member in members.values()}
        joined = (own for own in map(record.of, sorted(listed)) if membership.has_joined(own, record.institution))
        return tuple((own.institution, own.count(CheckRecorded), own.count(CheckWithdrawn)) for own in joined)
