"""Option-adjusted measures in explanations, what-ifs, forecasts, groups, the report and the editor."""

from datetime import date

import pytest

import policyengine
from policyengine.editing.drafts import Draft
from policyengine.editing.editor import SECTIONS
from policyengine.loading import read_inputs
from policyengine.service import check_periods
from tests import support
from tests.groups.support import institution
from tests.metrics.harness import as_csv, close, fixed

CURVE = "assumptions: {{refinancing: {{loans: {{term: 10y, margin: {}, prepayment: {{0%: 6%, 2%: 40%}}}}}}}}\n"
MEASURES = """
measures:
  value: {method: option_adjusted_value, volatility: 90bp, mean_reversion: 3%, paths: 100}
  spread: {like: value, method: option_adjusted_spread, where: {category: bonds}}
limits:
  value: {value: value, at_least: EUR 1}
  spread: {value: spread, at_least: 0%}
"""
LOAN = fixed(180, id="loan", frequency=1, amortisation="annuity")
BOND = fixed(96, id="bond", category="bonds", call_dates="2026-12-15;2029-09-30")
PRICED = BOND | {"dirty_price": 97}


def bank(folder, name, rows, margin="1%", **settings):
    return institution(folder, name, CURVE.format(margin) + MEASURES, regimes="", positions=as_csv(rows), **settings)


def value(*files):
    return support.measure(support.check(*files), "board/value")


def after(answer, rule):
    return next(change.after.value for change in answer.limits if change.rule == f"board/{rule}")


def test_each_contract_contributes_its_own_value(tmp_path):
    explanation = policyengine.explain(*bank(tmp_path, "both", [LOAN, PRICED]), rule="value")
    parts = {part.id: part.value for part in explanation.contracts.largest}
    assert parts == close({"loan": value(*bank(tmp_path, "one", [LOAN])), "bond": 970}, 1e-6)


def test_a_what_if_changes_the_margin_on_a_new_loan(tmp_path):
    answer = policyengine.what_if(*bank(tmp_path, "now", [LOAN]), assumptions={"refinancing.loans.margin": "3%"})
    assert after(answer, "value") == close(value(*bank(tmp_path, "then", [LOAN], "3%")))


@pytest.mark.parametrize("is_group", [False, True])
def test_a_moved_curve_moves_a_priced_row_and_not_its_spread(tmp_path, is_group):
    files = bank(tmp_path, "bank", [PRICED])
    if is_group:
        files = institution(tmp_path, "group", MEASURES, regimes="", members=["bank"])
    spread = support.measure(support.check(*files), "board/spread")
    answer = policyengine.what_if(*files, shift="100bp")
    assert after(answer, "spread") == close(spread)
    # A spread is a parallel move of the curve, so the bond is worth what one with no price is after both moves.
    unpriced = policyengine.what_if(*bank(tmp_path, "unpriced", [BOND]), shift=f"{(spread + 0.01) * 100:.12f}%")
    assert after(answer, "value") == close(after(unpriced, "value"), 1e-6)


def test_a_forecast_drops_passed_calls_and_todays_prices(tmp_path):
    plan = {"format": 1, "title": "Plan", "horizon": "1 quarter", "funded_by": "cash"}
    cash = fixed(0, id="cash", category="cash", side="liability", rate=None, rate_type="non_interest", maturity=None)
    (later,) = policyengine.forecast(*bank(tmp_path, "now", [PRICED, cash]), plan=plan).periods
    aged = bank(tmp_path, "then", [BOND | {"call_dates": "2029-09-30"}], as_of="2026-12-31")
    assert support.finding(later, "board/value").value == close(value(*aged))
    assert support.finding(later, "board/spread").status == "not_evaluated"


def test_a_groups_rows_keep_their_members_curves(tmp_path):
    alone = [value(*bank(tmp_path, name, [LOAN, BOND], margin)) for name, margin in (("near", "1%"), ("far", "3%"))]
    assert alone[0] < alone[1]
    assert value(*institution(tmp_path, "group", MEASURES, regimes="", members=["near", "far"])) == close(sum(alone))


def test_the_report_has_the_curve_and_the_model(tmp_path):
    policy, period = bank(tmp_path, "bank", [LOAN])
    data = check_periods(read_inputs(policy, [period]), support.TODAY).result.background
    assert {(figure.kind, figure.incentive): figure.value for figure in data.assumed} == {
        ("short_rate_volatility", None): close(0.009),
        ("mean_reversion", None): 0.03,
        ("refinancing_term", None): 10,
        ("refinancing_margin", None): 0.01,
        ("refinancing", 0): 0.06,
        ("refinancing", 0.02): 0.4,
    }
    unprepaid = institution(tmp_path, "plain", MEASURES, regimes="", positions=as_csv([LOAN]))
    effects = {(effect.change, effect.rule): effect.value for effect in data.sensitivities}
    assert effects["No loan is prepaid", "board/value"] == close(value(*unprepaid))


def test_the_editor_writes_keeps_and_removes_a_curve(tmp_path):
    def saved(draft, typed):
        form = SECTIONS["assumptions"].form(draft, {"asset": {"loans": 1.0}}, "category/loans")
        return form.applied(draft, form.values(draft) | {f"refinancing/loans/{key}": typed[key] for key in typed})

    blank = Draft({"policy.yaml": support.write_policy(tmp_path, MEASURES).read_bytes()}, date(2026, 9, 30))
    draft = saved(blank, {"term": "10y", "margin": "1%", "prepayment": "{-1%: 3%, 2%: 40%}"})
    assert draft.rulebook.policy.assumptions.refinancing["loans"].prepayment == {-0.01: 0.03, 0.02: 0.4}
    assert saved(draft, {}).files == draft.files
    form = SECTIONS["assumptions"].form(draft, {}, "category/loans")
    assert form.applied(draft, dict.fromkeys(form.values(draft), "")).rulebook.policy.assumptions.refinancing == {}
