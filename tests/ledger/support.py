"""A bank with one limit, loss over a capital of 100 at most 15%, so that a loss of 16 reads as 16%."""

import os
import shutil
import sqlite3
from contextlib import closing
from datetime import date, timedelta
from textwrap import dedent

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import select

import policyengine
from policyengine import Ledger
from policyengine.ledger.access import Access
from policyengine.ledger.store import MIGRATIONS, Store
from policyengine.ledger.tables import DOCUMENTS, EVENTS
from policyengine.loading import read_inputs
from policyengine.service import record
from tests.support import FIXTURES, write_period, write_policy

DECEMBER, MARCH, JUNE, SEPTEMBER = "2025-12-31", "2026-03-31", "2026-06-30", "2026-09-30"
SAMPLE = FIXTURES / "ledger" / "sample.db"
SAMPLE_HEAD = SAMPLE.with_suffix(".head").read_text().strip()

RULES = """
facts: {loss: {unit: money}, capital: {unit: money}}
limits:
  loss: {title: Value loss, value: loss / capital, at_most: 15%, warn_at: 12%}
roles:
  alco: {name: ALCO, email: alco@example.org}
  board: {name: Board, email: board@example.org}
  treasurer: {name: Treasurer, email: treasury@example.org}
  supervisor: {name: Supervisor, email: supervisor@example.org, outside: true}
escalation:
  - {when: breach, notify: alco, within: 2 days, action: {title: Reduce it, owner: treasurer, within: 120 days}}
  - {when: breach, after: 2 quarters, notify: [board, supervisor], within: 10 days}
"""

day = date.fromisoformat


class Bank:
    def __init__(self, folder, location=None):
        self.folder, self.location = folder, location
        self.ledger = Ledger(location) if location else None
        self.adopt()

    def adopt(self, more="", rules=RULES, **settings):
        """`more` follows the last escalation step."""
        self.policy = write_policy(self.folder, dedent(rules) + more, **settings)

    def period(self, as_of, loss):
        """With a loss of `None`, the limit cannot be evaluated."""
        facts = "capital: 100" if loss is None else f"loss: {loss}, capital: 100"
        return write_period(self.folder, f"facts: {{{facts}}}", as_of)

    def inputs(self, as_of, loss):
        return read_inputs(self.policy, [self.period(as_of, loss)])

    def record(self, inputs, **options):
        return record(Access(self.location), inputs, **options)

    def replay(self, as_of, loss, **options):
        (replayed,) = self.ledger.replay(self.policy, self.period(as_of, loss), **options)
        return list(replayed.differences)

    def check(self, as_of, loss, today=None, **options):
        """By default ten days after the reporting date."""
        today = day(today) if today else day(as_of) + timedelta(days=10)
        period = self.period(as_of, loss)
        return policyengine.check(self.policy, period, today=today, ledger=self.location, by="Officer", **options)

    def check_all(self, losses, today="2026-10-22"):
        periods = [self.period(as_of, loss) for as_of, loss in losses.items()]
        return policyengine.check(self.policy, *periods, today=day(today), ledger=self.location)


def told(result):
    return [role for notice in result.notices for role in notice.to]


def refused(words):
    return pytest.raises(policyengine.InputError, match=words)


def postgresql_server():
    server = os.environ.get("POLICYENGINE_TEST_POSTGRESQL")
    if not server:
        pytest.skip("POLICYENGINE_TEST_POSTGRESQL names no server; .ci/with-postgresql starts one")
    return server


def run_sql(location, *statements):
    with Store(location).engine.connect() as connection:
        for statement in statements:
            connection.exec_driver_sql(statement)


def tamper(location, *statements):
    """As the database's owner could, past the triggers."""
    tables = ("ledger_events", "ledger_documents")
    if location.startswith("postgresql"):
        unguard = [f"DROP TRIGGER {table}_kept ON {table}" for table in tables]
    else:
        unguard = [f"DROP TRIGGER {table}_no_{change}" for table in tables for change in ("update", "delete")]
    run_sql(location, *unguard, *statements)


def sample_rows():
    """Return the events and documents of the first release's sample, read without the engine."""
    with closing(sqlite3.connect(f"{SAMPLE.as_uri()}?mode=ro", uri=True)) as sample:
        return [sorted(sample.execute(f"SELECT * FROM {table.name}")) for table in (EVENTS, DOCUMENTS)]


def stored_rows(location):
    with Store(location).engine.connect() as connection:
        return [sorted(map(tuple, connection.execute(select(table)))) for table in (EVENTS, DOCUMENTS)]


def revision_of(location):
    with Store(location).engine.connect() as connection:
        return connection.exec_driver_sql("SELECT version_num FROM ledger_version").scalar()


def first_release_ledger(location):
    """Put the sample at `location` as release 0.1.0 would have stored it there, and return its `Ledger`."""
    if not location.startswith("postgresql"):
        return Ledger(shutil.copyfile(SAMPLE, location))
    with Store(location).engine.connect() as connection:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(MIGRATIONS))
        command.upgrade(config, "0001")
        for table, rows in zip((EVENTS, DOCUMENTS), sample_rows(), strict=True):
            connection.execute(table.insert(), [dict(zip(table.columns.keys(), row, strict=True)) for row in rows])
    return Ledger(location)


LOOSER, TIGHTER = RULES.replace("at_most: 15%", "at_most: 20%"), RULES.replace("15%, warn_at: 12%", "10%")


def propose(bank, rules, effective, today=None, **settings):
    """The treasurer proposes these rules, by default on their effective date. Returns the version."""
    bank.adopt(rules=rules, **settings)
    return bank.ledger.propose_policy(
        bank.policy, effective=day(effective), by="Treasurer", today=day(today or effective)
    )


def govern(bank, rules=RULES, effective="2026-01-01", today=None, **settings):
    """As `propose`, and the chair approves it on the same day."""
    version = propose(bank, rules, effective, today, **settings)
    return bank.ledger.approve_policy(version.id, by="Chair", today=day(today or effective))


def record_period(bank, as_of, loss, today=None, **options):
    """As `Bank.check`, under the policy in force."""
    today = day(today) if today else day(as_of) + timedelta(days=10)
    return bank.ledger.record(bank.period(as_of, loss), by="Officer", today=today, **options)
