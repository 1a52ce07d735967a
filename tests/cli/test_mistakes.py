"""What a newcomer types wrongly, and what they are told."""

import json

import pytest

from policyengine.basics.problems import Problem, Source
from policyengine.cli.problem_text import problem_lines
from policyengine.cli.root import main
from tests.support import write_period, write_policy

POLICY = """
    facts: {loss: {unit: money}}
    limits: {size: {value: loss, at_most: EUR 100}}
"""


@pytest.fixture
def run(tmp_path, capsys):
    files = {"POLICY": write_policy(tmp_path, POLICY), "PERIOD": write_period(tmp_path, "facts: {loss: 5}")}

    def running(command, *more):
        code = main([str(files.get(word, word)) for word in (*command.split(), *more)])
        return code, *capsys.readouterr()

    return running


@pytest.mark.parametrize("written", ["2026-10-23", "23/10/2026", "10/23/2026", "23 Oct 2026", "October 23, 2026"])
def test_a_date_may_be_spelled_any_way_that_means_one_day(run, written):
    _, output, _ = run("check POLICY PERIOD --format json --today", written)
    assert json.loads(output)["checked_on"] == "2026-10-23"


@pytest.mark.parametrize(
    ("command", "told"),
    [
        ("check POLICY PERIOD --today 03/11/2026", "could be 11 March 2026 or 3 November 2026"),
        ("check POLICY PERIOD --today 26-10-23", "is not a date"),
        ("check POLICY PERIOD --today 46000", "is not a date"),
        ("check POLICY PERIOD --today 2026-02-30", "is not a date"),
        ("check POLICY PERIOD --today 0026-02-03", "a year from 1900 to 2200"),
        ("chek", "did you mean 'check'?"),
        ("check PERIOD POLICY", "is not a policy; give the policy's YAML file, then the period"),
        ("check POLICY", "Give a period after the policy"),
        ("explain POLICY PERIOD", "give the rule, then the policy's"),
        ("what-if --cure POLICY PERIOD", "put it after the policy and the periods"),
    ],
)
def test_a_slip_is_refused_with_its_remedy(run, command, told):
    code, output, error = run(command)
    assert (code, output) == (2, "")
    assert told in error


def test_check_says_that_the_ledgers_variable_recorded_nothing(run, tmp_path, monkeypatch):
    monkeypatch.setenv("POLICYENGINE_LEDGER", str(tmp_path / "ledger.db"))
    assert "Nothing was recorded" in run("check POLICY PERIOD")[2]
    assert not (tmp_path / "ledger.db").exists()


def test_a_screen_gets_a_repeated_fault_once_and_a_program_gets_each():
    problems = [Problem(Source("book.xlsx", cell=f"Loans!F{row}"), "is blank") for row in (5, 6, 7, 9)]
    problems.insert(1, Problem(Source("policy.yaml", 3), "is blank"))
    assert list(problem_lines(problems, fold=True)) == [
        "book.xlsx:Loans!F5: is blank",
        "  The same at F6, F7, F9.",
        "policy.yaml:3: is blank",
        "5 problems to mend.",
    ]
    assert list(problem_lines(problems, fold=False))[:-1] == list(map(str, problems))
