"""A book's principal and interest, added up by pool and band."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from policyengine.cashflows.arrays import Floats, Integers, add_up, map_chunks
from policyengine.cashflows.closed_forms import TABLES, Series, is_regular, spread_paid
from policyengine.cashflows.days import day_number, place_of
from policyengine.cashflows.schedules import dated_flows
from policyengine.cashflows.terms import ContractColumns, Terms

#: Tables of this many cells stay in the processor's cache.
BLOCK_CELLS = 131_072


@dataclass(frozen=True, slots=True)
class Flows:
    """Amounts have the shape (speeds, pools, bands) and the sign of the balances, whatever the side."""

    principal: Floats
    interest: Floats


@dataclass(frozen=True, slots=True)
class _Part:
    """Some distinct pools' amounts: (principal and interest, speeds or one for all, pools, bands)."""

    pools: Integers
    amounts: Floats


def project(
    contracts: pd.DataFrame,
    as_of: date,
    edges: Sequence[date],
    pools: Integers,
    pool_count: int,
    prepayment: Floats,
    *,
    liabilities_at_earliest: bool = False,
) -> Flows:
    """Slot each contract's flows, up to the day that it reprices, into bands.

    `edges` are the bands' last days, ascending to `date.max`. `pools` gives each row's pool, or −1 to pass over it.
    `prepayment` holds annual rates with the shape (speeds, pools). With `liabilities_at_earliest`, a liability's
    remaining balance falls due on its `earliest` date where that comes sooner.
    """
    if not edges or edges[-1] != date.max or list(edges) != sorted(edges):
        raise ValueError("the edges must ascend to date.max, or some flows would have no band")
    columns = ContractColumns(contracts, as_of, liabilities_at_earliest=liabilities_at_earliest)
    slots = _Slots(np.array([day_number(edge) for edge in edges]), columns.today, pools, prepayment)

    def project_chunk(chunk: slice) -> list[_Part]:
        return list(slots.parts(columns.terms(np.flatnonzero(pools[chunk] >= 0) + chunk.start)))

    amounts = np.zeros((2, len(prepayment), pool_count, len(edges)))
    for parts in map_chunks(project_chunk, len(contracts)):
        for part in parts:
            amounts[:, :, part.pools] += part.amounts
    return Flows(amounts[0], amounts[1])


class _Slots:
    """Sends each contract the quickest way that is exact for it."""

    def __init__(self, edges: Integers, today: int, pools: Integers, prepayment: Floats) -> None:
        self.edges, self.pools, self.prepayment = edges, pools, prepayment
        self.places = place_of(np.maximum(edges[:-1], today))
        # Up to the first day of the last band: looking a day up is quicker than searching for it.
        self.today, self.band_by_day = (
            today,
            np.searchsorted(edges, np.arange(today, edges[:-1].max(initial=today) + 2)),
        )
        self.varies = (prepayment != prepayment[:1]).any(axis=0)

    def parts(self, terms: Terms) -> Iterator[_Part]:
        pools = self.pools[terms.row]
        regular = is_regular(terms, self.prepayment.take(pools, axis=1))
        varies = self.varies[pools]
        width = max(BLOCK_CELLS // len(self.edges), 1)
        workspace = np.empty((TABLES, width * len(self.edges)))
        if terms.overnight.any():
            yield self._overnight(terms[np.flatnonzero(terms.overnight)])
        for alike, speeds in ((varies, self.prepayment), (~varies, self.prepayment[:1])):
            chosen = np.flatnonzero(regular & alike)
            # NumPy sorts narrow integers by radix, several times faster.
            order = np.argsort(pools[chosen].astype(np.min_scalar_type(len(self.varies))), kind="stable")
            ordered = terms[chosen[order]]
            for first in range(0, len(ordered), width):
                block = ordered[first : first + width]
                yield self._in_closed_form(block, speeds, workspace)
                if block.spread.any():
                    yield self._spreads(block[block.spread != 0], workspace)
            yield from self._payment_by_payment(terms[np.flatnonzero(alike & ~regular & ~terms.overnight)], speeds)

    def _band_of(self, days: Integers) -> Integers:
        return self.band_by_day.take(days - self.today, mode="clip")

    def _overnight(self, terms: Terms) -> _Part:
        pools, members = np.unique(self.pools[terms.row], return_inverse=True)
        amounts = np.zeros((2, 1, len(pools), len(self.edges)))
        amounts[0, 0, :, np.searchsorted(self.edges, terms.reprices[0])] = add_up(members, terms.balance, len(pools))
        return _Part(pools, amounts)

    def _in_closed_form(self, terms: Terms, speeds: Floats, workspace: Floats) -> _Part:
        """The contracts come in order of pool."""
        pools = self.pools[terms.row]
        opens = np.diff(pools, prepend=-1) != 0
        firsts = np.flatnonzero(opens)
        series = Series(terms, self.places, workspace)
        cells = (np.cumsum(opens) - 1) * len(self.edges) + self._band_of(series.last_day)
        amounts = np.empty((2, len(speeds), len(firsts), len(self.edges)))
        for index, speed in enumerate(speeds):
            principal, interest = series.totals(speed[pools])
            left = terms.balance - principal[-1]
            for table, running, last in zip(
                amounts[:, index], (principal, interest), (left, left * series.last_interest), strict=True
            ):
                table[:] = _by_pool_and_band(running, firsts)
                table += add_up(cells, last, table.size).reshape(table.shape)
        return _Part(pools[firsts], amounts)

    def _spreads(self, terms: Terms, workspace: Floats) -> _Part:
        """The contracts come in order of pool."""
        pools, firsts = np.unique(self.pools[terms.row], return_index=True)
        amounts = np.zeros((2, 1, len(pools), len(self.edges)))
        amounts[1, 0] = _by_pool_and_band(spread_paid(terms, self.places, workspace), firsts)
        return _Part(pools, amounts)

    def _payment_by_payment(self, terms: Terms, speeds: Floats) -> Iterator[_Part]:
        for flows in dated_flows(terms):
            row_pools = self.pools[flows.terms.row]
            pools, members = np.unique(row_pools, return_inverse=True)
            cells = (members * len(self.edges) + self._band_of(flows.days)).ravel()
            amounts = np.empty((2, len(speeds), len(pools), len(self.edges)))
            for index, speed in enumerate(speeds):
                for table, dated in zip(amounts[:, index], flows.amounts(speed[row_pools]), strict=True):
                    table[:] = add_up(cells, dated, table.size).reshape(table.shape)
            yield _Part(pools, amounts)


def _by_pool_and_band(running: Floats, firsts: Integers) -> Floats:
    """From what each contract has paid by each edge. `firsts` are the columns at which pools begin."""
    amounts: Floats = np.diff(np.add.reduceat(running, firsts, axis=1), axis=0, prepend=0.0).T
    return amounts
