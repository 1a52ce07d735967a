"""The kinds of event that a ledger holds: a class for each.

An event's stored body is the fields that it was given, in the order in which its class declares them. Old ledgers must
stay readable, so a field is never renamed or removed, and a new one needs a default.
"""

from datetime import date
from typing import Any, ClassVar, Literal

from pydantic import Field, field_serializer

from policyengine.basics.text import in_words, with_full_stop
from policyengine.compliance.escalation import Cause
from policyengine.evaluation.policy_versions import PolicyChange
from policyengine.evaluation.records import Record
from policyengine.evaluation.responses import Action, Entry, Evidence, Notice, Signature
from policyengine.evaluation.status import Status
from policyengine.governance.versions import TrialCheck
from policyengine.ledger.journal import Kind, StoredEvent
from policyengine.rules.language.limits import Side

#: The class of each kind of event, by the name under which it is stored.
EVENT_TYPES: dict[str, type["LedgerEvent"]] = {}


class LedgerEvent(Record):
    """Something that happened. `InstitutionLedger.append` fills in `number`, `by` and `on`."""

    kind: ClassVar[Kind]
    is_automatic: ClassVar[bool] = False
    """The engine did it unasked. `by` is then only the person whose command it followed from."""

    subject: str
    """A reporting date, a duty's lineage, or the id of a notice, action or exception."""
    number: int = 0
    by: str = ""
    on: date = date.min

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "kind" in vars(cls):
            EVENT_TYPES[cls.kind] = cls

    def body(self) -> dict[str, Any]:
        """Return what is stored of the event, beside its subject, person and day."""
        return self.model_dump(mode="json", include=self.model_fields_set - LedgerEvent.model_fields.keys())

    def description(self) -> str | None:
        """Return what was done or said, for the audit trail. By default that is the event's `note`, if it has one."""
        return getattr(self, "note", None)

    def signature(self) -> Signature:
        """Return who did it and when, with their note."""
        return Signature(by=self.by, on=self.on, note=getattr(self, "note", None))


def typed_event(stored: StoredEvent) -> LedgerEvent:
    """Return a stored event as an instance of its kind's class."""
    stamp = {"subject": stored.subject, "number": stored.number, "by": stored.by, "on": stored.on}
    return EVENT_TYPES[stored.kind].model_validate(stored.body | stamp)


def _joined(*sentences: str | None) -> str | None:
    return " ".join(filter(None, sentences)) or None


# Checks. The subject is the reporting date.


class KeptFile(Record):
    """A file that a check read."""

    name: str
    """Its path from the policy's or the period's folder, as it was written."""
    part: Literal["policy", "period"]
    """The first of each part is the policy's or the period's own file."""
    form: Literal["file", "frame", "settings"] = "file"
    """A period built in Python is kept as its settings in JSON, with each DataFrame in Parquet."""
    sha256: str
    size: int
    """In bytes."""
    kept_in: Literal["ledger", "folder"] | None
    """None where only its hash is kept."""


class MemberCheck(Record):
    """The version of a member's check that a group's check of the same date rests on."""

    institution: str
    version: int
    status: Status
    result: str
    """The SHA-256 of its figures."""
    awaited_confirmation: bool = False
    """It, or a member of its own, took something on one person's word when the group's check was recorded."""


class CheckRecorded(LedgerEvent):
    """A version of a date's check was recorded."""

    kind = "check_recorded"

    version: int
    status: Status
    provisional: bool = False
    book: str | None = None
    """The digest of the period's book, by which a later check knows it for stale."""
    note: str | None
    """Why it replaced the version before."""
    policy: str
    period: str
    files: dict[str, str]
    earlier: dict[date, str]
    documents: tuple[str, ...]
    """The SHA-256 of every document that the event relies on. `verify` looks for this field in any event."""
    result: str
    rules: str
    procedure: str
    judged_again: bool = False
    """It has the figures of the version before, with their controls judged again."""
    policy_version: str | None = None
    inputs: tuple[KeptFile, ...] = ()
    """Empty for a check of release 0.1.0, which kept no files."""
    beside_governed: tuple[str, ...] | None = None
    """For an institution's first checks in a ledger that holds governed ones, the ids of those that resemble it."""
    members: dict[str, MemberCheck] = Field(default_factory=dict)
    """For a group, by name. `status` is then the worst of its own and theirs."""
    outer_names: tuple[str, ...] = ()
    """For a group inside another, the names of those outside it that its rows deal with."""

    def description(self) -> str | None:
        status = self.status.replace("_", " ") + (" (provisional)" if self.provisional else "")
        under = f", under {self.policy_version}" if self.policy_version else ""
        versions = in_words(f"version {member.version} of {name}" for name, member in self.members.items())
        rests_on = f"It rests on {versions}." if versions else None
        return _joined(f"Version {self.version}: {status}{under}.", rests_on, self.note)


class CheckReviewed(LedgerEvent):
    """The engine worked out which breaches, notices and actions stand at a date. Its one document is the `Review`."""

    kind = "check_reviewed"
    is_automatic = True

    documents: tuple[str, ...]

    def description(self) -> str:
        return "The breaches, notices and actions that stand at this date were worked out."


class CheckWithdrawn(LedgerEvent):
    """A date was taken out of the history. Its one document is the `Review` that it had."""

    kind = "check_withdrawn"

    note: str
    documents: tuple[str, ...]


class ControlsConfirmed(LedgerEvent):
    """A second person confirmed a period's accepted controls, or its new `partial_book`."""

    kind = "controls_confirmed"

    confirmed: dict[str, str]
    """By name, a digest of the period's files and of what failed, so that it confirms no other data."""
    note: str | None

    def description(self) -> str | None:
        return _joined(f"Confirmed: {in_words(self.confirmed)}.", self.note)


# Versions of the policy. The subject is the version's id.


class PolicyProposed(LedgerEvent):
    """A person proposed a version. The fields are those of `PolicyVersion`, and the documents are its files."""

    kind = "policy_proposed"

    title: str
    institution_name: str
    effective: date
    note: str | None
    files: dict[str, str]
    addresses: dict[str, str | None]
    compared_with: str | None
    same_rules_as: str | None
    changes: tuple[PolicyChange, ...]
    trial: TrialCheck | None
    documents: tuple[str, ...]
    members: dict[str, str] = Field(default_factory=dict)

    def description(self) -> str | None:
        same = f"It keeps the rules of {self.same_rules_as}." if self.same_rules_as else None
        return _joined(f"With effect from {self.effective}.", same, self.note)


class PolicyApproved(LedgerEvent):
    """A second person approved a version. It is compared afresh, since others may have been approved meanwhile."""

    kind = "policy_approved"

    note: str | None
    compared_with: str | None
    same_rules_as: str | None
    changes: tuple[PolicyChange, ...]
    evidence: tuple[Evidence, ...]
    documents: tuple[str, ...]


class PolicyDeclined(LedgerEvent):
    """A person turned down a version, or its proposer took it back."""

    kind = "policy_declined"

    note: str


# Notices.


class NoticeRaised(LedgerEvent):
    """A step gave a notice, at the check of `as_of`."""

    kind = "notice_raised"

    as_of: date
    terms: Notice
    cause: Cause

    @field_serializer("terms")
    def _without_defaults(self, terms: Notice) -> dict[str, Any]:
        return terms.model_dump(mode="json", exclude_defaults=True)

    def description(self) -> str:
        return f"To {in_words(self.terms.to)}, by {self.terms.due}: {self.terms.subject}"


class NoticeReleased(LedgerEvent):
    """A person let a draft go to an outside authority, with a plan or without."""

    kind = "notice_released"

    note: str | None
    plan: str | None


class NoticeSent(LedgerEvent):
    """A mail server accepted a notice for these addresses."""

    kind = "notice_sent"

    to: tuple[str, ...]
    body_sha256: str
    update: str | None = None
    """What headed the message."""

    def description(self) -> str | None:
        return _joined(f"To {in_words(self.to)}.", self.update)


class NoticeNotSent(LedgerEvent):
    """An attempt to send a notice failed, for the reason in its note."""

    kind = "notice_not_sent"

    note: str


class NoticeAcknowledged(LedgerEvent):
    """A person recorded that a notice was received."""

    kind = "notice_acknowledged"

    note: str | None
    by_hand: bool = False
    """They said that it had been delivered some other way, so that it need not be sent."""
    awaits_sending: bool = False
    """It had an address that it had not been sent to, and stays in the outbox."""

    def description(self) -> str | None:
        delivery = "Delivered by hand." if self.by_hand else "It is yet to be sent." if self.awaits_sending else None
        return _joined(delivery, self.note)


class NoticeCorrected(LedgerEvent):
    """A notice now quotes the check of `as_of`. Any note heads its text, and returns it to the outbox."""

    kind = "notice_corrected"
    is_automatic = True

    note: str | None
    as_of: date


class NoticeVoided(LedgerEvent):
    """No check calls for a notice any longer, after a restatement or a withdrawal."""

    kind = "notice_voided"
    is_automatic = True


# Corrective actions.


class ActionRaised(LedgerEvent):
    """A step or a person opened an action, at the check of `as_of`."""

    kind = "action_raised"

    as_of: date
    terms: Action
    cause: Cause

    @field_serializer("terms")
    def _without_defaults(self, terms: Action) -> dict[str, Any]:
        return terms.model_dump(mode="json", exclude_defaults=True)

    def description(self) -> str:
        by_when = f", by {self.terms.due}" if self.terms.due else ""
        return f"For {self.terms.owner}{by_when}: {self.terms.title}"


class ActionUpdated(LedgerEvent):
    """A person recorded work on an action."""

    kind = "action_updated"

    changes: dict[str, str]
    """The new `root_cause`, `plan`, `owner` or `due`."""
    owner_name: str | None
    note: str | None
    evidence: tuple[Evidence, ...]
    documents: tuple[str, ...]

    def steps_taken(self) -> list[str]:
        """Return the sentences that tell of something done. Writing down a cause or a plan is not among them."""
        said = []
        if "owner" in self.changes:
            said.append(f"Passed to {self.owner_name}.")
        if "due" in self.changes:
            said.append(f"Now due by {self.changes['due']}.")
        return [*said, self.note] if self.note else said

    def entry(self) -> Entry:
        """Return the update as its action lists it: what it changed, and then its writer's own note."""
        said = [f"Recorded the {name.replace('_', ' ')}." for name in ("root_cause", "plan") if name in self.changes]
        note = _joined(*said, *self.steps_taken()) or "Added evidence."
        return Entry(by=self.by, on=self.on, note=note, evidence=self.evidence)

    def description(self) -> str | None:
        # In full, since the action itself keeps only the last cause and plan.
        written = {"Root cause": self.changes.get("root_cause"), "Plan": self.changes.get("plan")}
        said = [f"{name}: {with_full_stop(text)}" for name, text in written.items() if text]
        return _joined(*said, *self.steps_taken())


class ActionClosed(LedgerEvent):
    """A second person closed an action, because its finding was cured or for the reason in the note."""

    kind = "action_closed"

    note: str
    cured: bool


# Exceptions.


class ExceptionTerms(Record):
    """What an exception asks for. The fields are those of `LimitException`."""

    rule: str
    title: str
    scope: dict[str, str]
    lineage: str
    ceiling: float
    shown_ceiling: str
    bound: Side
    until: date


class ExceptionRequested(LedgerEvent):
    """A person asked for an exception for the finding with this key."""

    kind = "exception_requested"

    terms: ExceptionTerms
    finding: str
    note: str

    def description(self) -> str:
        return f"{self.terms.title}, to {self.terms.shown_ceiling} until {self.terms.until}: {self.note}"


class ExceptionApproved(LedgerEvent):
    """A second person approved a request."""

    kind = "exception_approved"

    note: str | None


class ExceptionDeclined(LedgerEvent):
    """A person turned down a request."""

    kind = "exception_declined"

    note: str


class ExceptionWithdrawn(LedgerEvent):
    """A person took back a request, or ended an exception early."""

    kind = "exception_withdrawn"

    note: str


# Duties. The subject is the duty's lineage.


class DutyStarted(LedgerEvent):
    """The ledger first knew of a duty. What fell due before that is not held against the institution."""

    kind = "duty_started"
    is_automatic = True


class DutyAttested(LedgerEvent):
    """A person recorded a duty as done, for a period if the duty has a calendar."""

    kind = "duty_attested"

    period_end: date | None
    note: str
    evidence: tuple[Evidence, ...]
    documents: tuple[str, ...]

    def description(self) -> str:
        return f"For the period to {self.period_end}: {self.note}" if self.period_end else self.note


# Belonging to a group. These are the member's events, and the subject is the group's id.


class GroupJoined(LedgerEvent):
    """A person acting for the institution agreed that a group may read its record and consolidate its book."""

    kind = "group_joined"

    note: str | None


class GroupLeft(LedgerEvent):
    """A person acting for the institution took that agreement back."""

    kind = "group_left"

    note: str


# Roles in the workbench. The subject is the name of the person who holds the role.


class RoleGranted(LedgerEvent):
    """A person was given a role at the institution, in place of any that they had."""

    kind = "role_granted"

    role: str
    note: str

    def description(self) -> str | None:
        return _joined(f"As {self.role}.", self.note)


class RoleRevoked(LedgerEvent):
    """A person's role at the institution was taken away."""

    kind = "role_revoked"

    note: str
