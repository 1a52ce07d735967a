import pytest

from tests.ledger.support import DECEMBER, JUNE, MARCH, RULES, SEPTEMBER, Bank, day, told
from tests.support import check, write_period, write_policy

MAY = "2026-05-31"


@pytest.fixture
def bank(tmp_path):
    return Bank(tmp_path)


@pytest.mark.parametrize(
    ("losses", "course", "since"),
    [
        ({JUNE: 16}, "new", JUNE),
        ({MARCH: 16, JUNE: 16}, "continuing", MARCH),
        ({DECEMBER: 16, MARCH: None, JUNE: 16}, "continuing", DECEMBER),
        ({MARCH: 16, JUNE: None}, "continuing", MARCH),
        ({DECEMBER: 16, MARCH: 13, JUNE: 16}, "recurring", JUNE),
        ({"2023-12-31": 16, "2024-03-31": 10, JUNE: 16}, "new", JUNE),
    ],
)
def test_the_course_of_a_breach(bank, losses, course, since):
    result = bank.check_all(losses)
    assert (result.findings[0].course, result.findings[0].since, result.cured) == (course, day(since), ())


def test_a_cure_is_reported_once(bank):
    assert [cure.since for cure in bank.check_all({DECEMBER: 16, MARCH: None, JUNE: 10}).cured] == [day(DECEMBER)]
    assert bank.check_all({MARCH: 16, JUNE: 10, SEPTEMBER: 10}).cured == ()


@pytest.mark.parametrize(
    ("losses", "escalates", "missing"),
    [
        ({MARCH: 16, JUNE: 16}, True, None),
        ({MARCH: 16, MAY: 10, JUNE: 16}, True, None),
        ({MARCH: 16, JUNE: 16, "2026-07-31": 16}, True, None),
        ({MARCH: 10, "2026-04-30": 16, MAY: 16, JUNE: 16}, False, None),
        ({DECEMBER: 16, JUNE: 16}, False, MARCH),
        ({MARCH: None, JUNE: 16}, False, MARCH),
        ({MARCH: 16, "2026-07-31": 16}, False, JUNE),
        ({DECEMBER: 10, MAY: 16}, False, None),
    ],
)
def test_only_quarter_ends_count_and_a_missing_one_is_named(bank, losses, escalates, missing):
    result = bank.check_all(losses)
    assert ("board" in told(result)) == escalates
    for text in (result.findings[0].explanation, result.notices[0].body):
        assert f"quarter-end of {missing}" in text if missing else "may already apply" not in text


def test_the_year_end_fixes_the_quarter_ends(bank):
    bank.adopt(institution="year_end: October")
    assert "board" not in told(bank.check_all({MARCH: 16, JUNE: 16}))
    assert "board" in told(bank.check_all({"2026-01-31": 16, "2026-04-30": 16}))


@pytest.mark.parametrize(
    ("bound", "before", "now", "likely"),
    [
        ("at_most: 15%", 6, 11, True),
        ("at_most: 15%", 7, 11, False),
        ("below: 15%", 7, 11, True),
        ("at_most: 15%", 20, 14, False),
        ("at_most: 15%", 10, 16, False),
        ("at_most: 15%", None, 14, False),
        ("at_least: 5%", 10, 7, True),
    ],
)
def test_a_trend_that_would_cross_the_limit_is_flagged(bank, bound, before, now, likely):
    bank.adopt("  - {when: likely_to_exceed, notify: treasurer}\n", RULES.replace("at_most: 15%, warn_at: 12%", bound))
    result = bank.check_all({MARCH: before, JUNE: now})
    assert (result.findings[0].likely_to_exceed, "treasurer" in told(result)) == (likely, likely)


@pytest.mark.parametrize(("as_of", "cautions"), [("2026-10-22", 0), ("2026-10-23", 1)])
def test_a_reporting_date_after_today_is_a_caution(tmp_path, as_of, cautions):
    policy = write_policy(tmp_path, "facts: {share: {unit: ratio}}\nlimits: {share: {value: share, at_most: 10%}}")
    result = check(policy, write_period(tmp_path, "facts: {share: 5%}", as_of=as_of))
    assert sum("is after today" in each for each in result.cautions) == cautions
