import json
import math

import pytest

from policyengine.cli.root import main
from policyengine.evaluation.result import Result
from policyengine.explanations import report_data
from policyengine.reports.contents import report_of
from policyengine.reports.folder import report_html
from tests.reports.samples import block, line, positions, results, section, words, workbook
from tests.support import check, write_period, write_policy

ASSUMED = """
assumptions:
  deposits: {savings: {segment: non_retail, core: 80%, maturity: 3y}}
"""
BOOK = positions(
    "B,asset,bonds,HKD,1000,0,fixed,2031-09-30,,annual,bullet",
    "C,asset,cash,USD,10,0,managed,,,,",
    "S,liability,savings,HKD,600,0,managed,,,,",
    "E,equity,capital,HKD,480,,non_interest,,,,",
)
CURVES = "currency,tenor,rate\nHKD,1y,0\nHKD,30y,0\nUSD,1y,0\nUSD,30y,0\n"
SETTINGS = "facts: {tier1_capital: 480}\nfx: {USD: 8}"


def loss(amount, years):
    """Of one flow, when a flat curve at zero rises by 200bp."""
    return amount * (1 - math.exp(-0.02 * years))


@pytest.fixture
def bank(tmp_path):
    policy = write_policy(tmp_path, ASSUMED, regimes="hkma-2018", currency="HKD")
    return policy, write_period(tmp_path, SETTINGS, positions=BOOK, curves=CURVES)


def test_the_ladder_takes_the_capped_behaviour(bank):
    ladder = check(*bank).background.ladder
    gaps = {band: amount for band, amount in zip(ladder.bands, ladder.net["HKD"], strict=True) if amount}
    assert gaps == {"Overnight": -300, "2 to 3 years": -300, "4 to 5 years": 1000, "Non-interest bearing": -480}
    assert (sum(ladder.assets), sum(ladder.liabilities)) == (1080, 1080)


def test_an_assumption_is_shown_with_its_cap_and_its_effect(bank):
    assumptions = section(report_of(check(*bank)), "Key assumptions")
    (deposit,) = block(assumptions, "Deposits with no maturity").rows
    assert [each.value for each in deposit.cells[1:]] == pytest.approx([600, 0.8, 0.5, 0.5, 3, 4, 3])
    (effect,) = block(assumptions, "Their effect on the limits").rows
    assets = loss(1000, 4.5) + loss(80, 0.0028)
    expected = [(assets - loss(300, 0.0028) - loss(300, years)) / 480 for years in (2.5, 1.75, 0.0028)]
    assert [each.value for each in effect.cells[1:]] == pytest.approx(expected)
    assert [each.details for each in effect.cells[1:]] == [("Within",), ("Breach",), ("Breach",)]


SCENARIO_LIMIT = """
assumptions:
  deposits: {savings: {core: 100%, maturity: 6y}}
facts: {capital: {unit: money}}
measures:
  change:
    method: value_loss
    behavioural: true
    scenarios: {rates_up: {shift: 200bp}, rates_down: {shift: -200bp}}
limits:
  loss: {title: Loss to capital, value: change / capital, at_most: 30%}
"""


@pytest.fixture
def long_deposits(tmp_path):
    """Deposits outlast the assets, so that a fall in rates hurts today, and a rise would if none were core."""
    book = positions(
        "B,asset,bonds,EUR,1000,0,fixed,2031-09-30,,annual,bullet", "S,liability,savings,EUR,1000,0,managed,,,,"
    )
    curves = "currency,tenor,rate\nEUR,1y,0\nEUR,30y,0\n"
    period = write_period(tmp_path, "facts: {capital: 300}", positions=book, curves=curves)
    return write_policy(tmp_path, SCENARIO_LIMIT), period


def test_an_assumptions_effect_is_the_worst_of_every_scenario(long_deposits):
    result = check(*long_deposits)
    (effect,) = block(section(report_of(result), "Key assumptions"), "Their effect on the limits").rows
    today, _, without_core = effect.cells[1:]
    assert today.details == ("Within", "Rates down")
    assert (without_core.status, without_core.details) == ("breach", ("Breach", "Rates up"))
    assert without_core.value == pytest.approx(loss(1000, 5) / 300, rel=2e-3)
    assert line(workbook(result)["Assumptions"], "Loss to capital\nBoard's limit: at most 30%")[2] == without_core.value


def test_no_assumption_brings_blocked_data_within_a_limit(long_deposits):
    policy, period = long_deposits
    policy.write_text(policy.read_text() + "on_failed_control: block\n")
    book = period / "positions.csv"
    header, *rows = book.read_text().splitlines()
    book.write_text("\n".join([f"{header},desk_flag", *(f"{row},Y" for row in rows)]))
    (effect,) = block(section(report_of(check(policy, period)), "Key assumptions"), "Their effect on the limits").rows
    assert [cell.status for cell in effect.cells[1:]] == ["not_evaluated", "not_evaluated", "breach"]
    assert effect.cells[1].details == ("Not evaluated", "Rates down")


def test_an_effect_stored_for_one_scenario_says_that_others_were_not_followed(long_deposits):
    stored = check(*long_deposits).model_dump()
    for sensitivity in stored["background"]["sensitivities"]:
        del sensitivity["breaches"], sensitivity["bounds"]
    assert "another scenario or currency may be in breach" in report_html(Result.model_validate(stored))


def test_drivers_and_scenarios(bank):
    result = check(*bank)
    parts = {each.category: each.amount for each in result.background.drivers[0].categories}
    assert parts["bonds"] == pytest.approx(loss(1000, 4.5) / 480)
    hong_kong = loss(1000, 4.5) - loss(300, 2.5) - loss(300, 0.0028)
    sheets = workbook(result)
    assert line(sheets["Scenarios"], "Parallel up")[:2] == pytest.approx([hong_kong, loss(80, 0.0028)])
    assert line(sheets["Schedule scenarios"], "Loss of economic value (HKD)")[0] == pytest.approx(hong_kong)


def test_mix_growth_and_foreign_currency(bank, tmp_path):
    earlier = write_period(tmp_path, SETTINGS, "2025-09-30", positions=BOOK.replace("1000", "800"), curves=CURVES)
    balances = section(report_of(*results(*bank, earlier)), "The balance sheet")
    assert words(block(balances, "Mix and growth").rows[0]) == ["Bonds", "1,000", "92.6%", "+25.0%"]
    assert words(block(balances, "Foreign currency").rows[0]) == ["USD", "80", "–", "–", "80", "0.0%", "7.4%"]


def test_foreign_equity_offsets_nothing_as_in_the_finding(tmp_path):
    body = "measures: {net: {method: currency_position}}\nlimits: {open: {value: net, at_most: EUR 5000}}"
    sides = (("asset", 1000), ("liability", 100), ("equity", 100))
    book = positions(*(f"{side},{side},{side},USD,{balance},0,non_interest,,,," for side, balance in sides))
    result = check(write_policy(tmp_path, body), write_period(tmp_path, "fx: {USD: 1}", positions=book))
    (dollars,) = block(section(report_of(result), "The balance sheet"), "Foreign currency").rows
    assert words(dollars)[:5] == ["USD", "1,000", "100", "–", "900"]
    assert result.findings[0].value == 900


def test_the_result_as_a_ledger_stores_it_gives_the_same_report(bank):
    result = check(*bank)
    assert report_html(Result.model_validate_json(result.model_dump_json())) == report_html(result)
    assert "background" not in json.loads(result.to_json())


def test_a_fault_in_one_part_fails_nothing_and_is_told(bank, monkeypatch):
    sound = check(*bank)
    monkeypatch.setattr(report_data, "gap_ladder", lambda calculator: 1 / 0)
    result = check(*bank)
    assert (result.findings, result.background.deposits) == (sound.findings, sound.background.deposits)
    assert list(result.background.omitted) == ["ladder"]
    assert "could not be shown because of an internal fault" in report_html(result)


def test_the_command_works_out_the_report_s_data_only_for_a_report_or_a_ledger(bank, tmp_path, monkeypatch, capsys):
    dates = []

    def counted(calculator):
        dates.append(calculator.period.as_of)
        return report_data.report_data(calculator)

    monkeypatch.setattr("policyengine.service.report_data", counted)
    command = ["check", *map(str, bank), "--format", "json"]
    main(command)
    plain = json.loads(capsys.readouterr().out)
    assert dates == []
    main([*command, "--out", str(tmp_path / "report")])
    assert json.loads(capsys.readouterr().out) == plain
    assert len(dates) == 1
    main([*command, "--ledger", str(tmp_path / "ledger.db"), "--by", "Officer"])
    assert len(dates) == 2


def test_adjustments_and_derivatives_are_listed(tmp_path):
    book = """
        id,side,category,balance,rate,rate_type,maturity,next_reset,frequency,instrument,floating_rate,purpose
        B,asset,bonds,1000,4,fixed,2031-09-30,,annual,,,
        S,liability,savings,1000,1,managed,,,,,,
        W,pay,swaps,400,3,fixed,2031-09-30,2026-12-31,annual,swap,3,hedge
    """
    changes = (
        "id,side,category,balance,rate_type,reason,approver\nX,liability,savings,-50,managed,Posted twice,Treasurer"
    )
    period = write_period(tmp_path, "facts: {lecb: 500}", positions=book, adjustments=changes)
    report = report_of(check(write_policy(tmp_path, regimes="iom-2017"), period))
    assert words(block(section(report, "The balance sheet"), "Derivatives").rows[0]) == ["swap", "hedge", "–", "400"]
    (adjustment,) = block(section(report, "Notes on the data"), "Manual adjustments, included in every figure").rows
    assert words(adjustment) == ["X | adjustments.csv:2", "savings | liability", "−50", "Posted twice", "Treasurer"]


PRESCRIBING = """
assumptions: {deposits: {savings: {core: 10%%, maturity: 1y}}}
measures:
  ladder:
    title: Mismatch
    method: gap
    at: %s
    bands: [{label: A week, up_to: 7 days}, {label: Later}]
    behavioural: true
    prescribed: {deposits: {core: 90%%, maturity: 2y}}
limits: {ladder: {title: Mismatch, value: ladder, at_most: HKD 5000}}
"""


def prescribing(tmp_path, at):
    policy = write_policy(tmp_path, PRESCRIBING % at, currency="HKD")
    return check(policy, write_period(tmp_path, "fx: {USD: 8}", positions=BOOK))


def test_the_repricing_ladder_borrows_nothing_from_one_for_liquidity(tmp_path):
    ladder = prescribing(tmp_path, "maturity").background.ladder
    assert (ladder.bands[0], ladder.liabilities[0]) == ("Up to 3 months", 600)


def test_prescribed_behaviour_in_the_ladder_is_not_called_the_policys(tmp_path):
    result = prescribing(tmp_path, "repricing")
    assert result.background.ladder.liabilities[:2] == pytest.approx((60, 540))
    assert "policy's" not in section(report_of(result), "Gap ladder").blocks[0].text
