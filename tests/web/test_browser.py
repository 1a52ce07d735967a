"""Whole journeys in Chromium: a quarter, two people at one form, and an auditor on a phone."""

import shutil
import threading
from contextlib import contextmanager

import pytest

from policyengine import Ledger
from policyengine.web.server import listen
from policyengine.web.state import Settings
from tests.web.support import BANK, FIXTURE, PASSWORD, TODAY, add_team

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")

QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"


@contextmanager
def serving(folder):
    settings = Settings(folder.resolve(), str(folder / "ledger.db"), "", "", today=lambda: TODAY)
    server = listen(settings, add_team(folder), port=0)
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    try:
        yield server.workbench.settings.url
    finally:
        server.close()
        thread.join(10)
    assert not thread.is_alive()


@pytest.fixture
def url(tmp_path):
    with serving(tmp_path) as address:
        yield address


@pytest.fixture
def page(url, browser):
    return browser.new_page()


@pytest.fixture
def browser():
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=[*QUIET.split(), "--disable-sync"])
        yield browser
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
    use("link", "Send notice N-1")
    page.get_by_text("Record that it was delivered by hand").press("Enter")
    use("button", "Record its delivery")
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
    see("Decisions before the board")
    use("link", "Bring the exposure back")
    page.get_by_label("Reason").fill("The swap is dealt.")
    use("button", "Close the action")
    see("Closed by Approver")
    use("button", "Menu")
    use("link", "Home")
    with page.expect_download() as pack:
        use("link", "PDF")
    assert pack.value.suggested_filename == "sample-bank-2026-03-31.pdf"
    assert pack.value.path().read_bytes().startswith(b"%PDF")
    use("link", "Read the report")
    see("Closed by Approver")

    assert Ledger(tmp_path / "ledger.db").actions()[0].closed.by == "Approver"
    assert all(each.startswith(url) for each in requested)
    assert [each for each in complaints if "Content Security Policy" in each] == []


@pytest.fixture
def bank(folder):
    """The address of the sample bank, with its two quarters and its team."""
    with serving(folder) as address:
        yield address + BANK


def signed_in(browser, address, name, **options):
    """Return a page of a browser of its own, which asked for this address and was sent to sign in on the way."""
    page = browser.new_context(**options).new_page()
    page.goto(address)
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    page.wait_for_url(address)
    return page


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name).press("Enter")


def test_two_people_share_an_action_and_send_its_form_twice(browser, bank, folder):
    first, second = (signed_in(browser, f"{bank}/actions/A-1", name) for name in ("Officer", "Approver"))
    first.get_by_label("Plan").fill("Pay fixed.\nThen review.")
    first.get_by_label("Owner").select_option("alco")
    first.get_by_role("button", name="Save the update").dblclick()
    first.get_by_text("Action A-1 is updated").wait_for()
    for _ in range(2):
        second.get_by_label("Note").fill("Seen.")
        press(second, "Save the update")
        second.go_back()
    second.reload()
    first.get_by_label("Plan").fill("Sell bonds.")
    press(first, "Save the update")
    second.get_by_label("Plan").fill("Raise capital.")
    press(second, "Save the update")
    assert "Sell bonds." in second.locator(".clash").inner_text()
    assert second.locator("[name=plan]").input_value() == "Raise capital."
    second.wait_for_function("() => document.activeElement.id === 'problems'")

    action = Ledger(folder / "ledger.db", "sample-bank").actions()[0]
    assert (action.plan, action.owner) == ("Sell bonds.", "alco")
    assert [update.by for update in action.updates] == ["Officer", "Approver", "Officer"]


def test_an_auditor_on_a_phone_and_without_script(browser, bank):
    phone = {"viewport": {"width": 360, "height": 740}, "java_script_enabled": False}
    page = signed_in(browser, f"{bank}/", "Reader", **phone)
    page.get_by_role("button", name="Menu").press("Enter")
    page.get_by_role("link", name="Audit trail").press("Enter")
    page.get_by_label("About").select_option("role")
    press(page, "Filter")
    with page.expect_download() as trail:
        page.get_by_role("link", name="Download 3 events").press("Enter")
    assert trail.value.path().read_text(encoding="utf-8").count("role_granted") == 3
    page.get_by_role("link", name="Verify and bundle").press("Enter")
    press(page, "Verify")
    page.get_by_text("The ledger is sound").wait_for()


def test_no_page_is_wider_than_a_phone_or_has_a_field_without_a_label(browser, bank):
    page = signed_in(browser, f"{bank}/", "Officer", viewport={"width": 340, "height": 700})
    menu = page.locator("#menu nav a").evaluate_all("links => links.map(link => link.href)")
    others = ["roles", "proof", "mail", "notices/N-2", "actions/A-1", "checks/2026-06-30"]
    for address in (*menu, *(f"{bank}/{path}" for path in others)):
        assert page.goto(address).ok
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), address
        fields = page.locator("input:not([type=hidden]), select, textarea")
        assert fields.evaluate_all("all => all.every(field => field.labels.length || field.ariaLabel)"), address
