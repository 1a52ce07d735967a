"""Slips that would otherwise loosen a limit without a word."""

import pytest

from tests.support import check, finding, problems, write_period, write_policy

BOOK = """
    id,side,category,currency,balance,rate,rate_type,entity
    A,asset,bonds,EUR,100,3,managed,Northern
    B,asset,loans,USD,300,3,managed,Southern
    C,liability,savings,USD,50,1,managed,Southern
"""
ASSETS = "measures:\n  assets: {method: balance, where: {side: asset}}\n"


@pytest.fixture
def period(tmp_path):
    return write_period(tmp_path, "fx: already_converted", positions=BOOK)


def statuses(tmp_path, period, column, label):
    rules = f"measures: {{held: {{method: balance, where: {{side: asset}}, by: {column}}}}}\n"
    rules += f"limits: {{own: {{value: held / total_assets, at_most: {{{column}: {{{label}: 5%, otherwise: 90%}}}}}}}}"
    return {each.status for each in check(write_policy(tmp_path, rules), period).findings}


@pytest.mark.parametrize(
    ("column", "label"), [("category", "bond"), ("currency", "UDS"), ("currency", "US"), ("entity", "Northen")]
)
def test_a_slip_in_a_table_does_not_fall_to_otherwise(tmp_path, period, column, label):
    assert statuses(tmp_path, period, column, label) == {"not_evaluated"}


@pytest.mark.parametrize(
    ("column", "label"), [("currency", "other"), ("category", "cash"), ("currency", "AUD"), ("entity", "Western")]
)
def test_a_table_may_name_what_the_book_does_not_hold(tmp_path, period, column, label):
    assert statuses(tmp_path, period, column, label) == {"within"}


def copied(tmp_path, copy, original=ASSETS):
    return write_policy(
        tmp_path, f"{original}  part: {{like: assets, {copy}}}\nlimits: {{own: {{value: part, at_most: 0}}}}"
    )


def test_a_copy_cannot_lose_a_condition_unawares(tmp_path, period):
    (problem,) = problems(copied(tmp_path, "where: {currency: USD}"), period)
    assert problem.startswith("policy.yaml:6: this replaces the `where` of 'assets'")
    assert "`side: (any)`" in problem


@pytest.mark.parametrize(
    ("where", "value"), [("side: asset, currency: USD", 300), ("side: (any), category: savings", 50)]
)
def test_a_copy_repeats_or_drops_each_condition(tmp_path, period, where, value):
    assert finding(check(copied(tmp_path, f"where: {{{where}}}"), period), "board/own").value == value


def test_a_formula_cannot_be_filtered(tmp_path, period):
    policy = copied(tmp_path, "where: {currency: USD}", "measures:\n  assets: {formula: total_assets}\n")
    (problem,) = problems(policy, period)
    assert "'assets' is a formula" in problem


def test_a_copy_by_another_method_leaves_behind_what_that_does_not_have(tmp_path, period):
    original = "measures:\n  assets: {method: largest, of: entity, count: 1, where: {side: asset}}\n"
    assert finding(check(copied(tmp_path, "method: balance", original), period), "board/own").value == 400


def test_a_copy_of_such_a_copy_does_not_get_it_back(tmp_path, period):
    originals = """measures:
  largest: {method: largest, of: entity, count: 1, where: {side: asset}}
  assets: {like: largest, method: balance}
"""
    assert finding(check(copied(tmp_path, "title: Assets", originals), period), "board/own").value == 400


@pytest.mark.parametrize(("starts", "status"), [("2026-09-30", "breach"), ("2026-10-01", "not_applicable")])
def test_a_limit_may_begin_on_a_date(tmp_path, period, starts, status):
    rules = f"limits: {{own: {{value: total_assets, changes: [{{from: {starts}, at_most: EUR 10}}]}}}}"
    assert finding(check(write_policy(tmp_path, rules), period), "board/own").status == status


@pytest.mark.parametrize(
    ("limit", "remedy"),
    [("value: total_assets, at_most: EUR 500m", "EUR 500 million"), ("value: 4y * 2%, at_most: 9%", "divided by 1y")],
)
def test_a_refusal_shows_how_to_write_it(tmp_path, period, limit, remedy):
    (problem,) = problems(write_policy(tmp_path, f"limits: {{own: {{{limit}}}}}"), period)
    assert remedy in problem
