from bisect import bisect_left
from datetime import date

import numpy as np
import pytest

from policyengine.basics.dates import add_months
from policyengine.cashflows import arrays, projection, schedules
from policyengine.cashflows.projection import project
from tests.cashflows import reference
from tests.cashflows.books import AS_OF, book, edges, random_day, random_rows, with_late_principal

SPEEDS = np.array([0.0, 0.07, 1.0])
ROWS = random_rows(seed=7, count=600)


def by_row(rows, as_of=AS_OF, bands=None, speeds=SPEEDS, **settings):
    prepayment = np.outer(speeds, np.ones(len(rows)))
    return project(book(*rows), as_of, bands or edges(as_of), np.arange(len(rows)), len(rows), prepayment, **settings)


def pooled(rows, pools):
    flows = project(book(*rows), AS_OF, edges(), pools, 3, np.outer([1, 0.8, 1.2], [0, 0.05, 0.2]))
    return np.stack([flows.principal, flows.interest])


def assert_as_reference(rows, as_of=AS_OF, speeds=SPEEDS, at_earliest=False):
    flows = by_row(rows, as_of, speeds=speeds, liabilities_at_earliest=at_earliest)
    bands = edges(as_of)
    expected = np.zeros((len(speeds), len(rows), len(bands), 2))
    for index, row in enumerate(rows):
        for table, speed in zip(expected, speeds, strict=True):
            for day, *amounts in reference.flows(row, as_of, float(speed), at_earliest):
                table[index, bisect_left(bands, day)] += amounts
    error = np.abs(np.stack([flows.principal, flows.interest], axis=-1) - expected).max(axis=(0, 2, 3))
    error /= np.abs([row["balance"] for row in rows])
    assert error.max() < 1e-11, rows[error.argmax()]


@pytest.mark.parametrize(
    ("as_of", "at_earliest"),
    [(AS_OF, False), (date(2028, 2, 29), True), (date(2027, 1, 30), False), (date(2026, 6, 15), True)],
)
def test_random_books_match_a_plain_loop(as_of, at_earliest):
    assert_as_reference(random_rows(as_of.toordinal(), 300, as_of), as_of, at_earliest=at_earliest)


@pytest.mark.parametrize(("as_of", "at_earliest"), [(AS_OF, False), (date(2028, 2, 29), True)])
def test_balloons_and_interest_only_openings_match_a_plain_loop(as_of, at_earliest):
    rows = with_late_principal(random_rows(as_of.toordinal(), 500, as_of), seed=3, as_of=as_of)
    assert_as_reference(rows, as_of, at_earliest=at_earliest)
    # With no prepayment, spreads are summed as series too.
    assert_as_reference(rows, as_of, speeds=[0.0], at_earliest=at_earliest)


@pytest.mark.parametrize("rate", [0.0, -0.005, 0.06])
def test_given_payments_that_fall_short_of_a_balloon_or_reach_it_early(rate):
    loan = {"balance": 1200, "rate_type": "fixed", "maturity": date(2031, 9, 15), "frequency": 1, "rate": rate}
    loan |= {"amortisation": "annuity", "balloon": 600}
    assert_as_reference([loan | {"payment": payment} for payment in (3, 6, 10, 10.1, 14.6, 14.8, 50, 700, 5000)])


@pytest.mark.parametrize("amortisation", ["bullet", "linear", "annuity"])
def test_extreme_rates_and_speeds_stay_accurate(amortisation):
    loan = {"balance": 1e6, "rate_type": "fixed", "maturity": date(2056, 9, 30), "frequency": 1}
    rates = [0.0, 1e-12, -1e-12, 1e-7, 2e-5, -0.005, 0.06, 0.06001, 0.6]
    offsets_six_percent = 1 - 1.005**-12
    speeds = np.array([0.0, 1e-12, 1e-5, offsets_six_percent, 0.999999])
    for speed in speeds:
        assert_as_reference([{**loan, "amortisation": amortisation, "rate": rate} for rate in rates], speeds=[speed])


def test_given_payments_from_below_the_interest_to_above_the_balance():
    loan = {"balance": 1200, "rate_type": "fixed", "maturity": date(2036, 9, 15), "frequency": 1}
    assert_as_reference(
        [
            {**loan, "amortisation": "annuity", "rate": rate, "payment": payment, "next_reset": reset}
            for rate in (0.0, -0.01, 0.06)
            for payment in (0.5, 1, 6, 10, 13.33, 100, 1200, 5000)
            for reset in (None, date(2027, 10, 1))
        ]
    )


@pytest.mark.parametrize("at_earliest", [False, True])
def test_spreads_with_no_prepayment_match_a_plain_loop(at_earliest):
    random = np.random.default_rng(9)
    rows = [row | {"spread": random.uniform(-0.01, 0.04)} for row in random_rows(seed=9, count=200)]
    for row in rows:
        on_a_payment_date = add_months(row["maturity"], -row["frequency"] * 2)
        row["next_reset"] = on_a_payment_date if random.random() < 0.3 else random_day(random, AS_OF, 800)
    assert_as_reference(rows, speeds=[0.0], at_earliest=at_earliest)


def test_a_loan_that_starts_on_a_later_payment_date_pays_nothing_before():
    loan = {"balance": 1200, "rate": 0.06, "rate_type": "fixed", "frequency": 1, "amortisation": "annuity"}
    assert_as_reference([{**loan, "start": date(2027, 6, 15), "maturity": date(2036, 9, 15)}])


def test_a_tiny_rate_earns_its_tiny_interest():
    flows = by_row([{"rate": 1e-12, "maturity": "2036-09-30", "frequency": 1, "amortisation": "annuity"}], speeds=[0])
    assert flows.interest.sum() == pytest.approx(1000 * 1e-12 / 12 * 121 / 2, rel=1e-9, abs=0)


def test_closed_forms_equal_payment_by_payment(monkeypatch):
    closed = by_row(ROWS)
    monkeypatch.setattr(projection, "is_regular", lambda terms, _: np.zeros(len(terms), dtype=bool))
    stepped = by_row(ROWS)
    assert not np.array_equal(closed.interest, stepped.interest)
    np.testing.assert_allclose(closed.principal, stepped.principal, rtol=1e-10, atol=1e-6)
    np.testing.assert_allclose(closed.interest, stepped.interest, rtol=1e-10, atol=1e-6)


@pytest.mark.parametrize("at_earliest", [False, True])
def test_principal_is_conserved(at_earliest):
    repaid = by_row(ROWS, liabilities_at_earliest=at_earliest).principal.sum(axis=2)
    np.testing.assert_allclose(repaid, np.tile([row["balance"] for row in ROWS], (3, 1)), rtol=1e-12)


def test_row_order_changes_nothing():
    pools, order = np.arange(len(ROWS)) % 3, np.random.default_rng(0).permutation(len(ROWS))
    np.testing.assert_allclose(pooled([ROWS[i] for i in order], pools[order]), pooled(ROWS, pools), rtol=1e-11)


def test_splitting_contracts_changes_nothing():
    pools = np.arange(len(ROWS)) % 3
    parts = [
        {**row, **{name: row[name] * share for name in ("balance", "payment") if name in row}}
        for row in ROWS
        for share in (0.3, 0.7)
    ]
    np.testing.assert_allclose(pooled(parts, pools.repeat(2)), pooled(ROWS, pools), rtol=1e-11)


def test_block_sizes_change_nothing(monkeypatch):
    pools = np.arange(len(ROWS)) % 3
    whole = pooled(ROWS, pools)
    monkeypatch.setattr(arrays, "CHUNK_ROWS", 41)
    monkeypatch.setattr(projection, "BLOCK_CELLS", 100)
    monkeypatch.setattr(schedules, "BLOCK_CELLS", 300)
    np.testing.assert_allclose(pooled(ROWS, pools), whole, rtol=1e-11)


def test_no_figure_depends_on_the_number_of_cores(monkeypatch):
    monkeypatch.setattr(arrays, "CHUNK_ROWS", 97)
    shared = pooled(ROWS, np.arange(len(ROWS)) % 3)
    monkeypatch.setattr(arrays, "MOST_THREADS", 1)
    assert np.array_equal(pooled(ROWS, np.arange(len(ROWS)) % 3), shared)


def test_a_band_includes_its_last_day_and_an_empty_band_is_exactly_zero():
    loans = [{"maturity": day, "frequency": 1, "amortisation": "annuity"} for day in ("2026-12-31", "2027-01-01")]
    flows = by_row(loans, bands=[date(2026, 12, 31), date(2027, 3, 31), date(2028, 1, 1), date.max], speeds=[0.1])
    assert (flows.principal[0] != 0).tolist() == [[True, False, False, False], [True, True, False, False]]
    assert np.array_equal(flows.interest != 0, flows.principal != 0)


def test_only_lapsed_dates_count_as_overdue():
    flows = by_row(
        [
            {"maturity": AS_OF},
            {"maturity": "2030-01-01", "rate_type": "floating", "next_reset": "2026-01-01"},
            {"maturity": "2030-01-01", "rate_type": "floating"},
            {"rate_type": "managed", "frequency": None},
            {"maturity": "2030-01-01", "side": "liability", "earliest": "2026-01-01"},
        ],
        liabilities_at_earliest=True,
    )
    assert (flows.principal[:, :, 0] == 1000).all()
    assert not flows.interest.any()


def test_perpetual_contracts():
    floater = {"rate_type": "floating", "next_reset": "2026-12-31", "frequency": 3, "amortisation": "annuity"}
    mortgage = {"maturity": "9999-12-31", "frequency": 1, "amortisation": "annuity", "rate": 0.12}
    flows = by_row([floater, {"maturity": "9999-12-31"}, mortgage], speeds=[0])
    assert (flows.principal[0, 0, 2], flows.interest[0, 0].sum()) == pytest.approx((1000, 15))
    assert flows.principal[0, 1:, -1] == pytest.approx([1000, 1000])
    assert flows.interest[0, 1:, :6].sum(axis=1) == pytest.approx([60, 120])


def test_rows_without_a_pool_are_passed_over():
    frame = book({"maturity": AS_OF}, {"maturity": "2030-01-01", "balance": 5})
    flows = project(frame, AS_OF, [date.max], np.array([-1, 0]), 1, np.zeros((1, 1)))
    assert flows.principal.tolist() == [[[5]]]
    for rows in (0, 2):
        nothing = project(frame[:rows], AS_OF, edges(), np.full(rows, -1), 0, np.zeros((1, 0)))
        assert nothing.principal.shape == (1, 0, len(edges()))


def test_bands_must_hold_every_flow():
    with pytest.raises(ValueError, match="no band"):
        by_row([{"maturity": "2030-01-01"}], bands=[date(2027, 1, 1)])
