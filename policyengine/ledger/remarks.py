"""What a result must say of how the record came to be: restatements, changed limits, withdrawals, odd dates."""

from collections.abc import Iterator, Mapping
from datetime import date

from policyengine.basics.dates import add_months, long_date
from policyengine.basics.text import in_words, with_full_stop
from policyengine.evaluation.escalation.cures import doubted_cures, with_doubts
from policyengine.evaluation.escalation.escalating import Escalated
from policyengine.evaluation.escalation.identity import Findings
from policyengine.evaluation.escalation.limit_changes import check_named, dates_compared, with_changes
from policyengine.evaluation.result import Result, with_cautions
from policyengine.ledger.checks import StoredCheck
from policyengine.ledger.register import Register
from policyengine.ledger.restatements import caution, restated_versions, restatement, restatements
from policyengine.ledger.step_changes import narrowings

#: Long enough to reach two quarterly reports, however many checks come between.
MONTHS_SHOWN = 6


def with_remarks(register: Register, escalated: Escalated) -> Result:
    """The result as it is given out. Each set of cautions goes ahead of those added before it."""
    result, breaches = escalated.result, escalated.breaches
    check, latest = register.check(result.as_of), register.recorded_date()
    baselines = _baselines(register, check)
    result = with_cautions(result, [*_narrowed_steps(register, check, baselines), *_withdrawals(register, check)])
    result = with_changes(result, {name: register.result(each) for name, each in baselines.items()})
    erased = {key for each in restatements(register, [result.as_of]) for key in each.erased()}
    doubts = doubted_cures(Findings(result), breaches, register.findings_before(result.as_of))
    result = with_doubts(result, breaches, {key: doubt for key, doubt in doubts.items() if key not in erased})
    result = with_cautions(result, [*_after_today(register, result.as_of, latest), *_restatements(register, check)])
    result = with_cautions(result, filter(None, [register.journal.caution]))
    notes = list(result.notes)
    if check.reason:
        notes.append(
            f"This is version {check.version} of the check, recorded by {check.by} on {check.on}: {check.reason}"
        )
    not_cured = {breaches[key].breach_id for key in erased & breaches.keys()}
    return result.model_copy(
        update={
            "notes": tuple(notes),
            "cured": tuple(each for each in result.cured if each.breach_id not in not_cured),
            "actions_to_close": result.actions_to_close if result.as_of == latest else (),
            "provenance": result.provenance.model_copy(update={"ledger_head": register.journal.head}),
        }
    )


def _after_today(register: Register, as_of: date, latest: date) -> Iterator[str]:
    if latest > register.today:
        whose = "This reporting date" if latest == as_of else "The ledger's latest reporting date"
        yield f"{whose}, {latest}, is after today, {register.today}. If it is mistyped, withdraw that check."


def _baselines(register: Register, check: StoredCheck) -> dict[str, StoredCheck]:
    """The checks to compare with whose rules were not the same, by their names in a sentence."""
    days = dates_compared(check.as_of, register.date_before(check.as_of), register.procedure(check).year_end)
    baselines = {check_named(day): each for day, each in sorted(register.checks(days).items(), reverse=True)}
    baselines |= {f"version {each.version} of this check": each for each in register.versions([check.as_of])[:-1]}
    return {name: each for name, each in baselines.items() if each.procedure != check.procedure}


def _narrowed_steps(register: Register, check: StoredCheck, baselines: Mapping[str, StoredCheck]) -> list[str]:
    cautions: dict[str, str] = {}
    for name, baseline in baselines.items():
        for clause in narrowings(register.procedure(baseline), register.procedure(check)):
            cautions.setdefault(clause, f"Since {name}, {clause}.")
    return list(cautions.values())


def _restatements(register: Register, check: StoredCheck) -> Iterator[str]:
    """Later checks tell of an erased breach for some months, and of another figure if they were recorded before it."""
    for old, new in restated_versions(register):
        is_its_own = new.as_of == check.as_of
        is_recent = new.as_of < check.as_of and check.on <= add_months(new.on, MONTHS_SHOWN)
        if new.withdrawn or not (is_its_own or is_recent):
            continue
        restated = restatement(register, old, new)
        if keys := restated.erased() + (restated.moved() if is_its_own or check.number < new.number else []):
            yield caution(restated, keys)


def _withdrawals(register: Register, check: StoredCheck) -> Iterator[str]:
    for event in register.events("check_withdrawn"):
        if check.on > add_months(event.on, MONTHS_SHOWN):
            continue
        versions = [each for each in register.versions([event.subject]) if each.number < event.number]
        findings = (finding for each in versions for finding in register.measured(each.result).findings)
        breached = dict.fromkeys(finding.title for finding in findings if finding.status == "breach")
        found = f"a breach of {in_words(breached)}" if breached else "no breach"
        yield (
            f"The check as of {long_date(versions[0].as_of)}, which found {found}, was withdrawn by {event.by} on "
            f"{long_date(event.on)}: {with_full_stop(event.body['note'])}"
        )
