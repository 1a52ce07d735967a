"""A version of the policy, and the rule that says which one is in force on a date."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from pydantic import Field

from policyengine.evaluation.policy_versions import GoverningVersion, PolicyChange
from policyengine.evaluation.records import Record
from policyengine.evaluation.responses import Entry, Signature
from policyengine.evaluation.status import STATUS_WORDS, Status
from policyengine.rules.language.files import Approval
from policyengine.rules.reading.loading import Policy


class FindingEffect(Record):
    """A finding of the latest check that a proposed version would change."""

    rule: str
    title: str
    """With its scope."""
    before: Status | None
    after: Status | None
    """With `before`, None where there is no such finding."""
    figure_before: str | None = None
    figure_after: str | None = None
    """With `figure_before`, the value and its limit as they are shown: `18%, against at most 15%`."""

    @property
    def explanation(self) -> str:
        """Return a sentence such as `Value loss: from breach (18%, against at most 15%) to within (…).`"""
        before, after = (
            (STATUS_WORDS[status].lower() if status else "no finding") + (f" ({figure})" if figure else "")
            for status, figure in ((self.before, self.figure_before), (self.after, self.figure_after))
        )
        if self.before == self.after:
            return f"{self.title}: still {after}; it was {self.figure_before or 'without a figure'}."
        return f"{self.title}: from {before} to {after}."


class TrialCheck(Record):
    """What a proposed version would have made of the check that was the latest when it was proposed."""

    as_of: date
    effects: tuple[FindingEffect, ...] = ()
    """Changes of status first."""
    more: int = 0
    """How many further findings would change, beyond those listed."""
    note: str | None = None
    """Why the effects could not be worked out, or only some of them."""


class PolicyVersion(Record):
    """A policy with the institution's own regime files, as it was proposed."""

    id: str
    """`P-1`, `P-2` and so on."""
    title: str
    institution_name: str
    effective: date
    """The first reporting date that it is for."""
    state: Literal["proposed", "approved", "reworded", "declined"]
    """`reworded` is for one that changes no rule, and so needs no approval."""
    in_force: bool = False
    """It is the version for today's date."""
    proposed: Signature
    """Its note is the reason."""
    approved: Entry | None = None
    """Its note is the minute."""
    declined: Signature | None = None
    compared_with: str | None = None
    """The version that `changes` are from: the one that it replaces on its effective date."""
    same_rules_as: str | None = None
    """The first approved version that had these rules, if this one changes none."""
    changes: tuple[PolicyChange, ...] = ()
    trial: TrialCheck | None = None
    files: dict[str, str]
    """The SHA-256 of the policy's file, then of each of the institution's own regime files."""
    addresses: dict[str, str | None] = Field(default_factory=dict)
    """By role."""
    members: dict[str, str] = Field(default_factory=dict)
    """For a group, each member's id by its name. Their policies are their own, and no part of this version."""
    notes: tuple[str, ...] = ()
    """What a reader should know of how it stands among the other versions and the recorded checks."""

    @property
    def rules_id(self) -> str:
        """Return an id that versions share when one took its rules unchanged from another."""
        return self.same_rules_as or self.id


@dataclass(frozen=True)
class PolicyHistory:
    """An institution's versions, in the order in which they were approved or, failing that, proposed."""

    versions: tuple[PolicyVersion, ...]

    @property
    def is_governed(self) -> bool:
        return any(version.state == "approved" for version in self.versions)

    @property
    def first(self) -> PolicyVersion:
        """Return the approved version with the earliest effective date. There must be one."""
        return min(self._approved(date.max), key=lambda version: version.effective)

    def named(self, version_id: str) -> PolicyVersion:
        return next(version for version in self.versions if version.id == version_id)

    def in_force(self, day: date) -> PolicyVersion | None:
        """Return the version that governs a reporting date, or None for a date before the first.

        A rewording counts only while the rules that it keeps are the approved ones. Otherwise anyone could undo a
        change that awaits approval, by rewording the old rules from a later date.
        """
        approved = _latest(self._approved(day))
        if approved is None:
            return None
        return _latest(
            version
            for version in self.versions
            if version is approved
            or (version.state == "reworded" and version.effective <= day and version.rules_id == approved.rules_id)
        )

    def approval_of(self, version: PolicyVersion) -> Entry:
        """Return the approval that a version's rules rest on. It must be one that is, or once was, in force."""
        approval = version.approved or self.named(version.rules_id).approved
        assert approval is not None
        return approval

    def governing(self, version: PolicyVersion, changes: Iterable[PolicyChange] = ()) -> GoverningVersion:
        """Return what a result says of the version that it was checked under."""
        return GoverningVersion(
            id=version.id,
            effective=version.effective,
            proposed=version.proposed,
            approved=self.approval_of(version),
            rewords=None if version.approved else version.same_rules_as,
            changes=tuple(changes),
        )

    def _approved(self, day: date) -> list[PolicyVersion]:
        return [version for version in self.versions if version.state == "approved" and version.effective <= day]


def _latest(versions: Iterable[PolicyVersion]) -> PolicyVersion | None:
    """Of two with one effective date, the later in the list."""
    return max(reversed(list(versions)), key=lambda version: version.effective, default=None)


def as_approved(policy: Policy, approval: Signature) -> Policy:
    """Return the policy with the approval that is on record in place of any that its file claims."""
    typed = policy.model.approved
    recorded = Approval.model_construct(by=approval.by, on=approval.on, review_by=typed.review_by if typed else None)
    return replace(policy, model=policy.model.model_copy(update={"approved": recorded}))
