"""What a result must say of how the record came to be: restatements, changed limits, withdrawals, odd dates."""

from collections.abc import Iterator

from policyengine.basics.dates import add_months, quarter_end_before
from policyengine.basics.display import with_scope
from policyengine.basics.text import in_words, with_full_stop
from policyengine.evaluation.escalation.escalating import Escalated
from policyengine.evaluation.result import Result, with_cautions
from policyengine.ledger.checks import StoredCheck
from policyengine.ledger.limit_changes import changes, doubted_cures, steps_dropped
from policyengine.ledger.register import Register

#: Long enough to reach two quarterly reports, however many checks come between.
WITHDRAWAL_SHOWN_MONTHS = 6


def with_remarks(register: Register, escalated: Escalated) -> Result:
    """The result as it is given out."""
    result = escalated.result
    check, latest = register.check(result.as_of), register.recorded_date()
    doubts = doubted_cures(register, result.as_of, escalated.breaches)
    not_cured = {escalated.breaches[key].breach_id: doubt for key, doubt in doubts.items()}
    cautions = [
        *(
            f"{with_scope(each.rule, each.scope)}, in breach from {each.since}, is no longer a breach under the "
            f"rules as they now stand. It is not counted as cured: {not_cured[each.breach_id]}."
            for each in result.cured
            if each.breach_id in not_cured
        ),
        *_changed_limits(register, check),
        *_withdrawals(register, check),
    ]
    if latest > register.today:
        whose = "This reporting date" if latest == result.as_of else "The ledger's latest reporting date"
        early = f"{whose}, {latest}, is after today, {register.today}. If it is mistyped, withdraw that check."
        cautions.insert(0, early)
    result = with_cautions(result, cautions)
    notes = list(result.notes)
    if check.reason:
        notes.append(
            f"This is version {check.version} of the check, recorded by {check.by} on {check.on}: {check.reason}"
        )
    return result.model_copy(
        update={
            "notes": tuple(notes),
            "cured": tuple(each for each in result.cured if each.breach_id not in not_cured),
            "actions_to_close": result.actions_to_close if result.as_of == latest else (),
            "provenance": result.provenance.model_copy(update={"ledger_head": register.journal.head}),
        }
    )


def _changed_limits(register: Register, check: StoredCheck) -> Iterator[str]:
    """The last quarter-end counts too, so that an interim check cannot keep a change from the board's report."""
    quarter_end = quarter_end_before(check.as_of, register.procedure(check).year_end)
    earlier = register.checks({quarter_end, register.date_before(check.as_of) or quarter_end})
    baselines = {f"the check as of {day}": each for day, each in sorted(earlier.items(), reverse=True)}
    baselines |= {f"version {each.version} of this check": each for each in register.versions([check.as_of])[:-1]}
    told = set()
    for name, baseline in baselines.items():
        if baseline.rules == check.rules:
            continue
        in_limits = changes(register.limits(baseline), register.limits(check))
        for change in (*in_limits, *steps_dropped(register.procedure(baseline), register.procedure(check))):
            if change not in told:
                told.add(change)
                yield f"Since {name}, {change}."


def _withdrawals(register: Register, check: StoredCheck) -> Iterator[str]:
    for event in register.events("check_withdrawn"):
        if check.on > add_months(event.on, WITHDRAWAL_SHOWN_MONTHS):
            continue
        versions = [each for each in register.versions([event.subject]) if each.number < event.number]
        findings = (finding for each in versions for finding in register.measured(each.result).findings)
        breached = dict.fromkeys(finding.rule for finding in findings if finding.status == "breach")
        found = f"a breach of {in_words(breached)}" if breached else "no breach"
        yield (
            f"The check as of {event.subject}, which found {found}, was withdrawn by {event.by} on {event.on}: "
            + with_full_stop(event.body["note"])
        )
