"""What the methods that read rows as they stand, with no projection, have in common."""

import numpy as np
from numpy.typing import NDArray

from policyengine.basics.text import in_words
from policyengine.cashflows.arrays import Mask
from policyengine.inputs.columns import SIDES
from policyengine.metrics.figures import NotEvaluableError, Unknown
from policyengine.metrics.method import BookMethod, Context
from policyengine.metrics.rows.book import Book
from policyengine.metrics.rows.columns import column_key
from policyengine.metrics.rows.pools import Selection, totals_by
from policyengine.metrics.rows.row_figures import TERMS
from policyengine.metrics.scopes import BLANK

#: Reasons that stand in place of figures, by the scope's place in the selection.
Doubts = dict[int, Unknown]


class HoldingsMethod(BookMethod):
    def select(self, context: Context) -> Selection:
        if "segment" in map(column_key, self.by) and "segment" in map(column_key, context.book.rows.columns):
            context.caveat("Segments are the policy's for deposits; the book's own column is `own segment`.")
        book = context.book
        return book.select(self.conditions(context), self.by, context.caveat, shared=False, among=book.part)

    def kinds_chosen_by(self) -> tuple[str, ...]:
        """Return the kinds of risk that its `where` and `by` make it a limit on."""
        return ("terms",) * self.reads(*TERMS) + ("concentration",) * self.reads("counterparty")

    def mixed_sides(self, context: Context, selection: Selection) -> Doubts:
        """Return a reason for each scope that adds loans to deposits, unless `where` or `by` names the side."""
        if (schedule := context.period.gap) and schedule.is_net:
            raise NotEvaluableError("the gap schedule gives net positions only; give its assets and liabilities")
        if self.reads("side"):
            return {}
        context.rows_interact = True
        pools, count = selection.pools, len(selection.scopes)
        held = np.array(
            [
                totals_by(selection.scope_of_pool, pools.having("side", side) & (pools.balance != 0), count) > 0
                for side in SIDES
            ]
        )
        return {
            int(place): Unknown(
                f"it would mix {in_words(np.array(SIDES)[held[:, place]])} rows; name the `side` under `where`"
            )
            for place in np.flatnonzero(held.sum(axis=0) > 1)
        }

    def unnamed_counterparties(self, book: Book, selection: Selection) -> Doubts:
        """Return a reason for each scope by counterparty whose rows name none, since they may be one's or many's."""
        by = list(map(column_key, self.by))
        if "counterparty" not in by or "id" in by:
            return {}
        unnamed = selection.scope_labels[by.index("counterparty")].equal_to(BLANK)
        return lacking(book, selection.scope_of_row(), selection.narrowed(unnamed).row_mask(), "counterparty")


def lacking(book: Book, scope_of_row: NDArray[np.int32], blank: Mask, name: str) -> Doubts:
    """Return, for each scope that has some of these blank rows, a reason that says where they are."""
    rows = np.flatnonzero(blank & (scope_of_row >= 0))
    rows = rows[np.argsort(scope_of_row[rows], kind="stable")]
    places, firsts, counts = np.unique(scope_of_row[rows], return_index=True, return_counts=True)
    return {
        place: Unknown(f"there is no {name} at {book.lines_of(rows[first : first + count])}; fill in what is missing")
        for place, first, count in zip(places.tolist(), firsts.tolist(), counts.tolist(), strict=True)
    }
