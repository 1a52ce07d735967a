"""The policy in force is the version that a second person approved for the date."""

import json
import shlex

import pytest

import policyengine
from policyengine import Ledger
from policyengine.cli.root import main
from policyengine.reports.folder import report_html
from policyengine.reports.pdf import can_make_pdf
from policyengine.reports.sections.verdict import verdict
from tests.ledger.support import (
    DECEMBER,
    JUNE,
    LOOSER,
    MARCH,
    RULES,
    SAMPLE_HEAD,
    SEPTEMBER,
    TIGHTER,
    day,
    first_release_ledger,
    govern,
    propose,
    record_period,
    refused,
    sample_rows,
    stored_rows,
)
from tests.support import FIXTURES, finding, write, write_period

REDIRECTED = RULES.replace("alco@example.org", "elsewhere@example.org")
NEXT_DECEMBER = "2026-12-31"


def bound(result):
    return finding(result, "board/loss").at_most


def cautions(result):
    return " ".join(result.cautions)


def test_only_a_second_person_approves_and_only_once(bank):
    assert propose(bank, RULES, "2026-01-01").id == "P-1"
    for name in ("Treasurer", " TREASURER.", "treasurer"):
        with refused("P-1 was proposed by Treasurer"):
            bank.ledger.approve_policy("P-1", by=name, today=day("2026-01-02"))
    with refused("no approved version.*P-1"):
        record_period(bank, MARCH, 16)
    with refused("proposed on 2026-01-01"):
        bank.ledger.approve_policy("P-1", by="Chair", today=day("2025-12-31"))
    with refused("no version 'P-2'"):
        bank.ledger.approve_policy("P-2", by="Chair")
    approved = bank.ledger.approve_policy("p-1", by="Chair", minute="Item 4", evidence={"minute.txt": b"Agreed."})
    assert (approved.state, approved.in_force, approved.approved.note) == ("approved", True, "Item 4")
    assert bank.ledger.evidence(approved.approved.evidence[0].sha256) == b"Agreed."
    with refused("was approved by Chair"):
        bank.ledger.decline_policy("P-1", reason="On reflection.", by="Chair")


def test_a_waiting_or_declined_version_governs_nothing(bank):
    govern(bank)
    propose(bank, LOOSER, "2026-02-01")
    assert bound(record_period(bank, MARCH, 18)) == 0.15
    bank.ledger.decline_policy("P-2", reason="No.", by="Chair")
    with refused("was declined"):
        bank.ledger.approve_policy("P-2", by="Chair")
    assert bound(record_period(bank, JUNE, 18)) == 0.15


def test_each_of_several_periods_gets_its_own_version(bank):
    govern(bank)
    govern(bank, TIGHTER, JUNE)
    govern(bank, LOOSER, "2026-07-01")
    bank.ledger.record(*(bank.period(as_of, 12) for as_of in (SEPTEMBER, MARCH, JUNE)), today=day("2026-10-10"))
    assert [check.policy_version for check in bank.ledger.checks()] == ["P-1", "P-2", "P-3"]
    assert [bound(bank.ledger.report(day(as_of))) for as_of in (MARCH, JUNE, SEPTEMBER)] == [0.15, 0.1, 0.2]
    with refused("no version of the policy was in force on 2025-12-31"):
        record_period(bank, DECEMBER, 1)


def test_of_two_versions_with_one_date_the_later_approved_governs(bank):
    govern(bank)
    propose(bank, TIGHTER, "2026-02-01"), propose(bank, LOOSER, "2026-02-01")
    bank.ledger.approve_policy("P-3", by="Chair")
    # The approver of P-2 is shown what it would now replace.
    moved = bank.ledger.show_policy("P-2").changes
    assert [(change.before, change.after) for change in moved if change.change == "tightened"] == [
        ("at most 20%", "at most 10%")
    ]
    bank.ledger.approve_policy("P-2", by="Chair")
    assert bound(record_period(bank, MARCH, 18)) == 0.1


def test_a_version_needs_none_of_its_files(bank):
    write(bank.folder / "base.yaml", "format: 1\nid: base\ntitle: Base\nfacts: {loss: {unit: money}}\n")
    limit = "limits: {cap: {value: loss, at_most: EUR 17, force: binding, cite: Rule 1}}"
    write(bank.folder / "rules/own.yaml", f"format: 1\nid: own\ntitle: Own\nextends: ../base.yaml\n{limit}\n")
    assert list(govern(bank, regimes="rules/own.yaml").files) == ["policy.yaml", "rules/own.yaml", "base.yaml"]
    for name in ("policy.yaml", "rules/own.yaml", "base.yaml"):
        (bank.folder / name).unlink()
    assert finding(record_period(bank, MARCH, 18), "own/cap").status == "breach"
    bank.ledger.show_policy("P-1", out=bank.folder / "again")
    again = policyengine.check(bank.folder / "again/policy.yaml", bank.period(MARCH, 16))
    assert finding(again, "own/cap").status == "within"


def test_a_faulty_policy_is_not_proposed_and_makes_no_ledger(file_bank):
    with refused("capitol"):
        propose(file_bank, RULES.replace("loss / capital", "loss / capitol"), "2026-01-01")
    with refused("no limit to check"):
        propose(file_bank, "title: Empty\n", "2026-01-01")
    assert not (file_bank.folder / "ledger.db").exists()


def test_a_proposal_shows_what_it_would_do_to_the_latest_check(bank):
    govern(bank)
    record_period(bank, MARCH, 18)
    version = propose(bank, LOOSER + "  - {when: warning, notify: board}\n", "2026-05-01")
    assert [(change.topic, change.change) for change in version.changes] == [
        ("limit", "loosened"),
        ("escalation", "tightened"),
    ]
    (effect,) = version.trial.effects
    assert (version.trial.as_of, effect.before, effect.after) == (day(MARCH), "breach", "warning")


def test_a_file_with_other_rules_is_refused_whatever_approval_it_claims(bank):
    govern(bank)
    bank.adopt("approved: {by: board, on: 2026-02-01}\n", rules=LOOSER)
    for options in ({}, {"dry_run": True}, {"restate": "A new limit."}):
        with refused("P-1.*from at most 15% to at most 20%"):
            bank.check(MARCH, 18, **options)
    assert bank.ledger.checks() == []


def test_a_file_that_differs_only_in_wording_is_checked_under_the_version(bank):
    govern(bank)
    bank.adopt(rules="# A comment\n" + REDIRECTED.replace("Value loss", "Loss of value"))
    result = bank.check(MARCH, 18)
    assert (result.policy_version.id, result.notices[0].addresses) == ("P-1", ("alco@example.org",))
    assert "elsewhere@example.org" in cautions(result)


def test_with_a_file_earlier_periods_still_get_their_own_versions(bank):
    govern(bank)
    govern(bank, LOOSER, "2026-04-01")
    bank.check_all({MARCH: 18, JUNE: 18})
    assert [check.status for check in bank.ledger.checks()] == ["breach", "warning"]


def test_a_back_dated_approval_rewrites_nothing_and_leaves_a_caution_until_restated(bank):
    govern(bank)
    for as_of in (MARCH, JUNE, SEPTEMBER):
        record_period(bank, as_of, 18)
    assert "30 June 2026 and 30 September 2026" in govern(bank, LOOSER, JUNE, "2026-10-20").notes[0]

    def overtaken():
        return ["P-2" in cautions(bank.ledger.report(day(as_of))) for as_of in (MARCH, JUNE, SEPTEMBER)]

    assert overtaken() == [False, True, True]
    assert bound(bank.ledger.report(day(JUNE))) == 0.15
    with refused("give a reason for restating"):
        record_period(bank, JUNE, 18, "2026-10-21")
    assert bound(record_period(bank, JUNE, 18, "2026-10-21", restate="Under the new limit.")) == 0.2
    assert overtaken() == [False, False, True]


def test_an_overtaken_check_whose_figures_stay_is_recorded_again_with_no_reason(bank):
    govern(bank)
    record_period(bank, MARCH, 10)
    govern(bank, RULES.replace("within: 2 days", "within: 1 day"), "2026-02-01", "2026-04-20")
    result = record_period(bank, MARCH, 10, "2026-04-21")
    assert (result.policy_version.id, "until it is restated" in cautions(result)) == ("P-2", False)


def test_a_rewording_is_in_force_once_proposed_and_needs_no_restatement(bank):
    govern(bank)
    record_period(bank, MARCH, 18)
    reworded = RULES.replace("Value loss", "Loss of value") + "measures: {twice: {formula: loss * 2}}\n"
    version = propose(bank, reworded, "2026-02-01", "2026-04-11")
    assert (version.state, version.in_force, version.same_rules_as) == ("reworded", True, "P-1")
    assert bank.ledger.report(today=day("2026-04-11")).cautions == ()
    again = record_period(bank, MARCH, 18, "2026-04-12")
    assert (again.policy_version.id, again.policy_version.approved.by, again.cautions) == ("P-2", "Chair", ())
    assert finding(again, "board/loss").title == "Loss of value"
    with refused("give a reason for restating"):
        record_period(bank, MARCH, 10, "2026-04-12")


def test_a_rewording_cannot_undo_a_change_that_is_approved_later(bank):
    govern(bank)
    propose(bank, TIGHTER, "2026-02-01")
    assert propose(bank, "# The old rules.\n" + RULES, "2026-03-01").state == "reworded"
    bank.ledger.approve_policy("P-2", by="Chair")
    assert bound(record_period(bank, MARCH, 12)) == 0.1


def test_a_changed_address_is_used_at_once_and_is_a_caution_in_the_next_report_only(bank):
    govern(bank)
    record_period(bank, MARCH, 18)
    propose(bank, REDIRECTED, "2026-04-11")
    assert bank.ledger.show_notice("N-1", today=day("2026-04-11")).addresses == ("elsewhere@example.org",)
    record_period(bank, "2026-05-31", 18)
    (caution,) = record_period(bank, JUNE, 18).cautions
    assert all(word in caution for word in ("alco@example.org", "elsewhere@example.org", "Treasurer"))
    assert record_period(bank, SEPTEMBER, 18).cautions == ()


def test_an_address_that_was_changed_and_changed_back_is_still_a_caution(bank):
    govern(bank)
    record_period(bank, MARCH, 18)
    propose(bank, REDIRECTED, "2026-04-11"), propose(bank, RULES, "2026-04-20")
    assert "elsewhere@example.org" in cautions(record_period(bank, JUNE, 18))


def test_declining_a_rewording_restores_the_address(bank):
    govern(bank)
    record_period(bank, MARCH, 18)
    propose(bank, REDIRECTED, "2026-04-11")
    bank.ledger.decline_policy("P-2", reason="Not ours.", by="Chair", today=day("2026-04-12"))
    assert bank.ledger.show_notice("N-1").addresses == ("alco@example.org",)


def test_a_first_check_under_a_new_id_is_a_caution_that_names_only_a_likely_match(bank):
    govern(bank)

    def checked(as_of, institution):
        policy = write(bank.folder / "other.yaml", bank.policy.read_text().replace("id: bank, name: Bank", institution))
        return cautions(policyengine.check(policy, bank.period(as_of, 10), ledger=bank.location, today=day(SEPTEMBER)))

    assert "the same bank as 'bank'" in checked(MARCH, "id: fresh-start, name: Bank")
    assert checked(JUNE, "id: fresh-start, name: Bank") == ""
    assert "may be the same bank:" in checked(MARCH, "id: mutual, name: The Mutual")


def test_the_report_names_the_version_and_its_changes_and_asks_no_ratifying(file_bank):
    ungoverned = policyengine.check(file_bank.policy, file_bank.period(MARCH, 18))
    assert ungoverned.policy_version is None
    assert "approval is not on record" in report_html(ungoverned)
    govern(file_bank)
    govern(file_bank, LOOSER + "approved: {by: board, on: 2026-06-01}\n", "2026-04-01", "2026-02-10")
    record_period(file_bank, MARCH, 18)
    record_period(file_bank, "2026-05-31", 18)
    june = record_period(file_bank, JUNE, 18)
    assert [change.approved_on for change in june.limit_changes] == [day("2026-02-10")]
    page = report_html(june)
    assert "version P-2, approved by Chair on 10 February 2026" in page
    assert "Value loss: loosened, from at most 15% to at most 20%" in page
    assert "ratif" not in page.lower()
    assert record_period(file_bank, SEPTEMBER, 18).policy_version.changes == ()


def test_the_first_governed_report_lists_what_changed_from_the_file_that_was_used_before(bank):
    propose(bank, RULES, "2026-04-01", "2026-01-01")
    bank.adopt(rules=TIGHTER)
    bank.check(MARCH, 8)
    bank.ledger.approve_policy("P-1", by="Chair", today=day("2026-04-20"))
    govern(bank, RULES.replace("within: 2 days", "within: 5 days"), "2026-05-01")
    changes = record_period(bank, JUNE, 8).policy_version.changes
    assert {(change.topic, change.before) for change in changes if change.change == "loosened"} == {
        ("limit", "at most 10%"),
        ("escalation", "2 days"),
    }


def test_the_approval_on_record_meets_a_regulators_requirement_for_one(bank):
    asked = "requirements: {approval: {title: Approved, cite: Rule 1, force: binding, any_of: approval}}"
    write(bank.folder / "own.yaml", f"format: 1\nid: own\ntitle: Own\n{asked}\n")
    govern(bank, regimes="own.yaml")
    assert finding(record_period(bank, MARCH, 10), "own/approval").status == "within"
    assert bank.replay(MARCH, 10) == []


def test_a_ledger_of_the_first_release_can_be_governed(location, tmp_path):
    ledger, today = first_release_ledger(location), day("2027-01-05")
    text = (FIXTURES / "ledger/policy.yaml").read_text(encoding="utf-8")
    policy = write(tmp_path / "policy.yaml", text.replace("at_most: 15%", "at_most: 1%"))
    version = ledger.propose_policy(policy, effective=day("2026-10-01"), by="Treasurer", today=today)
    assert [(change.change, change.before) for change in version.changes] == [("tightened", "at most 15%")]
    assert [effect.after for effect in version.trial.effects] == ["breach"]
    ledger.approve_policy("P-1", by="Chair", today=today)
    period = write_period(tmp_path, "scale: millions\nfacts: {value_loss: 2, capital: 100}", NEXT_DECEMBER)
    result = ledger.record(period, today=today)
    assert (result.status, result.policy_version.changes) == ("breach", version.changes)
    assert stored_rows(location)[0][:42] == sample_rows()[0]
    assert ledger.verify(SAMPLE_HEAD).faults == ()
    assert ledger.replay()[0].differences == ()
    with refused("before ledgers kept their input files"):
        ledger.replay(as_of=day(JUNE))
    ledger.bundle(tmp_path / "bundle.zip", today=today)
    assert Ledger(tmp_path / "bundle.zip").verify(SAMPLE_HEAD).faults == ()


def test_the_document_states_the_policy_in_words(file_bank):
    govern(file_bank)
    govern(file_bank, LOOSER.replace("Value loss", "'<b>Value</b> loss'"), "2026-04-01")
    page = file_bank.ledger.document_policy("P-2", file_bank.folder / "policy.html").read_text(encoding="utf-8")
    for words in (
        "&lt;b&gt;Value",
        "At most 20%",
        "12%",
        "Within 2 days",
        "2 quarter-ends",
        "Approved by Chair",
        "P-1",
    ):
        assert words in page
    assert "loss / capital" not in page and "board/" not in page
    for name, why in (("policy.html", "cannot be written"), ("policy.yaml", "neither a page nor a PDF")):
        with refused(why):
            file_bank.ledger.document_policy("P-1", file_bank.folder / name)


@pytest.mark.skipif(not can_make_pdf(), reason="Typst is not installed")
def test_the_document_is_also_a_pdf(file_bank):
    propose(file_bank, RULES, "2026-01-01")
    assert file_bank.ledger.document_policy("P-1", file_bank.folder / "policy.PDF").read_bytes().startswith(b"%PDF")


def test_every_command_answers_before_there_is_a_check(file_bank, capsys, monkeypatch):
    monkeypatch.chdir(file_bank.folder)
    monkeypatch.setenv("POLICYENGINE_LEDGER", "ledger.db")
    assert main(shlex.split("policy propose policy.yaml --effective 2026-01-01 --by Treasurer")) == 0
    assert "policy approve P-1" in capsys.readouterr().out
    assert main(shlex.split("policy list --format json")) == 0
    assert [version["state"] for version in json.loads(capsys.readouterr().out)] == ["proposed"]
    for line in ("notices", "outbox", "breaches", "actions", "exceptions", "duties", "checks", "events", "follow-up"):
        assert main(["ledger", line]) == 0, line
    for line in (
        "report",
        "rules",
        "replay",
        "explain loss",
        "confirm-controls --by Chair",
        "acknowledge N-1 --by Chair",
    ):
        assert main(["ledger", *line.split()]) == 2, line
    assert main(shlex.split("ledger bundle --out bundle.zip")) == main(shlex.split("ledger verify bundle.zip")) == 0


# The second person for an accepted control.

ACCEPTED = "accepted: {change: New shares were issued.}"


def recorded_with(bank, as_of, settings, capital=300):
    """A loss of 18 is 6% of a capital of 300, which has trebled."""
    period = write_period(bank.folder, f"facts: {{loss: 18, capital: {capital}}}\n{settings}", as_of)
    return bank.ledger.record(period, by="Officer", today=day("2027-01-10"))


def state(result):
    return len(result.cured), len(result.cures_held), result.awaiting_confirmation


@pytest.mark.parametrize(
    ("settings", "capital", "name"), [(ACCEPTED, 300, "change"), ("partial_book: true", 150, "partial_book")]
)
def test_an_acceptance_or_a_new_partial_book_cures_only_once_confirmed(bank, settings, capital, name):
    govern(bank)
    record_period(bank, MARCH, 18)
    june = recorded_with(bank, JUNE, settings, capital)
    assert state(june) == (0, 1, (name,))
    assert (verdict(june).status, "1 earlier breach stays open" in verdict(june).sentence) == ("warning", True)
    bank.ledger.update_action("A-1", note="Done.", by="Treasurer", today=day("2027-01-11"))
    with refused("awaits a second person's confirmation"):
        bank.ledger.close_action("A-1", by="Officer", today=day("2027-01-11"))
    with refused("someone other than Officer"):
        bank.ledger.confirm_controls(by="officer", today=day("2027-01-11"))
    assert state(bank.ledger.confirm_controls(by="Chair", today=day("2027-01-11"))) == (1, 0, ())
    assert [(breach.state, breach.ended_on) for breach in bank.ledger.breaches()] == [("cured", day(JUNE))]
    with refused("no check has an accepted control"):
        bank.ledger.confirm_controls(by="Chair")


@pytest.mark.parametrize(("settings", "later", "capital"), [(ACCEPTED, "", 300), ("partial_book: true",) * 2 + (150,)])
def test_waiting_for_the_next_check_is_no_way_round_the_second_person(bank, settings, later, capital):
    govern(bank)
    record_period(bank, MARCH, 18)
    recorded_with(bank, JUNE, settings, capital)
    september = recorded_with(bank, SEPTEMBER, later, capital)
    assert state(september) == (0, 1, ())
    assert verdict(september).status == "warning"
    assert any("yet to confirm" in note and "30 June 2026" in note for note in september.notes)
    assert bank.ledger.confirm_controls(by="Chair", today=day("2027-01-11")).as_of == day(JUNE)
    assert bank.ledger.report().cures_held == ()


def test_a_confirmation_does_not_cover_other_data(bank):
    govern(bank)
    record_period(bank, MARCH, 18)
    recorded_with(bank, JUNE, ACCEPTED)
    bank.ledger.confirm_controls(by="Chair", today=day("2027-01-10"))
    period = write_period(bank.folder, f"facts: {{loss: 18, capital: 3000}}\n{ACCEPTED}", JUNE)
    assert state(bank.ledger.record(period, today=day("2027-01-12"), restate="More shares.")) == (0, 1, ("change",))


def test_without_an_approved_policy_an_acceptance_needs_nobody_else(bank):
    bank.check(MARCH, 18)
    period = write_period(bank.folder, f"facts: {{loss: 18, capital: 300}}\n{ACCEPTED}", JUNE)
    assert state(policyengine.check(bank.policy, period, ledger=bank.location, today=day(SEPTEMBER))) == (1, 0, ())


def test_the_list_of_checks_shows_a_cure_that_awaits_confirmation(file_bank, capsys):
    govern(file_bank)
    record_period(file_bank, MARCH, 18)
    recorded_with(file_bank, JUNE, "accepted: {change: New shares.}", 300)

    def listed():
        capsys.readouterr()
        assert main(["ledger", "checks", "--ledger", str(file_bank.location)]) == 0
        return " ".join(capsys.readouterr().out.split())

    assert "stays open" in listed()
    file_bank.ledger.confirm_controls(by="Chair", today=day("2027-01-11"))
    assert "stays open" not in listed()
