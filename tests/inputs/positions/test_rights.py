"""The columns for calls, puts and market prices."""

import json
from datetime import date

import pandas as pd
import pytest

import policyengine
from policyengine.cashflows.exercise import rights_of
from policyengine.inputs.columns import CALL, PUT
from policyengine.loading import read_inputs
from tests import support
from tests.inputs.fire.records import BOND

HEADINGS = "id,side,category,balance,rate,rate_type,frequency,start,maturity"
TERMS = "asset,bonds,100,4,fixed,annual,2025-09-30,2036-09-30"


def files(folder, headings, *cells, layout="", terms=TERMS):
    rows = "".join(f"B{at},{terms},{own}\n" for at, own in enumerate(cells))
    settings = f"partial_book: true\npositions: {{file: positions.csv, {layout}}}"
    period = support.write_period(folder, settings, positions=f"{HEADINGS},{headings}\n{rows}")
    return support.write_policy(folder, "limits: {size: {value: total_assets, at_least: EUR 0}}"), period


def read(policy, period):
    return read_inputs(policy, [period])[0].period


def schedule(positions, columns=CALL):
    """Return each row's days with their prices, and whether the right is open on any day."""
    return {
        row: (dict(zip(right.days.astype("datetime64[D]").tolist(), right.prices, strict=True)), right.is_continuous)
        for row, right in rights_of(positions, columns).items()
    }


def test_a_schedule_has_one_price_or_one_for_each_date(tmp_path):
    cells = ("2029-09-30; 2030-09-30,,102;101.5", '2029-09-30|2030-09-30,,"101,5"', ",2029-09-30,", "n/a,,")
    cells += ("2029-09-30;2030-09-30,2029-09-30,102%;100%",)
    period = read(*files(tmp_path, "Call dates,Callable from,Call price", *cells))
    first, second = date(2029, 9, 30), date(2030, 9, 30)
    assert schedule(period.positions) == {
        0: ({first: 1.02, second: 1.015}, False),
        1: ({first: 1.015, second: 1.015}, False),
        2: ({first: 1.0}, True),
        4: ({first: 1.02, second: 1.0}, True),
    }
    assert any("call_price is taken as 100" in note for note in period.notes)
    assert not period.unread_columns


@pytest.mark.parametrize(
    ("terms", "layout", "day"),
    [
        (TERMS.replace("2036-09-30", "30/09/2036"), "", date(2030, 2, 1)),
        (TERMS.replace("2036-09-30", "09/30/2036"), "", date(2030, 1, 2)),
        (TERMS, "date_order: day_first", date(2030, 2, 1)),
        (TERMS, "date_order: {put_dates: month_first}", date(2030, 1, 2)),
    ],
)
def test_listed_dates_are_written_as_maturities_are_unless_the_layout_says(tmp_path, terms, layout, day):
    positions = read(*files(tmp_path, "put_dates", "01/02/2030;2031-01-01", layout=layout, terms=terms)).positions
    assert list(schedule(positions, PUT)[0][0]) == [day, date(2031, 1, 1)]


@pytest.mark.parametrize(
    ("headings", "cells", "words"),
    [
        ("call_dates", "2030-01-01;soon", "'soon'"),
        ("call_dates", "2030-02-30", "'2030-02-30'"),
        ("call_dates", "01/02/2030", "date_order"),
        ("call_dates", "2031-01-01;2030-01-01", "earliest first"),
        ("put_dates", "2030-01-01;2030-01-01", "each once"),
        ("call_dates", "2030-01-01;2040-01-01", "after the maturity"),
        ("putable_from", "2040-01-01", "after the maturity"),
        ("callable_from", "2020-01-01", "before the start"),
        ("call_dates,call_price", "2030-01-01;2031-01-01,103;102;101", "one for each"),
        ("callable_from,call_price", "2030-01-01,103;102", "one for each"),
        ("put_dates,put_price", ",101", "no date"),
        ("call_dates,call_price", "2030-01-01,1.01", "each 100 of balance"),
        ("call_dates,callable_from", "2030-01-01,2029-01-01", "not the first"),
        ("clean_price", "0", "each 100 of balance"),
        ("clean_price", "-99", "each 100 of balance"),
        ("dirty_price", "985000", "each 100 of balance"),
        ("dirty_price", "99;98", "expected one"),
        ("clean_price,dirty_price", "99,100", "keep one"),
    ],
)
def test_a_bad_schedule_or_price_is_refused_at_its_line(tmp_path, headings, cells, words):
    named = ", ".join(f"{name}: {name}" for name in headings.split(","))
    layout, blank = f"strict: true, columns: {{{named}}}", "," * headings.count(",")
    (problem,) = support.problems(*files(tmp_path, headings, blank, cells, layout=layout))
    assert problem.startswith("positions.csv:3: ")
    assert words in problem


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("call_dates", "Y"),
        ("put_dates", "quarterly"),
        ("callable_from", "issuer"),
        ("call_price", "101"),
        ("clean_price", "0.985"),
        ("dirty_price", "985000"),
    ],
)
@pytest.mark.parametrize("is_named", [False, True])
def test_a_column_of_our_name_that_holds_something_else_stays_the_users(tmp_path, heading, cell, is_named):
    layout = f"columns: {{{heading}: {heading}}}" * is_named
    positions = read(*files(tmp_path, heading, cell, layout=layout)).positions
    assert isinstance(positions[heading].dtype, pd.CategoricalDtype)
    assert positions[heading].tolist() == [cell]
    assert schedule(positions) == schedule(positions, PUT) == {}


def test_rules_choose_and_group_by_the_new_columns(tmp_path):
    _, period = files(tmp_path, "call_dates,clean_price", "2030-01-01,101.5", ",€99", "2031-01-01,98", ",100")
    measures = """
        measures:
          dear: {method: balance, where: {clean_price: {above: 100}}}
          callable: {method: balance, where: {call_dates: {not: (blank)}}}
          price: {method: row_figure, of: clean_price, take: average}
          by_date: {method: balance, by: call_dates}
        limits: {size: {value: total_assets, at_least: EUR 0}}
    """
    result = policyengine.check(support.write_policy(tmp_path, measures), period)
    assert [support.measure(result, f"board/{name}") for name in ("dear", "callable", "price")] == [100, 200, 99.625]
    assert support.measure(result, "board/by_date", call_dates="2031-01-01") == 100


@pytest.mark.parametrize("layout", ["", "strict: true"])
def test_fires_call_dates_are_the_customers(tmp_path, layout):
    dates = ["2029-09-30T00:00:00Z", "2026-03-31T00:00:00Z", "2028-09-30T00:00:00Z", "2031-09-30T00:00:00Z"]
    held = BOND | {"call_dates": dates, "currency_code": "EUR"}
    policy, period = files(tmp_path, "note", "x")
    records = {"security": [held], "account": [held | {"id": "D", "asset_liability": "liability", "type": "cd"}]}
    (period / "fire.json").write_text(json.dumps({"data": records}))
    support.write_period(tmp_path, f"partial_book: true\npositions: {{file: fire.json, {layout}}}")
    found = read(policy, period)
    row_of = {side: row for row, side in found.positions["side"].items()}
    at_par = {date(2028, 9, 30): 1.0, date(2029, 9, 30): 1.0}, False
    assert schedule(found.positions) == {row_of["asset"]: at_par}
    assert schedule(found.positions, PUT) == {row_of["liability"]: at_par}
    assert not found.unread_columns
