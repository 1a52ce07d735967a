"""How often the estimates' 95% ranges hold the truth, on generated histories that real market rates drive.

python benchmarks/estimate_coverage.py TREASURY_PAR_YIELDS.csv [--histories 500]

Each history has its own behaviour, noise and stretch of the US Treasury's three-month yields.
"""

import argparse
import tempfile
from collections import defaultdict
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from histories import Behaviour, history_of, treasury_bills

from policyengine.basics.problems import Source
from policyengine.planning.estimates.estimating import estimates_of
from policyengine.planning.estimates.history import History, Series
from policyengine.rules.reading.loading import load_policy

POLICY = "format: 1\ninstitution: {id: bank, name: Bank, currency: USD}\nregimes: []\n"
LENGTHS = (36, 60, 120)


def as_history(table: pd.DataFrame, market: pd.Series) -> History:
    """Return a generated table as it would be read, which saves reading thousands of them."""
    table = table.assign(rate=table["rate"].str.rstrip("%").astype(float) / 100)
    series = []
    for category, rows in table.groupby("category"):
        columns = rows.drop(columns=["date", "category"]).dropna(axis=1, how="all")
        dates = tuple(map(date.fromisoformat, rows["date"]))
        series.append(Series(str(category), "USD", dates, {name: columns[name].to_numpy() for name in columns}))
    return History(series, {"USD": dict(zip(market.index.date, market, strict=True))}, Source("generated"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("yields", type=Path)
    parser.add_argument("--histories", type=int, default=500, help="of each length")
    arguments = parser.parse_args()
    bills, random = treasury_bills(arguments.yields), np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "policy.yaml").write_text(POLICY)
        policy = load_policy(Path(folder) / "policy.yaml").model
    covered = defaultdict(list)
    for months in LENGTHS:
        for _ in range(arguments.histories):
            market = bills[: random.integers(months + 12, len(bills) + 1)]
            behaviour = Behaviour(
                decay=random.uniform(0.015, 0.04),
                rises=random.uniform(0.2, 0.7),
                falls=random.uniform(0.4, 0.9),
                prepayment=random.uniform(0.03, 0.2),
                early_redemption=random.uniform(0.03, 0.2),
            )
            seed, persistence = int(random.integers(2**32)), random.uniform(0, 0.9)
            history = as_history(history_of(market, months, behaviour, seed, persistence=persistence), market)
            found = estimates_of(history, policy, tenor=0.25, deposits=(), span=(date.min, date.max))
            truths = behaviour.truths()
            for estimate in found.estimates:
                truth = truths.get((estimate.assumption, estimate.direction))
                if truth is not None and estimate.value is not None:
                    covered[estimate.title, months].append(estimate.low <= truth <= estimate.high)
    print("| Estimate | " + " | ".join(f"{months} months" for months in LENGTHS) + " |")
    print("|---|" + "--:|" * len(LENGTHS))
    for title in dict.fromkeys(title for title, _ in covered):
        cells = [f"{np.mean(hits):.0%} of {len(hits)}" for hits in (covered[title, months] for months in LENGTHS)]
        print(f"| {title} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
