"""The last day, the equal figure and the missing operand, on each side of the line."""

from datetime import date

import pytest

from policyengine.compliance.exceptions import with_exception
from policyengine.evaluation.responses import LimitException, Signature
from tests.evaluation.test_limits import FACTS, judged, on_book, reported
from tests.ledger.support import DECEMBER, JUNE, MARCH, RULES, SEPTEMBER, Bank, day, told
from tests.support import POSITIONS_HEADER, check, finding, problems, write, write_period, write_policy


@pytest.fixture
def bank(tmp_path):
    return Bank(tmp_path, str(tmp_path / "ledger.db"))


@pytest.mark.parametrize(
    ("condition", "status"),
    [
        ("share > 1% and loss > EUR 5", "not_applicable"),
        ("share > 1% and loss < EUR 5", "not_evaluated"),
        ("share > 1% or loss < EUR 5", "breach"),
        ("not loss > EUR 5", "breach"),
        ("loss != EUR 2", "not_applicable"),
        ("loss == EUR 2", "breach"),
    ],
)
def test_a_condition_is_decided_only_by_what_is_known(tmp_path, condition, status):
    assert judged(tmp_path, f"at_most: 15%, only_where: {condition}").status == status


@pytest.mark.parametrize(
    ("limit", "facts", "status"),
    [
        ("value: max(loss / capital, -loss / capital), at_most: 50%", "loss: 2, capital: -10", "breach"),
        ("at_most: 15%", "loss: 0, capital: -10", "not_evaluated"),
        ("value: share, at_most: loss / capital", "share: 5%, loss: 2, capital: 0", "not_evaluated"),
        ("value: share, at_most: loss / capital", "share: 5%, loss: 2, capital: -10", "not_evaluated"),
        ("value: loss, at_most: JPY 500", "loss: 2", "not_evaluated"),
        (
            "at_most: 5%, changes: [{from: 2026-09-01, at_most: 15%}, {from: 2026-01-01, at_most: 25%}]",
            "loss: 2, capital: 10",
            "breach",
        ),
    ],
)
def test_odd_figures_and_bounds(tmp_path, limit, facts, status):
    assert judged(tmp_path, limit, facts).status == status


def test_the_largest_of_nothing_is_unknown_and_the_sum_of_nothing_is_zero(tmp_path):
    rules = """
        measures: {none: {method: balance, where: {side: equity}, by: currency}}
        limits:
          largest: {value: max(none over currency), at_most: EUR 1}
          total: {value: sum(none over currency), at_most: EUR 1}
    """
    period = write_period(tmp_path, positions=f"{POSITIONS_HEADER}\nL1,liability,savings,EUR,8,1,managed,,,,")
    result = check(write_policy(tmp_path, rules), period)
    assert [(each.status, each.value) for each in result.findings] == [("not_evaluated", None), ("within", 0)]


def test_a_currency_with_no_rows_adds_up_to_zero(tmp_path):
    found = on_book(tmp_path, "value: liabilities - sum(products over category), at_most: EUR 150")
    assert found["GBP"] == ("breach", 200)


def test_a_contract_at_the_warning_level_is_listed(tmp_path):
    rules = """
        measures: {size: {method: balance, by: id}}
        limits: {own: {value: size, at_most: EUR 9, warn_at: EUR 5}}
    """
    rows = "".join(f"\nL{size},liability,savings,EUR,{size},1,managed,,,," for size in (4, 6, 10))
    result = check(write_policy(tmp_path, rules), write_period(tmp_path, positions=POSITIONS_HEADER + rows))
    assert [(each.scope["id"], each.status) for each in result.findings] == [("L10", "breach"), ("L6", "warning")]


def test_an_earlier_figure_that_was_unknown_stays_unknown(tmp_path):
    rules = "measures: {then: {formula: loss}}\nlimits: {own: {value: previous(then), at_most: EUR 5}}"
    periods = [write_period(tmp_path, "facts: {capital: 1}", each) for each in (JUNE, SEPTEMBER)]
    assert check(write_policy(tmp_path, FACTS + rules), *periods).status == "not_evaluated"


def test_a_scope_reported_twice_is_refused(tmp_path):
    entries = "{loss: [{currency: EUR, scenario: up, value: 16}, {currency: eur, scenario: Up, value: 1}]}"
    assert "given twice" in problems(*reported(tmp_path, entries))[0]


@pytest.mark.parametrize(("force", "status"), [("binding", "breach"), ("expectation", "warning")])
def test_only_a_binding_requirement_can_be_breached(tmp_path, force, status):
    requirement = f"{{title: Held, cite: Rule 1, force: {force}, any_of: value}}"
    write(tmp_path / "code.yaml", f"format: 1\nid: code\ntitle: Code\nrequirements: {{held: {requirement}}}")
    result = check(write_policy(tmp_path, regimes="code.yaml"), write_period(tmp_path))
    assert finding(result, "code/held").status == status


@pytest.mark.parametrize(("within", "due"), [("2 weeks", "2026-11-06"), ("1 business day", "2026-10-26")])
def test_a_deadline_from_a_friday(tmp_path, within, due):
    bank = Bank(tmp_path)
    bank.adopt(rules=RULES.replace("2 days", within))
    assert bank.check_all({JUNE: 16}, today="2026-10-23").notices[0].due == day(due)


@pytest.mark.parametrize(
    ("step", "losses", "is_told"),
    [
        ("when: warning, after: 2 quarters", {MARCH: 16, JUNE: 13}, True),
        ("when: breach, after: 3 quarters", {DECEMBER: 10, MARCH: 16, JUNE: 16}, False),
        ("when: breach, after: 3 quarters", {DECEMBER: 16, MARCH: 16, JUNE: 16}, True),
        ("when: likely_to_exceed", {MARCH: 14, JUNE: 9}, False),
    ],
)
def test_what_earlier_quarters_add_up_to(tmp_path, step, losses, is_told):
    bank = Bank(tmp_path)
    bank.adopt(f"  - {{{step}, notify: auditor}}\n")
    assert ("auditor" in told(bank.check_all(losses))) == is_told


def test_a_step_that_waits_for_quarters_does_not_silence_the_warning(tmp_path):
    bank = Bank(tmp_path)
    bank.adopt(rules=RULES.replace("{when: breach, notify: alco", "{when: warning, notify: alco"))
    assert told(bank.check_all({JUNE: 16})) == ["alco"]


def test_a_step_for_two_quarters_stops_standing_when_a_restatement_breaks_the_run(bank):
    bank.check(MARCH, 16), bank.check(JUNE, 16)
    bank.check(MARCH, 10, today="2026-07-11", restate="Corrected")
    assert told(bank.check(JUNE, 16, today="2026-07-11")) == ["alco"]


@pytest.mark.parametrize(("cured", "course"), [("2024-06-30", "recurring"), ("2024-06-29", "new")])
def test_a_breach_recurs_for_two_years_to_the_day(tmp_path, cured, course):
    assert Bank(tmp_path).check_all({"2024-03-31": 16, cured: 10, JUNE: 16}).findings[0].course == course


def test_removing_a_limit_does_not_cure_its_breach(bank):
    bank.check(MARCH, 16)
    bank.adopt(rules=RULES.replace("  loss: {title", "  other: {title"))
    result = bank.check(JUNE, 10)
    assert result.cured == ()
    assert any("no check has found it cured" in note for note in result.notes)


def test_a_scopes_breach_outlasts_a_change_of_case_and_a_period_with_no_book(tmp_path):
    rules = "measures: {size: {method: balance, by: category}}\nlimits: {own: {value: size, at_most: EUR 5}}"
    book = f"{POSITIONS_HEADER}\nL1,liability,{{}},EUR,8,1,managed,,,,".format
    periods = [
        write_period(tmp_path, "", MARCH, positions=book("Savings")),
        write_period(tmp_path, "", JUNE),
        write_period(tmp_path, "", SEPTEMBER, positions=book("SAVINGS")),
    ]
    assert check(write_policy(tmp_path, rules), *periods).findings[0].since == day(MARCH)


@pytest.mark.parametrize(
    ("terms", "last_day", "next_day"),
    [(", every: quarter, within: 10 days", "2026-04-10", "2026-04-11"), ("", "2026-07-10", "2026-07-11")],
)
def test_a_duty_is_late_only_after_its_last_day(bank, terms, last_day, next_day):
    bank.adopt(f"duties: {{return: {{title: Return{terms}}}}}\n")
    bank.check(MARCH, 1, today="2026-04-10")
    assert [bank.check(MARCH, 1, today=today).status for today in (last_day, next_day)] == ["within", "warning"]


def test_a_draft_is_chased_from_the_day_after_it_was_due_one_step_at_a_time(bank):
    steps = "".join(f"  - {{when: unacknowledged, notify: {role}, within: 5 days}}\n" for role in ("chair", "auditor"))
    bank.adopt(steps, RULES.replace("notify: alco", "notify: supervisor"))
    days = ["2026-04-10", "2026-04-12", "2026-04-13", "2026-04-19"]
    assert [told(bank.check(MARCH, 16, today=today))[1:] for today in days] == [[], [], ["chair"], ["chair", "auditor"]]


@pytest.mark.parametrize(
    ("side", "ceiling", "facts", "is_covered"),
    [
        ("upper", 0.18, "loss: 18, capital: 100", True),
        ("upper", 0.18, "loss: 18.01, capital: 100", False),
        ("upper", 0.18, "loss: 1, capital: 100", False),
        ("upper", 0.18, "loss: 1, capital: 0", False),
        ("upper", 0.18, "loss: 1, capital: -100", False),
        ("lower", 0.02, "loss: 2, capital: 100", True),
        ("lower", 0.02, "loss: 3, capital: 100", True),
        ("lower", 0.02, "loss: 1.99, capital: 100", False),
        ("lower", 0.02, "loss: 16, capital: 100", False),
    ],
)
def test_an_exception_reaches_its_ceiling_on_its_own_side(tmp_path, side, ceiling, facts, is_covered):
    breach = judged(tmp_path, "at_least: 5%, at_most: 15%", facts)
    signed = Signature(by="Chair", on=date(2026, 10, 1))
    exception = LimitException(
        **breach.model_dump(include={"rule", "title", "lineage"}),
        id="E-1",
        ceiling=ceiling,
        shown_ceiling=f"{ceiling:.0%}",
        bound=side,
        until=date(2026, 12, 31),
        state="approved",
        requested=signed,
        approved=signed,
    )
    assert (breach.status, with_exception(breach, [exception], "EUR").exception is not None) == ("breach", is_covered)
