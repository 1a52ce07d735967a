"""The notices that wait to be sent, and their sending. One stays in the outbox until every role has it."""

from contextlib import closing
from datetime import date

from sqlalchemy import select

from policyengine.evaluation.responses import Notice
from policyengine.evaluation.result import Result
from policyengine.ledger import queries
from policyengine.ledger.access import Access
from policyengine.ledger.events import NoticeAcknowledged, NoticeNotSent, NoticeRaised, NoticeSent
from policyengine.ledger.institution import InstitutionLedger
from policyengine.ledger.mail import MailServer, Postman
from policyengine.ledger.tables import EVENTS
from policyengine.ledger.updates import current_notice, with_updates

_WHILE_UNSENT = EVENTS.c.body.contains('"awaits_sending":true')


def waiting(ledger: InstitutionLedger) -> list[Notice]:
    """Return the outbox. Notices for a role with no address are in it, to be delivered by hand."""
    ids = ledger.subjects_without(NoticeRaised, NoticeAcknowledged)
    ids |= set(ledger.journal.values(select(EVENTS.c.subject).where(*ledger.where(NoticeAcknowledged), _WHILE_UNSENT)))
    found = queries.notices(ledger, ledger.procedure(), ids).values()
    return with_updates(ledger, [notice for notice in found if notice.is_waiting])


def send(access: Access, server: MailServer, by: str, today: date | None) -> list[Notice]:
    """Try to send the outbox, and return its notices as they now are.

    Senders take turns among themselves, so that no notice goes twice and no writer waits for a mail server.
    """
    with access.reading(today) as ledger:
        if not ledger.dates(last=1):
            return []
        queue, result = waiting(ledger), ledger.latest()
    with access.store.senders_turn(), closing(Postman(server)) as postman:
        tried = (_try(access, postman, result, notice.id, by=by, today=today) for notice in queue)
        return [notice for notice in tried if notice]


def _try(
    access: Access, postman: Postman, result: Result, notice_id: str, *, by: str, today: date | None
) -> Notice | None:
    """Return a notice after trying to send it, or None if it has left the outbox meanwhile."""
    # Read in a writer's turn, so that nothing is sent by one who could not record it.
    with access.writing(by, today) as ledger:
        notice = current_notice(ledger, notice_id)
    if not notice.is_waiting:
        return None
    to = [address for address in notice.addresses if address not in notice.sent_to]
    if not to:
        return notice
    accepted, failure = postman.deliver(result, notice, to)
    with access.writing(by, today) as ledger:
        if accepted:
            ledger.append(
                NoticeSent(
                    subject=notice.id,
                    to=tuple(accepted),
                    body_sha256=queries.text_hash(notice.body),
                    update=notice.update,
                )
            )
        if failure and (accepted or failure != notice.send_failure):
            ledger.append(NoticeNotSent(subject=notice.id, note=failure))
        return current_notice(ledger, notice.id)
