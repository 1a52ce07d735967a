"""Forecasts. Expected balances and rates are worked out beside each test, payment by payment where need be."""

import json
import math
import shutil
import tempfile
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import policyengine
from policyengine.cli.root import main
from policyengine.loading import read_inputs
from policyengine.planning.plan import plan_from
from policyengine.planning.projection import Projection, plan_dates
from tests.groups.support import figures, institution
from tests.groups.test_consolidation import contracts, rows_of
from tests.support import TODAY, finding, measure, write, write_period, write_policy

HEADER = "id,side,category,balance,rate,rate_type,maturity,next_reset,frequency,amortisation,start"
SAVINGS = "D,liability,savings,900,1,managed,,,,,"
LOAN = "L,asset,loans,1000,6,fixed,2031-09-30,,annual,bullet,2021-09-30"
CURVES = "currency,tenor,rate\nEUR,1Y,2\nEUR,2Y,3"
SIZE = """
facts: {capital: {unit: money}}
measures: {lent: {method: balance, where: {category: loans}}}
limits: {size: {title: Lending, value: lent / capital, at_most: 1150%, warn_at: 1080%}}
"""


def bank(folder, *rows, policy=SIZE, period="facts: {capital: 100}", header=HEADER):
    book = "\n".join([header, *rows])
    return write_policy(folder, policy), write_period(
        folder, f"{period}\npartial_book: true", positions=book, curves=CURVES
    )


def forecast(files, fastest_growth=False, **plan):
    plan = {"horizon": "4 quarters", "funded_by": "savings"} | plan
    plan = {key: part for key, part in plan.items() if part}
    return policyengine.forecast(*files, plan=plan, today=TODAY, fastest_growth=fastest_growth)


def books(files, quarters=4, **plan):
    """The book at each quarter-end, by id."""
    (today,) = read_inputs(files[0], files[1:])
    projection = Projection.of(today, plan_from({"horizon": f"{quarters} quarters", "funded_by": "savings"} | plan))
    return [
        projection.advance(day).period.positions.set_index("id") for day in plan_dates(today.period.as_of, 12, quarters)
    ]


def balances(answer, category):
    return next(line.balances for line in answer.outlook.balance_sheet if line.category == category)


@pytest.mark.parametrize(
    ("as_of", "year_end", "first"),
    [("2026-09-30", 12, "2026-12-31"), ("2026-08-31", 12, "2026-09-30"), ("2026-09-29", 12, "2026-09-30"),
     ("2026-11-30", 2, "2027-02-28"), ("2026-10-01", 12, "2026-12-31"), ("2026-12-30", 12, "2026-12-31")],
)  # fmt: skip
def test_a_plan_begins_at_the_next_quarter_end(as_of, year_end, first):
    assert plan_dates(date.fromisoformat(as_of), year_end, 1) == [date.fromisoformat(first)]


def test_the_answer_leads_with_when_a_limit_is_reached(tmp_path):
    # 1000 × 1.21^(q/4) is 1049, 1100, 1154 and 1210, against a warning at 1080 and a limit of 1150.
    answer = forecast(bank(tmp_path, LOAN, SAVINGS), categories={"loans": {"growth": "21%"}})
    (path,) = answer.outlook.limits
    assert (path.warns_on, path.breaks_on) == (date(2027, 3, 31), date(2027, 6, 30))
    assert answer.outlook.sentence == "On this plan the limit “Lending” is reached in June 2027."
    assert (answer.status, answer.findings[0].status) == ("breach", "within")
    assert balances(answer, "savings") == pytest.approx(
        [900, 900 + 1000 * (1.21**0.25 - 1), 1000, 900 + 1000 * (1.21**0.75 - 1), 1110]
    )
    # Loans yield 6% and savings cost 1%, on the average of the second quarter's opening and closing balances.
    lent = (1000 * 1.21**0.25 + 1100) / 2
    assert answer.outlook.income[1].net_interest == pytest.approx((lent * 0.06 - (lent - 100) * 0.01) / 4)


@pytest.mark.parametrize("payment", ["", "25"])
def test_an_annuity_pays_to_schedule_and_prepays(tmp_path, payment):
    loan = f"L,asset,loans,1000,6,fixed,2031-09-30,,monthly,annuity,,{payment}"
    policy = f"{SIZE}assumptions: {{prepayment: {{loans: 10%}}}}"
    files = bank(tmp_path, loan, f"{SAVINGS},", policy=policy, header=f"{HEADER},payment")
    owed, instalment, expected = 1000.0, float(payment or 1000 * 0.005 / (1 - 1.005**-60)), []
    for _ in range(12):
        owed, instalment = (owed * 1.005 - instalment) * 0.9 ** (1 / 12), instalment * 0.9 ** (1 / 12)
        expected.append(owed)
    answer = forecast(files, categories={"loans": {"run_off": True}})
    assert balances(answer, "loans")[1:] == pytest.approx(expected[2::3])


def test_what_ran_off_is_replaced_for_its_original_term_at_that_days_rate(tmp_path):
    files = bank(tmp_path, "L,asset,loans,1000,6,fixed,2026-11-30,,semiannual,bullet,2023-11-30", SAVINGS)
    first, *_, last = books(files, rates={"shift": "200bp", "ramp": "12m"})
    new = first.loc["new business 1"]
    assert (new.balance, new.maturity, new.frequency) == (1000, pd.Timestamp("2029-12-31"), 6)
    assert (new.rate, last.rate["new business 1"], last.rate["D"]) == pytest.approx((0.065, 0.065, 0.03))


def test_rates_reset_on_their_dates_within_caps_floors_and_the_policys_assumptions(tmp_path):
    header = f"{HEADER},floor"
    rows = (
        "L,asset,loans,1000,5,floating,2031-09-30,2026-11-15,quarterly,bullet,,",
        "F,asset,loans,10,5,floating,2031-09-30,2026-11-15,quarterly,bullet,,4.5",
        "X,asset,loans,10,5,fixed,2041-03-31,2027-03-31,monthly,bullet,2025-03-31,",
        f"{SAVINGS},",
    )
    policy = (
        f"{SIZE}assumptions: {{pass_through: {{savings: 50%}}, lag: {{savings: 3m}}, rate_floor: {{savings: 0.25%}}}}"
    )
    first, second, *_ = books(bank(tmp_path, *rows, policy=policy, header=header), rates={"shift": "-2%"})
    assert first.rate.tolist() == pytest.approx([0.03, 0.045, 0.05, 0.01])
    assert second.rate.tolist() == pytest.approx([0.03, 0.045, 0.03, 0.0025])
    assert [str(day.date()) for day in second.next_reset[:3]] == ["2027-05-15", "2027-05-15", "2029-03-31"]


def test_with_forwards_the_curve_follows_its_forward_rates(tmp_path):
    (today,) = read_inputs(*((files := bank(tmp_path, LOAN, SAVINGS))[0], files[1:]))
    projection = Projection.of(today, plan_from({"horizon": "1y", "rates": "forwards"}))
    curve = projection.advance(date(2027, 9, 30)).period.curves["EUR"]
    assert curve.rates_at([1.0]) == pytest.approx([2 * 0.03 - 0.02])


def test_a_category_above_its_target_is_left_to_run_down(tmp_path):
    short = "S,asset,loans,400,6,fixed,2027-05-31,,annual,bullet,2026-05-31"
    plan = {"loans": {"balances": {date(2026, 12, 31): 1200}}, "cash": {"growth": "-50%"}}
    answer = forecast(bank(tmp_path, LOAN, short, "C,asset,cash,100,0,non_interest,,,,,", SAVINGS), categories=plan)
    assert balances(answer, "loans") == pytest.approx([1400, 1400, 1400, 1200, 1200])
    assert balances(answer, "cash")[-1] == pytest.approx(50)
    assert balances(answer, "savings")[-1] == pytest.approx(650)


def test_a_derivative_is_replaced_only_if_the_plan_names_it(tmp_path):
    header = f"{HEADER},instrument,floating_rate"
    swap = "W,pay,swaps,500,3,fixed,2027-02-28,2026-11-30,quarterly,bullet,2025-02-28,swap,2"
    files = bank(tmp_path, f"{LOAN},,", f"{SAVINGS},,", swap, header=header)
    assert balances(forecast(files), "swaps") == (500, 500, 0, 0, 0)
    new = books(files, 2, categories={"swaps": {"growth": "0%"}})[1].loc["new business 1"]
    assert (new.balance, new.rate, new.floating_rate) == pytest.approx((500, 0.03, 0.02))
    assert (new.maturity, new.next_reset) == (pd.Timestamp("2029-03-31"), pd.Timestamp("2027-06-30"))


def test_new_business_is_in_contracts_no_larger_than_todays(tmp_path):
    policy = """
        measures:
          size: {method: row_figure, of: balance, where: {side: asset}, by: id}
          largest: {method: largest, of: counterparty, count: 1, where: {side: asset}}
        limits: {one: {value: size, at_most: EUR 1000}, name: {value: sum(largest over counterparty), below: EUR 1001}}
    """
    files = bank(tmp_path, f"{LOAN},K1", f"{SAVINGS},K2", policy=policy, period="", header=f"{HEADER},counterparty")
    assert forecast(files, categories={"loans": {"balances": {"2026-12-31": 3500}}}).status == "within"


@settings(max_examples=10, deadline=None)
@given(contracts, st.integers(-30, 60), st.sampled_from(["unchanged", "forwards", {"shift": "1%", "ramp": "6m"}]))
def test_principal_is_conserved(drawn, growth, rates):
    rows = f"{rows_of(drawn)}\n98,asset,mortgages,EUR,50,3,fixed,2027-02-28,,monthly,linear,"
    rows += "\n99,liability,funds,EUR,9000,1,managed,,,,,"
    with tempfile.TemporaryDirectory() as folder:
        files = institution(
            folder, "bank", "assumptions: {prepayment: {mortgages: 9%}}", "fx: {GBP: 1.1}", positions=rows
        )
        answer = forecast(files, funded_by="funds", rates=rates, categories={"mortgages": {"growth": f"{growth}%"}})
    signs = {"asset": 1, "liability": -1}
    net = [sum(signs[line.side] * line.balances[place] for line in answer.outlook.balance_sheet) for place in range(5)]
    assert net == pytest.approx([net[0]] * 5)
    for line in answer.outlook.balance_sheet:
        if line.category == "mortgages":
            assert line.balances[-1] >= line.balances[0] * (1 + growth / 100) - 1e-6
            assert growth < 0 or line.balances[-1] == pytest.approx(line.balances[0] * (1 + growth / 100))
        elif line.category != "funds":
            assert line.balances == pytest.approx([line.balances[0]] * 5)


GAP = """
side,category,Overnight,1 day to 6 months,6 to 12 months,1 to 2 years
asset,loans,0,600,0,400
liability,savings,900,0,0,0
"""
LADDER = """
measures: {ladder: {method: gap, where: {side: asset}, non_interest: false}}
limits: {gap: {value: ladder, at_most: EUR 9000}}
"""


@pytest.mark.parametrize(
    "book",
    [{"positions": "1,asset,cash,EUR,600,2,managed,,,,,\n2,liability,savings,EUR,500,1,managed,,,,,"}, {"gap": GAP}],
)
def test_a_plan_that_changes_nothing_on_a_book_that_does_not_age_repeats_todays_figures(tmp_path, book):
    assumed = "assumptions: {deposits: {savings: {segment: non_retail, core: 40%, maturity: 1y}}}"
    spread = "gap: {file: gap.csv, spread_wide_bands: true}" * ("gap" in book)
    answer = forecast(institution(tmp_path, "bank", assumed, spread, **book), funded_by=None)
    assert finding(answer, "basel-2024/outlier").value > 0
    for period in answer.periods:
        assert figures(period) == pytest.approx(figures(answer))


@pytest.mark.parametrize(
    ("loans", "expected"),
    [
        ({"growth": "21%"}, [0, 660, 0, 440]),
        ({"run_off": True}, [0, 0, 200, 200]),
        # 300 is written at each quarter-end, and after two quarters the first has 21 months left and the second 24.
        ({"new": {"term": "2y"}}, [0, 0, 200, 800]),
        ({"new": {"term": "2y", "rate_type": "floating", "frequency": "quarterly"}}, [0, 600, 200, 200]),
    ],
)
def test_a_gap_schedule_keeps_its_shape_unless_the_plan_ages_it(tmp_path, loans, expected):
    answer = forecast((write_policy(tmp_path, LADDER), write_period(tmp_path, gap=GAP)), categories={"loans": loans})
    assert [found.value for found in answer.periods[1].measures if found.name == "board/ladder"] == pytest.approx(
        expected
    )
    assert answer.outlook.income == () and answer.outlook.notes


def test_facts_follow_their_paths_and_a_reported_measure_cannot_be_projected(tmp_path):
    policy = SIZE.replace(
        "{capital: {unit: money}}", "{capital: {unit: money}, base: {unit: ratio}, other: {unit: money}}"
    )
    files = bank(
        tmp_path, LOAN, SAVINGS, policy=policy, period="facts: {capital: 100, base: 4%, other: 7, total_assets: 1005}"
    )
    paths = {"capital": {"2027-03-31": 120}, "base": {"growth": "10%"}}
    answer = forecast(files, facts=paths, categories={"loans": {"growth": "10%"}})
    assert [measure(period, "capital") for period in answer.periods] == pytest.approx([110, 120, 120, 120])
    last = answer.periods[-1]
    assert [measure(last, name) for name in ("base", "other", "total_assets")] == pytest.approx([0.044, 7, 1105])
    assert sum("other" in note for note in answer.outlook.notes) == 1
    reported = forecast(bank(tmp_path, LOAN, SAVINGS, period="facts: {capital: 100}\nreported: {lent: 1000}"))
    assert (reported.findings[0].status, reported.periods[0].status, reported.status) == (
        "within",
        "not_evaluated",
        "not_evaluated",
    )


def test_each_date_has_the_bounds_and_the_edition_then_in_force(tmp_path):
    policy = SIZE.replace("warn_at: 1080%", "changes: [{from: 2027-06-01, at_most: 900%}]")
    assert forecast(bank(tmp_path, LOAN, SAVINGS, policy=policy)).outlook.limits[0].breaks_on == date(2027, 6, 30)
    rows = "1,asset,loans,EUR,600,4,fixed,2041-03-31,,annual,bullet,"
    answer = forecast(institution(tmp_path, "old", regimes="basel", positions=rows, as_of="2025-09-30"), funded_by=None)
    assert [next(iter(period.regimes)) for period in answer.periods] == ["basel-2016", *["basel-2024"] * 3]
    assert [len(path.points) for path in answer.outlook.limits] == [5]


def test_controls_judge_the_period_as_supplied_and_block_every_date(tmp_path):
    growing = {"categories": {"loans": {"growth": "300%"}}}
    roomy = SIZE.replace("1150%, warn_at: 1080%", "9000%") + "on_failed_control: block"
    assert forecast(bank(tmp_path, LOAN, SAVINGS, policy=roomy), **growing).status == "within"
    answer = forecast(bank(tmp_path, LOAN, SAVINGS, "C,asset,cash,5,3,non_interest,,,,,", policy=roomy), **growing)
    assert {(period.status, period.provisional) for period in answer.periods} == {("not_evaluated", True)}


def test_the_fastest_growth_is_found_and_plans_are_compared(tmp_path):
    files = bank(tmp_path, LOAN, SAVINGS)
    plans = [
        {"horizon": "2y", "funded_by": "savings", "categories": {"loans": {"growth": rate}}} for rate in ("1%", "9%")
    ]
    answer = policyengine.forecast(*files, plan=plans, fastest_growth=True, today=TODAY)
    assert answer.outlook.fastest_growth.growth == math.floor(1000 * (math.sqrt(1.15) - 1)) / 1000
    assert (answer.outlook.status, answer.other_plans[0].status, answer.status) == ("within", "breach", "breach")
    broken = bank(tmp_path, LOAN, SAVINGS, period="facts: {capital: 10}")
    assert forecast(broken, "loans").outlook.fastest_growth.growth is None


def test_a_groups_members_each_follow_the_plan(tmp_path):
    rows = "1,asset,loans,EUR,600,4,fixed,2041-03-31,,annual,bullet,\n2,liability,{},EUR,500,1,managed,,,,,"
    institution(tmp_path, "bank", positions=rows.format("savings"))
    institution(tmp_path, "broker", positions=rows.format("notes"))
    files = institution(tmp_path, "group", members=["bank", "broker"])
    growth = {"categories": {"loans": {"growth": "10%"}}}
    with pytest.raises(policyengine.InputError, match="member broker"):
        forecast(files, **growth)
    own = {
        "funded_by": "notes",
        "categories": {"loans": {"growth": "20%"}},
        "facts": {"tier1_capital": {"growth": "-90%"}},
    }
    answer = forecast(files, **growth, members={"broker": own})
    last = answer.periods[-1]
    assert [measure(level, "total_assets") for level in (*last.members.values(), last)] == pytest.approx(
        [660, 720, 1380]
    )
    assert [measure(level, "tier1_capital") for level in (*last.members.values(), last)] == pytest.approx(
        [1000, 100, 1000]
    )
    assert {path.member for path in answer.outlook.limits} == {None, "Bank", "Broker"}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("categories: {laons: {growth: 5%}}", "loans"),
        ("categories: {loans: {growth: 5}}", "growth"),
        ("categories: {loans: {growth: 5%}}", "funded_by"),
        ("categories: {loans: {growth: 5%, run_off: true}}", "keep one"),
        ("categories: {loans: {new: {rate: 4%}}}", "term"),
        ("categories: {loans: {balances: {2026-09-30: 5}}}", "not after"),
        ("funded_by: svaings", "savings"),
        ("funded_by: cash\ncategories: {loans: {growth: 50%}}", "negative"),
        ("facts: {captial: {growth: 3%}}", "capital"),
        ("facts: {capital: {2027-03-31: 5%}}", "capital"),
        ("rates: {shift: 100}", "shift"),
        ("rates: sideways", "forwards"),
        ("members: {bank: {}}", "no member"),
    ],
)
def test_a_plan_that_cannot_be_is_refused_with_its_line(tmp_path, line, words):
    plan = write(tmp_path / "plan.yaml", f"format: 1\nhorizon: 4 quarters\n{line}\n")
    with pytest.raises(policyengine.InputError) as refusal:
        policyengine.forecast(*bank(tmp_path, LOAN, SAVINGS, "C,asset,cash,5,0,non_interest,,,,,"), plan=plan)
    (problem,) = refusal.value.problems
    assert (Path(problem.source.file).name, problem.source.line) == ("plan.yaml", 3)
    assert words in problem.message


def test_the_command_gives_todays_result_with_its_periods(tmp_path, capsys):
    plan = write(
        tmp_path / "plan.yaml", "format: 1\nhorizon: 1y\nfunded_by: savings\ncategories: {loans: {growth: 21%}}"
    )
    arguments = ["forecast", *map(str, bank(tmp_path, LOAN, SAVINGS)), "--plan", str(plan)]
    assert main([*arguments, "--format", "json"]) == 1
    shown = json.loads(capsys.readouterr().out)
    assert [period["status"] for period in shown["periods"]] == ["within", "warning", "breach", "breach"]
    assert "background" not in shown["periods"][0]
    assert main(arguments) == 1
    assert "2027-03-31 2027-06-30" in " ".join(capsys.readouterr().out.split())


def test_a_recorded_check_is_forecast_from_the_ledgers_copies_and_nothing_is_recorded(tmp_path):
    policyengine.check(*bank(tmp_path / "files", LOAN, SAVINGS), ledger=tmp_path / "ledger.db", today=TODAY)
    shutil.rmtree(tmp_path / "files")
    ledger = policyengine.Ledger(tmp_path / "ledger.db")
    before = ledger.events()
    plan = write(tmp_path / "a.yaml", "format: 1\nhorizon: 1y\nfunded_by: savings\ncategories: {loans: {growth: 21%}}")
    assert ledger.forecast(plan, today=TODAY).outlook.limits[0].breaks_on == date(2027, 6, 30)
    options = ["--ledger", str(tmp_path / "ledger.db"), "--plan", str(plan), "--out", str(tmp_path / "out")]
    assert main(["ledger", "forecast", *options]) == 1
    assert ledger.events() == before
    assert 'class="verdict breach"' in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_breach_that_the_plan_ends_says_when_and_is_no_early_warning(tmp_path):
    # 1000 over capital of 80 is 1250%. Capital reaches 90 in March (1111%) and 100 in September.
    files = bank(tmp_path, LOAN, SAVINGS, period="facts: {capital: 80}")
    (path,) = forecast(files, facts={"capital": {"2027-09-30": 100}}).outlook.limits
    assert (path.breaks_on, path.cured_on, path.early_warning_on) == (date(2026, 9, 30), date(2027, 3, 31), None)


def test_a_book_with_no_start_dates_gets_a_caution_unless_the_plan_gives_terms(tmp_path):
    files = bank(tmp_path, LOAN.removesuffix("2021-09-30"), SAVINGS)
    assert len(forecast(files).outlook.cautions) == 1
    assert forecast(files, categories={"loans": {"new": {"term": "10y"}}}).outlook.cautions == ()
