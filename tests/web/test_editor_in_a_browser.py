"""In Chromium, by keyboard and on a phone: from an empty folder to an approved policy, and on to its first change."""

from policyengine import Ledger
from tests.web.support import PASSWORD, TODAY
from tests.web.test_browser import browser as browser
from tests.web.test_browser import pytestmark as pytestmark
from tests.web.test_browser import url as url


def test_from_an_empty_folder_to_an_approved_policy_and_its_first_change(browser, url, tmp_path):
    complaints = []

    def signed_in(name):
        page = browser.new_page(viewport={"width": 360, "height": 740})
        page.on("console", lambda message: "422" in message.text or complaints.append(message.text))
        page.on("request", lambda request: request.url.startswith(url) or complaints.append(request.url))
        page.goto(url)
        page.get_by_label("Name").fill(name)
        page.get_by_label("Password").fill(PASSWORD)
        use(page, "button", "Sign in")
        return page

    def use(page, role, name):
        with page.expect_navigation():
            page.get_by_role(role, name=name).first.press("Enter")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    officer = signed_in("Officer")
    use(officer, "link", "Set up the policy")
    officer.get_by_label("Name of the institution").fill("Sample Bank")
    officer.get_by_label("Currency").first.fill("GBP")
    officer.get_by_label("Isle of Man interest rate risk guidance").press("Space")
    use(officer, "button", "Continue")
    use(officer, "button", "Continue")
    officer.get_by_label("At most").first.fill("21%")
    use(officer, "button", "Continue")
    assert officer.locator("[aria-invalid]").input_value() == "21%"
    officer.locator("[aria-invalid]").fill("14%")
    use(officer, "button", "Continue")
    officer.get_by_label("E-mail address").first.fill("treasury@example.org")
    use(officer, "button", "Continue")
    use(officer, "button", "Propose this policy")
    assert officer.get_by_role("button", name="Approve").count() == 0

    approver = signed_in("Approver")
    approver.goto(officer.url)
    use(approver, "button", "Approve this version")
    use(approver, "link", "Add the first period")

    officer.reload()
    use(officer, "button", "Edit a copy of this version")
    use(officer, "link", "Change Loss under a 200bp move")
    officer.get_by_label("At most").first.fill("13%")
    use(officer, "button", "Save in the draft")
    use(officer, "link", "Review and propose")
    use(officer, "button", "Propose this policy")

    first, second = Ledger(tmp_path / "ledger.db", "sample-bank").list_policies(today=TODAY)
    assert (first.approved.by, first.addresses["treasurer"]) == ("Approver", "treasury@example.org")
    assert [(change.change, change.before, change.after) for change in second.changes] == [
        ("tightened", "at most 14%", "at most 13%")
    ]
    assert complaints == []
