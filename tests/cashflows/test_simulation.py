import numpy as np
import pytest

from policyengine.cashflows import arrays, schedules, simulation
from policyengine.cashflows.derivatives import with_legs
from policyengine.cashflows.repricing import PoolSettings
from policyengine.cashflows.simulation import simulate
from tests.cashflows.books import AS_OF, book, random_rows

# With these, a month's interest in units is the rate in percent.
LOAN = {"balance": 1200, "maturity": "2036-09-30", "frequency": 3}
FLOATER = {**LOAN, "rate_type": "floating", "next_reset": "2026-12-31"}
SAVINGS = {"balance": 1200, "side": "liability", "rate_type": "managed", "rate": 0.01, "frequency": None}
OPTION = {**LOAN, "side": "receive", "maturity": "2027-05-31", "rate": None}


def up(pool, month, tenor):
    return 0.02


def down(pool, month, tenor):
    return -0.02


def ramp(pool, month, tenor):
    return 0.001 * month


def flat_curve(pool, tenor):
    return 0.03


def run(*rows, shifts=(up,), months=12, behaviour=None, **settings):
    """The base and each shift's income by month."""
    frame = with_legs(book(*rows))
    earnings = simulate(frame, AS_OF, months, np.zeros(len(frame), dtype=int), 1, shifts, behaviour, **settings)
    return [earnings.base[0], *earnings.shocked[:, 0]]


def growing(rate, months):
    return (1 + rate) ** (np.arange(months + 1)[:, None] / 12)


def assert_months(found, *expected):
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_a_bond_funded_overnight_loses_the_shift_on_its_funding():
    assert_months(run(LOAN, SAVINGS, shifts=[up, down]), [5] * 12, [3] * 12, [7] * 12)


def test_what_matures_is_replaced_on_the_day_or_runs_off():
    placement = {**LOAN, "maturity": "2027-02-07"}
    assert_months(run(placement), [6] * 12, [6] * 4 + [7.5] + [8] * 7)
    assert_months(run(placement, behaviour=PoolSettings(run_off=True)), *[[6] * 4 + [1.5] + [0] * 7] * 2)


@pytest.mark.parametrize("leaves", [False, True])
def test_a_floater_meets_a_ramp_at_each_reset(leaves):
    _, shocked = run(FLOATER, shifts=[ramp], behaviour=PoolSettings(run_off=leaves))
    assert_months([shocked], np.repeat([6, 6.3, 6.6, 6.9], 3))


def test_the_shift_is_that_of_the_contracts_own_term():
    deposit = {**LOAN, "start": "2024-12-31", "maturity": "2026-12-31"}
    for row, tenor in ((deposit, 2), ({**deposit, "start": None}, 0.25), (FLOATER, 0.25), ({**LOAN, **SAVINGS}, 0)):
        base, shocked = run(row, shifts=[lambda pool, month, years: years / 100])
        assert shocked[-1] - base[-1] == pytest.approx(tenor)


@pytest.mark.parametrize("leaves", [False, True])
def test_managed_rates_follow_in_part_and_late_and_floating_ones_do_not(leaves):
    behaviour = PoolSettings(run_off=leaves, pass_through=0.4, lag=2)
    for savings in (SAVINGS, {**SAVINGS, "maturity": "2030-01-01"}):
        assert_months(run(savings, behaviour=behaviour), [-1] * 12, [-1] * 2 + [-1.8] * 10)
    assert_months(run(FLOATER, behaviour=behaviour), [6] * 12, [6] * 3 + [8] * 9)


def test_caps_and_floors_hold():
    found = run({**FLOATER, "cap": 0.07, "floor": 0.055}, {**SAVINGS, "floor": 0}, shifts=[up, down])
    assert_months(found, [5] * 12, [3] * 3 + [4] * 9, [6] * 3 + [5.5] * 9)


def test_a_rate_held_up_by_its_floor_waits_for_the_index():
    found = run({**FLOATER, "floor": 0.06, "spread": 0.015}, shifts=[up, down], market_rates=flat_curve)
    assert_months(found, [6] * 12, [6] * 3 + [6.5] * 9, [6] * 12)


@pytest.mark.parametrize("leaves", [False, True])
def test_core_deposits_keep_their_rate_for_their_term(leaves):
    core = {"core_share": 0.6, "core_months": 3, "run_off": leaves}
    assert_months(run(SAVINGS, behaviour=PoolSettings(**core)), [-1] * 12, [-1.8] * 3 + [-3] * 9)
    evenly = run(SAVINGS, behaviour=PoolSettings(**core | {"core_months": 5}, core_evenly=True))
    assert_months(evenly, [-1] * 12, [-1.8, -2.04, -2.28, -2.52, -2.76] + [-3] * 7)


def test_growth_is_written_at_the_shifted_rate():
    base, shocked = run(LOAN, months=24, behaviour=PoolSettings(size=growing(0.1, 24)))
    average_size = (1.1**2 - 1) / np.log(1.1) / 2
    assert base.mean() == pytest.approx(6 * average_size, rel=1e-5)
    assert (shocked - base).mean() == pytest.approx(2 * (average_size - 1), rel=1e-4)


def test_each_scenario_has_its_own_prepayment_and_early_redemption():
    speeds = np.array([[0.0], [0.1], [0.3]])
    found = run({**LOAN, "frequency": 1}, shifts=[up, up], prepayment=speeds)
    assert_months(found, *(8 - 2 * (1 - speeds) ** (np.arange(12) / 12)))
    assert_months(run(LOAN, shifts=[up, up], early_redemption=speeds), [6] * 12, [6.2] * 12, [6.6] * 12)
    leaving = run(LOAN, shifts=[up, up], early_redemption=speeds, behaviour=PoolSettings(run_off=True))
    assert_months(leaving, [6] * 12, [5.4] * 12, [4.2] * 12)


def test_an_amortising_replacement_is_replaced_in_its_turn():
    loan = {**LOAN, "start": "2026-08-31", "maturity": "2026-10-31", "frequency": 1, "amortisation": "linear"}
    # A two-month loan: 100% is written at the end of month 1, 50% of month 2 and 75% of month 3.
    assert_months(run(loan, shifts=[ramp], months=4), [6] * 4, [6, 6.1, 6.15, 6 + 0.25 * 0.2 + 0.75 * 0.3])


@pytest.mark.parametrize("leaves", [False, True])
def test_no_shift_is_earned_before_the_start(leaves):
    account = {**LOAN, "rate_type": "managed", "start": "2026-12-31"}
    assert_months(run(account, behaviour=PoolSettings(run_off=leaves)), [0] * 3 + [6] * 9, [0] * 3 + [8] * 9)


def test_a_swap_hedges_a_floater_from_the_day_that_it_starts():
    swap = {**LOAN, "side": "receive", "rate": 0.05, "floating_rate": 0.04, "start": "2027-03-31"}
    for leaves in (False, True):
        found = run(FLOATER, swap, behaviour=PoolSettings(run_off=leaves))
        assert_months(found, [6] * 6 + [7] * 6, [6] * 3 + [8] * 3 + [7] * 6)


def test_a_forward_rate_settles_over_its_own_period():
    fra = {**OPTION, "instrument": "fra", "start": "2027-02-28", "rate": 0.035}
    during = np.array([0] * 5 + [1] * 3 + [0] * 4)
    assert_months(run(fra), 0 * during, -2 * during)
    assert_months(run(fra, market_rates=flat_curve), 0.5 * during, -1.5 * during)


def test_caps_and_floors_pay_from_their_next_fixing():
    cap = {**OPTION, "instrument": "cap", "strike": 0.025}
    sold_floor = {**OPTION, "instrument": "floor", "strike": 0.02, "side": "pay"}
    found = run(cap, sold_floor, shifts=[up, down], market_rates=flat_curve)
    assert_months(found, [0.5] * 8 + [0] * 4, [0.5] * 2 + [2.5] * 6 + [0] * 4, [0.5] * 2 + [-1] * 6 + [0] * 4)


def test_a_swaption_in_the_money_at_expiry_becomes_a_swap():
    swaption = {**OPTION, "instrument": "payer_swaption", "strike": 0.04, "expiry": "2026-11-30"}
    found = run(swaption, shifts=[up, down], market_rates=flat_curve)
    assert_months(found, [0] * 12, [0] * 2 + [1] * 6 + [0] * 4, [0] * 12)


def test_an_option_with_no_curve_or_strike_is_not_passed_over():
    assert np.isnan(run({**OPTION, "instrument": "cap", "strike": 0.02})[1].sum())
    assert np.isnan(run({**OPTION, "instrument": "cap"}, market_rates=flat_curve)[1].sum())


def test_order_and_block_sizes_change_nothing_and_a_mirror_cancels(monkeypatch):
    rows = [{**row, "floor": 0.02 if index % 4 else None} for index, row in enumerate(random_rows(seed=8, count=200))]
    behaviour = PoolSettings(
        run_off=np.array([True, False]), size=growing(0.05, 24), core_share=0.2, core_months=7, lag=1
    )
    shifts = [lambda pool, month, tenor: (tenor - month) / 1000]

    def shocked(rows, pools):
        return simulate(book(*rows), AS_OF, 24, pools, 2, shifts, behaviour, prepayment=0.1).shocked

    pools = np.arange(200) % 2
    whole = shocked(rows, pools)
    mirror = [{**row, "side": "asset" if row["side"] == "liability" else "liability"} for row in rows]
    assert np.abs(shocked(rows + mirror, np.tile(pools, 2))).max() < 1e-6 < np.abs(whole).min()
    monkeypatch.setattr(arrays, "CHUNK_ROWS", 64)
    monkeypatch.setattr(simulation, "BLOCK_CELLS", 200)
    monkeypatch.setattr(schedules, "BLOCK_ROWS", 11)
    np.testing.assert_allclose(shocked(rows[::-1], pools[::-1]), whole, rtol=1e-10)


def test_rows_without_a_pool_earn_nothing():
    earnings = simulate(book(LOAN), AS_OF, 12, np.array([-1]), 1, [up])
    assert not earnings.base.any()
    assert not earnings.shocked.any()
