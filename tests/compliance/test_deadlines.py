from datetime import date, datetime, timedelta

import pytest
import QuantLib as ql

import policyengine
from policyengine.compliance.deadlines import deadline
from policyengine.compliance.procedure import WorkingDays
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


@pytest.mark.parametrize(
    ("country", "start", "expected"),
    [
        ("HK", date(2026, 4, 2), date(2026, 4, 8)),  # Good Friday, the day after, Ching Ming and Easter Monday
        ("HKG", date(2026, 4, 2), date(2026, 4, 8)),
        ("SE", date(2026, 6, 18), date(2026, 6, 22)),  # Midsummer Eve
        ("SE", date(2026, 4, 29), date(2026, 4, 30)),  # banks close early on Walpurgis Night, but they open
        ("SE", date(2026, 5, 13), date(2026, 5, 15)),  # the Friday after Ascension Day is optional
        ("JP", date(2025, 12, 30), date(2026, 1, 5)),  # banks close from 31 December to 3 January
        ("LU", date(2026, 12, 23), date(2026, 12, 24)),  # only the afternoon is off
        ("NL", date(2026, 5, 4), date(2026, 5, 5)),  # Liberation Day is optional
        ("MK", date(2026, 12, 24), date(2026, 12, 25)),  # a day off for Catholics only
        ("CN", date(2025, 9, 26), date(2025, 9, 28)),  # a Sunday worked in exchange for National Day's week
    ],
)
def test_the_next_business_day_is_the_next_on_which_banks_open(country, start, expected):
    assert deadline(start, TimeAllowed(1, "business day"), WorkingDays(country=country)) == expected


@pytest.mark.parametrize(
    ("country", "reference"), [("HK", ql.HongKong()), ("SE", ql.Sweden()), ("JP", ql.Japan()), ("AT", ql.Austria())]
)
def test_business_days_agree_with_quantlib(country, reference):
    calendar = WorkingDays(country=country, weekend=[5, 6])
    for start in (date(2023, 1, 1) + timedelta(days=number) for number in range(730)):
        expected = reference.advance(ql.Date.from_date(start), 1, ql.Days).to_date()
        assert deadline(start, TimeAllowed(1, "business day"), calendar) == expected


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
