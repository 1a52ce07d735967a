"""Figures for two dates are never added, and another date's are never taken for the period's."""

import pytest

FILES = {
    "listed": ("gap", "{},side,band,amount\n{},asset,0-1y,100\n{},liability,0-1y,200\n"),
    "across": ("gap", "{},side,0-1y,1-2y\n{},asset,100,0\n{},liability,200,0\n"),
    "contracts": (
        "positions",
        "{},id,side,category,balance,rate_type\n{},A,asset,x,100,managed\n{},B,asset,x,200,managed\n",
    ),
}


def total(period):
    return (period.gap.rows if period.gap else period.positions)["balance"].sum()


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    "cells",
    [
        ("as_of", "2026-06-30", "2026-09-30"),
        ("Date", "30/06/2026", "30/09/2026"),
        ("F1", "30.06.2026", "30.09.2026"),
        ("F1", "Jun-26", "Sep-26"),
        ("F1", "2026-06", "2026-09"),
        ("Quarter", "Q2 2026", "Q3 2026"),
        ("Reporting period", "Prior", "Current"),
    ],
)
def test_several_dates_are_added_only_when_told_so(read, refusal, name, cells):
    key, content = FILES[name]
    assert "several sets of figures" in refusal(f"{key}: book.csv", book=content.format(*cells))
    assert total(read(f"{key}: {{file: book.csv, columns: {{part: {cells[0]}}}}}")) == 300


@pytest.mark.parametrize("cells", [("Scenario", "a", "b"), ("F1", "Actual", "Budget"), ("F1", "202606", "202609")])
def test_so_are_scenarios_and_months_as_numbers(refusal, cells):
    assert "several sets of figures" in refusal("gap: book.csv", book=FILES["listed"][1].format(*cells))


@pytest.mark.parametrize("name", FILES)
def test_another_dates_file_is_refused(refusal, name):
    key, content = FILES[name]
    told = refusal(f"{key}: book.csv", book=content.format("As Of Date", "2026-06-30", "2026-06-30"))
    assert "'As Of Date' says '2026-06-30', but the period is 30 September 2026" in told


@pytest.mark.parametrize("name", FILES)
def test_a_date_within_a_week_is_noted(read, name):
    key, content = FILES[name]
    notes = read(f"{key}: book.csv", book=content.format("Report date", "2026-10-02", "2026-10-02")).notes
    assert "book.csv: 'Report date' says '2026-10-02', but the period is 30 September 2026." in notes


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    "cells",
    [
        ("as_of", "2026-09-30", "30 Sep 2026"),
        ("Last Updated", "2026-06-30", "2026-09-30"),
        ("F1", "2019-03-12", "2024-11-05"),
        ("GL code", "41000", "42000"),
    ],
)
def test_other_dates_are_harmless(read, name, cells):
    key, content = FILES[name]
    assert total(read(f"{key}: book.csv", book=content.format(*cells))) == 300


@pytest.mark.parametrize("heading", ["As at 30 June 2026", "30 June 2026", "Position as of 2026-06-30"])
@pytest.mark.parametrize(
    ("key", "headings", "row"),
    [
        ("gap", "side,category,0-1y,1-2y", "asset,Loans,1,2"),
        ("positions", "side,category,balance,rate_type", "asset,Loans,1,managed"),
    ],
)
def test_another_dates_section_is_refused_and_a_footer_is_not(read, refusal, heading, key, headings, row):
    assert "heads figures for another date" in refusal(
        f"{key}: book.csv", book=f"{headings}\n{row}\n{heading}\n{row}\n"
    )
    assert total(read(f"{key}: book.csv", book=f"{headings}\n{row}\n{heading}\n")) in (1, 3)
