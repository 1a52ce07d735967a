"""Where an assumption, a cap or a threshold stops applying."""

import pytest

from tests.metrics.harness import close, fixed, managed, non_interest, run

GAP = "gap: {method: gap, bands: BANDS, behavioural: true}"
SAVINGS = "assumptions: {deposits: {savings: {core: 100%, maturity: 9y}}}"


def ladder(found):
    return {band: amount for (band,), amount in found.all("gap").items() if amount}


def test_only_liabilities_fall_due_at_their_earliest_date(tmp_path):
    early = {"earliest": fixed(2)["maturity"]}
    rows = [fixed(60, **early), fixed(60, side="liability", balance=400.0, **early)]
    found = run(tmp_path, "gap: {method: gap, bands: BANDS, liabilities_at: earliest}", rows)
    assert ladder(found) == close({"quarter": -400, "five": 1000})


def test_only_fixed_rate_assets_prepay(tmp_path):
    floating = fixed(120, rate_type="floating", next_reset=fixed(48)["maturity"])
    found = run(tmp_path, GAP, [floating, fixed(60, side="liability")], "assumptions: {prepayment: {loans: 20%}}")
    assert ladder(found) == close({"four": 1000, "five": -1000})


def test_an_overdrawn_account_is_no_core_deposit(tmp_path):
    found = run(tmp_path, GAP, [managed(), managed(side="asset", balance=50.0)], SAVINGS)
    assert ladder(found) == close({"night": 50, "long": -1000})
    assert found.noted("not applied to the assets in savings")


def test_the_average_cap_is_held_against_what_the_other_caps_leave(tmp_path):
    capped = GAP.replace("}", ", deposit_caps: {core_share: 50%, average_maturity: 2.5y}}")
    assert ladder(run(tmp_path, capped, [managed()], SAVINGS)) == close({"night": -500, "five": -500})


def test_equity_leaves_a_band_that_it_shares_with_other_rows(tmp_path):
    found = run(tmp_path, GAP, gap="side,category,1-4 years\nasset,loans,100\nequity,capital,10")
    assert ladder(found) == close({"four": 100, "Non-interest bearing": -10})


def test_a_ramp_that_met_the_floor_before_a_band_reprices_gives_it_the_floor(tmp_path):
    measure = """
        loss:
          method: gap_earnings_loss
          bands: BANDS
          horizon: 12m
          floor: 1.6%
          scenarios: {down: {shift: -200bp, ramp: 12m}}
    """
    # The band's midpoint is 0.625 years, where the rate is 2.1%.
    assert run(tmp_path, measure, [fixed(12)])("loss", "down") == close(1000 * 0.005 * 0.375)


def test_a_lag_is_taken_to_the_nearest_month(tmp_path):
    measure = "loss: {method: earnings_loss, horizon: 12m, scenarios: {up: 100bp}}"
    found = run(tmp_path, measure, [managed()], "assumptions: {lag: {savings: 0.15y}}")
    assert found("loss", "up") == close(10 * 10 / 12)


def test_an_embedded_option_shrinks_with_early_redemption(tmp_path):
    terms = {"rate_type": "floating", "next_reset": fixed(12)["maturity"], "floor": 0.03, "volatility": 0.01}
    measures = "whole: {method: economic_value, of: options}\nleft: {like: whole, behavioural: true}"
    found = run(
        tmp_path, measures, [fixed(60, side="liability", **terms)], "assumptions: {early_redemption: {loans: 25%}}"
    )
    assert found("whole") < 0
    assert found("left") == close(0.75 * found("whole"))


def test_an_embedded_option_bounds_only_what_is_not_prepaid_by_the_reset(tmp_path):
    two_year_fix = fixed(60, frequency=3, next_reset=fixed(24)["maturity"], floor=0.03, volatility=0.01)
    measures = """
        whole: {method: economic_value, of: options}
        left: {like: whole, behavioural: true}
        loss: {like: left, method: value_loss, scenarios: {same: 0bp}, prepayment_multiplier: 2}
    """
    found = run(tmp_path, measures, [two_year_fix], "assumptions: {prepayment: {loans: 10%}}")
    assert found("whole") > 0
    assert found("left") == close(0.9**2 * found("whole"))
    assert found("loss", "same") == close((0.9**2 - 0.8**2) * found("whole"))


def test_an_embedded_option_ends_when_its_liability_is_withdrawn(tmp_path):
    terms = {"rate_type": "floating", "next_reset": fixed(12)["maturity"], "floor": 0.03, "volatility": 0.01}
    rows = [fixed(60, side="liability", earliest=fixed(36)["maturity"], **terms), fixed(36, side="liability", **terms)]
    found = run(tmp_path, "it: {method: economic_value, of: options, liabilities_at: earliest, by: id}", rows)
    assert found("it", "P0") == close(found("it", "P1"))
    assert found("it", "P0") < 0


@pytest.mark.parametrize("days", [7, 8, 14, 15])
def test_an_edge_in_days_is_the_same_in_a_rule_and_in_a_schedule(tmp_path, days):
    measures = f"""
        gap: {{method: gap, bands: [{{label: near, up_to: {days}d}}, {{label: far}}]}}
        loss: {{method: gap_earnings_loss, horizon: {days}d, scenarios: {{down: -1%}}}}
    """
    found = run(tmp_path, measures, gap=f"side,category,Up to {days} days,Over {days} days\nasset,loans,100,10")
    assert ladder(found) == close({"near": 100, "far": 10})
    assert found("loss", "down") == close(days / 365 / 2)


def held_in(currency, balance=40.0):
    return fixed(24, currency=currency, balance=balance)


@pytest.mark.parametrize(
    ("rows", "is_left_out"),
    [
        pytest.param([held_in("JPY"), held_in("CHF")], True, id="93% is covered"),
        pytest.param([held_in("JPY"), held_in("CHF"), held_in("SEK")], False, id="89% is covered"),
        pytest.param([held_in("JPY", 80.0), fixed(24, side="receive")], False, id="a leg adds nothing to the whole"),
        pytest.param(
            [held_in("JPY", 80.0), non_interest(side="liability", category="savings")], True, id="deposits do"
        ),
    ],
)
def test_what_makes_a_currency_immaterial(tmp_path, rows, is_left_out):
    measure = "value: {method: economic_value, immaterial: {under: 5%, coverage: 90%}}"
    found = run(tmp_path, measure, [fixed(24), *rows], SAVINGS, "fx: {JPY: 1, CHF: 1, SEK: 1}")
    assert (found.all("value")[()] is not None) == is_left_out
    assert found.noted("JPY is left out as immaterial") == is_left_out
