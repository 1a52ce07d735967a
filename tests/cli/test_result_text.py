import pytest

from policyengine.cli.root import main
from tests.support import write_period, write_policy

POLICY = """
    measures: {held: {method: balance, by: category}}
    limits:
      each: {value: held, at_most: EUR 1}
      whole: {value: total_assets, at_most: EUR 1}
    roles: {alco: {name: Committee}, supervisor: {name: Supervisor, outside: true}}
    escalation:
      - {when: breach, notify: alco}
      - {when: breach, limits: [whole], notify: supervisor}
"""


@pytest.fixture
def run(tmp_path, capsys):
    def running(*words):
        main([*map(str, words), "--ledger", str(tmp_path / "ledger.db"), "--today", "2026-10-09"])
        return capsys.readouterr().out

    return running


@pytest.fixture
def checked(tmp_path, run):
    rows = "".join(f"L{number},asset,loans {number},10,managed\n" for number in range(15))
    period = write_period(tmp_path, positions=f"id,side,category,balance,rate_type\n{rows}")
    return run("check", write_policy(tmp_path, POLICY), period)


def test_many_notices_of_one_rule_do_not_hide_a_draft_to_an_authority(checked):
    notices = " ".join(checked.partition("Notices\n")[2].partition("\n\n")[0].split())
    draft, *others = sorted(notices.split("- ")[1:], key=lambda line: "(draft)" not in line)
    assert notices.startswith(f"- {draft}")
    assert "tell Supervisor: board/whole" in draft
    assert len(others) == 2
    assert "board/each (breach), for: N-" in notices
    assert "and 3 more" in notices


@pytest.mark.usefixtures("checked")
@pytest.mark.parametrize(("ceiling", "falls_short"), [("EUR 150", False), ("EUR 149", True)])
def test_an_exception_says_what_it_does_not_cover(run, ceiling, falls_short):
    asked = ("--ceiling", ceiling, "--until", "31 Dec 2026", "--reason", "A sale is agreed.", "--by", "Treasurer")
    requested = run("ledger", "request-exception", "whole", *asked)
    assert "approve-exception E-1" in requested
    for told in (requested, run("ledger", "approve-exception", "E-1", "--by", "Chair")):
        assert ("EUR 150, is not within the ceiling" in told) == falls_short


def test_a_caution_stands_once_and_above_the_findings(tmp_path, run):
    period = write_period(
        tmp_path, as_of="2026-12-31", positions="id,side,category,balance,rate_type\nA,asset,a,1,managed"
    )
    above, _, below = run("check", write_policy(tmp_path, POLICY), period).partition("Headroom")
    assert ("is after today" in above, "is after today" in below) == (True, False)
