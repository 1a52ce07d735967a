"""Frames of positions for tests, written out or drawn at random."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from policyengine.basics.dates import add_months, month_end
from policyengine.cashflows.schedules import payments
from policyengine.inputs import columns

AS_OF = date(2026, 9, 30)
DEFAULTS = {
    "side": "asset",
    "category": "loans",
    "currency": "GBP",
    "balance": 1000.0,
    "rate": 0.06,
    "rate_type": "fixed",
    "maturity": None,
    "next_reset": None,
    "frequency": 12,
    "amortisation": "bullet",
    "file": "positions.csv",
}
WORDS = {"side": columns.SIDES, "rate_type": columns.RATE_TYPES, "amortisation": columns.AMORTISATIONS}


def book(*rows):
    """Rates are fractions, frequencies are months, and dates are dates or ISO text."""
    frame = pd.DataFrame([{"id": f"P{line}", "line": line, **DEFAULTS, **row} for line, row in enumerate(rows, 2)])
    for name in frame.columns.drop(["id", "line"]):
        if name in columns.MONEY_COLUMNS + columns.RATE_COLUMNS:
            frame[name] = frame[name].astype(float)
        elif name in columns.DATE_COLUMNS:
            frame[name] = np.array([None if pd.isna(day) else day for day in frame[name]], dtype="datetime64[s]")
        elif name in columns.FREQUENCY_COLUMNS:
            frame[name] = frame[name].fillna(columns.NO_FREQUENCY).astype(np.int16)
        else:
            frame[name] = pd.Categorical(frame[name], categories=WORDS.get(name))
    return frame


def edges(as_of=AS_OF, months=(1, 3, 6, 9, 12, 18, 24, 36, 60, 120, 240)):
    return [as_of + timedelta(days=1), *(add_months(as_of, each) for each in months), date.max]


def random_day(random, after, most_days):
    """Often at or near a month's end, where calendars go wrong."""
    day = after + timedelta(days=int(random.integers(1, most_days)))
    if random.random() < 0.4:
        day = max(day, month_end(day.year, day.month) - timedelta(days=int(random.integers(0, 3))))
    return day


def random_rows(seed, count, as_of=AS_OF):
    """Contracts with every term that shapes flows, about half of them regular."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    rows = []
    for _ in range(count):
        row = {
            "side": pick("asset", "asset", "liability"),
            "balance": round(random.uniform(100, 1e6), 2) * pick(*[1] * 19, -1),
            "rate": pick(*[random.uniform(0.001, 0.15)] * 7, 0.0, 1e-12, -0.005),
            "rate_type": pick(*["fixed"] * 8, "floating", "floating", "managed"),
            "maturity": random_day(random, as_of - timedelta(days=40), pick(400, 4000, 11000)),
            "frequency": pick(1, 1, 1, 2, 3, 6, 12, 18, 0),
            "amortisation": pick(*columns.AMORTISATIONS),
        }
        if random.random() < (0.9 if row["rate_type"] == "floating" else 0.15):
            row["next_reset"] = random_day(random, as_of - timedelta(days=20), 800)
            row["spread"] = pick(None, None, 0.015)
        if row["frequency"] == 0 or random.random() < 0.25:
            row["start"] = min(random_day(random, as_of - timedelta(days=400), 600), row["maturity"] - timedelta(1))
        if random.random() < 0.25:
            row["day_count"] = pick(*columns.DAY_COUNTS)
        if row["amortisation"] == "annuity" and random.random() < 0.2:
            row["payment"] = row["balance"] * row["frequency"] * random.uniform(0.01, 0.04)
        if row["side"] == "liability" and random.random() < 0.4:
            row["earliest"] = random_day(random, as_of - timedelta(days=100), 1000)
        rows.append(row)
    return rows


def with_late_principal(rows, seed, as_of=AS_OF):
    """The rows, most of them now with a balloon, an interest-only opening, or both."""
    random = np.random.default_rng(seed)
    changed = []
    for row in map(dict, rows):
        if random.random() < 0.6:
            row["balloon"] = abs(row["balance"]) * random.choice([0, 1, *random.random(6)])
        if random.random() < 0.5:
            days_left = max((row["maturity"] - as_of).days, 1)
            on_a_payment_date = add_months(row["maturity"], -row["frequency"] * int(random.integers(0, 4)))
            any_day = random_day(random, as_of - timedelta(days=60), days_left + 120)
            row["interest_only_until"] = on_a_payment_date if random.random() < 0.3 else any_day
            if "payment" in row:  # more than the interest, or it would be taken for the interest-only payment
                row["payment"] += row["balance"] * row["frequency"] * 0.005
        changed.append(row)
    return changed


def dated(frame, as_of=AS_OF, **settings):
    """Each row's flows as {date: (principal, interest)}."""
    found = [{} for _ in range(len(frame))]
    for block in payments(frame, as_of, **settings):
        for row, day, *amounts in zip(block.row, block.date.tolist(), block.principal, block.interest, strict=True):
            found[row][day] = tuple(np.add(found[row].get(day, 0.0), amounts))
    return found
