import re
import shlex
import stat
import sys
from contextlib import suppress

import pytest
from click.testing import CliRunner

import policyengine
from policyengine.basics.problems import InputError
from policyengine.cli.commands.accounts import command
from policyengine.cli.root import main
from policyengine.web import accounts as accounts_module
from policyengine.web import server
from policyengine.web.accounts import Accounts
from tests.support import ROOT
from tests.web.support import BANK, CHEAP, PASSWORD, TODAY, Site, add_team, words

HOUR = 3600


def is_in(visitor):
    return visitor.get(f"{BANK}/notices", follow=False).status_code == 200


def test_the_link_works_once_and_a_new_one_goes_only_to_the_terminal(laptop):
    owner, other = laptop.visitor("Owner"), laptop.visitor()
    (used,) = laptop.links
    refused = other.get(used)
    other.get("/open/guess")
    assert is_in(owner) and not is_in(other)
    _, fresh = laptop.links
    assert fresh.rpartition("/")[2] not in refused.text
    other.get(fresh)
    assert is_in(other)


def test_a_team_has_no_link_even_when_its_last_account_goes(team):
    for account in team.bench.accounts.all():
        team.bench.accounts.remove(account.name)
    team.visitor().get("/sign-in")
    assert team.links == []
    assert not is_in(team.visitor("Owner"))


def test_a_session_ends_after_an_idle_hour_and_after_twelve_busy_ones(team):
    idle, busy = team.visitor("Reader"), team.visitor("Officer")
    team.now = 0.9 * HOUR
    assert is_in(busy)
    team.now = 1.1 * HOUR
    assert not is_in(idle)
    while team.now < 12 * HOUR:
        assert busy.get("/password").request.path == "/password"
        team.now += 0.9 * HOUR
    assert not is_in(busy)


def test_signing_in_changes_the_cookie_and_signing_out_kills_it(team):
    visitor = team.visitor()
    visitor.get("/sign-in")
    before = visitor.client.get_cookie("workbench").value
    visitor.sign_in("reader")
    cookie = visitor.client.get_cookie("workbench")
    assert cookie.value != before and cookie.http_only and cookie.same_site == "Lax"
    visitor.post("/sign-out")
    visitor.client.set_cookie("workbench", cookie.value)
    assert not is_in(visitor)


def test_five_wrong_passwords_lock_a_name_for_a_quarter_of_an_hour(team):
    visitor = team.visitor()
    names = ["Reader", "reader", "READER", "Rea der", "reader!"]
    assert [visitor.sign_in(each, "wrong").status_code for each in names] == [422] * 5
    assert visitor.sign_in("Reader").status_code == 429
    assert team.visitor().sign_in("Officer").status_code == 303
    team.now = 15 * 60
    assert visitor.sign_in("Reader").status_code == 303


def test_a_new_password_lifts_the_lock_on_its_own_name_alone(team):
    visitor = team.visitor()
    for name in ["Reader", "Officer"] * 5:
        visitor.sign_in(name, "wrong")
    team.bench.accounts.set_password("Reader", "another long password")
    assert visitor.sign_in("Officer").status_code == 429
    assert visitor.sign_in("Reader", "another long password").status_code == 303


@pytest.mark.parametrize("wanted", [f"{BANK}/actions/A-1", f"{BANK}/events?kind=notice&containing=a+b%26c"])
def test_signing_in_leads_to_where_one_was_going(team, wanted):
    visitor = team.visitor()
    mistyped = visitor.submit(visitor.get(wanted), "/sign-in", name="Reader", password="wrong")
    assert visitor.submit(mistyped, "/sign-in", False, password=PASSWORD).location == wanted


def test_the_one_time_link_leads_to_where_one_was_going(laptop):
    visitor = laptop.visitor()
    visitor.get(f"{BANK}/duties")
    assert visitor.get(laptop.links[-1]).request.path == f"{BANK}/duties"


def test_a_form_sent_too_late_leads_back_to_its_page(team):
    visitor = team.visitor()
    asked = visitor.post(f"{BANK}/actions/A-1/update", headers={"Referer": f"http://localhost{BANK}/actions/A-1"})
    assert visitor.submit(asked, "/sign-in", False, name="Officer", password=PASSWORD).location == f"{BANK}/actions/A-1"


@pytest.mark.parametrize(
    "wanted", ["https://example.org/", "//example.org", "/\\example.org", "/\t/x", "/sign-out", "é"]
)
def test_signing_in_leads_only_to_a_page_of_the_workbench(team, wanted):
    visitor = team.visitor()
    answer = visitor.submit(visitor.get("/sign-in"), "/sign-in", False, name="Reader", password=PASSWORD, next=wanted)
    assert answer.location == "/"


def test_a_change_of_password_that_is_sent_twice_is_not_said_to_have_failed(team):
    officer, new = team.visitor("Officer"), {"new": "another long password", "again": "another long password"}
    page, cookie = officer.get("/password"), officer.client.get_cookie("workbench").value
    officer.submit(page, "/password", password=PASSWORD, **new)
    assert "is changed" in words(officer.submit(officer.get("/password"), "/password", password=PASSWORD, **new))
    officer.client.set_cookie("workbench", cookie)  # after a double click, the browser never saw the first answer
    second = words(officer.submit(page, "/password", password=PASSWORD, **new))
    assert "has been changed" in second and "not saved" not in second


@pytest.mark.parametrize("name", ["Board chiar", "Chair", "chair board", "Board chair 2", "Boardchairs"])
def test_a_grant_to_a_near_miss_makes_no_account_unless_it_is_meant(tmp_path, monkeypatch, capsys, name):
    monkeypatch.setattr(accounts_module, "PasswordHasher", lambda: CHEAP)
    monkeypatch.setattr("click.prompt", lambda *_, **__: PASSWORD)
    grant = ["accounts", "grant", str(tmp_path)]
    assert [main([*grant, first, "reader", "one"]) for first in ("Board chair", "Treasurer")] == [0, 0]
    assert main([*grant, name, "approver", "one"]) == 2 and "resembles 'Board chair'" in capsys.readouterr().err
    assert len(Accounts(tmp_path).all()) == 2
    assert main([*grant, name, "approver", "one", "--new"]) == 0 and len(Accounts(tmp_path).all()) == 3


def test_an_empty_ledger_in_place_of_the_folders_own_gets_a_warning(folder, monkeypatch, capsys):
    monkeypatch.setattr(server, "listen", lambda *_: sys.exit())
    for ledger, is_warned in (("new.db", True), ("ledger.db", False)):
        with suppress(SystemExit):
            main(["serve", str(folder), "--ledger", str(folder / ledger)])
        assert ("ledger copy" in capsys.readouterr().err) == is_warned


def test_the_manuals_section_for_a_team_opens_the_bank(folder, monkeypatch):
    """Its commands are run as they are written, in a folder with one bank, up to the point of listening."""
    monkeypatch.setattr(accounts_module, "PasswordHasher", lambda: CHEAP)
    monkeypatch.setattr("click.prompt", lambda *_, **__: PASSWORD)
    monkeypatch.delenv("POLICYENGINE_LEDGER", raising=False)
    monkeypatch.chdir(folder.parent)
    bank, served = folder.rename(folder.parent / "demo-bank"), []
    (bank / "ledger.db").unlink()
    policyengine.check(bank / "policy.yaml", bank / "2026-06-30", ledger=bank / "ledger.db", today=TODAY)

    def listen(settings, *_):
        served.append(Site(settings.folder, ledger=settings.ledger))
        return server.Server(served[0].bench, run=lambda: None, close=lambda: None)

    monkeypatch.setattr(server, "listen", listen)
    manual = (ROOT / "docs" / "workbench.md").read_text(encoding="utf-8")
    for line in re.search(r"## A team.*?```sh\n(.*?)```", manual, re.DOTALL)[1].splitlines():
        assert main(shlex.split(line)[1:]) == 0, line
    for name in ("Compliance officer", "Board chair", "Internal auditor"):
        assert "Sample Bank has 1 breach" in words(served[0].visitor(name).get("/"))


def test_one_address_cannot_try_many_names(team):
    visitor = team.visitor()
    assert [visitor.sign_in(f"Name {number}").status_code for number in range(31)] == [422] * 30 + [429]


def test_changes_to_an_account_reach_its_open_sessions(team):
    reader, officer, elsewhere = team.visitor("Reader"), team.visitor("Officer"), team.visitor("Officer")
    team.bench.accounts.revoke("Reader", "sample-bank")
    assert "too short" in words(officer.post("/password", password=PASSWORD, new="short", again="short"))
    officer.post("/password", password=PASSWORD, new="another long password", again="another long password")
    assert [is_in(each) for each in (reader, officer, elsewhere)] == [False, True, False]


def test_behind_tls_the_cookie_is_secure_and_only_the_public_name_is_answered(folder):
    add_team(folder)
    client = Site(folder, "https://risk.example.org").app.test_client()
    headers = client.get("/sign-in", headers={"Host": "risk.example.org"}).headers
    assert headers["Set-Cookie"].startswith("__Host-") and "Secure" in headers["Set-Cookie"]
    assert "max-age" in headers["Strict-Transport-Security"]
    assert client.get("/sign-in").status_code == 400


def test_accounts_keep_only_hashes_and_never_two_for_one_name(tmp_path):
    accounts = add_team(tmp_path)
    assert PASSWORD not in accounts.path.read_text() and "$argon2id$" in accounts.path.read_text()
    assert sys.platform == "win32" or stat.S_IMODE(accounts.path.stat().st_mode) == 0o600
    with pytest.raises(InputError, match="has an account already"):
        accounts.add("offi.cer", PASSWORD)
    accounts.path.write_text("{")
    with pytest.raises(InputError, match="cannot be read"):
        Site(tmp_path)


def test_accounts_are_managed_from_the_command(tmp_path, monkeypatch):
    monkeypatch.setattr(accounts_module, "PasswordHasher", lambda: CHEAP)

    def run(verb, *arguments, password=PASSWORD):
        return CliRunner().invoke(command, [verb, str(tmp_path), *arguments], input=f"{password}\n" * 2).output

    assert "Chair: approver at one" in run("grant", "Chair", "approver", "one")
    assert run("grant", "chair", "reader", "two").startswith("Chair: approver at one, reader at two\n")
    assert Accounts(tmp_path, CHEAP).verified("Chair", PASSWORD)
    run("set-password", "Chair", password="another long password")
    assert Accounts(tmp_path, CHEAP).verified("Chair", "another long password")
    assert run("revoke", "Chair", "one") == run("list") == "Chair: reader at two\n"
    assert "no accounts" in run("remove", "Chair")


def test_a_role_at_an_unknown_institution_is_granted_with_a_warning(team):
    def grant(institution):
        return CliRunner().invoke(command, ["grant", str(team.folder), "Reader", "officer", institution])

    assert grant("other-bank").stderr == ""
    mistyped = grant("Sample Bank")
    assert mistyped.exit_code == 0 and "officer at Sample Bank" in mistyped.stdout
    assert "no institution has the id 'Sample Bank'" in mistyped.stderr
    assert "Known here: other-bank and sample-bank." in mistyped.stderr
    (team.folder / "ledger.db").unlink()
    assert grant("sample-bank").stderr == ""


@pytest.mark.parametrize(
    ("has_accounts", "options", "refusal"),
    [
        (False, ["--host", "0.0.0.0"], "only once it has accounts"),
        (False, ["--host", "::"], "only once it has accounts"),
        (False, ["--url", "https://risk.example.org"], "only once it has accounts"),
        (False, ["--host", ""], "is not an address"),
        (True, ["--host", "0.0.0.0"], "give --url too"),
        (True, ["--url", "https://example.org/risk"], "no path"),
    ],
)
def test_it_refuses_to_be_reached_from_elsewhere(tmp_path, monkeypatch, capsys, has_accounts, options, refusal):
    monkeypatch.setattr(server, "_bound", lambda *_: pytest.fail("it went on to bind"))
    if has_accounts:
        add_team(tmp_path)
    assert main(["serve", str(tmp_path), *options]) == 2
    assert refusal in capsys.readouterr().err


def test_without_the_extra_it_says_how_to_install_it(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "waitress", None)
    assert main(["serve", str(tmp_path)]) == 2
    assert "irrbb-policyengine[web]" in capsys.readouterr().err


def test_a_form_sent_after_the_session_ended_is_said_to_be_unsaved(team):
    officer = team.visitor("Officer")
    team.now += 2 * 60 * 60
    assert "was not saved" in words(officer.post(f"{BANK}/notices/N-2/acknowledge"))
    assert "was not saved" not in words(officer.get(f"{BANK}/")) + words(officer.post("/sign-out"))
    assert team.ledger.show_notice("N-2").acknowledged is None
