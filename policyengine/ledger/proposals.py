"""Proposing, approving and declining versions of the policy, and showing them as they stand."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from policyengine.basics.dates import day_or_today, long_date
from policyengine.basics.problems import InputError
from policyengine.basics.text import counted, in_words, sentence
from policyengine.evaluation.policy_versions import PolicyChange
from policyengine.evaluation.responses import Signature
from policyengine.governance.changes import addresses_of, changes_between
from policyengine.governance.substance import require_sound, under_study
from policyengine.governance.versions import PolicyHistory, PolicyVersion, TrialCheck, as_approved
from policyengine.ledger import audit, trials
from policyengine.ledger.access import Access
from policyengine.ledger.acts import item_id, kept_evidence, not_before, required, same_person, words
from policyengine.ledger.events import PolicyApproved, PolicyDeclined, PolicyProposed
from policyengine.ledger.governed_checks import overtaken_by, policy_of
from policyengine.ledger.institution import InstitutionLedger
from policyengine.ledger.kept_files import places_in_a_folder
from policyengine.ledger.membership import has_joined
from policyengine.loading import Progress
from policyengine.rules.reading.loading import Policy

_MOST_DATES_NAMED = 6


def propose(
    access: Access,
    policy: Policy,
    *,
    effective: date,
    reason: str | None,
    by: str,
    today: date | None,
    progress: Progress | None = None,
) -> PolicyVersion:
    """Keep a policy as a new version, making the ledger if need be, and return it with what it changes."""
    institution = policy.model.institution
    access.require_institution(institution.id)
    by, today, effective = access.person(by), day_or_today(today), day_or_today(effective)
    policy = _with_members_known(access, policy)
    require_sound(policy, effective)
    # Tried before taking the writer's turn, so that a long check keeps nobody waiting.
    trial = _trial(Access(access.location, institution.id), policy, Signature(by=by, on=today), progress)
    with access.store.transaction("create") as journal:
        ledger = InstitutionLedger(journal, institution.id, today, by)
        files = {name: journal.keep(content) for name, content in policy.contents.items()}
        event = PolicyProposed(
            subject=f"P-{ledger.count(PolicyProposed) + 1}",
            title=policy.model.title or "Interest rate risk policy",
            institution_name=institution.name,
            effective=effective,
            note=words(reason),
            files=files,
            addresses=addresses_of(under_study(policy).rulebook(effective)),
            **_comparison(ledger, policy, effective),
            trial=trial,
            documents=tuple(files.values()),
            members=policy.member_ids,
        )
        ledger.append(event)
        return version_named(ledger, event.subject)


def _with_members_known(access: Access, policy: Policy) -> Policy:
    """Return the policy with every member's id. With no file to read, a path means whom it meant the last time."""
    if len(policy.member_ids) < len(policy.model.members) and access.store.exists():
        with access.store.transaction("read") as journal:
            ledger = InstitutionLedger(journal, policy.model.institution.id, date.today())
            earlier = [policy_of(ledger, version) for version in ledger.policies().versions if version.approved]
            latest = ledger.checks(ledger.dates(last=1)).values()
            earlier[:0] = [audit.kept_policy(ledger, check) for check in latest if check.members]
        for old in reversed(earlier):
            was, is_now = old.tree.get("members", {}), policy.tree["members"]
            ids = old.member_ids.items()
            policy = policy.with_member_ids({name: known for name, known in ids if was.get(name) == is_now.get(name)})
    for name in policy.model.members:
        if name not in policy.member_ids:
            remedy = f"name it by its id in the ledger, as in `{name}: {{institution: ID}}`"
            raise InputError.at(policy.source("members", name), f"the policy of {name} cannot be read here; {remedy}")
    return policy


@dataclass(frozen=True)
class Preview:
    """What a version would show if it were proposed now. The fields are as in `PolicyVersion`."""

    compared_with: str | None
    changes: tuple[PolicyChange, ...]
    trial: TrialCheck | None


def preview(
    access: Access, policy: Policy, *, effective: date, by: str, today: date, progress: Progress | None = None
) -> Preview:
    """Return what a policy changes and would do to the latest check. Nothing is recorded, and no ledger is made."""
    policy = _with_members_known(access, policy)
    require_sound(policy, effective)
    if not access.store.exists():
        return Preview(None, tuple(changes_between(None, policy, effective)), None)
    trial = _trial(access, policy, Signature(by=by, on=today), progress)
    with access.store.transaction("read") as journal:
        compared = _comparison(InstitutionLedger(journal, policy.model.institution.id, today), policy, effective)
    return Preview(compared["compared_with"], tuple(compared["changes"]), trial)


def _trial(access: Access, policy: Policy, approval: Signature, progress: Progress | None) -> TrialCheck | None:
    if not access.store.exists():
        return None
    with access.store.transaction("read") as journal:
        ledger = InstitutionLedger(journal, policy.model.institution.id, approval.on)
        if not ledger.dates(last=1):
            return None
        check = ledger.check()
        recorded = ledger.result(check)
    policy = as_approved(policy, approval)
    try:
        if not check.inputs or not all(file.kept_in for file in check.inputs):
            return trials.from_recorded_figures(recorded, under_study(policy).rulebook(check.as_of))
        given = audit.kept_input(access, check.as_of, check.version, progress=progress, policy=policy)
        with access.reading() as ledger:
            return trials.trial_of(recorded, audit.measured_again(ledger, check, given))
    except InputError as error:
        note = sentence(f"That period cannot be checked under this version: {error.problems[0].message}")
        return TrialCheck(as_of=check.as_of, note=note)


def _comparison(ledger: InstitutionLedger, policy: Policy, effective: date, own_id: str = "") -> dict[str, Any]:
    """Return the fields that say how a policy differs from the version that it would replace."""
    policies = ledger.policies()
    others = PolicyHistory(tuple(version for version in policies.versions if version.id != own_id))
    replaced = others.in_force(effective)
    if replaced is None:
        return {"compared_with": None, "same_rules_as": None, "changes": _first_changes(ledger, policy, effective)}
    try:
        changes = changes_between(policy_of(ledger, replaced), policy, effective)
    except InputError as error:
        # As when its regime has no edition for this date. That must not stand in the way of replacing it.
        title = f"The whole policy, since {replaced.id} cannot be used on this date"
        unusable = PolicyChange(topic="other", change="changed", title=title, detail=str(error))
        changes = [*changes_between(None, policy, effective), unusable]
    is_reworded = not any(change.is_rule for change in changes)
    return {
        "compared_with": replaced.id,
        "same_rules_as": replaced.rules_id if is_reworded else None,
        "changes": tuple(changes),
    }


def _first_changes(ledger: InstitutionLedger, policy: Policy, effective: date) -> list[PolicyChange]:
    """A first version is compared with the latest check's policy, so that no looser limit comes in with it unseen."""
    if ledger.dates(last=1):
        check = ledger.check()
        try:
            if not check.inputs:
                return trials.changes_from_terms(ledger.result(check), under_study(policy).rulebook(check.as_of))
            return changes_between(audit.kept_policy(ledger, check), policy, max(effective, check.as_of))
        except InputError:
            pass  # one of the two cannot be used on that date, and the trial says why
    return changes_between(None, policy, effective)


def approve(
    ledger: InstitutionLedger, version_id: str, minute: str | None, evidence: Mapping[str, bytes] | None
) -> PolicyVersion:
    """Approve a version that someone else proposed, and return it. No recorded check is rewritten."""
    version = _undecided(ledger, version_id)
    if same_person(ledger.by, version.proposed.by):
        raise ledger.refusal(
            f"{version.id} was proposed by {version.proposed.by}, so approving it needs a second person"
        )
    comparison = _comparison(ledger, policy_of(ledger, version), version.effective, version.id)
    ledger.append(
        PolicyApproved(subject=version.id, note=words(minute), **comparison, **kept_evidence(ledger, evidence))
    )
    return version_named(ledger, version.id)


def decline(ledger: InstitutionLedger, version_id: str, reason: str) -> PolicyVersion:
    """Turn down a version that nobody has approved, and return it. Its proposer may, to take it back."""
    version = _undecided(ledger, version_id)
    ledger.append(PolicyDeclined(subject=version.id, note=required(ledger, reason, "the reason")))
    return version_named(ledger, version.id)


def _undecided(ledger: InstitutionLedger, version_id: str) -> PolicyVersion:
    version = _stored(ledger, version_id)
    decision = version.approved or version.declined
    if decision:
        raise ledger.refusal(
            f"{version.id} was {version.state} by {decision.by} on {decision.on}; to change that, propose a new version"
        )
    not_before(ledger, version.proposed.on, f"{version.id} was proposed")
    return version


def _stored(ledger: InstitutionLedger, written: str) -> PolicyVersion:
    versions = {version.id: version for version in ledger.policies().versions}
    if item_id(written) not in versions:
        known = f"its versions run from P-1 to P-{len(versions)}" if len(versions) > 1 else "look in the list"
        raise ledger.refusal(f"the policy has no version '{words(written)}'; {known}")
    return versions[item_id(written)]


def versions(ledger: InstitutionLedger) -> list[PolicyVersion]:
    """Return every version as it stands today, in the order in which they were proposed."""
    in_order = sorted(ledger.policies().versions, key=lambda version: (len(version.id), version.id))
    return [_today(ledger, version) for version in in_order]


def version_named(ledger: InstitutionLedger, written: str) -> PolicyVersion:
    """Return the version whose id a person has typed, as it stands today. An unknown id is refused."""
    return _today(ledger, _stored(ledger, written))


def _today(ledger: InstitutionLedger, version: PolicyVersion) -> PolicyVersion:
    policies = ledger.policies()
    replaced = policies.in_force(version.effective)
    if version.state == "proposed" and replaced and replaced.id != version.compared_with:
        # Another has been approved meanwhile, and the approver must see what this one would undo.
        comparison = _comparison(ledger, policy_of(ledger, version), version.effective)
        version = version.model_copy(update={**comparison, "same_rules_as": None})
    in_force = policies.in_force(ledger.today)
    is_in_force = in_force is not None and in_force.id == version.id
    return version.model_copy(update={"in_force": is_in_force, "notes": tuple(_notes(ledger, version))})


def _notes(ledger: InstitutionLedger, version: PolicyVersion) -> Iterator[str]:
    if version.state == "declined":
        return
    yield from _members_not_ready(ledger, version)
    policies = ledger.policies()
    own_day = policies.in_force(version.effective)
    if version.state != "proposed" and own_day and own_day.id != version.id:
        yield f"{own_day.id} has taken its place from its effective date, so it governs nothing."
        return
    later = [other for other in policies.versions if other.approved and other.effective > version.effective]
    successor = policies.in_force(min(other.effective for other in later)) if later else None
    if successor:
        yield f"From {long_date(successor.effective)}, {successor.id} governs in its place."
    days = [
        day for day in ledger.dates() if version.effective <= day < (successor.effective if successor else date.max)
    ]
    if version.state == "approved":
        days = [day for day, check in sorted(ledger.checks(days).items()) if overtaken_by(ledger, check)]
    if days and version.state != "reworded":
        dates = in_words(map(long_date, days))
        if len(days) > _MOST_DATES_NAMED:
            dates = f"{counted(len(days), 'date')} from {long_date(days[0])}"
        if version.state == "approved":
            yield f"What was recorded as of {dates} stands, and carries a caution until it is restated."
        else:
            yield f"What was recorded as of {dates} would stand, and carry a caution until it is restated."


def _members_not_ready(ledger: InstitutionLedger, version: PolicyVersion) -> Iterator[str]:
    governing = ledger.policies().in_force(max(ledger.today, version.effective))
    if version.state == "proposed" or (governing and governing.id == version.id):
        waiting = [
            name for name, member in version.members.items() if not has_joined(ledger.of(member), ledger.institution)
        ]
        if waiting:
            yield f"Yet to join the group in this ledger: {in_words(waiting)}. Each member keeps a policy of its own."


def files_of(ledger: InstitutionLedger, version: PolicyVersion) -> dict[str, bytes]:
    """Return a version's files, by paths under which they can be saved side by side. The policy's own is first."""
    places = places_in_a_folder([(name, "") for name in version.files])
    return dict(zip(places, map(ledger.journal.document, version.files.values()), strict=True))
