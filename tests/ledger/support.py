"""A bank with one limit, loss over a capital of 100 at most 15%, so that a loss of 16 reads as 16%."""

from datetime import date, timedelta
from textwrap import dedent

import pytest

import policyengine
from policyengine import Ledger
from policyengine.checking import read_inputs
from policyengine.ledger.access import Access
from policyengine.ledger.recording import record
from policyengine.ledger.store import Store
from tests.support import write_period, write_policy

DECEMBER, MARCH, JUNE, SEPTEMBER = "2025-12-31", "2026-03-31", "2026-06-30", "2026-09-30"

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
