import json

import pytest

from policyengine.cli.root import main
from tests.explanations.small_bank import GAP, POSITIONS, period, policy


@pytest.fixture
def run(tmp_path, capsys):
    def run(command, *options, **settings):
        code = main([*command.split(), str(policy(tmp_path)), str(period(tmp_path, **settings)), *options])
        return code, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("options", "capital", "expected"),
    [
        ("--remove L1", 200_000, 0),
        ("--remove D1", 200_000, 1),
        ("--remove L2", 200_000, 1),
        ("--remove L2 --fail-on worsening", 200_000, 0),
        ("--remove D1 --fail-on worsening", 200_000, 1),
        ("--remove D1 --fail-on worsening", -5, 3),
        ("--remove L1", None, 3),
        ("--remove L1 --fail-on worsening", None, 3),
        ("--fact capital=900000", None, 0),
        ("--shift EUR=-1% --shift USD=1%", 900_000, 0),
    ],
)
def test_exit_codes_for_a_deal(run, options, capital, expected):
    assert run("what-if", *options.split(), capital=capital)[0] == expected


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--remove L9",
        "--fact capital",
        "--fact capital=1 --fact capital=2",
        "--tenor 5y",
        "--remove L1 --up-to 2%",
        "--cure nothing",
        "--add no.csv",
    ],
)
def test_bad_usage_gives_two_and_no_result(run, options):
    code, output, errors = run("what-if", *options.split())
    assert (code, output) == (2, "")
    assert errors


def test_one_run_shows_changes_cure_and_reverse_stress_and_writes_nothing(run, tmp_path):
    _, output, _ = run("what-if", "--fact", "capital=150000", "--cure", "--reverse-stress", "--up-to", "2%", gap=GAP)
    for expected in ("deepen 1 breach", "from EUR 200,000 to EUR 150,000", "Smallest swap: Pay", "holds to 200bp"):
        assert expected in output
    assert {each.name for each in tmp_path.rglob("*.*")} == {"policy.yaml", "period.yaml", "gap.csv", "curves.csv"}


def test_json(run):
    code, output, _ = run("explain value", "--format", "json", "--breakdown", "side")
    assert (code, [each["label"] for each in json.loads(output)["contributions"]["side"]]) == (
        1,
        ["asset", "liability"],
    )
    answer = json.loads(run("what-if", "--cure", "value", "--format", "json", gap=GAP)[1])
    assert answer["cures"][0]["swaps"][0]["side"] == "pay"


@pytest.mark.parametrize(
    ("rule", "capital", "expected"), [("value", 900_000, 0), ("loss", None, 0), ("value", None, 3), ("value", 0, 1)]
)
def test_exit_codes_for_an_explanation(run, rule, capital, expected):
    assert run(f"explain {rule}", capital=capital)[0] == expected


def test_users_text_stays_text(run):
    _, output, _ = run(
        "explain value", rows=POSITIONS.replace("bonds", "[red]債券[/red]").replace("B1", "[bold]Облигация")
    )
    assert "[red]債券[/red]" in output
    assert "[bold]Облигация" in output
