"""What a simulation of net interest income (NII) assumes, and how far each rate moves when it is next set."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date

import numpy as np

from policyengine.basics.dates import add_months
from policyengine.cashflows.arrays import Floats, Integers, Mask, distinct
from policyengine.cashflows.days import NO_DAY, day_number, months_between
from policyengine.cashflows.terms import BULLET, FIXED, FLOATING, LIABILITY, ContractColumns, Terms

#: (market, months, tenors in years) -> the change since the reporting date in a rate of each tenor that is set in each
#: month, as a fraction. The months are a column that starts at 1, the tenors a line in which overnight is 0, and the
#: result is anything that broadcasts against both. It is called many times, from several threads.
Shift = Callable[[int, Integers, Floats], Floats | float]

#: (market, tenors in years) -> the market's rates on the reporting date, as fractions; NaN where there is no curve.
MarketRates = Callable[[int, Floats], Floats | float]

#: A rate is below zero only by more than rounding: 2% less 200bp is not.
_ROUNDING = 1e-12


@dataclass(frozen=True, slots=True)
class PoolSettings:
    """Each field is one value for all pools, or an array with one for each. The defaults hold the book constant."""

    #: Pools whose rates every shift moves alike, such as those of one currency, share a market.
    market: Integers | int = 0
    #: What is repaid is not replaced. Rows with no maturity, and core deposits, stay.
    run_off: Mask | bool = False
    #: The balance today and at each month's end, for each unit that there is today: (months + 1, pools). New business
    #: is like the contracts that it adds to. Not for pools in run-off.
    size: Floats | float = 1.0
    #: The share of a shift that managed rates and core deposits follow.
    pass_through: Floats | float = 1.0
    #: How many months later they follow it.
    lag: Integers | int = 0
    #: The lowest that the pool's rates go, beside any `floor` of a row's own; NaN for none.
    rate_floor: Floats | float = np.nan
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
        """Return each day's month, which beyond the horizon is `months`, and the share of that month left after it."""
        ahead = days - self.today
        return self._month.take(ahead, mode="clip"), self._left.take(ahead, mode="clip")

    def share_after(self, days: Integers) -> Floats:
        """Return how much of each month (a line) comes after each day (a column)."""
        share: Floats = np.clip((self.edges[1:, None] - days) / np.diff(self.edges)[:, None], 0.0, 1.0)
        return share


class Outlook:
    """A simulation's assumptions, as arrays by pool. Scenario 0 is the base, which has no shift."""

    def __init__(
        self,
        timeline: Timeline,
        pool_count: int,
        shifts: Sequence[Shift],
        settings: PoolSettings,
        *,
        prepayment: Floats | float,
        early_redemption: Floats | float,
        market_rates: MarketRates | None,
    ) -> None:
        def by_pool(setting: object, kind: type) -> np.ndarray:
            return np.broadcast_to(np.asarray(setting, dtype=kind), pool_count)

        self.timeline, self._shifts, self._market_rates = timeline, shifts, market_rates
        self.scenario_count = 1 + len(shifts)
        self.prepayment = np.broadcast_to(prepayment, (self.scenario_count, pool_count))
        self.early_redemption = np.broadcast_to(np.minimum(early_redemption, 1.0), self.prepayment.shape)
        self.market: Integers = by_pool(settings.market, np.intp)
        self.run_off: Mask = by_pool(settings.run_off, np.bool_)
        #: None if no pool grows or shrinks.
        self.size: Floats | None = None
        if np.any(settings.size != 1):
            self.size = np.where(self.run_off, 1.0, np.broadcast_to(settings.size, (timeline.months + 1, pool_count)))
        self.pass_through: Floats = by_pool(settings.pass_through, np.float64)
        self.lag: Integers = by_pool(settings.lag, np.intp)
        self.rate_floor: Floats = by_pool(settings.rate_floor, np.float64)
        self.core_months: Integers = by_pool(settings.core_months, np.intp)
        self.core_share: Floats = np.where(self.core_months > 0, settings.core_share, 0.0)
        self.core_evenly: Mask = by_pool(settings.core_evenly, np.bool_)

    def shifts(self, pools: Integers, terms: Integers) -> tuple[Floats, Integers]:
        """Return the shifts of rates that hold for these terms in months, and which column is each element's.

        The table is (scenarios, months, columns), with a single month if no shift changes over time.
        """
        columns, examples = distinct(self.market[pools], terms)
        table = np.zeros((self.scenario_count, self.timeline.months, len(examples)))
        months, tenors = np.arange(1, self.timeline.months + 1)[:, None], terms[examples] / 12
        for market, own in self._by_market(pools[examples]):
            for scenario, shift in enumerate(self._shifts, 1):
                table[scenario][:, own] = shift(market, months, tenors[own])
        return (table[:, :1] if (table == table[:, :1]).all() else table), columns

    def market_rate(self, pools: Integers, terms: Integers) -> Floats:
        """Return today's rate in each pool's market for a term in months, or NaN where there is no curve."""
        rates = np.full(len(pools), np.nan)
        if self._market_rates is not None:
            for market, own in self._by_market(pools):
                rates[own] = self._market_rates(market, terms[own] / 12)
        return rates

    def speeds(self, scenarios: Sequence[int], pools: Integers) -> list[list[int]]:
        """Return the scenarios in sets that give these pools the same prepayment, and so the same flows."""
        alike: dict[bytes, list[int]] = {}
        for scenario in scenarios:
            alike.setdefault(self.prepayment[scenario, pools].tobytes(), []).append(scenario)
        return list(alike.values())

    def _by_market(self, pools: Integers) -> Iterator[tuple[int, Integers]]:
        markets = self.market[pools]
        for market in np.flatnonzero(np.bincount(markets)).tolist():
            yield market, np.flatnonzero(markets == market)


def shift_in(shifts: Floats, columns: Integers, months: Integers) -> Floats:
    """Return one scenario's shifts of rates set in these months. One set before the first month is not shifted."""
    cells = np.clip(months, 0, len(shifts) - 1) * shifts.shape[1] + columns
    shifted: Floats = shifts.take(cells) * (months >= 0)
    return shifted


@dataclass(frozen=True, slots=True)
class Pricing:
    """How rates are set anew. An element for each contract, or for each set of contracts that are alike in all this."""

    pool: Integers
    #: The months for which a new rate holds; zero for overnight.
    term: Integers
    #: A replacement is repaid evenly over its term, rather than at the end.
    amortises: Mask
    #: The share of a shift that the rate follows, and how many months later.
    followed: Floats
    lag: Integers
    #: The most that the floor and the cap let the rate fall (negative) and rise.
    least: Floats
    most: Floats
    #: How far index and spread lie beyond the floor (negative) or cap at which the rate stands.
    overshoot: Floats
    #: A liability with no floor pays less than nothing after a change below this.
    to_zero: Floats
    #: The element's column in `shifts`, the table from `Outlook.shifts` that all the elements share.
    column: Integers
    shifts: Floats

    def __len__(self) -> int:
        return len(self.pool)

    def __getitem__(self, chosen: Integers | Mask | slice) -> "Pricing":
        return replace(self, **{field.name: getattr(self, field.name)[chosen] for field in fields(self)[:-1]})

    def change(self, scenario: int, months: Integers) -> Floats:
        """Return the change in a rate that is set in these months: a table with a column for each element."""
        shift = shift_in(self.shifts[scenario], self.column, months - self.lag)
        change: Floats = np.minimum(np.maximum(shift * self.followed + self.overshoot, self.least), self.most)
        return change

    def kinds(self) -> tuple["Pricing", Integers]:
        """Return the distinct elements, and which of them each element is."""
        bounds = self.least, self.most, self.overshoot, self.to_zero
        kinds, examples = distinct(self.pool, self.term, self.amortises, self.followed, self.lag, *bounds)
        return self[examples], kinds


def pricing_of(
    columns: ContractColumns, terms: Terms, pools: Integers, outlook: Outlook, *, as_core: bool = False
) -> Pricing:
    """Return how these contracts, which are in these pools, reprice: by their terms, or as core deposits."""
    rows, rate_type = terms.row, columns.rate_type[terms.row]
    floating = rate_type == FLOATING
    # A fixed rate is replaced for its original term, or with no start for the term that it has left.
    began = np.where((terms.start == NO_DAY) | floating, np.maximum(terms.start, columns.today), terms.start)
    term = np.maximum(months_between(began, terms.reprices), np.maximum(terms.months * floating, 1)) * ~terms.overnight
    amortises = (rate_type == FIXED) & (terms.amortisation != BULLET) & (terms.reprices == terms.maturity)
    amortises &= terms.months > 0

    floor = np.fmax(columns.floor[rows], outlook.rate_floor[pools])
    least = np.minimum(np.fmax(floor - terms.rate, -np.inf), 0.0)
    most = np.maximum(np.fmin(columns.cap[rows] - terms.rate, np.inf), 0.0)
    overshoot = np.zeros(len(terms))
    if len(held := np.flatnonzero(floating & ((least == 0) | (most == 0)))):
        unbounded = outlook.market_rate(pools[held], term[held]) + columns.spread[rows[held]] - terms.rate[held]
        overshoot[held] = np.where(least[held] == 0, np.fmin(unbounded, 0.0), np.fmax(unbounded, 0.0))

    managed = ~floating & (rate_type != FIXED)
    if as_core:
        term, amortises, managed = outlook.core_months[pools], np.zeros_like(managed), np.ones_like(managed)
    followed = np.where(managed, outlook.pass_through[pools], 1.0)
    shifts, column = outlook.shifts(pools, term)

    # Contracts that differ only in a bound that no scenario reaches are alike, and are then worked out as one.
    lowest, highest = (extreme(shifts, axis=(0, 1))[column] * followed + overshoot for extreme in (np.min, np.max))
    may_go_below_zero = (columns.side[rows] == LIABILITY) & np.isnan(floor) & (terms.rate >= 0)
    return Pricing(
        pool=pools,
        term=term,
        amortises=amortises,
        followed=followed,
        lag=outlook.lag[pools] * managed,
        least=np.where(lowest < least, least, -np.inf),
        most=np.where(highest > most, most, np.inf),
        overshoot=overshoot,
        to_zero=np.where(may_go_below_zero & (lowest < -terms.rate), -terms.rate - _ROUNDING, -np.inf),
        column=column,
        shifts=shifts,
    )
