"""Rows that `leave_out` takes out of a measure."""

import pytest

from tests.metrics.harness import close, derivative, fixed, flows, run, worth

LEAVE_OUT = "leave_out: {column: book, values: [trading, dealing]}"
BOOK = [fixed(24, book="banking"), fixed(36, balance=300.0), fixed(60, balance=500.0, book=" TRADING")]


def test_marked_rows_are_left_out_and_named_while_blank_ones_count(tmp_path):
    found = run(tmp_path, f"value: {{method: economic_value, {LEAVE_OUT}}}", BOOK)
    assert found("value") == close(worth(flows(BOOK[0]) + flows(BOOK[1])))
    assert found.noted("Rows whose book is 'TRADING' are left out (positions.csv:4).")


@pytest.mark.parametrize("rows", [[fixed(24)], [fixed(24, book="banking")], [fixed(24, book=None)]])
def test_a_book_with_no_such_row_loses_nothing(tmp_path, rows):
    found = run(tmp_path, f"held: {{method: balance, {LEAVE_OUT}}}", rows)
    assert found("held") == 1000
    assert not found.noted("left out")


def test_it_joins_a_where_and_yields_to_one_on_its_own_column(tmp_path):
    measures = f"""
        long: {{method: balance, where: {{remaining_term: {{above: 2y}}}}, {LEAVE_OUT}}}
        traded: {{like: long, where: {{remaining_term: (any), Book: trading}}}}
    """
    found = run(tmp_path, measures, BOOK)
    assert (found("long"), found("traded")) == (300, 500)


def test_it_holds_for_derivatives_notionals(tmp_path):
    swap = {"rate": 0.03, "floating_rate": 0.02, "next_reset": fixed(3)["maturity"]}
    rows = [fixed(24), derivative("swap", 24, **swap), derivative("swap", 36, **swap, balance=70.0, book="dealing")]
    assert run(tmp_path, f"held: {{method: derivative_notional, {LEAVE_OUT}}}", rows)("held") == 1000


def test_leaving_out_every_row_gives_no_figure(tmp_path):
    found = run(tmp_path, f"value: {{method: economic_value, {LEAVE_OUT}}}", [fixed(24, book="trading")])
    assert "every row has the book 'trading'" in found.reason("value")


def test_a_near_miss_is_not_taken_for_another_book(tmp_path):
    found = run(tmp_path, f"held: {{method: balance, {LEAVE_OUT}}}", [fixed(24), fixed(24, book="tradng")])
    assert "some have 'tradng'" in found.reason("held")


def test_rows_left_out_do_not_make_a_currency_look_small(tmp_path):
    rows = [fixed(24), fixed(24, currency="JPY", balance=100.0), fixed(24, balance=9000.0, book="trading")]
    measures = f"""
        whole: {{method: economic_value, immaterial: {{under: 5%}}}}
        banking: {{like: whole, {LEAVE_OUT}}}
    """
    found = run(tmp_path, measures, rows, settings="fx: {JPY: 1}")
    assert found("whole") == close(10 * worth(flows(rows[0])))
    assert "no curve for JPY" in found.reason("banking")
