import pytest

from policyengine.cli.root import main
from tests.ledger.support import JUNE, MARCH, RULES, SEPTEMBER, day, refused

OCTOBER = "2026-10-12"


def listed(bank):
    return [(str(each.since), each.state, each.ended_on and str(each.ended_on)) for each in bank.ledger.breaches()]


def close(bank, **more):
    bank.ledger.update_action("A-1", note="Looked at", by="Treasurer", today=day(OCTOBER))
    return bank.ledger.close_action("A-1", by="Auditor", today=day(OCTOBER), **more)


def test_a_breach_restated_away_stays_on_view(bank, capsys):
    bank.check(JUNE, 30)
    assert bank.check(JUNE, 10, restate="Typo").cautions == (
        "The check as of 30 June 2026 was restated by Officer on 10 July 2026. Value loss was 30% (breach; at most "
        "15%) and is now 10% (within; at most 15%). The reason given: Typo.",
    )
    assert listed(bank) == [(JUNE, "restated", JUNE)]
    assert main(["ledger", "breaches", "--all", "--ledger", bank.location]) == 0
    assert "restated" in capsys.readouterr().out
    bank.check(SEPTEMBER, 10)
    with refused(f"its breach of {JUNE} was restated; to close A-1 now, give a reason"):
        close(bank)
    assert close(bank, reason="It was a typo.").closed.note == "It was a typo."


@pytest.mark.parametrize(
    ("old", "new", "now"),
    [("at_most: 15%", "at_most: 40%", "30% (warning; at most 40%)"), ("  loss: {t", "  lost: {t", "not among the")],
)
def test_a_breach_restated_under_other_rules_is_listed_as_that(file_bank, old, new, now):
    file_bank.check(JUNE, 30)
    file_bank.adopt(rules=RULES.replace(old, new))
    assert f"was 30% (breach; at most 15%) and is now {now}" in file_bank.check(JUNE, 30, restate="New").cautions[0]
    assert (JUNE, "limit_changed", JUNE) in listed(file_bank)


@pytest.mark.parametrize(
    ("restated", "loss", "expected"),
    [
        (JUNE, 10, [(MARCH, "restated", JUNE)]),
        (JUNE, None, [(MARCH, "open", None)]),
        (MARCH, 10, [(MARCH, "restated", MARCH), (JUNE, "open", None)]),
        (MARCH, None, [(MARCH, "restated", MARCH), (JUNE, "open", None)]),
        (MARCH, 20, [(MARCH, "open", None)]),
    ],
)
def test_restating_part_of_a_longer_breach_is_told_in_the_latest_report(file_bank, restated, loss, expected):
    file_bank.check(MARCH, 30), file_bank.check(JUNE, 30)
    file_bank.check(restated, loss, today=OCTOBER, restate="Corrected")
    result = file_bank.ledger.report(today=day(OCTOBER))
    assert (listed(file_bank), result.cured) == (expected, ())
    assert "Value loss was 30% (breach" in result.cautions[0]


def test_a_notice_that_only_a_later_date_now_calls_for_is_corrected(file_bank):
    file_bank.check(MARCH, 30), file_bank.check(JUNE, 30), file_bank.check(MARCH, 10, today=OCTOBER, restate="Typo")
    notice = file_bank.ledger.report(today=day(OCTOBER)).notices[0]
    assert (notice.id, notice.subject[-10:]) == ("N-1", JUNE)
    assert "The check as of 31 March 2026, quoted below, was restated." in notice.body


def test_the_next_two_quarterly_reports_tell_of_an_erased_breach(file_bank):
    file_bank.check(MARCH, 30), file_bank.check(MARCH, 10, restate="Corrected")
    assert [len(file_bank.check(as_of, 10).cautions) for as_of in (JUNE, SEPTEMBER, "2026-12-31")] == [1, 1, 0]


def test_a_restatement_that_touches_no_breach_is_only_a_note(file_bank):
    file_bank.check(MARCH, 10)
    result = file_bank.check(MARCH, 11, restate="Corrected")
    assert (result.cautions, len(result.notes)) == ((), 1)


def test_a_breach_found_again_and_then_cured_needs_no_reason(file_bank):
    file_bank.check(MARCH, 30), file_bank.check(JUNE, 30), file_bank.check(MARCH, 10, today=OCTOBER, restate="Typo")
    file_bank.check(SEPTEMBER, 10)
    assert close(file_bank).closed.note.endswith("found it within the limit.")
