"""Principal by the band in which it is repaid, whenever its rate may change."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from policyengine.basics.bands import Band
from policyengine.cashflows.arrays import Floats
from policyengine.cashflows.derivatives import instrument_is
from policyengine.cashflows.projection import project
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.flows.behaviour import Behaviour
from policyengine.metrics.flows.ladder import ladders
from policyengine.metrics.method import Context
from policyengine.metrics.rows.book import Book
from policyengine.metrics.rows.pools import Selection


def principal_repaid(
    context: Context, selection: Selection, bands: Sequence[Band], behaviour: Behaviour, *, at_earliest: bool
) -> Floats:
    """Return unsigned principal by pool and band. The last band holds equity and undated non-interest items.

    Raises `NotEvaluableError` for a gap schedule, which does not say when anything is repaid.
    """
    if context.book.has_schedule:
        raise NotEvaluableError("a gap schedule shows when amounts reprice, not when they are repaid; give `positions`")
    pools, book, as_of = selection.pools, without_resets(context.book), context.period.as_of
    (ladder,) = ladders(replace(context, book=book), selection, bands, [behaviour], at_earliest=at_earliest)
    principal, is_dated = ladder.principal.copy(), book.rows["maturity"].notna().to_numpy()

    on_demand = selection.narrowed(pools.has_flows & pools.having("side", "asset")).row_mask() & ~is_dated
    if on_demand.any():
        context.caveat(f"Assets with no maturity are taken to be repaid on demand ({book.lines_of(on_demand)}).")

    # What bears no interest never reprices, but it is repaid on its dates like anything else.
    interest_free = pools.is_insensitive & ~pools.having("side", "equity") & ~behaviour.deposits.is_deposit
    pool_of_row = np.where(is_dated, pools.of_rows_in(selection.chosen & interest_free), -1)
    if (pool_of_row >= 0).any():
        edges, no_prepayment = [band.last_day(as_of) for band in bands[:-1]], np.zeros((1, len(pools)))
        (repaid,) = project(
            book.rows, as_of, edges, pool_of_row, len(pools), no_prepayment, liabilities_at_earliest=at_earliest
        ).principal
        principal += np.column_stack([repaid, -repaid.sum(axis=1)])
    return principal


def without_resets(book: Book) -> Book:
    """Return a book of the same rows, in which each contract keeps today's rate until it matures."""
    if "without resets" not in book.cache:
        rows, held = book.rows, Book(book.period, book.policy)
        held.rows = rows.assign(
            rate_type=rows["rate_type"].mask(rows["maturity"].notna(), "fixed"),
            next_reset=rows["next_reset"].mask(rows["next_reset"].notna()),
            # Their legs stand for a rate that is fixed today. No principal is ever paid.
            balance=rows["balance"].mask(instrument_is(rows, "fra", "future"), 0.0),
        )
        book.cache["without resets"] = held
    kept: Book = book.cache["without resets"]
    return kept
