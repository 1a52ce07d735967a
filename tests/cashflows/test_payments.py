from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from policyengine.cashflows import schedules
from policyengine.cashflows.schedules import overdue_rows, payments
from tests.cashflows import reference
from tests.cashflows.books import AS_OF, book, dated, random_day, random_rows
from tests.cashflows.reference import DAY_COUNTERS, ql_date


def test_dated_flows_match_a_plain_loop():
    rows = random_rows(seed=3, count=200)
    speeds = np.linspace(0, 0.3, len(rows))
    found = dated(book(*rows), prepayment=speeds, liabilities_at_earliest=True)
    for row, speed, flows in zip(rows, speeds, found, strict=True):
        for day, *amounts in reference.flows(row, AS_OF, speed, at_earliest=True):
            flows[day] = np.subtract(flows.get(day, 0.0), amounts)
        assert np.abs(list(flows.values())).max() < 1e-6, row


def test_each_chosen_row_is_in_one_small_block(monkeypatch):
    monkeypatch.setattr(schedules, "BLOCK_CELLS", 1000)
    chosen = np.arange(200) % 3 > 0
    blocks = list(payments(book(*random_rows(seed=4, count=200)), AS_OF, chosen))
    assert sorted(row for block in blocks for row in set(block.row)) == np.flatnonzero(chosen).tolist()
    assert max(len(block.row) for block in blocks) <= 2000


def test_a_given_payment_leaves_a_balloon_or_ends_the_loan_early():
    loan = {"maturity": "2029-09-30", "amortisation": "annuity", "rate": 0.1}
    balloon, early = dated(book({**loan, "payment": 200}, {**loan, "payment": 600}))
    np.testing.assert_allclose(list(balloon.values()), [(100, 100), (110, 90), (790, 79)])
    np.testing.assert_allclose(list(early.values()), [(500, 100), (500, 50)])


def test_a_spread_runs_on_after_the_reset():
    (flows,) = dated(book({"maturity": "2028-09-30", "next_reset": "2026-12-12", "spread": 0.02}))
    assert list(flows) == [date(2027, 9, 30), date(2028, 9, 30), date(2026, 12, 12)]
    np.testing.assert_allclose(list(flows.values()), [(0, 16), (0, 20), (1000, 12)])


def test_a_contract_is_overdue_from_the_day_that_it_matures_or_resets():
    passed_reset = {"maturity": "2030-01-01", "rate_type": "floating", "next_reset": "2026-01-01"}
    frame = book({"maturity": AS_OF}, passed_reset, {"maturity": "2026-10-01"}, passed_reset | {"rate_type": "managed"})
    assert overdue_rows(frame, AS_OF).tolist() == [0, 1]


def quantlib_leg(row):
    maturity = ql_date(row["maturity"])
    schedule = ql.Schedule(
        ql_date(row["start"]),
        maturity,
        ql.Period(row["frequency"], ql.Months),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        ql.Date.isEndOfMonth(maturity),
    )
    left = sum(day > ql_date(AS_OF) for day in list(schedule)[1:])
    counter = DAY_COUNTERS.get(row["day_count"], ql.SimpleDayCounter())
    if row["amortisation"] == "annuity":
        term = ql.Period(left * row["frequency"], ql.Months)
        notionals = ql.sinkingNotionals(term, 12 // row["frequency"], row["rate"], row["balance"])[:-1]
    else:
        notionals = [row["balance"] * (1 - paid / left * (row["amortisation"] == "linear")) for paid in range(left)]
    notionals = [row["balance"]] * (len(schedule) - 1 - left) + list(notionals)
    bond = ql.AmortizingFixedRateBond(0, notionals, schedule, [row["rate"]], counter, ql.Unadjusted)
    return [flow for flow in bond.cashflows() if flow.date() > ql_date(AS_OF)]


@pytest.mark.parametrize("day_count", [*DAY_COUNTERS, None])
def test_dates_amounts_and_values_agree_with_quantlib(day_count):
    random = np.random.default_rng(11)
    rows = []
    for _ in range(100):
        row = {
            "balance": random.uniform(1e3, 1e7),
            "rate": random.uniform(0.001, 0.12),
            "frequency": int(random.choice([1, 3, 6, 12])),
            "day_count": day_count,
            "maturity": random_day(random, date(2027, 4, 1), 7000),
            "start": random_day(random, date(2025, 9, 1), 500),
            "amortisation": random.choice(["bullet", "linear"]),
        }
        if day_count is None:
            # QuantLib's annuities have whole periods, each a simple fraction of a year.
            row |= {"amortisation": "annuity", "start": date(2024, 1, 1)}
        rows.append(row)
    times, rates = [0, 1, 5, 30], [0.04, 0.035, 0.03, 0.045]
    curve = ql.ZeroCurve([ql_date(AS_OF) + 365 * time for time in times], rates, ql.Actual365Fixed())

    values = np.zeros(len(rows))
    for block in payments(book(*rows), AS_OF):
        years = (block.date - np.datetime64(AS_OF)).astype(int) / 365
        discount = np.exp(-np.interp(years, times, rates) * years)
        np.add.at(values, block.row, (block.principal + block.interest) * discount)
    for row, flows, value in zip(rows, dated(book(*rows)), values, strict=True):
        leg, expected = quantlib_leg(row), {}
        for flow in leg:
            expected.setdefault(flow.date().to_date(), [0, 0])[ql.as_coupon(flow) is not None] += flow.amount()
        assert list(flows) == list(expected), row
        np.testing.assert_allclose(list(flows.values()), list(expected.values()), rtol=1e-9, err_msg=str(row))
        assert value == pytest.approx(ql.CashFlows.npv(leg, curve, False, ql_date(AS_OF), ql_date(AS_OF)), rel=1e-9)
