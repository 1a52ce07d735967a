"""Concentration by the first of several columns that is filled."""

import pytest

from tests.metrics.harness import managed, refusal, run

LARGEST = "largest: {method: largest, of: [group, counterparty], count: 2}"


def deposits(*holdings):
    return [managed(group=group, counterparty=name, balance=balance) for group, name, balance in holdings]


def test_members_of_a_group_count_as_one(tmp_path):
    rows = deposits(("Acme", "Acme Tools", 40), ("Acme", "Acme Paint", 30), (None, "Baker", 60), (None, "Cole", 50))
    measured = run(tmp_path, LARGEST, rows)
    assert measured.all("largest") == {("Acme",): 70, ("Baker",): 60}
    assert [control.status for control in measured.result.controls if control.name == "unread-columns"] == ["passed"]


def test_a_parent_counts_with_the_group_that_bears_its_name(tmp_path):
    rows = deposits(("Acme", "Acme Tools", 40), (None, "ACME", 30), (None, "Baker", 60))
    assert run(tmp_path, LARGEST, rows).all("largest") == {("Acme",): 70, ("Baker",): 60}


def test_a_row_with_neither_is_unknown(tmp_path):
    measured = run(tmp_path, LARGEST, deposits(("Acme", None, 40), (None, None, 30), (None, "Baker", 60)))
    assert "group or counterparty at positions.csv:3" in measured.reason("largest")


def test_a_counterparty_counts_whole_with_the_group_that_some_of_its_rows_give(tmp_path):
    measured = run(tmp_path, LARGEST, deposits(("Acme", "Tools", 40), (None, "TOOLS", 30), (None, "Baker", 60)))
    assert measured.all("largest") == {("Acme",): 70, ("Baker",): 60}
    assert measured.noted("positions.csv:3")


def test_a_group_is_learnt_from_a_row_that_is_not_chosen(tmp_path):
    rows = deposits(("Acme", "Tools", 5), (None, "Tools", 30), ("Acme", "Paint", 40))
    measure = LARGEST.replace("count: 2", "count: 2, where: {balance: {above: EUR 10}}")
    assert run(tmp_path, measure, rows).all("largest") == {("Acme",): 70}


def test_a_group_inside_another_counts_under_the_upper_one(tmp_path):
    rows = deposits(("Acme", "Tools", 1), ("Holdings", "Acme", 2), ("Trust", "Holdings", 4), (None, "Tools", 8))
    assert run(tmp_path, LARGEST, rows).all("largest") == {("Trust",): 15}


def test_two_groups_with_one_owner_are_no_conflict(tmp_path):
    rows = deposits(("Acme", "Tools", 1), ("Holdings", "Tools", 2), ("Holdings", "Acme", 4))
    assert run(tmp_path, LARGEST, rows).all("largest") == {("Holdings",): 7}


@pytest.mark.parametrize(
    "links",
    [
        [("Acme", "Tools"), ("Baker", "Tools")],
        [("Acme", "Tools"), ("Tools", "Acme")],
        [("Acme", "Tools"), ("Baker", "Acme"), ("Tools", "Baker")],
    ],
)
def test_a_counterparty_with_no_one_group_is_unknown(tmp_path, links):
    measured = run(tmp_path, LARGEST, deposits(*((*link, 10) for link in links), (None, "Cole", 50)))
    figures = measured.all("largest")
    assert figures[("Tools",)] is None
    assert figures[("Cole",)] == 50


def test_a_conflict_among_rows_that_are_not_chosen_does_not_matter(tmp_path):
    rows = deposits(("Acme", "Tools", 1), ("Baker", "Tools", 2), (None, "Cole", 50))
    measure = LARGEST.replace("count: 2", "count: 2, where: {counterparty: Cole}")
    assert run(tmp_path, measure, rows).all("largest") == {("Cole",): 50}


def test_rows_can_be_taken_each_on_its_own(tmp_path):
    measure = LARGEST.replace("count: 2", "count: 2, connected: false")
    rows = deposits(("State", "Tools", 40), (None, "Tools", 30))
    assert run(tmp_path, measure, rows).all("largest") == {("State",): 40, ("Tools",): 30}


def test_a_column_that_the_book_lacks_is_not_passed_over(tmp_path):
    assert "'group'" in run(tmp_path, LARGEST, [managed(counterparty="Baker")]).reason("largest")


def test_a_column_named_twice_is_refused(tmp_path):
    assert "twice" in refusal(tmp_path, "{method: largest, of: [group, Group], count: 1}")
