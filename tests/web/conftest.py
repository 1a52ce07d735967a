import shutil
from datetime import date

import pytest

import policyengine
from policyengine import Ledger
from tests.ledger.conftest import location as location
from tests.web.support import FIXTURE, POLICY, TODAY, Site, add_team


@pytest.fixture(scope="session")
def recorded_folder(tmp_path_factory):
    """Two quarters in breach, so that N-3 is a draft to the supervisor; and another bank in the same ledger."""
    folder = tmp_path_factory.mktemp("bank")
    ledger = folder / "ledger.db"
    (folder / "policy.yaml").write_text(POLICY, encoding="utf-8")
    (folder / "other.yaml").write_text(POLICY.replace("sample-bank", "other-bank").replace("Sample", "Other"))
    for as_of, today in (("2026-03-31", date(2026, 4, 10)), ("2026-06-30", date(2026, 7, 10))):
        shutil.copytree(FIXTURE / as_of, folder / as_of)
        policyengine.check(folder / "policy.yaml", folder / as_of, ledger=ledger, today=today, by="Officer")
        if today.month == 4:
            Ledger(ledger).acknowledge("N-1", by="Chair", today=today, by_hand=True)
    policyengine.check(folder / "other.yaml", folder / "2026-06-30", ledger=ledger, today=TODAY, by="Outsider")
    return folder


@pytest.fixture
def folder(recorded_folder, tmp_path):
    return shutil.copytree(recorded_folder, tmp_path.resolve() / "bank")


@pytest.fixture
def team(folder):
    add_team(folder)
    return Site(folder)


@pytest.fixture
def laptop(folder):
    return Site(folder)
