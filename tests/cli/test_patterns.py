import json
from pathlib import Path

import pytest

from policyengine.cli.patterns import expand
from policyengine.cli.root import main
from tests.support import write_policy

POLICY = """
    facts: {loss: {unit: money}}
    limits:
      size: {value: loss, at_most: EUR 100}
"""


@pytest.fixture(autouse=True)
def bank(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_policy(tmp_path, POLICY)
    for day, loss in {"2025-12-31": 1, "2026-03-31": 5, "2026-06-30": 500}.items():
        Path("Bank [old]", day).mkdir(parents=True)
        Path("Bank [old]", day, "period.yaml").write_text(f"as_of: {day}\nfacts: {{loss: {loss}}}\n")


@pytest.mark.parametrize(
    ("period", "as_of", "code"),
    [("Bank [old]/2026-*", "2026-06-30", 1), ("B*/202?-03-31", "2026-03-31", 0), ("B*/*-[01][23]-31", "2026-03-31", 0)],
)
def test_a_pattern_stands_for_the_periods_that_it_matches(capsys, period, as_of, code):
    assert main(["check", "pol*.yaml", period, "--format", "json"]) == code
    assert json.loads(capsys.readouterr().out)["as_of"] == as_of


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        (["explain", "size", "policy.yaml", "B*/2026-*"], 1),
        (["what-if", "policy.yaml", "B*/2026-*", "--fact", "loss=7"], 0),
        (["rules", "lint", "*.yaml"], 0),
        (["rules", "show", "*.yaml"], 0),
        (["rules", "diff", "*.yaml", "p*.yaml"], 0),
    ],
)
def test_other_commands_take_patterns(arguments, code):
    assert main(arguments) == code


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["check", "policy.yaml", "B*/2026-*", "2027-*"], "Nothing matches '2027-*'"),
        (["what-if", "policy.yaml", "B*/2026-*", "--add", "*.csv"], "Nothing matches '*.csv'"),
        (["what-if", "policy.yaml", "B*/2026-*", "--curves-from", "B*/2026-*"], "and 1 other"),
        (["rules", "test", "*.yml"], "Nothing matches '*.yml'"),
        (["check", "policy.yaml", "Bank [new]"], "Bank [new]: does not exist"),
    ],
)
def test_no_match_or_too_many_is_bad_usage(capsys, arguments, told):
    assert main(arguments) == 2
    assert told in capsys.readouterr().err


def test_a_real_name_wins_and_excels_lock_file_is_no_match():
    for name in ("q[3].xlsx", "q3.xlsx", "~$q3.xlsx"):
        Path(name).touch()
    assert expand(["q[3].xlsx"]) == ("q[3].xlsx",)
    assert expand(["*.xlsx"]) == ("q3.xlsx", "q[3].xlsx")
