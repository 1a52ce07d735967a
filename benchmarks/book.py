"""Write the friendly book: a policy and one period of fictional contracts, the same for the same size.

    python benchmarks/book.py FOLDER [--contracts 1000000] [--continental]
    policyengine check FOLDER/policy.yaml FOLDER/period

Four contracts in five are monthly annuities of up to 30 years, with varied dates and rates, in three currencies.
"""

from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

AS_OF = np.datetime64("2026-09-30")
ROWS_AT_A_TIME = 500_000
#: Each currency's share of the contracts, its worth in the bank's currency, and its zero rates.
CURRENCIES = {
    "HKD": (0.6, 1.0, (3.4, 3.2, 3.05, 3.0, 3.15, 3.3)),
    "USD": (0.3, 7.8, (4.1, 3.9, 3.7, 3.75, 4.05, 4.4)),
    "EUR": (0.1, 8.9, (2.0, 2.1, 2.2, 2.45, 2.8, 3.0)),
}
TENORS = ("3M", "1Y", "2Y", "5Y", "10Y", "30Y")


class Product(NamedTuple):
    share: float
    side: str
    category: str
    rate_type: str
    frequency: str | None
    amortisation: str | None
    most_years: int
    typical_balance: float
    typical_rate: float


PRODUCTS = (
    Product(0.70, "asset", "mortgages", "fixed", "monthly", "annuity", 30, 1_500_000, 4.5),
    Product(0.10, "asset", "personal loans", "fixed", "monthly", "annuity", 7, 150_000, 8.0),
    Product(0.04, "asset", "corporate loans", "floating", "quarterly", "linear", 10, 4_000_000, 5.5),
    Product(0.01, "asset", "bonds", "fixed", "semiannual", "bullet", 15, 10_000_000, 3.5),
    Product(0.10, "liability", "term deposits", "fixed", "quarterly", "bullet", 5, 7_000_000, 3.0),
    Product(0.05, "liability", "savings", "managed", None, None, 0, 9_000_000, 1.0),
)

POLICY = """\
format: 1
institution:
  id: benchmark-bank
  name: Benchmark Bank
  currency: HKD
regimes: [hkma-2018]
assumptions:
  deposits:
    savings: {segment: retail_non_transactional, core: 60%, maturity: 3y}
  prepayment:
    mortgages: 6%
    personal loans: 12%
  early_redemption:
    term deposits: 10%
"""


def write_book(folder: Path, contracts: int, *, continental: bool = False) -> tuple[Path, Path]:
    """Return the policy and the period's folder. `continental` writes semicolons and decimal commas."""
    policy, period = folder / "policy.yaml", folder / "period"
    period.mkdir(parents=True, exist_ok=True)
    policy.write_text(POLICY)
    fx = ", ".join(f"{code}: {worth}" for code, (_, worth, _) in CURRENCIES.items() if worth != 1)
    (period / "period.yaml").write_text(
        f"as_of: {AS_OF}\nfacts:\n  tier1_capital: {contracts * 200_000}\nfx: {{{fx}}}\n"
        "positions: positions.csv\ncurves: curves.csv\n"
    )
    points = (
        f"{code},{tenor},{rate}\n"
        for code, (_, _, rates) in CURRENCIES.items()
        for tenor, rate in zip(TENORS, rates, strict=True)
    )
    (period / "curves.csv").write_text("currency,tenor,rate\n" + "".join(points))

    delimiter = ";" if continental else ","
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=delimiter, quoting_style="none")
    with (period / "positions.csv").open("wb") as stream:
        for first in range(0, contracts, ROWS_AT_A_TIME):
            table = _contracts(first, min(ROWS_AT_A_TIME, contracts - first), "," if continental else ".")
            if first == 0:
                stream.write(f"{delimiter.join(table.column_names)}\n".encode())
            pyarrow.csv.write_csv(table, stream, options)
    return policy, period


def _contracts(first: int, count: int, decimal_mark: str) -> pa.Table:
    random = np.random.default_rng(first)
    product = random.choice(len(PRODUCTS), count, p=[kind.share for kind in PRODUCTS])
    shares, worths, _ = zip(*CURRENCIES.values(), strict=True)
    currency = random.choice(len(CURRENCIES), count, p=shares)

    def words(field: str) -> pa.Array:
        return pa.array([getattr(kind, field) for kind in PRODUCTS]).take(product)

    def figures(field: str) -> np.ndarray:
        return np.array([getattr(kind, field) for kind in PRODUCTS])[product]

    def decimals(values: np.ndarray, places: int) -> pa.Array:
        return pc.replace_substring(pa.array(values.round(places)).cast(pa.string()), ".", decimal_mark)

    days = (random.random(count) * figures("most_years") * 365).astype(int) + 1
    balance = figures("typical_balance") * random.uniform(0.05, 1.95, count) / np.array(worths)[currency]
    reset = AS_OF + np.minimum(random.integers(1, 92, count), days)
    return pa.table(
        {
            "id": pc.binary_join_element_wise("C", pa.array(np.arange(count) + first + 1).cast(pa.string()), ""),
            "side": words("side"),
            "category": words("category"),
            "currency": pa.array(list(CURRENCIES)).take(currency),
            "balance": decimals(balance, 2),
            "rate": decimals(figures("typical_rate") * random.uniform(0.5, 1.5, count), 3),
            "rate_type": words("rate_type"),
            "maturity": pa.array(AS_OF + days, mask=figures("most_years") == 0),
            "next_reset": pa.array(reset, mask=figures("rate_type") != "floating"),
            "frequency": words("frequency"),
            "amortisation": words("amortisation"),
        }
    )


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--contracts", type=click.IntRange(min=1), default=1_000_000, show_default=True)
@click.option("--continental", is_flag=True, help="Write semicolons and decimal commas.")
def main(folder: Path, contracts: int, continental: bool) -> None:
    if folder.exists() and any(folder.iterdir()):
        raise click.UsageError(f"{folder} is not empty; name a new folder")
    policy, period = write_book(folder, contracts, continental=continental)
    click.echo(f"policyengine check {policy} {period}")


if __name__ == "__main__":
    main()
