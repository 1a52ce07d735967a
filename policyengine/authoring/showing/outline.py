"""The parts of a readable rulebook."""

from datetime import date
from typing import Any, Literal

from pydantic import Field

from policyengine.evaluation.records import Record

#: The heading of each of an outline's lists of entries, in order.
HEADINGS = {
    "limits": "Limits",
    "ratings": "Ratings",
    "controls": "Controls on the data",
    "requirements": "What the board's policy must hold",
    "duties": "Duties",
    "escalation": "Who is told, and what follows",
    "period_data": "Data needed for each period",
    "policy_data": "What the policy supplies",
    "measures": "How the figures are worked out",
    "schedules": "Schedules in the report",
    "forms": "Return forms",
    "roles": "Roles",
}


class Entry(Record):
    id: str | None = None
    title: str
    text: tuple[str, ...] = ()
    """Sentences."""
    settings: dict[str, Any] = Field(default_factory=dict)
    """As written, with inheritance and tables written out."""
    cite: str | None = None


class Outline(Record):
    format: Literal[1] = 1
    name: str
    kind: Literal["regime", "policy"]
    title: str
    as_of: date
    """The date whose editions and bounds it shows."""
    about: tuple[str, ...]
    limits: tuple[Entry, ...]
    ratings: tuple[Entry, ...] = ()
    controls: tuple[Entry, ...] = ()
    """The board's own, and its changes to the built-in ones."""
    requirements: tuple[Entry, ...]
    duties: tuple[Entry, ...]
    escalation: tuple[Entry, ...]
    period_data: tuple[Entry, ...]
    """What each period must supply."""
    policy_data: tuple[Entry, ...]
    """What a policy says, or may say."""
    measures: tuple[Entry, ...]
    schedules: tuple[Entry, ...]
    forms: tuple[Entry, ...] = ()
    roles: tuple[Entry, ...]
