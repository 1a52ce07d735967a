"""What the events add up to: notices, actions, exceptions, duties, restatements and breaches. Nothing here writes."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from itertools import pairwise
from typing import Any, Literal, TypeVar

from sqlalchemy import func, select

from policyengine.basics.dates import add_months
from policyengine.basics.display import show_scope
from policyengine.basics.text import in_words
from policyengine.compliance.breaches import (
    RECURS_WITHIN_MONTHS,
    Breach,
    doubted_cures,
    opened,
)
from policyengine.compliance.duties import DutyLog, duty_dates
from policyengine.compliance.identity import FindingIndex, finding_key
from policyengine.compliance.procedure import Procedure
from policyengine.compliance.restatements import Restatement
from policyengine.evaluation.records import Record
from policyengine.evaluation.responses import Action, DutyDate, Entry, LimitException, Notice, Signature
from policyengine.evaluation.result import Finding, Result
from policyengine.ledger.acts import item_id, words
from policyengine.ledger.events import (
    ActionClosed,
    ActionRaised,
    ActionUpdated,
    CheckRecorded,
    CheckWithdrawn,
    DutyAttested,
    DutyStarted,
    ExceptionApproved,
    ExceptionDeclined,
    ExceptionRequested,
    ExceptionWithdrawn,
    LedgerEvent,
    NoticeAcknowledged,
    NoticeCorrected,
    NoticeNotSent,
    NoticeRaised,
    NoticeReleased,
    NoticeSent,
    NoticeVoided,
)
from policyengine.ledger.institution import InstitutionLedger, StoredCheck
from policyengine.ledger.tables import EVENTS
from policyengine.rules.naming import id_named

Item = TypeVar("Item")

_NOTICE_EVENTS = (
    NoticeRaised, NoticeReleased, NoticeSent, NoticeNotSent, NoticeAcknowledged, NoticeCorrected, NoticeVoided,
)  # fmt: skip


# Notices.


def notices(ledger: InstitutionLedger, procedure: Procedure, ids: Collection[str] | None = None) -> dict[str, Notice]:
    """Return every notice, or those among `ids`, as it is today.

    One still to be sent takes its addresses from `procedure`, so that correcting the policy corrects the notice.
    """
    found: dict[str, Notice] = {}
    for event in ledger.events(*_NOTICE_EVENTS, about=ids):
        if isinstance(event, NoticeRaised):
            found[event.subject] = event.terms
        else:
            notice = found[event.subject]
            found[event.subject] = notice.model_copy(update=_notice_changes(notice, event))
    return {notice.id: _notice_today(notice, procedure, ledger.today) for notice in _in_order(found)}


def _notice_changes(notice: Notice, event: LedgerEvent) -> dict[str, object]:
    match event:
        case NoticeReleased():
            body = "\n\n".join(filter(None, [notice.body, event.plan]))
            return {"state": "issued", "released": event.signature(), "body": body}
        # One that was corrected while on its way is yet to be sent.
        case NoticeSent() if event.body_sha256 == text_hash(notice.body):
            sent_to = (*notice.sent_to, *event.to)
            return {"sent_to": sent_to, "send_failure": None, "awaits_sending": False, "update": event.update}
        case NoticeNotSent():
            return {
                "send_failure": event.note,
                "awaits_sending": bool(notice.acknowledged and not notice.delivered_by_hand),
            }
        case NoticeAcknowledged():
            return {
                "state": "acknowledged",
                "acknowledged": notice.acknowledged or event.signature(),
                "delivered_by_hand": event.by_hand,
                "awaits_sending": event.awaits_sending,
            }
        case NoticeCorrected():
            subject = f"{notice.subject.rpartition(' ')[0]} {event.as_of}"  # a subject ends with the reporting date
            reworded = {"body": f"{event.note}\n\n{notice.body}", "sent_to": ()} if event.note else {}
            return {"subject": subject, **reworded}
        case NoticeVoided():
            return {"state": "void"}
    return {}


def _notice_today(notice: Notice, procedure: Procedure, today: date) -> Notice:
    if notice.state != "acknowledged" or notice.awaits_sending:
        notice = notice.model_copy(update={"addresses": procedure.addresses(notice.to)})
        if notice.sent_to:
            notice = notice.model_copy(update={"send_failure": _left_unsent(notice, procedure)})
    # An authority owes the institution no answer.
    is_overdue = notice.state == "issued" and not notice.outside and notice.due < today
    return notice.model_copy(update={"state": "overdue"}) if is_overdue else notice


def _left_unsent(notice: Notice, procedure: Procedure) -> str | None:
    """Return why a notice that some of its roles have been sent has not reached the others, or None if it has."""
    unsent = [address for address in notice.addresses if address not in notice.sent_to]
    by_hand = [role.name for role in map(procedure.role, notice.to) if not role.email and not notice.acknowledged]
    reasons = []
    if unsent:
        reasons.append(notice.send_failure or f"it is yet to be sent to {in_words(unsent)}")
    if by_hand:
        reasons.append(f"the policy has no address for {in_words(by_hand)}")
    return "; ".join(reasons) or None


def text_hash(body: str) -> str:
    """Return the SHA-256 by which the ledger knows which wording of a notice was sent."""
    return hashlib.sha256(body.encode()).hexdigest()


def notice_named(ledger: InstitutionLedger, written: str) -> Notice:
    """Return the notice whose id a person has typed. An unknown id is refused."""
    return the_one(ledger, notices(ledger, ledger.procedure(), [item_id(written)]), "notice", written)


# Corrective actions.


def actions(ledger: InstitutionLedger, ids: Collection[str] | None = None) -> dict[str, Action]:
    """Return every action, or those among `ids`, as it is today."""
    found: dict[str, Action] = {}
    for event in ledger.events(ActionRaised, ActionUpdated, ActionClosed, about=ids):
        if isinstance(event, ActionRaised):
            found[event.subject] = event.terms
        else:
            action = found[event.subject]
            found[event.subject] = action.model_copy(update=_action_changes(action, event))
    for action in list(found.values()):
        if action.state == "open" and action.due and action.due < ledger.today:
            found[action.id] = action.model_copy(update={"state": "overdue"})
    return {action.id: action for action in _in_order(found)}


def _action_changes(action: Action, event: LedgerEvent) -> dict[str, object]:
    if not isinstance(event, ActionUpdated):
        return {"state": "closed", "closed": event.signature()}
    changes: dict[str, object] = {**event.changes, "updates": (*action.updates, event.entry())}
    if "due" in event.changes:
        changes |= {"due": date.fromisoformat(event.changes["due"]), "first_due": action.first_due or action.due}
    return changes


def action_named(ledger: InstitutionLedger, written: str) -> Action:
    """Return the action whose id a person has typed. An unknown id is refused."""
    return the_one(ledger, actions(ledger, [item_id(written)]), "action", written)


# Exceptions.


def exceptions(ledger: InstitutionLedger, ids: Collection[str] | None = None) -> dict[str, LimitException]:
    """Return every exception, or those among `ids`, as it is today."""
    found: dict[str, dict[str, Any]] = {}
    kinds = (ExceptionRequested, ExceptionApproved, ExceptionDeclined, ExceptionWithdrawn)
    for event in ledger.events(*kinds, about=ids):
        fields = found.setdefault(event.subject, {"id": event.subject})
        match event:
            case ExceptionRequested():
                fields.update(event.terms, state="requested", requested=event.signature())
            case ExceptionApproved():
                fields.update(state="approved", approved=event.signature())
            case ExceptionDeclined():
                fields.update(state="declined", ended=event.signature())
            case ExceptionWithdrawn():
                fields.update(state="withdrawn", ended=event.signature())
    for fields in found.values():
        if fields["state"] in ("requested", "approved") and fields["until"] < ledger.today:
            fields["state"] = "expired"
    return {fields["id"]: LimitException(**fields) for fields in _in_order(found)}


def exception_named(ledger: InstitutionLedger, written: str) -> LimitException:
    """Return the exception whose id a person has typed. An unknown id is refused."""
    return the_one(ledger, exceptions(ledger, [item_id(written)]), "exception", written)


# Duties.


def duty_log(ledger: InstitutionLedger) -> DutyLog:
    """Return when each duty became known, and what has been attested."""
    started = {event.subject: event.on for event in ledger.events(DutyStarted)}
    attested: dict[str, dict[date | None, Entry]] = defaultdict(dict)
    for event in ledger.events(DutyAttested):
        entry = Entry(by=event.by, on=event.on, note=event.note, evidence=event.evidence)
        attested[event.subject][event.period_end] = entry
    return DutyLog(started, dict(attested), _when_duties_applied(ledger))


def _when_duties_applied(ledger: InstitutionLedger) -> dict[str, dict[date, bool]]:
    """Return, by lineage, whether each duty that depends on figures applied at each check that had it."""
    applied: dict[str, dict[date, bool]] = {
        duty.lineage: {} for duty in ledger.procedure().every_duty if duty.is_conditional
    }
    for day, check in sorted(ledger.checks(ledger.dates()).items()) if applied else ():
        procedure = ledger.document(Procedure, check.procedure)
        for duty in (duty for duty in procedure.every_duty if duty.lineage in applied):
            applied[duty.lineage][day] = duty not in procedure.resting_duties
    return applied


def duties(ledger: InstitutionLedger, until: date | None) -> list[DutyDate]:
    """Return by due date the last period done, those overdue and the next due; or every one up to `until`."""
    dates = duty_dates(ledger.procedure(), duty_log(ledger), ledger.today, until)
    return sorted(dates, key=lambda duty: duty.due or date.max)


# Restatements.


def restated_versions(
    ledger: InstitutionLedger, days: Collection[date] | None = None
) -> list[tuple[StoredCheck, StoredCheck]]:
    """Return each pair of a version and the one that replaced it. Withdrawn ones are among them."""
    repeated = select(EVENTS.c.subject).where(*ledger.where(CheckRecorded)).group_by(EVENTS.c.subject)
    subjects = ledger.journal.values(repeated.having(func.count() > 1)) if days is None else days
    versions = sorted(ledger.versions(subjects), key=lambda check: (check.as_of, check.version))
    # A date recorded again after its withdrawal replaces nothing, and so gives no reason.
    return [(old, new) for old, new in pairwise(versions) if old.as_of == new.as_of and new.reason]


def restatement(ledger: InstitutionLedger, old: StoredCheck, new: StoredCheck) -> Restatement:
    """Return what one version of a check changed in the findings of the one before."""
    signed = Signature(by=new.by, on=new.on, note=new.reason)
    return Restatement(signed, ledger.findings(old), ledger.findings(new))


def restatements(
    ledger: InstitutionLedger, days: Collection[date] | None = None
) -> Iterator[tuple[StoredCheck, Restatement]]:
    """Yield each restatement of these dates, or of any, with the version that it made."""
    return ((new, restatement(ledger, old, new)) for old, new in restated_versions(ledger, days))


# Breaches, past and present.

ListedState = Literal["open", "cured", "limit_changed", "restated", "withdrawn"]


class RecordedBreach(Record):
    """One unbroken stretch in breach."""

    breach_id: str
    rule: str
    title: str
    scope: dict[str, str]
    since: date
    """The reporting date on which it opened."""
    recurring: bool
    state: ListedState
    """`limit_changed` where other rules or bands may have ended it; `restated` or `withdrawn` where its check was."""
    ended_on: date | None
    """The first reporting date on which it was no breach."""


def breaches(ledger: InstitutionLedger) -> list[RecordedBreach]:
    """Return the breaches of the checks that stand, and those that only a restated or withdrawn check found."""
    stretches = _of_standing_checks(ledger)
    for breach, state in _taken_back(ledger):
        day, own = breach.since, stretches[breach.breach_id]
        not_withdrawn = (stretch for stretch in own.values() if stretch.state != "withdrawn")
        if any(stretch.since <= day < (stretch.ended_on or date.max) for stretch in not_withdrawn):
            continue  # the checks that stand have it in breach on that date
        ending = [stretch for stretch in own.values() if stretch.since < day == stretch.ended_on]
        if ending and state != "withdrawn":
            own[ending[0].since] = ending[0].model_copy(update={"state": state})
        else:
            lately = add_months(day, -RECURS_WITHIN_MONTHS)
            recurring = any(lately <= stretch.ended_on < day for stretch in own.values() if stretch.ended_on)
            ended_on = None if state == "withdrawn" else day
            own[day] = _listed(breach.model_copy(update={"cured_on": ended_on, "is_recurrence": recurring}), state)
    found = [stretch for own in stretches.values() for stretch in own.values()]
    return sorted(found, key=lambda stretch: (stretch.since, stretch.rule, *stretch.scope.values()))


def dates_in_breach(days: Collection[date], recorded: Collection[RecordedBreach]) -> set[date]:
    """Return those of these reporting dates on which a breach stood open, whatever that date's own figures showed."""
    standing = [each for each in recorded if each.state not in ("restated", "withdrawn")]
    return {day for day in days if any(each.since <= day < (each.ended_on or date.max) for each in standing)}


def _of_standing_checks(ledger: InstitutionLedger) -> dict[str, dict[date, RecordedBreach]]:
    """Return the breaches of the checks that stand, by id and by the date on which each opened."""
    stretches: dict[str, dict[date, RecordedBreach]] = defaultdict(dict)
    for day, review in ledger.reviews():
        doubted = {}
        ended = [key for key, breach in review.breaches.items() if breach.cured_on == day]
        if ended:
            now = ledger.findings(ledger.check(day))
            doubted = doubted_cures(ended, now, ledger.findings_before(day))
        for key, breach in review.breaches.items():
            if breach.cured_on is None:
                stretches[breach.breach_id][breach.since] = _listed(breach, "open")
            elif breach.cured_on == day:
                state: ListedState = "limit_changed" if key in doubted else "cured"
                stretches[breach.breach_id][breach.since] = _listed(breach, state)
    return stretches


def _taken_back(ledger: InstitutionLedger) -> Iterator[tuple[Breach, ListedState]]:
    """Yield the breaches that were restated away or withdrawn, oldest first, as if opened on their check's date."""

    def of(findings: FindingIndex, key: str) -> Breach:
        return opened(key, findings.by_key[key], findings.result, is_recurrence=False)

    found: list[tuple[int, Breach, ListedState]] = []
    for version, restated in restatements(ledger):
        for key in restated.erased():
            state: ListedState = "limit_changed" if restated.is_by_limit(key) else "restated"
            found.append((version.number, of(restated.before, key), state))
    for event in ledger.events(CheckWithdrawn):
        last = [check for check in ledger.versions([event.subject]) if check.number < event.number][-1]
        findings = ledger.findings(last)
        keys = [key for key, finding in findings.by_key.items() if finding.status == "breach"]
        found += [(event.number, of(findings, key), "withdrawn") for key in keys]
    return ((breach, state) for _, breach, state in sorted(found, key=lambda taken: taken[0]))


def _listed(breach: Breach, state: ListedState) -> RecordedBreach:
    return RecordedBreach(
        **breach.model_dump(include={"breach_id", "rule", "title", "scope", "since"}),
        recurring=breach.is_recurrence,
        state=state,
        ended_on=breach.cured_on,
    )


# What people name.


def finding_named(ledger: InstitutionLedger, result: Result, rule: str, scope: Mapping[str, str] | None) -> Finding:
    """Return the finding that a person means by a breach's id, or by a rule and scope. Any other is refused."""
    typed_id = item_id(rule)
    for finding in result.findings:
        if finding.breach_id and finding.breach_id.upper() == typed_id:
            return finding
    lineages = {finding.rule: finding.lineage for finding in result.findings}
    rule = id_named(rule, lineages, "rule of the latest check", ledger.journal.source)
    own = [finding for finding in result.findings if finding.rule == rule]
    for finding in own:
        if finding_key("", finding.scope) == finding_key("", scope or {}):
            return finding
    example = " ".join(f"{name}={label}" for name, label in own[0].scope.items())
    remedy = f"give a scope such as {example}" if example else "give no scope"
    raise ledger.refusal(f"{rule} has no finding for {show_scope(scope) if scope else 'the whole'}; {remedy}")


def the_one(ledger: InstitutionLedger, found: Mapping[str, Item], noun: str, written: str) -> Item:
    if not found:
        raise ledger.refusal(f"there is no {noun} '{words(written)}'; look for its id in the list of {noun}s")
    return next(iter(found.values()))


def _in_order(by_id: Mapping[str, Item]) -> list[Item]:
    """Return the items in the order of their ids, with N-10 after N-9."""
    return [by_id[key] for key in sorted(by_id, key=lambda key: (len(key), key))]
