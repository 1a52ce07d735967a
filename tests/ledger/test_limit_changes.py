import pytest

import policyengine
from policyengine.reports.context import ReportContext
from policyengine.reports.sections.decisions import decisions
from policyengine.reports.sections.summary import page_one
from tests.ledger.support import JUNE, MARCH, RULES, SEPTEMBER, Bank, day, refused
from tests.support import TODAY, write, write_period, write_policy

LOOSER = RULES.replace("at_most: 15%", "at_most: 20%")
LOOSENED = "the limit on Value loss has changed from (at most 15%, warning at 12%) to (at most 20%, warning at 12%)."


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
    assert result.notes[1] == f"Since the check as of 31 March 2026, {LOOSENED}"
    with refused("does not count as cured"):
        close(bank)
    assert close(bank, reason="The board raised the limit.").closed.note == "The board raised the limit."


def test_page_one_tells_of_a_looser_limit(file_bank):
    file_bank.check(MARCH, 16)
    file_bank.adopt(rules=LOOSER)
    result = file_bank.check(JUNE, 17)
    assert result.cautions == result.notes[:2]
    assert page_one(ReportContext(result, ())).blocks[1].items == result.cautions


def test_a_figure_back_within_the_earlier_limit_is_cured(file_bank):
    file_bank.check(MARCH, 16)
    file_bank.adopt(rules=LOOSER)
    result = file_bank.check(JUNE, 15)
    assert (len(result.cured), result.notes) == (1, (f"Since the check as of 31 March 2026, {LOOSENED}",))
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
    assert result.notes[1].endswith(f"there has been a change in {part}, for Value loss.")


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [("category: loans", "category: cash", "the measure 'lent'"), ("loans: 5%", "loans: 9%", "the assumptions")],
)
def test_a_change_behind_a_limit_is_told(file_bank, old, new, part):
    rules = """
        assumptions: {prepayment: {loans: 5%}}
        measures: {lent: {method: balance, where: {category: loans, segment: (blank)}}}
        limits: {lent: {value: lent, at_most: EUR 5}}
    """
    rows = "id,side,category,balance,rate_type\na,asset,loans,10,non_interest\nb,asset,cash,1,non_interest\n"
    for as_of, adopted in ((MARCH, rules), (JUNE, rules.replace(old, new))):
        file_bank.adopt(rules=adopted)
        period = write_period(file_bank.folder, as_of=as_of, positions=rows)
        result = policyengine.check(file_bank.policy, period, ledger=file_bank.location, today=day(as_of))
    assert f"Since the check as of 31 March 2026, there has been a change in {part}, for Lent." in result.notes


def test_limits_added_and_dropped_are_named_and_rewording_is_not(file_bank):
    file_bank.check(MARCH, 10)
    file_bank.adopt(rules=RULES.replace("Value loss", "Loss of value").replace("loss / capital", "loss/capital"))
    assert file_bank.check(JUNE, 10).notes == ()
    file_bank.adopt(rules=RULES.replace("  loss: {title", "  other: {title"))
    assert file_bank.check(SEPTEMBER, 10).notes == (
        "Since the check as of 30 June 2026, the limit on Loss of value has been dropped.",
        "Since the check as of 30 June 2026, the limit on Value loss has been added.",
    )


def test_an_interim_check_hides_neither_the_change_nor_what_ended_the_breach(file_bank):
    file_bank.check(MARCH, 16)
    file_bank.adopt(rules=LOOSER)
    file_bank.check("2026-04-30", None)
    result = file_bank.check(JUNE, 16)
    assert (result.cured, result.notes[1]) == ((), f"Since the check as of 31 March 2026, {LOOSENED}")


def test_restating_under_a_looser_limit_is_no_cure(file_bank):
    file_bank.check(MARCH, 16)
    file_bank.adopt(rules=LOOSER)
    assert f"Since version 1 of this check, {LOOSENED}" in file_bank.check(MARCH, 16, restate="New policy").notes
    with refused("does not count as cured"):
        close(file_bank)


TWO_LIMITS = RULES.replace("limits:\n", "limits:\n  other: {value: loss / capital, at_most: 95%}\n")
ACTION = ", action: {title: Reduce it, owner: treasurer, within: 120 days}"


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("[board, supervisor]", "board", "lasting 2 quarters no longer tells Supervisor, for Value loss and Other"),
        ("within: 10 days", "limits: other, within: 10 days", "no longer tells Supervisor, for Value loss"),
        ("within: 2 days", "within: 3 business days", "of a breach tells ALCO later, for"),
        ("2 quarters", "3 quarters", "tells Board later and tells Supervisor later"),
        (ACTION, "", "no longer requires action of Treasurer"),
        ("within: 120 days", "within: 5 months", "gives Treasurer longer to act"),
        (", within: 120 days", "", "gives Treasurer longer to act"),
        ("within: 10 days", "within: 1 week", None),
        ("notify: alco", "notify: [alco, board]", None),
        (ACTION, f"}}\n  - {{when: breach{ACTION}", None),
    ],
)
def test_a_narrower_step_is_told_and_a_wider_one_is_not(file_bank, old, new, told):
    file_bank.adopt(rules=TWO_LIMITS)
    file_bank.check(MARCH, 10)
    file_bank.adopt(rules=TWO_LIMITS.replace(old, new))
    assert [told in each for each in file_bank.check(JUNE, 10).cautions] == ([True] if told else [])


def test_a_dropped_duty_is_told(file_bank):
    file_bank.adopt("duties: {review: {title: Yearly review, every: year}}")
    file_bank.check(MARCH, 10)
    file_bank.adopt()
    assert file_bank.check(JUNE, 10).cautions[0].endswith("the duties no longer include Yearly review.")


BY_PROFILE = {
    "rows left out": """
        measures:
          held: {method: balance, leave_out: {column: book, values: trading, unless_any: {small: yes}}}
        limits: {held: {value: held, at_most: EUR 5}}
    """,
    "limit": "limits: {held: {value: total_assets, at_most: EUR 5, applies_to: {small: yes}}}",
    "requirement": "limits: {held: {value: total_assets, at_most: EUR 50}}",
}
REQUIRING = """
    format: 1
    id: own
    title: Own
    requirements: {gap: {title: A gap limit, cite: s. 1, force: binding, any_of: gap, applies_to: {small: yes}}}
"""


@pytest.mark.parametrize("reader", BY_PROFILE)
def test_another_answer_in_the_profile_cures_nothing(file_bank, reader):
    rows = "id,side,category,balance,rate_type,book\na,asset,cash,1,managed,banking\nb,asset,cash,9,managed,trading\n"
    regimes = write(file_bank.folder / "own.yaml", REQUIRING).name if reader == "requirement" else ""
    for as_of, answer in ((MARCH, "yes"), (JUNE, "no")):
        file_bank.adopt(rules=BY_PROFILE[reader], regimes=regimes, institution=f"profile: {{small: {answer}}}")
        book = rows.replace("cash,9", f"cash,9.{as_of[5:7]}")  # the same book twice would be stale
        period = write_period(file_bank.folder, as_of=as_of, positions=book)
        result = policyengine.check(file_bank.policy, period, ledger=file_bank.location, today=day(as_of))
    assert (result.cured, states(file_bank)) == ((), ["limit_changed"])
    assert not any("No limit reads" in note for note in result.notes)


@pytest.mark.parametrize(
    ("more", "is_read"),
    [
        ("", False),
        ("  - {when: warning, notify: alco, applies_to: {small: yes}}", True),
        ("duties: {review: {title: Review, applies_to: {small: yes}}}", True),
    ],
)
def test_only_an_answer_that_nothing_reads_is_noted(tmp_path, more, is_read):
    bank = Bank(tmp_path)
    bank.adopt(more, institution="profile: {small: yes}")
    assert ("No limit reads the profile's 'small'." in bank.check_all({JUNE: 10}).notes) != is_read


@pytest.mark.parametrize(("loss", "cures"), [(30, 0), (14, 1)])
def test_a_scheduled_change_reads_the_same_with_and_without_a_ledger(file_bank, loss, cures):
    plain, results = Bank(file_bank.folder), []
    for bank in (plain, file_bank):
        bank.adopt(rules=RULES.replace("at_most: 15%", "at_most: 15%, changes: [{from: 2026-04-01, at_most: 40%}]"))
        result = bank.check_all({MARCH: 30, "2026-04-30": None, JUNE: loss})
        results.append((len(result.cured), result.cautions, result.limit_changes))
    assert results[0] == results[1]
    assert (results[0][0], [each.change for each in results[0][2]]) == (cures, ["loosened"])


def test_a_contract_that_a_looser_limit_takes_in_is_not_cured(tmp_path):
    bank = Bank(tmp_path)
    bank.adopt(
        rules="""
        measures: {size: {method: balance, by: id}}
        limits: {size: {value: size, at_most: EUR 5, changes: [{from: 2026-04-01, at_most: EUR 20}]}}
        """
    )
    rows = "id,side,category,balance,rate_type\na,asset,cash,10,managed\n"
    result = policyengine.check(
        bank.policy, *(write_period(tmp_path, as_of=each, positions=rows) for each in (MARCH, JUNE))
    )
    assert (result.status, result.cured) == ("within", ())


def asked(result):
    return [motion for motion in decisions(ReportContext(result, ())).items if "ratify" in motion]


@pytest.mark.parametrize(
    ("old", "new", "change", "is_asked"),
    [
        ("at_most: 15%", "at_most: 20%", "loosened", True),
        ("at_most: 15%", "at_most: 14%", "tightened", False),
        ("at_most: 15%", "below: 15%", "tightened", False),
        ("warn_at: 12%", "at_least: 1%, warn_at: [2%, 12%]", "tightened", False),
        ("at_most: 15%", "at_most: EUR 14 / capital", "changed", True),
        ("warn_at: 12%", "warn_at: 13%", "changed", False),
        ("  loss: {title", "  lost: {title", "dropped", True),
    ],
)
def test_the_board_is_asked_to_ratify_a_limit_that_may_be_looser(file_bank, old, new, change, is_asked):
    file_bank.check(MARCH, 10)
    file_bank.adopt(rules=RULES.replace(old, new))
    result = file_bank.check(JUNE, 10)
    first = result.limit_changes[0]
    assert (first.rule, first.change, first.before, first.since) == ("board/loss", change, "at most 15%", day(MARCH))
    assert bool(asked(result)) == is_asked


@pytest.mark.parametrize(
    ("first", "then", "is_asked"),
    [
        ("2026-01-15", "2026-05-15", False),
        ("2026-01-15", "2026-01-15", True),
        ("2026-04-05", "2026-04-05", True),
        ("2026-01-15", "2026-12-15", True),
    ],
)
def test_only_an_approval_since_the_earlier_check_spares_the_question(file_bank, first, then, is_asked):
    file_bank.adopt(f"approved: {{by: board, on: {first}}}")
    file_bank.check(MARCH, 10)
    file_bank.adopt(f"approved: {{by: board, on: {then}}}", LOOSER)
    question = "That the board ratify the change to its limit on Value loss, from at most 15% to at most 20%."
    assert asked(file_bank.check(JUNE, 10)) == [question] * is_asked


@pytest.mark.parametrize(
    ("method", "old", "new", "is_told"),
    [
        ("balance", "loans: 5%", "loans: 9%", False),
        ("balance", "[savings]", "[savings, current]", False),
        ("balance", "[loans, bonds]", "[Bonds, loans]", False),
        ("balance", "[fixed, managed]", "[managed, fixed]", False),
        ("balance", "[loans, bonds]", "[loans]", True),
        ("gap, behavioural: true, bands: [{label: All}]", "loans: 5%", "loans: 9%", True),
        ("balance, by: class", "[savings]", "[savings, current]", True),
    ],
)
def test_only_what_a_limit_reads_is_a_change_to_it(file_bank, tmp_path, method, old, new, is_told):
    rules = """
        assumptions: {prepayment: {loans: 5%}}
        classes: {lending: [loans, bonds], deposits: [savings]}
        measures: {lent: {method: balance, where: {class: lending, rate_type: [fixed, managed]}}}
        limits: {lent: {value: lent, at_most: EUR 5}}
    """.replace("method: balance", f"method: {method}")
    book = "id,side,category,balance,rate,rate_type\nA,asset,loans,1,3,managed"
    for as_of, written in ((MARCH, rules), (JUNE, rules.replace(old, new))):
        period = write_period(tmp_path, as_of=as_of, positions=book)
        result = policyengine.check(write_policy(tmp_path, written), period, ledger=file_bank.location, today=TODAY)
    assert bool(result.limit_changes) == is_told
