"""Findings, their history and people's decisions, to the result that users see."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from policyengine.basics.dates import long_date
from policyengine.basics.text import counted, in_words
from policyengine.compliance.breaches import (
    Breach,
    Breaches,
    Transition,
    advance,
    breaches_of,
    out_of_sight,
    with_breach,
    with_cures,
    with_cures_held,
)
from policyengine.compliance.changes import with_changes
from policyengine.compliance.duties import duty_dates, duty_findings
from policyengine.compliance.escalation import Cause, EscalationState, Escalator, Steps
from policyengine.compliance.exceptions import with_exception
from policyengine.compliance.history import History
from policyengine.compliance.identity import FindingIndex, lineage_in
from policyengine.compliance.member_steps import escalate_members, member_cautions, state_about
from policyengine.compliance.procedure import StepTerms
from policyengine.evaluation.responses import Action, LimitException, Notice
from policyengine.evaluation.result import Finding, Result, with_cautions
from policyengine.evaluation.status import WORST_FIRST, worst
from policyengine.evaluation.verdicts import is_within


@dataclass(frozen=True)
class Assessment:
    """A check's result, with what the next check takes over from it and what it raised."""

    result: Result
    breaches: dict[str, Breach]
    """By finding key."""
    standing: dict[str, Cause]
    """The notices and actions that the findings call for, by id."""
    raised: list[Notice | Action]
    """Those of them that are new."""
    withheld: int
    """How many more were due, and were not allowed to be raised."""


def assess(history: History, state: EscalationState, today: date) -> Assessment:
    """Return the check that `history` ends with, complete with its breaches, notices, actions and duties.

    `state` has what was raised and decided before. New deadlines count from `today`.
    """
    measured, procedure = history.now.result, history.procedure
    transitions = advance(history.breaches(), history.now, history.latest_first(), history.restated_away())
    breaches = breaches_of(transitions)
    duties = duty_dates(procedure, state.duties, today)
    findings = [
        *_in_context(history, transitions, state),
        *(duty_findings(procedure, duties, state.duties, today) if state.duties else ()),
    ]
    findings.sort(key=lambda finding: WORST_FIRST.index(finding.status))
    result = measured.model_copy(
        update={
            "checked_on": today,
            "status": worst(finding.status for finding in findings),
            "findings": tuple(findings),
            "exceptions": tuple(_exceptions_in_view(state, history.now)),
            "duties": tuple(duties),
        }
    )
    # Each set of cautions goes ahead of those added before it.
    result = with_cautions(result, out_of_sight(history.now, history.on(history.last_checked), breaches))
    result = with_cures_held(result, history.now, breaches)
    result = with_cautions(result, [*history.cautions(), *member_cautions(history)])
    result = with_changes(result, history.baselines())
    result = with_cures(result, transitions.values())
    own = Escalator(result, history, breaches, state_about(state, None))
    own.escalate()
    escalators = [own, *escalate_members(own, state)]
    standing = {item: cause for escalator in escalators for item, cause in escalator.standing_by_id().items()}
    raised = [item for escalator in escalators for item in escalator.raised]
    withheld = sum(escalator.withheld for escalator in escalators)
    return Assessment(_with_responses(result, escalators, standing), breaches, standing, raised, withheld)


def _in_context(history: History, transitions: Mapping[str, Transition], state: EscalationState) -> Iterator[Finding]:
    """Yield each finding with its breach, exception and trend, and with what its history leaves unsettled."""
    measured, steps, breaches = history.now.result, Steps(history.procedure), breaches_of(transitions)
    exceptions_of = defaultdict(list)
    for exception in state.exceptions:
        exceptions_of[state.excepted[exception.id]].append(exception)
    open_breaches = Counter(lineage_in(key) for key, breach in breaches.items() if not breach.cured_on)
    last_check = history.on(history.last_checked)
    last = last_check.by_key if last_check else {}
    for finding in measured.findings:
        key = history.now.key(finding)
        transition = transitions.get(key)
        finding = with_breach(finding, transition)
        finding = with_exception(finding, exceptions_of.get(key, ()), measured.currency)
        finding = _with_trend(finding, last.get(key), history.last_checked, measured.currency)
        if transition and transition.state == "cure_held":
            since = long_date(transition.breach.since)
            yield finding.with_remark(f"Its breach of {since} stays open, because the data is in doubt.")
            continue
        if finding.status == "not_evaluated" and finding.since:
            finding = finding.with_remark(f"Its breach of {long_date(finding.since)} stays open.")
        elif finding.status == "not_evaluated" and open_breaches[key]:
            finding = finding.with_remark(f"That leaves {counted(open_breaches[key], 'earlier breach')} open.")
        for remark in dict.fromkeys(_missing_quarters(key, steps.for_status(finding), history, breaches)):
            finding = finding.with_remark(remark)
        yield finding


def _missing_quarters(key: str, steps: Iterable[StepTerms], history: History, breaches: Breaches) -> Iterator[str]:
    for step in steps:
        unknown = history.count(key, step.when, step.after, breaches).unknown
        if unknown:
            yield (
                f"There is no result for this rule at the quarter-end of {in_words(map(str, unknown), 'or')}, so the "
                f"step due after {counted(step.after, 'quarter')} may already apply."
            )


def _with_trend(finding: Finding, last: Finding | None, last_checked: date | None, currency: str) -> Finding:
    """Return the finding, flagged if the change since the last check would breach its limit by happening again."""
    if last is None or last_checked is None or finding.value is None or last.value is None:
        return finding
    is_inside = finding.status in ("within", "warning") and finding.headroom is not None and finding.headroom >= 0
    if not is_inside or last.headroom is None or last.unit != finding.unit:
        return finding
    ahead = 2 * finding.value - last.value
    if all(is_within(word, ahead, bound) for word, bound in finding.bounds.items()):
        return finding
    remark = (
        f"It is likely to exceed the limit: it was {finding.shown(last.value, currency)} on "
        f"{long_date(last_checked)}, and the same change again would make it {finding.shown(ahead, currency)}."
    )
    return finding.with_remark(remark, likely_to_exceed=True)


def _exceptions_in_view(state: EscalationState, now: FindingIndex) -> Iterator[LimitException]:
    """Yield those requested or in force, each under the rule id and labels that its finding has now."""
    for exception in state.exceptions:
        if exception.state in ("requested", "approved"):
            yield exception.model_copy(update=_named_as(now.by_key.get(state.excepted[exception.id])))


def _named_as(finding: Finding | None) -> dict[str, object]:
    """Return the fields that tie an exception to its finding, which a new edition or a band's new label changes."""
    return {"rule": finding.rule, "scope": finding.scope} if finding else {}


def _with_responses(result: Result, escalators: Sequence[Escalator], standing: dict[str, Cause]) -> Result:
    """Return the result with the notices and actions that stand, and the name of every role that they mention."""
    procedure = escalators[0].procedure
    by_member = {escalator.member and escalator.member.institution: escalator for escalator in escalators}
    notices, actions = [], []
    for item, cause in sorted(standing.items(), key=lambda pair: (len(pair[0]), pair[0])):
        escalator = by_member[cause.member]
        findings = escalator.findings
        finding = findings.find(cause.finding)
        now = escalator.named_as(finding) if finding else {}
        if item in escalator.actions:
            remedies = finding.remedies if finding and finding.remedies else escalator.actions[item].remedies
            offenders = findings.offenders(lineage_in(cause.finding), set(cause.members)) if cause.members else None
            actions.append(
                escalator.actions[item].model_copy(update=now | {"remedies": remedies, "offenders": offenders})
            )
        elif escalator.is_shown(cause):
            notices.append(escalator.notices[item].model_copy(update=now))
    to_close = [
        action for item, action in escalators[-1].actions.items() if item not in standing and action.state != "closed"
    ]
    roles = [
        *procedure.roles,
        *(role for notice in notices for role in notice.to),
        *(action.owner for action in (*actions, *to_close)),
        *(duty.owner for duty in procedure.every_duty if duty.owner),
    ]
    return result.model_copy(
        update={
            "notices": tuple(notices),
            "actions": tuple(actions),
            "actions_to_close": tuple(to_close),
            "roles": {role: procedure.role(role).name for role in dict.fromkeys(roles)},
        }
    )
