"""The workbench under an approved policy."""

import io
import shutil
import zipfile
from datetime import date

import pytest

from policyengine import Ledger
from tests.web.support import BANK, POLICY, TODAY, Site, add_team, link, period, words

LOOSER = ("policy.yaml", POLICY.replace("at_most: 15%", "at_most: 20%"))
VERSIONS = f"{BANK}/policy/versions"


@pytest.fixture
def governed(team):
    team.ledger.propose_policy(team.folder / "policy.yaml", effective=date(2026, 7, 1), by="Officer", today=TODAY)
    team.ledger.approve_policy("P-1", by="Approver", today=TODAY)
    return team


def bound(site):
    return next(finding.at_most for finding in site.ledger.report().findings if finding.kind == "limit")


def test_a_version_is_proposed_read_approved_and_then_governs(governed):
    officer, approver = governed.visitor("Officer"), governed.visitor("Approver")
    proposed = officer.post(VERSIONS, policy=[LOOSER], effective="2026-08-01", reason="<b>More room.</b>")
    for said in ("P-2 is proposed", "Loosened", "at most 15% at most 20%", "Breach", "Within", "<b>More room.</b>"):
        assert said in words(proposed)
    assert "Decide version P-2" in words(approver.get(f"{BANK}/"))
    assert "At most 20%" in words(approver.get(f"{VERSIONS}/P-2/document.html"))
    assert approver.get(f"{VERSIONS}/P-2/files").text == LOOSER[1]
    preview = officer.upload(period())
    assert "version P-1" in words(preview)
    approver.post(f"{VERSIONS}/P-2/approve", minute="Item 4", evidence=[("minute.txt", "Agreed.")])
    assert "out of date" in words(officer.record(preview))
    officer.record(preview)
    assert (bound(governed), governed.ledger.checks()[-1].policy_version) == (0.2, "P-2")
    assert governed.uploads() == [governed.bench.uploads.folder / link(preview, "/record").split("/")[-2]]


def test_nobody_approves_their_own_or_what_they_have_not_seen(governed):
    approver = governed.visitor("Approver")
    approver.post(VERSIONS, policy=[LOOSER], effective="2026-08-01")
    assert "needs a second person" in words(approver.post(f"{VERSIONS}/P-2/approve", second_person="Chair"))
    governed.visitor("Officer").post(VERSIONS, policy=[LOOSER], effective="2026-08-01")
    assert "read it again" in words(approver.post(f"{VERSIONS}/P-3/approve", compared_with="P-0"))
    approver.post(f"{VERSIONS}/P-3/decline", reason="No.")
    assert [version.state for version in governed.ledger.list_policies()] == ["approved", "proposed", "declined"]


def test_no_upload_and_no_edit_in_the_folder_gets_round_the_approved_policy(governed):
    officer = governed.visitor("Officer")
    refused = officer.upload(period(), policy=[LOOSER])
    assert "differ from those of P-1" in words(refused)
    upload = refused.request.path.rpartition("/")[2]
    assert "nothing was recorded" in words(officer.post(f"{BANK}/uploads/{upload}/record")).lower()
    (governed.folder / "policy.yaml").write_text(LOOSER[1], encoding="utf-8")
    officer.record(officer.upload(period(), earlier=upload))
    assert (governed.ledger.report().as_of, bound(governed)) == (date(2026, 9, 30), 0.15)
    assert officer.get(f"{BANK}/policy").text == POLICY
    assert "at most 15%" in words(officer.get(f"{BANK}/rules"))


@pytest.mark.parametrize("path", [f"{BANK}/uploads", "/start"])
@pytest.mark.parametrize("site", ["team", "governed"])
def test_a_policy_uploaded_ahead_of_its_date_becomes_a_proposal(request, site, path):
    site = request.getfixturevalue(site)
    officer = site.visitor("Officer")
    shown = officer.post(path, policy=[LOOSER], effective="2026-12-01")
    version = site.ledger.list_policies()[-1]
    assert (version.state, version.effective, version.id in words(shown)) == ("proposed", date(2026, 12, 1), True)
    assert "awaits approval" in words(officer.get(f"{BANK}/uploads/new"))


@pytest.mark.parametrize(
    ("text", "effective", "said"),
    [
        (POLICY.replace("/ capital", "/ capitol"), "2026-08-01", "capitol"),
        (POLICY.replace("sample-bank", "other-bank"), "2026-08-01", "expected 'sample-bank'"),
        (POLICY.replace("regimes: []", "regimes: [../../../../other.yaml]"), "2026-08-01", "outside the folder"),
        (POLICY, "soon", "not a date"),
    ],
    ids=["faulty", "another's", "outside", "undated"],
)
def test_a_bad_proposal_is_refused_and_leaves_nothing(team, text, effective, said):
    refused = team.visitor("Officer").post(VERSIONS, policy=[("policy.yaml", text)], effective=effective)
    assert (refused.status_code, said in words(refused), str(team.folder) in refused.text) == (422, True, False)
    assert (team.ledger.list_policies(), team.uploads()) == ([], [])


def test_a_new_bank_can_approve_its_policy_before_its_first_period(tmp_path):
    add_team(tmp_path.resolve())
    site = Site(tmp_path.resolve())
    officer, reader = site.visitor("Officer"), site.visitor("Reader")
    assert "not on record" in words(officer.get(VERSIONS))
    officer.post(VERSIONS, policy=[("policy.yaml", POLICY)], effective="2026-01-01")
    approved = site.visitor("Approver").post(f"{VERSIONS}/P-1/approve", evidence=[("minute.txt", "Agreed.")])
    assert reader.get(link(approved, "/evidence/")).text == "Agreed."
    assert "In force today" in words(reader.get("/"))
    assert officer.get(f"{BANK}/template.xlsx").status_code == 200
    officer.record(officer.upload(period("2026-06-30")))
    assert site.ledger.checks()[0].policy_version == "P-1"
    assert "P-1" in words(reader.get(f"{BANK}/events"))


def test_a_second_person_confirms_an_accepted_control(governed):
    officer, approver = governed.visitor("Officer"), governed.visitor("Approver")
    name, text = period()
    officer.record(officer.upload((name, text.replace("100", "300") + "accepted: {change: New shares.}\n")))
    assert "Confirm the data as of" in words(approver.get(f"{BANK}/"))
    assert "An earlier breach stays open" in words(approver.get(f"{BANK}/checks"))
    form = approver.get(f"{BANK}/checks/2026-09-30")
    assert "read it again" in words(approver.submit(form, "/confirm", seen="another version"))
    assert "Confirm the data" not in words(approver.submit(form, "/confirm", note="Seen."))
    assert len(governed.ledger.report().cured) == 1
    assert "stays open" not in words(approver.get(f"{BANK}/checks"))
    assert "Controls confirmed" in words(approver.get(f"{BANK}/events"))


def test_a_finding_is_explained_and_bundled_with_only_the_ledger(governed, tmp_path):
    shutil.rmtree(governed.folder / "2026-06-30")
    reader = governed.visitor("Reader")
    assert "give the recorded figures" in words(reader.post(f"{BANK}/checks/2026-06-30/replay"))
    assert "not in the workbench's folder" not in words(reader.get(reader.finding()))
    with governed.visitor("Officer").post(f"{BANK}/bundle", since="2026-06-01") as response:
        (tmp_path / "bundle.zip").write_bytes(response.data)
    assert "checks/2026-06-30/report.html" in zipfile.ZipFile(io.BytesIO(response.data)).namelist()
    assert Ledger(tmp_path / "bundle.zip").verify().faults == ()
