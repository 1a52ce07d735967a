"""What the pages share: the server's settings and stores, and the person behind the request."""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path

from flask import current_app, g

from policyengine.basics.problems import InputError
from policyengine.ledger.access import Access
from policyengine.ledger.store import Store
from policyengine.recordkeeping import Ledger
from policyengine.web.accounts import ROLES, AccountRole, Accounts
from policyengine.web.archive import Archive
from policyengine.web.group_links import GroupLinks
from policyengine.web.jobs import Jobs
from policyengine.web.resending import SentForms
from policyengine.web.sessions import Clock, Sessions, Throttle
from policyengine.web.uploads import Uploads


@dataclass(frozen=True)
class Settings:
    folder: Path
    """Resolved."""
    ledger: str = field(repr=False)
    url: str
    """Where browsers reach it, with no closing slash."""
    by: str
    """The one person's name, where there are no accounts."""
    largest_upload: int = 500_000_000
    patience: float = 3.0
    """The seconds that a page waits for a job, before it shows progress."""
    announce: Callable[[str], None] = print
    """Shows a one-time link to whoever started the server."""
    clock: Clock = time.time
    today: Callable[[], date] = date.today


class Workbench:
    def __init__(self, settings: Settings, accounts: Accounts) -> None:
        self.settings, self.accounts = settings, accounts
        # Settled at the start, so that removing the last account opens nothing.
        self.is_team = bool(accounts.all())
        self.sessions, self.throttle = Sessions(settings.clock), Throttle(settings.clock)
        self.uploads, self.archive, self.jobs = Uploads(settings.folder), Archive(settings.folder), Jobs()
        self.sent_forms = SentForms(settings.folder, settings.clock)
        self.groups = GroupLinks(settings.ledger, settings.today)
        self._roles_recorded: dict[str, object] = {}
        with suppress(InputError):  # a page that needs the ledger says why it cannot be opened
            for known in self.institutions() if self.is_team else ():
                self.record_roles(known)

    def record_roles(self, institution: str) -> None:
        """Put on record any change to the roles at an institution that is in the ledger, so that no act precedes it."""
        held = [(account.name, account.roles.get(institution)) for account in self.accounts.all()]
        if self.is_team and self._roles_recorded.get(institution) != held:
            with suppress(InputError):  # no act can be recorded either, and the page of roles shows what is lacking
                self.accounts.put_on_record(self.settings.ledger, institution, self.settings.today())
                self._roles_recorded[institution] = held

    def announce_link(self) -> str | None:
        if (secret := self.sessions.new_link()) is None:
            return None
        self.settings.announce(link := f"{self.settings.url}/open/{secret}")
        return link

    def institutions(self) -> list[str]:
        """Return those with a recorded check or a version of their policy."""
        return Ledger(self.settings.ledger).institutions()

    def has_a_check(self, institution: str) -> bool:
        """Return whether an institution that is in the ledger has more there than versions of its policy."""
        try:
            with Access(self.settings.ledger, institution).reading() as ledger:
                return bool(ledger.journal.fault or ledger.has_a_check())
        except InputError:
            return True  # each page then tells of the damage, and the audit trail still opens

    def ledger_caution(self) -> str | None:
        """Return what every page must say while the ledger's chain is broken, or None."""
        try:
            return Store(self.settings.ledger).caution()
        except InputError:
            return None  # a page that needs the ledger says why it cannot be opened

    def name_of(self, institution: str) -> str:
        """Its id, until it is in the ledger."""
        if institution not in self.institutions():
            return institution
        try:
            if not self.has_a_check(institution):
                return Ledger(self.settings.ledger, institution).list_policies()[-1].institution_name
            return str(Ledger(self.settings.ledger, institution).rules()["policy"]["institution"]["name"])
        except InputError:
            return institution  # a damaged ledger's audit trail must still open


@dataclass(frozen=True)
class Person:
    name: str
    roles: dict[str, AccountRole] | None
    """By institution. None for one who works alone, and may do everything."""
    groups_above: Callable[[str], Sequence[str]] = lambda institution: ()
    """Gives the ids of the groups that hold an institution today."""

    def role_at(self, institution: str) -> AccountRole | None:
        """Return the person's role at an institution, or None. Every decision on access goes by this alone.

        Any role at a group is a reader's at its members, and at theirs.
        """
        if self.roles is None:
            return ROLES[-1]
        if institution in self.roles:
            return self.roles[institution]
        return "reader" if any(group in self.roles for group in self.groups_above(institution)) else None

    def institutions(self, known: Iterable[str]) -> list[str]:
        """Return the institutions at which the person has a role, among those known and those of their grants."""
        return sorted(filter(self.role_at, {*known, *(self.roles or ())}))

    def may(self, role: AccountRole, institution: str | None) -> bool:
        """Return whether the person has this role, or a higher, at an institution; with None, at any."""
        if institution is None:
            return self.roles is None or any(self.may(role, granted) for granted in self.roles)
        held = self.role_at(institution)
        return held is not None and ROLES.index(held) >= ROLES.index(role)

    def may_here(self, role: AccountRole) -> bool:
        """Return whether the person has this role, or a higher, at the institution of this request."""
        return self.may(role, g.institution)


def workbench() -> Workbench:
    found: Workbench = current_app.extensions["workbench"]
    return found


def person() -> Person:
    found: Person = g.person
    return found


def institution() -> str:
    return str(g.institution)


def ledger() -> Ledger:
    return Ledger(workbench().settings.ledger, institution())


def ledger_access() -> Access:
    """For what `Ledger` does not offer: recording a check, and a report's history.

    A group's upload can hold a member's period only if this person is an officer there too.
    """
    return Access(workbench().settings.ledger, institution(), partial(person().may, "officer"))


def today() -> date:
    return workbench().settings.today()
