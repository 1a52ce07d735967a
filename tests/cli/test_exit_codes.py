import json
import subprocess
import sys

import pytest

from policyengine.cli.root import main
from tests.support import write_period, write_policy

POLICY = """
    facts: {loss: {unit: money}, capital: {unit: money}}
    limits:
      loss: {title: "[red]Loss\\e[2J\\n资本", value: loss / capital, at_most: 15%, warn_at: 10%}
      size: {value: loss, at_most: EUR 100}
"""


def run(tmp_path, facts, *options):
    period = write_period(tmp_path, f"facts: {{{facts}}}")
    return main(["check", str(write_policy(tmp_path, POLICY)), str(period), *options])


@pytest.mark.parametrize(
    ("facts", "options", "code"),
    [
        ("loss: 5, capital: 100", ["--fail-on", "warning"], 0),
        ("loss: 12, capital: 100", [], 0),
        ("loss: 12, capital: 100", ["--fail-on", "warning"], 1),
        ("loss: 20, capital: 100", [], 1),
        ("loss: 5", [], 3),
        ("loss: 500", [], 1),
    ],
)
def test_the_exit_code_follows_the_worst_finding(tmp_path, capsys, facts, options, code):
    assert run(tmp_path, facts, "--format", "json", *options) == code
    output = capsys.readouterr()
    assert (json.loads(output.out)["format"], output.err) == (1, "")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["2026-09-30", "policy.yaml"]


@pytest.mark.parametrize(
    ("facts", "options"), [("loss: lots", []), ("loss: 5", ["--today", "soon"]), ("loss: 5", ["--nope"])]
)
def test_bad_input_or_usage_writes_only_to_standard_error(tmp_path, capsys, facts, options):
    assert run(tmp_path, facts, *options) == 2
    output = capsys.readouterr()
    assert (output.out, bool(output.err), "Traceback" in output.err) == ("", True, False)


class Panic(BaseException):
    """What a library written in Rust raises."""


@pytest.mark.parametrize(
    ("fault", "told"),
    [
        (ZeroDivisionError, "Internal fault"),
        (Panic, "Internal fault"),
        (SystemExit(1), "Internal fault"),
        (KeyboardInterrupt, "Interrupted"),
        (MemoryError, "ran out of memory"),
    ],
)
def test_a_crash_looks_like_neither_a_breach_nor_a_pass(tmp_path, capsys, monkeypatch, fault, told):
    def crash(*arguments, **options):
        raise fault

    monkeypatch.setattr("policyengine.service.evaluate", crash)
    assert run(tmp_path, "loss: 5, capital: 100") == 4
    output = capsys.readouterr()
    assert (output.out, told in output.err) == ("", True)


def test_the_table_puts_the_worst_first_and_users_text_stays_text(tmp_path, capsys):
    run(tmp_path, "loss: 20, capital: 100")
    text = capsys.readouterr().out
    assert text.index("BREACH") < text.index("Within")
    assert "[red]Loss [2J 资本 is 20%" in text
    assert "\x1b" not in text


def test_logs_go_to_standard_error(tmp_path):
    arguments = ["check", write_policy(tmp_path, POLICY), write_period(tmp_path), "--format", "json"]
    done = subprocess.run(
        [sys.executable, "-m", "policyengine", "-v", *arguments], capture_output=True, encoding="utf-8"
    )
    assert (done.returncode, json.loads(done.stdout)["status"]) == (3, "not_evaluated")
    assert "event=evaluated" in done.stderr


def test_help_imports_nothing_slow():
    code = "import sys, policyengine.cli as cli; cli.main(['-h']); print({'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("set()\n")
