"""Which rows count under each edition, and readings of the regulators' texts that a plain policy relies on."""

import pytest

from policyengine.metrics.flows import ladder
from tests.metrics.harness import calculator_of
from tests.regimes.test_editions import CURVE, FACTS
from tests.support import FIXTURES, check, finding, measure, write_period, write_policy

HEADER = "id,side,category,balance,rate,rate_type,maturity,frequency,book\n"
BOND = HEADER + "A1,asset,bonds,100,4,fixed,2031-09-30,annual,banking\n"
HEDGED = BOND + "S1,pay,swaps,100,4,fixed,2031-09-30,annual,Trading book\n"


def loss(folder, edition, positions, institution=""):
    period = write_period(folder, FACTS, curves=CURVE, positions=positions)
    return measure(
        check(write_policy(folder, regimes=edition, institution=institution), period), f"{edition}/worst_loss"
    )


@pytest.mark.parametrize(
    "edition", ["hkma-2002", "hkma-2018", "hkma-2026", "basel-2016", "basel-2024", "eba-2015", "eu-2024"]
)
def test_a_trading_hedge_does_not_mask_the_banking_book(tmp_path, edition):
    assert loss(tmp_path, edition, HEDGED) == pytest.approx(loss(tmp_path, edition, BOND))


@pytest.mark.parametrize("edition", ["hkma-2002", "hkma-2018"])
@pytest.mark.parametrize("profile", ["incorporation: overseas", "market_risk_capital: Exempt"])
def test_hong_kong_counts_both_books_for_some_banks(tmp_path, edition, profile):
    assert loss(tmp_path, edition, HEDGED, f"profile: {{{profile}}}") == pytest.approx(0)


def test_leaving_out_the_trading_book_costs_no_second_projection(tmp_path, monkeypatch):
    calls, project = [], ladder.project
    monkeypatch.setattr(ladder, "project", lambda *given, **named: calls.append(1) or project(*given, **named))
    period = write_period(tmp_path, FACTS, curves=CURVE, positions=HEDGED)
    calculator = calculator_of(write_policy(tmp_path, regimes="hkma-2018"), period)
    for name in calculator.rulebook.measures:
        calculator.figure(name)
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("occasions", "status"),
    [(["breach"], "warning"), (["warning"], "warning"), (["breach", "likely_to_exceed"], "within")],
)
def test_hong_kong_asks_for_escalation_before_a_breach_too(tmp_path, occasions, status):
    steps = ", ".join(f"{{when: {each}, notify: board}}" for each in occasions)
    policy = write_policy(tmp_path, f"escalation: [{steps}]", regimes="hkma-2018")
    result = check(policy, write_period(tmp_path, FACTS, curves=CURVE, positions=BOND))
    assert finding(result, "hkma-2018/escalation-path").status == status


def test_the_ebas_historical_shock_counts_by_its_size(tmp_path):
    period = write_period(tmp_path, "facts: {own_funds: 20, historical_shock: -260bp}", curves=CURVE, positions=BOND)
    result = check(write_policy(tmp_path, regimes="eba-2015"), period)
    assert measure(result, "eba-2015/standard_shock") == pytest.approx(0.026)


@pytest.mark.parametrize("edition", ["hkma-2002", "hkma-2018", "basel-2016", "eba-2015", "eu-2024"])
def test_every_edition_raises_options_volatility_by_a_quarter(tmp_path, edition):
    positions = """
        id,side,category,balance,rate,rate_type,maturity,frequency,instrument,strike,volatility
        A1,asset,cash,100,1,managed,,,,,
        C1,pay,options,1000,,,2031-09-30,annual,cap,4%,1%
    """
    measures = """
        measures:
          raised: {method: value_loss, of: options, scenarios: {up: 200bp}, volatility_multiplier: 1.25}
          prescribed: {like: eve_loss, of: options}
    """
    period = write_period(tmp_path, FACTS, curves=CURVE, positions=positions)
    result = check(write_policy(tmp_path, measures, regimes=edition), period)
    expected = measure(result, "board/raised")
    assert expected > 0
    assert measure(result, "board/prescribed", scenario="parallel_up") == pytest.approx(expected)


def test_eu_earnings_come_from_a_coarse_schedules_own_bands(tmp_path):
    gap = "side,category,Overnight,Up to 12 months,Over 1 year\nasset,Loans,,40,60\nliability,Savings,90,,"
    result = check(write_policy(tmp_path, regimes="eu-2024"), write_period(tmp_path, FACTS, curves=CURVE, gap=gap))
    found = finding(result, "eu-2024/earnings-outlier")
    assert found.value == pytest.approx((90 - 40 * 0.5) * 0.02 / 20)
    assert "own midpoints" in found.explanation
    assert finding(result, "eu-2024/outlier").status == "not_evaluated"


@pytest.mark.parametrize(
    ("purpose", "classes", "status"),
    [
        ("Hedge", "", "within"),
        ("speculation", "", "breach"),
        ("", "", "not_evaluated"),
        ("ALM", "classes: {hedging: [alm]}", "within"),
        ("hedge", "classes: {hedging: [alm]}", "breach"),
    ],
)
def test_ontario_knows_a_hedge_without_being_told_the_word(tmp_path, purpose, classes, status):
    positions = HEDGED.replace("book\n", "purpose\n", 1).replace("Trading book", purpose)
    result = check(
        write_policy(tmp_path, classes, regimes="ontario-76-95"), write_period(tmp_path, positions=positions)
    )
    assert finding(result, "ontario-76-95/hedging-only").status == status


def test_the_isle_of_mans_ladder_has_the_signs_of_appendix_1():
    folder = FIXTURES / "iom-appendix-1"
    result = check(folder / "policy.yaml", folder / "period")
    for band, net, weighted in (("Sight to one month", 43_250, 34.6), ("One to three months", -23_500, -75.2)):
        scope = {"currency": "GBP", "band": band}
        assert measure(result, "iom-2017/net_liabilities", **scope) == pytest.approx(net * 1000)
        assert measure(result, "iom-2017/weighted_liabilities", **scope) == pytest.approx(weighted * 1000)


def test_ontarios_share_matched_is_the_smaller_side_over_the_larger(tmp_path):
    gap = "side,category,Variable,Up to 1 year,Over 1 year\nasset,Loans,3500,7500,500\nliability,Savings,2500,9000,"
    result = check(write_policy(tmp_path, regimes="ontario-76-95"), write_period(tmp_path, gap=gap))
    bands = ("Variable", "Up to 1 year", "Over 1 year")
    assert [measure(result, "ontario-76-95/matched", band=each) for each in bands] == pytest.approx([5 / 7, 5 / 6, 0])
