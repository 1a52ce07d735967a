from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from policyengine.basics.dates import add_months
from policyengine.cashflows import arrays, options
from policyengine.cashflows.options import Market, bachelier, has_embedded_option, option_values
from tests.cashflows import reference
from tests.cashflows.books import AS_OF, book, random_rows, with_late_principal
from tests.cashflows.reference import DAY_COUNTERS, ql_date

TIMES, RATES = [0, 1, 5, 40], [-0.004, 0.01, 0.03, 0.035]
CAP = {"side": "receive", "instrument": "cap", "maturity": "2031-09-30", "strike": 0.03, "volatility": 0.01}
LOAN = {"rate_type": "floating", "maturity": "2031-09-30", "next_reset": "2027-09-30", "volatility": 0.01}


def values(*rows, multiplier=1.0):
    return option_values(book(*rows), AS_OF, [Market([lambda years: np.interp(years, TIMES, RATES)], multiplier)])[0]


@pytest.fixture
def curve():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = ql_date(AS_OF)
        dates = [ql_date(AS_OF) + 365 * time for time in TIMES]
        yield ql.YieldTermStructureHandle(ql.ZeroCurve(dates, RATES, ql.Actual365Fixed()))


def random_options(seed, curve):
    """Rows, each with its QuantLib schedule, index and volatility."""
    random = np.random.default_rng(seed)
    for _ in range(40):
        months = int(random.choice([1, 3, 6, 12]))
        start = add_months(date(2026, 10, int(random.integers(1, 28))), int(random.integers(0, 60)))
        row = {
            "side": "receive",
            "balance": 1e6,
            "start": start,
            "maturity": add_months(start, 12 * int(random.integers(1, 11))),
            "frequency": months,
            "day_count": random.choice(list(DAY_COUNTERS)),
            "strike": random.uniform(-0.005, 0.06),
            "volatility": random.uniform(0.004, 0.015),
        }
        tenor, calendar = ql.Period(months, ql.Months), ql.NullCalendar()
        schedule = ql.MakeSchedule(ql_date(start), ql_date(row["maturity"]), tenor, calendar=calendar)
        counter = DAY_COUNTERS[row["day_count"]]
        index = ql.IborIndex("index", tenor, 0, ql.GBPCurrency(), calendar, ql.Unadjusted, False, counter, curve)
        yield row, schedule, index, ql.QuoteHandle(ql.SimpleQuote(row["volatility"] * 1.25))


def price(option, curve, volatility):
    option.setPricingEngine(ql.BachelierCapFloorEngine(curve, volatility))
    return option.NPV()


@pytest.mark.parametrize(("instrument", "kind"), [("cap", ql.Cap), ("floor", ql.Floor)])
def test_caps_and_floors_agree_with_quantlib(curve, instrument, kind):
    rows, expected = [], []
    for row, schedule, index, volatility in random_options(1, curve):
        rows.append({**row, "instrument": instrument})
        expected.append(price(kind(ql.IborLeg([1e6], schedule, index), [row["strike"]]), curve, volatility))
    assert values(*rows, multiplier=1.25) == pytest.approx(expected, rel=1e-9, abs=1e-8)


@pytest.mark.parametrize(
    ("instrument", "kind"), [("payer_swaption", ql.Swap.Payer), ("receiver_swaption", ql.Swap.Receiver)]
)
def test_swaptions_agree_with_quantlib(curve, instrument, kind):
    rows, expected = [], []
    for row, schedule, index, volatility in random_options(2, curve):
        rows.append({**row, "instrument": instrument, "expiry": row["start"], "start": None})
        counter = index.dayCounter()
        swap = ql.VanillaSwap(kind, 1e6, schedule, row["strike"], counter, schedule, index, 0, counter)
        swaption = ql.Swaption(swap, ql.EuropeanExercise(schedule[0]))
        swaption.setPricingEngine(ql.BachelierSwaptionEngine(curve, volatility))
        expected.append(swaption.NPV())
    assert values(*rows, multiplier=1.25) == pytest.approx(expected, rel=1e-9, abs=1e-8)


def test_an_amortising_loans_collar_agrees_with_quantlib(curve):
    rows, expected = [], []
    for row, schedule, index, volatility in random_options(3, curve):
        bounds = {"cap": row["strike"] + 0.03, "floor": row["strike"], "spread": 0.0125}
        floating = {"side": "asset", "rate_type": "floating", "next_reset": row["start"], "amortisation": "linear"}
        rows.append({**row, **bounds, **floating})
        notionals = np.linspace(1e6, 0, len(schedule))[:-1].tolist()
        leg = ql.IborLeg(notionals, schedule, index, spreads=[bounds["spread"]])
        expected.append(-price(ql.Collar(leg, [bounds["cap"]], [bounds["floor"]]), curve, volatility))
    assert values(*rows, multiplier=1.25) == pytest.approx(expected, rel=1e-9, abs=1e-8)


def test_the_lender_has_sold_the_cap_that_the_borrower_has_bought():
    later = {**CAP, "start": "2027-09-30"}
    found = values(later, {**later, "side": "pay"}, {**LOAN, "cap": 0.03}, {**LOAN, "cap": 0.03, "side": "liability"})
    assert found[0] > 0
    assert found == pytest.approx(found[0] * np.array([1, -1, -1, 1]))


def test_a_period_whose_rate_is_set_holds_no_option():
    running = {**CAP, "maturity": "2031-03-31", "strike": -0.02}
    whole, later = values(running, {**running, "start": "2027-03-31"})
    assert whole == pytest.approx(later)


def test_with_no_volatility_an_option_is_worth_its_payoff():
    cap = {**CAP, "maturity": "2027-09-30", "strike": 0.002, "volatility": 0}
    payoff = 1000 * (np.expm1(0.01) - 0.002) * np.exp(-0.01)
    assert values(cap, {**cap, "instrument": "floor"}) == pytest.approx([payoff, 0])


@pytest.mark.parametrize(
    "row",
    [
        *({**CAP, term: None} for term in ("volatility", "strike", "maturity", "frequency")),
        {**CAP, "volatility": -0.01},
        {**CAP, "instrument": "payer_swaption"},
        {**CAP, "instrument": "payer_swaption", "expiry": "2026-01-01"},
        {**CAP, "instrument": "payer_swaption", "expiry": "2032-01-01"},
        {**LOAN, "floor": 0, "volatility": None},
        {**LOAN, "floor": 0, "maturity": None},
    ],
)
def test_an_option_that_cannot_be_valued_is_never_zero(row):
    assert np.isnan(values(row, CAP)).tolist() == [True, False]


def test_rows_with_no_option_left_are_worth_nothing():
    rows = [
        LOAN,
        {**LOAN, "cap": 0.01, "rate_type": "fixed", "next_reset": None},
        {**LOAN, "cap": 0.01, "next_reset": LOAN["maturity"], "volatility": None},
        {"rate_type": "managed", "floor": 0},
        {**CAP, "maturity": AS_OF, "strike": -0.05, "frequency": 0},
    ]
    assert not has_embedded_option(book(*rows)).any()
    assert not values(*rows).any()


@pytest.mark.parametrize("at_earliest", [False, True])
def test_random_floating_rows_in_two_currencies_and_markets_match_a_plain_loop(monkeypatch, at_earliest):
    monkeypatch.setattr(options, "CHUNK_ROWS", 50)
    monkeypatch.setattr(options, "TILE_CELLS", 500)
    random = np.random.default_rng(4)
    rows = [row for row in with_late_principal(random_rows(4, 150), seed=4) if row["maturity"] > AS_OF]
    for row in rows:
        row |= {"rate_type": "floating", "volatility": random.choice([0, 0.004, 0.012])}
        row |= {"floor": random.choice([None, 0.0, 0.03]), "cap": random.choice([None, 0.04])}
    currency = np.arange(len(rows)) % 2
    curves = [lambda years, shift=shift: np.interp(years, TIMES, RATES) + shift for shift in (0, 0.02, -0.01)]
    markets = [Market(curves[:2]), Market(curves[1:], 1.25)]
    found = option_values(book(*rows), AS_OF, markets, currency, liabilities_at_earliest=at_earliest)
    for market, worth in zip(markets, found, strict=True):
        for row, own, value in zip(rows, currency, worth, strict=True):
            volatility = row["volatility"] * market.volatility_multiplier
            expected = reference.embedded_option(row, AS_OF, market.curves[own], volatility, at_earliest)
            sign = 1 if row["side"] == "asset" else -1
            assert value == pytest.approx(sign * expected, abs=1e-11 * abs(row["balance"])), row


def test_the_tabulated_payoff_is_quantlibs_however_far_from_the_strike():
    advantages = np.concatenate([np.linspace(-0.1, 0.1, 2001) * np.pi / 3, [-50, 50]])
    expected = [ql.bachelierBlackFormula(ql.Option.Call, 0, advantage, 0.01) for advantage in advantages]
    assert bachelier(advantages, np.full(len(advantages), 0.01)) == pytest.approx(expected, rel=1e-14, abs=1e-13)


def test_no_figure_depends_on_the_number_of_cores(monkeypatch):
    monkeypatch.setattr(options, "CHUNK_ROWS", 7)
    rows = [row | {"rate_type": "floating", "floor": 0.03, "volatility": 0.01} for row in random_rows(5, 40)]
    shared = values(*rows)
    monkeypatch.setattr(arrays, "MOST_THREADS", 1)
    assert np.array_equal(values(*rows), shared)
