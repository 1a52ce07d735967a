from datetime import date

import numpy as np
import pandas as pd
import pytest

from policyengine.basics.dates import add_months
from policyengine.metrics.rows.pools import Selection, pooled
from policyengine.metrics.rows.row_figures import term_between
from policyengine.metrics.scopes import BLANK
from tests.metrics.balance_sheet.books import BOOK, GAP, checked, figure, figures

CLASSES = """
classes: {loans: [mortgages, personal loans], insiders: [ames, cole]}
assumptions: {deposits: {savings: {segment: retail_non_transactional, core: 50%, maturity: 2y}}}
"""


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("category: ' MORTGAGES'", 800),
        ("Side: asset, Rate type: [fixed, floating]", 1300),
        ("side: asset, category: {not: [cash, bonds]}", 1000),
        ("side: asset, entity: {not: north}", 250),
        ("side: asset, entity: (blank)", 50),
        ("class: loans", 1000),
        ("side: asset, class: {not: loans}", 400),
        ("counterparty: {in_class: insiders}", 800),
        ("class: loans, counterparty: {not_in_class: insiders}", 200),
        ("segment: retail_non_transactional", 600),
        ("segment: retail_transactional", 0),
        ("class: loans, id: {not: [m1, M9]}", 400),
        ("side: asset, frequency: monthly", 950),
        ("side: asset, frequency: 12m", 300),
        ("class: loans, remaining_term: {above: 5y}", 600),
        ("class: loans, remaining_term: {at_least: 5y, below: 10y}", 200),
        ("class: loans, original_term: {at_most: 5y}", 150),
        ("class: loans, repricing_term: {at_most: 2y}", 650),
        ("side: liability, repricing_term: {at_most: 0}", 600),
        ("side: liability, maturity: {not: (blank)}, remaining_term: {above: 1y}", 250),
        ("side: asset, rate: {at_most: 3%}", 400),
        ("side: asset, balance: {above: EUR 200}", 900),
        ("side: asset, balance: {at_least: USD 400}", 1100),
        ("category: mortgages, ltv: {above: 75%}", 600),
        ("cap: {not: (blank)}", 600),
        ("floor: {not: (blank)}", 0),
    ],
)
def test_where_chooses(tmp_path, where, expected):
    assert figure(tmp_path, f"method: balance, where: {{{where}}}", policy=CLASSES) == expected


@pytest.mark.parametrize(
    ("where", "reason"),
    [
        ("portfolio: trading", "no column 'portfolio'"),
        ("category: bond", "some have 'bonds'"),
        ("category: {not: mortgaegs}", "some have 'mortgages'"),
        ("side: assets", "side is never 'assets'"),
        ("amortisation: balloon", "amortisation is never"),
        ("frequency: often", "frequency is never"),
        ("class: deposits", "list it in `classes`"),
        ("category: {above: 5y}", "holds words"),
        ("rate: 4%", "holds no words"),
        ("maturity: 2036-09-30", "remaining_term"),
        ("maturity: {above: 5y}", "remaining_term"),
        ("rate: {above: 4}", "cannot be compared"),
        ("balance: {above: JPY 5}", "add JPY to `fx`"),
        ("entity: {above: 4}", "holds 'North'"),
        ("side: liability, remaining_term: {above: 1y}", "no remaining_term at positions.csv:8 and positions.csv:9"),
        ("class: loans, ltv: {above: 75%}", "no ltv at positions.csv:4 and positions.csv:5"),
    ],
)
def test_a_doubtful_choice_is_not_evaluated(tmp_path, where, reason):
    (finding,) = checked(tmp_path, f"method: balance, where: {{{where}}}", "at_least: 0", CLASSES).findings
    assert finding.status == "not_evaluated"
    assert reason in finding.reason


def test_a_finding_names_the_blank_rows_and_unmatched_words_that_it_left_out(tmp_path):
    (finding,) = checked(tmp_path, "method: balance, where: {side: asset, entity: [South, West]}").findings
    assert finding.value == 200
    assert "No row has the entity 'West'" in finding.explanation
    assert "Rows with no entity are not counted (positions.csv:5)" in finding.explanation
    (finding,) = checked(tmp_path, "method: balance, where: {side: liability, entity: South}").findings
    assert "not counted" not in finding.explanation


def test_a_column_called_segment_is_not_hidden_by_the_policys_word(tmp_path):
    book = BOOK.replace("entity", "segment")
    assert "own segment" in figure(tmp_path, "method: balance, where: {side: asset, segment: South}", positions=book)
    assert figure(tmp_path, "method: balance, where: {side: asset, own segment: South}", positions=book) == 200


def test_by_gives_each_combination(tmp_path):
    assert figures(tmp_path, "method: balance, where: {side: asset}, by: [entity, Currency]") == {
        "North/EUR": 1150,
        "South/USD": 200,
        "(blank)/EUR": 50,
    }
    assert figures(tmp_path, "method: balance, where: {side: liability}, by: frequency") == {
        "at_maturity": 350,
        "annual": 250,
        "(blank)": 600,
    }


def test_a_gap_schedule_is_chosen_by_band_and_not_by_term(tmp_path):
    assert figures(tmp_path, "method: balance, where: {side: asset, band: {not: 1-5 years}}, by: band", gap=GAP) == {
        "0-3 months": 120,
        "3-12 months": 200,
    }
    for condition in ("remaining_term: {above: 1y}", "balance: {above: EUR 5}"):
        assert "needs each contract" in figure(tmp_path, f"method: balance, where: {{{condition}}}", gap=GAP)


def test_shared_pools_hold_the_same_choice(tmp_path):
    measure = "method: gap, default_bands: {table: basel-bands}, of: assets, where: {entity: North, side: asset}"
    (finding,) = checked(tmp_path, measure, value="sum(x over band)").findings
    assert finding.value == pytest.approx(1150)


@pytest.mark.parametrize("distinct", [3, 200, 70_000])
def test_pools_agree_with_a_group_by(distinct):
    random = np.random.default_rng(distinct)
    words = np.array([*map(str, range(distinct)), None], dtype=object)
    frame = pd.DataFrame({name: random.choice(words, 5_000) for name in "abc"}).astype({"a": "category", "b": "str"})
    frame["c"] = pd.Categorical(frame["c"], categories=words[:-1])
    balance, chosen = random.random(5_000), random.random(5_000) < 0.7
    pools = pooled({name: frame[name] for name in "abc"}, balance, chosen)
    expected = {}
    for labels, amount in zip(frame.astype(object).fillna(BLANK).to_numpy()[chosen], balance[chosen], strict=True):
        expected[tuple(labels)] = expected.get(tuple(labels), 0) + amount
    selection = Selection(pools, np.ones(len(pools), dtype=bool), list(pools.coded.values()))
    assert selection.total(pools.balance) == pytest.approx(expected)
    assert (selection.row_mask() == chosen).all()


def test_whole_months_are_exact_and_a_day_either_way_shows():
    starts = [date(2023, 12, 1) + pd.Timedelta(days=day) for day in range(460)]
    for months in (1, 6, 12, 60):
        start = np.array(starts, dtype="datetime64[D]")
        end = np.array([add_months(each, months) for each in starts], dtype="datetime64[D]")
        assert (term_between(start, end) == months / 12).all()
        assert (term_between(start, end + np.timedelta64(1, "D")) > months / 12).all()
        assert (term_between(start, end - np.timedelta64(4, "D")) < months / 12).all()


def test_a_column_of_many_names_is_chosen_from_like_any_other(tmp_path):
    rows = "".join(f"D{number},liability,savings,{number},managed,Möller {number}\n" for number in range(1, 10_100))
    book = f"id,side,category,balance,rate_type,counterparty\n{rows}"
    measure = "method: balance, where: {counterparty: [MÖLLER 7, möller  30, Miller 8]}"
    (finding,) = checked(tmp_path, measure, positions=book).findings
    assert finding.value == 37
    assert "No row has the counterparty 'Miller 8'" in finding.explanation
