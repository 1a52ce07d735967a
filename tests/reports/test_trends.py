"""Trends hide no breach, keep to the calendar, and show each figure once."""

from datetime import date, timedelta
from xml.etree import ElementTree

import pytest

from policyengine.basics.dates import add_months
from policyengine.reports.contents import report_of
from policyengine.reports.document import Charts
from policyengine.reports.sections.summary import RECENT_BREACHES_TITLE
from tests.reports.samples import RATIO_LIMIT, block, line, losses, positions, results, section, words, workbook
from tests.support import write, write_period, write_policy


def dated_losses(folder, amounts):
    periods = [
        write_period(folder, f"facts: {{loss: {loss}, capital: 100}}", str(day)) for day, loss in amounts.items()
    ]
    return results(write_policy(folder, RATIO_LIMIT), *periods)


def charts(report):
    (found,) = [part for part in section(report, "Trends").blocks if isinstance(part, Charts)]
    return found.cells


def shapes(chart, tag):
    return ElementTree.fromstring(chart.chart).findall(f"{{*}}{tag}")


def test_points_are_as_far_apart_as_their_dates(tmp_path):
    days = [date(2025, 1, 1) + timedelta(days=offset) for offset in (0, 300, 330, 400)]
    (chart,) = charts(report_of(*dated_losses(tmp_path, dict(zip(days, (1, 2, 3, 4), strict=True)))))
    places = [float(circle.get("cx")) for circle in shapes(chart, "circle")]
    shares = [(place - places[0]) / (places[-1] - places[0]) for place in places]
    assert shares == pytest.approx([0, 0.75, 0.825, 1], abs=1e-3)


def test_a_breach_in_one_month_of_two_years_is_charted_labelled_and_listed(tmp_path):
    amounts = {add_months(date(2026, 9, 30), -back): 5 for back in range(24)} | {date(2025, 2, 28): 13}
    result, history = dated_losses(tmp_path, amounts)
    report = report_of(result, history)
    (chart,) = charts(report)
    assert (len(shapes(chart, "circle")), len(shapes(chart, "rect"))) == (23, 1)
    assert {"13%", "Feb 2025"} <= {label.text for label in shapes(chart, "text")}
    (breach,) = block(section(report, "Trends"), "Breaches at earlier checks").rows
    assert words(breach)[1:] == ["28 Feb 2025", "28 Feb 2025", "13%", "at most 10%", "28 Feb 2025"]
    assert line(workbook(result, history)["Trends"], "Loss to capital\nBoard's limit")[2] == 0.13


def test_page_one_tells_of_a_breach_that_came_and_went_within_the_quarter(tmp_path):
    amounts = {"2026-05-31": 14, "2026-06-30": 5, "2026-07-31": 12, "2026-08-31": 5, "2026-09-30": 5}
    told = block(report_of(*dated_losses(tmp_path, amounts)).sections[0], RECENT_BREACHES_TITLE)
    assert told.text == "Loss to capital (board's limit), 12% at 31\u00a0Jul\u00a02026 against at most 10%."


def test_a_trend_follows_the_worst_scope_of_each_date(tmp_path):
    body = "measures: {held: {method: balance, by: category}}\nlimits: {size: {value: held, at_most: EUR 100}}"
    periods = [
        write_period(
            tmp_path,
            "partial_book: true",
            day,
            positions=positions(
                f"A,asset,loans,EUR,{loans},0,non_interest,,,,", f"B,asset,bonds,EUR,{bonds},0,non_interest,,,,"
            ),
        )
        for day, loans, bonds in (("2026-06-30", 80, 105), ("2026-09-30", 95, 90))
    ]
    report = report_of(*results(write_policy(tmp_path, body), *periods))
    (figures,) = block(section(report, "Trends"), "Each rule's worst figure, latest first").rows
    assert words(figures)[2:] == ["EUR 95 | Loans", "EUR 105 | Breach | Bonds"]
    assert len(shapes(charts(report)[0], "rect")) == 1


def test_a_limit_and_the_one_that_it_tightens_share_a_chart(tmp_path):
    regime = """
        format: 1
        id: code
        title: The code
        facts: {loss: {unit: money}, capital: {unit: money}}
        limits: {outlier: {title: Outlier test, cite: Code 1, force: binding, value: loss / capital, at_most: 15%}}
    """
    write(tmp_path / "code.yaml", regime)
    limits = "limits: {loss: {value: loss / capital, at_most: 10%}, size: {value: loss, at_most: EUR 50}}"
    losses(tmp_path, 5, 12)
    policy = write_policy(tmp_path, limits, "code.yaml")
    shared, other = charts(report_of(*results(policy, tmp_path / "2026-06-30", tmp_path / "2026-09-30")))
    assert shared.details == ("Board's limit: at most 10%; Regulator's binding rule: at most 15%",)
    assert {"Board 10%", "Regulator 15%"} <= {label.text for label in shapes(shared, "text")}
    assert (len(shapes(shared, "rect")), other.text) == (1, "Size")


def test_separate_breaches_of_one_limit_are_listed_apart(tmp_path):
    amounts = {"2026-01-31": 11, "2026-02-28": 14, "2026-03-31": 5, "2026-04-30": 12, "2026-05-31": 5}
    rows = block(section(report_of(*dated_losses(tmp_path, amounts)), "Trends"), "Breaches at earlier checks").rows
    assert [words(row)[1:4] for row in rows] == [
        ["30 Apr 2026", "30 Apr 2026", "12%"],
        ["31 Jan 2026", "28 Feb 2026", "14%"],
    ]
