"""The book's balances by side, category and currency, which the controls compare and the report shows."""

import numpy as np

from policyengine.evaluation.report_data import Holding
from policyengine.metrics.rows.book import Book
from policyengine.metrics.rows.pools import Selection, totals_by

#: A book with a category for each contract must not swell the result.
MOST_CATEGORIES = 200
THE_REST = "(all others)"


def holdings(book: Book) -> tuple[Holding, ...]:
    """Return the balances. There are none with no book, or with only net positions, which give neither side's size."""
    if book.period.rows is None or (book.period.gap and book.period.gap.is_net):
        return ()
    pools = book.whole
    # An option's notional is no position.
    held, categories = ~pools.is_option, pools.coded["category"]
    names = categories.names.texts
    sizes = totals_by(categories.codes[held], np.abs(pools.balance[held]), len(names))
    present = np.unique(categories.codes[held]).tolist()
    kept = set(sorted(present, key=lambda code: (-sizes[code], names[code]))[:MOST_CATEGORIES])
    shown = categories.renamed(name if code in kept else THE_REST for code, name in enumerate(names))
    selection = Selection(pools, held, [pools.coded["side"], shown, pools.coded["currency"]])
    return tuple(
        Holding(side=side, category=category, currency=currency, balance=balance)
        for (side, category, currency), balance in zip(
            selection.scopes, selection.totals(pools.balance).tolist(), strict=True
        )
    )
