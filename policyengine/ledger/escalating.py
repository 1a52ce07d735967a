"""Escalates one recorded check with what the ledger knows. Writes nothing."""

from collections.abc import Callable, Mapping
from datetime import date
from types import MappingProxyType

from policyengine.evaluation.escalation.docket import Cause, Docket
from policyengine.evaluation.escalation.escalating import Escalated, escalate
from policyengine.evaluation.escalation.history import quarter_ends
from policyengine.ledger import states
from policyengine.ledger.checks import NOT_REVIEWED
from policyengine.ledger.register import Register

MayRaise = Callable[[Cause], bool]
#: Notices and actions, by id.
Causes = Mapping[str, Cause]
NO_CAUSES: Causes = MappingProxyType({})


def nothing(cause: Cause) -> bool:
    return False


def escalate_check(
    register: Register,
    day: date,
    may_raise: MayRaise = nothing,
    *,
    carried: Causes = NO_CAUSES,
    adoptable: Causes = NO_CAUSES,
) -> Escalated:
    """`carried` stand too, for as long as their causes hold. `adoptable` are used in place of raising the like."""
    check, last_checked = register.checks([day])[day], register.date_before(day)
    procedure, last = register.procedure(check), register.review(last_checked) or NOT_REVIEWED
    # A date reviewed before takes over actions afresh: the cure that ended them may since have been undone.
    actions_before = {item: cause for item, cause in last.standing.items() if item.startswith("A-")}
    standing = {**actions_before, **carried, **(register.review(day) or last).standing}
    named = standing.keys() | adoptable.keys() | last.standing.keys()
    is_latest = not register.dates(after=day, last=1)
    unclosed = states.without(register, "action_raised", "action_closed") if is_latest else set()
    closings = register.events("action_closed", about=named) if is_latest else ()
    notices, actions = states.notices(register, procedure, named), states.actions(register, named | unclosed)
    if register.journal.fault:
        # A review may name a notice or action that a broken chain has lost.
        standing = {item: cause for item, cause in standing.items() if item in notices or item in actions}
    docket = Docket(
        standing=standing,
        stood_before=last.standing,
        adoptable=adoptable,
        notices=notices,
        actions=actions,
        closed_as_cured={event.subject for event in closings if event.body["cured"]},
        notices_raised=register.count("notice_raised"),
        actions_raised=register.count("action_raised"),
        exceptions=list(states.exceptions(register).values()),
        excepted={event.subject: event.body["finding"] for event in register.events("exception_requested")},
        duties=states.duty_log(register),
        earlier_checks=register.findings_before(day),
        may_raise=may_raise,
    )
    days_read = {last_checked or day, *quarter_ends(day, procedure.year_end, procedure.quarters_counted)} - {day}
    earlier = register.measured_on(days_read)
    return escalate(register.measured(check.result), procedure, register.today, earlier, last.breaches, docket)
