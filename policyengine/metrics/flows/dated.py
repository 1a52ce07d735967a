"""A selection's flows on their exact dates, after behaviour."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from policyengine.basics.dates import add_months
from policyengine.cashflows.arrays import Floats, Integers, Mask
from policyengine.cashflows.schedules import payments
from policyengine.metrics.flows.behaviour import Behaviour, digest
from policyengine.metrics.flows.ladder import note_overdue
from policyengine.metrics.flows.member_schedules import require_fine_schedules
from policyengine.metrics.method import Context
from policyengine.metrics.rows.pools import Selection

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
    """For each pool, under any of these behaviours."""
    pools = selection.pools
    require_fine_schedules(context, selection.narrowed(~behaviours[0].deposits.is_deposit), None)
    note_overdue(context, selection, behaviours[0])
    outstanding = pools.of_row[context.book.rows["balance"].to_numpy() != 0]
    has_balance = np.bincount(outstanding + 1, minlength=len(pools) + 1)[1:] > 0
    departs = np.any([each.staying != 1 for each in behaviours], axis=0)
    flowing: Mask = (pools.has_flows | departs) & has_balance
    return flowing


def flows_by_row(context: Context, selection: Selection, behaviour: Behaviour, at_earliest: bool) -> Iterator[Dated]:
    contracts, as_of, pools = context.book.rows, context.period.as_of, selection.pools
    staying, today = behaviour.staying, np.datetime64(as_of)
    contractual = pools.of_rows_in(selection.chosen & pools.has_flows & (staying != 0)) >= 0
    prepayment = np.append(behaviour.prepayment, 0.0)[pools.of_row]
    for block in payments(contracts, as_of, contractual, prepayment, liabilities_at_earliest=at_earliest):
        amount = (block.principal + block.interest) * staying[pools.of_row[block.row]]
        yield Dated(block.row, (block.date - today).astype(np.intp), amount)

    balance = contracts["balance"].to_numpy()
    parts = [(behaviour.leaving != 0, (0,), behaviour.leaving)]
    for alike, months, share in [*parts, *((*part, behaviour.deposits.core) for part in behaviour.core_parts())]:
        days = np.array([_days_in(as_of, month) for month in months])
        found, step = np.flatnonzero(selection.narrowed(alike).row_mask()), _BLOCK_FLOWS // len(days)
        for first in range(0, len(found), step):
            rows = found[first : first + step]
            amount = balance[rows] * share[pools.of_row[rows]] / len(days)
            yield Dated(np.repeat(rows, len(days)), np.tile(days, len(rows)), np.repeat(amount, len(days)))


def flows_by_pool(context: Context, selection: Selection, behaviour: Behaviour, at_earliest: bool) -> Iterable[Dated]:
    pools, cache = selection.pools, context.book.cache
    key = ("dated", pools, digest(selection.chosen), behaviour.key, at_earliest)
    if key not in cache:
        blocks = (
            Dated(pools.of_row[each.owner].astype(np.intp), each.days, each.amount)
            for each in flows_by_row(context, selection, behaviour, at_earliest)
        )
        span = _last_day(context, behaviour) + 1
        if len(pools) * span > MOST_CELLS:
            return blocks
        table = np.zeros(len(pools) * span)
        for each in blocks:
            np.add.at(table, each.owner * span + each.days, each.amount)
        cells = np.flatnonzero(table)
        cache[key] = [Dated(cells // span, cells % span, table[cells])]
    kept: list[Dated] = cache[key]
    return kept


def _days_in(as_of: date, months: int) -> int:
    return (add_months(as_of, months) - as_of).days or 1


def _last_day(context: Context, behaviour: Behaviour) -> int:
    as_of, contracts = context.period.as_of, context.book.rows
    dates = [contracts[name].max() for name in ("maturity", "next_reset", "start") if name in contracts]
    days = [(each.date() - as_of).days for each in dates if each is not pd.NaT]
    return max([*days, _days_in(as_of, int(behaviour.deposits.months.max(initial=0)))])
