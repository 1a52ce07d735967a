import re
from datetime import date

import icalendar

from policyengine.ledger.icalendar import calendar_text
from tests.ledger.support import JUNE, Bank


def test_long_text_is_escaped_and_folded_between_characters(tmp_path):
    bank = Bank(tmp_path)
    bank.adopt(f"duties: {{return: {{title: 'Gap; value, a\\b {'利率' * 30}', every: quarter, within: 30 days}}}}\n")
    result, later = (bank.check_all({JUNE: 1}, today=today) for today in ("2026-10-22", "2026-10-23"))
    text = calendar_text(result, result.duties)
    assert max(len(line.encode()) for line in text.split("\r\n")) <= 75
    lines = text.replace("\r\n ", "").split("\r\n")
    assert rf"SUMMARY:Gap\; value\, a\\b {'利率' * 30} (Bank)" in lines
    assert {"DTSTART;VALUE=DATE:20261030", "DTEND;VALUE=DATE:20261031"} <= set(lines)
    assert re.search("UID:[^\r]+", calendar_text(later, later.duties))[0] in lines


def test_a_calendar_with_no_duties_still_has_a_component(tmp_path):
    text = calendar_text(Bank(tmp_path).check_all({JUNE: 1}), [])
    assert re.findall(r"BEGIN:(\w+)", text) == ["VCALENDAR", "VTIMEZONE", "STANDARD"]


def test_a_calendar_reads_back_with_its_dates_and_its_text(tmp_path):
    title = "Отчёт; о риске, C:\\Returns " + "利率" * 30
    bank = Bank(tmp_path)
    bank.adopt(f"duties: {{return: {{title: '{title}', every: quarter, within: 30 days, owner: treasurer}}}}\n")
    result = bank.check_all({JUNE: 1})
    (event,) = icalendar.Calendar.from_ical(calendar_text(result, result.duties)).walk("VEVENT")
    assert (event.start, event.end, event.errors) == (date(2026, 10, 30), date(2026, 10, 31), [])
    assert event["summary"] == f"{title} (Bank)"
    assert event["description"].startswith("For the period to 2026-09-30. Owner: Treasurer.")
