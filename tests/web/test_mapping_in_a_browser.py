"""Two quarters of a bank's own exports in Chromium: the first at a desk, and the second on a phone."""

import pytest

from policyengine import Ledger
from tests.web.mapping_support import FUNDING, LOAN_COLUMNS, LOANS, POLICY
from tests.web.support import BANK, PASSWORD
from tests.web.test_browser import browser as browser
from tests.web.test_browser import pytestmark as pytestmark
from tests.web.test_browser import url as url


def test_from_exports_to_a_report_and_the_next_quarters(browser, url, tmp_path):
    (tmp_path / "policy.yaml").write_text(POLICY, encoding="utf-8")
    page, requested, complaints = browser.new_page(), [], []
    page.on("request", lambda request: requested.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))

    def use(role, name):
        page.get_by_role(role, name=name).first.press("Enter")

    def see(text):
        page.get_by_text(text).first.wait_for()
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    def choose(answers):
        for label, value in answers.items():
            page.get_by_role("combobox", name=label, exact=True).select_option(value)

    def upload(files):
        page.goto(f"{url}{BANK}/uploads/new")
        sent = [{"name": name, "mimeType": "text/csv", "buffer": text.encode()} for name, text in files.items()]
        page.get_by_label("The period's files").set_input_files(sent)
        use("button", "Check the files")

    def give_facts(capital):
        page.get_by_label("Own funds").fill(capital)
        page.get_by_label("EUR for one USD").fill("0.9")
        page.keyboard.press("Enter")
        see("Preview, not yet recorded")

    page.goto(url)
    page.get_by_label("Name").fill("Officer")
    page.get_by_label("Password").fill(PASSWORD)
    use("button", "Sign in")
    see("Sign out")
    upload({"loans-2026-06.csv": LOANS, "savings.csv": FUNDING})
    use("link", "Map it loans")
    choose(LOAN_COLUMNS | {"Side (asset or liability)": "value:asset", "Payment frequency": "value:monthly"})
    choose({"Decimal mark": "comma", "Dates": "day_first", "Stand: zu": "exclude"})
    use("button", "Apply my answers")
    use("link", "Rate type (fixed or floating): F")
    choose({"Rate type (fixed or floating): F": "fixed", "Rate type (fixed or floating): M": "managed"})
    choose({"Repayment type": "value:annuity"})
    use("button", "Apply my answers")
    see("800,000")
    use("button", "Confirm the layout")
    see("790,000")
    use("button", "Confirm the layout")
    choose({"I type amounts in": "thousands"})
    give_facts("100")
    use("button", "Record the period")
    see("30 June 2026 is recorded")

    page.set_viewport_size({"width": 360, "height": 740})
    september = LOANS.replace("30 June", "30 September").replace("600.000,50;4,00;F", "590.000,50;4,00;Q")
    upload({"loans-2026-09.csv": september, "savings.csv": FUNDING.replace("790000", "780000")})
    see("What has changed")
    assert page.get_by_role("combobox").count() == 1
    choose({"Rate type (fixed or floating): Q": "fixed"})
    use("button", "Apply my answers")
    use("button", "Confirm the layout")
    see("EUR 100,000")
    give_facts("250")
    see("Failed: The data is in line with earlier checks")
    page.get_by_label("why is the data right").fill("Shares were issued in August.")
    use("button", "Accept")
    see("Accepted: The data is in line")
    use("button", "Record the period")
    see("30 September 2026 is recorded")
    use("link", "Report")
    use("link", "Read the report")
    see("Shares were issued in August.")

    (gearing,) = Ledger(tmp_path / "ledger.db", "sample-bank").report().findings
    assert gearing.value == pytest.approx((590_000.50 + 200_000 + 90_000) / 250_000)
    assert all(address.startswith(url) for address in requested)
    assert [message for message in complaints if "Content Security Policy" in message] == []
