"""Ratings in explanations, what-ifs, cures and reverse stress."""

import pytest

import policyengine
from tests.support import write_period, write_policy

# A net asset of 1,000 that reprices in a year loses nothing in the year; a net liability that reprices now does.
GAP = "side,category,Overnight,Over 5 years\nasset,Loans,,1000\nliability,Savings,1000,"
RULES = """
facts: {capital: {title: Capital, unit: money}, score: {unit: number}}
measures: {loss: {method: gap_earnings_loss, scenarios: {up: 100bp}, horizon: 12m}}
ratings:
  size:
    value: max(loss over scenario) / capital
    grades: {low: {below: 5%}, moderate: {at_most: 20%}, high: otherwise}
  control: {grades: {low: {when: score < 2}, moderate: otherwise}}
  overall: {worst_of: [size, control], breach_at: high}
"""


def files(tmp_path, capital, rules=RULES):
    return write_policy(tmp_path, rules), write_period(tmp_path, f"facts: {{capital: {capital}, score: 1}}", gap=GAP)


def test_a_grade_is_explained_by_its_figure_its_conditions_or_its_parts(tmp_path):
    size, control, overall = (
        policyengine.explain(*files(tmp_path, 100), rule=name) for name in ("size", "control", "overall")
    )
    assert (size.rating.grade, size.value) == ("moderate", pytest.approx(0.1, rel=0.01))
    assert sum(part.value for part in size.contributions["category"]) == pytest.approx(size.value)
    assert [(working.of, working.filled_in) for working in control.workings] == [("low", "1 < 2")]
    assert ([part.grade for part in overall.made_of], overall.finding.status) == (["moderate", "low"], "within")


def test_a_what_if_moves_grades_and_can_open_a_breach(tmp_path):
    answer = policyengine.what_if(*files(tmp_path, 100), facts={"capital": 40})
    assert {change.rule: (change.before.grade, change.after.grade, change.effect) for change in answer.ratings} == {
        "board/size": ("moderate", "high", "worsens"),
        "board/overall": ("moderate", "high", "worsens"),
        "board/control": ("low", "low", "unchanged"),
    }
    assert (answer.status_before, answer.status, answer.limits[0].effect) == ("within", "breach", "breaks")


def test_a_breach_by_grade_is_cured_through_its_figure(tmp_path):
    (cure,) = policyengine.what_if(*files(tmp_path, 40), cure="overall").cures
    # A loss of 10 is 20% of 50.
    assert cure.capital[0].amount == pytest.approx(10, rel=0.02)


def test_reverse_stress_finds_the_shock_at_which_the_grade_is_lost(tmp_path):
    stress = policyengine.what_if(*files(tmp_path, 100), reverse_stress=True).reverse_stress
    assert [(limit.rule, limit.up.shock) for limit in stress.limits] == [
        ("board/size", pytest.approx(0.02, abs=0.0002))
    ]
