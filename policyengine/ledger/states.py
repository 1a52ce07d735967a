"""Folds events into the present state of notices, actions, exceptions and duties."""

import hashlib
from collections import defaultdict
from collections.abc import Collection
from datetime import date
from typing import Any

from sqlalchemy import select

from policyengine.basics.text import in_words
from policyengine.evaluation.escalation.docket import DutyLog
from policyengine.evaluation.escalation.procedure import Procedure
from policyengine.evaluation.responses import Action, Entry, LimitException, Notice
from policyengine.ledger.journal import Kind, StoredEvent, kinds_about
from policyengine.ledger.register import Register, signature
from policyengine.ledger.tables import EVENTS


def notices(register: Register, procedure: Procedure, ids: Collection[str] | None = None) -> dict[str, Notice]:
    """One not yet acknowledged takes its addresses from `procedure`, so that mending the policy mends the notice."""
    found: dict[str, dict[str, Any]] = {}
    for event in register.events(*kinds_about("notice"), about=ids):
        notice = found.setdefault(event.subject, {})
        match event.kind:
            case "notice_raised":
                notice |= {"outside": False, "sent_to": (), "send_failure": None} | event.body["terms"]
            case "notice_released":
                body = "\n\n".join(filter(None, [notice["body"], event.body["plan"]]))
                notice |= {"state": "issued", "released": signature(event), "body": body}
            # One that was corrected while on its way is yet to be sent.
            case "notice_sent" if event.body["body_sha256"] == text_hash(notice["body"]):
                notice |= {"sent_to": (*notice["sent_to"], *event.body["to"]), "send_failure": None}
            case "notice_not_sent":
                notice["send_failure"] = event.body["note"]
            case "notice_acknowledged":
                notice |= {"state": "acknowledged", "acknowledged": signature(event)}
            case "notice_corrected":
                # A subject ends with the reporting date.
                notice["subject"] = f"{notice['subject'].rpartition(' ')[0]} {event.body['as_of']}"
                if event.body["note"]:
                    notice |= {"body": f"{event.body['note']}\n\n{notice['body']}", "sent_to": ()}
            case "notice_voided":
                notice["state"] = "void"
    for notice in found.values():
        if notice["state"] != "acknowledged":
            notice["addresses"] = procedure.addresses(notice["to"])
            if notice["sent_to"]:
                notice["send_failure"] = _left_unsent(notice, procedure)
        # An authority owes the institution no answer.
        if notice["state"] == "issued" and not notice["outside"] and notice["due"] < str(register.today):
            notice["state"] = "overdue"
    return {key: Notice(**found[key]) for key in _in_order(found)}


def text_hash(body: str) -> str:
    return hashlib.sha256(body.encode()).hexdigest()


def _left_unsent(notice: dict[str, Any], procedure: Procedure) -> str | None:
    """Why a notice that some have been sent does not count as sent."""
    reasons = []
    if unsent := [address for address in notice["addresses"] if address not in notice["sent_to"]]:
        reasons.append(notice["send_failure"] or f"it is yet to be sent to {in_words(unsent)}")
    if by_hand := [role.name for role in map(procedure.role, notice["to"]) if not role.email]:
        reasons.append(f"the policy has no address for {in_words(by_hand)}")
    return "; ".join(reasons) or None


def actions(register: Register, ids: Collection[str] | None = None) -> dict[str, Action]:
    found: dict[str, dict[str, Any]] = {}
    for event in register.events(*kinds_about("action"), about=ids):
        action = found.setdefault(event.subject, {})
        match event.kind:
            case "action_raised":
                action |= {"first_due": None, "updates": ()} | event.body["terms"]
            case "action_updated":
                if "due" in event.body["changes"]:
                    action["first_due"] = action["first_due"] or action["due"]
                action |= event.body["changes"] | {"updates": (*action["updates"], _entry(event, update_words(event)))}
            case "action_closed":
                action |= {"state": "closed", "closed": signature(event)}
    for action in found.values():
        if action["state"] == "open" and action["due"] and action["due"] < str(register.today):
            action["state"] = "overdue"
    return {key: Action(**found[key]) for key in _in_order(found)}


def update_words(event: StoredEvent) -> str:
    """What an action's update changed, and then its writer's own note."""
    changes = event.body["changes"]
    said = [f"Recorded the {name.replace('_', ' ')}." for name in ("root_cause", "plan") if name in changes]
    return " ".join([*said, *steps_in(event)]) or "Added evidence."


def steps_in(event: StoredEvent) -> list[str]:
    """Of an action's update, the sentences that tell of something done. Writing down a cause or a plan is not."""
    changes, said = event.body["changes"], []
    if "owner" in changes:
        said.append(f"Passed to {event.body['owner_name']}.")
    if "due" in changes:
        said.append(f"Now due by {changes['due']}.")
    return [*said, event.body["note"]] if event.body["note"] else said


def without(register: Register, raised: Kind, ended: Kind) -> set[str]:
    """The ids that have the one event and not the other."""
    begun, done = (select(EVENTS.c.subject).where(*register.where(kind)) for kind in (raised, ended))
    return set(register.journal.values(select(begun.except_(done).subquery())))


def exceptions(register: Register, ids: Collection[str] | None = None) -> dict[str, LimitException]:
    found: dict[str, dict[str, Any]] = {}
    for event in register.events(*kinds_about("exception"), about=ids):
        state = event.kind.removeprefix("exception_")
        signed = state if state in ("requested", "approved") else "ended"
        found.setdefault(event.subject, {}).update(event.body.get("terms", {}), state=state)
        found[event.subject][signed] = signature(event)
    for exception in found.values():
        if exception["state"] in ("requested", "approved") and exception["until"] < str(register.today):
            exception["state"] = "expired"
    return {key: LimitException(id=key, **found[key]) for key in _in_order(found)}


def duty_log(register: Register) -> DutyLog:
    started: dict[str, date] = {}
    attested: dict[str, dict[date | None, Entry]] = defaultdict(dict)
    for event in register.events(*kinds_about("duty")):
        if event.kind == "duty_started":
            started[event.subject] = event.on
        else:
            period_end = event.body["period_end"]
            attested[event.subject][date.fromisoformat(period_end) if period_end else None] = _entry(
                event, event.body["note"]
            )
    return DutyLog(started, dict(attested))


def _entry(event: StoredEvent, note: str) -> Entry:
    return Entry(by=event.by, on=event.on, note=note, evidence=event.body["evidence"])


def _in_order(ids: Collection[str]) -> list[str]:
    return sorted(ids, key=lambda each: (len(each), each))
