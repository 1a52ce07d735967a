"""Which rows early redemption applies to."""

import math

from tests.metrics.harness import close, fixed, non_interest, run

GAP = "gap: {method: gap, bands: BANDS, behavioural: true}"
ASSUMED = "assumptions: {early_redemption: {term: 10%}}"


def test_a_category_of_assets_alone_is_redeemed(tmp_path):
    found = run(tmp_path, GAP, [fixed(24, category="term")], ASSUMED)
    assert [found("gap", band) for band in ("night", "four")] == close([100, 900])


def test_assets_that_share_a_name_with_deposits_are_not(tmp_path):
    rows = [fixed(24, category="term"), fixed(60, category="term", side="liability", balance=500.0)]
    found = run(tmp_path, GAP, rows, ASSUMED)
    assert [found("gap", band) for band in ("night", "four", "five")] == close([-50, 1000, -450])
    assert found.noted("not applied to the assets in term")


def test_a_balance_that_bears_no_interest_gains_no_sensitivity(tmp_path):
    rows = [non_interest(category="term", side="liability"), fixed(24, category="term", side="liability")]
    schedule = "side,category,1-4 years,Non-interest bearing\nliability,term,1000,1000"
    measures = (
        f"{GAP}\nloss: {{like: gap, method: value_loss, scenarios: {{same: 0bp}}, early_redemption_multiplier: 2}}"
    )
    both = run(tmp_path / "a", measures, rows, ASSUMED), run(tmp_path / "b", measures, None, ASSUMED, gap=schedule)
    for found in both:
        assert [found("gap", band) for band in ("night", "four", "Non-interest bearing")] == close([-100, -900, -1000])
    # Another 100 falls due at once, not at 2.5 years, where the rate is 2.5%.
    assert both[1]("loss", "same") == close(100 * (1 - math.exp(-0.025 * 2.5)))
