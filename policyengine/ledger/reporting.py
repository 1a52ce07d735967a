"""Recorded dates as results. Writes nothing."""

from datetime import date

from sqlalchemy import select

from policyengine.basics.text import counted
from policyengine.evaluation.escalation.history import quarter_ends
from policyengine.evaluation.result import Result
from policyengine.ledger.access import Access
from policyengine.ledger.escalating import escalate_check
from policyengine.ledger.register import Register
from policyengine.ledger.remarks import with_remarks
from policyengine.ledger.tables import EVENTS

#: A report's history: so many quarter-ends, and so many of the latest checks.
QUARTERS_SHOWN, CHECKS_SHOWN = 12, 6


def result_on(register: Register, as_of: date | None = None) -> Result:
    """The latest date as it stands today; an earlier one as it stood when the next was recorded."""
    day = register.recorded_date(as_of)
    if then := _when_overtaken(register, day):
        return with_remarks(then, escalate_check(then, day))
    escalated = escalate_check(register, day)
    result = with_remarks(register, escalated)
    if not escalated.withheld:
        return result
    waiting = counted(escalated.withheld, "escalation")
    note = f"{waiting} fell due and nobody has been told; a follow-up raises what is due."
    return result.model_copy(update={"notes": (*result.notes, note)})


def history_before(register: Register, day: date) -> list[Result]:
    """For a report on that date, oldest first."""
    quarters = quarter_ends(day, register.procedure(register.check(day)).year_end, QUARTERS_SHOWN + 1)
    days = {*register.checks(quarters), *register.dates(before=day, last=CHECKS_SHOWN)} - {day}
    return [result_on(register, each) for each in sorted(days)]


def history(access: Access, as_of: date | None = None) -> list[Result]:
    with access.reading() as register:
        return history_before(register, register.recorded_date(as_of))


def escalations_due(access: Access, today: date) -> int:
    """How many notices and actions a follow-up would raise."""
    with access.reading(today) as register:
        return escalate_check(register, register.recorded_date()).withheld


def _when_overtaken(register: Register, day: date) -> Register | None:
    """As it stood just before a later date was recorded, or after this one's last review. `None` for the latest."""
    later = select(EVENTS.c.number).where(*register.where_recorded(), EVENTS.c.subject > str(day))
    if not (overtaken := register.journal.values(later)):
        return None
    reviewed = max(event.number for event in register.events("check_reviewed", about=[day]))
    own = EVENTS.c.institution == register.institution
    between = select(EVENTS.c.number).where(own, EVENTS.c.number.between(reviewed, min(overtaken) - 1))
    (last,) = register.journal.events(EVENTS.c.number == max([reviewed, *register.journal.values(between)]))
    return register.as_after(last)
