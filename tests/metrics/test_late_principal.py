"""Balloons and interest-only openings, from a file to each kind of figure."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from policyengine import explain
from policyengine.cashflows.derivatives import with_legs
from policyengine.cashflows.options import Market, option_values
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.rows.book import Book
from policyengine.metrics.rows.filters import Match
from policyengine.metrics.rows.filters import tested as outcome_of
from tests import support
from tests.cashflows.books import AS_OF, book, dated
from tests.metrics.harness import CURVES, Measured, as_csv, calculator_of, close, fixed, flows, policy_with, run, worth

LOAN = {"rate": 0.1, "maturity": "2029-09-30", "amortisation": "linear"}
YEAR_ENDS = [date(year, 9, 30) for year in (2027, 2028, 2029)]
MEASURES = """
exact: {method: value_loss, timing: exact_dates, scenarios: {up: 2%}}
banded: {method: value_loss, bands: BANDS, behavioural: true, scenarios: {up: 2%}}
ladder: {method: gap, bands: BANDS}
"""


def amounts(**terms):
    found = dated(book(LOAN | terms))[0]
    return np.array([found[day] for day in YEAR_ENDS])


def test_the_manuals_example():
    found = amounts(balloon=400, interest_only_until="2027-09-30")
    assert found == approx(np.array([(0, 100), (300, 100), (700, 70)]))


def test_an_annuity_with_a_balloon_pays_the_textbook_instalment():
    instalment = (1000 - 400 / 1.1**3) * 0.1 / (1 - 1.1**-3)
    assert amounts(amortisation="annuity", balloon=400).sum(axis=1) == approx(
        [instalment, instalment, instalment + 400]
    )


@pytest.mark.parametrize(
    ("until", "principal"),
    [
        ("2020-01-01", [1000 / 3] * 3),
        ("2027-09-29", [1000 / 3] * 3),
        ("2027-09-30", [0, 500, 500]),
        ("2029-09-29", [0, 0, 1000]),
        ("2040-01-01", [0, 0, 1000]),
    ],
)
def test_principal_starts_with_the_first_payment_after_the_date(until, principal):
    assert amounts(interest_only_until=until)[:, 0] == approx(principal)


@pytest.mark.parametrize(("payment", "second"), [(100, 1000 * 0.1 / (1 - 1.1**-2)), (300, 300)])
def test_a_given_payment_follows_the_opening_unless_it_is_only_the_interest(payment, second):
    found = amounts(amortisation="annuity", interest_only_until="2027-12-31", payment=payment)
    assert found.sum(axis=1)[:2] == approx([100, second])


def test_each_leg_of_a_currency_swap_keeps_the_balloons_share():
    swap = LOAN | {"side": "receive", "floating_rate": 0.02, "next_reset": "2027-09-30", "balloon": 400}
    legs = with_legs(book(swap | {"other_currency": "USD", "other_balance": 1100}))
    assert legs["balloon"].tolist() == approx([400, 440])


def test_a_floor_covers_the_balloon_to_maturity():
    loan = LOAN | {"rate_type": "floating", "next_reset": "2027-09-30", "floor": 0.03, "volatility": 0.01}
    rows = loan | {"balloon": 400}, loan | {"balance": 600}, loan | {"balance": 400, "amortisation": "bullet"}
    whole, amortising, bullet = option_values(book(*rows), AS_OF, [Market([lambda years: np.full(len(years), 0.02)])])[
        0
    ]
    assert bullet > 0
    assert whole == approx(amortising + bullet)


def test_a_value_is_that_of_the_payments_one_by_one(tmp_path):
    loan = fixed(120, amortisation="annuity", frequency=1, balloon=300, interest_only_until=date(2028, 3, 15))
    tables = {"positions": as_csv([loan]).replace("interest_only_until", "Holiday"), "curves": CURVES}
    period = support.write_period(tmp_path, **tables)
    layout = "positions: {file: positions.csv, columns: {interest_only_until: Holiday}}"
    support.write(period / "period.yaml", f"as_of: {AS_OF}\n{layout}\ncurves: curves.csv\n")
    found = Measured(support.check(policy_with(tmp_path, MEASURES), period))("exact", "up")
    assert found == close(worth(flows(loan)) - worth(flows(loan), move=lambda years: 0.02))


@pytest.mark.parametrize("amortisation", ["annuity", "linear"])
def test_a_loan_with_a_balloon_is_an_amortising_loan_and_a_bullet(tmp_path, amortisation):
    loan, policy = fixed(84, amortisation=amortisation, frequency=3), "assumptions: {prepayment: {loans: 10%}}"
    parts = [loan | {"balance": 700}, loan | {"balance": 300, "amortisation": "bullet"}]
    one = run(tmp_path / "one", MEASURES, [loan | {"balloon": 300}], policy)
    two = run(tmp_path / "two", MEASURES, parts, policy)
    for name in ("exact", "banded", "ladder"):
        assert one.all(name) == approx(two.all(name))


def test_a_move_in_exchange_rates_revalues_the_balloon_with_its_balance(tmp_path):
    policy = policy_with(tmp_path, "early: {method: value_loss, timing: exact_dates, scenarios: {up: 2%}}")
    loan = fixed(60, amortisation="linear", currency="USD", balloon=500)
    tables = {"positions": as_csv([loan]), "curves": "currency,tenor,rate\nUSD,1Y,2\nUSD,10Y,2\n"}
    earlier = support.write_period(tmp_path, "fx: {USD: 0.8}", "2026-08-31", **tables)
    later = support.write_period(tmp_path, "fx: {USD: 1.2}", **tables)
    movement = explain(policy, earlier, later, rule="early").movement
    assert movement.parts[0].causes == ("fx",)
    assert movement.parts[0].value == approx(movement.earlier * 0.5)


@pytest.mark.parametrize("name", ["balloon", "interest_only_until"])
def test_a_users_own_column_of_the_same_name_is_text_and_changes_no_flow(tmp_path, name):
    own = book(LOAN, LOAN).assign(**{name: pd.Categorical(["Y", "N"])})
    assert dated(own) == dated(book(LOAN, LOAN))
    calculator = calculator_of(
        policy_with(tmp_path, "held: {method: balance}"), support.write_period(tmp_path, positions=as_csv([fixed(12)]))
    )
    rows = Book(calculator.period, calculator.rulebook.policy)
    rows.rows = own
    assert outcome_of(rows, name, Match.model_validate({"is": "y"}), print).fits.tolist() == [True, False]
    with pytest.raises(NotEvaluableError, match="expected numbers"):
        outcome_of(rows, name, Match.model_validate({"above": "0"}), print)


def test_filters_read_a_balloon_as_money(tmp_path):
    loans = [fixed(60, amortisation="linear", balloon=balloon) for balloon in (200, 600, None)]
    measures = "large: {method: balance, where: {balloon: {above: EUR 500}}}\n"
    assert run(tmp_path / "range", measures, loans[:2])("large") == 1000
    assert run(tmp_path / "blank", "any: {method: balance, where: {balloon: {not: (blank)}}}", loans)("any") == 2000
