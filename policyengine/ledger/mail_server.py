"""The mail server: its settings, from the environment, and a connection to it."""

import os
import smtplib
import ssl
from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field
from email.message import EmailMessage
from pathlib import Path

from policyengine.basics.problems import Problems, Source
from policyengine.basics.text import without_controls
from policyengine.rules.language.escalation import mail_address

_PREFIX = "POLICYENGINE_SMTP_"
_TIMEOUT_SECONDS = 20
_OUR_NAME = "policyengine.invalid"
#: A server there speaks TLS from the start, and so never offers STARTTLS (RFC 8314).
TLS_PORT = 465


@dataclass(frozen=True)
class MailServer:
    host: str
    sender: str
    port: int = 587
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    starttls: bool = True
    certificates: str | None = None
    """A file of the authorities to trust, for a server with a private certificate."""

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> "MailServer":
        given = {name.removeprefix(_PREFIX): value for name, value in environment.items() if name.startswith(_PREFIX)}
        port, starttls = given.get("PORT") or "587", (given.get("STARTTLS") or "yes").casefold()
        sender = ""
        with suppress(ValueError):
            sender = mail_address(given.get("FROM", ""))
        user, password, certificates = (given.get(name) or None for name in ("USER", "PASSWORD", "CERTIFICATES"))
        checks = [
            ("HOST", given.get("HOST"), "is not set; set it to the mail server's name"),
            ("FROM", sender, "is not an address; set it to the sender's"),
            ("PORT", port.isdecimal() and 0 < int(port) < 2**16, "is not a port; expected one such as 587"),
            ("STARTTLS", starttls in ("yes", "no"), "is neither yes nor no"),
            ("PASSWORD", bool(given.get("USER")) == bool(given.get("PASSWORD")), "and USER go together; set both"),
            ("STARTTLS", starttls != "no" or not given.get("USER"), "is no, which would expose the password"),
            ("PASSWORD", f"{user}{password}".isascii(), "or USER is not plain ASCII, and cannot be sent"),
            ("CERTIFICATES", not certificates or Path(certificates).is_file(), "is not a file; correct its path"),
        ]
        problems = Problems()
        for name, is_sound, fault in checks:
            if not is_sound:
                problems.add(Source(_PREFIX + name), fault)
        problems.raise_if_any()
        return cls(given["HOST"], sender, int(port), user, password, starttls == "yes", certificates)

    def connect(self) -> smtplib.SMTP:
        # Without a context of ours, smtplib would accept any certificate.
        context = ssl.create_default_context(cafile=self.certificates) if self.starttls else None
        connection = (
            smtplib.SMTP_SSL(self.host, self.port, _OUR_NAME, timeout=_TIMEOUT_SECONDS, context=context)
            if context and self.port == TLS_PORT
            else smtplib.SMTP(self.host, self.port, _OUR_NAME, timeout=_TIMEOUT_SECONDS)
        )
        try:
            if context and self.port != TLS_PORT:
                connection.starttls(context=context)
            if self.starttls and self.user:
                connection.login(self.user, self.password or "")
        except BaseException:
            connection.close()
            raise
        return connection


class Postman:
    """Delivers over one connection, made when first needed. A server that cannot be reached is tried only once."""

    def __init__(self, server: MailServer) -> None:
        self.server = server
        self._connection: smtplib.SMTP | None = None
        self._unreachable: str | None = None

    def deliver(self, message: EmailMessage, to: list[str]) -> tuple[list[str], str | None]:
        """The addresses for which the server accepted it, and why it did not for the rest."""
        if self._connection is None and self._unreachable is None:
            try:
                self._connection = self.server.connect()
            except (OSError, UnicodeError) as error:
                self._unreachable = _failure_words(error)
        if self._connection is None:
            return [], self._unreachable
        try:
            refused = self._connection.send_message(message, self.server.sender, to)
        except (OSError, ValueError) as error:
            self._connection.close()
            self._connection = None
            return [], _failure_words(error)
        failure = _failure_words(smtplib.SMTPRecipientsRefused(refused)) if refused else None
        return [address for address in to if address not in refused], failure

    def close(self) -> None:
        if self._connection:
            with suppress(OSError), closing(self._connection):
                self._connection.quit()


def _failure_words(error: Exception) -> str:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return "the server refused " + ", ".join(f"{to} ({code})" for to, (code, _) in error.recipients.items())
    if isinstance(error, smtplib.SMTPResponseException):
        said = error.smtp_error
        return without_controls(
            f"{error.smtp_code} {said.decode(errors='replace') if isinstance(said, bytes) else said}"
        )
    return without_controls(str(error) or type(error).__name__)
