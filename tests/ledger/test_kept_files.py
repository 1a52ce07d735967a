"""A check's files are kept, so that it can be worked out again with only the ledger; and the examiner's bundle."""

import hashlib
import json
import re
import shutil
import zipfile
from datetime import date
from urllib.parse import unquote

import pandas as pd
import pytest

import policyengine
from policyengine import Ledger, PeriodData
from policyengine.ledger import kept_files
from policyengine.ledger.kept_files import places_in_a_folder
from tests.ledger.support import JUNE, LOOSER, MARCH, SEPTEMBER, day, govern, record_period, refused, tamper
from tests.support import finding, write, write_period

RULES = """
facts: {capital: {unit: money}}
measures:
  loans: {method: balance, where: {category: loans}}
limits:
  loans: {value: loans / capital, at_most: 900%}
"""
BOOK = """\
id,side,category,Outstanding,rate_type,Customer
L1,asset,loans,{loans},non_interest,A private name
B1,asset,bonds,200,non_interest,
D1,liability,deposits,950,non_interest,
"""
TODAY = day("2026-10-10")


def write_export(bank, as_of, loans):
    """The book is named by its full path, and its layout lies outside the period's folder."""
    book = write(bank.folder / "data/exports" / f"{as_of}.csv", BOOK.format(loans=loans))
    write(bank.folder / "data/layout.yaml", "columns: {balance: Outstanding}\nignore: [Customer]\n")
    settings = f"facts: {{capital: 100}}\npositions: {{file: '{book}', layout: ../layout.yaml}}"
    return write_period(bank.folder / "data", settings, as_of)


def test_a_check_is_replayed_and_explained_with_its_files_gone(bank):
    bank.adopt(rules=RULES)
    for as_of, loans in ((MARCH, 800), (JUNE, 850)):
        policyengine.check(bank.policy, write_export(bank, as_of, loans), ledger=bank.location, today=TODAY)
    shutil.rmtree(bank.folder / "data"), bank.policy.unlink()
    assert [bank.ledger.replay(as_of=as_of)[0].differences for as_of in (day(MARCH), None)] == [(), ()]
    explained = bank.ledger.explain("board/loans")
    assert (explained.value, explained.movement is not None) == (8.5, True)
    saved = bank.ledger.inputs(bank.folder / "saved", as_of=day(MARCH))
    assert [path.name for path in saved] == ["policy.yaml", "period.yaml", f"{MARCH}.csv", "layout.yaml"]
    assert saved[2].read_text() == BOOK.format(loans=800)
    assert all(path.resolve().is_relative_to(bank.folder.resolve() / "saved") for path in saved)


def test_each_version_of_a_restated_check_keeps_its_own_files(bank):
    bank.check(MARCH, 16), bank.check(MARCH, 10, restate="A typing error.")
    assert [bank.ledger.replay(version=version)[0].differences for version in (1, 2)] == [(), ()]
    assert "loss: 16" in bank.ledger.inputs(bank.folder / "first", version=1)[1].read_text()


def test_dataframes_are_kept_as_they_were_read(bank, monkeypatch):
    measure = "measures:\n  loss: {method: value_loss, scenarios: {up: 200bp}}"
    bank.adopt(
        "  vendor: {value: max(loss over scenario) / capital, at_most: 900%}", RULES.replace("measures:", measure)
    )
    monkeypatch.chdir(bank.folder)
    vendor = write(bank.folder / "vendor.csv", "Item,Up\nLoss,210\n")
    positions = pd.DataFrame(
        {
            "side": pd.Categorical(["asset", "asset", "liability"]),
            "category": ["loans", "bonds", "deposits"],
            "balance": [800, "200", 950.0],
            "rate_type": "non_interest",
            "branch": pd.array([1, None, 3], dtype="Int64"),
            "start": pd.to_datetime(["2020-01-31", None, "2021-06-30"]),
        },
        index=pd.Index(["L1", "B1", "D1"], name="id"),
    )
    reported = {
        "loss": {"file": "vendor.csv", "row": "Loss", "as": "loss", "across": "scenario", "labels": {"Up": "up"}}
    }
    data = PeriodData(date(2026, 3, 31), {"capital": 100}, positions, reported=reported)
    assert (
        finding(policyengine.check(bank.policy, data, ledger=bank.location, today=TODAY), "board/vendor").value == 2.1
    )
    vendor.unlink()
    assert bank.ledger.replay()[0].differences == ()


def test_a_file_that_changes_during_a_check_records_nothing(file_bank):
    inputs = file_bank.inputs(MARCH, 16)
    file_bank.period(MARCH, 10)
    with refused("changed or went while it was checked"):
        file_bank.record(inputs)
    assert file_bank.ledger.institutions() == []


@pytest.fixture
def large(bank, monkeypatch):
    """A bank whose book is over the size that the ledger itself keeps."""
    monkeypatch.setattr(kept_files, "LARGEST_IN_LEDGER", 2000)
    monkeypatch.delenv(kept_files.FOLDER_VARIABLE, raising=False)
    bank.adopt(rules=RULES)
    rows = "".join(f"L{number},asset,loans,8,non_interest\n" for number in range(100))
    bank.large_period = write_period(
        bank.folder, "facts: {capital: 100}", MARCH, positions=f"id,side,category,balance,rate_type\n{rows}"
    )
    return bank


def test_a_large_file_is_kept_in_a_folder_that_is_verified_and_copied(large, monkeypatch):
    folder = large.folder / "ledger.db-inputs"
    monkeypatch.setenv(kept_files.FOLDER_VARIABLE, str(folder))
    policyengine.check(large.policy, large.large_period, ledger=large.location, today=TODAY, dry_run=True)
    assert not folder.exists()
    result = policyengine.check(large.policy, large.large_period, ledger=large.location, today=TODAY)
    assert any("folder of inputs" in note for note in result.notes)
    (kept,) = folder.iterdir()
    assert kept.name == hashlib.sha256((large.large_period / "positions.csv").read_bytes()).hexdigest()
    large.ledger.copy(large.folder / "copy.db")
    kept.write_text("altered")
    assert "missing from the folder of inputs" in large.ledger.verify().faults[0]
    for attempt in (large.ledger.replay, lambda: large.ledger.bundle(large.folder / "bundle.zip")):
        with refused("missing from the ledger's folder of inputs, or has been altered"):
            attempt()
    assert not (large.folder / "bundle.zip").exists()
    copy = Ledger(large.folder / "copy.db")
    assert (copy.verify().faults, copy.replay()[0].differences) == ((), ())


@pytest.mark.parametrize("location", ["postgresql"], indirect=True)
def test_with_no_folder_only_a_large_files_hash_is_kept(large):
    result = policyengine.check(large.policy, large.large_period, ledger=large.location, today=TODAY)
    assert any("keeps only its hash" in note for note in result.notes)
    with refused("only the hash of positions.csv was kept"):
        large.ledger.replay()
    assert large.ledger.replay(large.policy, large.large_period)[0].differences == ()


def test_an_altered_input_in_the_ledger_is_found(bank):
    bank.check(MARCH, 16)
    sha256 = hashlib.sha256((bank.folder / MARCH / "period.yaml").read_bytes()).hexdigest()
    tamper(bank.location, f"DELETE FROM ledger_documents WHERE sha256 = '{sha256}'")
    assert sha256[:12] in bank.ledger.verify().faults[0]
    with refused("no bundle was made"):
        bank.ledger.bundle(bank.folder / "bundle.zip")


@pytest.mark.parametrize(
    ("names", "places"),
    [
        (
            ["period.yaml", "../../a.csv", "sub/b.csv"],
            ["folder/folder/period.yaml", "a.csv", "folder/folder/sub/b.csv"],
        ),
        (["/etc/a.csv", "C:/data/a.csv"], ["elsewhere/etc/a.csv", "elsewhere/C_/data/a.csv"]),
        (["A.csv", "a.csv", "a.csv/b"], ["A.csv", "copy-2/a.csv", "copy-3/a.csv/b"]),
        (["nul.txt", 'a\n<b>".csv', ".."], ["folder/_nul.txt", "folder/a__b__.csv", "_"]),
    ],
)
def test_saved_files_stay_in_their_folder_and_apart(names, places):
    assert places_in_a_folder([(name, "") for name in names]) == places


# The bundle.


@pytest.fixture
def bundle(bank):
    """Three quarters with one change of limit, evidence and an exception, in a ledger shared with another bank."""
    other = write(
        bank.folder / "other.yaml", bank.policy.read_text().replace("id: bank, name: Bank", "id: x, name: Rival")
    )
    govern(bank)
    record_period(bank, MARCH, 16)
    acting = {"by": "Treasurer", "today": day("2026-04-12")}
    bank.ledger.update_action("A-1", plan="=1+1 <script>", evidence={"../swap #1.txt": b"Agreed."}, **acting)
    bank.ledger.request_exception("loss", ceiling="19%", until=day(JUNE), reason="A swap.", **acting)
    policyengine.check(other, bank.period(MARCH, 99), ledger=bank.location, today=day("2026-04-20"))
    bank.ledger = Ledger(bank.location, "bank")
    record_period(bank, JUNE, 17)
    govern(bank, LOOSER, "2026-07-15")
    record_period(bank, SEPTEMBER, 18)
    bank.ledger.bundle(bank.folder / "bundle.zip", today=TODAY)
    return bank.folder / "bundle.zip"


def contents(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def faults_of(files, path):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return Ledger(path).verify().faults


def test_a_bundle_holds_the_record_and_nothing_of_another_institution(bank, bundle):
    files = contents(bundle)
    assert (
        files[f"checks/{SEPTEMBER}/version-1/period/period.yaml"]
        == (bank.folder / SEPTEMBER / "period.yaml").read_bytes()
    )
    assert files["policy/P-2/files/policy.yaml"] == bank.policy.read_bytes()
    assert json.loads(files[f"checks/{JUNE}/result.json"])["policy_version"]["id"] == "P-1"
    assert b"Agreed." in files.values() and b"E-1" in files["exceptions.csv"] and b"'=1+1" in files["actions.csv"]
    assert not any(b"Rival" in content or b"loss: 99" in content for content in files.values())
    index = files["index.html"].decode()
    linked = {unquote(link) for link in re.findall(r'href="([^"]*)"', index)}
    assert {"notices/N-1.eml", f"checks/{MARCH}/report.html", "policy/P-1/policy.html"} <= linked <= files.keys()
    assert "<script" not in index
    listed = dict(reversed(line.split("  ", 1)) for line in files.pop("SHA256SUMS.txt").decode().splitlines())
    assert listed == {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    assert Ledger(bundle).verify(bank.ledger.verify().head).faults == ()
    assert "no event has the hash" in Ledger(bundle).verify("0123456789abcdef").faults[0]
    with refused("cannot be written"):
        bank.ledger.bundle(bundle)


@pytest.mark.parametrize("location", ["sqlite"], indirect=True)
def test_any_altered_missing_or_added_file_is_found(bundle):
    files, changed = contents(bundle), bundle.with_name("changed.zip")
    assert faults_of(files, changed) == ()
    for name, content in files.items():
        assert any(name in fault for fault in faults_of(files | {name: content + b" "}, changed)), name
        assert any(name in fault for fault in faults_of({n: c for n, c in files.items() if n != name}, changed)), name
    assert faults_of(files | {"extra.txt": b""}, changed) == ("extra.txt was added",)


@pytest.mark.parametrize("location", ["sqlite"], indirect=True)
def test_rewriting_the_list_of_hashes_hides_no_altered_input_or_event(bundle):
    def with_list_rewritten(name, old, new):
        files = contents(bundle)
        altered = files[name].replace(old, new)
        hashes = (hashlib.sha256(content).hexdigest().encode() for content in (files[name], altered))
        rewritten = {name: altered, "SHA256SUMS.txt": files["SHA256SUMS.txt"].replace(*hashes)}
        return faults_of(files | rewritten, bundle.with_name("changed.zip"))

    period = f"checks/{MARCH}/version-1/period/period.yaml"
    assert with_list_rewritten(period, b"16", b"10") == (f"{period} was altered",)
    assert "does not match its hash" in with_list_rewritten("events.jsonl", b"Chair", b"Other")[0]


def test_a_bundle_for_a_span_has_only_its_checks_and_verifies_unpacked_too(bank, bundle):
    bank.ledger.bundle(bank.folder / "june.zip", since=day("2026-05-01"), until=day(JUNE), today=TODAY)
    files = contents(bank.folder / "june.zip")
    assert {name.split("/")[1] for name in files if name.startswith("checks/")} == {JUNE}
    assert b"Agreed." in files.values()  # the action stood in June
    shutil.unpack_archive(bank.folder / "june.zip", bank.folder / "june")
    assert Ledger(bank.folder / "june").verify().faults == Ledger(bank.folder / "june.zip").verify().faults == ()
    with refused("no check is recorded for a reporting date in that span"):
        bank.ledger.bundle(bank.folder / "none.zip", since=day("2027-01-01"))
