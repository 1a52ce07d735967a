"""Opens the database and its transactions. Writers take turns, and what one writes is kept whole or not at all."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Literal

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, inspect
from sqlalchemy.exc import DBAPIError

from policyengine.basics.problems import InputError, Problem, Source
from policyengine.ledger.journal import Journal
from policyengine.ledger.location import locate
from policyengine.ledger.refusals import Need, Refusal
from policyengine.ledger.tables import EVENTS, REVISION, VERSION_TABLE

WAIT_SECONDS = 120
_WRITERS_LOCK = 0x706F6C6C65646772  # any numbers that no other program on the database uses
_SENDERS_LOCK = _WRITERS_LOCK + 1
_BUSY = {"SQLITE_BUSY", "55P03"}  # SQLite's and PostgreSQL's codes for a wait that ran out
MIGRATIONS = Path(__file__).parent / "migrations"
_MIGRATING = threading.Lock()  # Alembic keeps its context in a global

#: `create` writes too, and makes the ledger if there is none. `rehearse` does the same and keeps nothing.
Mode = Literal["read", "write", "create", "rehearse"]


class Store:
    """Holds no connection between transactions, so it needs no closing and threads may share it."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self.location = locate(location)
        self.source = Source(self.location.name)
        try:
            self.engine = _engine(self.location.url)
        except ImportError:
            raise self.refusal("PostgreSQL needs its driver; install irrbb-policyengine[postgresql]") from None

    def refusal(self, message: str, need: Need | None = None) -> Refusal:
        return Refusal([Problem(self.source, message)], need)

    def exists(self) -> bool:
        if self.location.path and not self.location.path.exists():
            return False
        with self._begun(self.engine, writing=False) as connection:
            return self._revision(connection) is not None

    @contextmanager
    def transaction(self, mode: Mode) -> Iterator[Journal]:
        engine, path, may_create = self.engine, self.location.path, mode in ("create", "rehearse")
        if path and not path.exists():
            if not may_create:
                raise self._absent()
            if not path.parent.is_dir():
                raise self.refusal("its folder does not exist; make the folder first")
            if mode == "rehearse":
                engine = _engine(URL.create("sqlite"))
        for writing in (mode != "read", True):
            with self._begun(engine, writing) as connection:
                if (revision := self._revision(connection)) is None and not may_create:
                    raise self._absent()
                if revision != REVISION:
                    if not writing:
                        continue  # an upgrade writes, so begin again in a writer's turn
                    _migrate(connection)
                journal = Journal(connection, self.source)
                yield journal
                if mode != "rehearse":
                    journal.flush()
                    connection.exec_driver_sql("COMMIT")
                return

    @contextmanager
    def senders_turn(self) -> Iterator[None]:
        """Keeps out other senders of mail, and nobody else. The turn ends with the process, however that ends."""
        engine = self.engine
        if self.location.path:
            # SQLite has one lock to a file, so senders have an empty file of their own.
            engine = _engine(URL.create("sqlite", database=f"{self.location.path.resolve()}-sending"))
        with self._begun(engine, writing=True, lock=_SENDERS_LOCK) as connection:
            if not self.location.path:
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
            yield

    @contextmanager
    def _begun(self, engine: Engine, writing: bool, lock: int = _WRITERS_LOCK) -> Iterator[Connection]:
        """Closing the connection rolls back whatever was not committed."""
        try:
            with engine.connect() as connection:
                for statement in self._opening(writing, lock):
                    connection.exec_driver_sql(statement)
                yield connection
        except DBAPIError as error:
            raise self.refusal(self._failure(error, writing)) from None

    def _failure(self, error: DBAPIError, writing: bool) -> str:
        cause = self.location.without_secrets(str(error.orig)).strip().partition("\n")[0]
        if _BUSY & {getattr(error.orig, "sqlite_errorname", None), getattr(error.orig, "sqlstate", None)}:
            cause = "someone else has kept it busy for too long; try again"
        if error.connection_invalidated and error.statement == "COMMIT" and writing:
            return f"the connection was lost at the last moment, so look whether this was recorded: {cause}"
        return f"the ledger could not be {'written, and nothing was recorded' if writing else 'read'}: {cause}"

    def _opening(self, writing: bool, lock: int) -> list[str]:
        if self.location.path:
            waiting = f"PRAGMA busy_timeout = {WAIT_SECONDS * 1000:.0f}"
            return [waiting, "PRAGMA synchronous = EXTRA", "BEGIN IMMEDIATE"] if writing else [waiting, "BEGIN"]
        if not writing:
            return ["BEGIN ISOLATION LEVEL REPEATABLE READ"]
        return [
            "BEGIN ISOLATION LEVEL READ COMMITTED",
            f"SET LOCAL lock_timeout = '{WAIT_SECONDS}s'",
            f"SELECT pg_advisory_xact_lock({lock})",
        ]

    def _revision(self, connection: Connection) -> str | None:
        """`None` for a database with no ledger yet."""
        tables = inspect(connection).get_table_names()
        if VERSION_TABLE not in tables:
            if EVENTS.name in tables or (tables and self.location.path):
                raise self.refusal("this database is not a ledger, and was left untouched; name another")
            return None
        revision = str(connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar())
        if revision != REVISION and not any(
            each.name.startswith(f"r{revision}_") for each in (MIGRATIONS / "versions").iterdir()
        ):
            raise self.refusal(
                f"a newer release wrote this ledger (revision {revision}), and it was left untouched; "
                "upgrade policyengine"
            )
        return revision

    def _absent(self) -> InputError:
        return self.refusal("there is no ledger here; record a check first", "ledger")


@lru_cache(maxsize=16)
def _engine(url: URL) -> Engine:
    """Kept for its compiled statements."""
    return create_engine(
        url,
        poolclass=NullPool,
        # We say BEGIN ourselves: SQLite's driver would leave reads and migrations outside the transaction.
        isolation_level="AUTOCOMMIT",
        hide_parameters=True,
        connect_args={} if url.drivername == "sqlite" else {"connect_timeout": 20},
    )


def _migrate(connection: Connection) -> None:
    from alembic import command  # slow to import, and needed once in a ledger's life
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    with _MIGRATING:
        command.upgrade(config, "head")
