"""Doubtful data cures nothing in a ledger, in whatever order its checks come and go."""

import random
import shutil
from datetime import date

import pytest

import policyengine
from policyengine import Ledger
from policyengine.loading import read_inputs
from policyengine.service import evaluate
from tests.evaluation.doubts import BLOCK, DECEMBER, JUNE, MARCH, RULES, SEPTEMBER, period, statuses
from tests.ledger.support import day, refused
from tests.release.test_promises import FROZEN
from tests.support import FIXTURES, finding, write_period, write_policy

TODAY = date(2027, 1, 8)
CHANGE, STALE = {"change": "failed"}, {"stale": "failed"}


@pytest.fixture
def ledger(location):
    return Ledger(location)


@pytest.fixture
def record(tmp_path, location):
    def recorded(as_of, loans, rules=RULES, restate=None, **given):
        policy, folder = write_policy(tmp_path, rules), period(tmp_path, as_of, loans, **given)
        return policyengine.check(policy, folder, today=TODAY, ledger=location, by="Officer", restate=restate)

    return recorded


def standing(result):
    return [response.id for response in (*result.notices, *result.actions)]


def states(ledger):
    return [(str(breach.since), breach.state) for breach in ledger.breaches()]


@pytest.mark.parametrize("rules", [RULES, RULES + BLOCK], ids=["caution", "block"])
def test_the_breach_stays_open_until_the_failure_is_accepted(record, ledger, rules):
    record(JUNE, 600, rules)
    result = record(SEPTEMBER, 600, rules, capital=1000)
    assert (result.cured, finding(result, "board/loans").since, standing(result)) == ((), day(JUNE), ["N-1", "A-1"])
    assert [breach.since for breach in result.cures_held] == [day(JUNE)]
    assert (states(ledger), ledger.checks()[-1].provisional) == ([(JUNE, "open")], True)
    ledger.update_action("A-1", by="Treasurer", note="Raised capital.", today=TODAY)
    with refused("give a reason"):
        ledger.close_action("A-1", by="Auditor", today=TODAY)

    result = record(SEPTEMBER, 600, rules, capital=1000, settings="accepted: {change: New shares.}")
    assert (result.status, len(result.cured), statuses(result)) == ("within", 1, {"change": "accepted"})
    assert states(ledger) == [(JUNE, "cured")]
    assert ledger.close_action("A-1", by="Auditor", today=TODAY).state == "closed"
    record(SEPTEMBER, 600, rules, capital=1000, settings="accepted: {change: New shares.}")
    assert [check.version for check in ledger.checks()] == [1, 1, 2]


def test_change_and_stale_look_many_checks_back(record):
    record("2025-01-31", 600, rate=20)
    for month in range(2, 13):
        assert statuses(record(f"2025-{month:02}-15", 600, capital=1000)) == CHANGE
    result = record(JUNE, 600, rate=20)
    assert (statuses(result), finding(result, "board/loans").since) == (STALE, date(2025, 1, 31))


def test_an_old_failure_lets_a_cure_through_past_an_unchecked_quarter(record, ledger):
    record(MARCH, 600, more=",Name")
    assert record(JUNE, 400, more=",Name,Note").cures_held
    assert record(SEPTEMBER, 400, more=",Name").cured
    assert states(ledger) == [(MARCH, "cured")]


def test_a_held_quarter_counts_as_unchecked(record):
    record(MARCH, 600)
    assert standing(record(JUNE, 490, more=",Note")) == ["N-1", "A-1"]
    result = record(SEPTEMBER, 600)
    assert (standing(result), JUNE in finding(result, "board/loans").explanation) == (["N-1", "A-1"], True)
    assert [notice.to for notice in record(DECEMBER, 600).notices] == [("alco",), ("board",)]


@pytest.mark.parametrize("rules", [RULES, RULES + BLOCK], ids=["caution", "block"])
def test_a_late_period_has_later_checks_judged_again(record, ledger, rules):
    assert statuses(record(SEPTEMBER, 600, rules, capital=1000)) == {}
    record(JUNE, 600, rules)
    result = ledger.report(today=TODAY)
    assert (statuses(result), states(ledger), standing(result)) == (CHANGE, [(JUNE, "open")], ["N-1", "A-1"])
    assert ledger.verify().faults == ()


def test_restating_an_earlier_check_can_clear_a_later_one(record, ledger):
    record(JUNE, 400, RULES + BLOCK, capital=1000)
    assert record(SEPTEMBER, 400, RULES + BLOCK).status == "not_evaluated"
    record(JUNE, 400, RULES + BLOCK, restate="Capital was mistyped.")
    result = ledger.report(today=TODAY)
    assert (result.status, result.cautions, ledger.checks()[-1].status) == ("within", (), "within")


def test_restating_with_doubtful_data_undoes_a_cure(record, ledger):
    record(JUNE, 600)
    assert record(SEPTEMBER, 400).cured
    result = record(SEPTEMBER, 410, more=",Note", restate="A new export.")
    assert (states(ledger), standing(result)) == ([(JUNE, "open")], ["N-1", "A-1"])


def test_withdrawing_a_check_under_the_wrong_date_clears_the_right_one(record, ledger):
    record("2025-09-30", 400, RULES + BLOCK)
    for as_of in (MARCH, JUNE):
        record(as_of, 400, RULES + BLOCK)
    assert statuses(record(SEPTEMBER, 400, RULES + BLOCK)) == STALE
    ledger.withdraw_check(day("2025-09-30"), by="Auditor", reason="The year was mistyped.", today=TODAY)
    assert ledger.report(today=TODAY).status == "within"


def test_each_version_replays_against_the_ledger_as_it_stood(record, ledger, tmp_path):
    record(SEPTEMBER, 600, RULES + BLOCK, capital=1000)
    record(JUNE, 600, RULES + BLOCK)
    for version in (1, 2):
        (replayed,) = ledger.replay(tmp_path / "policy.yaml", tmp_path / SEPTEMBER, version=version)
        assert replayed.differences == ()


def test_a_follow_up_chases_a_held_breach_and_says_that_it_is_provisional(record, ledger):
    record(JUNE, 600)
    record(SEPTEMBER, 400, more=",Note")
    ledger.follow_up(by="Officer", today=date(2028, 6, 1))
    chaser = ledger.notices()[-1]
    assert (chaser.occasion, "provisional" in chaser.body) == ("Overdue action", True)


@pytest.mark.parametrize("seed", [0, 1, 4, 43, 56])
def test_any_order_of_recording_ends_as_a_check_of_the_same_periods_does(tmp_path, seed):
    chance, location = random.Random(seed), tmp_path / "ledger.db"
    policy = write_policy(tmp_path, RULES + BLOCK * (seed % 2))
    recorded = set()
    for step in range(12):
        as_of = chance.choice(["2025-09-30", "2025-12-31", MARCH, JUNE, SEPTEMBER, DECEMBER])
        if as_of in recorded and len(recorded) > 1 and chance.random() < 0.3:
            Ledger(location).withdraw_check(day(as_of), by=f"Auditor {step}", reason="Mistyped.", today=TODAY)
            recorded.remove(as_of)
        else:
            faults = {
                "capital": chance.choice([100, 100, 100, 1000]),
                "more": chance.choice(["", "", ",Name", ",Note"]),
                "rate": chance.choice([None, None, 1]),
                "settings": chance.choice(["", "", "accepted: {change: Right.}"]),
            }
            given = period(tmp_path, as_of, chance.choice([400, 600]), **faults)
            policyengine.check(policy, given, today=TODAY, ledger=location, by="Officer", restate="Corrected.")
            recorded.add(as_of)
        expected = policyengine.check(policy, *(tmp_path / name for name in recorded), today=TODAY)
        found = Ledger(location).report(today=TODAY)
        assert (statuses(found), found.status) == (statuses(expected), expected.status)
        assert (found.findings[0].since, found.cures_held) == (expected.findings[0].since, expected.cures_held)


def test_a_ledger_of_the_first_release_is_compared_with(tmp_path):
    folder = shutil.copytree(FIXTURES / "ledger", tmp_path / "ledger")
    mistyped = write_period(folder, "scale: millions\nfacts: {value_loss: 17, capital: 1000}", as_of=DECEMBER)
    assert Ledger(folder / "sample.db").report().controls == ()
    assert (
        statuses(policyengine.check(folder / "policy.yaml", mistyped, ledger=folder / "sample.db", today=TODAY))
        == CHANGE
    )


def test_a_book_is_compared_with_a_result_of_the_first_release(tmp_path):
    folder = shutil.copytree(FROZEN / "iom", tmp_path / "iom")
    old = policyengine.Result.model_validate_json((folder / "result.json").read_text(encoding="utf-8"))
    settings = folder / "period" / "period.yaml"
    settings.write_text(settings.read_text(encoding="utf-8").replace(str(old.as_of), DECEMBER), encoding="utf-8")
    (given,) = read_inputs(folder / "policy.yaml", [settings])
    assert statuses(evaluate(given.rulebook, given.period, TODAY, [old])) == STALE
