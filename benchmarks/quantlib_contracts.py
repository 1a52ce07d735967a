"""Value the realistic book's first contracts with QuantLib, under a base curve and six shocks, and compare with ours.

\b
    python benchmarks/quantlib_contracts.py [--contracts 2000]

Each has its day count, instalment, margin, cap and floor. Only QuantLib's building and valuing are timed: not starting
up, reading, or working out the balances after each payment. Prints JSON.
"""

import json
import math
import time
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import click
import numpy as np
import pandas as pd
import QuantLib as ql
from realistic_book import AS_OF, FX, blocks, write_period, zero_rates

import policyengine

TODAY = ql.DateParser.parseISO(str(AS_OF))
CALENDAR = ql.NullCalendar()
VOLATILITY = 0.009
TENOR_YEARS = (0.25, 1, 2, 5, 10, 30)
#: In basis points, at the curve's shortest and longest tenors.
SHOCKS = {
    **{"up": (200, 200), "down": (-200, -200), "steeper": (-160, 90), "flatter": (200, -60)},
    **{"short_up": (250, 0), "short_down": (-250, 0)},
}
MONTHS = {"monthly": 1, "quarterly": 3, "semiannual": 6}
DAY_COUNTS = {
    "act/360": ql.Actual360(),
    "act/365": ql.Actual365Fixed(),
    "act/act": ql.ActualActual(ql.ActualActual.ISDA),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
}
#: The most by which any category's value may differ from ours, as a share of its balance.
TOLERANCE = 1e-6

SCENARIOS = ", ".join(f"{name}: {{tenors: {{3m: {short}bp, 30y: {long}bp}}}}" for name, (short, long) in SHOCKS.items())
POLICY = f"""\
format: 1
institution: {{id: sample, name: Sample, currency: EUR}}
regimes: []
assumptions: {{volatility: {VOLATILITY * 10_000:g}bp}}
measures:
  value: {{method: economic_value, by: category}}
  loss: {{like: value, method: value_loss, scenarios: {{{SCENARIOS}}}}}
limits:
  loss: {{value: max(sum(loss over category) over scenario) / total_assets, at_most: 100%}}
"""


class Repayments(NamedTuple):
    """The dates that bound a contract's remaining periods, and its balance from each of them."""

    dates: list[ql.Date]
    balances: list[float]


def day(text: str) -> ql.Date:
    return ql.DateParser.parseFormatted(text, "%d/%m/%Y")


def repayments(contract: Any) -> Repayments:
    """Return the contract's periods and balances, worked out payment by payment."""
    start, maturity, balance = day(contract.start), day(contract.maturity), contract.balance
    if contract.frequency == "at_maturity":
        return Repayments([start, maturity], [balance, 0.0])
    dates, is_month_end = [maturity], ql.Date.isEndOfMonth(maturity)
    while dates[-1] > TODAY:
        earlier = maturity - ql.Period(len(dates) * MONTHS[contract.frequency], ql.Months)
        dates.append(max(ql.Date.endOfMonth(earlier) if is_month_end else earlier, start))
    dates.reverse()
    growth = [1 + contract.rate / 100 * DAY_COUNTS[contract.day_count].yearFraction(*ends) for ends in pairwise(dates)]
    payment = balance / (1 / np.cumprod(growth)).sum() if math.isnan(contract.payment) else contract.payment
    balances = [balance]
    for factor in growth[:-1]:
        if contract.amortisation == "annuity":
            balances.append(max(balances[-1] * factor - payment, 0.0))
        else:
            balances.append(balances[-1] - (balance / len(growth) if contract.amortisation == "linear" else 0))
    return Repayments(dates, [*balances, 0.0])


def curves_of(currency: str) -> list[ql.YieldTermStructure]:
    """Return the base curve, and then the curve under each shock."""
    # A tenor may fall between two days, so the curve has a point on each.
    days = np.array(sorted({0, 50 * 365, *(int(years * 365) + step for years in TENOR_YEARS for step in (0, 1))}))
    rates = np.interp(days / 365, TENOR_YEARS, list(zero_rates(currency).values())) / 100
    moves = [np.interp(days / 365, (0.25, 30), ends) / 10_000 for ends in ((0, 0), *SHOCKS.values())]
    dates = [TODAY + count for count in days.tolist()]
    return [ql.ZeroCurve(dates, (rates + move).tolist(), ql.Actual365Fixed()) for move in moves]


class Market:
    """One curve, with what prices an option on it."""

    def __init__(self, curve: ql.YieldTermStructure) -> None:
        self.curve = ql.YieldTermStructureHandle(curve)
        self.engine = ql.BachelierCapFloorEngine(self.curve, ql.QuoteHandle(ql.SimpleQuote(VOLATILITY)))


def values(contract: Any, plan: Repayments, markets: list[Market], forecast: Any) -> list[float]:
    """Return the contract's value to its lender in each market. `forecast` is the handle that floating rates read."""
    dates, balances, counter = list(plan.dates), list(plan.balances), DAY_COUNTS[contract.day_count]
    due = len(dates) - 1
    if contract.next_reset:
        reset = day(contract.next_reset)
        due = next(number for number, date in enumerate(dates) if date >= reset)
        if dates[due] != reset:
            dates.insert(due, reset)
            balances.insert(due, balances[due - 1])
    rates = [contract.rate / 100] * due + [contract.spread / 100] * (len(dates) - 1 - due)
    interest = ql.FixedRateLeg(ql.Schedule(dates), counter, balances[:-1], rates, ql.Unadjusted)
    repaid = [before - after for before, after in pairwise([*balances[:due], 0.0])]
    flows = ql.Leg([*interest, *map(ql.SimpleCashFlow, repaid, dates[1 : due + 1])])
    options = []
    if not (math.isnan(contract.cap) and math.isnan(contract.floor)):
        tenor = ql.Period(MONTHS[contract.frequency], ql.Months)
        index = ql.IborIndex("index", tenor, 0, ql.EURCurrency(), CALENDAR, ql.Unadjusted, False, counter, forecast)
        leg = ql.IborLeg(balances[due:-1], ql.Schedule(dates[due:]), index, spreads=[contract.spread / 100])
        bounds = ((-1, ql.Cap, contract.cap), (1, ql.Floor, contract.floor))
        options = [(sign, kind(leg, [bound / 100])) for sign, kind, bound in bounds if not math.isnan(bound)]
    found = []
    for market in markets:
        value = ql.CashFlows.npv(flows, market.curve, False)
        for sign, option in options:
            forecast.linkTo(market.curve.currentLink())
            option.setPricingEngine(market.engine)
            value += sign * option.NPV()
        found.append(value)
    return found


def our_values(contracts: pd.DataFrame) -> dict[str, list[float]]:
    """Return each category's value in euros under the base curve, and then under each shock."""
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        contracts.to_csv(folder / "positions.csv", index=False)
        write_period(folder / "period.yaml", 1, "{file: positions.csv, strict: true, date_order: day_first}")
        (folder / "policy.yaml").write_text(POLICY)
        measures = policyengine.check(folder / "policy.yaml", folder / "period.yaml").measures
    figures = {(measure.scope.get("category"), measure.scope.get("scenario")): measure.value for measure in measures}
    return {
        category: [figures[category, None], *(figures[category, None] - figures[category, name] for name in SHOCKS)]
        for category in set(contracts["category"])
    }


@click.command(help=__doc__)
@click.option("--contracts", "count", type=click.IntRange(100, 200_000), default=2_000, show_default=True)
def main(count: int) -> None:
    ql.Settings.instance().evaluationDate = TODAY
    book = next(blocks(count))[0]
    dated = book[book["maturity"] != ""]
    contracts = list(dated.itertuples())
    plans = list(map(repayments, contracts))
    markets = {currency: list(map(Market, curves_of(currency))) for currency in FX}
    forecast = ql.RelinkableYieldTermStructureHandle()

    started = time.perf_counter()
    valued = [
        values(contract, plan, markets[contract.currency], forecast)
        for contract, plan in zip(contracts, plans, strict=True)
    ]
    seconds = time.perf_counter() - started

    theirs, sizes = defaultdict(float), defaultdict(float)
    for contract, figures in zip(contracts, valued, strict=True):
        theirs[contract.category] += np.array(figures) * FX[contract.currency] * (1 if contract.side == "asset" else -1)
        sizes[contract.category] += contract.balance * FX[contract.currency]
    differences = {name: np.abs(theirs[name] - ours).max() / sizes[name] for name, ours in our_values(dated).items()}
    worst = max(differences, key=differences.__getitem__)
    if not all(difference <= TOLERANCE for difference in differences.values()):
        raise click.ClickException(f"'{worst}' differs from ours by {differences[worst]:.1e} of its balance")
    click.echo(json.dumps({"contracts": count, "seconds": seconds, "difference": differences[worst]}))


if __name__ == "__main__":
    main()
