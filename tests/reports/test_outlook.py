"""The report on a forecast. Lending is 1,000 on capital of 100; it warns at 1,080 and may reach 1,150."""

from datetime import date

import pytest

import policyengine
from policyengine.reports.contents import report_of
from policyengine.reports.document import Charts, Table, Verdict
from policyengine.reports.folder import report_html, report_pdf, report_workbook
from policyengine.reports.pdf import can_make_pdf
from tests.planning.test_forecast import LOAN, SAVINGS, bank, forecast
from tests.support import TODAY

GROWING = {"categories": {"loans": {"growth": "21%"}}}


def blocks(report, kind):
    return [block for section in report.sections for block in section.blocks if isinstance(block, kind)]


def figures(report, title):
    (table,) = (table for table in blocks(report, Table) if table.title == title)
    return {row.cells[0].text: [cell.value for cell in row.cells[1:]] for row in table.rows}


def test_page_one_leads_with_the_first_dates_and_the_only_verdict_is_the_plans(tmp_path):
    answer = forecast(bank(tmp_path, LOAN, SAVINGS), **GROWING)
    report = report_of(answer)
    verdict, dates, charts, *_ = report.sections[0].blocks
    assert blocks(report, Verdict) == [verdict]
    assert (verdict.sentence, verdict.status) == (answer.outlook.sentence, "breach")
    assert [count.number for count in verdict.counts] == [0, 1, 0, 0]
    warns, breaks, *shown = (cell.value for cell in dates.rows[0].cells[1:])
    assert (warns, breaks, shown) == (date(2027, 3, 31), date(2027, 6, 30), pytest.approx([10, 12.1, 11.5]))
    assert isinstance(charts, Charts) and charts.cells[0].chart.count("<rect") == 2
    lent = [1000 * 1.21 ** (quarter / 4) for quarter in range(5)]
    assert figures(report, "Balance sheet")["Loans"] == pytest.approx(lent)
    average = (sum(lent) - (lent[0] + lent[-1]) / 2) / 4
    assert figures(report, "Interest income")["The whole plan"][2] == pytest.approx(average * 0.05 + 1)


def test_a_limit_that_cannot_be_projected_is_never_shown_as_clear(tmp_path):
    answer = forecast(bank(tmp_path, LOAN, SAVINGS, period="facts: {capital: 100}\nreported: {lent: 1000}"))
    report = report_of(answer)
    assert blocks(report, Verdict)[0].status == blocks(report, Table)[0].rows[0].cells[2].status == "not_evaluated"


def test_plans_of_different_lengths_are_compared_and_their_names_stay_text(tmp_path):
    name = '=1+1 <b>#panic("x")'
    plans = [{"horizon": "2 quarters", "title": name}, {"horizon": "5y", "funded_by": "savings"} | GROWING]
    answer = policyengine.forecast(*bank(tmp_path, LOAN, SAVINGS), plan=plans, today=TODAY)
    report = report_of(answer)
    assert (answer.outlook.status, blocks(report, Verdict)[0].status) == ("within", "breach")
    assert "“plan 2”" in blocks(report, Verdict)[0].sentence
    assert figures(report, "Each limit at the end of each plan")["Lending"] == pytest.approx([11.5, 10, 10 * 1.21**5])
    assert name not in report_html(answer) and report_workbook(answer)
    assert not can_make_pdf() or report_pdf(answer)
