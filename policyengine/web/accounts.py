"""A team's named accounts, each with a role at each of its institutions."""

import os
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Literal, get_args

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from pydantic import BaseModel, TypeAdapter, ValidationError

from policyengine.basics.problems import InputError, Source, suggestion
from policyengine.basics.text import without_controls
from policyengine.ledger.acts import same_person

AccountRole = Literal["reader", "officer", "approver"]
#: Each may do all that those before it may.
ROLES: tuple[AccountRole, ...] = get_args(AccountRole)
SHORTEST_PASSWORD = 12
LONGEST_NAME = 100


class Account(BaseModel, frozen=True):
    name: str
    """The one that the ledger records."""
    password_hash: str
    roles: dict[str, AccountRole] = {}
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
            raise self._refusal("cannot be read; mend its permissions, or restore it from a backup") from None

    def named(self, name: str) -> Account | None:
        """As the ledger tells people apart, so that two accounts are always two people to it."""
        return next((each for each in self.all() if same_person(each.name, name)), None)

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

    def grant(self, name: str, role: AccountRole, institution: str) -> None:
        with self._changing() as accounts:
            accounts[self.existing(name).name].roles[institution] = role

    def revoke(self, name: str, institution: str) -> None:
        with self._changing() as accounts:
            account = accounts[self.existing(name).name]
            if account.roles.pop(institution, None) is None:
                raise self._refusal(f"{name} has no role at '{institution}'{suggestion(institution, account.roles)}")

    def remove(self, name: str) -> None:
        with self._changing() as accounts:
            del accounts[self.existing(name).name]

    def existing(self, name: str) -> Account:
        if (account := self.named(name)) is None:
            raise self._refusal(f"'{name}' has no account{suggestion(name, (each.name for each in self.all()))}")
        return account

    @contextmanager
    def _changing(self) -> Iterator[dict[str, Account]]:
        with self._lock:
            accounts = {each.name: each for each in self.all()}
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
