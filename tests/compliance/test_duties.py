import pytest

from tests.ledger.support import JUNE, MARCH, Bank, day


@pytest.mark.parametrize(
    ("terms", "year_end", "period_end", "due"),
    [
        ("every: quarter, within: 30 days", "December", "2026-09-30", "2026-10-30"),
        ("every: quarter, within: 21 days", "December", "2026-12-31", "2027-01-21"),
        ("every: month", "December", "2026-10-31", "2026-10-31"),
        ("every: half-year", "August", "2027-02-28", "2027-02-28"),
        ("every: year, within: 4 months", "June", "2026-06-30", "2026-10-31"),
    ],
)
def test_without_a_ledger_a_duty_is_listed_and_gives_no_finding(tmp_path, terms, year_end, period_end, due):
    bank = Bank(tmp_path)
    bank.adopt(f"duties: {{return: {{title: Return, {terms}}}}}\n", institution=f"year_end: {year_end}")
    result = bank.check_all({JUNE: 1}, today="2026-10-22")
    assert [(each.period_end, each.due, each.state) for each in result.duties] == [(day(period_end), day(due), "due")]
    assert [each.kind for each in result.findings] == ["limit"]


def test_what_fell_due_before_the_ledger_knew_of_it_is_not_held_against_anyone(tmp_path):
    bank = Bank(tmp_path, str(tmp_path / "ledger.db"))
    bank.check(MARCH, 1)
    bank.adopt("duties: {return: {title: Return, every: month}}\n")
    result = bank.check(JUNE, 1)
    assert (result.status, [each.due for each in result.duties]) == ("within", [day("2026-07-31")])


def test_a_duty_with_no_calendar_becomes_a_warning_after_three_months(tmp_path):
    bank = Bank(tmp_path, str(tmp_path / "ledger.db"))
    bank.adopt("  - {when: warning, notify: board}\nduties: {hedges: {title: Approve hedges}}\n")
    assert bank.check(MARCH, 1, today="2026-04-10").status == "within"
    result = bank.check(JUNE, 1, today="2026-07-11")
    assert (result.status, result.findings[0].kind, result.notices) == ("warning", "duty", ())
    bank.ledger.attest("hedges", note="None arose", by="Treasurer", today=day("2026-07-11"))
    assert bank.ledger.report(today=day("2026-07-11")).status == "within"
