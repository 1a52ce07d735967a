"""Net interest income, contract by contract and month by month, with rates as they are and under shifts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from policyengine.cashflows.arrays import Floats, Integers, map_chunks
from policyengine.cashflows.derivatives import instrument_is
from policyengine.cashflows.earnings.outlook import Income, MarketRates, Outlook, PoolSettings, Shift, Timeline
from policyengine.cashflows.earnings.pricing import pricing_of
from policyengine.cashflows.earnings.renewal import core_income, renewed_income
from policyengine.cashflows.earnings.run_off import run_off_income
from policyengine.cashflows.earnings.settlements import settled_income
from policyengine.cashflows.options import Options
from policyengine.inputs.columns import DAY_COUNTS

__all__ = ["MarketRates", "PoolSettings", "Shift", "SimulatedIncome", "simulate"]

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
    """Each pool's interest in each of the next `months` months, in the base and under each shift.

    What matures, amortises, prepays or resets is replaced on the day at the contract's own rate plus the shift for
    that month and for the contract's repricing term, within its `cap` and `floor`. The replacement is itself replaced
    in its turn. Managed and overnight rates are set at the start of every month.

    contracts: positions that have been through `with_legs`.
    pools: each row's pool, or −1 to pass over it. Give option rows a pool, so that their payoffs count. A
        `non_interest` row that has a pool is taken as managed, so pass over those that are never to bear interest.
        Rows that a shift treats differently (by currency, index or rate type, say) must be in different pools.
    shifts: one `Shift` for each scenario. Ramps, shapes, a single index and floors on market rates all belong there.
        A parallel rise of 2% is `lambda pool, month, tenor: 0.02`, and a ramp to it over a year is
        `lambda pool, month, tenor: 0.02 * np.minimum(month / 12, 1)`.
    settings: run-off, growth, pass-through, lag and core deposits, by pool.
    prepayment: annual rates, for pools of fixed-rate assets. One number, one for each pool, or an array of the shape
        (1 + shifts, pools) whose first line is the base's.
    early_redemption: the share of each balance that is withdrawn at once, given in the same way.
    market_rates: today's curve. Stand-alone options need it. It also gives an FRA's settlement in the base, and
        tells how far a floating row with a `spread` has to go before it leaves the floor or cap that it stands at.
    """
    timeline = Timeline(as_of, months)
    outlook = Outlook(
        timeline,
        pools,
        pool_count,
        shifts,
        settings or PoolSettings(),
        prepayment=prepayment,
        early_redemption=early_redemption,
        market_rates=market_rates,
    )
    options = Options(contracts, as_of)
    columns = options.columns
    settles = options.stand_alone | instrument_is(contracts, "fra", "future")

    def incomes(rows: Integers) -> Iterator[Income]:
        terms = columns.terms(rows)
        weight = columns.signs(rows) * _YEARS_COUNTED[terms.day_count]
        terms = replace(terms, balance=terms.balance * weight)
        if settles[rows].any():
            yield from settled_income(terms[settles[rows]], options, outlook)
            terms = terms[~settles[rows]]
        pricing = pricing_of(contracts, columns, terms, outlook)
        core = outlook.core_share[pricing.pool]
        leaves = outlook.run_off[pricing.pool] & ~np.isnat(columns.maturity[terms.row])
        for income_of, share in (
            (core_income, core),
            (run_off_income, (1 - core) * leaves),
            (renewed_income, (1 - core) * ~leaves),
        ):
            if len(chosen := np.flatnonzero(share)):
                yield from income_of(replace(terms, balance=terms.balance * share)[chosen], pricing[chosen], outlook)

    def simulate_chunk(chunk: slice) -> list[Income]:
        return list(incomes(np.flatnonzero(pools[chunk] >= 0) + chunk.start))

    amounts = np.zeros((outlook.scenario_count, pool_count, months))
    for parts in map_chunks(simulate_chunk, len(contracts)):
        for part in parts:
            amounts[part.scenarios, part.pools] += part.amounts
    return SimulatedIncome(amounts[0], amounts[1:])
