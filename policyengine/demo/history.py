"""Makes five years of the fictional bank's monthly totals, in which its customers do not all behave as it assumes."""

from datetime import date
from random import Random

import numpy as np

from policyengine.basics.dates import add_months
from policyengine.demo.book import Row

_MONTHS = 60
#: The three-month rate in percent, by months into the history. Its last year is that of the quarters' curves.
_MARKET = {0: 0.2, 6: 0.5, 14: 4.6, 17: 3.6, 26: 5.2, 33: 4.7, 40: 3.9, 47: 3.2, 50: 3.1, 53: 3.15, 56: 3.3, 59: 3.4}


def monthly_history(last: date) -> tuple[list[Row], list[Row]]:
    """Return the totals by category and the market's rates. Mortgages prepay at under half the policy's rate."""
    # Only `random()` is drawn, since it alone is the same in every version of Python.
    draw = Random("history").random

    def about(mean: float, spread: float) -> float:
        return mean * (1 + spread * (2 * draw() - 1))

    days = [add_months(last, month + 1 - _MONTHS) for month in range(_MONTHS)]
    market = np.interp(range(_MONTHS), list(_MARKET), list(_MARKET.values())).round(2).tolist()
    totals: list[Row] = []
    accounts = 3_000e6
    for month, day in enumerate(days):
        stayed = accounts * (1 - about(0.024, 0.5))
        accounts = stayed + accounts * 0.08 * draw() ** 2
        mortgages, leaving = 1_000e6 + 12e6 * month, about(1_300e6, 0.2)
        redeemed = leaving * about(0.08, 0.4)
        prime = 4.45 + 0.2 * market[max(month - 2, 0)] + about(0.02, 1)
        by_category: dict[str, dict[str, float | str]] = {
            "current accounts": {"balance": accounts, "rate": "0%", "opened": accounts - stayed},
            "prime loans": {"balance": about(4_000e6, 0.02), "rate": f"{prime:.2f}%"},
            "fixed mortgages": {
                "balance": mortgages,
                "scheduled": mortgages * 0.008,
                "prepaid": mortgages * about(0.002, 0.6),
            },
            "term deposits": {"balance": about(10_000e6, 0.03), "scheduled": leaving - redeemed, "redeemed": redeemed},
        }
        for category, figures in by_category.items():
            blanks = dict.fromkeys(("balance", "rate", "opened", "scheduled", "prepaid", "redeemed"), "")
            written = {name: cell if isinstance(cell, str) else round(cell, -3) for name, cell in figures.items()}
            totals.append({"date": day, "category": category, **blanks, **written})
    return totals, [{"date": day, "3M": f"{rate:.2f}%"} for day, rate in zip(days, market, strict=True)]
