"""Escalates recorded checks with what the ledger knows, and keeps what that raises."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from datetime import date

from sqlalchemy import select

from policyengine.basics.dates import add_months, is_quarter_end
from policyengine.basics.text import counted
from policyengine.evaluation.docket import Cause, Docket
from policyengine.evaluation.escalation import Escalated, escalate
from policyengine.evaluation.history import quarter_ends
from policyengine.evaluation.result import Action, Notice, Result
from policyengine.ledger import restating, states
from policyengine.ledger.register import Register, Review
from policyengine.ledger.tables import EVENTS

#: A report's history: so many quarter-ends, and so many of the latest checks.
QUARTERS_SHOWN, CHECKS_SHOWN = 12, 6

MayRaise = Callable[[Cause], bool]


def _anything(cause: Cause) -> bool:
    return True


def _nothing(cause: Cause) -> bool:
    return False


def _first_steps(cause: Cause) -> bool:
    """A late period's breach is still to be told. Chasing is left to the latest check."""
    return cause.trigger not in ("overdue", "unacknowledged")


def _counted_steps(cause: Cause) -> bool:
    return bool(cause.after)


def review(register: Register, opened: Mapping[str, Cause] | None = None) -> list[Notice | Action]:
    return review_dates(register, opened=opened)[1]


def escalations_due(register: Register) -> int:
    day = register.recorded_date()
    return _escalated(register, day, _nothing, register.review(day), {}, None).withheld


def review_dates(
    register: Register,
    asked: date | None = None,
    recorded: Collection[date] = (),
    opened: Mapping[str, Cause] | None = None,
) -> tuple[Result, list[Notice | Action]]:
    """Brings the ledger up to today. Returns the result of the date `asked`, and whatever was raised.

    Dates newly `recorded` are reviewed, and the later ones that they bear on; those before `asked` are history,
    and raise nothing. `opened` are actions that a person has just added.
    """
    latest = register.recorded_date()
    asked = asked or latest
    first, procedure = min([asked, *recorded]), register.procedure()
    known = {event.subject for event in register.events("duty_started")}
    for duty in procedure.duties:
        if duty.lineage not in known:
            register.append("duty_started", duty.lineage)
    days = [first, *register.dates(after=first)]
    counted_until, unsettled = date.min, False
    fresh: dict[str, Cause] = dict(opened or {})
    raised: list[Notice | Action] = []
    results = {}
    stood: set[str] = set()
    stands: set[str] = set()
    for day, next_day in zip(days, [*days[1:], None], strict=True):
        if day in recorded and is_quarter_end(day, procedure.year_end):
            counted_until = add_months(day, 3 * procedure.quarters_counted)
        if not (day in recorded or day in (asked, latest) or unsettled or day < counted_until):
            continue
        may_raise: MayRaise = _first_steps if day == asked else _nothing if day < asked else _counted_steps
        own = register.review(day)
        escalated = _escalated(
            register, day, _anything if day == latest else may_raise, own, fresh, next_day, restated=day in recorded
        )
        for item in escalated.raised:
            keep_raised(register, item, escalated.standing[item.id])
        raised += escalated.raised
        new_ids = fresh.keys() | {item.id for item in escalated.raised}
        fresh = {item: cause for item, cause in escalated.standing.items() if item in new_ids}
        stood.update(own.standing if own else ())
        stands.update(escalated.standing)
        outcome = Review(spells=escalated.spells, standing=escalated.standing)
        if (unsettled := outcome != own) or day in recorded:
            register.keep_review(day, outcome)
        if own and day in recorded and restating.correct(register, escalated):
            escalated = _escalated(register, day, _nothing, outcome, {}, None)
        if day == asked:
            results[day] = escalated.result
    if recorded and stood - stands:
        restating.void(register, stood - stands, first)
    return _stamped(results[asked], register), raised


def keep_raised(register: Register, item: Notice | Action, cause: Cause) -> None:
    written, why = item.model_dump(mode="json"), cause.model_dump(mode="json")
    if isinstance(item, Notice):
        register.append("notice_raised", item.id, notice=written, cause=why)
    else:
        register.append("action_raised", item.id, action=written, cause=why)


def result_on(register: Register, day: date) -> Result:
    """The latest date as it stands today; an earlier one as it stood when the next was recorded. Writes nothing."""
    later = select(EVENTS.c.number).where(*register.where("check_recorded"), EVENTS.c.subject > str(day))
    if overtaken := register.journal.values(later):
        reviewed = max(event.number for event in register.events("check_reviewed", about=[day]))
        own = EVENTS.c.institution == register.institution
        before = select(EVENTS.c.number).where(own, EVENTS.c.number.between(reviewed, min(overtaken) - 1))
        (last,) = register.journal.events(EVENTS.c.number == max([reviewed, *register.journal.values(before)]))
        register = register.as_after(last)
    escalated = _escalated(register, day, _nothing, register.review(day), {}, None)
    result = escalated.result
    if escalated.withheld and not overtaken:
        waiting = counted(escalated.withheld, "escalation")
        note = f"{waiting} fell due and nobody has been told; a follow-up raises what is due."
        result = result.model_copy(update={"notes": (*result.notes, note)})
    return _stamped(result, register)


def history_before(register: Register, day: date) -> list[Result]:
    (check,) = register.checks([day]).values()
    quarters = quarter_ends(day, register.procedure(check).year_end, QUARTERS_SHOWN + 1)
    days = {*register.checks(quarters), *register.dates(before=day, last=CHECKS_SHOWN)} - {day}
    return [result_on(register, each) for each in sorted(days)]


def _escalated(
    register: Register,
    day: date,
    may_raise: MayRaise,
    own: Review | None,
    fresh: Mapping[str, Cause],
    next_day: date | None,
    restated: bool = False,
) -> Escalated:
    (check,) = register.checks([day]).values()
    procedure, last_checked = register.procedure(check), register.dates(before=day, last=1)
    nothing = Review(spells={}, standing={})
    last = register.review(max(last_checked, default=None)) or nothing
    standing = {**fresh, **(own or last).standing}
    adoptable = {**(last.standing if own and restated else {}), **(register.review(next_day) or nothing).standing}
    named = standing.keys() | adoptable.keys()
    is_latest = not register.dates(after=day, last=1)
    unclosed = states.without(register, "action_raised", "action_closed") if is_latest else set()
    docket = Docket(
        standing=standing,
        adoptable=adoptable,
        notices=states.notices(register, procedure, named),
        actions=states.actions(register, named | unclosed),
        notices_raised=register.count("notice_raised"),
        actions_raised=register.count("action_raised"),
        exceptions=list(states.exceptions(register).values()),
        duties=states.duty_log(register),
        may_raise=may_raise,
    )
    days_counted = quarter_ends(day, procedure.year_end, procedure.quarters_counted)
    earlier = register.measured_on({*last_checked, *days_counted} - {day})
    escalated = escalate(register.measured(check.result), procedure, register.today, earlier, last.spells, docket)
    changes: dict[str, object] = {} if is_latest else {"actions_to_close": ()}
    if check.reason:
        note = f"This is version {check.version} of the check, recorded by {check.by} on {check.on}: {check.reason}"
        changes["notes"] = (*escalated.result.notes, note)
    return replace(escalated, result=escalated.result.model_copy(update=changes))


def _stamped(result: Result, register: Register) -> Result:
    provenance = result.provenance.model_copy(update={"ledger_head": register.journal.head})
    return result.model_copy(update={"provenance": provenance})
