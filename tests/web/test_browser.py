"""A quarter in Chromium: upload, breach, notice, action, a second person's closure and the report."""

import shutil
import threading

import pytest

from policyengine import Ledger
from policyengine.web.server import listen
from policyengine.web.state import Settings
from tests.web.support import FIXTURE, PASSWORD, TODAY, add_team

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")

QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"


@pytest.fixture
def url(tmp_path):
    settings = Settings(tmp_path.resolve(), str(tmp_path / "ledger.db"), "", "", today=lambda: TODAY)
    server = listen(settings, add_team(tmp_path), port=0)
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    yield server.workbench.settings.url
    server.close()
    thread.join(10)
    assert not thread.is_alive()


@pytest.fixture
def page(url):
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=[*QUIET.split(), "--disable-sync"])
        yield browser.new_page()
        browser.close()


def test_a_whole_quarter(page, url, tmp_path):
    requested, complaints = [], []
    page.on("request", lambda request: requested.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))

    def sign_in(name):
        """By keyboard alone: past the skip link and the masthead to the form."""
        page.get_by_role("heading", name="Sign in").wait_for()
        for key in ("Tab", "Enter", "Tab"):
            page.keyboard.press(key)
        page.keyboard.type(name)
        page.keyboard.press("Tab")
        page.keyboard.type(f"{PASSWORD}\n")

    def use(role, name):
        page.get_by_role(role, name=name).first.press("Enter")

    def see(text):
        page.get_by_text(text).first.wait_for()
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    page.goto(url)
    sign_in("Officer")
    page.get_by_label("The policy").set_input_files(FIXTURE / "policy.yaml")
    page.get_by_label("The period's files").set_input_files(FIXTURE / "2026-03-31" / "period.yaml")
    use("button", "Check the files")
    see("Preview, not yet recorded")
    use("button", "Record the period")
    see("is 16%")
    use("link", "Acknowledge notice N-1")
    use("button", "Acknowledge as Officer")
    see("Acknowledged by Officer")
    use("link", "Home")
    use("link", "Action A-1")
    page.get_by_label("Root cause").fill("Fixed-rate lending outgrew term funding.")
    page.get_by_label("Plan").fill("Pay fixed for five years.")
    page.get_by_label("Evidence").set_input_files({"name": "ticket.txt", "mimeType": "text/plain", "buffer": b"Dealt"})
    use("button", "Save the update")
    see("Updated by Officer")
    assert page.get_by_role("button", name="Close the action").count() == 0
    use("button", "Sign out")

    page.set_viewport_size({"width": 360, "height": 740})
    sign_in("Approver")
    see("What needs attention")
    use("link", "Action A-1")
    page.get_by_label("Reason").fill("The swap is dealt.")
    use("button", "Close the action")
    see("Closed by Approver")
    use("button", "Menu")
    use("link", "Home")
    use("link", "Report")
    with page.expect_download() as pack:
        use("link", "Download the PDF")
    assert pack.value.suggested_filename == "sample-bank-2026-03-31.pdf"
    assert pack.value.path().read_bytes().startswith(b"%PDF")
    use("link", "Read the report")
    see("Closed by Approver")

    assert Ledger(tmp_path / "ledger.db").actions()[0].closed.by == "Approver"
    assert all(each.startswith(url) for each in requested)
    assert [each for each in complaints if "Content Security Policy" in each] == []
