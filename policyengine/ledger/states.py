"""Folds events into the present state of notices, actions, exceptions and duties."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from typing import Any

from sqlalchemy import select

from policyengine.evaluation.docket import DutyLog
from policyengine.evaluation.procedure import Procedure
from policyengine.evaluation.responses import Action, Entry, LimitException, Notice, Signature
from policyengine.ledger.journal import Kind, StoredEvent
from policyengine.ledger.register import Register
from policyengine.ledger.tables import EVENTS

_OF_NOTICES: tuple[Kind, ...] = (
    "notice_raised",
    "notice_released",
    "notice_sent",
    "notice_not_sent",
    "notice_acknowledged",
    "notice_corrected",
    "notice_voided",
)
_OF_EXCEPTIONS: tuple[Kind, ...] = (
    "exception_requested",
    "exception_approved",
    "exception_declined",
    "exception_withdrawn",
)


def notices(register: Register, procedure: Procedure, ids: Collection[str] | None = None) -> dict[str, Notice]:
    """One not yet acknowledged takes its addresses from `procedure`, so that mending the policy mends the notice."""
    found: dict[str, dict[str, Any]] = {}
    for event in register.events(*_OF_NOTICES, about=ids):
        notice = found.setdefault(event.subject, {})
        match event.kind:
            case "notice_raised":
                notice |= event.body["notice"]
            case "notice_released":
                body = "\n\n".join(filter(None, [notice["body"], event.body["plan"]]))
                notice |= {"state": "issued", "released": _signature(event), "body": body}
            case "notice_sent":
                notice |= {"sent_to": (*notice["sent_to"], *event.body["to"]), "send_failure": None}
            case "notice_not_sent":
                notice["send_failure"] = event.body["reason"]
            case "notice_acknowledged":
                notice |= {"state": "acknowledged", "acknowledged": _signature(event)}
            case "notice_corrected":
                notice |= {"body": f"{event.body['note']}\n\n{notice['body']}", "sent_to": ()}
            case "notice_voided":
                notice["state"] = "void"
    for notice in found.values():
        if notice["state"] != "acknowledged":
            notice["addresses"] = procedure.addresses(notice["to"])
        # An authority owes the institution no answer.
        if notice["state"] == "issued" and not notice["outside"] and notice["due"] < str(register.today):
            notice["state"] = "overdue"
    return {key: Notice(**found[key]) for key in _in_order(found)}


def actions(register: Register, ids: Collection[str] | None = None) -> dict[str, Action]:
    found: dict[str, dict[str, Any]] = {}
    for event in register.events("action_raised", "action_updated", "action_closed", about=ids):
        action = found.setdefault(event.subject, {})
        match event.kind:
            case "action_raised":
                action |= event.body["action"]
            case "action_updated":
                if "due" in event.body["changes"]:
                    action["first_due"] = action["first_due"] or action["due"]
                action |= event.body["changes"] | {"updates": (*action["updates"], _entry(event))}
            case "action_closed":
                action |= {"state": "closed", "closed": _signature(event)}
    for action in found.values():
        if action["state"] == "open" and action["due"] and action["due"] < str(register.today):
            action["state"] = "overdue"
    return {key: Action(**found[key]) for key in _in_order(found)}


def without(register: Register, raised: Kind, ended: Kind) -> set[str]:
    """The ids that have the one event and not the other."""
    begun, done = (select(EVENTS.c.subject).where(*register.where(kind)) for kind in (raised, ended))
    return set(register.journal.values(select(begun.except_(done).subquery())))


def exceptions(register: Register, ids: Collection[str] | None = None) -> dict[str, LimitException]:
    found: dict[str, dict[str, Any]] = {}
    for event in register.events(*_OF_EXCEPTIONS, about=ids):
        state = event.kind.removeprefix("exception_")
        signed = state if state in ("requested", "approved") else "ended"
        found.setdefault(event.subject, {}).update(event.body.get("terms", {}), state=state)
        found[event.subject][signed] = _signature(event)
    for exception in found.values():
        if exception["state"] in ("requested", "approved") and exception["until"] < str(register.today):
            exception["state"] = "expired"
    return {key: LimitException(id=key, **found[key]) for key in _in_order(found)}


def duty_log(register: Register) -> DutyLog:
    started: dict[str, date] = {}
    attested: dict[str, dict[date | None, Entry]] = defaultdict(dict)
    for event in register.events("duty_started", "duty_attested"):
        if event.kind == "duty_started":
            started[event.subject] = event.on
        else:
            period_end = event.body["period_end"]
            attested[event.subject][date.fromisoformat(period_end) if period_end else None] = _entry(event)
    return DutyLog(started, dict(attested))


def _signature(event: StoredEvent) -> Signature:
    return Signature(by=event.by, on=event.on, note=event.body.get("note"))


def _entry(event: StoredEvent) -> Entry:
    return Entry(by=event.by, on=event.on, note=event.body["note"], evidence=event.body["evidence"])


def _in_order(ids: Collection[str]) -> list[str]:
    return sorted(ids, key=lambda each: (len(each), each))
