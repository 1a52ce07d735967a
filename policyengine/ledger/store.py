"""Finds a ledger's database and opens its transactions.

Writers take turns, and what one writes is kept whole or not at all. A password is never shown.
"""

import os
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Literal
from urllib.parse import quote

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, inspect, make_url, text
from sqlalchemy.exc import ArgumentError, DBAPIError

from policyengine.basics.problems import InputError, LedgerWarning, Problem, Source
from policyengine.basics.text import in_words
from policyengine.ledger.journal import Journal
from policyengine.ledger.refusals import Need, Refusal
from policyengine.ledger.tables import EVENTS, READABLE_REVISIONS, REVISION, VERSION_TABLE

WAIT_SECONDS = 120
MIGRATIONS = Path(__file__).parent / "migrations"
_MIGRATING = threading.Lock()  # Alembic keeps its context in a global
_WRITERS_LOCK = 0x706F6C6C65646772  # any numbers that no other program on the database uses
_SENDERS_LOCK = _WRITERS_LOCK + 1
_BUSY = {"SQLITE_BUSY", "55P03"}  # SQLite's and PostgreSQL's codes for a wait that ran out
_NOT_ALLOWED = {"SQLITE_READONLY", "SQLITE_READONLY_DIRECTORY", "42501", "25006"}  # and for having no right to write

_EXPECTED = "expected a file, a URL such as postgresql://user@host/database, or settings such as host=db dbname=risk"
_NO_DRIVER = "PostgreSQL needs its driver; install irrbb-policyengine[postgresql]"
_LIBPQ_SETTINGS = re.compile(
    r"\s*(\w+\s*=.*\s)?(host|hostaddr|port|dbname|user|password|service)\s*=", re.DOTALL | re.IGNORECASE
)
_SCHEMAS_WITH_A_LEDGER = text(
    "SELECT nspname AS name, pg_table_is_visible(pg_class.oid) AS is_on_path, "
    "has_schema_privilege(pg_namespace.oid, 'USAGE') AS is_usable "
    "FROM pg_catalog.pg_class JOIN pg_catalog.pg_namespace ON pg_namespace.oid = relnamespace "
    "WHERE relname = :table AND relkind = 'r' AND relpersistence <> 't' ORDER BY nspname"
)

#: `create` writes too, and makes the ledger if there is none. `rehearse` does the same and keeps nothing.
#: `audit` is `read` for a caller who reports a broken chain, and so needs no warning of it.
Mode = Literal["read", "audit", "write", "create", "rehearse"]


@dataclass(frozen=True)
class Location:
    """Where a ledger is. `name` is safe to show, and `path` is None for PostgreSQL."""

    name: str
    url: URL = field(repr=False)
    path: Path | None = None

    @property
    def names_a_schema(self) -> bool:
        """True if the address sets the search path itself, so that everyone who uses it gets the same one."""
        return bool(re.search("search[_-]path", str(self.url.query.get("options", "")), re.IGNORECASE))

    def without_secrets(self, message: str) -> str:
        """Return the message with stars in place of each password."""
        secrets = [self.url.password, *(value for key, value in self.url.query.items() if "password" in key)]
        for secret in filter(None, secrets):
            message = message.replace(str(secret), "***").replace(quote(str(secret), safe=""), "***")
        return message


def locate(given: str | os.PathLike[str]) -> Location:
    """Return the location that a file's name, a URL or a libpq string gives. An error never repeats the address."""
    address = os.fspath(given)
    if _LIBPQ_SETTINGS.match(address):
        return _from_libpq_settings(address)
    # One slash too: a URL that has been through `Path` must not become a file named after its password.
    if re.match(r"[A-Za-z][\w+]+:/", address):
        return _from_url(address)
    if not address.strip() or re.search(r"password\s*=|:[^\\/]*@", address, re.IGNORECASE):
        raise _unreadable(_EXPECTED)
    return _from_file_name(address)


def _from_file_name(name: str) -> Location:
    path = Path(name).absolute()
    return Location(name, URL.create("sqlite", database=str(path)), path)


def _from_url(address: str) -> Location:
    if address.count("@") > 1:
        raise _unreadable("write an @ in a name or password as %40")
    try:
        url = make_url(address)
    except (ArgumentError, ValueError):
        raise _unreadable(_EXPECTED) from None
    if url.get_backend_name() == "sqlite" and url.database:
        return _from_file_name(url.database)
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise _unreadable(_EXPECTED)
    shown = URL.create("postgresql", url.username, None, url.host, url.port, url.database)
    return Location(shown.render_as_string(), url.set(drivername="postgresql+psycopg"))


def _from_libpq_settings(address: str) -> Location:
    # Release 0.1.0 made a file of this name. To pass over it would leave its history behind unnoticed.
    with suppress(OSError):
        if Path(address).is_file():
            raise _unreadable(
                "it reads as settings for PostgreSQL, but a file has that name too. Put ./ in front to use the file, "
                "or copy that ledger to the database and then move the file away"
            )
    try:
        from psycopg import ProgrammingError
        from psycopg.conninfo import conninfo_to_dict
    except ImportError:
        raise _unreadable(_NO_DRIVER) from None
    remedy = "expected settings such as host=db dbname=risk user=me, with 'quotes' around a value that has a space"
    try:
        settings = {key: str(value) for key, value in conninfo_to_dict(address).items()}
    except (ProgrammingError, UnicodeError):
        raise _unreadable(remedy) from None
    shown = {key: settings[key] for key in ("service", "host", "hostaddr", "port", "dbname", "user") if key in settings}
    # After an empty `user=`, libpq takes the next setting as the value, and that may be the password.
    if any("=" in value for value in shown.values()):
        raise _unreadable(remedy)
    name = " ".join(f"{key}={value}" for key, value in shown.items())
    return Location(name or "PostgreSQL", URL.create("postgresql+psycopg", query=settings))


def _unreadable(remedy: str) -> InputError:
    return InputError.at(Source("ledger"), f"cannot read where it is; {remedy}")


class Store:
    """A ledger's database. It holds no connection between transactions, so threads may share it and none closes it."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self.location = locate(location)
        self.source = Source(self.location.name)
        try:
            self.engine = _engine(self.location.url)
        except ImportError:
            raise self.refusal(_NO_DRIVER) from None
        except ArgumentError:
            raise _unreadable("check its host and port") from None

    def refusal(self, message: str, need: Need | None = None) -> Refusal:
        """Return an error about this ledger, for the caller to raise."""
        return Refusal([Problem(self.source, message)], need)

    def exists(self) -> bool:
        """Return whether there is a ledger here. Nothing is made or upgraded."""
        if self.location.path and not self.location.path.exists():
            return False
        with self._begun(self.engine, writing=False) as connection:
            return self._open(connection) is not None

    def caution(self) -> str | None:
        """Return what a reader must be told if the chain is broken; None if it is whole or there is no ledger."""
        if self.location.path and not self.location.path.exists():
            return None
        with self._begun(self.engine, writing=False) as connection:
            journal = self._open(connection)
            return journal.caution if journal else None

    @contextmanager
    def transaction(self, mode: Mode) -> Iterator[Journal]:
        """Yield the journal within one transaction, after upgrading an older ledger.

        A ledger whose chain is broken is never written to. It can be read, with a `LedgerWarning`.
        """
        opened = self._reading() if mode in ("read", "audit") else self._writing(mode)
        with opened as journal:
            if journal.caution and mode == "read":
                warnings.warn(f"{self.source}: {journal.caution}", LedgerWarning, stacklevel=1)
            try:
                yield journal
            except (InputError, DBAPIError):
                raise
            except Exception as error:
                # Queries rely on events that a whole chain always has, and any of those may be gone or altered.
                fault = journal.fault or (mode in ("read", "audit") and journal.first_alteration())
                if fault:
                    raise journal.damage(f"this cannot be shown, because {fault}") from error
                raise

    @contextmanager
    def _reading(self) -> Iterator[Journal]:
        if self.location.path and not self.location.path.exists():
            raise self._absent()
        with self._begun(self.engine, writing=False) as connection:
            journal = self._open(connection)
            if journal is None:
                raise self._absent()
            # A damaged ledger is evidence, so it is left as it was found.
            if journal.revision == REVISION or (journal.fault and journal.revision in READABLE_REVISIONS):
                yield journal
                return
        try:
            with self._writing("write"):
                pass
        except Refusal:
            # An archived file, a full disk or an auditor's account cannot take the upgrade, and need not.
            if journal.revision not in READABLE_REVISIONS:
                raise
        with self._begun(self.engine, writing=False) as connection:
            journal = self._open(connection)
            if journal is None:
                raise self._absent()
            yield journal

    @contextmanager
    def _writing(self, mode: Mode) -> Iterator[Journal]:
        engine, path = self.engine, self.location.path
        if path and not path.exists():
            if mode == "write":
                raise self._absent()
            if not path.parent.is_dir():
                raise self.refusal("its folder does not exist; make the folder first")
            if mode == "rehearse":
                engine = _engine(URL.create("sqlite"))
        with self._begun(engine, writing=True) as connection:
            journal = self._open(connection)
            if journal is None and mode == "write":
                raise self._absent()
            if journal and journal.fault:
                raise journal.damage(f"nothing was recorded, because the chain of events is broken: {journal.fault}")
            if journal is None or journal.revision != REVISION:
                self._upgrade(connection, is_new=journal is None)
                journal = Journal(connection, self.source, REVISION)
            yield journal
            if mode != "rehearse":
                journal.flush()
                connection.exec_driver_sql("COMMIT")

    @contextmanager
    def senders_turn(self) -> Iterator[None]:
        """Keep out other senders of mail, and nobody else. The turn ends with the process, however that ends."""
        engine = self.engine
        if self.location.path:
            # SQLite has one lock to a file, so senders have an empty file of their own.
            engine = _engine(URL.create("sqlite", database=f"{self.location.path.resolve()}-sending"))
        with self._begun(engine, writing=True, lock=_SENDERS_LOCK) as connection:
            if not self.location.path:
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
            yield

    @contextmanager
    def explaining_failures(self, *, writing: bool) -> Iterator[None]:
        """Turn a database's error into a refusal that names this ledger."""
        try:
            yield
        except DBAPIError as error:
            raise self.refusal(self._failure(error, writing)) from None

    @contextmanager
    def _begun(self, engine: Engine, writing: bool, lock: int = _WRITERS_LOCK) -> Iterator[Connection]:
        """Yield a connection in a transaction. Whatever is not committed is rolled back when it closes."""
        with self.explaining_failures(writing=writing), engine.connect() as connection:
            try:
                for statement in self._opening(writing, lock):
                    connection.exec_driver_sql(statement)
            except DBAPIError as error:
                if lock == _SENDERS_LOCK and _codes(error) & _BUSY:
                    raise self.refusal("someone else is still sending its notices; try again later") from None
                raise
            yield connection

    def _failure(self, error: DBAPIError, writing: bool) -> str:
        cause = self.location.without_secrets(str(error.orig)).strip().partition("\n")[0]
        if _codes(error) & _BUSY:
            cause = "someone else has kept it busy for too long; try again"
        if error.connection_invalidated and error.statement == "COMMIT" and writing:
            return f"the connection was lost at the last moment, so look whether this was recorded: {cause}"
        return f"the ledger could not be {'written, and nothing was recorded' if writing else 'read'}: {cause}"

    def _opening(self, writing: bool, lock: int) -> list[str]:
        if self.location.path:
            # On macOS a plain fsync leaves the data in the drive's cache. A reader may have a crash to roll back.
            settings = [f"PRAGMA busy_timeout = {WAIT_SECONDS * 1000:.0f}", "PRAGMA fullfsync = ON"]
            return [*settings, "PRAGMA synchronous = EXTRA", "BEGIN IMMEDIATE"] if writing else [*settings, "BEGIN"]
        if not writing:
            return ["BEGIN ISOLATION LEVEL REPEATABLE READ"]
        return [
            "BEGIN ISOLATION LEVEL READ COMMITTED",
            f"SET LOCAL lock_timeout = '{WAIT_SECONDS}s'",
            f"SELECT pg_advisory_xact_lock({lock})",
        ]

    def _open(self, connection: Connection) -> Journal | None:
        """Return the journal at the revision that it has, or None for a database with no ledger yet."""
        if not self.location.path and not self.location.names_a_schema:
            self._enter_schema(connection)
        tables = inspect(connection).get_table_names()
        if VERSION_TABLE not in tables:
            if EVENTS.name in tables or (tables and self.location.path):
                raise self.refusal("this database is not a ledger, and was left untouched; name another")
            return None
        revision = str(connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar())
        if revision != REVISION and not any(
            script.name.startswith(f"r{revision}_") for script in (MIGRATIONS / "versions").iterdir()
        ):
            raise self.refusal(
                f"a newer release wrote this ledger (revision {revision}), and it was left untouched; "
                "upgrade policyengine"
            )
        return Journal(connection, self.source, revision)

    def _enter_schema(self, connection: Connection) -> None:
        """Point the transaction at the database's ledger, so that one address never leads two users to two ledgers."""
        schemas = connection.execute(_SCHEMAS_WITH_A_LEDGER, {"table": VERSION_TABLE}).all()
        if not schemas:
            return
        # Among several, only `public` means the same to everyone.
        candidates = [
            schema for schema in schemas if len(schemas) == 1 or (schema.name == "public" and schema.is_on_path)
        ]
        if not candidates:
            raise self.refusal(
                f"this database has a ledger in each of the schemas {in_words(schema.name for schema in schemas)}; "
                "name one by adding ?options=-csearch_path%3DNAME to the URL, or options=-csearch_path=NAME to settings"
            )
        (chosen,) = candidates
        if not chosen.is_usable:
            raise self.refusal(
                f"the ledger is in the schema {chosen.name}, which this user may not use; "
                "ask the database's administrator for access to that schema and its tables"
            )
        connection.execute(text("SELECT set_config('search_path', quote_ident(:name), true)"), {"name": chosen.name})

    def _upgrade(self, connection: Connection, *, is_new: bool) -> None:
        from alembic import command  # slow to import, and seldom needed
        from alembic.config import Config

        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
        try:
            with _MIGRATING:
                command.upgrade(config, "head")
        except DBAPIError as error:
            if is_new or not _codes(error) & _NOT_ALLOWED:
                raise
            raise self.refusal(
                f"{self._failure(error, writing=True)}. It is from an earlier release and must be upgraded first; "
                "have its owner open it once, with the right to write"
            ) from None

    def _absent(self) -> InputError:
        return self.refusal("there is no ledger here; record a check first", "ledger")


def _codes(error: DBAPIError) -> set[str | None]:
    return {getattr(error.orig, "sqlite_errorname", None), getattr(error.orig, "sqlstate", None)}


@lru_cache(maxsize=16)
def _engine(url: URL) -> Engine:
    """Return the engine for a URL. It is cached for the sake of its compiled statements."""
    # The client's encoding would otherwise follow the database's, or PGCLIENTENCODING, and lose people's names.
    settings = {"client_encoding": "utf8", "connect_timeout": url.query.get("connect_timeout", 20)}
    return create_engine(
        url,
        poolclass=NullPool,
        # We say BEGIN ourselves: SQLite's driver would leave reads and migrations outside the transaction.
        isolation_level="AUTOCOMMIT",
        hide_parameters=True,
        connect_args={} if url.drivername == "sqlite" else settings,
    )
