"""Members of other kinds, faults that no member can see alone, and projections that the two levels share."""

import re
import shutil

import pytest

import policyengine
from policyengine.cashflows import options, projection, simulation
from policyengine.loading import read_inputs
from policyengine.service import check_periods, evaluate
from tests.groups.support import HEADER, control, figures, institution
from tests.groups.test_consolidation import ASSUMED, BOOK, loss
from tests.support import FIXTURES, ROOT, TODAY, check, finding, measure, write

OWED = f"{BOOK}\n3,liability,loans,EUR,100,3,managed,,,,,bank"
SCHEDULE = "side,category,Intragroup,Overnight,4 to 5 years\nasset,loans,,0,400\nasset,loans,savings,100,0"
CAPPED = f"""{HEADER},cap
{BOOK.replace(chr(10), "," + chr(10))},
3,asset,trackers,EUR,300,3,floating,2033-09-30,2026-12-30,quarterly,bullet,,3.5
4,asset,trackers,GBP,200,4,floating,2031-09-30,2026-12-30,quarterly,bullet,,4.5
"""
INCOME = """
measures:
  income: {method: earnings, horizon: 12m, behavioural: true}
  income_loss: {like: income, method: earnings_loss, scenarios: {up: 200bp, down: -50bp}}
"""


def pair(folder, bank, savings=None, **group):
    institution(folder, "bank", **bank)
    institution(folder, "savings", **savings or {"positions": OWED})
    return institution(folder, "group", members=["bank", "savings"], **group)


@pytest.mark.parametrize("period", ["", "gap: {file: gap.csv, strict: true}"], ids=["inferred", "strict"])
def test_a_gap_schedule_may_mark_its_balances_with_members(tmp_path, period):
    result = check(*pair(tmp_path, {"gap": SCHEDULE, "period": period}))
    assert (result.provisional, measure(result, "total_assets")) == (False, pytest.approx(1000))


def test_the_legs_of_a_currency_forward_are_matched_each_in_its_currency(tmp_path):
    rows = (
        "id,side,category,currency,balance,rate,rate_type,maturity,instrument,other_currency,other_balance,intragroup"
    )
    rows += "\n1,asset,cash,EUR,5000,0,non_interest,,,,,\n2,receive,forwards,{},0,fixed,2028-09-30,fx_forward,{}"
    bank = {"period": "fx: {GBP: 1.1}", "positions": rows.format("EUR,115", "GBP,100,savings")}
    savings = {"currency": "GBP", "period": "fx: {EUR: 0.8}", "positions": rows.format("GBP,100", "EUR,115,bank")}
    result = check(*pair(tmp_path, bank, savings, period="fx: {GBP: 1.2}"))
    assert control(result, "intragroup").status == "passed"
    assert sorted(found.amount for found in result.eliminations) == pytest.approx([115, 115, 120, 120])


def test_net_positions_are_not_added_to_contracts(tmp_path):
    net = {
        "gap": "band,net\nOvernight,-100\n4 to 5 years,400",
        "period": "gap: {file: gap.csv, net: assets_minus_liabilities}",
    }
    outlier = finding(check(*pair(tmp_path, net, {"positions": BOOK})), "basel-2024/outlier")
    assert outlier.status == "not_evaluated" and "bank" in outlier.reason


def test_a_member_that_reports_its_figures_beside_part_of_its_book_puts_the_groups_in_doubt(tmp_path):
    reported = "reported: {eve_loss: [{currency: EUR, scenario: parallel_up, value: 900}]}"
    policy, period = pair(tmp_path, {"positions": BOOK, "period": reported}, {"positions": BOOK})
    write(period / "period.yaml", (period / "period.yaml").read_text().replace("partial_book: true", ""))
    assert control(check(policy, period), "balance").status == "failed"


def test_a_misspelt_assumption_that_only_the_group_would_read_is_doubted(tmp_path):
    own = "assumptions: {prepayment: {mortgage: 9%}}\nlimits: {size: {value: total_assets, at_most: EUR 900}}"
    result = check(*pair(tmp_path, {"positions": BOOK, "policy": own, "regimes": ""}, {"positions": BOOK}))
    assert (result.members["bank"].status, control(result, "unanswered").status) == ("within", "failed")


def test_one_period_given_for_two_members_is_doubted(tmp_path):
    policy, period = pair(tmp_path, {"positions": BOOK})
    write(period / "period.yaml", (period / "period.yaml").read_text().replace("../savings/", "../bank/"))
    assert control(check(policy, period), "unread-rows").status == "failed"


@pytest.mark.parametrize("name", ["ncua", "eu-simplified", "iom"])
def test_a_group_of_one_equals_its_member_under_prescribed_behaviour_and_from_a_schedule(tmp_path, name):
    own_policy, own_period = ROOT / f"policies/{name}.yaml", FIXTURES / f"sample-{name}/2026-09-30"
    period = shutil.copytree(own_period, tmp_path / "period") / "period.yaml"
    rules = re.sub(r"(institution:\s*\{?\s*id: )", r"\1group-of-", own_policy.read_text())
    policy = write(tmp_path / "policy.yaml", f"{rules}\nmembers: {{one: {own_policy}}}\n")
    settings = re.sub(r"^(positions|gap):.*\n(?: .*\n)*", "", period.read_text(), flags=re.MULTILINE)
    result = policyengine.check(policy, write(period, f"{settings}members: {{one: {own_period}}}\n"), today=TODAY)
    assert figures(result) == pytest.approx(figures(result.members["one"]))


def two_banks(folder, savings_book=CAPPED, **group):
    bank = {"policy": ASSUMED.format(4, 50) + "  volatility: 50bp\n" + INCOME, "period": "fx: {GBP: 1.1}"}
    savings = {"policy": ASSUMED.format(4, 50) + "  volatility: 150bp\n" + INCOME, "period": "fx: {EUR: 0.8}"}
    savings |= {"currency": "GBP", "positions": savings_book}
    return pair(folder, bank | {"positions": CAPPED}, savings, policy=INCOME, period="fx: {GBP: 1.2}", **group)


def test_a_group_projects_nothing_that_its_members_have(tmp_path, monkeypatch):
    (given,) = read_inputs(*(files := two_banks(tmp_path))[:1], files[1:])
    members = [evaluate(member.rulebook, member.period, TODAY) for member in given.members.values()]
    for kernel in (projection, simulation, options):
        monkeypatch.setattr(kernel, "map_chunks", None)
    result = evaluate(given.rulebook, given.period, TODAY)
    assert loss(result) == pytest.approx(loss(members[0]) + loss(members[1]) / 0.8)


@pytest.mark.parametrize(
    "differing",
    [
        {},
        {"curves": "currency,tenor,rate\nEUR,1Y,2\nEUR,10Y,3\nGBP,1Y,3\nGBP,10Y,5"},
        {"savings_book": CAPPED + "5,asset,trackers,EUR,70,3,floating,2035-09-30,2026-12-30,quarterly,bullet,bank,3.2"},
        {
            "savings_book": CAPPED
            + "5,asset,trackers,EUR,70,3,floating,2035-09-30,2026-12-30,quarterly,bullet,other,3.2"
        },
        {"positions": CAPPED.replace(",3.5", ",").replace(",4.5", ",")},
    ],
    ids=["nothing", "a curve", "a row left out", "a marked row kept", "rows of the group's own"],
)
def test_sharing_projections_changes_no_figure(tmp_path, differing):
    policy, period = two_banks(tmp_path, **differing)
    shared = check_periods(read_inputs(policy, [period]), TODAY, for_report=False).result
    (fresh,) = read_inputs(policy, [period])
    assert figures(shared) == pytest.approx(figures(evaluate(fresh.rulebook, fresh.period, TODAY)), rel=1e-12)
