import csv
import math
import os
import re
from datetime import date, datetime, timedelta
from itertools import pairwise
from pathlib import Path

import pytest

from tests.metrics.value_at_risk.histories import AS_OF, changes, findings, percentile, walk
from tests.support import ROOT, check, measure, write, write_period

SHOCK = "method: historical_shock, percentiles: [1%, 99%], window: 1y, holding_days: 240"
HISTORY = walk(1)


def shock_at(tenor_changes):
    return max(abs(percentile(tenor_changes, share)) for share in (0.01, 0.99)) * math.sqrt(240)


def shock(folder, history, settings=SHOCK):
    return findings(folder, settings, {"EUR": history})["EUR"]


def test_the_largest_percentile_at_any_tenor_is_scaled_up(tmp_path):
    expected = [shock_at(each) for each in zip(*changes(HISTORY), strict=True)]
    assert shock(tmp_path, HISTORY).value == pytest.approx(max(expected))
    assert shock(tmp_path, HISTORY, f"{SHOCK}, tenors: 5y").value == pytest.approx(expected[1])


def test_later_dates_and_repeated_weekends_change_nothing(tmp_path):
    padded = HISTORY | {AS_OF + timedelta(days=day): [9 + day] * 3 for day in range(1, 9)}
    padded |= {day + timedelta(days=more): HISTORY[day] for day in HISTORY if day.weekday() == 4 for more in (1, 2)}
    assert shock(tmp_path, dict(sorted(padded.items()))).value == shock(tmp_path, HISTORY).value


def kept(wanted):
    return {day: rates for day, rates in HISTORY.items() if wanted(day)}


def without_tenor(place):
    return {
        day: ["" if day.month == 5 and at == place else rate for at, rate in enumerate(rates)]
        for day, rates in HISTORY.items()
    }


@pytest.mark.parametrize(
    ("history", "reason"),
    [
        (kept(lambda day: day.year == 2026), "too short, starting on 2026-01-01"),
        (kept(lambda day: day < date(2026, 9, 22)), "stale, ending on 2026-09-21"),
        (kept(lambda day: day < date(2025, 9, 20)), "next to no rates"),
        (kept(lambda day: day.month != 5), "no rates between 2026-04-30 and 2026-06-01"),
        (kept(lambda day: day.weekday() == 2), "only 53 of 261 weekdays"),
        (without_tenor(2), "at 10y has no rates between"),
        ({day: HISTORY[min(day, date(2026, 6, 30))] for day in HISTORY}, "stands still between 2026-06-30"),
        ({day: [3 + day.isocalendar().week / 50] * 3 for day in HISTORY}, "unchanged on most days"),
    ],
)
def test_a_thin_history_gives_no_figure(tmp_path, history, reason):
    found = shock(tmp_path, history)
    assert (found.status, found.value) == ("not_evaluated", None)
    assert reason in found.reason


def test_a_patchy_tenor_between_sound_ones_is_left_out_unless_named(tmp_path):
    short, _, long = map(shock_at, zip(*changes(HISTORY), strict=True))
    assert shock(tmp_path, without_tenor(1)).value == pytest.approx(max(short, long))
    assert "at 5y has no rates" in shock(tmp_path, without_tenor(1), f"{SHOCK}, tenors: [1y, 5y, 10y]").reason
    assert "no rates at 2y" in shock(tmp_path, HISTORY, f"{SHOCK}, tenors: 2y").reason


def test_a_percentile_needs_a_change_beyond_it(tmp_path):
    assert "needs 100" in shock(tmp_path, HISTORY, SHOCK.replace("1y", "3m")).reason


def test_each_currency_of_the_book_needs_its_own_history(tmp_path):
    book = "id,side,category,currency,balance,rate_type\nA,asset,loans,EUR,5,managed\nB,asset,loans,USD,5,managed\n"
    found = findings(tmp_path, SHOCK, {"EUR": HISTORY}, positions=book)
    assert found["EUR"].status == "within"
    assert "no rate history for USD" in found["USD"].reason
    assert "no rate history for EUR" in findings(tmp_path, SHOCK, {})["EUR"].reason


def test_the_manuals_policy_on_the_treasurys_own_export(tmp_path):
    if not (outside := os.environ.get("POLICYENGINE_OUTSIDE_DATA")):
        pytest.skip("POLICYENGINE_OUTSIDE_DATA is not set")
    text = (Path(outside) / "curves" / "us-treasury-par.csv").read_text()
    page = (ROOT / "docs" / "value-at-risk.md").read_text(encoding="utf-8")
    policy = write(tmp_path / "policy.yaml", re.search(r"```yaml\n(# policy.yaml.*?)```", page, re.DOTALL)[1])
    book = "id,side,category,balance,rate,rate_type,maturity,frequency\nA,asset,bonds,100,4,fixed,2032-06-30,annual\n"
    period = write_period(tmp_path, "rate_history: curves.csv", as_of="2023-12-31", positions=book, curves=text)
    result = check(policy, period)

    def day(row):
        return datetime.strptime(row[0], "%m/%d/%y").date()

    rows = sorted((row for row in list(csv.reader(text.splitlines()))[1:] if any(row[1:])), key=day)
    by_tenor = zip(*(row[1:] for row in rows if date(2018, 12, 31) <= day(row) <= date(2023, 12, 31)), strict=True)
    daily = [[(float(new) - float(old)) / 100 for old, new in pairwise(rates)] for rates in by_tenor if all(rates)]
    assert measure(result, "board/observed_shock") == pytest.approx(max(map(shock_at, daily)))
    assert measure(result, "board/simulated_var") == pytest.approx(measure(result, "board/normal_var"), rel=0.05)
    assert measure(result, "board/shocked_loss", scenario="up") > measure(result, "board/historical_var") > 0
