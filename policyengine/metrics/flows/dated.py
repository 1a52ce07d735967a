"""A selection's flows on their exact dates, after behaviour."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from policyengine.basics.dates import add_months
from policyengine.cashflows.arrays import Codes, Floats, Integers, Mask, chunks, moments, numbers
from policyengine.cashflows.days import day_number, day_numbers
from policyengine.cashflows.schedules import payments
from policyengine.metrics.flows.behaviour import Behaviour, digest
from policyengine.metrics.flows.ladder import note_overdue
from policyengine.metrics.flows.member_schedules import require_fine_schedules
from policyengine.metrics.method import Context
from policyengine.metrics.rows.pools import Pools, Selection

#: Flows are added up by pool and day, and kept for other measures, where that table has no more cells than this.
MOST_CELLS = 8_000_000
_BLOCK_FLOWS = 262_144


@dataclass(frozen=True, eq=False)
class Dated:
    """Principal and interest, unsigned by side, an element for each flow."""

    owner: Integers
    """A row of the book, or a pool."""
    days: Integers
    """After the reporting date."""
    amount: Floats


def has_dated_flows(context: Context, selection: Selection, behaviours: Sequence[Behaviour]) -> Mask:
    """Return which pools have anything to pay under any of these behaviours."""
    pools = selection.pools
    require_fine_schedules(context, selection.narrowed(~behaviours[0].deposits.is_deposit), None)
    note_overdue(context, selection, behaviours[0])
    outstanding = pools.of_row[context.book.rows["balance"].to_numpy() != 0]
    has_balance = np.bincount(outstanding + 1, minlength=len(pools) + 1)[1:] > 0
    departs = np.any([behaviour.staying != 1 for behaviour in behaviours], axis=0)
    flowing: Mask = (pools.has_flows | departs) & has_balance
    return flowing


def flows_by_row(context: Context, selection: Selection, behaviour: Behaviour, at_earliest: bool) -> Iterator[Dated]:
    """Yield every flow of the chosen rows, contractual and behavioural, with the row as its owner."""
    rows, balance = np.flatnonzero(selection.row_mask()), numbers(context.book.rows, "balance")
    yield from contract_flows(context, selection.pools, on_contract(selection, behaviour), behaviour, at_earliest)
    yield from _departures(context, rows, selection.pools.of_row[rows], balance, behaviour)


def on_contract(selection: Selection, behaviour: Behaviour) -> Mask:
    """Return the chosen rows of which some part is paid as its contract says."""
    return selection.narrowed(selection.pools.has_flows & (behaviour.staying != 0)).row_mask()


def contract_flows(
    context: Context, pools: Pools, rows: Mask, behaviour: Behaviour, at_earliest: bool
) -> Iterator[Dated]:
    """Yield the flows of the part of these rows that runs to contract, with the row as their owner."""
    as_of, staying = context.period.as_of, behaviour.staying
    prepayment = np.append(behaviour.prepayment, 0.0)[pools.of_row]
    for block in payments(context.book.rows, as_of, rows, prepayment, liabilities_at_earliest=at_earliest):
        amount = (block.principal + block.interest) * staying[pools.of_row[block.row]]
        yield Dated(block.row, (block.date - np.datetime64(as_of)).view(np.intp), amount)


def departures(context: Context, selection: Selection, behaviour: Behaviour) -> Iterator[Dated]:
    """Yield the flows of non-maturity deposits (NMDs) and early redemptions, with the pool as their owner."""
    chosen = np.flatnonzero(selection.chosen)
    return _departures(context, chosen, chosen, selection.pools.balance, behaviour)


def _departures(
    context: Context, owners: Integers, pools: Codes, balance: Floats, behaviour: Behaviour
) -> Iterator[Dated]:
    """The owners are rows or pools, `pools` has each one's pool, and `balance` is by owner."""
    as_of, parts = context.period.as_of, [(behaviour.leaving != 0, (0,), behaviour.leaving)]
    for alike, months, share in [*parts, *((*part, behaviour.deposits.core) for part in behaviour.core_parts())]:
        days = np.array([(add_months(as_of, month) - as_of).days or 1 for month in months])
        found = np.flatnonzero(alike[pools])
        for block in chunks(len(found), max(_BLOCK_FLOWS // len(days), 1)):
            own = owners[found[block]]
            amount = balance[own] * share[pools[found[block]]] / len(days)
            yield Dated(np.repeat(own, len(days)), np.tile(days, len(own)), np.repeat(amount, len(days)))


def days_left(context: Context) -> Integers:
    """Return, for each row of the book, the days after the reporting date beyond which its contract pays nothing."""
    book = context.book
    if "days left" not in book.cache:
        last = np.fmax(moments(book.rows, "maturity"), moments(book.rows, "next_reset"))
        last = day_numbers(np.fmax(last, moments(book.rows, "start")))
        book.cache["days left"] = np.maximum(last - day_number(context.period.as_of), 1).astype(np.int32)
    days: Integers = book.cache["days left"]
    return days


def kept_flows(context: Context, selection: Selection, behaviour: Behaviour, at_earliest: bool) -> Dated | None:
    """Return the contractual flows by pool and day, which later measures share, or None if there are too many."""
    pools, cache = selection.pools, context.book.cache
    key = ("dated", pools, digest(selection.chosen, behaviour.prepayment, behaviour.staying), at_earliest)
    if key not in cache:
        rows = on_contract(selection, behaviour)
        wanted = np.flatnonzero(selection.chosen & pools.has_flows)
        span = int(days_left(context)[rows].max(initial=0)) + 1
        if len(wanted) * span > MOST_CELLS:
            return None
        table, first_cells = np.zeros(len(wanted) * span), np.zeros(len(pools), dtype=np.intp)
        first_cells[wanted] = np.arange(len(wanted)) * span
        for block in contract_flows(context, pools, rows, behaviour, at_earliest):
            np.add.at(table, first_cells[pools.of_row[block.owner]] + block.days, block.amount)
        cells = np.flatnonzero(table)
        cache[key] = Dated(wanted[cells // span], cells % span, table[cells])
    kept: Dated = cache[key]
    return kept
