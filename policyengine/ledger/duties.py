"""Attesting duties."""

from collections.abc import Mapping
from datetime import date

from policyengine.basics.dates import add_months
from policyengine.evaluation.escalation.duties import MONTHS, duty_dates, period_end_from
from policyengine.evaluation.escalation.procedure import DutyTerms
from policyengine.evaluation.responses import DutyDate
from policyengine.ledger import states
from policyengine.ledger.acts import kept_evidence, required
from policyengine.ledger.icalendar import calendar_text
from policyengine.ledger.register import Register
from policyengine.ledger.reporting import result_on
from policyengine.ledger.reviewing import review
from policyengine.rules.naming import id_named


def by_due_date(register: Register, until: date | None) -> list[DutyDate]:
    dates = duty_dates(register.procedure(), states.duty_log(register), register.today, until)
    return sorted(dates, key=lambda each: each.due or date.max)


def calendar(register: Register, until: date | None) -> str:
    dates = by_due_date(register, until or add_months(register.today, 12))
    return calendar_text(result_on(register), dates)


def attest(
    register: Register, rule: str, *, period_end: date | None, note: str, evidence: Mapping[str, bytes] | None
) -> DutyDate:
    duties = {duty.rule: duty for duty in register.procedure().duties}
    lineages = {name: each.lineage for name, each in duties.items()}
    duty = duties[id_named(rule, lineages, "duty of the latest check", register.journal.source)]
    if duty.every:
        own = [each for each in by_due_date(register, register.today) if each.rule == duty.rule]
        period_end = _period(register, duty, duty.every, own, period_end)
    elif period_end:
        raise register.refusal(f"{duty.rule} has no calendar, and is attested when it arises; give no period")
    register.append(
        "duty_attested",
        duty.lineage,
        period_end=str(period_end) if period_end else None,
        note=required(register, note, "the attestation"),
        **kept_evidence(register, evidence),
    )
    review(register)
    return next(
        each
        for each in by_due_date(register, register.today)
        if (each.rule, each.period_end) == (duty.rule, period_end)
    )


def _period(register: Register, duty: DutyTerms, every: str, own: list[DutyDate], given: date | None) -> date:
    end = given or min(each.period_end for each in own if each.period_end and not each.attested)
    if end != (nearest := period_end_from(end, every, register.procedure().year_end)):
        raise register.refusal(f"no period of {duty.rule} ends on {end}; did you mean {nearest}?")
    if done := next((each.attested for each in own if each.period_end == end), None):
        raise register.refusal(f"{duty.rule} for {end} was attested by {done.by} on {done.on}")
    # What is due some time after a period reports on it, and so cannot be done before it ends.
    is_early = register.today < end if duty.within else register.today <= add_months(end, -MONTHS[every])
    if is_early:
        raise register.refusal(
            f"it is too early to attest {duty.rule} for the period to {end}; for an earlier period, name its end"
        )
    return end
