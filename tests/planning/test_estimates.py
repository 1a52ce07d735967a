"""Estimates recover the behaviour that a history was made from, or say why they cannot."""

import json
import os
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx

import policyengine
from benchmarks.histories import Behaviour, history_of, treasury_bills
from policyengine.basics.dates import add_months
from policyengine.cli.root import main
from policyengine.planning.estimates import behaviour, regression
from tests.support import write, write_period, write_policy

POLICY = """
assumptions:
  deposits:
    Savings: {core: 20%, maturity: 50m, run_off: even}  # agreed by the board
  prepayment: {mortgages: 20%}
  early_redemption: {term deposits: 12%}
limits: {size: {value: total_assets, at_most: EUR 9 billion}}
"""
MONTHS = pd.date_range("2012-01-31", periods=132, freq="ME")
MARKET = pd.Series(0.03 + np.cumsum(np.random.default_rng(1).normal(0, 0.002, len(MONTHS))), MONTHS)
TRUTH = Behaviour()


def rates_of(market):
    return pd.DataFrame({"date": market.index.strftime("%Y-%m-%d"), "3M": [f"{rate:.10%}" for rate in market]})


@pytest.fixture
def policy(tmp_path):
    return write_policy(tmp_path, POLICY)


@pytest.fixture(scope="module")
def history():
    return history_of(MARKET, 120, TRUTH, seed=2)


def estimated(policy, history, market=MARKET, **options):
    return policyengine.estimate(policy, history, rates=rates_of(market), **options)


def one(found, assumption, direction=None):
    (only,) = [part for part in found.estimates if (part.assumption, part.direction) == (assumption, direction)]
    return only


def test_without_noise_the_behaviour_is_recovered_exactly(policy):
    found = estimated(policy, history_of(MARKET, 120, Behaviour(volatility=0), seed=0, noise=0))
    for key, truth in Behaviour(volatility=0).truths().items():
        assert one(found, *key).value == approx(truth, abs=1e-5), key


def test_with_noise_each_range_holds_the_truth_and_is_narrow_enough_to_use(policy, history):
    found = estimated(policy, history)
    for key, truth in TRUTH.truths().items():
        estimate = one(found, *key)
        assert estimate.low < truth < estimate.high, key
        assert estimate.value == approx(truth, abs=0.08, rel=0.1), key
    assert {chart.title for chart in found.charts} >= {"Balance", "Rate", "Prepayment in a year", "Early redemption"}


@pytest.mark.skipif("POLICYENGINE_OUTSIDE_DATA" not in os.environ, reason="POLICYENGINE_OUTSIDE_DATA is not set")
def test_behaviour_driven_by_treasury_yields_is_recovered_from_the_file_as_published(tmp_path):
    yields = Path(os.environ["POLICYENGINE_OUTSIDE_DATA"]) / "curves" / "us-treasury-par.csv"
    history = history_of(treasury_bills(yields), 300, TRUTH, seed=1)
    found = policyengine.estimate(write_policy(tmp_path, currency="USD"), history, rates=yields)
    for key, truth in TRUTH.truths().items():
        assert one(found, *key).low < truth < one(found, *key).high, key
        assert one(found, *key).value == approx(truth, abs=0.04, rel=0.1), key


def test_a_move_that_comes_through_late_is_followed_in_a_long_history(policy):
    slow = Behaviour(delays_of_rises=(0,) * 9 + (1,))
    found = estimated(policy, history_of(MARKET, 120, slow, seed=2))
    assert one(found, "pass_through", "rises").value == approx(0.4, abs=0.1)
    assert one(found, "lag", "rises").low < 0.75 < one(found, "lag", "rises").high


def test_ranges_allow_for_autocorrelation():
    random, held, held_if_independent = np.random.default_rng(0), 0, 0
    for _ in range(100):
        shares = 0.1 + np.convolve(random.normal(0, 0.005, 120), 0.8 ** np.arange(60), "valid")
        found = regression.pooled_share(shares, np.ones(len(shares)))
        held += found.low < 0.1 < found.high
        held_if_independent += abs(shares.mean() - 0.1) < 2 * shares.std(ddof=1) / len(shares) ** 0.5
    assert held >= 88 and held_if_independent < 60


def test_quantiles_agree_with_the_tables():
    assert [regression.student_quantile(freedom) for freedom in (7, 30)] == approx([2.365, 2.042], abs=0.002)
    spread = regression.deviation_range(1.0, 10)
    assert (spread.low, spread.high) == approx(((10 / 20.483) ** 0.5, (10 / 3.247) ** 0.5), rel=0.005)


def test_a_steady_decline_and_a_season_both_count_against_the_stable_share():
    assert behaviour.stable_share(100 * 0.99 ** np.arange(48), 1).value == approx(0.99**12)
    assert behaviour.stable_share(100 * 1.01 ** np.arange(48), 1).value == approx(1)
    assert behaviour.stable_share(np.tile([100.0] * 6 + [80.0] * 6, 4), 1).value < 0.8


def test_the_draft_changes_only_what_is_contradicted_and_keeps_the_rest_as_written(policy, history):
    before, found = policy.read_bytes(), estimated(policy, history)
    contradicted = {part.assumption for part in found.estimates if part.is_contradicted}
    assert contradicted == {"core", "pass_through", "lag", "prepayment"}
    draft = policyengine.draft_policy(policy, found)
    assumed = yaml.safe_load(draft)["assumptions"]
    core = f"{one(found, 'core').value:.0%}"
    assert assumed["deposits"] == {"Savings": {"core": core, "maturity": "50m", "run_off": "even"}}
    assert float(assumed["prepayment"]["mortgages"].rstrip("%")) == approx(9, abs=1)
    assert assumed["early_redemption"] == {"term deposits": "12%"}
    assert b"# agreed by the board" in draft and policy.read_bytes() == before
    policy.write_bytes(draft)
    assert estimated(policy, history).changes == ()


def test_a_deposit_that_is_new_to_the_policy_is_drafted_whole_or_not_at_all(tmp_path, history):
    policy = write_policy(tmp_path, POLICY.partition("limits:")[1] + POLICY.partition("limits:")[2])
    drafted = yaml.safe_load(policyengine.draft_policy(policy, estimated(policy, history)))
    assert drafted["assumptions"]["deposits"]["savings"].keys() == {"core", "maturity"}
    without_life = estimated(policy, history.drop(columns="opened"), deposits="savings")
    assert one(without_life, "core").is_contradicted
    assert "deposits" not in {change.path[1] for change in without_life.changes}


@pytest.mark.parametrize(
    ("change", "assumption", "words"),
    [
        (lambda table: table[table.date > "2020-12-31"], "stable", "covers 24 months, and 36 are needed"),
        (lambda table: table[table.date > "2021-12-31"], "prepayment", "covers 12 months, and 24 are needed"),
        (lambda table: table[table.date != "2020-03-31"], "early_redemption", "no figures for March 2020"),
        (lambda table: table.assign(rate=table.rate.mask(table.date == "2015-01-31")), "lag", "January 2015"),
        (lambda table: table.drop(columns="opened"), "maturity", "add the column `opened`"),
        (lambda table: table.drop(columns="prepaid"), "prepayment", "add the column `prepaid`"),
        (lambda table: table.drop(columns="scheduled"), "early_redemption", "add the column `scheduled`"),
    ],
)
def test_a_history_that_is_short_or_has_gaps_gives_no_estimate_and_says_why(policy, history, change, assumption, words):
    found = estimated(policy, change(history))
    assert (one(found, assumption).value, one(found, assumption).is_contradicted) == (None, False)
    assert words in one(found, assumption).reason
    assert assumption not in {drafted.assumption for drafted in found.changes}


def test_dates_can_be_chosen_to_avoid_a_gap(policy, history):
    found = estimated(policy, history[history.date != "2015-03-31"], since=date(2015, 4, 1), until=date(2021, 6, 1))
    assert (found.first_date, found.last_date) == (date(2015, 4, 30), date(2021, 6, 30))
    assert one(found, "prepayment").value == approx(0.09, abs=0.015)


def test_rates_that_never_moved_or_are_missing_show_no_pass_through(policy, history):
    flat, rising = MARKET * 0 + 0.02, 0.01 + MARKET.diff().fillna(0).clip(lower=0).cumsum()
    assert "never moved" in one(estimated(policy, history, flat), "pass_through").reason
    assert "never rose" in one(estimated(policy, history, flat), "core").reason
    assert "no EUR market rate" in one(estimated(policy, history, MARKET[:-3]), "pass_through").reason
    assert "no market rates for EUR" in one(policyengine.estimate(policy, history), "pass_through").reason
    one_way = estimated(policy, history_of(rising, 120, TRUTH, seed=2), rising)
    assert "never fell" in one(one_way, "pass_through", "falls").reason
    assert one(one_way, "pass_through").value == approx(TRUTH.rises, abs=0.03)


def test_currencies_are_estimated_apart_and_the_draft_takes_the_institutions_own(policy):
    own, other = (history_of(MARKET, 36, Behaviour(prepayment=rate), 0, noise=0) for rate in (0.05, 0.1))
    table = pd.concat([other.assign(currency="usd"), own.assign(currency="EUR")]).query("category == 'mortgages'")
    found = estimated(policy, table)
    assert {part.currency: part.value for part in found.estimates} == approx({"EUR": 0.05, "USD": 0.1})
    assert [change.after for change in found.changes] == ["5%"]


HEADINGS = "date,category,balance,rate,prepaid,opened\n2020-01-31,a,100,,,\n"


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (HEADINGS + "2020-01-15,A,100,,,", 3, "already has a row for January 2020, on line 2"),
        (HEADINGS + "soon,a,100,,,", 3, "expected one such as"),
        (HEADINGS + "01/02/2020,a,100,,,", 3, "either of two months"),
        (HEADINGS + "2020-02-29,a,-5,,,", 3, "cannot be negative"),
        (HEADINGS + "2020-02-29,a,lots,,,", 3, "balance"),
        (HEADINGS + "2020-02-29,,100,,,", 3, "category is blank"),
        (HEADINGS + "2020-02-29,a,100,0.5,,", 3, "could mean 0.5% or 50%"),
        (HEADINGS + "2020-02-29,a,100,450,,", 3, "over 100%"),
        (HEADINGS + "2020-02-29,a,100,,500,", 3, "prepaid is more than"),
        (HEADINGS + "2020-02-29,a,100,,,101", 3, "opened is more than"),
        ("date,category,amount\n2020-01-31,a,100", 1, "no column for balance"),
    ],
)
def test_a_bad_history_is_refused_with_its_line(policy, tmp_path, text, line, words):
    with pytest.raises(policyengine.InputError) as refusal:
        policyengine.estimate(policy, write(tmp_path / "totals.csv", text))
    (problem,) = refusal.value.problems
    assert (Path(problem.source.file).name, problem.source.line) == ("totals.csv", line)
    assert words in problem.message


def test_an_export_is_read_by_its_layout_and_a_workbook_as_it_is(policy, history, tmp_path):
    expected = [part.value for part in estimated(policy, history).estimates]
    firsts = pd.to_datetime(history.date).dt.strftime("01/%m/%Y")
    export = history.assign(date=firsts, rate=history.rate.str.rstrip("%").astype(float), note="x")
    export.rename(columns={"category": "Product"}).to_csv(tmp_path / "export.csv", sep=";", decimal=",", index=False)
    layout = "{file: export.csv, columns: {category: Product}, date_order: day_first, decimal: comma, ignore: note}"
    found = estimated(policy, write(tmp_path / "export.yaml", layout))
    assert [part.value for part in found.estimates] == approx(expected)
    assert found.files.keys() >= {"export.csv", "export.yaml"}
    history.assign(date=pd.to_datetime(history.date)).to_excel(tmp_path / "totals.xlsx", index=False)
    assert [part.value for part in estimated(policy, tmp_path / "totals.xlsx").estimates] == approx(expected)


def test_the_command_writes_json_a_page_and_a_draft_that_overwrites_nothing(policy, history, tmp_path, capsys):
    history.replace({"savings": "<b>savings</b>"}).to_csv(tmp_path / "totals.csv", index=False)
    rates_of(MARKET).to_csv(tmp_path / "rates.csv", index=False)
    command = ["estimate", str(policy), str(tmp_path / "totals.csv"), "--rates", str(tmp_path / "rates.csv")]
    assert (
        main([*command, "--format", "json", "--out", str(tmp_path / "out"), "--draft", str(tmp_path / "d.yaml")]) == 0
    )
    assert json.loads(capsys.readouterr().out) == json.loads((tmp_path / "out" / "estimates.json").read_bytes())
    page = (tmp_path / "out" / "estimates.html").read_text(encoding="utf-8")
    assert (page.count('class="chart-use"'), page.count('class="chart-trend"')) == (12, 5)
    assert "<b>savings" not in page
    assert "<b>savings</b>" in yaml.safe_load((tmp_path / "d.yaml").read_bytes())["assumptions"]["pass_through"]
    before = policy.read_bytes()
    assert (main([*command, "--draft", str(policy)]), policy.read_bytes()) == (2, before)
    assert main([*command, "--since", "2022-06-30"]) == 3
    assert main(command[:2]) == main([*command, "--tenor", "soon"]) == main([*command, "--deposits", "none"]) == 2


def quarterly_book(quarter, day, market):
    """Loans prepay 2% a quarter and accounts lose 5%. Of a six-month term deposit, a tenth leaves early."""
    rows = [
        f"L{age},asset,mortgages,{1e6 * 0.98 ** (quarter - age)},4,fixed,2040-12-31,annual"
        for age in range(quarter + 1)
    ]
    rows += [
        f"S{age}-{number},liability,savings,{1e4 * 0.95 ** (quarter - age)},{1 + 0.4 * market:.6f},managed,,"
        for age in range(quarter + 1)
        for number in range(30)
    ]
    rows.append(f"T{quarter},liability,term deposits,1000,3,fixed,{add_months(day, 6)},annual")
    rows.append(f"T{quarter - 1},liability,term deposits,900,3,fixed,{add_months(day, 3)},annual")
    return "\n".join(["id,side,category,balance,rate,rate_type,maturity,frequency", *rows])


def test_a_ledgers_periods_are_a_history_with_contracts_followed_by_id(policy, tmp_path):
    periods = []
    for quarter, market in enumerate([1, 1, 1.5, 2.5, 2.7, 4, 4.1, 3, 3.3, 2, 1.9, 1, 2, 2.2, 3, 2.5, 2.6]):
        day = add_months(date(2020, 3, 31), 3 * quarter)
        curves = f"currency,tenor,rate\nEUR,3m,{market}\nEUR,10y,5"
        periods.append(
            write_period(tmp_path, "", str(day), positions=quarterly_book(quarter, day, market), curves=curves)
        )
    policyengine.check(policy, *periods, ledger=tmp_path / "ledger.db", by="Officer", today=date(2024, 4, 9))
    other = write(tmp_path / "other.yaml", policy.read_text().replace("id: bank", "id: other"))
    policyengine.check(other, periods[0], ledger=tmp_path / "ledger.db", by="Officer", today=date(2024, 4, 9))
    found = policyengine.estimate(policy, ledger=tmp_path / "ledger.db")
    expected = {
        "prepayment": 1 - 0.98**4,
        "run_off": 1 - 0.95**4,
        "early_redemption": 0.1,
        "pass_through": 0.4,
        "lag": 0,
    }
    assert {name: one(found, name).value for name in expected} == approx(expected, abs=1e-5)
