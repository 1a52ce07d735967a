import math

import pytest
from pytest import approx

from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.findings import limit_findings
from policyengine.explanations.contributions import contributions
from policyengine.loading import read_inputs
from tests.explanations.small_bank import GAP, period, policy, unit_loss
from tests.support import FIXTURES


def parts(folder, formula, by="category", scope=None, measures="", more="", **settings):
    limit = f"  it: {{value: '{formula}', at_most: 0}}\n"
    (check_input,) = read_inputs(policy(folder, limit, measures, more), [period(folder, **settings)])
    calculator = Calculator(check_input.rulebook, check_input.period)
    return {
        each.label: each.value for each in contributions(calculator, check_input.rulebook.limits[0], scope or {}, by)
    }


@pytest.mark.parametrize("gap", [None, GAP])
def test_a_value_loss_by_category_and_by_band(tmp_path, gap):
    formula = "max(loss over scenario) / capital"
    assert parts(tmp_path, formula, gap=gap) == approx(
        {"loans": 3 * unit_loss(5) + 0.5 * unit_loss(1), "bonds": 1.5 * unit_loss(5), "deposits": -4 * unit_loss(0.25)}
    )
    by_band = parts(tmp_path, formula, "band", gap=gap)
    assert by_band == approx({"Short": -4 * unit_loss(0.25), "Medium": 0.5 * unit_loss(1), "Long": 4.5 * unit_loss(5)})
    assert list(by_band) == ["Short", "Medium", "Long"]


def test_earnings_by_band(tmp_path):
    assert parts(tmp_path, "max(income_loss over scenario)", "band") == approx({"Short": 800_000 * 0.01 * 0.25})


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("loans - capital", {"L1": 600_000, "L2": 100_000, "Capital": -200_000}),
        ("abs(capital - loans)", {"L1": 600_000, "L2": 100_000, "Capital": -200_000}),
        ("min(loans, capital)", {"Capital": 200_000}),
        ("50% * loans + EUR 5", {"L1": 300_000, "L2": 50_000, "EUR 5, written in the rule": 5}),
        ("loans if capital > 0 else capital", {"L1": 600_000, "L2": 100_000}),
        ("otherwise(previous(loans), -loans)", {"L1": -600_000, "L2": -100_000}),
        ("total_assets / capital", {"L1": 3, "L2": 0.5, "B1": 1.5}),
        ("pick(income_loss, scenario = down)", {"D1": -2000}),
        ("average(abs(income_loss) over scenario)", {"D1": 2000}),
        ("max(-loans, 0)", {}),
        ("loans / (capital - capital)", {}),
    ],
)
def test_parts_are_carried_through_each_kind_of_formula(tmp_path, formula, expected):
    assert parts(tmp_path, formula, "id") == approx(expected)


def test_a_cumulative_figure_takes_the_bands_up_to_its_own(tmp_path):
    measures = "  gap: {method: gap, bands: {table: three-bands}}\n"
    found = parts(tmp_path, "cumulative(gap over band)", scope={"band": "Medium"}, measures=measures)
    assert found == {"deposits": -800_000, "loans": 100_000}


def test_a_figure_that_is_no_sum_of_rows_stays_whole(tmp_path):
    measures = "  term: {method: row_figure, of: remaining_term, take: largest, where: {side: asset}}\n"
    assert parts(tmp_path, "term", measures=measures) == {"Term, not divisible by category": 5}
    assert parts(tmp_path, "loans", settings="reported: {loans: 7}") == {"Loans, as reported": 7}


def test_a_method_with_no_ladder_is_divided_by_when_rows_reprice(tmp_path):
    assert parts(tmp_path, "loans", "band") == {
        "Reprices in 6 to 12 months": 100_000,
        "Reprices in 2 to 5 years": 600_000,
    }
    assert parts(tmp_path, "loans", "band", gap=GAP) == {"6 to 24 months": 100_000, "Over 2 years": 600_000}


def test_principal_that_a_scenario_moves_is_no_loss_to_the_band_it_moves_to(tmp_path):
    measures = "  run: {like: loss, early_redemption_multiplier: 2}\n"
    rows = "\nD1,liability,deposits,EUR,1000,0,fixed,2031-09-30,,annual,bullet"
    more = "assumptions: {early_redemption: {deposits: 10%}}"
    found = parts(tmp_path, "pick(run, scenario = up)", "band", measures=measures, more=more, rows=rows)
    assert abs(found["Short"]) < 3  # 100 more leaves at once, and is worth nearly 100


@pytest.mark.parametrize("by", ["category", "band", "currency", "side"])
@pytest.mark.parametrize(
    "folder", ["iom-appendix-1/period", "ontario-schedule-7.9/period", "silicon-valley-bank/2022-12-31"]
)
def test_parts_add_up_to_the_last_digit_in_the_worked_examples(folder, by):
    (check_input,) = read_inputs((FIXTURES / folder).parent / "policy.yaml", [FIXTURES / folder])
    calculator = Calculator(check_input.rulebook, check_input.period)
    findings = [
        (rule, each) for rule in check_input.rulebook.limits for each in limit_findings(rule, calculator) if each.value
    ]
    assert findings
    for rule, finding in findings:
        values = [each.value for each in contributions(calculator, rule, finding.scope, by)]
        assert abs(math.fsum(values) - finding.value) <= math.ulp(max(map(abs, values)))
