"""Behaviour and prices that a measure prescribes, against flows laid out by hand."""

import pytest

from policyengine.basics.dates import add_months
from policyengine.explanations.assumptions import prescribed_figures
from tests.metrics.harness import AS_OF, LABELS, close, fixed, flows, managed, non_interest, refusal, run, worth

SEGMENTS = "assumptions: {deposits: {savings: {segment: retail}, treasury: {segment: wholesale}}}"
CORE = "{segment: {retail: {scenario: {base: 60%, up: 30%, down: 90%}}, wholesale: 0%}}"
DEPOSITS = f"behavioural: true, prescribed: {{deposits: {{core: {CORE}, run_off_over: 2y}}}}"
SHOCKS = "scenarios: {up: 2%, down: -1%}"
BOOK = [managed(), managed(category="treasury", balance=500.0)]
SHARES = "classes: {shares: [savings]}"
PRICES = "prices: {shares: {scenario: {base: 99%, up: 95%, down: 101%}}}"


def deposit_flows(core):
    """The book's flows, with this share of the savings in 24 monthly parts."""
    parts = [(add_months(AS_OF, month), -1000 * core / 24, 0) for month in range(1, 25)]
    return [(AS_OF.replace(month=10, day=1), -1000 * (1 - core) - 500, 0), *parts]


def test_the_core_runs_off_in_equal_monthly_parts_up_to_its_term(tmp_path):
    measured = run(tmp_path, f"gap: {{method: gap, bands: BANDS, {DEPOSITS}}}", BOOK, SEGMENTS)
    assert [measured("gap", label) for label in LABELS] == close([-900, -75, -225, -300, 0, 0])


def test_a_prescribed_maturity_falls_due_at_once(tmp_path):
    prescribed = "behavioural: true, prescribed: {deposits: {core: 40%, maturity: 5y}}"
    measured = run(tmp_path, f"gap: {{method: gap, bands: BANDS, {prescribed}}}", BOOK, SEGMENTS)
    assert [measured("gap", label) for label in LABELS] == close([-900, 0, 0, 0, -600, 0])


def test_each_scenario_is_valued_with_its_own_core_share(tmp_path):
    measured = run(tmp_path, f"loss: {{method: value_loss, {SHOCKS}, {DEPOSITS}}}", BOOK, SEGMENTS)
    base = worth(deposit_flows(0.6))
    assert measured("loss", "up") == close(base - worth(deposit_flows(0.3), move=lambda _: 0.02))
    assert measured("loss", "down") == close(base - worth(deposit_flows(0.9), move=lambda _: -0.01))


def test_earnings_follow_each_scenarios_core_share(tmp_path):
    measured = run(tmp_path, f"loss: {{method: earnings_loss, horizon: 12m, {SHOCKS}, {DEPOSITS}}}", BOOK, SEGMENTS)
    repriced = sum((12 - month) / 12 for month in range(1, 13)) / 24
    assert measured("loss", "up") == close(0.02 * (500 + 700 + 300 * repriced))
    assert measured("loss", "down") == close(-0.01 * (500 + 100 + 900 * repriced))


def test_earnings_from_the_gap_follow_each_scenarios_core_share(tmp_path):
    measure = f"loss: {{method: gap_earnings_loss, bands: BANDS, horizon: 12m, {SHOCKS}, {DEPOSITS}}}"
    measured = run(tmp_path, measure, BOOK, SEGMENTS)
    assert measured("loss", "up") == close(0.02 * (1200 + 300 * (3 * 0.875 + 9 * 0.375) / 24))


def test_the_policys_own_terms_are_replaced_with_a_note(tmp_path):
    policy = "assumptions: {deposits: {savings: {segment: retail, core: 100%, maturity: 10y}}}"
    measured = run(tmp_path, f"gap: {{method: gap, bands: BANDS, {DEPOSITS}}}", BOOK, policy)
    assert [measured("gap", label) for label in LABELS] == close([-900, -75, -225, -300, 0, 0])
    assert measured.noted("replace the policy's for savings")
    assert measured.noted("not applied to treasury")


@pytest.mark.parametrize(
    ("assumed", "named"), [("{core: 50%, maturity: 2y}", "segment"), ("{segment: retial}", "retial")]
)
def test_deposits_in_no_prescribed_segment_are_not_evaluated(tmp_path, assumed, named):
    policy = f"assumptions: {{deposits: {{savings: {assumed}}}}}"
    assert named in run(tmp_path, f"gap: {{method: gap, bands: BANDS, {DEPOSITS}}}", BOOK, policy).reason("gap")


@pytest.mark.parametrize(
    "measure", ["{method: economic_value, behavioural: true}", "{method: deposit_assumption, of: core_share}"]
)
def test_a_segment_alone_does_not_serve_a_measure_that_prescribes_nothing(tmp_path, measure):
    assert "`core` and `maturity`" in run(tmp_path, f"own: {measure}", BOOK, SEGMENTS).reason("own")


@pytest.mark.parametrize("assumed", ["{}", "{core: 50%}", "{segment: retail, maturity: 2y}"])
def test_half_an_assumption_is_refused(tmp_path, assumed):
    problem = refusal(tmp_path, "{method: balance}", f"assumptions: {{deposits: {{savings: {assumed}}}}}")
    assert "core" in problem or "maturity" in problem


def test_prepayment_is_prescribed_for_a_class_and_assumed_for_the_rest(tmp_path):
    rows = [fixed(60, category="mortgages"), fixed(60, category="cars")]
    policy = "classes: {housing: [mortgages]}\nassumptions: {prepayment: {mortgages: 50%, cars: 20%}}"
    prescribed = "behavioural: true, prescribed: {prepayment: {housing: {scenario: {base: 5%, otherwise: 2%}}}}"
    measured = run(tmp_path, f"loss: {{method: value_loss, by: category, {SHOCKS}, {prescribed}}}", rows, policy)
    for row, base, shocked in ((rows[0], 0.05, 0.02), (rows[1], 0.2, 0.2)):
        expected = worth(flows(row, base)) - worth(flows(row, shocked), move=lambda _: 0.02)
        assert measured("loss", row["category"], "up") == close(expected)


def test_early_redemption_is_prescribed_for_a_class(tmp_path):
    measure = "gap: {method: gap, bands: BANDS, behavioural: true, prescribed: {early_redemption: {term: 30%}}}"
    measured = run(tmp_path, measure, [fixed(60, side="liability", category="bonds")], "classes: {term: [bonds]}")
    assert [measured("gap", label) for label in LABELS] == close([-300, 0, 0, 0, -700, 0])


def test_a_class_is_valued_at_its_prices_whatever_the_policy_assumes(tmp_path):
    rows = [fixed(60), managed(), non_interest(side="liability", category="savings", balance=200.0)]
    measures = f"""
        value: {{method: economic_value, behavioural: true, non_interest: true, {PRICES}}}
        loss: {{method: value_loss, behavioural: true, by: category, {SHOCKS}, {PRICES}}}
    """
    policy = f"{SHARES}\nassumptions: {{deposits: {{savings: {{core: 90%, maturity: 8y}}}}}}"
    measured = run(tmp_path, measures, rows, policy)
    assert measured("value") == close(worth(flows(rows[0])) - 1188)
    assert [measured("loss", "savings", name) for name in ("up", "down")] == close([-48, 24])
    assert measured("loss", "loans", "up") == close(worth(flows(rows[0])) - worth(flows(rows[0]), move=lambda _: 0.02))


@pytest.mark.parametrize(
    ("prices", "classes", "named"),
    [
        ("{shares: 99%}", "", "shares"),
        ("{shares: 9900%}", SHARES, "9900%"),
        ("{shares: {scenario: {base: 99%}}}", SHARES, "up"),
        ("{shares: 99%, drafts: 98%}", "classes: {shares: [savings], drafts: [savings]}", "savings"),
    ],
)
def test_a_price_that_is_missing_or_in_doubt_is_not_evaluated(tmp_path, prices, classes, named):
    measured = run(tmp_path, f"loss: {{method: value_loss, {SHOCKS}, prices: {prices}}}", BOOK, classes)
    assert named in measured.reason("loss")


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        (f"{SHOCKS}, prescribed: {{deposits: {{core: 50%, maturity: 2y}}}}", "behavioural"),
        (f"{SHOCKS}, behavioural: true, prescribed: {{deposits: {{core: 50%}}}}", "run_off_over"),
        (f"{DEPOSITS}, scenarios: {{run: {{assumptions: {{deposits: {{x: {{core: 0%, maturity: 1y}}}}}}}}}}", "run"),
    ],
)
def test_settings_that_would_have_no_effect_are_refused(tmp_path, settings, named):
    assert named in refusal(tmp_path, f"{{method: value_loss, {settings}}}")


def test_the_result_lists_what_was_prescribed(tmp_path):
    measured = run(tmp_path, f"loss: {{method: value_loss, {SHOCKS}, {DEPOSITS}}}", BOOK, SEGMENTS)
    listed = {(figure.category, figure.kind): figure for figure in prescribed_figures(measured.calculator)}
    core = listed["savings", "core"]
    assert (core.balance, core.base, core.shocked) == (1000, 0.6, {"up": 0.3, "down": 0.9})
    assert (listed["savings", "run_off_over"].base, listed["treasury", "core"].base) == (2, 0)
