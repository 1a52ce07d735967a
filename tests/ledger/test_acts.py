import pytest

from policyengine.cli.root import main
from tests.ledger.support import JUNE, MARCH, RULES, day, refused, told
from tests.support import write

APRIL, JULY = day("2026-04-11"), day("2026-07-11")
DUTIES = "duties:\n  return: {title: Quarterly return, every: quarter, within: 20 days, owner: treasurer}\n"


def request(bank, **changes):
    terms = {"ceiling": "18%", "until": day("2026-05-31"), "reason": "Sale agreed", "by": "Treasurer", "today": APRIL}
    return bank.ledger.request_exception("board/loss", **terms | changes)


def raised(bank, today):
    return [(each.id, each.to) for each in bank.ledger.follow_up(today=day(today))]


def test_an_unacknowledged_notice_climbs_one_step_at_a_time(bank):
    bank.adopt(
        "  - {when: unacknowledged, notify: treasurer, within: 3 days}\n  - {when: unacknowledged, notify: board}\n"
    )
    bank.check(MARCH, 16)
    assert raised(bank, "2026-04-12") == []
    assert "nobody has been told" in bank.ledger.report(today=day("2026-04-13")).notes[-1]
    assert raised(bank, "2026-04-13") == [("N-2", ("treasurer",))]
    assert raised(bank, "2026-04-16") == []
    assert raised(bank, "2026-04-17") == [("N-3", ("board",))]
    assert raised(bank, "2026-05-30") == []


def test_acknowledging_stops_the_chase(bank):
    bank.adopt("  - {when: unacknowledged, notify: board}\n")
    bank.check(MARCH, 16)
    with refused("after 2026-04-01"):
        bank.ledger.acknowledge("N-1", by="Chair", today=day("2026-04-01"))
    with refused("give a name"):
        bank.ledger.acknowledge("N-1", by=" . ", today=APRIL)
    assert bank.ledger.acknowledge("n-1", by="Chair", today=APRIL).state == "acknowledged"
    assert raised(bank, "2026-05-01") == []
    with refused("acknowledged by Chair"):
        bank.ledger.acknowledge("N-1", by="Another", today=APRIL)
    with refused("no notice 'N-9'"):
        bank.ledger.acknowledge("N-9", by="Chair")


@pytest.mark.parametrize(("step", "role"), [("", "treasurer"), ("  - {when: overdue, notify: board}\n", "board")])
def test_an_overdue_action_is_escalated_once(bank, step, role):
    bank.adopt(step)
    bank.check(MARCH, 16)
    assert raised(bank, "2026-08-08") == []
    assert raised(bank, "2026-08-09") == [("N-2", (role,))]
    assert raised(bank, "2026-09-09") == []


def test_a_draft_waits_for_release_and_takes_the_plan_with_it(bank):
    bank.check(MARCH, 16), bank.check(JUNE, 17)
    assert [each.id for each in bank.ledger.outbox()] == ["N-1", "N-2"]
    with refused("is a draft"):
        bank.ledger.acknowledge("N-3", by="Chair", today=JULY)
    with refused("needs no release"):
        bank.ledger.release("N-2", by="Chair", today=JULY)
    with refused("lacks its root cause"):
        bank.ledger.release("N-3", plan_of="A-1", by="Chair", today=JULY)
    assert "Root cause:\n[Not yet recorded.]" in bank.ledger.draft_plan("A-1")
    bank.ledger.update_action("A-1", root_cause="Long mortgages", plan="Pay fixed", by="Treasurer", today=JULY)
    notice = bank.ledger.release("N-3", plan_of="A-1", by="Chair", today=JULY)
    assert (notice.state, notice.released.by) == ("issued", "Chair")
    for expected in ("Long mortgages", "Pay fixed", "- 2026-03-31: 16% against at most 15% (breach)"):
        assert expected in notice.body
    assert "Recorded the" not in notice.body
    assert [each.id for each in bank.ledger.outbox()] == ["N-1", "N-2", "N-3"]


def test_closing_needs_a_second_person_and_a_cure(bank):
    bank.check(MARCH, 16)
    with refused("nobody has recorded any work"):
        bank.ledger.close_action("A-1", by="Auditor", reason="Why not", today=APRIL)
    action = bank.ledger.update_action("A-1", evidence={"in/swap.pdf": b"\x00deal"}, by="The Treasurer", today=APRIL)
    (evidence,) = action.updates[0].evidence
    assert (evidence.name, bank.ledger.evidence(evidence.sha256)) == ("swap.pdf", b"\x00deal")
    for loss, as_of in ((16, "2026-04-30"), (None, "2026-05-31")):
        bank.check(as_of, loss)
        with refused("no later check"):
            bank.ledger.close_action("A-1", by="Auditor", today=JULY)
    bank.check(JUNE, 14)
    with refused("second person"):
        bank.ledger.close_action("A-1", by=" the  treasurer.", today=JULY)
    closed = bank.ledger.close_action("A-1", by="Auditor", today=JULY)
    assert (closed.state, closed.closed.note) == ("closed", "The check as of 2026-06-30 found it within the limit.")
    assert bank.ledger.report().actions_to_close == ()
    with refused("closed by Auditor"):
        bank.ledger.update_action("A-1", note="More", by="The Treasurer", today=JULY)


def test_an_action_closed_for_a_reason_is_not_raised_again(bank):
    bank.check(MARCH, 16)
    bank.ledger.update_action("A-1", note="Put to the board", by="Treasurer", today=APRIL)
    bank.ledger.close_action("A-1", by="Auditor", reason="Superseded by the capital plan", today=APRIL)
    assert [(each.id, each.state) for each in bank.check(JUNE, 16).actions] == [("A-1", "closed")]


def test_moving_a_due_date_needs_a_note_and_keeps_the_first(bank):
    bank.check(MARCH, 16)
    with refused("needs a note"):
        bank.ledger.update_action("A-1", due=day("2026-12-01"), by="Treasurer", today=APRIL)
    with refused("did you mean 'board'"):
        bank.ledger.update_action("A-1", owner="bord", by="Treasurer", today=APRIL)
    with refused("changes nothing"):
        bank.ledger.update_action("A-1", by="Treasurer", today=APRIL)
    moved = bank.ledger.update_action("A-1", due=day("2026-12-01"), note="Market shut", by="Treasurer", today=APRIL)
    assert (moved.first_due, moved.due) == (day("2026-08-08"), day("2026-12-01"))


def test_a_person_may_open_an_action_and_may_not_close_it(bank):
    breach = bank.check(MARCH, 16).findings[0].breach_id
    bank.ledger.open_action(breach, title="Review the model", owner="alco", due=JULY, by="Officer", today=APRIL)
    assert [each.id for each in bank.check("2026-04-30", 16).actions] == ["A-1", "A-2"]
    bank.ledger.update_action("A-2", note="Reviewed", by="Modeller", today=JULY)
    with refused("second person"):
        bank.ledger.close_action("A-2", reason="Done", by="Officer", today=JULY)


def test_an_exception_pauses_notices_until_it_expires(bank):
    bank.check(MARCH, 16)
    request(bank)
    waiting = bank.ledger.report(today=APRIL)
    assert ([each.state for each in waiting.exceptions], waiting.findings[0].exception) == (["requested"], None)
    with refused("second person"):
        bank.ledger.approve_exception("E-1", by="TREASURER", today=APRIL)
    bank.ledger.approve_exception("E-1", by="Chair", today=APRIL)
    result = bank.check("2026-04-30", 18)
    assert (result.status, result.notices, result.findings[0].exception.approved.by) == ("breach", (), "Chair")
    assert raised(bank, "2026-05-31") == []
    assert raised(bank, "2026-06-01") == [("N-2", ("alco",))]
    assert "E-1 ran out on 31 May 2026" in bank.ledger.show_notice("N-2").body


def test_notices_resume_above_the_ceiling_or_on_withdrawal(bank):
    bank.check(MARCH, 16)
    request(bank)
    bank.ledger.approve_exception("E-1", by="Chair", today=APRIL)
    result = bank.check("2026-04-15", 18.01)
    assert ([each.id for each in result.notices], result.findings[0].exception) == (["N-2"], None)
    assert told(bank.check("2026-04-16", 17)) == []
    bank.ledger.withdraw_exception("E-1", reason="Sale fell through", by="Chair", today=day("2026-04-27"))
    assert [each.id for each in bank.ledger.report(today=day("2026-04-27")).notices] == ["N-3"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"ceiling": "18"}, "has no unit"),
        ({"ceiling": "15%"}, "excepts nothing"),
        ({"until": day("2026-04-10")}, "would have run out"),
        ({"reason": ""}, "blank"),
        ({"scope": {"currency": "EUR"}}, "give no scope"),
    ],
)
def test_a_senseless_request_is_refused(file_bank, changes, words):
    file_bank.check(MARCH, 16)
    with refused(words):
        request(file_bank, **changes)
    assert file_bank.ledger.exceptions() == []


def test_a_declined_or_lapsed_request_cannot_be_approved(bank):
    bank.check(MARCH, 16)
    request(bank), request(bank)
    bank.ledger.decline_exception("E-1", reason="No", by="Chair", today=APRIL)
    for exception, state in (("E-1", "declined"), ("E-2", "expired")):
        with refused(f"is {state}"):
            bank.ledger.approve_exception(exception, by="Chair", today=JULY)


def test_leave_to_pass_one_end_of_a_range_does_not_cover_the_other(file_bank):
    file_bank.adopt(rules=RULES.replace("warn_at: 12%", "at_least: 5%"))
    file_bank.check(MARCH, 16)
    request(file_bank)
    file_bank.ledger.approve_exception("E-1", by="Chair", today=APRIL)
    assert file_bank.check("2026-04-30", 4).findings[0].exception is None


def test_a_ceiling_stops_at_the_binding_limit_that_the_board_tightened(file_bank):
    write(
        file_bank.folder / "law.yaml",
        """
        {format: 1, id: law, title: Law, facts: {loss: {unit: money}, capital: {unit: money}},
         limits: {cap: {value: loss / capital, at_most: 17%, cite: s. 1, force: binding}}}
        """,
    )
    file_bank.adopt(rules="limits: {loss: {tightens: law/cap, at_most: 15%}}", regimes="law.yaml")
    file_bank.check(MARCH, 16)
    with refused("beyond law/cap"):
        request(file_bank)
    assert request(file_bank, ceiling="17%").state == "requested"


def test_a_duty_falls_due_escalates_and_is_attested(bank):
    bank.adopt(DUTIES)
    assert [(each.state, each.due) for each in bank.check(MARCH, 1).duties] == [("due", day("2026-04-20"))]
    assert raised(bank, "2026-04-20") == []
    assert raised(bank, "2026-04-21") == [("N-1", ("treasurer",))]
    assert raised(bank, "2026-07-21") == [("N-2", ("treasurer",))]
    late = day("2026-07-22")
    assert bank.ledger.report(today=late).status == "warning"
    for period_end in (MARCH, JUNE):
        assert bank.ledger.attest("return", note="Filed", by="Officer", today=late).period_end == day(period_end)
    result = bank.ledger.report(today=late)
    assert (result.status, result.notices, [each.state for each in result.duties]) == ("within", (), ["done", "due"])
    for period_end, words in ((None, "too early"), (day(JUNE), "attested by Officer"), (JULY, "mean 2026-09-30")):
        with refused(words):
            bank.ledger.attest("return", period_end=period_end, note="Filed", by="Officer", today=late)


def test_duties_export_as_a_calendar(file_bank):
    file_bank.adopt(DUTIES.replace("Quarterly return", f'"Return; part 1,\\nEND:VEVENT {"利率" * 30}"'))
    file_bank.check(MARCH, 1)
    lines = file_bank.ledger.calendar(today=APRIL).split("\r\n")
    assert [line[-8:] for line in lines if line.startswith("DTSTART")] == [
        "20260420",
        "20260720",
        "20261020",
        "20270120",
    ]
    assert lines.count("END:VEVENT") == 4
    assert max(len(line.encode()) for line in lines) <= 75
    assert rf"SUMMARY:Return\; part 1\, END:VEVENT {'利率' * 30} (Bank)" in "\r\n".join(lines).replace("\r\n ", "")


@pytest.mark.parametrize(("ceiling", "falls_short"), [("18%", True), ("20%", False)])
def test_a_ceiling_below_the_breach_is_warned_of_in_the_finding_and_by_the_command(
    file_bank, capsys, ceiling, falls_short
):
    file_bank.check(MARCH, 20)
    request = [
        "request-exception",
        "loss",
        "--ceiling",
        ceiling,
        "--until",
        JUNE,
        "--reason",
        "A swap",
        "--by",
        "Treasurer",
    ]
    assert main(["ledger", *request, "--today", "2026-04-10", "--ledger", file_bank.location]) == 0
    warning = "The figure, 20%, is not within the ceiling of 18%, so exception E-1 would not cover it."
    explanation = file_bank.ledger.report(today=day("2026-04-10")).findings[0].explanation
    assert [warning in text for text in (capsys.readouterr().out, explanation)] == [falls_short] * 2
