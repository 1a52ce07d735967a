import math
from datetime import date, timedelta

import pytest

from policyengine.basics.dates import add_months
from policyengine.metrics.eve import discounting
from policyengine.metrics.flows import dated
from tests.metrics.harness import (
    AS_OF,
    close,
    exact,
    fixed,
    flows,
    managed,
    midpoint,
    non_interest,
    random_rows,
    refusal,
    run,
    worth,
    zero_rate,
)

TOMORROW = AS_OF + timedelta(1)
BOOK = [
    fixed(84, frequency=1, amortisation="annuity"),
    fixed(50),
    fixed(18, side="liability", rate=0.02),
    managed(balance=500.0),
]
FLOWS = [flow for row in BOOK for flow in flows(row)]
TIMINGS = pytest.mark.parametrize(("timing", "time"), [("timing: exact_dates", exact), ("bands: BANDS", midpoint)])


@TIMINGS
def test_a_random_book_is_worth_the_sum_of_its_payments(tmp_path, timing, time):
    rows = random_rows(3, 150)
    measures = (
        f"value: {{method: economic_value, {timing}}}\nloss: {{like: value, method: value_loss, scenarios: {{up: 2%}}}}"
    )
    measured = run(tmp_path, measures, rows)
    every = [flow for row in rows for flow in flows(row)]
    assert measured("value") == close(worth(every, time))
    assert measured("loss", "up") == close(worth(every, time) - worth(every, time, lambda _: 0.02))


@TIMINGS
@pytest.mark.parametrize("most_cells", [0, dated.MOST_CELLS])
def test_the_base_has_plain_behaviour_and_each_scenario_its_own(tmp_path, monkeypatch, timing, time, most_cells):
    monkeypatch.setattr(dated, "MOST_CELLS", most_cells)
    loan, term = BOOK[0], BOOK[2] | {"category": "term"}
    policy = """
        assumptions:
          prepayment: {loans: 10%}
          early_redemption: {term: 20%}
          deposits: {savings: {core: 60%, maturity: 2y, run_off: even}}
    """
    measures = f"""
        loss:
          method: value_loss
          {timing}
          behavioural: true
          prepayment_multiplier: {{scenario: {{up: 0.8, capped: 20, otherwise: 1}}}}
          early_redemption_multiplier: {{scenario: {{up: 1.2, capped: 20, otherwise: 1}}}}
          scenarios:
            up: 2%
            capped: -1%
            flight: {{assumptions: {{prepayment: {{LOANS: 30%}}, deposits: {{savings: {{core: 10%, maturity: 1m}}}}}}}}
    """
    measured = run(tmp_path, measures, [loan, term, managed()], policy)

    def value(shift, prepaid, redeemed, core=0.6, months=range(1, 48)):
        staying = [
            (day, principal * (1 - redeemed), interest * (1 - redeemed)) for day, principal, interest in flows(term)
        ]
        cores = [(add_months(AS_OF, month), -1000 * core / len(months), 0) for month in months]
        overnight = (TOMORROW, -1000 * (redeemed + 1 - core), 0)
        return worth([*flows(loan, prepaid), *staying, *cores, overnight], time, lambda _: shift)

    base = value(0, 0.1, 0.2)
    assert measured("loss", "up") == close(base - value(0.02, 0.08, 0.24))
    assert measured("loss", "capped") == close(base - value(-0.01, 1, 1))
    assert measured("loss", "flight") == close(base - value(0, 0.3, 0.2, 0.1, [1]))
    assert measured.noted("Prepayment rates are taken as annual")


def test_a_contractual_measure_has_no_behaviour_and_no_note_of_it(tmp_path):
    measured = run(tmp_path, "value: {method: economic_value}", BOOK, "assumptions: {prepayment: {loans: 10%}}")
    assert measured("value") == close(worth(FLOWS))
    assert not measured.noted("Prepayment")


def test_annual_compounding_changes_the_move_and_not_the_base(tmp_path):
    measured = run(tmp_path, "loss: {method: value_loss, compounding: annual, scenarios: {up: 2%}}", BOOK)
    shocked = sum((a + b) * (math.exp(zero_rate(exact(day))) + 0.02) ** -exact(day) for day, a, b in FLOWS)
    assert measured("loss", "up") == close(worth(FLOWS) - shocked)


def test_own_yields_need_no_curve_and_put_a_loan_at_par(tmp_path):
    rows = [BOOK[0], fixed(24, frequency=6, market_yield=0.08)]
    measures = (
        "value: {method: economic_value, discount_at: own_yield, by: id}\ngain: {like: value, method: embedded_gain}"
    )
    measured = run(tmp_path, measures, rows, curves=None)
    price = sum(25 / 1.04**half for half in range(1, 5)) + 1000 / 1.04**4
    assert measured.all("value") == close({("P0",): 1000, ("P1",): price})
    assert measured.all("gain") == close({("P0",): 0, ("P1",): price - 1000})


def test_embedded_gain_leaves_out_accrued_interest(tmp_path):
    bond = fixed(0, maturity=date(2029, 3, 31))
    accrued = 50 * (AS_OF - date(2026, 3, 31)).days / 365
    measured = run(tmp_path, "gain: {method: embedded_gain}", [bond, non_interest(), non_interest(side="equity")])
    assert measured("gain") == close(worth(flows(bond)) - 1000 - accrued)


@TIMINGS
def test_equity_and_non_interest_items_count_only_when_asked(tmp_path, timing, time):
    rows = [*BOOK, non_interest(balance=70.0), non_interest(side="equity", balance=570.0)]
    measures = f"""
        plain: {{method: economic_value, {timing}}}
        whole: {{like: plain, non_interest: true}}
        invested: {{like: plain, with_equity: true}}
    """
    measured = run(tmp_path, measures, rows, "assumptions: {equity_term: 5y}")
    assert measured("plain") == close(worth(FLOWS, time))
    assert measured("whole") == close(worth(FLOWS, time) + 70)
    assert measured("invested") == close(worth([*FLOWS, (date(2031, 9, 30), -570, 0)], time))
    assert run(tmp_path, measures, rows).noted("no `equity_term`")


@TIMINGS
def test_durations_and_pv01(tmp_path, timing, time):
    measures = f"""
        effective: {{method: duration, {timing}}}
        macaulay: {{like: effective, kind: macaulay}}
        modified: {{like: effective, kind: modified, compounding: annual}}
        owed: {{like: macaulay, where: {{side: liability}}}}
        whole: {{method: pv01, {timing}}}
        keys: {{like: whole, tenors: [6m, 2y, 5y]}}
    """
    measured = run(tmp_path, measures, BOOK)

    def timed(dated, weight=lambda years: years):
        return sum(worth([flow], time) * weight(time(flow[0])) for flow in dated) / worth(dated, time)

    def slope(move):
        return (worth(FLOWS, time, lambda years: -move(years)) - worth(FLOWS, time, move)) / 2

    assert measured("macaulay") == close(timed(FLOWS))
    assert measured("modified") == close(timed(FLOWS, lambda years: years / math.exp(zero_rate(years))))
    assert measured("owed") == close(timed(flows(BOOK[2]) + flows(BOOK[3])))
    assert measured("effective") == close(slope(lambda _: 0.01) / 0.01 / worth(FLOWS, time))
    assert measured("whole") == close(slope(lambda _: 1e-4))
    assert measured("keys", "2 years") == close(slope(lambda t: 1e-4 * max(0, min((t - 0.5) / 1.5, (5 - t) / 3))))
    assert [*measured.all("keys")] == [("6 months",), ("2 years",), ("5 years",)]
    assert sum(measured.all("keys").values()) == pytest.approx(measured("whole"), rel=1e-6)


def test_non_interest_items_have_a_value_but_no_duration(tmp_path):
    measures = "it: {method: duration, kind: macaulay, non_interest: true}"
    bond = fixed(24, rate=0.0)
    value = worth(flows(bond))
    assert run(tmp_path, measures, [bond, non_interest()])("it") == close(
        exact(bond["maturity"]) * value / (value + 1000)
    )
    gap = "side,category,Overnight,Non-interest\nasset,a,100,20\nliability,b,,5\nequity,c,,115\n"
    assert run(tmp_path, "it: {method: economic_value, non_interest: true}", gap=gap)("it") == close(115)


def test_a_term_that_only_a_scenario_gives_is_measured_from_the_balance(tmp_path):
    scenario = "{assumptions: {deposits: {current: {core: 100%, maturity: 1y}}}}"
    rows = [fixed(12), non_interest(side="liability", category="current")]
    measured = run(tmp_path, f"it: {{method: value_loss, behavioural: true, scenarios: {{stay: {scenario}}}}}", rows)
    assert measured("it", "stay") == close(1000 * math.exp(-0.022) - 1000)


def test_an_insolvent_book_has_no_duration_to_pass_a_limit_with(tmp_path):
    assert "owe more" in run(tmp_path, "it: {method: duration}", [fixed(120), managed(balance=5000.0)]).reason("it")
    assert "worth nothing" in run(tmp_path, "it: {method: duration}", [non_interest()]).reason("it")


def test_a_schedule_is_valued_on_principal_at_its_own_midpoints(tmp_path):
    gap, measures = "side,category,Up to 1 year,Over 1 year\nasset,a,100,200\n", "value: {method: economic_value}"
    assert "last_band_ends" in run(tmp_path, measures, gap=gap).reason("value")
    measured = run(tmp_path, measures, gap=gap, settings="gap: {file: gap.csv, last_band_ends: 9y}")
    assert measured("value") == close(100 * math.exp(-zero_rate(0.5) * 0.5) + 200 * math.exp(-0.03 * 5))
    assert measured.noted("principal only")
    assert measured.noted("taken to end at 9 years")
    for other in ("{method: embedded_gain}", "{method: pv01, discount_at: own_yield}", "{method: pv01, of: options}"):
        assert "`positions`" in run(tmp_path, f"other: {other}", gap=gap).reason("other")


def test_a_coarse_curve_is_noted(tmp_path):
    assert run(tmp_path, "it: {method: pv01, minimum_tenors: 5}", BOOK).noted("EUR curve has 4 tenors")
    assert not run(tmp_path, "it: {method: pv01, minimum_tenors: 4}", BOOK).noted("tenors")


@pytest.mark.parametrize(
    ("measure", "words"),
    [
        ("{method: pv01, discount_at: own_yield, bands: BANDS}", "exact_dates"),
        ("{method: pv01, tenors: [5y, 1y]}", "in order"),
        ("{method: duration, kind: modified, shift: 1%}", "take `shift` out"),
        ("{method: value_loss, scenarios: {up: 1%}, prepayment_multiplier: 2}", "behavioural: true"),
    ],
)
def test_settings_that_cannot_hold_are_refused(tmp_path, measure, words):
    assert words in refusal(tmp_path, measure)


def test_flows_that_are_too_many_to_keep_are_worth_the_same_and_so_are_perpetual_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(dated, "MOST_CELLS", 0)
    monkeypatch.setattr(discounting, "_LONGEST_TABLE", 3650)
    rows = random_rows(5, 60)
    measured = run(tmp_path, "value: {method: economic_value}", rows)
    assert measured("value") == close(worth([flow for row in rows for flow in flows(row)]))
