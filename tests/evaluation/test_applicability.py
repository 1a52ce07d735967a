"""Rules that apply on a condition over figures, and questions that have no default."""

import pytest

from tests.support import POSITIONS_HEADER, check, finding, problems, write, write_period, write_policy

HEAD = "format: 1\nid: code-1\ntitle: Code\nfacts: {size: {unit: money}, loss: {unit: ratio}}\n"


def sections(test):
    return f"""
limits: {{loss: {{cite: Rule 1, force: binding, value: loss, at_most: 10%, {test}}}}}
ratings: {{
  grade: {{cite: Rule 2, value: loss, grades: {{low: {{below: 5%}}, high: otherwise}}, breach_at: high, {test}}}}}
requirements: {{policy: {{title: Policy, cite: Rule 3, force: binding, any_of: gap, {test}}}}}
duties: {{plan: {{title: Plan, cite: Rule 4, every: year, {test}}}}}
"""


def checked(tmp_path, regime, facts, profile="", body="", **tables):
    write(tmp_path / "code.yaml", HEAD + regime)
    policy = write_policy(tmp_path, body, "code.yaml", institution=f"profile: {{{profile}}}")
    return check(policy, write_period(tmp_path, f"facts: {{{facts}}}\npartial_book: true", **tables))


def unanswered(result):
    return next(control.status for control in result.controls if control.name == "unanswered")


@pytest.mark.parametrize(
    ("size", "status", "is_due"),
    [("size: 50000001", "breach", True), ("size: 50000000", "not_applicable", False), ("", "not_evaluated", True)],
)
def test_every_kind_of_rule_can_apply_above_a_size(tmp_path, size, status, is_due):
    result = checked(tmp_path, sections("applies_when: size > EUR 50 million"), f"loss: 20%, {size}")
    assert [found.status for found in result.findings] == [status] * 3
    assert (bool(result.duties), bool(result.duties_not_applying)) == (is_due, not is_due)


def test_an_unknown_condition_is_no_pass_for_a_figure_within_its_limit(tmp_path):
    result = checked(tmp_path, sections("applies_when: size > EUR 50 million"), "loss: 1%")
    assert {found.status for found in result.findings} == {"not_evaluated"}


def test_a_board_that_tightens_a_limit_takes_over_its_condition(tmp_path):
    own = "limits: {loss: {tightens: code-1/loss, at_most: 5%}}"
    result = checked(tmp_path, sections("applies_when: size > EUR 50 million"), "loss: 20%, size: 1", body=own)
    assert finding(result, "board/loss").status == "not_applicable"


@pytest.mark.parametrize(
    ("condition", "words"),
    [("size > 50", "give the number its unit"), ("size", "a comparison"), ("lent > EUR 5", "varies by currency")],
)
def test_a_faulty_condition_is_refused_at_its_line(tmp_path, condition, words):
    body = f"""
        facts: {{size: {{unit: money}}}}
        measures: {{lent: {{method: balance, by: currency}}}}
        duties: {{plan: {{title: Plan, applies_when: {condition}}}}}
    """
    (problem,) = problems(write_policy(tmp_path, body), write_period(tmp_path))
    assert problem.startswith("policy.yaml:6:")
    assert words in problem


@pytest.mark.parametrize(
    ("profile", "status", "control"),
    [("kind: bank", "breach", "passed"), ("kind: branch", "not_applicable", "passed"), ("", "not_evaluated", "failed")],
)
def test_a_rule_that_waits_on_an_open_question_is_not_evaluated(tmp_path, profile, status, control):
    regime = "profile: {kind: {one_of: [bank, branch]}}" + sections("applies_to: {kind: bank}")
    result = checked(tmp_path, regime, "loss: 20%", profile)
    assert ([found.status for found in result.findings], unanswered(result)) == ([status] * 3, control)
    assert any("`kind`" in caution for caution in result.cautions) == (control == "failed")


@pytest.mark.parametrize(
    ("book", "profile", "lent", "control"),
    [
        ("trading", "", 100, "failed"),
        ("Trading", "trading: small", 130, "passed"),
        ("trading", "trading: elsewhere", 100, "passed"),
        ("banking", "", 130, "passed"),
    ],
)
def test_an_open_question_fails_the_control_only_where_it_leaves_rows_out(tmp_path, book, profile, lent, control):
    regime = """
profile: {trading: {one_of: [small, elsewhere]}}
measures: {lent: {method: balance, leave_out: {table: trading-book, unless_any: {trading: small}}}}
limits: {lent: {cite: Rule 1, force: binding, value: lent, at_most: EUR 500}}
"""
    row = "asset,loans,EUR,{},3,fixed,2028-09-30,,annual,bullet"
    positions = f"{POSITIONS_HEADER},book\nA,{row.format(100)},banking\nB,{row.format(30)},{book}\n"
    result = checked(tmp_path, regime, "", profile, positions=positions)
    assert (finding(result, "code-1/lent").value, unanswered(result)) == (lent, control)


@pytest.mark.parametrize(
    ("depends_on", "facts", "status"),
    [
        ("loss: breach", "loss: 11%", "breach"),
        ("loss: breach", "loss: 9%", "not_applicable"),
        ("loss: warning", "loss: 9%", "breach"),
        ("loss: warning", "loss: 11%", "breach"),
        ("loss: breach, grade: high", "loss: 6%", "breach"),
        ("grade: high", "loss: 4%", "not_applicable"),
        ("grade: high", "", "not_evaluated"),
    ],
)
def test_a_requirement_can_apply_only_to_outliers(tmp_path, depends_on, facts, status):
    regime = sections("").replace("at_most: 10%,", "at_most: 10%, warn_at: 8%")
    regime = regime.replace("any_of: gap,", f"any_of: gap, applies_while: {{{depends_on}}}")
    assert finding(checked(tmp_path, regime, facts), "code-1/policy").status == status
