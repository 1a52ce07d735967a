"""The frozen findings that have since been corrected, each worked out here without the engine.

Release 0.1.0 kept prepayment at its base rate in every scenario of `eu-2024`. Article 3(2) has it follow the scenario.
"""

import csv
import math
from datetime import date
from pathlib import Path

import numpy as np

from policyengine.basics.dates import add_months
from tests.cashflows import earnings_reference, reference

AS_OF = date(2026, 9, 30)
BOOK = Path(__file__).with_name("format-1") / "eba" / "period" / "positions.csv"
TIER_1 = 290
TENORS, RATES = (0.25, 1, 2, 5, 10, 30), (0.02, 0.021, 0.022, 0.0245, 0.028, 0.03)
#: Each band's upper edge in months, and its midpoint in years. Overnight comes before them.
BANDS = {1: 0.0417, 3: 0.1667, 6: 0.375, 9: 0.625, 12: 0.875, 18: 1.25, 24: 1.75}
BANDS |= {12 * year: year - 0.5 for year in range(3, 11)} | {180: 12.5, 240: 17.5, 1200: 25}
#: The core share, the months over which it runs off, and the pass-through.
DEPOSITS = {"current accounts": (0.75, 95, 0.1), "savings": (0.6, 71, 0.55)}
PREPAYMENT = 0.04


def contracts():
    """Yield the rows that bear interest, as the reference calculations take them."""
    for line in csv.DictReader(BOOK.read_text(encoding="utf-8").splitlines()):
        if line["rate_type"] != "non_interest":
            yield line | {
                "side": "asset" if line["side"] in ("asset", "receive") else "liability",
                "balance": float(line["balance"]),
                "rate": float(line["rate"]) / 100,
                "maturity": date.fromisoformat(line["maturity"] or "2099-12-31"),
                "next_reset": date.fromisoformat(line["next_reset"]) if line["next_reset"] else None,
                "frequency": {"monthly": 1, "quarterly": 3, "semiannual": 6}.get(line["frequency"], 12),
            }


def midpoint(day):
    if (day - AS_OF).days <= 1:
        return 0.0028
    return next(years for months, years in BANDS.items() if day <= add_months(AS_OF, months))


def economic_value(shift, multiplier):
    total = 0.0
    for row in contracts():
        prepayment = PREPAYMENT * multiplier * (row["category"] == "mortgages")
        core, months, _ = DEPOSITS.get(row["category"], (0, 0, 1))
        flows = [(day, (1 - core) * sum(amounts)) for day, *amounts in reference.flows(row, AS_OF, prepayment)]
        flows += [(add_months(AS_OF, month), core * row["balance"] / months) for month in range(1, months + 1)]
        for day, amount in flows:
            years = midpoint(day)
            worth = amount * math.exp(-(np.interp(years, TENORS, RATES) + shift) * years)
            total += worth if row["side"] == "asset" else -worth
    return total


def income(shift, multiplier):
    total = 0.0
    for row in contracts():
        core, months, pass_through = DEPOSITS.get(row["category"], (0, 0, 1))
        assumed = earnings_reference.Assumed(
            lambda *_: shift,
            market_rate=RATES[0],
            pass_through=pass_through,
            core_share=core,
            core_months=months,
            core_evenly=True,
            prepayment=PREPAYMENT * multiplier * (row["category"] == "mortgages"),
        )
        total += sum(earnings_reference.monthly_income(row, assumed, 12))
    return total


def corrected_findings(folder):
    """Return the right status and value of each corrected finding of a frozen folder, by rule."""
    if folder != "eba":
        return {}
    # Value is worst when rates rise by 200bp, and income when they fall by as much. No rate reaches the floor.
    value_loss = (economic_value(0, 1) - economic_value(0.02, 0.8)) / TIER_1
    income_loss = (income(0, 1) - income(-0.02, 1.2)) / TIER_1
    return {
        "eu-2024/outlier": ("within", value_loss),
        "board/outlier": ("breach", value_loss),
        "eu-2024/earnings-outlier": ("within", income_loss),
        "board/income": ("within", income_loss),
    }
