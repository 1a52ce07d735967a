import subprocess
import sys
from itertools import permutations
from pathlib import Path

import pytest

import policyengine
from policyengine import Ledger
from policyengine.ledger.access import Access
from policyengine.ledger.reporting import history
from tests.ledger.support import DECEMBER, JUNE, MARCH, RULES, SEPTEMBER, Bank, day, refused, told
from tests.support import finding, write, write_period

GROWTH = RULES.replace("limits:\n", "limits:\n  growth: {value: loss / previous(loss) - 1, at_most: 50%}\n")


def test_the_same_inputs_twice_change_nothing_and_postpone_nothing(bank):
    first = bank.check(MARCH, 16, today="2026-04-10")
    again = bank.check(MARCH, 16, today="2026-04-17")
    assert again.provenance.ledger_head == first.provenance.ledger_head
    assert [(each.id, each.due) for each in again.notices] == [("N-1", day("2026-04-12"))]
    assert [(each.id, each.due) for each in again.actions] == [("A-1", day("2026-08-08"))]


def test_a_breach_keeps_its_notice_and_gains_a_step(bank):
    first, second = bank.check(MARCH, 16), bank.check(JUNE, 17)
    assert [(each.id, each.to, each.state) for each in second.notices] == [
        ("N-1", ("alco",), "overdue"),
        ("N-2", ("board",), "issued"),
        ("N-3", ("supervisor",), "draft"),
    ]
    assert second.findings[0].breach_id == first.findings[0].breach_id
    assert (second.findings[0].course, second.findings[0].since) == ("continuing", day(MARCH))


def test_a_recurrence_is_told_afresh_under_the_same_id(bank):
    first, cured, again = bank.check(MARCH, 16), bank.check(JUNE, 10), bank.check(SEPTEMBER, 16)
    assert (cured.notices, cured.actions, [each.id for each in cured.actions_to_close]) == ((), (), ["A-1"])
    assert [each.id for each in (*again.notices, *again.actions)] == ["N-2", "A-2"]
    assert again.findings[0].course == "recurring"
    assert [(each.breach_id, each.since, each.ended_on) for each in bank.ledger.breaches()] == [
        (first.findings[0].breach_id, day(MARCH), day(JUNE)),
        (first.findings[0].breach_id, day(SEPTEMBER), None),
    ]


def test_a_check_that_cannot_evaluate_keeps_the_deadlines(bank):
    bank.check(MARCH, 16)
    assert [each.id for each in bank.check("2026-04-30", None).actions] == ["A-1"]
    assert [each.id for each in bank.check("2026-05-31", 16).notices] == ["N-1"]


def test_other_figures_need_a_reason_and_the_old_are_kept(bank):
    head = bank.check(MARCH, 16).provenance.ledger_head
    with refused(r"was 16% \(breach.*now 14% \(warning.*reason for restating"):
        bank.check(MARCH, 14)
    with refused("blank"):
        bank.check(MARCH, 14, restate=" ")
    assert bank.ledger.verify().head == head
    restated = bank.check(MARCH, 14, restate="Corrected feed")
    assert (restated.status, restated.notices) == ("warning", ())
    assert "Corrected feed" in restated.notes[-1]
    assert [(each.version, each.status) for each in bank.ledger.checks()] == [(1, "breach"), (2, "warning")]


def test_a_draft_is_corrected_when_its_figure_is_restated(bank):
    bank.check(MARCH, 16), bank.check(JUNE, 71)
    of_march, _, draft = bank.check(JUNE, 17, today="2026-07-15", restate="Digits swapped").notices
    assert draft.body.startswith("CORRECTION of 2026-07-15. The figures below were restated. Value loss is 17%")
    assert (draft.id, draft.due, "CORRECTION" in of_march.body) == ("N-3", day("2026-07-20"), False)


def test_loosening_a_limit_is_a_restatement_and_a_new_address_is_not(bank):
    bank.check(MARCH, 16)
    bank.adopt(rules=RULES.replace("at_most: 15%", "at_most: 20%"))
    with refused("reason for restating"):
        bank.check(MARCH, 16)
    bank.adopt(rules=RULES.replace("alco@", "committee@"))
    assert [(each.id, each.addresses) for each in bank.check(MARCH, 16).notices] == [
        ("N-1", ("committee@example.org",))
    ]


def test_later_counts_follow_a_restatement_both_ways(bank):
    bank.check(MARCH, 16), bank.check(JUNE, 17)
    bank.check(MARCH, 10, today="2026-07-11", restate="Corrected")
    june = bank.ledger.report(today=day("2026-07-11"))
    assert (told(june), june.findings[0].since) == (["alco"], day(JUNE))
    assert [each.id for each in bank.ledger.outbox()] == ["N-1"]
    with refused("void"):
        bank.ledger.release("N-3", by="Chair", today=day("2026-07-11"))
    bank.check(MARCH, 18, today="2026-07-12", restate="Corrected again")
    june = bank.ledger.report(today=day("2026-07-12"))
    assert (told(june), june.findings[0].since) == (["alco", "board", "supervisor"], day(MARCH))
    assert len(bank.ledger.actions()) == 1


@pytest.mark.parametrize("order", list(permutations([MARCH, "2026-04-30", JUNE])))
def test_periods_may_arrive_in_any_order(file_bank, order):
    for as_of in order:
        file_bank.check(as_of, 16, today="2026-07-10")
    result = file_bank.ledger.report(today=day("2026-07-10"))
    assert (told(result), result.findings[0].since) == (["alco", "board", "supervisor"], day(MARCH))
    assert (len(file_bank.ledger.notices()), len(file_bank.ledger.actions())) == (3, 1)


def test_a_late_quarter_escalates_a_breach_that_has_since_been_cured(bank):
    bank.check(JUNE, 16), bank.check(SEPTEMBER, 10)
    bank.check(MARCH, 16, today="2026-10-11")
    assert told(bank.ledger.report(day(JUNE))) == ["alco", "board", "supervisor"]
    assert bank.ledger.report().notices == ()


def test_earlier_periods_of_one_command_are_history_and_raise_nothing(bank):
    result = bank.check_all({DECEMBER: 16, MARCH: 10, JUNE: 16, SEPTEMBER: 16})
    assert [each.id for each in bank.ledger.notices()] == [each.id for each in result.notices] == ["N-1", "N-2", "N-3"]
    assert [each.status for each in history(Access(bank.location))] == ["breach", "within", "breach"]


def test_one_refused_period_keeps_the_others_out(bank):
    bank.check(JUNE, 16)
    with refused("reason for restating"):
        bank.check_all({MARCH: 10, JUNE: 17})
    assert [each.as_of for each in bank.ledger.checks()] == [day(JUNE)]


def test_formulas_read_the_ledgers_earlier_figures_once_they_arrive(bank):
    bank.adopt(rules=GROWTH)
    assert finding(bank.check(JUNE, 10), "board/growth").status == "not_evaluated"
    bank.check(MARCH, 8)
    assert finding(bank.check(JUNE, 10), "board/growth").value == pytest.approx(0.25)
    bank.check(MARCH, 5, restate="Corrected")
    assert bank.replay(JUNE, 10) == []


def test_a_dry_run_previews_and_writes_nothing(bank):
    assert told(bank.check(MARCH, 16, dry_run=True)) == ["alco"]
    assert not Path(bank.folder / "ledger.db").exists()
    assert bank.ledger.institutions() == []
    head = bank.check(MARCH, 16).provenance.ledger_head
    preview = bank.check(JUNE, 16, dry_run=True)
    assert ("supervisor" in told(preview), preview.provenance.ledger_head) == (True, None)
    assert bank.ledger.verify().head == head


def test_a_past_date_is_as_it_stood_before_the_next(bank):
    bank.check(MARCH, 16)
    bank.ledger.acknowledge("N-1", by="Chair", today=day("2026-04-11"))
    bank.check(JUNE, 10)
    bank.ledger.update_action("A-1", note="Hedged", by="Treasurer", today=day("2026-07-11"))
    march = bank.ledger.report(day(MARCH))
    assert (march.checked_on, march.notices[0].state) == (day("2026-04-11"), "acknowledged")
    assert march.actions[0].updates == ()
    with refused("did you mean 2026-03-31"):
        bank.ledger.report(day("2026-04-01"))


def test_institutions_share_a_ledger_and_nothing_else(bank, tmp_path):
    other = Bank(tmp_path / "other", bank.location)
    other.policy.write_text(other.policy.read_text().replace("id: bank", "id: other"))
    bank.check(MARCH, 16)
    assert told(other.check(JUNE, 16)) == ["alco"]
    with refused("name the institution; expected one of: bank, other"):
        bank.ledger.notices()
    Ledger(bank.location, "other").acknowledge("N-1", by="Chair", today=day("2026-07-11"))
    assert Ledger(bank.location, "bank").show_notice("N-1").acknowledged is None
    with refused("is for 'bank'"):
        Ledger(bank.location, "other").replay(bank.policy, bank.period(JUNE, 1))


def test_a_breach_outlasts_a_new_edition(bank):
    edition = """
        format: 1
        id: {0}
        family: rules
        title: Rules
        facts: {{loss: {{unit: money}}, capital: {{unit: money}}}}
        limits: {{loss: {{value: loss / capital, at_most: 15%, cite: s. 1, force: binding}}}}
        escalation: [{{when: breach, notify: management}}]
    """
    for name, as_of in (("rules-1", MARCH), ("rules-2", JUNE)):
        write(bank.folder / f"{name}.yaml", edition.format(name))
        bank.adopt(rules="", regimes=f"{name}.yaml")
        result = bank.check(as_of, 16)
    assert result.findings[0].since == day(MARCH)
    assert [(each.id, each.rule) for each in result.notices] == [("N-1", "rules-2/loss")]
    with refused("regulator's binding limit"):
        bank.ledger.request_exception("loss", ceiling="20%", until=day("2027-01-01"), reason="Why", by="Treasurer")


def test_each_contract_has_a_breach_of_its_own(bank):
    bank.adopt(
        rules="""
        measures: {size: {method: balance, by: id, where: {side: asset}}}
        limits: {size: {value: size, at_most: EUR 5}}
        escalation: [{when: breach, notify: alco}]
        """
    )
    for as_of, numbers in ((MARCH, range(600)), (JUNE, range(1, 601))):
        rows = "".join(f"c{number},asset,cash,10,non_interest\n" for number in numbers)
        period = write_period(bank.folder, as_of=as_of, positions=f"id,side,category,balance,rate_type\n{rows}")
        result = policyengine.check(bank.policy, period, ledger=bank.location, today=day(as_of))
    assert [cure.scope for cure in result.cured] == [{"id": "c0"}]
    assert [each.scope for each in result.findings if each.course == "new"] == [{"id": "c600"}]
    assert (len(result.notices), len(bank.ledger.notices())) == (600, 601)


def test_a_check_without_a_ledger_does_not_import_sqlalchemy(file_bank):
    arguments = ["check", str(file_bank.policy), str(file_bank.period(MARCH, 10))]
    script = (
        f"import sys; from policyengine.cli import main; sys.exit(main({arguments}) or 'sqlalchemy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0
