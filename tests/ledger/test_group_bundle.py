"""A group's bundle holds its members' own."""

import zipfile

import pytest

from policyengine import Ledger
from policyengine.bundle.layout import member_folder
from policyengine.bundle.verifying import hash_list
from policyengine.ledger.kept_files import hash_of_file
from tests.ledger.group_support import Q1, Q2, Q3, Group, after


@pytest.fixture(scope="module")
def group(tmp_path_factory):
    """South leaves after the first quarter, and goes on by itself."""
    folder = tmp_path_factory.mktemp("group")
    group = Group(folder, str(folder / "ledger.db"))
    group.check(Q1, north=520, south=100)
    group.policy("holding", members=["north"])
    group.check(Q2, north=530)
    group.check_alone("south", Q3, 120, "commentary: After the sale")
    group.ledger().bundle(folder / "group.zip", today=after(Q3))
    return group


def contents(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_it_has_each_members_evidence_for_as_long_as_it_was_one(group):
    files = contents(group.folder / "group.zip")
    given = (group.folder / "north" / str(Q1) / "positions.csv").read_bytes()

    assert [name for name, content in files.items() if content == given] == [
        f"members/north-id/checks/{Q1}/version-1/period/positions.csv"
    ]
    assert {"members/north-id/notices/N-1.eml", f"members/south-id/checks/{Q1}/report.html"} <= files.keys()
    assert b'href="members/south-id/index.html"' in files["index.html"]
    assert str(Q3).encode() not in files["members/south-id/events.jsonl"] + files["members/south-id/events.csv"]
    assert not [name for name, content in files.items() if b"After the sale" in content]
    assert Ledger(group.folder / "group.zip").verify().faults == ()


@pytest.mark.parametrize("name", ["period/positions.csv", "figures.json"])
def test_a_members_altered_file_is_found_even_if_the_list_of_hashes_is_rewritten(group, tmp_path, name):
    with zipfile.ZipFile(group.folder / "group.zip") as archive:
        archive.extractall(tmp_path)
    assert Ledger(tmp_path / "members" / "north-id").verify().faults == ()
    (tmp_path / f"members/north-id/checks/{Q1}/version-1" / name).write_text("altered")
    (tmp_path / "SHA256SUMS.txt").unlink()
    hashes = {path.relative_to(tmp_path).as_posix(): hash_of_file(path) for path in tmp_path.rglob("*.*")}
    (tmp_path / "SHA256SUMS.txt").write_text(hash_list(hashes))
    faults = Ledger(tmp_path).verify().faults

    assert faults
    assert all("north-id" in fault and name in fault for fault in faults)


def test_a_members_own_bundle_has_nothing_of_its_sisters(group, tmp_path):
    group.ledger("north").bundle(tmp_path / "north.zip", today=after(Q3))

    assert not [name for name, content in contents(tmp_path / "north.zip").items() if b"south" in content.lower()]


def test_every_id_has_a_safe_folder_of_its_own():
    folders = [member_folder(written) for written in ("bank", "Bank", "../bank", "a/b", "a_b", "con")]

    assert len({folder.casefold() for folder in folders}) == len(folders)
    assert all(folder.count("/") == 2 and ".." not in folder for folder in folders)
