"""Caps, floors and European swaptions by the normal (Bachelier) model, on one curve for forwards and discounting."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property

import numpy as np
import pandas as pd

from policyengine.cashflows.arrays import (
    Floats,
    Integers,
    Mask,
    distinct,
    in_order,
    map_chunks,
    moments,
    numbers,
    word_codes,
)
from policyengine.cashflows.days import day_numbers
from policyengine.cashflows.derivatives import instrument_is, is_option
from policyengine.cashflows.schedules import PaymentSchedule, schedules
from policyengine.cashflows.terms import CONTRACT_TERMS, EQUITY, FIXED, FLOATING, ContractColumns, log_survival, or_zero
from policyengine.inputs.columns import NO_FREQUENCY, RATE_TYPES, SIDES

#: Every column of positions on which an option's value depends.
OPTION_TERMS = (*CONTRACT_TERMS, "instrument", "strike", "expiry", "volatility")

#: Options are shared among cores this many at a time.
CHUNK_ROWS = 8192
#: Caplets are valued this many at a time, which stay in the processor's cache.
TILE_CELLS = 32_768
#: Zero rates are flat beyond this, which only a perpetual contract reaches.
_FLAT_AFTER_DAYS = 120 * 365

#: Continuously compounded zero rates at a flat array of times in years.
ZeroRates = Callable[[Floats], Floats]


@dataclass(frozen=True, slots=True)
class Market:
    """The rates and the volatility under which options are valued."""

    #: A curve for each currency.
    curves: Sequence[ZeroRates]
    volatility_multiplier: float = 1.0


def has_embedded_option(positions: pd.DataFrame) -> Mask:
    """Rows with a `cap` or `floor` on a rate that floats, now or from a reset before maturity."""
    bounded = ~np.isnan(numbers(positions, "cap")) | ~np.isnan(numbers(positions, "floor"))
    if not bounded.any():
        return bounded
    rate_type = word_codes(positions, "rate_type", RATE_TYPES)
    reset, maturity = moments(positions, "next_reset"), moments(positions, "maturity")
    floats = ((rate_type == FLOATING) | ((rate_type == FIXED) & ~np.isnat(reset))) & ~(reset >= maturity)
    embedded: Mask = bounded & floats & (word_codes(positions, "side", SIDES) != EQUITY) & ~is_option(positions)
    return embedded


def option_values(
    positions: pd.DataFrame,
    as_of: date,
    markets: Sequence[Market],
    currency: Integers | int = 0,
    *,
    liabilities_at_earliest: bool = False,
) -> Floats:
    """Return what each row's options are worth to the institution, in each market: (markets, rows).

    `currency` is each row's place among a market's curves.

    A row with no option is worth zero. One whose option cannot be valued is NaN: it lacks a volatility, strike,
    maturity, frequency or expiry, or is a swaption whose expiry has passed. For a floating row the value is that of
    its cap and floor alone, to be added to the value of its flows. They bound the balance as scheduled, with no
    prepayment, and end with it if a liability is taken at its earliest.
    """
    options = Options(positions, as_of, liabilities_at_earliest=liabilities_at_earliest)
    columns, volatility = options.columns, numbers(positions, "volatility")
    currencies = np.broadcast_to(currency, len(positions))
    held = options.stand_alone | has_embedded_option(positions)
    valued = held & options.complete & (volatility >= 0)

    def swaptions(schedule: PaymentSchedule) -> Floats:
        terms, rows = schedule.terms, schedule.terms.row
        accruals = schedule.accruals(terms.start, terms.ends)
        balances = schedule.balance[: len(accruals)]
        days = np.clip(schedule.dates[: len(accruals) + 1], terms.start, terms.ends)
        deviation = volatility[rows] * np.sqrt((options.expiry(rows) - columns.today) / 365)
        worth = []
        for market, discount in zip(markets, np.exp(-curves.exponents(days, currencies[rows])), strict=True):
            annuity = (accruals * discount[1:]).sum(axis=0)
            floating_leg = (balances * (accruals != 0) * (discount[:-1] - discount[1:])).sum(axis=0)
            forward = floating_leg / np.where(annuity == 0, 1.0, annuity)
            advantage = options.direction(rows) * (forward - options.strike[rows])
            worth.append(annuity * bachelier(advantage, deviation * market.volatility_multiplier))
        return np.array(worth)

    def caps_and_floors(schedule: PaymentSchedule) -> Floats:
        rows = schedule.terms.row
        # The running period's rate has been set, so it holds no option.
        begin, end = schedule.period(np.zeros(len(rows), dtype=np.intp))
        first_day = np.where(begin < columns.today, end, begin)
        caplets = _Caplets(schedule, first_day, volatility[rows], curves, currencies[rows])
        rises, strike = options.direction(rows) > 0, options.strike[rows]
        return caplets.value(1, np.where(rises, strike, np.nan)) + caplets.value(-1, np.where(rises, np.nan, strike))

    def embedded(schedule: PaymentSchedule) -> Floats:
        terms, rows = schedule.terms, schedule.terms.row
        first_day = np.where(terms.overnight, columns.today, terms.reprices)
        caplets = _Caplets(schedule, first_day, volatility[rows], curves, currencies[rows])
        # The bounds are on the whole rate, so the index meets them a spread sooner.
        spread = or_zero(columns.spread[rows])
        return caplets.value(-1, columns.floor[rows] - spread) - caplets.value(1, columns.cap[rows] - spread)

    values = np.tile(np.where(held & ~valued, np.nan, 0.0), (len(markets), 1))
    wanted = np.flatnonzero(valued & (day_numbers(columns.maturity) > columns.today))
    if not len(wanted):
        return values
    # In this order a chunk's contracts share calendars and are of like length, so its tables have few empty cells.
    days_left = day_numbers(columns.maturity[wanted]) - columns.today
    order = in_order(days_left)
    wanted = wanted[order[in_order(currencies[wanted[order]])]]
    curves = _Curves(markets, columns.today, int(days_left.max()), np.unique(currencies[wanted]))

    def value_chunk(chunk: slice) -> None:
        terms = columns.terms(wanted[chunk])
        swaption, stand_alone = options.swaption[terms.row], options.stand_alone[terms.row]
        for kind, price in (
            (swaption, swaptions),
            (stand_alone & ~swaption, caps_and_floors),
            (~stand_alone, embedded),
        ):
            for schedule in schedules(terms, terms.maturity, kind) if kind.any() else ():
                values[:, schedule.terms.row] = price(schedule) * columns.signs(schedule.terms.row)

    list(map_chunks(value_chunk, len(wanted), CHUNK_ROWS))
    return values


def surviving_shares(positions: pd.DataFrame, as_of: date, rows: Integers, prepayment: Floats) -> Floats:
    """Return the share of these rows' balances that their caps and floors bound, at annual rates of prepayment.

    Prepayment stops at the reset, where the bounds begin, so one share holds for every period.
    """
    terms = ContractColumns(positions, as_of).terms(rows)
    dates_passed = terms.payments_by(terms.reprices) * ~terms.overnight
    shares: Floats = np.exp(dates_passed * log_survival(prepayment, terms.months))
    return shares


class Options:
    """The terms of a book's options. In `columns`, a swaption's `start` is the day that its swap would begin."""

    def __init__(self, positions: pd.DataFrame, as_of: date, *, liabilities_at_earliest: bool = False) -> None:
        self.columns = ContractColumns(positions, as_of, liabilities_at_earliest=liabilities_at_earliest)
        self.stand_alone = is_option(positions)
        self.swaption = instrument_is(positions, "payer_swaption", "receiver_swaption")
        self.strike = numbers(positions, "strike")
        self._gains_on_a_rise = instrument_is(positions, "cap", "payer_swaption")
        self._expiry = expiry = moments(positions, "expiry")
        if self.swaption.any():
            self.columns.start = np.where(self.swaption, np.fmax(self.columns.start, expiry), self.columns.start)

    @cached_property
    def complete(self) -> Mask:
        """Whether each row has all the terms that its payoff needs."""
        columns = self.columns
        unexpired = (self._expiry >= np.datetime64(columns.today, "D")) & (columns.start < columns.maturity)
        complete: Mask = (
            ~np.isnat(columns.maturity)
            & (columns.frequency != NO_FREQUENCY)
            & ~(self.stand_alone & np.isnan(self.strike))
            & (~self.swaption | unexpired)
        )
        return complete

    def direction(self, rows: Integers) -> Floats:
        """+1 where the holder gains as rates rise, −1 as they fall."""
        return np.where(self._gains_on_a_rise[rows], 1.0, -1.0)

    def expiry(self, rows: Integers) -> Integers:
        return day_numbers(self._expiry[rows])


class _Curves:
    """Markets' zero rates in some currencies, read once for every day up to the last maturity."""

    def __init__(self, markets: Sequence[Market], today: int, days_left: int, currencies: Integers) -> None:
        self.today, self._last = today, min(days_left, _FLAT_AFTER_DAYS)
        self.multipliers = np.array([market.volatility_multiplier for market in markets])
        years = np.arange(self._last + 1) / 365
        rates = np.zeros((len(markets), currencies.max() + 1, len(years)))
        for table, market in zip(rates, markets, strict=True):
            for currency in currencies.tolist():
                table[currency] = market.curves[currency](years)
        self._rates = rates.reshape(len(markets), -1)

    def exponents(self, days: Integers, currency: Integers) -> Floats:
        """Return each day's zero rate times its years, with a first axis for the markets."""
        ahead = np.maximum(days - self.today, 0)
        exponents: Floats = self._rates.take(np.minimum(ahead, self._last) + currency * (self._last + 1), axis=1)
        exponents *= ahead / 365
        return exponents

    def periods(self, dates: Integers, years: Floats, currency: Integers) -> tuple[Floats, Floats, Floats]:
        """Return the forward rates and closing discount factors, by market, of the periods between lines of dates.

        The third table is the square root of the years until each period's rate is set.
        """
        exponents = self.exponents(dates, currency)
        forward = np.expm1(np.diff(exponents, axis=1)) / np.where(years > 0, years, 1.0)
        return forward, np.exp(-exponents[:, 1:]), np.sqrt(np.maximum(dates[:-1] - self.today, 0) / 365)


class _Caplets:
    """The periods of a block of contracts, from each one's first day until it ends, as options on their forward rates.

    A whole period's forward rate depends only on its calendar and currency. The first and the last may be cut short,
    and are then a contract's own.
    """

    def __init__(
        self, schedule: PaymentSchedule, first_day: Integers, volatility: Floats, curves: _Curves, currency: Integers
    ) -> None:
        self.count, self.volatility, self.multipliers = schedule.terms.count, volatility, curves.multipliers
        last_day = schedule.terms.ends
        self.accruals = schedule.accruals(first_day, last_day)
        #: Each contract's column in the tables of `whole`.
        self.column, examples = distinct(schedule.calendar, currency)
        calendars = schedule.calendar[examples]
        dates, years = schedule.calendar_dates.take(calendars, axis=1), schedule.calendar_years.take(calendars, axis=1)
        self.whole = curves.periods(dates, years, currency[examples])
        self.cut = []
        for line in (schedule.line_of(first_day), schedule.line_of(last_day)):
            cells = line, schedule.columns
            dates = np.clip(schedule.period(line), first_day, last_day)
            years = schedule.years[cells] * schedule.share_between(line, first_day, last_day)
            forward, discount, root_time = curves.periods(dates, years, currency)
            self.cut.append((self.accruals[cells], forward[:, 0], discount[:, 0], root_time[0]))
            self.accruals[cells] = 0.0

    def value(self, direction: int, strikes: Floats) -> Floats:
        """Return the worth of caps (+1) or floors (−1) at these strikes: (markets, contracts). NaN is no option."""
        values = np.zeros((len(self.multipliers), len(strikes)))
        if len(chosen := np.flatnonzero(~np.isnan(strikes))):
            strikes, volatility = strikes[chosen], self.volatility[chosen]
            worth = self._whole_periods(direction, strikes, volatility, chosen)
            for accrual, forward, discount, root_time in self.cut:
                deviation = self.multipliers[:, None] * (volatility * root_time[chosen])
                payoff = bachelier(direction * (forward[:, chosen] - strikes), deviation)
                worth += payoff * discount[:, chosen] * accrual[chosen]
            values[:, chosen] = worth
        return values

    def _whole_periods(self, direction: int, strikes: Floats, volatility: Floats, chosen: Integers) -> Floats:
        """Return the sum of `bachelier` over the whole periods. Most of a large book's time is spent here."""
        forward, discount, root_time = self.whole
        column, count = self.column[chosen], self.count[chosen]
        worth = np.zeros((len(self.multipliers), len(chosen)))
        first = 1
        while first < min(len(self.accruals), count[0]):
            # The longest contracts come first, so those that reach these lines are the leading columns.
            width = int(np.count_nonzero(count > first))
            lines = slice(first, min(first + max(TILE_CELLS // width, 1), len(self.accruals)))
            own = column[:width]
            accruals = self.accruals[lines].take(chosen[:width], axis=1)
            unmultiplied = root_time[lines].take(own, axis=1) * volatility[:width]
            for multiplier in set(self.multipliers.tolist()):
                deviation = np.maximum(unmultiplied * multiplier, _LEAST_DEVIATION)
                scale, weight = (direction * _STEPS) / deviation, accruals * deviation
                origin = strikes[:width] - (direction * _REACH) * deviation
                for market in np.flatnonzero(self.multipliers == multiplier):
                    position = forward[market, lines].take(own, axis=1)
                    position -= origin
                    position *= scale
                    payoff = _mean_payoff(position)
                    payoff *= discount[market, lines].take(own, axis=1)
                    worth[market, :width] += np.einsum("lc,lc->c", payoff, weight)
            first = lines.stop
        return worth


#: The mean payoff is tabulated to this many standard deviations either side of the strike, in this many steps to each.
_REACH, _STEPS = 8, 1024
#: Stands for a standard deviation of zero, which cannot be divided by.
_LEAST_DEVIATION = 1e-14


def bachelier(advantage: Floats, deviation: Floats) -> Floats:
    """Return the mean of max(x, 0) for a normal x with this mean and standard deviation, to 1e-11 of the deviation."""
    deviation = np.maximum(deviation, _LEAST_DEVIATION)
    return deviation * _mean_payoff((advantage / deviation + _REACH) * _STEPS)


def _mean_payoff(position: Floats) -> Floats:
    """Return the mean of max(x, 0) for a normal x of unit deviation, whose mean is `position / _STEPS - _REACH`."""
    with np.errstate(invalid="ignore"):
        step = position.astype(np.intp)
    constant, slope, curvature = _payoff_table()
    payoff: Floats = curvature.take(step, mode="clip")
    payoff *= position
    payoff += slope.take(step, mode="clip")
    payoff *= position
    payoff += constant.take(step, mode="clip")
    return payoff


@cache
def _payoff_table() -> tuple[Floats, Floats, Floats]:
    """Return the three coefficients of the Taylor series about the middle of each step.

    NumPy has no error function, and reading this table is several times quicker than one. The first step is worth
    nothing and the last its mean, and those two hold beyond the table.
    """
    middle = np.arange(2 * _REACH * _STEPS + 1) + 0.5
    mean = middle / _STEPS - _REACH
    in_the_money = np.fromiter(map(math.erfc, (-mean / math.sqrt(2)).tolist()), np.float64) / 2
    density = np.exp(-(mean**2) / 2) / math.sqrt(2 * math.pi)
    in_the_money[[0, -1]], density[[0, -1]] = (0.0, 1.0), 0.0
    payoff, slope, curvature = mean * in_the_money + density, in_the_money / _STEPS, density / (2 * _STEPS**2)
    return payoff - middle * (slope - middle * curvature), slope - 2 * middle * curvature, curvature
