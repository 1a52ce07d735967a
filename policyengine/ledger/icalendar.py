"""Duties as an iCalendar file (RFC 5545), which calendar programs import."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from datetime import timedelta

from policyengine.basics.text import without_controls
from policyengine.evaluation.responses import DutyDate
from policyengine.evaluation.result import Result

_LINE_OCTETS = 75
#: A calendar must hold some component, and this one shows nothing.
_NO_EVENTS = (
    *("BEGIN:VTIMEZONE", "TZID:UTC", "BEGIN:STANDARD", "DTSTART:19700101T000000"),
    *("TZOFFSETFROM:+0000", "TZOFFSETTO:+0000", "END:STANDARD", "END:VTIMEZONE"),
)


def calendar_text(result: Result, duties: Iterable[DutyDate]) -> str:
    """Return a calendar with an all-day event on each due date. Importing it again updates them, and adds no copies."""
    events = []
    for duty in duties:
        if duty.due is None:
            continue
        identity = hashlib.sha256(f"{result.institution}\n{duty.lineage}\n{duty.period_end}".encode()).hexdigest()
        owner = f" Owner: {result.roles.get(duty.owner, duty.owner)}." if duty.owner else ""
        marked = "" if duty.state == "due" else f"{duty.state.capitalize()}: "
        events += [
            "BEGIN:VEVENT",
            f"UID:{identity[:32]}@policyengine.invalid",
            f"DTSTAMP:{result.checked_on:%Y%m%d}T000000Z",
            f"DTSTART;VALUE=DATE:{duty.due:%Y%m%d}",
            f"DTEND;VALUE=DATE:{duty.due + timedelta(days=1):%Y%m%d}",
            f"SUMMARY:{_text(f'{marked}{duty.title} ({result.institution_name})')}",
            f"DESCRIPTION:{_text(f'For the period to {duty.period_end}.{owner} {duty.rule}: {duty.cite}')}",
            "TRANSP:TRANSPARENT",
            "END:VEVENT",
        ]
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//policyengine//duties//EN", *(events or _NO_EVENTS)]
    return "".join(f"{part}\r\n" for line in [*lines, "END:VCALENDAR"] for part in _folded(line))


def _text(words: str) -> str:
    # The icalendar package would do this too, but it writes the \N of a path such as C:\New as a line break.
    return re.sub(r"([\\;,])", r"\\\1", without_controls(words))


def _folded(line: str) -> Iterator[str]:
    part = ""
    for character in line:
        if len((part + character).encode()) > _LINE_OCTETS:
            yield part
            part = " "
        part += character
    yield part
