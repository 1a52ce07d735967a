"""What a rule file says about who is told, by when, and what they must do."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, PlainSerializer, Tag, model_validator

from policyengine.basics.models import Model, OneOrMore, Words, either, from_text
from policyengine.basics.text import counted
from policyengine.rules.language.limits import AppliesTo


@dataclass(frozen=True, slots=True)
class TimeAllowed:
    count: int
    unit: Literal["business day", "day", "month"]

    def __str__(self) -> str:
        return counted(self.count, self.unit)


def _time_allowed(text: str) -> TimeAllowed:
    written = re.fullmatch(
        r"(\d{1,4})\s*((?:business|working) day|(?:calendar )?day|d|week|month|m)s?", text.casefold()
    )
    if not written:
        raise ValueError(f"cannot read '{text}'; expected a time such as 2 business days, 30 days or 3 months")
    count, word = int(written[1]), written[2]
    if word.startswith(("business", "working")):
        return TimeAllowed(count, "business day")
    return TimeAllowed(count, "month") if word[0] == "m" else TimeAllowed(count * (7 if word == "week" else 1), "day")


def _quarters(text: str) -> int:
    written = re.fullmatch(r"([1-9]\d?)\s*(?:consecutive )?quarter(?:s|-ends?)?", text.casefold())
    if not written:
        raise ValueError(f"cannot read '{text}'; expected a number of quarters, such as 2 quarters")
    return int(written[1])


def _ascii_label(label: str) -> str:
    if label.isascii():
        return label
    import idna  # seldom needed

    # Python's own codec follows IDNA 2003, which turns straße.de into strasse.de: someone else's domain.
    return idna.encode(label, uts46=True).decode()


def mail_address(text: str) -> str:
    """Return the address with its domain in ASCII, as mail servers need it, or raise `ValueError`."""
    written = re.fullmatch(r'([^\s@<>,;:"()\[\]\\]+)@(\S+)', text.strip())
    if written:
        with suppress(UnicodeError):
            domain = ".".join(map(_ascii_label, written[2].split(".")))
            if re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*", domain):
                return f"{written[1]}@{domain}"
    raise ValueError(f"'{text}' is not one e-mail address; expected the form name@example.org")


Within = Annotated[TimeAllowed, from_text(_time_allowed, "a time such as 30 days"), PlainSerializer(str)]


class Role(Model):
    name: Words
    email: Annotated[str, from_text(mail_address, "an e-mail address")] | None = None
    outside: bool = False
    """An authority outside the institution."""


def undefined_role_name(role: str) -> str:
    """A role that no file defines still gets its notices, under its own word."""
    return role.replace("_", " ").capitalize()


class ActionRequired(Model):
    title: Words
    owner: Words
    """A role."""
    within: Within | None = None


Trigger = Literal["breach", "warning", "not_evaluated", "likely_to_exceed", "overdue", "unacknowledged"]


def _are_names(written: object) -> bool:
    return not isinstance(written, bool) and str(written).casefold() not in ("true", "false", "yes", "no")


def names_rule(word: str, rule_id: str, lineage: str) -> bool:
    """Return whether a group's step means a member's rule by this word: its id, with its family, or its bare name."""
    return word in (rule_id, lineage, rule_id.partition("/")[2])


class Step(Model):
    """Who is told, and what must be done, when something is found."""

    when: Trigger
    """A finding's status or trend; or, with a ledger, an `overdue` action or duty or an `unacknowledged` notice."""
    after: Annotated[int, from_text(_quarters, "a number of quarters")] | None = None
    """Fires only once this has held at so many quarter-ends in a row."""
    limits: OneOrMore[Words] = ()
    """The rules that it is for; `board` means all of the policy's own."""
    members: Annotated[
        Annotated[bool, Tag("[first]")] | Annotated[OneOrMore[Words], Tag("[second]")], either(_are_names)
    ] = False
    """In a group's policy, it is for the findings of every member, or of those named. `limits` then names theirs."""
    notify: OneOrMore[Words] = ()
    """Roles."""
    within: Within | None = None
    action: ActionRequired | None = None
    together: bool = False
    """A rule's findings share one notice and one action, with a list of them attached."""
    cite: Words | None = None
    applies_to: AppliesTo = Field(default_factory=dict)

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not self.notify and not self.action:
            raise ValueError("this step does nothing; give it `notify`, an `action` or both")
        if self.after and self.when not in ("breach", "warning", "not_evaluated"):
            raise ValueError(f"`after` counts the quarter-ends of a status, and {self.when} is not one; remove it")
        if self.together and self.when in ("overdue", "unacknowledged"):
            raise ValueError(f"`together` is for findings, and {self.when} is about one action or notice; remove it")
        if self.members and self.when not in ("breach", "warning", "not_evaluated"):
            raise ValueError(f"`members` is for their breaches, warnings and limits not evaluated, not {self.when}")
        return self

    def is_for_member(self, name: str) -> bool:
        """Return whether the step watches the group's member of this name."""
        return self.members if isinstance(self.members, bool) else name in self.members
