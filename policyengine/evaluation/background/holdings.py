"""What the book holds: balances by category and currency, and derivatives by instrument and purpose."""

import pandas as pd

from policyengine.evaluation.background.records import DerivativeHolding, Holding
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.metrics.rows.pools import VALUED_BY

#: A book with a category for each contract must not swell the result.
MOST_CATEGORIES = 200
THE_REST = "(all others)"


def holdings(calculator: Calculator) -> list[Holding]:
    """Empty when only net positions were given, since neither side's size is then known."""
    if calculator.period.gap and calculator.period.gap.is_net:
        return []
    pools = calculator.book.whole
    names = ["side", "category", "currency"]
    table = pd.DataFrame({name: pools.labels[name] for name in names} | {"balance": pools.balance})
    # An option's notional is no position.
    table = table[pools.labels[VALUED_BY] != "option"]
    sizes = table["balance"].abs().groupby(table["category"]).sum()
    table["category"] = table["category"].where(table["category"].isin(sizes.nlargest(MOST_CATEGORIES).index), THE_REST)
    totals = table.groupby(names, as_index=False, sort=False).sum()
    return [Holding.model_validate(row) for row in totals.to_dict("records")]


def derivatives(calculator: Calculator) -> list[DerivativeHolding]:
    """As entered, whether on one row or as legs."""
    positions = calculator.period.positions
    if positions is None:
        return []
    if not calculator.book.whole.having("side", "receive", "pay").any():
        return []
    rows = positions[positions["side"].isin(("receive", "pay"))]
    words = {name: rows[name].astype(object) if name in rows else None for name in ("instrument", "purpose")}
    notionals = {side: rows["balance"].where(rows["side"] == side, 0.0) for side in ("receive", "pay")}
    table = pd.DataFrame(words | notionals).fillna({"instrument": rows["category"].astype(str), "purpose": ""})
    totals = table.groupby(list(words), as_index=False).sum()
    return [DerivativeHolding.model_validate(row) for row in totals.to_dict("records")]
