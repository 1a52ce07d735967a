"""Deals given by their terms, added files that follow the period's layout, and swaps with one leg."""

import json

import pytest

import policyengine
from policyengine.cli.root import main
from tests.support import write, write_period, write_policy

POLICY = """
measures:
  within_a_year: {method: gap, non_interest: false, bands: [{label: short, up_to: 1y}, {label: long}]}
  held: {method: balance, by: category, where: {side: [asset, liability]}}
limits:
  gap: {value: within_a_year, at_most: EUR 1 billion}
  held: {value: held, at_most: EUR 1 billion}
"""
BOOK = """
id,side,category,currency,balance,rate,rate_type,maturity,frequency
L1,asset,loans,EUR,600,5,fixed,2031-09-30,annual
C1,asset,cash,EUR,400,2,managed,,
S1,liability,savings,EUR,300,1,managed,,
S2,liability,savings,EUR,600,1,fixed,2029-09-30,annual
E1,equity,capital,EUR,100,,non_interest,,
"""
GAP = """
side,category,Up to 1 year,Over 1 year
asset,loans,0,600
asset,cash,400,0
liability,savings,300,600
"""
CURVES = "currency,tenor,rate\nEUR,1Y,3\nEUR,10Y,3"
LOAN = {"kind": "loan", "category": "loans", "amount": "90,000", "term": "5y", "rate": "4%"}
SWAP = {"kind": "swap", "fixed": "pay", "amount": 50_000, "term": "5y"}


@pytest.fixture(params=[{"positions": BOOK}, {"gap": GAP}], ids=["positions", "gap"])
def bank(request, tmp_path):
    period = write_period(tmp_path, "scale: thousands\nfx: {USD: 0.5}", curves=CURVES, **request.param)
    return write_policy(tmp_path, POLICY), period


def after(answer):
    """In thousands. Before any change the gap is 100 short and nil long."""
    return {next(iter(change.after.scope.values())): change.after.value / 1000 for change in answer.limits}


@pytest.mark.parametrize(
    ("deals", "expected"),
    [
        (SWAP, {"short": 150, "long": -50}),
        (SWAP | {"fixed": "receive", "currency": "USD", "rate": "4%"}, {"short": 75, "long": 25}),
        (LOAN, {"short": 100, "long": 90, "loans": 690}),
        (LOAN | {"rate_type": "floating"}, {"short": 190, "long": 0}),
        # Savings grow by a tenth, of which 30 is short and 60 long.
        (LOAN | {"funded_by": "SAVINGS"}, {"short": 70, "long": 30, "savings": 990}),
        (LOAN | {"funded_by": "cash"}, {"short": 10, "long": 90, "cash": 310}),
        (
            LOAN | {"kind": "deposit", "category": "bonds", "funded_by": "cash"},
            {"short": 190, "long": -90, "cash": 490},
        ),
        ([LOAN, LOAN | {"kind": "deposit", "category": "bonds", "term": "6m"}], {"short": 10, "long": 90, "bonds": 90}),
    ],
)
def test_a_deal_and_its_funding_move_the_book(bank, deals, expected):
    answer = policyengine.what_if(*bank, deals=deals)
    assert {name: after(answer)[name] for name in expected} == pytest.approx(expected)
    assert not answer.provisional


def test_a_swap_is_at_the_par_rate(bank):
    # On a flat curve of 3%, compounded continuously, the quarterly par rate is 4 × (e^0.0075 − 1) = 3.011%.
    assert "pays 3.01% fixed" in policyengine.what_if(*bank, deals=SWAP).changes[0]


@pytest.mark.parametrize(
    ("deal", "words"),
    [
        (LOAN | {"funded_by": "cash", "amount": "500,000"}, "holds only EUR 400,000"),
        (LOAN | {"funded_by": "svaings"}, "savings"),
        (LOAN | {"funded_by": "savings", "currency": "USD"}, "no balance in USD"),
        (LOAN | {"currency": "JPY"}, "no exchange rate for JPY"),
        (LOAN | {"amount": "-5"}, "not an amount"),
        (LOAN | {"rate": "4"}, "rate"),
        (LOAN | {"term": "10d"}, "term"),
        (SWAP | {"currency": "USD"}, "no USD curve"),
        (SWAP | {"funded_by": "cash"}, "has no `funded_by`"),
        ({"kind": "swap", "amount": "5", "term": "5y"}, "needs `fixed`"),
    ],
)
def test_a_deal_that_cannot_be_booked_is_refused(bank, deal, words):
    with pytest.raises(policyengine.InputError) as refusal:
        policyengine.what_if(*bank, deals=[SWAP, deal])
    (problem,) = refusal.value.problems
    assert problem.source.file == "deal 2"
    assert words in problem.message


def test_the_command_takes_a_deal(bank, capsys):
    main(["what-if", *map(str, bank), "--format", "json", "--deal", "kind=swap; fixed=pay; amount=50,000; term=5y"])
    limits = json.loads(capsys.readouterr().out)["limits"]
    assert {limit["after"]["value"] for limit in limits if limit["after"]["scope"] == {"band": "short"}} == {150_000}


LEGS = """id,side,category,balance,rate,rate_type,maturity,next_reset,frequency
W1,pay,swaps,50,3,fixed,2031-09-30,,annual
"""
OTHER_LEG = "W2,receive,swaps,50,3,floating,2031-09-30,2026-12-31,quarterly\n"


def test_a_swap_with_one_leg_is_questioned(bank, tmp_path):
    lone = policyengine.what_if(*bank, add=write(tmp_path / "one.csv", LEGS))
    whole = policyengine.what_if(*bank, add=write(tmp_path / "two.csv", LEGS + OTHER_LEG))
    assert (lone.provisional, len(lone.cautions), whole.provisional, whole.cautions) == (True, 1, False, ())
    assert "EUR 50,000" in lone.cautions[0]


def test_removing_one_leg_is_questioned(tmp_path):
    period = write_period(
        tmp_path, "partial_book: true", positions=f"{LEGS}{OTHER_LEG}L,asset,loans,9,,non_interest,,,"
    )
    policy = write_policy(tmp_path, POLICY)
    assert policyengine.what_if(policy, period, remove="W2").provisional
    assert not policyengine.what_if(policy, period, remove=["W1", "W2"]).provisional


EXPORT = "Ledger extract\nACCT;DC;PROD;BAL;PCT;ENDS\n"
LAYOUT = """
positions:
  file: positions.csv
  strict: true
  range: A2:F3
  columns: {id: ACCT, side: DC, category: PROD, balance: BAL, rate: PCT, maturity: ENDS}
  values: {side: {D: asset, C: liability}}
  constants: {rate_type: fixed, frequency: annual}
  date_order: day_first
  decimal: comma
  scale: thousands
partial_book: true
"""


@pytest.mark.parametrize(
    "added",
    [
        f"{EXPORT}2;D;loans;1,5;4,5;01/10/2027\n3;D;loans;2;4,5;01/10/2027",
        f"{EXPORT.partition(chr(10))[2]}2;D;loans;3,5;4,5;01/10/2027",
        "id,side,category,balance,rate,rate_type,maturity,frequency\n2,asset,loans,3500,4.5,fixed,2027-10-01,annual",
    ],
    ids=["a longer copy of the export", "its table alone", "our own headings"],
)
def test_an_added_file_is_read_by_the_periods_layout(tmp_path, added):
    # Read month first, 01/10/2027 would be within the year.
    period = write_period(tmp_path, LAYOUT, positions=f"{EXPORT}1;D;loans;10;4,5;31/12/2030")
    answer = policyengine.what_if(write_policy(tmp_path, POLICY), period, add=write(tmp_path / "more.csv", added))
    assert after(answer) == {"short": 0, "long": 13.5, "loans": 13.5}
