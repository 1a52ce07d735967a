"""What people do about findings: each function checks that it may be done, records it, and returns what it changed.

A refusal is an `InputError`, and leaves the ledger as it was. Checks are recorded and withdrawn in `recording`.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

from policyengine.basics.dates import add_months
from policyengine.basics.problems import suggestion
from policyengine.basics.quantities import parse_in_unit
from policyengine.basics.text import in_words
from policyengine.compliance.breaches import doubt_of_cure, is_held_open, why_held
from policyengine.compliance.duties import MONTHS, period_end_from
from policyengine.compliance.escalation import Cause
from policyengine.compliance.history import statuses_holding
from policyengine.compliance.identity import FindingIndex
from policyengine.compliance.procedure import DutyTerms
from policyengine.evaluation.calculation.arithmetic import compare
from policyengine.evaluation.responses import Action, DutyDate, LimitException, Notice
from policyengine.evaluation.result import Finding, Result
from policyengine.ledger import queries
from policyengine.ledger.acts import kept_evidence, not_before, required, same_person, words
from policyengine.ledger.events import (
    ActionClosed,
    ActionRaised,
    ActionUpdated,
    DutyAttested,
    ExceptionApproved,
    ExceptionDeclined,
    ExceptionRequested,
    ExceptionTerms,
    ExceptionWithdrawn,
    LedgerEvent,
    NoticeAcknowledged,
    NoticeReleased,
)
from policyengine.ledger.institution import InstitutionLedger
from policyengine.ledger.plan import draft_plan
from policyengine.ledger.queries import (
    action_named,
    exception_named,
    finding_named,
    notice_named,
    restatements,
)
from policyengine.ledger.reporting import result_on
from policyengine.ledger.review import BY_HAND, keep_raised, review
from policyengine.ledger.updates import current_notice
from policyengine.rules.language.limits import BOUND_SIDES, Side
from policyengine.rules.naming import id_named

# Notices.


def acknowledge(ledger: InstitutionLedger, notice_id: str, note: str | None, *, by_hand: bool = False) -> Notice:
    """Record that a notice was received, so that it is chased no more.

    One that has not been sent to all its addresses stays in the outbox, unless `by_hand` says that it was delivered
    some other way. That can also be said later.
    """
    notice = _not_void(ledger, notice_id)
    if notice.acknowledged and not (by_hand and notice.is_waiting):
        raise ledger.refusal(f"{notice.id} was acknowledged by {notice.acknowledged.by} on {notice.acknowledged.on}")
    if notice.state == "draft":
        raise ledger.refusal(f"{notice.id} is a draft, which nobody has received; release it first")
    not_before(ledger, notice.released.on if notice.released else notice.raised_on, f"{notice.id} was issued")
    is_unsent = not by_hand and any(address not in notice.sent_to for address in notice.addresses)
    ledger.append(NoticeAcknowledged(subject=notice.id, note=words(note), by_hand=by_hand, awaits_sending=is_unsent))
    return current_notice(ledger, notice.id)


def release(ledger: InstitutionLedger, notice_id: str, *, plan_of: str | None, note: str | None) -> Notice:
    """Issue a draft to an outside authority, with the plan of the action `plan_of` if one is named."""
    notice = _not_void(ledger, notice_id)
    if notice.released:
        raise ledger.refusal(f"{notice.id} was released by {notice.released.by} on {notice.released.on}")
    if notice.state != "draft":
        raise ledger.refusal(f"{notice.id} is not for an outside authority, and needs no release")
    not_before(ledger, notice.raised_on, f"{notice.id} was drafted")
    plan = None
    if plan_of:
        action = action_named(ledger, plan_of)
        if not has_a_plan(action):
            raise ledger.refusal(f"{action.id} lacks its root cause or its plan; update it first")
        plan = draft_plan(ledger, action)
    ledger.append(NoticeReleased(subject=notice.id, note=words(note), plan=plan))
    return current_notice(ledger, notice.id)


def has_a_plan(action: Action) -> bool:
    """Return whether an action is written up well enough for its plan to go to an authority."""
    return bool(action.plan and action.root_cause)


def _not_void(ledger: InstitutionLedger, notice_id: str) -> Notice:
    notice = notice_named(ledger, notice_id)
    if notice.state == "void":
        raise ledger.refusal(f"{notice.id} is void: the figures that it was raised on were restated or withdrawn")
    return notice


# Corrective actions.


def needs_correction(finding: Finding) -> bool:
    """Return whether an action may be opened for a finding."""
    return bool(finding.status in ("breach", "warning", "not_evaluated") or finding.likely_to_exceed or finding.since)


def can_be_excepted(finding: Finding) -> bool:
    """Return whether an exception may be requested for a finding."""
    return finding.force == "board" and bool(finding.bounds)


def open_action(
    ledger: InstitutionLedger,
    rule: str,
    scope: Mapping[str, str] | None,
    *,
    title: str,
    owner: str,
    due: date,
    once: bool = False,
) -> Action:
    """Open an action that no step raised, for a finding that needs correcting.

    With `once`, the same one that this person opened today is returned in place of a second, while it is open.
    """
    result = result_on(ledger)
    finding = finding_named(ledger, result, rule, scope)
    if not needs_correction(finding):
        raise ledger.refusal(f"{finding.rule} is {finding.status.replace('_', ' ')}, so there is nothing to correct")
    action = Action(
        id=f"A-{ledger.count(ActionRaised) + 1}",
        rule=finding.rule,
        scope=finding.scope,
        title=required(ledger, title, "the action's title"),
        owner=_role(ledger, owner),
        due=_ahead(ledger, due),
        cite=finding.cite,
        state="open",
        raised_on=ledger.today,
        remedies=finding.remedies,
    )
    for raised in ledger.events(ActionRaised) if once else ():
        if _is_just_done(ledger, raised) and raised.terms.model_copy(update={"id": action.id}) == action:
            twin = action_named(ledger, raised.subject)
            if not twin.closed:
                return twin
    is_in_breach = finding.since is not None and finding.status != "not_evaluated"
    trigger = "breach" if is_in_breach else "likely_to_exceed" if finding.status == "within" else finding.status
    key = FindingIndex(result).key(finding)
    cause = Cause.model_validate({"finding": key, "step": f"{BY_HAND}|{action.id}", "trigger": trigger})
    keep_raised(ledger, action, cause, result.as_of)
    review(ledger, carried={action.id: cause})
    return action


def update_action(
    ledger: InstitutionLedger,
    action_id: str,
    *,
    note: str | None,
    root_cause: str | None,
    plan: str | None,
    owner: str | None,
    due: date | None,
    evidence: Mapping[str, bytes] | None,
) -> Action:
    """Record an action's cause, plan, progress or evidence. What is None stays as it is."""
    action = _still_open(ledger, action_id)
    given = {
        "root_cause": words(root_cause),
        "plan": words(plan),
        "owner": owner and _role(ledger, owner),
        "due": due if due == action.due else due and _ahead(ledger, due),
    }
    changes = {name: str(value) for name, value in given.items() if value and value != getattr(action, name)}
    if "due" in changes and action.due and not words(note):
        raise ledger.refusal(f"moving the due date of {action.id} needs a note that says why")
    if not (changes or words(note) or evidence):
        raise ledger.refusal(f"this changes nothing in {action.id}; give a note, root cause, plan or evidence")
    owner_name = ledger.procedure().role(changes["owner"]).name if "owner" in changes else None
    files = kept_evidence(ledger, evidence)
    ledger.append(ActionUpdated(subject=action.id, changes=changes, owner_name=owner_name, note=words(note), **files))
    return action_named(ledger, action.id)


def close_action(ledger: InstitutionLedger, action_id: str, *, reason: str | None, note: str | None) -> Action:
    """Close an action. It needs a second person, and either a cure or a reason."""
    action = _still_open(ledger, action_id)
    (raised,) = ledger.events(ActionRaised, about=[action.id])
    workers = [update.by for update in action.updates]
    if raised.cause.step.startswith(BY_HAND):
        workers.append(raised.by)
    if not action.updates:
        raise ledger.refusal(f"nobody has recorded any work on {action.id}; one person updates it, another closes it")
    if any(same_person(ledger.by, worker) for worker in workers):
        others = in_words(dict.fromkeys(workers))
        raise ledger.refusal(f"closing {action.id} needs a second person: someone other than {others}")
    result = result_on(ledger)
    doubt = _doubt(ledger, result, raised)
    if doubt and not words(reason):
        raise ledger.refusal(f"{doubt}; to close {action.id} now, give a reason")
    is_duty = raised.cause.finding in {duty.lineage for duty in result.duties}
    proof = "The duty has been attested." if is_duty else f"The check as of {result.as_of} found it within the limit."
    told = [None if doubt else proof, words(reason), words(note)]
    ledger.append(ActionClosed(subject=action.id, note=" ".join(filter(None, told)), cured=not doubt))
    return action_named(ledger, action.id)


def _doubt(ledger: InstitutionLedger, result: Result, raised: ActionRaised) -> str | None:
    """Return why the latest result is no ground for closing the action, or None if it is one."""
    key, rule = raised.cause.finding, raised.terms.rule
    not_cured = f"no later check has found {rule} back within its limit"
    if raised.cause.member:
        return (
            not_cured
            if raised.subject in (action.id for action in result.actions)
            else _doubt_at_member(ledger, raised)
        )
    last_review = ledger.review(result.as_of)
    if last_review and is_held_open(key, FindingIndex(result), last_review.breaches):
        return f"{rule} does not count as cured, since the latest data {why_held(result)}"
    if any(action.id == raised.subject for action in result.actions):
        return not_cured
    if key in {duty.lineage for duty in result.duties}:
        return None
    erased = _restated_away(ledger, raised.subject, key)
    if erased:
        return f"{rule} does not count as cured, since its breach of {erased} was restated"
    findings, latest = FindingIndex(result), ledger.check()
    finding = findings.by_key.get(key)
    # A warning may lie beyond the bound, where the rule spares it.
    if findings.status(key) not in ("within", "warning") or (finding and (finding.headroom or 0) < 0):
        return not_cured
    raised_by = ledger.as_after(raised).check(raised.as_of)
    if latest.as_of < raised_by.as_of and latest.number < raised.number:
        return not_cured  # its check was withdrawn, which leaves an older one the latest
    doubt = doubt_of_cure(key, ledger.findings(raised_by), findings)
    return doubt and f"{rule} does not count as cured, since {doubt}"


def _doubt_at_member(ledger: InstitutionLedger, raised: ActionRaised) -> str | None:
    """Return why a member's finding, which no longer calls for the group's action, does not count as cured; or None."""
    key, rule, member = raised.cause.finding, raised.terms.rule, raised.cause.member
    then = ledger.as_after(raised)
    first, last = then.about(then.check(raised.as_of), member), ledger.about(ledger.check(), member)
    if first is None or last is None:
        return f"{rule} does not count as cured, since the member has left the group"
    (holder, latest), findings = last, last[0].findings(last[1])
    finding = findings.by_key.get(key)
    if findings.status(key) not in ("within", "warning") or (finding and (finding.headroom or 0) < 0):
        return f"no later check has found {rule} back within its limit"
    found_on = holder.checks([raised.as_of]).get(raised.as_of)
    is_borne_out = found_on and holder.findings(found_on).status(key) in statuses_holding(raised.cause.trigger)
    if latest.as_of <= raised.as_of or not is_borne_out:
        return f"{rule} does not count as cured, since the member's check of {raised.as_of} was restated or withdrawn"
    doubt = doubt_of_cure(key, first[0].findings(first[1]), findings)
    return doubt and f"{rule} does not count as cured, since {doubt}"


def _restated_away(ledger: InstitutionLedger, action_id: str, key: str) -> date | None:
    """Return the date whose restatement erased the action's breach, unless that has been found again since."""
    for version, restated in restatements(ledger):
        day = version.as_of
        stood = replace(ledger, up_to=version.number).review(day)
        if stood and action_id in stood.standing and key in restated.erased():
            since = ledger.checks([day, *ledger.dates(after=day)]).values()
            if all(ledger.findings(check).status(key) != "breach" for check in since):
                return day
    return None


def _still_open(ledger: InstitutionLedger, action_id: str) -> Action:
    action = action_named(ledger, action_id)
    if action.closed:
        raise ledger.refusal(f"{action.id} was closed by {action.closed.by} on {action.closed.on}")
    last = action.updates[-1].on if action.updates else action.raised_on
    not_before(ledger, last, f"{action.id} was {'updated' if action.updates else 'raised'}")
    return action


def _role(ledger: InstitutionLedger, role: str) -> str:
    procedure = ledger.procedure()
    known = {*procedure.roles, *(told for step in procedure.steps for told in step.notify)}
    known |= {step.action.owner for step in procedure.steps if step.action}
    if known and role not in known:
        raise ledger.refusal(f"the policy has no role '{role}'{suggestion(role, sorted(known))}")
    return required(ledger, role, "the owner")


def _is_just_done(ledger: InstitutionLedger, event: LedgerEvent) -> bool:
    """Return whether this person did it today, so that the same again is a repeat and not a second one."""
    return event.on == ledger.today and same_person(event.by, ledger.by)


def _ahead(ledger: InstitutionLedger, due: date) -> date:
    if due < ledger.today:
        raise ledger.refusal(f"the due date {due} has passed; give {ledger.today} or later")
    return due


# Exceptions.


def request_exception(
    ledger: InstitutionLedger,
    rule: str,
    scope: Mapping[str, str] | None,
    *,
    ceiling: str,
    until: date,
    reason: str,
    once: bool = False,
) -> LimitException:
    """Ask for leave to stand beyond one of the board's limits, up to a ceiling and until a date.

    With `once`, the same request that this person made today is returned in place of a second, while it is undecided.
    """
    result = result_on(ledger)
    finding = finding_named(ledger, result, rule, scope)
    if finding.force != "board":
        kind = "binding limit" if finding.force == "binding" else finding.force
        raise ledger.refusal(f"{finding.rule} is a regulator's {kind}, and only the board's limits can be excepted")
    if not finding.bounds:
        raise ledger.refusal(f"{finding.rule} has no figure and bound in the latest check, so it cannot be excepted")
    if until < ledger.today:
        raise ledger.refusal(f"an exception until {until} would have run out; give {ledger.today} or later")
    level, side = _ceiling(ledger, ceiling, finding, result)
    _within_the_regulators(ledger, level, side, finding, result)
    exception_id = f"E-{ledger.count(ExceptionRequested) + 1}"
    terms = ExceptionTerms(
        **finding.model_dump(include={"rule", "title", "lineage", "scope"}),
        ceiling=level,
        shown_ceiling=finding.shown(level, result.currency),
        bound=side,
        until=until,
    )
    key, reason = FindingIndex(result).key(finding), required(ledger, reason, "the reason")
    for asked in ledger.events(ExceptionRequested) if once else ():
        if _is_just_done(ledger, asked) and (asked.terms, asked.note) == (terms, reason):
            twin = exception_named(ledger, asked.subject)
            if twin.state == "requested":
                return twin
    ledger.append(ExceptionRequested(subject=exception_id, terms=terms, finding=key, note=reason))
    return exception_named(ledger, exception_id)


def approve_exception(ledger: InstitutionLedger, exception_id: str, note: str | None) -> LimitException:
    """Approve another person's request. The finding stays a breach, and its notices pause."""
    exception = _in_state(ledger, exception_id, "requested")
    if same_person(ledger.by, exception.requested.by):
        raise ledger.refusal(f"{exception.requested.by} requested {exception.id}, so a second person must approve it")
    ledger.append(ExceptionApproved(subject=exception.id, note=words(note)))
    review(ledger)
    return exception_named(ledger, exception.id)


def decline_exception(ledger: InstitutionLedger, exception_id: str, reason: str) -> LimitException:
    """Turn down a request."""
    exception = _in_state(ledger, exception_id, "requested")
    ledger.append(ExceptionDeclined(subject=exception.id, note=required(ledger, reason, "the reason")))
    return exception_named(ledger, exception.id)


def withdraw_exception(ledger: InstitutionLedger, exception_id: str, reason: str) -> LimitException:
    """Take back a request, or end an exception early, in which case notices resume at once."""
    exception = _in_state(ledger, exception_id, "requested", "approved")
    ledger.append(ExceptionWithdrawn(subject=exception.id, note=required(ledger, reason, "the reason")))
    review(ledger)
    return exception_named(ledger, exception.id)


def _in_state(ledger: InstitutionLedger, exception_id: str, *allowed: str) -> LimitException:
    exception = exception_named(ledger, exception_id)
    if exception.state not in allowed:
        raise ledger.refusal(f"{exception.id} is {exception.state}; expected one that is {' or '.join(allowed)}")
    last = exception.approved or exception.requested
    not_before(ledger, last.on, f"{exception.id} was {exception.state}")
    return exception


def _ceiling(ledger: InstitutionLedger, written: str, finding: Finding, result: Result) -> tuple[float, Side]:
    """Return a typed ceiling's value, and which of the limit's bounds it lies beyond."""
    try:
        quantity = parse_in_unit(written, finding.unit or "number")
    except ValueError as error:
        raise ledger.refusal(f"ceiling: {error}") from None
    if quantity.currency not in (None, result.currency):
        raise ledger.refusal(f"the ceiling is in {quantity.currency}; give it in {result.currency}")
    for word, bound in finding.bounds.items():
        if compare(">" if BOUND_SIDES[word] == "upper" else "<", quantity.value, bound):
            return quantity.value, BOUND_SIDES[word]
    limit = finding.shown_limit(result.currency)
    raise ledger.refusal(f"a ceiling of {quantity} excepts nothing, as the limit is {limit}; give one beyond it")


def _within_the_regulators(
    ledger: InstitutionLedger, level: float, side: Side, finding: Finding, result: Result
) -> None:
    """Refuse a ceiling beyond the binding limit that the board's limit tightens."""
    tightened = ledger.procedure().tightens.get(finding.rule)
    for theirs in result.findings:
        if (theirs.rule, theirs.scope, theirs.force) != (tightened, finding.scope, "binding"):
            continue
        for word, bound in theirs.bounds.items():
            if BOUND_SIDES[word] == side and compare(">" if side == "upper" else "<", level, bound):
                raise ledger.refusal(
                    f"the ceiling is beyond {theirs.rule}, a binding limit of {theirs.shown_limit(result.currency)}, "
                    "which cannot be excepted; give one within it"
                )


# Duties.


def attest(
    ledger: InstitutionLedger, rule: str, *, period_end: date | None, note: str, evidence: Mapping[str, bytes] | None
) -> DutyDate:
    """Record a duty as done for a period, by default the oldest that is outstanding."""
    procedure, listed = ledger.procedure(), queries.duties(ledger, ledger.today)
    still_owed = {dated.rule for dated in listed if not dated.attested}
    duties = {duty.rule: duty for duty in procedure.every_duty if duty in procedure.duties or duty.rule in still_owed}
    lineages = {name: duty.lineage for name, duty in duties.items()}
    duty = duties[id_named(rule, lineages, "duty of the latest check", ledger.journal.source)]
    if duty.every:
        own = [dated for dated in listed if dated.rule == duty.rule]
        period_end = _period(ledger, duty, duty.every, own, period_end)
    elif period_end:
        raise ledger.refusal(f"{duty.rule} has no calendar, and is attested when it arises; give no period")
    note = required(ledger, note, "the attestation")
    files = kept_evidence(ledger, evidence)
    ledger.append(DutyAttested(subject=duty.lineage, period_end=period_end, note=note, **files))
    review(ledger)
    return next(
        dated
        for dated in queries.duties(ledger, ledger.today)
        if (dated.rule, dated.period_end) == (duty.rule, period_end)
    )


def _period(ledger: InstitutionLedger, duty: DutyTerms, every: str, own: list[DutyDate], given: date | None) -> date:
    """Return the end of the period to attest. One that is done, not yet begun or not on the calendar is refused."""
    end = given or min(dated.period_end for dated in own if dated.period_end and not dated.attested)
    nearest = period_end_from(end, every, ledger.procedure().year_end)
    if end != nearest:
        raise ledger.refusal(f"no period of {duty.rule} ends on {end}; did you mean {nearest}?")
    done = next((dated.attested for dated in own if dated.period_end == end), None)
    if done:
        raise ledger.refusal(f"{duty.rule} for {end} was attested by {done.by} on {done.on}")
    # What is due some time after a period reports on it, and so cannot be done before it ends.
    is_early = ledger.today < end if duty.within else ledger.today <= add_months(end, -MONTHS[every])
    if is_early:
        raise ledger.refusal(
            f"it is too early to attest {duty.rule} for the period to {end}; for an earlier period, name its end"
        )
    return end
