"""What a result says of the version of the policy that governed it."""

from datetime import date
from typing import Literal

from policyengine.evaluation.records import Record
from policyengine.evaluation.responses import Entry, Signature

Topic = Literal["limit", "assumption", "escalation", "control", "duty", "other", "address", "wording"]
Movement = Literal["loosened", "dropped", "changed", "tightened", "added", "reworded"]


class PolicyChange(Record):
    """One way in which a version of the policy differs from the version before it."""

    topic: Topic
    """`address` and `wording` are not rules. A measure that no rule reads counts as wording."""
    change: Movement
    """`changed` where it cannot be told to be looser or tighter."""
    title: str
    """What is changed, in words for a director."""
    before: str | None = None
    after: str | None = None
    rule: str | None = None
    """The id of the limit or control, where it is about one."""
    detail: str | None = None
    """The change in the terms of the policy's file, which may hold formulas."""

    @property
    def is_rule(self) -> bool:
        return self.topic not in ("address", "wording")

    @property
    def explanation(self) -> str:
        """Return the change as a sentence, such as `Value loss: loosened, from at most 15% to at most 20%.`"""
        if self.before and self.after:
            how = f", from {self.before} to {self.after}"
        else:
            how = f" (was {self.before})" if self.before else f" ({self.after})" if self.after else ""
        return f"{self.title}: {self.change}{how}."


class GoverningVersion(Record):
    """The version of the policy that a check was made under."""

    id: str
    """`P-1`, `P-2` and so on."""
    effective: date
    proposed: Signature
    """Its note is the reason."""
    approved: Entry
    """Its note is the minute. For a version that only rewords another, it is that one's approval."""
    rewords: str | None = None
    """The approved version whose rules it keeps, if it needed no approval of its own."""
    changes: tuple[PolicyChange, ...] = ()
    """What has come into force since the last report."""
