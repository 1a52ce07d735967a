"""What the tests beside each edition cannot say: families, duties, remedies and the work that a check takes."""

from datetime import date, timedelta
from math import sqrt

import pytest

from policyengine.metrics.flows import ladder
from policyengine.rules.reading.catalogue import shipped_editions
from tests.support import FIXTURES, ROOT, check, finding, measure, problems, write_period, write_policy

EXEMPT = "profile: {incorporation: overseas, local_framework: exempt}"
CURVE = "tenor,EUR\n1y,3\n10y,3\n"
FACTS = "facts: {lecb: 20, tier1_capital: 20, capital_base: 20, own_funds: 20, historical_shock: 100bp}"
PLAIN_BOOKS = {
    "positions": """
        id,side,category,balance,rate,rate_type,maturity,frequency
        A1,asset,loans,100,4,fixed,2029-09-30,annual
        D1,liability,savings,90,1,managed,,
        E1,equity,capital,10,0,non_interest,,
    """,
    "gap": """
        side,category,Overnight,2-3 years,Non-interest bearing
        asset,Loans,,100,
        liability,Savings,90,,
        equity,Capital,,,10
    """,
}


@pytest.mark.parametrize("kind", PLAIN_BOOKS)
@pytest.mark.parametrize("edition", sorted(shipped_editions()))
def test_a_plain_bank_has_every_rule_evaluated(tmp_path, edition, kind):
    period = write_period(tmp_path, f"{FACTS}\nfx: {{USD: 0.9}}", curves=CURVE, **{kind: PLAIN_BOOKS[kind]})
    result = check(write_policy(tmp_path, "classes: {non_maturity_shares: [savings]}", edition), period)
    assert result.findings
    assert [each.explanation for each in result.findings if each.status == "not_evaluated"] == []


@pytest.mark.parametrize(
    ("family", "as_of", "institution", "edition"),
    [
        ("basel", "2025-12-31", "", "basel-2016"),
        ("basel", "2026-01-01", "", "basel-2024"),
        ("eu", "2019-06-29", "", "eba-2015"),
        ("eu", "2024-05-14", "", "eu-2024"),
        ("hkma", "2018-12-13", "", "hkma-2002"),
        ("hkma", "2018-12-14", "", "hkma-2018"),
        ("hkma", "2026-09-30", EXEMPT, "hkma-2002"),
        ("hkma", "2026-09-30", "profile: {incorporation: overseas}", "hkma-2026"),
        ("hkma", "2026-09-30", "profile: {local_framework: exempt}", "hkma-2026"),
    ],
)
def test_a_family_picks_its_edition(tmp_path, family, as_of, institution, edition):
    result = check(write_policy(tmp_path, regimes=family, institution=institution), write_period(tmp_path, as_of=as_of))
    assert list(result.regimes) == [edition]
    assert not any("was replaced" in note for note in result.notes)


@pytest.mark.parametrize("as_of", ["2019-06-30", "2024-05-13"])
def test_the_eu_family_says_that_an_edition_is_missing(tmp_path, as_of):
    (found,) = problems(write_policy(tmp_path, regimes="eu"), write_period(tmp_path, as_of=as_of))
    assert "an edition that we do not ship" in found


def test_a_branch_has_the_duties_of_part_2_alone(tmp_path):
    def duties(institution):
        result = check(write_policy(tmp_path, regimes="iom-2017", institution=institution), write_period(tmp_path))
        return {each.rule.removeprefix("iom-2017/") for each in result.duties}

    of_a_branch, of_a_bank = duties("profile: {incorporation: overseas}"), duties("")
    assert of_a_branch == {"branch-policy-review", "branch-measurement", "branch-reconciliation"}
    assert "return" in of_a_bank
    assert not of_a_bank & of_a_branch


@pytest.mark.parametrize(("side", "swap"), [("liability", "pays"), ("asset", "receives")])
def test_ontarios_remedies_follow_the_direction_that_loses(tmp_path, side, swap):
    gap = f"side,category,band,amount\n{side},Short,0-3 months,100\nasset,Long,1-2 years,100\n"
    result = check(write_policy(tmp_path, regimes="ontario-76-95"), write_period(tmp_path, gap=gap))
    titles = [each.title for each in finding(result, "ontario-76-95/earnings-shock").remedies]
    assert [title for title in titles if "swap" in title] == [f"Hedge with a swap that {swap} a fixed rate"]


def test_a_rough_rate_history_raises_the_ebas_shock(tmp_path):
    days = (date(2021, 9, 1) + timedelta(count) for count in range(1856))
    weekdays = [day for day in days if day.weekday() < 5]
    # Every daily change is 20bp, up or down.
    history = "date,1y,10y\n" + "".join(f"{day},3,{3 + 0.2 * (index % 2)}\n" for index, day in enumerate(weekdays))
    period = write_period(tmp_path, FACTS, gap=PLAIN_BOOKS["gap"], curves=CURVE, rate_history=history)
    result = check(write_policy(tmp_path, regimes="eba-2015"), period)
    assert measure(result, "eba-2015/standard_shock") == pytest.approx(0.002 * sqrt(240))
    assert finding(result, "eba-2015/shock-size").status == "within"


@pytest.mark.parametrize("edition", ["basel-2016", "basel-2024", "hkma-2002", "hkma-2018", "hkma-2026"])
def test_an_editions_measures_share_one_projection(tmp_path, monkeypatch, edition):
    project, calls = ladder.project, []
    monkeypatch.setattr(ladder, "project", lambda *args, **more: calls.append(1) or project(*args, **more))
    assumptions = "assumptions: {volatility: 0.9%}"
    check(write_policy(tmp_path, assumptions, edition, "HKD"), FIXTURES / "sample-hkma/2026-09-30")
    assert len(calls) == 1


@pytest.mark.parametrize("edition", sorted(shipped_editions()))
def test_its_page_names_every_rule(tmp_path, edition):
    pages = [page.read_text(encoding="utf-8") for page in (ROOT / "docs/regimes").glob("*.md")]
    (page,) = [text for text in pages if f"`{edition}`" in text.splitlines()[0]]
    result = check(write_policy(tmp_path, regimes=edition), write_period(tmp_path))
    names = {each.rule.partition("/")[2] for each in (*result.findings, *result.duties)}
    assert [name for name in names if f"`{name}`" not in page] == []
