"""A book's principal and interest, added up by pool: in bands, or discounted from their exact dates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from policyengine.cashflows.arrays import Floats, Integers, Mask, add_up, distinct, map_chunks, rows_by_pool
from policyengine.cashflows.closed_forms import TABLES, Series, is_regular, spread_paid
from policyengine.cashflows.days import day_number, place_of
from policyengine.cashflows.schedules import PaymentSchedule, dated_flows, last_flow, schedules
from policyengine.cashflows.terms import ContractColumns, Terms, log_survival

#: Tables of this many cells stay in the processor's cache.
BLOCK_CELLS = 131_072
#: Prepayment's share is worked out for this many periods in a row, and used again for the next.
_MOST_POWERS = 12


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
    rows = rows_by_pool(pools)

    def project_chunk(chunk: slice) -> list[_Part]:
        return list(slots.parts(columns.terms(rows[chunk])))

    amounts = np.zeros((2, len(prepayment), pool_count, len(edges)))
    for parts in map_chunks(project_chunk, len(rows)):
        for part in parts:
            amounts[:, :, part.pools] += part.amounts
    return Flows(amounts[0], amounts[1])


def present_values(
    contracts: pd.DataFrame,
    as_of: date,
    pools: Integers,
    currency: Integers,
    prepayment: Floats,
    worth: Floats,
    *,
    liabilities_at_earliest: bool = False,
) -> Floats:
    """Return what each pool's flows are worth on their exact dates, unsigned by side: (cases, pools).

    `pools` is as for `project`, and `prepayment` has the shape (cases, pools). `worth` is that of one unit, by case,
    currency and days after `as_of`, as far as the last flow; `currency` is each pool's place in it.
    """
    columns = ContractColumns(contracts, as_of, liabilities_at_earliest=liabilities_at_earliest)
    rows, first_cells = rows_by_pool(pools), currency * worth.shape[2] - columns.today

    def value_chunk(chunk: slice) -> tuple[Integers, Floats]:
        terms = columns.terms(rows[chunk])
        own_pools, values = pools[terms.row], np.empty((len(worth), len(terms)))
        values[:] = terms.balance * worth[:, currency[own_pools], 1]  # overnight, unless found otherwise below
        for flows in dated_flows(replace(terms, row=np.arange(len(terms))), chosen=~terms.overnight):
            own = own_pools[flows.terms.row]
            cells, by_speed = flows.days + first_cells[own], {}
            for case, speed in enumerate(prepayment.take(own, axis=1)):
                if speed.tobytes() not in by_speed:
                    by_speed[speed.tobytes()] = np.add(*flows.amounts(speed))
                discounts = worth[case].take(cells, mode="clip")
                values[case, flows.terms.row] = np.einsum("lc,lc->c", by_speed[speed.tobytes()], discounts)
        firsts = np.flatnonzero(np.diff(own_pools, prepend=-1))
        return own_pools[firsts], np.add.reduceat(values, firsts, axis=1)

    totals = np.zeros(prepayment.shape)
    for chunk_pools, values in map_chunks(value_chunk, len(rows)):
        totals[:, chunk_pools] += values
    return totals


class _Slots:
    """Puts contracts' flows into bands, by way of what each has paid by the end of each band."""

    def __init__(self, edges: Integers, today: int, pools: Integers, prepayment: Floats) -> None:
        self.edges, self.pools, self.prepayment = edges, pools, prepayment
        self.places = place_of(np.maximum(edges[:-1], today))
        self.tomorrow = today + 1
        #: Whether each pool's flows differ from speed to speed.
        self.varies = (prepayment != prepayment[:1]).any(axis=0)

    def parts(self, terms: Terms) -> Iterator[_Part]:
        """Yield the amounts of contracts in order of pool, sending each the quickest way that is exact for it."""
        pools = self.pools[terms.row]
        regular = is_regular(terms, self.prepayment.take(pools, axis=1))
        varies = self.varies[pools]
        if terms.overnight.any():
            yield self._overnight(pools[terms.overnight], terms.balance[terms.overnight])
        for alike, speeds in ((varies, self.prepayment), (~varies, self.prepayment[:1])):
            if (regular & alike).any():
                yield from self._in_closed_form(terms, np.flatnonzero(regular & alike), speeds)
            if (stepped := alike & ~regular & ~terms.overnight).any():
                yield self._payment_by_payment(terms, stepped, speeds)

    def _overnight(self, pools: Integers, balances: Floats) -> _Part:
        members, examples = distinct(pools)
        amounts = np.zeros((2, 1, len(examples), len(self.edges)))
        amounts[0, 0, :, np.searchsorted(self.edges, self.tomorrow)] = add_up(members, balances, len(examples))
        return _Part(pools[examples], amounts)

    def _in_closed_form(self, terms: Terms, chosen: Integers, speeds: Floats) -> Iterator[_Part]:
        ordered = terms[chosen]
        width = max(BLOCK_CELLS // len(self.edges), 1)
        workspace = np.empty((TABLES, width * len(self.edges)))
        for first in range(0, len(ordered), width):
            block = ordered[first : first + width]
            yield self._series(block, speeds, workspace)
            if block.spread.any():
                yield self._spreads(block[block.spread != 0], workspace)

    def _series(self, terms: Terms, speeds: Floats, workspace: Floats) -> _Part:
        """The contracts come in order of pool."""
        pools = self.pools[terms.row]
        opens = np.diff(pools, prepend=-1) != 0
        firsts = np.flatnonzero(opens)
        series = Series(terms, self.places, workspace)
        cells = (np.cumsum(opens) - 1) * len(self.edges) + np.searchsorted(self.edges, series.last_day)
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

    def _payment_by_payment(self, terms: Terms, chosen: Mask, speeds: Floats) -> _Part:
        pools = np.unique(self.pools[terms.row[chosen]])
        amounts = np.zeros((2, len(speeds), len(pools), len(self.edges)))
        for schedule in schedules(terms, last_flow(terms), chosen):
            own = self.pools[schedule.terms.row]
            by_band = self._slotted(schedule, log_survival(speeds.take(own, axis=1), schedule.terms.months))
            first_cells = np.searchsorted(pools, own) * len(self.edges)
            for tables, by_speed in zip(amounts, by_band, strict=True):
                cells = (first_cells + np.arange(by_speed.shape[1])[:, None]).ravel()
                for table, slotted in zip(tables, by_speed, strict=True):
                    np.add.at(table.reshape(-1), cells, slotted.ravel())
        return _Part(pools, amounts)

    def _slotted(self, schedule: PaymentSchedule, log_share: Floats) -> tuple[Floats, Floats]:
        """Return principal and interest, each (speeds, bands, contracts), as far as the last band that it reaches.

        `log_share` is, by speed and contract, the logarithm of the share that survives one date's prepayment.
        """
        terms = schedule.terms
        paid = self._periods_paid(schedule, terms.reprices)
        owed = schedule.balance.take(np.minimum(paid, schedule.lines) * len(terms) + schedule.columns)
        owed *= self.edges[: len(paid), None] < terms.reprices
        owed = owed * np.exp(paid * log_share[:, None]) if log_share.any() else np.tile(owed, (len(log_share), 1, 1))
        principal = np.empty_like(owed)
        principal[:, 0] = terms.balance - owed[:, 0]
        np.subtract(owed[:, :-1], owed[:, 1:], out=principal[:, 1:])

        interest = _between(paid, schedule.accruals(schedule.first_day, terms.reprices), log_share)
        interest *= terms.rate
        if not terms.spread.any():
            return principal, interest
        # Prepayment stops at the reset, where the spread begins, so one share holds for all of it.
        surviving = np.exp(terms.payments_by(terms.reprices) * log_share)
        accruals = schedule.accruals(terms.reprices, terms.ends)
        spread = _between(self._periods_paid(schedule, terms.ends), accruals, np.zeros((1, len(terms))))
        with_spread = spread * (terms.spread * surviving)[:, None]
        with_spread[:, : len(paid)] += interest
        return principal, with_spread

    def _periods_paid(self, schedule: PaymentSchedule, last_day: Integers) -> Integers:
        """Return how many periods are paid by the end of each band. On a contract's last day, all that are left are."""
        bands = int(np.searchsorted(self.edges, last_day.max())) + 1
        opening, step = schedule.terms.opening_place[schedule.examples], schedule.terms.step[schedule.examples]
        by_calendar = np.clip((np.append(self.places, 0)[:bands, None] - opening) // step, 0, schedule.lines)
        over = self.edges[:bands, None] >= last_day
        paid: Integers = np.maximum(by_calendar.take(schedule.calendar, axis=1), over * schedule.lines)
        return paid


def _between(paid: Integers, accruals: Floats, log_share: Floats) -> Floats:
    """Return the sum of the accruals that each band pays, less what is prepaid: (speeds, bands, contracts).

    `paid` counts the periods paid by each band's end. Few counts occur, so running totals are kept only at those.
    """
    lines, width = accruals.shape
    paid = np.minimum(paid, lines)
    occurs = np.zeros(lines + 1, dtype=np.bool_)
    occurs[paid] = occurs[0] = True
    stops = np.flatnonzero(occurs).tolist()
    running = np.zeros((len(log_share), len(stops), width))
    if log_share.any():
        powers = np.exp(np.arange(min(_MOST_POWERS, lines) + 1)[:, None] * log_share[:, None])
        surviving = np.ones(log_share.shape)
        for index, (begin, end) in enumerate(pairwise(stops), 1):
            running[:, index] = running[:, index - 1]
            for first in range(begin, end, _MOST_POWERS):
                part = accruals[first : min(first + _MOST_POWERS, end)]
                running[:, index] += np.einsum("lc,slc->sc", part, powers[:, : len(part)]) * surviving
                surviving *= powers[:, len(part)]
    else:
        for index, (begin, end) in enumerate(pairwise(stops), 1):
            running[:, index] = running[:, index - 1] + accruals[begin:end].sum(axis=0)
    cells = (np.cumsum(occurs) - 1).take(paid) * width + np.arange(width)
    amounts: Floats = running.reshape(len(running), -1).take(cells, axis=1)
    amounts[:, 1:] -= amounts[:, :-1].copy()
    return amounts


def _by_pool_and_band(running: Floats, firsts: Integers) -> Floats:
    """Return amounts by band from what each contract has paid by each edge. `firsts` are where pools begin."""
    amounts: Floats = np.diff(np.add.reduceat(running, firsts, axis=1), axis=0, prepend=0.0).T
    return amounts
