"""A group in Chromium: set up and consolidated at a desk, and its second quarter on a phone."""

from datetime import date

import pytest

from policyengine.web.accounts import Accounts
from tests.web.group_support import JUNE, govern, ledger_of, north_book, policy, record, south_book
from tests.web.support import CHEAP, PASSWORD, Site
from tests.web.test_browser import browser as browser
from tests.web.test_browser import pytestmark as pytestmark
from tests.web.test_browser import serving

MARCH = date(2026, 3, 31)


def test_from_set_up_to_the_second_quarter(browser, tmp_path):
    accounts = Accounts(tmp_path, CHEAP)
    for name, role, places in (("Treasurer", "officer", "holding north"), ("Chair", "approver", "holding north south")):
        accounts.add(name, PASSWORD)
        for institution in places.split():
            accounts.grant(name, role, institution)
    for member in ("north", "south"):
        govern(tmp_path, member, policy(member))
    site, page, complaints = Site(tmp_path.resolve()), browser.new_page(), []
    page.set_default_timeout(30_000)
    page.on("console", lambda message: complaints.append(message.text))

    def use(role, name):
        page.get_by_role(role, name=name).first.press("Enter")

    def see(text):
        page.get_by_text(text).first.wait_for()
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    def sign_in(name, path):
        page.context.clear_cookies()
        page.goto(url + path)
        page.get_by_label("Name").fill(name)
        page.get_by_label("Password").fill(PASSWORD)
        use("button", "Sign in")

    def consolidate(capital):
        see("Every member is in")
        use("button", "Consolidate")
        page.get_by_label("EUR for one GBP").fill("1.25")
        page.get_by_label("EUR for one USD").fill("0.9")
        for fact in page.locator("[name^='fact.']:not([name$='total_assets'])").all():
            fact.fill(capital)
        use("button", "Check the period")
        see("Members against limits")
        use("button", "Record the period")
        see("is recorded")

    with serving(tmp_path) as url:
        sign_in("Treasurer", "/start")
        page.get_by_label("Name of the institution").fill("Alpine Holding")
        page.get_by_label("Currency").fill("EUR")
        page.get_by_label("It is a group").check()
        page.get_by_label("Only the board's own limits").check()
        use("button", "Continue")
        page.get_by_label("Alpine North").check()
        page.get_by_label("Id, if it has one").first.fill("south")
        use("button", "Continue")
        for heading in ("Choose the board's limits", "Who is told"):
            page.get_by_role("heading", name=heading).wait_for()
            use("button", "Continue")
        use("button", "Propose this policy")
        see("awaits a second person")
        sign_in("Chair", "/at/holding/policy/versions/P-1")
        use("button", "Approve")
        use("link", "See who is in")
        for name in ("Alpine North", "south"):
            use("button", f"Agree that it joins ({name})")
            see(f"{name.removeprefix('Alpine ').title()} has joined")
        chair = site.visitor("Chair")
        record(chair, "north", MARCH)
        sign_in("Treasurer", "/at/holding/")
        see("Still missing: Alpine South")
        record(chair, "south", MARCH)
        page.reload()
        consolidate("1000")

        record(chair, "north", JUNE, north_book(lent=410))
        record(chair, "south", JUNE, south_book().replace("S4", "S5"))
        page.set_viewport_size({"width": 375, "height": 740})
        page.reload()
        use("link", "Consolidate as of")
        consolidate("1100")
        assert page.locator(".side-by-side").get_by_text("Alpine North").is_visible()
        use("link", "Alpine South")
        see("Check and report")
    result = ledger_of(site, "holding").report(JUNE)
    assets = next(figure.value for figure in result.measures if figure.name == "total_assets")
    assert assets == pytest.approx(410 + 160 * 1.25 + 100 * 0.9) and not complaints
