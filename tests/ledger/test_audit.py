import json
import shutil

import pytest
from sqlalchemy.exc import DBAPIError

from policyengine import Ledger, check
from policyengine.ledger.access import Access
from policyengine.ledger.reporting import history
from tests.ledger.support import JUNE, MARCH, RULES, day, refused, run_sql, tamper
from tests.support import FIXTURES

SWAP = [f"UPDATE ledger_events SET number = {new} WHERE number = {old}" for old, new in ((2, 99), (3, 2), (99, 3))]


@pytest.mark.parametrize(
    ("statements", "fault"),
    [
        (["UPDATE ledger_events SET person = 'Another' WHERE number = 2"], "event 2 does not match its hash"),
        (["UPDATE ledger_events SET body = '{' WHERE number = 3"], "event 3 does not match its hash"),
        (["DELETE FROM ledger_events WHERE number = 2"], "event 3 comes where 2 should"),
        (["DELETE FROM ledger_events WHERE number = 1"], "event 2 comes where 1 should"),
        (SWAP, "event 2 does not follow"),
        (["UPDATE ledger_documents SET content = 'x'"], "is missing or was edited"),
        (["DELETE FROM ledger_documents"], "is missing or was edited"),
    ],
)
def test_verify_finds_tampering(bank, statements, fault):
    bank.check(MARCH, 16)
    assert bank.ledger.verify().faults == ()
    tamper(bank.location, *statements)
    assert fault in bank.ledger.verify().faults[0]


def test_only_a_printed_head_shows_a_tail_cut_by_someone_who_hides_it(bank):
    march = bank.check(MARCH, 16).provenance.ledger_head
    length = bank.ledger.verify().events
    june = bank.check(JUNE, 16).provenance.ledger_head
    assert bank.ledger.verify(march[:16].upper()).faults == ()
    tamper(bank.location, f"DELETE FROM ledger_events WHERE number > {length}")
    assert "cut short" in bank.ledger.verify().faults[0]
    run_sql(bank.location, f"UPDATE ledger_version SET last_event = {length}")
    assert bank.ledger.verify().faults == ()
    assert "cut short" in bank.ledger.verify(june).faults[0]
    for head in ("", "abc"):
        with refused("not a head hash"):
            bank.ledger.verify(head)


def test_the_database_refuses_edits_and_an_edited_event_is_never_used(bank):
    bank.check(MARCH, 16)
    for statement in ("UPDATE ledger_events SET person = 'x'", "DELETE FROM ledger_documents"):
        with pytest.raises(DBAPIError, match="append-only"):
            run_sql(bank.location, statement)
    tamper(bank.location, "UPDATE ledger_events SET day = '2026-05-01' WHERE kind = 'action_raised'")
    with refused("has been altered"):
        bank.check(JUNE, 16)


def test_replay_reports_changed_files_figures_and_rules(bank):
    bank.check(MARCH, 16)
    assert bank.replay(MARCH, 16) == []
    changed_file, changed_finding, changed_fact = bank.replay(MARCH, 17)
    assert "period.yaml" in changed_file
    assert changed_finding.startswith("board/loss was 16%")
    assert changed_fact == "loss was EUR 16, now EUR 17"
    bank.check(MARCH, 17, restate="Corrected")
    assert bank.replay(MARCH, 16, version=1) == []
    bank.adopt(rules=RULES.replace("15%", "20%"))
    assert "the rules are not those recorded" in bank.replay(MARCH, 17)[-1]
    assert bank.ledger.rules()["limits"]["board/loss"]["at_most"] == "15%"


def test_the_trail_tells_what_a_later_update_replaced(file_bank):
    file_bank.check(MARCH, 16)
    for plan in ("Sell bonds", "Pay fixed"):
        file_bank.ledger.update_action("A-1", plan=plan, by="Treasurer", today=day("2026-04-11"))
    notes = [event.note for event in file_bank.ledger.events("a-1")]
    assert notes == ["For treasurer, by 2026-08-08: Reduce it", "Plan: Sell bonds.", "Plan: Pay fixed."]


def test_recorded_rules_are_json_that_any_program_reads(tmp_path):
    """The last of this regime's bands has no end."""
    folder = FIXTURES / "iom-appendix-1"
    check(folder / "policy.yaml", folder / "period", ledger=tmp_path / "ledger.db")
    written = json.dumps(Ledger(tmp_path / "ledger.db").rules(), allow_nan=False)
    assert '"up_to": null' in written


def test_the_sample_ledger_of_the_first_release_still_opens(tmp_path):
    """The sample is never made again: a release that cannot pass this needs a migration."""
    folder = FIXTURES / "ledger"
    location, today = shutil.copy(folder / "sample.db", tmp_path), day("2026-10-12")
    ledger = Ledger(location)
    assert ledger.verify((folder / "sample.head").read_text()).faults == ()
    assert len({event.kind for event in ledger.events()}) == 19
    assert [each.status for each in (*history(Access(location)), ledger.report(today=today))] == [
        "breach",
        "breach",
        "within",
    ]
    assert [each.state for each in ledger.exceptions(today=today)] == ["declined", "withdrawn"]
    assert ledger.actions(today=today)[0].closed.by == "Internal auditor"
    assert ledger.evidence(ledger.actions()[0].updates[0].evidence[0].sha256) == b"Swap confirmation\n"
    assert ledger.replay(folder / "policy.yaml", folder / JUNE)[0].differences == ()
    checks = ledger.checks()
    check(folder / "policy.yaml", folder / JUNE, ledger=location, today=today)
    assert ledger.checks() == checks
    ledger.attest("return", note="Filed", by="Officer", today=today)
    assert ledger.verify().faults == ()
