from datetime import date

import pytest

from tests.metrics.harness import close, fixed, managed, non_interest, refusal, run, zero_rate

LOSS = "loss: {method: earnings_loss, horizon: 12m, behavioural: true, scenarios: {it: %s}%s}"
LOANS = managed(side="asset", category="loans", balance=10_000_000.0, rate=0.04)
SAVINGS = managed(balance=9_000_000.0, rate=0.005)


def unanswered(measured):
    return [key for failure in measured.result.judgement.failures for key in failure.keys if "rate_floor" in key]


@pytest.mark.parametrize(("maturity", "lag", "months_moved"), [(6, 6, 6), (3, 9, 3), (9, 3, 3), (6, 12, 0)])
def test_a_core_deposit_moves_from_the_later_of_its_repricing_and_its_lag(tmp_path, maturity, lag, months_moved):
    policy = f"assumptions: {{deposits: {{savings: {{core: 100%, maturity: {maturity}m}}}}, lag: {{savings: {lag}m}}}}"
    measured = run(tmp_path, LOSS % ("200bp", ""), [managed(balance=1_000_000.0)], policy)
    assert measured("loss", "it") == close(1_000_000 * 0.02 * months_moved / 12)


@pytest.mark.parametrize(
    ("floors", "loss"),
    [
        ("{savings: 0%}", 200_000 - 45_000),
        ("{Savings: -0.5%}", 200_000 - 90_000),
        ("{savings: 1%}", 200_000),  # a floor above today's rate does not lift it
        ("{savings: 0%, loans: 3%}", 100_000 - 45_000),
    ],
)
def test_rates_stop_at_their_floors(tmp_path, floors, loss):
    measured = run(tmp_path, LOSS % ("-200bp", ""), [LOANS, SAVINGS], f"assumptions: {{rate_floor: {floors}}}")
    assert measured("loss", "it") == close(loss)
    assert not unanswered(measured)


def test_a_floor_holds_for_renewed_term_deposits_and_not_for_fixed_rate_assets(tmp_path):
    rows = [fixed(6, category="term", rate=0.01), fixed(6, category="term", rate=0.01, side="liability")]
    measured = run(tmp_path, LOSS % ("-200bp", ", by: side"), rows, "assumptions: {rate_floor: {term: 0%}}")
    assert measured.all("loss") == close({("asset", "it"): 10, ("liability", "it"): -5})


def test_the_higher_of_a_rows_floor_and_its_categorys_holds_and_a_scenario_may_change_it(tmp_path):
    rows = [managed(floor=0.005), managed(floor=-0.01)]
    measures = "\n".join(
        [LOSS % ("-200bp", ""), "no" + LOSS % ("{shift: -200bp, assumptions: {rate_floor: {savings: -5%}}}", "")]
    )
    measured = run(tmp_path, measures, rows, "assumptions: {rate_floor: {savings: 0%}}")
    assert (measured("loss", "it"), measured("noloss", "it")) == close((-15, -25))


def test_a_rate_that_goes_below_zero_with_no_floor_fails_the_control(tmp_path):
    measured = run(tmp_path, LOSS % ("-200bp", ""), [LOANS, SAVINGS])
    assert measured("loss", "it") == close(20_000)
    assert unanswered(measured) == ["rate_floor savings"]
    assert "unanswered" in measured.result.judgement.failed
    assert measured.result.provisional


@pytest.mark.parametrize("settings", ["", ", balance_sheet: run_off"])
@pytest.mark.parametrize(
    ("row", "scenario", "policy", "fails"),
    [
        (managed(rate=0.02), "-200bp", "", False),
        (managed(rate=0.0199), "-200bp", "", True),
        (managed(rate=-0.001), "-200bp", "", False),
        (managed(floor=-0.05), "-200bp", "", False),
        (managed(side="asset"), "-200bp", "", False),
        (managed(), "-200bp", "pass_through: {savings: 40%}", False),
        (managed(), "-200bp", "lag: {savings: 12m}", False),
        (managed(), "{shift: -200bp, ramp: 3y}", "", False),
        (managed(), "{shift: -200bp, ramp: 1y}", "", True),
        (managed(), "-200bp", "deposits: {savings: {core: 100%, maturity: 2y}}", False),
        (managed(), "-200bp", "deposits: {savings: {core: 100%, maturity: 2y, run_off: even}}", True),
        (non_interest(side="liability"), "-200bp", "deposits: {loans: {core: 50%, maturity: 2y}}", True),
        (fixed(24, side="liability", rate=0.01), "-200bp", "", False),
        (fixed(24, side="liability", rate=0.01, rate_type="floating", next_reset=date(2027, 1, 5)), "-200bp", "", True),
    ],
)
def test_only_a_liability_that_really_crosses_zero_raises_the_question(
    tmp_path, row, scenario, policy, fails, settings
):
    measured = run(tmp_path, LOSS % (scenario, settings), [row], f"assumptions: {{{policy}}}")
    assert bool(unanswered(measured)) == fails


def forward(begins, years):
    return (zero_rate(begins + years) * (begins + years) - zero_rate(begins) * begins) / years


def test_a_base_on_forward_rates_and_a_shock_on_top_of_it(tmp_path):
    measures = """
        income: {method: earnings, horizon: 24m, base_rates: forwards, by: category}
        loss: {like: income, method: earnings_loss, scenarios: {up: 100bp}}
    """
    # The loan is written again in month 12 for five years.
    measured = run(tmp_path, measures, [managed(), fixed(12, start=date(2022, 9, 30))])
    # Overnight money earns a two-year zero rate over two years, which is this much more than today's.
    savings = -1000 * 2 * (0.01 + zero_rate(2) - zero_rate(0))
    loan = 1000 * (2 * 0.05 + forward(11.5 / 12, 5) - zero_rate(5))
    assert measured.all("income") == close({("savings",): savings, ("loans",): loan})
    assert measured.all("loss") == close({("savings", "up"): 20, ("loans", "up"): -10})


def test_a_regimes_floor_is_held_against_the_forward_rate(tmp_path):
    measured = run(tmp_path, LOSS % ("-500bp", ", base_rates: forwards, floor: 0%"), [managed(side="asset")])
    assert measured("loss", "it") == close(1000 * zero_rate(1))


def test_forward_rates_need_a_curve(tmp_path):
    measured = run(tmp_path, "income: {method: earnings, horizon: 1y, base_rates: forwards}", [managed()], curves=None)
    assert "curve for EUR" in measured.reason("income")


GROWING = "method: earnings, horizon: 1y, balance_sheet: growing, growth: {side: {asset: %s, otherwise: 0%%}}"
BANK = [fixed(120), non_interest(category="cash", balance=200.0), managed(balance=900.0)]
AVERAGE_GROWTH = sum((1.1 ** (month / 12) + 1.1 ** ((month + 1) / 12)) / 2 - 1 for month in range(12)) / 12


def test_growth_costs_what_its_funding_pays_whichever_rows_are_chosen(tmp_path):
    measures = f"""
        income: {{{GROWING % "10%"}, funded_by: savings}}
        paid: {{like: income, where: {{side: liability}}}}
        loss: {{like: income, method: earnings_loss, scenarios: {{up: 100bp}}}}
    """
    measured = run(tmp_path, measures, BANK)
    paid = (900 + 1200 * AVERAGE_GROWTH) * 0.01
    assert (measured("income"), measured("paid")) == close((50 * (1 + AVERAGE_GROWTH) - paid, -paid))
    assert measured("loss", "up") == close((900 + 200 * AVERAGE_GROWTH) * 0.01)


def test_an_asset_funds_growth_by_shrinking_until_it_runs_out(tmp_path):
    rows = [fixed(120), managed(side="asset", category="cash", balance=200.0)]
    measures = f"""
        income: {{{GROWING % "10%"}, funded_by: cash}}
        too_fast: {{{GROWING % "50%"}, funded_by: cash}}
        misspelt: {{like: income, funded_by: cahs}}
    """
    measured = run(tmp_path, measures, rows)
    assert measured("income") == close(52 + 1000 * AVERAGE_GROWTH * (0.05 - 0.01))
    assert "month 6" in measured.reason("too_fast")  # 1.5 ** (6 / 12) is the first to pass 1.2
    assert "cash" in measured.reason("misspelt")


@pytest.mark.parametrize(
    ("measure", "named"),
    [
        ("{method: earnings, horizon: 1y, funded_by: savings}", "funded_by"),
        (
            "{method: earnings_loss, horizon: 1y, scenarios: {a: 1%}, gap_fallback: true, base_rates: forwards}",
            "forward",
        ),
        ("{method: value_loss, scenarios: {a: {shift: 1%, assumptions: {rate_floor: {loans: 0%}}}}}", "rate_floor"),
    ],
)
def test_settings_that_could_have_no_effect_are_refused(tmp_path, measure, named):
    assert named in str(refusal(tmp_path, measure))


def test_a_path_that_was_kept_gives_what_it_would_afresh(tmp_path):
    rows = [fixed(6), managed(), managed(category="notice"), non_interest(side="liability", category="current")]
    policy = "assumptions: {deposits: {savings: {core: 50%, maturity: 6m}}}"
    flight = "{shift: 1%, assumptions: {deposits: {current: {core: 0%, maturity: 1y}}, lag: {notice: 3m}}}"
    measures = f"""
        part: {{method: earnings_loss, horizon: 1y, behavioural: true, where: {{side: asset}}, scenarios: {{up: 1%}}}}
        whole: {{method: earnings_loss, horizon: 1y, behavioural: true, scenarios: {{up: 1%, flight: {flight}}}}}
    """
    measured = run(tmp_path, measures, rows, policy)
    assert measured("part", "up") == close(-5)
    assert measured.all("whole") == close({("up",): -5 + 7.5 + 10, ("flight",): -5 + 7.5 + 7.5 + 10})
