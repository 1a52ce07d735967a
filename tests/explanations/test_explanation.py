import math

import pytest
from pytest import approx

from policyengine import InputError, explain
from tests.explanations.small_bank import GAP, POSITIONS, VALUE_LIMIT, book_loss, period, policy, unit_loss
from tests.support import FIXTURES

ISLAND = FIXTURES / "iom-appendix-1/policy.yaml", FIXTURES / "iom-appendix-1/period"
EACH_LOAN = "  size: {method: balance, where: {category: loans}, by: id}\n"


def moved(explanation):
    parts = explanation.movement.parts
    assert math.fsum(each.value for each in parts) == explanation.movement.change
    return {"+".join(each.causes): each.value for each in parts}


def test_the_formula_is_filled_in_down_to_the_bands():
    (working,) = explain(*ISLAND, rule="economic-loss").workings
    assert working.filled_in == "684,675 / 3,000,000"
    steps = {(each.name.rpartition("/")[2], *each.scope.values()): each for each in working.steps}
    assert steps["amount_at_risk",].filled_in == "sum(abs(-237,910); abs(396,075); abs(-50,690))"
    assert steps["weighted_position", "USD", "Over ten years"].value == approx(-250_000 * 0.1784)
    assert steps["lecb",].source.endswith("period.yaml:3")


def test_brackets_and_bounds_are_filled_in_too(tmp_path):
    limit = "  it: {value: 'loans - (capital - loans) * 2', at_most: 3 * capital}\n"
    value, bound = explain(policy(tmp_path, limit), period(tmp_path, capital=-5), rule="it").workings
    assert value.filled_in == "700,000 - ((-5) - 700,000) * 2"
    assert (bound.of, bound.filled_in) == ("at_most", "3 * (-5)")


def test_contracts_come_with_their_rows_and_add_up(tmp_path):
    found = explain(policy(tmp_path), period(tmp_path), rule="value", largest=2, contracts=["L2", "E1"]).contracts
    assert [(each.id, each.line) for each in found.largest] == [("L1", 2), ("B1", 4)]
    assert found.largest[0].file.endswith("positions.csv")
    assert [each.value for each in found.asked] == approx([0.5 * unit_loss(1), 0])
    assert found.rest_count == 2
    assert sum(each.value for each in found.largest) + found.rest == approx(book_loss() / 200_000)


def test_a_gap_schedule_has_rows_in_place_of_contracts(tmp_path):
    first = explain(policy(tmp_path), period(tmp_path, gap=GAP), rule="value").contracts.largest[0]
    assert (first.id, first.category, first.line, first.balance) == (None, "loans", 2, 700_000)


def test_a_contract_in_an_average_has_no_contribution_rather_than_none_at_all(tmp_path):
    measures = "  term: {method: row_figure, of: remaining_term, take: average, where: {side: asset}}\n"
    found = explain(policy(tmp_path, measures=measures), period(tmp_path), rule="term", contracts="L1")
    assert found.contracts.asked[0].value is None


def test_a_measure_is_explained_in_its_largest_scope_or_the_one_asked_for():
    largest = explain(*ISLAND, rule="value_change")
    assert (largest.scope, largest.other_scopes) == ({"currency": "USD"}, ({"currency": "GBP"}, {"currency": "EUR"}))
    assert explain(*ISLAND, rule="iom-2017/value_change", scope={"Currency": "gbp"}).value == approx(-237_910)


@pytest.mark.parametrize(("bound", "status"), [("EUR 500,000", "breach"), ("EUR 900,000", "within")])
def test_a_limit_on_each_contract_explains_the_worst_or_the_one_asked_for(tmp_path, bound, status):
    files = policy(tmp_path, f"  each: {{value: size, at_most: '{bound}'}}\n", EACH_LOAN), period(tmp_path)
    worst, asked = explain(*files, rule="each"), explain(*files, rule="each", contracts="L2")
    assert (worst.scope, worst.finding.status) == ({"id": "L1"}, status)
    assert (asked.scope, asked.value, asked.finding) == ({"id": "L2"}, 100_000, None)


def test_a_missing_fact_is_shown_where_it_is_missing(tmp_path):
    found = explain(policy(tmp_path), period(tmp_path, capital=None), rule="value")
    assert (found.value, found.finding.status, found.contributions) == (None, "not_evaluated", {})
    assert found.workings[0].filled_in.endswith("/ no figure")


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"rule": "valeu"}, "did you mean 'value'"),
        ({"rule": "loss", "scope": {"scenario": "sideways"}}, "there is no scenario 'sideways'"),
        ({"rule": "value", "scope": {"band": "Long"}}, "does not vary by band"),
        ({"rule": "value", "breakdown": "categry"}, "did you mean 'category'"),
        ({"rule": "value", "contracts": "L9"}, "no contract has the id 'L9'"),
        ({"rule": "value", "earlier_policy": "old.yaml"}, "give two periods"),
    ],
)
def test_what_matches_nothing_is_refused(tmp_path, asked, message):
    with pytest.raises(InputError, match=message):
        explain(policy(tmp_path), period(tmp_path), **asked)


def test_the_change_is_divided_among_book_curve_and_capital(tmp_path):
    smaller = POSITIONS.replace("600000", "400").replace("00000", "00")
    earlier = period(tmp_path, 250, smaller, rate=1, as_of="2026-08-31", settings="scale: thousands")
    found = moved(explain(policy(tmp_path), period(tmp_path), earlier, rule="value"))
    assert found == approx(
        {
            "book": 200_000 * unit_loss(5, rate=0.01) / 250_000,
            "curves": (book_loss() - book_loss(rate=0.01)) / 250_000,
            "assumptions": 0,
            "capital": book_loss() / 200_000 - book_loss() / 250_000,
        }
    )


def test_the_earlier_policy_brings_its_assumptions_and_rules(tmp_path):
    assumed = "assumptions: {deposits: {deposits: {core: 100%, maturity: 1y}}}"
    old = policy(tmp_path / "old", VALUE_LIMIT.replace("/ capital", "/ capital / 2"), more=assumed)
    periods = period(tmp_path, as_of="2026-08-31"), period(tmp_path)
    found = moved(explain(policy(tmp_path), *periods, rule="value", earlier_policy=old))
    assert found["assumptions"] == approx(4 * (unit_loss(1) - unit_loss(0.25)) / 2)
    assert found["rules"] == approx(book_loss() / 200_000 / 2)
    assert found["book"] == found["curves"] == found["capital"] == 0


def test_exchange_rates_are_told_apart_from_the_book(tmp_path):
    rows = POSITIONS.replace("bonds,EUR", "bonds,USD")
    earlier = period(tmp_path, rows=rows, as_of="2026-08-31", settings="fx: {USD: 0.8}")
    found = moved(
        explain(policy(tmp_path), earlier, period(tmp_path, rows=rows, settings="fx: {USD: 0.9}"), rule="value")
    )
    assert found["fx"] == approx(30_000 * unit_loss(5) / 200_000)
    assert found["book"] == 0


def test_a_change_from_no_figure_is_not_divided(tmp_path):
    periods = period(tmp_path, capital=None, as_of="2026-08-31"), period(tmp_path)
    movement = explain(policy(tmp_path), *periods, rule="value").movement
    assert movement.parts == ()
    assert "does not give capital" in movement.reason
