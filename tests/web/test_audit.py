"""What an auditor has: the trail, the roles on record, the bundle, and every version of a check."""

import csv
import hashlib
import io
import json
import re
import zipfile
from datetime import date

import pytest

import policyengine
from policyengine import Ledger
from policyengine.cli.root import main
from tests.support import write_period
from tests.web.support import BANK, POLICY, TODAY, Site, add_auditor, add_team, link, period, words

MARCH, JUNE = date(2026, 3, 31), date(2026, 6, 30)


def numbers_shown(page):
    return [int(number) for number in re.findall(r'data-label="Event">(\d+)', page.text)]


def role_events(site):
    return [(event.kind, event.subject, event.by) for event in site.ledger.events(kind="role")]


@pytest.mark.parametrize(
    ("query", "is_wanted"),
    [
        ("by=chair", lambda event: event.by == "Chair"),
        ("kind=notice", lambda event: event.kind.startswith("notice_")),
        (
            "kind=check_recorded&since=2026-07-10",
            lambda event: (event.kind, event.subject) == ("check_recorded", str(JUNE)),
        ),
        ("since=2026-04-10&until=2026-04-10", lambda event: event.on == date(2026, 4, 10)),
        ("containing=HAND+n-1", lambda event: event.kind == "notice_acknowledged"),
    ],
)
def test_the_page_its_download_and_the_command_filter_alike(team, capsys, query, is_wanted):
    reader, everything = team.visitor("Reader"), team.ledger.events()
    expected = [event.number for event in everything if is_wanted(event)]
    assert 0 < len(expected) < len(everything)
    page = reader.get(f"{BANK}/events?{query}")
    assert numbers_shown(page) == expected[::-1]
    rows = csv.DictReader(io.StringIO(reader.get(link(page, "events.csv")).data.decode("utf-8-sig")))
    assert [int(row["number"]) for row in rows] == expected
    options = [f"--{pair}".replace("+", " ") for pair in query.split("&")]
    at = ["--ledger", str(team.folder / "ledger.db"), "--institution", "sample-bank", "--format", "json"]
    assert main(["ledger", "events", *options, *at]) == 0
    assert [event["number"] for event in json.loads(capsys.readouterr().out)] == expected


@pytest.mark.parametrize("query", ["since=soon", "kind=<b>notce</b>", "since=2026-07-01&until=2026-06-01"])
def test_a_filter_that_makes_no_sense_is_refused(team, query):
    reader = team.visitor("Reader")
    for path in ("events", "events.csv"):
        refused = reader.get(f"{BANK}/{path}?{query}")
        assert refused.status_code == 422 and "<b>notce" not in refused.text


def test_a_filter_is_kept_from_page_to_page_and_notes_stay_text(team, monkeypatch):
    monkeypatch.setattr("policyengine.web.pages.ROWS_A_PAGE", 2)
    for number in range(3):
        team.ledger.update_action("A-1", note=f'=SUM({number}) "<i>', by="Officer", today=TODAY)
    reader = team.visitor("Reader")
    first = reader.get(f"{BANK}/events", query_string={"containing": '"<i>'})
    assert "<i>" not in first.text and len(numbers_shown(reader.get(link(first, "page=2")))) == 1
    assert reader.get(link(first, "events.csv")).text.count("\"'=SUM(") == 3


def test_gaps_in_the_numbering_are_accounted_for_and_show_nothing_of_the_other_bank(team):
    others = [event.number for event in Ledger(team.folder / "ledger.db", "other-bank").events()]
    page = team.visitor("Reader").get(f"{BANK}/events")
    runs = re.findall(r"Events? (\d+)(?: to (\d+))?: \d+ of another institution", words(page))
    assert sorted(number for first, last in runs for number in range(int(first), int(last or first) + 1)) == others
    assert f"{len(others)} of the numbers are theirs" in words(page)
    assert not re.search("Outsider|other-bank|Other Bank|incomplete", page.text)


def test_the_bundle_is_for_an_auditor_and_tells_of_roles_and_gaps(team):
    add_auditor(team)
    assert "/bundle" not in team.visitor("Reader").get(f"{BANK}/proof").text
    auditor = team.visitor("Auditor")
    with auditor.submit(auditor.get(f"{BANK}/proof"), "/bundle", since="2026-06-30") as response:
        (team.folder / "bundle.zip").write_bytes(response.data)
    index = zipfile.ZipFile(team.folder / "bundle.zip").read("index.html").decode()
    assert "Granted. As auditor." in index and "belong to other institutions" in index and "Outsider" not in index
    assert hashlib.sha256(response.data).hexdigest() in words(auditor.get(f"{BANK}/events"))
    assert Ledger(team.folder / "bundle.zip").verify().faults == ()


def test_each_grant_and_revocation_is_an_event_in_its_makers_name(team):
    before, folder = role_events(team), str(team.folder)
    assert [subject for _, subject, _ in before] == ["Approver", "Officer", "Reader"]
    main(["accounts", "grant", folder, "Reader", "auditor", "sample-bank", "--by", "IT <manager>"])
    main(["accounts", "revoke", folder, "Officer", "sample-bank", "--by", "Secretary"])
    main(["accounts", "remove", folder, "Approver", "--by", "Secretary"])
    page = words(team.visitor("Reader").get(f"{BANK}/roles"))
    assert role_events(team)[3:] == [
        ("role_granted", "Reader", "IT <manager>"),
        ("role_revoked", "Officer", "Secretary"),
        ("role_revoked", "Approver", "Secretary"),
    ]
    assert "by IT <manager>" in page and "Outsider" not in page and "Not yet on record" not in page
    assert team.ledger.verify().faults == ()


def test_a_role_written_into_the_file_by_hand_is_on_record_before_its_first_act(team):
    reader, path = team.visitor("Reader"), team.bench.accounts.path
    path.write_text(path.read_text().replace('"sample-bank": "reader"', '"sample-bank": "approver"'))
    reader.post(f"{BANK}/notices/N-3/release")
    granted, released = team.ledger.events()[-2:]
    assert (granted.subject, granted.by, released.kind) == ("Reader", "policyengine", "notice_released")
    assert "do not say who" in granted.note


def test_roles_granted_before_the_first_check_reach_the_ledger_with_it(tmp_path):
    add_team(tmp_path).grant("Officer", "officer", "sample-bank", "Secretary")
    site = Site(tmp_path.resolve())
    officer = site.visitor("Officer")
    officer.record(officer.upload(period("2026-06-30"), policy=[("policy.yaml", POLICY)]))
    assert ("role_granted", "Officer", "Secretary") in role_events(site)
    assert site.ledger.institutions() == ["sample-bank"]


def test_another_folders_workbench_revokes_nothing_in_a_shared_ledger(team, tmp_path):
    before = role_events(team)
    (elsewhere := tmp_path / "elsewhere").mkdir()
    accounts = Site(elsewhere).bench.accounts
    accounts.add("Stranger", "a long enough password")
    accounts.grant("Stranger", "reader", "third-bank")
    Site(elsewhere, ledger=str(team.folder / "ledger.db"))
    assert role_events(team) == before


def restate(site, losses):
    periods = [
        write_period(
            site.folder / f"loss-{loss}", f"scale: millions\nfacts: {{value_loss: {loss}, capital: 100}}", str(day)
        )
        for day, loss in losses.items()
    ]
    ledger = site.folder / "ledger.db"
    policyengine.check(site.folder / "policy.yaml", *periods, ledger=ledger, today=TODAY, restate="A <b>slip</b>.")


def test_each_version_of_a_restated_check_can_be_read(team, capsys):
    first = {day: team.ledger.report(day, today=TODAY).findings[0].value for day in (MARCH, JUNE)}
    restate(team, {MARCH: 11, JUNE: 12})
    restate(team, {JUNE: 13})
    reader = team.visitor("Reader")
    for day, version, value in ((MARCH, 1, first[MARCH]), (JUNE, 1, first[JUNE]), (JUNE, 2, 0.12)):
        page = reader.get(link(reader.get(f"{BANK}/checks/{day}"), f"/versions/{version}"))
        assert (
            f"{value:.0%} at most 15%" in words(page) and "/findings/" not in page.text and "<b>slip" not in page.text
        )
        result = reader.get(link(page, "report.html").replace(".html", ".json")).json
        assert next(finding["value"] for finding in result["findings"] if finding["kind"] == "limit") == pytest.approx(
            value
        )
        assert (
            "no longer stands" in result["cautions"][0]
            and "no longer stands" in reader.get(link(page, "report.html")).text
        )
    assert re.search("What version 3 changed .*12%.*13%", words(page))
    assert reader.get(f"{BANK}/checks/{JUNE}/versions/3").request.path == f"{BANK}/checks/{JUNE}"
    for path in ("versions/4", "versions/0", "report.html?version=4"):
        assert reader.get(f"{BANK}/checks/{JUNE}/{path}").status_code == 404
    at = ["--ledger", str(team.folder / "ledger.db"), "--institution", "sample-bank"]
    assert main(["ledger", "report", "--version", "1", "--out", str(team.folder / "pack"), *at]) == 1
    assert "no longer stands" in (team.folder / "pack" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("day", [MARCH, JUNE])
def test_a_withdrawn_check_stays_on_view(team, day):
    approver = team.visitor("Approver")
    check = approver.get(f"{BANK}/checks/{day}")
    finding = link(check, "/findings/")
    listed = approver.submit(check, "/withdraw", reason="The wrong date.")
    assert "Withdrawn" in words(listed)
    for path in (link(listed, f"/checks/{day}"), finding, f"{BANK}/checks/{day}/report.pdf"):
        page = approver.get(path)
        assert page.status_code == 200 and "withdrawn by Approver on 2026-07-14: The wrong date." in words(page)
    assert "Breach" in words(page) and approver.get(link(page, "report.html")).status_code == 200
