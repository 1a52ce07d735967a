"""Opens one institution's part of the ledger, for a day and in a person's name."""

import getpass
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from policyengine.basics.dates import day_or_today
from policyengine.basics.problems import suggestion
from policyengine.ledger.acts import person_key, words
from policyengine.ledger.institution import InstitutionLedger, institutions
from policyengine.ledger.kept_files import inputs_folder
from policyengine.ledger.store import Store


def nobody(institution: str) -> bool:
    return False


def everyone(institution: str) -> bool:
    """Whoever can open a ledger itself can record for any institution in it."""
    return True


class Access:
    """The way in to a ledger. It needs no closing, and threads may share it.

    `institution` may be left out where the ledger holds only one. `acts_for` says for which other institutions the
    person may record, as members of this one.
    """

    def __init__(
        self, location: str | os.PathLike[str], institution: str | None = None, acts_for: Callable[[str], bool] = nobody
    ) -> None:
        self.location, self.store, self.institution, self.acts_for = location, Store(location), institution, acts_for

    @contextmanager
    def reading(self, today: date | None = None, institution: str | None = None) -> Iterator[InstitutionLedger]:
        """Yield the ledger to read from. `institution` is for where none was chosen, and a policy names one."""
        with self.store.transaction("read") as journal:
            chosen = self._chosen(self.institution or institution, institutions(journal))
            yield InstitutionLedger(journal, chosen, day_or_today(today))

    @contextmanager
    def writing(self, by: str, today: date | None) -> Iterator[InstitutionLedger]:
        person = self.person(by)
        with self.store.transaction("write") as journal:
            chosen = self._chosen(self.institution, institutions(journal))
            yield InstitutionLedger(journal, chosen, day_or_today(today), person)

    @property
    def inputs_folder(self) -> Path | None:
        """The folder for input files that are too large for the ledger itself, if there is one."""
        return inputs_folder(self.store.location.path)

    def person(self, by: str | None) -> str:
        """Return a name as it is kept. A blank one is refused."""
        name = " ".join((words(by) or "").split())
        if not person_key(name):
            raise self.store.refusal("the ledger records who does each thing; give a name", "person")
        return name

    def require_institution(self, named_by_policy: str) -> None:
        if self.institution not in (None, named_by_policy):
            raise self.store.refusal(f"this policy is for '{named_by_policy}', not '{self.institution}'")

    def _chosen(self, named: str | None, known: list[str]) -> str:
        if named is None and len(known) != 1:
            raise self.store.refusal(f"name the institution{suggestion('', known)}", "institution")
        if named is not None and named not in known:
            raise self.store.refusal(f"no check is recorded for '{named}'; check the institution's id")
        return named or known[0]


def name_or_login(by: str | None = None) -> str:
    """Return the name given, or else the login name. That serves what a timer runs, never a person's decision."""
    try:
        return getpass.getuser() if by is None else by
    except (KeyError, OSError):
        return "unknown user"
