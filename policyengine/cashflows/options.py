"""Caps, floors and European swaptions by the normal (Bachelier) model, on one curve for forwards and discounting."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from policyengine.cashflows.arrays import Floats, Integers, Mask, chunks, moments, numbers, word_codes
from policyengine.cashflows.days import day_numbers
from policyengine.cashflows.derivatives import instrument_is, is_option
from policyengine.cashflows.schedules import PaymentSchedule, schedules
from policyengine.cashflows.terms import EQUITY, FIXED, FLOATING, ContractColumns, log_survival, or_zero
from policyengine.inputs.columns import NO_FREQUENCY, RATE_TYPES, SIDES

#: Continuously compounded zero rates at a flat array of times in years.
ZeroRates = Callable[[Floats], Floats]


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
    zero_rates: ZeroRates,
    volatility_multiplier: float = 1.0,
    *,
    prepayment: Floats | float = 0.0,
    liabilities_at_earliest: bool = False,
) -> Floats:
    """What each row's options are worth to the institution, for rows in the currency of `zero_rates`.

    A row with no option is worth zero. One whose option cannot be valued is NaN: it lacks a volatility, strike,
    maturity, frequency or expiry, or is a swaption whose expiry has passed. For a floating row the value is that of
    its cap and floor alone, to be added to the value of its flows. They bound only what is left of the balance after
    `prepayment`, an annual rate for each row, and end with it if a liability is taken at its earliest.
    """
    options = Options(positions, as_of, liabilities_at_earliest=liabilities_at_earliest)
    today, prepayment_rates = options.columns.today, np.broadcast_to(prepayment, len(positions))
    held = options.stand_alone | has_embedded_option(positions)
    volatility = numbers(positions, "volatility") * volatility_multiplier
    values = np.where(held, np.nan, 0.0)
    valued = held & options.complete & (volatility >= 0)
    cap, floor = numbers(positions, "cap"), numbers(positions, "floor")

    def swaptions(schedule: PaymentSchedule) -> Floats:
        rows = schedule.terms.row
        periods = _periods(schedule, schedule.terms.start, today, zero_rates)
        annuity = periods.weight.sum(axis=0)
        forward = (periods.weight * periods.forward).sum(axis=0) / np.where(annuity == 0, 1.0, annuity)
        deviation = volatility[rows] * np.sqrt((options.expiry(rows) - today) / 365)
        worth: Floats = annuity * bachelier(options.direction(rows) * (forward - options.strike[rows]), deviation)
        return worth

    def caps_and_floors(schedule: PaymentSchedule) -> Floats:
        rows = schedule.terms.row
        periods = _periods(schedule, np.full(len(rows), today), today, zero_rates)
        # The running period's rate has been set, so it holds no option.
        unset = schedule.begin >= today
        return periods.value(options.direction(rows), options.strike[rows], volatility[rows], unset)

    def embedded(schedule: PaymentSchedule) -> Floats:
        terms = schedule.terms
        periods = _periods(schedule, np.where(terms.overnight, today, terms.reprices), today, zero_rates)
        # The bounds are on the whole rate, so the index meets them a spread sooner.
        spread, rows = or_zero(options.columns.spread[terms.row]), terms.row
        bought = periods.value(-1.0, floor[rows] - spread, volatility[rows], ~np.isnan(floor[rows]))
        sold = periods.value(1.0, cap[rows] - spread, volatility[rows], ~np.isnan(cap[rows]))
        # Prepayment stops at the reset, where the bounds begin, so one share holds for every period.
        prepayments = terms.payments_by(terms.reprices) * ~terms.overnight
        surviving: Floats = np.exp(prepayments * log_survival(prepayment_rates[rows], terms.months))
        return (bought - sold) * surviving

    for kind, price in (
        (valued & options.swaption, swaptions),
        (valued & options.stand_alone & ~options.swaption, caps_and_floors),
        (valued & ~options.stand_alone, embedded),
    ):
        wanted = np.flatnonzero(kind)
        for chunk in chunks(len(wanted)):
            terms = options.columns.terms(wanted[chunk])
            for schedule in schedules(terms, terms.maturity):
                rows = schedule.terms.row
                running = day_numbers(options.columns.maturity[rows]) > today
                values[rows] = price(schedule) * options.columns.signs(rows) * running
    return values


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
        #: Whether a row has all the terms that its payoff needs.
        self.complete: Mask = (
            ~np.isnat(self.columns.maturity)
            & (self.columns.frequency != NO_FREQUENCY)
            & ~(self.stand_alone & np.isnan(self.strike))
            & (~self.swaption | ((expiry >= np.datetime64(as_of)) & (self.columns.start < self.columns.maturity)))
        )

    def direction(self, rows: Integers) -> Floats:
        """+1 where the holder gains as rates rise, −1 as they fall."""
        return np.where(self._gains_on_a_rise[rows], 1.0, -1.0)

    def expiry(self, rows: Integers) -> Integers:
        return day_numbers(self._expiry[rows])


def bachelier(advantage: Floats, deviation: Floats) -> Floats:
    """The mean of max(x, 0) for a normal x with this mean and standard deviation. Arrays are flat."""
    mean = np.maximum(advantage, 0.0)
    uncertain = deviation > 0
    distance = np.abs(advantage[uncertain]) / deviation[uncertain]
    # NumPy has no error function.
    tail = np.fromiter(map(math.erfc, (distance / math.sqrt(2)).tolist()), np.float64, len(distance)) / 2
    mean[uncertain] += deviation[uncertain] * (np.exp(-(distance**2) / 2) / math.sqrt(2 * math.pi) - distance * tail)
    return mean


@dataclass(frozen=True, slots=True)
class _Periods:
    """Tables with a line for each period and a column for each contract."""

    #: Today's value of a rate of 100% over the period.
    weight: Floats
    forward: Floats
    #: Until the period's rate is set.
    years: Floats

    def value(self, direction: Floats | float, strike: Floats, volatility: Floats, counted: Mask) -> Floats:
        live = counted & (self.weight != 0)
        worth = np.zeros(live.shape)
        worth[live] = bachelier((direction * (self.forward - strike))[live], (volatility * np.sqrt(self.years))[live])
        total: Floats = (worth * self.weight).sum(axis=0)
        return total


def _periods(schedule: PaymentSchedule, first_day: Integers, today: int, zero_rates: ZeroRates) -> _Periods:
    """The schedule's periods, cut to lie between each contract's first day and the day that it ends."""
    last_day = schedule.terms.ends
    accrual = schedule.years * (schedule.share_before(last_day) - schedule.share_before(first_day))
    years = (np.clip(np.vstack([schedule.begin[:1], schedule.end]), first_day, last_day) - today) / 365
    exponent = zero_rates(years.ravel()).reshape(years.shape) * years
    forward = np.expm1(np.diff(exponent, axis=0)) / np.where(accrual > 0, accrual, 1.0)
    return _Periods(schedule.balance[:-1] * accrual * np.exp(-exponent[1:]), forward, years[:-1])
