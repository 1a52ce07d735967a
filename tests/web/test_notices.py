"""Releasing and sending notices, and raising what has fallen due."""

import re
import socket
from datetime import date

import pytest

from policyengine.cli.root import main
from policyengine.web import tasks
from tests.ledger.test_mail import serving
from tests.web.support import BANK, POLICY, TODAY, Site, link, period, words

pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data")


@pytest.fixture
def mailbox(monkeypatch):
    with serving() as (mailbox, server):
        for name in ("USER", "PASSWORD", "CERTIFICATES"):
            monkeypatch.delenv(f"POLICYENGINE_SMTP_{name}", raising=False)
        for name, value in {"HOST": server.host, "PORT": server.port, "FROM": server.sender, "STARTTLS": "no"}.items():
            monkeypatch.setenv(f"POLICYENGINE_SMTP_{name}", str(value))
        yield mailbox


def test_sending_reaches_each_address_once_and_holds_a_draft_back(team, mailbox):
    officer = team.visitor("Officer")
    assert "Send 2 notices by e-mail" in words(officer.get(f"{BANK}/notices"))
    sent = officer.post(f"{BANK}/send")
    assert 'message within" role="status">Sent 2 notices.<' in sent.text and "/send" not in sent.text
    assert mailbox.received == [["board@example.org"], ["treasury@example.org"]]
    assert "Sent to board@example.org" in words(officer.get(f"{BANK}/notices/N-2"))
    assert (team.ledger.events()[-1].kind, team.ledger.events()[-1].by) == ("notice_sent", "Officer")

    team.visitor("Approver").post(f"{BANK}/notices/N-3/release")
    mailbox.unknown.add("supervisor@example.org")
    refused = officer.post(f"{BANK}/send")
    assert 'message warning" role="status">Sent 0 notices. Not sent: N-3.' in refused.text
    assert "Could not be sent" in words(refused)
    mailbox.unknown.clear()
    assert "Could not be sent" not in words(officer.post(f"{BANK}/send"))
    assert mailbox.received[2:] == [["supervisor@example.org"]]
    assert "N-3" not in words(officer.get(f"{BANK}/"))


def test_a_notice_is_offered_for_acknowledgement_only_once_it_has_gone(team, mailbox):
    officer = team.visitor("Officer")
    unsent = officer.get(f"{BANK}/notices/N-2")
    assert "Acknowledge" not in words(officer.get(f"{BANK}/")) + words(unsent)
    officer.submit(unsent, "/send")
    assert "Acknowledge notice N-2" in words(officer.get(f"{BANK}/"))
    officer.submit(officer.get(f"{BANK}/notices/N-2"), "/acknowledge")
    assert not team.ledger.show_notice("N-2").delivered_by_hand and team.ledger.show_notice("N-2").acknowledged


def test_a_notice_names_its_rule_by_title(team):
    text = team.visitor("Reader").get(f"{BANK}/notices/N-2/message.eml").text
    assert "Rule: Loss of value as a share of capital" in text and "value-loss" not in text


def test_a_test_message_is_sent_and_not_recorded(team, mailbox):
    officer, before = team.visitor("Officer"), team.ledger.events()
    page = officer.get(f"{BANK}/mail")
    for wrong in ("<b>me</b>", "me@example.org\nBcc: you@example.org"):
        refused = officer.submit(page, "/mail", to=wrong)
        assert refused.status_code == 422 and "<b>me" not in refused.text
    assert "accepted a test message" in words(officer.submit(page, "/mail", to="me@example.org"))
    mailbox.unknown.add("gone@example.org")
    assert "refused gone@example.org" in words(officer.submit(page, "/mail", to="gone@example.org"))
    assert main(["ledger", "send-test", "you@example.org"]) == 0
    assert mailbox.received == [["me@example.org"], ["you@example.org"]] and team.ledger.events() == before


@pytest.mark.parametrize("fault", ["not set up", "no sender", "no answer"])
def test_trouble_with_mail_is_told_in_plain_words(team, mailbox, monkeypatch, fault):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))  # ours, and not listening
        monkeypatch.setenv("POLICYENGINE_SMTP_PORT", str(deaf.getsockname()[1]))
        for name in {"not set up": ("HOST", "PORT", "FROM", "STARTTLS"), "no sender": ("FROM",), "no answer": ()}[
            fault
        ]:
            monkeypatch.delenv(f"POLICYENGINE_SMTP_{name}")
        officer = team.visitor("Officer")
        tried = [officer.post(f"{BANK}/send"), officer.post(f"{BANK}/mail", to="me@example.org")]
    told = {"not set up": "has not been set up", "no sender": "sender's address", "no answer": "refused the connection"}
    assert all(told[fault] in words(page) and "ask whoever runs" in words(page) for page in tried)
    for page in (*tried, *(officer.get(BANK + path) for path in ("/mail", "/notices/N-2", "/events"))):
        assert not re.search("Errno|POLICYENGINE|SMTP", page.text)


def test_a_draft_is_not_released_with_a_plan_that_changed_after_it_was_read(team):
    team.ledger.update_action("A-1", root_cause="Long loans.", plan="Pay fixed.", by="Officer", today=TODAY)
    approver = team.visitor("Approver")
    read = approver.get(f"{BANK}/notices/N-3")
    team.ledger.update_action("A-1", plan="Do nothing.", by="Officer", today=TODAY)
    assert approver.submit(read, "/release", plan="A-1").status_code == 409
    assert team.ledger.show_notice("N-3").state == "draft"


def test_a_notice_with_no_address_is_not_said_to_be_sent(tmp_path, mailbox):
    owner, policy = Site(tmp_path.resolve()).visitor("Owner"), re.sub(", email: [^,}]*", "", POLICY)
    owner.record(owner.upload(period("2026-06-30"), policy=[("policy.yaml", policy)]))
    assert "by e-mail" not in words(owner.get(f"{BANK}/notices"))
    assert "Sent 0 notices. Deliver N-1 yourself" in words(owner.post(f"{BANK}/send"))
    assert mailbox.received == []


def test_a_plan_can_be_read_before_it_is_released_with_a_draft(team):
    approver, draft = team.visitor("Approver"), f"{BANK}/notices/N-3"
    assert "To send a plan with it, first record" in words(approver.get(draft))
    team.ledger.update_action("A-1", root_cause="Long loans.", plan="Pay fixed.", by="Officer", today=TODAY)
    form = approver.get(draft)
    assert 'name="plan" value="" checked' in form.text and 'name="plan" value="A-1">' in form.text
    plan = approver.get(link(form, "draft-plan.txt")).text
    assert "not yet sent" in words(approver.post(f"{draft}/release", plan="A-1"))
    assert "Pay fixed." in plan and team.ledger.show_notice("N-3").body.endswith(plan)


def test_routine_notices_do_not_crowd_a_draft_off_the_home_page(team, monkeypatch):
    monkeypatch.setattr(tasks, "MOST_OF_A_KIND", 1)
    home = words(team.visitor("Approver").get(f"{BANK}/"))
    assert "Release notice N-3" in home and "1 more notice" in home


def test_what_has_fallen_due_is_a_task_and_names_no_command(folder):
    owner = Site(folder, today=lambda: date(2026, 9, 1)).visitor("Owner")
    home = words(owner.get(f"{BANK}/"))
    assert "Raise what has fallen due" in home and "fell due and nobody has been told" in home
    assert "policyengine ledger" not in home
    assert "Raised: N-5" in words(owner.post(f"{BANK}/follow-up"))
    assert "Raise what has fallen due" not in words(owner.get(f"{BANK}/"))


def test_acknowledging_an_unsent_notice_leaves_it_to_be_delivered(team):
    officer, path = team.visitor("Officer"), f"{BANK}/notices/N-2/acknowledge"
    assert "stays in the outbox" in words(officer.post(path))
    assert "Send notice N-2" in words(officer.get(f"{BANK}/"))
    assert "Delivered by hand" in words(officer.post(path, by_hand="yes"))
    assert "N-2" not in [notice.id for notice in team.ledger.outbox()]


def test_the_list_of_many_offenders_comes_with_their_notice_action_and_finding(tmp_path):
    policy = """
format: 1
institution: {id: sample-bank, name: Sample Bank, currency: EUR}
regimes: []
measures: {size: {method: row_figure, of: balance, by: id}}
limits: {size: {title: One loan, value: size, at_most: EUR 100}}
escalation: [{when: breach, together: true, notify: alco, action: {title: Reduce them, owner: treasurer}}]
"""
    rows = "".join(f"L{balance},asset,loans,{balance},managed\n" for balance in range(1, 1102))
    settings = "as_of: 2026-06-30\npartial_book: true\npositions: book.csv\n"
    files = ("period.yaml", settings), ("book.csv", f"id,side,category,balance,rate_type\n{rows}")
    owner = Site(tmp_path.resolve()).visitor("Owner")
    owner.record(owner.upload(*files, policy=[("policy.yaml", policy)]))
    for path in (f"{BANK}/notices/N-1", f"{BANK}/actions/A-1", owner.finding()):
        shown = owner.get(path)
        assert "Download the list of 1,001" in words(shown)
        lines = owner.get(link(shown, "list.csv")).text.splitlines()
        assert (len(lines), lines[1][:7], lines[-1][:6]) == (1002, '"L1101"', '"L101"')
