"""Made-up rate histories, and the manual's definitions in plain Python."""

import math
import random
from datetime import date, timedelta
from itertools import pairwise

from tests.support import check, write_period, write_policy

AS_OF = date(2026, 9, 30)
TENORS = (1, 5, 10)


def walk(seed, days=400, size=0.05):
    """Percent rates at each tenor by weekday, which move partly together."""
    chance, rates, history = random.Random(seed), [3.0, 3.5, 4.0], {}
    for back in range(days, -1, -1):
        if (day := AS_OF - timedelta(days=back)).weekday() < 5:
            common = chance.gauss(0, size)
            history[day] = rates = [round(rate + common + chance.gauss(0, size / 2), 4) for rate in rates]
    return history


def as_csv(history):
    return "date,1Y,5Y,10Y\n" + "".join(f"{day},{','.join(map(str, rates))}\n" for day, rates in history.items())


def changes(history, since=date(2025, 9, 30)):
    rows = [rates for day, rates in history.items() if since <= day <= AS_OF]
    return [[(new - old) / 100 for old, new in zip(*pair, strict=True)] for pair in pairwise(rows)]


def percentile(values, share):
    ordered, place = sorted(values), share * (len(values) - 1)
    below = math.floor(place)
    return ordered[below] + (place - below) * (ordered[below + 1] - ordered[below])


def at_tenor(by_tenor, years):
    years = min(max(years, TENORS[0]), TENORS[-1])
    first = 0 if years <= TENORS[1] else 1
    share = (years - TENORS[first]) / (TENORS[first + 1] - TENORS[first])
    return by_tenor[first] * (1 - share) + by_tenor[first + 1] * share


def findings(folder, measure, histories, **tables):
    """Of a limit on the measure, by their labels."""
    body = f"measures:\n  x: {{{measure}}}\nlimits:\n  limit: {{title: Limit, value: x, at_least: 0}}\n"
    files = ", ".join(f"{currency}: {currency}.csv" for currency in histories)
    settings = "fx: {USD: 0.5}\n" + (f"rate_history: {{{files}}}" if histories else "")
    period = write_period(folder, settings, **tables)
    for currency, history in histories.items():
        (period / f"{currency}.csv").write_text(as_csv(history))
    return {"/".join(each.scope.values()): each for each in check(write_policy(folder, body), period).findings}
