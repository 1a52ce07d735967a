"""A bank small enough to work out by hand: zero-coupon contracts, three bands and a flat curve."""

from math import exp

from tests.support import POSITIONS_HEADER, write, write_period, write_policy

MEASURES = """
facts:
  capital: {unit: money}
tables:
  three-bands:
    - {label: Short, up_to: 6m}
    - {label: Medium, up_to: 2y, midpoint: 1y}
    - {label: Long, midpoint: 5y}
measures:
  loss: {method: value_loss, bands: {table: three-bands}, behavioural: true, scenarios: {up: 2%, down: -2%}}
  income_loss: {method: gap_earnings_loss, horizon: 6m, bands: {table: three-bands}, scenarios: {up: 1%, down: -1%}}
  loans: {method: balance, where: {category: loans}}
"""
VALUE_LIMIT = "  value: {value: max(loss over scenario) / capital, at_most: 15%}\n"

POSITIONS = """
L1,asset,loans,EUR,600000,0,fixed,2031-09-30,,annual,bullet
L2,asset,loans,EUR,100000,0,fixed,2027-09-30,,annual,bullet
B1,asset,bonds,EUR,300000,0,fixed,2031-09-30,,annual,bullet
D1,liability,deposits,EUR,800000,0,fixed,2026-12-31,,annual,bullet
E1,equity,equity,EUR,200000,,non_interest,,,,
"""
GAP = """
side,category,Up to 6 months,6 to 24 months,Over 2 years,Non-interest bearing
asset,loans,,100000,600000,
asset,bonds,,,300000,
liability,deposits,800000,,,
equity,equity,,,,200000
"""


def unit_loss(years, shock=0.02, rate=0.03):
    return exp(-rate * years) - exp(-(rate + shock) * years)


def book_loss(shock=0.02, rate=0.03, long=900_000):
    flows = {5: long, 1: 100_000, 0.25: -800_000}
    return sum(amount * unit_loss(years, shock, rate) for years, amount in flows.items())


def policy(folder, limits=VALUE_LIMIT, measures="", more=""):
    return write_policy(folder, f"{MEASURES}{measures}limits:\n{limits}{more}")


def period(folder, capital=200_000, rows=POSITIONS, rate=3, as_of="2026-09-30", settings="", gap=None):
    book = {"gap": gap} if gap else {"positions": POSITIONS_HEADER + rows}
    curves = f"currency,tenor,rate\nEUR,1y,{rate}\nEUR,10y,{rate}\nUSD,1y,{rate}\nUSD,10y,{rate}\n"
    facts = "" if capital is None else f"facts: {{capital: {capital}}}\n"
    return write_period(folder, facts + settings, as_of, curves=curves, **book)


def deal(folder, *rows):
    return write(folder / "deal.csv", "\n".join([POSITIONS_HEADER, *rows]))
