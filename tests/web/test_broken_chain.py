"""The workbench over a ledger that has been damaged."""

import re
from html import unescape

import pytest

from tests.ledger.support import first_release_ledger, tamper
from tests.web.support import BANK, Site, link, words

pytestmark = pytest.mark.filterwarnings("ignore::policyengine.LedgerWarning")


def damaged_site(folder, statement):
    location = str(folder / "ledger.db")
    first_release_ledger(location).verify()
    tamper(location, statement)
    return Site(folder).visitor("Owner")


# The first event of a check, duty, action, notice and exception; a review; a withdrawal; and the last of all.
@pytest.mark.parametrize("number", [13, 2, 19, 4, 24, 35, 41, 42])
def test_every_page_says_that_an_event_is_missing_and_none_fails(tmp_path, number):
    owner = damaged_site(tmp_path, f"DELETE FROM ledger_events WHERE number = {number}")
    waiting, seen = [f"{BANK}/"], set()
    while waiting:
        path = waiting.pop()
        response = owner.get(path)
        assert response.status_code in (200, 404), path
        if response.mimetype == "text/html":
            assert f"event {number} is missing" in words(response), path
            links = {unescape(link) for link in re.findall(rf'href="({BANK}/[^"#?]*)"', response.text)}
            links = {link for link in links if "/report" not in link} - seen
            waiting += links
            seen |= links
    assert "The ledger is not sound" in words(owner.post(f"{BANK}/events"))
    assert "Nothing was recorded" in words(owner.post(f"{BANK}/notices/N-5/acknowledge"))


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE ledger_events SET person = 'Another' WHERE number = 34",
        "DELETE FROM ledger_events WHERE kind = 'check_recorded'",
        "DELETE FROM ledger_documents",
        "UPDATE ledger_events SET body = '{' WHERE kind = 'check_recorded'",
        "UPDATE ledger_events SET subject = 'never' WHERE kind = 'check_recorded'",
        "UPDATE ledger_events SET kind = 'other' WHERE kind = 'check_recorded'",
        "UPDATE ledger_events SET institution = 'other' WHERE kind = 'check_recorded'",
        "UPDATE ledger_events SET day = 'never'",
        "DELETE FROM ledger_events",
    ],
)
def test_a_ledger_that_can_show_no_result_can_still_be_verified(tmp_path, damage):
    owner = damaged_site(tmp_path, damage)
    for start in ("/", f"{BANK}/", f"{BANK}/notices"):
        page = owner.get(start)
        if "Choose an institution" in words(page):
            page = owner.get(link(page, BANK))
        assert "restore a backup" in words(page), start
        assert "The ledger is not sound" in words(owner.submit(owner.get(link(page, "/verify")), "/verify"))
    assert owner.get(f"{BANK}/events").status_code == 200


def test_the_trail_reads_on_past_an_altered_event_and_marks_its_place(tmp_path):
    owner = damaged_site(tmp_path, "UPDATE ledger_events SET person = 'Forger' WHERE number = 34")
    page = words(owner.get(f"{BANK}/events"))
    assert "Event 34: 1 altered" in page and "This trail is incomplete" in page and "Forger" not in page
    assert "Notice raised" in page and owner.get(f"{BANK}/events.csv").status_code == 422
