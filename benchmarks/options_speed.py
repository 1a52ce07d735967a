"""Time option-adjusted losses beside QuantLib: mortgages on random paths, and callable bonds on a lattice.

\b
    python benchmarks/options_speed.py [--mortgages 100000] [--bonds 1000] [--runs 3]

Ours is a whole check under a base curve and six shocks. QuantLib values a sample, and its time is scaled to the book.
It has no prepaying mortgage, so it draws the paths and prices their rates, and NumPy follows each loan along them.
"""

import json
import time
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np
import pandas as pd
import QuantLib as ql
from harness import POLICYENGINE, compile_engine, fastest, hardware, print_table
from quantlib_contracts import SCENARIOS, SHOCKS, TENOR_YEARS, TODAY, curves_of
from realistic_book import AS_OF, zero_rates

import policyengine
from policyengine.basics.dates import add_months

MEAN_REVERSION, VOLATILITY, PATHS = 0.03, 0.009, 1000
TERM, MARGIN, INCENTIVES, SPEEDS = 10, 0.015, (-0.01, 0.0, 0.01, 0.025), (0.03, 0.06, 0.18, 0.4)
SAMPLE_MORTGAGES, SAMPLE_BONDS, TREE_STEPS = 100, 10, 300
#: The most by which the sample's value may differ from ours. The mortgages' paths are not ours, so both sides err.
TOLERANCES = {"mortgages": 0.005, "bonds": 0.001}

CURVE = ", ".join(f"{incentive:.2%}: {speed:.0%}" for incentive, speed in zip(INCENTIVES, SPEEDS, strict=True))
POLICY = f"""\
format: 1
institution: {{id: sample, name: Sample, currency: EUR}}
regimes: []
assumptions:
  refinancing: {{mortgages: {{term: {TERM}y, margin: {MARGIN:.2%}, prepayment: {{{CURVE}}}}}}}
measures:
  loss:
    method: option_adjusted_loss
    volatility: {VOLATILITY:.2%}
    mean_reversion: {MEAN_REVERSION:.2%}
    paths: {PATHS}
    scenarios: {{{SCENARIOS}}}
  error: {{like: loss, standard_error: true}}
limits:
  loss: {{value: max(loss over scenario) / total_assets, at_most: 100%}}
"""
VALUE = (
    f"  value: {{method: option_adjusted_value, volatility: {VOLATILITY:.2%}, mean_reversion: {MEAN_REVERSION:.2%}}}\n"
)


def contracts(category: str, count: int) -> pd.DataFrame:
    """Return monthly annuities, or bonds that are callable each year, each with its own balance, rate and maturity."""
    random, is_mortgage = np.random.default_rng(1), category == "mortgages"
    maturities = [AS_OF + timedelta(days) for days in random.integers(3 * 365, 30 * 365, count).tolist()]
    book = pd.DataFrame({"id": range(count), "side": "asset", "category": category, "maturity": maturities})
    book["balance"], book["rate"] = random.uniform(2e4, 6e5, count).round(2), random.uniform(1.5, 8, count).round(3)
    book["rate_type"], book["frequency"] = "fixed", "monthly" if is_mortgage else "annual"
    if is_mortgage:
        return book.assign(amortisation="annuity")
    calls = [";".join(map(str, dates_to(maturity, 12)[2:-1])) for maturity in maturities]
    return book.assign(day_count="act/365", call_dates=calls, call_price=100)


def dates_to(maturity: date, months: int) -> list[date]:
    """Return the day on which the running period began, and each payment date."""
    dates = [maturity]
    while dates[-1] > AS_OF:
        dates.append(add_months(maturity, -months * len(dates)))
    return dates[::-1]


def write_files(folder: Path, book: pd.DataFrame, policy: str) -> tuple[Path, Path]:
    folder.mkdir()
    book.to_csv(folder / "positions.csv", index=False)
    rates = zip(TENOR_YEARS, zero_rates("EUR").values(), strict=True)
    quotes = "".join(f"EUR,{years * 12:g}M,{rate}\n" for years, rate in rates)
    (folder / "curves.csv").write_text(f"currency,tenor,rate\n{quotes}")
    settings = "positions: positions.csv\ncurves: curves.csv\npartial_book: true"
    (folder / "period.yaml").write_text(f"format: 1\nas_of: {AS_OF}\n{settings}\n")
    (folder / "policy.yaml").write_text(policy)
    return folder / "policy.yaml", folder / "period.yaml"


def quantlib_paths(curve: ql.YieldTermStructureHandle) -> tuple[np.ndarray, np.ndarray]:
    """Return each path's discount factor and the rate of a new loan, by month."""
    months, model = 362, ql.HullWhite(curve, MEAN_REVERSION, VOLATILITY)
    draws = ql.GaussianRandomSequenceGenerator(ql.UniformRandomSequenceGenerator(months, ql.UniformRandomGenerator(1)))
    process = ql.HullWhiteProcess(curve, MEAN_REVERSION, VOLATILITY)
    generator = ql.GaussianPathGenerator(process, months / 12, months, draws, False)
    pair = (generator.next, generator.antithetic)
    short = np.array([list(draw().value()) for _ in range(PATHS // 2) for draw in pair]).T
    integrals = np.vstack([np.zeros(PATHS), np.cumsum(short[:-1] + short[1:], axis=0) / 24])
    bonds = [[model.discountBond(at / 12, at / 12 + TERM, rate) for rate in rates] for at, rates in enumerate(short)]
    return np.exp(-integrals), MARGIN - np.log(bonds) / TERM


def mortgage_value(loan: dict, discounts: np.ndarray, offered: np.ndarray) -> float:
    """Return a loan's mean value over the paths."""
    months = np.array([(day - AS_OF).days for day in dates_to(loan["maturity"], 1)[1:]]) * 12 / 365
    before, part = months.astype(int), (months % 1)[:, None]
    rate, left = loan["rate"] / 1200, np.arange(len(months), -1, -1)
    owed = (loan["balance"] * (1 - (1 + rate) ** -left) / (1 - (1 + rate) ** -left[0]))[:, None]
    speeds = np.interp(loan["rate"] / 100 - offered[np.rint(months).astype(int)], INCENTIVES, SPEEDS)
    balance = owed * np.vstack([np.ones(PATHS), np.cumprod((1 - speeds) ** (1 / 12), axis=0)])
    worth = discounts[before] * (1 - part) + discounts[before + 1] * part
    return float(((balance[:-1] * (1 + rate) - balance[1:]) * worth).sum(axis=0).mean())


def bond_value(terms: dict, engine: ql.PricingEngine) -> float:
    dates, calls = list(map(ql.Date.from_date, dates_to(terms["maturity"], 12))), ql.CallabilitySchedule()
    for day in dates[2:-1]:
        calls.append(ql.Callability(ql.BondPrice(100, ql.BondPrice.Clean), ql.Callability.Call, day))
    schedule, coupons = ql.Schedule(dates), [terms["rate"] / 100]
    bond = ql.CallableFixedRateBond(
        0, terms["balance"], schedule, coupons, ql.Actual365Fixed(), ql.Unadjusted, 100, dates[0], calls
    )
    bond.setPricingEngine(engine)
    return bond.NPV()


def with_quantlib(category: str, sample: pd.DataFrame, count: int) -> tuple[np.ndarray, float]:
    """Return the sample's value on each curve, and the seconds that a book of `count` would take."""
    values, seconds = [], 0.0
    for curve in map(ql.YieldTermStructureHandle, curves_of("EUR")):
        started = time.process_time()
        if category == "mortgages":
            value, market = mortgage_value, quantlib_paths(curve)
        else:
            model = ql.HullWhite(curve, MEAN_REVERSION, VOLATILITY)
            value, market = bond_value, (ql.TreeCallableFixedRateBondEngine(model, TREE_STEPS),)
        prepared = time.process_time()
        values.append(sum(value(contract, *market) for contract in sample.to_dict("records")))
        seconds += prepared - started + (time.process_time() - prepared) * count / len(sample)
    return np.array(values), seconds


def our_values(folder: Path, sample: pd.DataFrame) -> np.ndarray:
    files = write_files(folder, sample, POLICY.replace("limits:", f"{VALUE}limits:"))
    measures = policyengine.check(*files).measures
    figures = {(measure.name, measure.scope.get("scenario")): measure.value for measure in measures}
    return figures["board/value", None] - np.array([0, *(figures["board/loss", name] for name in SHOCKS)])


@click.command(help=__doc__)
@click.option("--mortgages", type=click.IntRange(SAMPLE_MORTGAGES), default=100_000, show_default=True)
@click.option("--bonds", type=click.IntRange(SAMPLE_BONDS), default=1_000, show_default=True)
@click.option("--runs", type=click.IntRange(1), default=3, show_default=True)
def main(mortgages: int, bonds: int, runs: int) -> None:
    ql.Settings.instance().evaluationDate = TODAY
    compile_engine()
    rows = []
    for category, count, sampled in (("mortgages", mortgages, SAMPLE_MORTGAGES), ("bonds", bonds, SAMPLE_BONDS)):
        book = contracts(category, count)
        with TemporaryDirectory() as scratch:
            files = write_files(Path(scratch, "book"), book, POLICY)
            ours = fastest({category: (*POLICYENGINE, "check", *files, "--format", "json")}, runs)[category]
            theirs, seconds = with_quantlib(category, book[:sampled], count)
            difference = np.abs(our_values(Path(scratch, "sample"), book[:sampled]) / theirs - 1).max()
        if not difference <= TOLERANCES[category]:
            raise click.ClickException(f"the {category} differ from QuantLib's by {difference:.3%}")
        measures = json.loads(ours.output)["measures"]
        error = max(measure["value"] for measure in measures if measure["name"] == "board/error")
        times = (f"{figure:,.1f} s" for figure in (ours.seconds, ours.processor_seconds, seconds))
        rows.append([f"{count:,} {category}", *times, f"{difference:.3%}", f"{error / book['balance'].sum():.3%}"])
    click.echo(hardware("numpy", "QuantLib"))
    print_table(
        ["Book", "Check", "Its processor time", "QuantLib, processor time", "Difference", "Standard error"], rows
    )


if __name__ == "__main__":
    main()
