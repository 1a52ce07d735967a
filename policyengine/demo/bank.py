"""Writes the fictional bank's policy and periods, as its compliance officer would keep them."""

import csv
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path

import yaml
from pydantic import BaseModel

from policyengine.basics.problems import InputError, Source
from policyengine.demo.book import Product, Row, contracts_by_quarter
from policyengine.demo.history import monthly_history

DEFAULT_FOLDER = "demo-bank"

_HERE = Path(__file__).parent


class _Business(BaseModel):
    quarter_ends: list[date]
    currency: str
    fx: dict[str, float]
    capital: list[int]
    capital_fact: str
    income_earned: list[int]
    facts: dict[str, int]
    curve_tenors: list[str]
    curves: dict[str, list[float]]
    curve_drift: list[float]
    products: list[Product]
    accounts: list[Row]
    commentary: list[str]
    opinion: list[str]


@dataclass(frozen=True)
class DemoBank:
    folder: Path
    policy: Path
    periods: list[Path]

    @property
    def ledger(self) -> Path:
        return self.folder / "ledger.db"

    @property
    def history(self) -> Path:
        """Five years of monthly totals by category."""
        return self.folder / "history" / "totals.csv"

    @property
    def market_rates(self) -> Path:
        return self.folder / "history" / "rates.csv"


def write_bank(folder: Path | None = None) -> DemoBank:
    """Overwrites nothing: a named folder must be new or empty, and the default one takes the first free name."""
    names = (Path(DEFAULT_FOLDER if number == 1 else f"{DEFAULT_FOLDER}-{number}") for number in count(1))
    folder = folder or next(name for name in names if not name.exists())
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError.at(Source(str(folder)), "already holds files; name a new or empty folder")
        bank = DemoBank(folder, Path(shutil.copy(_HERE / "policy.yaml", folder)), _write_periods(folder))
        totals, rates = monthly_history(date.fromisoformat(bank.periods[-1].name))
        bank.history.parent.mkdir()
        _write_table(bank.history, totals)
        _write_table(bank.market_rates, rates)
        return bank
    except OSError as error:
        raise InputError.at(
            Source(str(folder)), f"cannot be written ({error.strerror}); name another folder"
        ) from error


def _write_periods(folder: Path) -> list[Path]:
    business = _Business.model_validate(yaml.safe_load((_HERE / "products.yaml").read_text(encoding="utf-8")))
    books = zip(*(contracts_by_quarter(product, business.quarter_ends) for product in business.products), strict=True)
    periods = []
    for quarter, (as_of, by_product) in enumerate(zip(business.quarter_ends, books, strict=True)):
        (period := folder / as_of.isoformat()).mkdir()
        rows = [contract.row(as_of) for contracts in by_product for contract in contracts] + business.accounts
        _write_table(
            period / "positions.csv", _balanced(rows, business.capital[quarter], business.currency, business.fx)
        )
        _write_table(period / "curves.csv", _curves(business, quarter))
        settings = {
            "as_of": as_of,
            "facts": {
                business.capital_fact: business.capital[quarter],
                "income_earned": business.income_earned[quarter],
                **business.facts,
            },
            "fx": business.fx,
            "positions": "positions.csv",
            "curves": "curves.csv",
            "commentary": business.commentary[quarter],
            "opinion": business.opinion[quarter],
        }
        (period / "period.yaml").write_text(yaml.safe_dump(settings, sort_keys=False), encoding="utf-8")
        periods.append(period)
    return periods


def _balanced(rows: list[Row], capital: int, currency: str, fx: dict[str, float]) -> list[Row]:
    """Adds the capital, and places what is left over with other banks overnight."""
    spare = capital + sum(
        float(str(row["balance"])) * fx.get(str(row.get("currency")), 1) * (-1 if row["side"] == "asset" else 1)
        for row in rows
    )
    equity: Row = {"id": "EQ", "side": "equity", "category": "capital", "balance": capital, "rate_type": "non_interest"}
    placement: Row = {"id": "ON", "side": "asset", "category": "placements", "balance": round(spare, 2), "rate": 3.0}
    return [
        row | {"currency": row.get("currency", currency)}
        for row in [*rows, placement | {"rate_type": "floating"}, equity]
    ]


def _curves(business: _Business, quarter: int) -> list[Row]:
    return [
        {"currency": currency, "tenor": tenor, "rate": round(rate + business.curve_drift[quarter], 2)}
        for currency, rates in business.curves.items()
        for tenor, rate in zip(business.curve_tenors, rates, strict=True)
    ]


def _write_table(path: Path, rows: Iterable[Row]) -> None:
    rows = list(rows)
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, fieldnames=list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
