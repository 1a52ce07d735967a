"""The gap with `at: maturity`, which slots principal when it is repaid."""

import pytest

from policyengine.basics.dates import add_months
from tests.metrics.harness import AS_OF, LABELS, close, derivative, fixed, managed, non_interest, run

MEASURES = """
    repricing: {method: gap, bands: BANDS}
    maturing: {like: repricing, at: maturity}
"""
RESETS = {"rate_type": "floating", "next_reset": add_months(AS_OF, 3)}


def amounts(measured, name="maturing"):
    """Return the amount in each band, with the non-interest one last."""
    return list(measured.all(name).values())


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (fixed(60, **RESETS), {"five": 1000}),
        (fixed(60, next_reset=add_months(AS_OF, 24)), {"five": 1000}),
        (fixed(60, rate_type="managed"), {"five": 1000}),
        (fixed(60, amortisation="linear", **RESETS), {"year": 200, "four": 600, "five": 200}),
        (managed(), {"night": -1000}),
        (non_interest(maturity=add_months(AS_OF, 6)), {"year": 1000}),
        (non_interest(), {"none": 1000}),
        (derivative("fra", 9, start=add_months(AS_OF, 3), rate=0.03), {}),
        (derivative("swap", 60, rate=0.03, floating_rate=0.02, next_reset=add_months(AS_OF, 3)), {}),
    ],
)
def test_principal_falls_where_it_is_repaid(tmp_path, row, expected):
    assert amounts(run(tmp_path, MEASURES, [row])) == close([expected.get(band, 0) for band in (*LABELS, "none")])


def test_the_ladder_by_repricing_is_not_disturbed(tmp_path):
    measured = run(tmp_path, f"{MEASURES}    again: {{like: repricing, of: assets}}", [fixed(60, **RESETS)])
    assert amounts(measured, "repricing") == amounts(measured, "again") == close([0, 1000, 0, 0, 0, 0, 0])


def test_rows_are_chosen_by_their_own_terms(tmp_path):
    measure = "maturing: {method: gap, bands: BANDS, at: maturity, where: {rate_type: floating}}"
    assert amounts(run(tmp_path, measure, [fixed(60, **RESETS), fixed(12)])) == close([0, 0, 0, 0, 1000, 0, 0])


def test_a_liability_may_be_taken_at_its_earliest_date(tmp_path):
    row = fixed(60, side="liability", earliest=add_months(AS_OF, 6), **RESETS)
    measure = "maturing: {method: gap, bands: BANDS, at: maturity, liabilities_at: earliest}"
    assert amounts(run(tmp_path, measure, [row])) == close([0, 0, -1000, 0, 0, 0, 0])


def test_core_deposits_stay_in_a_behavioural_ladder(tmp_path):
    measure = "maturing: {method: gap, bands: BANDS, at: maturity, behavioural: true}"
    measured = run(tmp_path, measure, [managed()], "assumptions: {deposits: {savings: {core: 60%, maturity: 3y}}}")
    assert amounts(measured) == close([-400, 0, 0, -600, 0, 0, 0])


def test_an_asset_with_no_maturity_is_pointed_out(tmp_path):
    assert run(tmp_path, MEASURES, [fixed(12), managed(side="asset")]).noted("on demand (positions.csv:3)")


def test_a_repricing_schedule_cannot_give_it(tmp_path):
    measured = run(tmp_path, MEASURES, gap="side,category,band,amount\nasset,Loans,4-5 years,100\n")
    assert "`positions`" in measured.reason("maturing")
