"""What a report takes from the ledger: the actions closed since the last one, and a history that hides no breach."""

import csv
from datetime import timedelta

from policyengine.basics.dates import add_months
from policyengine.ledger.access import Access
from policyengine.ledger.reporting import history
from policyengine.reports.contents import report_of
from policyengine.reports.folder import write_folder
from policyengine.reports.sections.responses import CLOSED_TITLE, ENDED_TITLE
from tests.ledger.support import DECEMBER, JUNE, MARCH, SEPTEMBER, day
from tests.reports.samples import block, line, section, words, workbook


def close(bank, action, today, reason=None):
    bank.ledger.update_action(action, note="Hedged", by="Treasurer", today=day(today))
    bank.ledger.close_action(action, reason=reason, by="Auditor", today=day(today))


def closed(result):
    return [action.id for action in result.actions_closed]


def test_an_action_closed_in_the_quarter_is_in_its_report_whatever_checks_came_between(bank, tmp_path):
    bank.check(MARCH, 16)
    bank.check("2026-04-30", 10)
    close(bank, "A-1", "2026-05-12")
    assert closed(bank.check("2026-05-31", 10)) == ["A-1"]
    result = bank.check(JUNE, 10)
    why = "The check as of 2026-04-30 found it within the limit."
    (action,) = result.actions_closed
    assert (action.closed.by, action.closed.on, action.closed.note) == ("Auditor", day("2026-05-12"), why)

    report = report_of(result)
    assert block(report.sections[0], CLOSED_TITLE).items == (
        f"“Reduce it”, on Value loss. Closed by Auditor on 12\u00a0May\u00a02026: “{why}”",
    )
    (row,) = block(section(report, "Corrective actions and notices"), CLOSED_TITLE).rows
    assert f"Closed by Auditor, 12 May 2026: {why}" in words(row)[1]
    assert line(workbook(result)["All actions"], "A-1")[-1] == why
    with write_folder(result, (), tmp_path / "out").with_name("actions.csv").open(encoding="utf-8-sig") as file:
        assert [(row["id"], row["closed_by"]) for row in csv.DictReader(file)] == [("A-1", "Auditor")]

    assert closed(bank.check(SEPTEMBER, 10)) == []
    assert closed(bank.ledger.report(day(JUNE))) == ["A-1"]


def test_an_action_closed_with_its_breach_still_open_says_so(bank):
    bank.check(MARCH, 16)
    close(bank, "A-1", "2026-05-12", "We accept the risk.")
    (point,) = block(report_of(bank.check(JUNE, 17)).sections[0], CLOSED_TITLE).items
    assert "which is still in breach" in point
    assert point.endswith("“We accept the risk.”")


def test_restating_the_last_quarter_hides_no_closed_action(bank):
    bank.check(MARCH, 16)
    close(bank, "A-1", "2026-04-10", "Sold the bonds.")
    bank.check(MARCH, 17, today="2026-06-01", restate="Capital was misread.")
    assert closed(bank.check(JUNE, 10)) == ["A-1"]


def test_a_quarter_recorded_with_the_next_had_no_report_of_its_own(bank):
    bank.check(DECEMBER, 16)
    close(bank, "A-1", "2026-02-01", "Sold the bonds.")
    assert closed(bank.check_all({MARCH: 10, JUNE: 10})) == ["A-1"]


def test_every_month_is_in_the_history(file_bank):
    losses = {str(add_months(day(SEPTEMBER), -back)): 10 for back in range(15)} | {"2025-11-30": 16}
    result = file_bank.check_all(losses)
    earlier = history(Access(file_bank.location))
    assert [str(past.as_of) for past in earlier] == sorted(losses)[:-1]
    (breach,) = block(section(report_of(result, earlier), "Trends"), "Breaches at earlier checks").rows
    assert words(breach)[1:4] == ["30 Nov 2025", "30 Nov 2025", "16%"]


def test_frequent_checks_are_thinned_and_every_breach_is_kept(file_bank):
    days = [day("2026-01-01") + timedelta(days=3 * step) for step in range(64)] + [day(SEPTEMBER)]
    # Three separate breaches in February, of which the second lasts two checks, and one that spans a month's end.
    breached = ["2026-02-03", "2026-02-09", "2026-02-12", "2026-02-21", "2026-03-29", "2026-04-01"]
    file_bank.check_all({str(as_of): 16 if str(as_of) in breached else 10 for as_of in days})
    earlier = {str(past.as_of): past.status for past in history(Access(file_bank.location))}
    month_ends = ["01-31", "02-27", "03-29", "04-28", "05-31"]
    recent = ["06-30", "07-03", "07-06", "07-09"]
    openings = ["02-03", "02-09", "02-21"]
    assert list(earlier) == [f"2026-{text}" for text in sorted(["01-01", *month_ends, *recent, *openings])]
    assert [as_of[5:] for as_of, status in earlier.items() if status == "breach"] == [*openings, "03-29"]


def test_an_exception_that_ended_in_the_quarter_is_in_its_report(bank):
    rule = bank.check(MARCH, 16).findings[0].rule
    asked = {"ceiling": "18%", "reason": "A hedge is coming", "by": "Treasurer"}
    bank.ledger.request_exception(rule, until=day("2026-12-31"), today=day("2026-04-20"), **asked)
    bank.ledger.decline_exception("E-1", reason="Too long", by="Chair", today=day("2026-04-21"))
    bank.ledger.request_exception(rule, until=day("2026-05-31"), today=day("2026-04-22"), **asked)
    bank.ledger.approve_exception("E-2", by="Chair", today=day("2026-04-23"))

    result = bank.check(JUNE, 10)
    assert [(each.id, each.state) for each in result.exceptions_ended] == [("E-1", "declined"), ("E-2", "expired")]
    declined, _ = block(section(report_of(result), "Corrective actions and notices"), ENDED_TITLE).rows
    assert "Declined by Chair, 21 Apr 2026: Too long" in words(declined)[1]
    assert bank.check(SEPTEMBER, 10).exceptions_ended == ()
