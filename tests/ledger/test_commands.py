import csv
import io
import json
import shlex

import pytest

from policyengine import Ledger
from policyengine.cli.commands.ledger import command
from policyengine.cli.commands.policy import command as policy_command
from policyengine.cli.root import main
from tests.ledger.support import JUNE, MARCH, tamper


@pytest.fixture
def run(file_bank, capsys, monkeypatch):
    monkeypatch.chdir(file_bank.folder)
    monkeypatch.setenv("POLICYENGINE_LEDGER", "ledger.db")
    file_bank.adopt("duties: {review: {title: Review, every: year}}\n")

    def running(line, code=0):
        assert main(shlex.split(line)) == code
        output = capsys.readouterr()
        return output.err if code == 2 else output.out

    return running


def test_a_breach_from_check_to_closure(file_bank, run):
    file_bank.period(MARCH, 16), file_bank.period(JUNE, 10)
    assert "N-1 By 2026-04-12, tell ALCO" in run(f"check policy.yaml {MARCH} --ledger ledger.db --today 2026-04-10", 1)
    run("ledger acknowledge N-1 --by Chair --by-hand --today 2026-04-11")
    assert run("ledger notices") == "No notices to list.\n"
    run("ledger request-exception loss --ceiling 17% --until 2026-05-01 --reason Sale --by Risk --today 2026-04-11")
    run("ledger approve-exception E-1 --by Chair --today 2026-04-11")
    assert "new, excepted" in run("ledger report --today 2026-04-11", 1)
    assert [row["id"] for row in json.loads(run("ledger follow-up --today 2026-05-02 --format json"))] == ["N-2"]
    run("ledger update-action A-1 --plan Hedge --evidence policy.yaml --by Risk --today 2026-05-03")
    assert "Cured since the last check" in run(f"check policy.yaml {JUNE} --ledger ledger.db --today 2026-07-10")
    assert "second person" in run("ledger close-action A-1 --by risk --today 2026-07-11", 2)
    assert (
        json.loads(run("ledger close-action A-1 --by Audit --today 2026-07-11 --format json"))[0]["state"] == "closed"
    )
    assert "done" in run("ledger attest review --note Minuted --by Chair --today 2026-07-11")
    run(f"ledger report --as-of {MARCH} --out pack", 1)
    assert json.loads((file_bank.folder / "pack" / "result.json").read_text())["actions"][0]["plan"] == "Hedge"
    assert run(f"ledger replay policy.yaml {MARCH} {JUNE}").count("the same files and figures") == 2
    run("ledger show-notice N-1 --out notice.eml")
    assert b"To: alco@example.org" in (file_bank.folder / "notice.eml").read_bytes()
    assert "is whole" in run("ledger verify")
    assert file_bank.ledger.verify().head in run("ledger copy --to copy.db")
    assert "copy.db: this already holds a ledger" in run("ledger copy --to copy.db", 2)
    tamper(file_bank.location, "DELETE FROM ledger_events WHERE number = 3")
    assert "has been altered" in run("ledger verify", 1)


@pytest.mark.parametrize("listing", ["breaches", "notices", "actions", "duties", "checks", "institutions", "events"])
def test_every_list_has_the_same_rows_as_json_and_csv(file_bank, run, listing):
    file_bank.check(MARCH, 16)
    as_json = json.loads(run(f"ledger {listing} --format json"))
    as_csv = list(csv.DictReader(io.StringIO(run(f"ledger {listing} --format csv"))))
    assert [list(row) for row in as_csv] == [list(row) for row in as_json] != []
    assert len(run(f"ledger {listing}").splitlines()) > len(as_json)


def test_users_text_is_neither_a_formula_nor_markup(file_bank, run):
    file_bank.check(MARCH, 16)
    run("ledger update-action A-1 --plan '=1+1' --note '[red]x\x1b[2J' --by '@Risk'")
    assert next(csv.DictReader(io.StringIO(run("ledger actions --format csv"))))["plan"] == "'=1+1"
    assert "[red]x [2J" in run("ledger events A-1")


def test_ledger_options_need_a_ledger(file_bank, run):
    assert "give --ledger" in run(f"check policy.yaml {file_bank.period(MARCH, 1)} --restate why", 2)
    assert not (file_bank.folder / "ledger.db").exists()


def test_the_python_class_has_a_method_for_each_subcommand_and_no_other():
    methods = {name for name in dir(Ledger) if not name.startswith("_")}
    of_the_policy = {"list_policies" if name == "list" else f"{name}_policy" for name in policy_command.commands}
    assert methods == {name.replace("-", "_") for name in command.commands} | of_the_policy


def test_a_refusal_names_the_flag_that_would_mend_it(file_bank, run):
    assert "check --ledger" in run("ledger notices", 2)
    file_bank.check(MARCH, 16)
    assert "--by NAME" in run("ledger acknowledge N-1 --by ' '", 2)
    assert "--restate REASON" in run(f"check policy.yaml {file_bank.period(MARCH, 17)} --ledger ledger.db", 2)
