"""In Chromium, on a phone: an officer makes a plan, and a reader sees when it breaks a limit."""

import shutil
from datetime import date

import policyengine
from tests.planning.test_forecast import LOAN, SAVINGS, bank
from tests.web.support import PASSWORD
from tests.web.test_browser import browser as browser
from tests.web.test_browser import pytestmark as pytestmark
from tests.web.test_browser import serving


def test_from_a_plan_to_its_outlook(browser, tmp_path):
    policy, period = bank(tmp_path / "files", LOAN, SAVINGS)
    policy.write_text(policy.read_text().replace("id: bank", "id: sample-bank"))
    policyengine.check(policy, period, ledger=tmp_path / "ledger.db", today=date(2026, 10, 5))
    shutil.rmtree(tmp_path / "files")  # the ledger's copies serve
    complaints = []

    def use(page, role, name):
        with page.expect_navigation():
            page.get_by_role(role, name=name).first.press("Enter")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    def at_the_plans(name):
        page = browser.new_page(viewport={"width": 360, "height": 740})
        page.on("console", lambda message: "422" in message.text or complaints.append(message.text))
        page.goto(url)
        page.get_by_label("Name").fill(name)
        page.get_by_label("Password").fill(PASSWORD)
        use(page, "button", "Sign in")
        page.goto(f"{url}/at/sample-bank/outlook")
        return page

    with serving(tmp_path) as url:
        officer = at_the_plans("Officer")
        use(officer, "link", "New plan")
        officer.get_by_label("Name of the plan").fill("Budget")
        loans = officer.get_by_role("group", name="Loans", exact=True)
        assert not loans.get_by_label("Growth of Loans").is_visible()
        loans.get_by_label("Plan for Loans").select_option("growth")
        loans.get_by_label("Growth of Loans").fill("21")
        loans.get_by_label("Give the terms of new business").press("Space")
        loans.get_by_role("textbox", name="Term").fill("10y")
        use(officer, "button", "Save, and stay here")
        officer.locator("[aria-invalid]").select_option("savings")
        use(officer, "button", "Save, and stay here")
        assert loans.get_by_role("textbox", name="Term").input_value() == "10y"
        officer.get_by_label("It runs for").select_option("4")
        use(officer, "button", "Save, and show the outlook")
        officer.locator(".verdict.breach").wait_for()

        reader = at_the_plans("Reader")
        assert reader.get_by_role("link", name="Change").count() == 0
        use(reader, "button", "Show the outlook")
        assert "June 2027" in reader.locator(".verdict").inner_text()
        use(reader, "link", "Read the report")
        assert reader.locator("#summary .verdict.breach").count() == 1
    assert complaints == []
