"""Sends issued notices by SMTP. A notice stays in the outbox until every address has it, or it is acknowledged."""

import smtplib
from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from policyengine.evaluation.result import Notice
from policyengine.ledger import states
from policyengine.ledger.access import Access
from policyengine.ledger.mail import notice_message
from policyengine.ledger.mail_server import MailServer, failure_words
from policyengine.ledger.notices import notice_named
from policyengine.ledger.register import Register


def waiting(register: Register) -> list[Notice]:
    """Those with no address are among them, to be delivered by hand."""
    unanswered = states.without(register, "notice_raised", "notice_acknowledged")
    return list(filter(_is_waiting, states.notices(register, register.procedure(), unanswered).values()))


def send(access: Access, server: MailServer, by: str, today: date | None) -> list[Notice]:
    return list(_send(access, server, by, today))


def _send(access: Access, server: MailServer, by: str, today: date | None) -> Iterator[Notice]:
    """Each notice is sent and recorded in a writer's turn of its own, so two senders cannot both send it."""
    with access.reading(today) as register:
        queue, result = waiting(register), register.latest()
    connection, unreachable = None, None
    try:
        for queued in queue:
            if not queued.addresses:
                yield queued
                continue
            try:
                connection = connection or (None if unreachable else server.connect())
            except (OSError, UnicodeError) as error:
                unreachable = failure_words(error)
            with access.writing(by, today) as register:
                if not _is_waiting(notice := notice_named(register, queued.id)):
                    continue
                to = [each for each in notice.addresses if each not in notice.sent_to]
                accepted, failure = [], unreachable
                if connection:
                    try:
                        message = notice_message(result, notice, server.sender)
                        refused = connection.send_message(message, server.sender, to)
                        accepted = [each for each in to if each not in refused]
                        failure = failure_words(smtplib.SMTPRecipientsRefused(refused)) if refused else None
                    except (OSError, ValueError) as error:
                        connection.close()
                        connection, failure = None, failure_words(error)
                if accepted:
                    register.append("notice_sent", notice.id, to=accepted)
                if failure and (accepted or failure != notice.send_failure):
                    register.append("notice_not_sent", notice.id, reason=failure)
                notice = notice_named(register, notice.id)
            yield notice
    finally:
        if connection:
            with suppress(OSError), connection:
                pass  # leaving the block says goodbye


def _is_waiting(notice: Notice) -> bool:
    is_sent = bool(notice.addresses) and set(notice.addresses) <= set(notice.sent_to)
    return notice.state in ("issued", "overdue") and not is_sent
