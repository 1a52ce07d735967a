"""Brings the ledger up to today: escalates the dates that need it, and keeps what that raises."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

from policyengine.basics.dates import add_months, is_quarter_end
from policyengine.evaluation.escalation.docket import Cause
from policyengine.evaluation.escalation.escalating import Escalated
from policyengine.evaluation.responses import Action, Notice
from policyengine.ledger import restating
from policyengine.ledger.checks import NOT_REVIEWED, Review
from policyengine.ledger.escalating import NO_CAUSES, Causes, MayRaise, escalate_check, nothing
from policyengine.ledger.register import Register


@dataclass(frozen=True)
class Reviewed:
    asked: Escalated
    raised: list[Notice | Action]
    """At any date."""


def review(
    register: Register,
    asked: date | None = None,
    *,
    recorded: Collection[date] = (),
    starting: date | None = None,
    carried: Causes = NO_CAUSES,
    adoptable: Causes = NO_CAUSES,
) -> Reviewed:
    """Reviews the latest date, the one `asked`, those newly `recorded` or `starting`, and those that they bear on.

    Dates before `asked`, which is by default the latest, are history and raise nothing. `carried` and `adoptable`
    are as for `escalate_check`.
    """
    latest, procedure = register.recorded_date(), register.procedure()
    asked = asked or latest
    first = min(starting or asked, asked, *recorded)
    _start_duties(register)
    days = [first, *register.dates(after=first)]
    restated = [day for day in recorded if register.review(day)]
    counted_until, is_unsettled = date.min, False
    escalations: dict[date, Escalated] = {}
    raised: list[Notice | Action] = []
    stood: set[str] = set()
    stands: set[str] = set()
    for day, next_day in zip(days, [*days[1:], None], strict=True):
        if day in recorded and is_quarter_end(day, procedure.year_end):
            counted_until = add_months(day, 3 * procedure.quarters_counted)
        if not (day in recorded or day in (first, asked, latest) or is_unsettled or day < counted_until):
            continue
        own = register.review(day)
        is_restated = day in restated
        neighbours = [register.date_before(day), next_day] if is_restated else [next_day]
        escalated = escalate_check(
            register,
            day,
            _may_raise(day, asked, latest),
            carried=carried,
            adoptable={**adoptable, **standing_on(register, neighbours)},
        )
        for item in escalated.raised:
            keep_raised(register, item, escalated.standing[item.id], day)
        raised += escalated.raised
        new_ids = carried.keys() | {item.id for item in escalated.raised}
        carried = {item: cause for item, cause in escalated.standing.items() if item in new_ids}
        stood.update(own.standing if own else ())
        stands.update(escalated.standing)
        outcome = Review(breaches=escalated.breaches, standing=escalated.standing)
        if outcome != own or day in recorded:
            register.keep_review(day, outcome)
        # Whether a later cure holds depends on the failures at the check that last found the breach.
        is_open = any(not breach.cured_on for breach in outcome.breaches.values())
        is_unchecked = bool(escalated.result.cures_held) or escalated.result.status == "not_evaluated"
        is_unsettled = outcome != own or (is_open and (is_restated or (is_unsettled and is_unchecked)))
        if is_restated and restating.correct(register, escalated):
            escalated = escalate_check(register, day)
        if day == asked:
            escalations[day] = escalated
    if recorded or starting:
        # A cure leaves a notice standing for the dates of its breach. Only a restatement takes it from every date.
        restating.void(register, stood - stands)
    for day in restated:
        restating.redate(register, day, "restated")
    if any(day != asked for day in restated):
        escalations[asked] = escalate_check(register, asked)  # with its notices as they now read
    return Reviewed(escalations[asked], raised)


def standing_on(register: Register, days: Collection[date | None]) -> dict[str, Cause]:
    reviews = (register.review(day) or NOT_REVIEWED for day in days)
    return {item: cause for each in reviews for item, cause in each.standing.items()}


def keep_raised(register: Register, item: Notice | Action, cause: Cause, as_of: date) -> None:
    register.append(
        "notice_raised" if isinstance(item, Notice) else "action_raised",
        item.id,
        as_of=str(as_of),
        terms=item.model_dump(mode="json", exclude_defaults=True),
        cause=cause.model_dump(mode="json"),
    )


def _start_duties(register: Register) -> None:
    known = {event.subject for event in register.events("duty_started")}
    for duty in register.procedure().duties:
        if duty.lineage not in known:
            register.append("duty_started", duty.lineage)


def _may_raise(day: date, asked: date, latest: date) -> MayRaise:
    if day == latest:
        return lambda cause: True
    if day == asked:
        # A late period's breach is still to be told. Chasing is left to the latest check.
        return lambda cause: cause.trigger not in ("overdue", "unacknowledged")
    # A late period may complete a later date's count of quarters.
    return (lambda cause: bool(cause.after)) if day > asked else nothing
