"""The simulation, which adds like contracts together, against one that follows every tranche."""

import numpy as np
import pytest

from policyengine.cashflows.repricing import PoolSettings
from policyengine.cashflows.simulation import simulate
from tests.cashflows.books import AS_OF, book, random_rows, with_late_principal
from tests.cashflows.earnings_reference import Assumed, monthly_income

MARKET_RATE = 0.04
SHIFTS = (
    lambda month, tenor: 0.0,
    lambda month, tenor: 0.03 * np.minimum(month / 9, 1) - 0.002 * tenor,
    lambda month, tenor: -0.04 * np.exp(-tenor / 4) + 0.001 * month,
)
#: Shifts that hold throughout, which are worked out without following one replacement to the next.
STEADY_SHIFTS = (SHIFTS[0], lambda month, tenor: 0.03 - 0.002 * tenor, lambda month, tenor: -0.04 * np.exp(-tenor / 4))
#: What each of the shifts does to prepayment and early redemption.
MULTIPLIERS = np.array([1, 0.8, 1.5])


def random_contracts(seed, rows):
    """Each row, with bounds on some, and what is assumed of it."""
    random = np.random.default_rng(seed)

    def sometimes(value, otherwise=0):
        return value if random.random() < 0.4 else otherwise

    for row in rows:
        row |= sometimes({"floor": row["rate"] - sometimes(0, 0.01)}, {})
        row |= sometimes({"cap": row["rate"] + sometimes(0, 0.015)}, {})
        run_off, is_deposit = sometimes(True, False), row["rate_type"] == "managed"
        assumed = {
            "run_off": run_off,
            "growth": 0 if run_off else sometimes(random.uniform(-0.2, 0.3)),
            "pass_through": sometimes(random.random(), 1),
            "lag": sometimes(int(random.integers(1, 5))),
            "rate_floor": sometimes(row["rate"] - random.uniform(-0.005, 0.02), np.nan),
            "core_share": is_deposit * random.random(),
            "core_months": int(random.integers(1, 15)),
            "core_evenly": sometimes(True, False),
            "prepayment": (row["rate_type"] == "fixed") * sometimes(random.uniform(0, 0.5)),
            "early_redemption": sometimes(random.uniform(0, 0.5)),
        }
        yield row, assumed


def compare(seed, rows, horizon, shifts=SHIFTS, **for_all):
    count = len(rows)
    rows, assumed = zip(*random_contracts(seed, rows), strict=True)
    assumed = [own | for_all for own in assumed]
    by_pool = {name: np.array([each[name] for each in assumed]) for name in assumed[0]}
    multiplied = {name: np.outer(MULTIPLIERS, by_pool.pop(name)) for name in ("prepayment", "early_redemption")}
    found = simulate(
        book(*rows),
        AS_OF,
        horizon,
        np.arange(count),
        count,
        [lambda pool, month, tenor, shift=shift: shift(month, tenor) for shift in shifts[1:]],
        PoolSettings(size=(1 + by_pool.pop("growth")) ** (np.arange(horizon + 1)[:, None] / 12), **by_pool),
        market_rates=lambda pool, tenor: MARKET_RATE,
        **multiplied,
    )
    for scenario, incomes in enumerate([found.base, *found.shocked]):
        for pool, row in enumerate(rows):
            own = assumed[pool] | {name: rates[scenario, pool] for name, rates in multiplied.items()}
            expected = monthly_income(row, Assumed(shifts[scenario], MARKET_RATE, **own), horizon)
            yield incomes[pool], pytest.approx(expected, abs=1e-12 * abs(row["balance"])), (scenario, row, own)


def test_random_books_earn_month_by_month_what_their_tranches_do():
    for found, expected, contract in compare(1, random_rows(1, 150), horizon=14):
        assert found == expected, contract


def test_so_do_books_with_balloons_and_interest_only_openings():
    for found, expected, contract in compare(2, with_late_principal(random_rows(2, 150), seed=2), horizon=14):
        assert found == expected, contract


@pytest.mark.parametrize("for_all", [{}, {"lag": 0}])
def test_so_do_books_under_shifts_that_never_change(for_all):
    rows = with_late_principal(random_rows(3, 80), seed=3)
    for found, expected, contract in compare(3, rows, 14, STEADY_SHIFTS, **for_all):
        assert found == expected, contract
