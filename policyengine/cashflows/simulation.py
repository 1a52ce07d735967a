"""Net interest income (NII), contract by contract and month by month, with rates as they are and under shifts.

A contract earns in one of four ways: it is replaced as it falls due, it is a core deposit, it runs off, or it settles
against a market rate. Tables have a line for each month.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from policyengine.cashflows.arrays import Floats, Integers, Mask, add_up, chunks, distinct, map_chunks, rows_by_pool
from policyengine.cashflows.days import NO_DAY, months_between
from policyengine.cashflows.derivatives import instrument_is
from policyengine.cashflows.options import Options
from policyengine.cashflows.repricing import (
    MarketRates,
    Outlook,
    PoolSettings,
    Pricing,
    Shift,
    Timeline,
    pricing_of,
    shift_in,
)
from policyengine.cashflows.schedules import DatedFlows, PaymentSchedule, dated_flows, schedules
from policyengine.cashflows.terms import BULLET, Terms, log_survival
from policyengine.inputs.columns import DAY_COUNTS

#: Tables of this many cells stay in the processor's cache.
BLOCK_CELLS = 65_536

#: What a whole year counts for under each day count and, last, under none. A month earns a twelfth of that.
_YEARS_COUNTED = np.array([{"act/360": 365 / 360, "30/365": 360 / 365}.get(name, 1.0) for name in (*DAY_COUNTS, "")])


@dataclass(frozen=True, slots=True)
class SimulatedIncome:
    """Interest accrued in each month: positive when earned, negative when paid.

    A pool is NaN where it holds an option whose payoff cannot be worked out, for want of a term or a market rate.
    """

    #: (pools, months), with no shift.
    base: Floats
    #: (shifts, pools, months).
    shocked: Floats
    #: (shifts, pools): the shift takes the rate of a liability that has no floor from zero or more to below zero.
    below_zero: Mask


def simulate(
    contracts: pd.DataFrame,
    as_of: date,
    months: int,
    pools: Integers,
    pool_count: int,
    shifts: Sequence[Shift],
    settings: PoolSettings | None = None,
    *,
    prepayment: Floats | float = 0.0,
    early_redemption: Floats | float = 0.0,
    market_rates: MarketRates | None = None,
) -> SimulatedIncome:
    """Return each pool's interest in each of the next `months` months, in the base and under each shift.

    What matures, amortises, prepays or resets is replaced on the day at the contract's own rate plus the shift for
    that month and for the contract's repricing term, within its `cap` and `floor`. The replacement is itself replaced
    in its turn. Managed and overnight rates are set at the start of every month.

    contracts: positions that have been through `with_legs`.
    pools: each row's pool, or −1 to pass over it. Give option rows a pool, so that their payoffs count. A
        `non_interest` row that has a pool is taken as managed, so pass over those that are never to bear interest.
        Rows that a shift treats differently (by currency, index or rate type, say) must be in different markets.
    shifts: one `Shift` for each scenario. Ramps, shapes, forward rates and floors on market rates all belong there.
        A parallel rise of 2% is `lambda market, month, tenor: 0.02`, and a ramp to it over a year is
        `lambda market, month, tenor: 0.02 * np.minimum(month / 12, 1)`.
    settings: market, run-off, growth, pass-through, lag, floor and core deposits, by pool.
    prepayment: annual rates, for pools of fixed-rate assets. One number, one for each pool, or an array of the shape
        (1 + shifts, pools) whose first line is the base's.
    early_redemption: the share of each balance that is withdrawn at once, given in the same way.
    market_rates: today's curve. Stand-alone options need it. It also gives an FRA's settlement in the base, and
        tells how far a floating row with a `spread` has to go before it leaves the floor or cap that it stands at.
    """
    outlook = Outlook(
        Timeline(as_of, months),
        pool_count,
        shifts,
        settings or PoolSettings(),
        prepayment=prepayment,
        early_redemption=early_redemption,
        market_rates=market_rates,
    )
    options = Options(contracts, as_of)
    columns, rows = options.columns, rows_by_pool(pools)
    settles = options.stand_alone | instrument_is(contracts, "fra", "future")

    def simulate_chunk(chunk: slice) -> _Income:
        terms, own_pools = columns.terms(rows[chunk]), pools[rows[chunk]]
        income = _Income(outlook, own_pools)
        balance = terms.balance * columns.signs(terms.row) * _YEARS_COUNTED[terms.day_count]
        settled = settles[terms.row]
        core = outlook.core_share[own_pools] * ~settled
        leaves = outlook.run_off[own_pools] & ~np.isnat(columns.maturity[terms.row]) & ~settled

        def part(share: Floats | Mask) -> Terms:
            whole = replace(terms, balance=balance * share)
            return whole if share.all() else whole[np.flatnonzero(share)]

        def pricing(contracts: Terms, *, as_core: bool = False) -> Pricing:
            return pricing_of(columns, contracts, pools[contracts.row], outlook, as_core=as_core)

        if settled.any():
            _add_settlements(income, part(settled), pools, options)
        if leaves.any() and len(leaving := part((1 - core) * leaves)):
            _add_run_off(income, leaving, pricing(leaving))
        # A replacement bears the contract's own rate plus the change in force when it is written. So what is kept up
        # earns its own rate throughout, the same in every scenario, and the changes on its replacements.
        renewed = (1 - core) * ~leaves * ~settled
        _add_own_rates(income, own_pools, balance * terms.rate * renewed, terms.start)
        if core.any():
            _add_own_rates(income, own_pools, balance * terms.rate * core, np.full(len(terms), NO_DAY))
        if shifts and renewed.any():
            kept_up = part(renewed)
            _add_renewals(income, kept_up, pricing(kept_up))
        if shifts and core.any():
            deposits = part(core)
            _add_core_repricing(income, deposits.balance, pricing(deposits, as_core=True))
        return income

    amounts = np.zeros((outlook.scenario_count, pool_count, months))
    below_zero = np.zeros((outlook.scenario_count, pool_count), dtype=np.bool_)
    for income in map_chunks(simulate_chunk, len(rows)):
        amounts[:, income.pools] += income.amounts.transpose(0, 2, 1)
        below_zero[:, income.pools] |= income.below_zero
    return SimulatedIncome(amounts[0], amounts[1:], below_zero[1:])


class _Income:
    """The interest of one chunk of the book, by scenario, month and pool, as it is added up."""

    def __init__(self, outlook: Outlook, pools: Integers) -> None:
        self.outlook, self.timeline = outlook, outlook.timeline
        present = np.zeros(len(outlook.market), dtype=np.bool_)
        present[pools] = True
        self.pools, self._column_of_pool = np.flatnonzero(present), np.cumsum(present) - 1
        self.amounts = np.zeros((outlook.scenario_count, self.timeline.months, len(self.pools)))
        self.below_zero = np.zeros((outlook.scenario_count, len(self.pools)), dtype=np.bool_)

    def add(self, scenario: int | slice, pools: Integers, amounts: Floats) -> None:
        """Add amounts by month, each column of which is in one of `pools`."""
        cells = np.arange(len(amounts))[:, None] * len(self.pools) + self._column_of_pool[pools]
        if isinstance(scenario, int):
            np.add.at(self.amounts[scenario].reshape(-1), cells.ravel(), amounts.ravel())
        else:
            self.amounts[scenario] += add_up(cells, amounts, self.amounts[0].size).reshape(len(amounts), -1)

    def mark_below_zero(self, scenario: int, pricing: Pricing, change: Floats, amounts: Floats) -> None:
        """Mark the pools in which some of these amounts pay a rate that `change` has taken below zero."""
        if (crossed := change < pricing.to_zero).any():
            pools = pricing.pool[(crossed & (amounts != 0)).any(axis=0)]
            self.below_zero[scenario, self._column_of_pool[pools]] = True


_EVERY_SCENARIO = slice(None)


# Contracts that are kept up. What a change earns is linear in the amounts written, so contracts that are priced alike
# are added together first. A *volume* is a pair of tables: the amounts written in each month, and the same amounts
# weighted by the share of their month that is left when they are written.


def _add_own_rates(income: _Income, pools: Integers, yearly: Floats, start: Integers) -> None:
    """Add each contract's yearly interest at today's rate, from its start."""
    timeline, size = income.timeline, income.outlook.size
    # Contracts of a pool earn alike, unless they have yet to start.
    start = np.clip(start, timeline.today, timeline.last_day)
    members, examples = distinct(pools, start)
    pools, start = pools[examples], start[examples]
    amounts = add_up(members, yearly / 12, len(examples)) * timeline.share_after(start)
    if size is not None:
        amounts *= np.where(start == timeline.today, (size[:-1, pools] + size[1:, pools]) / 2, 1.0)
    income.add(_EVERY_SCENARIO, pools, amounts)


def _add_renewals(income: _Income, terms: Terms, pricing: Pricing) -> None:
    """Add what each shift earns on all that replaces these contracts."""
    _add_replacements(income, terms, pricing)
    if terms.balloon is not None and len(chosen := np.flatnonzero(pricing.amortises & (terms.balloon != 0))):
        # A balloon is replaced by a bullet. Above, it was replaced by an amortising loan like the rest of its
        # contract, so that is taken away again.
        balloons = replace(
            terms[chosen],
            balance=(terms.balance * terms.balloon)[chosen],
            amortisation=np.full(len(chosen), BULLET),
            payment=np.zeros(len(chosen)),
        )
        _add_replacements(income, replace(balloons, balance=-balloons.balance), pricing[chosen])
        _add_replacements(income, balloons, replace(pricing[chosen], amortises=np.zeros(len(chosen), np.bool_)))


def _add_replacements(income: _Income, terms: Terms, pricing: Pricing) -> None:
    outlook, timeline = income.outlook, income.timeline
    kinds, members = pricing.kinds()
    growing = add_up(members, terms.balance * (terms.start <= timeline.today), len(kinds))
    speeds = outlook.speeds(range(1, outlook.scenario_count), kinds.pool)
    prepayment = outlook.prepayment[[alike[0] for alike in speeds]][:, kinds.pool]
    repaid = _repaid(replace(terms, row=members), prepayment, timeline)
    redeemed = outlook.early_redemption[:, kinds.pool]
    opening = _freed_at_once(members, terms.balance, terms.start, len(kinds), timeline) if redeemed.any() else None
    for block in chunks(len(kinds), max(BLOCK_CELLS // timeline.months, 1)):
        for alike, volume, speed in zip(speeds, repaid[..., block], prepayment[:, block], strict=True):
            for scenario in alike:
                freed = volume
                if opening is not None:
                    freed = volume + (opening[..., block] - volume) * redeemed[scenario, block]
                _add_changes(income, scenario, kinds[block], freed, growing[block], speed)


def _freed_at_once(kinds: Integers, balance: Floats, start: Integers, kind_count: int, timeline: Timeline) -> Floats:
    """Return the volume of whole balances freed today, or on the day that they start: (2, months, kinds)."""
    month, left = timeline.locate(start)
    cells, volume = month * kind_count + kinds, np.zeros((2, timeline.months + 1, kind_count))
    np.add.at(volume[0].reshape(-1), cells, balance)
    np.add.at(volume[1].reshape(-1), cells, balance * left)
    return volume[:, :-1]


def _repaid(terms: Terms, prepayment: Floats, timeline: Timeline) -> Floats:
    """Return the volume that today's contracts free: (speeds, 2, months, kinds).

    Here a contract's `row` is its kind, and `prepayment` is by speed and kind.
    """
    speed_count, kind_count = prepayment.shape
    overnight = np.flatnonzero(terms.overnight)
    volumes = np.zeros((speed_count, 2, timeline.months + 1, kind_count))
    volumes[:, :, :-1] = _freed_at_once(
        terms.row[overnight], terms.balance[overnight], terms.start[overnight], kind_count, timeline
    )
    # A contract whose only payment is beyond the horizon frees nothing.
    frees = ~terms.overnight & ((terms.months > 0) | (terms.reprices <= timeline.last_day))
    for flows in dated_flows(terms, timeline.last_day, frees):
        month, left = timeline.locate(np.maximum(flows.days, flows.terms.start))
        cells = (month * kind_count + flows.terms.row).ravel()
        for (amounts, weighted), speed in zip(volumes.reshape(speed_count, 2, -1), prepayment, strict=True):
            principal = flows.principal(speed[flows.terms.row])
            np.add.at(amounts, cells, principal.ravel())
            np.add.at(weighted, cells, (principal * left).ravel())
    return volumes[:, :, :-1]


def _add_core_repricing(income: _Income, balance: Floats, pricing: Pricing) -> None:
    """Add what each shift earns on core deposits, whose contractual dates do not count."""
    all_kinds, members = pricing.kinds()
    balances = add_up(members, balance, len(all_kinds))
    month = np.arange(1, income.timeline.months + 1)[:, None]
    for block in chunks(len(all_kinds), max(BLOCK_CELLS // len(month), 1)):
        kinds = all_kinds[block]
        evenly = income.outlook.core_evenly[kinds.pool]
        freed = np.zeros((2, len(month), len(kinds)))
        freed[0] = balances[block] * np.where(evenly, (month <= kinds.term) / kinds.term, month == kinds.term)
        for scenario in range(1, income.outlook.scenario_count):
            _add_changes(income, scenario, kinds, freed, balances[block], np.zeros(len(kinds)), waits_for_lag=True)


def _add_changes(
    income: _Income,
    scenario: int,
    kinds: Pricing,
    freed: Floats,
    growing: Floats,
    prepayment: Floats,
    *,
    waits_for_lag: bool = False,
) -> None:
    """Add the changes in rate, earned on the volume that is `freed` and on the growth of the `growing` balances.

    With `waits_for_lag`, what reprices before its lag is over takes the change when the lag ends.
    """
    month: Integers = np.arange(income.timeline.months)[:, None]
    written = freed.copy()
    if income.outlook.size is not None:
        grown = growing * np.diff(income.outlook.size[:, kinds.pool], axis=0)
        written[0] += grown
        written[1] += grown / 2
    is_steady = kinds.shifts.shape[1] == 1 and (waits_for_lag or not kinds.lag.any())
    set_in = month[:1] if is_steady else month
    change = kinds.change(scenario, np.maximum(set_in, kinds.lag) if waits_for_lag else set_in)
    if is_steady:
        # A replacement's own replacement bears the same change, so an amount earns it from the day it is first written.
        for earlier, later in pairwise(written[0]):
            later += earlier
        amounts = written[1]
        amounts[1:] += written[0, :-1]
        amounts *= change / 12
    else:
        amounts = _rolled_over(kinds, written, change / 12, prepayment)
    if waits_for_lag:
        amounts *= month >= kinds.lag
    income.add(scenario, kinds.pool, amounts)
    if (kinds.to_zero > -np.inf).any():
        income.mark_below_zero(scenario, kinds, change, amounts if is_steady else written[0] * amounts.any(axis=0))


def _rolled_over(kinds: Pricing, written: Floats, monthly_change: Floats, prepayment: Floats) -> Floats:
    """Return what the changes earn as replacements are replaced in their turn, which are added to `written`."""
    months, term = written.shape[1], np.maximum(kinds.term, 1)
    age, reach = np.arange(months)[:, None], int(term.max())
    alive = np.maximum(1 - age / term * kinds.amortises, 0.0) * (age < term)
    if prepayment.any():
        alive *= np.exp(age * log_survival(prepayment, np.ones(1, dtype=np.intp)))
    repaid = alive[:-1] - alive[1:]
    for month in range(1, months):
        back = min(month, reach)
        written[:, month] += np.einsum("vak,ak->vk", written[:, month - back : month], repaid[back - 1 :: -1])

    # The part of an amount that misses its own month earns from the next one instead.
    earning = written[1] * monthly_change
    earning[1:] += ((written[0] - written[1]) * monthly_change)[:-1]
    amounts = np.empty(earning.shape)
    for month in range(months):
        back = min(month + 1, reach)
        amounts[month] = np.einsum("ak,ak->k", earning[month + 1 - back : month + 1], alive[back - 1 :: -1])
    return amounts


# Contracts that are left to run off. Until they mature, their rates still reset.


def _add_run_off(income: _Income, terms: Terms, pricing: Pricing) -> None:
    to_maturity = replace(terms, row=np.arange(len(terms)), reprices=terms.maturity)
    for flows in dated_flows(to_maturity, income.timeline.last_day):
        _add_block_in_run_off(income, flows, terms[flows.terms.row], pricing[flows.terms.row])


def _add_block_in_run_off(income: _Income, flows: DatedFlows, terms: Terms, pricing: Pricing) -> None:
    outlook, timeline = income.outlook, income.timeline
    month, left = timeline.locate(flows.days)
    cells = month * len(terms) + np.arange(len(terms))

    def by_month(amounts: Floats) -> Floats:
        return add_up(cells, amounts, (timeline.months + 1) * len(terms)).reshape(-1, len(terms))[:-1]

    first_reset, after_reset = timeline.locate(
        np.maximum(np.where(terms.overnight, timeline.today, terms.reprices), terms.start)
    )
    resets = np.flatnonzero((terms.reprices < terms.maturity) & (first_reset < timeline.months))
    resetting = pricing[resets]
    # The month in which the rate in force was set, from the month before the first.
    since = np.arange(-1, timeline.months)[:, None] - first_reset[resets]
    term = np.maximum(resetting.term, 1)
    set_in = np.where(since < 0, -1, first_reset[resets] + since // term * term)
    waiting = 1 - timeline.share_after(terms.start) if terms.start.max() > timeline.today else 0.0

    for alike in outlook.speeds(range(outlook.scenario_count), pricing.pool):
        principal = flows.principal(outlook.prepayment[alike[0], pricing.pool])
        repaid = by_month(principal)
        for earlier, later in pairwise(repaid):
            later += earlier
        closing = terms.balance - repaid
        # What is repaid in a month earns for the part of the month before it is repaid.
        average = closing + by_month(principal * (1 - left)) - terms.balance * waiting
        if len(resets):
            at_new_rate = (closing * after_reset + by_month(principal * np.maximum(after_reset - left, 0.0)))[:, resets]
        for scenario in alike:
            amounts = average * terms.rate
            if len(resets):
                change = resetting.change(scenario, set_in)
                amounts[:, resets] += average[:, resets] * change[:-1] + at_new_rate * np.diff(change, axis=0)
                # Rounding may leave a trace of a balance that has been repaid.
                outstanding = at_new_rate * (np.abs(at_new_rate) > 1e-12 * np.abs(terms.balance[resets]))
                income.mark_below_zero(scenario, resetting, change[1:], outstanding)
            income.add(scenario, pricing.pool, amounts * ((1 - outlook.early_redemption[scenario, pricing.pool]) / 12))


# Caps, floors, swaptions, FRAs and futures settle against a market rate, and are not replaced when they end.


def _add_settlements(income: _Income, terms: Terms, pools: Integers, options: Options) -> None:
    """Add each period's settlement, spread over the period's days. `pools` is by row of the book."""
    timeline, complete = income.timeline, options.complete[terms.row]
    if not complete.all():
        unknown = np.full((timeline.months, np.count_nonzero(~complete)), np.nan)
        income.add(_EVERY_SCENARIO, pools[terms.row[~complete]], unknown)
    running = complete & (options.columns.maturity[terms.row] > np.datetime64(timeline.today, "D"))
    for schedule in schedules(terms, np.minimum(terms.maturity, timeline.last_day), running):
        own_pools = pools[schedule.terms.row]
        rates = _settlement_rates(schedule, own_pools, options, income.outlook)
        amounts = np.zeros((len(rates), timeline.months, len(own_pools)))
        for line, (begin, end) in enumerate(pairwise(schedule.dates)):
            share = timeline.share_after(begin) - timeline.share_after(end)
            amounts += np.where(share > 0, rates[:, line, None] * schedule.balance[line] * share / 12, 0.0)
        for scenario, table in enumerate(amounts):
            income.add(scenario, own_pools, table)


def _settlement_rates(schedule: PaymentSchedule, pools: Integers, options: Options, outlook: Outlook) -> Floats:
    """Return the annual rate that the buyer, or the receiver of a fixed rate, gets: (scenarios, periods, contracts)."""
    terms, rows, timeline = schedule.terms, schedule.terms.row, outlook.timeline
    stand_alone, swaption = options.stand_alone[rows], options.swaption[rows]
    direction, strike = options.direction(rows), options.strike[rows]
    whole_term = months_between(terms.start, terms.maturity)
    index_term = np.where(terms.months > 0, terms.months, whole_term)
    swap_term = np.where(swaption, whole_term, index_term)

    def shifts_on(days: Integers, term: Integers) -> Iterator[Floats]:
        month = np.where((days < timeline.today) | (days > timeline.last_day), -1, timeline.locate(days)[0])
        shifts, columns = outlook.shifts(pools, term)
        return (shift_in(table, columns, month) for table in shifts)

    index, swap_rate = outlook.market_rate(pools, index_term), outlook.market_rate(pools, swap_term)
    # With no curve, an FRA is taken to be struck at the market: its response to a shift is the same.
    index = np.where(np.isnan(index) & ~stand_alone, terms.rate, index)
    rates = []
    at_fixings, at_expiry = shifts_on(schedule.dates[:-1], index_term), shifts_on(options.expiry(rows), swap_term)
    for index_shift, swap_shift in zip(at_fixings, at_expiry, strict=True):
        advantage = direction * (index + index_shift - strike)
        exercised = direction * (swap_rate + swap_shift - strike) > 0
        payoff = np.where(swaption, advantage * exercised, np.maximum(advantage, 0.0))
        rates.append(np.where(stand_alone, payoff, terms.rate - index - index_shift))
    return np.array(rates)
