import asyncio
import email
import email.header
import email.policy
import shutil
import socket
import ssl
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from policyengine.cli.root import main
from policyengine.ledger import mail, outbox
from policyengine.ledger.access import Access
from policyengine.ledger.mail import MailServer, Postman, notice_message
from policyengine.rules.language.escalation import mail_address
from tests.ledger.support import JUNE, MARCH, RULES, Bank, day, refused

pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data", "ignore:Requiring AUTH")


class Mailbox:
    def __init__(self):
        self.received, self.contents, self.unknown = [], [], set()
        self.is_reading, self.may_answer = threading.Event(), threading.Event()
        self.may_answer.set()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.unknown:
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.is_reading.set()
        await asyncio.to_thread(self.may_answer.wait, 30)
        self.received.append(envelope.rcpt_tos)
        self.contents.append(envelope.original_content)
        return "250 OK"


@contextmanager
def serving(**settings):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    controller = Controller(Mailbox(), "127.0.0.1", port, server_hostname="localhost", ready_timeout=30, **settings)
    controller.start()
    try:
        yield controller.handler, MailServer("127.0.0.1", "risk@example.org", port, starttls=False)
    finally:
        controller.stop()


def send(bank, server):
    return outbox.send(Access(bank.location), server, "Officer", None)


def test_the_outbox_survives_a_failed_send_and_never_holds_a_draft(bank):
    bank.check(MARCH, 16), bank.check(JUNE, 16)
    with serving() as (mailbox, server), socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))  # ours, and not listening
        failed = send(bank, replace(server, port=deaf.getsockname()[1]))
        assert ["refused" in each.send_failure for each in failed] == [True, True]
        assert [each.send_failure for each in send(bank, server)] == [None, None]
        assert send(bank, server) == []
        assert mailbox.received == [["alco@example.org"], ["board@example.org"]]
        bank.ledger.release("N-3", by="Chair", today=day("2026-07-11"))
        send(bank, server)
        assert mailbox.received[2:] == [["supervisor@example.org"]]


def test_a_notice_is_not_sent_until_every_role_has_it(bank):
    rules = RULES.replace("notify: alco", "notify: [alco, auditor]")
    bank.adopt(rules=rules)
    bank.check(MARCH, 16)
    with serving() as (mailbox, server):
        for _ in range(2):
            (notice,) = send(bank, server)
            assert (notice.sent_to, notice.send_failure) == (
                ("alco@example.org",),
                "the policy has no address for Auditor",
            )
        bank.adopt(rules=rules.replace("roles:", "roles:\n  auditor: {name: Auditor, email: audit@example.org}"))
        bank.check(MARCH, 16)
        assert [each.send_failure for each in bank.ledger.outbox()] == ["it is yet to be sent to audit@example.org"]
        assert (send(bank, server)[0].send_failure, bank.ledger.outbox()) == (None, [])
        assert mailbox.received == [["alco@example.org"], ["audit@example.org"]]


def test_the_command_fails_while_a_notice_is_left_in_the_outbox(file_bank, monkeypatch, capsys):
    file_bank.adopt(rules=RULES.replace("notify: alco", "notify: [alco, auditor]"))
    file_bank.check(MARCH, 16)
    with serving() as (_, server):
        for name, value in {"HOST": server.host, "PORT": server.port, "FROM": server.sender, "STARTTLS": "no"}.items():
            monkeypatch.setenv(f"POLICYENGINE_SMTP_{name}", str(value))
        assert main(["ledger", "send", "--ledger", file_bank.location]) == 1
        assert "Auditor" in capsys.readouterr().out
        file_bank.ledger.acknowledge("N-1", by="Auditor", today=day("2026-04-11"))
        assert main(["ledger", "send", "--ledger", file_bank.location]) == 0


def test_a_slow_server_holds_up_other_senders_and_no_writer(bank):
    """The notice is corrected while its first text is on its way, so the second sender has the correction to send."""
    bank.check(MARCH, 16)
    with serving() as (mailbox, server), ThreadPoolExecutor() as threads:
        mailbox.may_answer.clear()
        first = threads.submit(send, bank, server)
        assert mailbox.is_reading.wait(30)
        others = [threads.submit(send, bank, server) for _ in range(2)]
        bank.check(MARCH, 17, restate="Corrected")
        assert not any(each.done() for each in (first, *others))
        mailbox.may_answer.set()
        assert first.result()[0].sent_to == ()
        assert sorted(len(each.result()) for each in others) == [0, 1]
        assert (mailbox.received, bank.ledger.outbox()) == ([["alco@example.org"]] * 2, [])


def test_only_the_refused_address_is_tried_again(bank):
    bank.adopt(rules=RULES.replace("notify: alco", "notify: [alco, board]") + "  - {when: breach, notify: auditor}\n")
    bank.check(MARCH, 16)
    with serving() as (mailbox, server):
        mailbox.unknown = {"board@example.org"}
        assert send(bank, server)[0].send_failure == "the server refused board@example.org (550)"
        mailbox.unknown = set()
        send(bank, server)
        assert mailbox.received == [["alco@example.org"], ["board@example.org"]]
    assert [(each.to, each.addresses) for each in bank.ledger.outbox()] == [(("auditor",), ())]


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the test's certificate")
def test_starttls_and_implicit_tls_check_the_certificate_and_then_log_in(file_bank, tmp_path, monkeypatch):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    making = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", certificate, "-keyout", key]
    subprocess.run([*making.split(), *names], check=True, capture_output=True)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate, key)

    def authenticate(server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"risk", b"s3cret"), handled=False)

    def failure(port, **more):
        given = {
            "HOST": "127.0.0.1",
            "PORT": str(port),
            "FROM": "risk@example.org",
            "USER": "risk",
            "PASSWORD": "s3cret",
        }
        environment = {f"POLICYENGINE_SMTP_{name}": value for name, value in (given | more).items()}
        return send(file_bank, MailServer.from_environment(environment))[0].send_failure

    file_bank.check(MARCH, 16)
    with serving() as (mailbox, plain):
        assert ("STARTTLS" in failure(plain.port), mailbox.received) == (True, [])
    secure = {"tls_context": context, "require_starttls": True, "auth_required": True, "authenticator": authenticate}
    with serving(**secure) as (mailbox, server):
        assert "certificate" in failure(server.port)
        assert "“535" in failure(server.port, CERTIFICATES=str(certificate), PASSWORD="wrong")
        with refused("expose the password"):
            failure(server.port, STARTTLS="no")
        assert failure(server.port, CERTIFICATES=str(certificate)) is None
        assert mailbox.received == [["alco@example.org"]]
    file_bank.check(JUNE, 16)
    # aiosmtpd counts only STARTTLS as encryption, so it must be told to offer a login here.
    with serving(ssl_context=context, auth_required=True, auth_require_tls=False, authenticator=authenticate) as served:
        mailbox, server = served
        monkeypatch.setattr(mail, "TLS_PORT", server.port)  # only root may listen on 465
        trusting = {"CERTIFICATES": str(certificate)}
        assert "certificate" in failure(server.port)
        assert "“530" in failure(server.port, USER="", PASSWORD="", **trusting)
        assert "“535" in failure(server.port, PASSWORD="wrong", **trusting)
        assert failure(server.port, **trusting) is None
        assert mailbox.received == [["board@example.org"]]


def test_settings_that_could_not_work_are_refused_before_any_sending(tmp_path):
    given = {"USER": "risk", "PASSWORD": "geheimß", "CERTIFICATES": str(tmp_path / "absent.pem")}
    with refused("(?s)not plain ASCII.*not a file"):
        MailServer.from_environment({f"POLICYENGINE_SMTP_{name}": value for name, value in given.items()})


def test_a_long_name_and_an_accented_address_each_stay_one_address(tmp_path):
    bank = Bank(tmp_path)
    bank.adopt(rules=RULES.replace("alco@example.org", "jörg@example.org"))
    name = "Savings, Loan and Trust Company of the Northern Territories and Outlying Islands, Incorporated"
    result = bank.check_all({MARCH: 16}).model_copy(update={"institution_name": name})
    written = bytes(notice_message(result, result.notices[0], "risk@example.org"))
    senders = email.message_from_bytes(written, policy=email.policy.default)["From"].addresses
    assert [each.addr_spec for each in senders] == ["risk@example.org"]
    assert "To: jörg@example.org".encode() in written


def test_an_address_is_made_fit_for_mail_or_refused(tmp_path):
    bank = Bank(tmp_path)
    bank.adopt(rules=RULES.replace("alco@example.org", "alco@bücher.example"))
    assert bank.check_all({MARCH: 16}).notices[0].addresses == ("alco@xn--bcher-kva.example",)
    bank.adopt(rules=RULES.replace("alco@example.org", "'alco@['"))
    with refused("not one e-mail address"):
        bank.check_all({MARCH: 16})


def test_missing_settings_are_all_named():
    with refused("(?s)SMTP_HOST.*SMTP_FROM"):
        MailServer.from_environment({})


def test_users_text_stays_text_in_headers_and_a_draft_is_marked(tmp_path):
    bank = Bank(tmp_path)
    bank.adopt(rules=RULES.replace("Value loss", r'"利率 Убыток\r\nBcc: x@example.org =?utf-8?q?=0A?="'))
    result = bank.check_all({MARCH: 16, JUNE: 16})
    issued, _, draft = (
        email.message_from_bytes(bytes(notice_message(result, each)), policy=email.policy.default)
        for each in result.notices
    )
    assert issued["Subject"].startswith("Breach: 利率 Убыток Bcc: x@example.org = ?utf-8")
    assert (issued["To"], issued["Bcc"]) == ("alco@example.org", None)
    assert (draft["Subject"][:7], draft["To"], draft.get_content()[:6]) == ("DRAFT: ", None, "DRAFT.")


def test_a_server_has_ten_minutes_to_accept_a_message(tmp_path):
    """RFC 5321, section 4.5.3.2.6."""
    result = Bank(tmp_path).check_all({MARCH: 16})
    with serving() as (mailbox, server), closing(Postman(server)) as postman, ThreadPoolExecutor() as threads:
        mailbox.may_answer.clear()
        delivery = threads.submit(postman.deliver, result, result.notices[0], ["alco@example.org"])
        assert mailbox.is_reading.wait(30)
        patience = postman._connection.sock.gettimeout()
        mailbox.may_answer.set()
        assert (patience, delivery.result()) == (600, (["alco@example.org"], None))


def test_a_server_that_never_answers_is_given_up_on_for_the_other_notices(file_bank, monkeypatch):
    file_bank.check(MARCH, 16), file_bank.check(JUNE, 16)
    monkeypatch.setattr(mail, "_ACCEPTING_SECONDS", 0.2)
    with serving() as (mailbox, server):
        mailbox.may_answer.clear()
        first, second = send(file_bank, server)
        mailbox.may_answer.set()
    assert ("may have taken" in first.send_failure, second.send_failure) == (True, "the server stopped answering")
    assert len(file_bank.ledger.outbox()) == 2


def test_an_address_that_is_not_ascii_blocks_nobody_else(file_bank):
    file_bank.adopt(rules=RULES.replace("notify: alco", "notify: [alco, board]").replace("alco@", "jörg@"))
    file_bank.check(MARCH, 16)
    with serving(enable_SMTPUTF8=False) as (mailbox, server):
        for _ in range(2):
            (notice,) = send(file_bank, server)
            assert "cannot take jörg@example.org" in notice.send_failure
        assert (mailbox.received, mailbox.contents[0].isascii()) == ([["board@example.org"]], True)
    with serving(enable_SMTPUTF8=True) as (mailbox, server):
        assert send(file_bank, server)[0].send_failure is None
        assert (mailbox.received, file_bank.ledger.outbox()) == ([["jörg@example.org"]], [])


@pytest.mark.parametrize(
    ("domain", "encoded"),
    [
        ("faß.de", "xn--fa-hia.de"),  # this and the next are examples in Unicode's UTS 46
        ("βόλος.com", "xn--nxasmm1c.com"),
        ("BÜCHER.example", "xn--bcher-kva.example"),
        ("भारत.example", "xn--h2brj9c.example"),  # India's top-level domain, whose vowel sign is not a letter
        ("Mail_1.Example.org", "Mail_1.Example.org"),
    ],
)
def test_a_domain_is_encoded_by_idna_2008(domain, encoded):
    assert mail_address(f"risk@{domain}") == f"risk@{encoded}"


@pytest.mark.parametrize("address", ["risk@☃.example", "risk@a..example", "risk@a.example,b@c", f"risk@{'a' * 64}.org"])
def test_a_domain_that_cannot_exist_is_refused(address):
    with pytest.raises(ValueError, match="not one e-mail address"):
        mail_address(address)


@pytest.mark.parametrize(
    "text",
    [
        "Пречекорен лимит: промена на економската вредност на портфолиото на банкарски активности, EUR 2026-03-31 " * 2,
        "Breach: the change in economic value, as a share of capital; all currencies of the Bank, as of 2026-03-31 "
        * 2,
        "Breach: во средства Промена активности Промена во, as of 2026-03-31",  # EmailMessage joins two of its words
        "利率風險" * 30 + " " + "x" * 90,
    ],
)
def test_a_subject_and_a_senders_name_read_back_the_same_wherever_they_fold(tmp_path, text):
    result = Bank(tmp_path).check_all({MARCH: 16})
    for length in range(1, len(text)):
        subject = text[:length].strip()
        name = subject.translate({ord(mark): None for mark in ":;,"})
        named = result.model_copy(update={"institution_name": name})
        notice = result.notices[0].model_copy(update={"subject": subject})
        written = bytes(notice_message(named, notice, "risk@example.org"))
        assert email.message_from_bytes(written, policy=email.policy.default)["Subject"] == subject
        # The older parser, since the newer keeps the space between a name's encoded words, against RFC 2047.
        sender = email.message_from_bytes(written)["From"].replace("\r\n", "")
        assert str(email.header.make_header(email.header.decode_header(sender))) == f"{name} <risk@example.org>"
        assert max(map(len, written.splitlines())) <= 78
