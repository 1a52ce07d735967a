"""What is done about findings: notices, corrective actions, exceptions and duties."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Literal, Self

from pydantic import Field

from policyengine.basics.csv_text import csv_text
from policyengine.basics.quantities import UnitName
from policyengine.evaluation.records import Record
from policyengine.evaluation.status import Status
from policyengine.rules.language.duties import Every
from policyengine.rules.language.limits import Side


class Signature(Record):
    """Who did something, and when."""

    by: str
    """A person."""
    on: date
    note: str | None = None


class Evidence(Record):
    """A file that the ledger keeps."""

    name: str
    sha256: str


class Entry(Signature):
    """An update to an action, or the attestation of a duty."""

    evidence: tuple[Evidence, ...] = ()


class Remedy(Record):
    """A way back within a limit, which its rule file suggests."""

    title: str
    cite: str | None = None


class Offenders(Record):
    """A list of one rule's findings, worst first. It is kept by column, since it may have a hundred thousand rows."""

    scope: dict[str, tuple[str, ...]]
    """For each dimension, such as a contract's `id`, each row's label."""
    status: tuple[Status, ...]
    value: tuple[float | None, ...]
    limit: tuple[str, ...]
    """In words: `at most 5 years`."""
    unit: UnitName | None

    @property
    def count(self) -> int:
        """How many rows it has."""
        return len(self.status)

    def scopes(self) -> Iterator[dict[str, str]]:
        """Yield each row's scope."""
        return (dict(zip(self.scope, labels, strict=True)) for labels in zip(*self.scope.values(), strict=True))

    def at(self, rows: Sequence[int]) -> Self:
        """Return the list of only these rows."""
        columns: dict[str, object] = {
            name: tuple(map(getattr(self, name).__getitem__, rows)) for name in ("status", "value", "limit")
        }
        scope = {name: tuple(map(labels.__getitem__, rows)) for name, labels in self.scope.items()}
        return self.model_copy(update={**columns, "scope": scope})

    def as_csv(self) -> bytes:
        """Return the list as a file that is safe to open in a spreadsheet. Ratios are fractions."""
        rows = (
            scope | {"status": status, "value": value, "unit": self.unit, "limit": limit}
            for scope, status, value, limit in zip(self.scopes(), self.status, self.value, self.limit, strict=True)
        )
        return csv_text(rows, [*self.scope, "status", "value", "unit", "limit"]).encode("utf-8-sig", errors="replace")


class Notice(Record):
    id: str
    """`N-1`, `N-2` and so on. A ledger numbers each institution's notices for good."""
    rule: str
    scope: dict[str, str]
    to: tuple[str, ...]
    """Roles."""
    addresses: tuple[str, ...]
    """Of those roles that the policy gives one."""
    due: date
    """The day by which it is to be delivered and acknowledged."""
    occasion: str
    """`Breach`, `Likely to exceed`, `Overdue action` and the like, for reading."""
    subject: str
    body: str
    state: Literal["draft", "issued", "acknowledged", "overdue", "void"]
    """A notice to an outside authority is a draft until a named person releases it.

    One that a restatement has taken the ground from is void, and is in no result."""
    raised_on: date
    outside: bool = False
    """It is for an authority outside the institution."""
    released: Signature | None = None
    acknowledged: Signature | None = None
    sent_to: tuple[str, ...] = ()
    """The addresses for which a mail server has accepted it."""
    send_failure: str | None = None
    """Why it has not reached every role: the last attempt to send it failed, or a role has no address."""
    delivered_by_hand: bool = False
    """Whoever acknowledged it said that it had been delivered some other way than by `send`."""
    awaits_sending: bool = False
    """It was acknowledged before it had been sent to every address, and is still in the outbox."""
    update: str | None = None
    """What happened between its being raised and its being sent, such as a cure. It heads the message."""
    offenders: Offenders | None = None
    """For a step with `together`, the findings that it told of. Its own scope is then empty."""
    member: str | None = None
    """For a group's notice about a member, the member's id. `rule` is then the member's, and `scope` has its name."""

    @property
    def is_waiting(self) -> bool:
        """True while it is in the outbox. One for a role with no address waits there to be delivered by hand."""
        if self.state == "acknowledged":
            return self.awaits_sending
        return self.state in ("issued", "overdue") and not (self.sent_to and not self.send_failure)

    @property
    def delivery(self) -> str:
        """How far it has been sent, in words: `sent to alco@example.org`, `not sent` and the like."""
        sent = f"sent to {', '.join(self.sent_to)}" if self.sent_to else None
        if self.delivered_by_hand:
            return f"{sent}, and delivered by hand" if sent else "delivered by hand"
        if sent:
            return f"partly {sent}; {self.send_failure}" if self.send_failure else sent
        if self.send_failure:
            return f"could not be sent: {self.send_failure}"
        return "not sent" if self.addresses else "no address"


class Action(Record):
    id: str
    """`A-1`, `A-2` and so on. A ledger numbers each institution's actions for good."""
    rule: str
    scope: dict[str, str]
    title: str
    owner: str
    """A role."""
    due: date | None
    cite: str
    state: Literal["open", "overdue", "closed"]
    raised_on: date
    first_due: date | None = None
    """The due date that it began with, where that has been moved."""
    root_cause: str | None = None
    plan: str | None = None
    remedies: tuple[Remedy, ...] = ()
    updates: tuple[Entry, ...] = ()
    closed: Signature | None = None
    """Its note says on what ground."""
    offenders: Offenders | None = None
    """In a result, for a step with `together`: the findings that call for it at that check."""
    member: str | None = None
    """As in a notice."""


class LimitException(Record):
    """Leave to stand beyond one of the board's limits, up to a ceiling and until a date."""

    id: str
    """`E-1`, `E-2` and so on."""
    rule: str
    title: str
    lineage: str
    scope: dict[str, str] = Field(default_factory=dict)
    ceiling: float
    """In the limit's unit. For a minimum, it is the lowest value allowed."""
    shown_ceiling: str
    """`18%`."""
    bound: Side
    """Which of the limit's bounds it gives leave to pass."""
    until: date
    """The last day that it covers."""
    state: Literal["requested", "approved", "declined", "withdrawn", "expired"]
    requested: Signature
    """Its note is the reason."""
    approved: Signature | None = None
    ended: Signature | None = None
    """Who declined or withdrew it."""


class DutyDate(Record):
    """A duty for one period, or one that is attested when it arises."""

    rule: str
    lineage: str
    title: str
    cite: str
    owner: str | None
    """A role."""
    every: Every | None
    period_end: date | None
    due: date | None
    state: Literal["done", "due", "overdue", "unattested"]
    """`unattested` is for a duty with no calendar. Without a ledger nothing is `done` or `overdue`."""
    attested: Entry | None = None
