"""The controls that a period passes or fails by itself. Each edge is worked out by hand beside its case."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import policyengine
from policyengine.inputs.controls import failures_of
from policyengine.inputs.reading import read_period
from policyengine.rules.language.controls import Thresholds
from tests.support import check, problems, write_period, write_policy

RULES = "limits: {size: {value: total_assets, at_most: EUR 1000000000}}\n"
HEADINGS = "id,side,category,balance,rate,rate_type,maturity,next_reset,frequency,amortisation"


@pytest.fixture
def run(tmp_path):
    def checked(settings="", rules="", **tables):
        return check(write_policy(tmp_path, RULES + rules), write_period(tmp_path, settings, **tables))

    return checked


def failed(result):
    return {control.name: control.explanation for control in result.controls if control.status == "failed"}


def sides(**balances):
    rows = [f"{side},{side},{side},{balance},managed" for side, balance in balances.items()]
    return "\n".join(["id,side,category,balance,rate_type", *rows])


def contracts(*rows, more=""):
    return "\n".join([HEADINGS + more, *(f"C{number},{row}" for number, row in enumerate(rows))])


@pytest.mark.parametrize(
    ("balances", "fails"),
    [
        ({"asset": 1000, "liability": 880, "equity": 100}, False),
        ({"asset": 1000, "liability": 879, "equity": 100}, True),
        ({"asset": 1000, "liability": 920, "equity": 100}, False),
        ({"asset": 1000, "liability": 921, "equity": 100}, True),
        ({"asset": 1000, "equity": 100}, True),
        ({"asset": 1000, "liability": 500}, False),
        ({"asset": 1000, "liability": 499}, True),
        ({"asset": 1000, "liability": 1020}, False),
        ({"asset": 1000, "liability": 1021}, True),
        ({"asset": 1000, "liability": 900, "equity": 0}, False),
        ({"asset": 1000}, True),
        ({"liability": 1000}, True),
    ],
)
def test_balance(run, balances, fails):
    result = run(positions=sides(**balances))
    assert (list(failed(result)), result.provisional) == (["balance"] * fails, fails)
    assert [result.notes.count(caution) for caution in result.cautions] == [1] * fails
    assert not run("partial_book: true", positions=sides(**balances)).provisional


def test_a_gap_schedule_must_balance_unless_it_is_net(run):
    schedule = "side,category,Up to 1 year,Over 1 year\nasset,loans,600,400\nliability,deposits,1000,100\n"
    assert list(failed(run(gap=schedule))) == ["balance"]
    net = "band,amount\nUp to 1 year,-400\nOver 1 year,30\n"
    assert not run("gap: {file: gap.csv, net: assets_minus_liabilities}\nfacts: {total_assets: 1}", gap=net).provisional


@pytest.mark.parametrize(("paid", "fails"), [(400, False), (399, True)])
def test_legs_that_do_not_offset(run, paid, fails):
    result = run(positions=sides(asset=1000, liability=900, receive=500, pay=paid))
    assert list(failed(result)) == ["derivative-legs"] * fails


def test_a_policy_changes_a_threshold(run):
    book = sides(asset=1000, liability=890, equity=100)
    assert list(failed(run(rules="control_thresholds: {balance: {difference: 0.5%}}", positions=book))) == ["balance"]


@pytest.mark.parametrize(
    ("terms", "balance", "fails"),
    [
        ("fixed,2026-09-30,", 51, True),
        ("fixed,2026-09-30,", 50, False),
        ("fixed,2026-10-01,", 500, False),
        ("floating,2030-09-30,2026-08-31", 51, True),
    ],
)
def test_a_book_of_1000_that_has_matured_or_reset(run, terms, balance, fails):
    book = contracts(f"asset,loans,{balance},4,{terms},monthly,", f"asset,cash,{1000 - balance},1,managed,,,,")
    assert list(failed(run("partial_book: true", positions=book))) == ["stale"] * fails


# 120,000 at 6% has 120 monthly payments left. Interest is 600, equal principal 1,000, and the annuity 1,332.25.
@pytest.mark.parametrize(
    ("amortisation", "payment", "balloon", "interest_only_until", "fails"),
    [
        ("annuity", 1332.25, "", "", False),
        ("annuity", 700, "", "", False),
        ("annuity", 570, "", "", True),
        ("annuity", 560, "", "2028-09-30", False),
        ("linear", 1000, "", "", False),
        ("linear", 1600, "", "", False),
        ("linear", 1332.25, "", "", True),
        ("linear", 650, "", "", True),
        ("linear", 4800, "", "", True),
        ("linear", 500, 60000, "", False),
        ("linear", 600, "", "2031-09-30", False),
        ("linear", 2600, "", "2031-09-30", False),
        ("bullet", 620, "", "", False),
        ("bullet", 1332.25, "", "", True),
        ("bullet", 120600, "", "", False),
    ],
)
def test_a_payment_against_its_amortisation(tmp_path, amortisation, payment, balloon, interest_only_until, fails):
    given = {"balloon": float(balloon or "nan"), "interest_only_until": np.datetime64(interest_only_until, "s")}
    failures = payment_failures(tmp_path, amortisation, payment, **given)
    assert [(failure.control, failure.key) for failure in failures] == [("terms", f"{amortisation} payment C0")] * fails
    assert all("positions.csv:2" in failure.explanation for failure in failures)


def test_columns_of_the_users_own_are_no_terms(tmp_path):
    own = dict.fromkeys(("balloon", "interest_only_until"), pd.Categorical(["Yes"]))
    assert payment_failures(tmp_path, "linear", 1000, **own) == []


def payment_failures(folder, amortisation, payment, **columns):
    book = contracts(f"asset,loans,120000,6,fixed,2036-09-30,,monthly,{amortisation},{payment}", more=",payment")
    period = read_period(write_period(folder, "partial_book: true", positions=book), "EUR")
    return failures_of(replace(period, positions=period.positions.assign(**columns)), Thresholds())


@pytest.mark.parametrize(
    ("row", "fails"),
    [
        ("asset,loans,100,4,non_interest,,,,,", True),
        ("asset,cash,100,0,non_interest,,,,,", False),
        ("equity,preference shares,100,6,non_interest,,,,,", False),
        ("asset,loans,100,0,floating,2030-09-30,2026-12-31,quarterly,,2.5", True),
        ("asset,loans,100,0,floating,2030-09-30,2026-12-31,quarterly,,0", False),
    ],
)
def test_a_rate_against_its_type_and_margin(run, row, fails):
    found = failed(run("partial_book: true", positions=contracts("asset,cash,1,2,managed,,,,,", row, more=",spread")))
    assert list(found) == ["terms"] * fails
    assert not fails or "positions.csv:3" in found["terms"]


@pytest.mark.parametrize(
    ("rows", "fails"),
    [
        (["asset,business loans,100,0.051,fixed,2030-09-30"], True),
        (["asset,mortgages,100,0.05,fixed,2030-09-30"], True),
        (["liability,term deposits,100,0.031,fixed,2030-09-30"], True),
        (["liability,current accounts,100,0.05,managed,"], False),
        (["liability,savings,100,0.047,managed,", "liability,savings,100,3,managed,"], False),
        (["asset,central bank,100,0.05,managed,"], False),
        (["asset,bonds,100,0.125,fixed,2030-09-30", "asset,bonds,100,4,fixed,2030-09-30"], False),
        (["asset,notes,100,0.043,fixed,2030-09-30", "asset,notes,100,0.6,fixed,2030-09-30"], False),
    ],
)
def test_fractions_among_percentages(run, rows, fails):
    book = contracts(*(f"{row},,annual," for row in ["asset,mortgages,100,4.2,fixed,2030-09-30", *rows]))
    assert list(failed(run("partial_book: true", positions=book))) == ["rate-units"] * fails


@pytest.mark.parametrize(
    ("rates", "named"),
    [
        ((2, 2, 4, 2, 2), []),
        ((2, 2, 4.01, 2, 2), ["5Y"]),
        ((3, 3, 0.3, 3, 3), ["5Y"]),
        ((1, 4, 7, 10, 13), []),
        ((2, 2, 2, 2, 7), []),
        ((2, 2, 2, 2, 7.01), ["30Y"]),
        ((9, 2, 2, 2, 2), ["3M"]),
        ((2, 21, 2, 2, 2), ["1Y"]),
    ],
)
def test_an_odd_rate_in_a_curve(run, rates, named):
    rows = [f"EUR,{tenor},{rate}" for tenor, rate in zip(("3M", "1Y", "5Y", "10Y", "30Y"), rates, strict=True)]
    result = run("facts: {total_assets: 1}", curves="\n".join(["currency,tenor,rate", *rows]))
    assert [caution.split(" at ")[1].split(",")[0] for caution in result.cautions] == named
    assert list(failed(result)) == ["curve"] * len(named)


@pytest.mark.parametrize(
    ("measure", "is_read"),
    [
        ("{method: balance, where: {side: asset}}", False),
        ("{method: balance, where: {side: asset, Home Branch: '1'}}", True),
        ("{method: balance, where: {side: asset, own home_branch: '1'}}", True),
        ("{method: balance, by: [side, home_branch]}", True),
        ("{method: largest, count: 1, of: home branch, where: {side: asset}}", True),
        ("{method: row_figure, of: home branch, take: largest, where: {side: asset}}", True),
        ("{method: balance, by: side, leave_out: {column: home branch, values: '2'}}", True),
        ("{method: earnings_loss, horizon: 1y, scenarios: {up: {shift: 1%, except: {home branch: '2'}}}}", True),
    ],
)
def test_a_column_is_unread_unless_a_rule_reads_it(run, measure, is_read):
    book = contracts("asset,loans,100,4,managed,,,,,1", "liability,savings,90,1,managed,,,,,2", more=",Home Branch")
    found = failed(run(rules=f"measures: {{figure: {measure}}}", positions=book))
    assert list(found) == ["unread-columns"] * (not is_read)
    assert is_read or "Home Branch" in found["unread-columns"]


def test_a_fact_that_dwarfs_the_book(tmp_path):
    rules = "facts: {capital: {unit: money}}\nlimits: {gearing: {value: total_assets / capital, at_most: 2000%}}"
    for capital, names in ((3800, []), (3801, ["scale"])):
        period = write_period(tmp_path, f"facts: {{capital: {capital}}}", positions=sides(asset=1000, liability=900))
        assert list(failed(check(write_policy(tmp_path, rules), period))) == names


@pytest.mark.parametrize("name", ["balanse", "board/general-ledger"])
def test_only_a_built_in_control_can_be_accepted(tmp_path, name):
    period = write_period(tmp_path, f"accepted:\n  {name}: It is right.")
    (told,) = problems(write_policy(tmp_path, RULES), period)
    assert told.startswith("period.yaml:3:")
    assert name in told


def test_python_and_a_workbook_can_accept_a_failure(tmp_path):
    policy, book = write_policy(tmp_path, RULES), {"id": "A", "side": "asset", "category": "loans", "balance": 1}
    book |= {"rate_type": "managed"}
    with xlsxwriter.Workbook(tmp_path / "period.xlsx") as workbook:
        sheets = {
            "period": [["as_of", "2026-09-30"], ["accepted.balance", "Loans only."]],
            "positions": [list(book), list(book.values())],
        }
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    data = policyengine.PeriodData(
        date(2026, 9, 30), positions=pd.DataFrame([book]), accepted={"balance": "Loans only."}
    )
    for period in (data, tmp_path / "period.xlsx"):
        result = check(policy, period)
        accepted = [(control.name, control.accepted_because) for control in result.controls if control.accepted_because]
        assert (accepted, result.provisional, result.cautions) == ([("balance", "Loans only.")], False, ())
    assert not check(
        policy, policyengine.PeriodData("2026-09-30", positions=data.positions, partial_book=True)
    ).provisional
