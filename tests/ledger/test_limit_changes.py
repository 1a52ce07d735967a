import pytest

import policyengine
from policyengine.reports.sections.summary import page_one
from policyengine.reports.subject import Subject
from tests.ledger.support import JUNE, MARCH, RULES, SEPTEMBER, day, refused
from tests.support import write_period

LOOSER = RULES.replace("at_most: 15%", "at_most: 20%")
LOOSENED = "board/loss has changed from (at most 15%, warning at 12%) to (at most 20%, warning at 12%)."


def close(bank, **more):
    bank.ledger.update_action("A-1", note="Looked at", by="Treasurer", today=day("2026-10-11"))
    return bank.ledger.close_action("A-1", by="Auditor", today=day("2026-10-11"), **more)


def states(bank):
    return [each.state for each in bank.ledger.breaches()]


def test_a_looser_limit_is_told_and_cures_nothing(bank):
    bank.check(MARCH, 16)
    bank.adopt(rules=LOOSER)
    result = bank.check(JUNE, 17)
    assert (result.cured, states(bank), bank.ledger.report().notes) == ((), ["limit_changed"], result.notes)
    assert result.notes[0].endswith("not counted as cured: at 17% it is still beyond the earlier limit of at most 15%.")
    assert result.notes[1] == f"Since the check as of {MARCH}, {LOOSENED}"
    with refused("does not count as cured"):
        close(bank)
    assert close(bank, reason="The board raised the limit.").closed.note == "The board raised the limit."


def test_page_one_tells_of_a_looser_limit(file_bank):
    file_bank.check(MARCH, 16)
    file_bank.adopt(rules=LOOSER)
    result = file_bank.check(JUNE, 17)
    assert result.cautions == result.notes[:2]
    assert page_one(Subject(result, ())).blocks[1].items == result.cautions


def test_a_figure_back_within_the_earlier_limit_is_cured(file_bank):
    file_bank.check(MARCH, 16)
    file_bank.adopt(rules=LOOSER)
    result = file_bank.check(JUNE, 15)
    assert (len(result.cured), result.notes) == (1, (f"Since the check as of {MARCH}, {LOOSENED}",))
    assert (states(file_bank), close(file_bank).state) == (["cured"], "closed")


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ("value: loss / capital", "value: loss / capital / 2", "the formula"),
        ("at_most: 15%", "at_most: 15%, unless: loss > 0", "the conditions"),
    ],
)
def test_a_limit_worked_out_another_way_cures_nothing(file_bank, old, new, part):
    file_bank.check(MARCH, 16)
    file_bank.adopt(rules=RULES.replace(old, new))
    result = file_bank.check(JUNE, 16)
    assert (result.cured, states(file_bank)) == ((), ["limit_changed"])
    assert result.notes[1].endswith(f"there has been a change in {part}, for board/loss.")


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [("category: loans", "category: cash", "the measure lent"), ("loans: 5%", "loans: 9%", "the assumptions")],
)
def test_a_change_behind_a_limit_is_told(file_bank, old, new, part):
    rules = """
        assumptions: {prepayment: {loans: 5%}}
        measures: {lent: {method: balance, where: {category: loans}}}
        limits: {lent: {value: lent, at_most: EUR 5}}
    """
    rows = "id,side,category,balance,rate_type\na,asset,loans,10,non_interest\nb,asset,cash,1,non_interest\n"
    for as_of, adopted in ((MARCH, rules), (JUNE, rules.replace(old, new))):
        file_bank.adopt(rules=adopted)
        period = write_period(file_bank.folder, as_of=as_of, positions=rows)
        result = policyengine.check(file_bank.policy, period, ledger=file_bank.location, today=day(as_of))
    assert f"Since the check as of {MARCH}, there has been a change in {part}, for board/lent." in result.notes


def test_limits_added_and_dropped_are_named_and_rewording_is_not(file_bank):
    file_bank.check(MARCH, 10)
    file_bank.adopt(rules=RULES.replace("Value loss", "Loss of value").replace("loss / capital", "loss/capital"))
    assert file_bank.check(JUNE, 10).notes == ()
    file_bank.adopt(rules=RULES.replace("  loss: {title", "  other: {title"))
    assert file_bank.check(SEPTEMBER, 10).notes == (
        f"Since the check as of {JUNE}, board/loss has been dropped.",
        f"Since the check as of {JUNE}, board/other has been added.",
    )


def test_an_interim_check_hides_neither_the_change_nor_what_ended_the_breach(file_bank):
    file_bank.check(MARCH, 16)
    file_bank.adopt(rules=LOOSER)
    file_bank.check("2026-04-30", None)
    result = file_bank.check(JUNE, 16)
    assert (result.cured, result.notes[1]) == ((), f"Since the check as of {MARCH}, {LOOSENED}")


def test_restating_under_a_looser_limit_is_no_cure(file_bank):
    file_bank.check(MARCH, 16)
    file_bank.adopt(rules=LOOSER)
    assert f"Since version 1 of this check, {LOOSENED}" in file_bank.check(MARCH, 16, restate="New policy").notes
    with refused("does not count as cured"):
        close(file_bank)


def test_taking_a_role_out_of_a_step_is_told(file_bank):
    file_bank.check(MARCH, 10)
    file_bank.adopt(rules=RULES.replace("[board, supervisor]", "board"))
    (note,) = file_bank.check(JUNE, 10).notes
    assert "the step that told Board and Supervisor (when: breach after 2 quarters) has been changed" in note
