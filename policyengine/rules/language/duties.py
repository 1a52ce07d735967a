"""What a rule file says about returns, reviews and other things to be done."""

from typing import Literal

from policyengine.basics.models import Words
from policyengine.rules.language.escalation import Within
from policyengine.rules.language.limits import Dependent

Every = Literal["month", "quarter", "half-year", "year"]


class Duty(Dependent):
    """Something due on a calendar, or without `every` attested by a named person when it arises."""

    title: Words
    every: Every | None = None
    """Counted from the institution's year end."""
    within: Within | None = None
    """The time allowed after each of those dates."""
    owner: Words | None = None
    """A role."""
