"""Recorded dates as results. Writes nothing."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta

from sqlalchemy import select

from policyengine.basics.dates import add_months, quarter_end_before
from policyengine.basics.text import counted
from policyengine.compliance.breaches import Breach
from policyengine.compliance.identity import FindingIndex
from policyengine.compliance.restatements import restatement_caution
from policyengine.evaluation.responses import Action, LimitException
from policyengine.evaluation.result import Result, with_cautions
from policyengine.groups.results import with_members
from policyengine.ledger import queries
from policyengine.ledger.access import Access
from policyengine.ledger.audit import stored_check
from policyengine.ledger.events import (
    ActionClosed,
    CheckReviewed,
    CheckWithdrawn,
    ExceptionDeclined,
    ExceptionWithdrawn,
)
from policyengine.ledger.governed_checks import with_governance
from policyengine.ledger.institution import NOT_REVIEWED, InstitutionLedger, StoredCheck
from policyengine.ledger.kept_files import not_kept_note
from policyengine.ledger.membership import changed_members, members_in_sight
from policyengine.ledger.review import MONTHS_SHOWN, assess_recorded
from policyengine.ledger.tables import EVENTS
from policyengine.ledger.updates import with_updates

#: A report's history covers so many months, and at least so many checks.
MONTHS_OF_HISTORY, FEWEST_CHECKS = 36, 11
#: Where those months hold more checks than this, only the latest three months are read in full.
MOST_READ_IN_FULL = 60

_A_DAY = timedelta(days=1)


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


def result_of_version(ledger: InstitutionLedger, check: StoredCheck) -> Result:
    """Return a version's result. One that was replaced or withdrawn is as it last stood, and says what became of it."""
    then = ledger.when_in_force(check)
    if then is ledger:
        return result_on(ledger, check.as_of)
    result, ending = result_on(then, check.as_of), ledger.ending(check)
    assert ending is not None
    fate = "withdrawn" if isinstance(ending, CheckWithdrawn) else "replaced"
    caution = f"This version of the check no longer stands. It was {fate} by {ending.by} on {ending.on}"
    return with_cautions(result, [f"{caution}: {ending.note}" if ending.note else f"{caution}."])


def history_before(ledger: InstitutionLedger, day: date) -> list[Result]:
    """Return the earlier results that a report on this date shows, oldest first.

    They are the checks of the last three years. If those are many, as with daily checks, the ones more than three
    months old are thinned to the last of each month, and the first of each breach that those would miss.
    """
    days = ledger.dates(after=add_months(day, -MONTHS_OF_HISTORY) - _A_DAY, before=day)
    if len(days) <= MOST_READ_IN_FULL:
        results = ledger.measured_on({*days, *ledger.dates(before=day, last=FEWEST_CHECKS)})
    else:
        results = _thinned(ledger, days, add_months(day, -3))
    # Only an assessment tells of a breach that doubtful data holds open.
    assessed: list[Result] = []
    for result in results:
        may_hold = result.provisional or result.awaiting_confirmation or (assessed and assessed[-1].cures_held)
        assessed.append(result_on(ledger, result.as_of) if may_hold else result)
    return assessed


def _thinned(ledger: InstitutionLedger, days: Sequence[date], in_full_from: date) -> list[Result]:
    """Return the results of the recent `days` and of each month's last, with more so that every breach has one."""
    month_ends = {(day.year, day.month): day for day in days}.values()
    kept = {days[0], *month_ends, *(day for day in days if day >= in_full_from)}
    shown = {result.as_of: FindingIndex(result) for result in ledger.measured_on(kept)}
    for key, breach in _breaches_opened(ledger, days, month_ends):
        during = (index for day, index in shown.items() if breach.since <= day < (breach.cured_on or date.max))
        if breach.since >= days[0] and not any(index.status(key) == "breach" for index in during):
            shown[breach.since] = ledger.findings(ledger.check(breach.since))
    return [shown[day].result for day in sorted(shown)]


def _breaches_opened(
    ledger: InstitutionLedger, days: Sequence[date], month_ends: Iterable[date]
) -> Iterator[tuple[str, Breach]]:
    """Yield each breach that opened in these months, with its finding's key, without reading the checks.

    A review keeps only a finding's latest breach, so the one before a recurrence is in the review before it opened.
    """
    day_before = dict(zip(days[1:], days, strict=False))
    to_read, seen = list(month_ends), set()
    while to_read:
        day = to_read.pop()
        for key, breach in (ledger.review(day) or NOT_REVIEWED).breaches.items():
            opened_this_month = (breach.since.year, breach.since.month) == (day.year, day.month)
            if opened_this_month and (key, breach.since) not in seen:
                seen.add((key, breach.since))
                yield key, breach
                if breach.is_recurrence and breach.since in day_before:
                    to_read.append(day_before[breach.since])


def last_report(ledger: InstitutionLedger, day: date) -> StoredCheck | None:
    """Return the first version of the check that the last quarterly report was on, or None if there has been none.

    It is the last check up to the quarter-end before `day`. One that was recorded no earlier than the check of `day`
    had no report of its own, and the quarter before it is taken.
    """
    year_end, recorded_on = ledger.procedure(ledger.check(day)).year_end, _first_version(ledger, day).on
    earlier = ledger.date_before(quarter_end_before(day, year_end) + _A_DAY)
    while earlier:
        check = _first_version(ledger, earlier)
        if check.on < recorded_on:
            return check
        earlier = ledger.date_before(quarter_end_before(earlier, year_end) + _A_DAY)
    return None


def _first_version(ledger: InstitutionLedger, day: date) -> StoredCheck:
    return next(check for check in ledger.versions([day]) if not check.withdrawn)


def _closed_since_last_report(ledger: InstitutionLedger, day: date) -> tuple[Action, ...]:
    if not ledger.last_number(ActionClosed):
        return ()
    closings = select(EVENTS.c.subject).where(*ledger.where(ActionClosed))
    reported = last_report(ledger, day)
    closed = ledger.journal.values(closings.where(EVENTS.c.number > (reported.number if reported else 0)))
    return tuple(queries.actions(ledger, closed).values())


def _ended_since_last_report(ledger: InstitutionLedger, day: date) -> tuple[LimitException, ...]:
    ended = [each for each in queries.exceptions(ledger).values() if each.state not in ("requested", "approved")]
    reported = last_report(ledger, day) if ended else None
    if reported is None:
        return tuple(ended)
    endings = ledger.events(ExceptionDeclined, ExceptionWithdrawn)
    ended_since = {event.subject for event in endings if event.number > reported.number}
    return tuple(
        each for each in ended if each.id in ended_since or (each.state == "expired" and each.until >= reported.on)
    )


def history(access: Access, as_of: date | None = None, version: int | None = None) -> list[Result]:
    """Return the history for a report on a date, by default the latest, or on one version of its check."""
    with access.reading() as ledger:
        then = ledger if version is None else ledger.when_in_force(stored_check(ledger, as_of, version))
        return history_before(then, then.recorded_date(as_of))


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
    result = with_governance(ledger, check, result, lambda: last_report(ledger, check.as_of))
    result = with_cautions(result, [*_after_today(ledger, result.as_of, latest), *_restatements(ledger, check)])
    members = {name: result_of_version(*member) for name, member in members_in_sight(ledger, check).items()}
    result = with_cautions(with_members(result, members), changed_members(ledger, check))
    result = with_cautions(result, filter(None, [ledger.journal.caution]))
    notes = [*result.notes, *not_kept_note(check.inputs)]
    if check.reason:
        notes.append(
            f"This is version {check.version} of the check, recorded by {check.by} on {check.on}: {check.reason}"
        )
    return result.model_copy(
        update={
            "notes": tuple(notes),
            "notices": tuple(with_updates(ledger, result.notices)),
            "actions_to_close": result.actions_to_close if result.as_of == latest else (),
            "actions_closed": _closed_since_last_report(ledger, result.as_of),
            "exceptions_ended": _ended_since_last_report(ledger, result.as_of),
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
