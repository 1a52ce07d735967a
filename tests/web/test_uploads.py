import io
import os
import shutil
import stat
import threading
import zipfile
from datetime import date

import openpyxl
import pytest

from policyengine.ledger import kept_files
from policyengine.ledger.access import Access
from policyengine.web import previews, questions
from tests.web.support import BANK, FIXTURE, POLICY, Site, link, period, words, zipped

REGIME = """format: 1
id: own-rules
title: Our supervisor's rules
facts: {stock: {title: Stock, unit: money}}
limits: {stock: {title: Stock held, value: stock, at_most: EUR 5, force: binding, cite: Rule 1}}
"""


def test_a_newcomer_goes_from_an_empty_folder_to_a_recorded_workbook(tmp_path, location):
    site = Site(tmp_path.resolve(), ledger=location)
    owner = site.visitor("Owner")
    assert "Set up your policy" in words(owner.get("/"))
    assert "institution:" in owner.get("/start/policy.yaml?regime=").text
    assert owner.get("/start/policy.yaml?regime=../rules.yaml").status_code == 404
    read = owner.post("/start", policy=[("ours.yaml", POLICY)])
    workbook = openpyxl.load_workbook(io.BytesIO(owner.get(link(read, "template.xlsx")).data))
    workbook["period"]["B2"] = date(2026, 6, 30)
    for name, entry, _ in workbook["facts"].iter_rows(min_row=2):
        entry.value = {"value_loss": 9, "capital": 50}[name.value]
    workbook.save(filled := io.BytesIO())
    preview = owner.upload(("June.xlsx", filled.getvalue()), earlier=read.request.path.rpartition("/")[2])
    assert "Not read" not in words(preview)
    assert "18%" in words(preview) and not (tmp_path / "ledger.db").exists()
    assert "The check as of 30 June 2026 is recorded" in words(owner.record(preview))
    assert [(each.by, each.status) for each in site.ledger.checks()] == [("Owner", "breach")]
    assert "give the recorded figures" in words(owner.post(f"{BANK}/checks/2026-06-30/replay"))


def test_problems_are_told_by_file_and_line_without_the_servers_paths(team):
    officer = team.visitor("Officer")
    response = officer.upload(("period.yaml", "as_of: 2026-09-30\nscale: heaps\n"))
    assert "period.yaml Where What is wrong Line 2" in words(response)
    assert str(team.folder) not in response.text
    assert "No file was chosen" in words(officer.upload())


def test_restating_shows_the_difference_and_needs_a_reason(team):
    officer = team.visitor("Officer")
    preview = officer.upload(period("2026-06-30", 19))
    assert "now 19%" in words(preview)
    assert officer.record(preview).status_code == 422
    officer.record(preview, reason="A loan was left out.")
    assert [(each.version, each.reason) for each in team.ledger.checks()][-1] == (2, "A loan was left out.")


def test_a_period_recorded_by_another_meanwhile_is_not_replaced_unasked(team):
    officer, approver = team.visitor("Officer"), team.visitor("Approver")
    first, second = officer.upload(period(loss=17)), approver.upload(period(loss=10))
    officer.record(first)
    assert "Why is it restated?" in words(approver.record(second, reason="Not asked for"))
    assert team.ledger.report().findings[0].value == pytest.approx(0.17)


def test_a_withdrawn_check_is_no_longer_the_latest_and_takes_its_policy_with_it(laptop):
    owner, withdraw = laptop.visitor("Owner"), f"{BANK}/checks/2062-09-30/withdraw"
    owner.record(owner.upload(period("2062-09-30", 30), policy=[("policy.yaml", POLICY.replace("15%", "25%"))]))
    assert "needs a second person" in words(owner.post(withdraw, reason="The year is mistyped."))
    listed = owner.post(withdraw, reason="The year is mistyped.", second_person="Chair", in_person="yes")
    assert "is withdrawn" in words(listed) and "/checks/2062-09-30/report" not in listed.text
    assert "at the computer of Owner" in laptop.ledger.checks()[-1].withdrawn.note
    assert "25%" not in words(owner.get(f"{BANK}/rules"))
    assert "Open a corrective action" in words(owner.get(owner.finding()))
    again = words(owner.upload(period("2062-09-30")))
    assert "Record the period" in again and "a policy that differs" not in again


def test_a_changed_policy_is_in_force_once_recorded_and_its_own_regime_travels_with_it(team):
    officer = team.visitor("Officer")
    changed = POLICY.replace("15%", "25%").replace("regimes: []", "regimes: [../rules/own.yaml]")
    read = officer.upload(policy=[zipped({"bank/policy.yaml": changed, "rules/own.yaml": REGIME})])
    assert "25%" not in words(officer.get(f"{BANK}/rules"))
    preview = officer.upload(earlier=read.request.path.rpartition("/")[2], latest="yes")
    assert "a policy that differs" in words(preview)
    officer.record(preview, reason="The board raised the limit.")
    assert "25%" in words(officer.get(f"{BANK}/rules"))
    assert "has changed from" in officer.get(f"{BANK}/").text.partition("What needs attention")[0]
    assert "Stock held" in words(officer.upload(period()))
    (team.folder / "policy.yaml").write_text(POLICY.replace("15%", "30%"))
    assert "no check has used it" in words(officer.get(f"{BANK}/uploads/new"))
    packed = zipfile.ZipFile(io.BytesIO(officer.get(f"{BANK}/policy").data))
    assert packed.namelist() == ["bank/policy.yaml", "rules/own.yaml"]


def test_a_policy_for_another_institution_records_nothing(team):
    outsider, before = team.visitor("Outsider"), team.ledger.events()
    assert "where you are not an officer" in words(outsider.post("/start", policy=[("policy.yaml", POLICY)]))
    refused = outsider.upload(period(), at="/at/other-bank", policy=[("policy.yaml", POLICY)])
    assert "expected 'other-bank'" in words(refused)
    outsider.post(f"{refused.request.path}/record")
    assert team.ledger.events() == before


def _link_entry():
    entry = zipfile.ZipInfo("loans.csv")
    entry.external_attr = (stat.S_IFLNK | 0o777) << 16
    return entry


def test_no_name_or_zip_entry_leads_outside_its_upload(team):
    officer = team.visitor("Officer")
    before = set(team.folder.parent.rglob("*.*"))
    for name in ("../x.yaml", "a/../../../x.yaml", f"{team.folder}/x.yaml", "C:x.yaml"):
        for sent in ((name, "x"), zipped({name: "x"}), zipped({name.replace("/", "\\"): "x"})):
            assert "outside the upload" in words(officer.upload(sent)), name
    assert "is a link" in words(officer.upload(zipped({_link_entry(): str(team.folder / "policy.yaml")})))
    assert "cannot be unpacked" in words(officer.upload(("period.zip", "not a zip file")))
    assert "is there twice" in words(officer.upload(period(), period()))
    assert set(team.folder.parent.rglob("*.*")) == before and team.uploads() == []


def test_no_uploaded_file_can_name_one_outside_its_upload(team):
    officer = team.visitor("Officer")
    (secret := team.folder / "secret.yaml").write_text("confidential: words\n")
    for path in (secret, "../../../../secret.yaml"):
        responses = [
            officer.upload(("period.yaml", f"as_of: 2026-09-30\npositions: {path}\n")),
            officer.upload(("period.yaml", f"as_of: 2026-09-30\npositions: {{file: period.yaml, layout: {path}}}\n")),
            officer.upload(policy=[("policy.yaml", POLICY.replace("regimes: []", f"regimes: [{path}]"))]),
            officer.post("/start", policy=[("policy.yaml", POLICY.replace("regimes: []", f"regimes: [{path}]"))]),
        ]
        for response in responses:
            assert "is outside the folder" in words(response) and "confidential" not in response.text


def test_uploads_are_bounded_in_size_number_and_growth(folder):
    site = Site(folder, largest_upload=100_000)
    owner = site.visitor("Owner")
    assert owner.upload(("big.csv", "x" * 100_001)).status_code == 413
    assert "too large once unpacked" in words(owner.upload(zipped({"big.csv": "x" * 1_000_001})))
    assert "one file too many" in words(owner.upload(zipped({f"{number}": "" for number in range(501)})))
    assert owner.post(f"{BANK}/notices/N-2/acknowledge", note="x" * 600_000).status_code == 413
    assert site.uploads() == []


def test_recorded_uploads_are_kept_and_others_are_swept(team):
    officer = team.visitor("Officer")
    preview = officer.upload(period())
    officer.record(preview)
    (kept,) = team.uploads()
    officer.post(link(preview, "/discard"))
    officer.post(link(officer.upload(period(loss=1)), "/discard"))
    assert team.uploads() == [kept]
    assert "not recorded" not in words(officer.get(f"{BANK}/uploads/new"))
    assert officer.upload(period(loss=2)).request.path == link(officer.get(f"{BANK}/uploads/new"), "/uploads/(?!new)")
    for each in team.uploads():
        os.utime(each, (0, 0))
    officer.upload(period(loss=3))
    assert kept in team.uploads() and len(team.uploads()) == 2


def test_a_long_check_shows_progress_and_keeps_nobody_waiting(folder, monkeypatch):
    reached, may_go_on, read_inputs = threading.Event(), threading.Event(), previews.service.read_for_ledger

    def slowly(*given, progress, **others):
        progress(1, 4)
        reached.set()
        may_go_on.wait(30)
        return read_inputs(*given, **others)

    monkeypatch.setattr(previews.service, "read_for_ledger", slowly)
    site = Site(folder, patience=0)
    owner, other = site.visitor("Owner"), site.visitor("Owner")
    path = owner.upload(period()).request.path
    assert reached.wait(30)
    assert "Reading the files: 25%" in words(owner.get(path))
    assert "is acknowledged" in words(other.post(f"{BANK}/notices/N-2/acknowledge"))
    may_go_on.set()
    upload = site.bench.uploads.find(path.rpartition("/")[2], "sample-bank")
    assert site.bench.jobs.get(("preview", upload.id, upload.fingerprint, "None", 2)).ended.wait(30)
    assert "Record the period" in words(owner.get(path))


def test_a_first_release_checks_files_are_found_by_hash_and_their_absence_is_told(tmp_path):
    folder = shutil.copytree(FIXTURE, tmp_path.resolve() / "bank")
    laptop = Site(folder, ledger=str(folder / "sample.db"), today=lambda: date(2026, 10, 12))
    owner, june = laptop.visitor("Owner"), laptop.folder / "2026-06-30"
    finding = link(owner.get(f"{BANK}/checks/2026-06-30"), "/findings/")
    away = shutil.move(june, laptop.folder.parent / "away")
    june.mkdir()
    (june / "period.yaml").write_text(period("2026-06-30", 1)[1])
    (june / "link.yaml").symlink_to(away / "period.yaml")
    lacking = words(owner.get(finding))
    assert (
        "period.yaml is not in the workbench's folder" in lacking
        and '/what-if"' not in owner.get(finding).text.partition("<main")[2]
    )
    shutil.move(away / "period.yaml", june / "renamed.yaml")
    assert "the working, step by step" in words(owner.get(finding))


def test_a_figure_that_can_no_longer_be_reproduced_is_not_explained(laptop, monkeypatch):
    explain_period = questions.explain_period
    monkeypatch.setattr(
        questions,
        "explain_period",
        lambda *given, **named: explain_period(*given, **named).model_copy(update={"value": 0.01}),
    )
    owner = laptop.visitor("Owner")
    page = words(owner.get(owner.finding()))
    assert "no longer give the recorded figure" in page and "step by step" not in page


def test_a_table_that_the_ledger_could_not_keep_is_found_in_the_folder_unless_it_has_changed(tmp_path, monkeypatch):
    monkeypatch.setattr(kept_files, "LARGEST_IN_LEDGER", 10)
    monkeypatch.setattr(Access, "inputs_folder", None)
    site = Site(tmp_path.resolve())
    owner, book = site.visitor("Owner"), "id,side,category,balance,rate_type\nL1,asset,loans,40,non_interest\n"
    files = ("period.yaml", period("2026-06-30")[1] + "positions: book.csv\n"), ("book.csv", book)
    owner.record(owner.upload(*files, policy=[("policy.yaml", POLICY)]))
    assert "give the recorded figures" in words(owner.post(f"{BANK}/checks/2026-06-30/replay"))
    (site.uploads()[0] / "period" / "book.csv").write_text(book.replace("40", "400"))
    assert "book.csv is not in the workbench's folder" in words(owner.post(f"{BANK}/checks/2026-06-30/replay"))
