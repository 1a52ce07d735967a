"""Back-tests, against figures worked out by hand."""

import json
from datetime import date

import pytest
import yaml
from pytest import approx

import policyengine
from policyengine.reports.contents import report_of
from tests.support import ROOT, check, finding, measure, problems, write_period, write_policy

HEADINGS = "id,side,category,balance,rate,rate_type,start,maturity,frequency,amortisation,currency"
JUNE = f"""{HEADINGS}
L1,asset,loans,800000,6,fixed,2024-06-30,2028-06-30,quarterly,linear,EUR
O1,asset,overdrafts,400000,8,managed,2020-01-31,,,,EUR
S1,liability,savings,600000,1,managed,2020-01-31,,,,EUR
T1,liability,term,200000,3,fixed,2026-01-31,2027-01-31,annual,bullet,EUR
T2,liability,term,150000,3,fixed,2025-09-30,2026-09-30,annual,bullet,EUR
E1,equity,capital,250000,0,non_interest,,,,,EUR
"""
# Of L1, 700,000 was to be left. A quarter of T1 is redeemed early, and T2 matures. L2 and S2 are new business.
SEPTEMBER = f"""{HEADINGS}
L1,asset,loans,679000,6,fixed,2024-06-30,2028-06-30,quarterly,linear,EUR
L2,asset,loans,221000,6,fixed,2026-08-31,2030-08-31,quarterly,linear,EUR
O1,asset,overdrafts,400000,8.4,managed,2020-01-31,,,,EUR
S1,liability,savings,540000,1.3,managed,2020-01-31,,,,EUR
S2,liability,savings,360000,1.3,managed,2026-07-31,,,,EUR
T1,liability,term,150000,3,fixed,2026-01-31,2027-01-31,annual,bullet,EUR
E1,equity,capital,250000,0,non_interest,,,,,EUR
"""
ASSUMED = """
assumptions:
  deposits: {savings: {core: 80%, maturity: 2y, run_off: even}}
  prepayment: {loans: 5%}
  early_redemption: {term: 10%}
  pass_through: {savings: 50%}
facts: {earned: {unit: money}}
"""
ASSUMPTIONS = ("run_off", "prepayment", "early_redemption", "pass_through")
POLICY = (
    ASSUMED
    + "measures:\n"
    + "".join(
        f"  {of}: {{method: income_backtest, earned: earned, of: {of}}}\n"
        for of in ("difference", "projected", "rates", "volumes", "rest")
    )
    + "".join(
        f"  {name}_{of}: {{method: assumption_backtest, assumption: {name}, of: {of}}}\n"
        for name in ASSUMPTIONS
        for of in ("assumed", "observed", "difference")
    )
    + """  move: {method: assumption_backtest, assumption: pass_through, of: market_move}
limits:
  income: {value: abs(rest) / earned, at_most: 5%}
  prepayment: {value: abs(prepayment_difference), at_most: 5%}
  followed: {value: abs(pass_through_difference), at_most: 25%, only_where: abs(move) >= 0.25%}
roles: {treasurer: {name: Treasurer}}
escalation: [{when: breach, notify: [treasurer], within: 2 days}]
"""
)


def period(folder, as_of, book, rate, settings="facts: {earned: 16000}"):
    return write_period(
        folder, settings, as_of, positions=book, curves=f"currency,tenor,rate\nEUR,3m,{rate}\nEUR,10y,{rate}"
    )


def files(folder, policy=POLICY, june=JUNE, september=SEPTEMBER, rate=3):
    return (
        write_policy(folder, policy),
        period(folder, "2026-06-30", june, 2),
        period(folder, "2026-09-30", september, rate),
    )


@pytest.fixture(scope="module")
def given(tmp_path_factory):
    return files(tmp_path_factory.mktemp("backtests"))


@pytest.fixture(scope="module")
def result(given):
    return check(*given)


def reason_for(result, name):
    (record,) = [record for record in result.measures if record.name == f"board/{name}"]
    assert record.value is None
    return record.reason


def test_income_is_projected_on_a_constant_book_and_volumes_are_taken_at_its_yields(result):
    projected = (800_000 * 0.06 + 400_000 * 0.08 - 600_000 * 0.01 - 350_000 * 0.03) / 4
    volumes = (100_000 * 0.06 - 300_000 * 0.01 + 200_000 * 0.03) / 4 / 2
    assert measure(result, "board/projected") == approx(projected)
    assert measure(result, "board/difference") == approx(16_000 - projected)
    assert measure(result, "board/volumes") == approx(volumes)
    assert sum(measure(result, f"board/{part}") for part in ("rates", "volumes", "rest")) == approx(16_000 - projected)


@pytest.mark.parametrize(("rate", "savings_move"), [(3, 0.005), (1, 0)])
def test_a_steady_move_in_rates_is_half_made_on_average_and_stops_at_a_floor(tmp_path, rate, savings_move):
    book = f"{HEADINGS}\nO,asset,overdrafts,1000000,8,managed,,,,,EUR\nS,liability,savings,1000000,1,managed,,,,,EUR"
    policy = """
        assumptions: {pass_through: {savings: 50%}, rate_floor: {savings: 1%}}
        facts: {earned: {unit: money}}
        measures: {rates: {method: income_backtest, earned: earned, of: rates}}
        limits: {rates: {value: rates / earned, at_most: 50%}}
    """
    found = measure(check(*files(tmp_path, policy, book, book, rate)), "board/rates")
    assert found == approx(1_000_000 * ((rate - 2) / 100 - savings_move) / 4 / 2)


@pytest.mark.parametrize(
    ("name", "category", "assumed", "observed"),
    [
        ("run_off", "savings", 0.2 + 0.8 * 3 / 47, 0.1),
        ("prepayment", "loans", 0.05, 1 - 0.97**4),
        ("early_redemption", "term", 0.1, 50 / (50 + 150)),
        ("pass_through", "savings", 0.5, 0.3),
        ("pass_through", "overdrafts", 1, 0.4),
    ],
)
def test_each_assumption_is_held_against_the_contracts_that_stood(result, name, category, assumed, observed):
    found = [measure(result, f"board/{name}_{of}", category=category) for of in ("assumed", "observed", "difference")]
    assert found == approx([assumed, observed, observed - assumed])


def test_an_error_beyond_its_limit_is_escalated_reported_and_explained(given, result):
    assert finding(result, "board/prepayment").status == "breach"
    assert "board/prepayment" in {notice.rule for notice in result.notices}
    (section,) = [section for section in report_of(result).sections if section.sheet == "Back-tests"]
    income, assumptions = section.blocks
    amounts = [row.cells[1].value for row in income.rows]
    assert (amounts[0], sum(amounts[:-1]), amounts[-1]) == approx((15_875, 16_000, 16_000))
    assert len(assumptions.rows) == 5
    explained = policyengine.explain(*given, rule="board/prepayment")
    assert explained.value == approx(0.95 - 0.97**4)
    assert any("11.47%" in note for note in explained.notes)


def test_a_what_if_does_not_rewrite_the_past(given):
    changes = policyengine.what_if(*given, remove="L1", shift="1%", cure=True).limits
    assert [change.after.value for change in changes] == [change.before.value for change in changes]


def test_a_ledger_gives_the_same_figures_one_period_at_a_time_and_replays_them(given, result, tmp_path):
    policy, june, september = given
    ledger = tmp_path / "ledger.db"
    policyengine.check(policy, june, ledger=ledger, by="Officer", today=date(2026, 7, 9))
    recorded = policyengine.check(policy, september, ledger=ledger, by="Officer", today=date(2026, 10, 9))
    assert recorded.measures == result.measures
    assert {replay.differences for replay in policyengine.Ledger(ledger).replay()} == {()}


def test_what_is_kept_is_private_and_only_kept_for_a_back_test(given, result, tmp_path):
    assert result.expectations
    assert "expectations" not in json.loads(result.to_json())
    plain = write_policy(tmp_path, "limits: {size: {value: total_assets, at_most: EUR 9 million}}")
    assert check(plain, given[1]).expectations == {}


def test_without_the_earlier_check_or_what_it_should_have_kept_nothing_is_evaluated(given, tmp_path):
    policy, june, september = given
    alone = check(policy, september)
    assert {found.status for found in alone.findings} == {"not_evaluated"}
    assert "2026-06-30" in reason_for(alone, "rest")
    plain = write_policy(tmp_path, "limits: {size: {value: total_assets, at_most: EUR 9 million}}")
    policyengine.check(plain, june, ledger=tmp_path / "ledger.db", by="Officer", today=date(2026, 7, 9))
    later = policyengine.check(policy, september, ledger=tmp_path / "ledger.db", by="Officer", today=date(2026, 10, 9))
    assert {found.status for found in later.findings} == {"not_evaluated"}
    assert "no such back-test" in reason_for(later, "prepayment_difference")


def test_the_assumption_is_the_one_that_stood_at_the_earlier_check(given, tmp_path):
    policy, june, september = given
    policyengine.check(policy, june, ledger=tmp_path / "ledger.db", by="Officer", today=date(2026, 7, 9))
    revised = write_policy(tmp_path, POLICY.replace("loans: 5%", "loans: 11%"))
    later = policyengine.check(revised, september, ledger=tmp_path / "ledger.db", by="Officer", today=date(2026, 10, 9))
    assert measure(later, "board/prepayment_assumed") == approx(0.05)


@pytest.mark.parametrize(
    ("old", "new", "name", "words"),
    [
        ("fixed,2026-08-31", "fixed,", "prepayment_observed", "1 row with no `start`"),
        ("fixed,2026-08-31", "fixed,2025-08-31", "prepayment_observed", "more than their schedules leave"),
    ],
)
def test_new_business_that_cannot_be_told_from_old_gives_no_figure(tmp_path, old, new, name, words):
    assert words in reason_for(check(*files(tmp_path, september=SEPTEMBER.replace(old, new))), name)


def test_the_catalogues_back_tests_are_evaluated_once_a_year_is_on_record(tmp_path):
    usual = yaml.safe_load((ROOT / "policies" / "usual-limits" / "general.yaml").read_text(encoding="utf-8"))
    measures = {name: given for name, given in usual["usual_measures"].items() if given["method"].endswith("_backtest")}
    limits = {name: given for name, given in usual["usual_limits"].items() if "-against-" in name}
    for limit in limits.values():
        del limit["about"]
    rules = {"facts": {"income_earned": usual["usual_facts"]["income_earned"]}, "measures": measures, "limits": limits}
    policy = write_policy(tmp_path, ASSUMED.partition("facts")[0] + yaml.safe_dump(rules))
    year_ago = period(tmp_path, "2025-09-30", JUNE.replace("800000", "1100000"), 2, "")
    june = period(tmp_path, "2026-06-30", JUNE, 2, "")
    found = check(policy, year_ago, june, period(tmp_path, "2026-09-30", SEPTEMBER, 3, "facts: {income_earned: 16000}"))
    assert {finding.rule for finding in found.findings} == {f"board/{name}" for name in limits}
    assert None not in {finding.value for finding in found.findings}
    assert finding(found, "board/prepayment-against-assumption").value == approx(0.05 - 0.03)


def test_a_quiet_market_shows_no_pass_through(tmp_path):
    quiet = check(*files(tmp_path, rate=2.05))
    assert {record.value for record in quiet.measures if record.name == "board/pass_through_observed"} == {None}
    assert {found.status for found in quiet.findings if found.rule == "board/followed"} == {"not_applicable"}


def test_a_fall_in_a_currency_is_not_run_off(tmp_path):
    book = f"{HEADINGS}\nO,asset,overdrafts,1000,8,managed,,,,,USD\nS,liability,savings,1000,1,managed,,,,,USD"
    policy = write_policy(tmp_path, POLICY)
    periods = [
        period(tmp_path, day, book, 2, f"fx: {{USD: {rate}}}") for day, rate in (("2026-06-30", 1), ("2026-09-30", 0.9))
    ]
    found = check(policy, *periods)
    assert measure(found, "board/run_off_observed") == approx(0)
    assert "no curve for USD" in reason_for(found, "rates")
    assert "does not give earned" in reason_for(found, "difference")


def test_the_span_the_tenor_and_the_categories_can_be_chosen(tmp_path):
    policy = f"""{ASSUMED}measures:
  slow: {{method: assumption_backtest, assumption: pass_through, of: observed,
         over: 6m, tenor: 10y, categories: [Savings, savngs]}}
limits: {{slow: {{value: slow, at_most: 100%}}}}"""
    later = write_period(tmp_path, positions=SEPTEMBER, curves="currency,tenor,rate\nEUR,3m,3\nEUR,10y,4")
    found = check(write_policy(tmp_path, policy), period(tmp_path, "2026-03-31", JUNE, 2), later)
    assert finding(found, "board/slow", category="Savings").value == approx(0.15)
    assert "did you mean 'savings'" in finding(found, "board/slow", category="savngs").reason


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("method: income_backtest, earned: 5%", "one amount of money"),
        ("method: income_backtest, earned: total_assets, over: 10d", "whole months"),
        ("method: assumption_backtest, assumption: run_off, tenor: 1y", "are for `assumption: pass_through`"),
    ],
)
def test_a_setting_that_does_not_fit_is_refused(tmp_path, settings, words):
    policy = write_policy(
        tmp_path, f"measures: {{tested: {{{settings}}}}}\nlimits: {{size: {{value: total_assets, at_most: EUR 9}}}}"
    )
    (problem,) = problems(policy, period(tmp_path, "2026-06-30", JUNE, 2))
    assert problem.startswith("policy.yaml:4:")
    assert words in problem
