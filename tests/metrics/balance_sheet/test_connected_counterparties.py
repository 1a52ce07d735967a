"""Concentration by the first of several columns that is filled."""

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


def test_a_counterparty_that_is_only_partly_in_its_group_is_pointed_out(tmp_path):
    measured = run(tmp_path, LARGEST, deposits(("Acme", "Tools", 40), (None, "Tools", 30)))
    assert measured.noted("stands alone at positions.csv:3")


def test_a_column_that_the_book_lacks_is_not_passed_over(tmp_path):
    assert "'group'" in run(tmp_path, LARGEST, [managed(counterparty="Baker")]).reason("largest")


def test_a_column_named_twice_is_refused(tmp_path):
    assert "twice" in refusal(tmp_path, "{method: largest, of: [group, Group], count: 1}")
