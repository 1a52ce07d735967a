"""With `together`, a rule's findings share one notice and one action, and each offender is told of once."""

import csv
import email
import email.policy
import io
import zipfile
from datetime import timedelta

import pytest

import policyengine
from policyengine.evaluation import findings
from policyengine.ledger import mail
from policyengine.ledger.mail import notice_message
from policyengine.reports.context import ReportContext
from policyengine.reports.folder import write_folder
from tests.ledger.support import JUNE, MARCH, SEPTEMBER, Bank, day, refused
from tests.support import write_period

RULES = """
measures: {size: {method: row_figure, of: balance, by: id}}
limits: {size: {title: One loan, value: size, at_most: EUR 100, warn_at: EUR 90}}
roles: {alco: {name: ALCO, email: alco@example.org}}
escalation:
  - {when: breach, together: true, notify: alco, action: {title: Reduce them, owner: treasurer, within: 200 days}}
"""
SETTINGS = "partial_book: true\naccepted: {{change: A small book at {0}., stale: Little moved by {0}.}}"
JULY = day("2026-07-15")


@pytest.fixture(params=["a finding each", "one finding that lists them"])
def bank(request, tmp_path, monkeypatch):
    if request.param != "a finding each":
        monkeypatch.setattr(findings, "MOST_SINGLE_OFFENDERS", 1)
    bank = Bank(tmp_path, str(tmp_path / "ledger.db"))
    bank.adopt(rules=RULES)
    return bank


def check(bank, as_of, balances, more="", **options):
    rows = "".join(f"{name},asset,loans,{balance},managed{',x' * bool(more)}\n" for name, balance in balances.items())
    table = f"id,side,category,balance,rate_type{more}\n{rows}"
    period = write_period(bank.folder, SETTINGS.format(as_of), as_of, positions=table)
    today = day(as_of) + timedelta(days=10)
    result = policyengine.check(bank.policy, period, ledger=bank.location, today=today, by="Officer", **options)
    assert bank.ledger.follow_up(today=today) == []
    return result


def lists(items):
    return {item.id: " ".join(item.offenders.scope["id"]) for item in items}


def test_offenders_share_one_notice_and_one_action_with_a_list_attached(bank):
    result = check(bank, MARCH, {"a": 110, "=b": 130, "c": 50, "d": 95})
    assert lists((*result.notices, *result.actions)) == {"N-1": "=b a", "A-1": "=b a"}
    assert "2 contracts outside the limit" in result.notices[0].body
    message = email.message_from_bytes(bytes(notice_message(result, result.notices[0])), policy=email.policy.default)
    (attachment,) = message.iter_attachments()
    assert list(csv.reader(io.StringIO(attachment.get_payload(decode=True).decode("utf-8-sig")))) == [
        ["id", "status", "value", "unit", "limit"],
        ["'=b", "breach", "130.0", "money", "at most EUR 100"],
        ["a", "breach", "110.0", "money", "at most EUR 100"],
    ]


def test_a_report_gives_each_offender_the_shared_action_and_writes_the_list(bank):
    result = check(bank, MARCH, {"a": 110, "b": 130})
    context = ReportContext(result, ())
    assert {tuple(action.id for action in context.actions[key]) for key in context.findings} == {("A-1",)}
    write_folder(result, (), bank.folder / "out")
    assert len((bank.folder / "out/lists/A-1.csv").read_text().splitlines()) == 3
    page = (bank.folder / "out/report.html").read_text()
    assert "2 breaches" in page and "in 2 places" in page


def test_a_long_list_is_attached_zipped(bank, monkeypatch):
    monkeypatch.setattr(mail, "_LARGEST_PLAIN_LIST", 10)
    result = check(bank, MARCH, {"a": 110, "b": 130})
    (attachment,) = notice_message(result, result.notices[0]).iter_attachments()
    assert len(zipfile.ZipFile(io.BytesIO(attachment.get_content())).read("N-1-list.csv").splitlines()) == 3


def test_it_needs_no_ledger(bank):
    check(bank, MARCH, {"a": 110, "b": 130})
    assert lists(policyengine.check(bank.policy, bank.folder / MARCH, today=JULY).notices) == {"N-1": "b a"}


def test_those_that_join_get_a_notice_and_the_open_action_and_those_that_leave_drop_out(bank):
    first = check(bank, MARCH, {"a": 110, "b": 130})
    result = check(bank, JUNE, {"a": 50, "b": 130, "c": 140, "d": 120})
    assert lists((*result.notices, *result.actions)) == {"N-1": "b a", "N-2": "c d", "A-1": "c b d"}
    assert result.actions[0].due == first.actions[0].due
    assert "in addition to those listed in N-1" in result.notices[1].body
    assert "still applies to 1 of the 2" in result.notices[0].update
    returned = check(bank, SEPTEMBER, {"a": 115, "b": 50, "c": 140, "d": 120})
    assert lists(returned.notices) == {"N-2": "c d", "N-3": "a"}


def test_the_action_outlasts_a_whole_change_of_offenders(bank):
    check(bank, MARCH, {"a": 110, "b": 130})
    result = check(bank, JUNE, {"c": 110, "d": 130})
    assert lists((*result.notices, *result.actions)) == {"N-2": "d c", "A-1": "d c"}


def test_a_closed_action_does_not_answer_for_those_that_join_later(bank):
    check(bank, MARCH, {"a": 110, "b": 130})
    bank.ledger.update_action("A-1", note="Looked into.", by="Ann", today=day("2026-04-11"))
    bank.ledger.close_action("A-1", reason="They mature soon.", by="Bob", today=day("2026-04-11"))
    assert lists(check(bank, JUNE, {"a": 110, "b": 130, "c": 120}).actions) == {"A-1": "b a", "A-2": "c"}


def test_quarters_are_counted_for_each_contract(bank):
    bank.adopt("  - {when: breach, after: 2 quarters, together: true, notify: board}\n", RULES)
    check(bank, MARCH, {"a": 110, "b": 130})
    result = check(bank, JUNE, {"a": 110, "c": 130})
    assert list(lists(notice for notice in result.notices if notice.to == ("board",)).values()) == ["a"]


@pytest.mark.parametrize(("limit", "balance"), [("EUR 100", 50), ("EUR 200", 80)])
def test_the_action_can_be_closed_once_all_are_cured_unless_the_limit_was_loosened(bank, limit, balance):
    check(bank, MARCH, {"a": 110, "b": 130})
    bank.ledger.update_action("A-1", note="Sold.", by="Ann", today=day("2026-04-11"))
    bank.adopt(rules=RULES.replace("EUR 100", limit))
    result = check(bank, JUNE, {"a": balance, "b": balance})
    assert (result.notices, [action.id for action in result.actions_to_close]) == ((), ["A-1"])
    if limit == "EUR 100":
        assert result.cured and bank.ledger.close_action("A-1", by="Bob", today=JULY).closed
    else:
        with refused("does not count as cured"):
            bank.ledger.close_action("A-1", by="Bob", today=JULY)


def test_doubtful_data_ends_neither_the_notice_nor_the_action(bank):
    check(bank, MARCH, {"a": 110, "b": 130})
    result = check(bank, JUNE, {"a": 50, "b": 50}, more=",Note")
    assert result.cures_held and [item.id for item in (*result.notices, *result.actions)] == ["N-1", "A-1"]


def test_another_list_for_a_recorded_date_is_a_restatement(bank):
    check(bank, MARCH, {"a": 110, "b": 130, "c": 120})
    with refused("other figures"):
        check(bank, MARCH, {"a": 50, "b": 130, "c": 120})
    (notice,) = check(bank, MARCH, {"a": 50, "b": 130, "c": 120}, restate="A typing error.").notices
    assert notice.body.startswith("CORRECTION") and "2 contracts outside" in notice.body.splitlines()[0]


def test_a_late_period_raises_nothing_twice(bank):
    check(bank, JUNE, {"a": 110, "b": 130})
    result = check(bank, MARCH, {"a": 115, "b": 130})
    assert [item.id for item in (*result.notices, *result.actions)] == ["N-1", "A-1"]


def test_a_shared_notice_is_chased_once(bank):
    bank.adopt("  - {when: unacknowledged, notify: board}\n", RULES)
    check(bank, JUNE, {"a": 110, "b": 130})
    assert [notice.to for notice in bank.ledger.follow_up(today=JULY)] == [("board",)]


def test_a_breach_keeps_its_date_as_its_contracts_grow_many_and_few_again(bank):
    check(bank, MARCH, {"a": 110})
    many = check(bank, JUNE, {"a": 110, "b": 130, "c": 120})
    few = check(bank, SEPTEMBER, {"b": 130})
    assert min(finding.since for finding in many.findings) == day(MARCH)
    assert (many.cured, few.findings[0].since, few.findings[0].course) == ((), day(JUNE), "continuing")
    assert all(breach.scope for breach in few.cured)  # the list as a whole is not cured
    assert lists((*few.notices, *few.actions)) == {"N-2": "b c", "A-1": "b"}


def test_it_is_refused_on_a_step_that_chases(bank):
    bank.adopt("  - {when: overdue, together: true, notify: board}\n", RULES)
    with refused("`together` is for findings"):
        check(bank, MARCH, {"a": 110})
