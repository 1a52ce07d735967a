"""The book's balances by side, category and currency, which the controls compare and the report shows."""

import pandas as pd

from policyengine.evaluation.report_data import Holding
from policyengine.metrics.rows.book import Book

#: A book with a category for each contract must not swell the result.
MOST_CATEGORIES = 200
THE_REST = "(all others)"


def holdings(book: Book) -> tuple[Holding, ...]:
    """Return the balances. There are none with no book, or with only net positions, which give neither side's size."""
    if book.period.rows is None or (book.period.gap and book.period.gap.is_net):
        return ()
    pools = book.whole
    names = ["side", "category", "currency"]
    table = pd.DataFrame({name: pools.labels[name] for name in names} | {"balance": pools.balance})
    # An option's notional is no position.
    table = table[~pools.is_option]
    sizes = table["balance"].abs().groupby(table["category"]).sum()
    table["category"] = table["category"].where(table["category"].isin(sizes.nlargest(MOST_CATEGORIES).index), THE_REST)
    totals = table.groupby(names, as_index=False, sort=False).sum()
    return tuple(map(Holding.model_validate, totals.to_dict("records")))
