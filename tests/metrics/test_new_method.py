"""A method is one class and one line of the registry. Everything else learns of it from what it declares."""

from typing import Literal

import pytest
from pytest import approx

import policyengine
from policyengine.authoring.needs import needs_of_limits
from policyengine.basics.models import Words
from policyengine.cli.root import main
from policyengine.loading import read_inputs
from policyengine.metrics import registry
from policyengine.metrics.figures import Figure, by_scope
from policyengine.metrics.method import BookMethod, Context
from policyengine.metrics.rows.pools import totals_by
from policyengine.metrics.rows.row_figures import row_figure
from policyengine.rules.language.measures import Need
from tests.support import check, finding, write_period, write_policy


class Carry(BookMethod):
    """A year's interest on each balance at the one-year rate, scaled by a column, in money."""

    method: Literal["carry"]
    scaled_by: Words

    needs = (Need.POSITIONS, Need.CURVES)
    risks = ("earnings",)

    def columns_read(self):
        return (*self.by, self.scaled_by)

    def compute(self, context: Context) -> Figure:
        selection, (scale, _) = self.select(context), row_figure(context.book, self.scaled_by)
        amounts = context.book.rows["balance"].to_numpy() * scale * context.curve("EUR").rates[0]
        totals = totals_by(selection.scope_of_row(), amounts, len(selection.scopes))
        return Figure(self.by, by_scope(selection.scopes, totals), lambda _: 0.0)


RULES = """
measures:
  carry: {method: carry, scaled_by: haircut, where: {side: asset}}
limits:
  carry: {value: carry, at_most: EUR 30}
"""
BOOK = """
    id,side,category,balance,rate,rate_type,haircut
    A,asset,loans,1000,1,managed,0.5
    B,asset,bonds,600,1,managed,1
    D,liability,deposits,1600,1,managed,1
"""


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.setitem(registry.CLASSES, "carry", f"{__name__}:Carry")
    period = write_period(tmp_path, positions=BOOK, curves="currency,tenor,rate\nEUR,1y,4\nEUR,10y,4")
    return write_policy(tmp_path, RULES), period


def test_a_check_uses_it_and_knows_which_columns_it_reads(files):
    result = check(*files)
    found = finding(result, "board/carry")
    assert (found.status, found.value, result.provisional) == ("breach", approx(44), False)  # 4% of 500 + 600
    (drivers,) = result.background.drivers
    assert {part.category: part.amount for part in drivers.categories} == approx({"bonds": 24, "loans": 20})


def test_explain_divides_it(files):
    why = policyengine.explain(*files, rule="board/carry")
    assert {part.label: part.value for part in why.contributions["category"]} == approx({"bonds": 24, "loans": 20})
    assert [(row.id, row.value) for row in why.contracts.largest] == [("B", approx(24)), ("A", approx(20))]


def test_init_asks_for_what_it_needs(files, tmp_path):
    assert main(["init", str(tmp_path / "next"), "--policy", str(files[0]), "--as-of", "2026-12-31"]) == 0
    written = {path.name: path.read_text() for path in (tmp_path / "next").rglob("*.csv")}
    assert written.keys() == {"positions.csv", "curves.csv"}
    assert "haircut" in written["positions.csv"]


def test_rules_show_describes_it_and_lists_the_same_needs(files, capsys):
    assert main(["rules", "show", str(files[0])]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert Carry.__doc__ in shown
    needs = needs_of_limits(read_inputs(files[0], [files[1]])[0].rulebook).inputs
    assert needs == (Need.POSITIONS, Need.CURVES)
    assert all(f"{need.capitalize()} Needed by board/carry" in shown for need in needs)


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        ("{method: gap}", [Need.SCHEDULE]),
        ("{method: gap, at: maturity, bands: {table: bands}}", [Need.POSITIONS]),
        ("{method: balance, where: {side: asset, rate: {above: 1%}}}", [Need.POSITIONS]),
        ("{method: economic_value}", [Need.BOOK, Need.CURVES]),
        ("{method: economic_value, discount_at: own_yield, of: flows}", [Need.POSITIONS]),
        ("{method: earnings, horizon: 1y, base_rates: forwards}", [Need.POSITIONS, Need.CURVES]),
        ("{method: earnings_loss, horizon: 1y, scenarios: {up: 1%}, gap_fallback: true}", [Need.BOOK]),
        ("{method: earnings_loss, horizon: 1y, scenarios: {up: 1%}, floor: 0%}", [Need.POSITIONS, Need.CURVES]),
    ],
)
def test_settings_change_what_a_method_needs(files, tmp_path, measure, expected):
    rules = f"""
        tables: {{bands: [{{label: Short, up_to: 1y}}, {{label: Long}}]}}
        measures: {{it: {measure}}}
        limits: {{it: {{value: it, at_most: EUR 1}}}}
    """
    (given,) = read_inputs(write_policy(tmp_path, rules), [files[1]])
    assert list(needs_of_limits(given.rulebook).inputs) == expected
