"""Who belongs to a group. It takes both sides: the group's policy lists the member, and the member has joined.

A group reads its members' records, and anyone can write an id in a policy. So joining is an event of the member's own.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date

from policyengine.basics.dates import long_date
from policyengine.basics.text import with_full_stop
from policyengine.evaluation.records import Record
from policyengine.evaluation.responses import Signature
from policyengine.evaluation.status import STATUS_WORDS
from policyengine.ledger.acts import not_before, required, words
from policyengine.ledger.events import CheckWithdrawn, GroupJoined, GroupLeft, MemberCheck
from policyengine.ledger.institution import InstitutionLedger, RecordedCheck, StoredCheck, institutions


class Membership(Record):
    """How an institution stands with one group."""

    group: str
    """Its id."""
    group_name: str | None
    """None while the ledger holds nothing of it."""
    name: str | None
    """The institution's name in the group's policy today, or in a version to come. None where neither lists it."""
    joined: Signature | None
    """Who agreed to it for the institution. None until someone has, and after it has left."""
    is_member: bool
    """It has joined, and the group's policy lists it today."""
    has_left: bool = False


class GroupMember(Record):
    """One member of a group, at a reporting date. Of one that has not joined, only what the group wrote is given."""

    name: str
    institution: str
    as_of: date
    joined: Signature | None = None
    institution_name: str | None = None
    check: RecordedCheck | None = None
    """Its own check that stands for the date, or None if it has recorded none."""
    is_consolidated: bool = False
    """The group's check of the date rests on that very version."""


# The member's side.


def groups_joined(member: InstitutionLedger) -> dict[str, Signature]:
    """Return who agreed, and when, for each group that the institution has joined and not left, by its id."""
    last = {event.subject: event for event in member.events(GroupJoined, GroupLeft)}
    return {group: event.signature() for group, event in last.items() if isinstance(event, GroupJoined)}


def has_joined(member: InstitutionLedger, group: str) -> bool:
    """Return whether the institution has joined a group, and not left it."""
    return group in groups_joined(member)


def has_left(member: InstitutionLedger, group: str) -> bool:
    """Return whether the institution has left a group, and not joined it again."""
    return any(member.events(GroupLeft, about=[group])) and not has_joined(member, group)


def join(member: InstitutionLedger, group: str, note: str | None) -> Membership:
    """Record that the institution agrees to be read and consolidated by a group."""
    group = required(member, group, "the group's id")
    if group == member.institution:
        raise member.refusal(f"'{group}' cannot join itself; give the group's id, and the member as the institution")
    joined = groups_joined(member).get(group)
    if joined:
        raise member.refusal(f"'{member.institution}' joined '{group}' on {joined.on}, as agreed by {joined.by}")
    member.append(GroupJoined(subject=group, note=words(note)))
    return _membership(member, group)


def leave(member: InstitutionLedger, group: str, reason: str) -> Membership:
    """Record that the institution no longer agrees to that."""
    joined = groups_joined(member).get(group)
    if joined is None:
        raise member.refusal(f"'{member.institution}' has not joined '{words(group)}'; look in its list of groups")
    not_before(member, joined.on, f"it joined '{group}'")
    member.append(GroupLeft(subject=group, note=required(member, reason, "the reason")))
    return _membership(member, group)


def memberships(member: InstitutionLedger) -> list[Membership]:
    """Return the groups that the institution has joined, and those that list it or propose to."""
    others = {*institutions(member.journal), *groups_joined(member)} - {member.institution}
    found = (_membership(member, group) for group in sorted(others))
    return [membership for membership in found if membership.joined or membership.name]


def _membership(member: InstitutionLedger, group_id: str) -> Membership:
    group, joined = member.of(group_id), groups_joined(member).get(group_id)
    listed = members_listed(group, group.today)
    names = (
        name for ids in (listed, *members_to_come(group)) for name, known in ids.items() if known == member.institution
    )
    name = next(names, None)
    return Membership(
        group=group_id,
        group_name=_name_of(group) if name else None,
        name=name,
        joined=joined,
        is_member=bool(joined) and member.institution in listed.values(),
        has_left=has_left(member, group_id),
    )


def groups_above(member: InstitutionLedger) -> list[str]:
    """Return the ids of the groups that hold the institution today, then of those that hold them."""
    chain = [member.institution]
    for institution in chain:
        for group in groups_joined(member.of(institution)):
            if group not in chain and institution in members_listed(member.of(group), member.today).values():
                chain.append(group)
    return chain[1:]


def relatives(member: InstitutionLedger) -> set[str]:
    """Return the ids of the institution's groups and of all else in them, by any approved version or latest check."""
    families = []
    for group in map(member.of, institutions(member.journal)):
        approved = (version for version in group.policies().versions if version.approved)
        listed = [known for version in approved for known in version.members.values()]
        checked = group.checks(group.dates(last=1)).values()
        families.append(
            {group.institution, *listed, *(own.institution for check in checked for own in check.members.values())}
        )
    found, size = {member.institution}, 0
    while size < len(found):
        size = len(found)
        found = found.union(*(family for family in families if family & found))
    return found - {member.institution}


# The group's side.


def members_listed(group: InstitutionLedger, day: date) -> dict[str, str]:
    """Return each member's id by its name: as the version in force has them, or failing any, the last check by then."""
    policies = group.policies()
    if policies.is_governed:
        version = policies.in_force(day)
        return dict(version.members) if version else {}
    checked = day if group.checks([day]) else group.date_before(day)
    return {name: member.institution for name, member in group.check(checked).members.items()} if checked else {}


def members_to_come(group: InstitutionLedger) -> list[dict[str, str]]:
    """Return the members' ids by name in each version that is proposed, or approved for a later date."""
    return [
        version.members
        for version in group.policies().versions
        if version.state == "proposed" or (version.state == "approved" and version.effective > group.today)
    ]


def members_on(
    group: InstitutionLedger, as_of: date | None = None, listed: Mapping[str, str] | None = None
) -> list[GroupMember]:
    """Return the members on a reporting date, by default the latest that the group or any member has recorded.

    `listed` gives their ids by name, for a policy that is not the one on record.
    """
    day = as_of or _latest_date(group)
    own = group.checks([day]).get(day)
    used = {member.institution: member.version for member in own.members.values()} if own else {}
    found = []
    for name, institution in (members_listed(group, day) if listed is None else listed).items():
        member = group.of(institution)
        joined = groups_joined(member).get(group.institution)
        if joined is None:
            found.append(GroupMember(name=name, institution=institution, as_of=day))
            continue
        check = next((check for check in reversed(member.recorded_checks([day])) if not check.withdrawn), None)
        found.append(
            GroupMember(
                name=name,
                institution=institution,
                as_of=day,
                joined=joined,
                institution_name=_name_of(member),
                check=check,
                is_consolidated=check is not None and used.get(institution) == check.version,
            )
        )
    return found


def _latest_date(group: InstitutionLedger) -> date:
    members = map(group.of, members_listed(group, group.today).values())
    ledgers = [group, *(member for member in members if has_joined(member, group.institution))]
    return max((day for ledger in ledgers for day in ledger.dates(last=1)), default=group.today)


def _name_of(ledger: InstitutionLedger) -> str | None:
    policies = ledger.policies()
    version = policies.in_force(ledger.today)
    if version is None and ledger.dates(last=1):
        return ledger.measured(ledger.check().result).institution_name
    version = version or next(reversed(policies.versions), None)
    return version.institution_name if version else None


def member_check(member: InstitutionLedger, day: date) -> MemberCheck:
    """Return what a group's check keeps of the member's that stands for a date."""
    check = member.check(day)
    return MemberCheck(
        institution=member.institution,
        version=check.version,
        status=check.status,
        result=check.result,
        awaited_confirmation=bool(member.unconfirmed(check)),
    )


def members_in_sight(group: InstitutionLedger, check: StoredCheck) -> dict[str, tuple[InstitutionLedger, StoredCheck]]:
    """Return what `member_checks` does, but with the record of a member that has left ending where it left."""
    found = group.member_checks(check)
    for name, (member, version) in found.items():
        changes = list(member.events(GroupJoined, GroupLeft, about=[group.institution]))
        if changes and isinstance(changes[-1], GroupLeft):
            found[name] = member.as_after(changes[-1]), version
    return found


def _all_in_sight(group: InstitutionLedger, check: StoredCheck) -> Iterator[tuple[InstitutionLedger, StoredCheck]]:
    for member, version in members_in_sight(group, check).values():
        yield member, version
        yield from _all_in_sight(member, version)


def changed_members(group: InstitutionLedger, check: StoredCheck) -> Iterator[str]:
    """Yield a caution for each member's check that has been replaced or withdrawn since a group's rested on it."""
    # An earlier date is shown as it once stood, but must tell of what came later.
    for member, version in _all_in_sight(replace(group, up_to=None), check):
        ending = member.ending(version)
        if ending is None:
            continue
        fate = "withdrawn" if isinstance(ending, CheckWithdrawn) else "restated"
        standing = member.checks([check.as_of]).get(check.as_of)
        is_now = f" It now finds: {STATUS_WORDS[standing.status].lower()}." if standing else ""
        yield (
            f"The check of the member {member.measured(version.result).institution_name} as of "
            f"{long_date(check.as_of)} was {fate} by {ending.by} on {long_date(ending.on)}: "
            f"{with_full_stop(ending.note or '')}{is_now} The group's check rests on the earlier figures until it is "
            "restated too."
        )
