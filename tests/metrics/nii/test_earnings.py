from datetime import date

import pytest

from tests.metrics.harness import close, fixed, managed, non_interest, refusal, run, zero_rate

FLOATER = fixed(120, rate_type="floating", next_reset=date(2026, 12, 31), frequency=3, rate=0.04, index="prime")
BOOK = [
    fixed(6, start=date(2026, 3, 31), frequency=6),
    FLOATER,
    managed(side="asset", category="cards"),
    managed(balance=2000.0),
]
SIMULATED = "loss: {method: earnings_loss, horizon: 12m, scenarios: {it: %s}%s}"
FROM_GAP = "loss: {method: gap_earnings_loss, horizon: 12m, bands: BANDS, scenarios: {it: %s}%s}"


def test_base_income_by_quarter_on_each_balance_sheet(tmp_path):
    measures = """
        constant: {method: earnings, horizon: 1y, per: quarter}
        shrinking: {like: constant, balance_sheet: run_off}
        growing:
          {method: earnings, horizon: 1y, balance_sheet: growing, growth: {category: {cards: 12%, otherwise: 0%}}}
    """
    measured = run(tmp_path, measures, [*BOOK, non_interest()], curves=None)
    assert measured.all("constant") == close({(f"Quarter {each}",): 20 for each in range(1, 5)})
    assert [*measured.all("shrinking").values()] == close([20, 20, 7.5, 7.5])
    cards = sum(10 / 12 * (1.12 ** (month / 12) + 1.12 ** ((month + 1) / 12)) / 2 for month in range(12))
    assert measured("growing") == close(70 + cards)


#: Each row's balance times the part of the year after it reprices: on its date, or at its band's midpoint.
EXPOSED = {SIMULATED: (500, 750, 1000, -2000), FROM_GAP: (375, 875, 1000, -2000)}


@pytest.mark.parametrize("method", EXPOSED, ids=["simulated", "from the gap"])
@pytest.mark.parametrize(
    ("confinement", "moving"),
    [
        ("", (1, 1, 1, 1)),
        (", except: {side: asset, rate_type: [fixed, managed]}", (0, 1, 0, 1)),
        (", where: {side: asset, rate_type: managed}", (0, 0, 1, 0)),
        (", where: {index: Prime}", (0, 1, 0, 0)),
        (", where: {side: asset}, except: {index: prime}", (1, 0, 1, 0)),
    ],
)
def test_only_the_chosen_rows_move(tmp_path, method, confinement, moving):
    measured = run(tmp_path, method % (f"{{shift: 2%{confinement}}}", ""), BOOK, curves=None)
    assert measured("loss", "it") == close(-0.02 * sum(a * b for a, b in zip(EXPOSED[method], moving, strict=True)))


@pytest.mark.parametrize("method", EXPOSED, ids=["simulated", "from the gap"])
def test_a_choice_may_divide_rows_that_are_otherwise_alike(tmp_path, method):
    rows = [non_interest(), managed(index="prime"), managed(balance=300.0, index="base"), managed(balance=50.0)]
    measured = run(tmp_path, method % ("{shift: 1%, where: {index: {not: prime}}}", ", by: category"), rows)
    assert measured("loss", "savings", "it") == close(3.5)


def test_blanks_that_move_income_are_noted(tmp_path):
    rows = [fixed(3), managed(rate=None)]
    measured = run(
        tmp_path, "income: {method: earnings, horizon: 1y}\n" + SIMULATED % ("{shift: 1%, ramp: 1y}", ""), rows
    )
    assert measured("income") == close(50)
    assert measured.noted("no `rate` are taken to earn and cost nothing (positions.csv:3)")
    assert measured.noted("no `start` is replaced")


def test_a_ramp(tmp_path):
    rows, ramp = [non_interest(), managed()], "{shift: -3%, ramp: 6m}"
    steps = [min(month / 6, 1) * 30 for month in range(1, 13)]
    assert run(tmp_path, SIMULATED % (ramp, ""), rows)("loss", "it") == close(-sum(steps) / 12)
    assert run(tmp_path, FROM_GAP % (ramp, ""), rows)("loss", "it") == close(-30 * 0.75)
    # Overnight rates stand at 2%, so a floor at zero is met after four months.
    floored = run(tmp_path, SIMULATED % (ramp, ", floor: 0%"), rows)
    assert floored("loss", "it") == close(-sum(min(step, 20) for step in steps) / 12)
    assert floored.noted("The floor limits")
    assert run(tmp_path, FROM_GAP % (ramp, ", floor: 0%"), rows)("loss", "it") == close(-20 * (1 - 2 / 12))


def test_a_floor_is_held_against_the_rate_at_the_midpoint(tmp_path):
    measures = FROM_GAP % ("-5%", ", floor: 0%")
    assert run(tmp_path, measures, BOOK[:1])("loss", "it") == close(375 * zero_rate(0.625))
    assert "no curve" in run(tmp_path, measures, BOOK[:1], curves=None).reason("loss")


def test_the_gap_says_that_it_passes_over_a_floor_on_a_managed_rate(tmp_path):
    measured = run(tmp_path, FROM_GAP % ("-2%", ""), [BOOK[2], managed(floor=0.0)])
    assert measured("loss", "it") == close(0)
    assert measured.noted("caps and floors on managed rates (positions.csv:3)")


def test_pass_through_and_lag(tmp_path):
    rows, policy = [BOOK[2], managed()], "assumptions: {pass_through: {savings: 40%}, lag: {savings: 3m}}"
    scenarios = "2%, keen: {shift: 2%, assumptions: {pass_through: {savings: 90%}, lag: {cards: 6m}}}"
    measured = run(tmp_path, SIMULATED % (scenarios, ""), rows, policy)
    assert measured.all("loss") == close({("it",): 20 * 0.4 * 0.75 - 20, ("keen",): 20 * 0.9 * 0.75 - 10})
    assert measured.noted("rates on cards are taken to follow the market in full")
    assert run(tmp_path, FROM_GAP % ("2%", ", beta_adjusted: true"), rows, policy)("loss", "it") == close(8 - 20)


@pytest.mark.parametrize(
    "row",
    [managed(), non_interest(side="liability", category="savings"), fixed(60, side="liability", category="savings")],
)
def test_the_core_of_a_deposit_keeps_its_rate_until_its_term(tmp_path, row):
    measures = """
        loss:
          {method: earnings_loss, horizon: 3y, per: year, behavioural: true,
           scenarios: {up: 1%, flight: {shift: 1%, assumptions: {deposits: {savings: {core: 10%, maturity: 1y}}}}}}
    """
    measured = run(
        tmp_path, measures, [non_interest(), row], "assumptions: {deposits: {savings: {core: 60%, maturity: 2y}}}"
    )
    assert [measured("loss", f"Year {year}", "up") for year in (1, 2, 3)] == close([4, 4, 10])
    assert [measured("loss", f"Year {year}", "flight") for year in (1, 2, 3)] == close([9, 10, 10])


def test_what_prepays_or_is_redeemed_takes_the_new_rate(tmp_path):
    rows = [fixed(60), fixed(60, side="liability", category="term")]
    policy = "assumptions: {prepayment: {loans: 10%}, early_redemption: {term: 20%}}"
    settings = ", behavioural: true, by: side, prepayment_multiplier: 0.5, early_redemption_multiplier: 1.5"
    measured = run(tmp_path, (SIMULATED % ("1%", settings)).replace("12m", "2y"), rows, policy)
    assert measured.all("loss") == close({("asset", "it"): -0.5, ("liability", "it"): 6})


SCHEDULE = "side,category,Overnight,Up to 3 months,3-12 months,Over 1 year\nasset,a,,100,200,700\nliability,b,900,,,\n"


@pytest.mark.parametrize("bands", ["", ", bands: BANDS"])
def test_a_schedule_falls_back_on_the_gap_only_if_asked(tmp_path, bands):
    measured = run(tmp_path, SIMULATED % ("1%", f", gap_fallback: true{bands}"), gap=SCHEDULE)
    assert measured("loss", "it") == close(9 - 0.875 - 2 * 0.375)
    assert measured.noted("estimated from the gap")
    assert "give it `positions`" in run(tmp_path, SIMULATED % ("1%", ""), gap=SCHEDULE).reason("loss")


def test_a_band_across_the_horizon_is_cut_there(tmp_path):
    measures = "loss: {method: gap_earnings_loss, horizon: 6m, default_bands: BANDS, scenarios: {it: 1%}}"
    assert "spread_wide_bands" in run(tmp_path, measures, gap=SCHEDULE).reason("loss")
    spread = run(tmp_path, measures, gap=SCHEDULE, settings="gap: {file: gap.csv, spread_wide_bands: true}")
    assert spread("loss", "it") == close(4.5 - 0.375 - 2 / 3 * 0.125)
    assert run(tmp_path, measures, [fixed(5), fixed(7)])("loss", "it") == close(-10 * 0.125)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("horizon: 45d", "whole months"),
        ("horizon: 11y", "up to 10 years"),
        ("horizon: 18m, per: year", "whole number of years"),
        ("horizon: 1y, growth: 1%", "go together"),
        ("horizon: 1y, gap_fallback: true, balance_sheet: run_off", "constant balance sheet"),
        ("horizon: 1y, bands: BANDS", "no bands"),
    ],
)
def test_settings_that_cannot_hold_are_refused(tmp_path, settings, words):
    assert words in refusal(tmp_path, f"{{method: earnings_loss, scenarios: {{up: 1%}}, {settings}}}")
