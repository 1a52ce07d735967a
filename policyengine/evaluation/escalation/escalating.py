"""A period's findings, their history and what a ledger knows, to the result that users see."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from policyengine.basics.dates import long_date
from policyengine.basics.display import with_scope
from policyengine.basics.text import counted, in_words
from policyengine.evaluation.controls.judging import before_controls
from policyengine.evaluation.escalation.breaches import (
    Breach,
    Breaches,
    breaches_after,
    breaches_through,
    cured_on,
    is_held_open,
    with_course,
)
from policyengine.evaluation.escalation.cures import doubted_cures, with_doubts
from policyengine.evaluation.escalation.docket import Cause, Docket
from policyengine.evaluation.escalation.duties import duty_dates, duty_findings
from policyengine.evaluation.escalation.held_cures import with_cures_held
from policyengine.evaluation.escalation.history import History
from policyengine.evaluation.escalation.identity import Findings, lineage_in
from policyengine.evaluation.escalation.limit_changes import check_named, dates_compared, with_changes
from policyengine.evaluation.escalation.outlook import remarked, with_exception, with_trend
from policyengine.evaluation.escalation.procedure import Procedure
from policyengine.evaluation.escalation.steps import Responder, Steps
from policyengine.evaluation.responses import Action, Notice
from policyengine.evaluation.result import Finding, Result, with_cautions
from policyengine.evaluation.status import WORST_FIRST, worst


@dataclass(frozen=True)
class Escalated:
    result: Result
    breaches: dict[str, Breach]
    standing: dict[str, Cause]
    """With `breaches`, what the next check takes over."""
    raised: list[Notice | Action]
    withheld: int
    """How many more the docket did not allow to be raised."""


def escalate(
    measured: Result,
    procedure: Procedure,
    today: date,
    earlier: Sequence[Result] = (),
    breaches: Breaches | None = None,
    docket: Docket | None = None,
) -> Escalated:
    """Given the `breaches` of the last check, `earlier` need hold only that check and the quarter-ends counted."""
    has_ledger, docket = docket is not None, docket or Docket()
    measured = measured.model_copy(update={"terms": procedure.terms})
    history = History(measured, earlier, procedure.year_end)
    before = breaches_through(each for each in earlier if each.as_of < measured.as_of) if breaches is None else breaches
    breaches = breaches_after(before, history.now, docket.earlier_checks or history.latest_first())
    duties = duty_dates(procedure, docket.duties, today)
    findings = [
        *_in_context(measured, Steps(procedure), history, breaches, docket),
        *(duty_findings(procedure, duties, docket.duties, today) if docket.duties else ()),
    ]
    findings.sort(key=lambda finding: WORST_FIRST.index(finding.status))
    result = measured.model_copy(
        update={
            "checked_on": today,
            "status": worst(finding.status for finding in findings),
            "findings": tuple(findings),
            "cured": cured_on(measured.as_of, breaches),
            "exceptions": tuple(each for each in docket.exceptions if each.state in ("requested", "approved")),
            "duties": tuple(duties),
        }
    )
    result = with_cautions(result, _out_of_sight(history, breaches))
    # Before any blocking, so that a breach is listed whether its finding is shown as within or as not evaluated.
    unblocked = Findings(before_controls(measured)) if measured.unblocked_findings else history.now
    result = with_cures_held(result, (breaches[key] for key in breaches if is_held_open(key, unblocked, breaches)))
    if not has_ledger:
        result = _compared(result, history, breaches)
    responder = Responder(result, procedure, history, breaches, docket)
    responder.respond()
    standing = {item: cause for cause, item in responder.standing.items()}
    return Escalated(
        _with_responses(result, responder, standing), breaches, standing, responder.raised, responder.withheld
    )


def _in_context(
    measured: Result, steps: Steps, history: History, breaches: Breaches, docket: Docket
) -> Iterator[Finding]:
    exceptions_of = defaultdict(list)
    for exception in docket.exceptions:
        exceptions_of[docket.excepted[exception.id]].append(exception)
    open_breaches = Counter(lineage_in(key) for key, breach in breaches.items() if not breach.cured_on)
    last_check = history.on(history.last_checked)
    last = last_check.by_key if last_check else {}
    for finding in measured.findings:
        key = history.now.key(finding)
        finding = with_course(finding, breaches.get(key), measured.as_of)
        finding = with_exception(finding, exceptions_of.get(key, ()), measured.currency)
        finding = with_trend(finding, last.get(key), history.last_checked, measured.currency)
        if is_held_open(key, history.now, breaches):
            since = long_date(breaches[key].since)
            finding = remarked(finding, f"Its breach of {since} stays open, because the data is in doubt.")
        elif finding.status == "not_evaluated" and finding.since:
            finding = remarked(finding, f"Its breach of {long_date(finding.since)} stays open.")
        elif finding.status == "not_evaluated" and open_breaches[key]:
            finding = remarked(finding, f"That leaves {counted(open_breaches[key], 'earlier breach')} open.")
        for caution in dict.fromkeys(_missing_quarters(key, finding, steps, history, breaches)):
            finding = remarked(finding, caution)
        yield finding


def _missing_quarters(key: str, finding: Finding, steps: Steps, history: History, breaches: Breaches) -> Iterator[str]:
    for step in () if is_held_open(key, history.now, breaches) else steps.for_status(finding):
        if unknown := history.count(key, step.when, step.after, breaches).unknown:
            yield (
                f"There is no result for this rule at the quarter-end of {in_words(map(str, unknown), 'or')}, so the "
                f"step due after {counted(step.after, 'quarter')} may already apply."
            )


def _out_of_sight(history: History, breaches: Breaches) -> Iterator[str]:
    """Of open breaches that this check has no finding for."""
    now, last = history.now, history.on(history.last_checked)
    gone = last.lineages - now.lineages if last else set()
    still_open = {key: each for key, each in breaches.items() if not each.cured_on}
    for title in dict.fromkeys(each.title for each in still_open.values() if each.lineage in gone):
        yield f"{title} was in breach and is no longer among the rules, so no check has found it cured."
    for key, each in still_open.items():
        if now.is_off_the_list(key):
            yield (
                f"{with_scope(each.title, each.scope)}, in breach from {long_date(each.since)}, is no longer among "
                "the largest that are checked. It may still be beyond the limit, so its breach stays open."
            )


def _compared(result: Result, history: History, breaches: Breaches) -> Result:
    """With what has changed since the earlier periods. A ledger, which holds more of them, does this itself."""
    days = dates_compared(result.as_of, history.last_checked, history.year_end)
    result = with_changes(result, {check_named(day): history.results[day] for day in days if day in history.results})
    return with_doubts(result, breaches, doubted_cures(history.now, breaches, history.latest_first()))


def _with_responses(result: Result, responder: Responder, standing: dict[str, Cause]) -> Result:
    procedure, findings = responder.procedure, responder.findings.by_key
    notices, actions = [], []
    for item, cause in sorted(standing.items(), key=lambda pair: (len(pair[0]), pair[0])):
        # Under a new edition, what was raised before goes by the rule's new id.
        finding = findings.get(cause.finding)
        now: dict[str, object] = {"rule": finding.rule, "scope": finding.scope} if finding else {}
        if item in responder.actions:
            remedies = finding.remedies if finding and finding.remedies else responder.actions[item].remedies
            actions.append(responder.actions[item].model_copy(update=now | {"remedies": remedies}))
        elif responder.is_shown(cause):
            notices.append(responder.notices[item].model_copy(update=now))
    to_close = [each for item, each in responder.actions.items() if item not in standing and each.state != "closed"]
    roles = [
        *procedure.roles,
        *(role for notice in notices for role in notice.to),
        *(action.owner for action in (*actions, *to_close)),
        *(duty.owner for duty in procedure.duties if duty.owner),
    ]
    return result.model_copy(
        update={
            "notices": tuple(notices),
            "actions": tuple(actions),
            "actions_to_close": tuple(to_close),
            "roles": {role: procedure.role(role).name for role in dict.fromkeys(roles)},
        }
    )
