"""Ratings: the grade that each figure earns, grades taken together, and the findings that follow."""

import pytest

import policyengine
from tests.support import check, finding, problems, write, write_period, write_policy

FACTS = "facts: {cover: {unit: ratio}, loss: {unit: ratio}}\n"
TWO_RATINGS = """ratings:
  cover: {value: cover, grades: {low: {above: 7%}, moderate: {at_least: 4%}, high: otherwise}}
  fall: {value: loss, grades: {low: {below: 40%}, moderate: {at_most: 65%}, high: otherwise}}
"""
BOOK = """id,side,category,currency,balance,rate,rate_type,maturity,next_reset,frequency,amortisation,desk
A1,asset,loans,EUR,700,3,fixed,2028-09-30,,annual,bullet,North
A2,asset,loans,EUR,250,3,fixed,2028-09-30,,annual,bullet,South
A3,asset,loans,EUR,50,3,fixed,2028-09-30,,annual,bullet,West
L1,liability,deposits,EUR,900,1,fixed,2027-09-30,,annual,bullet,North
"""
BY_DESK = """measures: {lent: {method: balance, where: {side: asset}, by: desk}}
ratings:
  share:
    value: lent / total_assets
    grades: {low: {at_most: {desk: {South: 30%, otherwise: 10%}}}, moderate: {at_most: 50%}, high: otherwise}
"""


def graded(tmp_path, body, facts="", **tables):
    return check(write_policy(tmp_path, FACTS + body), write_period(tmp_path, f"facts: {{{facts}}}", **tables))


def grades(result, rule):
    return {tuple(rating.scope.values()): rating.grade for rating in result.ratings if rating.rule == f"board/{rule}"}


@pytest.mark.parametrize(
    ("cover", "loss", "expected", "status"),
    [
        ("7.01%", "39.99%", ["low", "low", "low"], "within"),
        ("7%", "10%", ["moderate", "low", "moderate"], "warning"),
        ("4%", "65%", ["moderate", "moderate", "moderate"], "warning"),
        ("8%", "40%", ["low", "moderate", "moderate"], "warning"),
        ("3.99%", "10%", ["high", "low", "high"], "breach"),
    ],
)
def test_the_first_grade_that_fits_is_given_and_the_worse_of_two_decides(tmp_path, cover, loss, expected, status):
    overall = "  overall: {worst_of: [cover, fall], warn_at: moderate, breach_at: high}"
    result = graded(tmp_path, TWO_RATINGS + overall, f"cover: {cover}, loss: {loss}")
    assert [rating.grade for rating in result.ratings] == expected
    assert [(found.rule, found.status, found.grade) for found in result.findings] == [
        ("board/overall", status, expected[2])
    ]
    assert list(result.ratings_frame()["grade"]) == expected


def test_an_unknown_figure_has_no_grade_alone_or_beside_the_worst_grade(tmp_path):
    result = graded(tmp_path, TWO_RATINGS + "  overall: {worst_of: [cover, fall], warn_at: high}", "loss: 90%")
    assert [rating.grade for rating in result.ratings] == [None, "high", None]
    assert result.status == "not_evaluated"


def test_a_figure_that_no_grade_fits_has_none(tmp_path):
    body = "ratings: {cover: {value: cover, grades: {low: {above: 7%}, high: {below: 4%}}, warn_at: high}}"
    result = graded(tmp_path, body, "cover: 5%")
    assert (grades(result, "cover"), result.status) == ({(): None}, "not_evaluated")


def test_a_ratio_over_negative_capital_never_earns_a_good_grade(tmp_path):
    body = """facts: {lost: {unit: money}, capital: {unit: money}}
ratings:
  fall: {value: lost / capital, grades: {low: {below: 40%}, high: otherwise}, warn_at: high}
"""
    result = check(write_policy(tmp_path, body), write_period(tmp_path, "facts: {lost: 5, capital: -100}"))
    assert grades(result, "fall") == {(): "high"}


def test_each_scope_has_its_grade_and_the_worst_can_be_taken_over_them(tmp_path):
    more = """  cover: {value: cover, grades: {low: {above: 7%}, moderate: otherwise}}
  each: {worst_of: [share, cover]}
  any: {worst_of: share, over: desk, breach_at: high}
"""
    result = graded(tmp_path, BY_DESK + more, "cover: 5%", positions=BOOK)
    assert grades(result, "share") == {("North",): "high", ("South",): "low", ("West",): "low"}
    assert grades(result, "each") == {("North",): "high", ("South",): "moderate", ("West",): "moderate"}
    assert finding(result, "board/any").status == "breach"


def test_a_scope_that_is_ruled_out_has_no_grade_and_spoils_none(tmp_path):
    more = "    only_where: lent < EUR 500\n  any: {worst_of: share, over: desk, breach_at: high}"
    result = graded(tmp_path, BY_DESK + more, positions=BOOK)
    assert grades(result, "share") == {("South",): "low", ("West",): "low"}
    assert grades(result, "any") == {(): "low"}


@pytest.mark.parametrize(
    ("facts", "grade"),
    [("cover: 9%, loss: 5%", "strong"), ("cover: 9%, loss: 30%", "fair"), ("cover: 1%", "weak"), ("cover: 9%", None)],
)
def test_a_grade_may_be_earned_by_a_condition(tmp_path, facts, grade):
    body = """ratings:
  standing:
    grades: {strong: {when: cover >= 8% and loss < 10%}, fair: {when: cover >= 4%}, weak: otherwise}
"""
    assert grades(graded(tmp_path, body, facts), "standing") == {(): grade}


MATRIX = """  both:
    matrix_of: [cover, fall]
    grades: [A, B, C]
    matrix:
      low: {low: A, moderate: A, high: B}
      moderate: {low: B, moderate: B, high: C}
      high: {low: C, moderate: C, high: C}
    breach_at: C
"""


@pytest.mark.parametrize(
    ("facts", "grade"), [("cover: 8%, loss: 70%", "B"), ("cover: 3%, loss: 1%", "C"), ("cover: 8%", None)]
)
def test_a_matrix_reads_its_rows_from_the_first_rating(tmp_path, facts, grade):
    assert grades(graded(tmp_path, TWO_RATINGS + MATRIX, facts), "both") == {(): grade}


def test_a_breach_by_grade_escalates_and_has_the_bound_that_it_crossed(tmp_path):
    body = """ratings:
  cover: {value: cover, grades: {low: {above: 7%}, moderate: {at_least: 4%}, high: otherwise}, breach_at: high}
escalation: [{when: breach, limits: board, notify: alco, action: {title: Restore it, owner: treasurer}}]
"""
    result = graded(tmp_path, body, "cover: 3%")
    found = finding(result, "board/cover")
    assert (found.at_least, found.headroom, found.course) == (0.04, pytest.approx(-0.01), "new")
    assert [(notice.rule, notice.to) for notice in result.notices] == [("board/cover", ("alco",))]
    assert [action.owner for action in result.actions] == ["treasurer"]


def test_ratings_alone_can_be_checked_and_an_ungraded_one_is_no_pass(tmp_path):
    assert graded(tmp_path, TWO_RATINGS, "cover: 3%, loss: 1%").status == "not_applicable"
    assert graded(tmp_path, TWO_RATINGS, "cover: 3%").status == "not_evaluated"


def test_an_edition_inherits_ratings_and_a_board_can_warn_sooner(tmp_path):
    first = """
        format: 1
        id: grades-1
        title: First
        facts: {cover: {unit: ratio}}
        ratings:
          cover: {cite: Rule 1, value: cover, grades: {low: {above: 7%}, high: otherwise}, warn_at: high}
    """
    write(tmp_path / "first.yaml", first)
    second = "format: 1\nid: grades-2\ntitle: Second\nextends: first.yaml\n"
    write(
        tmp_path / "second.yaml",
        second + "ratings: {cover: {grades: {low: {above: 9%}, moderate: {above: 5%}, high: otherwise}}}",
    )
    policy = write_policy(tmp_path, "ratings: {early: {worst_of: grades-2/cover, warn_at: moderate}}", "second.yaml")
    result = check(policy, write_period(tmp_path, "facts: {cover: 8%}"))
    assert [(found.rule, found.grade, found.status) for found in result.findings] == [
        ("board/early", "moderate", "warning"),
        ("grades-2/cover", "moderate", "within"),
    ]


@pytest.mark.parametrize(
    ("rating", "words"),
    [
        ("{value: cover, grades: {low: {above: 4%}, moderate: {above: 7%}, high: otherwise}}", "could never be given"),
        ("{value: cover, grades: {low: otherwise, high: {above: 7%}}}", "no later grade"),
        ("{value: cover, grades: {low: {above: 7}, high: otherwise}}", "has no unit"),
        ("{value: cover, grades: {low: 7%, high: otherwise}}", "is not a test"),
        ("{value: cover, grades: {low: {above: 7%, below: 3%}, high: otherwise}}", "swap the bounds"),
        ("{value: covr, grades: {low: {above: 7%}, high: otherwise}}", "'cover'"),
        ("{grades: {low: {above: 7%}, high: otherwise}}", "give it a `value`"),
        ("{worst_of: [cover, fal]}", "'fal' names no one rating"),
        ("{worst_of: [cover, new]}", "circle"),
        ("{worst_of: [cover], warn_at: hihg}", "'high'"),
        ("{worst_of: [cover], warn_at: low}", "best grade"),
        ("{worst_of: [cover], warn_at: high, breach_at: moderate}", "could never warn"),
        ("{worst_of: [cover], grades: [high, moderate, low]}", "cannot be ranked"),
        ("{worst_of: [cover], over: currency}", "do not vary by"),
        ("{matrix_of: [cover, fall], grades: [A, B], matrix: {low: {low: A}}}", "fall is 'moderate'"),
    ],
)
def test_a_faulty_rating_is_refused_at_its_line(tmp_path, rating, words):
    policy = write_policy(tmp_path, f"{FACTS}{TWO_RATINGS}  new: {rating}")
    (problem,) = problems(policy, write_period(tmp_path))
    assert problem.startswith("policy.yaml:8:")
    assert words in problem


@pytest.mark.parametrize("changed", ["moderate: {at_least: 2%}", "moderate: {at_least: 4% - loss}"])
def test_easier_grades_behind_a_breach_are_no_cure(tmp_path, changed):
    body = FACTS + TWO_RATINGS + "  overall: {worst_of: [cover, fall], breach_at: high}"
    ledger, facts = tmp_path / "ledger.db", "facts: {cover: 3%, loss: 10%}"
    policyengine.check(write_policy(tmp_path, body), write_period(tmp_path, facts, "2026-06-30"), ledger=ledger)
    eased = write_policy(tmp_path, body.replace("moderate: {at_least: 4%}", changed))
    result = policyengine.check(eased, write_period(tmp_path, facts), ledger=ledger)
    assert (result.status, result.cured) == ("within", ())
    assert {change.rule for change in result.limit_changes} == {"board/cover", "board/overall"}
    assert any("not counted as cured" in caution for caution in result.cautions)


def failed(result):
    return [control.name for control in result.controls if control.status == "failed"]


def test_a_reported_figure_that_earns_another_grade_than_the_books_fails_a_control(tmp_path):
    body = """measures: {lent: {method: balance, where: {side: asset}}}
ratings: {size: {value: lent, grades: {small: {below: EUR 990}, large: otherwise}}}
"""
    period = write_period(tmp_path, "reported: {lent: 980}", positions=BOOK.replace(",desk", ",note"))
    result = check(write_policy(tmp_path, body), period)
    assert (grades(result, "size"), "reported" in failed(result)) == ({(): "small"}, True)


def test_a_doubling_of_what_a_rating_divides_by_fails_a_control(tmp_path):
    body = """facts: {lost: {unit: money}, capital: {unit: money}}
ratings: {fall: {value: lost / capital, grades: {low: {below: 40%}, high: otherwise}, breach_at: high}}
"""
    june = write_period(tmp_path, "facts: {lost: 50, capital: 100}", "2026-06-30")
    result = check(write_policy(tmp_path, body), june, write_period(tmp_path, "facts: {lost: 50, capital: 1000}"))
    assert (failed(result), len(result.cures_held)) == (["change"], 1)
