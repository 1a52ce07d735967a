"""Acts in a random order, after each of which the record must still be sound."""

import io
import random
from contextlib import redirect_stdout, suppress
from datetime import date, timedelta

import pytest

from policyengine import InputError
from policyengine.cli.root import main
from tests.ledger.support import DECEMBER, JUNE, MARCH, RULES, SEPTEMBER, day

DATES = (DECEMBER, MARCH, "2026-04-30", JUNE, SEPTEMBER)
LOSSES = (None, 10, 13, 16, 30, 30)


class Walk:
    def __init__(self, bank, seed):
        self.bank, self.ledger, self.random = bank, bank.ledger, random.Random(seed)
        self.today, self.limit = day("2026-10-05"), 15
        self.standing = {}  # by date, whether it is a breach
        self.ever_in_breach = set()
        self.closed_with_reason = set()

    def record(self):
        """A new date, a late one or a restatement, as it falls."""
        as_of, loss = self.random.choice(DATES), self.random.choice(LOSSES)
        self.bank.check(as_of, loss, today=str(self.today), restate="Corrected")
        self.standing[day(as_of)] = loss is not None and loss > self.limit
        if self.standing[day(as_of)]:
            self.ever_in_breach.add(day(as_of))

    def change_limit(self):
        self.limit = self.random.choice((15, 20, 40))
        self.bank.adopt(rules=RULES.replace("at_most: 15%", f"at_most: {self.limit}%"))
        self.record()

    def withdraw(self):
        if len(self.standing) > 1:
            as_of = self.random.choice(sorted(self.standing))
            self.ledger.withdraw_check(as_of, reason="Wrong date", by="Auditor", today=self.today)
            del self.standing[as_of]

    def close(self):
        reason = self.random.choice((None, None, None, "Accepted"))
        for action in (each for each in self.ledger.actions(today=self.today) if not each.closed):
            self.ledger.update_action(action.id, note="Worked on", by="Treasurer", today=self.today)
            with suppress(InputError):
                closed = self.ledger.close_action(action.id, reason=reason, by="Auditor", today=self.today).closed
                if closed.note == reason:  # and not as cured
                    self.closed_with_reason.add(action.id)

    def check_reports(self):
        for as_of, is_breach in self.standing.items():
            result = self.ledger.report(as_of, today=self.today)
            assert (result.status == "breach") == is_breach
            assert all(notice.state != "void" for notice in result.notices)
        as_of = self.random.choice(sorted(self.standing))
        arguments = ["--as-of", str(as_of), "--today", str(self.today), "--ledger", self.bank.location]
        with redirect_stdout(io.StringIO()) as text:
            assert main(["ledger", "report", *arguments]) in (0, 1, 3)
        assert "Value loss" in text.getvalue() or not self.standing[as_of]

    def check_record(self):
        latest, breaches = self.ledger.report(today=self.today), self.ledger.breaches()
        is_open = latest.findings[0].breach_id is not None
        assert sum(each.state == "open" for each in breaches) == is_open
        if is_open:
            assert any(not each.closed or each.id in self.closed_with_reason for each in latest.actions)
        else:
            assert not latest.actions
        for notice in latest.notices:
            assert day(notice.subject[-10:]) in self.standing
        for as_of in self.ever_in_breach:
            assert any(is_listed_for(each, as_of) for each in breaches), as_of

    def run(self, steps):
        self.record()
        for _ in range(steps):
            self.today += timedelta(days=self.random.choice((0, 1, 9)))
            acts = (self.record, self.change_limit, self.withdraw, self.close, self.check_reports)
            self.random.choices(acts, weights=(6, 1, 2, 3, 1))[0]()
            self.check_record()
        self.check_reports()
        assert self.ledger.verify().faults == ()


def is_listed_for(breach, as_of):
    if breach.since == as_of or (breach.ended_on == as_of and breach.state in ("restated", "limit_changed")):
        return True
    return breach.state != "withdrawn" and breach.since < as_of < (breach.ended_on or date.max)


@pytest.mark.parametrize("seed", range(4))
def test_no_order_of_acts_loses_a_breach_or_its_action(file_bank, seed):
    Walk(file_bank, seed).run(steps=12)
