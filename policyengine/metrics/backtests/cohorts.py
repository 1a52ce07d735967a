"""The contracts that stood on one date, followed to a later one: what was to be left of them, and what is."""

from datetime import date

import numpy as np

from policyengine.cashflows.arrays import Floats, Mask, moments, numbers
from policyengine.cashflows.projection import project
from policyengine.metrics.flows.maturity import without_resets
from policyengine.metrics.rows.book import Book
from policyengine.metrics.rows.pools import totals_by


def balances_of(book: Book, rows: Mask) -> Floats:
    """Return the balance of these rows in each pool of the whole book."""
    return totals_by(book.whole.of_row, numbers(book.rows, "balance") * rows, len(book.whole))


def begun_after(book: Book, day: date) -> Mask:
    """Return the rows whose `start` is after this day."""
    return moments(book.rows, "start") > np.datetime64(day, "s")


def without_start(book: Book) -> Mask:
    """Return the rows that have a balance and do not say when they began."""
    undated: Mask = np.isnat(moments(book.rows, "start")) & (numbers(book.rows, "balance") != 0)
    return undated


def running(book: Book, pools: Mask, since: date) -> Mask:
    """Return the rows of these pools that had begun by `since`, and whose maturity is still to come."""
    is_unexpired = moments(book.rows, "maturity") > np.datetime64(book.period.as_of, "s")
    rows: Mask = pools[book.whole.of_row] & is_unexpired & ~begun_after(book, since)
    return rows


def scheduled_balances(book: Book, rows: Mask, day: date) -> Floats:
    """Return, by pool, what these rows' contracts leave outstanding after a later day if nothing is repaid early."""
    pools = book.whole
    if not rows.any():
        return np.zeros(len(pools))
    flows = project(
        without_resets(book).rows,
        book.period.as_of,
        [day, date.max],
        np.where(rows, pools.of_row, -1).astype(np.intp),
        len(pools),
        np.zeros((1, len(pools))),
    )
    outstanding: Floats = flows.principal[0, :, 1]
    return outstanding


def annual_rate(share: float, months: int) -> float:
    """Return the share that leaves in a year, at the pace at which this share leaves in so many months."""
    return float(1 - max(1 - share, 0.0) ** (12 / months))
