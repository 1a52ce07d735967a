"""Write a large bank's period as its systems would export it. It is fictional, and the same for the same size.

\b
    python benchmarks/realistic_book.py FOLDER [--contracts 1000000] [--workbook]
    policyengine check FOLDER/policy.yaml FOLDER/strict.yaml

The book has twenty currencies, 500 categories, day counts, start dates, margins, caps and floors, given instalments,
day-first dates, and sixty columns that no rule reads. strict.yaml ignores those columns, and period.yaml has no layout.
"""

import io
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import xlsxwriter

AS_OF = np.datetime64("2026-09-30")
ROWS_AT_A_TIME = 200_000
#: The euros that one of each currency buys.
FX = {
    **{"EUR": 1, "USD": 0.86, "GBP": 1.15, "CHF": 1.07, "JPY": 0.0058, "SEK": 0.09, "CAD": 0.62, "AUD": 0.57},
    **{"HKD": 0.11, "SGD": 0.67, "CNY": 0.12, "INR": 0.0097, "KRW": 0.00061, "MXN": 0.047, "SAR": 0.23, "ZAR": 0.05},
    **{"BRL": 0.16, "TRY": 0.021, "IDR": 0.000052, "ARS": 0.0006},
}
#: Zero rates for the euro, in percent. Each later currency's are a tenth of a point higher.
CURVE = {"3M": 2.0, "1Y": 2.1, "2Y": 2.2, "5Y": 2.45, "10Y": 2.8, "30Y": 3.0}
CATEGORIES_A_PRODUCT = 63
DATE_COLUMNS = ("maturity", "next_reset", "start")
UNUSED_COLUMNS = [f"{word} {number}" for word in ("Attribute", "Remark", "Score") for number in range(1, 21)]
UNUSED_TEXTS = pa.array(["North", '"South, coast"', "Retail", "Not set", "Branch 12", '"Unit ""B"""'])


class Product(NamedTuple):
    name: str
    share: float
    side: str
    rate_type: str
    most_years: int
    frequency: str
    amortisation: str
    day_count: str


PRODUCTS = (
    Product("mortgage", 0.30, "asset", "fixed", 30, "monthly", "annuity", "act/365"),
    Product("tracker", 0.12, "asset", "floating", 25, "monthly", "annuity", "act/360"),
    Product("car loan", 0.10, "asset", "fixed", 6, "monthly", "annuity", "30/360"),
    Product("business loan", 0.04, "asset", "floating", 10, "quarterly", "linear", "act/360"),
    Product("bond", 0.01, "asset", "fixed", 15, "semiannual", "bullet", "act/act"),
    Product("savings", 0.20, "liability", "managed", 0, "", "", ""),
    Product("current account", 0.11, "liability", "non_interest", 0, "", "", ""),
    Product("term deposit", 0.12, "liability", "fixed", 4, "at_maturity", "bullet", "act/365"),
)


def _for_each_category(product: str, assumption: str) -> str:
    return "\n".join(f"    {product} {number}: {assumption}" for number in range(CATEGORIES_A_PRODUCT))


POLICY = f"""\
format: 1
institution: {{id: large-bank, name: Large Bank, currency: EUR}}
regimes: [basel-2024]
assumptions:
  volatility: 90bp
  deposits:
{_for_each_category("savings", "{segment: retail_non_transactional, core: 55%, maturity: 3y, run_off: even}")}
{_for_each_category("current account", "{segment: retail_transactional, core: 80%, maturity: 4y, run_off: even}")}
  prepayment:
{_for_each_category("mortgage", "7%")}
  early_redemption:
{_for_each_category("term deposit", "5%")}
measures:
  income: {{method: earnings, horizon: 12m, behavioural: true}}
  income_loss: {{like: income, method: earnings_loss, scenarios: {{up: 200bp, down: -200bp}}}}
  ladder: {{method: gap, behavioural: true, non_interest: false, bands: {{table: quarters-then-years}}}}
  lent: {{method: balance, where: {{side: asset}}, by: category}}
  depositors: {{method: largest, of: counterparty, count: 20, where: {{side: liability}}}}
  exposure: {{method: row_figure, of: balance, where: {{side: asset}}, by: id}}
limits:
  earnings: {{title: Loss of income, value: max(income_loss over scenario) / income, at_most: 20%}}
  gap: {{title: Cumulative gap, value: abs(cumulative(ladder over band)) / total_assets, at_most: 40%}}
  mix: {{title: Share of one product, value: lent / total_assets, at_most: 5%}}
  depositors: {{title: Twenty largest depositors, value: sum(depositors over counterparty) / total_assets, at_most: 10%}}
  exposure: {{title: One contract, value: exposure, at_most: EUR 5 million}}
roles:
  alco: {{name: Asset and Liability Committee, email: alco@example.org}}
escalation:
  - {{when: breach, notify: alco}}
"""  # noqa: E501


def zero_rates(currency: str) -> dict[str, float]:
    """Return a currency's zero rates by tenor, in percent."""
    return {tenor: round(rate + list(FX).index(currency) / 10, 2) for tenor, rate in CURVE.items()}


def write_period(path: Path, capital: int, positions: str) -> None:
    """Write a period's settings, with its curves beside them. `positions` is that key's YAML."""
    points = (f"{currency},{tenor},{rate:.2f}\n" for currency in FX for tenor, rate in zero_rates(currency).items())
    path.with_name("curves.csv").write_text("currency,tenor,rate\n" + "".join(points))
    rates = ", ".join(f"{currency}: {rate:.6f}" for currency, rate in FX.items() if currency != "EUR")
    path.write_text(
        f"as_of: {AS_OF}\nfacts: {{tier1_capital: {capital}}}\nfx: {{{rates}}}\ncurves: curves.csv\n"
        f"positions: {positions}\n"
    )


def strict_layout(file: str, ignored: Iterable[str] = UNUSED_COLUMNS) -> str:
    """Return the YAML of a layout for the positions that reads none of these columns."""
    return f"{{file: {file}, strict: true, date_order: day_first, ignore: [{', '.join(ignored)}]}}"


def blocks(count: int) -> Iterator[tuple[pd.DataFrame, list[pa.Array]]]:
    """Yield the contracts a block at a time, each with its unused columns as CSV writes them."""
    random = np.random.default_rng(0)
    for first in range(0, count, ROWS_AT_A_TIME):
        size = min(ROWS_AT_A_TIME, count - first)
        contracts = _contracts(random, first, size)
        unused = [
            pa.array(random.integers(0, 100_000, size)).cast(pa.string())
            if heading.startswith("Score")
            else UNUSED_TEXTS.take(random.choice(len(UNUSED_TEXTS), size))
            for heading in UNUSED_COLUMNS
        ]
        yield contracts, unused


def _contracts(random: np.random.Generator, first: int, count: int) -> pd.DataFrame:
    chosen = random.choice(len(PRODUCTS), count, p=[product.share for product in PRODUCTS])
    product = Product(*(np.array(terms)[chosen] for terms in zip(*PRODUCTS, strict=True)))
    currency = np.where(random.random(count) < 0.7, 0, random.integers(0, len(FX), count))
    euros = random.lognormal(11, 0.9, count).clip(100, 4e6) * np.where(product.side == "liability", 1.2, 1)
    balance = (euros / np.array(list(FX.values()))[currency]).round(2)
    rate = np.where(product.side == "asset", random.uniform(2, 8, count), random.uniform(2.1, 3.5, count)).round(3)
    days = (random.random(count) * product.most_years * 365).astype(int) + 100
    is_dated, is_floating, monthly_rate = product.most_years > 0, product.rate_type == "floating", rate / 1200
    payment = (balance * monthly_rate / (1 - (1 + monthly_rate) ** -np.ceil(days / 30.4))).round(2)
    variant = pd.Series(random.integers(0, CATEGORIES_A_PRODUCT, count)).astype(str)
    return pd.DataFrame(
        {
            "id": [f"C{number:09}" for number in range(first, first + count)],
            "side": product.side,
            "category": pd.Series(product.name) + " " + variant,
            "currency": np.array(list(FX))[currency],
            "balance": balance,
            "rate": np.where(product.rate_type == "non_interest", 0, rate),
            "rate_type": product.rate_type,
            "maturity": _day_first(days, is_dated),
            "next_reset": _day_first(random.integers(1, 92, count), is_floating),
            "frequency": product.frequency,
            "amortisation": product.amortisation,
            "start": _day_first(-random.integers(1, 1500, count), is_dated),
            "day_count": product.day_count,
            "payment": np.where(product.name == "car loan", payment, np.nan),
            "spread": np.where(is_floating, random.uniform(0.5, 2, count).round(2), np.nan),
            "cap": np.where(is_floating & (random.random(count) < 0.3), 9.0, np.nan),
            "floor": np.where(is_floating & (random.random(count) < 0.6), 1.5, np.nan),
            "counterparty": np.char.add("K", random.integers(0, 400_000, count).astype(str)),
        }
    )


def _day_first(days_ahead: np.ndarray, is_given: np.ndarray) -> np.ndarray:
    distinct, positions = np.unique(days_ahead, return_inverse=True)
    return np.where(is_given, pd.DatetimeIndex(AS_OF + distinct).strftime("%d/%m/%Y").to_numpy()[positions], "")


def write_csv(path: Path, count: int) -> None:
    """Write the contracts with their unused columns, and with Windows' line ends."""
    with path.open("w", newline="") as stream:
        for contracts, unused in blocks(count):
            if not stream.tell():
                stream.write(",".join([*contracts, *UNUSED_COLUMNS]) + "\r\n")
            used = pa.array(contracts.to_csv(index=False, header=False).splitlines())
            stream.write("\r\n".join(pc.binary_join_element_wise(used, *unused, ",").to_pylist()) + "\r\n")


def write_workbook(path: Path, count: int) -> None:
    """Write the contracts as Excel would, without the unused columns, with which a sheet would be over the limit.

    XlsxWriter would take minutes over so many cells, so it writes a sheet of one date, whose rows are then replaced.
    """
    with xlsxwriter.Workbook(frame := io.BytesIO(), {"default_date_format": "dd/mm/yyyy"}) as workbook:
        sheet = workbook.add_worksheet("Positions")
        sheet.write_row(0, 0, ["id", AS_OF.item()])
    texts: dict[str, int] = {}
    parts = {
        "xl/worksheets/sheet1.xml": lambda: ["<sheetData>", *_sheet_rows(count, texts), "</sheetData>"],
        "xl/sharedStrings.xml": lambda: (f"<si><t>{text}</t></si>" for text in texts),
    }
    with zipfile.ZipFile(frame) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for name in [name for name in source.namelist() if name not in parts]:
            archive.writestr(name, source.read(name))
        for (name, content), root in zip(parts.items(), ("worksheet", "sst"), strict=True):
            archive.writestr(name, _xml_part(root, content()))


def _xml_part(root: str, content: Iterable[str]) -> str:
    namespace = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    declaration = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
    return "".join([declaration, f'<{root} xmlns="{namespace}">', *content, f"</{root}>"])


def _sheet_rows(count: int, texts: dict[str, int]) -> Iterator[str]:
    """Yield each row's XML, and number in `texts` each text that the cells point to."""

    def row_xml(line: int, values: Iterable[object]) -> str:
        cells = []
        for letter, value in zip("ABCDEFGHIJKLMNOPQRSTUVWXYZ", values, strict=False):
            if isinstance(value, str) and value:
                cells.append(f'<c r="{letter}{line}" t="s"><v>{texts.setdefault(value, len(texts))}</v></c>')
            elif isinstance(value, int) and value:  # a count of days, in the style of the one date
                cells.append(f'<c r="{letter}{line}" s="1"><v>{value}</v></c>')
            elif isinstance(value, float) and value == value:
                cells.append(f'<c r="{letter}{line}"><v>{value:.17g}</v></c>')
        return f'<row r="{line}">{"".join(cells)}</row>'

    line = 1
    for contracts, _ in blocks(count):
        if line == 1:
            yield row_xml(line, contracts.columns)
        for name in DATE_COLUMNS:
            days = pd.to_datetime(contracts[name], format="%d/%m/%Y") - pd.Timestamp("1899-12-30")
            contracts[name] = days.dt.days.fillna(0).astype(int)
        for values in zip(*(contracts[name].tolist() for name in contracts), strict=True):
            line += 1
            yield row_xml(line, values)


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--contracts", type=click.IntRange(min=1), default=1_000_000, show_default=True)
@click.option("--workbook", is_flag=True, help="Write an Excel workbook in place of CSV, with no unused columns.")
def main(folder: Path, contracts: int, workbook: bool) -> None:
    if folder.exists() and any(folder.iterdir()):
        raise click.UsageError(f"{folder} is not empty; name a new folder")
    folder.mkdir(parents=True, exist_ok=True)
    name, capital = "positions.xlsx" if workbook else "positions.csv", contracts * 12_000
    (write_workbook if workbook else write_csv)(folder / name, contracts)
    write_period(folder / "strict.yaml", capital, strict_layout(name, [] if workbook else UNUSED_COLUMNS))
    write_period(folder / "period.yaml", capital, name)
    (folder / "policy.yaml").write_text(POLICY)
    click.echo(f"policyengine check {folder / 'policy.yaml'} {folder / 'strict.yaml'}")


if __name__ == "__main__":
    main()
