"""A notice as an e-mail message, and its delivery to the mail server that the environment names."""

import hashlib
import os
import re
import smtplib
import socket
import ssl
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, time
from email.header import Header
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTP, SMTPUTF8
from email.utils import make_msgid
from io import BytesIO
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from policyengine.basics.problems import InputError, Problem, Source
from policyengine.basics.text import in_words, without_controls
from policyengine.evaluation.responses import Notice
from policyengine.evaluation.result import Result
from policyengine.rules.language.escalation import mail_address

#: A server there speaks TLS from the start, and so never offers STARTTLS (RFC 8314).
TLS_PORT = 465
_CONNECTING_SECONDS = 20
#: A server may take this long to accept a message, and giving up sooner sends it twice (RFC 5321, 4.5.3.2.6).
_ACCEPTING_SECONDS = 600
_PREFIX = "POLICYENGINE_SMTP_"
_SETTING_WORDS = {
    "HOST": "the server's name",
    "FROM": "the sender's address",
    "PORT": "the server's port",
    "STARTTLS": "encryption",
    "PASSWORD": "the user name and password",
    "CERTIFICATES": "the certificates to trust",
}
_OUR_NAME = "policyengine.invalid"
_LINE_LENGTH = 76  # of a header with encoded words (RFC 2047)
_LONGEST_PLAIN_WORD = _LINE_LENGTH - len("Subject: ")
_LARGEST_PLAIN_LIST = 1_000_000  # bytes

DRAFT_WARNING = "DRAFT. This is for an outside authority, and is not to be sent until a named person releases it."


def notice_message(result: Result, notice: Notice, sender: str | None = None) -> EmailMessage:
    """Return the message, whose `bytes` are an .eml file. A draft has no addressee, so it cannot go by mistake."""
    is_draft = notice.state == "draft" or (notice.outside and not notice.released)
    # An address cannot be encoded as other text can, so one that is not ASCII needs headers in UTF-8 (RFC 6532).
    policy = SMTP if "".join([sender or "", *notice.addresses]).isascii() else SMTPUTF8
    message = EmailMessage(policy=policy.clone(refold_source="none"))
    mark = "VOID: " if notice.state == "void" else "DRAFT: " if is_draft else "UPDATED: " if notice.update else ""
    message.set_raw("Subject", _folded("Subject", _header_text(mark + notice.subject)))
    if sender:
        message.set_raw("From", _named_sender(sender, result.institution_name))
    if notice.addresses and not is_draft:
        message["To"] = [_address(address) for address in notice.addresses]
    issued = datetime.combine(notice.released.on if notice.released else notice.raised_on, time(12), UTC)
    message["Date"] = datetime.now(UTC) if sender else issued  # an inbox would bury what came with an old date
    # The same for every copy, so that a notice sent again after a crash is known for a repeat.
    identity = f"{result.institution}\n{notice.id}\n{notice.raised_on}\n{notice.body}"
    identity += (notice.update or "").partition(". ")[2]  # without its date
    message["Message-ID"] = f"<{hashlib.sha256(identity.encode()).hexdigest()[:32]}@policyengine.invalid>"
    if not sender:
        message["X-Unsent"] = "1"  # mail programs then open it ready to edit and send
    opening = [DRAFT_WARNING, *(f"Address: {address}" for address in notice.addresses), ""] if is_draft else []
    update = [notice.update, ""] if notice.update else []
    lines = [*opening, *update, *notice.body.splitlines(), "", f"Notice {notice.id}"]
    if notice.released:
        lines.append(f"Released by {notice.released.by} on {notice.released.on}.")
    message.set_content("\n".join(map(without_controls, lines)), cte="quoted-printable")
    if notice.offenders:
        _attach(message, f"{notice.id}-list", notice.offenders.as_csv())
    return message


def _attach(message: EmailMessage, name: str, table: bytes) -> None:
    """Attach a CSV file. A long one is zipped, since many mail servers refuse a message of over ten megabytes."""
    if len(table) <= _LARGEST_PLAIN_LIST:
        message.add_attachment(table, "text", "csv", filename=f"{name}.csv", params={"charset": "utf-8"})
    else:
        zipped = BytesIO()
        with ZipFile(zipped, "w") as archive:
            archive.writestr(ZipInfo(f"{name}.csv"), table, ZIP_DEFLATED)
        message.add_attachment(zipped.getvalue(), "application", "zip", filename=f"{name}.zip")
    message.set_boundary(f"=_{name}")  # the same for every copy; neither part's encoding can contain it


def _header_text(text: str) -> str:
    """Return the text as one line, with nothing that a mail library would decode into something else."""
    return " ".join(without_controls(text).split()).replace("=?", "= ?")


def _folded(header: str, text: str, *, is_plain: bool = True) -> str:
    """Return a header's text, encoded if need be and folded. `EmailMessage` would add or drop a space at a fold."""
    is_plain = is_plain and text.isascii() and all(len(word) <= _LONGEST_PLAIN_WORD for word in text.split())
    return Header(text, "us-ascii" if is_plain else "utf-8", _LINE_LENGTH, header).encode(linesep="\r\n")


def _named_sender(address: str, name: str) -> str:
    # In a name that is not quoted, a comma would start another address.
    name = _header_text(re.sub(r'[,;:<>@()"\[\]\\]', " ", name))
    return f"{_folded('From', name, is_plain='.' not in name)}\r\n <{_address(address).addr_spec}>"


def _address(address: str) -> Address:
    user, _, domain = _header_text(address).rpartition("@")
    return Address(username=user, domain=domain)


class MailSettingsError(InputError):
    """The mail settings are missing or wrong. Each problem names its variable, for whoever can set it."""

    def __init__(self, faults: Sequence[tuple[str, str]], *, is_set_up: bool) -> None:
        super().__init__(Problem(Source(_PREFIX + name), fault) for name, fault in faults)
        self.settings = list(dict.fromkeys(_SETTING_WORDS[name] for name, _ in faults)) if is_set_up else []

    @property
    def in_plain_words(self) -> str:
        """What is wrong, for someone who cannot change the settings."""
        if not self.settings:
            return "e-mail has not been set up"
        return f"the mail settings for {in_words(self.settings)} are missing or wrong"


@dataclass(frozen=True)
class MailServer:
    """A mail server's settings."""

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
        """Return the settings in POLICYENGINE_SMTP_*, or raise an `InputError` that names each one at fault."""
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
        faults = [(name, fault) for name, is_sound, fault in checks if not is_sound]
        if faults:
            raise MailSettingsError(faults, is_set_up=any(given.values()))
        return cls(given["HOST"], sender, int(port), user, password, starttls == "yes", certificates)

    def connect(self) -> smtplib.SMTP:
        """Return a connection that is encrypted and logged in, as far as the settings ask."""
        # Without a context of ours, smtplib would accept any certificate.
        context = ssl.create_default_context(cafile=self.certificates) if self.starttls else None
        connection = (
            smtplib.SMTP_SSL(self.host, self.port, _OUR_NAME, timeout=_CONNECTING_SECONDS, context=context)
            if context and self.port == TLS_PORT
            else smtplib.SMTP(self.host, self.port, _OUR_NAME, timeout=_CONNECTING_SECONDS)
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
    """Delivers over one connection, made when first needed. A server that does not answer is tried only once."""

    def __init__(self, server: MailServer) -> None:
        self.server = server
        self._connection: smtplib.SMTP | None = None
        self._unreachable: str | None = None

    def deliver(self, result: Result, notice: Notice, to: Sequence[str]) -> tuple[list[str], str | None]:
        """Return the addresses for which the server accepted the notice, and why it did not for the rest.

        Addresses in plain ASCII get a copy that names no others, since any server on its way may lack SMTPUTF8.
        """
        plain = notice.model_copy(update={"addresses": tuple(filter(str.isascii, notice.addresses))})
        accepted: list[str] = []
        failures = []
        for version, is_ascii in ((plain, True), (notice, False)):
            group = [address for address in to if address.isascii() == is_ascii]
            if group:
                reached, failure = self.send(notice_message(result, version, self.server.sender), group)
                accepted += reached
                failures.append(failure)
        return accepted, "; ".join(dict.fromkeys(filter(None, failures))) or None

    def send(self, message: EmailMessage, to: list[str]) -> tuple[list[str], str | None]:
        """Return the addresses for which the server accepted a message, and why it did not for the rest."""
        if self._connection is None and self._unreachable is None:
            try:
                self._connection = self.server.connect()
            except (OSError, UnicodeError) as error:
                self._unreachable = _failure_words(error)
        if self._connection is None:
            return [], self._unreachable
        international = [address for address in (self.server.sender, *to) if not address.isascii()]
        options = ["SMTPUTF8", "BODY=8BITMIME"] if international else []
        try:
            self._connection.ehlo_or_helo_if_needed()
            if international and not self._connection.has_extn("smtputf8"):
                return [], (
                    f"the server cannot take {in_words(international)}, as it lacks SMTPUTF8; "
                    "give an address in plain ASCII, or deliver the notice by hand"
                )
            self._wait_up_to(_ACCEPTING_SECONDS)
            refused = self._connection.sendmail(self.server.sender, to, bytes(message), options)
        except (OSError, ValueError) as error:
            self._connection.close()
            self._connection = None
            if isinstance(error.__context__, TimeoutError):
                # Each further notice would wait as long again.
                self._unreachable = "the server stopped answering"
                return [], f"{self._unreachable}, and may have taken the notice; it will be sent again"
            return [], _failure_words(error)
        failure = _failure_words(smtplib.SMTPRecipientsRefused(refused)) if refused else None
        return [address for address in to if address not in refused], failure

    def _wait_up_to(self, seconds: float) -> None:
        if self._connection and self._connection.sock:
            self._connection.sock.settimeout(seconds)

    def close(self) -> None:
        """Say goodbye to the server, if there is a connection. A failure to do so is ignored."""
        if self._connection:
            with suppress(OSError), closing(self._connection):
                self._wait_up_to(_CONNECTING_SECONDS)
                self._connection.quit()


def send_test_message(server: MailServer, to: str) -> None:
    """Send a message that says nothing of any institution, or raise `InputError` with the reason that it failed."""
    try:
        address = mail_address(to)
    except ValueError:
        raise InputError.at(Source(""), f"'{to}' is not an address; expected one such as risk@example.org") from None
    message = EmailMessage(policy=SMTP if f"{server.sender}{address}".isascii() else SMTPUTF8)
    message["Subject"], message["Date"] = "Test of the mail settings for notices", datetime.now(UTC)
    message["From"], message["To"] = _address(server.sender), _address(address)
    message["Message-ID"] = make_msgid(domain=_OUR_NAME)
    message.set_content("This is a test. Notices on interest rate risk can be sent to this address.")
    with closing(Postman(server)) as postman:
        _, failure = postman.send(message, [address])
    if failure:
        raise InputError.at(Source(""), f"the test message was not sent: {failure}")


#: The first that fits is used. The system's own words would show an error number.
_FAILURES: tuple[tuple[type[Exception], str], ...] = (
    (smtplib.SMTPNotSupportedError, "the mail server does not offer encryption (STARTTLS), or signing in"),
    (ssl.SSLCertVerificationError, "the mail server's certificate is not trusted, or is for another name"),
    (ssl.SSLError, "an encrypted connection to the mail server could not be made"),
    (socket.gaierror, "no mail server of that name could be found"),
    (UnicodeError, "the mail server's name is not a valid one"),
    (ConnectionRefusedError, "the mail server refused the connection"),
    (TimeoutError, "the mail server did not answer in time"),
    (smtplib.SMTPServerDisconnected, "the mail server broke off the connection"),
    (ConnectionError, "the mail server broke off the connection"),
)


def _failure_words(error: Exception) -> str:
    """Return what went wrong and whom to ask, as the end of a sentence."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return "the server refused " + ", ".join(f"{to} ({code})" for to, (code, _) in error.recipients.items())
    cause = next((words for kind, words in _FAILURES if isinstance(error, kind)), None)
    if isinstance(error, smtplib.SMTPResponseException):
        said = error.smtp_error
        reply = without_controls(said.decode(errors="replace") if isinstance(said, bytes) else said)
        what = (
            "refused the user name or password:" if isinstance(error, smtplib.SMTPAuthenticationError) else "answered"
        )
        cause = f"the mail server {what} “{error.smtp_code} {reply}”"
    return f"{cause or 'the mail server could not be reached'}; ask whoever runs your mail"
