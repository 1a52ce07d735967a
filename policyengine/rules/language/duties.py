"""What a rule file says about returns, reviews and other things to be done."""

from typing import Literal

from pydantic import Field

from policyengine.basics.models import Words
from policyengine.rules.language.escalation import Within
from policyengine.rules.language.limits import AppliesTo
from policyengine.rules.language.measures import Described

Every = Literal["month", "quarter", "half-year", "year"]


class Duty(Described):
    """Something due on a calendar, or without `every` attested by a named person when it arises."""

    title: Words
    every: Every | None = None
    """Counted from the institution's year end."""
    within: Within | None = None
    """The time allowed after each of those dates."""
    owner: Words | None = None
    """A role."""
    applies_to: AppliesTo = Field(default_factory=dict)
