from datetime import date, timedelta

import pytest

from policyengine.basics.dates import add_months
from tests.metrics.harness import AS_OF, LABELS, close, fixed, managed, midpoint, non_interest, run, worth

GAP = "gap: {method: gap, bands: BANDS, behavioural: true, of: liabilities%s}"
LOAN = fixed(12)


def ladder(measured):
    return [measured("gap", label) for label in LABELS]


def deposits(**assumed):
    return "assumptions: {deposits: {" + ", ".join(f"{name}: {{{each}}}" for name, each in assumed.items()) + "}}"


@pytest.mark.parametrize("row", [managed(), non_interest(side="liability", category="savings")])
@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ("maturity: 4y", [400, 0, 0, 600, 0, 0]),
        ("maturity: 4y 1m", [400, 0, 0, 0, 600, 0]),
        ("maturity: 4.04y", [400, 0, 0, 600, 0, 0]),
        ("maturity: 0y", [1000, 0, 0, 0, 0, 0]),
        ("maturity: 8m, run_off: even", [400, 120, 360, 120, 0, 0]),
    ],
)
def test_the_core_falls_due_at_its_term_and_the_rest_overnight(tmp_path, row, terms, expected):
    measured = run(tmp_path, GAP % "", [LOAN, row], deposits(savings=f"core: 60%, {terms}"))
    assert ladder(measured) == close(expected)


def test_a_schedules_deposits_are_moved_whatever_their_band(tmp_path):
    gap = "side,category,Overnight,Over 1 month,Non-interest\nasset,loans,9,,\nliability,savings,100,600,300\n"
    measured = run(tmp_path, GAP % "", policy=deposits(savings="core: 60%, maturity: 2y"), gap=gap)
    assert ladder(measured) == close([400, 0, 0, 600, 0, 0])


TWO = [LOAN, managed(balance=3000.0), managed(category="current", balance=1000.0)]
ASSUMED = deposits(
    savings="segment: retail, core: 80%, maturity: 6y", current="segment: retail, core: 40%, maturity: 2y"
)


def test_assumptions_are_weighted_before_any_cap(tmp_path):
    measures = """
        share: {method: deposit_assumption, of: core_share, by: segment}
        core: {like: share, of: core_maturity}
        whole: {like: share, of: average_maturity}
    """
    measured = run(tmp_path, measures, TWO, ASSUMED)
    assert [measured(name, "retail") for name in ("share", "core", "whole")] == close([0.7, 15200 / 2800, 3.8])


@pytest.mark.parametrize(
    ("caps", "cores", "months"),
    [
        ("core_share: 70%, average_maturity: 3.8y", (2400, 400), (72, 24)),
        ("core_share: 35%", (1200, 200), (72, 24)),
        ("core_maturity: 4y", (2400, 400), (53, 18)),  # each times 4 / 5.4286
        ("average_maturity: 1.9y", (2400, 400), (36, 12)),
    ],
)
def test_caps_scale_every_category_in_proportion(tmp_path, caps, cores, months):
    measures = f"""
        value: {{method: economic_value, behavioural: true, where: {{side: liability}}, deposit_caps: {{{caps}}}}}
        part: {{like: value, where: {{side: liability, category: current}}}}
        banded: {{like: value, bands: BANDS}}
    """
    measured = run(tmp_path, measures, TWO, ASSUMED)
    savings, current = (
        [(add_months(AS_OF, month), -core, 0), (AS_OF + timedelta(1), core - balance, 0)]
        for balance, core, month in zip((3000, 1000), cores, months, strict=True)
    )
    assert measured("value") == close(worth(savings + current))
    assert measured("part") == close(worth(current))
    assert measured("banded") == close(worth(savings + current, midpoint))
    assert measured.noted("was cut from") == ("70%" not in caps)


def test_caps_hold_in_each_currency(tmp_path):
    rows = [LOAN, managed(), managed(category="current", currency="USD")]
    measured = run(tmp_path, GAP % ", deposit_caps: {by: currency, core_share: 60%}", rows, ASSUMED, "fx: {USD: 1}")
    assert ladder(measured) == close([400 + 600, 0, 0, 400, 0, 600])


def test_a_cap_by_segment_needs_each_deposits_segment(tmp_path):
    measures = GAP % ", deposit_caps: {by: segment, core_share: {segment: {retail: 50%}}}"
    assert "no segment" in run(tmp_path, measures, TWO, deposits(savings="core: 9%, maturity: 1y")).reason("gap")
    assert "other" in run(tmp_path, measures, TWO, deposits(savings="segment: other, core: 9%, maturity: 1y")).reason(
        "gap"
    )


def test_a_misspelt_category_is_not_taken_for_an_empty_one(tmp_path):
    assert "savings" in run(tmp_path, GAP % "", TWO, deposits(savngs="core: 9%, maturity: 1y")).reason("gap")


def test_early_redemption_leaves_overnight(tmp_path):
    rows = [LOAN, fixed(0, side="liability", category="term", maturity=date(2028, 3, 1))]
    measured = run(tmp_path, GAP % "", rows, "assumptions: {early_redemption: {term: 10%}}")
    assert ladder(measured) == close([100, 0, 0, 900, 0, 0])
