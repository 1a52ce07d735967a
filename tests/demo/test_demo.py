import json
import shlex
from pathlib import Path

import pytest

from policyengine import InputError, Ledger
from policyengine.cli.root import main
from policyengine.demo.bank import write_bank
from tests.support import finding


def test_the_demo_shows_a_breach_escalating_and_how_to_run_it_again(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["demo", "my bank"]) == 0
    printed = capsys.readouterr().out.splitlines()
    assert "Harbour Bank" in Path("my bank/report/report.html").read_text(encoding="utf-8")

    ledger = Ledger("my bank/ledger.db")
    statuses = [finding(ledger.report(each.as_of), "board/value-loss").status for each in ledger.checks()]
    assert statuses == ["within", "within", "warning", "breach", "breach"]
    for check in ledger.checks():
        assert {control.status for control in ledger.report(check.as_of).controls} == {"passed"}
    assert ("board",) in [notice.to for notice in ledger.notices()]
    assert ledger.verify().faults == ()
    assert [check.policy_version for check in ledger.checks()] == ["P-1"] * 4 + ["P-2"]
    (change,) = (change for change in ledger.report().policy_version.changes if change.is_rule)
    assert (change.rule, change.change) == ("board/fixed-assets", "tightened")

    assert "  Fixed mortgages: prepayment in a year from 6% to 2.4%." in printed
    assert Path("my bank/estimates/estimates.html").is_file()
    (income,) = ledger.report().background.back_tests
    assert abs(income.parts["rest"]) < 0.03 * income.observed

    outlook = json.loads(Path("my bank/outlook/result.json").read_bytes())["outlook"]
    (outlier,) = (path for path in outlook["limits"] if path["lineage"] == "hkma/outlier")
    assert outlier["points"][0]["status"] == "within" and outlier["breaks_on"] > "2026-09-30"

    again = shlex.split(printed[printed.index("To run the check again:") + 1])
    notices = len(ledger.notices())
    assert main(again[again.index("check") :]) == 1
    # Whenever it is run, nothing more has fallen due.
    assert (len(ledger.checks()), len(ledger.notices())) == (5, notices)


def test_the_demo_overwrites_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("demo-bank").mkdir()
    Path("demo-bank/policy.yaml").write_text("mine")
    with pytest.raises(InputError, match="already holds files"):
        write_bank(Path("demo-bank"))
    assert write_bank().folder == Path("demo-bank-2")
    assert Path("demo-bank/policy.yaml").read_text() == "mine"
