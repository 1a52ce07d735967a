"""What time does to contracts: they pay to schedule, prepay, and take new rates."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from policyengine.basics.text import match_key
from policyengine.cashflows.arrays import Floats, Integers, Mask
from policyengine.cashflows.days import NO_DAY, PLACES_A_MONTH, day_at, day_number, place_of
from policyengine.cashflows.derivatives import instrument_is
from policyengine.cashflows.projection import project
from policyengine.cashflows.terms import CONTRACT_TERMS
from policyengine.inputs.columns import RATE_TYPES
from policyengine.planning.books import shares, with_money_scaled
from policyengine.planning.patterns import (
    FIXING,
    FLOATING_TODAY,
    RATE_TODAY,
    RESET_PLACE,
    TERM,
    YIELD_TODAY,
    as_dates,
    days_in,
    is_whole_swap,
    numbers_in,
)
from policyengine.planning.rates import RatePath
from policyengine.rules.language.assumptions import Assumptions


def after_repayment(rows: pd.DataFrame, since: date, day: date, assumptions: Assumptions) -> pd.DataFrame:
    """Return every row as its payments and prepayments after `since` leave it on `day`. One that is repaid has 0."""
    scheduled, surviving = _shares_left(rows, since, day, assumptions)
    # Prepayment shrinks every later payment in proportion, which a scheduled repayment does not.
    aged = with_money_scaled(rows, surviving)
    return aged.assign(**{name: aged[name] * scheduled for name in ("balance", "other_balance") if name in rows})


def last_days(rows: pd.DataFrame) -> Integers:
    """Return the day on which each row leaves the book: an FRA when it begins, and a swaption when it expires."""
    ends = np.where(instrument_is(rows, "fra", "future"), days_in(rows, "start"), NO_DAY)
    ends = np.where(instrument_is(rows, "payer_swaption", "receiver_swaption"), days_in(rows, "expiry"), ends)
    return np.where(ends == NO_DAY, days_in(rows, "maturity"), ends)


def _shares_left(rows: pd.DataFrame, since: date, day: date, assumptions: Assumptions) -> tuple[Floats, Floats]:
    """Return the share of each row that its schedule leaves by this day, and the share of that not prepaid."""
    has_term, balance = rows[TERM].to_numpy() > 0, rows["balance"].to_numpy()
    scheduled, surviving = np.where(has_term & (last_days(rows) <= day_number(day)), 0.0, 1.0), np.ones(len(rows))
    can_prepay = (rows["side"] == "asset") & (rows["rate_type"] == "fixed")
    prepayment = by_category(rows, assumptions.prepayment) * can_prepay.to_numpy()
    changing = has_term & (scheduled > 0) & (balance != 0)
    changing &= (rows["amortisation"] != "bullet").to_numpy() | (prepayment > 0)
    if count := int(changing.sum()):
        # Principal is repaid on its dates whether or not the rate resets, so each is projected as if it were fixed.
        own = rows.loc[changing, rows.columns.intersection(list(CONTRACT_TERMS))].reset_index(drop=True)
        own["rate_type"] = pd.Categorical(["fixed"], RATE_TYPES).repeat(count)
        own["next_reset"] = as_dates(np.full(count, NO_DAY))
        speeds = np.array([np.zeros(count), prepayment[changing]])
        flows = project(own, since, [day, date.max], np.arange(count), count, speeds)
        by_schedule, after_prepayment = flows.principal[:, :, 1]
        scheduled[changing] = by_schedule / balance[changing]
        surviving[changing] = shares(after_prepayment, by_schedule)
    return scheduled, surviving


@dataclass(frozen=True)
class Repricer:
    """Sets contracts' rates along a plan, from the reporting date `as_of`."""

    path: RatePath
    assumptions: Assumptions
    as_of: date

    def after_resets(self, rows: pd.DataFrame, day: date) -> pd.DataFrame:
        """Return the rows with the rates that they bear on this day, and their next resets after it."""
        today = np.array([day_number(day)])
        resets, fixing, places = (
            days_in(rows, "next_reset"),
            rows[FIXING].to_numpy(),
            rows[RESET_PLACE].to_numpy(copy=True),
        )
        is_due = (fixing > 0) & (resets <= today)
        step = fixing[is_due] * PLACES_A_MONTH
        latest = places[is_due] + (place_of(today) - places[is_due]) // step * step
        places[is_due] = latest + step
        resets[is_due] = day_at(places[is_due])
        rows = rows.assign(next_reset=as_dates(_by_maturity(rows, resets)), **{RESET_PLACE: places})
        if self.path.rates == "unchanged":
            return rows
        times = np.repeat(self._years_to(today), len(rows))
        rows = self._with_market_yields(rows, today, times)
        times[is_due] = self._years_to(day_at(latest))
        is_overnight = (rows["rate_type"] == "floating").to_numpy() & (resets == NO_DAY)
        chosen = is_due | is_overnight | (rows["rate_type"] == "managed").to_numpy()
        return self._repriced(rows, chosen, fixing / 12, times)

    def as_written(self, rows: pd.DataFrame, day: date) -> pd.DataFrame:
        """Return new rows, which have today's rates, with those of the day on which they are written."""
        if self.path.rates == "unchanged":
            return rows
        today, term, fixing = np.array([day_number(day)]), rows[TERM].to_numpy(), rows[FIXING].to_numpy()
        times = np.repeat(self._years_to(today), len(rows))
        is_overnight = (rows["rate_type"] == "floating").to_numpy() & (fixing == 0)
        tenors = np.where(fixing > 0, fixing, term * ~is_overnight) / 12
        rows = self._repriced(rows, (rows["rate_type"] != "non_interest").to_numpy(), tenors, times)
        fixed_leg_moves = self.path.moves(rows["currency"], term / 12, times) * is_whole_swap(rows)
        return self._with_market_yields(rows.assign(rate=rows["rate"] + fixed_leg_moves), today, times)

    def _repriced(self, rows: pd.DataFrame, chosen: Mask, tenors: Floats, times: Floats) -> pd.DataFrame:
        """Return the rows with the chosen ones' rates moved as the market has by their times, in years."""
        assumed, is_managed = self.assumptions, (rows["rate_type"] == "managed").to_numpy()
        lag = by_category(rows, assumed.lag) * is_managed
        moves = self.path.moves(rows["currency"], tenors * ~is_managed, times - lag)
        moves *= np.where(is_managed, by_category(rows, assumed.pass_through, 1.0), 1.0)
        is_swap = is_whole_swap(rows)
        base = np.where(is_swap, numbers_in(rows, FLOATING_TODAY), numbers_in(rows, RATE_TODAY))
        floor = np.fmax(numbers_in(rows, "floor"), by_category(rows, assumed.rate_floor, np.nan))
        # A bound stops a move, and never makes one.
        rates = np.fmin(np.fmax(base + moves, np.minimum(floor, base)), np.maximum(numbers_in(rows, "cap"), base))
        changes = {"rate": rows["rate"].mask(chosen & ~is_swap, rates)}
        if is_swap.any():
            changes["floating_rate"] = rows["floating_rate"].mask(chosen & is_swap, rates)
        if "payment" in rows:
            changes["payment"] = rows["payment"].mask(chosen & (changes["rate"] != rows["rate"]))
        return rows.assign(**changes)

    def _with_market_yields(self, rows: pd.DataFrame, today: Integers, times: Floats) -> pd.DataFrame:
        if YIELD_TODAY not in rows:
            return rows
        years_left = (days_in(rows, "maturity") - today).clip(0) / 365
        return rows.assign(market_yield=rows[YIELD_TODAY] + self.path.moves(rows["currency"], years_left, times))

    def _years_to(self, days: Integers) -> Floats:
        """Whole months count as twelfths, so that a ramp of twelve months is complete after four quarters."""
        years: Floats = (place_of(days) - place_of(np.array([day_number(self.as_of)]))) / (12 * PLACES_A_MONTH)
        return years


def _by_maturity(rows: pd.DataFrame, days: Integers) -> Integers:
    maturity = days_in(rows, "maturity")
    return np.where(rows[TERM].to_numpy() > 0, np.minimum(days, maturity), days)


def by_category(rows: pd.DataFrame, assumed: Mapping[str, float], otherwise: float = 0.0) -> Floats:
    """Return the figure that is assumed for each row's category, or `otherwise`."""
    figures = {match_key(category): figure for category, figure in assumed.items()}
    categories = rows["category"].cat
    by_code = np.array([*(figures.get(match_key(name), otherwise) for name in categories.categories), otherwise])
    found: Floats = by_code[categories.codes.to_numpy()]
    return found
