"""Sends issued notices by SMTP. A notice stays in the outbox until every role has it, or it is acknowledged."""

from contextlib import closing
from datetime import date

from policyengine.evaluation.responses import Notice
from policyengine.evaluation.result import Result
from policyengine.ledger import queries
from policyengine.ledger.access import Access
from policyengine.ledger.events import NoticeAcknowledged, NoticeNotSent, NoticeRaised, NoticeSent
from policyengine.ledger.institution import InstitutionLedger
from policyengine.ledger.mail import MailServer, Postman
from policyengine.ledger.queries import notice_named


def waiting(register: InstitutionLedger) -> list[Notice]:
    """Those for a role with no address are among them, to be delivered by hand."""
    unanswered = register.subjects_without(NoticeRaised, NoticeAcknowledged)
    return list(filter(is_waiting, queries.notices(register, register.procedure(), unanswered).values()))


def is_waiting(notice: Notice) -> bool:
    is_sent = bool(notice.sent_to) and not notice.send_failure
    return notice.state in ("issued", "overdue") and not is_sent


def send(access: Access, server: MailServer, by: str, today: date | None) -> list[Notice]:
    """Senders take turns among themselves, so that no notice goes twice and no writer waits for a mail server."""
    with access.reading(today) as register:
        queue, result = waiting(register), register.latest()
    with access.store.senders_turn(), closing(Postman(server)) as postman:
        tried = (_try(access, postman, result, notice.id, by=by, today=today) for notice in queue)
        return [notice for notice in tried if notice]


def _try(
    access: Access, postman: Postman, result: Result, notice_id: str, *, by: str, today: date | None
) -> Notice | None:
    """`None` where it has left the outbox meanwhile."""
    # Read in a writer's turn, so that nothing is sent by one who could not record it.
    with access.writing(by, today) as register:
        notice = notice_named(register, notice_id)
    if not is_waiting(notice):
        return None
    if not (to := [address for address in notice.addresses if address not in notice.sent_to]):
        return notice
    accepted, failure = postman.deliver(result, notice, to)
    with access.writing(by, today) as register:
        if accepted:
            register.append(
                NoticeSent(subject=notice.id, to=tuple(accepted), body_sha256=queries.text_hash(notice.body))
            )
        if failure and (accepted or failure != notice.send_failure):
            register.append(NoticeNotSent(subject=notice.id, note=failure))
        return notice_named(register, notice.id)
