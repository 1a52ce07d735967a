"""A notice is true when it arrives, and none leaves the outbox unseen."""

import email
import email.policy

from policyengine.cli.root import main
from policyengine.ledger import outbox
from policyengine.ledger.access import Access
from tests.ledger.support import JUNE, MARCH, RULES, day, refused
from tests.ledger.test_mail import serving

JULY = day("2026-07-15")
DUTY = "duties: {return: {title: Return, every: quarter, within: 30 days, owner: treasurer}}\n"


def mailed(bank, today=JULY):
    """Send the outbox, and return the messages that the server took."""
    with serving() as (mailbox, server):
        outbox.send(Access(bank.location), server, "Officer", today)
    return [email.message_from_bytes(content, policy=email.policy.default) for content in mailbox.contents]


def updates(bank, today=JULY):
    return {notice.id: notice.update for notice in bank.ledger.outbox(today=today)}


def test_a_breach_cured_before_its_notice_goes_is_still_told_with_the_cure_on_top(bank):
    bank.adopt("  - {when: unacknowledged, notify: board}\n")
    bank.check(MARCH, 16), bank.check(JUNE, 10)
    assert bank.ledger.follow_up(today=JULY) == []
    (message,) = mailed(bank)
    update, *rest = message.get_content().splitlines()
    assert message["Subject"].startswith("UPDATED: Breach: Value loss")
    assert update.startswith("UPDATE of 2026-07-15. The breach was cured as of 30 June 2026.")
    assert "is 10%" in update and any("is 16%" in line for line in rest)
    bank.check("2026-09-30", 11)
    assert bank.ledger.show_notice("N-1").update == update  # as it was sent


def test_a_breach_that_still_stands_needs_no_update(bank):
    bank.check(MARCH, 16), bank.check("2026-04-30", 17)
    assert updates(bank) == {"N-1": None}


def test_a_looser_limit_is_not_passed_off_as_a_cure(bank):
    bank.check(MARCH, 16)
    bank.adopt(rules=RULES.replace("15%, warn_at: 12%", "20%"))
    bank.check(JUNE, 16)
    assert "It is not counted as cured: at 16% it is still beyond the earlier limit" in updates(bank)["N-1"]


def test_a_notice_tells_of_an_exception_approved_since(bank):
    bank.check(JUNE, 16)
    bank.ledger.request_exception("loss", ceiling="18%", until=day("2026-09-30"), reason="Swap", by="Ann", today=JULY)
    assert updates(bank) == {"N-1": None}
    bank.ledger.approve_exception("E-1", by="Chair", today=JULY)
    assert updates(bank)["N-1"].endswith(
        "E-1, up to 18% until 30 September 2026, was approved by Chair on 15 July 2026."
    )


def test_a_reminder_tells_that_its_duty_has_been_attested(bank):
    bank.adopt(DUTY)
    bank.check(MARCH, 10)
    bank.ledger.follow_up(today=day("2026-05-04"))
    bank.ledger.attest("return", note="Filed.", by="Ann", today=day("2026-05-05"))
    assert updates(bank)["N-1"].endswith("attested for the period to 31 March 2026 by Ann on 5 May 2026.")


def test_a_chaser_tells_that_the_notice_has_been_answered(bank):
    bank.adopt("  - {when: unacknowledged, notify: board}\n")
    bank.check(JUNE, 16)
    bank.ledger.follow_up(today=JULY)
    bank.ledger.acknowledge("N-1", by="Chair", today=JULY, by_hand=True)
    assert updates(bank) == {"N-2": "UPDATE of 2026-07-15. Notice N-1 was acknowledged by Chair on 15 July 2026."}


def test_acknowledging_an_unsent_notice_does_not_keep_it_from_its_role(bank):
    bank.check(JUNE, 16)
    notice = bank.ledger.acknowledge("N-1", by="Treasurer", today=JULY)
    assert (notice.state, notice.awaits_sending) == ("acknowledged", True)
    assert [message["To"] for message in mailed(bank)] == ["alco@example.org"]
    assert updates(bank) == {} and mailed(bank) == []


def test_delivery_by_hand_must_be_said_and_is_on_record(file_bank, capsys):
    file_bank.check(JUNE, 16)
    command = ["ledger", "acknowledge", "N-1", "--by", "Ann", "--ledger", file_bank.location, "--today", str(JULY)]
    assert main(command) == 0
    assert "stays in the outbox" in capsys.readouterr().out
    assert main([*command, "--by-hand"]) == 0
    assert updates(file_bank) == {}
    assert file_bank.ledger.events("N-1")[-1].note == "Delivered by hand."
    with refused("was acknowledged by Ann"):
        file_bank.ledger.acknowledge("N-1", by="Bob", today=JULY, by_hand=True)


def test_a_notice_accepted_for_some_roles_shows_as_partly_sent_until_the_rest_have_it(bank):
    bank.adopt(rules=RULES.replace("notify: alco", "notify: [alco, board]"))
    bank.check(JUNE, 16)
    bank.ledger.acknowledge("N-1", by="Ann", today=JULY)
    with serving() as (mailbox, server):
        mailbox.unknown.add("board@example.org")
        (notice,) = outbox.send(Access(bank.location), server, "Officer", JULY)
    assert notice.delivery == "partly sent to alco@example.org; the server refused board@example.org (550)"
    assert len(mailed(bank)) == 1
    assert bank.ledger.show_notice("N-1").delivery == "sent to alco@example.org, board@example.org"


def test_the_trail_gives_no_person_what_the_engine_did(bank):
    bank.check(JUNE, 16)
    by_kind = {event.kind: event for event in bank.ledger.events()}
    assert (by_kind["check_recorded"].by, by_kind["check_reviewed"].by) == ("Officer", "policyengine")
    assert "a command by Officer" in by_kind["check_reviewed"].note
