"""What was released keeps working."""

import json
import shutil
from datetime import date
from pathlib import Path

import pytest

import policyengine
from policyengine import Result
from policyengine.cli.root import main
from policyengine.reports.folder import report_html
from policyengine.web.accounts import Accounts
from tests.release.corrected import corrected_findings
from tests.release.surface import pinned, surface
from tests.support import FIXTURES, check, write_period

FROZEN = Path(__file__).with_name("format-1")
RESULTS = sorted(FROZEN.glob("*/result.json"))


def test_the_public_surface_is_deliberate():
    released, present = pinned(), surface()
    assert sorted(released - present) == [], "a released name is gone"
    assert sorted(present - released) == [], "if these are meant to be public, run `python -m tests.release.surface`"


def holds(whole, part):
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def test_there_are_frozen_files():
    assert len(RESULTS) >= 3


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: path.parent.name)
def test_a_stored_result_opens_whole(path):
    """These are as a ledger stores them, with the background that the report needs."""
    text = path.read_text(encoding="utf-8")
    result = Result.model_validate_json(text)
    assert holds(json.loads(result.model_dump_json()), json.loads(text))
    assert result.institution_name in report_html(result)


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: path.parent.name)
def test_stored_rule_files_and_periods_still_give_their_findings(path):
    (period,) = path.parent.glob("period*")
    now = {(each.rule, *each.scope.values()): each for each in check(path.with_name("policy.yaml"), period).findings}
    corrected = corrected_findings(path.parent.name)
    for then in json.loads(path.read_text(encoding="utf-8"))["findings"]:
        finding = now[(then["rule"], *then["scope"].values())]
        status, value = corrected.get(then["rule"], (then["status"], then["value"]))
        assert (finding.status, finding.value) == (status, None if value is None else pytest.approx(value, rel=1e-9))


def test_stored_rule_tests_still_run():
    assert main(["rules", "test", str(FROZEN / "adapted" / "island-2027.yaml")]) == 0


def test_stored_accounts_still_sign_in(tmp_path):
    accounts = Accounts(shutil.copytree(FROZEN / "team", tmp_path / "team"))
    assert accounts.verified("Compliance officer", "a sample password").roles == {"bank": "officer"}


def test_a_stored_ledger_finds_no_change_in_the_same_policy(tmp_path):
    folder = shutil.copytree(FIXTURES / "ledger", tmp_path / "ledger")
    period = write_period(folder, "scale: millions\nfacts: {value_loss: 5, capital: 100}", as_of="2026-12-31")
    result = policyengine.check(folder / "policy.yaml", period, ledger=folder / "sample.db", today=date(2027, 1, 8))
    assert result.limit_changes == ()
    assert len(policyengine.Ledger(folder / "sample.db").checks()) > 4
