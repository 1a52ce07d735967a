"""A notice as an e-mail message."""

import hashlib
import re
from datetime import UTC, datetime, time
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTP, SMTPUTF8

from policyengine.basics.text import without_controls
from policyengine.evaluation.responses import Notice
from policyengine.evaluation.result import Result

DRAFT_WARNING = "DRAFT. This is for an outside authority, and is not to be sent until a named person releases it."


def notice_message(result: Result, notice: Notice, sender: str | None = None) -> EmailMessage:
    """`bytes(message)` is an .eml file. A draft has no addressee, so that no slip of the hand can send it."""
    is_draft = notice.state == "draft" or (notice.outside and not notice.released)
    # An address cannot be encoded as other text can, so one that is not ASCII needs headers in UTF-8 (RFC 6532).
    message = EmailMessage(policy=SMTP if "".join([sender or "", *notice.addresses]).isascii() else SMTPUTF8)
    mark = "VOID: " if notice.state == "void" else "DRAFT: " if is_draft else ""
    message["Subject"] = _header_text(mark + notice.subject)
    if sender:
        message["From"] = _address(sender, result.institution_name)
    if notice.addresses and not is_draft:
        message["To"] = [_address(each) for each in notice.addresses]
    issued = datetime.combine(notice.released.on if notice.released else notice.raised_on, time(12), UTC)
    message["Date"] = datetime.now(UTC) if sender else issued  # an inbox would bury what came with an old date
    # The same for every copy, so that a notice sent again after a crash is known for a repeat.
    identity = f"{result.institution}\n{notice.id}\n{notice.raised_on}\n{notice.body}"
    message["Message-ID"] = f"<{hashlib.sha256(identity.encode()).hexdigest()[:32]}@policyengine.invalid>"
    if not sender:
        message["X-Unsent"] = "1"  # mail programs then open it ready to edit and send
    opening = [DRAFT_WARNING, *(f"Address: {each}" for each in notice.addresses), ""] if is_draft else []
    lines = [*opening, *notice.body.splitlines(), "", f"Notice {notice.id}"]
    if notice.released:
        lines.append(f"Released by {notice.released.by} on {notice.released.on}.")
    message.set_content("\n".join(map(without_controls, lines)), cte="quoted-printable")
    return message


def _header_text(text: str) -> str:
    """One line, with nothing that a mail library would decode into something else."""
    return " ".join(without_controls(text).split()).replace("=?", "= ?")


def _address(address: str, name: str = "") -> Address:
    user, _, domain = _header_text(address).rpartition("@")
    # Some releases of Python drop the quotes from a long name when they fold it, and a comma then starts an address.
    return Address(_header_text(re.sub(r'[,;:<>@()"\[\]\\]', " ", name)), user, domain)
