"""What a simulation assumes: its months, its scenarios and each pool's behaviour."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from datetime import date

import numpy as np

from policyengine.basics.dates import add_months
from policyengine.cashflows.arrays import Floats, Integers, Mask
from policyengine.cashflows.days import day_number

#: (pool, month, tenor in years) -> the change since the reporting date in a rate of that tenor set in that month, as
#: a fraction. The first month is 1 and overnight's tenor is 0. The arguments are flat arrays of one length, and so is
#: the result, or it is one number. It is called many times, from several threads.
Shift = Callable[[Integers, Integers, Floats], Floats | float]

#: (pool, tenor in years) -> the market rate on the reporting date, as a fraction; NaN where there is no curve.
#: The arguments are flat arrays of one length, and so is the result, or it is one number.
MarketRates = Callable[[Integers, Floats], Floats | float]


@dataclass(frozen=True, slots=True)
class PoolSettings:
    """Each field is one value for all pools, or an array with one for each. The defaults hold the book constant."""

    #: What is repaid is not replaced. Rows with no maturity, and core deposits, stay.
    run_off: Mask | bool = False
    #: A year, compounded; not for pools in run-off. New business is like the contracts that it adds to.
    growth: Floats | float = 0.0
    #: The share of a shift that managed rates and core deposits follow.
    pass_through: Floats | float = 1.0
    #: How many months later they follow it.
    lag: Integers | int = 0
    #: The share of every balance in the pool that keeps its rate for `core_months`, and again for as long each time.
    core_share: Floats | float = 0.0
    core_months: Integers | int = 0
    #: The core reprices in equal monthly parts over `core_months`, rather than all at once.
    core_evenly: Mask | bool = False


class Timeline:
    """The months of the horizon. Here, unlike in a `Shift`, the first is 0."""

    def __init__(self, as_of: date, months: int) -> None:
        self.months = months
        self.edges: Integers = np.array([day_number(add_months(as_of, month)) for month in range(months + 1)])
        self.today, self.last_day = int(self.edges[0]), int(self.edges[-1])
        days = np.arange(self.today, self.last_day + 1)
        month = np.maximum(np.searchsorted(self.edges, days) - 1, 0)
        self._month = np.append(month, months)
        self._left = np.append((self.edges[month + 1] - days) / np.diff(self.edges)[month], 0.0)

    def locate(self, days: Integers) -> tuple[Integers, Floats]:
        """Each day's month, which beyond the horizon is `months`, and the share of that month left after it."""
        ahead = days - self.today
        return self._month.take(ahead, mode="clip"), self._left.take(ahead, mode="clip")

    def share_after(self, days: Integers) -> Floats:
        """How much of each month (a line) comes after each day (a column)."""
        share: Floats = np.clip((self.edges[1:, None] - days) / np.diff(self.edges)[:, None], 0.0, 1.0)
        return share


class Outlook:
    """A simulation's settings as arrays by pool. Scenario 0 is the base, which has no shift."""

    def __init__(
        self,
        timeline: Timeline,
        pools: Integers,
        pool_count: int,
        shifts: Sequence[Shift],
        settings: PoolSettings,
        *,
        prepayment: Floats | float,
        early_redemption: Floats | float,
        market_rates: MarketRates | None,
    ) -> None:
        self.timeline, self.pools, self._market_rates = timeline, pools, market_rates
        self._shifts = shifts
        self.scenario_count = 1 + len(shifts)
        self.prepayment = np.broadcast_to(prepayment, (self.scenario_count, pool_count))
        self.early_redemption = np.broadcast_to(np.minimum(early_redemption, 1.0), self.prepayment.shape)
        by_pool = {each.name: np.broadcast_to(getattr(settings, each.name), pool_count) for each in fields(settings)}
        self.run_off: Mask = by_pool["run_off"].astype(np.bool_)
        self.growth: Floats = np.where(self.run_off, 0.0, by_pool["growth"])
        self.pass_through: Floats = by_pool["pass_through"]
        self.lag: Integers = by_pool["lag"].astype(np.intp)
        self.core_months: Integers = by_pool["core_months"].astype(np.intp)
        self.core_share: Floats = np.where(self.core_months > 0, by_pool["core_share"], 0.0)
        self.core_evenly: Mask = by_pool["core_evenly"].astype(np.bool_)

    def shift(self, scenario: int, pools: Integers, months: Integers, tenors: Floats) -> Floats:
        """For arrays of any shapes that broadcast. A rate set in a month before the first is not shifted."""
        pools, months, tenors = np.broadcast_arrays(pools, months, tenors)
        shifted = np.zeros(months.shape)
        if scenario and (inside := (months >= 0) & (months < self.timeline.months)).any():
            shifted[inside] = self._shifts[scenario - 1](pools[inside], months[inside] + 1, tenors[inside])
        return shifted

    def market_rate(self, pools: Integers, tenors: Floats) -> Floats:
        rates = np.full(len(pools), np.nan)
        if self._market_rates is not None and len(pools):
            rates[:] = self._market_rates(pools, tenors)
        return rates

    def speeds(self, scenarios: Sequence[int], pools: Integers) -> Iterator[list[int]]:
        """The scenarios in sets that give these pools the same prepayment, and so the same flows."""
        alike: dict[bytes, list[int]] = {}
        for scenario in scenarios:
            alike.setdefault(self.prepayment[scenario, pools].tobytes(), []).append(scenario)
        return iter(alike.values())


@dataclass(frozen=True, slots=True)
class Income:
    """Some distinct pools' interest: (scenarios or one for all, pools, months)."""

    scenarios: slice
    pools: Integers
    amounts: Floats

    @classmethod
    def of(cls, pools: Integers, amounts: Floats, scenario: int | None = None) -> "Income":
        """Add up amounts of the shape (scenarios, months, columns), each column being in one of `pools`."""
        order = np.argsort(pools, kind="stable")
        distinct, firsts = np.unique(pools[order], return_index=True)
        sums = np.add.reduceat(amounts.take(order, axis=2), firsts, axis=2).transpose(0, 2, 1)
        return cls(slice(None) if scenario is None else slice(scenario, scenario + 1), distinct, sums)
