"""A ledger that has lost an event says so, takes nothing more, and can still be read and verified."""

import json

import pytest

from policyengine import LedgerWarning
from policyengine.cli.root import main
from tests.ledger.support import JUNE, MARCH, day, first_release_ledger, refused, revision_of, stored_rows, tamper

LISTS = ("checks", "breaches", "notices", "outbox", "actions", "exceptions", "duties", "calendar", "events", "rules")


@pytest.mark.parametrize("number", range(1, 43))
def test_whichever_event_is_deleted_every_reading_works_and_says_so(tmp_path, number):
    """The sample has 42 events, with every kind among them."""
    location = str(tmp_path / "ledger.db")
    ledger = first_release_ledger(location)
    dates = {check.as_of for check in ledger.checks() if not check.withdrawn}
    tamper(location, f"DELETE FROM ledger_events WHERE number = {number}")
    missing = f"event {number} is missing"
    for name in LISTS:
        with pytest.warns(LedgerWarning, match=missing):
            getattr(ledger, name)()
    with pytest.warns(LedgerWarning):
        assert len(ledger.events()) == 41
        for as_of in dates & {check.as_of for check in ledger.checks()}:
            assert missing in ledger.report(as_of).cautions[0]
    assert len(ledger.verify().faults) == 1


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        ("DELETE FROM ledger_events WHERE number = 2", "event 2 is missing"),
        ("DELETE FROM ledger_events WHERE number = 4", "event 4 is missing"),
        ("DELETE FROM ledger_events WHERE number IN (2, 4)", "2 events are missing, the first of them event 2"),
        ("DELETE FROM ledger_events", "4 events are missing, the first of them event 1"),
        ("UPDATE ledger_events SET number = 0 WHERE number = 2", "event 0 is out of place"),
        ("UPDATE ledger_events SET person = 'Another' WHERE number = 4", "event 4 has been altered"),
    ],
)
@pytest.mark.filterwarnings("ignore::policyengine.LedgerWarning")
def test_nothing_is_written_on_top_of_a_broken_chain(bank, damage, fault):
    bank.check(MARCH, 16)  # the check, an action, a notice and the review
    tamper(bank.location, damage)
    before = stored_rows(bank.location)
    for write in (
        lambda: bank.check(JUNE, 10),
        lambda: bank.check(JUNE, 10, dry_run=True),
        lambda: bank.ledger.acknowledge("N-1", by="Chair", today=day("2026-04-11")),
        bank.ledger.follow_up,
    ):
        with refused(f"nothing was recorded.*{fault}"):
            write()
    assert stored_rows(bank.location) == before
    assert bank.ledger.verify().faults


def test_an_older_ledger_that_is_broken_is_not_upgraded(location):
    ledger = first_release_ledger(location)
    tamper(location, "DELETE FROM ledger_events WHERE number = 11")
    with pytest.warns(LedgerWarning, match="event 11 is missing"):
        assert len(ledger.checks()) == 5
    assert revision_of(location) == "0001"


def test_the_command_says_so_once_and_never_gives_a_clear_verdict(file_bank, capsys):
    """With June's breach deleted, the latest check that is left is within the limit."""
    file_bank.check(MARCH, 10), file_bank.check(JUNE, 16)
    tamper(file_bank.location, "DELETE FROM ledger_events WHERE number = 3")
    ledger, folder = ["--ledger", file_bank.location], file_bank.folder / "report"
    assert main(["ledger", "checks", "--format", "json", *ledger]) == 0
    printed = capsys.readouterr()
    assert ([row["as_of"] for row in json.loads(printed.out)], printed.err.count("event 3 is missing")) == ([MARCH], 1)
    assert main(["ledger", "report", "--out", str(folder), *ledger]) == 3
    assert capsys.readouterr().err.count("event 3 is missing") == 1
    assert "event 3 is missing" in (folder / "report.html").read_text(encoding="utf-8")
    assert (main(["ledger", "verify", *ledger]), main(["ledger", "follow-up", *ledger])) == (1, 2)
