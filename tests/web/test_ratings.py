"""Ratings on the workbench's pages and in the board's report."""

from datetime import date
from io import BytesIO

import openpyxl

import policyengine
from tests.support import write_period, write_policy
from tests.web.support import Site, link, words

RULES = """
facts: {cover: {title: Cover, unit: ratio}}
ratings:
  cover: {title: <b>Cover</b>, value: cover, grades: {sound: {above: 7%}, thin: {at_least: 4%}, frail: otherwise}}
  overall: {title: Overall risk, worst_of: cover, breach_at: frail}
"""


def test_a_grade_has_a_page_a_history_and_a_place_in_the_report(tmp_path):
    periods = [
        write_period(tmp_path, f"facts: {{cover: {cover}}}", day)
        for day, cover in (("2026-03-31", "8%"), ("2026-06-30", "3%"))
    ]
    policyengine.check(write_policy(tmp_path, RULES), *periods, ledger=tmp_path / "ledger.db", today=date(2026, 7, 10))
    owner = Site(tmp_path).visitor("Owner")
    home = owner.get("/at/bank/")
    assert "<b>Cover</b>" not in home.text
    overall = owner.get(link(home, "/ratings/"))
    assert all(text in words(overall) for text in ("Overall risk", "Frail", "3%", "Sound"))
    assert "Frail" in words(owner.get(link(overall, "/findings/")))
    assert "Formula: cover" in words(owner.get(link(overall, "/ratings/")))

    book = openpyxl.load_workbook(BytesIO(owner.get("/at/bank/checks/2026-06-30/report.xlsx").data))
    listed = [row[:5] for row in book["All ratings"].iter_rows(min_row=5, values_only=True)]
    assert listed == [
        ("board/cover", "<b>Cover</b>", None, "frail", 0.03),
        ("board/overall", "Overall risk", None, "frail", None),
    ]
    trend = [row[1:3] for row in book["Trends"].iter_rows(values_only=True) if str(row[0]).startswith("Overall risk")]
    assert trend == [("Frail", "Sound")]
