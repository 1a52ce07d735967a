"""A team's named accounts, each with a role at each of its institutions."""

import os
import re
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from difflib import SequenceMatcher
from functools import cached_property
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Literal, get_args

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from pydantic import BaseModel, TypeAdapter, ValidationError

from policyengine.basics.problems import InputError, Source, suggestion
from policyengine.basics.text import without_controls
from policyengine.evaluation.responses import Signature
from policyengine.ledger.access import Access, name_or_login
from policyengine.ledger.acts import person_key, same_person
from policyengine.ledger.roles import record_roles, role_changes
from policyengine.ledger.trail import ENGINE

AccountRole = Literal["reader", "auditor", "officer", "approver"]
#: Each may do all that those before it may.
ROLES: tuple[AccountRole, ...] = get_args(AccountRole)
SHORTEST_PASSWORD = 12
LONGEST_NAME = 100
_NEAR = 0.8  # the share of two names' letters that must match


class RoleChange(BaseModel, frozen=True):
    """The last change to an account's role at an institution. It waits here until the ledger can record it."""

    role: AccountRole | None
    by: str
    on: date


class Account(BaseModel, frozen=True):
    name: str
    """The one that the ledger records."""
    password_hash: str
    roles: dict[str, AccountRole] = {}
    """By institution."""
    changes: dict[str, RoleChange] = {}
    """By institution."""


_FILE = TypeAdapter(list[Account])


class Accounts:
    """The file is read at every request, so that a change needs no restart."""

    def __init__(self, folder: Path, hasher: PasswordHasher | None = None) -> None:
        self.path = folder / "workbench" / "accounts.json"
        self._hasher, self._lock = hasher or PasswordHasher(), threading.Lock()

    def all(self) -> list[Account]:
        try:
            return _FILE.validate_json(self.path.read_bytes())
        except FileNotFoundError:
            return []
        except (OSError, ValidationError):
            raise self._refusal("cannot be read; fix its permissions, or restore it from a backup") from None

    def named(self, name: str) -> Account | None:
        """As the ledger tells people apart, so that two accounts are always two people to it."""
        return next((other for other in self.all() if same_person(other.name, name)), None)

    def verified(self, name: str, password: str) -> Account | None:
        """Takes as long for a name that has no account."""
        account = self.named(name)
        try:
            self._hasher.verify(account.password_hash if account else self._decoy, password)
        except (VerificationError, InvalidHashError):
            return None
        return account

    def add(self, name: str, password: str) -> None:
        name = " ".join(without_controls(name).split())
        if same_person(name, "") or len(name) > LONGEST_NAME:
            raise self._refusal(f"expected a person's name of up to {LONGEST_NAME} characters")
        with self._changing() as accounts:
            if other := self.named(name):
                raise self._refusal(f"'{other.name}' has an account already")
            accounts[name] = Account(name=name, password_hash=self._hashed(password))

    def set_password(self, name: str, password: str) -> None:
        with self._changing() as accounts:
            account = self.existing(name)
            accounts[account.name] = account.model_copy(update={"password_hash": self._hashed(password)})

    def grant(self, name: str, role: AccountRole, institution: str, by: str | None = None) -> None:
        with self._changing() as accounts:
            account = accounts[self.existing(name).name]
            account.roles[institution] = role
            account.changes[institution] = RoleChange(role=role, by=name_or_login(by), on=date.today())

    def revoke(self, name: str, institution: str, by: str | None = None) -> None:
        with self._changing() as accounts:
            account = accounts[self.existing(name).name]
            if account.roles.pop(institution, None) is None:
                raise self._refusal(f"{name} has no role at '{institution}'{suggestion(institution, account.roles)}")
            account.changes[institution] = RoleChange(role=None, by=name_or_login(by), on=date.today())

    def put_on_record(self, ledger: str, institution: str, today: date) -> None:
        """Bring the ledger's record of roles at an institution that it holds into line with the accounts.

        Raises `InputError` if the ledger cannot be written. An institution that no account names is left alone, since
        another folder's workbench may serve it.
        """
        accounts = [account for account in self.all() if institution in (*account.roles, *account.changes)]
        held = {account.name: account.roles[institution] for account in accounts if institution in account.roles}
        changed_by = {}
        for account in accounts:
            change = account.changes.get(institution)
            if change and change.role == held.get(account.name):  # or else the file was edited by hand
                changed_by[account.name] = Signature(by=change.by, on=change.on)
        access = Access(ledger, institution)
        with access.reading() as record:
            is_behind = bool(accounts and role_changes(record, held))
        if is_behind:
            with access.writing(ENGINE, today) as record:
                record_roles(record, held, changed_by)

    def resembling(self, name: str) -> list[str]:
        """Return the accounts' names that this one may be a slip for: misspelt, shortened, lengthened or reordered."""
        return [account.name for account in self.all() if _is_near(name, account.name)]

    def remove(self, name: str) -> None:
        with self._changing() as accounts:
            del accounts[self.existing(name).name]

    def existing(self, name: str) -> Account:
        if (account := self.named(name)) is None:
            raise self._refusal(f"'{name}' has no account{suggestion(name, (other.name for other in self.all()))}")
        return account

    @contextmanager
    def _changing(self) -> Iterator[dict[str, Account]]:
        with self._lock:
            accounts = {other.name: other for other in self.all()}
            yield accounts
            try:
                self.path.parent.mkdir(exist_ok=True)
                # A temporary file is readable by its owner alone, and so stays.
                with NamedTemporaryFile(dir=self.path.parent, delete=False) as stream:
                    stream.write(_FILE.dump_json(list(accounts.values()), indent=1))
                    stream.flush()
                    os.fsync(stream.fileno())
                Path(stream.name).replace(self.path)
            except OSError as error:
                raise self._refusal(f"cannot be written ({error.strerror})") from error

    def _hashed(self, password: str) -> str:
        if len(password) < SHORTEST_PASSWORD:
            raise self._refusal(f"the password is too short; give at least {SHORTEST_PASSWORD} characters")
        return self._hasher.hash(password)

    @cached_property
    def _decoy(self) -> str:
        return self._hasher.hash(secrets.token_urlsafe())

    def _refusal(self, message: str) -> InputError:
        return InputError.at(Source(str(self.path)), message)


def _is_near(first: str, second: str) -> bool:
    first_numbers, second_numbers = (re.findall(r"\d+", name) for name in (first, second))
    if first_numbers and second_numbers and first_numbers != second_numbers:
        return False  # numbered on purpose, as Officer 1 and Officer 2 are
    first_words, second_words = ({person_key(word) for word in re.findall(r"\w+", name)} for name in (first, second))
    if first_words <= second_words or second_words <= first_words:
        return True
    return SequenceMatcher(None, person_key(first), person_key(second)).ratio() >= _NEAR
