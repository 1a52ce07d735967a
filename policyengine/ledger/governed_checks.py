"""Checks under the policy in force: which rules a period gets, and what its result then says of them."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from difflib import SequenceMatcher
from functools import lru_cache
from pathlib import Path

from policyengine.basics.dates import long_date
from policyengine.basics.problems import InputError, Problem, Problems, Source
from policyengine.basics.text import in_words, match_key, with_full_stop
from policyengine.compliance.breaches import rests_on_unconfirmed
from policyengine.compliance.procedure import Procedure
from policyengine.evaluation.controls.records import MEMBERS_CONTROL, PARTIAL_BOOK
from policyengine.evaluation.evaluator import CheckInput
from policyengine.evaluation.policy_versions import PolicyChange
from policyengine.evaluation.result import LimitChange, Result, with_cautions
from policyengine.governance.changes import address_changes, changes_between, in_order
from policyengine.governance.versions import PolicyVersion, as_approved
from policyengine.groups.consolidation import consolidated
from policyengine.groups.members import PolicyTree, naming_member
from policyengine.inputs.frames import PeriodData
from policyengine.inputs.period import Period
from policyengine.ledger.access import Access
from policyengine.ledger.events import CheckRecorded, ControlsConfirmed, PolicyApproved, PolicyProposed
from policyengine.ledger.institution import InstitutionLedger, StoredCheck, institutions
from policyengine.ledger.membership import relatives
from policyengine.ledger.refusals import Refusal
from policyengine.ledger.store import Store
from policyengine.loading import (
    FilePath,
    LedgerMembers,
    Progress,
    period_from,
    refuse_repeated_dates,
    with_members_read,
    with_rules,
)
from policyengine.rules.language.controls import CONTROL_TITLES
from policyengine.rules.language.files import BOARD
from policyengine.rules.reading.loading import Policy, load_kept_policy

_MOST_DIFFERENCES_NAMED = 12
#: How alike two ids must be, from 0 to 1, for one to be named in a caution about the other.
_ALIKE = 0.75


def policy_of(ledger: InstitutionLedger, version: PolicyVersion) -> Policy:
    """Return a version's policy as it was proposed, from the files that the ledger keeps."""
    contents = tuple((name, ledger.journal.document(sha256)) for name, sha256 in version.files.items())
    return _loaded(contents, tuple(version.members.items()))


def policy_checked(ledger: InstitutionLedger, check: StoredCheck) -> Policy:
    """Return the policy that a check read, as its files had it. The check must be one whose files were kept."""
    files = (file for file in check.inputs if file.part == "policy")
    contents = tuple((file.name, ledger.journal.document(file.sha256)) for file in files)
    return _loaded(contents, tuple((name, member.institution) for name, member in check.members.items()))


@lru_cache(maxsize=64)
def _loaded(contents: tuple[tuple[str, bytes], ...], member_ids: tuple[tuple[str, str], ...]) -> Policy:
    return load_kept_policy(dict(contents)).with_member_ids(dict(member_ids))


def policy_given(given: CheckInput) -> Policy:
    """Return the policy that a period was read with."""
    return load_kept_policy(given.rulebook.contents).with_member_ids(_member_ids(given))


def _member_ids(given: CheckInput) -> dict[str, str]:
    return {name: member.institution for name, member in given.members.items()}


def governing_policy(ledger: InstitutionLedger, version: PolicyVersion) -> Policy:
    """Return the policy of a version that is in force, with its approval as the ledger has it."""
    return as_approved(policy_of(ledger, version), ledger.policies().approval_of(version))


def ids_in_force(ledger: InstitutionLedger, days: Iterable[date]) -> list[str | None]:
    """Return the id of the version in force on each date. If governed, a date before the first is refused."""
    is_governed = ledger.policies().is_governed
    return [_in_force(ledger, day, ledger.journal.source).id if is_governed else None for day in days]


def has_same_rules(ledger: InstitutionLedger, first: str | None, second: str | None) -> bool:
    """Return whether two versions are one, or one only rewords the other. None stands for a policy from a file."""
    if first is None or second is None:
        return first == second
    return ledger.policies().named(first).rules_id == ledger.policies().named(second).rules_id


def _in_force(ledger: InstitutionLedger, day: date, source: Source) -> PolicyVersion:
    policies = ledger.policies()
    version = policies.in_force(day)
    if version is None:
        raise InputError.at(
            source,
            f"no version of the policy was in force on {day}: the first, {policies.first.id}, has effect from "
            f"{policies.first.effective}. Check the date, or have a version approved with an earlier effective date",
        )
    return version


# Before a check is recorded.


def read_under_versions(
    access: Access,
    sources: Sequence[FilePath | PeriodData],
    members: LedgerMembers,
    *,
    confine_to: Path | None,
    progress: Progress | None,
) -> list[CheckInput]:
    """Return the periods in date order, each with the version in force on its date."""
    with access.reading() as ledger:
        policies = ledger.policies()
        if not policies.is_governed:
            waiting = [version.id for version in policies.versions if version.state == "proposed"]
            remedy = f"have {in_words(waiting, 'or')} approved" if waiting else "propose one and have it approved"
            raise access.store.refusal(f"'{ledger.institution}' has no approved version of its policy; {remedy}")
        approved = [version for version in reversed(policies.versions) if version.state == "approved"]
        currencies = {version.id: policy_of(ledger, version).model.institution.currency for version in approved}
    if not sources:
        raise access.store.refusal("there is no period to check; give at least one")

    def read(source: FilePath | PeriodData) -> Period:
        """The date decides the version, and so the currency; but a period must be read in one to learn its date."""
        errors = []
        for currency in dict.fromkeys(currencies.values()):
            try:
                period = period_from(source, currency, confine_to=confine_to, progress=progress)
            except InputError as error:
                errors.append(error)
                continue
            version = policies.in_force(period.as_of)
            if version is None or currencies[version.rules_id] == currency:
                return period
        raise errors[0]

    problems, periods, inputs = Problems(), [], []
    for source in sources:
        with problems.gathering():
            periods.append(read(source))
    periods.sort(key=lambda period: period.as_of)
    refuse_repeated_dates(periods, problems)
    for period in periods:
        with problems.gathering():
            with access.reading() as ledger:
                policy, version = _policy_for(ledger, period)
            inputs.append(with_members_read(PolicyTree(policy), period, version, members, confine_to))
    problems.raise_if_any()
    return inputs


def under_versions(
    store: Store, inputs: Sequence[CheckInput], *, dry_run: bool
) -> tuple[Sequence[CheckInput], dict[str, list[str]]]:
    """Return the periods as they must be checked, and by institution, cautions on a policy file's unused parts.

    Each governed institution, in a group too, gets its version in force for each period. If it came with a policy
    file, that is refused unless it has the rules of the latest period's version.
    """
    if not store.exists():
        return inputs, {}
    # Reading upgrades an older ledger, which a dry run must leave as it is.
    with store.transaction("rehearse" if dry_run else "read") as journal:
        ledger = InstitutionLedger(journal, inputs[-1].institution, date.today())
        cautions = _files_against_versions(ledger, inputs[-1])
        problems, governed = Problems(), []
        for given in inputs:
            with problems.gathering():
                governed.append(_under_versions(ledger, given))
        problems.raise_if_any()
        return governed, cautions


def _under_versions(ledger: InstitutionLedger, given: CheckInput) -> CheckInput:
    """Return the input itself if it needs no other rules, so that a group is not consolidated again for nothing."""
    if given.recorded_version:
        return given
    problems, members = Problems(), dict(given.members)
    for name, member in given.members.items():
        with naming_member(name, problems):
            members[name] = _under_versions(ledger.of(member.institution), member)
    problems.raise_if_any()
    alone = as_given = given.alone or given
    if ledger.policies().is_governed:
        policy, version = _policy_for(ledger, alone.period)
        if policy.member_ids != _member_ids(given):
            listed = in_words(policy.member_ids) or "no members"
            message = (
                f"has other members than {version}, which governs its date and lists {listed}; record it by itself"
            )
            raise InputError.at(alone.period.source, message)
        if version != given.policy_version:
            alone = with_rules(policy, alone.period, version)
    if alone is as_given and all(members[name] is member for name, member in given.members.items()):
        return given
    return consolidated(alone, members) if members else alone


def _policy_for(ledger: InstitutionLedger, period: Period) -> tuple[Policy, str]:
    """Return the policy in force on a period's date, and the id of its version."""
    version = _in_force(ledger, period.as_of, period.source)
    policy = governing_policy(ledger, version)
    if policy.model.institution.currency != period.currency:
        message = f"was read in {period.currency}, and {version.id} governs it in another currency; record it by itself"
        raise InputError.at(period.source, message)
    return policy, version.id


def policy_on(ledger: InstitutionLedger, day: date, source: Source) -> tuple[Policy, str | None]:
    """Return the policy in force on a date with its version's id; failing any, the last one checked by then."""
    if ledger.policies().is_governed:
        version = _in_force(ledger, day, source)
        return governing_policy(ledger, version), version.id
    days = ledger.dates()
    check = ledger.check(max((checked for checked in days if checked <= day), default=days[0])) if days else None
    if check is None or not check.inputs:
        remedy = "have a version of it approved, or record one check with its policy's file"
        raise InputError.at(source, f"the ledger holds no policy for '{ledger.institution}'; {remedy}")
    return policy_checked(ledger, check), None


def _files_against_versions(ledger: InstitutionLedger, given: CheckInput) -> dict[str, list[str]]:
    """Return each institution's cautions, or refuse at once all the files whose rules are not in force."""
    problems, cautions, is_a_version_needed = Problems(), {}, False
    for member in given.with_all_members():
        own = ledger.of(member.institution)
        if not (member.policy_version or member.recorded_version) and own.policies().is_governed:
            with problems.gathering() if member is given else naming_member(member.institution, problems):
                try:
                    cautions[member.institution] = _file_against_version(own, member)
                except Refusal:
                    is_a_version_needed = True
                    raise
    if problems.found:
        raise Refusal(problems.found, "version" if is_a_version_needed else None)
    return cautions


def _file_against_version(ledger: InstitutionLedger, given: CheckInput) -> list[str]:
    day, source = given.period.as_of, Source(given.rulebook.policy_file)
    version = _in_force(ledger, day, given.period.source)
    changes = changes_between(policy_of(ledger, version), policy_given(given), day)
    differences = [" ".join(filter(None, [change.explanation, change.detail])) for change in changes if change.is_rule]
    if differences:
        more = len(differences) - _MOST_DIFFERENCES_NAMED
        listed = " ".join([*differences[:_MOST_DIFFERENCES_NAMED], *([f"And {more:,} more."] if more > 0 else [])])
        message = (
            f"its rules differ from those of {version.id}, the version of the policy in force on {day}. {listed} "
            f"Record the period under {version.id}, or propose this file as a new version"
        )
        raise Refusal([Problem(source, message)], "version")
    return [
        f"The policy's file differs from {version.id}, whose addresses were used. {change.explanation} "
        "That has no effect until the file is proposed."
        for change in changes
        if change.topic == "address"
    ]


def governed_neighbours(ledger: InstitutionLedger, name: str, own_members: Collection[str]) -> tuple[str, ...] | None:
    """Return None, unless this is a first check in a ledger that holds other, governed institutions.

    Then return the ids of those whose id or name is like this one's. The rest are not this institution's to know of.
    """
    if ledger.count(CheckRecorded):
        return None
    known_apart = {ledger.institution, *own_members, *relatives(ledger)}
    others = [ledger.of(other) for other in institutions(ledger.journal) if other not in known_apart]
    governed = {other.institution: other.policies() for other in others if other.policies().is_governed}
    if not governed:
        return None
    return tuple(
        other
        for other, policies in governed.items()
        if SequenceMatcher(None, match_key(other), match_key(ledger.institution)).ratio() >= _ALIKE
        or any(match_key(version.institution_name) == match_key(name) for version in policies.versions)
    )


# What a recorded check's result says.


def with_governance(
    ledger: InstitutionLedger, check: StoredCheck, result: Result, last_report: Callable[[], StoredCheck | None]
) -> Result:
    """Return the result with the version that governed it, what has changed, and the cautions that follow."""
    # An earlier date is shown as it once stood, but must tell of an approval or a confirmation that came later.
    now = replace(ledger, up_to=None)
    result = with_cautions(result, _new_institution(ledger, check))
    if not now.policies().is_governed:
        return result
    reported = last_report()
    baseline = reported or ledger.versions(ledger.dates()[:1])[0]
    update: dict[str, object] = {}
    if check.policy_version:
        policies = ledger.policies()
        version = policies.named(check.policy_version)
        governing = policies.governing(version, _changes_since(ledger, baseline, version, check.as_of))
        update = {
            "policy_version": governing,
            "limit_changes": tuple(
                _with_approval(ledger, check, change, governing.approved.on) for change in result.limit_changes
            ),
            "awaiting_confirmation": now.unconfirmed(check),
            "notes": (*result.notes, *_confirmations(now, check, result)),
        }
    cautions = [
        *_overtaken(now, check),
        *_changed_addresses(ledger, check, baseline, reported.number if reported else 0),
    ]
    return with_cautions(result.model_copy(update=update), cautions)


def overtaken_by(ledger: InstitutionLedger, check: StoredCheck) -> PolicyVersion | None:
    """Return the version now in force on a check's date, if the check was not made under its rules."""
    version = ledger.policies().in_force(check.as_of)
    return version if version and not has_same_rules(ledger, check.policy_version, version.id) else None


def _overtaken(ledger: InstitutionLedger, check: StoredCheck) -> Iterator[str]:
    version = overtaken_by(ledger, check)
    if version:
        approval = ledger.policies().approval_of(version)
        under = f"version {check.policy_version} of the policy" if check.policy_version else "a policy not on record"
        yield (
            f"This check was made under {under}. Version {version.id}, approved by {approval.by} on "
            f"{long_date(approval.on)}, has effect from {long_date(version.effective)} and so governs this date. "
            "The check stands as it was until it is restated."
        )


def _changes_since(
    ledger: InstitutionLedger, baseline: StoredCheck, version: PolicyVersion, day: date
) -> Sequence[PolicyChange]:
    """Return the net changes, which no order of approving or back-dating the versions between can hide."""
    if baseline.policy_version == version.id:
        return ()
    if baseline.inputs:
        with suppress(InputError):  # the earlier policy may name a regime that has no edition on this date
            return _compared(policy_checked(ledger, baseline), policy_of(ledger, version), day)
    # With no policy to compare with, go by what each version since was found to change.
    changes, seen = list[PolicyChange](), {baseline.policy_version, None}
    while version.id not in seen:
        seen.add(version.id)
        changes += version.changes
        version = ledger.policies().named(version.compared_with or version.id)
    return in_order(changes)


@lru_cache(maxsize=64)
def _compared(old: Policy, new: Policy, day: date) -> tuple[PolicyChange, ...]:
    return tuple(changes_between(old, new, day))


def _with_approval(ledger: InstitutionLedger, check: StoredCheck, change: LimitChange, approved: date) -> LimitChange:
    """Every limit of the board's is approved with its version. A regulator's may move with no act of the board."""
    compared = [version.policy_version for version in ledger.versions([change.since])]
    is_of_a_version = not all(has_same_rules(ledger, earlier, check.policy_version) for earlier in compared)
    is_approved = change.rule.startswith(f"{BOARD}/") or is_of_a_version
    return change.model_copy(update={"approved_on": approved if is_approved else None})


def _changed_addresses(
    ledger: InstitutionLedger, check: StoredCheck, baseline: StoredCheck, since: int
) -> Iterator[str]:
    """Yield a caution for each address changed after the event numbered `since`, even if it was changed back."""
    told = set()
    rewordings = [event for event in ledger.events(PolicyProposed) if event.same_rules_as]
    took_effect: list[PolicyProposed | PolicyApproved] = [*rewordings, *ledger.events(PolicyApproved)]
    for event in (event for event in took_effect if event.number > since):
        version = ledger.policies().named(event.subject)
        for change in event.changes:
            if change.topic == "address" and (change.before, change.after) not in told:
                told.add((change.before, change.after))
                yield (
                    f"{change.explanation} That is by version {version.id} of the policy, which "
                    f"{version.proposed.by} proposed with effect from {long_date(version.effective)}."
                )
    then, now = ledger.document(Procedure, baseline.procedure), ledger.procedure(check)
    old, new = ({name: role.email for name, role in procedure.roles.items()} for procedure in (then, now))
    for change in address_changes(old, new, {name: role.name for name, role in (then.roles | now.roles).items()}):
        if (change.before, change.after) not in told:
            yield change.explanation


def _new_institution(ledger: InstitutionLedger, check: StoredCheck) -> Iterator[str]:
    alike = ledger.versions([check.as_of])[0].beside_governed
    if alike is not None:
        # A group may have listed them together since, and a member is never told of another.
        known_apart = relatives(replace(ledger, up_to=None)) if alike else set()
        named = in_words((f"'{other}'" for other in alike if other not in known_apart), "or")
        yield (
            f"This is the first check under the id '{ledger.institution}', in a ledger that already holds an "
            f"institution with an approved policy. It may be the same bank{f' as {named}' if named else ''}: if so, "
            "that policy and its open breaches have been left out of this check."
        )


def _confirmations(ledger: InstitutionLedger, check: StoredCheck, result: Result) -> Iterator[str]:
    """Yield a note on what has been confirmed, and on each check whose want of confirmation may hold a cure back."""
    wanted = ledger.to_confirm(check)
    for event in ledger.events(ControlsConfirmed, about=[check.as_of]) if wanted else ():
        names = [name for name, digest in event.confirmed.items() if wanted.get(name) == digest]
        if names:
            said = f": {with_full_stop(event.note)}" if event.note else "."
            yield f"{event.by} confirmed {to_confirm_in_words(names)} on {long_date(event.on)}{said}"
    opened = min((breach.since for breach in result.cures_held), default=check.as_of)
    earlier = ledger.measured_on(ledger.dates(after=opened, before=check.as_of))
    for waiting in [*(other for other in earlier if rests_on_unconfirmed(result, other)), ledger.result(check)]:
        if waiting.awaiting_confirmation:
            yield (
                f"A second person has yet to confirm {to_confirm_in_words(waiting.awaiting_confirmation)}, in the "
                f"check as of {long_date(waiting.as_of)}. Until then it lets no cure through."
            )


def to_confirm_in_words(names: Iterable[str]) -> str:
    """Return a phrase such as `the accepted failure of “The book balances”`."""
    others = {PARTIAL_BOOK: "the use of a partial book", MEMBERS_CONTROL: "what is accepted of a member's data"}
    return in_words(others.get(name) or f"the accepted failure of “{CONTROL_TITLES[name]}”" for name in names)
