from datetime import date, datetime

import pytest

import policyengine
from policyengine.evaluation.escalation.deadlines import deadline
from policyengine.evaluation.escalation.procedure import WorkingDays
from policyengine.rules.language.escalation import TimeAllowed
from tests.support import check, problems, write_period, write_policy

CHRISTMAS_EVE = date(2026, 12, 24)  # a Thursday


@pytest.mark.parametrize(
    ("calendar", "expected"),
    [
        ({}, date(2026, 12, 28)),
        ({"country": "DE"}, date(2026, 12, 29)),
        ({"country": "GB-ENG"}, date(2026, 12, 30)),  # Boxing Day is kept on the Monday
        ({"country": "SA"}, date(2026, 12, 28)),  # Sunday and Monday, after a Friday and Saturday weekend
        ({"country": "HK"}, date(2026, 12, 29)),  # the 26th is a holiday too
        ({"weekend": [4, 5, 6]}, date(2026, 12, 29)),
        ({"weekend": []}, date(2026, 12, 26)),
        ({"country": "DE", "weekend": [6, 0]}, date(2026, 12, 30)),
        ({"country": "DE", "added_holidays": [date(2026, 12, 28)]}, date(2026, 12, 30)),
        ({"country": "DE", "removed_holidays": [date(2026, 12, 25)]}, date(2026, 12, 28)),
    ],
)
def test_two_business_days(calendar, expected):
    assert deadline(CHRISTMAS_EVE, TimeAllowed(2, "business day"), WorkingDays(**calendar)) == expected


STEP = """
    facts: {share: {unit: ratio}}
    limits: {share: {value: share, at_most: 10%}}
    escalation: [{when: breach, notify: board, within: 2 business days}]
"""


@pytest.mark.parametrize(
    ("institution", "expected"),
    [("country: HK", date(2026, 10, 24)), ("country: HK, weekend: [Saturday, sun]", date(2026, 10, 26))],
)
def test_a_policy_may_give_its_own_weekend(tmp_path, institution, expected):
    result = check(write_policy(tmp_path, STEP, institution=institution), write_period(tmp_path, "facts: {share: 11%}"))
    assert [notice.due for notice in result.notices] == [expected]


@pytest.mark.parametrize(
    ("weekend", "message"),
    [("Satruday", "did you mean 'Saturday'"), ("[Mon, Tue, Wed, Thu, Fri, Sat, Sun]", "leaves no working day")],
)
def test_a_weekend_is_some_days_of_the_week(tmp_path, weekend, message):
    (problem,) = problems(write_policy(tmp_path, STEP, institution=f"weekend: {weekend}"), write_period(tmp_path))
    assert message in problem


def test_today_may_have_a_time_of_day_and_may_not_be_text(tmp_path):
    files = write_policy(tmp_path, STEP), write_period(tmp_path, "facts: {share: 11%}")
    assert policyengine.check(*files, today=datetime(2026, 10, 22, 17, 30)).notices[0].due == date(2026, 10, 26)
    with pytest.raises(TypeError, match=r"expected a datetime\.date"):
        policyengine.check(*files, today="2026-10-22")


def test_days_and_months_ignore_holidays():
    assert deadline(CHRISTMAS_EVE, TimeAllowed(2, "day"), WorkingDays(country="DE")) == date(2026, 12, 26)
    assert deadline(date(2026, 11, 30), TimeAllowed(3, "month"), WorkingDays()) == date(2027, 2, 28)
