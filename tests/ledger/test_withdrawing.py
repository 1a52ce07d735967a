import pytest

from policyengine.cli.root import main
from tests.ledger.support import DECEMBER, JUNE, MARCH, SEPTEMBER, day, refused, told

MISTYPED, JULY = "2062-06-30", "2026-07-10"


def withdraw(bank, as_of=MISTYPED, by="Auditor", today=JULY):
    return bank.ledger.withdraw_check(day(as_of), reason="The year was mistyped", by=by, today=day(today))


def report(bank):
    return bank.ledger.report(today=day(JULY))


def states(records):
    return [each.state for each in records]


def test_a_date_after_today_is_recorded_with_a_warning_that_later_checks_repeat(file_bank):
    assert f"This reporting date, {MISTYPED}, is after today" in file_bank.check(MISTYPED, 10, today=JULY).notes[0]
    assert f"latest reporting date, {MISTYPED}, is after today" in file_bank.check(JUNE, 10).notes[0]
    withdraw(file_bank, by="Officer")
    assert not any("after today" in note for note in report(file_bank).notes)


def test_a_withdrawn_breach_stays_on_view_and_its_action_stays_open(bank):
    bank.check(MARCH, 10), bank.check(MISTYPED, 16, today=JULY)
    with refused("needs a second person: someone other than Officer"):
        withdraw(bank, by="officer")
    assert withdraw(bank).withdrawn.by == "Auditor"
    result = report(bank)
    assert (result.as_of, result.notices, [each.id for each in result.actions_to_close]) == (day(MARCH), (), ["A-1"])
    assert result.notes[0] == (
        "The check as of 30 June 2062, which found a breach of Value loss, was withdrawn by Auditor on 10 July 2026: "
        "The year was mistyped."
    )
    assert [bool(each.withdrawn) for each in bank.ledger.checks()] == [False, True]
    assert (states(bank.ledger.breaches()), states(bank.ledger.notices())) == (["withdrawn"], ["void"])
    assert (bank.ledger.outbox(), bank.ledger.verify().faults, bank.replay(MISTYPED, 16)) == ([], (), [])
    bank.ledger.update_action("A-1", note="Nothing to do", by="Treasurer", today=day(JULY))
    with refused("no later check"):
        bank.ledger.close_action("A-1", by="Auditor", today=day(JULY))
    for again in (lambda: withdraw(bank), lambda: bank.ledger.report(day(MISTYPED))):
        with refused("was withdrawn by Auditor"):
            again()


def test_the_next_two_quarterly_reports_tell_of_it(file_bank):
    file_bank.check(MARCH, 10), file_bank.check(MISTYPED, 16, today=JULY)
    withdraw(file_bank)
    results = [file_bank.check(as_of, 10) for as_of in (JUNE, "2026-07-31", SEPTEMBER, "2027-03-31")]
    assert [any("withdrawn" in note for note in each.notes) for each in results] == [True, True, True, False]


def test_the_right_date_takes_over_the_actions_and_their_deadlines(bank):
    bank.check(MARCH, 10)
    (first,) = bank.check(MISTYPED, 16, today=JULY).actions
    bank.ledger.open_action("loss", title="Review", owner="alco", due=day(SEPTEMBER), by="Officer", today=day(JULY))
    withdraw(bank)
    result = bank.check(JUNE, 16, today="2026-07-20")
    assert [(each.id, each.due) for each in result.actions] == [("A-1", first.due), ("A-2", day(SEPTEMBER))]
    assert ([each.id for each in result.notices], result.findings[0].since) == (["N-2"], day(JUNE))


def test_a_notice_that_the_right_date_bears_out_is_corrected(file_bank):
    file_bank.check(MISTYPED, 16, today=JULY)
    with refused("the only one"):
        withdraw(file_bank)
    file_bank.check(JUNE, 16)
    withdraw(file_bank)
    (notice,) = report(file_bank).notices
    assert (notice.id, notice.due) == ("N-1", day("2026-07-12"))
    assert notice.subject == f"Breach: Value loss, Bank, {JUNE}"
    assert notice.body.startswith(f"CORRECTION of {JULY}. The check as of 30 June 2062, quoted below, was withdrawn.")
    assert (states(file_bank.ledger.breaches()), len(file_bank.ledger.actions())) == (["open"], 1)


def test_an_acknowledged_notice_takes_the_right_date_and_keeps_its_text(file_bank):
    (first,) = file_bank.check(MISTYPED, 16, today=JULY).notices
    file_bank.ledger.acknowledge("N-1", by="Chair", today=day(JULY), by_hand=True)
    file_bank.check(JUNE, 16)
    withdraw(file_bank)
    (notice,) = report(file_bank).notices
    assert (notice.subject[-10:], notice.body, notice.state) == (JUNE, first.body, "acknowledged")


def test_a_notice_is_void_only_when_it_stands_at_no_date(bank):
    for as_of, loss in ((JUNE, None), (DECEMBER, 30), (MARCH, 10)):
        bank.check(as_of, loss, today=JULY)
    withdraw(bank, JUNE)
    assert states(bank.ledger.notices(today=day(JULY))) == ["issued"]
    bank.check(MARCH, 30, today=JULY, restate="Corrected")
    assert states(bank.ledger.report(day(MARCH), today=day(JULY)).notices) == ["issued", "issued", "draft"]


def test_a_check_that_could_not_evaluate_bears_out_no_withdrawn_breach(file_bank):
    file_bank.check(MARCH, 30), file_bank.check(JUNE, None)
    withdraw(file_bank, MARCH)
    assert (report(file_bank).notices, states(file_bank.ledger.notices())) == ((), ["void"])


@pytest.mark.parametrize("undoing", ["withdrawn", "restated", "restated without a figure"])
def test_a_breach_whose_cure_is_undone_gets_new_actions(bank, undoing):
    july = {"today": day(JULY)}
    bank.check(MARCH, 16)
    bank.ledger.open_action(
        "loss", title="Review", owner="alco", due=day("2026-04-30"), by="Officer", today=day("2026-04-10")
    )
    bank.check(JUNE, 10)
    for action in ("A-1", "A-2"):
        bank.ledger.update_action(action, note="Hedged", by="Treasurer", **july)
        bank.ledger.close_action(action, by="Auditor", **july)
    if undoing == "withdrawn":
        withdraw(bank, JUNE)
    result = bank.check(JUNE, None if undoing == "restated without a figure" else 16, restate="Wrong file")
    assert [(each.id, each.title, each.state, each.due) for each in result.actions] == [
        ("A-3", "Reduce it", "open", day("2026-11-07")),
        ("A-4", "Review", "open", day("2026-07-30")),
    ]


def test_withdrawing_a_cure_reopens_the_breach(file_bank):
    file_bank.check(MARCH, 16), file_bank.check(MISTYPED, 10, today=JULY)
    withdraw(file_bank, by="Officer")
    assert (report(file_bank).status, states(file_bank.ledger.breaches())) == ("breach", ["open"])
    assert told(file_bank.check(JUNE, 16)) == ["alco", "board", "supervisor"]
    assert len(file_bank.ledger.notices()) == 3


def test_withdrawing_an_earlier_quarter_undoes_no_escalation(file_bank):
    file_bank.check(DECEMBER, 10), file_bank.check(MARCH, 16), file_bank.check(JUNE, 16)
    withdraw(file_bank, MARCH)
    assert told(report(file_bank)) == ["alco", "board", "supervisor"]
    assert f"no result for this rule at the quarter-end of {MARCH}" in report(file_bank).findings[0].explanation
    assert [(each.since, each.state) for each in file_bank.ledger.breaches()] == [
        (day(MARCH), "withdrawn"),
        (day(JUNE), "open"),
    ]


def test_a_withdrawn_date_can_be_recorded_again(bank):
    bank.check(MARCH, 10), bank.check(JUNE, 16)
    withdraw(bank, JUNE)
    assert "which found a breach of Value loss" in bank.check(JUNE, 10).notes[0]
    assert [(each.version, bool(each.withdrawn)) for each in bank.ledger.checks()[1:]] == [(1, True), (2, False)]
    assert report(bank).as_of == day(JUNE)


def test_restating_first_does_not_spare_the_second_person(file_bank):
    file_bank.check(MARCH, 10), file_bank.check(JUNE, 16), file_bank.check(JUNE, 10, restate="Corrected")
    with refused("second person"):
        withdraw(file_bank, JUNE, by="Officer")


@pytest.mark.parametrize(("reason", "today", "words"), [(" ", JULY, "blank"), ("Why", "2026-01-01", "check the date")])
def test_a_withdrawal_needs_a_reason_and_cannot_be_dated_back(file_bank, reason, today, words):
    file_bank.check(MARCH, 10), file_bank.check(JUNE, 10)
    with refused(words):
        file_bank.ledger.withdraw_check(day(JUNE), reason=reason, by="Auditor", today=day(today))


def test_the_command_withdraws_and_the_lists_show_it(file_bank, capsys):
    file_bank.check(MARCH, 10), file_bank.check(MISTYPED, 16, today=JULY)
    withdrawal = ["withdraw-check", "--as-of", MISTYPED, "--reason", "Mistyped", "--by", "Auditor", "--today", JULY]
    for arguments in (withdrawal, ["checks"], ["events"], ["breaches", "--all"]):
        assert main(["ledger", *arguments, "--ledger", file_bank.location]) == 0
        assert "withdrawn" in capsys.readouterr().out
