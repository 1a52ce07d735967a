"""Recorded dates as results. Writes nothing."""

from collections.abc import Iterator
from datetime import date

from sqlalchemy import select

from policyengine.basics.dates import add_months
from policyengine.basics.text import counted
from policyengine.compliance.history import quarter_ends
from policyengine.compliance.restatements import restatement_caution
from policyengine.evaluation.result import Result, with_cautions
from policyengine.ledger import queries
from policyengine.ledger.access import Access
from policyengine.ledger.events import CheckReviewed
from policyengine.ledger.institution import InstitutionLedger, StoredCheck
from policyengine.ledger.review import MONTHS_SHOWN, assess_recorded
from policyengine.ledger.tables import EVENTS

#: A report's history: so many quarter-ends, and so many of the latest checks.
QUARTERS_SHOWN, CHECKS_SHOWN = 12, 6


def result_on(ledger: InstitutionLedger, as_of: date | None = None) -> Result:
    """Return the latest date's result as it stands today; an earlier one as it stood when the next was recorded."""
    day = ledger.recorded_date(as_of)
    then = _when_overtaken(ledger, day)
    if then:
        return with_remarks(then, assess_recorded(then, day).result)
    assessed = assess_recorded(ledger, day)
    result = with_remarks(ledger, assessed.result)
    if not assessed.withheld:
        return result
    waiting = counted(assessed.withheld, "escalation")
    note = f"{waiting} fell due and nobody has been told; a follow-up raises what is due."
    return result.model_copy(update={"notes": (*result.notes, note)})


def history_before(ledger: InstitutionLedger, day: date) -> list[Result]:
    """Return the earlier results that a report on this date shows, oldest first."""
    quarters = quarter_ends(day, ledger.procedure(ledger.check(day)).year_end, QUARTERS_SHOWN + 1)
    days = {*ledger.checks(quarters), *ledger.dates(before=day, last=CHECKS_SHOWN)} - {day}
    return [result_on(ledger, earlier) for earlier in sorted(days)]


def history(access: Access, as_of: date | None = None) -> list[Result]:
    """Return the history for a report on a date, by default the latest."""
    with access.reading() as ledger:
        return history_before(ledger, ledger.recorded_date(as_of))


def escalations_due(access: Access, today: date) -> int:
    """Return how many notices and actions a follow-up would raise."""
    with access.reading(today) as ledger:
        return assess_recorded(ledger, ledger.recorded_date()).withheld


def _when_overtaken(ledger: InstitutionLedger, day: date) -> InstitutionLedger | None:
    """Return the ledger as it stood just before a later date was recorded, or after this one's last review.

    The latest date has not been overtaken, and gives None.
    """
    later = select(EVENTS.c.number).where(*ledger.where_recorded(), EVENTS.c.subject > str(day))
    overtaken = ledger.journal.values(later)
    if not overtaken:
        return None
    reviewed = max(event.number for event in ledger.events(CheckReviewed, about=[day]))
    own = EVENTS.c.institution == ledger.institution
    between = select(EVENTS.c.number).where(own, EVENTS.c.number.between(reviewed, min(overtaken) - 1))
    (last,) = ledger.journal.events(EVENTS.c.number == max([reviewed, *ledger.journal.values(between)]))
    return ledger.as_after(last)


def with_remarks(ledger: InstitutionLedger, result: Result) -> Result:
    """Return a result as it is given out, with what it must say of the record: restatements, odd dates, the head."""
    check, latest = ledger.check(result.as_of), ledger.recorded_date()
    result = with_cautions(result, [*_after_today(ledger, result.as_of, latest), *_restatements(ledger, check)])
    result = with_cautions(result, filter(None, [ledger.journal.caution]))
    notes = list(result.notes)
    if check.reason:
        notes.append(
            f"This is version {check.version} of the check, recorded by {check.by} on {check.on}: {check.reason}"
        )
    return result.model_copy(
        update={
            "notes": tuple(notes),
            "actions_to_close": result.actions_to_close if result.as_of == latest else (),
            "provenance": result.provenance.model_copy(update={"ledger_head": ledger.journal.head}),
        }
    )


def _after_today(ledger: InstitutionLedger, as_of: date, latest: date) -> Iterator[str]:
    if latest > ledger.today:
        whose = "This reporting date" if latest == as_of else "The ledger's latest reporting date"
        yield f"{whose}, {latest}, is after today, {ledger.today}. If it is mistyped, withdraw that check."


def _restatements(ledger: InstitutionLedger, check: StoredCheck) -> Iterator[str]:
    """Yield a caution for each restatement that bears on a check.

    Later checks tell of an erased breach for some months, and of another figure if they were recorded before it.
    """
    for old, new in queries.restated_versions(ledger):
        is_its_own = new.as_of == check.as_of
        is_recent = new.as_of < check.as_of and check.on <= add_months(new.on, MONTHS_SHOWN)
        if new.withdrawn or not (is_its_own or is_recent):
            continue
        restated = queries.restatement(ledger, old, new)
        keys = restated.erased() + (restated.moved() if is_its_own or check.number < new.number else [])
        if keys:
            yield restatement_caution(restated, keys)
