import math
from datetime import date
from statistics import NormalDist

import pytest

from tests.metrics.harness import (
    CURVES,
    close,
    derivative,
    exact,
    fixed,
    flows,
    managed,
    non_interest,
    run,
    worth,
    zero_rate,
)

YEARS = [date(2026 + year, 9, 30) for year in range(4)]
CAP = derivative("cap", 36, strike=0.03, start=YEARS[1], volatility=0.01)
CAPPED = fixed(36, rate_type="floating", rate=0.03, next_reset=YEARS[1], spread=0.01, cap=0.04, volatility=0.01)
MEASURES = """
    value: {method: economic_value}
    loss: {method: value_loss, scenarios: {up: 2%}, volatility_multiplier: 1.25}
    banded: {like: loss, of: options, bands: BANDS}
    slope: {method: pv01, of: options}
"""


def cap_value(shift=0.0, volatility=0.01):
    """Two annual caplets struck at 3%, by the normal model."""
    discount = [math.exp(-(zero_rate(exact(day)) + shift) * exact(day)) for day in YEARS]
    total = 0.0
    for year in (1, 2):
        advantage, deviation = discount[year] / discount[year + 1] - 1.03, volatility * math.sqrt(exact(YEARS[year]))
        normal, distance = NormalDist(), advantage / deviation
        total += 1000 * discount[year + 1] * (advantage * normal.cdf(distance) + deviation * normal.pdf(distance))
    return total


@pytest.mark.parametrize(("side", "sign"), [("receive", 1), ("pay", -1)])
def test_a_cap_is_revalued_on_the_shocked_curve_and_volatility(tmp_path, side, sign):
    measured = run(tmp_path, MEASURES, [CAP | {"side": side}, non_interest()])
    assert measured("value") == close(sign * cap_value())
    assert measured("loss", "up") == close(sign * (cap_value() - cap_value(0.02, 0.0125)))
    assert measured("banded", "up") == close(measured("loss", "up"))
    assert measured("slope") == close(sign * (cap_value(-1e-4) - cap_value(1e-4)) / 2)


def test_a_lender_has_sold_the_cap_in_a_loan(tmp_path):
    measured = run(tmp_path, MEASURES, [CAPPED])
    assert measured("value") == close(worth(flows(CAPPED)) - cap_value())
    assert measured("banded", "up") == close(cap_value(0.02, 0.0125) - cap_value())


@pytest.mark.parametrize("volatility", ["100bp", "{EUR: 1%, otherwise: 9%}"])
def test_the_policys_volatility_fills_a_blank_with_a_note(tmp_path, volatility):
    rows = [CAP | {"volatility": None}, CAP | {"volatility": 0.02}, non_interest()]
    measured = run(tmp_path, MEASURES, rows, f"assumptions: {{volatility: {volatility}}}")
    assert measured("value") == close(cap_value() + cap_value(volatility=0.02))
    assert measured.noted("volatility of 100bp stands in for that of 1 EUR option")


EVERY_METHOD = """
    loss: {method: value_loss, scenarios: {up: 2%}, immaterial: {under: 50%}}
    income: {method: earnings_loss, horizon: 2y, scenarios: {up: 2%}}
    macaulay: {method: duration, kind: macaulay}
    gap: {method: gap, bands: BANDS}
"""


@pytest.mark.parametrize(
    ("row", "unevaluated"),
    [
        (CAP | {"volatility": None}, {"loss", "macaulay"}),
        (CAPPED | {"volatility": None, "currency": "USD"}, {"loss", "macaulay"}),
        (
            derivative("payer_swaption", 36, strike=0.03, volatility=0.01, expiry=date(2026, 9, 1)),
            {"loss", "macaulay", "income"},
        ),
        (derivative("range accrual", 36), {"loss", "macaulay", "income", "gap"}),
    ],
)
def test_what_cannot_be_valued_is_never_skipped(tmp_path, row, unevaluated):
    measured = run(
        tmp_path, EVERY_METHOD, [row, fixed(24, balance=1e6)], settings="fx: {USD: 1}", curves=CURVES + "USD,1Y,4\n"
    )
    assert {
        name for name in ("loss", "income", "macaulay", "gap") if None in measured.all(name).values()
    } == unevaluated
    assert all("positions.csv:2" in measured.reason(name) for name in unevaluated)


def test_options_pay_off_in_the_simulation(tmp_path):
    measures = "loss: {method: earnings_loss, horizon: 2y, per: year, scenarios: {up: 2%}, by: id}"
    rows = [CAP, CAPPED, managed(floor=0.0, cap=0.015)]
    measured = run(tmp_path, measures, rows)
    assert [measured("loss", f"P{row}", "Year 2", "up") for row in range(3)] == close([-12, -10, 5])
    assert [measured("loss", f"P{row}", "Year 1", "up") for row in range(3)] == close([0, 0, 5])
    assert "no curve for EUR" in run(tmp_path, measures, rows, curves=None).reason("loss")


def test_a_swap_in_one_row_is_worth_its_legs_and_an_exchange_each_currencys(tmp_path):
    swap = derivative("swap", 36, rate=0.03, floating_rate=0.02, next_reset=YEARS[1])
    forward = derivative("fx_forward", 12, other_currency="USD", other_balance=2000)
    given = {"settings": "fx: {USD: 0.5}", "curves": CURVES + "USD,1Y,4\n"}
    measured = run(
        tmp_path, "value: {method: economic_value, by: [id, currency]}", [swap, forward, non_interest()], **given
    )
    assert measured("value", "P0", "EUR") == close(worth([*flows(fixed(36, rate=0.03)), (YEARS[1], -1000, -20)]))
    assert measured("value", "P1", "EUR") == close(1000 * math.exp(-0.022))
    assert measured("value", "P1", "USD") == close(-1000 * math.exp(-0.04))
