"""The workbench over a ledger that has been damaged."""

import re
from html import unescape

import pytest

from tests.ledger.support import first_release_ledger, tamper
from tests.web.support import BANK, Site, words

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
    ],
)
def test_a_ledger_that_can_show_no_result_can_still_be_verified(tmp_path, damage):
    owner = damaged_site(tmp_path, damage)
    assert "restore a backup" in words(owner.get(f"{BANK}/"))
    assert "The ledger is not sound" in words(owner.post(f"{BANK}/events"))
