"""A figure with very many scopes is held as arrays, and must give what a short one does."""

import pytest
from pytest import approx

import policyengine
from tests.support import check, finding, write_period, write_policy

COUNT = 120
BALANCES = {f"L{number:03}": 100 + (number * 37) % COUNT for number in range(COUNT)}
MEASURES = """
facts:
  capital: {unit: money}
measures:
  size: {method: row_figure, of: balance, where: {side: asset}, by: id}
  placed: {method: balance, where: {side: asset}, by: [category, id]}
  margin: {method: row_figure, of: spread, where: {side: asset}, by: id}
  loss: {method: value_loss, scenarios: {up: 1%, down: -1%}}
"""


def files(folder, limit, capital=1000):
    rows = [
        f"{name},asset,{'bonds' if balance % 2 else 'loans'},{balance},0,fixed,2027-09-30,annual,"
        + ("" if name == "L007" else "1")
        for name, balance in BALANCES.items()
    ]
    book = "\n".join(["id,side,category,balance,rate,rate_type,maturity,frequency,spread", *rows])
    curves = "currency,tenor,rate\nEUR,1y,0\nEUR,10y,0"
    period = write_period(folder, f"facts: {{capital: {capital}}}", positions=book, curves=curves)
    return write_policy(folder, f"{MEASURES}limits:\n  it: {limit}\n"), period


@pytest.fixture
def as_if_long(monkeypatch):
    def switch():
        monkeypatch.setattr("policyengine.metrics.figures.MOST_LISTED_SCOPES", 10)
        monkeypatch.setattr("policyengine.explanations.contributions.ROWS_AT_ONCE", 50)

    return switch


def test_the_contracts_outside_a_limit_are_found(tmp_path, as_if_long):
    as_if_long()
    result = check(*files(tmp_path, "{value: size / capital, at_most: 21.7%, warn_at: 21.5%}"))
    expected = {name: "breach" if size > 217 else "warning" for name, size in BALANCES.items() if size >= 215}
    assert {found.scope["id"]: found.status for found in result.findings} == expected


def test_where_all_are_within_the_nearest_is_named_and_all_are_counted(tmp_path, as_if_long):
    as_if_long()
    found = finding(check(*files(tmp_path, "{value: size, at_most: EUR 500, only_where: size > EUR 119}")), "board/it")
    assert (found.status, found.value) == ("within", 219)
    assert "100 checked" in found.explanation


@pytest.mark.parametrize(
    "limit",
    [
        "{value: size / capital, below: 21.7%}",
        "{value: size / capital, at_most: 50%}",
        "{value: capital / size, at_least: 460%}",
        "{value: abs(size - EUR 150.3), at_least: EUR 0.7, at_most: EUR 68}",
        "{value: 'max(-size, -EUR 101)', at_most: -EUR 101}",
        "{value: size, at_most: capital * 21%, unless: size > EUR 217}",
        "{value: size, at_most: EUR 500, warn_at: total_assets * (EUR 10 / capital)}",
        "{value: placed, at_most: {category: {bonds: EUR 216, loans: EUR 300}}}",
        "{value: placed, at_most: {category: {bonds: EUR 300}}}",
        "{value: margin, at_most: 2%}",
        "{value: max(margin over id), at_most: 2%}",
        "{value: sum(placed over id) / capital, at_most: 955%}",
    ],
)
def test_long_and_short_figures_give_the_same_findings_and_explanations(tmp_path, as_if_long, limit):
    assert_same(files(tmp_path, limit), as_if_long)


@pytest.mark.parametrize("capital", [0, -1000])
def test_no_capital_is_no_pass_in_a_long_figure(tmp_path, as_if_long, capital):
    given = files(tmp_path, "{value: size / capital, at_most: 50%}", capital)
    assert_same(given, as_if_long)
    assert [found.status for found in check(*given).findings] == ["breach"] * COUNT


def assert_same(given, as_if_long):
    def answers():
        why = policyengine.explain(*given, rule="board/it", breakdown="category", largest=0)
        return check(*given).findings, why.to_json()

    short = answers()
    as_if_long()
    assert answers() == short


def test_contracts_taken_in_slices_are_ranked_and_add_up(tmp_path, as_if_long):
    as_if_long()
    why = policyengine.explain(*files(tmp_path, "{value: max(loss over scenario), at_most: EUR 1}"), rule="board/it")
    unit_loss = 0.00995016625  # 1 - exp(-1% for a year)
    largest = sorted(BALANCES, key=BALANCES.get, reverse=True)[:10]
    assert {row.id: row.value for row in why.contracts.largest} == approx({n: BALANCES[n] * unit_loss for n in largest})
    assert why.contracts.rest_count == COUNT - 10
    assert why.contracts.rest == approx(sum(range(100, 210)) * unit_loss)
